"""A smooth surface through the values of scattered plates, by scipy's radial basis functions."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.methods.areas import are_in_one_line, distances_m
from pipeline.methods.common import Floats


class Spline(NamedTuple):
    kernel: str
    degree: int  # of the trend under it
    fewest_places: int  # so that the trend is still fixed with one left out


# From the most cautious, which levels off beyond the plates, to one that carries a bowl on.
SPLINES = (Spline("linear", 0, 1), Spline("thin_plate_spline", 1, 4), Spline("cubic", 2, 9))
CLEARLY_BETTER = 0.7  # of the error: only then is a bolder spline taken. Tuned on simulated fields
SAME_PLACE_M = 1.0  # judgement
MOST_NEIGHBOURS = 30  # from which a plate that is left out is predicted


def _through(places: Floats, values: Floats, spline: Spline, asked: Floats) -> Floats:
    from scipy.interpolate import RBFInterpolator  # slow to import, and needed only here

    origin, scale_m = places.mean(axis=0), max(float(np.ptp(places, axis=0).max()), 1.0)
    fitted = RBFInterpolator((places - origin) / scale_m, values, kernel=spline.kernel, degree=spline.degree)
    return np.asarray(fitted((asked - origin) / scale_m))


@dataclass(frozen=True, eq=False)
class Surface:
    places: Floats  # a row for each plate
    values: Floats
    reach_m: float  # further from every plate, the surface is carried on level

    @cached_property
    def _merging(self) -> Floats:
        """Plates at one place count as one, by their mean. A row for each place, and a column for each plate."""
        first = (distances_m(self.places, self.places) < SAME_PLACE_M).argmax(axis=1)
        belongs = np.unique(first)[:, None] == first[None]
        return np.asarray(belongs / belongs.sum(axis=1, keepdims=True))

    def _misses(self, spline: Spline) -> Floats:
        places, values = self._merging @ self.places, self._merging @ self.values
        nearest = distances_m(places, places).argsort(axis=1)[:, 1 : MOST_NEIGHBOURS + 1]
        try:
            said = [
                _through(places[own], values[own], spline, places[at : at + 1])[0] for at, own in enumerate(nearest)
            ]
        except (np.linalg.LinAlgError, ValueError):  # the others do not fix its trend
            return np.full(len(places), np.inf)
        return np.asarray(said - values)

    @cached_property
    def _best(self) -> tuple[Spline, float | None]:
        count, is_a_line = len(self._merging), are_in_one_line(self.places)
        if count < 2:
            return SPLINES[0], None
        usable = [one for one in SPLINES if count >= one.fewest_places and not (one.degree and is_a_line)]
        errors = {one: float(np.sqrt(np.mean(self._misses(one) ** 2))) for one in usable}
        best = usable[0]
        for bolder in usable[1:]:
            best = bolder if errors[bolder] < CLEARLY_BETTER * errors[best] - 1e-9 else best
        return best, errors[best]

    @property
    def error(self) -> float | None:
        """The root mean square miss when each plate is left out in turn. None for a single plate."""
        return self._best[1]

    def _within_reach(self, asked: Floats) -> Floats:
        distances = distances_m(asked, self.places)
        nearest, distance_m = self.places[distances.argmin(axis=1)], distances.min(axis=1, keepdims=True)
        return np.asarray(nearest + (asked - nearest) * self.reach_m / np.maximum(distance_m, self.reach_m))

    def shares_at(self, asked: Floats) -> Floats:
        """A row for each place asked for: each plate's share in the value there. They add up to 1."""
        return _through(self._merging @ self.places, self._merging, self._best[0], self._within_reach(asked))

    def at(self, asked: Floats) -> Floats:
        places, values = self._merging @ self.places, self._merging @ self.values
        return _through(places, values, self._best[0], self._within_reach(asked))
