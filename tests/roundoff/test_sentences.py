"""What a study says is read back from its text, and held to errors found here in fractions."""

import math
import re
from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import cgref
from cgref.methods import VARIANTS
from cgref.problems.scalars import exact_value
from cgref.roundoff import spectrum
from cgref.roundoff.report import overview_rows, study_text
from cgref.roundoff.summaries import summary

NUMBER = r"(\d\.\de[-+]\d+|0)"
ARITHMETICS = ("float64", "float32", "float16", "bfloat16", "tf32", "e5m2", "mp:12", "mp:80")


def said(source, arithmetic, variant="standard", b=None, **options):
    problem = cgref.load(source, b)
    (run,) = cgref.study(problem, arithmetic, variant, **options).runs
    return " ".join(summary(run, problem.n))


def found(pattern, text):
    """The numbers of each sentence of that form, in which # is a count and % a real number."""
    pattern = pattern.replace("#", r"(\d+)").replace("%", NUMBER)
    return [[float(v) for v in match.groups()] for match in re.finditer(pattern, text)]


def printed(value):
    return pytest.approx(value, rel=0.051, abs=1e-28)


@st.composite
def problems(draw):
    """Small, from well to badly conditioned, and at scales that narrow formats cannot hold."""
    n, random = draw(st.integers(1, 7)), np.random.default_rng(draw(st.integers(0, 999)))
    A = random.integers(-3, 4, (n, n)) * 3 ** random.integers(0, draw(st.integers(1, 4)), n)
    scales = st.sampled_from([Fraction(1), Fraction(1, 8), Fraction(1, 10), Fraction(1, 10**9)])
    Q = (A.T @ A + np.eye(n, dtype=int)).astype(object) * draw(scales)
    return Q, random.integers(1, 9, n).astype(object) * draw(scales)


def errors_as_given(Q, b, iterates):
    solution = np.array([Fraction(v.p, v.q) for v in sympy.Matrix(Q).LUsolve(sympy.Matrix(b))])
    exactly = (
        [Fraction(*map(int, exact_value(v).as_integer_ratio())) for v in x] for x in iterates
    )
    return [math.sqrt((x - solution) @ Q @ (x - solution) / (solution @ b)) for x in exactly]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    problems(),
    st.sampled_from(ARITHMETICS),
    st.sampled_from(VARIANTS),
    st.sampled_from([None, "jacobi"]),
    st.sampled_from([None, 2, 20]),
)
@pytest.mark.sweep
def test_every_sentence_is_true(data, arithmetic, variant, preconditioner, steps):
    (Q, b), options = data, {"preconditioner": preconditioner, "steps": steps}
    problem = cgref.Problem(Q.tolist(), b.tolist())
    study = cgref.study(problem, arithmetic, variant, **options)
    (run,) = study.runs
    text, error, exact = " ".join(summary(run, problem.n)), run.error, run.exact_error
    iterates = [[0] * problem.n]
    if run.steps:
        trace = cgref.solve(problem, arithmetic, variant=variant, **options | {"steps": run.steps})
        iterates = [trace[k].x for k in range(run.steps + 1)]
    true = errors_as_given(Q, b, iterates)

    assert float(overview_rows(study)[2][1]) == printed(min(true))
    claims = found("east error is %", text)
    assert (claims[-1][0] if claims else 1) == printed(min(true))
    for [last] in found("but the error is %", text):
        assert last == printed(true[-1])
    assert "solved" not in study_text(study)
    for level, ours, theirs in found(r"error of % takes # step.*? takes #:", text):
        for errors, k in ((error, int(ours)), (exact, int(theirs))):
            assert errors[k] <= 1.01 * level < 1.01 * min(errors[:k])
        assert found("delay of #", text) == [[ours - theirs]] * (ours > theirs)
    if "levels off" in text:
        assert error[-1] <= 10 * max(min(error), run.unit_roundoff)
    for [last] in found("diverges, to %", text):
        assert last == printed(error[-1])
        assert error[-1] > error[0]
    for [k] in found(r"is lost \(above 0.1\) at step #", text):
        assert max(run.conjugacy_loss[: int(k)]) <= 0.1 < run.conjugacy_loss[int(k)]
        assert error[int(k)] > run.unit_roundoff
    for worst, k in found("% through step #", text):
        assert max(run.conjugacy_loss[: int(k) + 1]) <= worst
    for count, repeated in found("Of its # Ritz values, # repeat", text):
        assert 0 < repeated < count <= run.steps
    if "holds exactly" in text:
        assert all(v.denominator & (v.denominator - 1) == 0 for v in [*Q.ravel(), *b])
        assert list(error) == pytest.approx(true, rel=1e-5, abs=1e-28)


def test_small_ritz_values_keep_their_digits():
    with mpmath.workdps(60):
        eigenvalues = sorted(map(float, mpmath.eigsy(mpmath.hilbert(14), eigvals_only=True)))
    (run,) = cgref.study(cgref.load("hilbert:n=14"), "mp:600", steps=14).runs
    assert list(run.ritz_values) == pytest.approx(eigenvalues, rel=1e-12, abs=0)


def test_a_cluster_is_not_a_copy():
    assert spectrum.copies([1, 1.001, 5], [1, 1.001, 5], 0.01) == [False] * 3
    assert spectrum.copies([1, 1.001, 3, 3, 5], [1, 5], 0.01) == [False, True, False, False, False]
    assert "again" not in said("clustered", "float16")
    assert "finding eigenvalues again" in said("strakos:n=12", "float32")


def test_every_delay_in_a_table_is_to_the_error_in_its_heading():
    study = cgref.study(cgref.load("strakos:n=16"), "float32,tf32,float16,bfloat16")
    top, head, *rows = overview_rows(study)
    column = top.index("delay to")
    level = float(head[column])
    for run, row in zip(study.runs, rows, strict=True):
        ours, exact = (np.flatnonzero(np.array(e) <= level) for e in (run.error, run.exact_error))
        assert row[column] == (str(max(ours[0] - exact[0], 0)) if len(ours) else "-")
    assert sum(row[column] not in "-0" for row in rows) >= 2


def test_no_delay_is_claimed_past_the_end_of_exact_cg():
    (run,) = cgref.study(cgref.load("strakos:n=12"), "float32").runs
    cut = replace(run, exact_error=run.exact_error[:8], reference_cut_short=True)
    assert "a delay of" in " ".join(summary(run, 12))
    assert "a delay of" not in (text := " ".join(summary(cut, 12)))
    assert "cut short at step 7" in text


def test_a_run_that_diverges_does_not_level_off():
    (run,) = cgref.study(cgref.load("hilbert:n=3"), "float32").runs
    assert "levels off" in " ".join(summary(run, 3))
    text = " ".join(summary(replace(run, error=(*run.error[:-1], 36.0)), 3))
    assert ("diverges, to 3.6e+01" in text, "levels off" in text) == (True, False)


def test_a_run_does_not_gain_by_losing_its_data():
    study = cgref.study(cgref.load("2 1; 1 3", "1e-9,2e-9"), "float64,float16")
    assert overview_rows(study)[3][1] == "1.0e+00"
    assert "underflow" in study_text(study)


def test_conjugacy_is_not_lost_on_a_problem_already_solved():
    assert "is lost" not in said("2 1; 1 3", "float64+pairwise", b="0.1,0.2")


def test_a_computed_gradient_of_zero_is_not_a_solution():
    text = said("hilbert:n=5", "float16", "definition")
    assert "the gradient that the run computes is exactly zero, but the error is" in text


@pytest.mark.parametrize(
    ("M", "arithmetic"), [("0.1 0; 0 0.3", "bfloat16"), ("1e9 0; 0 1", "float16")]
)
def test_what_rounding_does_to_m_is_laid_to_m(M, arithmetic):
    text = said("4 1; 1 3", arithmetic, preconditioner=M)
    assert re.search(r"\bM\b", text)
    assert not re.search("holds exactly|which overflows", text)
