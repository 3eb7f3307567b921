"""One call of a Python solver, and everything that came back from it."""

import contextlib
import inspect
import io
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise
from pathlib import Path
from types import TracebackType
from typing import Any

import numpy as np

from cgref.support.errors import printable
from cgref.support.failure import Ending, Failure
from cgref.validation.checks.findings import Validation
from cgref.validation.targets.places import INSTANCE, LAST, RESULT, Origin, Place
from cgref.validation.targets.python import counting, results
from cgref.validation.targets.python.arguments import Call, arrays_for, laid_out, plain_value
from cgref.validation.targets.python.bytecode import is_raise_statement
from cgref.validation.targets.python.counting import Meter, StopSolver
from cgref.validation.targets.python.entries import Construction, Parameter, Stage, uncompiled
from cgref.validation.targets.python.forms import ARRAYS, OPERATORS, Convention, counted
from cgref.validation.targets.python.importing import Member, described
from cgref.validation.targets.python.results import Said, members, vectors_among
from cgref.validation.targets.python.roles import MATRICES, Argument, Role
from cgref.validation.targets.python.watching import Source, Supervision, Watcher
from cgref.validation.targets.solver import Request, Work
from cgref.validation.yardstick.cases import Array

_DEPTH = 2  # as in result[1]["x"]
_KEPT_OUTPUT = 200  # characters
_SET_UP_PRODUCTS = 4  # for each row: a solver may read its operator's entries before it starts
_YIELDED = Place(Origin.YIELD, "what it yields")
_STEPPED = Place(Origin.YIELD, INSTANCE.root)


@dataclass(frozen=True)
class Returned:
    """Everything of use in a call's result, by where it was found."""

    vectors: dict[Place, Array] = field(default_factory=dict)
    said: dict[Place, Said] = field(default_factory=dict)
    watched: dict[Source, list[Array]] = field(default_factory=dict)
    failure: Failure | None = None
    changed: frozenset[Role] = frozenset()
    shared: dict[Place, tuple[Role, ...]] = field(default_factory=dict)
    summary: str | None = None  # of the result, unless that is None
    printed: str = ""
    blocks: dict[Place, Array] = field(default_factory=dict)  # with a row for each right-hand side
    work: Work | None = None
    lists: frozenset[Place] = frozenset()  # the vectors that were Python lists
    yields: bool = False
    report: Validation | None = None  # of a watch

    def ends_in(self, *endings: Ending) -> bool:
        """Whether it failed in one of these ways."""
        return self.failure is not None and self.failure.ending in endings

    def misshapen(self, n: int) -> Failure:
        """The failure for a result with no x in it."""
        detail = f"returns {self.summary}, which holds no vector of length {n}"
        return Failure(Ending.WRONG_SHAPE, detail)


def in_place(role: Role) -> Place:
    """The place of an argument that the solver writes to."""
    return Place(Origin.ARGUMENT, role.value)


def gathered(result: Any, instance: Any, n: int) -> Returned:
    """The vectors, histories and numbers in a result and an instance."""
    found = [*members(result, RESULT, _DEPTH), *members(instance, INSTANCE, _DEPTH)]
    histories = dict(results.histories_among(found, n))
    vectors = dict(vectors_among(found, n))
    vectors |= {place.then(LAST): rows[-1] for place, rows in histories.items()}
    shape = f" of shape {tuple(result.shape)}" if hasattr(result, "shape") else ""
    return Returned(
        vectors,
        dict(results.said_among(found)),
        {Source(place): rows for place, rows in histories.items()},
        summary=None if result is None else f"a {type(result).__name__}{shape}",
        lists=frozenset(place for place, value in found if isinstance(value, list)),
    )


def perform(target: Any, call: Call, request: Request, supervision: Supervision) -> Returned:
    """Call the solver once. Whatever it does is reported, not raised."""
    n, arrays = request.case.n, arrays_for(call, request)
    dense = {role: array for role, array in arrays.items() if isinstance(array, np.ndarray)}
    before = {role: array.copy() for role, array in dense.items()}
    run = _Run(target, call, request, supervision)
    with hushed() as output:
        if request.variation.earlier:
            run.rehearse(request.variation.earlier, arrays)
        failure = run.complete(arrays)
        returned = gathered(run.result, run.instance, n)
        written = _written(run.values, before, n)
        blocks = {} if failure else _blocks(run, call.convention, request)
        work = run.meter.work() if run.meter else None
    vectors = returned.vectors | {in_place(role): vector for role, vector in written.items()}
    changed = {role for role, array in dense.items() if not np.array_equal(array, before[role])}
    return replace(
        returned,
        vectors={} if failure else vectors,
        watched=run.watcher.series | returned.watched,
        failure=failure,
        changed=frozenset({*changed, *written}),
        shared={
            place: tuple(role for role in dense if np.may_share_memory(dense[role], vector))
            for place, vector in vectors.items()
        },
        printed=printable(output.getvalue()[: 2 * _KEPT_OUTPUT])[:_KEPT_OUTPUT],
        blocks=blocks,
        work=work,
        yields=run.yields,
    )


def _written(values: dict[Argument, Any], before: dict[Role, Array], n: int) -> dict[Role, Array]:
    """The vectors among its arguments that the solver has changed."""
    written = {}
    for role in before:
        if role not in MATRICES:
            for _, vector in vectors_among([(in_place(role), values.get(role))], n):
                if np.any(vector != before[role].ravel()):
                    written[role] = vector
    return written


def _blocks(run: "_Run", convention: Convention, request: Request) -> dict[Place, Array]:
    if (sides := request.variation.sides) is None:
        return {}
    found = [*members(run.result, RESULT, _DEPTH), *members(run.instance, INSTANCE, _DEPTH)]
    found += [(in_place(role), v) for role, v in run.values.items() if isinstance(role, Role)]
    shape = laid_out(sides, convention, request.variation.batched).shape
    blocks = results.blocks_among(found, shape)
    return {place: X.reshape(sides.shape) if len(X) == len(sides) else X.T for place, X in blocks}


def _converted(role: Role, array: Any, convention: Convention, meter: Meter | None) -> Any:
    value = ARRAYS[convention.library].make(array)
    if role is Role.Q and meter:
        return counted(value, convention.A, meter)
    form = convention.A if role is Role.Q else convention.M
    return OPERATORS[form].make(value) if role in MATRICES else value


class _Run:
    """The solver's own code, run with the values of one request."""

    def __init__(self, target: Any, call: Call, request: Request, supervision: Supervision) -> None:
        self._target, self._call, self._request = target, call, request
        self._supervision, self._built = supervision, False
        self.watcher = Watcher(request.case.n, supervision)
        self.meter = None
        if call.products_a_step and not request.variation.earlier:  # both calls get one Q
            most = call.products_a_step * supervision.steps + _SET_UP_PRODUCTS * request.case.n
            self.meter = Meter(most, self.watcher.deadline)
        self.values: dict[Argument, Any] = {Role.CALLBACK: self._report, Role.PREPARED: None}
        self.result: Any = None
        self.instance: Any = getattr(target, "__self__", None)
        self.yields = False

    def rehearse(self, earlier: Request, arrays: dict[Role, Any]) -> None:
        """Make another call first, with the same arrays, and the same instance if it can serve."""
        call, now = self._call, self._request
        fixed = {role for p, role in call.filled if p.stage is not Stage.CALL}
        reused = not call.stepped and not fixed & {Role.B, Role.MINUS_B, Role.ZEROS, Role.START}
        if reused:  # it keeps the settings that it is made with
            earlier = replace(
                earlier,
                case=replace(earlier.case, Q=now.case.Q) if Role.Q in fixed else earlier.case,
                steps=now.steps if Role.STEPS in fixed else earlier.steps,
                tolerance=now.tolerance if Role.TOLERANCE in fixed else earlier.tolerance,
            )
        wanted = arrays_for(call, now)
        arrays |= arrays_for(call, earlier)
        first = _Run(self._target, replace(call, products_a_step=None), earlier, self._supervision)
        if first.complete(arrays) is None and reused:
            self.instance, self._built = first.instance, True
            self.values[Role.PREPARED] = first.values[Role.PREPARED]
        arrays[Role.Q][...] = wanted.pop(Role.Q)  # so that a cache which goes by identity is stale
        arrays |= wanted

    def complete(self, arrays: dict[Role, Any]) -> Failure | None:
        def solve() -> None:
            for role, array in arrays.items():
                self.values[role] = _converted(role, array, self._call.convention, self.meter)
            with self.watcher.tracing():
                self._solve()

        return attempt(solve)

    def _invoke(self, function: Any, stage: Stage) -> Any:
        given = self._values(stage)
        ordered = [value for p, value in given if p.positional]
        return function(*ordered, **{p.name: value for p, value in given if not p.positional})

    def _values(self, stage: Stage) -> list[tuple[Parameter, Any]]:
        call, request, values = self._call, self._request, self.values
        return [
            (p, values[role] if role in values else plain_value(p, role, call, request))
            for p, role in call.given(request)
            if p.stage is stage
        ]

    def _solve(self) -> None:
        entry, function = self._call.entry, uncompiled(self._target)
        if entry.constructor and not self._built:
            self._build(function.owner if isinstance(function, Member) else function)
        if entry.constructor:
            function = getattr(self.instance, entry.method) if entry.method else lambda: None
        stepped = self._call.stepped
        result = self._steps(function) if stepped else self._invoke(function, Stage.CALL)
        if not inspect.isgenerator(result):
            self.result = result
            return
        self.yields = not stepped
        steps = self._request.steps
        for item in islice(result, steps if stepped else steps + 1):  # it may yield x₀ first
            self._note(item, _YIELDED)
            self.result = item

    def _build(self, owner: Any) -> None:
        entry = self._call.entry
        if entry.constructor is Construction.SKIPPED:
            self.instance = owner.__new__(owner)
        else:
            self.instance = self._invoke(owner, Stage.CONSTRUCTOR)
        for p, value in self._values(Stage.ATTRIBUTE):
            object.__setattr__(self.instance, p.name, value)
        if entry.setup:
            setup = getattr(self.instance, entry.setup)
            self.values[Role.PREPARED] = self._invoke(setup, Stage.SETUP)

    def _steps(self, function: Any) -> Iterator[Any]:
        done = getattr(self.instance, "done", None)
        with contextlib.suppress(StopIteration):
            while not (callable(done) and done()):
                result = self._invoke(function, Stage.CALL)
                self._note(self.instance, _STEPPED)
                yield result

    def _report(self, *arguments: Any, **keywords: Any) -> None:
        for key, value in [*enumerate(arguments), *keywords.items()]:
            self._note(value, Place(Origin.CALLBACK, f"the callback's argument {key}"))
        self.watcher.count_report()

    def _note(self, value: Any, root: Place) -> None:
        if self._supervision.reads_everything or self._supervision.source:
            for place, vector in vectors_among(members(value, root, 1), self._request.case.n):
                self.watcher.note(Source(place), vector)


def attempt(action: Callable[[], None]) -> Failure | None:
    """How the solver's code ended, if it did not return."""
    try:
        action()
    except StopSolver as stop:
        return stop.failure
    except (Exception, SystemExit) as error:
        return _failure(error)
    return None


def _failure(error: BaseException) -> Failure:
    """An exception from cgref's own operator or callback says nothing against the solver."""
    # Counting a product only passes it on.
    places = [p for p in _tracebacks(error) if p.tb_frame.f_code.co_filename != counting.__file__]
    frames = [place.tb_frame for place in places]
    ours = [Path(frame.f_code.co_filename).parent == Path(__file__).parent for frame in frames]
    called_back = any(inner and not outer for outer, inner in pairwise(ours))
    preparing = any(frame.f_code is _converted.__code__ for frame in frames)
    detail = f"raises {printable(described(error)).rstrip('.')}"
    if ours[-1] or called_back or preparing:
        return Failure(Ending.DECLINED, detail)
    home = str(frames[-1].f_globals.get("__name__")).partition(".")[0]
    if is_raise_statement(places[-1]) and home not in ("numpy", "torch"):
        return Failure(Ending.REFUSES, detail)
    return Failure(Ending.RAISES, detail, lacks_a_name=type(error) is NameError)


def _tracebacks(error: BaseException) -> Iterator[TracebackType]:
    place = error.__traceback__
    while place:
        yield place
        place = place.tb_next


@contextlib.contextmanager
def hushed() -> Iterator[io.StringIO]:
    """Silence warnings, and gather what is printed."""
    output = io.StringIO()
    with (
        warnings.catch_warnings(record=True),
        np.errstate(all="ignore"),
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(output),
    ):
        warnings.simplefilter("ignore")
        yield output
