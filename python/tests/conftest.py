import json
import pathlib
import subprocess

import pytest

ROOT = pathlib.Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def in_the_checkout(monkeypatch):
    monkeypatch.chdir(ROOT)


@pytest.fixture
def program():
    """What the program prints for a command: its JSON, or with `summary` its text."""

    def run(*arguments, summary=False):
        command = ["cargo", "run", "--quiet", "--", *arguments, *([] if summary else ["--json"])]
        printed = subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout
        return printed if summary else json.loads(printed)

    return run
