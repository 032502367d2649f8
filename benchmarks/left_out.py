"""Calibrate the forecast on real plates, and score each site with constants that were chosen without it."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from benchmarks.real_plates import RealPlate, real_plates
from benchmarks.simulated_plates import simulated_cases
from benchmarks.support import print_table
from pipeline.evidence.instrument.fitting import Fitting
from pipeline.evidence.instrument.outlook import Outlook
from pipeline.methods.priors import Calibration

SCORED_CUTS, SWING_CUTS = (0.3, 0.5, 0.7), (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
LONG_HOLD_DAYS = 85  # earlier holds as long as this teach too, but are not scored
CURVES = [Calibration(*constants) for constants in product((60.0, 80.0, 110.0), (0.45, 0.6, 0.9), (0.05, 0.1, 0.2))]
BANDS = list(product((0.15, 0.2, 0.3), (0.004, 0.008, 0.012)))
SIMULATED_PLATES, SIMULATED_SEED = 60, 1
WANTED_COVERAGE = 0.95  # over 90 %, since a new site always does worse than those that set the band


@dataclass(frozen=True, eq=False)
class Cut:
    site: str
    plate: str
    is_last_hold: bool
    share: float
    fitting: Fitting  # of the readings up to the cut
    measured_mm: float


def cuts_of(plate):
    whole = plate.case.instrument.fitting
    earlier = [hold for hold in whole.holds if hold.end_day < plate.hold_day + 10 and hold.load_kpa]
    spans = [(hold.start_day, hold.end_day) for hold in earlier if hold.end_day - hold.start_day > LONG_HOLD_DAYS]
    for start_day, end_day in [*spans, (plate.hold_day, whole.series.days[-1])]:
        last = whole.series.days.searchsorted(end_day, "right") - 1
        is_last = start_day == plate.hold_day
        for share in SWING_CUTS if is_last else SCORED_CUTS:
            then = plate.case.as_of(start_day + share * (end_day - start_day)).asked_for(whole.series.days[last])
            yield Cut(plate.site, plate.case.name, is_last, share, then.instrument.fitting, whole.series.values[last])


@cache
def forecast_at(cut, calibration):
    return Outlook(replace(cut.fitting.scope, calibration=calibration), cut.fitting).forecast


def error(cut, predicted):
    return abs(predicted.at_mm / cut.measured_mm - 1)


def is_covered(cut, calibration):
    low_mm, high_mm = forecast_at(cut, calibration).at_interval_mm
    return low_mm <= cut.measured_mm <= high_mm


def width(cut, calibration):
    return np.ptp(forecast_at(cut, calibration).at_interval_mm) / cut.measured_mm


def by_site(cuts, measure):
    """Each site counts once."""
    sites = {cut.site for cut in cuts}
    return np.mean([np.mean([measure(cut) for cut in cuts if cut.site == site]) for site in sites])


@cache
def simulated_cuts():
    """They count as one more site in choosing the curve, since none of the real plates is on quick ground."""
    cases = simulated_cases(SIMULATED_PLATES, SIMULATED_SEED, with_load=True)
    found = [cut for case, hold_day in cases for cut in cuts_of(RealPlate("Simulated", case, hold_day))]
    scored = [cut for cut in found if cut.share in SCORED_CUTS and cut.is_last_hold]
    return [cut for cut in scored if forecast_at(cut, Calibration()).at_mm]  # a simulated blunder gets a question


def _covers(cuts, calibration):
    """Late in a hold too, where bands are narrowest."""
    late = [cut for cut in cuts if cut.share == SCORED_CUTS[-1]]
    return min(by_site(some, lambda cut: is_covered(cut, calibration)) for some in (cuts, late)) >= WANTED_COVERAGE


def calibrated(cuts):
    """The curve with the least error, and then the narrowest band that covers enough."""
    cuts = [cut for cut in cuts if cut.share in SCORED_CUTS]
    taught = cuts + simulated_cuts()
    curve = min(CURVES, key=lambda one: by_site(taught, lambda cut: error(cut, forecast_at(cut, one))))
    bands = [replace(curve, model_error=model_error, step_share=step_share) for model_error, step_share in BANDS]
    covering = [one for one in bands if _covers(cuts, one)]
    return min(covering or bands[-1:], key=lambda one: by_site(cuts, lambda cut: width(cut, one)))


def swings(cuts, calibration):
    """For each plate, the range of its final value from 30 % of the hold on, over its settlement."""
    for plate in dict.fromkeys(cut.plate for cut in cuts):
        own = [cut for cut in cuts if cut.plate == plate]
        finals_mm = [final_mm for cut in own if (final_mm := forecast_at(cut, calibration).final_mm)]
        if len(finals_mm) > 1:
            yield np.ptp(finals_mm) / own[0].measured_mm


def site_figures(cuts, calibration):
    """The forecast's error; each classical method's, and the forecast's where that one answers; the band; the swing."""
    scored = [cut for cut in cuts if cut.share in SCORED_CUTS]
    figures = [np.mean([error(cut, forecast_at(cut, calibration)) for cut in scored])]
    for method in ("asaoka", "hyperbolic"):
        answers = [(cut, fit) for cut in scored if (fit := getattr(cut.fitting.current.fits, method)).at_mm]
        pairs = [(error(cut, fit), error(cut, forecast_at(cut, calibration))) for cut, fit in answers]
        figures += list(np.mean(pairs, axis=0))
    band = [np.mean([measure(cut, calibration) for cut in scored]) for measure in (is_covered, width)]
    return [*figures, *band, np.mean(list(swings(cuts, calibration)) or [np.nan])]


def _row(name, plates, figures):
    own, asaoka, beside_asaoka, hyperbolic, beside_hyperbolic, covered, wide, swing = figures
    # A method may refuse the hard trials or the easy ones, so the ratio is the least flattering way of counting.
    ratio = max(max(own, beside_asaoka) / asaoka, max(own, beside_hyperbolic) / hyperbolic)
    errors = [f"{100 * share:.1f} %" for share in (own, asaoka, hyperbolic)]
    shares = ["No final value" if np.isnan(share) else f"{100 * share:.0f} %" for share in (covered, wide, swing)]
    return [name, plates, *errors, f"{ratio:.2f}", *shares]


def report(folder):
    cuts = [cut for plate in real_plates(folder) for cut in cuts_of(plate)]
    rows, figures = [], []
    for site in dict.fromkeys(cut.site for cut in cuts):
        own = [cut for cut in cuts if cut.site == site and cut.is_last_hold]
        figures.append(site_figures(own, calibrated([cut for cut in cuts if cut.site != site])))
        rows.append(_row(site, len({cut.plate for cut in own}), figures[-1]))
    rows.append(_row("Mean of the sites", sum(row[1] for row in rows), np.nanmean(figures, axis=0)))
    header = ["Site left out", "Plates", "Forecast", "Asaoka", "Hyperbolic", "Ratio", "In band", "Band width", "Swing"]
    print_table("Real plates", header, rows)
    print(f"\nChosen on every site: {calibrated(cuts)}\nIn use: {Calibration()}")
