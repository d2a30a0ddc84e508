"""Arrays of every kind go in, and bad input is an error that names its cause."""

import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
import ugf
from pytest import approx
from ugf import Model, System, Ugf, fit

ROWS = [
    [1, 3, 5],
    (1.0, 3.0, 5.0),
    range(1, 6, 2),
    np.arange(1, 6)[::2],
    np.array([5, 3, 1], dtype=np.uint8)[::-1],
    np.array([[1, 0], [3, 0], [5, 0]], dtype=np.float32)[:, 0],
    np.array([1, 3, 5], dtype=">f8"),
    np.frombuffer(b"\0" + np.array([1.0, 3, 5]).tobytes(), offset=1),
    pd.Series([1, 3, 5], index=[9, 8, 7]),
    pd.Series([1, 3, 5], dtype="Int64"),
]


@pytest.mark.parametrize("row", ROWS)
def test_rows_of_every_kind(row):
    assert Ugf(row, weights=row).mean == approx(35 / 9)
    assert Ugf.from_samples(row).cdf(row) == approx([1 / 3, 2 / 3, 1])
    assert fit(row, "normal").parameters["mean"] == approx(3)
    for variable in (row, {"values": row, "weights": [1, 1, 1]}):
        assert Model("x - 2", variables={"x": variable}).solve().failure_probability == approx(1 / 3)
    unit = {"capacity": 4, "availability": 0.5}
    assert System("a", components={"a": unit}, demand=row).solve().loss_duration == approx(2)


def test_the_algebra_equals_enumeration():
    x, y = Ugf([-1, 2, 4], [0.2, 0.3, 0.5]), Ugf([1, 2], [0.25, 0.75])
    pairs = list(itertools.product(*(zip(own.values, own.probabilities, strict=True) for own in (x, y))))
    cases = [
        (x + y, np.add),
        (x - y, np.subtract),
        (x * y, np.multiply),
        (x / y, np.divide),
        (x.min(y), min),
        (x.max(y), max),
        (x.compose(y, lambda a, b: a**2 - b), lambda a, b: a**2 - b),
        (np.float64(1) - 2 / y + abs(-x), lambda a, b: 1 - 2 / b + abs(a)),
    ]
    for found, function in cases:
        expected = [sum(p * q for (a, p), (b, q) in pairs if function(a, b) == value) for value in found.values]
        assert found.probabilities == approx(expected) and sum(expected) == approx(1)
        assert pickle.loads(pickle.dumps(found)) == found


def test_every_way_to_give_life_data():
    # With a fixed shape of 1, the scale is the total time over the failures.
    ways = [
        {"values": [10, 20, 30, 30], "censored": pd.Series([False, False, True, True])},
        {"values": [10, 20, 30], "failed": [1, 1, 0], "counts": [1, 1, 2]},
        {"values": [10, 20], "suspended": [30, 30]},
        {"from_": [10, 20, 30, 30], "to": [10, 20, None, math.inf]},
    ]
    for way in ways:
        assert fit(family="weibull", fix={"shape": 1}, **way).parameters.scale == approx(45)


def test_a_labelled_matrix_is_read_by_its_labels():
    matrix = pd.DataFrame([[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]], index=list("zyx"), columns=list("zyx"))
    variables = {"x": "normal(0, 1)", "y": "normal(0, 2)", "z": "normal(0, 3)"}
    model = Model("x + y + z", variables=variables, dependence={"variables": list("xyz"), "correlation": matrix})
    assert model.distribution().sd == approx(math.sqrt(14 + 2 * 0.8 * 6), rel=1e-4)
    with pytest.raises(ugf.Error, match="'x'"):
        Model("x", variables=variables, dependence={"variables": list("xy"), "correlation": matrix.iloc[:2, :2]})


def test_single_precision_is_the_decimal_that_it_prints_as():
    sizes = np.array([0, 0.7], dtype=np.float32)
    keys = {"values": pd.Series(sizes), "probabilities": [0.1, 0.9]}
    for unit in ({"capacity": sizes[1], "availability": 0.9}, keys, Ugf(**keys)):
        assert System("a", components={"a": unit}, demand=0.7).solve().availability == approx(0.9)


def test_a_fit_can_be_a_life():
    life = fit([10, 20, 60], "exponential")
    found = System("a", components={"a": {"capacity": 1, "life": life}}, demand=1).solve(30)
    assert found.availability == approx(math.exp(-1), rel=1e-9)


X, NORMAL = Ugf([0, 1], [0.5, 0.5]), {"x": "normal(3, 1)"}
LOOP = {}
LOOP["values"] = LOOP


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Ugf([1, 2], [0.5]), "2 values but 1"),
        (lambda: Ugf([1, 2], [0.5, 0.6]), "1.1"),
        (lambda: Ugf(["1", "2"], [0.5, 0.5]), "values must be real numbers"),
        (lambda: Ugf([1j], [1]), "real numbers"),
        (lambda: Ugf.from_samples([[1, 2], [3, 4]]), "one dimension"),
        (lambda: Ugf.from_samples([[1, 2], [3]]), "real numbers"),
        (lambda: Ugf.from_samples(np.ma.array([1, 2], mask=[0, 1])), r"samples\[1\] is nan"),
        (lambda: Ugf.from_samples(pd.to_datetime(["2020-01-01"])), "real numbers"),
        (lambda: 1 / X, "1.0 and 0.0"),
        (lambda: X.cdf(math.nan), "NaN"),
        (lambda: X.compose(X, lambda a, b: a[:1]), "must return as many"),
        (lambda: X.map(lambda a: None), "real numbers"),
        (lambda: X.sum_of_copies(-1), "whole number"),
        (lambda: Ugf.discretize("normal(0, 1)", "gaus"), "gauss"),
        (lambda: fit([1, 2, math.nan]), r"values\[2\]"),
        (lambda: fit([1, 2, 3], censored=[0, 2, 1]), r"censored\[1\]"),
        (lambda: fit(pd.Series([1, 2, 3]), censored=pd.Series([1, 0, 0], [2, 1, 0])), "different indexes"),
        (lambda: fit([1, 2, 3], counts=[1, 0.5, 1]), r"counts\[1\]"),
        (lambda: fit([1, 2, 3], fix={"shape": 1}), "needs `family`"),
        (lambda: Model("x - y", variables=NORMAL), "`y`"),
        (lambda: Model(lambda y: y, variables=NORMAL), "`y`"),
        (lambda: Model("x", variables={"x": {"value": [1]}}), "`value`.*in x = "),
        (lambda: Model("x", variables={"x": LOOP}), "nested"),
        (lambda: Model("x", variables={"x": object()}), "variables.x"),
        (lambda: Model(variables=NORMAL).solve(), "margin"),
        (lambda: Model("x", variables=NORMAL).solve(sample=5), "unknown option `sample`"),
        (lambda: Model("x", variables=NORMAL).solve(samples=5), "for monte-carlo"),
        (lambda: Model.load("missing.toml"), "missing.toml"),
        (lambda: System("a", components={"a": X}), "demand"),
        (lambda: System("a", components={"a": X}, demand=1).allocate(), "`target` or `budget`"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ugf.Error, match=cause) as raised:
        call()
    assert isinstance(pickle.loads(pickle.dumps(raised.value)), ValueError)
