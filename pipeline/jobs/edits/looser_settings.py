"""Which changes of a site's settings loosen the watch. A change that may go either way counts as loosening."""

from collections.abc import Iterator

from pipeline.analyses.instrument.schedule import USUAL_SCHEDULE_DAYS
from pipeline.analyses.instrument.unloading_criteria import criteria_of
from pipeline.analyses.section.service import grade_limit_percent
from pipeline.evidence.scope import Scope
from pipeline.methods.rates import code_limits
from pipeline.model.approvals import Consequence
from pipeline.model.base import Json
from pipeline.model.changes import changes
from pipeline.model.foundations import Structure
from pipeline.model.limits import Limits
from pipeline.model.site import Instrument, Project, Section
from pipeline.model.subjects import MODELS, Described, Site

# Settings are known by the last part of their path. Any that ends in _warning or _action is a limit too.
HIGHER_IS_LOOSER = {
    *("settlement_mm_day", "lateral_mm_day", "rate_window_days", "survey_noise_mm", "pairing_gap_days", "fresh_days"),
    *("tominaga_alpha1", "tominaga_margin", "tominaga_ceiling", "failure_load_share", "pore_pressure_rise_kpa"),
    *("pump_stop_hours", "checksum_scatter_mm", "checksum_shift_mm", "silent_after_days", "warning", "action"),
    *("residual_mm", "rate_mm_month", "allowance_mm", "grade_change_percent", "approach_slab_m", "limiting_height_m"),
    *("filling_days", "holding_days", "unloaded_days", "service_days", "reminder_hours", "escalate_after_minutes"),
    *("su_kpa", "su_gradient_kpa_m", "phi_deg", "phi_cu_deg", "strength_ratio", "cohesion_kpa", "strength_reduction"),
    *("cv_m2_year", "ch_m2_year", "modulus_kpa", "preconsolidation_kpa", "ocr", "geotextile_kn_m", "column_su_kpa"),
    *("share_of_limit", "read_every_hours", "lift_hours", "unloading_hours", "archived", "side_slope"),
    *("simulated", "retired", "deleted", "rate_mm_day", "worst_multiple", "surcharge_m", "plate_reach_m"),
    *("settled_mm_day", "predicted_percent", "predicted_least_mm"),
}
LOWER_IS_LOOSER = {
    *("required_factor_of_safety", "consolidation", "rate_months", "record_days", "correlation", "service_load_kpa"),
    *("traffic_kpa", "cone_factor", "design_vacuum_kpa", "design_life_years", "creep_index", "compression_index"),
    *("required_tests", "composite_capacity_kpa", "approvals", "fill.unit_weight_kn_m3", "worst_consolidation"),
}
BLANK_IS_NO_LIMIT = {
    *("failure_load_share", "rate_mm_month", "correlation", "bridge_chainage_m", "chainage_m", "final_height_m"),
    *("share_of_limit", "read_every_hours", "design_vacuum_kpa", "warning", "action", "rate_mm_day"),
    *("predicted_percent", "predicted"),
}
# These say what is planned, or record what happened. An edit of a record is judged by what it does to the verdicts.
NOT_OF_THE_WATCH = {"name", "description", "planned_lift_m", "finished_level_m", "loads", "planned_loads"}
BESIDE_THE_CRITERIA = {"service_load_kpa", "surcharge_m", "zone_rule", "worst_consolidation", "worst_multiple"}
LIMIT_GROUPS = ("limits", "unloading")
OF_ITS_MEANING = ("retired", "kind", "outward_is_negative", "pressure_baselines")
WORDS_OF_THE_PLAN = ("called", "what_to_do", "who")
Became = dict[tuple[str, str], str | None]  # by kind and name: its new name, or None if its own upload was withdrawn
USUAL_FRESH_DAYS = 3.0  # where the age of a reading is left to its interval: three daily surveys


def _is_looser(path: str, before: object, after: object) -> bool:
    name = path.rpartition(".")[2]
    is_a_limit = name.endswith(("_warning", "_action"))
    if name == "name":
        return False
    if name == "levels":  # a benchmark's first is its set-up. Any later one moves every level that hangs on it
        return before is not None or ";" in str(after)
    if name == "edges":
        return not set(before if isinstance(before, list) else ()) <= set(after if isinstance(after, list) else ())
    if name == "maintenance":  # it pauses the instrument's alarms
        return str(after or "") > str(before or "")
    if before is None:
        return not (is_a_limit or name in (*BLANK_IS_NO_LIMIT, *WORDS_OF_THE_PLAN))
    if not (isinstance(before, int | float) and isinstance(after, int | float)):
        return True
    if is_a_limit or name in HIGHER_IS_LOOSER:
        return after < before if ".below." in path else after > before
    return after < before if name in LOWER_IS_LOOSER or path in LOWER_IS_LOOSER else True


def _limits(limits: Limits, has_drains: bool) -> Json:
    """With each blank as the value that it stands for."""
    code = code_limits(limits.code, has_drains)
    return limits.model_dump(exclude={"code"}) | {
        "required_factor_of_safety": limits.required_factor,
        "settlement_mm_day": limits.settlement_mm_day or code.settlement_mm_day,
        "lateral_mm_day": limits.lateral_mm_day or code.lateral_mm_day,
        "fresh_days": limits.fresh_days or USUAL_FRESH_DAYS,
        "silent_after_days": 1e6 if limits.silent_after_days == 0 else limits.silent_after_days or USUAL_FRESH_DAYS,
    }


def _of_scope(scope: Scope) -> Json:
    has_drains = scope.section is None or scope.section.drains is not None
    criteria = vars(criteria_of(scope.unloading)) | scope.unloading.model_dump(include=BESIDE_THE_CRITERIA)
    found = {"limits": _limits(scope.limits, has_drains), "unloading": criteria}
    if (section := scope.section) is None:
        return found
    service = section.service.model_dump() | {
        "allowance_mm": section.service.allowance_mm or criteria["residual_mm"],
        "grade_change_percent": grade_limit_percent(scope),
    }
    schedule = USUAL_SCHEDULE_DAYS | section.schedule.model_dump(exclude_none=True)
    return (
        section.model_dump(mode="json", exclude=NOT_OF_THE_WATCH) | found | {"service": service, "schedule": schedule}
    )


def _of_project(project: Project) -> Json:
    own = {"timezone", "reminder_hours", "escalate_after_minutes", "approvals", "permits", "archived", "simulated"}
    plan = {
        f"{one.rule or 'all'}.{one.level}": one.model_dump(exclude={"rule", "level", "name"}) | {"called": one.name}
        for one in project.trigger_plan
    }
    return project.model_dump(include=own) | _of_scope(Scope(project, 0)) | {"trigger_plan": plan}


def _scope(site: Site, section_name: str | None) -> Scope:
    own = next((one for one in site.sections if one.name == section_name), None)
    return Scope(site.project, 0, section=own and Section.model_validate(site.project.with_profiles(own.written())))


def _of_instrument(site: Site, instrument: Instrument, with_its_section: bool) -> Json:
    scope = _scope(site, instrument.section)
    limits = _limits(scope.limits.overridden_by(instrument.limits), bool(scope.section and scope.section.drains))
    thresholds = {
        f"{one.quantity}.{one.on}.{one.direction}": one.model_dump(include={"warning", "action"})
        for one in instrument.thresholds
    }
    paused_until = f"{instrument.maintenance.until:%Y-%m-%d %H:%M}" if instrument.maintenance else None
    own = {"limits": limits, "thresholds": thresholds, "maintenance": paused_until}
    own["levels"] = "; ".join(f"{one.time:%Y-%m-%d} {one.level_m:.4f}" for one in instrument.levels)
    if limits["predicted_percent"] and instrument.predicted:
        own["predicted"] = "; ".join(f"{one.time:%Y-%m-%d} {one.settlement_mm:g}" for one in instrument.predicted)
    return (_of_scope(scope) if with_its_section else {}) | own


def _instruments(before: Site, after: Site, old: Instrument, new: Instrument, is_read: bool) -> tuple[Json, Json]:
    """One that has readings must also stay in use, in its group, and go on meaning the same."""
    has_moved = bool(is_read and old.section and new.section and old.section != new.section)
    then, now = _of_instrument(before, old, has_moved), _of_instrument(after, new, has_moved)
    if not is_read or old.retired:
        return then, now
    groups = {name for name in ("section", "structure") if getattr(old, name) and not getattr(new, name)}
    groups |= {"section"} if has_moved and old.section in {one.name for one in after.sections} else set()
    compared = {*OF_ITS_MEANING, *groups}
    return then | old.model_dump(mode="json", include=compared), now | new.model_dump(mode="json", include=compared)


def _sections(before: Site, after: Site, old: Section, new: Section, is_read: bool) -> tuple[Json, Json]:
    then, now = _of_scope(_scope(before, old.name)), _of_scope(_scope(after, new.name))
    if not then["layers"] and not is_read:  # its first set-up
        return {name: then[name] for name in LIMIT_GROUPS}, {name: now[name] for name in LIMIT_GROUPS}
    recorded = [[one.written() for one in own.loads[: len(old.loads)]] for own in (old, new)]
    return then | {"loads": recorded[0]}, now | {"loads": recorded[1]}


def _new_one(site: Site, new: Described) -> tuple[Json, Json]:
    """With the limits that it would inherit, and with its own."""
    if isinstance(new, Instrument):
        plain = new.model_copy(update={"limits": Limits(), "maintenance": None})
        return _of_instrument(site, plain, False), _of_instrument(site, new, False)
    if not isinstance(new, Section):
        return {}, {}
    inheriting = Section.model_validate({name: own for name, own in new.written().items() if name not in LIMIT_GROUPS})
    return _sections(site.model_copy(update={"sections": [inheriting]}), site, inheriting, new, False)


def _in_effect(before: Site, after: Site, read: set[str], became: Became) -> Iterator[tuple[str, Json, Json]]:
    """For each thing: its name, and the values that applied and would apply."""
    yield after.project.key, _of_project(before.project), _of_project(after.project)
    for kind in MODELS:
        later, earlier = ({one.name: one for one in site.described(kind)} for site in (after, before))
        names = {name: became.get((kind, name), name) for name in earlier}
        for name in later.keys() - names.values():
            yield name, *_new_one(after, later[name])
        for name, old in earlier.items():
            if (new := later.get(names[name] or "")) is not None:
                yield name, *_compared(before, after, old, new, name in read)
            elif name in read and names[name] and not getattr(old, "retired", False):
                yield name, {"deleted": False}, {"deleted": True}


def _compared(before: Site, after: Site, old: Described, new: Described, is_read: bool) -> tuple[Json, Json]:
    if isinstance(old, Section) and isinstance(new, Section):
        return (
            ({}, {}) if old == new and before.project == after.project else _sections(before, after, old, new, is_read)
        )
    if old == new:
        return {}, {}
    if isinstance(old, Instrument) and isinstance(new, Instrument):
        return _instruments(before, after, old, new, is_read)
    then, now = (one.with_its_preset() if isinstance(one, Structure) else one for one in (old, new))
    return then.model_dump(exclude={*NOT_OF_THE_WATCH, "preset"}), now.model_dump(exclude={*NOT_OF_THE_WATCH, "preset"})


def looser_settings(before: Site, after: Site, read: set[str], became: Became) -> list[Consequence]:
    """`read` names the sections and instruments that have readings. A change that many inherit is listed once."""
    found: dict[str, Consequence] = {}
    for name, then, now in _in_effect(before, after, read, became):
        for one in changes(then, now):
            if _is_looser(one.setting, one.before, one.after):
                effect = Consequence(kind="setting", subject=name, name=one.setting, before=one.before, after=one.after)
                found.setdefault(repr((one.setting, one.before, one.after)), effect)
    return list(found.values())


def written_changes(before: Site, after: Site) -> list[Consequence]:
    """Every change of what was there before, as it is written."""
    pairs = [(after.project.key, before.project.written(), after.project.written())]
    for kind in MODELS:
        earlier = {one.name: one.written() for one in before.described(kind)}
        pairs += [(one.name, earlier[one.name], one.written()) for one in after.described(kind) if one.name in earlier]
    return [
        Consequence(kind="setting", subject=name, name=one.setting, before=one.before, after=one.after, loosens=False)
        for name, then, now in pairs
        if then != now
        for one in changes(then, now)
    ]
