from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

import cgref
import published
from cgref.methods import VARIANTS
from oracles import plain_cg, rows_of, systems


@pytest.mark.parametrize("variant", VARIANTS[2:])
@given(systems(preconditioned=True, largest=4))
def test_each_variant_is_exact_cg_in_rationals(variant, system):
    Q, b, x0, M = system
    trace = cgref.solve(cgref.Problem(Q, b, x0), variant=variant, preconditioner=M)
    assert rows_of(trace) == plain_cg(Q, b, x0, M)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    "arithmetic", ["certified", "float32", "tf32", "float128+up", "decimal:9", "mp:40"]
)
def test_each_variant_runs_in_each_kind_of_arithmetic(variant, arithmetic):
    problem = cgref.load("shewchuk")
    x = cgref.solve(problem, arithmetic, variant, steps=2, preconditioner="3 1; 1 4").x
    assert list(map(float, x)) == pytest.approx([2, -2], rel=0.05)


def test_no_two_variants_round_alike():
    problem = cgref.load("strakos")
    assert len({cgref.solve(problem, "mp:30", v, steps=12).x for v in VARIANTS}) == len(VARIANTS)


def test_reorthogonalizing_removes_the_delay():
    plain, again = cgref.study(
        cgref.load("strakos"), "float64", "standard,reorthogonalized", steps=48
    ).runs
    assert again.error[-1] < 1e-13 < 1e-3 < plain.error[-1]
    assert max(again.orthogonality_loss[:-1]) < 1e-14


def test_forms_belong_to_the_two_plain_variants():
    with pytest.raises(cgref.InputError, match="leave out --beta"):
        cgref.solve(cgref.load("bowl"), variant="pipelined", beta="polak-ribiere")


@pytest.mark.sweep
def test_the_published_figures_are_reproduced(data):
    rows = list(published.compared(data / "matrices"))
    assert len(rows) == 52
    assert [row for row in rows if not row.agrees] == []
    assert not np.any([replace(row, steps=2 * row.steps).agrees for row in rows])


def test_a_recurrence_that_loses_its_sign_does_not_blame_q():
    assert cgref.solve(cgref.load("strakos"), "mp:24", "pipelined").status == "breakdown"
