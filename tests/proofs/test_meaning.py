"""Every hypothesis and conclusion is true of real runs, so no theorem is empty or off topic."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import given, settings

import cgref
from cgproofs import catalogue
from cgproofs.models import Model, sequences
from cgproofs.theorems import rates
from cgproofs.trusted.notation import plain
from cgproofs.trusted.symbols import d, g, k, m
from cgproofs.trusted.syntax import each, orthogonal
from cgref.arithmetic.rational import Rationals
from cgref.methods import VARIANTS, variant_named
from cgref.methods.family import method_named
from cgref.problems.problem import system_of
from oracles import gauss, systems

NAMES = [name for name in catalogue.NAMES if name not in rates.THEOREMS]  # those have their own


@cache
def parts():
    library = catalogue.Library()
    return [part for name in NAMES for part in catalogue.prove(name, library).parts]


def array(values):
    return np.array([mpq(v) for v in values], dtype=object)


def slanted(n):
    """Independent vectors that are neither orthogonal nor conjugate."""
    return [array([j <= i for j in range(n)]) for i in range(n)]


def conjugate(Q, vectors):
    made = []
    for v in vectors:
        made.append(v - sum((v @ Q(u) / (u @ Q(u)) * u for u in made), 0 * v))
    return made


def following(name, system, vectors, steps):
    """A run of a method that is given a set, and that set as it repeats."""
    s = sequences(method_named(name), replace(system, directions=tuple(vectors)), steps)
    return s | {"v": lambda j: vectors[j % len(vectors)]}


def model_of(setting, problem, M, y_is_minimiser):
    if "'ellipse'" in setting:
        problem = cgref.load("ellipse")
    preconditioned = any(word in setting for word in ("preconditioned", "BFGS", "method", "line"))
    system = system_of(problem, M if preconditioned else None)
    space, n = Rationals().space(system), system.n
    Q, x0 = space.Q, Rationals().vector(system.x0)
    if "steepest" in setting or "BFGS" in setting:
        method = method_named("steepest-descent" if "steepest" in setting else "memoryless-bfgs")
    else:
        method = variant_named("definition" if "'definition'" in setting else "standard")
    s = sequences(method, system, 2 if "steepest" in setting and problem.n > 2 else n + 1)
    if "with beta" in setting:
        s = sequences(variant_named("standard", beta=setting.split("'")[-2]), system, n + 1)
    if "line searches" in setting:
        s = following("conjugate-directions", system, conjugate(Q, slanted(n)), n)
    if "'gram-schmidt'" in setting:
        s = following("gram-schmidt", system, slanted(n), n)
    if "'subspace'" in setting:
        s = following("subspace", system, slanted(n)[: max(1, n - 1)], 1)
        if s["m"]() == 0:  # x_0 is the minimiser, and the theorem is about a step
            return None
    if "primed" in setting:
        variant = next(name for name in VARIANTS if f"'{name}', primed" in setting)
        s = sequences(variant_named(variant), system, n, "'") | s
    steps, ds, gs = s["m"](), s["d"], s["g"]
    vs = s.get("v", lambda j: -space.precondition(gs(j)))
    if "any subspace" in setting:
        vs = ds
        steps = max(0, steps - 1)
    y = s["x"](steps if y_is_minimiser else 0)

    def f(v):
        return v @ Q(v) / 2 - space.b @ v

    def mu(j):
        return -gs(0) @ ds(j) / (ds(j) @ Q(ds(j)))

    @cache
    def partial_sum(k, j):
        if j == 0:
            return vs(k)
        u = partial_sum(j - 1, j - 1)
        return partial_sum(k, j - 1) - vs(k) @ Q(u) / (u @ Q(u)) * u

    def projected(j):
        u = partial_sum(j, j)
        return -gs(0) @ u / (u @ Q(u)) * u

    solution = array(gauss([list(map(Fraction, row)) for row in problem.Q.tolist()], list(space.b)))
    s |= {
        "m": lambda: max(1, n - 1) if "'subspace'" in setting else steps,
        "T": lambda j: sum(map(projected, range(j)), 0 * x0),
        "rho": lambda: mpq(10**9),
        "x*": lambda: solution,
        "K": lambda j: space.precondition(Q(s["K"](j - 1)) if j else gs(0)),
        "lambda": lambda j: j,
        "P": lambda j: (
            space.precondition(Q(before := s["P"](j - 1))) - (j - 1) * before if j else s["K"](0)
        ),
        "c": lambda j: j * y_is_minimiser,
        "s": lambda j: sum((s["c"](i) * ds(i) for i in range(j)), 0 * x0),
        "mu": mu,
        "S": lambda j: sum((mu(i) * ds(i) for i in range(j)), 0 * x0),
        "p": partial_sum,
        "u": lambda j: partial_sum(j % n, j % n),
        "e": lambda j: array([j == 1, j == 2]),
        "r": lambda j: mpq(99, 101) ** j,
        "sigma": lambda j: (-1) ** j,
        "h'": lambda k, j: gs(k + 1),
        "h''": lambda k, j: gs(k + 1),
        "v": vs,
        "y": lambda: y,
        "F": f,
        "G": lambda: Q(y) - space.b,
        "delta": lambda u, e: e / (1 + u @ Q(u)),
    }
    points = [s["x"](j) for j in range(steps + 1)]
    vectors = [*points, *map(gs, range(steps + 1)), *(x0 + ds(j) for j in range(steps)), 0 * x0]
    return Model(space, s, [mpq(-1), mpq(0), mpq(1, 1000), mpq(2)], vectors)


@settings(max_examples=10)
@given(systems(preconditioned=True, largest=4))
@pytest.mark.sweep
def test_all_that_is_assumed_and_all_that_is_proved_holds_on_exact_runs(system):
    Q, b, x0, M = system
    problem = cgref.Problem(Q, b, x0)
    assert len(parts()) > len(NAMES)
    for y_is_minimiser in (False, True):
        models = cache(lambda setting, best=y_is_minimiser: model_of(setting, problem, M, best))
        formulas = {
            (part.proof.setting, formula)
            for part in parts()
            for theorem in part.theorems
            for formula in (theorem.conclusion, *theorem.hypotheses)
        }
        for setting, formula in formulas:
            model = models(setting)
            assert model is None or model.value(formula), f"{setting}: {plain(formula)}"


def test_a_model_can_say_no():
    model = model_of("CG", cgref.load("hestenes-stiefel"), None, True)
    assert model.value(each(k, m, orthogonal(g(k + 1), d(k))))
    assert not model.value(each(k, m, orthogonal(g(k), d(k))))
