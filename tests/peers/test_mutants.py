"""Every slip in the code of a proved method that changes an exact run breaks a proof."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import cache
from importlib import import_module
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import cgref
from cgproofs import catalogue, report
from cgproofs.kernel.terms import Refused
from cgproofs.trusted.audit import audit
from cgref import methods
from cgref.arithmetic.rational import Rationals
from cgref.engines.directions import directions_for
from cgref.engines.plain import iterate
from cgref.engines.plan import Plan, Setup
from cgref.methods import cg
from cgref.methods.family import METHODS, method_named
from cgref.methods.method import Needs
from cgref.problems.problem import system_of
from mutation import mutants, running

# The theorems to try on each file; a variant stands for its part of `variants-agree`. Too short a
# list can only make the test fail.
NEEDS = {
    "cg": ["preconditioned", "alpha-forms", "beta-forms"],
    "chronopoulos_gear": ["chronopoulos-gear"],
    "conjugate_directions": ["exact-line-search"],
    "gram_schmidt": ["gram-schmidt-collapse"],
    "line_search": ["exact-line-search", "steepest-descent-zigzag"],
    "memoryless_bfgs": ["memoryless-bfgs"],
    "pipelined": ["pipelined"],
    "predict_recompute": ["predict-recompute"],
    "reorthogonalized": ["reorthogonalized"],
    "sets": ["subspace-optimality", "exact-line-search"],
    "state": ["reorthogonalized"],
    "steepest_descent": ["steepest-descent-zigzag"],
    "subspace": ["subspace-optimality"],
    "three_term": ["three-term"],
}
TESTED_ONLY = {"powell": ["powell"], "quasi_newton": ["bfgs", "dfp"]}
NO_RECURRENCE = ["__init__", "family", "method", "own", "values"]

Q = [[5, 1, 0, 1], [1, 4, 1, 0], [0, 1, 3, 1], [1, 0, 1, 6]]
M = [[2, 1, 0, 0], [1, 3, 0, 1], [0, 0, 1, 0], [0, 1, 0, 4]]
PROBLEM = cgref.Problem(Q, [1, -2, 3, 5], [1, 0, -1, 2])
VECTORS = [[1, 2, 0, 1], [0, 1, 1, 3], [2, 0, 1, 1], [1, 1, 1, 0]]


def conjugate_set():
    made = []
    for v in (np.array(list(map(Fraction, row))) for row in VECTORS):
        for d in made:
            v = v - (v @ Q @ d) / (d @ Q @ d) * d
        made.append(v)
    return [list(d) for d in made]


def setups():
    forms = product(cg.ALPHA_FORMS, cg.BETA_FORMS, cg.GRADIENT_FORMS)
    listed = [methods.variant_named("standard", *form) for form in forms]
    listed += map(methods.variant_named, methods.VARIANTS)
    listed += (method_named(n) for n in METHODS if all(n not in t for t in TESTED_ONLY.values()))
    for method, preconditioner in product(listed, (None, M)):
        system = system_of(PROBLEM, preconditioner)
        if Needs.DIRECTIONS in method.needs:
            given = conjugate_set() if Needs.CONJUGATE in method.needs else VECTORS
            given = given[:3] if Needs.SPAN in method.needs else given
            system = replace(system, directions=directions_for(method, given, system, None))
        yield Setup(method, Rationals(), system, Plan(4))


def record(setup):
    """What a trace shows of a run, or the error that ends it."""
    try:
        return [([*s.x, *s.g, *s.d], s.alpha, s.beta, status) for s, status in iterate(setup)]
    except Exception as error:
        return type(error)


@cache
def reference():
    return catalogue.Library().run("definition", True)


def agrees(variant):
    method = methods.variant_named(variant)
    try:
        part = catalogue.built_in_agreement(reference(), method)
        audit(part.theorems, part.proof.givens, part.proof.obligations)
    except Refused:
        return False
    return True


def proved(names):
    library = catalogue.Library()
    try:
        return all(
            agrees(name) if name in methods.VARIANTS else catalogue.prove(name, library).proved
            for name in names
        )
    except NameError:  # the mutant reads a variable that it does not have
        return False


def test_every_file_is_accounted_for():
    files = {path.stem for path in Path(methods.__file__).parent.glob("*.py")}
    assert files == {*NEEDS, *TESTED_ONLY, *NO_RECURRENCE}
    assert set(report.check([]).tested_only) == {n for t in TESTED_ONLY.values() for n in t}


@pytest.mark.parametrize("file", NEEDS)
def test_a_mutant_that_changes_an_exact_run_breaks_a_proof(file):
    module = import_module(f"cgref.methods.{file}")
    runs = [(setup, record(setup)) for setup in setups()]
    assert all(isinstance(right, list) for _, right in runs)
    assert proved(NEEDS[file])
    # A variant's own runs are the ones most likely to change.
    runs.sort(key=lambda run: run[0].method.name != file.replace("_", "-"))
    counts, survivors = Counter(), []
    for change, mutant in mutants(module):
        with running(module, mutant):
            wrong = next((r for setup, right in runs if (r := record(setup)) != right), None)
            counts["same" if wrong is None else "changed" if type(wrong) is list else "crash"] += 1
            if wrong is not None and proved(NEEDS[file]):
                survivors.append(change)
    print(file, dict(counts))
    assert counts["changed"] + counts["crash"] > 0
    assert survivors == []
