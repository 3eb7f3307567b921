"""A user's own variant, from a file or an object, as a `Method`."""

import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from cgref.arithmetic.base import Held
from cgref.arithmetic.space import Space
from cgref.methods import cg
from cgref.methods.method import Method
from cgref.methods.state import State
from cgref.methods.values import Value, constant, is_vector
from cgref.support import limits
from cgref.support.errors import InputError, printable, quoted

CORE = tuple(field.name for field in fields(State))
_VECTORS = ("x", "g", "z", "d", "Qd")

Code = Callable[..., Any]  # a user's, which may take and return anything


def is_own(variant: object) -> bool:
    """Whether `variant` is code, or the path of some, rather than a name."""
    return not isinstance(variant, str) or variant.endswith(".py")


@dataclass(frozen=True)
class Own:
    """A user's functions. `holds` may say what the extra fields of the state hold."""

    name: str
    start: Code
    step: Code
    holds: Code | None
    steps_per_call: int
    file: tuple[str, bytes] | None  # its path and source, unless it came as an object

    def method(self) -> Method:
        """The variant as the engines take it."""
        return Method(self.name, self._start, self._step, steps_per_call=self.steps_per_call)

    def reloaded(self) -> "Own":
        """The variant as its file first defines it, whatever its runs have changed since."""
        if self.file is None:
            return self
        module = _module.__wrapped__(self.name, *self.file)
        return replace(self, start=getattr(module, "start", None) or cg.start, step=module.step)

    def _start(self, space: Space, x: Held) -> State:
        with blamed(self.name, self.start):
            return lowered(self.start(lifted_space(space), Value(x)), "start", x)

    def _step(self, space: Space, s: State) -> State:
        with blamed(self.name, self.step):
            return lowered(self.step(lifted_space(space), lifted(s)), "step", s.x)


def own_variant(source: object) -> Own:
    """The variant in a file, a module, or anything else that has a `step`."""
    file = None
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        try:
            text = Path(name).read_bytes()
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"cannot read {quoted(name)}: {cause}; check the path") from None
        file = os.path.abspath(name), text
        source = _module(name, *file)
    else:
        called = getattr(source, "name", None) or getattr(source, "__name__", type(source).__name__)
        name = f"own {called}"  # never to be taken for one of ours
    name = " ".join(printable(name).split())
    start, step, holds = (getattr(source, part, None) for part in ("start", "step", "holds"))
    if not callable(step):
        raise InputError(f"the variant {quoted(name)} has no step; define step(space, s) in it")
    stride = limits.count(
        f"steps_per_call in {name}", getattr(source, "steps_per_call", 1), 1, limits.STEPS_PER_CALL
    )
    return Own(name, start or cg.start, step, holds, stride, file)


@lru_cache(maxsize=32)
def _module(name: str, path: str, text: bytes) -> ModuleType:
    module = ModuleType("_cgref_variant")
    module.__file__ = path
    # Dataclasses look for their module. Afterwards it is unlisted, so it is pickled by value.
    sys.modules[module.__name__], folder = module, os.path.dirname(path)
    sys.path.append(folder)
    try:
        with blamed(name, path):
            exec(compile(text, path, "exec", dont_inherit=True), vars(module))
    finally:
        sys.modules.pop(module.__name__, None)
        sys.path.remove(folder)
    return module


@contextmanager
def blamed(name: str, code: Code | str) -> Iterator[None]:
    """Turn an error in a user's function, or file, into one line that says where it is."""
    try:
        yield
    except (Exception, SystemExit) as error:
        # A step that divides by zero is a breakdown, which the engines report as a result.
        if isinstance(error, InputError | MemoryError):
            raise
        said = error.msg if isinstance(error, SyntaxError) else str(error)
        said = " ".join(printable(said).replace("'Value' object", "a scalar or vector").split())
        message = f"{name}{place(error, code)}: {type(error).__name__}: {said[:200]}"
        kind = DividesByZero if isinstance(error, ZeroDivisionError) else InputError
        raise kind(f"{message}; correct the variant") from error


class DividesByZero(InputError, ZeroDivisionError):
    """A breakdown to an engine that can report one, and one line anywhere else."""


def place(error: BaseException, code: Code | str) -> str:
    """', line N' of the file that holds `code`, if the error came through it."""
    file = getattr(getattr(code, "__code__", None), "co_filename", code)
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    if isinstance(error, SyntaxError) and error.filename == file:
        lines.append(error.lineno)
    return f", line {lines[-1]}" if lines else ""


def lifted_space(space: Space) -> Space:
    """`space`, on Values."""

    def lift(name: str) -> Code:
        def apply(*vectors: object) -> Value:
            given = [v for v in vectors if isinstance(v, Value) and is_vector(v.held)]
            if not len(given) == len(vectors) == 1 + (name == "dot"):
                raise TypeError(
                    f"space.{name} takes {'two vectors' if name == 'dot' else 'a vector'}"
                )
            held = getattr(space, name)(*(v.held for v in given))
            return Value(held, any(v.rough for v in given))

        return apply

    b: Held = Value(space.b)
    return Space(b, lift("Q"), lift("precondition"), lift("dot"))


def changed(s: State, values: dict[str, Held]) -> State:
    """A copy of `s` with other values. A user's constructor is not run again."""
    result = copy(s)
    vars(result).update(values)
    return result


def lifted(s: State) -> State:
    """An engine's state as a user's code takes it. The extra fields never left that form."""
    return changed(s, {n: Value(v) for n in CORE if (v := getattr(s, n)) is not None})


def lowered(s: object, function: str, like: Held) -> State:
    """What a user's `function` returned, checked, as the engines take it."""
    if not isinstance(s, State):
        raise TypeError(f"{function} must return a cgref.State, not {type(s).__name__}")
    values = {}
    for name in CORE:
        value, vector = getattr(s, name), name in _VECTORS
        if value is None and function == "start" and name in ("alpha", "beta"):
            continue
        if value is not None and not isinstance(value, Value):
            value = Value(constant(value, like))
        if value is None or is_vector(value.held) != vector:
            raise TypeError(f"{function} must set {name} to a {'vector' if vector else 'scalar'}")
        if value.rough:
            raise ValueError(f"{name} depends on an irrational root, which exact cannot hold")
        values[name] = value.held
    return changed(s, values)
