import json
import re

from api.calculations import CALCULATIONS
from api.http.schemas import RESULT_TYPES
from pipeline.analyses.registry import ANALYSES, UNREADABLE, Results
from pipeline.model.records import dumps


def test_every_result_is_described_with_its_units_and_a_true_example(service):
    schemas = service.http.get(f"{service.url}/openapi.json").json()["components"]["schemas"]
    listed = {option["$ref"].rpartition("/")[2] for option in schemas["Result"]["properties"]["result"]["anyOf"]}
    assert listed == {kind.__name__ for kind in RESULT_TYPES}
    assert {analysis.name for analysis in ANALYSES} == set(Results.model_fields)
    for kind in RESULT_TYPES:
        (example,) = schemas[kind.__name__]["examples"]
        assert json.loads(dumps(kind.model_validate(example))) == example
    assert schemas["SafetyResult"]["properties"]["height_m"]["x-unit"] == "m"
    assert schemas["PlateResult"]["properties"]["rate_mm_day"]["description"] == "Unit: mm/d."


def test_a_damaged_result_does_not_hide_the_others():
    stored = Results.stored({"settlement": {"status": "ok"}, "layers": {"name": "A", "status": "ok", "layers": []}})
    assert (stored.settlement, stored.layers.name) == (UNREADABLE, "A")


def test_every_calculation_names_its_source_and_where_it_is_valid():
    lacking = [name for name, one in CALCULATIONS.items() if not re.search("Source: .*Valid: ", one.description, re.S)]
    assert lacking == []
