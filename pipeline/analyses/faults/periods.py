"""The periods that a rule can look at. Each gives its first day, or infinity while the rule does not apply."""

from math import inf

from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.evidence.section.phases import REBOUND_DAYS, SWELLING_DAYS

SUCTION_DAYS = 30.0  # and the last of a vacuum draws the toe in for this long. Judgement


def whole_record(_: InstrumentEvidence) -> float:
    return -inf


def present_rest(plate: InstrumentEvidence) -> float:
    """Since when its readings have been under the load that the latest one saw."""
    if plate.fitting is None:
        return inf
    holds, last_day = plate.fitting.holds, float(plate.fitting.series.days[-1])
    if plate.load:
        return plate.load.rest_day_before(last_day)
    return holds[-1].start_day if holds and holds[-1].end_day == last_day else last_day


def rest_after_loading(plate: InstrumentEvidence) -> float:
    """The present rest, unless it began with load coming off."""
    return inf if plate.load and plate.load.was_last_lightened else present_rest(plate)


def rest_without_swelling(plate: InstrumentEvidence) -> float:
    """The present rest, but not while ground that has been lightened may still swell."""
    phases = plate.phases
    if phases and (phases.is_recovering or phases.load.was_last_lightened):
        lightened_day = phases.load.rest_day if phases.load.was_last_lightened else phases.last_lightened_day
        return max(present_rest(plate), lightened_day + SWELLING_DAYS)
    return present_rest(plate)


def since_recovery(instrument: InstrumentEvidence) -> float:
    """Not while the ground is under less than it has carried: it then drains at once."""
    return instrument.phases.recovered_day if instrument.phases else inf


def since_the_vacuum(instrument: InstrumentEvidence) -> float:
    """The whole record, if there has been none."""
    return instrument.load.vacuum_end_day + SUCTION_DAYS if instrument.load else inf


def rest_without_vacuum(instrument: InstrumentEvidence) -> float:
    """The present rest, once any vacuum and any rebound are over."""
    if (load := instrument.load) is None:
        return inf
    return max(load.rest_day + REBOUND_DAYS * load.was_last_lightened, since_the_vacuum(instrument))
