"""Commands that need no database."""

import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.console import errors, number, out, print_table, progress
from api.cli.options import with_import_options
from pipeline.ingest.options import ImportOptions
from pipeline.ingest.templates import TEMPLATES
from pipeline.model import clock
from pipeline.model.base import Json
from pipeline.model.errors import RefusalError
from pipeline.model.instrument_kinds import Watches
from pipeline.model.records import Record, dumps

if TYPE_CHECKING:
    from pipeline.analyses.instrument.inclinometer import InclinometerResult
    from pipeline.analyses.instrument.settlement import Forecast, PlateResult
    from pipeline.evidence.case import Case
    from pipeline.jobs.intake.offline import Files as ReadFiles
    from pipeline.methods.levelling import LevelRun
    from pipeline.methods.settlement import Fit

Files = Annotated[list[Path], typer.Argument(metavar="FILE...")]
AsJson = Annotated[bool, typer.Option("--json", help="JSON instead of tables.")]
METHOD_NAMES = {
    "asaoka": "Asaoka",
    "hyperbolic": "Hyperbolic",
    "hyperbolic_two_point": "Two-point",
    "three_point": "Three-point",
    "hoshino": "Hoshino",
    "forecast": "Forecast",
}


class OtherRecord(Record):
    """What a file holds that is analysed only in a project."""

    name: str
    kind: str
    readings: int
    latest: dict[str, float] = {}


def print_json(document: object) -> None:
    sys.stdout.buffer.write(dumps(document, indented=True) + b"\n")


def _moment(text: str | None, flag: str, read: "ReadFiles") -> datetime | None:
    """A date, or a number for files in elapsed days."""
    from zoneinfo import ZoneInfo

    from pipeline.ingest.numbers import PLAIN
    from pipeline.ingest.times import read_time

    if text is None:
        return None
    zone, start = ZoneInfo(read.given.timezone or "UTC"), read.given.start_date
    if PLAIN.fullmatch(text) and -7000 < float(text) < 80_000 and (read.parsed.in_elapsed_days or start):
        return clock.from_day(float(text) + (clock.to_day(start, zone) if start else 0))
    written = None if read.parsed.in_elapsed_days or (PLAIN.fullmatch(text) and len(text) < 8) else read_time(text)
    if written is None or len(set(written.by_order.values())) > 1:
        wanted = "a number of days" if read.parsed.in_elapsed_days else "a date such as 2025-03-01"
        raise RefusalError(f"{flag} needs {wanted} for these files.")
    return next(iter(written.by_order.values())).replace(tzinfo=UTC if written.is_utc else zone)


def _cases(
    paths: list[Path], options: ImportOptions, start: str | None, until: str | None, settings: Json
) -> tuple[list["Case"], "ReadFiles"]:
    from pipeline.jobs.intake.offline import cases_of, read_files

    read = read_files(paths, options)
    settings["fit"] = {**settings.get("fit", {}), "start": _moment(start, "--from", read)}
    cases, remarks = cases_of(read, settings)
    for remark in remarks:
        errors.print(remark)
    if last := _moment(until, "--until", read):
        # A bare date means the whole of that day.
        whole_day = not read.parsed.in_elapsed_days and ":" not in (until or "") and not options.start_date
        cases = [case.as_of(clock.to_day(last) + whole_day * (1 - 1e-6)) for case in cases]
    return cases, read


@with_import_options(storing=False)
def analyze(
    files: Files,
    options: ImportOptions,
    as_json: AsJson = False,
    start: Annotated[str | None, typer.Option("--from", metavar="WHEN", help="Start of the fitted hold.")] = None,
    until: Annotated[str | None, typer.Option(metavar="WHEN", help="Hide later readings.")] = None,
    at: Annotated[str | None, typer.Option(metavar="WHEN", help="Also predict the settlement then.")] = None,
    step: Annotated[float | None, typer.Option(metavar="DAYS", help="Asaoka's step.")] = None,
    probe_constant: Annotated[float | None, typer.Option(help="For raw inclinometer tables that give none.")] = None,
) -> None:
    """Final settlement, inclinometer profiles and level runs from files. WHEN is a date, or a count of days."""

    from pipeline.analyses.instrument import inclinometer, settlement
    from pipeline.jobs.intake.offline import with_experience

    cases, read = _cases(
        files, options, start, until, {"fit": {"step_days": step}, "casing": {"probe_constant": probe_constant}}
    )
    asked = _moment(at, "--at", read)
    plates, casings, cases = [], [], with_experience(cases)
    other = [
        OtherRecord(name=test.name, kind="load test", readings=len(test.record.rows)) for test in read.parsed.tests
    ]
    with progress("Analysing", len(cases)) as advance:
        for case in cases:
            if plate := settlement.run(case.asked_for(clock.to_day(asked) if asked else None)):
                plates.append(plate.result)
            elif casing := inclinometer.run(case):
                casings.append(casing.result)
            else:
                other.append(_other(case))
            advance(1)
    if as_json:
        print_json({"plates": plates, "inclinometers": casings, "other": other, "level_runs": read.parsed.level_runs})
        return
    for run in read.parsed.level_runs:
        _print_run(run)
    for result in plates:
        _print_plate(result, at)
    for profiles in casings:
        _print_casing(profiles)
    if other:
        rows = [(record.name, record.kind, record.readings) for record in other]
        print_table("Read, and analysed once imported into a project", ("Name", "Kind", "Readings"), rows)


def _other(case: "Case") -> OtherRecord:
    instrument = case.instrument
    latest = {name: float(series.values[-1]) for name, series in instrument.measures.items()}
    return OtherRecord(
        name=case.name, kind=instrument.kind.name, readings=len(instrument.gauge.reading_days), latest=latest
    )


def _print_run(run: "LevelRun") -> None:
    rows = [
        (
            one.name,
            number(one.staff_m, 4),
            number(one.level_m, 4),
            number(one.correction_mm, 1),
            number(one.adjusted_m, 4),
        )
        for one in run.points
    ]
    closure = (
        "left open" if run.end is None else f"misclosure {run.misclosure_mm:+.1f} mm, {run.allowed_mm:.1f} allowed"
    )
    header = ("Point", "Staff, m", "Level, m", "Correction, mm", "Adjusted, m")
    print_table(f"Run from {run.start} at {run.start_level_m:.4f} m: {closure}", header, rows)


def _print_casing(casing: "InclinometerResult") -> None:
    rows: list[tuple[object, ...]] = [
        (
            _date(survey.time),
            number(survey.largest_mm, 2),
            survey.largest_depth_m,
            number(survey.rate_mm_day, 2),
            ", ".join(check.name for check in survey.checks if check.verdict != "ok") or "ok",
        )
        for survey in casing.surveys
    ]
    rows += [(_date(survey.time), None, None, None, survey.reason) for survey in casing.refused]
    print_table(casing.name, ("Survey", "Largest, mm", "At depth, m", "Rate, mm/d", "Checks"), rows)


def _date(when: datetime | float) -> str:
    return f"day {when:g}" if isinstance(when, float) else f"{when:%Y-%m-%d}"


def _fit_row(method: str, fit: "Fit | Forecast", with_at: bool) -> list[str | None]:
    from pipeline.analyses.instrument.settlement import Forecast

    doubts = ", ".join(check.name for check in fit.checks if check.verdict == "warning")
    remark, at_mm = fit.reason or (f"Check: {doubts}" if doubts else ""), number(fit.at_mm)
    if isinstance(fit, Forecast) and (band := fit.final_interval_mm):
        remark = f"90 %: {band[0]:.0f} to {band[1]:.0f}, with {fit.horizon_years:g} years of creep. {remark}"
    if isinstance(fit, Forecast) and (band := fit.at_interval_mm):
        at_mm = f"{at_mm} ({band[0]:.0f} to {band[1]:.0f})"
    return [METHOD_NAMES[method], number(fit.final_mm, 1) or fit.status.replace("ok", "–"), *[at_mm] * with_at, remark]


def _print_plate(plate: "PlateResult", at: str | None) -> None:
    out.print(f"{plate.name}: {plate.readings} readings, {number(plate.settlement_mm) or 'no'} mm so far")
    if (found := plate.headline) and found.final_interval_mm and found.consolidation_interval:
        finals = (found.final_mm, *found.final_interval_mm, found.primary_mm, found.creep_mm)
        degrees = (100 * (degree or 0) for degree in (found.consolidation, *found.consolidation_interval))
        out.print("Final {:.0f} mm ({:.0f} to {:.0f}): {:.0f} primary and {:.0f} creep".format(*finals))
        out.print("U = {:.0f} % ({:.0f} to {:.0f})".format(*degrees))
    if (window := plate.window) and window.start != window.end:
        out.print(f"Hold from {_date(window.start)} to {_date(window.end)}; rate {number(plate.rate_mm_day, 2)} mm/d")
    rows = [_fit_row(method, fit, bool(at)) for method, fit in plate.by_method.items()]
    rows.append(_fit_row("forecast", plate.forecast, bool(at)))
    print_table(None, ("Method", "Final, mm", *([f"At {at}, mm"] if at else []), "Remarks"), rows)
    for note in plate.notes:
        out.print(note)


@with_import_options(storing=False)
def backtest(
    files: Files,
    options: ImportOptions,
    as_json: AsJson = False,
    cut: Annotated[
        list[float] | None, typer.Option(help="Share of the last hold that is kept. Default: 0.3, 0.5 and 0.7.")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="WHEN", help="Start of the last hold, for placing the cuts.")
    ] = None,
) -> None:
    """Hide each plate's later readings, predict the last one by every method, and score the methods."""
    from pipeline.analyses.instrument import backtest as trials

    plates = [case for case in _cases(files, options, start, None, {})[0] if case.instrument.watches(Watches.SURFACE)]
    if not plates:
        raise RefusalError("The files hold no plates.")
    with progress("Back-testing", len(plates)) as advance:
        found = trials.backtest((advance(1) or case for case in plates), tuple(cut or trials.CUTS))
    if as_json:
        print_json(found)
        return
    rows = [
        (
            number(row.cut, 0, 100) or "all",
            METHOD_NAMES[row.method],
            f"{row.refused} of {row.trials}",
            *(number(share, 1, 100) for share in (row.mean_error, row.median_error, row.bias)),
            *(number(share, 1, 100) for share in (row.forecast_error_on_same, row.coverage, row.interval_width)),
        )
        for row in found.summary
    ]
    print_table(
        "Errors in % of the measured settlement",
        ("Cut, %", "Method", "Refused", "Mean", "Median", "Bias", "Forecast on same", "In 90 % band", "Band width"),
        rows,
    )
    for skipped in found.skipped:
        out.print(f"{skipped.plate}: {skipped.reason}")


def calc(
    name: Annotated[str | None, typer.Argument(help="Leave it out to list them.")] = None,
    example: Annotated[bool, typer.Option("--example", help="Print an input to start from.")] = False,
    as_json: Annotated[
        bool | None, typer.Option("--json/--table", help="Default: a table in a terminal, JSON in a pipe.")
    ] = None,
) -> None:
    """Run one calculation on JSON from standard input."""
    from api import calculations
    from api.flatten import flattened

    if name is None:
        print_table(
            None,
            ("Calculation", "Gives"),
            [(key, entry.description.partition("\n")[0]) for key, entry in calculations.CALCULATIONS.items()],
        )
        return
    calculation = calculations.calculation_named(name)
    if example:
        print_json(calculation.example)
        return
    if sys.stdin.isatty():
        raise RefusalError(
            f"Give the input as JSON on standard input. Try: softground calc {name} --example | softground calc {name}"
        )
    answer = calculation.run(calculations.parse_input(sys.stdin.buffer.read(calculations.MAX_INPUT_BYTES + 1)))
    if as_json or (as_json is None and not sys.stdout.isatty()):
        print_json(answer)
    else:
        print_table(
            None,
            ("Result", "Value"),
            [
                (path, f"{value:.5g}" if isinstance(value, float) else value)
                for path, value in flattened(answer, with_points=True)
            ],
        )


def template(name: Annotated[str, typer.Argument(help=", ".join(TEMPLATES))]) -> None:
    """Print a blank CSV."""
    if name not in TEMPLATES:
        raise RefusalError(f"There is no such template. There are: {', '.join(TEMPLATES)}.")
    out.print(TEMPLATES[name])
