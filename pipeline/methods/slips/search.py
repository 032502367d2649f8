"""Where to look for the least safe slip of a slope: a coarse grid first, then the best of each depth refined."""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from pipeline.methods.common import Floats, require
from pipeline.methods.slips import circles, polygons
from pipeline.methods.slips.tables import tables_of
from pipeline.methods.slope import Slope

METHODS = {"lin": circles.LIN, "bishop": circles.BISHOP, "spencer": circles.SPENCER}
# While searching; what is found is then cut finer:
COARSE_PIECES = 12
PIECES = 24
SEEDS = 3
GRID_POINTS = 9
FINE_CORNERS = 9
SPREAD = np.linspace(0, 1, GRID_POINTS) ** 1.6
OUTCROP_M = 0.12
FACE_DEPTH_M = {"bishop": 0.3, "spencer": 1.0}  # a slip that stays shallower is one of the fill's own face


def _first_floor_m(slope: Slope, method: str) -> float:
    """A soft layer on a firmer one can fail however thin it is. A sand blanket, or a crust, is no such layer."""
    for (one, under), bottom_m in zip(pairwise(slope.strata), slope.boundaries_m[1:].tolist(), strict=False):
        if method != "spencer" or (not one.drained and (under.drained or under.cohesion_kpa > one.mean_cohesion_kpa)):
            return float(bottom_m)
    return float(slope.boundaries_m[-1])


class Search:
    def __init__(self, slope: Slope, method: str) -> None:
        self.slope, self.method, self.tables = slope, METHODS[method], tables_of(slope, method == "lin")
        (crest_x_m, top_m), (far_m, toe_m) = slope.crest_m, slope.fill_span_m
        require(slope.fill_m(np.array(crest_x_m)) > 0 or slope.surcharge_kpa > 0, "there is no fill and no surcharge")
        floor_m, at_toe_m = float(slope.boundaries_m[-1]), float(slope.height_m(np.array(toe_m)))
        size_m, last_entry_m = max(top_m, 0) + floor_m, max(toe_m, 0) - 0.1
        # Lin cuts the fill's friction to 30 %, which would fail any fill on a circle that barely enters the ground.
        shallowest_m = min(FACE_DEPTH_M.get(method, max(top_m / 2, 1.0)), _first_floor_m(slope, method))
        self.least_depth_m = 0.9 * shallowest_m  # a circle's chords lie a little above it
        least = [max(far_m, min(crest_x_m, 0) - 3 * size_m), min(crest_x_m, 0), shallowest_m - max(at_toe_m, 0)]
        self.bounds = np.array([least, [last_entry_m, last_entry_m + 2.5 * size_m, floor_m]])  # entry, exit and depth

    @cached_property
    def entries_m(self) -> Floats:
        crest_x_m, (first_m, last_m) = self.slope.crest_m[0], self.bounds[:, 0]
        return np.unique(np.append(crest_x_m - (crest_x_m - first_m) * SPREAD, np.linspace(crest_x_m, last_m, 5)[:-1]))

    @cached_property
    def exits_m(self) -> Floats:
        """A slip tends to come out at the foot of a slope, a berm or a ditch."""
        (crest_x_m, top_m), toe_m, corners_m = self.slope.crest_m, self.slope.fill_span_m[1], self.slope.surface_x_m
        reach_m = min(self.bounds[1, 1] - toe_m, 15 * (top_m - min(self.slope.surface_y_m)) + 50)
        near_m = [x for x in corners_m if crest_x_m < x < self.bounds[1, 1]]
        on_a_berm_m = np.linspace(crest_x_m, 0, 6 if min(near_m, default=0) < -0.1 else 2)[1:-1]
        return np.unique(
            np.concatenate(
                [toe_m + reach_m * SPREAD, near_m[:: len(near_m) // 12 + 1], on_a_berm_m, self._outcrops_m()]
            )
        )

    def _outcrops_m(self) -> Floats:
        """Where the surface first falls to just above the bottom of each stratum, along which a slip can run out."""
        x_m = np.linspace(self.slope.crest_m[0], self.bounds[1, 1], 2000)
        is_cut = self.slope.height_m(x_m) <= OUTCROP_M - self.slope.boundaries_m[1:, None]
        return np.asarray(x_m[is_cut.argmax(axis=1)[is_cut.any(axis=1)]])

    @cached_property
    def depths_m(self) -> Floats:
        """The worst slip usually grazes the bottom of a weak stratum, or passes just under the columns or a ditch."""
        slope, (first_m, floor_m) = self.slope, self.bounds[:, 2]
        under_m = [zone.depth_m + 0.3 for zone in slope.treated_zones]
        under_m += [0.5 - min(slope.surface_y_m)] if min(slope.surface_y_m) < 0 else []
        evenly_m = first_m + (floor_m - first_m) * np.linspace(0, 1, 5) ** 1.6
        return np.unique(np.minimum([*evenly_m, *slope.boundaries_m[1:], *under_m], floor_m))

    @cached_property
    def _grid(self) -> Floats:
        """Rows of entry, exit and depth, depth by depth."""
        depths_m, entries_m, exits_m = np.meshgrid(self.depths_m, self.entries_m, self.exits_m, indexing="ij")
        return np.stack([entries_m, exits_m, depths_m], -1).reshape(-1, 3)

    def _seed_rows(self, factors: Floats) -> list[int]:
        """The best of a few depths. A berm's own small slips must not crowd out those of the whole fill."""
        rows = []
        for own, count in ((factors, SEEDS), (np.where(self._grid[:, 0] <= self.slope.crest_m[0], factors, np.inf), 2)):
            by_depth = own.reshape(len(self.depths_m), -1)
            best = (by_depth.argmin(axis=1) + by_depth.shape[1] * np.arange(len(by_depth))).tolist()
            rows += [row for row in sorted(best, key=own.__getitem__)[:count] if own[row] < math.inf]
        return list(dict.fromkeys(rows))

    def circle_seeds(self) -> list[Floats]:
        grid, method = self._grid, min(self.method, circles.BISHOP)
        rows = circles.circles_of(self.tables.surface, grid)
        found = self._seed_rows(circles.factors(self.tables, rows, method, COARSE_PIECES, self.least_depth_m))
        require(found, "no slip circle fits this geometry")
        return list(grid[found])

    def circle_from(self, seeds: list[Floats], pieces: int) -> tuple[float, Floats]:
        """The least factor, and its row of centre x, centre y, radius, entry and exit."""
        trials, rough = np.array(seeds), []
        for trial in trials:
            step_m = float(trial[1] - trial[0]) / 8
            rough.append(
                circles.refine(self.tables, trial, self.bounds, step_m, self.method, PIECES, self.least_depth_m)
            )
        rows = circles.circles_of(self.tables.surface, trials)
        fine = circles.factors(self.tables, rows, self.method, pieces, 0.0)
        factors = np.where(np.isfinite(fine), fine, rough)  # one that grazes the surface may be lost when cut finer
        return float(factors.min()), rows[factors.argmin()]

    def _wedges(self) -> Floats:
        """Down through the fill and the ground at Rankine's angles, along a level base, and up."""
        (entry_m, exit_m, depth_m), slope = self._grid.T, self.slope
        top_m, fill_m = slope.height_m(entry_m), np.maximum(slope.fill_m(entry_m), 0.2)
        in_ground_m = entry_m + fill_m / math.tan(math.radians(45 + slope.fill_phi_deg / 2.5))
        base_from_m, base_to_m = (
            in_ground_m + top_m - fill_m + depth_m,
            exit_m - 1.2 * (slope.height_m(exit_m) + depth_m),
        )
        x_m = [entry_m, in_ground_m, base_from_m, base_to_m, exit_m]
        y_m = [top_m, top_m - fill_m, -depth_m, -depth_m, top_m]
        return np.ascontiguousarray(np.array([x_m, y_m]).T)

    def polygon_seeds(self, circle: Floats, guess: float) -> list[Floats]:
        wedges = self._wedges()
        factors = polygons.factors(self.tables, wedges, self.bounds, COARSE_PIECES, self.least_depth_m, guess, True)
        centre_x, centre_y, radius, entry_m, exit_m = circle
        first, last = np.arcsin(np.clip((np.array([entry_m, exit_m]) - centre_x) / radius, -1, 1))
        angles = np.linspace(first, last, 6)
        chords = np.column_stack([centre_x + radius * np.sin(angles), centre_y - radius * np.cos(angles)])
        chords[1:-1, 1] -= chords[:, 1].min() - (centre_y - radius)  # as deep as the circle
        # A circle's ends are steeper than a slip's may be.
        chords[0, 0] = max(min(entry_m, chords[1, 0] - (chords[0, 1] - chords[1, 1]) / 2), self.bounds[0, 0])
        chords[-1, 0] = max(exit_m, chords[-2, 0] + chords[-1, 1] - chords[-2, 1])
        return [chords, *wedges[self._seed_rows(factors)]]

    def _refined(self, corners: Floats, shares: tuple[float, float], pieces: int, guess: float) -> tuple[float, Floats]:
        moved, span_m = corners.copy(), float(corners[-1, 0] - corners[0, 0])
        steps_m = (shares[0] * span_m, shares[1] * span_m)
        return polygons.refine(self.tables, moved, self.bounds, steps_m, pieces, self.least_depth_m, guess), moved

    def polygon_from(self, seeds: list[Floats], guess: float, pieces: int) -> tuple[float, Floats]:
        """The least factor and its corners. Rough seeds compete first, and the winner is given more corners."""
        factor, corners = math.inf, seeds[0]
        if len(corners) < FINE_CORNERS:
            rough = [self._refined(seed, (0.06, 0.02), COARSE_PIECES, guess) for seed in seeds]
            factor, corners = min(rough, key=lambda found: found[0])
            guess = factor if factor < math.inf else guess
            halves = np.arange(0, len(corners) - 0.9, 0.5)
            corners = np.column_stack([np.interp(halves, np.arange(len(corners)), axis) for axis in corners.T])
        refined, corners = self._refined(corners, (0.016, 0.005), PIECES, guess)
        factor = refined if refined < math.inf else factor  # one at the edge of the possible may be lost when cut finer
        start = factor if factor < math.inf else guess
        fine = float(polygons.factors(self.tables, corners[None], self.bounds, pieces, 0.0, start, False)[0])
        return fine if fine < math.inf else factor, corners
