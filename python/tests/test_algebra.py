"""The algebra, with numbers and with vectors, against enumeration and closed forms."""

import collections
import functools
import inspect
import itertools
import math
import pathlib
import pickle

import numpy as np
import pandas as pd
import pytest
import ugf
from pytest import approx
from scipy import stats
from ugf import Ugf

X = Ugf([-1, 0, 2, 5], [0.1, 0.2, 0.7, 1e-40])
Y = Ugf([1, 2, 3], [0.5, 0.3, 0.2])
V = Ugf([[0, 0], [2, 0], [2, 3]], [0.1, 0.2, 0.7])
# As many terms as coordinates.
SQUARE = Ugf([[1, 2], [3, 5]], [0.4, 0.6])


def terms(own):
    return list(zip(own.values, own.probabilities, strict=True))


def key(value):
    return tuple(np.ravel(value).tolist())


def enumerated(operands, function):
    masses = collections.Counter()
    for chosen in itertools.product(*map(terms, operands)):
        masses[key(function(*(term[0] for term in chosen)))] += math.prod(term[1] for term in chosen)
    return masses


def assert_masses(found, masses):
    assert {key(value): p for value, p in terms(found)} == approx(dict(masses), rel=1e-12, abs=0)


def folded(function):
    return lambda *values: functools.reduce(function, values)


@pytest.mark.parametrize(
    ("found", "operands", "function"),
    [
        (lambda: Ugf.fold([X, Y, X], np.subtract), [X, Y, X], folded(np.subtract)),
        (lambda: Ugf.kth_largest(2, iter([X, Y, 1, X])), [X, Y, X], lambda *x: sorted([*x, 1])[-2]),
        (lambda: Ugf.minimum([X, Y, X]), [X, Y, X], min),
        (lambda: X.largest_of(5), [X] * 5, max),
        (lambda: X.smallest_of(5), [X] * 5, min),
        (lambda: X.fold_copies(5, np.multiply), [X] * 5, folded(np.multiply)),
        (lambda: X.sum_of(Y), [Y, X, X, X], lambda n, *x: sum(x[: int(n)])),
        (lambda: X.and_then(lambda x: Y * x - x if x else 7), [X, Y], lambda x, y: y * x - x if x else 7),
        (lambda: V + V - [1, 2], [V, V], lambda a, b: a + b - [1, 2]),
        (lambda: V * pd.Series([1, 2]), [V], lambda a: a * [1, 2]),
        (lambda: sum([V, SQUARE]), [V, SQUARE], np.add),
        (lambda: -V * Y, [V, Y], lambda a, y: -a * y),
        (lambda: V.min(SQUARE), [V, SQUARE], np.minimum),
        (lambda: V.sum_of_copies(5), [V] * 5, folded(np.add)),
        (lambda: V.sum_of(Y - 1), [Y, V, V], lambda n, *rows: sum(rows[: int(n) - 1], np.zeros(2))),
        (lambda: SQUARE.largest_of(4), [SQUARE] * 4, folded(np.maximum)),
        (lambda: SQUARE.map(lambda rows: rows[:, ::-1]), [SQUARE], lambda row: row[::-1]),
        (lambda: V.compose(Y, lambda rows, y: rows[:, 1] - y), [V, Y], lambda row, y: row[1] - y),
        (lambda: X.compose(Y, lambda x, y: (x, x * y)), [X, Y], lambda x, y: (x, x * y)),
        (lambda: Y.map(lambda y: np.column_stack([y, y, -y])), [Y], lambda y: (y, y, -y)),
        (lambda: V.and_then(lambda row: Y * row[0]), [V, Y], lambda row, y: y * row[0]),
        (lambda: Y.and_then(lambda y: V + y), [Y, V], np.add),
    ],
)
def test_operations_equal_enumeration(found, operands, function):
    assert_masses(found(), enumerated(operands, function))


def test_mixtures_conditions_and_means():
    assert_masses(Ugf.mixture([Y, 3], [3, 1]), {(1,): 0.375, (2,): 0.225, (3,): 0.4})
    assert_masses(V.condition(lambda rows: rows[:, 0] > 0), {(2, 0): 2 / 9, (2, 3): 7 / 9})
    assert X.probability(lambda x: x > 2) == approx(1e-40, rel=1e-15, abs=0)
    assert SQUARE.probability(lambda rows: rows[:, 1] > 2) == 0.6
    assert V.expectation(lambda rows: rows.prod(axis=1)) == approx(4.2)
    assert V.mean == approx([1.8, 2.1]) and V.expectation(np.square) == approx([3.6, 6.3])
    assert Ugf.partial([1, 2], [0.25, 0.25]).and_then(lambda x: Y + x).mass == approx(0.5)


def test_decimals_in_vectors_add_exactly():
    total = Ugf([[0.1, 1], [0.3, 1]], [0.5, 0.5]) + Ugf([[0.2, 1], [0, 1]], [0.5, 0.5]) - [0.3, 1 / 3]
    assert total.values[:, 0].tolist() == [-0.2, 0, 0.2]


def test_a_random_sum_keeps_its_tails():
    total = Ugf([0, 1], [0.75, 0.25]).sum_of(Ugf.poisson(2000))
    assert [total.cdf(50), total.sf(1400)] == approx(
        [stats.poisson.cdf(50, 500), stats.poisson.sf(1400, 500)], rel=1e-9, abs=0
    )
    assert Ugf.binomial(3000, 0.25).sf(1500) == approx(stats.binom.sf(1500, 3000, 0.25), rel=1e-9, abs=0)


def test_and_then_takes_more_terms_than_one_batch():
    first, second = Ugf.binomial(2000, 0.5), Ugf.binomial(3000, 0.5)
    total = first.and_then(lambda k: second + k)
    assert total.cdf([1700, 2500]) == approx(stats.binom.cdf([1700, 2500], 5000, 0.5), rel=1e-9, abs=0)


def test_draws_follow_the_probabilities_and_repeat():
    draws = V.samples(40_000, seed=3)
    assert draws.shape == (40_000, 2) and draws.mean(axis=0) == approx(V.mean, abs=0.03)
    assert (Y.samples(50, seed=1) == Y.samples(50, seed=1)).all() and (Y.samples(50, seed=2) != Y.samples(50)).any()


def test_a_functions_exception_comes_back_unchanged():
    fault = StopIteration("mine")

    def fails(*_):
        raise fault

    for call in (X.and_then, V.map, V.condition, X.expectation, functools.partial(V.fold_copies, 9)):
        with pytest.raises(StopIteration) as caught:
            call(fails)
        assert caught.value is fault


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: X.sum_of(X), "whole number"),
        (lambda: V.sum_of(Y / 2), "whole number"),
        (lambda: X.fold_copies(4, np.subtract), "not associative"),
        (lambda: V.fold_copies(2, lambda a, b: a[:, 0]), "a row of 2"),
        (lambda: X.largest_of(0), "at least 1"),
        (lambda: Ugf.poisson(-1), "mean"),
        (lambda: V + Y, "cannot join vectors of length 2 with numbers"),
        (lambda: V + [1, 2, 3], "length 2 with vectors of length 3"),
        (lambda: Y.and_then(lambda y: V if y > 1 else Y), "cannot join"),
        (lambda: Y.and_then(lambda y: None), "the result of the function"),
        (lambda: V.cdf(1), "needs a UGF of numbers"),
        (lambda: ugf.Model("x", variables={"x": V}), "needs a UGF of numbers"),
        (lambda: ugf.System("x", components={"x": V}, demand=1), "needs a UGF of numbers"),
        (lambda: SQUARE.map(lambda rows: rows[0]), "must return as many"),
        (lambda: Ugf([1, 2], [0.5, 0.5]).map(lambda x: np.array([x, -x])), "must return as many"),
        (lambda: V.map(lambda rows: np.where(rows > 0, rows, np.nan)), "NaN"),
        (lambda: X.probability(lambda x: x), "True or False"),
        (lambda: X.condition(lambda x: x > 9), "no value"),
        (lambda: X.expectation(lambda x: np.where(x, x, np.inf)), "inf at 0"),
        (lambda: Ugf.fold([], np.add), "empty"),
        (lambda: Ugf.mixture([X, Y], [1]), "2 parts but 1 weights"),
        (lambda: X.samples(1e15), "at most"),
        (lambda: Ugf(np.zeros((1, 0)), [1]), "shape"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(ugf.Error, match=message):
        call()


def test_vectors_print_and_pickle():
    assert eval(repr(V), {"Ugf": Ugf}) == V == pickle.loads(pickle.dumps(V)) and V != V + 1
    assert hash(V) == hash(V + 0) and "[2., 3.]" in str(V)
    assert pickle.loads(pathlib.Path("python/tests/fixtures/vectors.pickle").read_bytes()) == V


def test_every_method_has_an_example():
    public = [name for name in vars(Ugf) if not name.startswith("_")]
    assert [name for name in public if ">>>" not in inspect.getdoc(getattr(Ugf, name))] == []
