"""A composite foundation from its load tests: group values, β, acceptance and load sharing."""

from dataclasses import replace

from pipeline.alarms.signals import Signal
from pipeline.analyses.case import Analysis, Case, Outcome, StoredTest, unknown
from pipeline.analyses.load_test import area_m2, diameter_m, interpret, loads
from pipeline.methods import composite
from pipeline.methods.common import InputError, Verdict, worst
from pipeline.methods.load_curve import Pick, group_value, no_pick
from pipeline.methods.load_sharing import sharing_from_tests
from pipeline.model.base import Json
from pipeline.model.foundations import Foundation


def group_pick(tests: list[StoredTest], kind: str, foundation: Foundation) -> Pick:
    picks: list[Pick] = [
        interpret(test)["characteristic"]
        for test in tests
        if test.settings.kind == kind and (test.record or test.settings.override)
    ]
    if not picks:
        return no_pick(f"The foundation has no {kind} test.")
    if any(pick.value is None for pick in picks):
        return no_pick(f"A {kind} test of this foundation has no value yet.")
    group = group_value([pick.value or 0 for pick in picks], foundation.small_pile_group and kind == "pile")
    counted = [pick for pick in picks if (group.rule or "").startswith("mean") or pick.value == group.value]
    return replace(group, lower_bound=any(pick.lower_bound for pick in counted))


def _test_beta(test: StoredTest, pile: Pick, soil: Pick, foundation: Foundation) -> Json:
    own: Pick = interpret(test)["characteristic"]
    record, width_m, ratio = (
        test.record,
        diameter_m(test),
        test.settings.replacement_ratio or foundation.replacement_ratio,
    )
    # A row of interpreted values brings its own pile and soil.
    pile = Pick("ok", record.pile_capacity_kn) if record and record.pile_capacity_kn else pile
    soil = Pick("ok", record.soil_capacity_kpa) if record and record.soil_capacity_kpa else soil
    entry: Json = {"test": test.settings.name, "foundation": foundation.name, "column_type": foundation.column_type}
    if own.value is None or pile.value is None or soil.value is None or not width_m or not ratio:
        reason = next(
            (pick.reason for pick in (own, pile, soil) if pick.value is None),
            "Set the diameter and the replacement ratio.",
        )
        return {**entry, "beta": None, "status": "unknown", "reason": reason}
    usual = foundation.beta_range or composite.USUAL_BETA[foundation.column_type]
    found = composite.beta(
        width_m, ratio, pile.value, soil.value, own.value, foundation.pile_factor, foundation.soil_factor, usual
    )
    parts_bounded, note = pile.lower_bound or soil.lower_bound, None
    if own.lower_bound or parts_bounded:
        direction = (
            "may be higher or lower"
            if own.lower_bound and parts_bounded
            else "is at least this"
            if own.lower_bound
            else "is at most this"
        )
        note = f"It rests on a lower bound: the true β {direction}."
    inputs = {
        "diameter_m": width_m,
        "replacement_ratio": ratio,
        "pile_capacity_kn": pile.value,
        "soil_capacity_kpa": soil.value,
        "composite_capacity_kpa": own.value,
    }
    return {
        **entry,
        **vars(found),
        **inputs,
        "usual_range": usual,
        "rests_on_lower_bound": note is not None,
        "note": note,
    }


def betas(tests: list[StoredTest], foundation: Foundation) -> list[Json]:
    pile, soil = (group_pick(tests, kind, foundation) for kind in ("pile", "soil"))
    return [
        _test_beta(test, pile, soil, foundation)
        for test in tests
        if test.settings.kind == "composite" and (test.record or test.settings.override)
    ]


def summarise(entries: list[Json]) -> Json:
    """Range, mean and design value of the tests that gave a β."""
    valued = [entry for entry in entries if entry["beta"] is not None]
    summary: Json = {"status": worst(entry["status"] for entry in entries), "tests": entries, "count": 0, "mean": None}
    if valued:
        summary |= vars(composite.summarise_beta([entry["beta"] for entry in valued]))
        summary["largest_error_at_beta_1"] = max((entry["error_at_beta_1"] for entry in valued), key=abs)
        summary["rests_on_lower_bound"] = any(entry["rests_on_lower_bound"] for entry in valued)
        if len({entry["column_type"].removesuffix("_in_gravel") for entry in valued}) > 1:
            summary |= {"suggested": None, "basis": "The tests are of different column types."}
    return summary


def run_beta(case: Case) -> Outcome | None:
    groups: dict[str, tuple[Foundation, list[StoredTest]]] = {}
    for test in case.tests:
        if test.foundation:
            groups.setdefault(test.foundation.name, (test.foundation, []))[1].append(test)
    entries = [entry for foundation, tests in groups.values() for entry in betas(tests, foundation)]
    if not entries:
        return None
    result = {"name": case.name, **summarise(entries)}
    summary = {"beta": result["mean"], "beta_tests": result["count"]}
    if case.kind == "site":
        return Outcome(result, summary=summary)
    signals = []
    for entry in entries:
        low, high = entry.get("usual_range", (None, None))
        limit = high if entry["beta"] is not None and entry["beta"] > low else low
        signals.append(Signal.single("beta", case.today, entry["status"], entry["beta"], limit, source=entry["test"]))
    return Outcome(result, result["status"], summary, signals)


def run_groups(case: Case) -> Outcome | None:
    if case.foundation is None:
        return None
    groups = {
        kind: group_pick(case.tests, kind, case.foundation)
        for kind in ("pile", "soil", "composite")
        if any(test.settings.kind == kind for test in case.tests)
    }
    verdict: Verdict = "ok" if groups and all(pick.status == "ok" for pick in groups.values()) else "unknown"
    return Outcome({"name": case.name, "status": verdict, **groups}, verdict)


def run_acceptance(case: Case) -> Outcome | None:
    foundation = case.foundation
    if foundation is None or foundation.design is None:
        return None
    design, (pile, soil) = foundation.design, (group_pick(case.tests, kind, foundation) for kind in ("pile", "soil"))
    try:
        if foundation.diameter_m is None:
            raise InputError("set the foundation's diameter_m")
        found = composite.acceptance(
            **design.model_dump(),
            diameter_m=foundation.diameter_m,
            pile_factor=foundation.pile_factor,
            soil_factor=foundation.soil_factor,
            replacement_ratio=foundation.replacement_ratio,
            tested_pile_kn=pile.value,
            tested_soil_kpa=soil.value,
        )
    except InputError as error:
        return unknown(f"No acceptance: {error}.")
    notes = [pick.reason for pick in (pile, soil) if pick.reason]
    if any(
        pick.lower_bound and check.verdict == "action" for pick, check in zip((pile, soil), found.checks, strict=False)
    ):
        notes.append("A test stopped before failure and below the required load. A test to a higher load may pass.")
    signals = [
        Signal.single(
            "acceptance",
            case.today,
            check.verdict,
            check.value,
            check.limit,
            "kN" if check.name.endswith("kn") else "kPa",
            check.name,
        )
        for check in found.checks
    ]
    return Outcome(
        {"name": case.name, **vars(found), "notes": notes}, found.status, {"acceptance": found.status}, signals
    )


def run_sharing(case: Case) -> Outcome | None:
    curves = [test for test in case.tests if test.record and test.record.load]
    pairs = []
    for plate in (test for test in curves if test.settings.kind == "composite"):
        for pile in [test for test in curves if test.settings.kind == "pile"][:5]:
            entry: Json = {"composite": plate.settings.name, "pile": pile.settings.name}
            try:
                width_m = diameter_m(pile)
                if width_m is None or plate.record is None or pile.record is None:
                    raise InputError("set the test's diameter_m")
                steps = sharing_from_tests(
                    loads(plate) * area_m2(plate),
                    plate.record.settlement_mm,
                    loads(pile),
                    pile.record.settlement_mm,
                    area_m2(plate),
                    width_m,
                )
                pairs.append(
                    {
                        **entry,
                        "steps": steps,
                        "reason": None
                        if steps
                        else "The two curves share no relative settlement at which the soil carries load.",
                    }
                )
            except InputError as error:
                pairs.append({**entry, "steps": [], "reason": f"No load sharing: {error}."})
    return (
        Outcome(
            {"name": case.name, "status": "ok" if any(pair["steps"] for pair in pairs) else "unknown", "pairs": pairs}
        )
        if pairs
        else None
    )


GROUP_ANALYSIS = Analysis("test_groups", 1, ("foundation",), run_groups)
BETA_ANALYSIS = Analysis("beta", 1, ("foundation", "site"), run_beta)
ACCEPTANCE_ANALYSIS = Analysis("acceptance", 1, ("foundation",), run_acceptance)
SHARING_ANALYSIS = Analysis("load_sharing", 1, ("foundation",), run_sharing)
