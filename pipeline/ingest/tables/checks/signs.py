"""The sign of settlement in each group: as the levels prove, as answered or stated, or as the values' course shows."""

from dataclasses import replace

import numpy as np

from pipeline.ingest.messages import Log
from pipeline.ingest.signs import SIGN_NOISE_MM, SIGNED, SIGNS, Drift, settle_sign, trend_of
from pipeline.ingest.tables.checks.continuity import continues, telling_sequels
from pipeline.ingest.tables.checks.draft import Clues, Draft
from pipeline.ingest.tables.checks.proofs import level_proof
from pipeline.ingest.tables.plan import Column
from pipeline.ingest.units import factor_to

LARGEST_HEAVE_MM = 50.0  # that is believed on the word of a title alone
FIRST_DAY_NOISE_MM = 0.05  # a hand-kept sheet's first, small values set the sign of all that follow


def _proven(column: Column, draft: Draft, clues: Clues) -> str | None:
    levels = [
        one.means("level_m") if (one.meaning.witness_of, one.meaning.aspect) == ("level_m", "") else one
        for one in draft.columns
    ]
    as_settlement = column.means("settlement_mm")
    columns = tuple(as_settlement if one.position == column.position else one for one in levels)
    proof = level_proof(as_settlement, columns, clues.ledger) if any(one.role == "level_m" for one in columns) else None
    return SIGNS[proof.factor < 0] if proof else None


def _stored(column: Column, clues: Clues) -> str | None:
    if column.is_plain or column.role != "settlement_mm" or not continues(column, "settlement_mm", clues):
        return None
    turned = {one.stored * one.written < 0 for one in telling_sequels(column, "settlement_mm", clues)}
    return SIGNS[turned.pop()] if len(turned) == 1 else None


def _trend(column: Column, clues: Clues, sources: list[int] | None = None) -> Drift:
    ledger, factor = clues.ledger, factor_to(column.role or "", column.meaning.unit) or 1.0
    spans = (span if sources is None else span[np.isin(ledger.source[span], sources)] for span in ledger.spans(column))
    records = (factor * ledger.of(column)[span] for span in spans)
    return trend_of(np.cumsum(record) if column.role == "settlement_step_mm" else record for record in records)


def _sign(column: Column, trend: Drift, known: str | None, clues: Clues, log: Log) -> str:
    answers, dialect = clues.answers, clues.family[0].plan.dialect
    is_plainly_positive = trend.level_mm >= SIGN_NOISE_MM and trend.lowest_mm > -SIGN_NOISE_MM
    is_one_block = clues.is_whole_file and len({group.plan for group in clues.family}) == 1
    if answers.given.sign and not is_one_block and (known or is_plainly_positive):  # the answer was for another block
        return known or "down_positive"
    if known and not answers.given.sign:
        return known
    if clues.title.sign and not answers.given.sign:
        is_plainly_other = trend.shown not in (None, clues.title.sign) and abs(trend.level_mm) > LARGEST_HEAVE_MM
        if not is_plainly_other:
            return clues.title.sign
        answers = replace(answers, options=answers.options.model_copy(update={"sign": clues.title.sign}))
    is_settled = column.is_plain or trend.level_mm >= 0 or any("settlement_mm" in one for one in clues.stored.values())
    return settle_sign(trend, answers, log, dialect.sign, SIGN_NOISE_MM if is_settled else FIRST_DAY_NOISE_MM)


def settle_signs(draft: Draft, clues: Clues) -> Draft:
    columns = draft.having(*SIGNED)
    if not columns:
        return draft
    column, family = columns[0], clues.family
    known = _proven(column, draft, clues) or _stored(column, clues)
    by_block: dict[object, list[int]] = {}
    for source, group in enumerate(family):
        by_block.setdefault(group.plan, []).append(source)
    whole, log = _trend(column, clues), Log(family[0].plan.block.sheet.label)
    # Sheets that are worded alike may still be kept by two people, each with a sign of their own.
    own = (
        [_trend(column, clues, sources) for sources in by_block.values()]
        if whole.lowest_mm <= -SIGN_NOISE_MM and 1 < len(by_block) <= 300
        else []
    )
    is_mixed = len({trend.level_mm > 0 for trend in own if abs(trend.level_mm) >= SIGN_NOISE_MM}) > 1
    signs: dict[int, str] = {}
    for sources, trend in zip(by_block.values(), own, strict=True) if is_mixed else [(list(range(len(family))), whole)]:
        log.sheet = family[sources[0]].plan.block.sheet.label
        signs |= dict.fromkeys(sources, _sign(column, trend, None if is_mixed else known, clues, log))
    return replace(draft, signs=signs, messages=(*draft.messages, *log.messages))
