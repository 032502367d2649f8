from collections.abc import Iterator
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from api import exports
from api.flatten import flattened
from api.http.access import AnyCaller, Engineer, Paged, Viewer
from api.http.schemas import Jobs, Page, Result, Run, disposition, json_reply
from api.overview import Overview, overview
from pipeline.analyses.foundation.beta import BetaRange, CompositeTestBeta, SoilFactorResult, summarise
from pipeline.analyses.instrument import backtest
from pipeline.analyses.registry import ANALYSES, Results
from pipeline.analyses.section import safety
from pipeline.analyses.section.filling_plan import FillingPlan, PlanRequest, plan_filling
from pipeline.analyses.section.safety import TriedLift
from pipeline.analyses.section.surcharge import SurchargeAnswer, surcharge_for
from pipeline.jobs.cases import cases_in_batches, load_case
from pipeline.model.base import Model, Moment, Name
from pipeline.model.errors import RefusalError, TooLargeError
from pipeline.model.instrument_kinds import Watches
from pipeline.store import projects, results, subjects, work
from pipeline.store.paging import Listing, Paging

router = APIRouter(tags=["results"])
NAMES = list(dict.fromkeys(analysis.name for analysis in ANALYSES))
AnalysisName = Annotated[str | None, Query(pattern=f"^({'|'.join(NAMES)})$", description=", ".join(NAMES))]
MAX_BACKTEST_PLATES = 500


class ColumnTypeBeta(BetaRange):
    column_type: str


class TrialLift(Model):
    section: Name
    lift_m: Annotated[float, Field(ge=0.05, le=50)]


class TrialSurcharge(Model):
    section: Name
    ready_by: Moment
    placing_days: Annotated[float, Field(ge=0.1, le=365)] = 10.0
    """How long the fill takes to place, from today."""


@router.get("/projects/{key}/results", response_model=Page[Result])
def list_results(
    call: Viewer,
    paging: Paged,
    analysis: AnalysisName = None,
    subject: Name | None = None,
    latest: Annotated[bool, Query(description="Only the current result of each subject and analysis.")] = False,
) -> Response:
    """Latest first, with their history."""
    with call.transaction() as connection:
        found = results.listing(connection, call.project.id, paging, analysis, subject, latest)
    return json_reply(found)


@router.get("/projects/{key}/results.csv", response_class=Response)
def export_results(
    call: Viewer, analysis: AnalysisName = None, subject: Name | None = None, latest: bool = True
) -> Response:
    """One row per figure, named by its path in the result."""

    def pages() -> Iterator[list[tuple[object, ...]]]:
        paging: Paging | None = Paging(200)
        while paging:
            with call.transaction() as connection:
                found = results.listing(connection, call.project.id, paging, analysis, subject, latest)
            yield [
                (item.subject, item.analysis, item.computed_at, *entry)
                for item in found.items
                for entry in flattened(item.result)
            ]
            paging = Paging(200, int(found.next)) if found.next else None

    content = exports.csv_chunks(("subject", "analysis", "computed_at", "field", "value"), pages())
    filename = f"{call.project.key}{'-simulated' * call.project.settings.simulated}-results.csv"
    return StreamingResponse(content, media_type="text/csv", headers=disposition(filename))


@router.get("/projects/{key}/overview", response_model=Overview)
def get_overview(call: Viewer) -> Response:
    """Counts by status, the most pressing alarms, and the sections' verdicts, worst first."""
    with call.transaction() as connection:
        return json_reply(overview(connection, call.project))


@router.post("/projects/{key}/trial-lift", response_model=TriedLift)
def trial_lift(call: Viewer, trial: TrialLift) -> Response:
    """The factor of safety with this lift placed today, and the earliest date for it. Stores nothing."""
    with call.transaction() as connection:
        case = load_case(connection, subjects.get(connection, call.project.id, "section", trial.section))
    return json_reply(safety.trial_lift(case, trial.lift_m))


@router.post("/projects/{key}/filling-plan")
def filling_plan(call: Viewer, asked: PlanRequest) -> FillingPlan:
    """The fastest lifts to a final height that keep the required factor of safety. Stores nothing."""
    with call.transaction() as connection:
        case = load_case(connection, subjects.get(connection, call.project.id, "section", asked.section))
    return plan_filling(case, asked)


@router.post("/projects/{key}/trial-surcharge", response_model=SurchargeAnswer)
def try_a_surcharge(call: Viewer, trial: TrialSurcharge) -> Response:
    """How much more fill makes a section ready by a date, by its design as fitted to the readings. Stores nothing."""
    with call.transaction() as connection:
        case = load_case(connection, subjects.get(connection, call.project.id, "section", trial.section))
    return json_reply(surcharge_for(case, case.scope.day(trial.ready_by), trial.placing_days))


@router.get("/projects/{key}/backtest", response_model=backtest.Backtest)
def run_backtest(
    call: Viewer,
    instrument: Name | None = None,
    section: Name | None = None,
    cut: Annotated[list[float] | None, Query(max_length=9)] = None,
) -> Response:
    """Hide each plate's readings after these shares of its last hold, and score each method on the last one."""
    with call.transaction() as connection:
        chosen = (
            [subjects.get(connection, call.project.id, "instrument", instrument)]
            if instrument
            else subjects.of_kind(connection, call.project.id, "instrument")
        )
        plates = [plate for plate in chosen if plate.watches(Watches.SURFACE) and section in (None, plate.parent_name)]
        if len(plates) > MAX_BACKTEST_PLATES:
            raise TooLargeError(f"A back-test takes {MAX_BACKTEST_PLATES} plates at most. Choose a section.")
        if not plates:
            raise RefusalError("There are no plates to test.")
        cases = list(cases_in_batches(connection, plates))
    return json_reply(backtest.backtest(cases, tuple(cut or backtest.CUTS)))


@router.get("/beta", response_model=Page[ColumnTypeBeta])
def beta_across_projects(call: AnyCaller) -> Response:
    """β over every project that the caller may see, by column type. Simulated projects are left out."""
    by_type: dict[str, list[CompositeTestBeta]] = {}
    with call.transaction() as connection:
        for project in projects.listing(connection, call.caller.projects, Paging(100_000)).items:
            site = subjects.get(connection, project.id, "site", project.key)
            latest = Results.stored(results.latest(connection, [site.id])[site.id].by_analysis).beta
            for test in latest.tests if isinstance(latest, SoilFactorResult) and not project.settings.simulated else ():
                test.project = project.key
                by_type.setdefault(test.column_type, []).append(test)
    items = [ColumnTypeBeta(column_type=kind, **summarise(tests).given()) for kind, tests in by_type.items()]
    return json_reply(Listing(items, None))


@router.get("/projects/{key}/runs", response_model=Page[Run], tags=["jobs"])
def list_runs(call: Viewer, paging: Paged) -> Listing[work.StoredRun]:
    with call.transaction() as connection:
        return work.list_runs(connection, call.project.id, paging)


@router.get("/projects/{key}/jobs", tags=["jobs"])
def get_jobs(call: Viewer) -> Jobs:
    """How many subjects wait to be recomputed, and how many workers are alive."""
    with call.transaction() as connection:
        return Jobs(stale=work.pending(connection, call.project.id), workers=work.live_workers(connection))


@router.post("/projects/{key}/recompute", status_code=202, tags=["jobs"])
def recompute(call: Engineer) -> Jobs:
    with call.transaction() as connection:
        work.mark_project_stale(connection, call.project.id)
    return get_jobs(call)
