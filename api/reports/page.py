"""The report as one HTML file with no scripts and nothing to fetch."""

import base64

from api.reports.content import Report
from api.reports.figures import draw
from api.views.blocks import Chart
from api.web.rendering import STATIC, templates


def _image(chart: Chart) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(draw(chart, "svg")).decode()


def render(report: Report) -> bytes:
    style = (STATIC / "blocks.css").read_text("utf-8") + (STATIC / "report.css").read_text("utf-8")
    return (
        templates.get_template("report.html").render(report=report, _=report.view, image=_image, style=style).encode()
    )
