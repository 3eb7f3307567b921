"""The estimates' parameters, and the variants that must do without estimates."""

import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import sympy

import cgref
from cgref.methods import cg
from cgref.roundoff import quadrature
from cgref.roundoff.report import study_text
from hard_runs import REPLACING
from oracles import dot, plain_cg

EIGENVALUES = [3000 * k * k for k in range(1, 9)]
PROBLEM = cgref.Problem(np.diag(EIGENVALUES), [1] * 8)
MEURANT = str(Path(__file__).parents[2] / "docs/examples/meurant.py")


def studied(**options):
    study = cgref.study(PROBLEM, light=True, **options)
    return study.runs[0], " ".join(study_text(study).split())


def exact_rows():
    Q = [[Fraction(int(v)) for v in row] for row in np.diag(EIGENVALUES)]
    return plain_cg(Q, [Fraction(1)] * 8, [Fraction(0)] * 8)


@pytest.mark.parametrize("delay", [0, 2, None])
def test_the_lower_estimate_is_what_the_next_steps_gain(delay):
    run, text = studied(**({} if delay is None else {"estimate_delay": delay}))
    d = 4 if delay is None else delay
    gains = [math.sqrt(run.error[k] ** 2 - run.error[k + d + 1] ** 2) for k in range(3)]
    assert list(run.error_lower[:3]) == pytest.approx(gains)
    assert run.estimate_delay == d
    assert f"D = {d} and mu = 3000, from a proved bound" in text


@pytest.mark.sweep
@pytest.mark.parametrize("scale", [False, True])
def test_the_upper_estimate_is_gauss_radau_quadrature_with_a_node_at_mu(scale):
    run, text = studied(least_eigenvalue="1000", scale=scale)
    # With one free node, the rule matches the first three moments of the spectrum.
    t, w = sympy.symbols("t w")
    moments = [w * 1000**p + (8 - w) * t**p - sum(v**p for v in EIGENVALUES) for p in (1, 2)]
    ((node, weight),) = sympy.solve(moments, [t, w])
    _, g, _, alpha, _ = exact_rows()[0]
    square = weight / 1000 + (8 - weight) / node - alpha * dot(g, g)
    assert run.error_upper[1] == pytest.approx(math.sqrt(square / sum(1 / v for v in EIGENVALUES)))
    assert (run.least_eigenvalue, run.least_eigenvalue_source) == (1000, "given")
    assert "mu = 1000, as given" in text
    assert studied(scale=scale)[0].least_eigenvalue == pytest.approx(3000, rel=1e-5)


def test_a_mu_above_the_least_eigenvalue_gives_no_upper_estimate():
    assert studied(least_eigenvalue=3000)[0].error_upper is not None
    run, text = studied(least_eigenvalue=3001, scale=True)
    assert run.error_upper is None
    assert "mu is above the least eigenvalue, 3000." in text


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("factor", "steps", "why"), [(0.99, 30, None), (1.5, 30, "Ritz"), (8, 1, "below the error")]
)
def test_without_the_eigenvalues_the_run_itself_refutes_mu(factor, steps, why):
    mu = factor * 8 * math.sin(math.pi / 102) ** 2
    problem = cgref.load("poisson:n=50,dim=2")
    (run,) = cgref.study(problem, light=True, steps=steps, least_eigenvalue=mu).runs
    assert run.eigenvalues is None
    if why is None:
        assert all(upper > error for upper, error in zip(run.error_upper, run.error, strict=True))
    else:
        assert run.error_upper is None
        assert why in run.estimates_note


@pytest.mark.parametrize(
    "words",
    [
        "--estimate-delay=-1",
        "--least-eigenvalue=0",
        "--least-eigenvalue=a",
        "--least-eigenvalue=1e999",
    ],
)
def test_bad_parameters_are_refused(cli, words):
    assert cli("study", "ellipse", words).refused("delay" if "delay" in words else "eigenvalue")


def test_json_gives_both_parameters(cli):
    words = ("--estimate-delay", "7", "--least-eigenvalue", "1/2", "--format", "json")
    (run,) = cli("study", "ellipse", "--light", *words).json["runs"]
    assert (run["estimate_delay"], run["least_eigenvalue"]) == (7, 0.5)


def scaled_direction(space, s):
    t = cg.step(space, s, cg.DEFINITION)
    return replace(t, d=2 * t.d, Qd=2 * t.Qd, dQd=4 * t.dQd)


def steepest_descent(space, s):
    t = cg.step(space, s)
    return replace(cg.start(space, t.x), alpha=t.alpha, beta=t.beta)


def dummy_beta(space, s):
    return replace(cg.step(space, s), beta=0)


def dummy_gz(space, s):
    return replace(cg.step(space, s, cg.DEFINITION), gz=10**6)


def gz_without_m(space, s):
    t = cg.step(space, s, cg.DEFINITION)
    return replace(t, gz=space.dot(t.g, t.g))


@pytest.mark.parametrize(
    ("step", "M", "field"),
    [
        (scaled_direction, None, "alpha"),
        (steepest_descent, None, "alpha"),
        (dummy_beta, None, "beta"),
        (dummy_gz, None, "g'z"),
        (gz_without_m, "jacobi", "g'z"),
    ],
)
def test_scalars_that_are_not_those_of_cg_give_no_estimates(step, M, field):
    run, text = studied(variants=[SimpleNamespace(step=step)], preconditioner=M, steps=5)
    assert (run.error_lower, run.error_upper, run.ritz_values) == (None, None, None)
    assert f"test problem, its {field} is not CG's" in text


@pytest.mark.parametrize("variant", [MEURANT, REPLACING, SimpleNamespace(step=gz_without_m)])
def test_right_variants_keep_their_estimates(variant):
    (run, _), (standard, _) = studied(variants=[variant], steps=5), studied(steps=5)
    for name in ("error_lower", "error_upper", "ritz_values"):
        assert getattr(run, name) == pytest.approx(getattr(standard, name))


def test_scalars_that_the_run_itself_contradicts_give_no_estimates(monkeypatch):
    monkeypatch.setattr(quadrature, "departure", lambda *_: None)
    run, text = studied(variants=[SimpleNamespace(step=dummy_gz)], steps=8)
    assert run.error_lower is None
    assert "far above its whole error" in text
