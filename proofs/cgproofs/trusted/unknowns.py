"""What a proof does not follow: counters, roots, floats, and which way a condition goes."""

import traceback
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from functools import partialmethod
from numbers import Real
from operator import eq, gt, le, ne
from typing import Any, NoReturn, TypeVar

from cgproofs.kernel.terms import SCALAR, Refused, Term, require
from cgproofs.trusted.syntax import Family, Sequence, subterms
from cgproofs.trusted.tracing import Traced, Tracer
from cgref.methods.values import Value, is_vector

T = TypeVar("T")

MOST_WAYS = 2_000  # through one call; each condition can double them
_MARK = "?"  # begins the name of an unknown, as it begins no field's


@dataclass(frozen=True, slots=True, eq=False)
class Unknown(Value):
    """What may be a plain Python number, such as a counter. It may be true or false.

    Beside a scalar or vector of the run it is taken exactly, as the term that it holds. Python's
    own arithmetic may round, so nothing is known of the result. Of a counter one thing is known:
    it is an int, and no less than `least`. So `k == 0` is false after the first step.
    """

    least: int | None = None

    def _any(self, other: object = 0) -> Any:
        require(isinstance(other, Value | Real), f"a counter meets a {type(other).__name__}")
        if type(other) is Value:
            return NotImplemented
        return unknown_from(self, cause_in(self.held.term) or "arithmetic on plain numbers")

    def _plus(self, other: object) -> Any:
        if self.least is not None and type(other) is int and other >= 0:
            return Unknown(self.held, least=self.least + other)
        return self._any(other)

    def _against(self, holds: Callable[[int, int], bool], other: object) -> Any:
        if self.least is not None and type(other) is int and other < self.least:
            return holds(self.least, other)
        return self._any(other)

    __add__ = __radd__ = _plus
    __sub__ = __rsub__ = __mul__ = __rmul__ = __pow__ = __rpow__ = __neg__ = __abs__ = _any
    __truediv__ = __rtruediv__ = __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = _any
    __and__ = __rand__ = __or__ = __ror__ = _any
    __eq__, __ne__ = partialmethod(_against, eq), partialmethod(_against, ne)
    __gt__, __le__ = partialmethod(_against, gt), partialmethod(_against, le)

    def __ge__(self, other: object) -> Any:
        return self > other - 1 if type(other) is int else self._any(other)

    def __lt__(self, other: object) -> Any:
        return self <= other - 1 if type(other) is int else self._any(other)

    def __bool__(self) -> bool:
        return (self.least is not None and self.least > 0) or bool(self.held.tracer.decide())

    def __float__(self) -> NoReturn:
        raise Refused("it needs the value of a number that a proof does not follow")


@dataclass(frozen=True)
class Way(Tracer):
    """One call of a user's function, in which the first conditions go as `planned`."""

    files: Container[str] = ()
    planned: tuple[bool, ...] = ()
    taken: list[bool] = field(default_factory=list)
    lines: set[int] = field(default_factory=set)  # of the conditions
    causes: list[str] = field(default_factory=list)  # of the unknowns

    def unknown(self, cause: str, sort: str = SCALAR, least: int | None = None) -> Value:
        """A value that no formula gives, because of `cause`."""
        self.causes.append(cause)
        held = Traced(Sequence(_MARK + cause, sort)(), self)
        return Unknown(held, least=least) if sort == SCALAR else Value(held)

    def beyond_arithmetic(self, cause: str) -> Value:
        """A root, or a scalar that is to be compared, is unknown."""
        return self.unknown(cause)

    def decide(self) -> bool:
        """The answer to the next condition: as planned, and after that False."""
        stack = traceback.walk_stack(None)
        self.lines.add(next(n for frame, n in stack if frame.f_code.co_filename in self.files))
        place = len(self.taken)
        self.taken.append(place < len(self.planned) and self.planned[place])
        return self.taken[-1]


def every_way(
    call: Callable[[Way], T], precondition: Family, files: Container[str]
) -> Iterator[tuple[Way, T]]:
    """The result of `call` for each way in which its conditions can go."""
    plans: list[tuple[bool, ...]] = [()]
    for count, planned in enumerate(plans):  # the list grows
        require(count < MOST_WAYS, f"its conditions can go over {MOST_WAYS:,} ways")
        way = Way(precondition, files=files, planned=planned)
        yield way, call(way)
        plans += [(*way.taken[:place], True) for place in range(len(planned), len(way.taken))]


def unknown_from(scalar: Value, cause: str) -> Value:
    """What the operation `cause` makes of a scalar."""
    require(not is_vector(scalar.held), f"{cause} takes no vector")
    result: Value = scalar.held.tracer.unknown(cause)
    return result


def cause_in(term: Term) -> str | None:
    """Why `term` is unknown, or None if it is a formula."""
    labels = (part.label for part in subterms(term) if part.op == "symbol")
    return next((label.removeprefix(_MARK) for label in labels if label.startswith(_MARK)), None)
