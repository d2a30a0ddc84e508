"""Fault trees."""

import pathlib
import pickle

import pytest
import ugf

GATES = (
    "<opsa-mef><define-gate name='g'><event name='e'/></define-gate><define-gate name='h'>%s</define-gate></opsa-mef>"
)
DATA = "<opsa-mef><define-basic-event name='e'><float value='0.25'/></define-basic-event></opsa-mef>"


def test_a_pickle_keeps_every_file_and_the_top(tmp_path):
    paths = [tmp_path / "gates.xml", tmp_path / "data.xml"]
    paths[0].write_text(GATES % "<not><event name='e'/></not>")
    paths[1].write_text(DATA)
    with pytest.raises(ugf.Error, match="top gates"):
        ugf.FaultTree.load(*paths)
    stored = pickle.dumps(ugf.FaultTree.load(*paths, top="h"))
    for path in paths:
        path.unlink()
    found = pickle.loads(stored).solve()
    assert (found.top, found.unavailability, found.guarantee) == ("h", 0.75, None)


def test_gates_are_keywords():
    events = {"a": {"unavailability": "q"}, "b": {"unavailability": 0.5}}
    tree = ugf.FaultTree("g", gates={"g": "a and (b or off)", "off": False}, components=events, constants={"q": 0.1})
    found = tree.solve(cut_sets=1, set={"q": 0.2})
    assert found.unavailability == pytest.approx(0.1, rel=1e-12)
    assert (found.cut_sets.count, found.cut_sets.by_order) == (1, [0, 1])
    with pytest.raises(ugf.Error, match="not a fault tree"):
        ugf.FaultTree.load("examples/systems/bridge.toml")


def test_a_stored_tree_opens():
    tree = pickle.loads(pathlib.Path("python/tests/fixtures/fault-tree.pickle").read_bytes())
    assert (tree.solve().top, tree.solve().unavailability) == ("h", 0.75)
