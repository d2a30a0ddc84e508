"""Fits to measurements."""

from __future__ import annotations

import copy
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments as arguments
from . import _tables
from ._arguments import Array, optional
from ._native import Error, Files, Outcome, Variable, columns_of, fit_arrays, fit_file
from ._results import Record, Result, _Stored

# The terms of a regression, its column of entries, and the values that it is wanted at.
Terms: TypeAlias = tuple[list[str], str | None, list[tuple[str, float]]]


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


class Regression(Fit):
    """The result of `fit` with `against` or `entry`. As a model's variable, it is taken at the values of `at`."""

    intercept: float
    coefficients: list[Record]
    at: Any
    # What it was fitted from, so that a pickle can fit it again.
    _source: dict[str, Any]

    def variable(self, at: Mapping[str, float | str]) -> object:
        """A model's variable, where each column is a number or a formula of the model's names."""
        formulas = [
            (
                arguments.text(column, "a key of at"),
                own if isinstance(own, str) else repr(arguments.number(own, column)),
            )
            for column, own in arguments.mapping(at, "at").items()
        ]
        return _Placed(self, formulas)

    def _variable_at(self, formulas: list[tuple[str, str]]) -> Variable:
        outcome = _fitted(self._outcome.state["source"]) if isinstance(self._outcome, _Stored) else self._outcome
        return outcome.variable_at(formulas)

    def _as_variable(self) -> Variable:
        return self._variable_at([(column, repr(value)) for column, value in (self.at or {}).items()])

    def _as_keys(self) -> str | None:
        if self.at is None:
            raise Error("a regression has a distribution only with `at`")
        return f"{self.family}({', '.join(f'{name} = {value!r}' for name, value in self.parameters.items())})"

    def __getstate__(self) -> dict[str, Any]:
        if isinstance(self._outcome, _Stored):
            return self._outcome.state
        return Result.__getstate__(self) | {"source": self._source}


class _Placed:
    """A regression, with a formula for each of its columns."""

    def __init__(self, regression: Regression, formulas: list[tuple[str, str]]) -> None:
        self._regression, self._formulas = regression, formulas

    def _as_variable(self) -> Variable:
        return self._regression._variable_at(self._formulas)


def _fitted(source: dict[str, Any]) -> Outcome:
    """Fits arrays, or a file. The file's contents are added to the `source`."""
    if "rows" in source:
        (starts, censored, to, counts), terms = source["rows"], source["terms"]
        return fit_arrays(starts, censored, to, counts, source["fitting"], terms and (terms, source["columns"]))
    files, (keys, between, conditions) = Files(source["files"]), source["roles"]
    outcome = fit_file((files, source["spec"]), keys, between, conditions, source["fitting"], source["terms"])
    if source["terms"]:
        source["files"] = files.contents()
    return outcome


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


def _of_arrays(values: object, roles: dict[str, Any]) -> dict[str, Any]:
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
    return {"rows": (starts, censored, to, counts), "columns": []}


def _label(given: object, name: str) -> str:
    """A column or a sheet, by its name or its number."""
    return str(given) if isinstance(given, int) else arguments.text(given, f"for a file or a DataFrame, {name}")


def _of_file(spec: str, keys: dict[str, Any], where: object) -> dict[str, Any]:
    labels = {name: _label(given, name) for name, given in keys.items()}
    between = (labels.pop("from_"), labels.pop("to")) if "to" in labels else None
    conditions = (optional(arguments.mapping, where, "where") or {}).items()
    picked = [(_label(column, "where"), arguments.text(str(value), "where")) for column, value in conditions]
    return {"spec": spec, "files": {}, "roles": (list(labels.items()), between, picked)}


def _of_table(table: Any, roles: dict[str, Any], where: object, terms: Terms | None) -> dict[str, Any]:
    """A table is read as a file would be, which finds a status or a quantity. Where nothing is left to find, its
    arrays are taken as they are, which is quicker."""
    columns, needed = _tables.columns(table), columns_of(terms) if terms else []
    named = [_label(own, role) for role, own in roles.items()]
    is_plain = where is None and "suspended" not in roles and bool(roles.keys() & {"column", "to"})
    if not (is_plain and set(columns) == {*named, *needed} and _tables.are_numbers(columns)):
        source = _of_file(_tables.NAME, roles | {"delimiter": "comma", "decimal": "point"}, where)
        return source | {"files": {_tables.NAME: _tables.as_csv(columns)}}
    arrays = {role: columns[own] for role, own in zip(roles, named, strict=True)}
    source = _of_arrays(arrays.pop("column", None), arrays)
    return source | {"columns": [(name, arguments.array(columns[name], name)) for name in needed]}


def fit(
    values: ArrayLike | arguments.Path | Mapping[str, ArrayLike] | None = None,
    family: str | None = None,
    *,
    column: str | int | None = None,
    against: str | Sequence[str] | None = None,
    at: Mapping[str, float] | None = None,
    entry: ArrayLike | None = None,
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
    Or it is "FILE#COLUMN", a DataFrame or a dict of columns, and they name columns. `column` is that of the values.

    >>> life = fit([120, 340, 410, 500, 500], family="exponential", censored=[0, 0, 0, 1, 1])
    >>> life.failures, round(1 / life.parameters["rate"], 3)
    (3, 623.333)

    With `against`, the location depends on formulas of other columns, and the result is a `Regression`. So it is with
    `entry`, the age from which each specimen was watched.

    >>> table = {"stress": [250, 250, 300, 300, 360, 360], "cycles": [9.1e5, 1.2e6, 2.3e5, 3.4e5, 6.1e4, 9.5e4]}
    >>> table = {name: values * 2 for name, values in table.items()}
    >>> round(fit(table, "lognormal", column="cycles", against="ln(stress)").coefficients[0].value, 1)
    -7.2
    """
    roles = _given(
        column=column, censored=censored, failed=failed, counts=counts, suspended=suspended, from_=from_, to=to
    )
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
    is_file, is_table = isinstance(values, (str, os.PathLike)), _tables.is_table(values)
    texts = [
        arguments.text(own, "against")
        for own in (against if isinstance(against, (list, tuple)) else [against])
        if own is not None
    ]
    if at is not None and not texts:
        raise Error("`at` needs `against`")
    entry_name = None if entry is None else _label(entry, "entry") if is_file or is_table else "entry"
    terms = (texts, entry_name, arguments.named_numbers(at, "at")) if texts or entry is not None else None
    if is_file:
        source = _of_file(arguments.path(values, "values"), roles | layout, where)
    elif is_table and not layout:
        source = _of_table(values, roles, where, terms)
    elif unfit := [*layout, *_given(where=where, column=column, against=against)]:
        wanted = "a file" if layout else "a file or a table"
        raise Error(f"`{unfit[0]}` is for {wanted}, but the values are {'a table' if is_table else 'an array'}")
    else:
        source = _of_arrays(values, roles)
        if entry is not None:
            arguments.check_indexes(values=values, entry=entry)
            source["columns"] = [("entry", arguments.array(entry, "entry"))]
    source |= {"fitting": fitting, "terms": terms}
    outcome = _fitted(source)
    if terms is None:
        result = Fit(outcome)
        result._fitting = fitting
        return result
    regression = Regression(outcome)
    # The arrays may be the user's own, and may change.
    regression._source = copy.deepcopy(source)
    return regression
