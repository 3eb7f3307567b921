"""Every name that a provable variant can use, and the running of its file among those alone."""

import builtins
import dataclasses
import math
import sys
import typing
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial, wraps
from numbers import Real
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from cgproofs.kernel.terms import require
from cgproofs.trusted.subset import guarded
from cgproofs.trusted.unknowns import unknown_from
from cgref.arithmetic.space import Scalar, Space, Vector
from cgref.methods import cg
from cgref.methods.own import Code
from cgref.methods.state import State
from cgref.methods.values import Value


def _within(allowed: bool, what: str) -> None:
    require(allowed, f"{what} is outside the subset of Python that can be proved")


def _numeric(function: Code) -> Code:
    """`function` of plain numbers. Of a scalar of the run, its value is unknown."""

    @wraps(function, updated=())
    def call(*arguments: Any, **options: Any) -> Any:
        given = (*arguments, *options.values())
        simple = all(isinstance(argument, Value | Real | str) for argument in given)
        _within(simple, f"`{function.__name__}` of anything but numbers")  # numpy's can write
        scalars = [argument for argument in arguments if isinstance(argument, Value)]
        if scalars:
            return unknown_from(scalars[0], f"`{function.__name__}`")
        return function(*arguments, **options)

    return call


def _of_a_state(function: Code) -> Code:
    def call(s: object, /, **changes: object) -> Any:
        _within(isinstance(s, State), f"`{function.__name__}` of anything but a state")
        return function(s, **changes)

    return call


def _number(value: object) -> object:
    _within(isinstance(value, Value | Real), f"changing or formatting a {type(value).__name__}")
    return value


def _of_numbers(members: set[object] | frozenset[object]) -> object:
    """Other sets have no fixed order."""
    _within(all(isinstance(member, Real) for member in members), "a set of anything but numbers")
    return members


def _is_in(member: object, collection: Any) -> object:
    listed = isinstance(collection, tuple | list | set | frozenset | dict | range | np.ndarray)
    if listed and isinstance(member, Value):
        return unknown_from(member, "`in`")
    return member in collection


def _finfo(kind: Any) -> SimpleNamespace:
    return SimpleNamespace(eps=np.finfo(getattr(kind, "__wrapped__", kind)).eps)


_PLAIN = (abs, all, any, bool, dict, len, list, max, min, object, range, sum, tuple)
_BUILT_IN: dict[str, object] = {
    **{function.__name__: function for function in _PLAIN},
    **{function.__name__: _numeric(function) for function in (float, int, round)},
    "vars": _of_a_state(vars),
    "set": lambda *members: _of_numbers(set(*members)),
    "frozenset": lambda *members: _of_numbers(frozenset(*members)),
    "<refuse>": lambda what: _within(False, what),
    "<number>": _number,
    "<set>": _of_numbers,
    "<in>": _is_in,
}
_OF_BOTH = ("sqrt", "exp", "log", "log2", "log10", "floor", "ceil", "isfinite", "isnan", "isclose")
_MODULES: dict[str, dict[str, object]] = {
    "cgref": {"State": State, "Space": Space},
    "cgref.arithmetic.space": {"Space": Space, "Scalar": Scalar, "Vector": Vector},
    "cgref.methods": {"cg": SimpleNamespace(start=cg.start, step=cg.step)},
    "cgref.methods.state": {"State": State},
    "dataclasses": {
        "field": dataclasses.field,
        "replace": _of_a_state(dataclasses.replace),
    },
    "fractions": {"Fraction": Fraction},
    "math": {"inf": math.inf, **{name: _numeric(getattr(math, name)) for name in _OF_BOTH}},
    "numpy": {
        **{name: getattr(np, name) for name in ("arange", "float16", "float32", "float64", "inf")},
        **{name: _numeric(getattr(np, name)) for name in _OF_BOTH},
        "finfo": _finfo,
    },
    "typing": {"Any": typing.Any, "Optional": typing.Optional},
}


class Program:
    """A variant's file, and the files beside it that it imports."""

    def __init__(self, path: str, source: bytes) -> None:
        self.files: set[str] = set()
        self._path, self._source = path, source
        self._classes: set[type] = set()
        self._loading = 0  # how many files are being loaded

    def loaded(self) -> SimpleNamespace:
        """What the variant's file defines."""
        return self._module(self._path, self._source)

    def _module(self, path: str, source: bytes) -> SimpleNamespace:
        self.files.add(path)
        iterators = {kind.__name__: self._making(kind) for kind in (enumerate, reversed, zip)}
        own = {"__import__": self._imported, "__build_class__": self._class}
        guards = {"<attribute>": self._attribute, "<iterator>": self._making(iter)}
        names = {"__name__": "_checked", "__builtins__": _BUILT_IN | iterators | own | guards}
        tree = guarded(source)
        self._loading += 1
        exec(compile(tree, path, "exec", dont_inherit=True), names)
        self._loading -= 1
        return SimpleNamespace(**names)

    def _imported(self, name: str, _g: object, _l: object, wanted: Sequence[str], up: int) -> Any:
        _within(not up and bool(wanted or "." not in name), f"this import of {name}")
        if name in _MODULES:
            own = {"dataclass": self._dataclass} if name == "dataclasses" else {}
            module = SimpleNamespace(**_MODULES[name], **own)
        else:
            path = str(Path(self._path).with_name(f"{name}.py"))
            really = getattr(sys.modules.get(name), "__file__", None)
            _within(path == really and self._loading > 0, f"the module {name}")
            module = self._module(path, Path(path).read_bytes())
        for member in wanted or ():
            _within(hasattr(module, member), f"`{name}.{member}`")
        return module

    def _class(self, body: Callable[[], None], name: str, *bases: type, **options: object) -> type:
        plain = not options and all(b is object or issubclass(b, State) for b in bases)
        _within(plain, "a base class other than State")
        made: type = builtins.__build_class__(body, name, *bases)
        self._classes.add(made)
        return made

    def _dataclass(self, kind: type | None = None, /, **options: Any) -> object:
        """It changes the class that it is given."""
        if kind is None:
            return partial(self._dataclass, **options)
        _within(self._loading > 0 and kind in self._classes, "this use of `dataclass`")
        return dataclasses.dataclass(kind, **options)

    def _attribute(self, owner: object, name: str) -> object:
        kind = owner if isinstance(owner, type) else type(owner)
        readable = kind in self._classes or isinstance(owner, State | Space | SimpleNamespace)
        readable |= type(owner) is dict and name in ("get", "items", "keys", "values")
        _within(readable and hasattr(owner, name), f"`.{name}`")
        return getattr(owner, name)

    def _making(self, iterator: Code) -> Code:
        """An iterator changes as it is read, so none may outlast a call of `start` or `step`."""

        def call(*arguments: object, **options: object) -> object:
            _within(not self._loading, "an iterator outside start and step")
            return iterator(*arguments, **options)

        return call
