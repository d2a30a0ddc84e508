"""Systems in service beside RePyability. Both are called from Python, and their times include building the system."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import surpyval
import ugf
from repyability import MGL, CCFGroup, RepairableRBD

from timing import row, theirs

RATE, MTTR, INTERVAL = 1e-3, 20.0, 50.0
LETTERS = [0.1, 0.3, 0.5]


def exponential(rate: float) -> Any:
    peer: Any = surpyval
    return peer.Exponential.from_params([rate])


def repaired() -> dict[str, Any]:
    return {"reliability": exponential(RATE), "repairability": exponential(1 / MTTR)}


def vote(needed: int, units: dict[str, Any], **options: Any) -> float:
    edges = [edge for name in units for edge in (("in", name), (name, "out"))]
    return float(RepairableRBD(edges, units, k={"out": needed}, **options).mean_unavailability())


def ours(needed: int, keys: dict[str, Any], **options: Any) -> float:
    units = {"capacity": 1, "failure_rate": RATE} | keys
    return ugf.System("u", components={"u": units}, demand=needed, **options).solve(no_importance=True).unavailability


def compare(work: str, own: Callable[[], float], peer: Callable[[], float], remark: str = "") -> None:
    (seconds, found), (peer_seconds, other) = theirs(own, 21), theirs(peer)
    row(work, seconds, "RePyability", peer_seconds, remark or f"agree to {abs(other / found - 1):.0e}")


def beside_the_peer() -> None:
    four = ["a", "b", "c", "d"]
    compare(
        "2 out of 4, with Greek letters",
        lambda: ours(2, {"mttr": MTTR, "count": 4}, common_cause={"components": ["u"], "mgl": LETTERS}),
        lambda: vote(2, {name: repaired() for name in four}, ccf_groups=[CCFGroup(four, MGL(*LETTERS, basis="rate"))]),
        "the models differ: the peer repairs each unit of a common failure by itself, and ugf the event as one",
    )
    standby = {"standby": {"units": 5, "k": 3, "dormancy_factor": 0.2}}
    compare(
        "3 running and 2 warm spares",
        lambda: ours(3, {"mttr": MTTR, "count": 3, "spares": 2, "idle": 0.2}),
        lambda: vote(1, {"group": repaired() | standby}),
    )
    compare(
        "5 out of 7, with two crews",
        lambda: ours(5, {"mttr": MTTR, "count": 7, "crews": 2}),
        lambda: vote(5, {f"u{i}": repaired() for i in range(7)}, repair_crews=2),
    )
    tested = {"repairability": "instant", "inspection": {"interval": INTERVAL}}
    compare(
        "PFDavg of 2 out of 3",
        lambda: ours(2, {"test_interval": INTERVAL, "count": 3}),
        lambda: vote(2, {name: repaired() | tested for name in four[:3]}),
    )


def alone() -> None:
    units = {f"u{i}": {"capacity": 30 + 3 * i, "mttf": 2000 + 100 * i, "mttr": 20 + i} for i in range(20)}
    plant = ugf.System(" + ".join(units), components=units, demand=200)
    row(
        "a mission of 20 unlike units: a joint chain of a million states",
        theirs(lambda: plant.solve(mission=5000), 1)[0],
    )

    rates = [rate for i in range(1, 256) for rate in ([i, i - 1, 1e-3 * i], [i - 1, i, 1e4])]
    chain = {"c": {"states": {i: i for i in range(256)}, "initial": 255, "rates": rates}}
    times = np.linspace(0, 1e6, 101)
    row(
        "a stiff chain of 256 states, at 101 times",
        theirs(lambda: ugf.System("c", components=chain, demand=250).solve(times))[0],
    )

    rng = np.random.default_rng(1)
    table = {"MW": rng.integers(10, 400, 2000), "FOR": rng.uniform(0.01, 0.1, 2000)}
    fleet = {"fleet": {"file": table, "capacity": "MW", "unavailability": "FOR"}}
    row(
        "2,000 units from a table, with importance",
        theirs(lambda: ugf.System("fleet", components=fleet, demand=38e4).solve())[0],
    )

    uncertain = {"variables": {"rate": "lognormal(median = 1e-4, error_factor = 3)"}}
    row(
        "an uncertain rate in 2 out of 3",
        theirs(functools.partial(ours, 2, {"failure_rate": "rate", "mttr": MTTR, "count": 3}, **uncertain))[0],
    )


def main() -> None:
    beside_the_peer()
    alone()
