"""The stateless calculations. Each is a function of `pipeline.methods`; its signature is its JSON input."""

import dataclasses
import inspect
import json
import math
import types
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from operator import or_
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np
import orjson
from pydantic import BaseModel, ConfigDict, create_model

from api.calculation_examples import EXAMPLES
from pipeline.methods import (
    compaction,
    composite,
    consolidation,
    design_curve,
    forecast,
    holds,
    inclinometer,
    levelling,
    load_curve,
    load_sharing,
    load_transfer,
    pile_tests,
    plate_tests,
    raft,
    replacement,
    settlement,
    slip_circle,
    stability,
    strength,
    structures,
)
from pipeline.methods.common import Floats, InputError, Numbers
from pipeline.model.base import CONTROL, Json, Model
from pipeline.model.errors import NotFoundError, RefusalError, TooLargeError
from pipeline.model.plausible import require_meant

MAX_LIST_LENGTH = 10_000
MAX_INPUT_BYTES = 2**20
LARGEST = 1e12


class _Input(Model):
    model_config = ConfigDict(use_attribute_docstrings=False)  # generated models have no source to search


@dataclass(frozen=True)
class Calculation:
    name: str
    function: Callable[..., Any]
    output_name: str | None = None  # for a function that returns a bare value
    unbounded: tuple[str, ...] = ()  # inputs that may be unreal on purpose

    @property
    def description(self) -> str:
        return inspect.getdoc(self.function) or ""

    @property
    def example(self) -> Json:
        return EXAMPLES[self.name]

    @property
    def _title(self) -> str:
        return self.name.title().replace("-", "")

    @cached_property
    def input_model(self) -> type[Model]:
        hints = get_type_hints(self.function)
        fields: dict[str, Any] = {
            name: (_json_type(hints[name], False), ... if parameter.default is parameter.empty else parameter.default)
            for name, parameter in inspect.signature(self.function).parameters.items()
        }
        return create_model(f"{self._title}Input", __base__=_Input, **fields)

    @cached_property
    def output_model(self) -> Any:
        returned = _json_type(get_type_hints(self.function)["return"], True)
        fields: dict[str, Any] = {self.output_name or "": (returned, ...)}
        return create_model(f"{self._title}Output", **fields) if self.output_name else returned

    def run(self, document: object) -> Json:
        _check_size(document, "the input", 0)
        if isinstance(document, dict):
            require_meant({name: value for name, value in document.items() if name not in self.unbounded})
        given = self.input_model.checked(document)
        try:
            with np.errstate(all="ignore"):
                answer = self.function(**dict(given))
            plain = _plain({self.output_name: answer} if self.output_name else answer)
        except InputError as error:
            raise RefusalError(f"{error}.") from None
        except (ArithmeticError, np.linalg.LinAlgError):
            raise RefusalError(
                "These values are outside what the method can work with. Check them and their units."
            ) from None
        return dict(plain)


def _json_type(hint: Any, is_output: bool) -> Any:
    """Arrays become lists, and returned dataclasses models."""
    if hint in (Numbers, Floats):
        return list[float | list[float]] if is_output and hint == Floats else list[float]
    if hint == Numbers | None:
        return list[float] | None
    if is_output and isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return _output_model(hint)
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        return reduce(or_, (_json_type(part, is_output) for part in parts))
    return origin[tuple(_json_type(part, is_output) for part in parts)] if origin in (list, tuple, dict) else hint


@cache
def _output_model(kind: type) -> type[BaseModel]:
    fields: dict[str, Any] = {name: (_json_type(hint, True), ...) for name, hint in get_type_hints(kind).items()}
    return create_model(f"{kind.__name__}Result", **fields)


def _check_size(value: object, name: str, depth: int) -> None:
    if depth > 8 or (isinstance(value, list | dict) and len(value) > MAX_LIST_LENGTH):
        raise TooLargeError(f"{name} is too large: lists may hold {MAX_LIST_LENGTH} entries.")
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else ((name, item) for item in value):
            _check_size(item, CONTROL.sub("?", key), depth + 1)
    elif isinstance(value, int | float) and not abs(value) <= LARGEST:
        raise RefusalError(f"{name} must be a finite number of at most {LARGEST:g}.")
    elif isinstance(value, str) and (CONTROL.search(value) or (name != "point" and _is_numeric(value))):
        raise RefusalError(f"{name} must be a number without quotes, or plain text.")


def _is_numeric(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        raise FloatingPointError
    return value


def parse_input(text: bytes) -> object:
    if len(text) > MAX_INPUT_BYTES:
        raise TooLargeError("A calculation's input may be 1 MB at most.")
    try:
        return orjson.loads(text.decode(json.detect_encoding(text)))
    except ValueError as error:
        raise RefusalError(f"The input is not JSON: {error}.") from None


CALCULATIONS = {
    calculation.name: calculation
    for calculation in (
        Calculation("asaoka", settlement.asaoka),
        Calculation("hyperbolic", settlement.hyperbolic),
        Calculation("hyperbolic-two-point", settlement.hyperbolic_two_point),
        Calculation("three-point", settlement.three_point),
        Calculation("hoshino", settlement.hoshino),
        Calculation("forecast", forecast.forecast),
        Calculation("level-run", levelling.level_run),
        Calculation("holds", holds.holds_from_load, "holds"),
        Calculation("degree-of-consolidation", settlement.degree_of_consolidation, "consolidation"),
        Calculation("piezometer-consolidation", consolidation.piezometer_consolidation, "consolidation"),
        Calculation("drain-decay", consolidation.decay_per_day, "decay_per_day"),
        Calculation("staged-consolidation", consolidation.staged_consolidation, "consolidation"),
        Calculation("field-coefficients", consolidation.field_coefficients),
        Calculation("design-curve", design_curve.design_curve),
        Calculation("strength-gain", strength.strength_gain),
        Calculation("tominaga", stability.tominaga),
        Calculation("matsuo", stability.matsuo),
        Calculation("shibata", stability.shibata),
        Calculation("slip-circle", slip_circle.given_circle),
        Calculation("critical-circle", slip_circle.critical_circle),
        Calculation("critical-slip", slip_circle.critical_slip),
        Calculation("inclinometer-deviation", inclinometer.deviation_mm, "deviation_mm"),
        Calculation("pile-test", pile_tests.pile_capacity),
        Calculation("plate-test", plate_tests.plate_capacity),
        Calculation("test-group", load_curve.group_value),
        Calculation("deformation-modulus", plate_tests.deformation_modulus_kpa, "modulus_kpa"),
        Calculation("beta", composite.beta),
        Calculation("beta-summary", composite.summarise_beta),
        Calculation("composite-capacity", composite.composite_capacity_kpa, "composite_capacity_kpa"),
        Calculation("acceptance", composite.acceptance),
        Calculation("replacement-ratio", replacement.replacement_ratio, "replacement_ratio"),
        Calculation("footing-ratio", replacement.footing_ratios, "replacement_ratios"),
        Calculation("as-built-ratio", replacement.as_built_ratios, "replacement_ratios"),
        Calculation("load-sharing", load_sharing.load_sharing),
        Calculation("load-sharing-tests", load_sharing.sharing_from_tests, "steps"),
        Calculation("load-sharing-cells", load_sharing.sharing_from_cells),
        Calculation("cap-capacity", load_sharing.cap_capacity_kn, "capacity_kn"),
        Calculation("load-transfer", load_transfer.pile_response),
        Calculation("load-transfer-fit", load_transfer.back_analyse),
        Calculation("compaction-depth", compaction.compaction_depth),
        Calculation("impact-pressure", compaction.impact_pressure_kpa, "pressure_kpa"),
        Calculation("quasi-static-depth", compaction.quasi_static_depth),
        Calculation("tilt", structures.structure_tilt),
        Calculation("raft", raft.raft_on_springs, unbounded=("modulus_gpa",)),  # to try a rigid one
        Calculation("aged-bearing-capacity", structures.aged_bearing_capacity),
        Calculation("jacked-pile", structures.jacked_pile),
    )
}


def calculation_named(name: str) -> Calculation:
    if name not in CALCULATIONS:
        raise NotFoundError(f"There is no calculation {name}. There are: {', '.join(CALCULATIONS)}.")
    return CALCULATIONS[name]
