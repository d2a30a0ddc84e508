"""Turns arguments into the few types that the compiled half takes, or refuses them by name."""

import datetime
import decimal
import math
import numbers
import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._native import Error

Array: TypeAlias = NDArray[np.float64]
Path: TypeAlias = str | os.PathLike[str]
T = TypeVar("T")
# NumPy would turn these into numbers.
_NOT_NUMBERS = (str, bytes, np.timedelta64, np.datetime64)


def _wrong(name: str, wanted: str, given: object) -> Error:
    return Error(f"{name} must be {wanted}, but is {repr(given)[:60]}")


class ResultWarning(UserWarning):
    """Something to know before relying on a result. If it is about the result itself, its `warnings` has it too."""


def is_number(given: object) -> bool:
    # NumPy counts a duration among its integers.
    return isinstance(given, (numbers.Real, decimal.Decimal)) and not isinstance(given, (bool, np.timedelta64))


def check_not_time(given: object, name: str) -> None:
    if isinstance(given, datetime.timedelta) or getattr(getattr(given, "dtype", None), "kind", None) in ("m", "M"):
        raise Error(f"{name} is a time; make real numbers of it, as in `t / np.timedelta64(1, 'h')`")


def number(given: Any, name: str) -> float:
    if not is_number(given):
        check_not_time(given, name)
        raise _wrong(name, "a number", given)
    try:
        # As in a file, a number is the decimal that it prints as.
        return float(str(given) if isinstance(given, (np.float16, np.float32)) else given)
    except OverflowError:
        raise Error(f"{name} is too large for double precision") from None


def count(given: Any, name: str) -> int:
    """A whole number, which may be written as 1e7."""
    if not (0 <= number(given, name) < math.inf and int(given) == given and int(given) < 2**64):
        raise _wrong(name, "a whole number, 0 or more", given)
    return int(given)


def text(given: object, name: str) -> str:
    if not isinstance(given, str):
        raise _wrong(name, "a str", given)
    try:
        given.encode()
    except UnicodeEncodeError:
        raise _wrong(name, "valid Unicode", given) from None
    return given


def path(given: object, name: str) -> str:
    return text(os.fspath(given) if isinstance(given, os.PathLike) else given, name)


def flag(given: object, name: str) -> bool:
    if not isinstance(given, (bool, np.bool_)):
        raise _wrong(name, "True or False", given)
    return bool(given)


def target(given: object, name: str) -> str:
    """As the program takes it. A float is the decimal that it prints as."""
    return text(given, name) if isinstance(given, str) else repr(number(given, name))


def optional(convert: Callable[[Any, str], T], given: object, name: str) -> T | None:
    return None if given is None else convert(given, name)


def mapping(given: object, name: str) -> Mapping[Any, Any]:
    if not isinstance(given, Mapping):
        raise _wrong(name, "a dict", given)
    return given


def named_numbers(given: object, name: str) -> list[tuple[str, float]]:
    pairs = () if given is None else mapping(given, name).items()
    return [(text(key, f"a key of {name}"), number(value, f"{name}[{key!r}]")) for key, value in pairs]


def ends(given: Any, name: str) -> tuple[float, float]:
    """A low and a high end. `None` leaves one open."""
    if not isinstance(given, (tuple, list, np.ndarray)) or np.shape(given) != (2,):
        raise _wrong(name, "a pair (low, high)", given)
    low, high = (optional(number, end, name) for end in given)
    return -math.inf if low is None else low, math.inf if high is None else high


def any_array(given: Any, name: str, as_printed: bool = True) -> Array:
    """Numbers in any shape. What is missing or masked becomes NaN."""
    check_not_time(given, name)
    try:
        found = np.asarray(list(given) if isinstance(given, Iterator) else given)
        has_others = found.dtype == object and any(isinstance(item, _NOT_NUMBERS) for item in found.flat)
        if found.dtype.kind not in "biufO" or has_others or given is None:
            raise _wrong(name, "real numbers", given)
        if as_printed and found.dtype.kind == "f" and found.itemsize < 8:
            found = found.astype(str)
        found = found.astype(np.float64, order="C", copy=False)
    except (TypeError, ValueError, OverflowError):
        raise _wrong(name, "real numbers", given) from None
    return np.where(np.ma.getmaskarray(given), np.nan, found) if isinstance(given, np.ma.MaskedArray) else found


def array(given: object, name: str, length: int | None = None) -> Array:
    """A row of numbers."""
    found = any_array(given, name)
    if found.ndim != 1:
        raise Error(f"{name} must have one dimension, but has the shape {found.shape}")
    if length is not None and len(found) != length:
        raise Error(f"there are {length} values but {len(found)} in {name}")
    return found if found.flags.aligned else found.copy()


def finite(given: object, name: str) -> Array:
    values = array(given, name)
    if not np.isfinite(values).all():
        place = np.flatnonzero(~np.isfinite(values))[0]
        raise Error(f"{name} must be finite, but {name}[{place}] is {values[place]}")
    return values


def check_indexes(**rows: object) -> None:
    """Rows are paired by position, which pandas' users do not expect of Series whose indexes differ."""
    indexes: list[tuple[str, Any]] = [
        (name, index) for name, row in rows.items() if hasattr(index := getattr(row, "index", None), "equals")
    ]
    for name, index in indexes[1:]:
        if not index.equals(indexes[0][1]):
            raise Error(f"{indexes[0][0]} and {name} have different indexes; align them, or pass `.to_numpy()`")


def several(given: object, name: str) -> list[float]:
    """For an option that may be repeated: one number, or any row of them."""
    return [] if given is None else array(np.atleast_1d(any_array(given, name)), name).tolist()


def callable_of(given: object, name: str) -> Callable[..., Any]:
    if not callable(given):
        raise _wrong(name, "a function", given)
    return given


def of_arrays(function: Callable[..., object], name: str) -> Callable[..., Array]:
    """The function, with its result checked to be one number for each point."""
    callable_of(function, name)

    def checked(*columns: Array) -> Array:
        points = len(columns[0])
        results = any_array(function(*columns), f"the result of {name}", as_printed=False)
        # One number for all is more likely a reduction by mistake, such as np.min(a, b), than a constant.
        if results.shape != (points,):
            raise Error(
                f"{name} got arrays of {points} points and must return as many, but gave the shape {results.shape}"
            )
        return results

    return checked
