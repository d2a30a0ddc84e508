"""The algebra beside NumPy, SciPy, icepool and lea."""

import re
from collections.abc import Callable
from typing import Any

import icepool
import lea
import numpy as np
import ugf
from numpy.typing import NDArray
from scipy import fft
from scipy.signal import fftconvolve

from timing import bench, ours, row, shown, theirs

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


def by_panjer(masses: Array, mean: float, length: int) -> Array:
    """A compound Poisson distribution. The recursion is scaled by a power of two whenever it is about to overflow."""
    step = 500
    weights = (mean * np.arange(len(masses)) * masses)[:0:-1].copy()
    window, logarithms, scale = np.zeros(len(weights) + length), np.empty(length), -mean * (1 - masses[0])
    window[len(weights)], logarithms[0] = 1, scale
    for place in range(1, length):
        value = window[len(weights) + place] = weights @ window[place : place + len(weights)] / place
        logarithms[place] = np.log(value) + scale
        if not 2.0**-step < value < 2.0**step:
            exponent = -step if value > 1 else step
            window[place : place + len(weights) + 1] *= 2.0**exponent
            scale -= exponent * np.log(2)
    return np.exp(logarithms)


def random_sum() -> None:
    mean, (values, masses) = 1000, terms(2000)
    # The shortest transform that holds the bulk, out to ten standard deviations.
    size = fft.next_fast_len(int(mean * values @ masses + 10 * np.sqrt(mean * values**2 @ masses)), real=True)
    seconds, plain = theirs(lambda: fft.irfft(np.exp(mean * (fft.rfft(masses, size) - 1)), size))
    found = ugf.Ugf(values, masses).sum_of(ugf.Ugf.poisson(mean))
    places = found.values.astype(int)
    truth = by_panjer(masses, mean, places[-1] + 1)
    error = np.abs(found.probabilities / truth[places] - 1)[truth[places] > 1e-290].max()
    least = truth[:size][np.abs(plain - truth[:size]) > 0.5 * truth[:size]].max()
    accuracy = f"masses over 1e-290 within {error:.0e} of Panjer's recursion; the peer loses those under {least:.0e}"
    row("random sum, 2,000 terms, Poisson mean 1,000", ours("algebra/random-sum"), "a plain FFT", seconds, accuracy)


def small_problems() -> None:
    """Each peer makes its operands anew, since it would remember its results."""

    def die(count: int) -> icepool.Die[int]:
        return icepool.Die({i: 1 + i % 7 for i in range(count)})

    def variable(count: int) -> Any:
        return lea.pmf(dict(enumerate(terms(count)[1].tolist())))

    def icepool_and_then() -> object:
        hundred = die(100)
        return hundred.map(lambda x: hundred.map(lambda y: abs(x - y)))

    def lea_and_then() -> object:
        first, second = variable(100), variable(100)
        return first.switch({x: second.map(lambda y, x=x: abs(x - y)) for x in range(100)}).calc()

    def lea_random_sum() -> object:
        count, term = variable(20), variable(20)
        return count.switch({n: term.times(n) if n else 0 for n in range(20)}).calc()

    problems: list[tuple[str, str, Callable[[], object], Callable[[], object]]] = [
        ("`and_then`, 100 x 100", "and-then", icepool_and_then, lea_and_then),
        ("sum of 0 to 19 copies of 20 terms", "random-sum", lambda: die(20) @ die(20), lea_random_sum),
        ("sum of 30 copies of 20 terms", "copies", lambda: 30 @ die(20), lambda: variable(20).times(30)),
        (
            "largest of 100 copies of 100 terms",
            "largest",
            lambda: die(100).highest(100),
            lambda: variable(100).times(100, max),
        ),
    ]
    for work, name, by_icepool, by_lea in problems:
        seconds, peer = min((theirs(by_icepool)[0], "icepool"), (theirs(by_lea)[0], "lea"))
        row(work, ours(f"algebra/small-{name}"), peer, seconds, "the quicker of icepool and lea")


def main() -> None:
    i, p = terms(2000)
    x, y = 2 + np.sin(i + 1), 2 + np.cos(1.7 * i)
    peer = "NumPy `unique` + `bincount`"
    seconds = theirs(lambda: compose(x, y, p, np.multiply))[0]
    distinct, colliding = ours("algebra/distinct"), ours("algebra/colliding")
    row("`x * y`, 2,000 x 2,000, all distinct", distinct, peer, seconds, "both exact")
    seconds = theirs(lambda: compose(i, i, p, lambda a, b: np.abs(a - b)))[0]
    row("`abs(x - y)`, 2,000 x 2,000 integers", colliding, peer, seconds, "both exact")
    row("that `x * y` by `and_then` and `map`", ours("algebra/and-then-distinct"), "`compose`", distinct)
    note = f"the 2,000 calls of `map` alone take {shown(ours('algebra/parts-alone'))} on one core"
    row("that `abs(x - y)` likewise", ours("algebra/and-then-colliding"), "`compose`", colliding, note)
    sums()
    random_sum()
    small_problems()
    for count in (100_000, 1_000_000):
        row(f"P(strength > stress), {count:,} terms each", ours(f"algebra/interference-{count}"))
    for way, name in (("compose", "`abs(x - y)`, 20,000 x 20,000 integers"), ("and_then", "the same by `and_then`")):
        if peak := re.search(r"VmHWM:\s*(\d+)", bench("--memory", way)):
            print(f"| {name} | peak {int(peak[1]) / 1024:.0f} MB | | | |")
