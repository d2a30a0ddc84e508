"""Systems in service."""

import math
import pickle

import pandas as pd
import polars as pl
import pytest
import ugf


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, dict])
def test_a_table_of_units_is_kept_in_a_pickle(frame):
    table = frame({"Unit": ["A, 1", "B", "C"], "Area": ["N", "N", "S"], "MW": [100, 50, 70], "FOR": [0.1, 0.2, 0.3]})
    units = {"file": table, "name": "Unit", "capacity": "MW", "unavailability": "FOR", "where": {"Area": "N"}}
    system = pickle.loads(pickle.dumps(ugf.System("north", components={"north": units}, demand=50)))
    found = system.solve()
    assert found.unavailability == pytest.approx(0.02, rel=1e-12)
    assert found.importance["A, 1"].birnbaum == pytest.approx(0.2, rel=1e-12)


def test_a_mission_with_a_common_cause_and_another_constant():
    pair = {"capacity": 1, "mttf": 1000, "count": 2}
    cause = {"components": ["pair"], "beta": "beta"}
    system = ugf.System("pair", components={"pair": pair}, common_cause=[cause], constants={"beta": 0.1}, demand=1)
    mission = system.solve(mission=1000, set={"beta": 0.5}).mission
    assert mission.reliability == pytest.approx(math.exp(-0.5) * (1 - math.expm1(-0.5) ** 2), rel=1e-12)
    with pytest.raises(ugf.Error, match="constant `gamma`"):
        system.solve(set={"gamma": 1})
    with pytest.raises(ugf.Error, match="own end"):
        system.solve(5, mission=10)


def test_an_uncertain_parameter_keeps_a_demand_that_is_an_array():
    pump = {"capacity": 1, "unavailability": "q"}
    system = ugf.System("pump", components={"pump": pump}, variables={"q": "uniform(0.1, 0.3)"}, demand=[0, 1])
    found = system.solve().uncertainty
    assert found.mean == pytest.approx(0.1, rel=0.01)
    assert [own.value for own in found.quantiles] == pytest.approx([0.055, 0.1, 0.145], rel=0.01)
