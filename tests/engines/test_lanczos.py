from fractions import Fraction
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.sparse.linalg import cg

import cgref
from cgref.arithmetic.balls import Balls
from cgref.engines import fraction_free, iterates, lanczos
from cgref.engines import pencil as pencils
from cgref.engines.integers import float_matrix
from cgref.engines.pencil import Pencil
from cgref.engines.plan import Plan
from cgref.engines.planes import Planes
from cgref.problems.problem import system_of
from cgref.problems.scalars import wide
from oracles import plain_cg, systems


@pytest.fixture(params=["objects", "planes"])
def either_way(request, monkeypatch):
    if request.param == "planes":
        monkeypatch.setattr(pencils, "_LEAST_ROWS", 0)


def exactly(x):
    if isinstance(x, Planes):
        with wide(16 * len(x.digits) + 16):
            x = x.wide()
    return [Fraction(*map(int, v.as_integer_ratio())) for v in x]


def agree(found, rows, bits):
    reach = 0
    for x, row in zip(found, rows, strict=False):
        reach = max(reach, *map(abs, row))
        if max(abs(a - b) for a, b in zip(exactly(x), row, strict=True)) * 2**bits > reach:
            return False
    return True


def by_minors(system, steps):
    integers = fraction_free.scaled(system)
    return [
        [Fraction(int(v * integers.q), int(minors.D * integers.s)) for v in minors.X]
        for minors, _ in fraction_free.iterate(integers, Plan(steps))
    ]


@settings(max_examples=40)
@given(systems())
def test_iterates_are_those_of_a_fraction_loop(data):
    Q, b, x0, _ = data
    jacobi = [[v * (i == j) for j, v in enumerate(row)] for i, row in enumerate(Q)]
    for M in (None, jacobi):
        pencil = Pencil.of(system_of(cgref.Problem(Q, b, x0), M))
        rows = [row[0] for row in plain_cg(Q, b, x0, M)]
        run = list(lanczos.iterates(pencil, 100, 600))
        assert [ended for _, ended in run] == [False] * (len(rows) - 1) + [True]
        assert agree([x for x, _ in run], rows, 100)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("M", [None, "jacobi"])
@pytest.mark.parametrize("name", ["hilbert:n=16", "poisson:n=7,dim=2", "clustered:n=15"])
def test_too_few_bits_give_fewer_iterates_and_never_wrong_ones(name, M):
    system = system_of(cgref.load(name), M)
    rows, pencil, counts = by_minors(system, system.n), Pencil.of(system), []
    for precision in (10, 42, 50, 70, 110, 200, 1500):
        found = [x for x, _ in lanczos.iterates(pencil, 40, precision)]
        assert agree(found, rows, 40)
        counts.append(len(found))
    assert (counts[0], counts[-1]) == (1, len(rows))
    assert not agree(found, [[v * (1 + Fraction(1, 2**38)) for v in row] for row in rows], 40)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("name", ["hilbert:n=12", "poisson:n=9,dim=2", "clustered:n=15"])
def test_the_balls_of_the_tridiagonal_matrix_hold_its_exact_entries(name):
    problem = cgref.load(name)
    steps = list(cgref.solve(problem))[:-1]
    alphas = [Fraction(str(s.alpha)) for s in steps]
    ratios = [0] + [Fraction(str(s.beta)) / a for s, a in zip(steps[:-1], alphas, strict=False)]
    pencil = Pencil.of(system_of(problem))
    scale = Fraction(str(pencil.Q.values[0])) / Fraction(str(problem.Q[0, 0]))
    for bits in (40, 60, 200):
        run = list(islice(lanczos.process(pencil, bits), len(steps)))
        assert len(run) > 1
        for step, alpha, ratio in zip(run, alphas, ratios, strict=False):
            with Balls(2000).active():
                assert step.alpha.contains(Balls().number(scale * (1 / alpha + ratio)))


def test_a_real_matrix_agrees_with_the_fraction_free_engine(data):
    system = system_of(cgref.load(data / "matrices/bcsstk03.mtx"))
    found, engine = iterates.exact_iterates(system, 200, 150)
    assert (engine, len(found)) == ("balls", 113)
    assert agree(found, by_minors(system, 10), 149)
    assert agree(found[-1:], [exactly(iterates.certified.solution_of(system, 160))], 140)


def test_a_forecast_that_is_too_low_costs_only_another_attempt(data, monkeypatch):
    monkeypatch.setattr(iterates, "_RATIONAL_ROWS", 0)
    system = system_of(cgref.load(data / "matrices/bcsstk03.mtx"))
    right = iterates.exact_iterates(system, 60, 100)[0]
    monkeypatch.setattr(iterates.forecast, "losses", lambda pencil, depth: iter([(0.0, 0.0)]))
    found = iterates.exact_iterates(system, 60, 100)[0]
    assert len(found) == 61
    assert agree(found, list(map(exactly, right)), 98)


def test_the_pilot_does_not_run_on_past_exact_cg():
    system = system_of(cgref.load("poisson:n=60,dim=2"))
    # In SciPy's float64 CG, without reorthogonalising, the gradient needs longer to fall as far.
    Q, count = float_matrix(system.matrix), []
    cg(Q, np.ones(system.n), rtol=2.0**-120, callback=count.append)
    assert len(list(iterates.forecast.losses(Pencil.of(system), 120))) < 0.8 * len(count)
