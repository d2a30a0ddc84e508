"""Discrete random variables, and the operator that combines them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, reduce
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments as arguments
from . import _term_arrays as term_arrays
from ._arguments import Array, optional
from ._native import Error, Terms, Variable
from ._page import embedded
from ._variables import variable

# A mass over this is 1 but for rounding.
_WHOLE_MASS = 1 - 1e-12
# The most numbers that `samples` returns, which take 8 GB.
_MOST_SAMPLES = 10**9
# The most pairs of terms in a random sum of vectors: about a minute.
_MOST_VECTOR_PAIRS = 3 * 10**8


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

    Values with two dimensions are vectors, one row a term. Arithmetic, `min`, `max` and the moments then act on each
    coordinate, and functions get and may return a row for each point.

    >>> unit = Ugf([[0, 0], [20, 30]], [0.5, 0.5])
    >>> (unit + unit).probability(lambda output: (output >= [20, 30]).all(axis=1))
    0.75
    """

    _terms: Terms
    # A NumPy number on the left then leaves the operation to this class.
    __array_ufunc__ = None

    def __init__(
        self, values: ArrayLike, probabilities: ArrayLike | None = None, *, weights: ArrayLike | None = None
    ) -> None:
        if (probabilities is None) == (weights is None):
            raise Error(
                "give one of `probabilities` or `weights`, and not both; for measurements use `Ugf.from_samples`"
            )
        own = term_arrays.values_of(values, "values")
        name, masses = ("probabilities", probabilities) if weights is None else ("weights", weights)
        arguments.check_indexes(values=values, **{name: masses})
        self._terms = term_arrays.made(own, arguments.array(masses, name, len(own)), name)

    @classmethod
    def _of(cls, terms: Terms) -> Ugf:
        made = cls.__new__(cls)
        made._terms = terms
        return made

    @classmethod
    def constant(cls, value: ArrayLike) -> Ugf:
        """A number or a vector that is certain.

        >>> Ugf.constant(5)
        Ugf([5.], [1.])
        """
        return cls._of(_operand(value, "value", may_be_vector=True))

    @classmethod
    def partial(cls, values: ArrayLike, probabilities: ArrayLike) -> Ugf:
        """Terms whose probabilities may sum to less than 1, and are kept as they are.

        >>> Ugf.partial([0, 1], [0.25, 0.25]).mass
        0.5
        """
        own = term_arrays.values_of(values, "values")
        arguments.check_indexes(values=values, probabilities=probabilities)
        return cls._of(term_arrays.made(own, arguments.array(probabilities, "probabilities", len(own)), "partial"))

    @classmethod
    def poisson(cls, mean: float) -> Ugf:
        """The Poisson distribution, with every term whose probability does not underflow.

        >>> round(Ugf.poisson(2000).variance, 6)
        2000.0
        """
        return cls._of(Terms.poisson(arguments.number(mean, "mean")))

    @classmethod
    def binomial(cls, trials: int, probability: float) -> Ugf:
        """The number of successes in independent trials.

        >>> Ugf.binomial(2, 0.5).probabilities
        array([0.25, 0.5 , 0.25])
        """
        return cls._of(Terms.binomial(arguments.count(trials, "trials"), arguments.number(probability, "probability")))

    @classmethod
    def from_histogram(cls, edges: ArrayLike, counts: ArrayLike) -> Ugf:
        """Each class at its midpoint. `numpy.histogram` returns these two in the other order.

        >>> Ugf.from_histogram([710, 740, 770], [30, 70]).mean
        746.0
        """
        return cls._of(Terms.from_histogram(arguments.array(edges, "edges"), arguments.array(counts, "counts")))

    @classmethod
    def from_samples(cls, samples: ArrayLike) -> Ugf:
        """The empirical distribution. For vectors, write `Ugf(rows, weights=np.ones(len(rows)))`.

        >>> Ugf.from_samples([1, 2, 2, 5]).probabilities
        array([0.25, 0.5 , 0.25])
        """
        own = arguments.finite(samples, "samples")
        return cls._of(term_arrays.made(own, np.ones(len(own)), "weights"))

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
        """In ascending order, with a row for each vector. The array cannot be written to.

        >>> Ugf([5, 1], [0.2, 0.8]).values
        array([1., 5.])
        """
        return _fixed(term_arrays.shaped(self._terms.values(), self._terms.width()))

    @cached_property
    def probabilities(self) -> Array:
        """Of each value.

        >>> Ugf([5, 1], [0.2, 0.8]).probabilities
        array([0.8, 0.2])
        """
        return _fixed(self._terms.probabilities())

    @property
    def mass(self) -> float:
        """The sum of the probabilities, which is 1 unless the UGF is `partial`.

        >>> Ugf([0, 1], weights=[1, 3]).mass
        1.0
        """
        return self._terms.mass()

    @property
    def reliability(self) -> float:
        """P(X > 0), for a margin.

        >>> Ugf([0, 50], [0.1, 0.9]).reliability
        0.9
        """
        return self._terms.measure("reliability")

    @property
    def failure_probability(self) -> float:
        """P(X ≤ 0), summed from its own side.

        >>> Ugf([0, 50], [1e-30, 1]).failure_probability
        1e-30
        """
        return self._terms.measure("failure_probability")

    def _moment(self, name: str) -> Any:
        if (width := self._terms.width()) is None:
            return self._terms.measure(name)
        return np.array([self._terms.coordinate(index).measure(name) for index in range(width)])

    @property
    def mean(self) -> Any:
        """The mean: a float, or for vectors an array.

        >>> Ugf([0, 4], [0.5, 0.5]).mean
        2.0
        """
        return self._moment("mean")

    @property
    def variance(self) -> Any:
        """The variance: a float, or for vectors that of each coordinate.

        >>> Ugf([0, 4], [0.5, 0.5]).variance
        4.0
        """
        return self._moment("variance")

    @property
    def sd(self) -> Any:
        """The standard deviation: a float, or for vectors that of each coordinate.

        >>> Ugf([[0, 10], [4, 20]], [0.5, 0.5]).sd
        array([2., 5.])
        """
        return self._moment("sd")

    def probability(self, predicate: Callable[[Array], ArrayLike]) -> float:
        """The chance of the values for which the predicate is true. It gets them all in one array.

        Its comparisons know nothing of like terms, so `x >= 0.1 + 0.2` misses a term at 0.3. `at_least` does not.

        >>> Ugf([0, 1, 2], [0.25, 0.25, 0.5]).probability(lambda x: x % 2 == 0)
        0.75
        """
        return self._terms.probability(self._holds(predicate))

    def _holds(self, predicate: object) -> NDArray[np.bool_]:
        return term_arrays.holds(arguments.callable_of(predicate, "predicate"), self.values.copy())

    def expectation(self, function: Callable[[Array], ArrayLike]) -> Any:
        """The mean of a function, which gets all the values in one array. If it returns rows, the mean is an array.

        >>> Ugf([0, 400], [0.1, 0.9]).expectation(lambda flow: np.maximum(300 - flow, 0))
        30.0
        """
        results = term_arrays.evaluated(arguments.callable_of(function, "function"), [self.values.copy()])
        if not np.isfinite(results).all():
            place = np.argwhere(~np.isfinite(results))[0, 0]
            raise Error(f"the function is {results[place]} at {self.values[place]}")
        if results.ndim == 1:
            return self._terms.expectation(results)
        return np.array([self._terms.expectation(column.copy()) for column in results.T])

    def samples(self, count: int, seed: int = 0) -> Array:
        """Independent draws. The same seed gives the same ones, so give each variable a seed of its own.

        >>> draws = Ugf([0, 400], [0.1, 0.9]).samples(10_000, seed=7)
        >>> 900 < int((draws == 0).sum()) < 1100
        True
        """
        count, width = arguments.count(count, "count"), self._terms.width()
        if count * (width or 1) > _MOST_SAMPLES:
            raise Error(f"count is {count}, but the draws may have at most {_MOST_SAMPLES:.0e} numbers")
        return term_arrays.shaped(self._terms.samples(count, arguments.count(seed, "seed")), width)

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
        is_row = self._terms.width() is not None and _is_row(other)
        if not (isinstance(other, Ugf) or arguments.is_number(other) or is_row):
            return NotImplemented  # type: ignore[no-any-return]
        operand = _operand(other, may_be_vector=is_row)
        first, second = (operand, self._terms) if is_reversed else (self._terms, operand)
        return self._of(first.combine(name, second))

    def __add__(self, other: Ugf | ArrayLike) -> Ugf:
        return self._combined("+", other)

    def __radd__(self, other: ArrayLike) -> Ugf:
        return self._combined("+", other, is_reversed=True)

    def __sub__(self, other: Ugf | ArrayLike) -> Ugf:
        return self._combined("-", other)

    def __rsub__(self, other: ArrayLike) -> Ugf:
        return self._combined("-", other, is_reversed=True)

    def __mul__(self, other: Ugf | ArrayLike) -> Ugf:
        return self._combined("*", other)

    def __rmul__(self, other: ArrayLike) -> Ugf:
        return self._combined("*", other, is_reversed=True)

    def __truediv__(self, other: Ugf | ArrayLike) -> Ugf:
        return self._combined("/", other)

    def __rtruediv__(self, other: ArrayLike) -> Ugf:
        return self._combined("/", other, is_reversed=True)

    def __neg__(self) -> Ugf:
        return 0 - self

    def __pow__(self, exponent: float) -> Ugf:
        power = arguments.number(exponent, "the exponent")
        return self.map(lambda values: values**power)

    def __abs__(self) -> Ugf:
        return self.map(np.abs)

    def min(self, other: Ugf | ArrayLike) -> Ugf:
        """The lesser of the two, as for a flow in series.

        >>> Ugf([0, 400], [0.1, 0.9]).min(300).values
        array([  0., 300.])
        """
        return self._of(self._terms.combine("min", self._beside(other)))

    def max(self, other: Ugf | ArrayLike) -> Ugf:
        """The greater of the two.

        >>> Ugf([0, 400], [0.1, 0.9]).max(300).values
        array([300., 400.])
        """
        return self._of(self._terms.combine("max", self._beside(other)))

    def _beside(self, other: object) -> Terms:
        return _operand(other, may_be_vector=self._terms.width() is not None)

    @classmethod
    def minimum(cls, operands: Iterable[Ugf | float]) -> Ugf:
        """The least of independent operands.

        >>> Ugf.minimum([Ugf([1, 5], [0.5, 0.5])] * 3).probabilities
        array([0.875, 0.125])
        """
        return reduce(cls.min, map(cls._of, _operands(operands)))

    @classmethod
    def maximum(cls, operands: Iterable[Ugf | float]) -> Ugf:
        """The greatest of independent operands.

        >>> Ugf.maximum([Ugf([1, 5], [0.5, 0.5])] * 3).probabilities
        array([0.125, 0.875])
        """
        return reduce(cls.max, map(cls._of, _operands(operands)))

    @classmethod
    def kth_largest(cls, k: int, operands: Iterable[Ugf | float]) -> Ugf:
        """The level that k of the independent operands reach. The greatest has k = 1.

        >>> round(Ugf.kth_largest(2, [Ugf([0, 1], [0.1, 0.9])] * 3).at_least(1), 12)
        0.972
        """
        return cls._of(Terms.kth_largest(arguments.count(k, "k"), _operands(operands)))

    def compose(self, other: Ugf | ArrayLike, function: Callable[[Array, Array], Any]) -> Ugf:
        """Any function of the two. It gets NumPy arrays that hold every pair of values, a piece at a time.

        To make vectors, it returns a row for each pair, or a tuple with an array for each coordinate.

        >>> Ugf([3, 5], [0.5, 0.5]).compose(Ugf([4], [1]), np.hypot).values[0].item()
        5.0
        >>> Ugf([3, 5], [0.5, 0.5]).compose(4, lambda a, b: (a, a + b)).values.tolist()
        [[3.0, 7.0], [5.0, 9.0]]
        """
        return self.compose_all([self, self._of(self._beside(other))], function)

    @classmethod
    def compose_all(cls, operands: Iterable[Ugf | float], function: Callable[..., Any]) -> Ugf:
        """`compose` for any number of operands, with an array for each. Where `fold` will do, it costs far less.

        >>> Ugf.compose_all([Ugf([1, 2], [0.5, 0.5])] * 3, lambda a, b, c: a * b / c).values
        array([0.5, 1. , 2. , 4. ])
        """
        return cls._of(term_arrays.composed(_operands(operands), arguments.callable_of(function, "the function")))

    def map(self, function: Callable[[Array], Any]) -> Ugf:
        """Any function of this variable alone.

        >>> Ugf([-1, 0, 1], [0.25, 0.5, 0.25]).map(np.square).probabilities
        array([0.5, 0.5])
        """
        return self.compose_all([self], function)

    @classmethod
    def fold(cls, operands: Iterable[Ugf | float], function: Callable[[Array, Array], Any]) -> Ugf:
        """`compose`, two operands at a time from the left.

        >>> Ugf.fold([Ugf([1, 2], [0.5, 0.5])] * 3, np.multiply).values
        array([1., 2., 4., 8.])
        """
        function = arguments.callable_of(function, "the function")
        return reduce(lambda so_far, own: so_far.compose(own, function), map(cls._of, _operands(operands)))

    @classmethod
    def fold_compressed(
        cls,
        operands: Iterable[Ugf | float],
        function: Callable[[Array, Array], ArrayLike],
        points: int,
        kind: Literal["moments", "round-down", "round-up"] = "moments",
    ) -> Ugf:
        """`fold`, with `compress` at every step.

        Rounding down and up brackets the true result, if the function never falls as its first argument rises.

        >>> factors = [Ugf.from_samples(np.sqrt(range(1, 51)))] * 8
        >>> low, high = (Ugf.fold_compressed(factors, np.multiply, 500, kind) for kind in ("round-down", "round-up"))
        >>> low.mean < factors[0].mean ** 8 < high.mean
        True
        """
        function = arguments.callable_of(function, "the function")
        first, *rest = map(cls._of, _operands(operands))
        start = first.compress(points, kind)
        return reduce(lambda so_far, own: so_far.compose(own, function).compress(points, kind), rest, start)

    def and_then(self, function: Callable[[Any], Ugf | ArrayLike]) -> Ugf:
        """A variable that depends on this one. The function gets one value at a time, and returns the UGF given that.

        >>> stress = Ugf([300, 400], [0.9, 0.1])
        >>> margin = stress.and_then(lambda s: Ugf([500, 600], [0.2, 0.8]) - s / 2 - s)
        >>> round(margin.failure_probability, 12)
        0.1
        """
        function = arguments.callable_of(function, "the function")
        values = self.values.tolist() if self.values.ndim == 1 else self.values
        parts = term_arrays.Mixture()
        for value, probability in zip(values, self.probabilities.tolist(), strict=True):
            parts.add(_operand(function(value), "the result of the function", may_be_vector=True), probability)
        mixture = self._of(parts.total())
        # A mixture's weights are scaled to 1, which a partial UGF's must not be.
        return mixture if self.mass > _WHOLE_MASS else mixture * self.partial([1], [self.mass])

    @classmethod
    def mixture(cls, parts: Iterable[Ugf | float], weights: ArrayLike) -> Ugf:
        """The variable that is each part with that part's share of the weights.

        >>> Ugf.mixture([Ugf([0, 1], [0.5, 0.5]), 1], [0.5, 0.5]).probabilities
        array([0.25, 0.75])
        """
        own, shares = _operands(parts, "parts"), arguments.array(weights, "weights")
        arguments.check_indexes(parts=parts, weights=weights)
        if len(own) != len(shares):
            raise Error(f"there are {len(own)} parts but {len(shares)} weights")
        return cls._of(Terms.mixture(own, shares))

    def condition(self, predicate: Callable[[Array], ArrayLike]) -> Ugf:
        """The variable given that the predicate is true. It gets all the values in one array.

        >>> Ugf([0, 1, 2], [0.5, 0.25, 0.25]).condition(lambda x: x > 0).probabilities
        array([0.5, 0.5])
        """
        return self._of(self._terms.condition(self._holds(predicate)))

    def fold_copies(self, count: int, function: Callable[[Array, Array], Any]) -> Ugf:
        """`fold` of so many independent copies, by doubling. The function must be associative.

        >>> Ugf([0, 1], [0.9, 0.1]).fold_copies(1_000_000, lambda a, b: (a + b) % 2).probabilities.round(12)
        array([0.5, 0.5])
        """
        function = arguments.callable_of(function, "the function")
        return self._of(term_arrays.folded_copies(self._terms, arguments.count(count, "count"), function))

    def sum_of_copies(self, count: int) -> Ugf:
        """The sum of so many independent copies.

        >>> round(Ugf([0, 400], [0.1, 0.9]).sum_of_copies(3).at_least(800), 12)
        0.972
        """
        if (width := self._terms.width()) is not None and arguments.count(count, "count") == 0:
            return self.constant(np.zeros(width))
        return self._of_copies("sum_of_copies", count, np.add)

    def largest_of(self, count: int) -> Ugf:
        """The largest of so many independent copies, such as the worst of many loads.

        >>> round(Ugf([100, 150], [0.999, 0.001]).largest_of(1000).sf(100), 4)
        0.6323
        """
        return self._of_copies("largest_of", count, np.maximum)

    def smallest_of(self, count: int) -> Ugf:
        """The smallest of so many independent copies, such as the weakest link of a chain.

        >>> f"{Ugf([0, 900], [1e-20, 1]).smallest_of(40).cdf(0):.3g}"
        '4e-19'
        """
        return self._of_copies("smallest_of", count, np.minimum)

    def _of_copies(self, name: str, count: int, by_coordinate: np.ufunc) -> Ugf:
        if self._terms.width() is not None:
            return self.fold_copies(count, by_coordinate)
        return self._of(self._terms.of_copies(name, arguments.count(count, "count")))

    def sum_of(self, count: Ugf | int) -> Ugf:
        """The sum of a random number of independent copies. `count` is a UGF of whole numbers from 0.

        This is quick for multiples of one step, if the sum spans no more than some millions of steps. Other values, and
        vectors, need a count whose greatest value is small.

        >>> damage = Ugf([1, 2, 5], [0.7, 0.2, 0.1]).sum_of(Ugf.poisson(2000))
        >>> round(damage.mean, 6), f"{damage.sf(4000):.1e}"
        (3200.0, '1.2e-17')
        """
        counts = self._of(_operand(count, "count"))
        if self._terms.width() is None:
            return self._of(self._terms.sum_of(counts._terms))
        # A sum of zeros costs nothing, and refuses what any sum would.
        self.map(lambda rows: np.zeros(len(rows))).sum_of(counts)
        total, sums, pairs = self.sum_of_copies(0), term_arrays.Mixture(), 0
        for done, more in enumerate(np.diff(counts.values, prepend=0)):
            # Sums seldom shrink, so each that is still to come takes at least this many pairs.
            least_pairs = len(total) * len(self)
            if pairs + least_pairs * (len(counts) - done) > _MOST_VECTOR_PAIRS:
                raise Error(
                    f"the sums of up to {counts.values[-1]:.0f} vectors are too many: they take over "
                    f"{_MOST_VECTOR_PAIRS:.0e} pairs of terms, the limit; sum each coordinate alone"
                )
            total, pairs = total + self.sum_of_copies(int(more)), pairs + least_pairs
            sums.add(total._terms, counts.probabilities[done])
        return self._of(sums.total())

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
        return hash((len(self), self.mass, self.values[0].tobytes()))

    def __repr__(self) -> str:
        values, probabilities = (np.array2string(own, separator=", ") for own in (self.values, self.probabilities))
        return f"Ugf({values}, {probabilities})"

    def __str__(self) -> str:
        return self._terms.summary().rstrip() if self._terms.width() is None else repr(self)

    def _repr_html_(self) -> str | None:
        return embedded(self._terms.html()) if self._terms.width() is None else None

    def __getstate__(self) -> str:
        return self._terms.to_json()

    def __setstate__(self, state: str) -> None:
        self._terms = Terms.from_json(state)

    def _as_variable(self) -> Variable:
        return Variable.from_terms(self._terms)

    def _as_keys(self) -> dict[str, list[float]]:
        if self._terms.width() is not None:
            raise Error("a component or a variable needs a UGF of numbers; make numbers of the vectors with `map`")
        return {"values": self.values.tolist(), "probabilities": self.probabilities.tolist()}


def _is_row(given: object) -> bool:
    return isinstance(given, (list, tuple)) or len(getattr(given, "shape", ())) > 0


def _operand(given: object, name: str = "an operand that is no Ugf", may_be_vector: bool = False) -> Terms:
    """A UGF's terms, or those of a constant."""
    if isinstance(given, Ugf):
        return given._terms
    is_vector = may_be_vector and _is_row(given)
    value = arguments.array(given, name) if is_vector else arguments.number(given, name)
    return term_arrays.made(term_arrays.values_of([value], name), np.ones(1), "probabilities")


def _operands(given: object, name: str = "operands") -> list[Terms]:
    if not isinstance(given, Iterable) or isinstance(given, (str, bytes, Mapping)):
        raise Error(f"{name} must be a list of UGFs, but is {repr(given)[:60]}")
    operands = [
        _operand(own, f"{name}[{place}], if it is no Ugf,", may_be_vector=True) for place, own in enumerate(given)
    ]
    if not operands:
        raise Error(f"{name} is empty")
    return operands
