"""A level is claimed only where more steps would not beat it."""

import numpy as np
import pytest

import cgref
from cgref.roundoff.summaries import summary
from hard_runs import hard_run, is_beaten

GRADING = 2.0 ** -np.arange(30)
TRIDIAGONAL = 2.5 * np.eye(30) - np.eye(30, k=1) - np.eye(30, k=-1)
# The gradient's 2-norm sees only the first few rows.
GRADED = cgref.Problem(TRIDIAGONAL * np.outer(GRADING, GRADING), solution=np.ones(30))


def graded(**options):
    (run,) = cgref.study(GRADED, preconditioner="jacobi", **options).runs
    return run, " ".join(summary(run, 30))


@pytest.mark.parametrize("light", [pytest.param(False, marks=pytest.mark.sweep), True])
def test_a_study_goes_on_past_its_tolerance_until_the_error_levels_off(light):
    run, text = graded(light=light)
    assert cgref.solve(GRADED, "float64", preconditioner="jacobi").steps < 30 <= run.steps < 40
    assert run.attainable_accuracy < 1e-15
    assert (run.floor_step, len(run.ritz_values)) == (30, 30)
    assert "where it levels off" in text
    assert "within the tolerance, and the error has stopped falling" in text
    assert run.recursive_gradient[-1] <= run.unit_roundoff


@pytest.mark.parametrize("stop", [{"tolerance": 2.0**-53}, {"steps": 28}])
def test_a_run_that_is_stopped_sooner_claims_no_level(stop):
    run, text = graded(light=True, **stop)
    assert (run.attainable_accuracy, run.floor_step) == (None, None)
    assert "more steps may lower it" in text


def test_a_run_that_is_stopped_later_shows_its_level():
    assert graded(light=True, steps=45)[0].attainable_accuracy < 1e-15


def test_the_run_without_restarts_levels_off_too():
    assert min(graded(light=True, restart=1000)[0].unrestarted_error) < 1e-15


def test_a_level_that_a_restart_would_lower_is_not_claimed():
    problem = cgref.Problem(np.diag([1.0, 2, 3]), [1, 1, 1], x0=[1e9, -3e9, 2e9])
    kept, restarted = (cgref.study(problem, steps=12, restart=r).runs[0] for r in (None, 20))
    assert kept.error == restarted.error
    assert (kept.attainable_accuracy, restarted.attainable_accuracy) == (min(kept.error), None)


def test_the_floor_is_where_the_gap_outweighs_the_gradient_in_the_norm_of_the_error():
    problem = cgref.load("strakos:n=12")
    (run,) = cgref.study(problem, "float32", light=True).runs
    Q = np.array(problem.Q.diagonal(), float).ravel().astype(np.float32).astype(float)
    steps = cgref.solve(problem, "float32", steps=run.steps)
    over = [sum((Q * s.x - 1 - s.g) ** 2 / Q) >= sum(s.g.astype(float) ** 2 / Q) for s in steps]
    assert run.floor_step == over.index(True)


def test_an_ordinary_study_is_no_longer_than_its_solve():
    problem = cgref.load("poisson:n=12,dim=2")
    (run,) = cgref.study(problem, light=True).runs
    assert run.attainable_accuracy < 1e-15
    assert run.steps <= cgref.solve(problem, "float64").steps + 2


@pytest.mark.sweep
def test_a_real_matrix_levels_off_long_after_its_tolerance(data):
    problem = cgref.load(data / "matrices/LFAT5.mtx", solution="ones")
    (run,) = cgref.study(problem, "float32").runs
    assert run.attainable_accuracy < 1e-6
    assert not is_beaten(problem, {"arithmetics": "float32"}, run)


@pytest.mark.sweep
def test_three_times_the_steps_never_beat_a_level_tenfold():
    claims = 0
    for seed in range(40):
        problem, options, stop = hard_run(seed)
        (run,) = cgref.study(problem, **options, **stop, light=True).runs
        if run.attainable_accuracy is not None:
            claims += 1
            assert not is_beaten(problem, options, run), seed
    assert claims >= 15


@pytest.mark.sweep
def test_a_run_whose_x_can_no_longer_move_has_a_floor_and_a_level():
    problem = cgref.load("strakos:n=16")
    (run,) = cgref.study(problem, "float32+pairwise", gradient="true", light=True).runs
    assert run.error[run.floor_step] < 10 * run.attainable_accuracy < 1e-4
    assert max(run.ritz_values) < 2 * max(run.eigenvalues)  # past the floor they have no bound
    bounds = zip(run.error_upper[: run.floor_step], run.error, strict=False)
    assert all(2 * upper > error for upper, error in bounds)


@pytest.mark.sweep
def test_a_run_that_would_go_on_to_diverge_does_not_level_off(data):
    problem = cgref.load(data / "matrices/Trefethen_20b.mtx")
    stopped, whole = (
        cgref.study(problem, gradient="true", light=True, steps=steps).runs[0]
        for steps in (150, 450)
    )
    assert whole.error[-1] > 100 * min(whole.error)
    assert stopped.attainable_accuracy is None
