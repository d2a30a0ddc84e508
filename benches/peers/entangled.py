"""Fault trees with shared events, and sliding windows, beside relibmss. Each side starts from its own text or calls."""

import functools
import operator
import random
from collections.abc import Callable
from typing import Any

import relibmss
import ugf

from timing import in_a_child, row, shown

# A gate: whether all its inputs must fail, and their places among the events and the earlier gates.
Gate = tuple[bool, list[int]]
# How far from a gate its shared event lies, as a standard deviation in events.
SHARING = 40
WINDOW_STATES = [0.05, 0.15, 0.8]


def gates(events: int, seed: int) -> list[Gate]:
    """Levels of gates, each a third as wide as the last. A gate takes three inputs from below, and one shared event."""
    rng = random.Random(seed)
    tree: list[Gate] = []
    level, needs_all = list(range(events)), True
    while len(level) > 1:
        above = []
        for start in range(0, len(level), 3):
            centre = start * events // len(level)
            shared = min(events - 1, max(0, round(rng.gauss(centre, SHARING))))
            own = level[start : start + 3]
            tree.append((needs_all, sorted({*own, shared})))
            above.append(events + len(tree) - 1)
        level, needs_all = above, not needs_all
    return tree


def chance(event: int) -> float:
    return 0.02 + event * 37 % 100 / 1000


def tree_with_ugf(events: int, tree: list[Gate]) -> float:
    formulas = {
        f"n{events + place}": (" and " if needs_all else " or ").join(f"n{i}" for i in inputs)
        for place, (needs_all, inputs) in enumerate(tree)
    }
    components = {f"n{i}": {"unavailability": chance(i)} for i in range(events)}
    system = ugf.FaultTree(f"n{events + len(tree) - 1}", gates=formulas, components=components)
    return system.solve(no_importance=True).unavailability


def tree_with_relibmss(events: int, tree: list[Gate]) -> float:
    bss = relibmss.BSS()
    nodes: list[Any] = [bss.defvar(f"n{i}") for i in range(events)]
    for needs_all, inputs in tree:
        nodes.append((bss.And if needs_all else bss.Or)([nodes[i] for i in inputs]))
    return float(bss.getbdd(nodes[-1]).prob({f"n{i}": chance(i) for i in range(events)}))


def window_with_ugf(length: int, width: int) -> float:
    runs = ", ".join(" + ".join(f"u{i}" for i in range(start, start + width)) for start in range(length - width + 1))
    components = {f"u{i}": {"values": [0, 1, 2], "probabilities": WINDOW_STATES} for i in range(length)}
    system = ugf.System(structure=f"min({runs})", components=components, demand=width)
    return system.solve(no_importance=True).unavailability


def window_with_relibmss(length: int, width: int) -> float:
    mss = relibmss.MSS()
    units = [mss.defvar(f"u{i}", 3) for i in range(length)]
    runs = [functools.reduce(operator.add, units[start : start + width]) for start in range(length - width + 1)]
    works = mss.ifelse(mss.And([run >= width for run in runs]), 1, 0)
    return float(mss.getmdd(works).prob({f"u{i}": WINDOW_STATES for i in range(length)}, [0]))


def compare(work: str, with_ugf: Callable[[], float], with_relibmss: Callable[[], float]) -> None:
    own, peer = in_a_child(with_ugf), in_a_child(with_relibmss)
    if own and peer:
        row(work, own[0], "relibmss", peer[0], f"agree to {abs(own[1] / peer[1] - 1):.0e}")
    elif own:
        row(work, own[0], accuracy="relibmss gives no answer")
    else:
        print(f"| {work} | no answer | relibmss, {shown(peer[0]) if peer else 'no answer'} | | |", flush=True)


def main() -> None:
    for events in (100, 300, 1000, 3000):
        tree = gates(events, seed=events)
        compare(
            f"fault tree of {events:,} events, with a shared one in each gate",
            functools.partial(tree_with_ugf, events, tree),
            functools.partial(tree_with_relibmss, events, tree),
        )
    for length, width in ((100, 5), (100, 7), (100, 10), (30, 12)):
        compare(
            f"sliding window of {width} in {length} three-state units",
            functools.partial(window_with_ugf, length, width),
            functools.partial(window_with_relibmss, length, width),
        )
