"""Random diagonally scaled problems, and every measure of a run on them, in plain fractions."""

import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import mpmath

import cgref
from cgref.arithmetic import arithmetic_named
from cgref.formats.loading import read_preconditioner
from cgref.problems.problem import system_of
from cgref.roundoff.held import holding
from oracles import dot, fractions, gauss, plain_cg, rows_of, times

PRECONDITIONERS = (None, "jacobi", "ssor", "ichol", "matrix", "inverse")
ARITHMETICS = ("bfloat16", "float32", "float64", "float64+pairwise", "mp:113", "decimal:20")
DECADES = (0, 2, 5, 10, 15, 30, 60)
VARIANTS = ("standard", "standard", "pipelined", "three-term")

mp = mpmath.MPContext()
mp.dps = 400


@dataclass(frozen=True)
class Case:
    Q: list
    b: list
    x0: list
    arithmetic: str
    variant: str
    preconditioner: str | None
    light: bool


def definite(chance, sides):
    """S(BBᵀ + cI)S, for a B with zeros."""
    B = [[chance.choice([0, 0, chance.randint(-9, 9)]) for _ in sides] for _ in sides]
    c = Fraction(chance.choice([1, 70, 3000]), 100)
    rows = list(enumerate(sides))
    return [[s * t * (dot(B[i], B[j]) + (c if i == j else 0)) for j, t in rows] for i, s in rows]


def typed(matrix):
    return "; ".join(" ".join(map(str, row)) for row in matrix)


def case_of(seed):
    """Consecutive seeds go through every preconditioner in every arithmetic."""
    chance = random.Random(seed)
    kind, arithmetic = PRECONDITIONERS[seed % 6], ARITHMETICS[seed // 6 % 6]
    decades = chance.choice(DECADES[:4] if arithmetic in ARITHMETICS[:2] else DECADES)
    n = chance.randint(2, 6)
    sides = [Fraction(10) ** chance.randint(-decades, decades) for _ in range(n)]
    inverses, ones = [1 / s for s in sides], [Fraction(1)] * n

    def vector(scales):
        return [s * Fraction(chance.randint(1, 99), chance.choice([-7, 7])) for s in scales]

    if kind == "matrix":
        kind = typed(definite(chance, chance.choice([sides, sides, ones])))
    elif kind == "inverse":
        kind = "inverse:" + typed(definite(chance, chance.choice([inverses, inverses, ones])))
    b = vector(chance.choice([ones, sides, inverses]))
    x0 = chance.choice([[0] * n, [0] * n, vector(inverses)])
    variant, light = chance.choice(VARIANTS), chance.random() < 0.25
    return Case(definite(chance, sides), b, x0, arithmetic, variant, kind, light)


def real(value):
    return mp.mpf(value.numerator) / value.denominator


def minus(u, v):
    return [a - b for a, b in zip(u, v, strict=True)]


def length(v, A=None):
    return mp.sqrt(real(dot(v, times(A, v) if A else v)))


def losses(vectors, images):
    def cosine(i, k):
        squares = dot(vectors[i], images[i]) * dot(vectors[k], images[k])
        return mp.sqrt(real(dot(vectors[i], images[k]) ** 2 / squares)) if squares else 0

    return [max((cosine(i, k) for i in range(k)), default=0) for k in range(len(vectors))]


def spread(*quotients):
    if not (quotients[0][0] and all(divisor for _, divisor in quotients)):
        return None
    forms = [a / b for a, b in quotients]
    return real((max(forms) - min(forms)) / abs(forms[0]))


def beta_spread(last, now):
    (g0, z0, d, Qd), (g, z, _, _) = last, now
    y, gz = minus(g, g0), dot(g0, z0)
    return spread(
        (dot(g, z), gz), (dot(z, Qd), dot(d, Qd)), (dot(z, y), gz), (dot(z, y), dot(d, y))
    )


def eigenvalues(Q, M=None):
    A = mp.matrix([[*map(real, row)] for row in Q])
    if M:
        inverse = mp.inverse(mp.cholesky(mp.matrix([[*map(real, row)] for row in M])))
        A = inverse * A * inverse.T
    return sorted(mp.eigsy(A, eigvals_only=True))


def expected(case, system, rows):
    """Each measure by its definition, for a run of these rows on the problem as it is held."""
    Q, b, x0 = [*map(fractions, system.matrix.dense())], fractions(system.b), fractions(system.x0)
    M = system.M and [*map(fractions, system.M.dense())]
    xs, gs, ds, _, _ = zip(*rows, strict=True)
    zs, Qds = [gauss(M, g) if M else g for g in gs], [times(Q, d) for d in ds]
    steps = list(zip(gs, zs, ds, Qds, strict=True))
    trues = [minus(times(Q, x), b) for x in xs]
    solution, given, first = gauss(Q, b), gauss(case.Q, case.b), length(minus(times(Q, x0), b))
    exact = [row[0] for row in plain_cg(Q, b, x0, M)]
    exact += exact[-1:] * len(xs)
    norm, values = eigenvalues(Q)[-1], eigenvalues(Q, M)

    def errors(iterates, A, start, end):
        return [length(minus(x, end), A) / length(minus(start, end), A) for x in iterates]

    return {
        "error": errors(xs, Q, x0, solution),
        "given_error": errors(xs, case.Q, case.x0, given),
        "true_gradient": [length(r) / first for r in trues],
        "recursive_gradient": [length(g) / first for g in gs],
        "gradient_gap": [length(minus(r, g)) / first for r, g in zip(trues, gs, strict=True)],
        "backward_error": [
            length(r) / (norm * length(x) + length(b)) for r, x in zip(trues, xs, strict=True)
        ],
        "alpha_disagreement": [
            spread((dot(g, z), dot(d, Qd)), (-dot(g, d), dot(d, Qd))) for g, z, d, Qd in steps
        ],
        "beta_disagreement": [*(beta_spread(*pair) for pair in pairwise(steps)), None],
        "conjugacy_loss": losses(ds, Qds),
        "orthogonality_loss": losses(gs, zs),
        "distance": [
            length(minus(x, at)) / length(minus(x0, solution))
            for x, at in zip(xs, exact, strict=False)
        ],
        "exact_error": errors(exact, Q, x0, solution),
        "eigenvalues": values,
        "condition_number": [values[-1] / values[0]],
    }


def disagreements(case):
    """The worst relative error of each measure that a study gives.

    A value far below round-off is judged against a hundredth of that, or against 1e-18.
    """
    problem, numbers = cgref.Problem(case.Q, case.b, case.x0), arithmetic_named(case.arithmetic)
    how = {"preconditioner": case.preconditioner, "steps": len(case.b) + 2}
    (run,) = cgref.study(problem, case.arithmetic, case.variant, light=case.light, **how).runs
    if not run.steps:
        return {}
    given = system_of(problem, read_preconditioner(case.preconditioner))
    trace = cgref.solve(problem, case.arithmetic, variant=case.variant, **how)
    rows = rows_of(list(trace)[: run.steps + 1])
    small = min(1e-18, run.unit_roundoff / 100)
    worst = {}
    for name, rights in expected(case, holding(given, numbers).system or given, rows).items():
        if (found := getattr(run, name)) is None:
            continue
        found = [found] if name == "condition_number" else found
        floor = 0 if name == "eigenvalues" else small
        pairs = zip(found, rights, strict=name != "exact_error")
        worst[name] = max(apart(value, right, floor) for value, right in pairs)
    return worst


def apart(value, right, floor):
    if value is None or right is None:
        return 0 if value is None and (right is None or right > 1e308) else 1
    return float(abs(value - min(right, 1.7976931348623157e308)) / (right + floor))
