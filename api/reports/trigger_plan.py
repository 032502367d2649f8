"""The project's trigger plan as a table: each rule and level, with what to do and who does it."""

from typing import get_args

from api.reports.document import Sources, chapter, signatures
from api.views.blocks import Cell, Notes, Table, View
from pipeline.alarms import wording
from pipeline.methods.rates import code_limits
from pipeline.model.site import Project
from pipeline.model.triggers import AlarmLevel, PlannedResponse, Rule, response_to

ALWAYS_LISTED = (
    *("settlement_rate", "lateral_rate", "tominaga", "matsuo", "pore_pressure_ratio", "pore_pressure_rise"),
    "factor_of_safety",
)
NOTES = (
    "The limits are the project's. A section or an instrument may have its own.",
    "A rate warns when it is surely over 80 % of its limit, and is an action when it is surely over the limit.",
)


def _limits(project: Project, rule: str) -> tuple[str, str]:
    """At the warning, and at the action."""
    own = project.limits
    with_drains, without = (code_limits(own.code, has_drains) for has_drains in (True, False))
    rates = dict.fromkeys(f"{own.settlement_mm_day or one.settlement_mm_day:g}" for one in (without, with_drains))
    settlement, lateral = f"{' / '.join(rates)} mm/d", f"{own.lateral_mm_day or without.lateral_mm_day:g} mm/d"
    return {
        "settlement_rate": (settlement, settlement),
        "lateral_rate": (lateral, lateral),
        "tominaga": (f"{own.tominaga_ceiling:g}",) * 2,
        "matsuo": (f"{own.matsuo_warning:g}", f"{own.matsuo_action:g}"),
        "pore_pressure_ratio": (f"{own.pore_pressure_ratio_warning:g}", f"{own.pore_pressure_ratio_action:g}"),
        "pore_pressure_rise": (f"{own.pore_pressure_rise_kpa:g} kPa", f"{3 * own.pore_pressure_rise_kpa:g} kPa"),
        "factor_of_safety": (f"{own.required_factor:g}", "1"),
    }.get(rule, ("–", "–"))


def _row(view: View, project: Project, rule: str, level: AlarmLevel, planned: PlannedResponse) -> list[Cell | str]:
    limit = _limits(project, rule)[level == "action"]
    if planned.share_of_limit:
        limit = view("{} % of the warning's", f"{100 * planned.share_of_limit:g}")
    hours = planned.read_every_hours
    return [
        view(wording.RULES[rule][0]),
        planned.name or view(wording.LEVELS[level]),
        limit,
        wording.planned_action(rule, level, planned, view.translate),
        planned.who or "–",
        wording.interval_words(hours, view.translate) if hours else "–",
    ]


def write(sources: Sources) -> None:
    view, project, rows = sources.view, sources.project.settings, []
    named = {one.rule for one in project.trigger_plan}
    for rule in (rule for rule in get_args(Rule) if rule in ALWAYS_LISTED or rule in named):
        for level in get_args(AlarmLevel):
            if (planned := response_to(project.trigger_plan, rule, level)) or level != "watch":
                rows.append(_row(view, project, rule, level, planned or PlannedResponse()))
    header = [view("Rule"), view("Level"), view("Limit"), view("What to do"), view("Who"), view("Read every")]
    sources.report.subjects = []
    sources.report.chapters = [
        chapter(view("Trigger plan"), Table(header, rows), Notes([view(note) for note in NOTES])),
        signatures(view, view("Prepared by")),
    ]
