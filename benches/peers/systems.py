"""Multi-state systems beside RePyability and relibmss."""

import functools
import itertools
import operator

import relibmss
from repyability import NonRepairableRBD
from surpyval import FixedEventProbability

from timing import answer, ours, row, theirs

# A name, a capacity and an availability.
Unit = tuple[str, int, float]


def unit(i: int) -> Unit:
    return f"u{i}", 1 + i * 37 % 20, 0.9 + i * 13 % 90 / 1000


def with_repyability(stages: list[list[Unit]], demand: int) -> float:
    # A perfect joint between stages spares an edge for every pair of units.
    joints = ["in", *(f"j{i}" for i in range(1, len(stages))), "out"]
    edges = [
        edge
        for (a, b), stage in zip(itertools.pairwise(joints), stages, strict=True)
        for name, _, _ in stage
        for edge in ((a, name), (name, b))
    ]
    units = list(itertools.chain.from_iterable(stages))
    models = {name: FixedEventProbability.from_params(1 - up) for name, _, up in units}
    models |= {joint: FixedEventProbability.from_params(0.0) for joint in joints[1:-1]}
    diagram = NonRepairableRBD(edges, models, capacity={name: capacity for name, capacity, _ in units})
    return float(diagram.capacity_distribution().meets(demand))


def with_relibmss(stages: list[list[Unit]], demand: int) -> float:
    mss = relibmss.MSS()
    totals = [
        functools.reduce(operator.add, (mss.defvar(name, 2) * capacity for name, capacity, _ in stage))
        for stage in stages
    ]
    works = mss.ifelse(mss.And([total >= demand for total in totals]), 1, 0)
    return float(mss.getmdd(works).prob({name: [1 - up, up] for stage in stages for name, _, up in stage}, [1]))


def stages_in_series(count: int, width: int) -> None:
    stages, demand = [[unit(stage * width + i) for i in range(width)] for stage in range(count)], 7 * width
    structure = ", ".join(" + ".join(name for name, _, _ in stage) for stage in stages)
    parts = "".join(
        f"{name} = {{ capacity = {capacity}, availability = {up} }}\n"
        for stage in stages
        for name, capacity, up in stage
    )
    found = answer("system", f'structure = "min({structure})"\ndemand = {demand}\n[components]\n{parts}')[
        "availability"
    ]
    seconds = ours(f"systems/stages-{count}x{width}")
    for name, solve in (("RePyability", with_repyability), ("relibmss", with_relibmss)):
        peer_seconds, availability = theirs(functools.partial(solve, stages, demand), 3)
        row(
            f"{count} stages in series, {width} units each",
            seconds,
            name,
            peer_seconds,
            f"agree to {abs(found - availability):.0e}",
        )


def main() -> None:
    for count, width in ((5, 8), (10, 20), (20, 40)):
        stages_in_series(count, width)
    row("2,000 unlike units of 20 to 900 MW in parallel", ours("systems/parallel-2000"))
    row("the same, with every unit's importance", ours("systems/parallel-2000-importance"))
    row("450-out-of-500, unlike units", ours("systems/450-of-500"))
    row("4 x 4 grid of unlike two-state links", ours("systems/grid"))
