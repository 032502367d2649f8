"""A kind of instrument is described in one table, and whole."""

import re
from pathlib import Path
from typing import get_args

import pytest

from api.web.forms import leaves
from pipeline.analyses.faults.rules import FAULT_RULES
from pipeline.ingest.vocabulary import kind_named
from pipeline.model.instrument_kinds import KINDS, InstrumentKind
from pipeline.model.language import catalogue
from pipeline.model.quantities import STORED_QUANTITIES, Measure
from pipeline.model.site import Instrument

ROOT = Path(__file__).parents[2]


def test_the_table_has_every_kind_and_every_quantity():
    assert set(KINDS) == set(get_args(InstrumentKind))
    assert {name for kind in KINDS.values() for name in kind.quantities} == set(STORED_QUANTITIES)


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_a_kind_is_complete(kind):
    assert kind.title in catalogue("zh").by_wording and kind_named(kind.title) == kind.name
    assert kind.reported and {*kind.main_series, *sum(kind.reported, ())} <= set(get_args(Measure))
    assert {*kind.typed_in, *filter(None, [kind.usual_column])} <= set(STORED_QUANTITIES)
    headers = [header.split(",") for header in kind.templates.values()]
    assert headers and all(set(header) & set(kind.quantities) for header in headers)
    assert kind.typed_in or all({"depth_m", "distance_m", "backsight_m"} & set(header) for header in headers)
    paths = [field.path for field in leaves(Instrument)]
    assert [start for start in kind.settings if not any(path.startswith(start) for path in paths)] == []
    assert kind.name == "other" or any(kind.watches in rule.applies_to for rule in FAULT_RULES)


def test_few_source_files_name_a_kind():
    quoted = re.compile(f"[\"']({'|'.join(KINDS)})[\"']")
    files = [
        path for folder in ("api", "pipeline") for path in (ROOT / folder).rglob("*") if path.suffix in (".py", ".html")
    ]
    naming = [path.name for path in files if quoted.search(path.read_text("utf-8"))]
    assert "instrument_kinds.py" in naming and len(naming) <= 20, naming
