"""`check`: the identities of CG, tested exactly on the numbers of any trace.

Nothing here runs CG or shares a formula with `cgref.methods`: the trace is the only evidence.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from gmpy2 import mpq

from cgref.engines import cost
from cgref.engines.fraction_free import scaled
from cgref.engines.krylov import Span
from cgref.engines.plan import Plan
from cgref.engines.witness import Witness, combination, dot, orthogonal, vanishes
from cgref.problems.problem import system_of
from cgref.problems.trace import Status, Trace
from cgref.problems.vector import RationalVector
from cgref.support.errors import InputError
from cgref.support.notebook import html_table
from cgref.support.progress import track

Failures = Iterator[str]  # where an identity fails, earliest first


@dataclass(frozen=True)
class Identity:
    """One identity on one trace. `failure` says where it first fails."""

    name: str
    statement: str
    failure: str | None

    @property
    def holds(self) -> bool:
        """Whether the identity holds at every step of the trace."""
        return self.failure is None


@dataclass(frozen=True)
class Check:
    """The identities of a trace. It is true when all of them hold."""

    identities: tuple[Identity, ...]
    steps: int
    not_checked: tuple[str, ...]

    @property
    def holds(self) -> bool:
        """Whether every identity that could be checked holds."""
        return all(identity.holds for identity in self.identities)

    def __bool__(self) -> bool:
        return self.holds

    def _repr_html_(self) -> str:
        rows = [(i.name, i.statement, i.failure or "holds") for i in self.identities]
        caption = "Every identity checked holds" if self.holds else "Some identities fail"
        notes = [f"Not checked: {name}." for name in self.not_checked]
        return html_table(caption, ("Identity", "Statement", "On this trace"), rows, notes)


def check(trace: Trace) -> Check:
    """Check the identities of CG on `trace`, with no tolerance: a rounded run fails them.

    Where a call takes several steps, it checks those that show each x and g to be CG's.

    >>> import cgref
    >>> check(cgref.solve(cgref.load("shewchuk"))).holds
    True
    """
    if not isinstance(trace, Trace):
        raise InputError(f"check takes a trace, not a {type(trace).__name__}; call solve first")
    system = system_of(trace.problem, trace.preconditioner)
    integers = scaled(system)
    cost.warn_if_slow(integers, Plan(trace.steps), cost.checked_step)
    run = Witness.of(trace, system, integers)
    solved = trace.status == Status.SOLVED or not any(run.g[-1].integers)
    tests = dict(_TESTS if run.stride == 1 else _TESTS_OF_CALLS)
    if not solved and trace.steps < system.n:
        del tests[TERMINATION]
    identities = tuple(
        Identity(name, statement, next(test(run), None))
        for name, (statement, test) in track(tests.items(), "checking", len(tests))
    )
    return Check(identities, trace.steps, tuple(name for name in _TESTS if name not in tests))


def _entry(run: Witness, i: int) -> Failures:
    k = i * run.stride
    if i == 0 and not vanishes((1, run.x[0]), (-1, run.x0)):
        yield "x_0 is not the starting point"
    if not vanishes((1, run.Q(run.x[i])), (-1, run.b), (-1, run.g[i])):
        yield f"g_{k} is not Q x_{k} - b"
    if run.numbers[i] != k:
        yield f"step {k} is numbered {run.numbers[i]}"


def _entries(run: Witness) -> Failures:
    for i in range(run.last + 1):
        yield from _entry(run, i)


def _recurrence(run: Witness) -> Failures:
    for k in range(run.last + 1):
        yield from _entry(run, k)
        if k == 0 and not vanishes((1, run.d[0]), (1, run.z[0])):
            yield "d_0 is not the steepest descent direction"
        if k == run.last:
            break
        alpha, beta = run.alpha[k], run.beta[k]
        if alpha is None or not vanishes((1, run.x[k]), (alpha, run.d[k]), (-1, run.x[k + 1])):
            yield f"x_{k + 1} is not x_{k} + alpha_{k} d_{k}"
        if not vanishes((beta or 0, run.d[k]), (-1, run.z[k + 1]), (-1, run.d[k + 1])):
            yield f"d_{k + 1} is not -g_{k + 1} + beta_{k} d_{k}"
    if run.alpha[-1] is not None or run.beta[-1] is not None:
        yield f"the last step, {run.last}, has an alpha or a beta but no step follows it"


def _spans_krylov_spaces(run: Witness, vectors: list[RationalVector]) -> Failures:
    """The spans agree for every k when vector k lies in space k, and is new if that is."""
    spaces = [Span(), *run.krylov]
    for k in run.live:
        v = vectors[k].integers
        growing = k + 1 < len(spaces)
        if v not in spaces[k + 1 if growing else -1] or (growing and v in spaces[k]):
            yield f"at k = {k}"


def _pairwise_orthogonal(left: list[RationalVector], right: list[RationalVector]) -> Failures:
    for k in track(range(len(left)), "pairs", len(left)):
        yield from (f"at k = {k}, i = {i}" for i in range(k) if not orthogonal(left[k], right[i]))


def _quotients_agree(value: mpq | None, forms: list[tuple[mpq, mpq]]) -> bool:
    return value is not None and all(below and above == value * below for above, below in forms)


def _alpha_forms(run: Witness) -> Failures:
    for k in range(run.last):
        forms = [(-dot(run.g[k], run.d[k]), run.dQd[k]), (run.gz[k], run.dQd[k])]
        if not _quotients_agree(run.alpha[k], forms):
            yield f"at k = {k}"


def _beta_forms(run: Witness) -> Failures:
    for k in range(run.last):
        z, d = run.z[k + 1], run.d[k]
        zy = run.gz[k + 1] - dot(z, run.g[k])
        dy = dot(d, run.g[k + 1]) - dot(d, run.g[k])
        forms = [
            (dot(z, run.Qd[k]), run.dQd[k]),
            (run.gz[k + 1], run.gz[k]),
            (zy, run.gz[k]),
            (zy, dy),
        ]
        if not _quotients_agree(run.beta[k] or mpq(0), forms):
            yield f"at k = {k}"


def _descent(run: Witness) -> Failures:
    f = [dot(x, run.Q(x)) / 2 - dot(run.b, x) for x in run.x]
    for k in range(run.last):
        alpha, gz = run.alpha[k] or 0, run.gz[k]
        if dot(run.g[k], run.d[k]) != -gz or alpha <= 0 or f[k] - f[k + 1] != alpha * gz / 2:
            yield f"at k = {k}"


def _subspace_optimality(run: Witness) -> Failures:
    """x_k − x_0 lies in the Krylov space of dimension k, and the true gradient is normal to it."""
    gradients = [run.gradient(x) for x in run.x]
    yield from _pairwise_orthogonal(gradients, run.d)
    for k, space in zip(range(1, run.last + 1), run.krylov, strict=False):
        if combination((1, run.x[k]), (-1, run.x0)).integers not in space:
            yield f"at k = {k}, where x_k leaves the subspace"


def _termination(run: Witness) -> Failures:
    steps = run.last * run.stride
    if any(run.gradient(run.x[-1]).integers):
        yield f"x_{steps} is not the solution"
    if not steps - run.stride < len(run.krylov) <= steps:
        yield f"the run takes {steps} steps, which is not the grade"


def _optimality_of_calls(run: Witness) -> Failures:
    """The same as `_subspace_optimality`, with powers of M⁻¹Q for the directions not recorded."""
    powers = [run.system.W(run.system.r)]
    while len(powers) < len(run.krylov):
        powers.append(run.system.W(run.system.Q.times(powers[-1])))
    spaces = [Span(), *run.krylov]
    for i, x in enumerate(run.x):
        k, g = i * run.stride, run.gradient(x).integers
        if combination((1, x), (-1, run.x0)).integers not in spaces[min(k, len(run.krylov))]:
            yield f"at k = {k}, where x_k leaves the subspace"
        if any(g @ power for power in powers[:k]):
            yield f"at k = {k}"


TERMINATION = "finite-termination"
_TESTS: dict[str, tuple[str, Callable[[Witness], Failures]]] = {
    "recurrence": ("x, g and d follow from Q, b, x_0, alpha, beta", _recurrence),
    "krylov-gradients": (
        "span(g_0 .. g_k) = span(g_0 .. Q^k g_0)",
        lambda run: _spans_krylov_spaces(run, run.z),
    ),
    "krylov-directions": (
        "span(d_0 .. d_k) = span(g_0 .. Q^k g_0)",
        lambda run: _spans_krylov_spaces(run, run.d),
    ),
    "conjugacy": ("d_k'Q d_i = 0 for i < k", lambda run: _pairwise_orthogonal(run.d, run.Qd)),
    "alpha-forms": ("both forms of alpha give the recorded one", _alpha_forms),
    "beta-forms": ("all four forms of beta give the recorded one", _beta_forms),
    "gradient-orthogonality": (
        "g_k'g_i = 0 for i < k",
        lambda run: _pairwise_orthogonal(run.g, run.z),
    ),
    "subspace-optimality": ("x_k minimises f on x_0 + span(d_i, i < k)", _subspace_optimality),
    "descent": ("g'd = -g'g, alpha > 0, f falls by alpha g'g/2", _descent),
    TERMINATION: ("x* is reached at the grade of g_0", _termination),
}
_TESTS_OF_CALLS: dict[str, tuple[str, Callable[[Witness], Failures]]] = {
    "gradients": ("x starts at x_0, and each g is Qx - b", _entries),
    "subspace-optimality": ("x_k minimises f on x_0 + span(Q^i g_0, i < k)", _optimality_of_calls),
    TERMINATION: ("x* is reached by the call that reaches the grade", _termination),
}
