"""When each row of a block was read: by its date column, its count of days, or its title."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from pipeline.ingest.clocks import in_utc, possible_orders, settle_date_order
from pipeline.ingest.messages import Log, Message
from pipeline.ingest.options import DateOrder
from pipeline.ingest.tables.figures import BlockValues
from pipeline.ingest.tables.plan import Plan
from pipeline.ingest.tables.time_of_day import with_days_ended
from pipeline.ingest.times import Microseconds, WrittenTimes, dates_in, parse_times, read_time
from pipeline.ingest.units import DURATION_DAYS
from pipeline.methods.common import Floats
from pipeline.model.clock import MICROSECONDS_PER_DAY, in_zone, to_microseconds

LONGEST_DAYS = 36_500.0


@dataclass(frozen=True)
class Timing:
    time_us: Microseconds  # NO_TIME where a row has none
    messages: Sequence[Message] = ()
    date_order: DateOrder | None = None
    fixed_clock_from: datetime | None = None
    in_elapsed_days: bool = False


def _title_date(plan: Plan) -> str | None:
    """The answer stands in for a date that is missing. It overrules a title only where that dates the whole file."""
    dates, answer = plan.block.title.survey_dates, plan.answers.options.time
    is_whole_file = plan.block.is_alone and not plan.block.sheet.is_one_of_several
    return (
        answer.isoformat() if answer and (is_whole_file or len(dates) != 1) else dates[0] if len(dates) == 1 else None
    )


def _written(plan: Plan, figures: BlockValues) -> WrittenTimes | None:
    if figures.written or plan.first("day"):
        return figures.written
    return parse_times([_title_date(plan) or ""], plan.block.sheet.serial_offset_days).at(
        np.zeros(len(figures.rows), np.intp)
    )


def order_shown(plan: Plan, figures: BlockValues) -> list[DateOrder]:
    """The order of day and month, if this block's dates can be read in one only."""
    orders = possible_orders(written) if (written := _written(plan, figures)) else []
    return orders if len(orders) == 1 else []


def _elapsed_days(plan: Plan, figures: BlockValues) -> Floats | None:
    day = plan.first("day")
    return figures.numbers[day.position].values * DURATION_DAYS.get(day.meaning.unit or "d", 1) if day else None


def _ask_for_the_date(plan: Plan, filename: str, log: Log) -> None:
    ranked = [date for _, date in sorted(plan.block.title.dates, key=lambda one: -one[0])]
    written = (
        read_time(date)
        for date in (*plan.block.title.survey_dates[::-1], *ranked, *(one[0] for one in dates_in(filename)))
    )
    moments = (moment for one in written if one for moment in one.by_order.values())
    choices = tuple(dict.fromkeys(f"{moment:%Y-%m-%dT%H:%M}".removesuffix("T00:00") for moment in moments))
    text = (
        "Which is the date of these readings?" if ranked else "The file gives no date. When were these readings taken?"
    )
    log.add("question", text, None if plan.block.is_alone else plan.block.lines[0].number, None, "time", choices)


def timing_of(plan: Plan, figures: BlockValues, shown: Collection[DateOrder], filename: str) -> Timing:
    """`shown` holds the orders of day and month that the file's other blocks allow."""
    log, answers = Log(plan.block.sheet.label), plan.answers
    written, days = _written(plan, figures), _elapsed_days(plan, figures)
    if written is None:
        start = answers.options.start_date
        origin_us = to_microseconds(in_zone(start, answers.zone)) if start else 0
        usable_days = np.nan_to_num(np.clip(np.asarray(days), -LONGEST_DAYS, LONGEST_DAYS))
        return Timing(
            origin_us + (usable_days * MICROSECONDS_PER_DAY).round().astype(np.int64), in_elapsed_days=not start
        )
    example = figures.example_date
    if figures.written is None:
        if (date := _title_date(plan)) is None:
            _ask_for_the_date(plan, filename, log)
            return Timing(np.full(len(figures.rows), plan.block.lines[0].number * MICROSECONDS_PER_DAY), log.messages)
        example = (example[0], date)
    usual = [plan.dialect.date_order] if plan.dialect.date_order else shown
    order = settle_date_order(written, answers, log, example, usual, days, filename)
    is_logged = figures.written is not None and not plan.having("depth_m") and not plan.block.is_sparse
    wall_us = written.by_order[order or "dmy"]
    if is_logged and (ended_us := with_days_ended(wall_us, figures.codes)) is not None:
        text = "A time of 0:00 at the end of a day's readings is taken as the midnight that ends that day."
        log.add("note", text, int(figures.rows[(ended_us != wall_us).argmax()]))
        wall_us = ended_us
    time_us, fixed_from = in_utc(wall_us, written.is_utc, answers, log, figures.codes if is_logged else None)
    return Timing(time_us, log.messages, None if log.blocking else order, fixed_from)
