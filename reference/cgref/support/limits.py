"""The sizes past which input is refused, before any memory is spent on it."""

from numbers import Integral

from cgref.support.errors import InputError, quoted

DIMENSION = 10_000_000
ENTRIES = 100_000_000
DIGITS = 100_000  # of one number in a problem
EXPONENT = 5_000  # decimal; covers the range of float128
BITS = 1_000_000
VECTOR_BITS = 1_000_000_000
STEPS = 100_000_000
DIRECTIONS = 1_000  # the dimension, for a method that keeps n directions or a formula
FORMULA_LENGTH = 100_000
FORMULA_DEPTH = 40
FORMULA_WEIGHT = 20_000  # about its degree, or the digits of its numbers, once multiplied out
SYMBOLIC_DIMENSION = 20
SYMBOLIC_DEGREE = 100
SYMBOLIC_STEPS = 200
SYMBOLIC_TERMS = 3_000
STUDY_BITS = 1_024
STUDY_RUNS = 10_000
SEARCHED_BITS = 4_096
STEPS_PER_CALL = 32
STUDY_STEPS = 20_000
STUDY_ENTRIES = 30_000_000  # n × steps
STUDY_FLOATS = 120_000_000  # the same for runs of up to 53 bits, which keep 16 bytes of each
FILE_BYTES = 512 * 2**20  # of text, after decompression
INVERTED_DIMENSION = 200  # of an M⁻¹, where M is needed exactly
OPERATOR_DIMENSION = 5_000  # of a matrix-free Q that must be read column by column


def require_within(what: str, value: int, limit: int, remedy: str = "use a smaller one") -> None:
    """Refuse `value` if it is past `limit`."""
    if value > limit:
        shown = f"{value:,}" if value < 10**30 else "more than 10^30"
        raise InputError(f"{what} is {shown}, past the limit of {limit:,}; {remedy}")


def count(what: str, value: object, least: int, limit: int) -> int:
    """`value`, a whole number or the text of one, checked to lie in [least, limit]."""
    if isinstance(value, str) and value.isascii() and value.strip().isdigit():
        value = int(value.strip().lstrip("0")[:40] or "0")
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} is {quoted(value)}; give a whole number, {least} or more")
    require_within(what, int(value), limit)
    return int(value)
