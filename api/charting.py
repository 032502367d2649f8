"""The instruments that a chart or a table of series asks for."""

import math
from collections.abc import Sequence
from datetime import datetime

from api.views.blocks import Block, View
from api.views.rain import is_a_rain_gauge
from api.views.together import chosen_blocks
from pipeline.evidence.instrument.facts import InstrumentEvidence
from pipeline.jobs.cases import cases_in_batches
from pipeline.model import clock
from pipeline.model.charts import ChartChoice
from pipeline.model.instrument_kinds import Watches, kinds_watching
from pipeline.store import subjects
from pipeline.store.database import Connection
from pipeline.store.projects import StoredProject
from pipeline.store.records import Span
from pipeline.store.subjects import Subject

LONGEST_RAW_DAYS = 60  # a chart of a longer time draws a logger's old days by their extremes
MOST_RAIN_GAUGES = 2


def span_of(project: StoredProject, start: datetime | None, until: datetime | None) -> Span:
    first_day = clock.to_day(start, project.zone) if start else -math.inf
    return first_day, clock.to_day(clock.last_moment(until, project.zone)) if until else math.inf


def named(connection: Connection, project_id: int, names: Sequence[str]) -> list[Subject]:
    """Those that exist, in that order. An earlier name still finds its instrument."""
    found = subjects.instruments_spelt(connection, project_id, names)
    return list({found[name].id: found[name] for name in names if name in found}.values())


def chart_blocks(
    view: View,
    connection: Connection,
    project: StoredProject,
    title: str,
    choice: ChartChoice,
    last_day: float = math.inf,
) -> list[Block]:
    first_day, until_day = span_of(project, choice.start, choice.until)
    span, wanted = (first_day, min(until_day, last_day)), named(connection, project.id, choice.instruments)
    is_short = min(span[1], clock.to_day(clock.now())) - first_day <= LONGEST_RAW_DAYS
    cases = cases_in_batches(connection, wanted, raw=span if is_short else None)
    return chosen_blocks(view, title, choice, [case.instrument for case in cases], span)


def rain_gauges(connection: Connection, project_id: int) -> list[InstrumentEvidence]:
    """Those that are in no section, and so serve them all."""
    loose = subjects.in_no_group(connection, project_id, kinds_watching(Watches.OTHER))
    wanted = [
        one
        for one in loose
        if is_a_rain_gauge(one.name, one.settings.get("description", ""), *one.settings.get("aliases", []))
    ]
    return [case.instrument for case in cases_in_batches(connection, wanted[:MOST_RAIN_GAUGES])]
