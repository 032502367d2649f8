"""Cut the mass above a slip into slices, each with its base in one material, and find the forces on them."""

import math

import numpy as np

from pipeline.methods.common import WATER_KN_M3, Floats
from pipeline.methods.slips.compiling import compiled
from pipeline.methods.slips.tables import CELLS, ROWS, Records, Tables

# For each metre along the embankment. The base's angle is positive where it falls towards the toe.
SLICE = np.dtype(
    [
        (name, np.float64)
        for name in (
            *("x_m", "y_m", "sin", "cos", "length_m"),  # of its base
            *("weight_kn", "cohesion_kpa", "gain_kpa", "tan_phi", "pore_kpa"),
            *("thrust_kn", "thrust_knm"),  # of open water, towards the toe, and its moment about the base
            *("pull_kn", "pull_knm"),  # of geotextiles, away from the toe
        )
    ]
)
MOST_SLICES = 1000
IN_THE_AIR_M = 0.01
THINNEST_M = 1e-4


@compiled
def level_at(line: Floats, x_m: float) -> float:
    if x_m <= line[0, 0]:
        return float(line[0, 1])
    for at in range(1, len(line)):
        if x_m < line[at, 0]:
            share = (x_m - line[at - 1, 0]) / (line[at, 0] - line[at - 1, 0])
            return float(line[at - 1, 1] + share * (line[at, 1] - line[at - 1, 1]))
    return float(line[-1, 1])


@compiled
def _next_cut(strata: Records, zones: Records, x0: float, y0: float, x1: float, y1: float) -> float:
    """The share of the way from one point to the other at which the soil next changes."""
    share, least = 1.0, THINNEST_M / (x1 - x0)
    for at in range(len(strata) - 1):
        if (y0 + strata[at]["bottom_m"]) * (y1 + strata[at]["bottom_m"]) < 0:
            own = (y0 + strata[at]["bottom_m"]) / (y0 - y1)
            share = own if least < own < share else share
    for zone in zones:
        for own in (
            (zone["from_x_m"] - x0) / (x1 - x0),
            (zone["to_x_m"] - x0) / (x1 - x0),
            (y0 + zone["depth_m"]) / (y0 - y1),
        ):
            share = own if least < own < share else share
    return share


@compiled
def _share_to_ground(over0_m: float, over1_m: float, width_m: float, most: float) -> float:
    """The share of the way at which a base crosses the original ground, if that comes before `most`."""
    if over0_m * over1_m >= 0:
        return most
    share = over0_m / (over0_m - over1_m)
    return share if THINNEST_M / width_m < share < most else most


@compiled
def _share_to_fabric(level_m: float, y0: float, ground0: float, y1: float, ground1: float) -> float:
    """The share of the way at which a base passes down through a geotextile. Minus infinity if it does not."""
    over0_m, over1_m = y0 - max(level_m, ground0) - 1e-6, y1 - max(level_m, ground1) - 1e-6
    return over0_m / (over0_m - over1_m) if over0_m > 0 >= over1_m else -math.inf


@compiled
def _strata_at(strata: Records, y: float, ground_m: float) -> tuple[int, int]:
    """That of a slice's base, and that at the ground's surface above it."""
    index, surface_index = 0, 0
    while index < len(strata) - 1 and -y > strata[index]["bottom_m"] + 1e-9:
        index += 1
    while surface_index < index and -ground_m > strata[surface_index]["bottom_m"]:
        surface_index += 1
    return index, surface_index


@compiled
def cut(tables: Tables, path: Floats, points: int, slices: Records, least_depth_m: float) -> int:
    """Returns their number: none if the path leaves the ground, or stays shallower than `least_depth_m`."""
    surface, ground, strata, zones = tables.surface, tables.ground, tables.strata, tables.zones
    gain_kpa, fabric_level_m, fabric_kn = tables.gain_kpa, tables.fabric_level_m, tables.fabric_kn
    count, deepest_m, at, corner = 0, 0.0, 1, 0
    x0, y0 = path[0, 0], path[0, 1]
    top0, ground0 = level_at(surface, x0), level_at(ground, x0)
    while at < points:
        x1, y1 = path[at, 0], path[at, 1]
        if x1 - x0 < THINNEST_M:
            at += 1
            continue
        share, ground1 = _next_cut(strata, zones, x0, y0, x1, y1), level_at(ground, x1)
        share = _share_to_ground(y0 - ground0, y1 - ground1, x1 - x0, share)
        if share < 1:
            x1, y1 = x0 + share * (x1 - x0), y0 + share * (y1 - y0)
            ground1 = level_at(ground, x1)
        x, y, width_m = (x0 + x1) / 2, (y0 + y1) / 2, x1 - x0
        top1 = level_at(surface, x1)
        # Simpson's rule, for a corner of the surface within the slice.
        top_m, ground_m = (
            (top0 + 4 * level_at(surface, x) + top1) / 6,
            (ground0 + 4 * level_at(ground, x) + ground1) / 6,
        )
        if y1 > top1 + IN_THE_AIR_M or count == len(slices):
            return 0
        while corner < len(surface) and surface[corner, 0] < x1:  # nor may it pass over the foot of a ditch
            corner_x, corner_y = surface[corner, 0], surface[corner, 1]
            if corner_x > x0 and y0 + (y1 - y0) * (corner_x - x0) / width_m > corner_y + IN_THE_AIR_M:
                return 0
            corner += 1
        deepest_m = max(deepest_m, ground1 - y1)

        one = slices[count]
        one["x_m"], one["y_m"], one["length_m"] = x, y, math.sqrt(width_m**2 + (y1 - y0) ** 2)
        one["sin"], one["cos"] = (y0 - y1) / one["length_m"], width_m / one["length_m"]

        # What lies on the original ground: fill, traffic and open water.
        covered_m = max(min(x1, tables.surcharge_to_x_m) - max(x0, tables.surcharge_from_x_m), 0.0)
        added_kpa = tables.fill_unit_weight_kn_m3 * max(top_m - max(y, ground_m), 0.0)
        added_kpa += tables.surcharge_kpa * covered_m / width_m
        ponded_kpa = WATER_KN_M3 * max(tables.open_water_level_m - top_m, 0.0)
        one["thrust_kn"] = ponded_kpa * (top1 - top0)
        one["thrust_knm"] = one["thrust_kn"] * (top_m - y)
        water_m = max(min(tables.water_level_m, ground_m), tables.open_water_level_m)
        pore_kpa, soil_kpa = WATER_KN_M3 * max(water_m - y, 0.0), 0.0

        cohesion_kpa, tan_phi, gained_kpa = tables.fill_cohesion_kpa, tables.fill_tan_phi, 0.0
        if y < (ground0 + ground1) / 2:
            index, surface_index = _strata_at(strata, y, ground_m)
            stratum, upper = strata[index], strata[surface_index]
            into_m = -y - stratum["top_m"]
            soil_kpa = stratum["overburden_kpa"] + stratum["unit_weight_kn_m3"] * into_m
            soil_kpa -= upper["overburden_kpa"] + upper["unit_weight_kn_m3"] * (-ground_m - upper["top_m"])
            cohesion_kpa = stratum["cohesion_kpa"] + stratum["gradient_kpa_m"] * max(into_m, 0.0)
            tan_phi = stratum["tan_phi"]
            undrained_kpa = (1 - stratum["drained"]) * added_kpa
            node = (x - tables.grid_from_m) / tables.grid_step_m
            if 0 <= node < CELLS:  # nothing is gained beside the fill
                row = min(max(into_m / (stratum["bottom_m"] - stratum["top_m"]), 0.0), 0.999999) * (ROWS - 1)
                r, n = int(row), int(node)
                above = gain_kpa[index, r, n] + (node - n) * (gain_kpa[index, r, n + 1] - gain_kpa[index, r, n])
                below = gain_kpa[index, r + 1, n]
                below += (node - n) * (gain_kpa[index, r + 1, n + 1] - below)
                gained_kpa = above + (row - r) * (below - above)
            for zone in zones:
                if zone["from_x_m"] <= x < zone["to_x_m"] and -y <= zone["depth_m"] + 1e-9:
                    ratio, soil_tan = zone["ratio"], (1 - zone["ratio"]) * tan_phi
                    cohesion_kpa += ratio * (zone["cohesion_kpa"] - cohesion_kpa)
                    tan_phi, gained_kpa = soil_tan + ratio * zone["tan_phi"], (1 - ratio) * gained_kpa
                    undrained_kpa *= soil_tan / tan_phi if tan_phi else 1.0  # the columns drain
                    break
            pore_kpa += undrained_kpa
        total_kpa = max(soil_kpa, 0.0) + added_kpa + ponded_kpa
        one["weight_kn"], one["pore_kpa"] = total_kpa * width_m, min(pore_kpa, total_kpa)
        one["cohesion_kpa"], one["tan_phi"], one["gain_kpa"] = cohesion_kpa, tan_phi, gained_kpa

        one["pull_kn"] = one["pull_knm"] = 0.0
        for fabric in range(len(fabric_level_m)):
            share = _share_to_fabric(fabric_level_m[fabric], y0, ground0, y1, ground1)
            node = (x0 + share * width_m - tables.grid_from_m) / tables.grid_step_m
            if 0 <= node < CELLS:
                n = int(node)
                pull_kn = fabric_kn[fabric, n] + (node - n) * (fabric_kn[fabric, n + 1] - fabric_kn[fabric, n])
                one["pull_kn"] += pull_kn
                one["pull_knm"] += pull_kn * (share - 0.5) * (y1 - y0)
        count += 1
        x0, y0, top0, ground0 = x1, y1, top1, ground1
    return count if deepest_m >= least_depth_m else 0
