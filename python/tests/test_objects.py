"""Python's own objects mean what their users take them to mean, or are refused."""

import datetime
import inspect
import pathlib
import pickle
import typing
import warnings

import numpy as np
import polars as pl
import pytest
import ugf
from pytest import approx
from scipy import stats
from ugf import Model, System

PAIR = {"R": "normal(5, 0.6)", "S": "normal(2, 0.8)"}
MASKED = np.ma.array([1.0, 2.0], mask=[0, 1])
HOURS = np.timedelta64(5, "ns")


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: Model("x", variables={"x": {"values": MASKED, "weights": [1, 1]}}), "masked"),
        (lambda: Model("c", constants={"c": MASKED[1]}), "masked"),
        (lambda: Model("x", variables={"x": stats.norm(MASKED[1], 1)}), "masked"),
        (lambda: Model("c", constants={"c": HOURS}), "is a time"),
        (lambda: Model("x", variables={"x": HOURS}), "is a time"),
        (lambda: Model("x", variables={"x": {"values": np.array([HOURS]), "weights": [1]}}), "is a time"),
        (lambda: Model("c", constants={"c": 1}).solve(set={"c": HOURS}), "is a time"),
        (lambda: Model("d", definitions={"d": datetime.date(2024, 5, 1)}), "datetime"),
        (lambda: Model(lambda R, S: R > S, variables=PAIR).solve(), "True and False"),
        (lambda: Model("R - S", variables=PAIR).solve(points=5), "for a discretizer"),
    ],
)
def test_what_is_no_number_is_refused(call, cause):
    with pytest.raises(ugf.Error, match=cause):
        call()


@pytest.mark.parametrize(
    "centre, sd, weight, level", [(40, 1, 1e-9, 20), (-1e4, 0.01, 1e-25, -20), (4, 0.5, 0.3, 5), (300, 0.1, 0.5, 300.3)]
)
def test_a_mixture_keeps_every_mode(centre, sd, weight, level):
    mixture = stats.Mixture([stats.Normal(), stats.Normal(mu=centre, sigma=sd)], weights=[1 - weight, weight])
    side = np.sign(level)
    truth = (1 - weight) * stats.norm.sf(abs(level)) + weight * stats.norm.sf(side * (level - centre) / sd)
    solution = Model(f"{side} * ({level} - x)", variables={"x": mixture}).solve()
    assert solution.failure_probability == approx(truth, rel=1e-6, abs=0)
    assert solution.guarantee.lower <= truth <= solution.guarantee.upper


def test_a_cdf_that_the_density_does_not_bear_out_is_refused():
    class WithAtom(stats.rv_continuous):
        def _pdf(self, x):
            return stats.norm.pdf(x)

        def _cdf(self, x):
            return 1 - self._sf(x)

        def _sf(self, x):
            return stats.norm.sf(x) + 1e-10 * (x < 30) * (x > -5)

    with pytest.raises(ugf.Error, match="own tail"):
        Model("x", variables={"x": WithAtom()()})


def test_a_pair_is_samples_with_a_warning():
    with pytest.warns(ugf.ResultWarning, match="2 samples"):
        Model("R", variables={"R": (5, 0.6)})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        Model("R", variables={"R": np.array([5, 0.6])})


def test_other_libraries_objects():
    shifted = Model("x - 4.05", variables={"x": stats.poisson(3, loc=0.1)}).solve()
    assert shifted.failure_probability == approx(stats.poisson.cdf(3, 3))
    seal = {"capacity": 1, "life": stats.Normal(mu=1000, sigma=100)}
    assert System("a", components={"a": seal}, demand=1).solve(time=900).availability == approx(stats.norm.cdf(1))
    three = PAIR | {"T": "normal(0, 1)"}
    frame = pl.DataFrame({"T": [1.0, 0, 0], "S": [0.0, 1, 0.5], "R": [0.0, 0.5, 1]})
    for matrix in (frame, frame.select(pl.Series("", ["T", "S", "R"]), pl.all())):
        model = Model("R - S + 0 * T", variables=three, dependence={"variables": list(three), "correlation": matrix})
        assert model.solve().reliability_index == approx(3 / 0.52**0.5, rel=1e-4)


def test_names_and_their_order_are_the_users():
    model = Model("from_ - to + a", variables={"from_": ugf.Ugf([3], [1]), "to": "normal(1, 1)", "a": np.zeros(4)})
    assert list(model.solve().variables) == ["from_", "to", "a"]
    assert Model("from_ - to", variables={"from_": 3, "to": "normal(1, 1)"}).solve().reliability_index == approx(2)
    assert repr(System("a", components={"a": ugf.Ugf([1], [1])}, demand=1)) == "<ugf.System of a>"


def difference(R, S):
    return R - S


def test_models_and_systems_pickle_with_their_files(tmp_path):
    data, file = tmp_path / "t.csv", tmp_path / "m.toml"
    data.write_text("x\n3\n5\n9\n")
    file.write_text("margin = 'x - 4'\n[variables]\nx = { file = 't.csv' }")
    samples = np.array([1.0, 2, 7])
    made = [
        Model.load(file),
        Model("a + b + c - d", variables={"a": data, "b": samples, "c": stats.laplace(), "d": ugf.fit(data, "normal")}),
        Model("x - 1", variables={"x": stats.Mixture([stats.Normal(mu=5), stats.Normal(mu=9, sigma=0.5)])}),
        System("a", components={"a": ugf.Ugf([0, 4], [0.1, 0.9])}, demand=stats.Normal(mu=5, sigma=1)),
        Model(difference, variables=PAIR),
        System("a", components={"a": ugf.Ugf([0, 6], [0.1, 0.9])}, demand={"file": data}),
        System("a", components={"a": ugf.Ugf([0, 6], [0.1, 0.9])}, demand=samples),
    ]
    data.unlink()
    file.unlink()
    samples[0] = 100
    for own in made:
        first, second = own.solve().to_dict(), pickle.loads(pickle.dumps(own)).solve().to_dict()
        assert first == second
    with pytest.raises((pickle.PicklingError, AttributeError)):
        pickle.dumps(Model(lambda R, S: R - S, variables=PAIR))


def test_stored_models_and_systems_open():
    model, system = pickle.loads(pathlib.Path("python/tests/fixtures/models.pickle").read_bytes())
    assert model.solve().failure_probability == 0.25 and system.solve().availability == 0.75


def test_every_annotation_can_be_read():
    for name in ugf.__all__:
        public = getattr(ugf, name)
        methods = [own for _, own in inspect.getmembers(public, inspect.isroutine) if hasattr(own, "__annotations__")]
        assert all(isinstance(typing.get_type_hints(own), dict) for own in [public, *methods])


def test_evidence_and_loads_are_keywords(program):
    tank = Model(
        "strength * (10 - corrosion * t) / 400 - pressure",
        variables={
            "strength": "lognormal(mean = 380, cv = 0.06)",
            "corrosion": "lognormal(mean = 0.04, cv = 0.35)",
            "pressure": "gumbel_max(mean = 4, cv = 0.1)",
        },
        loads={"variables": ["pressure"], "rate": 12, "over": 30},
    ).solve(no_enclosure=True)
    printed = program("solve", "examples/models/corroding-tank.toml", "--no-enclosure")
    assert [tank.failure_probability, tank.hazard] == approx([printed["failure_probability"], printed["hazard"]], 1e-2)

    variables = {"R": stats.norm(500, 20), "S": "normal(mean = m, sd = 16)", "m": "normal(420, 12)"}
    reading = {"of": "R", "value": 450, "error": stats.norm(0, 15)}
    # The posterior of R is normal(468, 12), and S is normal(420, 20).
    truth = stats.norm.sf(48 / np.hypot(12, 20))
    for margin in ("R - S", difference):
        measured = pickle.loads(pickle.dumps(Model(margin, variables=variables, measurements=reading)))
        assert measured.solve(no_enclosure=True).failure_probability == approx(truth, rel=3e-3)

    loads = {"variables": ["S"], "every": 1, "over": 2, "time": "age"}
    ageing = Model(lambda S, age: 3 - age - S, variables={"S": "normal(0, 1)"}, loads=loads).solve(no_enclosure=True)
    assert ageing.reliability == approx(stats.norm.cdf(2) * stats.norm.cdf(1), rel=1e-3)
