"""Open-PSA fault trees beside SCRAM, each as a whole run of its program. Needs `scram`, which Debian packages.

The trees are written here. Those in any folders that are given are run too, one file each.
"""

import functools
import json
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from entangled import chance, gates
from timing import ROOT, row, theirs

# A run is given up after this long, and repeated only if it is quicker than the next.
PATIENCE = 150
QUICK = 2


def as_xml(events: int, seed: int) -> str:
    tree = gates(events, seed)
    lines = ["<opsa-mef><define-fault-tree name='tree'>"]
    for place, (needs_all, inputs) in enumerate(tree):
        tag, names = "and" if needs_all else "or", "".join(f"<event name='n{i}'/>" for i in inputs)
        # SCRAM refuses a connective of one input.
        formula = f"<{tag}>{names}</{tag}>" if len(inputs) > 1 else names
        lines.append(f"<define-gate name='n{events + place}'>{formula}</define-gate>")
    lines += [
        f"<define-basic-event name='n{i}'><float value='{chance(i)}'/></define-basic-event>" for i in range(events)
    ]
    return "\n".join([*lines, "</define-fault-tree></opsa-mef>"])


def timed(*command: str | Path) -> tuple[float, str] | None:
    """The seconds and the output of a program; `None` if it fails or takes too long."""
    run = functools.partial(subprocess.run, command, capture_output=True, text=True, timeout=PATIENCE, check=True)
    try:
        first = theirs(run, 1)
        seconds, done = theirs(run) if first[0] < QUICK else first
    except subprocess.SubprocessError:
        return None
    return seconds, done.stdout


def compare(work: str, path: Path) -> None:
    own = timed(ROOT / "target/release/ugf", "system", path, "--no-importance", "--json")
    peer = timed("scram", path, "--bdd", "--probability", "true", "-l", "1")
    if own is None:
        print(f"| {work} | no answer | | | |", flush=True)
        return
    answer = json.loads(own[1])
    bounds = answer["guarantee"]
    accuracy = f"a guarantee with a ratio of {bounds['upper'] / bounds['lower']:.3g}" if bounds else "exact"
    if peer is None:
        row(work, own[0], accuracy=f"{accuracy}; SCRAM fails, or takes over {PATIENCE} s")
    else:
        printed = float(re.findall(r'<sum-of-products[^>]*probability="([^"]+)"', peer[1])[0])
        row(work, own[0], "SCRAM", peer[0], f"{accuracy}; agree to {abs(answer['unavailability'] / printed - 1):.0e}")


def main(folders: Sequence[Path] = ()) -> None:
    if shutil.which("scram") is None:
        raise SystemExit("the group `trees` needs the program `scram`")
    subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory() as scratch:
        for events in (100, 300):
            path = Path(scratch) / "tree.xml"
            path.write_text(as_xml(events, 1))
            compare(f"fault tree of {events} events, from its file", path)
    for path in sorted(path for folder in folders for path in folder.glob("*.xml")):
        compare(path.stem, path)
