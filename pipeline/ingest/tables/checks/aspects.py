"""Whether a column of movement is the running total or the step since the last reading."""

import re

import numpy as np

from pipeline.ingest.glossary import IGNORED
from pipeline.ingest.messages import describe_rows
from pipeline.ingest.tables.checks.continuity import continues
from pipeline.ingest.tables.checks.draft import ASKED, Clues, Draft, is_bare
from pipeline.ingest.tables.checks.proofs import BY_STEPS, Proof, proofs_of, witnesses
from pipeline.ingest.tables.checks.quantities import MOVEMENTS, PROFILE_CHOICES
from pipeline.ingest.tables.plan import VAGUE, Column
from pipeline.ingest.tables.shapes import dies_away, grows, mostly, resolution
from pipeline.methods.common import Floats

BY_COURSE = "Its header and the course of its numbers agree."
TOP_SHARE = 0.25  # of its largest displacement, below which a profile's top looks like an increment's


def _worded(column: Column, draft: Draft, clues: Clues) -> str:
    """The header's word, else the title's if it can be about this column only."""
    caption = clues.title.caption
    is_captioned = (
        not column.is_plain and len(draft.having(column.role)) == 1 and set(caption.quantities) <= {column.role}
    )
    is_captioned &= is_bare(column) or (not column.is_certain and bool(caption.quantities))
    titled = {"step": "this", "total": "total"}.get(caption.aspect, "")  # a title's word is checked like a doubtful one
    return column.meaning.aspect or (titled if is_captioned else "")


def _against_previous(column: Column, previous: Column, clues: Clues) -> str | None:
    """With no third column to prove it. A total is a little more than the previous one; a step is far less."""
    ledger = clues.ledger
    own, before = np.abs(ledger.of(column)), np.abs(ledger.of(previous))
    telling = (before > 0) & ~np.isnan(own)
    if not telling.any():
        return "total"  # the first step is the first total
    is_more = (own >= 0.9 * before - 1)[telling].mean() >= 0.9
    if previous.meaning.is_total:
        return "step" if not is_more or column.meaning.aspect == "this" else None
    is_total = (
        column.meaning.aspect != "this"
        or mostly(ledger.records(column), grows, 3)
        or continues(column, column.role or "", clues)
    )
    return "total" if is_more and is_total else None


def _keeps_growing(record: Floats) -> bool:
    return bool(grows(record) and np.count_nonzero(np.diff(record)) > 2 and abs(record[-1]) > 2.5 * abs(record[1]))


def _unproven(column: Column, draft: Draft, clues: Clues) -> str | None:
    """From the words, if the numbers do not speak against them."""
    word = _worded(column, draft, clues)
    others = [one.meaning.aspect for one in draft.having(column.role) if one.position != column.position]
    if word in ("total", "step"):
        return word
    if "total" in others or ("" in others and word == "this"):
        return "step" if word else "total"
    if "step" in others or "this" in others:
        return "total"
    if previous := witnesses(draft.columns, "previous", column.role, *VAGUE):
        return _against_previous(column, previous[0], clues) if word else "total"
    return _by_its_course(column, word, clues)


def _by_its_course(column: Column, word: str, clues: Clues) -> str | None:
    """A total keeps growing and goes on from the stored one, and steps die away."""
    records = clues.ledger.records(column)
    is_stored_total = bool(word) and continues(column, column.role or "", clues)
    if word == "this":
        is_total_like = mostly(records, _keeps_growing, 4)
        return None if is_total_like or (is_stored_total and len(records) > 1) else "step"
    if word == "current" and (is_stored_total or mostly(records, grows, 3)):
        return "total"
    is_step_like = mostly(records, dies_away, 4)
    if word == "current":
        return "step" if is_step_like else None
    return None if is_step_like and column.role == "settlement_mm" and not column.is_plain else "total"


def _sum_in_each_row(total: Column, draft: Draft, clues: Clues) -> Proof | None:
    """A form of a few rows proves little, but its headers say that previous + this = total."""
    steps = [one for one in draft.having(total.role) if one.meaning.is_step]
    previous = [one for one in witnesses(draft.columns, "previous", total.role, *VAGUE) if not one.meaning.is_change]
    if len(steps) != 1 or len(previous) != 1 or len({one.meaning.unit for one in (total, *steps, *previous)}) > 1:
        return None
    ledger = clues.ledger
    miss = np.abs(ledger.of(total) - ledger.of(previous[0]) - ledger.of(steps[0]))
    fails = miss > 2 * max(resolution(ledger.of(one)) for one in (total, *steps))
    return None if fails.all() else Proof("total", steps[0], 1, BY_STEPS, np.flatnonzero(fails).tolist())


def _point_out_misfits(column: Column, proof: Proof, draft: Draft, clues: Clues) -> Draft:
    if proof.aspect != "total" or proof.why != BY_STEPS or not proof.misfits:
        return draft
    at = [one for one in proof.misfits if clues.ledger.source[one] == clues.ledger.source[proof.misfits[0]]]
    rows = sorted(set(clues.ledger.rows[at].tolist()))
    text = f"The total is not the one before it plus the step: {describe_rows(rows)}. The total is imported."
    return draft.told(clues, "warning", text, column, row=rows[0], source=int(clues.ledger.source[at[0]]))


def _ask_total_or_step(column: Column, word: str, draft: Draft, clues: Clues) -> Draft:
    is_total = column.meaning.aspect != "" and not mostly(clues.ledger.records(column), dies_away, 4)
    choices = [word, f"{word}_step"][:: 1 if is_total else -1]
    text = "Is this the running total, or the step since the last reading?"
    return draft.asked(clues, text, column.means(f"{choices[0]}_mm"), choices)


def _total_or_step(column: Column, word: str, start: Draft, draft: Draft, clues: Clues) -> Draft:
    """By proof, else by its words, else by asking. `start` is the draft before any column was settled."""
    proofs = proofs_of(column, start.columns, clues.ledger)
    proof = proofs[0] if len({one.aspect for one in proofs}) == 1 else None
    aspect = proof.aspect if proof else _unproven(column, start, clues)
    if aspect is None:
        return _ask_total_or_step(column, word, draft, clues)
    why = proof.why if proof else BY_COURSE if column.meaning.aspect == "current" else None
    draft = draft.changed(column.means(f"{word}_mm" if aspect == "total" else f"{word}_step_mm", why))
    if proof and {aspect, column.meaning.aspect.replace("this", "step")} == {"total", "step"}:
        text = (
            "The numbers show this to be a running total."
            if aspect == "total"
            else "The numbers show these to be steps."
        )
        return draft.told(clues, "warning", text, column)
    if aspect == "total" and (sums := proof or _sum_in_each_row(column, start, clues)):
        return _point_out_misfits(column, sums, draft, clues)
    return draft


def _over_time(draft: Draft, clues: Clues, quantity: str) -> Draft:
    start, word = draft, quantity.removesuffix("_mm")
    for column in start.having(quantity):
        if column.is_certain or column.is_plain or column.why == ASKED:
            is_step = _worded(column, start, clues) in ("step", "this")
            draft = draft.changed(column.means(f"{word}_step_mm" if is_step else quantity))
        else:
            draft = _total_or_step(column, word, start, draft, clues)
    previous = witnesses(start.columns, "previous", quantity, *VAGUE)
    steps = draft.having(f"{word}_step_mm")
    if steps and previous and not draft.having(quantity) and (previous[0].meaning.is_total or steps[0].why == BY_STEPS):
        why = "With the step beside it, it gives the total."
        unit = previous[0].meaning.unit or steps[0].meaning.unit
        draft = draft.changed(previous[0].means("previous_total_mm", why, unit=unit))
    return draft


def _looks_incremental(column: Column, clues: Clues) -> bool:
    """Increments peak where the ground shears and fade towards the top. Their sum from the bottom does not."""
    ledger = clues.ledger
    values = np.nan_to_num(np.abs(ledger.of(column)))
    if not values.any():
        return False
    at = int(values.argmax())
    survey = values[(ledger.codes == ledger.codes[at]) & (ledger.time_us == ledger.time_us[at])]
    return len(survey) > 3 and bool(survey[0] < TOP_SHARE * survey.max())


def _down_a_hole(draft: Draft, clues: Clues) -> Draft:
    start = draft
    for column in start.having("lateral_mm"):
        word, title = _worded(column, start, clues), clues.title.text.casefold()
        axes = [axis for axis in "ab" if re.search(rf"\b{axis}[- ]axis|\baxis {axis}\b|{axis}向|{axis}轴", title)]
        axis = column.meaning.axis or ("b" if axes == ["b"] else "a")
        # "This time" at a depth is change since the last survey, not the increment over one interval.
        is_over_time = column.meaning.is_step and not column.is_certain and not re.search("incr", column.wording, re.I)
        if is_over_time:
            draft = draft.changed(column.means(IGNORED, "It follows from the readings beside it."))
            continue
        found = column.means(f"{'incremental' if word in ('step', 'this') else 'cumulative'}_{axis}_mm")
        draft = draft.changed(found)
        if word in ("", "current") and not (column.is_certain or column.is_plain) and _looks_incremental(column, clues):
            text = "Is this the displacement summed from the bottom, or that of each interval?"
            draft = draft.asked(clues, text, found, PROFILE_CHOICES[1::-1])
    return draft


def tell_totals_from_steps(draft: Draft, clues: Clues) -> Draft:
    if clues.is_by_depth:
        draft = _down_a_hole(draft, clues)
    for quantity in MOVEMENTS:
        draft = _over_time(draft, clues, quantity)
    return draft
