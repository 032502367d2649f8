"""The report as one HTML file with no scripts and nothing to fetch."""

import base64

from api.reports.content import Report
from api.reports.figures import draw
from api.views.blocks import Chart
from api.views.html import templates_of

TEMPLATES = templates_of("api.reports")


def _image(chart: Chart) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(draw(chart, "svg")).decode()


def render(report: Report) -> bytes:
    return TEMPLATES.get_template("report.html").render(report=report, view=report.view, image=_image).encode()
