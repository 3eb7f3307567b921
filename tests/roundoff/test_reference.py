import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from flint import fmpq, fmpq_mat

import cgref
from cgref.engines import iterates
from cgref.problems.problem import system_of
from cgref.roundoff import refinement
from cgref.roundoff.reference import exact_for, ground_for
from oracles import plain_cg


def ground(Q, b=None, arithmetic="float64", M=None, light=False, x0=None):
    problem = cgref.load(Q) if ":" in Q else cgref.Problem(Q, b, x0)
    return ground_for(system_of(problem, M), arithmetic, light)


def exactly(pair):
    return np.array([Fraction(high) + Fraction(low) for high, low in zip(*pair, strict=True)])


def by_flint(system):
    def matrix(values, columns):
        entries = [fmpq(*map(int, v.as_integer_ratio())) for v in values]
        return fmpq_mat(system.n, columns, entries)

    x = matrix(system.matrix.dense().ravel(), system.n).solve(matrix(system.b, 1))
    return np.array([Fraction(int(v.p), int(v.q)) for v in x.entries()])


def relative(x, right):
    return math.sqrt(sum((x - right) ** 2) / sum(right**2))


@pytest.mark.parametrize("light", [False, True])
def test_both_solutions_are_within_the_bound(data, light):
    given = system_of(cgref.load(data / "matrices/bcsstk03.mtx"))
    found = ground_for(given, "float32", light)
    assert relative(exactly(found.solution), by_flint(found.system)) <= found.solution_bound < 1e-30
    assert relative(exactly(found.given_solution), by_flint(given)) < 1e-30
    assert relative(exactly(found.solution), by_flint(given)) > 1e-10


def test_elimination_takes_over_where_float64_cannot_refine(monkeypatch):
    monkeypatch.setattr(refinement, "_ELIMINATED_ROWS", 0)
    found = ground("hilbert:n=14", arithmetic="mp:200")
    x = np.array([Fraction(*map(int, v.as_integer_ratio())) for v in found.solution])
    assert relative(x, by_flint(found.system)) <= found.solution_bound < 1e-140
    assert 0.98 * 9.877e-20 < found.least_eigenvalue < 9.877e-20


def test_a_light_ground_needs_no_factorisation(monkeypatch):
    whole = ground("poisson:n=60,dim=2")
    monkeypatch.setattr("cgref.roundoff.sparse._PLANAR_BAND", 0)
    monkeypatch.setattr("cgref.roundoff.sparse.linalg.splu", None)
    light = ground("poisson:n=60,dim=2", light=True)
    least = 8 * math.sin(math.pi / 122) ** 2
    assert relative(exactly(light.solution), exactly(whole.solution)) < light.solution_bound < 1e-22
    assert 0.6 * least < light.least_eigenvalue < whole.least_eigenvalue < least
    assert light.norm == pytest.approx(8 - least, rel=5e-3)
    assert whole.condition_number == pytest.approx(8 / least - 1, rel=1e-3)


@pytest.mark.parametrize(
    ("Q", "b", "M", "rounded", "error", "note"),
    [
        ("2 1; 1 3", "1 2", None, True, 0, None),
        ("2 1; 1 3", "1e-9 2e-9", None, False, 1, "b underflows float16"),
        ("2 1; 1 3", "1e-9 2", None, True, 1, "part of b underflows float16"),
        ("1 1e-9; 1e-9 1", "1 2", None, True, 1, "Q rounds to the identity in float16"),
        ("1e9 1; 1 3", "1 2", None, False, None, "Q overflows float16"),
        ("1 1; 1 1.00001", "1 2", None, False, 1e-5, "Q is not positive definite in float16"),
        ("4 1; 1 3", "1 2", "0.1 0; 0 1", True, 2**-12, "M was rounded"),
        ("4 1; 1 3", "1 2", "1e9 0; 0 1", True, None, "M overflows float16"),
        ("4 1; 1 3", "1 2", "1e-9 0; 0 1", True, 1, "M underflows float16"),
    ],
)
def test_what_rounding_did_is_laid_to_the_right_part(Q, b, M, rounded, error, note):
    found = ground(Q, b, "float16", M)
    assert (found.rounded, found.input_error) == (rounded, error and pytest.approx(error, rel=1e-3))
    assert found.input_note is None if note is None else note in found.input_note


def test_a_start_that_only_rounding_makes_the_solution_has_an_error_of_one():
    found = ground("1.0001 0; 0 1.0002", "1 1", "float16", x0="1 1")
    assert (found.rounded, exact_for(found, 2).errors[0]) == (False, 1)


def test_errors_are_those_of_the_exact_trace():
    problem = cgref.load("poisson:n=6,dim=2")
    found = pickle.loads(pickle.dumps(ground_for(system_of(problem), "float64")))
    Q, x = found.system.matrix.dense().astype(int).astype(object), by_flint(found.system)
    gaps = [np.array([Fraction(str(v)) for v in s.x]) - x for s in cgref.solve(problem)]
    right = [math.sqrt(e @ Q @ e / (x @ Q @ x)) for e in gaps]
    assert exact_for(found, 50).errors == pytest.approx(right, rel=1e-9, abs=1e-50)


def test_the_budget_decides_how_far_exact_cg_goes(data):
    found = ground_for(system_of(cgref.load(data / "matrices/bcsstk03.mtx")), "float64")
    short, whole = exact_for(found, 500, 0.02), exact_for(found, 500)
    assert (short.cut_short, whole.cut_short, whole.converged) == (True, False, True)
    assert 1 < len(short.errors) < len(whole.errors)
    assert short.errors == pytest.approx(whole.errors[: len(short.errors)], rel=1e-12)


def diagonal(values, **given):
    return cgref.Problem(scipy.sparse.diags(values), np.ones(len(values)), **given)


@pytest.fixture
def on_balls(monkeypatch):
    monkeypatch.setattr(iterates, "_RATIONAL_ROWS", 0)
    monkeypatch.setattr(iterates, "_EXACT_INVERSE_ROWS", 0)


@pytest.mark.usefixtures("on_balls")
@pytest.mark.parametrize(
    ("problem", "M", "end"),
    [
        (cgref.load("strakos:n=12"), None, 12),
        (diagonal([0.1, 0.7, 3.3] * 60), None, 3),  # a step for each eigenvalue
        (diagonal([0.1, 0.7, 3.3]), "jacobi", 1),
        (cgref.load("poisson:n=20"), "jacobi", 10),  # b is symmetric about the middle
        (cgref.load("poisson:n=20", solution="ones"), None, 10),
    ],
)
def test_the_error_is_zero_where_exact_cg_is_proved_to_end(problem, M, end):
    errors = exact_for(ground_for(system_of(problem, M), "float64"), 100).errors
    assert (len(errors) - 1, errors[-1]) == (end, 0)
    assert min(errors[:-1]) > 1e-20


@pytest.mark.parametrize("balls", [False, True])
def test_an_error_below_the_noise_is_neither_given_nor_called_zero(balls, request, monkeypatch):
    monkeypatch.setattr("cgref.roundoff.reference._FINEST_ROWS", 0)
    if balls:
        request.getfixturevalue("on_balls")
    # Two steps leave the part of b along the third eigenvector, and so an error of about 1e-70.
    found = exact_for(ground("3 0 0; 0 7 0; 0 0 11", "1 1 1e-70"), 9)
    assert found.errors == pytest.approx([1, 0.4])
    assert found.converged


@pytest.mark.usefixtures("on_balls")
def test_a_badly_scaled_problem_has_the_errors_of_a_fraction_loop():
    scales = [Fraction(2) ** (-90 * i) for i in range(5)]
    rows = list(enumerate(scales))
    Q = [[s * t * (4 * (i == j) - (abs(i - j) == 1)) for j, t in rows] for i, s in rows]
    b = [s * (i + 1) for i, s in rows]
    M = [[v * (i == j) for j, v in enumerate(row)] for i, row in enumerate(Q)]
    *gaps, _ = run = [np.array(row[0]) for row in plain_cg(Q, b, [0] * 5, M)]
    energies = [(x - run[-1]) @ np.array(Q) @ (x - run[-1]) for x in gaps]
    found = exact_for(ground_for(system_of(cgref.Problem(Q, b), "jacobi"), "float64"), 9)
    right = [*(math.sqrt(e / energies[0]) for e in energies), 0]
    assert found.errors == pytest.approx(right, rel=1e-9, abs=0)


@pytest.mark.usefixtures("on_balls")
def test_a_step_that_does_not_round_is_at_no_distance_from_exact_cg():
    (run,) = cgref.study(cgref.load("poisson:n=12,dim=2"), steps=3).runs
    assert (run.alpha[0], run.distance[1]) == (144 / 48, 0)
    assert run.distance[3] > 0


def test_an_error_that_falls_out_of_sight_in_one_step_is_still_given():
    problem = cgref.Problem(np.diag([1, 2, 3, 4]), [1, 1, 2.0**-230, 2.0**-230])
    steps = cgref.solve(problem)
    squares = [sum(g**2 / q for g, q in zip(s.g, (1, 2, 3, 4), strict=True)) for s in steps]
    expected = [math.sqrt(square / squares[0]) for square in squares]
    assert cgref.study(problem).runs[0].exact_error == pytest.approx(expected, rel=1e-9, abs=0)
