"""Checks in Chromium that every kind of report has its plots, that no label overlaps, and that text stays text."""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import unquote

HOSTILE = "<img src=x onerror=alert(1)></svg>&amp;"
NETWORK = f"""title = '{HOSTILE}'
demand = 1
network = {{ source = "a", sink = "b" }}
[components]
'{HOSTILE}' = {{ capacity = 1, availability = 0.9, from = "a", to = "b" }}
"""
MARGIN = 'margin = "3 - x * y"\n[variables]\nx = "normal(0, 1)"\ny = "uniform(0, 1)"\n'
CRACKS = "sound,cracked,qty\n,250,2\n250,500,6\n500,750,9\n640,640,1\n750,1000,7\n500,,4\n1000,,28\n"
CYLINDER, PRINTER = "examples/models/hollow-cylinder.toml", "examples/data/printer.csv"
STRUT = "examples/models/strut.toml"


def plant() -> str:
    """200 components, in 40 stages of five."""
    stages = ", ".join(" + ".join(f"u{5 * stage + i}" for i in range(5)) for stage in range(40))
    units = "".join(f"u{i} = {{ capacity = {20 + i * 7 % 30}, availability = 0.9{i % 9} }}\n" for i in range(200))
    return f'structure = "min({stages})"\ndemand = 70\n[components]\n{units}'


def grid() -> str:
    """A network of 206 links, four nodes wide."""
    ends = [(node, node + 1) for node in range(120) if node % 4 < 3] + [(node, node + 4) for node in range(116)]
    links = "".join(
        f"l{i} = {{ capacity = 1, availability = 0.9, from = {a}, to = {b}, both_ways = true }}\n"
        for i, (a, b) in enumerate(ends)
    )
    return f"demand = 1\nnetwork = {{ source = 0, sink = 119 }}\n[components]\n{links}"


def reports(folder: Path) -> dict[str, tuple[int, list[str]]]:
    """Each report's number of plots, and its command."""
    (folder / "network.toml").write_text(NETWORK)
    (folder / "margin.toml").write_text(MARGIN)
    (folder / "cracks.csv").write_text(CRACKS)
    (folder / "plant.toml").write_text(plant())
    (folder / "grid.toml").write_text(grid())
    return {
        "solve": (3, ["solve", CYLINDER, "--set", "mu=1200"]),
        "samples": (3, ["solve", "--strength", f"{PRINTER}#failed_at", "--stress", f"{PRINTER}#used"]),
        "margin": (3, ["solve", str(folder / "margin.toml")]),
        "dependent": (3, ["solve", "examples/models/sign-gantry.toml"]),
        "evidence": (2, ["solve", "examples/models/tested-beam.toml"]),
        "posterior": (3, ["distribution", "examples/models/tested-beam.toml", "--of", "capacity"]),
        "loads": (1, ["solve", "examples/models/corroding-tank.toml"]),
        "distribution": (2, ["distribution", "examples/models/end-play.toml", "--of", "play", "--limits", "0.08:0.4"]),
        "sensitivity": (1, ["sensitivity", STRUT]),
        "optimum": (2, ["design", STRUT, "--for=d=30:90", "--for=t=1:6", "--minimize=d*t", "--target=beta=4.2"]),
        "discretize": (1, ["discretize", "weibull(shape = 3.5, scale = 5)"]),
        "fit": (3, ["fit", f"{PRINTER}#failed_at"]),
        "regression": (3, ["fit", "examples/data/weld-fatigue.csv#cycles", "--against=ln(stress)", "--at=stress=200"]),
        "runouts": (1, ["fit", "examples/data/printer-test.csv", "--family", "weibull", "--quantile", "0.1"]),
        "intervals": (3, ["fit", str(folder / "cracks.csv"), "--from", "sound", "--to", "cracked"]),
        "sweep": (1, ["sweep", CYLINDER, "--over", "mu=800:1600:25", "--target", "0.999999"]),
        "design": (1, ["design", "examples/models/printer.toml", "--for", "k", "--target", "0.99"]),
        "compare": (2, ["compare", CYLINDER, "--over", "mu=660:1100:20", "--samples", "1e4"]),
        "system": (6, ["system", "examples/systems/pumping-station.toml", "--time", "500"]),
        "mission": (6, ["system", "examples/systems/cooling.toml", "--time", "0:12000:500"]),
        "proof tests": (6, ["system", "examples/systems/safety-loop.toml"]),
        "in service": (6, ["system", "examples/systems/boiler-house.toml", "--mission", "8760"]),
        "fault tree": (2, ["system", "examples/systems/cooling-tree.toml", "--cut-sets", "5"]),
        "open-psa": (3, ["system", "examples/systems/tank.xml", "--time", "8000"]),
        "network": (5, ["system", "examples/systems/bridge.toml"]),
        "plant": (5, ["system", str(folder / "plant.toml")]),
        "grid": (5, ["system", str(folder / "grid.toml")]),
        "allocation": (2, ["allocate", "examples/systems/compressors.toml", "--target", "0.999"]),
        "hostile": (5, ["system", str(folder / "network.toml")]),
    }


def chromium(page: Path, action: str) -> str:
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync", "--hide-scrollbars"]
    flags += ["--disable-background-networking", "--disable-component-update", "--window-size=830,2500"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = ["chromium", *flags, f"--user-data-dir={profile}", action, page.as_uri()]
        return subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout


def faults(page: Path, plots: int) -> list[str]:
    page.write_text(f"{page.read_text()}<script>{Path(__file__).with_name('inspect.js').read_text()}</script>")
    title = re.search("<title>(%7B.*?)</title>", chromium(page, "--dump-dom"))
    if not title:
        return ["the page did not load"]
    seen = json.loads(unquote(title[1]))
    found: list[str] = seen["faults"]
    if seen["plots"] != plots:
        found.append(f"{seen['plots']} plots instead of {plots}")
    if page.stem == "hostile" and HOSTILE not in seen["text"]:
        found.append("the user's text was changed")
    return found


def main(program: str, screenshots: str = "") -> int:
    failed = []
    with tempfile.TemporaryDirectory() as folder:
        for name, (plots, command) in reports(Path(folder)).items():
            page = Path(folder) / f"{name}.html"
            subprocess.run([program, *command, "--report", page], check=True, capture_output=True)
            if screenshots:
                chromium(page, f"--screenshot={screenshots}/{name}.png")
                chromium(page, f"--print-to-pdf={screenshots}/{name}.pdf")
            found = faults(page, plots)
            print(name, "; ".join(found) or "ok")
            failed.append(bool(found))
    print(f"{failed.count(False)} passed, {failed.count(True)} failed")
    return int(any(failed))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
