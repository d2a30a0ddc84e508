"""Fits to measurements."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments as arguments
from ._arguments import Array, optional
from ._native import Error, Outcome, Variable, fit_arrays, fit_file
from ._results import Record, Result, _Stored


class Fit(Result):
    """The result of `fit`. As a model's variable, it brings confidence bounds."""

    family: str
    parameters: Record
    standard_errors: Any
    parameter_bounds: Record
    quantiles: list[Record]
    confidence: Record
    log_likelihood: float | None
    aicc: float | None
    anderson_darling: float | None
    estimator: str
    specimens: int
    failures: int
    note: str | None
    reading: Any
    fits: list[Record]
    _fitting: dict[str, Any]

    def _as_variable(self) -> Variable:
        if isinstance(self._outcome, _Stored):
            rows, fitting = self._outcome.state["rows"], self._outcome.state["fitting"]
            return fit_arrays(rows["from"], None, rows["to"], rows["counts"], fitting).variable()
        return self._outcome.variable()

    def _as_keys(self) -> str | None:
        return self._as_variable().spec()

    def __getstate__(self) -> dict[str, Any]:
        if isinstance(self._outcome, _Stored):
            return self._outcome.state
        rows = dict(zip(["from", "to", "counts"], self._outcome.rows(), strict=True))
        return super().__getstate__() | {"rows": rows, "fitting": self._fitting}


def _given(**options: object) -> dict[str, Any]:
    return {name: own for name, own in options.items() if own is not None}


def _flags(given: object, name: str, length: int) -> NDArray[np.bool_]:
    if type(given) is np.ndarray and given.dtype == np.bool_ and given.shape == (length,):
        return np.ascontiguousarray(given)
    flags = arguments.array(given, name, length)
    if len(wrong := np.flatnonzero((flags != 0) & (flags != 1))):
        raise Error(f"{name} must be true or false, or 1 or 0, but {name}[{wrong[0]}] is {flags[wrong[0]]}")
    return np.asarray(flags == 1)


def _counts(given: object, length: int) -> Array:
    counts = arguments.array(given, "counts", length)
    if len(wrong := np.flatnonzero(~((counts >= 0) & (counts == np.floor(counts))))):
        raise Error(f"counts must be whole numbers, 0 or more, but counts[{wrong[0]}] is {counts[wrong[0]]}")
    return counts


def _of_arrays(values: object, roles: dict[str, Any], fitting: dict[str, Any]) -> Outcome:
    arguments.check_indexes(values=values, **{name: row for name, row in roles.items() if name != "suspended"})
    to = censored = None
    if "to" in roles:
        if values is not None or roles.keys() & {"censored", "failed"}:
            raise Error("`from_` and `to` say all about each row, so give no `values`, `censored` or `failed`")
        starts = arguments.array(roles["from_"], "from_")
        ends = arguments.array(roles["to"], "to", len(starts))
        starts, to = np.where(np.isnan(starts), -np.inf, starts), np.where(np.isnan(ends), np.inf, ends)
    else:
        starts = arguments.finite(values, "values")
    if "censored" in roles:
        censored = _flags(roles["censored"], "censored", len(starts))
    if "failed" in roles:
        censored = ~_flags(roles["failed"], "failed", len(starts))
    counts = _counts(roles["counts"], len(starts)) if "counts" in roles else None
    if "suspended" in roles:
        if len(roles) > 1:
            raise Error("`suspended` goes with `values` alone; otherwise mark the rows by `censored`")
        both = np.concatenate([starts, arguments.finite(roles["suspended"], "suspended")])
        starts, censored = both, np.arange(len(both)) >= len(starts)
    return fit_arrays(starts, censored, to, counts, fitting)


def _label(given: object, name: str) -> str:
    """A column or a sheet, by its name or its number."""
    return str(given) if isinstance(given, int) else arguments.text(given, f"for a file, {name}")


def _of_file(spec: str, keys: dict[str, Any], where: object, fitting: dict[str, Any]) -> Outcome:
    labels = {name: _label(given, name) for name, given in keys.items()}
    between = (labels.pop("from_"), labels.pop("to")) if "to" in labels else None
    conditions = (optional(arguments.mapping, where, "where") or {}).items()
    picked = [(_label(column, "where"), arguments.text(str(value), "where")) for column, value in conditions]
    return fit_file(spec, list(labels.items()), between, picked, fitting)


def fit(
    values: ArrayLike | arguments.Path | None = None,
    family: str | None = None,
    *,
    censored: ArrayLike | None = None,
    failed: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    suspended: ArrayLike | None = None,
    from_: ArrayLike | None = None,
    to: ArrayLike | None = None,
    estimator: str = "mle",
    fix: Mapping[str, float] | None = None,
    quantile: ArrayLike | None = None,
    confidence: float = 0.95,
    one_sided: bool = False,
    where: Mapping[str, object] | None = None,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Fit:
    """Fits a family, or ranks them all, with the options of `ugf fit`.

    `values` is an array, and the options for other columns are then arrays too. NaN in `from_` or `to` is an open end.
    Or it is "FILE#COLUMN", and they name columns.

    >>> life = fit([120, 340, 410, 500, 500], family="exponential", censored=[0, 0, 0, 1, 1])
    >>> life.failures, round(1 / life.parameters["rate"], 3)
    (3, 623.333)
    """
    roles = _given(censored=censored, failed=failed, counts=counts, suspended=suspended, from_=from_, to=to)
    layout = _given(sheet=sheet, delimiter=delimiter, decimal=decimal, encoding=encoding)
    if ("from_" in roles) != ("to" in roles):
        raise Error("give both `from_` and `to`")
    if "censored" in roles and "failed" in roles:
        raise Error("give `censored` or `failed`, not both")
    fitting = {
        "family": optional(arguments.text, family, "family"),
        "estimator": arguments.text(estimator, "estimator"),
        "fix": arguments.named_numbers(fix, "fix"),
        "quantile": arguments.several(quantile, "quantile"),
        "confidence": arguments.number(confidence, "confidence"),
        "one_sided": arguments.flag(one_sided, "one_sided"),
    }
    if isinstance(values, (str, os.PathLike)):
        outcome = _of_file(arguments.path(values, "values"), roles | layout, where, fitting)
    elif layout or where is not None:
        raise Error(f"`{next(iter(layout), 'where')}` is for a file, but the values are an array")
    else:
        outcome = _of_arrays(values, roles, fitting)
    result = Fit(outcome)
    result._fitting = fitting
    return result
