"""Results, whose attributes are the fields of the program's JSON."""

from __future__ import annotations

import json
import pathlib
import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _arguments as arguments
from ._algebra import Ugf
from ._arguments import ResultWarning
from ._native import Error, Outcome
from ._page import embedded


class Record(dict[str, Any]):
    """An object of the JSON. Its fields are attributes as well as items."""

    def __init__(self, *fields: Any) -> None:
        super().__init__(*fields)
        # A distribution's field, and not a dict's method.
        if isinstance(self.get("values"), np.ndarray):
            vars(self)["values"] = self["values"]

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"there is no field {name!r}, only {', '.join(self)}") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


def _wrapped(value: Any) -> Any:
    """Objects become records, and lists of numbers arrays."""
    if isinstance(value, dict):
        return Record({name: _wrapped(own) for name, own in value.items()})
    if isinstance(value, list):
        return np.array(value) if value and isinstance(value[0], float) else [_wrapped(item) for item in value]
    return value


class _Stored:
    """What a pickle keeps of an outcome."""

    def __init__(self, state: dict[str, Any]) -> None:
        self.state = state
        self.brief_json: str = state["json"]

    def json(self) -> str:
        return self.brief_json

    def json_of(self, name: str) -> str:
        return self.brief_json

    def summary(self) -> str:
        return str(self.state["summary"])

    def html(self) -> str:
        return str(self.state["html"])


class Result:
    """What every result can do. It prints as the program's summary, and shows as its report in a notebook.

    A field that is infinite or does not apply is `None`. A pickle keeps the report too, and so draws its plots.
    """

    warnings: list[str]

    def __init__(self, outcome: Outcome) -> None:
        self._outcome: Outcome | _Stored = outcome
        for warning in outcome.warnings:
            warnings.warn(warning, ResultWarning, stacklevel=3)

    @cached_property
    def _fields(self) -> dict[str, Any]:
        return dict(json.loads(self._outcome.brief_json))

    # Hidden from type checkers, so that they see a misspelt field.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_") or name not in self._fields:
                raise AttributeError(f"{type(self).__name__} has no field {name!r}")
            vars(self)[name] = _wrapped(self._fields[name])
            return vars(self)[name]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._fields})

    def to_dict(self) -> dict[str, Any]:
        """What the program prints with `--json`."""
        return dict(json.loads(self._outcome.json()))

    def to_html(self) -> str:
        """The report, as one page that needs no other file."""
        return self._outcome.html()

    def save(self, path: arguments.Path) -> None:
        """Writes the report, as `--report` does. The name must end in .html, so that no model is lost by a slip."""
        page = pathlib.Path(arguments.path(path, "path"))
        if page.suffix.lower() not in (".html", ".htm"):
            raise Error(f"a report's name must end in .html, but is {page.name!r}")
        page.write_text(self.to_html(), encoding="utf-8")

    def __eq__(self, other: object) -> bool:
        return self.to_dict() == other.to_dict() if isinstance(other, Result) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(self.warnings))

    def __repr__(self) -> str:
        return self._outcome.summary().rstrip()

    def _repr_html_(self) -> str:
        return embedded(self.to_html())

    def __getstate__(self) -> dict[str, Any]:
        return {"json": self._outcome.json(), "summary": self._outcome.summary(), "html": self._outcome.html()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._outcome = _Stored(state)


class _Solved(Result):
    reliability: float
    failure_probability: float
    reliability_index: float | None
    method: str
    guarantee: Any
    """`lower`, `upper` and `miss_probability`, on the failure probability; from the default solver only."""
    enclosure: Any
    class_bounds: Any
    confidence: Any
    """Bounds on the reliability, if a variable comes from data or the method samples."""
    relative_error: float | None
    undefined_probability: float
    evidence_probability: float | None
    """That of `given`, unless there are measurements."""
    hazard: float | None
    """With `loads`, the hazard at the end of service."""
    calls: int | None
    """The points at which a margin that is a function was evaluated."""


class Solution(_Solved):
    """The result of `Model.solve`."""

    variables: Record
    outlook: list[Record]
    dependence: list[Record]


class Design(_Solved):
    """The result of `Model.design`: the constant's `value`, and the solution there."""

    constant: str
    value: float


class Optimum(_Solved):
    """The result of `Model.design` with `minimize`: the constants' `values`, and the solution there."""

    values: Record
    objective: float
    binding: list[Record]
    """The limits that it has reached, each with a `name` and a `limit`: "target", "lower" or "upper"."""
    modes: Record
    note: str


class Sensitivity(_Solved):
    """The result of `Model.sensitivity`. Each input has a `value`, a `derivative` and an `elasticity`."""

    constants: Record
    parameters: Record
    """By the variable's name, and then the parameter's."""
    modes: Record


class Sweep(Result):
    """The result of `Model.sweep`. Each point has a `value` and a solution's fields."""

    constant: str
    points: list[Record]


class ResultDistribution(Result):
    """The result of `Model.distribution`."""

    mean: float | None
    sd: float | None
    quantiles: list[Record]
    below: float | None
    above: float | None
    cpk: float | None
    undefined_probability: float

    @cached_property
    def ugf(self) -> Ugf:
        """The whole distribution."""
        return self._outcome.state["ugf"] if isinstance(self._outcome, _Stored) else Ugf._of(self._outcome.terms())

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"ugf": self.ugf}


class Analysis(Result):
    """The result of `System.solve`. It is exact unless it has an `enclosure` or a `guarantee`."""

    availability: float
    unavailability: float
    expected_performance: float | None
    expected_deficit: float
    loss_duration: float | None
    unserved: float | None
    time: float | None
    enclosure: Any
    guarantee: Any
    top: str | None
    cut_sets: Any
    curve: Any
    mean_time_to_failure: float | None
    mean_time_to_first_failure: float | None
    mission: Any
    uncertainty: Any
    failure_frequency: float | None
    mean_up_time: float | None
    mean_down_time: float | None
    loss_events: float | None
    capacity_value: float | None
    demand_reading: Any

    @cached_property
    def distribution(self) -> Any:
        """`values` and `probabilities`; `None` if the system could be solved only at its demand."""
        return self._long_field("distribution")

    @cached_property
    def importance(self) -> Any:
        """Each component's measures, by its name; `None` if they were skipped."""
        return self._long_field("importance")

    def _long_field(self, name: str) -> Any:
        return _wrapped(json.loads(self._outcome.json_of(name))[name])


class Allocation(Result):
    """The result of `System.allocate`. `design[stage][version]` is a count."""

    cost: float
    availability: float
    unavailability: float
    design: Record
    optimal: bool
    bound: float
    time: float | None
    demand_reading: Any
