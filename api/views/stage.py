"""A section's stage, and the answer to that stage's question."""

from dataclasses import replace

from api.views.blocks import Block, Cell, Figures, Notes, Panel, Table, View, number
from api.views.plate import unloading_cell
from pipeline.analyses.section.stage import BuildHeight, StagePeriod, StageResult
from pipeline.model.stages import QUESTIONS, STAGE_TITLES
from pipeline.model.summary import InService, NextLift, Summary


def next_lift_cell(view: View, lift: NextLift | None, href: str | None = None, brief: bool = False) -> Cell:
    if not lift:
        return view.status("unknown", href=href)
    if not lift.applies:
        return view.status("not_asked", None if brief else lift.reason, href)
    today = view("a lift of up to {} m", f"{lift.permitted_m:.2f}") if lift.permitted_m else None
    if lift.status == "yes" and lift.no_edge_watched and not lift.by_waiver:
        return view.status("yes_inside", today, href)
    if lift.status == "yes":
        return view.verdict("yes", lift.by_waiver, today, href)
    return (
        view.status("thinner", today, href) if today else view.status(lift.status, None if brief else lift.reason, href)
    )


def service_cell(view: View, service: InService | None, href: str | None = None) -> Cell:
    if service is None:
        return view.status("unknown", href=href)
    settled = (
        None
        if service.settled_mm is None
        else view("{} of {} mm", f"{service.settled_mm + 0.0:.0f}", f"{service.allowance_mm:.0f}")
    )
    return view.verdict(f"service_{service.status}", service.by_waiver, settled, href)


def stage_cell(view: View, facts: Summary, href: str | None = None) -> Cell:
    if facts.stage is None:
        return Cell("–")
    return Cell(view(STAGE_TITLES[facts.stage]), href=href, order=list(STAGE_TITLES).index(facts.stage))


def answers(view: View, facts: Summary, href: str = "", brief: bool = False) -> list[tuple[str, Cell]]:
    """Each question that is asked, with its answer. Of two, the one that can be acted on comes first."""
    if facts.stage == "service":
        return [(view(QUESTIONS["service"]), service_cell(view, facts.service, f"{href}#service"))]
    question = QUESTIONS["unloaded" if facts.stage == "unloaded" else "filling"]
    lift = (view(question), next_lift_cell(view, facts.next_lift, f"{href}#next-lift", brief))
    unloading = (view(QUESTIONS["holding"]), unloading_cell(view, facts.unloading, f"{href}#unloading"))
    if facts.next_lift and not facts.next_lift.applies:
        return [unloading]
    if facts.stage in ("filling", "unloaded"):
        return [lift]
    return [unloading, lift] if facts.unloading and facts.unloading.status == "ready" else [lift, unloading]


def answer_cell(view: View, facts: Summary, href: str) -> Cell:
    """For a list of sections. A second answer stands under the first."""
    (_, first), *others = answers(view, facts, href, brief=True)
    is_lift_first = first.href == f"{href}#next-lift"
    second = [view("{}: {}", view("Unloading" if is_lift_first else "Next lift"), cell.text) for _, cell in others]
    return replace(first, detail="\n".join(second) or None)


def history_table(view: View, history: list[StagePeriod]) -> Table:
    ends = [*(view.date(one.since) for one in history[1:]), "–"]
    rows = [
        [
            view(STAGE_TITLES[one.stage]),
            view.date(one.since),
            end,
            view("The engineer" if one.is_written else "The load record"),
        ]
        for one, end in zip(history, ends, strict=False)
    ]
    return Table([view("Stage"), view("From"), view("To"), view("Known from")], rows)


def _build_blocks(view: View, build: BuildHeight) -> list[Block]:
    level = f"{build.finished_level_m:.2f}"
    if build.thickness_interval_m is None or build.to_place_m is None:
        unknown = view("How high to build for a finished level of {} m is not known yet.", level)
        return [Notes([f"{unknown} {view(build.reason or '')}"])]
    span = view("{} to {}", *(f"{edge_m:.2f}" for edge_m in build.thickness_interval_m))
    figures = [
        (view("Finished level"), number(build.finished_level_m, 2, "m", detail=view("above the original ground"))),
        (view("Thickness that must stay"), number(build.thickness_m, 2, "m", detail=span)),
        (
            view("Its top, if built today"),
            number(build.level_today_m, 2, "m", detail=view("above the original ground")),
        ),
        (view("Still to place" if build.to_place_m >= 0 else "To take off"), number(abs(build.to_place_m), 2, "m")),
    ]
    return [Figures(figures)]


def stage_panels(view: View, result: object) -> list[Panel]:
    if not isinstance(result, StageResult):
        return []
    notes = Notes([view(note) for note in (result.reason, *result.notes) if note])
    stages = Panel(view("Stages"), [history_table(view, result.history), notes], "stages")
    return [
        *([Panel(view("How high to build"), _build_blocks(view, result.build_to), "build")] if result.build_to else []),
        stages,
    ]
