"""Prints one Markdown table of ugf beside other tools. Run it through benches/compare."""

import sys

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

GROUPS = {
    "algebra": algebra.main,
    "solver": solver.main,
    "engineering": engineering.main,
    "service": service.main,
    "decisions": decisions.main,
    "systems": systems.main,
    "plants": plants.main,
    "entangled": entangled.main,
    "allocation": allocation.main,
    "fits": fits.main,
    "regression": regression.main,
    "layer": layer.main,
}

if __name__ == "__main__":
    print("| work | ugf | peer | ugf is faster by | accuracy |\n|---|---|---|---|---|")
    for group in sys.argv[1:] or GROUPS:
        GROUPS[group]()
