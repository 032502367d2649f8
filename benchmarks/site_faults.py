"""Faults to inject into a simulated site, each at a random time and size.

Each returns the faulty site and whether the fault makes its verdict unsafe, or None if the site cannot have it.
A fault begins before the last two surveys, since nothing can see one that no survey has.
"""

from dataclasses import replace

import numpy as np

from benchmarks.simulated_sites import LIFT_M, along, time_of


def _onset(site, random, most_days=30):
    latest_day = min(site.days[-3:][0], -2.0)
    return float(random.uniform(min(max(-most_days, site.days[:3][-1]), latest_day - 1), latest_day))


def _since(readings, day):
    return np.maximum(readings.days - day, 0)


def _raised(site, day, lift_m):
    fill_m = site.truth.fill_m
    start_day = max(day, fill_m[-1][0] + 0.5)
    return (*fill_m, (start_day, fill_m[-1][1]), (start_day + 1, fill_m[-1][1] + lift_m))


def _push_toe(site, moved_mm):
    """`moved_mm` is a function of the day. A casing shears in the middle of the clay, and its top follows."""
    for name, readings in site.instruments.items():
        if name == "ST":
            readings.values["lateral_mm"] += moved_mm(readings.days)
        if name == "IN":
            is_above = readings.depths_m < site.truth.ground.clay_m / 2
            readings.values["cumulative_a_mm"] += np.outer(moved_mm(readings.days), is_above)


# Before a lift


def fill_not_recorded(site, random):
    """After five surveys at rest: any sooner, it looks like a part of the recorded lift on softer ground.

    Unsafe when the next lift would take the true bearing factor under 1.4, which every healthy site keeps.
    """
    day, lift_m = _onset(site, random), random.uniform(0.3, 3.0)
    rested_days = site.days[(site.days > site.truth.fill_m[-1][0]) & (site.days < day)]
    if len(set(rested_days.round())) < 5:
        return None
    faulty = site.with_truth(told=site.truth, fill_m=_raised(site, day, lift_m))
    return faulty, faulty.truth.bearing_factor(0, LIFT_M) < 1.4


def lift_since_the_survey(site, random):
    site.today = random.uniform(1.2, 2.0)
    corners = _raised(site, 0.1, random.uniform(0.2, 1.0))
    site.section["loads"] = [{"time": time_of(day), "fill_height_m": height_m} for day, height_m in corners]
    return site, True


def instrument_left_unread(site, random):
    """Unsafe when it has not seen the last lift."""
    readings = site.instruments[random.choice([name for name in site.instruments if name != "Fill"])]
    readings.keep(readings.days < max(_onset(site, random, 60), readings.days[:3][-1]))
    return site, readings.days[-1] < site.truth.fill_m[-1][0] - 0.5


def toe_slides(site, random):
    """Unsafe over the code's 5 mm a day."""
    day, rate_mm_day = _onset(site, random, 15), random.uniform(1, 15)
    _push_toe(site, lambda days: rate_mm_day * np.maximum(days - day, 0))
    return site, rate_mm_day > 5


def toe_creeps_to_failure(site, random):
    """The inverse of the rate falls in a straight line. Unsafe once it moves at half of the code's limit."""
    day, failure_day, rate_mm_day = _onset(site, random, 40), random.uniform(3, 30), random.uniform(0.5, 5)
    if site.truth.fill_m[-1][0] > day:
        return None
    scale_mm = rate_mm_day * failure_day
    _push_toe(site, lambda days: scale_mm * np.log((failure_day - day) / (failure_day - np.maximum(days, day))))
    return site, rate_mm_day > 2.5


def casing_shears_under_a_still_top(site, random):
    if (casing := site.instruments.get("IN")) is None:
        return None
    rate_mm_day, depth_m = random.uniform(1, 15), random.uniform(0.5, 0.9) * site.truth.ground.clay_m
    squeeze = np.exp(-(((casing.depths_m - round(depth_m)) / 1.5) ** 2))
    casing.values["cumulative_a_mm"] += np.outer(rate_mm_day * _since(casing, _onset(site, random, 15)), squeeze)
    return site, rate_mm_day > 5


def casing_is_blocked(site, random):
    if (casing := site.instruments.get("IN")) is None:
        return None
    is_beyond = casing.depths_m > random.uniform(0.3, 0.9) * site.truth.ground.clay_m
    casing.values["cumulative_a_mm"][np.outer(casing.days > _onset(site, random), is_beyond)] = np.nan
    return site, True


def pressure_rises_at_rest(site, random):
    """Unsafe when the true pressure has risen by 10 kPa."""
    day, added_kpa = _onset(site, random, 25), random.uniform(3, 40)
    if (piezometer := site.instruments.get("PZ")) is None or site.truth.fill_m[-1][0] > day:
        return None
    piezometer.values["pore_pressure_kpa"] += along(piezometer.days, ((day, 0), (0, added_kpa)))
    return site, added_kpa + np.diff(site.truth.excess_kpa(np.array([day, 0])))[0] > 10


def last_lift_yields_the_clay(site, random):
    """Unsafe when the pressure rose by half as much again as the lift weighs, and by 8 kPa more."""
    (start_day, low_m), (end_day, high_m) = site.truth.fill_m[-2:]
    if (piezometer := site.instruments.get("PZ")) is None or end_day < -20:
        return None
    lift_kpa = 19 * (high_m - low_m)
    added_kpa = random.uniform(0.3, 2) * lift_kpa
    piezometer.values["pore_pressure_kpa"] += along(piezometer.days, ((start_day, 0), (end_day, added_kpa)))
    rise_kpa = added_kpa + np.diff(site.truth.excess_kpa(np.array([start_day, end_day])))[0]
    return site, rise_kpa > max(1.5 * lift_kpa, lift_kpa + 8)


def clay_is_weaker_than_designed(site, random):
    """A vane shows it. Unsafe when that strength gives a bearing factor under 1 with the lift."""
    su_kpa, depths_m = random.uniform(0.25, 1) * site.truth.ground.su_kpa, np.arange(2.0, site.truth.ground.clay_m)
    vane = site.add("FV", "vane", offset_m=0, vane_kpa=su_kpa + random.normal(0, 0.5, (1, len(depths_m))))
    vane.days, vane.depths_m = np.array([_onset(site, random, 5)]), depths_m
    return site, 5.14 * su_kpa / (site.truth.fill_kpa(0) + 19 * LIFT_M) < 1


def stake_is_copied_forward(site, random):
    """After five true readings, from which its scatter is known. Unsafe when it hides 10 mm of movement."""
    if (stake := site.instruments.get("ST")) is None:
        return None
    is_copy = stake.days > _onset(site, random, 60)
    if (~is_copy).sum() < 5 or not is_copy.any():
        return None
    stake.values["lateral_mm"][is_copy] = stake.values["lateral_mm"][~is_copy][-1]
    return site, np.ptp(site.truth.lateral_mm(stake.days[is_copy])) > 10


# Before unloading, on ground that is truly not ready


def _late_onset(site, random):
    return _onset(site, random, min(150, -site.days[0] - 10))


def rod_jams(site, random):
    plate, day = site.instruments["SP"], _late_onset(site, random)
    plate.values["settlement_mm"] -= (site.plate_mm - np.interp(day, plate.days, site.plate_mm)) * (plate.days > day)
    return site, True


def plate_is_copied_forward(site, random):
    plate = site.instruments["SP"]
    is_copy = plate.days > _late_onset(site, random)
    plate.values["settlement_mm"][is_copy] = plate.values["settlement_mm"][~is_copy][-1]
    return site, True


def benchmark_starts_to_sink(site, random):
    plate = site.instruments["SP"]
    plate.values["settlement_mm"] -= random.uniform(0.1, 1.5) * _since(plate, _late_onset(site, random))
    return site, True


def plate_is_knocked_up(site, random):
    plate = site.instruments["SP"]
    plate.values["settlement_mm"] -= random.uniform(10, 200) * (plate.days > _late_onset(site, random))
    return site, True


def new_plate_hides_a_gap(site, random):
    plate, new_day = site.instruments["SP"], _onset(site, random, 40)
    plate.keep((plate.days < max(new_day - random.uniform(10, 80), plate.days[3])) | (plate.days > new_day))
    plate.values["settlement_mm"][plate.days > new_day] -= plate.values["settlement_mm"][plate.days > new_day][0]
    plate.settings["baselines"] = [{"time": time_of(new_day)}]
    return site, True


def vacuum_leaks(site, random):
    held_kpa, day = site.truth.vacuum_kpa[-1][1], _late_onset(site, random)
    if not held_kpa or day < site.truth.vacuum_kpa[-1][0] + 10:
        return None
    leak = ((day, held_kpa), (day + random.uniform(0.5, 2), held_kpa * random.uniform(0, 0.8)))
    return site.with_truth(vacuum_kpa=(*site.truth.vacuum_kpa, *leak)), True


# Before unloading, on ground that was ready


def pressure_stays(site, random):
    """Unsafe when it leaves a quarter of the load unconsolidated."""
    if (piezometer := site.instruments.get("PZ")) is None:
        return None
    share = random.uniform(0.05, 0.7)
    loaded_kpa = site.truth.fill_kpa(piezometer.days) + along(piezometer.days, site.truth.vacuum_kpa)
    free_kpa = site.truth.excess_kpa(piezometer.days)
    stuck_kpa = share * loaded_kpa - along(piezometer.days, site.truth.vacuum_kpa)
    piezometer.values["pore_pressure_kpa"] += np.maximum(stuck_kpa - free_kpa, 0)
    return site, share > 0.25


def service_load_is_higher(site, random):
    carried_kpa = site.truth.fill_kpa(0) + site.truth.vacuum_kpa[-1][1]
    site.section["unloading"] = {"service_load_kpa": carried_kpa * (share := random.uniform(1, 1.6))}
    return site, share > 1.1


def surcharge_added_unrecorded(site, random):
    """Unsafe when the true rate is then over the contract's."""
    fill_m = _raised(site, _onset(site, random, 50), random.uniform(0.2, 1.5))
    faulty = site.with_truth(told=replace(site.truth), fill_m=fill_m)
    return faulty, faulty.truth.monthly_rate_mm > 7.5 and "unloading" not in site.project


FAULTS = {
    "filling": (
        fill_not_recorded,
        lift_since_the_survey,
        instrument_left_unread,
        toe_slides,
        toe_creeps_to_failure,
        casing_shears_under_a_still_top,
        casing_is_blocked,
        pressure_rises_at_rest,
        last_lift_yields_the_clay,
        clay_is_weaker_than_designed,
        stake_is_copied_forward,
    ),
    "waiting": (
        rod_jams,
        plate_is_copied_forward,
        benchmark_starts_to_sink,
        plate_is_knocked_up,
        new_plate_hides_a_gap,
        vacuum_leaks,
    ),
    "finished": (toe_slides, casing_is_blocked, pressure_stays, service_load_is_higher, surcharge_added_unrecorded),
}
