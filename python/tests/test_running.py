"""Python's functions, threads, signals and forks."""

import _thread
import multiprocessing
import signal
import threading
import time

import numpy as np
import pytest
import ugf
from pytest import approx

VARIABLES = {"R": "normal(5, 0.6)", "S": "normal(2, 0.8)"}
LONG = ugf.Ugf.from_samples(range(400))


def test_functions_get_whole_arrays_by_name():
    sizes = []

    def margin(S, /, R, k, unused=None):
        sizes.append(len(R))
        return k * R - S

    found = ugf.Model(margin, variables=VARIABLES, constants={"k": 1}).solve()
    assert found.failure_probability == approx(0.001349898, rel=3e-3) and sum(sizes) > 100 * len(sizes)
    sizes.clear()
    spread = ugf.Model(margin, variables=VARIABLES, constants={"k": 1}).distribution(quantile=0.5)
    assert spread.sd == approx(1, rel=1e-3) and sum(sizes) > 100 * len(sizes)
    sizes.clear()
    LONG.compose(LONG, lambda a, b: margin(a, b, 1))
    assert sum(sizes) == 400**2 and len(sizes) < 10


@pytest.mark.parametrize("exception", [KeyError("mine"), KeyboardInterrupt(), ugf.Error("mine")])
def test_an_exception_reaches_the_caller_unchanged(exception, capfd):
    def fails(R, S):
        raise exception

    model = ugf.Model(fails, variables=VARIABLES)
    for call in (
        model.solve,
        lambda: model.solve("monte-carlo"),
        lambda: LONG.compose(LONG, fails),
        lambda: LONG.compose(1, fails),
    ):
        with pytest.raises(type(exception)) as raised:
            call()
        assert raised.value is exception and raised.traceback[-1].name == "fails"
    assert capfd.readouterr().err == ""


def test_a_function_may_itself_call_ugf():
    def margin(R, S):
        return R - S + 0 * (LONG * LONG).mean

    found = ugf.Model(margin, variables=VARIABLES).solve("monte-carlo", samples=2e5)
    assert found.failure_probability == approx(0.00135, rel=0.25)


def endless_product():
    many = ugf.Ugf.from_samples(range(300_000))
    return many.compose(many, np.minimum)


@pytest.mark.parametrize(
    "endless",
    [lambda: ugf.Model("R - S", variables=VARIABLES).solve("monte-carlo", samples=1e12), endless_product],
)
def test_other_threads_run_and_ctrl_c_stops_the_work(endless):
    # A process that a shell starts in the background ignores the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer's thread needs the GIL.
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        endless()
    for _ in range(100):
        before = time.process_time()
        time.sleep(0.2)
        if time.process_time() - before < 0.02:
            return
    pytest.fail("the work goes on")


def sampled(seed):
    return ugf.Model("R - S", variables=VARIABLES).solve("monte-carlo", seed=seed).failure_probability


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="there is no fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_process_works_after_its_parent_has():
    expected = [sampled(seed) for seed in (1, 2)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(sampled, (1, 2)).get(timeout=120) == expected
