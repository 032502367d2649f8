"""A level run as a surveyor would book it."""

from api.views.blocks import Block, Cell, Figures, Notes, Panel, Table, View, number
from pipeline.ingest.parsed import DatedRun
from pipeline.methods.levelling import LevelledPoint

BLANK = Cell("", is_figure=True)


def _metres(value_m: float | None) -> Cell:
    return BLANK if value_m is None else number(value_m, 4)


def _line(one: LevelledPoint) -> list[Cell | str]:
    sights = [_metres(one.staff_m if one.sight == kind else None) for kind in ("intermediate", "foresight")]
    collimation_m = None if one.backsight_m is None else one.level_m + one.backsight_m
    adjusted = [number(one.correction_mm, 1), number(one.adjusted_m, 4)]
    return [one.name, _metres(one.backsight_m), *sights, _metres(collimation_m), _metres(one.level_m), *adjusted]


def _book(view: View, run: DatedRun) -> list[Block]:
    """With the check of the arithmetic: the backsights less the foresights give the rise from first to last."""
    points = sorted(run.points, key=lambda one: (one.set_up, one.backsight_m is not None, one.sight == "foresight"))
    start: list[Cell | str] = [
        run.start,
        _metres(run.start_backsight_m),
        BLANK,
        BLANK,
        _metres(run.start_level_m + run.start_backsight_m),
    ]
    rows = [[*start, _metres(run.start_level_m), BLANK, _metres(run.start_level_m)], *map(_line, points)]
    names = (
        "point",
        "backsight_m",
        "intermediate_m",
        "foresight_m",
        "collimation_m",
        "level_m",
        "correction_mm",
        "adjusted_m",
    )
    table = Table([view.label(name) for name in names], rows)
    if not points:
        return [table]
    back_m = run.start_backsight_m + sum(one.backsight_m or 0 for one in points[:-1])
    fore_m = sum(one.staff_m for one in points[:-1] if one.backsight_m is not None) + points[-1].staff_m
    sums = (f"{value:.4f}" for value in (back_m, fore_m, back_m - fore_m, points[-1].level_m - run.start_level_m))
    return [table, Notes([view("Backsights {} less foresights {} make {}. Last level less first: {}.", *sums)])]


def run_panel(view: View, run: DatedRun) -> Panel:
    allowed = view("{} allowed, {}", f"±{run.allowed_mm:.1f} mm", view.label(run.order)) if run.allowed_mm else None
    figures = [
        (view("Closure"), view.status(f"run_{run.status}")),
        (view("Misclosure"), number(run.misclosure_mm, 1, "mm", detail=allowed)),
        (view("Length"), number(run.length_km, 3, "km", detail=view("Set-ups: {}", run.set_ups))),
        (view("Time"), Cell(view.time(run.time))),
    ]
    checks = [
        view(
            "{}: {} mm from its known level; {} mm is allowed.",
            one.name,
            f"{one.difference_mm:+.1f}",
            f"{one.allowed_mm:.1f}",
        )
        for one in run.benchmarks
        if one.name != run.end
    ]
    title = view("Level run from {} to {}", run.start, run.end or (run.points[-1].name if run.points else "–"))
    return Panel(title, [Figures(figures), Notes(checks, is_text=True), *_book(view, run)])
