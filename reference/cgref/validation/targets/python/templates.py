"""The adapter to fill in, for a solver to which no call was found."""

from cgref.validation.targets.python.entries import ADAPTER, Entry, Parameter, Stage
from cgref.validation.targets.python.hints import (
    is_telling,
    promises_a_start,
    suggests,
    wants_function,
)
from cgref.validation.targets.python.roles import Role
from cgref.validation.targets.python.snippets import statements

_OFFERED = {
    Role.Q: "A",
    Role.B: "b",
    Role.START: "x0",
    Role.STEPS: "maxiter",
    Role.TOLERANCE: "tol",
}
_BLANK = "..."
_WATCH = """\
# Or check one solve of your own, with no adapter. Add three lines to its loop:
#     seen = cgref.watch(b)  # before it
#     seen.step(x=x, r=r, p=p, Ap=Ap)  # in it, once Ap is made
#     print(seen.result())  # after it"""


def _role_of(p: Parameter) -> Role | None:
    """The role that a name leaves little doubt of."""
    if p.guessed or not is_telling(p):
        return None
    roles = (role for role in _OFFERED if role is not Role.START or promises_a_start(p))
    return next((role for role in roles if suggests(p, role)), None)


def template_for(entry: Entry | None) -> str:
    """The solver's own signature, inside a function that takes only what the solver takes."""
    entry = entry or Entry("solver", (Parameter(_BLANK, positional=True),), (), False)
    used: set[Role] = set()
    arguments: dict[Stage, list[str]] = {}
    for p in entry.parameters:
        role = _role_of(p)
        if role and role not in used:
            used.add(role)
            text = "lambda v: A @ v" if role is Role.Q and wants_function(p) else _OFFERED[role]
        elif p.required:
            text = _BLANK
        else:
            continue
        arguments.setdefault(p.stage, []).append(text if _is_nameless(p) else f"{p.name}={text}")
    *before, last = statements(entry, arguments)
    if Role.Q not in used:
        before += [
            f"# solver.{name} = lambda ...: A @ v  # if that is Q" for name in entry.own_methods
        ]
    heading = [name for role, name in _OFFERED.items() if role in {Role.Q, Role.B, *used}]
    body = [*before, f"x = {last}", "return x  # the solution alone"]
    lines = [f"def {ADAPTER}({', '.join(heading)}):  # A is a numpy matrix, and b a vector"]
    return "\n".join([*lines, *(f"    {line}" for line in body), "", _WATCH])


def _is_nameless(p: Parameter) -> bool:
    return p.positional_only or not p.name.isidentifier()
