"""Eigen's own ConjugateGradient, recorded from outside. Run on request, with Eigen installed."""

import pytest

import cgref
from watching.building import PROGRAMS, STRICT, errors, flags, require, run, steps, with_adapters

SEEDS = 60


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The record of each seed, with the words that its run printed."""
    require("c++")
    folder = with_adapters(tmp_path_factory.mktemp("eigen"))
    options = ("-std=c++17", *STRICT, "-O1", "-I.", *flags("eigen3"))
    run(folder, "c++", *options, PROGRAMS / "eigen_cg.cpp", "-o", "cg")
    lines = run(folder, folder / "cg", SEEDS).stdout.splitlines()
    return [(folder / f"seed{seed}", *words) for seed, *words in map(str.split, lines)]


def test_every_preconditioner_is_run_in_both_precisions(runs):
    assert {(bits, name) for _, bits, name, _, _ in runs} == {
        (bits, name) for bits in ("32", "64") for name in ("diagonal", "identity", "cholesky")
    }


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_correct_run_passes(runs, seed):
    record, bits, _, iterations, converged = runs[seed]
    # Eigen does not count the step on which it converges.
    assert (converged, len(steps(record))) == ("1", int(iterations) + 1)
    result = cgref.validate(record=record)
    assert (result.verdict, errors(result)) == ("pass", {})
    assert (result.arithmetic, result.followed) == (f"float{bits}", int(iterations))
