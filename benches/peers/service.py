"""Parameters that vary, evidence and repeated loads, beside plain sampling in NumPy."""

import json
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from timing import ROOT, row, theirs

# The peer's time is scaled up from this many parts.
DRAWS = 200_000
# The peer's interval is one of 95%, which favours it: the guarantee misses once in 1e9.
STANDARD_ERRORS = 1.96
RNG = np.random.default_rng(1)

PARAMETERS = """margin = "R - S"
[variables]
k = "uniform(10, 16)"
c = "lognormal(median = 560, log_sd = 0.05)"
R = "weibull(shape = k, scale = c)"
S = "gumbel_max(location = 190, scale = 15)"
"""
EVIDENCE = """margin = "R - S"
given = ["R > P"]
[variables]
R = "lognormal(median = 300, log_sd = 0.15)"
P = "normal(240, 8)"
S = "gumbel_max(location = 125, scale = 13)"
"""
LOADS = """margin = "R * (1 - 0.004 * t) - S"
[variables]
R = "lognormal(median = 400, log_sd = 0.1)"
S = "gumbel_max(location = 90, scale = {scale})"
[loads]
variables = ["S"]
rate = {rate}
over = 50
"""


# Each simulation gives whether each part that counts has failed.
def with_parameters() -> NDArray[np.bool_]:
    strength = RNG.lognormal(np.log(560), 0.05, DRAWS) * RNG.weibull(RNG.uniform(10, 16, DRAWS))
    return strength <= RNG.gumbel(190, 15, DRAWS)


def with_evidence() -> NDArray[np.bool_]:
    strength = RNG.lognormal(np.log(300), 0.15, DRAWS)
    survivors = strength[strength > RNG.normal(240, 8, DRAWS)]
    return survivors <= RNG.gumbel(125, 13, len(survivors))


def with_loads() -> NDArray[np.bool_]:
    part = np.repeat(np.arange(DRAWS), RNG.poisson(10, DRAWS))
    strength = RNG.lognormal(np.log(400), 0.1, DRAWS)[part] * (1 - 0.004 * RNG.uniform(0, 50, len(part)))
    return np.bincount(part[strength <= RNG.gumbel(90, 18, len(part))], minlength=DRAWS) > 0


def solved(text: str) -> tuple[float, Any]:
    """The seconds of the whole program, and its answer."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.toml"
        path.write_text(text)
        command = [str(ROOT / "target/release/ugf"), "solve", str(path), "--json"]
        return theirs(lambda: json.loads(subprocess.run(command, check=True, capture_output=True).stdout))


def described(answer: Any) -> str:
    bounds = answer["guarantee"]
    return f"{answer['failure_probability']:.1e}, within a ratio of {bounds['upper'] / bounds['lower']:.3f}"


def main() -> None:
    subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=ROOT, check=True)
    models: list[tuple[str, str, Callable[[], NDArray[np.bool_]]]] = [
        ("a Weibull strength of uncertain shape and scale", PARAMETERS, with_parameters),
        ("a part that survived a proof load", EVIDENCE, with_evidence),
        ("ten Poisson loads on a part that ages", LOADS.format(rate=0.2, scale=18), with_loads),
    ]
    for work, text, simulate in models:
        (seconds, answer), (peer_seconds, outcomes) = solved(text), theirs(simulate)
        bounds, failure = answer["guarantee"], answer["failure_probability"]
        half_width = (bounds["upper"] - bounds["lower"]) / (2 * failure)
        needed = (STANDARD_ERRORS / half_width) ** 2 / failure
        peer = "NumPy sampling to that width, scaled up"
        row(work, seconds, peer, peer_seconds * needed / len(outcomes), described(answer))
    seconds, answer = solved(LOADS.format(rate=200_000, scale=7.5))
    row("ten million smaller ones", seconds, accuracy=described(answer))
