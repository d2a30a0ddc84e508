"""A censored Weibull fit with bounds on both parameters, beside SurPyval and reliability."""

import functools

import numpy as np
from numpy.typing import NDArray
from reliability.Fitters import Fit_Weibull_2P
from surpyval import Weibull

from timing import answer, ours, row, theirs

Values = NDArray[np.float64]
Flags = NDArray[np.bool_]


def rows(count: int) -> tuple[Values, Flags]:
    """The rows of `fits` in speed.rs: lives of shape 2 and scale 1000, of which about 40% are suspended."""
    index = np.arange(1, count + 1)
    life = 1000 * np.sqrt(-np.log(index * 0.618033988749895 % 1))
    end = 500 + 1000 * (index * 0.754877666246693 % 1)
    return np.minimum(life, end), life > end


def with_surpyval(hours: Values, censored: Flags) -> float:
    fit = Weibull.fit(x=hours, c=censored.astype(int))
    for name in ("alpha", "beta"):
        fit.param_cb(name)
    return float(fit.params[1])


def with_reliability(hours: Values, censored: Flags) -> float:
    fit = Fit_Weibull_2P(hours[~censored], hours[censored], show_probability_plot=False, print_results=False)
    return float(fit.beta)


def main() -> None:
    for count in (100, 100_000):
        hours, censored = rows(count)
        lines = "".join(f"{value},{int(flag)}\n" for value, flag in zip(hours, censored, strict=True))
        shape = answer("fit", f"hours,censored\n{lines}", "--family", "weibull")["parameters"]["shape"]
        seconds = ours(f"fits/weibull-{count}")
        for name, fit in (("SurPyval", with_surpyval), ("reliability", with_reliability)):
            peer_seconds, peer_shape = theirs(functools.partial(fit, hours, censored), 3)
            accuracy = f"shapes agree to {abs(peer_shape / shape - 1):.0e}"
            row(f"censored Weibull fit with bounds, {count:,} rows", seconds, name, peer_seconds, accuracy)
