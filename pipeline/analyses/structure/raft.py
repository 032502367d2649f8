"""What a building's marks mean for its raft and frame, today and when it has finished settling."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from pipeline.alarms.signals import Signal
from pipeline.analyses.analysis import Analysis, Outcome, Unavailable, unknown
from pipeline.analyses.instrument import freshness
from pipeline.analyses.structure.raft_state import FEWEST_FOR_BETA, Estimate, Fitted, RaftState
from pipeline.evidence.case import Case
from pipeline.evidence.structure.raft_marks import OFF_THE_RAFT, RaftMarks
from pipeline.methods.common import Check, InputError, Verdict, at_most, require, worst
from pipeline.methods.rafts.effects import MeshUsed, cautions, is_too_thick, mesh_used
from pipeline.methods.rafts.ground_fit import smooth_shapes
from pipeline.methods.rafts.system import System, require_standing
from pipeline.methods.rates import UNKNOWN, WARNING, threshold_levels
from pipeline.model.foundations import RAFT_LIMITS, Structure
from pipeline.model.records import Record, When
from pipeline.model.summary import AWAITING

FEWEST_MARKS = 3  # three points fix a plane
FORECAST_SHARE = 0.75  # of the marks, that must have a forecast. Judgement
LEAST_SETTLEMENT_SIGMAS = 5  # less may be noise. Judgement
PLAUSIBLE_BETA = (0.25, 4.0)  # judgement
SEEN_LENGTHS = 1.5  # a mark tells of the ground this many of β's lengths away. Judgement
FORCES = {"moment_knm_m": "kN·m/m", "column_gain_percent": "%"}  # and their units


class RaftResult(Record):
    """The `raft` analysis. Places are in the raft's own axes."""

    name: str
    status: Verdict
    read_at: When
    now: RaftState
    final: RaftState | None
    """From the marks' forecasts. Null while too few have one."""
    checks: list[Check]
    left_out: dict[str, str]
    """Why, by the mark's name."""
    mesh: MeshUsed
    is_thick: bool
    notes: list[str]
    outline_m: list[list[tuple[float, float]]]
    """The edge, and then each opening."""
    beams: list[tuple[int, int]]
    """The columns that each joins, counted from 0."""


@dataclass(frozen=True)
class _Gap:
    """Something that stands in the way of a green verdict."""

    check: Check
    note: str


def _gap(name: str, note: str, value: float | None = None, limit: float | None = None) -> _Gap:
    return _Gap(Check(name, value, limit, "unknown"), note)


def _fit(marks: RaftMarks) -> tuple[Fitted, Fitted | None, float]:
    """Today, in the end, and the length over which β changes."""
    count, raft = len(marks.used), marks.raft
    require(len(marks.rounds.days), "the marks have no readings close enough in time to compare")
    mean_mm = float(marks.now.settlement_mm.mean())
    require(mean_mm > LEAST_SETTLEMENT_SIGMAS * marks.now.own_error_mm.mean(), "the marks have settled too little yet")
    require_standing(raft)
    subgrade_kn_m3 = raft.load_kn / raft.plan.area / (mean_mm / 1000)
    system = System(raft, subgrade_kn_m3)
    shapes, length_m = smooth_shapes(system, count)
    now = Fitted(system.solve(np.full(system.nodes, subgrade_kn_m3)), marks.now, marks.slab, shapes)
    if count - len(marks.without_forecast) < max(FEWEST_MARKS, FORECAST_SHARE * count):
        return now, None, length_m
    return now, Fitted(now.ground.solution, marks.final, marks.slab, shapes), length_m


def _gaps_in_the_record(marks: RaftMarks, now: Fitted) -> list[_Gap]:
    gaps = []
    if marks.left_out:
        note = "A mark is left out, so a part may not be watched. Mend it, retire it, or take it out of the structure."
        gaps.append(_gap("every_mark", note))
    if any(freshness.is_overdue(mark, float(marks.rounds.days[-1])) for mark in marks.used):
        gaps.append(_gap("recent_reading", "The last full round is too old to decide on. Read every mark."))
    if marks.rounds.doubtful[-1]:
        gaps.append(_gap("sound_readings", "A reading of the last round is flagged. Confirm it or correct it."))
    if now.marks_in_line:
        gaps.append(_gap("marks_off_one_line", "The marks stand in one line, so only the tilt along it is known."))
    if lacking := marks.without_forecast:
        gaps.append(_gap("forecasts", f"These marks have no forecast yet: {', '.join(lacking)}."))
    return gaps


def _misfit(states: list[RaftState]) -> tuple[Check, str]:
    mark = max((mark for state in states for mark in state.marks), key=lambda one: abs(one.misfit_mm) / one.allowed_mm)
    note = f"The model misses {mark.name} by {abs(mark.misfit_mm):.1f} mm. Check that mark, the loads and the raft."
    return at_most("misfit_mm", abs(mark.misfit_mm), mark.allowed_mm, "unknown"), note


def _gaps_in_the_fit(fits: list[Fitted], length_m: float) -> list[_Gap]:
    """They bear on all that comes from the model, but not on the tilt, which comes from the marks alone."""
    states, now = [one.state for one in fits], fits[0]
    if any(one.is_uniform for one in fits):
        note = f"The ground is taken as uniform: β needs {FEWEST_FOR_BETA} or more marks that are not in one line."
        return [_gap("marks_for_beta", note, len(fits[-1].survey.marks), FEWEST_FOR_BETA)]
    check, note = _misfit(states)
    gaps = [_Gap(check, note)] * (check.verdict != "ok")
    least, greatest = min(one.least_beta.value for one in states), max(one.greatest_beta.value for one in states)
    if least < PLAUSIBLE_BETA[0] or greatest > PLAUSIBLE_BETA[1]:
        note = (
            f"It takes a β of {least:.2f} to {greatest:.2f} to fit the marks. Deep clay that dishes the raft does "
            "that, as springs spread no load. Otherwise check the marks, the loads and the raft."
        )
        gaps.append(_gap("plausible_ground", note))
    furthest_m = float(KDTree(now.places_m).query(now.system.mesh.nodes_m)[0].max())
    if furthest_m > SEEN_LENGTHS * length_m:
        note = "A part of the raft is far from every mark. Add marks there."
        gaps.append(_gap("furthest_from_a_mark_m", note, furthest_m, SEEN_LENGTHS * length_m))
    return gaps


def _signal(name: str, day: float, estimates: list[Estimate], structure: Structure, gaps: list[_Gap]) -> Signal:
    """Of today's and the final one, the greater raises the alarm. To be clear, their ranges must be inside too."""
    limits, estimate = structure.limits_on(name), max(estimates, key=lambda one: one.value)
    highest = max(one.interval[1] for one in estimates)
    tried = np.array([estimate.value, estimates[0].value, estimate.interval[0], highest])
    level, today, if_low, if_high = threshold_levels(tried, *limits).tolist()
    misses = next((gap.note for gap in gaps if gap.check.name == "misfit_mm"), None)
    detail = None
    if level < WARNING:
        level = UNKNOWN if if_high >= WARNING or gaps else level
    elif misses:  # a model that misses its marks calls for no action; a measured distortion still does
        level, detail = WARNING if name in FORCES else max(WARNING, today), misses
    elif len(estimates) == 1:
        detail = "This is today's value. There is no forecast yet, and the final one may be greater."
    elif if_low < WARNING or gaps:
        detail = "The estimate is not certain: see its range and notes on the structure's page."
    return Signal(name, np.array([day]), np.array([level]), tried[:1], FORCES.get(name, ""), *limits, detail=detail)


def _judged(
    structure: Structure, marks: RaftMarks, states: list[RaftState], of_the_record: list[_Gap], of_the_fit: list[_Gap]
) -> tuple[list[Signal], list[str]]:
    signals, notes, day = [], [], float(marks.rounds.days[-1])
    for name in (name for name in RAFT_LIMITS if any(structure.limits_on(name))):
        estimates = [own for state in states if (own := getattr(state, name.removeprefix("final_")))]
        if not estimates:
            signals.append(Signal.single(name, day, "unknown", None, None))
            notes.append("A limit on the columns' gain needs the frame. Describe it, or take the limit out.")
            continue
        gaps = of_the_record + of_the_fit * (name != "final_tilt")
        signal = _signal(name, day, estimates, structure, gaps)
        signals.append(replace(signal, doubtful=marks.rounds.doubtful[-1:]))
        if signal.verdict == "unknown" and not gaps:
            notes.append("An estimate is inside its limit, but the top of its range is not. Read on, or add marks.")
    return signals, list(dict.fromkeys(notes))


def _analysed(case: Case, structure: Structure, marks: RaftMarks) -> Outcome[RaftResult]:
    now, final, length_m = _fit(marks)
    fits = [now, final] if final else [now]
    last, raft, states = fits[-1], marks.raft, [one.state for one in fits]
    of_the_record = _gaps_in_the_record(marks, now)
    of_the_fit = _gaps_in_the_fit(fits, length_m)
    signals, of_limits = _judged(structure, marks, states, of_the_record, of_the_fit)
    checks = [signal.check for signal in signals] or [Check("limits_set", None, None, "unknown")]
    checks += [gap.check for gap in of_the_record]
    if any(signal.rule != "final_tilt" for signal in signals):
        checks += dict.fromkeys([_misfit(states)[0], *(gap.check for gap in of_the_fit)])
    mesh, gaps = mesh_used(last.ground.solution), of_the_record + of_the_fit
    result = RaftResult(
        name=case.name,
        status=worst(check.verdict for check in checks),
        read_at=case.scope.when(float(marks.rounds.days[-1])),
        now=now.state,
        final=final.state if final else None,
        checks=checks,
        left_out=marks.left_out,
        mesh=mesh,
        is_thick=is_too_thick(raft),
        notes=[
            *(gap.note for gap in gaps),
            *of_limits,
            *cautions(raft, last.effects, mesh),
        ],
        outline_m=[list(ring.coords) for ring in (raft.plan.exterior, *raft.plan.interiors)],
        beams=raft.neighbouring_columns if raft.frame else [],
    )
    return Outcome(result, result.status if signals else None, signals=signals, due_day=case.scope.today + 1)


def _too_few(marks: RaftMarks) -> str:
    if OFF_THE_RAFT in marks.left_out.values():
        return "Fewer than three marks stand on the raft. Check their coordinates against its outline and its origin."
    return "The ground needs three or more marks on the raft, each with a position and recent readings."


def run(case: Case) -> Outcome[RaftResult | Unavailable] | None:
    structure = case.settings
    if not isinstance(structure, Structure) or not (structure.raft or structure.outline or structure.has_raft_limits):
        return None
    verdict: Verdict | None = "unknown" if structure.has_raft_limits else None
    if structure.raft is None or (raft := structure.as_raft()) is None:
        return unknown("Give the raft its thickness and its outline.", verdict)
    if case.is_hurried:
        lasting = [one.level for one in case.open_alarms if one.rule in RAFT_LIMITS and one.level != "watch"]
        return unknown(AWAITING, worst([verdict, *lasting]) if verdict else None)
    marks = RaftMarks(case.scope, structure.raft, raft, case.instruments)
    if len(marks.used) < FEWEST_MARKS:
        return unknown(_too_few(marks), verdict)
    try:
        return _analysed(case, structure, marks)
    except InputError as error:
        return unknown(f"The raft cannot be analysed: {error}.", verdict)


ANALYSIS = Analysis("raft", 1, ("structure",), run)
