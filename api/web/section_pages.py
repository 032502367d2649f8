"""Parts of a section's page that answer a form: its drawing as it is edited, and a filling plan."""

from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from api.http.access import Viewer
from api.http.routes.results import filling_plan
from api.views.blocks import Block, Notes
from api.views.cross_section import section_chart
from api.views.safety import plan_blocks
from api.web.rendering import page, view_of
from pipeline.analyses.section.drawing import drawing_of
from pipeline.analyses.section.filling_plan import PlanRequest
from pipeline.evidence.section.shape import Shape
from pipeline.model.base import Json, Name, merge_patch
from pipeline.model.errors import RefusalError
from pipeline.model.site import GroundAndFill, Section
from pipeline.store import subjects

router = APIRouter()
DRAWN_HEIGHT_M = 3.0  # of a fill that has not been placed


def _fragment(request: Request, call: Viewer, blocks: list[Block]) -> Response:
    return page(request, "effect.html", call.project, blocks=blocks, doubt=None, verb=None)


@router.post("/projects/{key}/filling-plan")
def plan_fragment(request: Request, call: Viewer, asked: PlanRequest) -> Response:
    return _fragment(request, call, plan_blocks(view_of(request, call.project), filling_plan(call, asked)))


@router.post("/projects/{key}/section-drawing")
def drawing_fragment(
    request: Request, call: Viewer, typed: Annotated[Json, Body()], section: Name | None = None
) -> Response:
    """Of a section with what has been typed but not saved; or with no section, of a profile's form."""
    view, project, document, height_m = view_of(request, call.project), call.project.settings, dict[str, object](), None
    if section:
        with call.transaction() as connection:
            standing = subjects.describe(connection, subjects.get(connection, call.project.id, "section", section).id)
        document, height_m = standing.subject.document, standing.summary.height_m
    try:
        edited = merge_patch(document, typed)
        if section:
            edited = project.with_profiles(Section.checked(project.completed(document, edited)).written())
        described = GroundAndFill.checked(
            {name: edited[name] for name in GroundAndFill.model_fields if name in edited} | {"name": "-"}
        )
    except RefusalError as error:  # half typed, most likely
        return _fragment(request, call, [Notes([view.problem(str(error))])])
    if (outline := described.geometry) is None:
        return _fragment(request, call, [Notes([view("Give the geometry, and the section is drawn here.")])])
    berm_m = max(outline.left.berm_height_m, outline.berm_height_m)
    levels_m = [DRAWN_HEIGHT_M, 2 * berm_m, *(one.level_m + 0.5 for one in described.geotextiles)]
    height_m = min(height_m if height_m and height_m > 0.05 else max(levels_m), outline.highest_m)
    title = view("The section with {} m of fill", f"{height_m:.2f}")
    return _fragment(request, call, [section_chart(view, title, drawing_of(Shape(described, outline), height_m))])
