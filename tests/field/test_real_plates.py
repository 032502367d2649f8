import numpy as np
import pytest
from pytest import approx

from benchmarks import left_out, replay
from benchmarks.real_plates import real_plates
from pipeline.methods.priors import Calibration


@pytest.fixture(scope="module")
def plates(field_data):
    return real_plates(field_data)


def test_the_listed_hold_is_found_in_the_whole_record_and_in_its_cuts(plates):
    for plate in (plate for plate in plates if plate.site not in ("Deltares", "Reclamation")):  # theirs are not plain
        for cut in (cut for cut in left_out.cuts_of(plate) if cut.is_last_hold):
            assert cut.fitting.current.hold.start_day == approx(plate.hold_day, abs=3), (cut.plate, cut.share)


def test_the_constants_in_use_beat_the_classical_methods_with_honest_bands(plates):
    cuts = [cut for plate in plates for cut in left_out.cuts_of(plate) if cut.is_last_hold]
    by_site = [
        left_out.site_figures([cut for cut in cuts if cut.site == site], Calibration())
        for site in {cut.site for cut in cuts}
    ]
    own, asaoka, _, hyperbolic, _, covered, _, swing = np.nanmean(by_site, axis=0)
    assert own < 0.6 * min(asaoka, hyperbolic) and covered > 0.85 and swing < 0.1


def test_real_plates_are_seldom_doubted_or_alarmed(plates):
    doubted, alarmed, *_ = replay.figures([replay.replay(plate.case, every=4) for plate in plates])
    assert doubted < 0.1 and alarmed < 0.04
