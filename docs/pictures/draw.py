"""Redraws the manual's pictures from the program's own reports. Run it from the top of the repository."""

import re
import shlex
import subprocess
import tempfile
from pathlib import Path

MODELS, SYSTEMS, DATA = "examples/models", "examples/systems", "examples/data"
HISTOGRAMS = (
    "--strength '{ edges = [750, 800, 850], frequencies = [20, 80] }' "
    "--stress '{ edges = [710, 740, 770, 800], frequencies = [30, 60, 10] }'"
)
# For each guide, a command and the place of a plot in its report.
PICTURES = {
    "algebra": (f"solve {HISTOGRAMS}", 0),
    "allocation": (f"allocate {SYSTEMS}/compressors.toml --target 0.999", 0),
    "availability": (f"system {SYSTEMS}/pumping-station.toml", 0),
    "batches": (f"solve {MODELS}/batch-strength.toml", -1),
    "costly-functions": (f"solve {MODELS}/strut.toml", 0),
    "decisions": (f"sensitivity {MODELS}/strut.toml", 0),
    "dependence": (f"sweep {MODELS}/sign-gantry.toml --over rho=-0.8:0.8:0.2 --no-enclosure", 0),
    "evidence": (f"distribution {MODELS}/tested-beam.toml --of capacity", -1),
    "fault-trees": (f"system {SYSTEMS}/cooling-tree.toml", 0),
    "first-model": (f"solve {MODELS}/hollow-cylinder.toml --set mu=1200", 0),
    "life-against-stress": (f"fit {DATA}/weld-fatigue.csv#cycles --family lognormal --against 'ln(stress)'", 0),
    "missions": (f"system {SYSTEMS}/boiler-house.toml --mission 8760", 0),
    "repeated-loads": (f"solve {MODELS}/corroding-tank.toml", 0),
    "safety-loops": (f"system {SYSTEMS}/safety-loop.toml", 0),
    "test-data": (f"fit {DATA}/printer-test.csv --family weibull", 0),
    "tolerances": (f"distribution {MODELS}/end-play.toml --of play --limits 0.08:0.4", 0),
}


def main() -> None:
    subprocess.run(["cargo", "build", "--quiet", "--release"], check=True)
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder) / "report.html"
        for name, (command, place) in PICTURES.items():
            run = ["target/release/ugf", *shlex.split(command), "--report", str(page)]
            subprocess.run(run, check=True, capture_output=True)
            title, svg = re.findall('<figure aria-label="(.*?)">(.*?)</figure>', page.read_text(), flags=re.DOTALL)[
                place
            ]
            Path(__file__).with_name(f"{name}.svg").write_text(svg)
            print(f"{name}: {title}")


if __name__ == "__main__":
    main()
