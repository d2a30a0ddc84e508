"""A censored Weibull life against three terms, with bounds, beside lifelines and SurPyval."""

import functools
import warnings
from typing import Any

import numpy as np
import pandas as pd
import surpyval
import ugf
from lifelines import WeibullAFTFitter

from timing import row, theirs

TERMS = ["a", "b", "c"]


def table(count: int) -> Any:
    """About a third of the specimens are suspended."""
    rng = np.random.default_rng(1)
    terms = rng.normal(size=(count, len(TERMS)))
    life = np.exp(7 + terms @ [0.5, -0.3, 0.1]) * rng.weibull(2, count)
    return pd.DataFrame(terms, columns=TERMS).assign(hours=np.minimum(life, 1200), failed=life <= 1200)


def with_ugf(rows: Any) -> float:
    return float(ugf.fit(rows, "weibull", column="hours", failed="failed", against=TERMS).parameters["shape"])


def with_lifelines(rows: Any) -> float:
    fit = WeibullAFTFitter().fit(rows, "hours", "failed")
    return float(np.exp(fit.params_["rho_"].iloc[0]))


def with_surpyval(rows: Any) -> float:
    peer: Any = surpyval
    fit = peer.WeibullAFT.fit(x=rows.hours.to_numpy(), Z=rows[TERMS].to_numpy(), c=1 - rows.failed.to_numpy(dtype=int))
    return float(fit.params[1])


def main() -> None:
    warnings.simplefilter("ignore")
    for count in (100, 100_000):
        rows = table(count)
        seconds, shape = theirs(functools.partial(with_ugf, rows))
        for name, fit in (("lifelines", with_lifelines), ("SurPyval", with_surpyval)):
            peer_seconds, peer_shape = theirs(functools.partial(fit, rows), 3)
            accuracy = f"shapes agree to {abs(peer_shape / shape - 1):.0e}"
            row(f"Weibull life against three terms, {count:,} rows", seconds, name, peer_seconds, accuracy)
    row("the same, a million rows", theirs(functools.partial(with_ugf, table(1_000_000)), 1)[0])
