"""Allocation for 5 to 30 stages in series, beside pymoo's genetic algorithm."""

import functools
import random
from typing import Any

import numpy as np
import ugf
from numpy.typing import NDArray
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.optimize import minimize

from timing import row, theirs

LEVELS, SHARES = [100, 80, 55, 30], [0.25, 0.35, 0.23, 0.17]
VERSIONS, MAX_UNITS, TARGET = 5, 7, 0.99
POPULATION, GENERATIONS = 100, 300

Version = dict[str, float]


def stage(number: int) -> list[Version]:
    """Larger and more available units cost more, with some scatter."""
    rng = random.Random(number)
    price = rng.uniform(0.01, 0.05)
    units = [(rng.randint(18, 125), round(rng.uniform(0.91, 0.99), 3)) for _ in range(VERSIONS)]
    return [
        {"capacity": size, "availability": up, "cost": round(price * size**0.85 * up**3 * rng.uniform(0.9, 1.1), 3)}
        for size, up in units
    ]


def with_ugf(stages: list[list[Version]]) -> ugf.Allocation:
    choices = {
        f"s{i}": {"max_units": MAX_UNITS, "versions": {f"v{j}": version for j, version in enumerate(versions)}}
        for i, versions in enumerate(stages)
    }
    demand = {"values": LEVELS, "probabilities": SHARES}
    return ugf.System(structure=f"min({', '.join(choices)})", choices=choices, demand=demand).allocate(target=TARGET)


class Designs(Problem):  # type: ignore[misc]
    """A gene is the count of one version in one stage."""

    def __init__(self, stages: list[list[Version]]) -> None:
        super().__init__(n_var=len(stages) * VERSIONS, n_obj=1, n_ieq_constr=2, xl=0, xu=MAX_UNITS, vtype=int)
        self.stages = stages
        self.costs = np.array([version["cost"] for versions in stages for version in versions])
        self.meets = functools.cache(self._meets)

    def _meets(self, place: int, counts: tuple[int, ...]) -> NDArray[np.float64]:
        masses = np.ones(1)
        for version, count in zip(self.stages[place], counts, strict=True):
            unit = np.zeros(int(version["capacity"]) + 1)
            unit[[0, -1]] = 1 - version["availability"], version["availability"]
            for _ in range(count):
                masses = np.convolve(masses, unit)[: max(LEVELS)]
        return np.array([1 - masses[:level].sum() for level in LEVELS])

    def _evaluate(self, genes: NDArray[np.int64], out: dict[str, Any], **_: Any) -> None:
        designs = genes.astype(int).reshape(len(genes), -1, VERSIONS)
        met = [
            np.prod([self.meets(i, tuple(own)) for i, own in enumerate(design)], axis=0) for design in designs.tolist()
        ]
        out["F"] = genes @ self.costs
        out["G"] = np.column_stack([TARGET - np.array(met) @ SHARES, (designs.sum(2) - MAX_UNITS).clip(0).sum(1)])


def with_pymoo(stages: list[list[Version]]) -> float | None:
    # Most of the first designs are within the limit on units.
    first = np.random.default_rng(0).integers(0, 2, (POPULATION, len(stages) * VERSIONS))
    operators = {"crossover": SBX, "mutation": PM}
    algorithm = GA(
        pop_size=POPULATION,
        sampling=first,
        **{name: kind(eta=3, vtype=float, repair=RoundingRepair()) for name, kind in operators.items()},
    )
    best = minimize(Designs(stages), algorithm, ("n_gen", GENERATIONS), seed=0).F
    return None if best is None else float(best[0])


def main() -> None:
    for count in (5, 10, 20, 30):
        stages = [stage(number) for number in range(count)]
        seconds, best = theirs(functools.partial(with_ugf, stages))
        peer_seconds, cost = theirs(functools.partial(with_pymoo, stages), 1)
        reached = f"{cost:.3f}, {cost / best.cost - 1:.1%} more" if cost else "no design that meets the target"
        verdict = f"cost {best.cost}, {'proved' if best.optimal else 'not proved'}; the peer reaches {reached}"
        row(f"allocation, {count} stages", seconds, "pymoo's GA", peer_seconds, verdict)
