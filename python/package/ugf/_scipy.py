"""SciPy's distributions, with its meaning of `loc`, `scale` and shapes. SciPy itself is never imported."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _arguments as arguments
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
# The same for SciPy's classes: our family, and the attribute that holds each parameter.
_CLASSES = {
    "Normal": ("normal", {"mean": "mu", "sd": "sigma"}),
    "StandardNormal": ("normal", {"mean": "mu", "sd": "sigma"}),
    "Uniform": ("uniform", {"min": "a", "max": "b"}),
    "Binomial": ("binomial", {"trials": "n", "probability": "p"}),
}

# A discrete distribution is listed until its masses underflow, or up to this many values on each side of its median.
_MOST_VALUES = 2**22


def is_distribution(given: object) -> bool:
    return hasattr(given, "support") and (hasattr(given, "pdf") or hasattr(given, "pmf"))


def _support(frozen: Any, place: str) -> tuple[float, float]:
    if getattr(frozen, "numargs", 0):
        raise Error(f"{place} is a family; give its parameters, as in scipy.stats.weibull_min(9, scale=500)")
    if any(map(np.ma.is_masked, [*getattr(frozen, "args", ()), *getattr(frozen, "kwds", {}).values()])):
        raise Error(f"{place} has a parameter that is masked")
    low, high = frozen.support()
    if np.ndim(low) or np.ndim(high):
        raise Error(f"{place} has arrays for parameters, so it is several distributions")
    if not low <= high:
        raise Error(f"{place} has parameters that SciPy does not allow")
    return float(low), float(high)


def _is_scipys(own: object) -> bool:
    """A user's subclass may have any name."""
    return type(own).__module__.startswith("scipy.")


def _parameters(frozen: Any) -> list[float]:
    """`loc`, `scale` and the shapes."""
    shapes = [shape.strip() for shape in (frozen.dist.shapes or "").split(",") if shape]
    given = {"loc": 0, "scale": 1} | dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    return [float(np.asarray(given[name]).item()) for name in ["loc", "scale", *shapes]]


def _our_family(frozen: Any) -> Family | None:
    if _is_scipys(frozen) and type(frozen).__name__ in _CLASSES:
        family, keys = _CLASSES[type(frozen).__name__]
        return family, {ours: float(getattr(frozen, theirs)) for ours, theirs in keys.items()}
    if _is_scipys(family_of := getattr(frozen, "dist", None)) and family_of is not None and family_of.name in _FAMILIES:
        return _FAMILIES[family_of.name](*_parameters(frozen))
    return None


def spec(frozen: Any, place: str) -> str | None:
    """The distribution as one of our own families, if it is one."""
    _support(frozen, place)
    ours = _our_family(frozen)
    if ours is None:
        return None
    # An infinite bound is no bound.
    kept = {name: own for name, own in ours[1].items() if math.isfinite(own) or name not in ("lower", "upper")}
    return f"{ours[0]}({', '.join(f'{name} = {own!r}' for name, own in kept.items())})"


def _listed(frozen: Any, place: str) -> Terms:
    low, high = _support(frozen, place)
    if (listed := getattr(getattr(frozen, "dist", frozen), "xk", None)) is not None:
        masses = getattr(frozen, "dist", frozen).pk
        return Terms(
            arguments.array(listed + (low - listed.min()), place), arguments.array(masses, place), "probabilities"
        )
    # SciPy finds no mass at k + loc unless subtracting loc gives k again exactly, so the shift comes last.
    shift = 0.0
    if hasattr(frozen, "dist") and (parameters := _parameters(frozen))[0] % 1:
        shift, frozen = parameters[0], frozen.dist(*parameters[2:])
        low, high = _support(frozen, place)
    median, reach = float(frozen.median()), 64
    while reach <= _MOST_VALUES:
        values = np.arange(max(low, median - reach), min(high, median + reach) + 1, dtype=np.float64)
        masses = arguments.array(frozen.pmf(values), place)
        if (values[0] == low or masses[0] == 0) and (values[-1] == high or masses[-1] == 0):
            return Terms(values + shift, masses, "probabilities")
        reach *= 4
    raise Error(f"{place} has more values than the limit of {_MOST_VALUES} on a side")


def quartiles(frozen: Any) -> list[float]:
    inverse = frozen.ppf if hasattr(frozen, "ppf") else frozen.icdf
    return [float(own) for own in inverse(np.array([0.25, 0.5, 0.75]))]


def _tails(frozen: Any, median: float) -> list[Callable[..., Any]] | None:
    """The cdf and the sf, where they can show a peak that a table of the density would miss.

    SciPy's named families have no such peak, and a cdf that is integrated from the density would miss it too.
    """
    if hasattr(frozen, "components"):
        return [frozen.cdf, frozen.ccdf]
    if hasattr(frozen, "ccdf"):
        try:
            frozen.cdf(median, method="formula")
        except (NotImplementedError, TypeError):
            return None
        return [frozen.cdf, frozen.ccdf]
    family = getattr(frozen, "dist", frozen)
    is_named = _is_scipys(family) and type(family).__name__.endswith("_gen")
    is_integrated = getattr(getattr(family, "_cdf", None), "__qualname__", "") == "rv_continuous._cdf"
    has_both = hasattr(frozen, "cdf") and hasattr(frozen, "sf")
    return [frozen.cdf, frozen.sf] if has_both and not is_named and not is_integrated else None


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
        tails = _tails(frozen, (middle := quartiles(frozen))[1])
        checked = tails and [arguments.of_arrays(tail, place) for tail in tails]
        return Variable.from_density(arguments.of_arrays(frozen.pdf, place), checked, support, middle)
