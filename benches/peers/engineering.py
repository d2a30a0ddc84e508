"""The guarantee beside OpenTURNS, on the limit states in benches/models."""

import json
import math
import re
import statistics
import subprocess
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import openturns as ot
from scipy.special import logsumexp, ndtri
from scipy.stats import qmc

from timing import ROOT, outcome, row, shown, theirs

# Six standard errors of this are 2.4%, which favours the peer: the guarantee is within 1%.
VARIATION = 0.004
# A sampling method is right if it is within this many of its own standard errors, and within this share.
RIGHT_ERRORS = 4
RIGHT_SHARE = 0.15
BLOCK = 10_000
# Importance sampling gives up after this many blocks, and its time is then scaled up like that of subset sampling.
MOST_BLOCKS = 1_000
SUBSET_BLOCKS = 10
REFERENCE_POINTS = 2**22
REFERENCE_SD = 1.2


@dataclass
class Problem:
    inputs: Any
    margin: Any
    # The arguments of a margin that is a minimum, or else the margin itself.
    modes: list[Any]


@dataclass
class Run:
    name: str
    seconds: float
    probability: float
    variation: float

    def seconds_needed(self) -> float:
        return self.seconds * max(1.0, (self.variation / VARIATION) ** 2)


def distribution(spec: str) -> Any:
    family = spec.partition("(")[0]
    given = {name: float(value) for name, value in re.findall(r"(\w+) = ([^,)]+)", spec)}
    if family == "uniform":
        return ot.Uniform(given["min"], given["max"])
    mean = given["mean"]
    sd = given.get("sd") or given["cv"] * mean
    if family == "normal":
        return ot.Normal(mean, sd)
    return {"lognormal": ot.LogNormalMuSigma, "gumbel_max": ot.GumbelMuSigma}[family](mean, sd).getDistribution()


def problem(path: Path) -> Problem:
    model = tomllib.loads(path.read_text())
    names, definitions = list(model["variables"]), model.get("definitions", {})

    def function(formula: str) -> Any:
        # Each definition is evaluated once, as in ugf. The suffix keeps names apart that differ only in case.
        steps = [f"var {name} := {text};" for name, text in definitions.items()] + [f"result := {formula};"]
        renamed = {name: f"{name}_{i}" for i, name in enumerate([*names, *definitions])} | {"pi": "pi_"}
        text = re.sub(r"\b[A-Za-z]\w*", lambda word: renamed.get(word[0], word[0]), " ".join(steps))
        return ot.SymbolicFunction([renamed[name] for name in names], ["result"], text)

    series = re.fullmatch(r"min\(([\w, ]+)\)", model["margin"])
    modes = series[1].split(", ") if series else [model["margin"]]
    inputs = ot.JointDistribution([distribution(spec) for spec in model["variables"].values()])
    return Problem(inputs, function(model["margin"]), [function(mode) for mode in modes])


def event(inputs: Any, margin: Any) -> Any:
    return ot.ThresholdEvent(ot.CompositeRandomVector(margin, ot.RandomVector(inputs)), ot.LessOrEqual(), 0.0)


def form(inputs: Any, margin: Any) -> Any:
    """By the quicker optimiser, or where that does not converge by the surer one."""
    for optimiser in (ot.AbdoRackwitz(), ot.Cobyla()):
        optimiser.setStartingPoint(inputs.getMean())
        optimiser.setMaximumCallsNumber(20_000)
        optimiser.setMaximumConstraintError(1e-4 * abs(margin(inputs.getMean())[0]))
        algorithm = ot.FORM(optimiser, event(inputs, margin))
        try:
            algorithm.run()
        except (RuntimeError, TypeError):
            continue
        return algorithm.getResult()
    raise RuntimeError("FORM did not converge")


def reference(case: Problem) -> float:
    """Importance sampling on Sobol points, from wide normals about the design point of every mode."""
    centres = np.array([form(case.inputs, mode).getStandardSpaceDesignPoint() for mode in case.modes])
    to_values = case.inputs.getInverseIsoProbabilisticTransformation()
    dimensions, total = centres.shape[1], 0.0
    for seed, centre in enumerate(centres):
        uniform = qmc.Sobol(dimensions, rng=seed).random(REFERENCE_POINTS) + 2.0**-31
        scores = centre + REFERENCE_SD * ndtri(uniform)
        failing = scores[np.asarray(case.margin(to_values(scores))).ravel() <= 0]
        own = [-(((failing - other) / REFERENCE_SD) ** 2).sum(axis=1) / 2 for other in centres]
        weights = np.exp(-(failing**2).sum(axis=1) / 2 - logsumexp(own, axis=0)) * REFERENCE_SD**dimensions
        total += float(weights.sum()) / REFERENCE_POINTS
    return total


def simulated(name: str, make: Any, blocks: int, variation: float) -> Run:
    def run() -> Any:
        ot.RandomGenerator.SetSeed(0)
        algorithm = make()
        algorithm.setBlockSize(BLOCK)
        algorithm.setMaximumOuterSampling(blocks)
        algorithm.setMaximumCoefficientOfVariation(variation)
        algorithm.run()
        return algorithm.getResult()

    seconds, result = theirs(run, 3)
    return Run(name, seconds, result.getProbabilityEstimate(), result.getCoefficientOfVariation())


def compare(path: Path) -> float:
    """Prints one model's row, and returns how many times faster ugf is than the quickest method that is right."""
    case = problem(path)
    truth = reference(case)
    form_seconds, by_form = theirs(lambda: form(case.inputs, case.margin), 3)
    runs = [
        simulated(
            "importance sampling",
            lambda: ot.PostAnalyticalImportanceSampling(form(case.inputs, case.margin)),
            MOST_BLOCKS,
            VARIATION,
        ),
        simulated("subset sampling", lambda: ot.SubsetSampling(event(case.inputs, case.margin)), SUBSET_BLOCKS, 0.0),
    ]
    command = [str(ROOT / "target/release/ugf"), "solve", str(path), "--json"]
    seconds, output = theirs(lambda: subprocess.run(command, check=True, capture_output=True).stdout, 3)
    solved = json.loads(output)

    def error(probability: float) -> str:
        return f"{abs(probability / truth - 1):.0e}"

    right = [run for run in runs if abs(run.probability / truth - 1) <= min(RIGHT_ERRORS * run.variation, RIGHT_SHARE)]
    guarantee = solved["guarantee"]
    notes = [
        f"error {error(solved['failure_probability'])}, ratio {guarantee['upper'] / guarantee['lower']:.3f}",
        f"FORM {error(by_form.getEventProbability())} in {shown(form_seconds)}",
        *(f"{run.name.split()[0]} {error(run.probability)} in {shown(run.seconds)}" for run in runs),
    ]
    work = f"{path.stem}, {case.inputs.getDimension()} variables, {truth:.1e}"
    if not right:
        row(work, seconds, accuracy="; ".join(["no method of the peer's is right", *notes]))
        return math.inf
    best = min(right, key=Run.seconds_needed)
    row(work, seconds, best.name, best.seconds_needed(), "; ".join(notes))
    return best.seconds_needed() / seconds


def main() -> None:
    subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=ROOT, check=True)
    ot.Log.Show(ot.Log.NONE)
    ratios = [compare(path) for path in sorted((ROOT / "benches/models").glob("*.toml"))]
    print(f"| the median of those | | | {outcome(statistics.median(ratios))} | |", flush=True)
