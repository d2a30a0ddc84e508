"""Prints NOTICES.txt: the licences of the crates that are compiled into the package, each text once."""

import json
import pathlib
import re
import subprocess
from typing import Any

MANIFEST = pathlib.Path(__file__).with_name("Cargo.toml")
is_licence = re.compile("licen[cs]e|copying|copyright|notice|unlicense", re.IGNORECASE).match


def linked_crates() -> list[dict[str, Any]]:
    """On any platform. Macros and build scripts leave no code of their own."""
    command = ["cargo", "metadata", "--locked", "--format-version", "1", "--manifest-path", str(MANIFEST)]
    metadata = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    crates = {crate["id"]: crate for crate in metadata["packages"]}
    uses = {node["id"]: node["deps"] for node in metadata["resolve"]["nodes"]}
    found, waiting = set(), [metadata["resolve"]["root"]]
    while waiting:
        own = waiting.pop()
        if own not in found and not any("proc-macro" in target["kind"] for target in crates[own]["targets"]):
            found.add(own)
            waiting += [used["pkg"] for used in uses[own] if any(how["kind"] is None for how in used["dep_kinds"])]
    return sorted(
        (crates[own] for own in found if crates[own]["source"]), key=lambda own: (own["name"], own["version"])
    )


def texts(crate: dict[str, Any]) -> list[str]:
    """Where a crate offers the choice of MIT, that is taken."""
    files = sorted(pathlib.Path(crate["manifest_path"]).parent.iterdir())
    files = [file for file in files if file.is_file() and is_licence(file.name)]
    if "AND" not in (crate["license"] or "") and any("MIT" in file.name.upper() for file in files):
        files = [file for file in files if not re.search("APACHE|UNLICENSE|ZLIB", file.name.upper())]
    found = [file.read_text(encoding="utf-8", errors="replace").strip() for file in files]
    return found or [f"Under {crate['license']}, by {', '.join(crate['authors']) or 'its authors'}. It ships no text."]


def main() -> None:
    users: dict[str, list[str]] = {}
    for crate in linked_crates():
        for text in texts(crate):
            users.setdefault(text, []).append(f"{crate['name']} {crate['version']} ({crate['license']})")
    print("The ugf package holds compiled code from these Rust crates.")
    for text, names in users.items():
        print("", "=" * 80, *names, "-" * 80, text, sep="\n")


if __name__ == "__main__":
    main()
