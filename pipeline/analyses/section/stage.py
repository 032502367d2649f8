"""Where a section is in its life, its one question, and how high to build it."""

from typing import Literal

from pipeline.analyses.analysis import Analysis, Outcome
from pipeline.analyses.faults.rules import is_in_doubt
from pipeline.analyses.section.unpermitted import unpermitted
from pipeline.evidence.case import Case
from pipeline.evidence.instrument.outlook import Outlook
from pipeline.methods.forecast import Range
from pipeline.model.permits import Unpermitted
from pipeline.model.records import Record, When
from pipeline.model.stages import QUESTIONS, Stage
from pipeline.model.summary import Summary

ROUNDS = 6  # each takes the error of the fill's thickness down about fivefold
ALSO_A_PAUSE = "With no final height, this rest may be a pause between lifts, so both questions are answered."
NO_LOAD = "Nothing records the load, so the stage is not known. Record the fill, or write the stage."


class StagePeriod(Record):
    stage: Stage
    since: When
    is_written: bool
    """By the engineer; else it follows from the load record."""


class BuildHeight(Record):
    """For the road to end at its finished level."""

    finished_level_m: float
    thickness_m: float | None = None
    """Of fill and pavement that stay: the finished level, and the whole settlement."""
    thickness_interval_m: tuple[float, float] | None = None
    level_today_m: float | None = None
    """Of their top if it were all in place today, above the original ground."""
    to_place_m: float | None = None
    """On top of today's fill. Negative is to come off."""
    reason: str | None = None
    """Why there is no answer."""


class StageResult(Record):
    """The `stage` analysis of a section."""

    name: str
    status: Literal["ok", "unknown"]
    reason: str | None
    """Why the stage is not known."""
    stage: Stage | None
    since: When | None
    question: str | None
    asked: list[str]
    """The verdicts that apply: `next_lift`, `unloading`, both or neither."""
    history: list[StagePeriod]
    height_m: float
    final_height_m: float | None
    build_to: BuildHeight | None = None
    unpermitted: list[Unpermitted] = []
    """Changes of the fill that no permit covers, since permits came into use."""
    notes: list[str] = []


def _whole_settlement_mm(outlook: Outlook, staying_kpa: float, most_kpa: float) -> Range | None:
    """Under the load that stays; or what a surcharge that is held to its end presses out, if that is more."""
    staying, pressed = outlook.final_under(staying_kpa), outlook.final_under(max(staying_kpa, most_kpa))
    if staying is None or pressed is None:
        return None
    found = Range(*map(max, staying.final_mm, pressed.primary_mm))
    # The forecast lets the ground stiffen. Until it has been seen to, it may settle in proportion to the load.
    read_kpa = float(outlook.path.load_kpa[outlook.path.days <= outlook.path.known_until_day].max())
    as_read = outlook.final_under(read_kpa)
    in_proportion_mm = as_read.final_mm.median * staying_kpa / read_kpa if as_read else 0.0
    return found._replace(high=max(found.high, in_proportion_mm))


def _build_height(case: Case, level_m: float) -> BuildHeight:
    centre, life, weight_kn_m3 = case.section.centre, case.section.life, case.scope.fill_weight_kn_m3
    lacking = BuildHeight(
        finished_level_m=level_m, reason="It needs a forecast from a sound centre plate under a recorded load."
    )
    if centre is None or centre.outlook is None or is_in_doubt(centre):
        return lacking
    top_m = life.height_m + (life.room_m or 0) * life.is_in("filling")
    thickness_m, settlement_mm = level_m, Range(0, 0, 0)
    for _ in range(ROUNDS):  # more fill settles more
        if (found := _whole_settlement_mm(centre.outlook, thickness_m * weight_kn_m3, top_m * weight_kn_m3)) is None:
            return lacking
        thickness_m, settlement_mm = level_m + found.median / 1000, found
    return BuildHeight(
        finished_level_m=level_m,
        thickness_m=round(thickness_m, 2),
        thickness_interval_m=(
            round(level_m + settlement_mm.low / 1000, 2),
            round(level_m + settlement_mm.high / 1000, 2),
        ),
        level_today_m=round(thickness_m - float(centre.settlement.fitted.values[-1]) / 1000, 2),
        to_place_m=round(thickness_m - life.height_m, 2),
    )


def run(case: Case) -> Outcome[StageResult]:
    life, scope, settings = case.section.life, case.scope, case.scope.section
    history = [
        StagePeriod(stage=one.stage, since=scope.when(one.since_day), is_written=one.is_written) for one in life.periods
    ]
    result = StageResult(
        name=case.name,
        status="ok" if history else "unknown",
        reason=None if history else NO_LOAD,
        stage=history[-1].stage if history else None,
        since=history[-1].since if history else None,
        question=QUESTIONS[history[-1].stage] if history else None,
        asked=list(life.asked),
        history=history,
        height_m=round(life.height_m, 3),
        final_height_m=settings.final_height_m if settings else None,
        notes=[ALSO_A_PAUSE] if life.now and life.now.is_guessed else [],
    )
    if settings and settings.finished_level_m and not life.is_in("service"):
        result.build_to = _build_height(case, settings.finished_level_m)
    summary = Summary(stage=result.stage, stage_since=result.since, height_m=life.height_m if life.phases else None)
    if found := unpermitted(case):
        result.unpermitted = summary.unpermitted = found
    return Outcome(result, summary=summary, due_day=life.next_change_day)


ANALYSIS = Analysis("stage", 1, ("section",), run)
