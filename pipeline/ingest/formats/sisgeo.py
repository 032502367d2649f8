"""Sisgeo inclinometer XML: run A1B1 is the 0° pass and A3B3 the 180° pass."""

import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from pipeline.ingest.formats.fields import Fields
from pipeline.ingest.formats.surveys import ProbeSurvey, metres_per, read_surveys
from pipeline.ingest.messages import Log
from pipeline.ingest.parsed import ParsedFile
from pipeline.ingest.request import Request
from pipeline.ingest.sheets import Sheet


def recognises(start: str) -> bool:
    return start.lstrip().startswith("<") and bool(re.search(r"<(\w+:)?inclinometric\b", start[:4000], re.I))


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2].casefold()


def _all(parent: Element, tag: str) -> list[Element]:
    return [element for element in parent.iter() if _tag(element) == tag]


def _value(element: Element, name: str) -> str:
    """An attribute, or a child element's text."""
    attributes = (value for key, value in element.attrib.items() if key.casefold() == name)
    return next(attributes, next((child.text or "" for child in element if _tag(child) == name), "")).strip()


def read(text: str, request: Request) -> ParsedFile:
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", text))
    except ParseError as error:
        Log().stop(f"The XML is not well formed: {error}.", error.position[0])
    except DefusedXmlException:
        Log().stop("XML that declares entities is not accepted.")
    sample = [[_value(step, "depth"), _value(step, "a")] for step in _all(root, "step")[:100]]
    fields = Fields(Sheet(None, lambda: iter(sample)), request.answers("sisgeo"), request)
    metres = metres_per(_value(root, "unit"), fields, None)
    interval_m = metres * fields.required(_value(root, "step"), None, "step")
    surveys = []
    for test in _all(root, "test"):
        instruments = _all(test, "instrument") or _all(root, "instrument")
        constant = fields.required(_value(instruments[0], "factor") if instruments else "", None, "instrument factor")
        date = f"{_value(test, 'date')} {_value(test, 'time')}".strip()
        passes = {
            _value(run, "type").upper(): {_value(step, "depth"): step for step in _all(run, "step")}
            for run in _all(test, "run")
        }
        forward, reverse = passes.pop("A1B1", {}), passes.pop("A3B3", {})
        if not forward or forward.keys() != reverse.keys():
            fields.log.stop(f"The test of {date} needs runs A1B1 and A3B3 with the same depths.")
        if passes:
            fields.log.add("note", f"Runs {', '.join(passes)} are not used.")
        rows = [
            [depth, *(_value(run[depth], axis) for axis in "ab" for run in (forward, reverse))] for depth in forward
        ]
        surveys.append(
            ProbeSurvey(_value(root, "casing"), 1, date, constant, interval_m, metres, None, list(enumerate(rows, 1)))
        )
    return read_surveys("sisgeo", surveys, fields)
