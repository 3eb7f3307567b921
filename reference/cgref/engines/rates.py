"""The one model of time: seconds from counts of operations and the bits of their numbers.

The rates are those of a current core. No clock is read, so a problem always gets the same choice.
"""

import math

from cgref.arithmetic.base import Arithmetic
from cgref.arithmetic.multiprecision import Multiprecision
from cgref.arithmetic.native import Native
from cgref.problems.matrix import Matrix

# Seconds for numbers that are each an object.
_OBJECT = 2e-7  # to make the result of any operation
_WORD = 1.6e-9  # for each word of a sum, or of a product with a short number
_PRODUCT = ((2.4e-9, 1.72), (2.6e-8, 1.3))  # c·words^p: GMP's short and long methods
# Seconds for a call, and for an entry, of an operation on an array of floats.
_NATIVE = (4e-6, 4e-9)
_EMULATED = (2e-5, 3e-8)
_BLAS = 4e-11  # for a term of a product of matrices

# Operations, counted as products and additions.
_GCD = 50  # products, less their objects
_INTEGER_PRODUCTS = 4.5  # for each entry, in a step of the fraction-free engine
LANCZOS = (4, 6)  # for each entry, in a step of that enclosure
BALLS = (5, 35)  # and in a step on balls, whose radii and tests count as additions
_MEAN_WIDTH = 0.6  # of an enclosure's first precision, which runs down as it goes
_VECTOR_OPERATIONS = 10  # in a step of CG, besides the product with Q


def seconds(products: float, additions: float, bits: float) -> float:
    """For operations on numbers of `bits` bits. A product with a short number is an addition."""
    words = bits / 64
    product = min(rate * math.pow(words, power) for rate, power in _PRODUCT)
    return products * (_OBJECT + product) + additions * (_OBJECT + _WORD * words)


def on_integers(Q: Matrix, bits: float) -> float:
    """For a step of the fraction-free engine."""
    return seconds(_INTEGER_PRODUCTS * Q.n, 2 * len(Q.rows), bits)


def on_fractions(Q: Matrix, bits: float) -> float:
    """For a step on fractions, where every sum and product takes a gcd."""
    gcd = _GCD * (seconds(1, 0, bits) - _OBJECT)
    return (5 * Q.n + len(Q.rows)) * (gcd + seconds(0, 5, 0))


def enclosing(Q: Matrix, counts: tuple[int, int], precision: float, steps: float) -> float:
    """For `steps` steps from `precision`, where `counts` is LANCZOS or BALLS."""
    products, additions = (count * Q.n for count in counts)
    return steps * seconds(products, additions + len(Q.rows), _MEAN_WIDTH * precision)


def on_vector(n: float, numbers: Arithmetic) -> float:
    """For an operation on a vector, in an arithmetic that rounds."""
    if is_boxed(numbers):
        return _NATIVE[0] + seconds(n / 2, n, numbers.bits or 0)
    call, entry = _NATIVE if isinstance(numbers, Native) else _EMULATED
    return call + entry * n


def rounded_step(Q: Matrix, numbers: Arithmetic) -> float:
    """For a step of CG in an arithmetic that rounds."""
    return (_VECTOR_OPERATIONS + len(Q.rows) / Q.n) * on_vector(Q.n, numbers)


def all_pairs(vectors: float, n: int) -> float:
    """For the inner products of this many vectors of floats with each other."""
    return _BLAS * n * vectors**2


def is_boxed(numbers: Arithmetic) -> bool:
    """Whether each entry of a vector is an object of its own."""
    wide = numbers.bits is None or numbers.bits > 53 or numbers.name.startswith("decimal")
    return isinstance(numbers, Multiprecision) or (wide and not isinstance(numbers, Native))
