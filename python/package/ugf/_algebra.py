"""Discrete random variables, and the operator that combines them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as arguments
from ._arguments import Array, optional
from ._native import Error, Terms, Variable
from ._page import embedded
from ._variables import variable


def _fixed(array: Array) -> Array:
    array.flags.writeable = False
    return array


class Ugf:
    """A discrete random variable: values with their probabilities, or with `weights` in any unit.

    Operands are independent, so `x - x` is the difference of two copies. In a `Model`, one name is one variable.

    >>> strength, stress = Ugf([750, 850], [0.2, 0.8]), Ugf([700, 800], weights=[3, 1])
    >>> margin = strength - stress
    >>> margin.values
    array([-50.,  50., 150.])
    >>> margin.failure_probability
    0.05
    """

    _terms: Terms
    # A NumPy number on the left then leaves the operation to this class.
    __array_ufunc__ = None

    def __init__(
        self, values: ArrayLike, probabilities: ArrayLike | None = None, *, weights: ArrayLike | None = None
    ) -> None:
        if (probabilities is None) == (weights is None):
            raise Error("give `probabilities` or `weights`, and not both; for measurements there is `Ugf.from_samples`")
        own = arguments.array(values, "values")
        name, masses = ("probabilities", probabilities) if weights is None else ("weights", weights)
        arguments.check_indexes(values=values, **{name: masses})
        self._terms = Terms(own, arguments.array(masses, name, len(own)), weights is not None)

    @classmethod
    def _of(cls, terms: Terms) -> Ugf:
        made = cls.__new__(cls)
        made._terms = terms
        return made

    @classmethod
    def from_histogram(cls, edges: ArrayLike, counts: ArrayLike) -> Ugf:
        """Each class at its midpoint. `numpy.histogram` returns these two in the other order.

        >>> Ugf.from_histogram([710, 740, 770], [30, 70]).mean
        746.0
        """
        return cls._of(Terms.from_histogram(arguments.array(edges, "edges"), arguments.array(counts, "counts")))

    @classmethod
    def from_samples(cls, samples: ArrayLike) -> Ugf:
        """The empirical distribution.

        >>> Ugf.from_samples([1, 2, 2, 5]).probabilities
        array([0.25, 0.5 , 0.25])
        """
        return cls._of(Terms.from_samples(arguments.finite(samples, "samples")))

    @classmethod
    def discretize(
        cls,
        spec: Any,
        method: str | None = None,
        points: int | None = None,
        *,
        range: tuple[float, float] | None = None,
        tails: str | None = None,
        reach: float | None = None,
        moments: int | None = None,
    ) -> Ugf:
        """A few points in place of anything that can be a model's variable, as `ugf discretize` gives them.

        >>> Ugf.discretize("normal(10, 2)", method="gauss", points=2).values.round(9)
        array([ 8., 12.])
        """
        options = {
            "method": optional(arguments.text, method, "method"),
            "points": optional(arguments.count, points, "points"),
            "range": optional(arguments.ends, range, "range"),
            "tails": optional(arguments.text, tails, "tails"),
            "reach": optional(arguments.number, reach, "reach"),
            "moments": optional(arguments.count, moments, "moments"),
        }
        return cls._of(Terms.discretize(variable(spec, "spec"), options))

    @cached_property
    def values(self) -> Array:
        """In ascending order. The array cannot be written to."""
        return _fixed(self._terms.values())

    @cached_property
    def probabilities(self) -> Array:
        """Of each value."""
        return _fixed(self._terms.probabilities())

    @property
    def reliability(self) -> float:
        """P(X > 0), for a margin."""
        return self._terms.measure("reliability")

    @property
    def failure_probability(self) -> float:
        """P(X ≤ 0), summed from its own side."""
        return self._terms.measure("failure_probability")

    @property
    def mean(self) -> float:
        """The mean."""
        return self._terms.measure("mean")

    @property
    def variance(self) -> float:
        """The variance."""
        return self._terms.measure("variance")

    @property
    def sd(self) -> float:
        """The standard deviation."""
        return self._terms.measure("sd")

    def _at_each(self, name: str, given: ArrayLike) -> float | Array:
        points = arguments.any_array(given, f"the argument of {name}")
        if np.isnan(points).any():
            raise Error(f"the argument of {name} is NaN")
        found = self._terms.at_each(name, points.flatten())
        return found.reshape(points.shape) if points.ndim else float(found[0])

    @overload
    def cdf(self, x: float) -> float: ...
    @overload
    def cdf(self, x: ArrayLike) -> Array: ...
    def cdf(self, x: ArrayLike) -> float | Array:
        """P(X ≤ x), for a number or for each of an array.

        >>> Ugf([0, 1, 2], [0.25, 0.25, 0.5]).cdf([0, 1.5])
        array([0.25, 0.5 ])
        """
        return self._at_each("cdf", x)

    @overload
    def sf(self, x: float) -> float: ...
    @overload
    def sf(self, x: ArrayLike) -> Array: ...
    def sf(self, x: ArrayLike) -> float | Array:
        """P(X > x), summed from its own side.

        >>> Ugf([0, 1, 2], [0.25, 0.25, 0.5]).sf(1)
        0.5
        """
        return self._at_each("sf", x)

    @overload
    def at_least(self, x: float) -> float: ...
    @overload
    def at_least(self, x: ArrayLike) -> Array: ...
    def at_least(self, x: ArrayLike) -> float | Array:
        """P(X ≥ x): a system's availability against a demand of x.

        >>> Ugf([0, 1, 2], [0.25, 0.25, 0.5]).at_least(1)
        0.75
        """
        return self._at_each("at_least", x)

    @overload
    def quantile(self, p: float) -> float: ...
    @overload
    def quantile(self, p: ArrayLike) -> Array: ...
    def quantile(self, p: ArrayLike) -> float | Array:
        """The least value whose cdf reaches p.

        >>> Ugf([0, 1, 2], [0.25, 0.25, 0.5]).quantile(0.5)
        1.0
        """
        return self._at_each("quantile", p)

    def _combined(self, name: str, other: object, is_reversed: bool = False) -> Ugf:
        if not isinstance(other, Ugf) and not arguments.is_number(other):
            return NotImplemented  # type: ignore[no-any-return]
        first, second = (_operand(other), self._terms) if is_reversed else (self._terms, _operand(other))
        return self._of(first.combine(name, second))

    def __add__(self, other: Ugf | float) -> Ugf:
        return self._combined("+", other)

    def __radd__(self, other: float) -> Ugf:
        return self._combined("+", other, is_reversed=True)

    def __sub__(self, other: Ugf | float) -> Ugf:
        return self._combined("-", other)

    def __rsub__(self, other: float) -> Ugf:
        return self._combined("-", other, is_reversed=True)

    def __mul__(self, other: Ugf | float) -> Ugf:
        return self._combined("*", other)

    def __rmul__(self, other: float) -> Ugf:
        return self._combined("*", other, is_reversed=True)

    def __truediv__(self, other: Ugf | float) -> Ugf:
        return self._combined("/", other)

    def __rtruediv__(self, other: float) -> Ugf:
        return self._combined("/", other, is_reversed=True)

    def __neg__(self) -> Ugf:
        return 0 - self

    def __pow__(self, exponent: float) -> Ugf:
        power = arguments.number(exponent, "the exponent")
        return self.map(lambda values: values**power)

    def __abs__(self) -> Ugf:
        return self.map(np.abs)

    def min(self, other: Ugf | float) -> Ugf:
        """The lesser of the two, as for a flow in series.

        >>> Ugf([0, 400], [0.1, 0.9]).min(300).values
        array([  0., 300.])
        """
        return self._of(self._terms.combine("min", _operand(other)))

    def max(self, other: Ugf | float) -> Ugf:
        """The greater of the two."""
        return self._of(self._terms.combine("max", _operand(other)))

    def compose(self, other: Ugf | float, function: Callable[[Array, Array], ArrayLike]) -> Ugf:
        """Any function of the two. It gets NumPy arrays that hold every pair of values, a piece at a time.

        >>> Ugf([3, 5], [0.5, 0.5]).compose(Ugf([4], [1]), np.hypot).values[0].item()
        5.0
        """
        return self._of(self._terms.compose([_operand(other)], arguments.of_arrays(function, "the function")))

    def map(self, function: Callable[[Array], ArrayLike]) -> Ugf:
        """Any function of this variable alone.

        >>> Ugf([-1, 0, 1], [0.25, 0.5, 0.25]).map(np.square).probabilities
        array([0.5, 0.5])
        """
        return self._of(self._terms.compose([], arguments.of_arrays(function, "the function")))

    def sum_of_copies(self, count: int) -> Ugf:
        """The sum of so many independent copies.

        >>> round(Ugf([0, 400], [0.1, 0.9]).sum_of_copies(3).at_least(800), 12)
        0.972
        """
        return self._of(self._terms.sum_of_copies(arguments.count(count, "count")))

    def compress(self, points: int, kind: Literal["moments", "round-down", "round-up"] = "moments") -> Ugf:
        """At most so many terms, which keep three moments, or which bound the cdf from one side.

        >>> len(Ugf.from_samples(range(1000)).compress(20, "round-down")) <= 20
        True
        """
        return self._of(self._terms.compress(arguments.count(points, "points"), arguments.text(kind, "kind")))

    def __len__(self) -> int:
        return len(self._terms)

    def __eq__(self, other: object) -> bool:
        return self._terms == other._terms if isinstance(other, Ugf) else NotImplemented

    def __hash__(self) -> int:
        return hash((len(self), self.mean))

    def __repr__(self) -> str:
        values, probabilities = (np.array2string(own, separator=", ") for own in (self.values, self.probabilities))
        return f"Ugf({values}, {probabilities})"

    def __str__(self) -> str:
        return self._terms.summary().rstrip()

    def _repr_html_(self) -> str:
        return embedded(self._terms.html())

    def __getstate__(self) -> str:
        return self._terms.to_json()

    def __setstate__(self, state: str) -> None:
        self._terms = Terms.from_json(state)

    def _as_variable(self) -> Variable:
        return Variable.from_terms(self._terms)

    def _as_keys(self) -> dict[str, list[float]]:
        return {"values": self.values.tolist(), "probabilities": self.probabilities.tolist()}


def _operand(given: object) -> Terms:
    if isinstance(given, Ugf):
        return given._terms
    return Terms(np.array([arguments.number(given, "an operand that is no Ugf")]), np.ones(1), False)
