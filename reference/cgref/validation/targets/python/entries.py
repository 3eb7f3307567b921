"""The ways into a Python solver, and the parameters of each. Nothing is called here."""

import inspect
import numbers
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

from cgref.validation.targets.python import bytecode
from cgref.validation.targets.python.forms import Library
from cgref.validation.targets.python.importing import Member

_KEYWORDS = "maxiter", "max_iter", "maxit", "nsteps", "niter", "rtol", "tol", "x0"
_COMPLEX_NAMES = {"complex", "complex64", "complex128", "iscomplexobj"}
_SAYS_COMPLEX = re.compile(r"\bhermitian\b|\bor complex\b|\bcomplex.(valued|matri|system|input)")
_SIGNS_OF_ARRAYS = {"dot", "np", "numpy", "shape", "T", "matvec"}
_FLATTENING = {"vdot", "ravel", "flatten"}
_SAYS_COLUMNS = re.compile(r"(?i)right.hand.sides|(multiple|several) (rhs|right)|\bcolumns\b|batch")
_ARRAY_LIBRARIES = Library.LINEAX, Library.ODL, Library.TORCH, Library.JAX
ADAPTER = "adapter"  # the name of the function in a template
SAYS_CG = re.compile(r"(?i:conj.*grad|grad.*conj)|(^|_)p?cg|CG")
# Of the method that solves, likeliest first.
_METHODS = (
    SAYS_CG,
    "solve",
    "run|__call__|forward|__iter__|compute|fit|minimi|optimi|apply|exec",
    "step|update|iterat|next|advance",
)
_PREPARES = re.compile(
    r"set_?(up|op|mat|a$|system|problem)|init(?!__)|compute|factor|prepare|start"
)


class Stage(Enum):
    """When a parameter is set."""

    CONSTRUCTOR = auto()
    ATTRIBUTE = auto()
    SETUP = auto()
    CALL = auto()


class Construction(Enum):
    """How the instance of a class is made."""

    CALLED = auto()
    SKIPPED = auto()  # the attributes that are needed are set instead


@dataclass(frozen=True)
class Parameter:
    """Something that a caller can set."""

    name: str
    stage: Stage = Stage.CALL
    required: bool = True
    positional: bool = False  # whether it is passed by its place
    positional_only: bool = False
    default: Any = None  # a number, a text or None; anything else stands as ...
    annotation: str = ""
    guessed: bool = False  # it may not exist: **kwargs would take it
    is_spare: bool = False  # a template offered it, and the adapter has no use for it


@dataclass(frozen=True)
class Entry:
    """A function; or a class, and what is called on an instance."""

    name: str
    parameters: tuple[Parameter, ...]
    libraries: tuple[Library, ...]  # whose arrays it may want, likeliest first
    means_complex: bool
    constructor: Construction | None = None  # None for a function
    setup: str | None = None
    method: str | None = None
    evident: bool = True  # whether this is plainly what the user meant
    means_columns: bool | None = None  # whether a 2-D b is several; None if it gives no sign
    own_methods: tuple[str, ...] = ()  # that the solving method uses, and one of which may be Q


def uncompiled(function: Any) -> Any:
    """The Python behind a function that numba compiles, which can be watched."""
    return getattr(function, "py_func", function)


def entries_of(target: Any) -> list[Entry]:
    """Each way to call `target`, likeliest first."""
    if isinstance(target, Member):
        return list(_of_method(target.owner, target.name, evident=True))
    if not inspect.isclass(target):
        function = uncompiled(target)
        return [_entry(target, function, _with_spares(function, _parameters(function, Stage.CALL)))]
    methods = _methods(target)
    named = [n for pattern in _METHODS for n in methods if re.search(pattern, n)]
    looping = [name for name, code in methods.items() if bytecode.loops_of(code.__code__)]
    ways = [
        entry
        for name in dict.fromkeys(named + looping)
        for entry in _of_method(target, name, evident=name in named[:1])
    ]
    alone = _entry(target, target.__init__, _parameters(target, Stage.CONSTRUCTOR))
    ways.append(replace(alone, constructor=Construction.CALLED, evident=not ways))
    skipped = Construction.SKIPPED
    return sorted(ways, key=lambda entry: (not entry.evident, entry.constructor is skipped))


def _with_spares(function: Any, parameters: tuple[Parameter, ...]) -> tuple[Parameter, ...]:
    """A solver that ignores its x0 is at fault. An adapter that does has only kept its heading."""
    if not inspect.isfunction(function) or function.__name__ != ADAPTER:
        return parameters
    read = bytecode.names_read(function.__code__)
    return tuple(replace(p, is_spare=not p.guessed and p.name not in read) for p in parameters)


def _methods(owner: type) -> dict[str, Any]:
    """Those of the class and of its bases from the same package: not all of torch's Module."""
    package = owner.__module__.partition(".")[0]
    bases = (c for c in owner.__mro__ if c.__module__.partition(".")[0] == package)
    members = {name: getattr(owner, name, None) for c in bases for name in vars(c)}
    found = {name: inspect.unwrap(m) for name, m in members.items() if callable(m)}
    public_first = sorted(found, key=lambda name: name.startswith("_") and name[-1] != "_")
    return {n: found[n] for n in public_first if hasattr(found[n], "__code__") and n != "__init__"}


def _of_method(owner: type, name: str, evident: bool) -> Iterator[Entry]:
    def own(method: str, stage: Stage) -> tuple[Parameter, ...]:
        unbound = not isinstance(inspect.getattr_static(owner, method), staticmethod | classmethod)
        return _parameters(getattr(owner, method), stage, skip=int(unbound))

    method = getattr(owner, name)
    made, taken = _parameters(owner, Stage.CONSTRUCTOR), own(name, Stage.CALL)
    code = getattr(inspect.unwrap(method), "__code__", None)
    read = bytecode.attributes_needed(code) if code else []
    plain = replace(
        _entry(owner, method, ()),
        constructor=Construction.CALLED,
        method=name,
        evident=evident,
        own_methods=tuple(n for n in read if callable(getattr(owner, n, None))),
    )
    if all(p.name != "state" or not p.required for p in taken):  # which a set-up method makes
        yield replace(plain, parameters=made + taken)
    for setup in (n for n in _methods(owner) if n != name and _PREPARES.match(n)):
        yield replace(plain, parameters=made + own(setup, Stage.SETUP) + taken, setup=setup)
    # A constructor may build much that the solver does not need, such as a network.
    needed = (Parameter(n, Stage.ATTRIBUTE) for n in read if not hasattr(owner, n))
    yield replace(plain, parameters=(*needed, *taken), constructor=Construction.SKIPPED)


def _entry(target: Any, function: Any, parameters: tuple[Parameter, ...]) -> Entry:
    name = getattr(target, "__name__", "")
    function = inspect.unwrap(getattr(function, "func", function))
    return Entry(
        name if name.isidentifier() else "solver",
        parameters,
        _libraries(function),
        _means_complex(function),
        means_columns=_means_columns(function),
    )


def _parameters(function: Any, stage: Stage, skip: int = 0) -> tuple[Parameter, ...]:
    try:
        listed = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # compiled code need not tell
        listed = list(inspect.signature(lambda *_, **__: None).parameters.values())
    kinds = {p.kind for p in listed}
    named = [p for p in listed if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)][skip:]
    found = [_parameter(p, stage, place) for place, p in enumerate(named)]
    if stage is not Stage.CALL and not named:
        return ()
    if not named and inspect.Parameter.VAR_POSITIONAL in kinds:  # a decorator's wrapper
        found = [Parameter(f"argument {k}", stage, positional=True) for k in (1, 2)]
    if inspect.Parameter.VAR_KEYWORD in kinds:
        constants = getattr(getattr(function, "__code__", None), "co_consts", ())
        words = {c: 0 for c in (*constants, *_KEYWORDS) if isinstance(c, str) and c.isidentifier()}
        unlisted = (word for word in words if word not in {p.name for p in listed})
        found += [Parameter(word, stage, required=False, guessed=True) for word in unlisted]
    return tuple(found)


def _parameter(p: inspect.Parameter, stage: Stage, place: int) -> Parameter:
    required = p.default is p.empty or p.kind == p.POSITIONAL_ONLY
    leading = place < 2 and required and p.kind != p.KEYWORD_ONLY
    default = None if p.default is p.empty else p.default
    return Parameter(
        p.name,
        stage,
        required,
        positional=leading or p.kind == p.POSITIONAL_ONLY,
        positional_only=p.kind == p.POSITIONAL_ONLY,
        default=default if isinstance(default, numbers.Real | str | None) else ...,
        annotation="" if p.annotation is p.empty else str(p.annotation),
    )


def _libraries(function: Any) -> tuple[Library, ...]:
    """Those that its module uses come first. No other is tried whose arrays cannot be changed."""
    scope = getattr(function, "__globals__", {})
    homes = [v.__name__ if inspect.ismodule(v) else type(v).__module__ for v in scope.values()]
    homes += [getattr(function, "__module__", None) or ""]
    used = {str(home).partition(".")[0] for home in homes}
    libraries = [library for library in _ARRAY_LIBRARIES if library.value in used]
    libraries.append(Library.LISTS if _indexes_by_hand(function) else Library.NUMPY)
    if "torch" in sys.modules:
        libraries.append(Library.TORCH)
    return tuple(dict.fromkeys([*libraries, Library.NUMPY, Library.LISTS]))


def _indexes_by_hand(function: Any) -> bool:
    """Whether it shows no sign of arrays. A list is copied by `[:]`, where an array is not."""
    if (code := getattr(function, "__code__", None)) is None or bytecode.multiplies_matrices(code):
        return False
    names = bytecode.names_read(code)
    return "len" in names and not names & _SIGNS_OF_ARRAYS


def _means_complex(function: Any) -> bool:
    """Whether its author says that it takes complex input: by naming that type, or in words."""
    code = getattr(function, "__code__", None)
    in_code = code is not None and bool(_COMPLEX_NAMES & set(code.co_names))
    words = (inspect.getdoc(function) or "").lower()
    denied = re.search(r"\b(no[nt]?|only|unsupported)\b", words)
    return in_code or bool(_SAYS_COMPLEX.search(words) and not denied)


def _means_columns(function: Any) -> bool | None:
    """Whether it offers several right-hand sides, or takes a b of any shape for one vector."""
    code = getattr(function, "__code__", None)
    names = set(code.co_names) if code else set()
    if _SAYS_COLUMNS.search(inspect.getdoc(function) or ""):
        return True
    return False if names & _FLATTENING and "ndim" not in names else None
