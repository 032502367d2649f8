"""A composite foundation's load tests and its acceptance, with every figure that a checker needs to redo them."""

from itertools import groupby, zip_longest

from api.reports.document import Chapter, Sources, chapter, conclusion, for_print, settings_table, signatures, unfolded
from api.views import foundations
from api.views.blocks import Block, Notes, Panel, Table, View, number
from api.views.shown import Shown, load_shown
from pipeline.alarms.wording import condition_title, figure
from pipeline.analyses.foundation.acceptance import FoundationAcceptance
from pipeline.analyses.foundation.beta import CompositeTestBeta, SoilFactorResult
from pipeline.analyses.foundation.groups import GroupsResult
from pipeline.analyses.foundation.load_test import LoadTestResult
from pipeline.methods.replacement import pile_area_m2
from pipeline.model.errors import RefusalError
from pipeline.model.foundations import Foundation
from pipeline.store import subjects

METHOD_NOTES = (
    "A pile's ultimate load Qu is where its curve drops steeply, the step before its s-log t curve bends down, the "
    "load at 40 mm (0.05 D from 800 mm), or else the largest load. Ra is half of it (JTG/T 3512-2020 5.4.2).",
    "A plate's characteristic value is its proportional limit, or else the pressure at the relative settlement s/b, "
    "and at most half the ultimate or largest pressure (GB 50007, JGJ 79).",
    "A group's value is the mean of its tests if their range is within 30 % of it.",
    "The design capacity may fall 0.5 % short of fspk, since ratios are quoted rounded. "
    "The columns' strength fcu is what the design needs; it is not judged here.",
    "The rules for plates are from excerpts of the codes, and s/b on composite ground is recalled. Check them.",
)


def _steps_table(view: View, result: LoadTestResult) -> Table:
    """The last reading of each step, and before it those in between."""
    if (record := result.record) is None:
        return Table([], [])
    rows, before_mm = [], 0.0
    readings = zip_longest(record.load, record.settlement_mm, record.minutes or ())
    for step, (load, own) in enumerate(groupby(readings, lambda reading: reading[0]), int(record.load[0] > 0)):
        *earlier, (_, settlement_mm, minutes) = own
        between = "; ".join(f"{time:g}: {value:.2f}" for _, value, time in earlier if time is not None)
        figures = [number(load, 1), number(minutes), number(settlement_mm - before_mm, 2), number(settlement_mm, 2)]
        rows.append([str(step), *figures, between or "–"])
        before_mm = settlement_mm
    header = [
        view("Load step"),
        f"{view('Load')} ({record.load_unit})",
        view("Time (min)"),
        view("Settlement in the step (mm)"),
    ]
    header += [view.label("settlement_mm"), view("Earlier in the step (min: mm)")]
    kept = [at for at in range(len(header)) if record.minutes or at not in (2, 5)]
    return Table([header[at] for at in kept], [[row[at] for at in kept] for row in rows])


def _test_chapter(view: View, test: Shown) -> Chapter:
    result, evidence = test.results.load_test, test.case.tests[0]
    found = [Panel(one.title, unfolded(one.blocks)) for one in foundations.load_test_panels(view, test.results)[:1]]
    found.append(Panel(view("Test data"), [settings_table(view, evidence.settings.written())]))
    if isinstance(result, LoadTestResult) and result.record:
        is_divided = result.record.load_unit != result.unit and evidence.settings.plate_width_m
        area = (
            [view("The pressure is the load over the plate's area, {} m².", f"{evidence.area_m2:.4f}")]
            if is_divided
            else []
        )
        found.append(Panel(view("Readings"), [_steps_table(view, result), Notes(area)]))
    has_curve = isinstance(result, LoadTestResult) and result.record is not None
    return Chapter(
        f"{view.label('load_test')} {test.subject.name}", for_print(found), is_detail=True, starts_a_page=has_curve
    )


def _beta_line(settings: Foundation, test: CompositeTestBeta) -> str:
    m, area_m2 = test.replacement_ratio or 0, pile_area_m2(test.diameter_m or 1)
    piles = f"{settings.pile_factor:g} × {m:g} × {test.pile_capacity_kn:.1f}/{area_m2:.5f}"
    soil = f"{settings.soil_factor:g} × (1 − {m:g}) × {test.soil_capacity_kpa:.1f}"
    return f"{test.test}: β = ({test.composite_capacity_kpa:.1f} − {piles})/({soil}) = {test.beta:.3f}"


def _acceptance_lines(settings: Foundation, result: FoundationAcceptance) -> list[str]:
    if (design := settings.design) is None or settings.diameter_m is None:
        return []
    fspk, fspa, m = design.composite_capacity_kpa, result.corrected_capacity_kpa, result.replacement_ratio
    area_m2, depth_m = pile_area_m2(settings.diameter_m), max(design.depth_m - 0.5, 0)
    designed_kpa = next((check.value for check in result.checks if check.name == "design_capacity_kpa"), None)
    piles = f"{settings.pile_factor:g} × {m:.4f} × {design.pile_capacity_kn:g}/{area_m2:.5f}"
    soil = f"{settings.soil_factor:g} × {design.beta:g} × (1 − {m:.4f}) × {design.soil_capacity_kpa:g}"
    strength = (
        f"4 × {settings.pile_factor:g} × {design.pile_capacity_kn:g}/{area_m2:.5f} × (1 + {fspa - fspk:.1f}/{fspa:.1f})"
    )
    required_kn = result.required_pile_capacity_kn
    return [
        f"Ap = π × {settings.diameter_m:g}²/4 = {area_m2:.5f} m²",
        f"fspa = fspk + γm·(d − 0.5) = {fspk:g} + {design.overburden_kn_m3:g} × {depth_m:g} = {fspa:.1f} kPa",
        f"Ra' = Ra·fspa/fspk = {design.pile_capacity_kn:g} × {fspa:.1f}/{fspk:g} = {required_kn:.1f} kN",
        f"λ·m·Ra/Ap + α·β·(1 − m)·fsk = {piles} + {soil} = {designed_kpa or 0:.1f} kPa",
        f"fcu ≥ 4·λ·Ra/Ap·(1 + γm·(d − 0.5)/fspa) = {strength} = {result.required_column_strength_kpa:.0f} kPa",
    ]


def _tests_table(view: View, tests: list[Shown]) -> Table:
    rows = []
    for one in sorted(tests, key=lambda one: one.subject.own_kind):
        facts = one.summary
        rule = " ".join(filter(None, (view(facts.rule or ""), f"({view('Lower bound')})" * facts.lower_bound)))
        rows.append(
            [one.subject.name, view.label(one.subject.own_kind), number(facts.characteristic, 1), facts.unit, rule]
        )
    return Table([view("Test"), view("Kind"), view("Characteristic"), view("Unit"), view("Rule")], rows)


def _sentences(view: View, shown: Shown) -> list[str]:
    result, beta, groups, name = (
        shown.results.acceptance,
        shown.results.beta,
        shown.results.test_groups,
        shown.subject.name,
    )
    lines = [view("Foundation {} is not judged: it has no design values, or they are incomplete.", name)]
    if isinstance(result, FoundationAcceptance):
        verdicts = {
            "ok": view("Foundation {} is accepted, by waiver.", name)
            if result.by_waiver
            else view("Foundation {} meets its design, and is accepted.", name),
            "action": view("Foundation {} does not meet its design, and is not accepted.", name),
        }
        lines = [
            verdicts.get(result.status, view("Foundation {} cannot be accepted yet: the evidence is lacking.", name))
        ]
        for one in (one for one in result.conditions if one.status != "met"):
            figures = view("{}, limit {}.", figure(one.value, one.unit), figure(one.limit, one.unit))
            lines.append(f"{condition_title(one.name, view.translate)}: {figures} {view(one.settled_by or '')}")
    if isinstance(groups, GroupsResult):
        picks = (
            ("pile_capacity", groups.pile, "kN"),
            ("soil_capacity", groups.soil, "kPa"),
            ("composite_capacity", groups.composite, "kPa"),
        )
        lines += [
            view("{}, as tested: {}.", view.words(title), f"{'≥ ' * pick.lower_bound}{pick.value:.1f} {unit}")
            for title, pick, unit in picks
            if pick and pick.value
        ]
    if isinstance(beta, SoilFactorResult) and beta.mean is not None:
        lines.append(view("The mean β is {}. Composite tests behind it: {}.", f"{beta.mean:.3f}", beta.count))
        lines += [
            f"{test.test}, β = {test.beta:.3f}: " + " ".join(view(text) for text in (test.reason, test.note) if text)
            for test in beta.tests
            if test.beta is not None and (test.status != "ok" or test.note)
        ]
    return lines


def write(sources: Sources) -> None:
    view, connection = sources.view, sources.connection
    if sources.asked.foundation is None or sources.is_past:
        raise RefusalError("Name the foundation, and no date: its report is of the tests as they now stand.")
    subject = subjects.get(connection, sources.project.id, "foundation", sources.asked.foundation)
    shown, *tests = load_shown(connection, [subject, *subjects.members(connection, [subject.id])])
    settings, results = Foundation.model_validate(subject.document), shown.results
    working: list[Block] = []
    if isinstance(results.acceptance, FoundationAcceptance):
        working.append(Notes(_acceptance_lines(settings, results.acceptance), is_text=True))
    if isinstance(results.beta, SoilFactorResult):
        lines = [_beta_line(settings, test) for test in results.beta.tests if test.beta is not None]
        working.append(Notes(["β = (fspk − λ·m·Ra/Ap)/(α·(1 − m)·fsk)", *lines] if lines else [], is_text=True))
    judged = [
        Panel(one.title, unfolded(one.blocks) if one.anchor != "beta" else one.blocks)
        for one in foundations.foundation_panels(view, results)
        if one.anchor != "sharing"
    ]
    sources.report.subjects = [one.subject.name for one in tests]
    sources.report.chapters = [
        conclusion(sources, _sentences(view, shown)),
        chapter(view("Load tests"), _tests_table(view, tests)),
        chapter(view("Design values"), settings_table(view, settings.model_dump(mode="json"))),
        Chapter(view("Assessment"), for_print([*judged, Panel(view("Working"), working)])),
        chapter(view("Methods"), Notes([view(note) for note in METHOD_NOTES])),
        *(_test_chapter(view, test) for test in tests),
        signatures(view, view("Tested by")),
    ]
