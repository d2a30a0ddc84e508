"""Prints one Markdown table of ugf beside other tools. Run it through benches/compare."""

import sys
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

FOLDERS = [Path(argument) for argument in sys.argv[1:] if "/" in argument]
GROUPS = {
    "algebra": algebra.main,
    "solver": solver.main,
    "engineering": engineering.main,
    "service": service.main,
    "decisions": decisions.main,
    "systems": systems.main,
    "plants": plants.main,
    "entangled": entangled.main,
    "trees": lambda: trees.main(FOLDERS),
    "allocation": allocation.main,
    "fits": fits.main,
    "regression": regression.main,
    "layer": layer.main,
}

if __name__ == "__main__":
    print("| work | ugf | peer | ugf is faster by | accuracy |\n|---|---|---|---|---|")
    for group in [argument for argument in sys.argv[1:] if "/" not in argument] or GROUPS:
        GROUPS[group]()
