"""Every measure beside fractions, however the problem is scaled."""

from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from scipy import sparse

import cgref
from cgref.engines.options import Options
from cgref.engines.plain import iterate
from cgref.engines.plan import Setup
from cgref.problems.matrix import Matrix
from cgref.problems.problem import system_of
from cgref.roundoff import gauges, refinement
from cgref.roundoff.measures import Meter
from cgref.roundoff.sparse import is_cheap_to_factor
from scalings import Case, case_of, disagreements

# These come from LAPACK, up to a condition number of 10¹².
IN_FLOAT64 = ("eigenvalues", "condition_number")


def wrong_in(case, tolerance=1e-6):
    found = disagreements(case).items()
    return {name: off for name, off in found if off > (1e-3 if name in IN_FLOAT64 else tolerance)}


def test_orthogonality_is_measured_across_sixty_decades():
    text = "3e-10 -1e10 0 0; -1e10 3e30 -1e20 0; 0 -1e20 3e10 -1e-10; 0 0 -1e-10 3e-30"
    Q = [[*map(Fraction, row.split())] for row in text.split(";")]
    case = Case(Q, [Fraction(1)] * 4, [0] * 4, "float64+pairwise", "standard", "ssor", False)
    assert disagreements(case)["orthogonality_loss"] < 1e-6


@pytest.mark.parametrize("seed", range(12, 18))
def test_each_preconditioner_is_measured(seed):
    assert len(disagreements(case_of(seed))) > 8
    assert not wrong_in(case_of(seed))


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(108))
def test_each_measure_is_its_definition(seed):
    assert not wrong_in(case_of(seed))


@pytest.mark.sweep
@pytest.mark.parametrize("seed", [*range(144, 180), 231, 705])
def test_the_methods_for_large_problems_give_three_digits(seed, monkeypatch):
    monkeypatch.setattr(gauges, "_LONG", 0)
    monkeypatch.setattr(refinement, "_ELIMINATED_ROWS", 0)
    assert not wrong_in(case_of(seed), 1e-3)


@pytest.mark.sweep
def test_floats_are_wrong_if_their_noise_is_ignored(monkeypatch):
    monkeypatch.setattr(gauges, "_NOISE", gmpy2.inf())
    assert any(wrong_in(case_of(seed)) for seed in range(144) if seed // 6 % 6 in (2, 3))


def grid(*sides):
    lines = [sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(m, m)) for m in sides]
    A = lines[0]
    for line in lines[1:]:
        A = sparse.kronsum(A, line)
    return sparse.coo_array(A)


@pytest.mark.parametrize(
    ("sides", "cheap"), [((90, 90), True), ((500, 500), False), ((20, 20, 20), False)]
)
def test_only_moderate_flat_grids_are_factored_in_a_light_study(sides, cheap):
    A = grid(*sides)
    assert is_cheap_to_factor(Matrix.of_triplets(A.shape, A.row, A.col, A.data)) == cheap


@pytest.mark.sweep
@pytest.mark.parametrize(("decades", "preconditioner"), [(0.1, None), (4, "jacobi")])
def test_long_vectors_are_measured_as_in_mpfr(decades, preconditioner):
    chance = np.random.default_rng(2)
    sides = sparse.diags_array(10 ** chance.uniform(0, decades, 72**2))
    A = sides @ (grid(72, 72) + sparse.eye_array(72**2)) @ sides
    problem = cgref.Problem((A + A.T) / 2, chance.standard_normal(72**2))
    system = system_of(problem, preconditioner)
    options = Options(arithmetic="float64", steps=55)
    numbers = options.numbers()
    setup = Setup(options.recurrence(), numbers, system, options.plan(numbers, system))
    with gmpy2.context(precision=202):
        wide = refinement.solved(system, 202, None).x
        pair = wide.astype(float), (wide - wide.astype(float)).astype(float)
        yardsticks = gauges.Yardstick(system, pair, 202, True), gauges.Yardstick(system, wide, 202)
        meters = [Meter(yardstick, None, numbers, 1.0, True) for yardstick in yardsticks]
        for state, _ in iterate(setup):
            for meter in meters:
                meter.observe(state)
        found, right = (vars(meter.measures()) for meter in meters)
    assert right["error"][-1] < 1e-12
    for name in (name for name in right if right[name] is not None):
        ours, theirs = np.array(found[name], float), np.array(right[name], float)
        np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-24, err_msg=name)
