"""A cross-section, and sections side by side."""

from api.views.blocks import Block, Cell, Chart, Figures, Notes, Panel, Table, Trace, View, number, series_colour
from api.views.instrument import layers_panel, profile_chart
from api.views.plate import MET, settlement_chart, unloading_cell
from api.views.stability import safety_panel, stability_panel
from pipeline.analyses.case import Case
from pipeline.model.base import Json

Member = tuple[Case, dict[str, Json]]  # an instrument with its results


def next_lift_cell(_: View, lift: Json | None, href: str | None = None, brief: bool = False) -> Cell:
    if not lift:
        return _.status("unknown", href=href)
    if lift["status"] == "yes":
        return _.status("yes", _("up to {} m", f"{lift['allowable_m']:.2f}"), href)
    return _.status(lift["status"], None if brief else lift["reason"], href)


def verdict_table(_: View, sections: list[Json]) -> Table:
    rows = []
    for section in sections:
        href, facts = _.link("section", section["name"]), section["summary"]
        rows.append(
            [
                Cell(section["name"], href=href),
                _.status(facts.get("stability", "unknown"), href=f"{href}#stability"),
                next_lift_cell(_, facts.get("next_lift"), f"{href}#safety", brief=True),
                unloading_cell(_, facts.get("unloading"), f"{href}#unloading"),
                number(facts.get("factor_of_safety"), 2, href=f"{href}#safety"),
                number(facts.get("settlement_mm"), href=href),
                number(facts.get("consolidation"), scale=100, href=href),
                number(facts.get("lateral_mm"), href=f"{href}#stability"),
            ]
        )
    header = [
        _("Section"),
        _("Stability"),
        _("Next lift"),
        _("Unloading"),
        _("Factor of safety"),
        _.label("settlement_mm"),
        "U (%)",
        _.label("lateral_mm"),
    ]
    return Table(header, rows)


def chainage_chart(_: View, sections: list[Json]) -> Chart | None:
    placed = sorted(
        (section for section in sections if section["chainage_m"] is not None),
        key=lambda section: section["chainage_m"],
    )
    x, names = [section["chainage_m"] for section in placed], [section["name"] for section in placed]
    traces = [
        Trace(
            _(name),
            x,
            [section["summary"].get(figure) for section in placed],
            style,
            colour,
            labels=names,
            links=[_.link("section", section) for section in names],
        )
        for name, figure, style, colour in (
            ("Settled", "settlement_mm", "joined", "ink"),
            ("Final, classical", "final_mm", "joined", "teal"),
            ("Final, forecast", "forecast_mm", "joined", "blue"),
        )
    ]
    return (
        Chart(_("Profile along the chainage"), _.label("chainage_m"), _.label("settlement_mm"), traces, y_down=True)
        if placed
        else None
    )


def comparison_charts(_: View, stabilities: list[Json]) -> list[Block]:
    """Each section's first paired toe, on days since its own start."""
    curves = [
        (result["name"], toe["points"])
        for result in stabilities
        for toe in [toe for toe in result.get("toes", []) if "points" in toe][:1]
    ]
    charts: list[Block] = []
    for quantity in ("settlement_mm", "lateral_mm") if curves else ():
        traces = [
            Trace(
                name,
                [(_.local(time) - _.local(points["time"][0])).total_seconds() / 86400 for time in points["time"]],
                points[quantity],
                "line",
                series_colour(at),
            )
            for at, (name, points) in enumerate(curves)
        ]
        charts.append(
            Chart(
                _.label(quantity),
                _("Days since the first reading"),
                _.label(quantity),
                traces,
                y_down=quantity == "settlement_mm",
            )
        )
    return charts


def _strength_panel(_: View, result: Json) -> Panel:
    layers = result.get("layers", [])
    rows, traces = [], []
    for at, layer in enumerate(layers):
        for stage in sorted(layer["stages"] + layer["field_checks"], key=lambda stage: stage["time"]):
            measured = number(stage.get("su_kpa"), 1, detail=stage.get("instrument"))
            predicted = [number(stage[f"{method}_method_kpa"], 1) for method in ("ratio", "effective_stress")]
            rows.append(
                [
                    layer["name"],
                    _.date(stage["time"]),
                    number(stage["load_kpa"]),
                    number(
                        stage["consolidation"],
                        scale=100,
                        detail=_.label(stage["source"]) if stage["load_kpa"] else None,
                    ),
                    *predicted,
                    measured,
                ]
            )
        loads = [0, *(stage["load_kpa"] for stage in layer["stages"])]
        for method, style in (("effective_stress", "line"), ("ratio", "dashed")):
            values = [stage[f"{method}_method_kpa"] for stage in layer["stages"]]
            if any(values):
                traces.append(
                    Trace(
                        f"{layer['name']}, {_.label(f'{method}_method')}",
                        loads,
                        [layer["initial_kpa"], *values],
                        style,
                        series_colour(at),
                    )
                )
        if checks := layer["field_checks"]:
            traces.append(
                Trace(
                    f"{layer['name']}, {_('Measured')}",
                    [check["load_kpa"] for check in checks],
                    [check["su_kpa"] for check in checks],
                    "points",
                    series_colour(at),
                )
            )
    header = [
        _("Layer"),
        _("Date"),
        _.label("load_kpa"),
        "U (%)",
        _.label("ratio_method_kpa"),
        _.label("effective_stress_method_kpa"),
        _.label("measured_kpa"),
    ]
    blocks: list[Block] = [
        Table(header, rows),
        Chart(_("Strength gain"), _.label("load_kpa"), _.label("su_kpa"), traces),
    ]
    return Panel(_("Strength"), blocks if layers else [Notes([_(result["reason"])])], "strength")


def _unloading_panel(_: View, result: Json) -> Panel:
    plates = result.get("plates", [])
    checks = [{**check, "instrument": plate["name"]} for plate in plates for check in plate["checks"]]
    return Panel(
        _("Unloading"),
        [
            _.checks(checks, words=MET),
            Notes([f"{plate['name']}: {_(plate['reason'])}" for plate in plates if plate["reason"]]),
        ],
        "unloading",
    )


def panels(_: View, results: dict[str, Json], summary: Json, members: list[Member]) -> list[Panel]:
    centre = next(
        (
            (case, own)
            for case, own in members
            if case.name == summary.get("centre_plate") and "window" in own.get("settlement", {})
        ),
        None,
    )
    plate_link = _.link("instrument", centre[0].name) if centre else None
    figures = [
        (_("Stability"), _.status(summary.get("stability", "unknown"), href="#stability")),
        (_("Next lift"), next_lift_cell(_, summary.get("next_lift"), "#safety")),
        (_("Unloading"), unloading_cell(_, summary.get("unloading"), "#unloading")),
        (_("Factor of safety"), number(summary.get("factor_of_safety"), 2, href="#safety")),
        (
            _("Settlement"),
            number(summary.get("settlement_mm"), unit="mm", detail=summary.get("centre_plate"), href=plate_link),
        ),
        (
            _("Consolidation"),
            number(summary.get("consolidation"), unit="%", scale=100, href=plate_link and f"{plate_link}#fits"),
        ),
    ]
    chart = (
        [settlement_chart(_, centre[0], centre[1]["settlement"])] if centre and len(centre[0].gauge.settlement) else []
    )
    found = [Panel(_("Verdicts"), [Figures(figures), *chart])]
    if "stability" in results:
        panel = stability_panel(
            _,
            results["stability"],
            [
                own["monitoring"]
                for case, own in members
                if "monitoring" in own and case.gauge.settings.kind != "deep_marker"
            ],
        )
        profiles = [
            profile_chart(_, own["inclinometer"], "cumulative_toe_mm", "Cumulative, towards the toe")
            for _case, own in members
            if own.get("inclinometer", {}).get("surveys")
        ]
        found.append(Panel(panel.title, [*panel.blocks, *profiles], panel.anchor))
    builders = {
        "safety": safety_panel,
        "unloading": _unloading_panel,
        "layers": layers_panel,
        "strength": _strength_panel,
    }
    return found + [build(_, results[name]) for name, build in builders.items() if name in results]
