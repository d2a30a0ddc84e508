"""What the Python package adds to the library's own time, on the work of the other groups and beside their peers."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import ugf
from ugf import _native

import algebra
import fits
import solver
import systems
from timing import ROOT, row, theirs


def measure(
    work: str, call: Callable[[], object], peer: str = "", with_peer: Callable[[], object] | None = None
) -> None:
    """The layer's share is the time outside the library's calls, over the time within the same calls."""
    wholes: list[float] = []
    shares, started = [], time.perf_counter()
    while len(wholes) < 5 or time.perf_counter() - started < 1:
        before, start = _native.seconds_in_library(), time.perf_counter()
        call()
        wholes.append(time.perf_counter() - start)
        shares.append(wholes[-1] / (_native.seconds_in_library() - before) - 1)
    seconds, share = statistics.median(wholes), statistics.median(shares)
    added = f"the layer adds {share:.1%}, or {1e3 * seconds * share / (1 + share):.2g} ms"
    row(f"from Python: {work}", seconds, peer, theirs(with_peer, 3)[0] if with_peer else 0, added)


def of_algebra() -> None:
    i, p = algebra.terms(2000)
    a, b = 2 + np.sin(i + 1), 2 + np.cos(1.7 * i)
    x, y, whole = ugf.Ugf(a, p), ugf.Ugf(b, p), ugf.Ugf(i, p)
    measure("`x * y`, all distinct", lambda: (x * y).mean, "NumPy", lambda: algebra.compose(a, b, p, np.multiply))

    def distance(left: algebra.Array, right: algebra.Array) -> algebra.Array:
        return np.abs(left - right)

    by_numpy = ("NumPy", lambda: algebra.compose(i, i, p, distance))
    measure("`abs(x - y)`, through a NumPy function", lambda: whole.compose(whole, distance).mean, *by_numpy)
    values, flat = algebra.terms(20_000)
    long = ugf.Ugf(values, flat)
    measure("sum, 20,000 x 20,000", lambda: (long + long).mean, "NumPy", lambda: np.convolve(flat, flat))


def of_models() -> None:
    cylinder = ugf.Model.load(ROOT / "examples/models/hollow-cylinder.toml")
    by_form = ("OpenTURNS FORM", lambda: solver.form(1400))
    measure(
        "cylinder at 1400, estimate", lambda: cylinder.solve(set={"mu": 1400}, no_enclosure=True).reliability, *by_form
    )
    measure("cylinder at 1400, enclosure", lambda: cylinder.solve(set={"mu": 1400}).guarantee)
    by_sampling = ("OpenTURNS", lambda: solver.monte_carlo(1000, 0.0, 10**7))
    measure(
        "cylinder, 10 million samples",
        lambda: cylinder.solve(method="monte-carlo", samples=10**7).reliability,
        *by_sampling,
    )
    measure("bolted-joint", lambda: ugf.Model.load(ROOT / "benches/models/bolted-joint.toml").solve().guarantee)


def of_systems() -> None:
    for count, width in ((5, 8), (20, 40), (1, 2000)):
        stages = [[systems.unit(stage * width + i) for i in range(width)] for stage in range(count)]
        structure = f"min({', '.join(' + '.join(unit[0] for unit in stage) for stage in stages)})"
        units = {name: {"capacity": size, "availability": up} for stage in stages for name, size, up in stage}

        def solve(structure: str = structure, units: dict[str, Any] = units, demand: int = 7 * width) -> float:
            return ugf.System(structure=structure, components=units, demand=demand).solve().availability

        measure(f"{count} x {width:,} units, from keys, with importance", solve)


def of_fits(count: int) -> None:
    hours, censored = fits.rows(count)
    measure(f"censored Weibull fit, {count:,} rows", lambda: ugf.fit(hours, "weibull", censored=censored).parameters)


def main() -> None:
    of_algebra()
    of_models()
    of_systems()
    of_fits(100)
    of_fits(100_000)
