"""Inclinometer readout files: `Installation v1`, then `Survey` lines, bare or with a `Headings` line above each."""

import re

from pipeline.ingest.formats.fields import Fields, cell
from pipeline.ingest.formats.surveys import ProbeSurvey, metres_per, read_surveys
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.request import Request
from pipeline.ingest.sheets import Row, Sheet

# Where each field stands when there is no Headings line.
INSTALLATION = {"site": 1, "installation": 2, "depthinterval": 7, "instrumentconstant": 12, "depthunits": 14}
SURVEY = {"surveydatetime": 1, "numdepths": 3, "actlcnst": 5}


def recognises(sheet: Sheet) -> bool:
    return sheet.starts_a_row(r"installation[ _]v\d") is not None


def _named(row: Row, headings: Row, positions: dict[str, int]) -> dict[str, str]:
    labels = [re.sub(r"[\W_]", "", heading).casefold() for heading in headings]
    return {name: cell(row, labels.index(name) if name in labels else at) for name, at in positions.items()}


def _name(hole: dict[str, str], request: Request) -> str:
    """Every site has a hole 7. A project that already knows the hole by its bare number keeps it so."""
    bare, whole = hole["installation"], f"{hole['site']}-{hole['installation']}"
    if not (hole["site"] and re.fullmatch(r"\d+[A-Za-z]?", bare)):
        return bare
    return bare if request.known([bare, whole]).keys() == {bare} else whole


def read(sheet: Sheet, request: Request) -> ParsedFile:
    fields = Fields(sheet, request.answers("dux"), request)
    headings: Row = []
    hole: dict[str, str] = {}
    surveys: list[ProbeSurvey] = []
    for number, row in sheet.numbered():
        first = row[0].casefold()
        if first == "headings":
            headings = row
        elif re.match(r"installation[ _]v\d", first):
            hole, headings = _named(row, headings, INSTALLATION), []
        elif re.match(r"survey[ _]v\d", first) and hole:
            line, headings = _named(row, headings, SURVEY), []
            metres = metres_per(hole["depthunits"], fields, number)
            # The survey's own constant applies; the installation's is only a default.
            constant = fields.required(line["actlcnst"] or hole["instrumentconstant"], number, "probe constant")
            interval_m = metres * fields.required(hole["depthinterval"], number, "depth interval")
            count = int(fields.required(line["numdepths"], number, "number of depths"))
            surveys.append(
                ProbeSurvey(_name(hole, request), number, line["surveydatetime"], constant, interval_m, metres, count)
            )
        elif surveys and first.startswith("depth"):
            if [label.casefold() for label in row[1:5]] != ["a0", "a180", "b0", "b180"]:
                fields.log.stop("The columns must be Depth, A0, A180, B0, B180, in that order.", number)
        elif surveys:
            surveys[-1].rows.append((number, row))
    if not surveys:
        fields.log.stop("The file has an Installation line but no Survey line.")
    return read_surveys("dux", surveys, fields)
