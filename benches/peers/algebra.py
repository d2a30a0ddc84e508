"""The algebra beside NumPy and SciPy."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.signal import fftconvolve

from timing import bench, ours, row, theirs

Array = NDArray[np.float64]


def terms(count: int) -> tuple[Array, Array]:
    """The numbers 0, 1, … and the same probabilities as the Rust benchmarks use."""
    weights = 1.0 + np.arange(count) % 7
    return np.arange(count, dtype=np.float64), weights / weights.sum()


def compose(x: Array, y: Array, p: Array, f: Callable[[Array, Array], Array]) -> Array:
    _, index = np.unique(f(x[:, None], y[None, :]).ravel(), return_inverse=True)
    return np.asarray(np.bincount(index, weights=np.outer(p, p).ravel()), dtype=np.float64)


def sums() -> None:
    flat = terms(20_000)[1]
    seconds = theirs(lambda: np.convolve(flat, flat))[0]
    row(
        "sum, 20,000 x 20,000, flat masses",
        ours("algebra/sum-flat"),
        "`numpy.convolve`",
        seconds,
        "both keep every mass",
    )
    peaks = np.exp(-200 * np.sin(9 * np.linspace(-1, 1, 20_000)) ** 2)
    seconds = theirs(lambda: np.convolve(peaks, peaks))[0]
    work = "sum, 20,000 x 20,000, peaks with deep valleys"
    row(work, ours("algebra/sum-peaks"), "`numpy.convolve`", seconds, "both keep every mass")
    bell = np.exp(-32 * np.linspace(-1, 1, 200_000) ** 2)
    tail = len(bell) // 8
    exact = np.convolve(bell[:tail], bell[:tail]).astype(np.float64)[:tail].sum()
    error = abs(fftconvolve(bell, bell)[:tail].sum() / exact - 1)
    accuracy = f"the peer is off by {error:.0e} times a tail of {exact / bell.sum() ** 2:.0e}"
    seconds = theirs(lambda: fftconvolve(bell, bell))[0]
    row("sum, 200,000 x 200,000, bells out to 8 sd", ours("algebra/sum-bells"), "`fftconvolve`", seconds, accuracy)


def main() -> None:
    i, p = terms(2000)
    x, y = 2 + np.sin(i + 1), 2 + np.cos(1.7 * i)
    peer = "NumPy `unique` + `bincount`"
    seconds = theirs(lambda: compose(x, y, p, np.multiply))[0]
    row("`x * y`, 2,000 x 2,000, all distinct", ours("algebra/distinct"), peer, seconds, "both exact")
    seconds = theirs(lambda: compose(i, i, p, lambda a, b: np.abs(a - b)))[0]
    row("`abs(x - y)`, 2,000 x 2,000 integers", ours("algebra/colliding"), peer, seconds, "both exact")
    sums()
    for count in (100_000, 1_000_000):
        row(f"P(strength > stress), {count:,} terms each", ours(f"algebra/interference-{count}"))
    if peak := re.search(r"VmHWM:\s*(\d+)", bench("--memory")):
        print(f"| `abs(x - y)`, 20,000 x 20,000 integers | peak {int(peak[1]) / 1024:.0f} MB | | | |")
