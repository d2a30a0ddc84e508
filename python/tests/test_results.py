"""Every result is the program's: its JSON, its summary and its report, before and after a pickle."""

import pathlib
import pickle
import tomllib

import numpy as np
import pytest
import ugf

CYLINDER, GANTRY = "examples/models/hollow-cylinder.toml", "examples/models/sign-gantry.toml"
PLAY, PRINTER = "examples/models/end-play.toml", "examples/models/printer.toml"
COOLING, AIR = "examples/systems/cooling.toml", "examples/systems/compressors.toml"
BRIDGE, TEST = "examples/systems/bridge.toml", "examples/data/printer-test.csv"
STRUT, SN = "examples/models/strut.toml", "examples/data/weld-fatigue.csv"


def keys(path):
    return tomllib.loads(pathlib.Path(path).read_text(encoding="utf-8"))


CALLS = {
    f"solve {CYLINDER} --set mu=1200": lambda: ugf.Model.load(CYLINDER).solve(set={"mu": 1200}),
    f"solve {GANTRY} --method form": lambda: ugf.Model(**keys(GANTRY)).solve("form"),
    f"solve {CYLINDER} --method gauss --points 5": lambda: ugf.Model(**keys(CYLINDER)).solve("gauss", points=5),
    f"solve {CYLINDER} --tolerance 0.002 --miss-probability 0.01": lambda: ugf.Model.load(CYLINDER).solve(
        tolerance=0.002, miss_probability=0.01
    ),
    f"solve {CYLINDER} --method monte-carlo --samples 1e4 --seed 3 --confidence 0.9 --one-sided": lambda: (
        ugf.Model.load(CYLINDER).solve("monte-carlo", samples=1e4, seed=3, confidence=0.9, one_sided=True)
    ),
    f"sweep {CYLINDER} --over mu=900:1100:100": lambda: ugf.Model.load(CYLINDER).sweep("mu", range(900, 1101, 100)),
    f"design {PRINTER} --for k --target 0.99": lambda: ugf.Model.load(PRINTER).design("k", 0.99),
    f"design {PRINTER} --for k --target 99% --assure": lambda: ugf.Model.load(PRINTER).design("k", "99%", assure=True),
    f"sensitivity {CYLINDER} --set mu=1200": lambda: ugf.Model.load(CYLINDER).sensitivity(set={"mu": 1200}),
    f"design {STRUT} --for d=30:90 --for t=1:6 --minimize d*t --target beta=4 --each-mode": lambda: ugf.Model.load(
        STRUT
    ).design({"d": (30, 90), "t": (1, 6)}, "beta=4", minimize="d*t", each_mode=True),
    f"distribution {PLAY} --of play --limits 0.08: --quantile 0.01": lambda: ugf.Model(**keys(PLAY)).distribution(
        "play", limits=(0.08, None), quantile=0.01
    ),
    f"fit {TEST}": lambda: ugf.fit(TEST),
    f"fit {TEST} --family weibull --fix shape=4 --quantile 0.1": lambda: ugf.fit(
        pathlib.Path(TEST), "weibull", fix={"shape": 4}, quantile=[0.1]
    ),
    f"fit {SN}#cycles --against ln(stress) --at stress=280 --quantile 0.1": lambda: ugf.fit(
        f"{SN}#cycles", against="ln(stress)", at={"stress": 280}, quantile=0.1
    ),
    f"system {BRIDGE}": lambda: ugf.System(**keys(BRIDGE)).solve(),
    f"system {COOLING} --time 0:4000:2000": lambda: ugf.System(**keys(COOLING)).solve(np.arange(0, 4001, 2000)),
    f"system {COOLING} --time 50 --no-importance": lambda: ugf.System.load(COOLING).solve(50, no_importance=True),
    f"allocate {AIR} --target 0.999": lambda: ugf.System(**keys(AIR)).allocate(0.999),
    f"allocate {AIR} --budget 300 --no-mixing": lambda: ugf.System.load(AIR).allocate(budget=300, no_mixing=True),
}


def plain(value):
    if isinstance(value, dict):
        return {name: plain(value[name]) for name in value}
    return [plain(item) for item in value] if isinstance(value, (list, np.ndarray)) else value


@pytest.mark.parametrize("command", CALLS)
def test_a_result_is_the_programs(command, program):
    fields, summary = program(*command.split()), program(*command.split(), summary=True)
    made = CALLS[command]()
    for result in (made, pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(made))))):
        assert result.to_dict() == fields and result == made
        assert {name: plain(getattr(result, name)) for name in fields} == fields
        assert str(result) == summary.rstrip()
        assert "<svg" in result._repr_html_() and "body{" not in result._repr_html_()
    typed = {name for kind in type(made).__mro__ for name in [*getattr(kind, "__annotations__", ()), *vars(kind)]}
    assert set(fields) <= typed


def test_nested_fields_are_attributes_and_numbers_come_as_arrays():
    found = ugf.System(
        "a + b", components={"a": ugf.Ugf([0, 2], [0.5, 0.5]), "b": {"capacity": 1, "availability": 1}}, demand=2
    )
    result = found.solve()
    assert result.distribution.values.tolist() == [1, 3] and result.importance.a.birnbaum == 1
    assert not hasattr(result, "availibility") and not hasattr(result.importance, "c")


def test_a_pickled_fit_is_still_a_variable_with_its_bounds():
    fit = ugf.fit([3, 4, 5, 6, 8, 9, 9], "weibull", censored=[0, 0, 0, 0, 0, 1, 1])
    first, second = (ugf.Model("x - 1", variables={"x": own}).solve() for own in (fit, pickle.loads(pickle.dumps(fit))))
    assert first.to_dict() == second.to_dict() and first.confidence.source == "data"


def test_a_doubt_is_a_warning():
    with pytest.warns(ugf.ResultWarning, match="unused"):
        ugf.Model("x", variables={"x": "normal(3, 1)", "y": 1}).solve()


def test_users_text_stays_text(tmp_path):
    title = '<script>"\\\n\x7f</style></body>'
    result = ugf.Model("x", variables={"x": "normal(3, 1)"}, title=title).solve()
    assert "<script>" not in result._repr_html_() and "&lt;script&gt;" in result._repr_html_()
    result.save(tmp_path / "x.html")
    assert (tmp_path / "x.html").read_text(encoding="utf-8") == result.to_html()


def test_stored_pickles_open():
    terms, fit, spread, analysis = pickle.loads(pathlib.Path("python/tests/fixtures/0.2.pickle").read_bytes())
    assert terms == ugf.Ugf([0, 2], [0.25, 0.75]) == spread.ugf
    assert ugf.Model("x - 3", variables={"x": fit}).solve().reliability == pytest.approx(0.5)
    assert analysis.availability == 0.75 and analysis.distribution.values.tolist() == [0, 2]
    assert "availability" in str(analysis) and "<svg" in analysis.to_html()
