"""Sensitivities beside a solve, optimal designs beside SciPy's SLSQP, and costly functions beside OpenTURNS."""

import contextlib
import math
import tomllib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import openturns as ot
import ugf
from scipy.optimize import minimize

import engineering
from timing import ROOT, row, theirs

MODELS = sorted((ROOT / "benches/models").glob("*.toml"))
BUDGETS = (100, 300)
# A sampled error is the root mean square over this many seeds.
SEEDS = 3
TARGET_INDEX = 4.2
RANGES = {"d": (30.0, 90.0), "t": (1.0, 6.0), "brace": (0.0, 0.45)}
OBJECTIVE = "d * t + 150 * brace"


def sensitivities() -> None:
    def ratio(model: ugf.Model) -> tuple[float, float]:
        return theirs(model.sensitivity, 3)[0], theirs(model.solve, 3)[0]

    # Each mode of a `min` is a solve of its own, which is timed apart from the derivatives.
    timed = {path.stem: ratio(ugf.Model.load(path)) for path in MODELS}
    for has_modes in (False, True):
        chosen = [path.stem for path in MODELS if ('margin = "min(' in path.read_text()) == has_modes]
        slowest = max(chosen, key=lambda name: timed[name][0] / timed[name][1])
        work = f"sensitivities{', and each mode' if has_modes else ''}: the slowest of {len(chosen)} models"
        seconds, solve = timed[slowest]
        row(work, seconds, "one solve", solve, f"{seconds / solve:.1f} solves, on {slowest}")
    loads = {f"x{i}": f"lognormal(mean = {1 + i / 200}, cv = 0.3)" for i in range(200)}
    seconds, solve = ratio(ugf.Model(f"330 - ({' + '.join(loads)})", variables=loads))
    row("sensitivities to 400 parameters", seconds, "one solve", solve, f"{seconds / solve:.1f} solves")


def design() -> None:
    keys = tomllib.loads((ROOT / "examples/models/strut.toml").read_text())
    keys["constants"]["brace"] = 0.1
    keys["definitions"]["buckling"] = "pi^3 * E * d^3 * t / (8 * (L * (1 - brace))^2) - P * (1 + d / (40 * t))"
    model = ugf.Model(**keys)

    def by_scipy() -> Any:
        def excess(values: Any) -> float:
            index = model.solve(set=dict(zip(RANGES, values, strict=True)), no_enclosure=True).reliability_index
            return (0.0 if index is None else index) - TARGET_INDEX

        found = minimize(
            lambda x: x[0] * x[1] + 150 * x[2],
            [keys["constants"][name] for name in RANGES],
            method="SLSQP",
            bounds=list(RANGES.values()),
            constraints={"type": "ineq", "fun": excess},
            options={"eps": 1e-4},
        )
        model.solve(set=dict(zip(RANGES, found.x, strict=True)))
        return found

    seconds, best = theirs(lambda: model.design(RANGES, f"beta={TARGET_INDEX}", minimize=OBJECTIVE), 3)
    peer_seconds, found = theirs(by_scipy, 3)
    peer = "SciPy's SLSQP from one start, on `Model.solve`"
    row(
        "a design of three constants",
        seconds,
        peer,
        peer_seconds,
        f"objectives {best.objective:.3f} and {found.fun:.3f}",
    )


def peers_within(path: Path, budget: int) -> dict[str, list[float]]:
    """The answers of each of OpenTURNS' methods that keeps to the budget. Importance sampling spends it all."""
    case, calls = engineering.problem(path), set()

    def costly(point: Any) -> Any:
        calls.add(tuple(point))
        return case.margin(point)

    size = case.inputs.getDimension()
    margin = ot.PythonFunction(size, 1, costly)
    steps = case.inputs.getStandardDeviation()
    margin.setGradient(ot.NonCenteredFiniteDifferenceGradient(steps * 1e-4, margin.getEvaluation()))
    margin.setHessian(ot.CenteredFiniteDifferenceHessian(steps * 1e-3, margin.getEvaluation()))
    form = engineering.form(case.inputs, margin)
    left = budget - len(calls)
    if left < 0:
        return {}
    found = {"FORM": [form.getEventProbability()], "importance": []}
    before = set(calls)
    try:
        design_point, origin_fails = form.getStandardSpaceDesignPoint(), form.getIsStandardPointOriginInFailureSpace()
        sorm = ot.SORMResult(design_point, form.getLimitStateVariable(), origin_fails).getEventProbabilityHohenbichler()
        found |= {"SORM": [sorm]} if len(calls - before) <= left else {}
    except (RuntimeError, TypeError):
        pass
    for seed in range(SEEDS if left > 0 else 0):
        ot.RandomGenerator.SetSeed(seed)
        sampling = ot.PostAnalyticalImportanceSampling(form)
        sampling.setBlockSize(1)
        sampling.setMaximumOuterSampling(left)
        sampling.setMaximumCoefficientOfVariation(0.0)
        sampling.run()
        found["importance"].append(sampling.getResult().getProbabilityEstimate())
    return {name: own for name, own in found.items() if own}


def as_function(path: Path) -> ugf.Model:
    margin, variables = engineering.problem(path).margin, tomllib.loads(path.read_text())["variables"]
    function: Callable[..., Any] = lambda **columns: np.ravel(margin(np.column_stack(list(columns.values()))))  # noqa: E731
    return ugf.Model(function, variables=variables)


def budgets() -> None:
    print("\n| model | calls | ugf's error | its claim | FORM | SORM | importance |\n|---|---|---|---|---|---|---|")
    for path in MODELS:
        truth, model = ugf.Model.load(path).solve().failure_probability, as_function(path)

        def error(probabilities: list[float], truth: float = truth) -> str:
            return f"{math.sqrt(np.mean((np.array(probabilities) / truth - 1) ** 2)):.2%}"

        for budget in BUDGETS:
            ours = []
            for seed in range(SEEDS):
                with contextlib.suppress(ugf.Error):
                    ours.append(model.solve(max_calls=budget, seed=seed))
            claim = f"{np.median([own.relative_error for own in ours]):.1%}" if ours else "-"
            peers = peers_within(path, budget)
            cells = [error(peers[name]) if name in peers else "-" for name in ("FORM", "SORM", "importance")]
            own_error = error([own.failure_probability for own in ours]) if ours else "-"
            own_error += f" ({SEEDS - len(ours)} of {SEEDS} refused)" if len(ours) < SEEDS else ""
            print(f"| {path.stem} | {budget} | {own_error} | {claim} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    ot.Log.Show(ot.Log.NONE)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ugf.ResultWarning)
        sensitivities()
        design()
        budgets()
