"""The solvers beside OpenTURNS, on the hollow cylinder."""

from typing import Any

import openturns as ot

from timing import ROOT, answer, ours, row, theirs

# By quadrature.
TRUTH = {1000: 0.06359552895101248, 1400: 5.052936992305723e-07}
BLOCK = 20_000


def event(mean: float) -> tuple[Any, Any]:
    inputs = ot.Normal([2.4, 2, 1200, mean], [0.02, 0.02, 60, 55])
    margin = ot.SymbolicFunction(["a", "b", "M", "X"], ["X - 16 * M * a / (pi_ * (a^4 - b^4))"])
    output = ot.CompositeRandomVector(margin, ot.RandomVector(inputs))
    return ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0), inputs


def simulate(algorithm: Any, variation: float, samples: int) -> float:
    ot.RandomGenerator.SetSeed(0)
    algorithm.setBlockSize(BLOCK)
    algorithm.setMaximumOuterSampling(samples // BLOCK)
    algorithm.setMaximumCoefficientOfVariation(variation)
    algorithm.run()
    return float(algorithm.getResult().getProbabilityEstimate())


def monte_carlo(mean: float, variation: float, samples: int) -> float:
    return simulate(ot.ProbabilitySimulationAlgorithm(event(mean)[0], ot.MonteCarloExperiment()), variation, samples)


def form(mean: float) -> Any:
    failure, inputs = event(mean)
    optimiser = ot.AbdoRackwitz()
    optimiser.setStartingPoint(inputs.getMean())
    algorithm = ot.FORM(optimiser, failure)
    algorithm.run()
    return algorithm.getResult()


def cylinder(mean: int) -> None:
    runs = {
        "FORM + importance sampling": lambda: simulate(ot.PostAnalyticalImportanceSampling(form(mean)), 1e-3, 10**10)
    }
    # Plain sampling would need 2e12 samples for the rare case.
    if TRUTH[mean] > 1e-3:
        runs["Monte Carlo"] = lambda: monte_carlo(mean, 1e-3, 10**10)
    (seconds, found), name = min((theirs(run, 3), name) for name, run in runs.items())
    solved = answer("solve", (ROOT / "examples/models/hollow-cylinder.toml").read_text(), "--set", f"mu={mean}")
    errors = f"errors {abs(solved['failure_probability'] / TRUTH[mean] - 1):.0e} and"
    estimate, work, peer = ours(f"solver/estimate-{mean}"), f"cylinder at {mean}", f"OpenTURNS {name} to a CV of 1e-3"
    row(f"{work}, estimate", estimate, peer, seconds, f"{errors} {abs(found / TRUTH[mean] - 1):.0e}")
    ratio = width(solved)
    row(
        f"{work}, enclosure", ours(f"solver/enclosure-{mean}"), "the same", seconds, f"proved to a ratio of {ratio:.3f}"
    )
    seconds, result = theirs(lambda: form(mean))
    row(
        f"{work}, estimate",
        estimate,
        "OpenTURNS FORM",
        seconds,
        f"{errors} {abs(result.getEventProbability() / TRUTH[mean] - 1):.0e}",
    )


def lognormals(count: int) -> Any:
    """The program's answer for the model of the `scaling` benchmarks."""
    margin = " - ".join([str(10 * count + 6 * count**0.5), *(f"x{i}" for i in range(count))])
    loads = "".join(f'x{i} = "lognormal(mean = 10, sd = {1 + i / count})"\n' for i in range(count))
    return answer("solve", f'margin = "{margin}"\n[variables]\n{loads}')


def width(solved: Any) -> float:
    return float(solved["enclosure"]["upper"] / solved["enclosure"]["lower"])


def main() -> None:
    for mean in TRUTH:
        cylinder(mean)
    seconds = theirs(lambda: monte_carlo(1000, 0.0, 10**7), 3)[0]
    row("cylinder, 10 million samples", ours("methods/monte-carlo"), "OpenTURNS", seconds, "the same method")
    row("closeness study: 441 scenarios, both families, FORM and the discretizers", ours("methods/closeness"))
    for points in (11, 200):
        row(f"`drezner-zerom`, {points} points of a narrow Weibull", ours(f"methods/drezner-zerom-{points}"))
    for kind in ("estimate", "enclosure"):
        for count in (10, 100, 1000):
            proved = f"proved to a ratio of {width(lognormals(count)):.3f}" if kind == "enclosure" else ""
            row(f"sum of {count:,} unlike lognormals, {kind}", ours(f"scaling/{kind}-{count}"), accuracy=proved)
