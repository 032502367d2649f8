"""The factor of safety of one set of slices. It is infinite where nothing drives them, or there is no solution."""

import math

from pipeline.methods.slips.compiling import compiled
from pipeline.methods.slips.tables import Records

MIN_M_ALPHA = 0.2  # below this the normal force on a base is unreliable (Whitman and Bailey)
SIDE_FORCE_RADIANS = (math.radians(-10), math.radians(40))  # outside these, a root is no physical one
TOLERANCE = 1e-4


@compiled
def about_a_centre(slices: Records, count: int, centre_x_m: float, centre_y_m: float, is_bishop: bool) -> float:
    """By Bishop's simplified method, or else by the ordinary one. Both balance the moments about a circle's centre."""
    driving_knm = resisting_knm = fabric_knm = 0.0
    for at in range(count):
        one = slices[at]
        across_m, down_m = centre_x_m - one["x_m"], centre_y_m - one["y_m"]
        driving_knm += one["weight_kn"] * across_m + one["thrust_kn"] * down_m - one["thrust_knm"]
        fabric_knm += one["pull_kn"] * down_m - one["pull_knm"]
        width_m = one["length_m"] * one["cos"]
        friction_kn = (one["weight_kn"] - one["pore_kpa"] * width_m) * one["tan_phi"] + one["gain_kpa"] * width_m
        shear_kn = one["cohesion_kpa"] * one["length_m"] + friction_kn * one["cos"]
        resisting_knm += shear_kn * (across_m * one["sin"] + down_m * one["cos"])
    if driving_knm <= 1e-6:
        return math.inf
    factor = (resisting_knm + fabric_knm) / driving_knm
    for _ in range(50 if is_bishop and factor > 0 else 0):
        previous, resisting_knm, inverse = factor, 0.0, 1 / factor
        for at in range(count):
            one = slices[at]
            width_m = one["length_m"] * one["cos"]
            strength_kn = (one["cohesion_kpa"] + one["gain_kpa"]) * width_m
            strength_kn += (one["weight_kn"] - one["pore_kpa"] * width_m) * one["tan_phi"]
            m_alpha = max(one["cos"] + one["sin"] * one["tan_phi"] * inverse, min(one["cos"], MIN_M_ALPHA))
            arm_m = (centre_x_m - one["x_m"]) * one["sin"] + (centre_y_m - one["y_m"]) * one["cos"]
            resisting_knm += strength_kn / m_alpha * arm_m
        factor = (resisting_knm + fabric_knm) / driving_knm
        if abs(factor - previous) <= TOLERANCE * factor:
            break
    return factor if factor >= 0 else math.inf


@compiled
def spencer(slices: Records, count: int, factor: float, theta: float, is_level: bool) -> tuple[float, float]:
    """The factor, and the slope θ of the forces between slices, that balance both forces and moments.

    Source: Spencer, A method of analysis of the stability of embankments assuming parallel inter-slice forces. Q is
    the net side force on a slice. Newton's method starts from the values given, and solves for k = 1/F.
    A cohesive fill in tension may leave no root. With `is_level`, θ stays 0 and the forces alone are balanced (Janbu);
    that counts only where the moment left over shows such tension.
    """
    k, middle_m = 1 / factor, slices[count // 2]["x_m"]
    for _ in range(12):
        sin_theta, cos_theta, least_m_alpha = math.sin(theta), math.cos(theta), 1.0
        force = force_by_k = force_by_theta = moment = moment_by_k = moment_by_theta = 0.0
        for at in range(count):
            one = slices[at]
            sin, cos, tan_phi, pull_kn = one["sin"], one["cos"], one["tan_phi"], one["pull_kn"]
            normal_kn = one["weight_kn"] * cos - one["thrust_kn"] * sin - one["pore_kpa"] * one["length_m"]
            strength_kn = (one["cohesion_kpa"] + one["gain_kpa"]) * one["length_m"] + normal_kn * tan_phi
            driving_kn = one["weight_kn"] * sin + one["thrust_kn"] * cos
            sin_between, cos_between = sin * cos_theta - cos * sin_theta, cos * cos_theta + sin * sin_theta
            m_alpha = cos_between + k * tan_phi * sin_between
            least_m_alpha, inverse = min(least_m_alpha, m_alpha), 1 / m_alpha
            q = (k * strength_kn - driving_kn + k * pull_kn * (k * sin * tan_phi + cos)) * inverse
            q_by_k = (strength_kn + pull_kn * (2 * k * sin * tan_phi + cos) - q * tan_phi * sin_between) * inverse
            q_by_theta = -q * (sin_between - k * tan_phi * cos_between) * inverse
            x_m, y_m = one["x_m"] - middle_m, one["y_m"]
            arm_m = x_m * sin_theta + y_m * cos_theta
            force, force_by_k, force_by_theta = force + q, force_by_k + q_by_k, force_by_theta + q_by_theta
            moment += q * arm_m - one["thrust_knm"] + k * one["pull_knm"]
            moment_by_k += q_by_k * arm_m + one["pull_knm"]
            moment_by_theta += q_by_theta * arm_m + q * (x_m * cos_theta - y_m * sin_theta)
        determinant = force_by_k * moment_by_theta - force_by_theta * moment_by_k
        k_step = (force_by_theta * moment - force * moment_by_theta) / determinant
        theta_step = (force * moment_by_k - force_by_k * moment) / determinant
        if is_level:
            k_step, theta_step = -force / force_by_k, 0.0
        if not math.isfinite(k_step + theta_step) or theta < 2 * SIDE_FORCE_RADIANS[0]:
            break
        k, theta = k + min(max(k_step, -k / 2), k), theta + min(max(theta_step, -0.1), 0.1)
        if abs(k_step) < 10 * TOLERANCE * k and abs(theta_step) < 20 * TOLERANCE:
            is_sound = least_m_alpha >= MIN_M_ALPHA and SIDE_FORCE_RADIANS[0] <= theta <= SIDE_FORCE_RADIANS[1]
            return (1 / k if is_sound and (moment > 0 or not is_level) else math.inf), theta
    return math.inf, theta
