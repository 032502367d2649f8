"""How an instrumented pile hands its load to the ground."""

from typing import Literal

import numpy as np

from pipeline.analyses.analysis import Analysis, Outcome, Unavailable, unknown
from pipeline.evidence.case import Case
from pipeline.evidence.foundation.load_test import LoadTestEvidence
from pipeline.methods.common import InputError, require
from pipeline.methods.load_curve import loading_envelope
from pipeline.methods.load_transfer import MeasuredCurve, ShaftLayer, TransferCurve, back_analyse
from pipeline.methods.replacement import pile_area_m2
from pipeline.model.records import Record, Values


class FrictionCurve(Record):
    top_m: float
    bottom_m: float
    movement_mm: list[float]
    stress_kpa: list[float]
    fitted: TransferCurve


class LoadTransferResult(Record):
    """The `load_transfer` analysis. Forces have a row for each load and a column for each depth."""

    name: str
    status: Literal["ok"]
    depth_m: list[float]
    measured_forces_kn: list[list[float]]
    shaft: list[FrictionCurve]
    tip: FrictionCurve
    load_kn: list[float]
    measured_head_mm: list[float]
    predicted_head_mm: Values
    """Null where the fitted pile cannot carry the load."""
    predicted_forces_kn: list[tuple[float, ...] | None]
    curve_head_mm: list[float]
    curve_load_kn: list[float]


def _shaft(test: LoadTestEvidence, depths_m: list[float]) -> list[ShaftLayer]:
    """A layer down to each gauge, with the pile's section and modulus there."""
    settings, diameter_m = test.settings, test.diameter_m or 0
    require(diameter_m, "set the test's diameter_m")
    modulus_gpa = settings.modulus_gpa or (settings.axial_stiffness_kn or 0) / 1e6 / pile_area_m2(diameter_m)
    require(modulus_gpa, "set the test's modulus_gpa")
    require(depths_m[-1] >= 0.9 * (settings.length_m or 0), "the deepest gauge is far above the tip")
    given, layers = sorted(settings.pile_layers, key=lambda layer: layer.bottom_m), []
    for depth_m in depths_m:
        own = next((layer for layer in given if layer.bottom_m >= depth_m), None)
        layers.append(
            ShaftLayer(depth_m, (own and own.diameter_m) or diameter_m, (own and own.modulus_gpa) or modulus_gpa)
        )
    return layers


def _friction(curve: MeasuredCurve) -> FrictionCurve:
    return FrictionCurve(
        top_m=curve.top_m,
        bottom_m=curve.bottom_m,
        movement_mm=curve.movement_mm.tolist(),
        stress_kpa=curve.stress_kpa.tolist(),
        fitted=curve.fitted,
    )


def run(case: Case) -> Outcome[LoadTransferResult | Unavailable] | None:
    record = case.tests[0].record
    if record is None or not record.forces_kn:
        return None
    order = np.argsort(record.force_depths_m).tolist()
    depths_m = [record.force_depths_m[at] for at in order]
    try:
        layers = _shaft(case.tests[0], depths_m)
        curve = loading_envelope(record.load, record.settlement_mm, record.minutes)
        forces_kn = [[record.forces_kn[row][at] for at in order] for row in curve.rows]
        found = back_analyse(curve.load[1:], curve.settlement_mm[1:], forces_kn, layers)
    except InputError as error:
        return unknown(f"No load transfer: {error}.", None)
    return Outcome(
        LoadTransferResult(
            name=case.name,
            status="ok",
            depth_m=depths_m,
            measured_forces_kn=forces_kn,
            shaft=[_friction(layer) for layer in found.shaft],
            tip=_friction(found.tip),
            load_kn=found.load_kn.tolist(),
            measured_head_mm=found.measured_head_mm.tolist(),
            predicted_head_mm=list(found.predicted_head_mm),
            predicted_forces_kn=list(found.predicted_forces_kn),
            curve_head_mm=found.curve_head_mm.tolist(),
            curve_load_kn=found.curve_load_kn.tolist(),
        )
    )


ANALYSIS = Analysis("load_transfer", 2, ("load_test",), run)
