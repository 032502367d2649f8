"""Several instruments in one chart, with a lane for each quantity."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from api.views.blocks import Block, Chart, Lane, Notes, Trace, View, series_colour
from api.views.plate_charts import load_trace, predicted_traces
from api.views.rain import daily_bars, measures_rain
from pipeline.evidence.instrument.facts import InstrumentEvidence, active
from pipeline.evidence.section.facts import SectionEvidence
from pipeline.methods.thinning import keep_extremes
from pipeline.model.charts import ChartChoice
from pipeline.model.instrument_kinds import Watches
from pipeline.model.quantities import OTHER_QUANTITY
from pipeline.store.records import ALL_TIME, Span

POINTS = 400  # of one line
MOST_IN_A_LANE = 12
Drawn = tuple[InstrumentEvidence, str]  # with its measure


def axis_label(view: View, instrument: InstrumentEvidence, measure: str) -> str:
    if measure != OTHER_QUANTITY:
        return view.label(measure)
    words = view("Rain") if measures_rain(instrument) else view("Value")
    return f"{words} ({unit})" if (unit := instrument.settings.unit) else words


def _trace(view: View, one: Drawn, span: Span, against_fill: bool) -> Trace | None:
    instrument, measure = one
    if measure == OTHER_QUANTITY and measures_rain(instrument) and not against_fill:
        return daily_bars(view, instrument, span)
    series = instrument.with_extremes(measure).past
    inside = np.flatnonzero((series.days >= span[0]) & (series.days <= span[1]))
    load = instrument.place.load if instrument.watches(Watches.SETTLEMENT) else instrument.load
    if not len(inside) or (against_fill and load is None):
        return None
    shown = inside[keep_extremes(series.values[inside], POINTS)]
    days, values, style = series.days[shown], series.values[shown].tolist(), "joined" if len(shown) < 60 else "line"
    if against_fill and load:
        return Trace(
            instrument.name, (load.fill_at(days) / instrument.scope.fill_weight_kn_m3).round(3).tolist(), values, style
        )
    return Trace(instrument.name, view.axis(days.tolist()), values, style)


def _fill_lane(view: View, drawn: Sequence[Drawn], span: Span) -> tuple[Trace, str] | None:
    """Where they all stand under one fill."""
    loaded = [one for one, _ in drawn if one.neighbourhood.load]
    if not loaded or len({one.settings.section or one.name for one in loaded}) > 1:
        return None
    last_day = min(max(float(one.gauge.reading_days.max(initial=0)) for one, _ in drawn), span[1])
    if (load := loaded[0].neighbourhood.load) is None:
        return None
    trace, label = load_trace(view, loaded[0], load, last_day)
    days = np.array([view.day(datetime.fromisoformat(str(time)).replace(tzinfo=view.zone)) for time in trace.x])
    kept = np.unique(np.clip(days, span[0], last_day))
    return replace(trace, x=view.axis(kept.tolist()), y=np.interp(kept, days, np.array(trace.y, float)).tolist()), label


def _by_axis(view: View, drawn: Sequence[Drawn], span: Span, against_fill: bool) -> dict[str, list[Trace]]:
    lanes: dict[str, list[Trace]] = {}
    for one in drawn:
        if trace := _trace(view, one, span, against_fill):
            lane = lanes.setdefault(axis_label(view, *one), [])
            lane.append(replace(trace, colour=series_colour(sum(map(len, lanes.values())))))
    return lanes


def together(
    view: View, title: str, drawn: Sequence[Drawn], span: Span = ALL_TIME, against_fill: bool = False
) -> Chart | None:
    """None where there is nothing to draw."""
    if not (lanes := _by_axis(view, drawn, span, against_fill)):
        return None
    settlement, plates = view.label("settlement_mm"), [one for one, measure in drawn if measure == "settlement_mm"]
    if settlement in lanes and not against_fill and span[0] == -np.inf:
        last_day = min(plates[0].scope.today, span[1])
        lanes[settlement] += [trace for one in plates for trace in predicted_traces(view, one, last_day)][:1]
    above = [Lane(label, 1.6 if label == settlement else 1, label == settlement) for label in lanes]
    stacked = list(lanes.values())
    if not against_fill and (fill := _fill_lane(view, drawn, span)):
        above, stacked = [Lane(fill[1], 0.6), *above], [[fill[0]], *stacked]
    main = above.pop()
    above = [replace(lane, height=lane.height / main.height) for lane in above]
    traces = [replace(trace, lane=at if at < len(above) else None) for at, own in enumerate(stacked) for trace in own]
    x_label = view.label("fill_m") if against_fill else view("Date")
    return Chart(
        title, x_label, main.label, traces, "linear" if against_fill else "time", main.y_down, above, wide=True
    )


def section_chart(view: View, name: str, section: SectionEvidence, rain: Sequence[InstrumentEvidence]) -> Chart | None:
    """The fill, its plates, toes and pore pressures, and the rain. Of a zone, the first few of each."""
    others = active(section.members, Watches.OTHER)
    lanes = [
        [(one, "settlement_mm") for one in active(section.members, Watches.SURFACE)],
        [(one, "lateral_mm") for one in section.toes],
        [(one, one.main_measure) for one in active(section.members, Watches.PORE_PRESSURE)],
        [(one, OTHER_QUANTITY) for one in [one for one in others if measures_rain(one)] or rain],
    ]
    drawn = [one for lane in lanes for one in lane[:MOST_IN_A_LANE]]
    return together(view, view("Fill and readings, {}", name), drawn) if any(lanes[:-1]) else None


def chosen_blocks(
    view: View, title: str, choice: ChartChoice, found: Sequence[InstrumentEvidence], span: Span
) -> list[Block]:
    drawn = [(one, choice.quantity or one.main_measure) for one in found]
    chart = together(view, title, drawn, span, choice.against == "fill")
    shown = {trace.name for trace in chart.traces} if chart else set()
    lacking = ", ".join(one.name for one in found if one.name not in shown)
    notes = [view("Not drawn, for lack of such readings or of a record of the fill: {}.", lacking)] * bool(lacking)
    return [*([chart] if chart else []), Notes(notes)]
