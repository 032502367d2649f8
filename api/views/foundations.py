"""Load tests, composite foundations and structures."""

from itertools import groupby

from api.views.blocks import (
    Block,
    Cell,
    Chart,
    Figures,
    Notes,
    Panel,
    Table,
    Trace,
    View,
    level_line,
    number,
    series_colour,
)
from pipeline.model.base import Json

PICKS = ("characteristic", "automatic", "ultimate", "davisson", "chin", "decourt", "hansen")


def _pick_rows(_: View, result: Json, names: tuple[str, ...]) -> list[list[Cell | str]]:
    rows: list[list[Cell | str]] = []
    for name in (name for name in names if name in result):
        pick = result[name]
        marks = [
            _(text) for flag, text in (("lower_bound", "Lower bound"), ("extrapolated", "Extrapolated")) if pick[flag]
        ]
        rows.append(
            [_.label(name), number(pick["value"]), _(pick["rule"] or ""), " ".join([*marks, _(pick["reason"] or "")])]
        )
    return rows


def _test_charts(_: View, record: Json) -> list[Block]:
    load_label = f"{_('Load')} ({record['load_unit']})"
    charts: list[Block] = [
        Chart(
            _("Q-s curve"),
            load_label,
            _.label("settlement_mm"),
            [Trace("", record["load"], record["settlement_mm"], "joined")],
            y_down=True,
        )
    ]
    steps = [
        (load, list(rows))
        for load, rows in groupby(
            zip(record["load"], record["minutes"] or (), record["settlement_mm"], strict=False), key=lambda row: row[0]
        )
    ]
    timed = [(load, [row for row in rows if row[1] > 0]) for load, rows in steps if len(rows) > 1][:24]
    if timed:
        traces = [
            Trace(
                f"{load:g} {record['load_unit']}",
                [row[1] for row in rows],
                [row[2] for row in rows],
                "joined",
                series_colour(at),
            )
            for at, (load, rows) in enumerate(timed)
        ]
        charts.append(Chart(_("s-log t curves"), _("Time (min)"), _.label("settlement_mm"), traces, "log", True))
    return charts


def _transfer_panel(_: View, result: Json) -> Panel:
    if result["status"] != "ok":
        return Panel(_("Load transfer"), [Notes([_(result["reason"])])])
    head = [
        Trace(_("Predicted"), result["curve_load_kn"], result["curve_head_mm"], "line", "blue"),
        Trace(_("Measured"), result["load_kn"], result["measured_head_mm"], "points"),
    ]
    friction = [
        Trace(
            f"{curve['top_m']:g}–{curve['bottom_m']:g} m",
            curve["movement_mm"],
            curve["stress_kpa"],
            "joined",
            series_colour(at),
        )
        for at, curve in enumerate(result["shaft"])
    ]
    forces = []
    depths = [0, *result["depth_m"]]
    for at in range(0, len(result["load_kn"]), max(len(result["load_kn"]) // 4, 1)):
        load, predicted = result["load_kn"][at], result["predicted_forces_kn"][at]
        forces.append(Trace(_("Measured") * (at == 0), [load, *result["measured_forces_kn"][at]], depths, "points"))
        forces += [Trace(_("Predicted") * (at == 0), [load, *predicted], depths, "line", "blue")] if predicted else []
    return Panel(
        _("Load transfer"),
        [
            Chart(_("Head settlement"), _.label("load_kn"), _.label("settlement_mm"), head, y_down=True),
            Chart(_("Axial force"), _.label("force_kn"), _.label("depth_m"), forces, y_down=True),
            Chart(_("Shaft friction"), _.label("movement_mm"), _.label("friction_kpa"), friction),
        ],
    )


def load_test_panels(_: View, results: dict[str, Json]) -> list[Panel]:
    result = results.get("load_test", {})
    blocks: list[Block] = [Notes([_(result["reason"])] if "reason" in result else [])]
    if "unit" in result:
        blocks.append(
            Table(
                [_("Result"), f"{_('Value')} ({result['unit']})", _("Rule"), _("Remarks")], _pick_rows(_, result, PICKS)
            )
        )
        blocks.append(
            Notes(
                [_("Deformation modulus E0 = {} MPa.", f"{result['modulus_kpa'] / 1000:.1f}")]
                if result.get("modulus_kpa")
                else []
            )
        )
        blocks += _test_charts(_, result["record"]) if "record" in result else []
    return [
        Panel(_("Capacity"), blocks),
        *([_transfer_panel(_, results["load_transfer"])] if "load_transfer" in results else []),
    ]


def beta_panel(_: View, result: Json) -> Panel:
    tests = result.get("tests", [])
    valued = [test for test in tests if test["beta"] is not None]
    blocks: list[Block] = []
    if valued:
        figures = [
            (_("Mean β"), number(result["mean"], 3, detail=_("{} tests", result["count"]))),
            (_("Range"), Cell(f"{result['lowest']:.3f}–{result['highest']:.3f}")),
            (_("Suggested for design"), number(result["suggested"], 2, detail=_(result["basis"]))),
            (_("Largest error with β = 1"), number(result["largest_error_at_beta_1"], 1, "%", 100)),
        ]
        names = [test["test"] for test in valued]
        traces = [
            Trace("β", names, [test["beta"] for test in valued], "points", "blue"),
            level_line(_("Mean"), names, result["mean"], "grey"),
        ]
        traces += [
            level_line(_("Usual range") * (at == 0), names, edge, "warning")
            for at, edge in enumerate(valued[0]["usual_range"])
        ]
        blocks += [
            Figures(figures),
            Chart(_("β by test"), _("Test"), "β (–)", traces, "names", wide=True, in_reports=len(valued) > 4),
        ]
    inputs = ("pile_capacity_kn", "soil_capacity_kpa", "composite_capacity_kpa")
    rows = [
        [
            Cell(test["test"], href=_.link("load_test", test["test"])),
            number(test["beta"], 3),
            _.status(test["status"]),
            *(number(test.get(name)) for name in inputs),
            " ".join(_(text) for text in (test["reason"], test.get("note")) if text),
        ]
        for test in tests
    ]
    return Panel(
        _("Soil factor β"),
        [*blocks, Table([_("Test"), "β", _("Verdict"), *map(_.label, inputs), _("Remarks")], rows)],
        "beta",
    )


def _acceptance_panel(_: View, result: Json) -> Panel:
    if "checks" not in result:
        return Panel(_("Acceptance"), [Notes([_(result["reason"])])])
    words = {"ok": "passed", "action": "failed"}
    figures = [
        (_("Verdict"), _.status(words.get(result["status"], "unknown"))),
        (_("Corrected capacity fspa"), number(result["corrected_capacity_kpa"], unit="kPa")),
        (_("Pile must carry Ra'"), number(result["required_pile_capacity_kn"], unit="kN")),
    ]
    notes = [_(note) for note in result["notes"]]
    if remedy := result["remedy"]:
        notes.append(_("Remedy: piles of {} kN at today's spacing.", f"{remedy['pile_capacity_kn']:.0f}"))
        if remedy["replacement_ratio"]:
            notes.append(
                _(
                    "Or today's piles at a ratio of {}: {} m apart in triangles.",
                    f"{remedy['replacement_ratio']:.4f}",
                    f"{remedy['triangle_spacing_m']:.2f}",
                )
            )
    return Panel(
        _("Acceptance"),
        [Figures(figures), _.checks(result["checks"], words={"ok": "met", "action": "failed"}), Notes(notes)],
    )


def foundation_panels(_: View, results: dict[str, Json]) -> list[Panel]:
    found = [_acceptance_panel(_, results["acceptance"])] if "acceptance" in results else []
    found += [beta_panel(_, results["beta"])] if "beta" in results else []
    header = [_("Group"), _("Value (kN for piles, kPa for plates)"), _("Rule"), _("Remarks")]
    found.append(
        Panel(
            _("Group values"),
            [Table(header, _pick_rows(_, results.get("test_groups", {}), ("pile", "soil", "composite")))],
        )
    )
    if pairs := results.get("load_sharing", {}).get("pairs"):
        rows = [
            [
                pair["composite"],
                pair["pile"],
                number(step["relative_settlement"], 3),
                number(step["stress_ratio"], 1),
                number(step["soil_share"], 1, scale=100),
            ]
            for pair in pairs
            for step in pair["steps"]
        ]
        table = Table(
            [_("Composite"), _("Pile"), "s/b", _("Stress ratio n"), _("Soil's share of the load") + " (%)"], rows
        )
        found.append(Panel(_("Load sharing"), [table, Notes([_(pair["reason"]) for pair in pairs if pair["reason"]])]))
    return found


def structure_panels(_: View, results: dict[str, Json]) -> list[Panel]:
    result = results.get("structure", {})
    if "points" not in result:
        return [Panel(_("Tilt"), [Notes([_(result["reason"])] if result else [])])]
    figures = [
        (_("Tilt"), number(result["tilt"], 4, detail=_("towards {}°", f"{result['bearing_deg']:.0f}"))),
        (_("Differential settlement"), number(result["differential_mm"], 1, "mm")),
        (_("Angular distortion"), number(result["distortion"], 4, detail=" – ".join(result["worst_pair"]))),
    ]
    x = _.axis(result["points"]["time"])
    charts = [
        Chart(
            _.label(name),
            _("Date"),
            _.label(name) + " (–)" * (name == "tilt"),
            [Trace("", x, result["points"][name], "joined")],
            "time",
        )
        for name in ("tilt", "differential_mm")
    ]
    notes = Notes([_("The marks stand in one line, so only the tilt along it is known.")] * result["marks_in_line"])
    return [Panel(_("Tilt"), [Figures(figures), _.checks(result["checks"]), notes, *charts])]
