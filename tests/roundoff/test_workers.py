"""cgref inside the workers of a user's own pool."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest

import cgref

pytestmark = pytest.mark.sweep


def everything():
    """The problem is large enough for a study to want processes of its own."""
    problem = cgref.load("poisson:n=15,dim=2")
    return (
        cgref.study(problem).runs,
        cgref.study(problem, "float32,float64", light=True),
        cgref.least_precision(problem, 1e-3, 30, "float16,float32"),
        cgref.solve(problem, "float64"),
    )


def in_a_daemon():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(everything)


def in_futures():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(everything).result()


@pytest.mark.parametrize("inside", [in_a_daemon, in_futures])
def test_results_are_made_in_a_worker_and_come_back(inside):
    (run,), light, search, trace = inside()
    assert run.exact_error[-1] < 1e-25 < run.error[-1] < 1e-13
    assert [each.arithmetic for each in light.runs] == ["float32", "float64"]
    assert search.least.steps == search.exact_steps
    assert trace.status == "tolerance met"
