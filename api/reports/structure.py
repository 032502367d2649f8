"""A structure's report: its tilt, and what its marks mean for its raft and frame."""

from api.reports.document import Chapter, Sources, chapter, conclusion, for_print, listed, settings_table, signatures
from api.views.blocks import Notes, View
from api.views.raft import cautions, gaining
from api.views.shown import Shown, load_shown, replay
from api.views.subjects import panels
from pipeline.alarms.wording import figure
from pipeline.analyses.analysis import Unavailable
from pipeline.analyses.structure.raft import RaftResult
from pipeline.analyses.structure.tilt import StructureResult
from pipeline.model import clock
from pipeline.model.errors import RefusalError
from pipeline.model.foundations import Structure
from pipeline.store import subjects

METHOD_NOTES = (
    "Tilt is the slope of the plane through the marks. Distortion is the worst differential settlement between "
    "neighbours, over their distance; it includes the tilt.",
    "A mark's rate is the largest difference between its latest reading and any of the last 100 days, divided by "
    "those days.",
    "The raft is a thin, uncracked plate on springs k·β that take no tension (Zhang). The frame is condensed onto its "
    "column bases. k and a smooth β are fitted to the marks today, and again to their forecasts.",
    "Moments are without load factors, and are averaged over about the raft's thickness. The ranges count the marks' "
    "errors and other grounds that fit them; they take the loads and stiffnesses as exact.",
)


def _of_the_raft(view: View, result: RaftResult) -> list[str]:
    last, lines = result.final or result.now, []
    if result.final:
        lines.append(
            view(
                "In the end it should settle by {} mm where least and {} mm where most, "
                "with a tilt of {} and a distortion of {}.",
                *(f"{peak.value:.0f}" for peak in (last.least_settlement_mm, last.greatest_settlement_mm)),
                *(f"{estimate.value:.4f}" for estimate in (last.tilt, last.distortion)),
            )
        )
    moments = (f"{peak.value:.0f}" for peak in (last.sagging_knm_m, last.hogging_knm_m))
    lines.append(view("The raft's greatest moments are {} kN·m/m sagging and {} kN·m/m hogging.", *moments))
    if gainers := [f"{one.name} (+{one.gain_percent:.0f} %)" for one in gaining(last)]:
        lines.append(view("These columns gain load: {}.", listed(view, gainers, 5)))
    return [*lines, *cautions(view, result)]


def _sentences(view: View, shown: Shown) -> list[str]:
    tilt, raft, name = shown.results.structure, shown.results.raft, shown.subject.name
    lines = [
        {
            "ok": view("{} is inside all of its limits.", name),
            "unknown": view("{} cannot be judged yet: a limit or some evidence is lacking.", name),
        }.get(shown.status, view("{} has passed a limit, or is forecast to.", name))
    ]
    for check in (
        check for one in (tilt, raft) if isinstance(one, StructureResult | RaftResult) for check in one.checks
    ):
        if check.verdict in ("warning", "action"):
            measured = view("{}, limit {}.", figure(check.value), figure(check.limit))
            lines.append(f"[{view.status(check.verdict).text}] {view.label(check.name)}: {measured}")
    if isinstance(tilt, StructureResult):
        slope, towards = f"{tilt.tilt:.4f}", view("towards {}°", f"{tilt.bearing_deg:.0f}")
        slope += f" ({towards})" * (float(slope) > 0)
        measures = (view.date(tilt.points.time[-1]), slope, f"{tilt.differential_mm:.1f}")
        lines.append(view("On {} its tilt was {}, and neighbouring marks differed by up to {} mm.", *measures))
        if tilt.settled:
            lines.append(
                f"{view('Has it settled?')} {view(tilt.settled.status.capitalize())}. {view(tilt.settled.reason)}"
            )
    lines += _of_the_raft(view, raft) if isinstance(raft, RaftResult) else []
    return lines + [view(one.reason) for one in (tilt, raft) if isinstance(one, Unavailable)]


def write(sources: Sources) -> None:
    view, connection, report = sources.view, sources.connection, sources.report
    if sources.asked.structure is None:
        raise RefusalError("Name the structure.")
    subject = subjects.get(connection, sources.project.id, "structure", sources.asked.structure)
    [shown] = (
        replay(connection, [subject], clock.to_day(report.end))
        if sources.is_past
        else load_shown(connection, [subject])
    )
    settings = Structure.model_validate(subject.document)
    given = settings.model_dump(mode="json", include={"raft", "frame"}, exclude_none=True)
    report.facts.insert(1, (view("Structure"), subject.name))
    report.subjects = [one.name for one in shown.case.instruments]
    report.chapters = [
        conclusion(sources, _sentences(view, shown)),
        Chapter(view("Assessment"), for_print(panels(view, shown, []))),
        chapter(view("Design values"), settings_table(view, given)),
        chapter(view("Methods"), Notes([view(note) for note in METHOD_NOTES[: None if settings.raft else 2]])),
        signatures(view, view("Prepared by")),
    ]
