"""A section's factor of safety, and a plan for filling it."""

from api.views.blocks import Block, Cell, Chart, Figures, Notes, Panel, Table, Trace, View, number, result_panel
from api.views.cross_section import section_chart, slip_name
from pipeline.analyses.registry import Results
from pipeline.analyses.section.filling_plan import FillingPlan
from pipeline.analyses.section.safety import NoFactorResult, SafetyResult
from pipeline.analyses.section.slips import Sensitivity

LIN = (
    "Lin's method counts only 60 % of the fill's cohesion and 30 % of its friction, as a fill may crack before soft "
    "clay has taken its full load. It also leaves out the forces between slices, and so mostly gives less."
)


def _how_sure(view: View, own: Sensitivity) -> list[str]:
    lines = [view("With {} 20 % weaker, gain included, the factor is {}.", own.layer, f"{own.factor_if_weaker:.2f}")]
    if own.share_at_failure is None:
        lines.append(view("No strength of that layer alone brings it to 1."))
    else:
        lines.append(view("It is 1 at {} % of that layer's strength.", f"{100 * own.share_at_failure:.0f}"))
    if own.su_at_failure_kpa is not None:
        lines.append(
            view("That is {} kPa before filling, in place of {}.", f"{own.su_at_failure_kpa:.1f}", f"{own.su_kpa:.1f}")
        )
    if own.telling_layer:
        weaker = f"{own.factor_if_that_is_weaker:.2f}"
        lines.append(view("It hangs more on {}: with that 20 % weaker, it is {}.", own.telling_layer, weaker))
    return [" ".join(lines)]


def _slip_blocks(view: View, result: SafetyResult) -> list[Block]:
    if result.drawing is None:
        return []
    governing = next((one for one in result.slips if one.factor_of_safety == result.factor_of_safety), None)
    is_even = len(set(result.by_side.values())) < len(result.by_side)
    rows = [
        [
            slip_name(view, one),
            view("Either") if is_even else view.label(one.side),
            number(one.factor_of_safety, 2),
            view("It governs") if one is governing else "",
        ]
        for one in result.slips
    ]
    if result.bearing:
        remark = view("It governs") if result.bearing == result.factor_of_safety else ""
        rows.append([view("The reinforced fill, bearing as a whole"), "–", number(result.bearing, 2), remark])
    sides = [view("{}: {}.", view.label(side), f"{factor:.2f}") for side, factor in sorted(result.by_side.items())]
    return [
        section_chart(view, view("Critical slips today"), result.drawing, result.slips, governing),
        Table([view("Slip"), view("Side"), view("Factor of safety"), view("Remarks")], rows),
        Notes(
            [" ".join(sides)] * (not is_even) + (_how_sure(view, result.sensitivity) if result.sensitivity else []),
            True,
        ),
        Notes([view(LIN)]),
    ]


def plan_blocks(view: View, plan: FillingPlan) -> list[Block]:
    rows = [
        [view.date(lift.time), number(lift.lift_m, 2), number(lift.height_m, 2), number(lift.factor_of_safety, 2)]
        for lift in plan.lifts
    ]
    ending = (
        view("The last lift goes on {}.", view.date(plan.finished))
        if plan.finished
        else view("That height is out of reach.")
    )
    header = [view("Date"), view.label("lift_m"), view.label("height_m"), view("Factor of safety then")]
    times = [time for time in view.axis([lift.time for lift in plan.lifts]) for _ in range(2)]
    heights_m = [height_m for lift in plan.lifts for height_m in (lift.height_m - lift.lift_m, lift.height_m)]
    chart = Chart(
        view("Filling plan"),
        view("Date"),
        view.label("height_m"),
        [Trace("", times, heights_m, "line", "fill")],
        "time",
        wide=True,
    )
    return [Notes([ending, *map(view, plan.notes)], is_text=True), Table(header, rows), *[chart] * (len(rows) > 1)]


def safety_panels(view: View, results: Results) -> list[Panel]:
    return result_panel(view, view("Factor of safety"), results.safety, _safety, "safety")


def _safety(view: View, result: SafetyResult | NoFactorResult) -> list[Block]:
    if isinstance(result, NoFactorResult):
        return [Notes([view(result.reason)])]
    figures = [
        (view("Factor of safety"), number(result.factor_of_safety, 2, detail=view.label(result.method))),
        (view("Fill height"), number(result.height_m, 2, "m")),
        (
            view("Lift that the factor allows"),
            number(result.allowable_lift_m, 2, "m", detail=view("at a factor of {}", f"{result.required:g}")),
        ),
    ]
    if planned := result.planned:
        earliest = view.date(planned.earliest) if planned.earliest else view("Not within two years")
        figures.append(
            (
                view("Earliest date for {} m", f"{planned.lift_m:g}"),
                Cell(earliest, detail=view("by the factor of safety alone")),
            )
        )
    rows = [[view.date(lift.time), number(lift.height_m, 2), number(lift.factor_of_safety, 2)] for lift in result.lifts]
    sources = Notes(
        [
            view("Consolidation taken from")
            + ": "
            + "; ".join(f"{layer.name}, {view.label(layer.source)}" for layer in result.layers)
        ]
    )
    blocks: list[Block] = [
        Figures(figures),
        *_slip_blocks(view, result),
    ]
    records = [
        [view(source.name), view.date(source.time), number(source.height_m, 2)] for source in result.load_sources
    ]
    return [
        *blocks,
        Notes([view(note) for note in result.notes]),
        Table([view("Lift finished"), view.label("height_m"), view("Factor of safety then")], rows),
        Table(
            [view("Record of the fill"), view("Last entry"), view.label("height_m")],
            records if len(records) > 1 else [],
        ),
        sources,
    ]
