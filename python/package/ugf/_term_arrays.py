"""Makes the compiled terms of a UGF from arrays, and calls users' functions on them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arguments as arguments
from ._arguments import Array
from ._native import Error, Terms

# The parts of a mixture are collected once they have this many terms, so that memory follows the result.
_BATCH = 1 << 20


def values_of(given: object, name: str) -> Array:
    """Numbers, or vectors with one row each."""
    found = arguments.any_array(given, name)
    if found.ndim not in (1, 2) or found.shape[1:] == (0,):
        raise Error(f"{name} must have one dimension, or two for vectors, but has the shape {found.shape}")
    return found if found.flags.aligned else found.copy()


def made(values: Array, masses: Array, name: str) -> Terms:
    """`name` says what the masses are: "probabilities", "weights" or "partial"."""
    return Terms(values, masses, name) if values.ndim == 1 else Terms.from_rows(values, masses, name)


def shaped(flat: Array, width: int | None) -> Array:
    """With a row for each vector."""
    return flat if width is None else flat.reshape(-1, width)


def _called(function: Callable[..., object], columns: Sequence[Array]) -> Array:
    """A number or a row for each point. A tuple of arrays is the rows' coordinates."""
    points, result = len(columns[0]), function(*columns)
    is_tuple = isinstance(result, tuple) and len(result) > 0 and np.ndim(result[0]) > 0
    found = arguments.any_array(result, "the result of the function", as_printed=False)
    found = np.ascontiguousarray(found.T) if is_tuple else found
    # One number for all is more likely a reduction by mistake, such as np.min(a, b), than a constant.
    if found.ndim not in (1, 2) or len(found) != points or found.size == 0:
        raise Error(
            f"the function got arrays of {points} points and must return as many numbers or rows, "
            f"but gave the shape {found.shape}"
        )
    return found


def evaluated(function: Callable[..., object], columns: Sequence[Array]) -> Array:
    """The function's results, checked to be a number or a row for each point."""
    found = _called(function, columns)
    # Rows and columns that are equally many could be mistaken for each other, which one point more reveals.
    if any(own.shape[1:] == (len(found),) for own in (found, *columns)):
        longer = _called(function, [np.concatenate([column, column[:1]]) for column in columns])
        _check_shape(longer, found.shape[1:], "as before")
    return found


def _check_shape(found: Array, shape: tuple[int, ...], reason: str) -> None:
    if found.shape[1:] != shape:
        wanted = f"a row of {shape[0]}" if shape else "one number"
        raise Error(f"the function must give {wanted} for each point, {reason}, but gave the shape {found.shape}")


def holds(predicate: Callable[[Array], object], values: Array) -> NDArray[np.bool_]:
    """The predicate's answer for each value."""

    def checked(points: Array) -> Any:
        answers = np.asanyarray(predicate(points))
        if answers.dtype != bool or answers.shape != (len(points),) or np.ma.is_masked(answers):
            raise Error(
                f"the predicate got {len(points)} values and must return True or False for each, "
                f"but gave {answers.dtype} of the shape {answers.shape}"
            )
        return answers

    return evaluated(checked, [values]) != 0  # type: ignore[no-any-return]


class _GivesRows(Exception):
    """A function of numbers has turned out to make vectors."""


class _OfRows:
    """A function as the compiled half calls it for vectors: with flat arrays, and for a row at each point."""

    def __init__(self, function: Callable[..., object], operands: Sequence[Terms]) -> None:
        self.function, self.widths = function, [operand.width() for operand in operands]
        # That of one result, once it is known.
        self.shape: tuple[int, ...] | None = None

    def __call__(self, *flat: Array) -> Array:
        found = evaluated(self.function, [shaped(own, width) for own, width in zip(flat, self.widths, strict=True)])
        self.shape = found.shape[1:] if self.shape is None else self.shape
        _check_shape(found, self.shape, "as before")
        return found.reshape(len(found), -1)


def composed(operands: Sequence[Terms], function: Callable[..., object]) -> Terms:
    """The operator ⊗, with numbers or vectors on either side."""

    def of_numbers(*columns: Array) -> Array:
        found = evaluated(function, columns)
        if found.ndim > 1:
            raise _GivesRows
        return found

    if all(operand.width() is None for operand in operands):
        try:
            return Terms.compose(operands, of_numbers)
        except _GivesRows:
            pass
    of_rows = _OfRows(function, operands)
    rows = Terms.compose_rows(operands, of_rows)
    return rows if of_rows.shape else rows.coordinate(0)


def folded_copies(terms: Terms, count: int, function: Callable[..., object]) -> Terms:
    """Copies joined by a function whose results are of their own kind."""
    width = terms.width()

    def checked(*flat: Array) -> Array:
        found = evaluated(function, [shaped(own, width) for own in flat])
        _check_shape(found, () if width is None else (width,), "like its operands")
        return found

    return terms.fold_copies(count, checked)


class Mixture:
    """The mixture of parts that are added one at a time."""

    def __init__(self) -> None:
        self.parts: list[Terms] = []
        self.weights: list[float] = []
        self.waiting = 0

    def add(self, part: Terms, weight: float) -> None:
        self.parts.append(part)
        self.weights.append(weight)
        self.waiting += len(part)
        # The first part is the total so far, and carrying it along should at most double the work.
        if self.waiting > _BATCH + 2 * len(self.parts[0]):
            self.parts, self.weights = [self.total()], [float(np.sum(self.weights))]
            self.waiting = len(self.parts[0])

    def total(self) -> Terms:
        return Terms.mixture(self.parts, np.array(self.weights))
