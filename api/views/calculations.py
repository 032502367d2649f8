"""The calculations' titles, their sources, and their answers as tables."""

import re

from api.calculations import Calculation
from api.views.blocks import Cell, Panel, Table, View
from pipeline.model.base import Json

TITLES = {
    "Predicting settlement": {
        "asaoka": "Asaoka's method",
        "hyperbolic": "Hyperbolic method",
        "hyperbolic-two-point": "Hyperbola through two points",
        "three-point": "Three-point method",
        "hoshino": "Hoshino's method",
        "forecast": "Forecast with its range",
        "holds": "Holds in a load history",
        "level-run": "Reduction of a level run",
    },
    "Consolidation": {
        "degree-of-consolidation": "Consolidation by settlement",
        "piezometer-consolidation": "Consolidation by pore pressure",
        "drain-decay": "Rate of consolidation with drains",
        "staged-consolidation": "Consolidation under staged load",
        "field-coefficients": "Field coefficients of consolidation",
        "design-curve": "Design curve",
        "strength-gain": "Strength gain",
    },
    "Stability": {
        "tominaga": "Tominaga-Hashimoto",
        "matsuo": "Matsuo-Kawamura",
        "shibata": "Shibata-Sekiguchi",
        "slip-circle": "A given slip circle",
        "critical-circle": "The critical slip circle",
        "critical-slip": "The critical slip of any shape",
        "inclinometer-deviation": "Inclinometer deviation",
    },
    "Load tests": {
        "pile-test": "Pile load test",
        "plate-test": "Plate load test",
        "test-group": "Value of a group of tests",
        "deformation-modulus": "Deformation modulus",
        "load-transfer": "Load transfer along a pile",
        "load-transfer-fit": "Load transfer fitted to a test",
    },
    "Composite foundations": {
        "beta": "Soil factor β",
        "beta-summary": "Design value of β",
        "composite-capacity": "Composite capacity",
        "acceptance": "Acceptance",
        "replacement-ratio": "Replacement ratio of a layout",
        "footing-ratio": "Replacement ratio under a footing",
        "as-built-ratio": "Replacement ratio as built",
        "load-sharing": "Load sharing",
        "load-sharing-tests": "Load sharing from two curves",
        "load-sharing-cells": "Load sharing from pressure cells",
        "cap-capacity": "Capacity of a piled cap",
    },
    "Compaction and structures": {
        "compaction-depth": "Depth of dynamic compaction",
        "impact-pressure": "Impact pressure",
        "quasi-static-depth": "Depth of compaction, quasi-static",
        "tilt": "Tilt of a structure",
        "raft": "Frame, raft and ground",
        "aged-bearing-capacity": "Bearing capacity under an old building",
        "jacked-pile": "Jacked underpinning pile",
    },
}
LEVELS = ("level_m", "adjusted_m", "known_m", "start_level_m")  # shown to 0.1 mm
OWN_MEANINGS = {"modulus_kpa": "deformation_modulus_kpa"}  # in an answer it is E0, and in a layer Es


def title_of(name: str) -> str:
    return next(titles[name] for titles in TITLES.values() if name in titles)


def explanation(view: View, calculation: Calculation) -> list[str]:
    """Its method, source, validity and defaults, from its function's own description."""
    paragraphs = re.split(r"\n\n|\n(?=Source:|Valid:|Defaults:)", calculation.description)
    named = [re.sub(r"`(\w+)`", lambda found: f"“{view.words(found[1])}”", " ".join(one.split())) for one in paragraphs]
    return [view(paragraph) for paragraph in named]


def _cell(view: View, value: object, name: str = "") -> Cell:
    if isinstance(value, list):
        return Cell(", ".join(_cell(view, item).text for item in value))
    if isinstance(value, bool):
        return Cell(view("Yes") if value else view("No"))
    if isinstance(value, int | float):
        text = f"{value:.4f}" if name in LEVELS else f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
        return Cell(text, number=value, is_figure=True)
    if isinstance(value, dict):
        return Cell("; ".join(f"{view.label(name)} {_cell(view, part).text}" for name, part in value.items()))
    text = "–" if value is None else str(value)
    return Cell(view.label(text) if re.fullmatch(r"[a-z_\d]+", text) else view(text))


def answer_panels(view: View, title: str, answer: Json) -> list[Panel]:
    """Single values in one table, lists of one length side by side, and each nested record on its own."""
    singles, columns, nested = [], dict[int, Json](), []
    for name, value in answer.items():
        if isinstance(value, dict) and value:
            nested += answer_panels(view, view.label(name), value)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            rows = [[_cell(view, part, own) for own, part in record.items()] for record in value]
            nested.append(Panel(view.label(name), [Table([view.label(part) for part in value[0]], rows)]))
        elif isinstance(value, list) and len(value) > 2:
            columns.setdefault(len(value), {})[name] = value
        elif value not in (None, [], {}, ""):
            singles.append([Cell(view.label(OWN_MEANINGS.get(name, name))), _cell(view, value, name)])
    tables = [Table([view("Result"), view("Value")], singles)]
    for own in columns.values():
        rows = [[_cell(view, value) for value in row] for row in zip(*own.values(), strict=True)]
        tables.append(Table([view.label(name) for name in own], rows))
    return [Panel(title, tables), *nested]
