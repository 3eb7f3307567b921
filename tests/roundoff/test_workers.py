"""cgref inside the workers of a user's own pool."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pytest

import cgref

pytestmark = pytest.mark.sweep

SPAWN = multiprocessing.get_context("spawn")
PATIENCE = 300  # seconds; a Pool waits for ever if its worker dies


def in_a_daemon(calls):
    with SPAWN.Pool(1) as pool:
        return [pool.apply_async(call).get(PATIENCE) for call in calls]


def in_futures(calls):
    with ProcessPoolExecutor(1, SPAWN) as pool:
        return [pool.submit(call).result(PATIENCE) for call in calls]


@pytest.mark.parametrize("inside", [in_a_daemon, in_futures])
def test_results_are_made_in_a_worker_and_come_back(inside):
    problem = cgref.load("poisson:n=15,dim=2")  # large enough for a study to want processes
    full, light, search, trace = inside(
        [
            partial(cgref.study, problem),
            partial(cgref.study, problem, "float32,float64", light=True),
            partial(cgref.least_precision, problem, 1e-3, 30, "float16,float32"),
            partial(cgref.solve, problem, "float64"),
        ]
    )
    assert full.runs[0].exact_error[-1] < 1e-25 < full.runs[0].error[-1] < 1e-13
    assert [each.arithmetic for each in light.runs] == ["float32", "float64"]
    assert search.least.steps == search.exact_steps
    assert trace.status == "tolerance met"
