"""Runs that go past a breakdown or take several steps a call, and how a study records them."""

import csv
import io
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cgref
from cgref.roundoff.records import study_csv, study_json
from cgref.roundoff.report import step_rows, study_text

TWO_STEPS = str(Path(__file__).parent / "variants" / "two_steps.py")
POISSON = cgref.Problem(cgref.load("poisson:n=12").Q, range(1, 13))


def rows_in(study):
    return list(csv.DictReader(io.StringIO(study_csv(study))))


def pipelined_cg(A, b, steps):
    """Ghysels and Vanroose's algorithm 4 on a diagonal: each x, and where a divisor is negative."""
    x, p, s, q, z = (np.zeros(len(b)) for _ in range(5))
    r, u, w, alpha, before = b, b, A * b, 1, None
    iterates, negative = [x], []
    for k in range(steps):
        gamma, delta = sum(r * u), sum(w * u)
        beta = gamma / before if k else 0
        divisor = delta - beta / alpha * gamma
        if min(gamma, divisor) < 0:
            negative.append(k)
        alpha, before = gamma / divisor, gamma
        z, q, s, p = beta * z + A * w, beta * q + w, beta * s + w, beta * p + u
        x, r, u, w = x + alpha * p, r - alpha * s, u - alpha * q, w - alpha * z
        iterates.append(x)
    return iterates, negative


def test_past_a_breakdown_a_run_is_the_published_loop():
    A, b = np.arange(1.0, 9) ** 4, np.ones(8)
    iterates, negative = pipelined_cg(A, b, 60)
    given = (cgref.Problem(np.diag(A), b), "mp:53", "pipelined")
    (stopped,) = cgref.study(*given, steps=60, light=True).runs
    study = cgref.study(*given, steps=60, light=True, past_breakdown=True)
    (run,) = study.runs
    errors = [np.sqrt(A @ (x - 1 / A) ** 2 / sum(1 / A)) for x in iterates]
    assert list(run.error) == pytest.approx(errors, rel=1e-2)
    assert (stopped.steps, stopped.wrong_sign_steps) == (negative[0], ())
    assert json.loads(study_json(study))["runs"][0]["wrong_sign_steps"] == negative
    assert [int(row["k"]) for row in rows_in(study) if row["wrong_sign"]] == negative
    assert f"wrong sign at steps {negative[0]}, " in " ".join(study_text(study).split())
    assert not any(run.error_lower[negative[0] :])


def test_a_study_counts_the_steps_of_cg():
    study = cgref.study(POISSON, "mp:100", ["standard", TWO_STEPS], steps=9)
    plain, run = study.runs
    assert (run.steps, run.delay, run.exact_error) == (8, (0,) * 5, plain.exact_error)
    assert run.error == pytest.approx(plain.error[::2])
    assert run.chebyshev_bound == plain.chebyshev_bound[::2]
    assert max(run.distance) < 1e-25
    assert (run.error_lower, run.ritz_values, any(run.alpha)) == (None, None, False)
    assert [row[0] for row in step_rows(run)[2:] if row[1] == row[2]] == list("02468")
    rows = [row for row in rows_in(study) if row["variant"] != "standard"]
    assert [(row["k"], bool(row["error"])) for row in rows][2:4] == [("2", True), ("3", False)]
    assert float(rows[4]["error"]) == pytest.approx(float(rows[4]["exact_error"]))


def test_the_sentences_count_the_steps_of_cg():
    study = cgref.study(POISSON, "float64+pairwise", TWO_STEPS, steps=16)
    assert study.runs[0].floor_step in (12, 14)
    text = " ".join(study_text(study).split())
    assert "takes 12 steps where exact CG takes 12: no delay" in text
    assert "The run ended at step 16" in text


def test_restarts_count_the_steps_of_cg():
    plain, run = cgref.study(POISSON, "mp:100", ["standard", TWO_STEPS], steps=10, restart=4).runs
    assert (run.restart, run.error) == (4, pytest.approx(plain.error[::2]))
    assert run.unrestarted_error == pytest.approx(plain.unrestarted_error[::2])
    assert cgref.solve(POISSON, variant=TWO_STEPS, steps=6, restart=4).restart == 4
    for function in (cgref.study, cgref.solve):
        with pytest.raises(cgref.InputError, match="multiple of 2"):
            function(POISSON, "float64", TWO_STEPS, restart=3)


@pytest.mark.parametrize("M", [None, "jacobi"])
def test_a_trace_is_numbered_saved_and_checked_in_the_steps_of_cg(M, tmp_path):
    problem = cgref.load("hilbert:6")
    plain = cgref.solve(problem, preconditioner=M)
    cgref.save_trace(cgref.solve(problem, variant=TWO_STEPS, preconditioner=M), tmp_path / "t.json")
    trace = cgref.load_trace(tmp_path / "t.json")
    assert (trace.status, trace.steps) == ("solved", 6)
    assert [(s.k, s.x, s.alpha) for s in trace] == [(k, plain[k].x, None) for k in (0, 2, 4, 6)]
    assert cgref.check(trace).holds
    for k in (1, 3):  # short of the least f, and outside the subspace
        wrong = replace(trace, history=[trace[0], replace(plain[k], k=2)], status="step limit")
        failed = [i.name for i in cgref.check(wrong).identities if not i.holds]
        assert failed == ["subspace-optimality"]


@pytest.mark.parametrize(
    ("source", "arithmetic", "status"),
    [
        ("hilbert:3", "exact", "breakdown"),
        ("a 0 0; 0 2 0; 0 0 1", "exact", "breakdown"),
        ("hilbert:3", "certified", "step limit"),
    ],
)
def test_a_last_single_step_cannot_be_taken(source, arithmetic, status):
    trace = cgref.solve(cgref.load(source), arithmetic, TWO_STEPS)
    assert (trace.steps, trace.status) == (2, status)


@pytest.mark.parametrize(
    ("name", "cell"),
    [("=1+1.py", "'=1+1.py"), ("+x.py", "'+x.py"), ("@a.py", "'@a.py"), ("шаг, 2.py", "шаг, 2.py")],
)
def test_the_name_of_a_variant_stays_text_in_csv(tmp_path, monkeypatch, name, cell):
    shutil.copy(TWO_STEPS, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    study = cgref.study(cgref.load("ellipse"), variants=[name], steps=0, light=True)
    assert rows_in(study)[0]["variant"] == cell


def test_the_text_of_a_trace_says_that_a_call_takes_two_steps(cli):
    solved = cli("solve", "hilbert:3", "--variant", TWO_STEPS).words
    assert "2 steps a call" in solved
    assert "divides by zero when CG has fewer left" in solved
    assert "round-off" not in solved
    checked = cli("check", "hilbert:4", "--variant", TWO_STEPS).words
    assert "does not show every step" in checked
    assert "stops early" not in checked
