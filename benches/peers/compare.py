"""Prints one Markdown table of ugf beside other tools. Run it through benches/compare."""

import sys

import algebra
import engineering
import fits
import solver
import systems

GROUPS = {
    "algebra": algebra.main,
    "solver": solver.main,
    "engineering": engineering.main,
    "systems": systems.main,
    "fits": fits.main,
}

if __name__ == "__main__":
    print("| work | ugf | peer | ugf is faster by | accuracy |\n|---|---|---|---|---|")
    for group in sys.argv[1:] or GROUPS:
        GROUPS[group]()
