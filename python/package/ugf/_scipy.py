"""SciPy's distributions, with its meaning of `loc`, `scale` and shapes. SciPy itself is never imported."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _arguments as arguments
from ._arguments import Array
from ._native import Error, Terms, Variable

Family = tuple[str, dict[str, float]]

# By SciPy's name: our family and its parameters, from loc, scale and the shapes.
_FAMILIES: dict[str, Callable[..., Family | None]] = {
    "norm": lambda loc, scale: ("normal", {"mean": loc, "sd": scale}),
    "truncnorm": lambda loc, scale, a, b: (
        "normal",
        {"mean": loc, "sd": scale, "lower": loc + a * scale, "upper": loc + b * scale},
    ),
    "halfnorm": lambda loc, scale: ("normal", {"mean": loc, "sd": scale, "lower": loc}),
    "lognorm": lambda loc, scale, s: ("lognormal", {"log_mean": math.log(scale), "log_sd": s, "location": loc}),
    "weibull_min": lambda loc, scale, c: ("weibull", {"shape": c, "scale": scale, "location": loc}),
    "gamma": lambda loc, scale, a: ("gamma", {"shape": a, "scale": scale, "location": loc}),
    "erlang": lambda loc, scale, a: ("gamma", {"shape": a, "scale": scale, "location": loc}),
    "chi2": lambda loc, scale, df: ("gamma", {"shape": df / 2, "scale": 2 * scale, "location": loc}),
    "expon": lambda loc, scale: ("exponential", {"rate": 1 / scale, "location": loc}),
    "rayleigh": lambda loc, scale: ("rayleigh", {"scale": scale, "location": loc}),
    "gumbel_r": lambda loc, scale: ("gumbel_max", {"location": loc, "scale": scale}),
    "gumbel_l": lambda loc, scale: ("gumbel_min", {"location": loc, "scale": scale}),
    "uniform": lambda loc, scale: ("uniform", {"min": loc, "max": loc + scale}),
    "beta": lambda loc, scale, a, b: ("beta", {"alpha": a, "beta": b, "min": loc, "max": loc + scale}),
    "arcsine": lambda loc, scale: ("beta", {"alpha": 0.5, "beta": 0.5, "min": loc, "max": loc + scale}),
    "triang": lambda loc, scale, c: ("triangular", {"min": loc, "mode": loc + c * scale, "max": loc + scale}),
    "t": lambda loc, scale, df: ("student_t", {"dof": df, "location": loc, "scale": scale}) if df < math.inf else None,
    "cauchy": lambda loc, scale: ("student_t", {"dof": 1, "location": loc, "scale": scale}),
    "genextreme": lambda loc, scale, c: ("gev", {"location": loc, "scale": scale, "shape": -c}),
    "weibull_max": lambda loc, scale, c: ("gev", {"location": loc - scale, "scale": scale / c, "shape": -1 / c}),
    "genpareto": lambda loc, scale, c: ("generalized_pareto", {"location": loc, "scale": scale, "shape": c}),
    "pareto": lambda loc, scale, b: (
        "generalized_pareto",
        {"location": loc + scale, "scale": scale / b, "shape": 1 / b},
    ),
    "invweibull": lambda loc, scale, c: ("frechet", {"shape": c, "scale": scale, "location": loc}),
    "logistic": lambda loc, scale: ("logistic", {"location": loc, "scale": scale}),
    "fisk": lambda loc, scale, c: ("loglogistic", {"shape": c, "scale": scale, "location": loc}),
    "loguniform": lambda loc, scale, a, b: None if loc else ("loguniform", {"min": a * scale, "max": b * scale}),
    "poisson": lambda loc, _, mu: None if loc else ("poisson", {"mean": mu}),
    "binom": lambda loc, _, n, p: None if loc else ("binomial", {"trials": n, "probability": p}),
}
_FAMILIES["reciprocal"] = _FAMILIES["loguniform"]

# A discrete distribution is listed until its masses underflow, or up to this many values on each side of its median.
_MOST_VALUES = 2**22


def is_distribution(given: object) -> bool:
    return hasattr(given, "support") and (hasattr(given, "pdf") or hasattr(given, "pmf"))


def _support(frozen: Any, place: str) -> tuple[float, float]:
    if getattr(frozen, "numargs", 0):
        raise Error(f"{place} is a family; give its parameters, as in scipy.stats.weibull_min(9, scale=500)")
    low, high = frozen.support()
    if np.ndim(low) or np.ndim(high):
        raise Error(f"{place} has arrays for parameters, so it is several distributions")
    if not low <= high:
        raise Error(f"{place} has parameters that SciPy does not allow")
    return float(low), float(high)


def spec(frozen: Any, place: str) -> str | None:
    """The distribution as one of our own families, if it is one."""
    _support(frozen, place)
    family = getattr(frozen, "dist", None)
    # A user's subclass may have any name.
    if family is None or not type(family).__module__.startswith("scipy.") or family.name not in _FAMILIES:
        return None
    shapes = [shape.strip() for shape in (family.shapes or "").split(",") if shape]
    given = {"loc": 0, "scale": 1} | dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    ours = _FAMILIES[family.name](*(float(np.asarray(given[name]).item()) for name in ["loc", "scale", *shapes]))
    if ours is None:
        return None
    # An infinite bound is no bound.
    kept = {name: own for name, own in ours[1].items() if math.isfinite(own) or name not in ("lower", "upper")}
    return f"{ours[0]}({', '.join(f'{name} = {own!r}' for name, own in kept.items())})"


def _listed(frozen: Any, place: str) -> Terms:
    low, high = _support(frozen, place)
    if (listed := getattr(getattr(frozen, "dist", frozen), "xk", None)) is not None:
        masses = getattr(frozen, "dist", frozen).pk
        return Terms(arguments.array(listed + (low - listed.min()), place), arguments.array(masses, place), False)
    median, reach = float(frozen.median()), 64
    while reach <= _MOST_VALUES:
        values = np.arange(max(low, median - reach), min(high, median + reach) + 1, dtype=np.float64)
        masses = arguments.array(frozen.pmf(values), place)
        if (values[0] == low or masses[0] == 0) and (values[-1] == high or masses[-1] == 0):
            return Terms(values, masses, False)
        reach *= 4
    raise Error(f"{place} has more values than the limit of {_MOST_VALUES} on a side")


def variable(frozen: Any, place: str) -> Variable:
    """Any distribution, through its own functions."""
    support = _support(frozen, place)
    is_discrete = not hasattr(frozen, "pdf") or any("Discrete" in kind.__name__ for kind in type(frozen).__mro__)
    is_discrete |= hasattr(getattr(frozen, "dist", None), "pmf")
    # Far in the tails, formulas overflow on their way to 0.
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        if is_discrete:
            return Variable.from_terms(_listed(frozen, place))
        quartiles: Array = (frozen.ppf if hasattr(frozen, "ppf") else frozen.icdf)(np.array([0.25, 0.5, 0.75]))
        return Variable.from_density(arguments.of_arrays(frozen.pdf, place), support, quartiles.tolist())
