"""A verdict's conditions: those that stand in its way first, and the rest folded away."""

from collections.abc import Sequence
from dataclasses import replace

from api.views.blocks import Block, Cell, Table, View, WaiverForms
from pipeline.alarms.wording import figure, waiver_words
from pipeline.model.conditions import MEAN_CRITERIA, PLATE_CRITERIA, Condition, StoredWaiver, VerdictName

VERDICT_TITLES = {
    "next_lift": "Next lift",
    "unloading": "Unloading",
    "acceptance": "Acceptance",
    "service": "In service",
}


def _status(view: View, condition: Condition) -> Cell:
    if condition.waiver:
        return view.status("waived")
    return view.status(
        "not_ready"
        if condition.status == "failed"
        and condition.name in (*PLATE_CRITERIA, *MEAN_CRITERIA)
        and not condition.left_standing
        else condition.status
    )


def _row(view: View, condition: Condition) -> list[Cell]:
    where = view.source_cell(condition.name, condition.instrument)
    scale, unit = (100, "%") if condition.name.endswith("_consolidation") else (1, view(condition.unit))
    numbers = [
        Cell(figure(None if value is None else scale * value, unit), number=value and scale * value, is_figure=True)
        for value in (condition.value, condition.limit)
    ]
    numbers[1] = replace(numbers[1], detail=view(condition.source) if condition.source else None)
    return [Cell(view.condition_title(condition.name, [condition.fault])), _status(view, condition), where, *numbers]


def _unmet_row(view: View, condition: Condition) -> list[Cell]:
    """What would settle it stands under its name, where a phone shows it."""
    title, *rest = _row(view, condition)
    waived = [waiver_words(condition.waiver, view.translate, view.zone)] if condition.waiver else []
    return [replace(title, detail="\n".join([view(condition.settled_by or ""), *waived])), *rest]


def condition_blocks(
    view: View, verdict: VerdictName, conditions: Sequence[Condition], waivable: bool = True
) -> list[Block]:
    unmet = sorted((one for one in conditions if one.status != "met"), key=lambda one: (not one.blocks, -one.severity))
    met = [one for one in conditions if one.status == "met"]
    header = [view("Condition"), view("Verdict"), view("Instrument"), view("Value"), view("Limit")]
    return [
        Table(header, [_unmet_row(view, one) for one in unmet]),
        *([WaiverForms(verdict, unmet)] if waivable and unmet else []),
        Table(header, [_row(view, one) for one in met], view("Conditions met: {} of {}", len(met), len(conditions))),
    ]


def waiver_table(view: View, waivers: Sequence[StoredWaiver]) -> Table:
    rows = []
    for waiver in waivers:
        until = view.time(waiver.until) if waiver.until else view("The next load change")
        revoked = (
            view("Revoked by {}, {}.", waiver.revoked_by, view.time(waiver.revoked_at)) if waiver.revoked_at else None
        )
        title = Cell(view.condition_title(waiver.condition, waiver.faults or ()), detail=waiver.instrument)
        given = [waiver.reason, waiver.actor, view.time(waiver.created_at), Cell(until, detail=revoked)]
        rows.append([waiver.subject, view(VERDICT_TITLES[waiver.verdict]), title, *given])
    return Table(
        [view("Where"), view("Verdict"), view("Condition"), view("Reason"), view("By"), view("From"), view("To")], rows
    )
