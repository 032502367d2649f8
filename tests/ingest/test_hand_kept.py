"""Sheets that are kept by hand are read right, or asked about. None is misread in silence."""

import os
import random
from collections import Counter

import numpy as np

from pipeline.model.places import chainage_in
from tests.ingest.hand_kept import Sheet
from tests.support import parse


def answered(sheet, content):
    """The file as read once its keeper has answered, and the rounds of questions that took."""
    options, rounds = {}, 0
    while True:
        parsed = parse(content, "readings.csv", **options)
        questions = parsed.log.blocking
        if not questions or rounds == 3 or any(one.level == "error" or sheet.answer(one) is None for one in questions):
            return parsed, rounds
        rounds += 1
        for one in questions:
            if one.option == "columns" or "@" in one.option:
                options.setdefault("columns" if one.key else "answers", {})[one.key or one.option] = sheet.answer(one)
            else:
                options[one.option] = sheet.answer(one)


def misreadings(sheet, parsed):
    """Each plate must be one instrument, with all its readings and nothing else."""
    names = {name for name, _ in parsed.found}
    if len(names) != len(sheet.plates):
        yield f"{len(sheet.plates)} plates became {sorted(names)}"
    for plate in sheet.plates:
        name = next((one for one in (f"{plate.section}/{plate.name}", plate.name) if one in names), None)
        found = {quantity: new for (owner, quantity), new in parsed.found.items() if owner == name}
        read = [at for at in range(len(plate.dates)) if at != plate.unread]
        truths = {
            "settlement_mm": {at: plate.settlement_mm[at] for at in read},
            "settlement_step_mm": {at: plate.value("step", at) for at in read},
            "level_m": {at: plate.value("level", at) for at in read},
            "fill_height_m": dict(enumerate(np.cumsum(sheet.lifts_m))),
        }
        if not found.keys() - {"fill_height_m"} or ("fill_height_m" in found) != sheet.has_fill:
            yield f"{plate.name} has {list(found)}"
        for quantity, new in found.items():
            truth = truths.get(quantity, {})
            is_on_time = new.time_us.astype("datetime64[us]").tolist() == [plate.dates[at] for at in truth]
            if not is_on_time or not np.allclose(new.value, list(truth.values())):
                yield f"{name} {quantity} is {new.value.tolist()}, not {list(truth.values())}, or on other dates"
        section = parsed.suggested.get(name, {}).get("section") or chainage_in(name or "")
        if section != plate.section and (section or sheet.naming != "numbered"):
            yield f"{name} stands in {section}"


def outcome(seed):
    sheet = Sheet(random.Random(seed))
    parsed, rounds = answered(sheet, sheet.content())
    if parsed.log.blocking:
        return "refused", parsed.log.blocking[0]
    wrong = next(misreadings(sheet, parsed), None)
    return ("misread" if wrong else ("at once", "one round", "more rounds", "more rounds")[rounds]), wrong


def test_no_generated_sheet_is_misread():
    sheets = int(os.environ.get("SOFTGROUND_SHEETS", "400"))
    outcomes = {seed: outcome(seed) for seed in range(sheets)}
    assert {seed: why for seed, (result, why) in outcomes.items() if result in ("misread", "refused")} == {}
    counts = Counter(result for result, _ in outcomes.values())
    assert counts["at once"] > 0.6 * sheets and counts["more rounds"] < 0.01 * sheets, counts
