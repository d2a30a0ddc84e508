"""SciPy's distributions mean what they mean there."""

import numpy as np
import pytest
import ugf
from pytest import approx
from scipy import stats
from ugf import _scipy

SHAPES = {
    "truncnorm": (-1, 2), "lognorm": (0.4,), "weibull_min": (3,), "gamma": (2.5,), "erlang": (3,), "chi2": (5,),
    "beta": (2, 3), "triang": (0.3,), "t": (5,), "genextreme": (0.2,), "weibull_max": (3,), "genpareto": (0.2,),
    "pareto": (3,), "invweibull": (4,), "fisk": (4,), "loguniform": (1, 9), "reciprocal": (1, 9),
}  # fmt: skip
OURS = [name for name in _scipy._FAMILIES if name not in ("poisson", "binom")]
OTHERS = [
    stats.laplace(3, 2),
    stats.invgauss(0.5, scale=40),
    stats.maxwell(loc=-5, scale=3),
    stats.burr12(3, 2),
    stats.trapezoid(0.2, 0.7, loc=100, scale=5),
    stats.powerlaw(0.5),
    stats.rv_histogram(([1, 0, 3], [0, 1, 2, 4]), density=False),
]


def assert_both_tails(frozen):
    model = ugf.Model("side * (x - c)", variables={"x": frozen}, constants={"side": 1, "c": 0})
    for side, level in ((1, frozen.ppf(0.4)), (1, frozen.ppf(1e-6)), (-1, frozen.isf(1e-6))):
        found = model.solve(set={"side": side, "c": level})
        expected = frozen.cdf(level) if side > 0 else frozen.sf(level)
        assert found.failure_probability == approx(expected, rel=1e-4)
        assert found.enclosure.lower <= expected * (1 + 1e-8) and expected * (1 - 1e-8) <= found.enclosure.upper
    return str(found)


@pytest.mark.parametrize("name", OURS)
def test_a_family_that_we_have_becomes_ours(name):
    family, shapes = getattr(stats, name), SHAPES.get(name, ())
    assert "custom" not in assert_both_tails(family(*shapes, scale=2.5))
    if name != "arcsine":
        assert_both_tails(family(*shapes, -7, 2.5))


@pytest.mark.parametrize("frozen", OTHERS)
def test_any_other_works_through_its_density(frozen):
    assert_both_tails(frozen)


def test_a_tail_keeps_digits_that_its_own_sf_has_lost():
    calls = []

    class Norm(stats.rv_continuous):
        def _pdf(self, x):
            calls.append(x.size)
            return np.exp(-x)

        def _cdf(self, x):
            return 1 - np.exp(-x)

        def _ppf(self, p):
            return -np.log1p(-p)

    found = ugf.Model("100 - x", variables={"x": Norm(a=0, name="norm")()}).solve()
    assert found.failure_probability == approx(np.exp(-100), rel=1e-6, abs=0)
    assert sum(calls) > 20 * len(calls)


@pytest.mark.parametrize(
    "frozen",
    [
        stats.poisson(4),
        stats.poisson(mu=4, loc=2),
        stats.binom(20, 0.3),
        stats.nbinom(3, 0.2),
        stats.rv_discrete(values=([1, 4.5, 9], [0.2, 0.3, 0.5]))(loc=1),
    ],
)
def test_discrete_families(frozen):
    assert ugf.Model("x - 6", variables={"x": frozen}).solve().failure_probability == approx(frozen.cdf(6), rel=1e-12)


def test_lives_and_demands():
    seal = {"capacity": 3, "life": stats.weibull_min(2, scale=100)}
    found = ugf.System("seal", components={"seal": seal}, demand=stats.maxwell()).solve(50)
    assert found.availability == approx(np.exp(-0.25) * stats.maxwell.cdf(3), rel=1e-8)


@pytest.mark.parametrize(
    ("frozen", "cause"),
    [
        (stats.gamma, "is a family"),
        (stats.norm(0, -1), "does not allow"),
        (stats.norm([0, 1]), "several"),
        (stats.zipf(2), "limit"),
    ],
)
def test_what_is_not_one_distribution_is_refused(frozen, cause):
    with pytest.raises(ugf.Error, match=f"variables.x.*{cause}"):
        ugf.Model("x", variables={"x": frozen})
