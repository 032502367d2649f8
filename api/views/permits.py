"""Permits, and changes that wait for approval."""

from collections.abc import Sequence
from dataclasses import replace

from api.views.blocks import Block, Cell, Figures, Notes, Table, View, number
from api.views.conditions import condition_blocks
from api.views.history import change_words
from api.views.plate import unloading_cell
from api.views.plate_charts import settlement_chart
from api.views.stage import next_lift_cell, stage_cell
from pipeline.alarms.permit_messages import effect_words, permit_title
from pipeline.alarms.wording import figure
from pipeline.analyses.instrument import settlement
from pipeline.evidence.case import Case
from pipeline.jobs.edits.permitting import PermitVerdict
from pipeline.model.approvals import Consequence
from pipeline.model.changes import Change
from pipeline.model.permits import VERDICT_OF_KIND, PermitFacts, PermitKind, Unpermitted


def permit_status(view: View, permit: PermitFacts, href: str | None = None) -> Cell:
    until = view("until {}", view.time(permit.expires_at)) if permit.status == "approved" else None
    return replace(view.status(f"permit_{permit.status}", href=href), detail=until)


def permit_table(view: View, permits: Sequence[PermitFacts]) -> Table:
    rows = []
    for one in permits:
        href = f"{view.home}/permits/{one.id}"
        decided = Cell(one.decided_by or "–", detail=view.time(one.decided_at) if one.decided_at else None)
        asked = Cell(one.requested_by, detail=view.time(one.requested_at))
        ended = Cell(view.time(one.ended_at) if one.ended_at else "–", detail=one.reason and view(one.reason))
        rows.append(
            [Cell(permit_title(one, view.translate), href=href), permit_status(view, one, href), asked, decided, ended]
        )
    return Table([view("Permit"), view("Status"), view("Asked for by"), view("Decided by"), view("Ended")], rows)


def unpermitted_lines(view: View, found: Sequence[tuple[str, Unpermitted]]) -> list[str]:
    """Each with its section."""
    return [view("{}: {}", name, view(one.text)) for name, one in found]


def _chart(view: View, case: Case) -> list[Block]:
    centre = case.section.centre
    outcome = settlement.run(Case("instrument", centre.name, case.scope, [centre])) if centre else None
    return [settlement_chart(view, centre, outcome.result)] if centre and outcome else []


def verdict_figures(view: View, verdict: PermitVerdict, kind: PermitKind) -> Figures:
    facts = verdict.summary
    answer = next_lift_cell(view, facts.next_lift) if kind == "lift" else unloading_cell(view, facts.unloading)
    return Figures(
        [
            (view("Stage"), stage_cell(view, facts)),
            (view("Verdict"), answer),
            (view("Fill height"), number(facts.height_m, 2, "m")),
            (view("Factor of safety"), number(facts.factor_of_safety, 2)),
            (view("Settlement"), number(facts.settlement_mm, unit="mm", detail=facts.centre_plate)),
            (view("Last read"), Cell(view.time(facts.read_at) if facts.read_at else "–")),
        ]
    )


def evidence_blocks(view: View, verdict: PermitVerdict, kind: PermitKind) -> list[Block]:
    conditions = condition_blocks(view, VERDICT_OF_KIND[kind], verdict.conditions, waivable=False)
    return [verdict_figures(view, verdict, kind), *conditions, *_chart(view, verdict.case)]


def _effect_line(view: View, effect: Consequence) -> str:
    if effect.kind == "setting":
        change = Change(setting=effect.name, before=effect.before, after=effect.after)
        return view("{}: {}", effect.subject, change_words(view, change))
    values = (figure(value, effect.unit) for value in (effect.value, effect.limit))
    measured = view("{}, limit {}.", *values) if None not in (effect.value, effect.limit) else ""
    return f"{effect_words(effect, view.translate)} {measured}".strip()


def effect_notes(view: View, effects: Sequence[Consequence]) -> Notes:
    return Notes([_effect_line(view, one) for one in effects if one.loosens], is_text=True)
