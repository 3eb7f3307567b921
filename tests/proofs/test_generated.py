"""Generated variants, right and wrong: what is proved equals CG on runs that take each branch."""

import random
from fractions import Fraction

import pytest

import cgref
from cgproofs import judging

N = 11
LATE = range(7, N - 2)  # past the run from which the prover guesses, and before the solution
FORMULAS = {  # right ones, and wrong ones
    "alpha": (
        ["s.gz / s.dQd", "-dot(s.g, s.d) / dot(s.d, Q(s.d))", "dot(s.g, W(s.g)) / s.dQd"],
        ["dot(s.g, s.g) / s.dQd", "s.gz / dot(s.z, Q(s.z))", "s.gz / s.dQd * (1 / 49 * 49)"],
    ),
    "g": (
        ["s.g + alpha * s.Qd", "Q(x) - space.b", "s.g + Q(x - s.x)"],
        ["space.b - Q(x)", "Q(s.x) - space.b", "s.g - alpha * s.Qd"],
    ),
    "z": (["W(g)", "s.z + alpha * W(s.Qd)"], ["g", "s.z + alpha * s.Qd"]),
    "beta": (
        ["gz / s.gz", "dot(z, g - s.g) / s.gz", "dot(z, s.Qd) / s.dQd", "gz / dot(s.d, g - s.g)"],
        ["0 * gz", "dot(g, g) / s.gz", "-dot(z, s.Qd) / s.dQd", "gz / s.gz * 1.0000001"],
    ),
    "Qd": (["Q(d)", "beta * s.Qd - Q(z)"], ["beta * s.Qd - Q(g)", "-Q(z)"]),
}
GIVEN = {"alpha": "", "g": "alpha, x", "z": "alpha, g", "beta": "g, z, gz", "Qd": "g, z, beta, d"}
# Each holds at step {k} and fails at step 1. The last few are outside the subset.
CONDITIONS = [
    "s.k == {k}",
    "s.k > {k} - 1",
    "(s.k + 1) % ({k} + 1) == 0",
    "s.k in np.arange({k}, 1000, {k})",
    "s.k in [{k}, 500]",
    "not s.left + {k} > 100",
    "s.k and not s.k < {k}",
    "s.odd == bool({k} % 2) and s.k // {k} >= 1",
    "s.total / s.gz > 1 and s.k >= {k}",
    "math.sqrt(dot(s.g, s.g)) < s.most * 2 and math.floor(s.k / {k}) == 1",
    "any(s.k == j for j in range({k}, 12))",
    "isinstance(s.k, int) and s.k == {k}",
    "'%d' % s.k == '{k}'",
    "len(range(s.k)) == {k}",
    "next(iter([s.k])) == {k}",
]
INSIDE = CONDITIONS[:-4]
TEXT = """\
import math
import numpy as np
from dataclasses import dataclass
from cgref import State

@dataclass(frozen=True, kw_only=True)
class S(State):
    k: int = 0
    left: int = 100
    odd: bool = False
    total: object = 0
    most: object = 0.0
{helpers}
def start(space, x):
    g = space.Q(x) - space.b
    d = -space.precondition(g)
    Qd = space.Q(d)
    return S(x=x, g=g, z=-d, d=d, Qd=Qd, gz=-space.dot(g, d), dQd=space.dot(d, Qd))

def step(space, s):
    Q, W, dot = space.Q, space.precondition, space.dot
{alpha}
    x = s.x + alpha * s.d
{g}
{z}
    gz = dot(g, z)
{beta}
    d = beta * s.d - z
{Qd}
    more = dict(k=s.k + 1, left=s.left - 1, odd=not s.odd, total=s.total + s.gz)
    more = more | dict(most=max(s.most, dot(s.g, s.g) ** 0.5))
    return S(x=x, g=g, z=z, d=d, Qd=Qd, gz=gz, dQd=dot(d, Qd), alpha=alpha, beta=beta, **more)
"""


def generated(seed):
    """The text of a variant, whether it is right, and whether it is within the subset."""
    rng = random.Random(seed)
    branching = rng.sample(sorted(FORMULAS), rng.randint(1, 2))
    spoiled = rng.choice(branching) if rng.random() < 0.5 else None
    parts, helpers, inside = {}, [], True
    for name, (right, wrong) in FORMULAS.items():
        usual = rng.choice(right)
        if name not in branching:
            parts[name] = f"    {name} = {usual}"
            continue
        rare, condition = rng.choice(wrong if name == spoiled else right), rng.choice(CONDITIONS)
        inside &= condition in INSIDE
        condition = condition.format(k=rng.choice(LATE))
        arguments = f"space, s, Q, W, dot, {GIVEN[name]}"
        parts[name] = rng.choice(
            [
                f"    {name} = {rare} if {condition} else {usual}",
                f"    {name} = {usual}\n    if {condition}:\n        {name} = {rare}",
                f"    {name} = {name}_of({arguments})",
            ]
        )
        body = f"    if not ({condition}):\n        return {usual}\n    return {rare}\n"
        helpers.append(f"\ndef {name}_of({arguments}):\n{body}")
    return TEXT.format(helpers="".join(helpers), **parts), spoiled is None, inside


def iterates_of_cg(Q, b, M):
    def dot(u, v):
        return sum(p * q for p, q in zip(u, v, strict=True))

    x, r, p, rz = [Fraction(0)] * N, list(map(Fraction, b)), [0] * N, 1
    for _ in range(N):
        z = [entry / m for entry, m in zip(r, M, strict=True)]
        beta, rz = dot(r, z) / rz, dot(r, z)
        p = [u + beta * v for u, v in zip(z, p, strict=True)]
        Qp = [dot(row, p) for row in Q]
        alpha = rz / dot(p, Qp)
        x = [u + alpha * v for u, v in zip(x, p, strict=True)]
        r = [u - alpha * v for u, v in zip(r, Qp, strict=True)]
        yield x


def equals_cg(path, seed):
    rng = random.Random(seed)
    Q = [[(9 + i if i == j else 0) - 3 * (abs(i - j) == 1) for j in range(N)] for i in range(N)]
    b, M = ([rng.randint(1, 5) for _ in range(N)] for _ in range(2))
    diagonal = [[M[i] * (i == j) for j in range(N)] for i in range(N)]
    trace = cgref.solve(cgref.Problem(Q, b), variant=path, preconditioner=diagonal, steps=N)
    found = [[Fraction(int(v.p), int(v.q)) for v in step.x] for step in trace][1:]
    return found == list(iterates_of_cg(Q, b, M))


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(n, marks=pytest.mark.sweep) for n in range(4, 100))]
)
def test_what_is_proved_is_cg(seed, tmp_path, proof_alone):
    text, right, inside = generated(seed)
    (path := tmp_path / "generated.py").write_text(text)
    assert equals_cg(path, seed) == right  # so the run does take the branch
    assert (judging.judge(path).outcome == "proved") == (right and inside)
