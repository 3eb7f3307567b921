"""What a parameter of a solver is given."""

from dataclasses import dataclass
from enum import Enum


class Role(Enum):
    """Something that comes from the problem or the request. The value is its name in a snippet."""

    Q = "A"
    B = "b"
    MINUS_B = "minus_b"
    START = "x0"
    ZEROS = "zeros"  # which stands for a start, until a trial has shown that it is one
    M = "M"
    IDENTITY = "identity"  # and this for a preconditioner
    SOLUTION = "solution"
    STEPS = "steps"
    TOLERANCE = "tolerance"
    SIZE = "n"
    CALLBACK = "callback"
    PREPARED = "prepared"  # what a set-up method returned


@dataclass(frozen=True, eq=False)  # by value, 0 would equal False
class Constant:
    """The same in every call."""

    value: float | str | dict[str, str] | None


Argument = Role | Constant

MATRICES = Role.Q, Role.M, Role.IDENTITY
ZERO, ONE, HUGE, NOTHING = Constant(0), Constant(1), Constant(1e30), Constant(None)
CPU, NO_OPTIONS, OFF = Constant("cpu"), Constant({}), Constant(False)

_INPUTS = {Role.MINUS_B: "b", Role.ZEROS: "x", Role.IDENTITY: "M"}


def input_name(role: Role) -> str:
    """What a report calls the array with this role."""
    return _INPUTS.get(role, role.value)
