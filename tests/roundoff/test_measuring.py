"""Split floats beside mpfr and fractions, light studies, and the series that papers report."""

import json
import math
from fractions import Fraction

import gmpy2
import numpy as np
import pytest

import cgref
from cgref.roundoff import runs, scheduling
from cgref.roundoff.splitting import BeyondFloats, Split
from cgref.support import limits
from oracles import dot, fractions, gauss, rows_of, times

STRAKOS = cgref.load("strakos:n=16")
LEFT_OUT = ("exact_error", "distance", "delay", "conjugacy_loss", "orthogonality_loss")
KEPT = ("error", "gradient_gap", "backward_error", "given_error", "error_lower", "alpha", "beta")


@pytest.mark.parametrize("scale", [1.0, 2.0**-600, 2.0**600])
def test_an_inner_product_survives_cancellation_at_any_scale(scale):
    u, v = np.random.default_rng(1).standard_normal((2, 500))
    v -= u * (u @ v) / (u @ u)
    exact = dot(fractions(u), fractions(v))
    with gmpy2.context(precision=200), np.errstate(all="ignore"):
        found = Split.of(scale * u, 2).dot(Split.of(scale * v, 2)).value / scale / scale
    assert float(found / exact) == pytest.approx(1, rel=1e-12)
    assert abs(u @ v / exact - 1) > 1e-6


@pytest.mark.parametrize(
    ("name", "arithmetic", "preconditioner"),
    [
        ("strakos:n=16", "float64", None),
        ("strakos:n=16", "bfloat16+stochastic", None),
        ("hilbert:n=9", "float64", "jacobi"),
        ("poisson:n=9", "float64", 3.1 * np.eye(9) + np.eye(9, k=1) + np.eye(9, k=-1)),
    ],
)
def test_split_floats_measure_what_mpfr_does(name, arithmetic, preconditioner, monkeypatch):
    def run_without(gauge):
        def refuse(*_):
            raise BeyondFloats

        with monkeypatch.context() as patch:
            patch.setattr(f"cgref.roundoff.gauges.{gauge}", refuse)
            options = {"steps": 40, "preconditioner": preconditioner}
            return cgref.study(cgref.load(name), arithmetic, **options).runs[0]

    fast, slow = run_without("WideGauge"), run_without("FloatGauge")
    for series in (*LEFT_OUT, *KEPT, "true_gradient", "alpha_disagreement", "beta_disagreement"):
        found, expected = (np.array(getattr(run, series), float) for run in (fast, slow))
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-26, err_msg=series)


@pytest.mark.parametrize("arithmetic", ["float64", "mp:40", "decimal:9"])
def test_data_far_from_one_is_measured(arithmetic):
    (run,) = cgref.study(cgref.Problem("2e120 0; 0 1e120"), arithmetic, steps=1).runs
    assert run.error == pytest.approx((1, 1 / 3))


@pytest.mark.parametrize("arithmetic", ["float32", "mp:70"])
def test_the_series_of_papers_equal_their_definitions(arithmetic):
    Q = [[Fraction(1, i + j + 1) + (i == j) for j in range(4)] for i in range(4)]
    b = [Fraction(i + 1, 10) for i in range(4)]
    problem = cgref.Problem(Q, b)
    (run,) = cgref.study(problem, arithmetic, steps=4).runs
    xs, gs, ds, _, _ = zip(*rows_of(cgref.solve(problem, arithmetic, steps=4)), strict=True)
    solution, norm = gauss(Q, b), np.linalg.norm(np.array(Q, float), 2)
    es = [[u - v for u, v in zip(x, solution, strict=True)] for x in xs]
    energies = [dot(e, times(Q, e)) / dot(solution, b) for e in es]
    assert run.given_error == pytest.approx([*map(math.sqrt, energies)], rel=1e-6, abs=0)
    for k in range(3):
        size = norm * math.hypot(*xs[k]) + math.hypot(*b)
        expected = math.hypot(*times(Q, es[k])) / size
        assert run.backward_error[k] == pytest.approx(expected, rel=1e-2)
        gg = dot(gs[k], gs[k])
        assert run.alpha[k] == pytest.approx(float(gg / dot(ds[k], times(Q, ds[k]))), rel=1e-5)
        assert run.beta[k] == pytest.approx(float(dot(gs[k + 1], gs[k + 1]) / gg), rel=1e-5)
    assert (run.alpha[4], run.beta[4]) == (None, None)


@pytest.mark.parametrize("options", [{}, {"restart": 9, "steps": 40}])
def test_the_estimates_enclose_the_error(options):
    (run,) = cgref.study(STRAKOS, **options).runs
    rows = list(zip(run.error_lower, run.error, run.error_upper, strict=True))
    clear = [row for row in rows[:-1] if row[1] > 1e-10]
    assert len(clear) > 20
    assert all(low <= 1.0001 * error <= 1.0002 * high for low, error, high in clear)
    assert min(high / error for _, error, high in clear) < 3
    assert run.error_lower[3] ** 2 == pytest.approx(run.error[3] ** 2 - run.error[8] ** 2)


def test_a_light_study_keeps_the_figures_that_it_does_not_leave_out(monkeypatch):
    (full,) = cgref.study(STRAKOS).runs
    monkeypatch.setattr(limits, "STUDY_STEPS", 5)
    monkeypatch.setattr(scheduling, "exact_for", None)
    (light,) = cgref.study(STRAKOS, light=True).runs
    assert [getattr(light, name) for name in LEFT_OUT] == [None] * 5
    for name in KEPT:
        found, expected = (np.array(getattr(run, name), float) for run in (light, full))
        np.testing.assert_allclose(found, expected, rtol=1e-2, err_msg=name)
    with pytest.raises(cgref.InputError, match="--light"):
        cgref.study(STRAKOS, steps=6)


def test_exact_cg_is_skipped_for_a_run_that_takes_no_step():
    (run,) = cgref.study(cgref.Problem("1e9 1; 1 3"), "float16").runs
    assert (run.steps, run.exact_error, run.reference_cut_short) == (0, (1,), False)


@pytest.mark.sweep
def test_exact_cg_gives_the_same_beside_the_measuring(monkeypatch):
    after = cgref.study(STRAKOS).runs
    monkeypatch.setattr(scheduling, "_WORTH_A_POOL", 0)
    assert cgref.study(STRAKOS).runs == after


def test_a_slow_study_says_so_before_the_work(monkeypatch):
    monkeypatch.setattr(scheduling, "exact_for", None)
    with pytest.raises(cgref.SlowRunWarning, match="--light"):
        cgref.study(cgref.load("poisson:n=900"), steps=20_000)


@pytest.mark.parametrize("seconds", [-1, math.nan, "soon", True])
def test_a_bad_budget_is_refused(seconds):
    with pytest.raises(cgref.InputError, match="seconds"):
        cgref.study(STRAKOS, exact_seconds=seconds)


def test_a_run_that_diverges_has_not_levelled_off(data):
    problem = cgref.load(data / "matrices/nos4.mtx")
    (run,) = cgref.study(problem, "bfloat16", "three-term").runs
    assert run.error[-1] > 30
    assert run.attainable_accuracy is None


def test_a_problem_solved_in_n_steps_is_at_its_floor():
    (run,) = cgref.study(cgref.Problem("2 1; 1 3", "0.1,0.2"), "float64+pairwise").runs
    assert run.floor_step == 2


def test_no_delay_is_given_for_an_error_that_exact_cg_was_not_seen_to_reach():
    assert runs._delays((1, 0.7, 0.5, 0.1), (1, 0.5)) == (0, 0, 1, None)


def test_the_command_names_its_data_and_itself(cli):
    words = ["4 1; 1 3", "--b", "1,2", "--preconditioner", "jacobi", "--light", "--format"]
    (run,) = json.loads(cli("study", *words, "json").out)["runs"]
    assert (run["preconditioner"], run["b"], run["x0"]) == ("jacobi", "(1, 2)", "zeros")
    assert run["conjugacy_loss"] is None
    assert "--b 1,2 --preconditioner jacobi --light" in cli("study", *words, "html").out
    assert cli("study", "hilbert", "--light", "--exact-seconds", "5").refused("--light")


@pytest.mark.parametrize("b", ["1e400,2e400", "1e-400,2e-400"])
def test_a_solution_out_of_the_range_of_floats_is_measured(b):
    (run,) = cgref.study(cgref.Problem("2 1; 1 3", b), "mp:40", steps=2).runs
    assert run.error[:2] == pytest.approx((1, 126**-0.5))
    assert max(run.distance) < 1e-11
