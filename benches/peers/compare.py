"""Runs groups of comparisons, and rewrites their sections of docs/benchmarks.md. Run it through benches/compare."""

import contextlib
import io
import re
import sys
from collections.abc import Callable
from pathlib import Path

import algebra
import allocation
import decisions
import engineering
import entangled
import fits
import layer
import plants
import regression
import service
import solver
import systems
import trees
from timing import HEADER, ROOT

PAGE = ROOT / "docs/benchmarks.md"
OPENING = """# Benchmarks

`benches/compare` writes this page. [Performance](performance.md) has the conclusions, the machine and the method.

"""
FOLDERS = [Path(argument) for argument in sys.argv[1:] if "/" in argument]
# Each group's heading and its work.
GROUPS: dict[str, tuple[str, Callable[[], None]]] = {
    "algebra": ("The algebra", algebra.main),
    "solver": ("The solver", solver.main),
    "engineering": ("Engineering limit states", engineering.main),
    "service": ("Parts in service", service.main),
    "decisions": ("Decisions", decisions.main),
    "systems": ("Systems", systems.main),
    "plants": ("Systems in service", plants.main),
    "entangled": ("Shared events and sliding windows", entangled.main),
    "trees": ("Open-PSA fault trees", lambda: trees.main(FOLDERS)),
    "allocation": ("Allocation", allocation.main),
    "fits": ("Fits", fits.main),
    "regression": ("Regressions", regression.main),
    "layer": ("The Python package", layer.main),
}


def rewrite(heading: str, table: str) -> None:
    old = PAGE.read_text(encoding="utf-8") if PAGE.exists() else ""
    sections = dict(re.findall(r"^## (.*?)\n\n(.*?)\n*(?=^## |\Z)", old, flags=re.DOTALL | re.MULTILINE))
    sections[heading] = table
    in_order = [f"## {own}\n\n{sections[own]}\n" for own, _ in GROUPS.values() if own in sections]
    PAGE.write_text(OPENING + "\n".join(in_order), encoding="utf-8")


def main() -> None:
    for group in [argument for argument in sys.argv[1:] if "/" not in argument] or GROUPS:
        heading, work = GROUPS[group]
        with contextlib.redirect_stdout(io.StringIO()) as rows:
            work()
        table = f"{HEADER}\n{rows.getvalue()}".strip()
        print(f"## {heading}\n\n{table}\n", flush=True)
        rewrite(heading, table)


if __name__ == "__main__":
    main()
