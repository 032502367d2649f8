"""One load test interpreted, and the load transfer of an instrumented pile."""

import numpy as np

from pipeline.analyses.case import NO_USABLE_READINGS, Analysis, Case, Outcome, StoredTest, unknown
from pipeline.methods.common import Floats, InputError, require
from pipeline.methods.load_curve import Pick, loading_envelope, no_pick
from pipeline.methods.load_transfer import ShaftLayer, back_analyse
from pipeline.methods.pile_tests import pile_capacity
from pipeline.methods.plate_tests import RELATIVE_SETTLEMENT, plate_area_m2, plate_capacity
from pipeline.methods.replacement import pile_area_m2
from pipeline.model.base import Json


def diameter_m(test: StoredTest) -> float | None:
    return test.settings.diameter_m or (test.foundation.diameter_m if test.foundation else None)


def area_m2(test: StoredTest) -> float:
    require(test.settings.plate_width_m, "set the test's plate_width_m")
    return plate_area_m2(test.settings.plate_width_m or 0, test.settings.plate_shape)


def _divisor(test: StoredTest) -> float:
    """From the record's load to kN for a pile and kPa for a plate."""
    in_kn = test.record is not None and test.record.load_unit == "kN"
    require(test.settings.kind != "pile" or in_kn, "a pile test's load must be a force; check the test's kind")
    return area_m2(test) if in_kn and test.settings.kind != "pile" else 1.0


def loads(test: StoredTest) -> Floats:
    return np.asarray(np.array(test.record.load if test.record else []) / _divisor(test))


def _picks(test: StoredTest) -> Json:
    settings, record = test.settings, test.record
    if record is None:
        return {"characteristic": no_pick(NO_USABLE_READINGS)}
    if record.characteristic is not None:
        require(
            (record.load_unit == "kN") == (settings.kind == "pile"),
            "the given value's unit does not suit the test's kind",
        )
        return {
            "characteristic": Pick("ok", record.characteristic, "given as interpreted", lower_bound=record.lower_bound)
        }
    unstable = settings.unstable_load and settings.unstable_load / _divisor(test)
    if settings.kind == "pile":
        width_m = diameter_m(test)
        stiffness_kn = settings.axial_stiffness_kn or (
            1e6 * settings.modulus_gpa * pile_area_m2(width_m) if settings.modulus_gpa and width_m else None
        )
        return dict(
            vars(
                pile_capacity(
                    loads(test),
                    record.settlement_mm,
                    width_m,
                    settings.length_m,
                    stiffness_kn,
                    record.minutes,
                    unstable,
                )
            )
        )
    composite = settings.kind == "composite"
    relative = settings.relative_settlement or (
        RELATIVE_SETTLEMENT[test.foundation.column_type] if composite and test.foundation else 0.01
    )
    area_m2(test)
    return dict(
        vars(
            plate_capacity(
                loads(test),
                record.settlement_mm,
                settings.plate_width_m or 0,
                settings.plate_shape,
                composite,
                relative,
                settings.poisson,
                record.minutes,
                unstable,
            )
        )
    )


def interpret(test: StoredTest) -> Json:
    """The picks by name. "characteristic" is the one that counts, and takes the engineer's override."""
    try:
        picks = _picks(test)
    except InputError as error:
        picks = {"characteristic": no_pick(f"Not interpreted: {error}.")}
    if override := test.settings.override:
        picks["automatic"] = picks["characteristic"]
        picks["characteristic"] = Pick("ok", override.characteristic, "engineer's override", override.reason)
    return picks


def run(case: Case) -> Outcome | None:
    test = case.tests[0]
    picks, record = interpret(test), test.record
    pick: Pick = picks["characteristic"]
    unit = "kN" if test.settings.kind == "pile" else "kPa"
    result = {
        "name": case.name,
        "kind": test.settings.kind,
        "status": pick.status,
        "unit": unit,
        **picks,
        "settings": test.settings.written(),
    }
    if record and record.load:
        result["record"] = record.model_dump(include={"load_unit", "load", "settlement_mm", "minutes", "rows"})
    summary = {"characteristic": pick.value, "unit": unit, "rule": pick.rule, "lower_bound": pick.lower_bound}
    return Outcome(result, "ok" if pick.status == "ok" else "unknown", summary)


def run_transfer(case: Case) -> Outcome | None:
    test = case.tests[0]
    record, settings = test.record, test.settings
    if record is None or not record.forces_kn:
        return None
    try:
        width_m = diameter_m(test)
        require(width_m, "set the test's diameter_m")
        modulus_gpa = settings.modulus_gpa or (settings.axial_stiffness_kn or 0) / 1e6 / pile_area_m2(width_m or 1)
        require(modulus_gpa, "set the test's modulus_gpa")
        order = np.argsort(record.force_depths_m).tolist()
        depths = [record.force_depths_m[at] for at in order]
        require(
            not settings.length_m or depths[-1] >= 0.9 * settings.length_m, "the deepest gauge is far above the tip"
        )
        layers = []
        for depth_m in depths:
            own = next(
                (
                    layer
                    for layer in sorted(settings.pile_layers, key=lambda layer: layer.bottom_m)
                    if layer.bottom_m >= depth_m
                ),
                None,
            )
            layers.append(
                ShaftLayer(depth_m, (own and own.diameter_m) or width_m or 0, (own and own.modulus_gpa) or modulus_gpa)
            )
        curve = loading_envelope(record.load, record.settlement_mm, record.minutes)
        forces = [[record.forces_kn[row][at] for at in order] for row in curve.rows]
        analysis = back_analyse(curve.load[1:], curve.settlement_mm[1:], forces, layers)
    except InputError as error:
        return unknown(f"No load transfer: {error}.", None)
    return Outcome(
        {"name": case.name, "status": "ok", "depth_m": depths, "measured_forces_kn": forces, **vars(analysis)}
    )


ANALYSIS = Analysis("load_test", 1, ("load_test",), run)
TRANSFER_ANALYSIS = Analysis("load_transfer", 1, ("load_test",), run_transfer)
