"""A report as one HTML file with no scripts and nothing to fetch."""

import base64

from api.reports.document import Report
from api.reports.figures import Pictures
from api.views.blocks import Chart, Photo
from api.views.html import templates_of

TEMPLATES = templates_of("api.reports")


def _inline(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def render(report: Report, pictures: Pictures) -> bytes:
    def image(block: Chart | Photo) -> str:
        if isinstance(block, Photo):
            return _inline(block.media_type, block.content)
        return _inline("image/svg+xml", pictures.of(block, "svg") or b"")

    logo = report.logo and _inline("image/png" if report.logo.startswith(b"\x89PNG") else "image/jpeg", report.logo)
    return (
        TEMPLATES.get_template("report.html").render(report=report, view=report.view, image=image, logo=logo).encode()
    )
