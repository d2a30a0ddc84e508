"""Times for both sides of a comparison, and its printed row."""

import contextlib
import json
import multiprocessing
import resource
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
ROOT = Path(__file__).resolve().parents[2]
HEADER = "| work | ugf | peer | outcome | accuracy |\n|---|---|---|---|---|"
CARGO_BENCH = ["cargo", "bench", "--quiet", "--features", "_bench", "--bench", "speed"]


def bench(*arguments: str) -> str:
    """Runs the Criterion benchmarks that the arguments pick."""
    command = [*CARGO_BENCH, "--", *arguments]
    return subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout


def ours(name: str) -> float:
    """The median seconds of one benchmark, measured now."""
    bench("--exact", name)
    estimates = json.loads((ROOT / "target/criterion" / name / "new/estimates.json").read_text())
    return float(estimates["median"]["point_estimate"]) / 1e9


def answer(command: str, text: str, *arguments: str) -> Any:
    """The program's JSON for a model, system or data file with this text."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "input.toml"
        path.write_text(text)
        run = ["cargo", "run", "--quiet", "--release", "--", command, str(path), "--json", *arguments]
        return json.loads(subprocess.run(run, cwd=ROOT, check=True, capture_output=True).stdout)


def theirs(work: Callable[[], T], repeats: int = 5) -> tuple[float, T]:
    """The median seconds of a peer's work, and its result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), result


def in_a_child(work: Callable[[], float]) -> tuple[float, float] | None:
    """The same for work that may not end: `None` if it fails, or takes over 20 s or 4 GB."""

    def measure(results: Connection) -> None:
        resource.setrlimit(resource.RLIMIT_DATA, (4 << 30, 4 << 30))
        with contextlib.suppress(ValueError):
            first = theirs(work, 1)
            results.send(theirs(work, 5) if first[0] < 0.5 else first)

    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=measure, args=(sender,))
    child.start()
    child.join(20)
    child.kill()
    return receiver.recv() if receiver.poll() else None


def shown(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"


def outcome(ratio: float) -> str:
    """A ratio of the peer's time to ours, in words."""
    times = max(ratio, 1 / ratio)
    return f"{times:,.{0 if times >= 10 else 1}f} times as {'fast' if ratio >= 1 else 'slow'}"


def row(work: str, seconds: float, peer: str = "", peer_seconds: float = 0, accuracy: str = "") -> None:
    against = f"{peer}, {shown(peer_seconds)} | {outcome(peer_seconds / seconds)}" if peer else "|"
    print(f"| {work} | {shown(seconds)} | {against} | {accuracy} |", flush=True)
