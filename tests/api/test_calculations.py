import copy
from contextlib import suppress

import pytest
from pytest import approx

from api.calculations import CALCULATIONS
from pipeline.model.errors import RefusalError


def test_every_example_runs_over_http_and_fits_its_documented_reply(service):
    for name, calculation in CALCULATIONS.items():
        reply = service.http.post(f"/calculations/{name}", json=calculation.example)
        calculation.output_model.model_validate(reply.raise_for_status().json())
    assert service.http.post("/calculations/nothing", json={}).status_code == 404


def test_the_fixed_interface():
    assert CALCULATIONS["strength-gain"].run(
        {"initial_kpa": 15, "load_kpa": 107, "consolidation": 0.93, "ratio": 0.24}
    ) == {"ratio_method_kpa": approx(38.88, abs=0.01), "effective_stress_method_kpa": None}
    with pytest.raises(RefusalError, match="consolidation must be between 0 and 1"):
        CALCULATIONS["strength-gain"].run({"initial_kpa": 15, "load_kpa": 107, "consolidation": 93, "ratio": 0.24})


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else {0, len(value) - 1}:
            yield from places(value[key], (*path, key))


@pytest.mark.parametrize("name", CALCULATIONS)
def test_any_one_value_out_of_place_gives_an_answer_or_a_refusal(name, coarse_rafts):
    calculation = CALCULATIONS[name]
    for *path, last in filter(None, places(calculation.example)):
        for odd in (0, -1, 1e-300, 1e12, []):
            holder = document = copy.deepcopy(calculation.example)
            for key in path:
                holder = holder[key]
            holder[last] = odd
            with suppress(RefusalError):
                calculation.output_model.model_validate(calculation.run(document))
