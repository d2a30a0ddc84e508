"""Life against stress, from tables and arrays."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import ugf

SN, FLEET = "examples/data/weld-fatigue.csv", "examples/data/fleet.csv"
BASQUIN = {"against": ["ln(stress)"], "at": {"stress": 280}, "quantile": 0.1}


def figures(fit):
    return [fit.intercept, fit.coefficients[0].lower, fit.quantiles[0].lower, fit.failures]


def test_every_kind_of_table_gives_the_files_fit():
    frame = pd.read_csv(SN)
    numeric = {"stress": frame.stress, "cycles": frame.cycles, "ran": frame.result == "runout"}
    expected = figures(ugf.fit(f"{SN}#cycles", "lognormal", **BASQUIN))
    for table, keys in [(frame, {}), (pl.read_csv(SN), {}), (numeric, {"censored": "ran"})]:
        assert figures(ugf.fit(table, "lognormal", column="cycles", **BASQUIN, **keys)) == pytest.approx(expected)


def test_entries_may_be_an_array():
    fleet = pd.read_csv(FLEET)
    fit = ugf.fit(fleet.age, "exponential", failed=fleet.failed, entry=fleet.entry)
    assert fit.parameters["rate"] == pytest.approx(fleet.failed.sum() / (fleet.age - fleet.entry).sum())


def test_a_regression_is_a_variable_before_and_after_a_pickle():
    fit = ugf.fit(pd.read_csv(SN), "lognormal", column="cycles", **BASQUIN)
    for own in (fit, pickle.loads(pickle.dumps(fit))):
        at_280 = ugf.Model(f"N - {fit.quantiles[0].value}", variables={"N": own}).solve()
        assert at_280.failure_probability == pytest.approx(0.1) and at_280.confidence.source == "data"
        variables = {"S": "lognormal(median = 280, log_sd = 0.05)", "N": own.variable({"stress": "S"})}
        index = (fit.parameters["log_mean"] - np.log(1e5)) / np.hypot(
            fit.parameters["log_sd"], 0.05 * fit.coefficients[0].value
        )
        model = pickle.loads(pickle.dumps(ugf.Model("N - 1e5", variables=variables)))
        assert model.solve().reliability_index == pytest.approx(index, rel=1e-4)


@pytest.mark.parametrize(
    ("values", "keys", "cause"),
    [
        ([1, 2, 3], {"against": "x"}, "for a file or a table"),
        ([1, 2, 3], {"at": {"x": 1}}, "needs `against`"),
        ([1, 2, 3], {"entry": [0, 5, 0]}, "row 2"),
        ({"x": [1, 2], "y": [1, 2, 3]}, {"column": "y"}, "one length"),
        ({"x": [1, None, 3, 4], "y": [5, 3, 2, 2]}, {"column": "y", "against": "x"}, "needs a number"),
    ],
)
def test_bad_input_is_refused(values, keys, cause):
    with pytest.raises(ugf.Error, match=cause):
        ugf.fit(values, "weibull", **keys)
