"""All the sections of a job: as a strip, as a table, and as profiles along and across the line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from api import line
from api.line import Line
from api.overview import Lack
from api.schedule import DueReading
from api.views.blocks import Block, Cell, Chart, Notes, Panel, Table, Trace, View, date_cell, number, series_colour
from api.views.conditions import VERDICT_TITLES
from api.views.stage import answer_cell, stage_cell
from pipeline.model.places import written_chainage
from pipeline.store.subjects import Standing

NAMES_LISTED = 4


@dataclass(frozen=True)
class StripColumn:
    name: str
    href: str
    stage: str
    verdicts: tuple[Cell, Cell]  # the answer to its stage's question, and stability


def chainage_words(chainage_m: float | None) -> str:
    return "–" if chainage_m is None else written_chainage(chainage_m) if chainage_m >= 0 else f"{chainage_m:g}"


def _verdicts(view: View, section: Standing) -> tuple[Cell, Cell]:
    facts, href = section.summary, view.link("section", section.subject.name)
    return answer_cell(view, facts, href), view.status(facts.stability or "unknown", href=f"{href}#stability")


def strip(view: View, sections: Sequence[Standing]) -> list[StripColumn]:
    return [
        StripColumn(
            one.subject.name,
            view.link("section", one.subject.name),
            stage_cell(view, one.summary).text,
            _verdicts(view, one),
        )
        for one in sections
    ]


def section_table(view: View, sections: Sequence[Standing]) -> Table:
    """One line for each. A figure's range is on the section's own page."""
    rows = []
    for section in sections:
        facts, name = section.summary, section.subject.name
        rows.append(
            [
                Cell(name, href=view.link("section", name), order=section.subject.chainage_m),
                stage_cell(view, facts),
                *_verdicts(view, section),
                number(facts.next_lift.permitted_m or None if facts.next_lift else None, 2),
                date_cell(view, facts.unloading.expected if facts.unloading else None),
                number(facts.height_m, 2),
                number(facts.factor_of_safety, 2),
                number(facts.settlement_mm),
                number(facts.rate_mm_day, 2),
                number(facts.residual_mm),
                number(facts.headline.consolidation if facts.headline else None, scale=100),
                number(facts.lateral_mm),
                date_cell(view, facts.read_at),
            ]
        )
    verdicts = [view("Section"), view("Stage"), view("Verdict"), view("Stability")]
    verdicts += [view("Lift today (m)"), view("Expected ready")]
    figures = map(view.label, ("fill_m", "factor_of_safety", "settlement_mm", "latest_rate_mm_day", "to_come_mm"))
    return Table([*verdicts, *figures, "U (%)", view.label("lateral_mm"), view("Last read")], rows, is_sortable=True)


def _some(view: View, names: list[str]) -> str:
    more = f" {view('And {} more.', len(names) - NAMES_LISTED)}" if len(names) > NAMES_LISTED else ""
    return ", ".join(names[:NAMES_LISTED]) + "." * bool(more) + more


def due_table(view: View, due: Sequence[DueReading]) -> Table:
    """One line for each section and status."""
    groups: dict[tuple[str, str], list[DueReading]] = {}
    for one in due:
        groups.setdefault((one.section or "", one.status), []).append(one)
    rows = [
        [
            Cell(section, href=view.link("section", section)),
            view.status(status),
            date_cell(view, own[0].due_at),
            ", ".join(one.instrument for one in own),
        ]
        for (section, status), own in groups.items()
    ]
    return Table([view("Section"), view("Status"), view("Due since"), view("Instruments")], rows)


def lack_table(view: View, lacks: list[Lack]) -> Table:
    rows = [
        [
            Cell(view(lack.text), detail=_some(view, lack.instruments) or None),
            ", ".join(view(VERDICT_TITLES[verdict]) for verdict in lack.verdicts),
            Cell(_some(view, lack.sections), href=view.link("section", lack.sections[0])),
        ]
        for lack in lacks
    ]
    return Table([view("What is missing"), view("Verdict"), view("Sections")], rows)


def _settlement_traces(view: View, own: Line, kind: str, colours: tuple[str, str]) -> list[Trace]:
    """A station with no value breaks the line."""
    x, names = [one.position_m for one in own.stations], [one.name for one in own.stations]
    shared = Trace("", x, [], "joined", labels=names, links=[view.link(kind, name) for name in names])
    settled, final = [one.settlement_mm for one in own.stations], [one.final_mm for one in own.stations]
    return [
        replace(shared, name=f"{view('Settled')} {own.name}".strip(), y=settled, colour=colours[0]),
        replace(shared, name=f"{view('Final settlement')} {own.name}".strip(), y=final, colour=colours[1]),
    ]


def _differential_table(view: View, lines: list[Line]) -> Table:
    rows = [
        [
            " – ".join(one.between),
            number(one.distance_m),
            number(one.settlement_mm),
            number(one.gradient_percent, 3),
            number(one.residual_mm),
            number(one.residual_gradient_percent, 3),
        ]
        for own in lines
        for one in own.differentials
    ]
    header = [view("Between"), view.label("distance_m"), view.label("differential_mm"), view("Change of grade (%)")]
    header += [view("Differential still to come (mm)"), view("Change of grade still to come (%)")]
    return Table(header, rows, view("Differential settlement between neighbours"), is_sortable=True)


def _differential_traces(view: View, own: Line, colours: tuple[str, str]) -> list[Trace]:
    x, pairs = [one.middle_m for one in own.differentials], [" – ".join(one.between) for one in own.differentials]
    settled, to_come = [one.settlement_mm for one in own.differentials], [one.residual_mm for one in own.differentials]
    return [
        Trace(f"{view('So far')} {own.name}".strip(), x, settled, "joined", colours[0], labels=pairs),
        Trace(f"{view('Still to come')} {own.name}".strip(), x, to_come, "joined", colours[1], labels=pairs),
    ]


def along_blocks(view: View, sections: list[Standing]) -> list[Block]:
    if not (lines := line.along(sections)):
        return []
    coloured = [(own, (series_colour(2 * at + 5), series_colour(2 * at))) for at, own in enumerate(lines)]
    settlement = [trace for own, colours in coloured for trace in _settlement_traces(view, own, "section", colours)]
    differential = [trace for own, colours in coloured for trace in _differential_traces(view, own, colours)]
    chart = Chart(
        view("Profile along the chainage"), view("Chainage"), view.label("settlement_mm"), settlement, "chainage"
    )
    title, label = view("Differential settlement between neighbours"), view.label("differential_mm")
    unplaced = [one.subject.name for one in sections if one.subject.chainage_m is None]
    return [
        replace(chart, y_down=True, wide=True),
        *([replace(chart, title=title, y_label=label, traces=differential, wide=True)] if differential[0].x else []),
        _differential_table(view, lines),
        Notes([view("Not drawn, for lack of a chainage: {}", _some(view, unplaced))] if unplaced else []),
    ]


def across_panels(view: View, members: Sequence[Standing]) -> list[Panel]:
    own = line.across(list(members))
    if not own.differentials:
        return []
    traces = _settlement_traces(view, own, "instrument", ("ink", "blue"))
    chart = Chart(
        view("Settlement by offset"), view.label("offset_m"), view.label("settlement_mm"), traces, y_down=True
    )
    table = replace(_differential_table(view, [own]), folded_as=None, is_sortable=False)
    return [Panel(view("Profile across the line"), [replace(chart, wide=True, in_reports=False), table], "across")]
