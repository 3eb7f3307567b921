"""Planes of digits, against Python's integers and fractions."""

import random
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq, mpz

import cgref
from cgref.engines import planes
from cgref.engines.pencil import Pencil, following
from cgref.engines.planes import Planes
from cgref.problems.matrix import objects
from cgref.problems.problem import system_of
from cgref.problems.scalars import wide

N = 7


def integers(draw, bits, count=N):
    """Some are all ones, which give the longest carries."""
    sizes = (draw.choice([0, 2**bits - 1, draw.getrandbits(bits)]) for _ in range(count))
    return np.array([draw.choice([-1, 1]) * size for size in sizes], object)


def held(values, exponent=0):
    return Planes.of(objects(map(mpz, values)), exponent)


def value(v):
    assert abs(v.digits).max() <= 2**16
    places = enumerate(v.digits.astype(int).astype(object), v.low)
    return sum(plane * Fraction(2**16) ** place for place, plane in places)


@pytest.mark.parametrize("seed", range(30))
def test_each_operation_is_exact_or_within_its_bound(seed):
    draw = random.Random(seed)
    a, b = (integers(draw, draw.choice([1, 15, 16, 17, 200, 1200])) for _ in range(2))
    (c,), exponent, low = integers(draw, 100, 1), draw.randint(-70, 70), draw.randint(-9, 20)
    u, v, scaled = held(a), held(b), a * Fraction(2) ** exponent
    assert u.dot(v) == a @ b
    assert all(value(held(a, exponent).minus(v)) == scaled - b)
    terms = [(held([c], exponent), u), (held([-3]), v), (planes.ONE, u)]
    error = value(planes.combination(terms, low)) - (c * scaled - 3 * b + a)
    assert max(abs(error)) <= planes.dropped(terms) * Fraction(2**16) ** low
    with wide(1300):
        assert [mpq(x) for x in held(a, exponent).wide()] == list(scaled)
    high, rest, power = u.floats
    pair = np.array([Fraction(x) + Fraction(y) for x, y in zip(high, rest, strict=True)])
    assert max(abs(pair * 2**power - a)) * 2**102 <= max(abs(a))


@pytest.mark.parametrize("seed", range(10))
def test_a_step_of_lanczos_rounds_each_entry_by_less_than_one(seed):
    draw = random.Random(seed)
    root = np.random.default_rng(seed).standard_normal((N, N)) * np.logspace(0, 3, N)
    pencil = Pencil.of(system_of(cgref.Problem(root.T @ root, np.ones(N))))
    Q = np.array([[int(entry) for entry in row] for row in pencil.Q.dense()], object)
    for bits, places in ((300, 0), (700, 5), (40, 9)):
        a, b, c = (integers(draw, bits) for _ in range(3))
        right = Q @ a / Fraction(2**16) ** places
        assert max(abs(value(pencil.times(held(a), places)) - right)) < 1
        p, q = integers(draw, bits, 2)
        found = following(held(a), mpz(p), held(b), mpz(q), held(c), places)
        assert max(abs(value(found) - a + (p * b + q * c) / Fraction(2**16) ** places)) < 1
