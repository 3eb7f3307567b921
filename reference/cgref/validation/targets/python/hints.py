"""What a parameter's name, default and annotation suggest. They only say what to try first."""

import numbers
import re

from cgref.validation.targets.python.entries import Parameter
from cgref.validation.targets.python.roles import CPU, NO_OPTIONS, OFF, Argument, Role

_STEP = "(iter(ation)?s?|its?|steps?|k)"
_FUNCTION = (
    "f?[ahq](x|v|p|vp|fun|func|fn|mul|dot|times)|f?[hf]vp|f|fn|func?|hessp"
    "|.*(matvec|apply|mult|prod|mv|matmul).*"
)
_NAMES: dict[Argument, str] = {
    Role.M: "[mp](inv|1|op|fun|solve)?|inv[mp]|pc|.*(prec(on.*)?|diag.*)|apply[mp](inv)?",
    Role.Q: f"a|q|h|k|mat(rix)?|amat|lhs|hess(ian)?|(lin(ear)?)?op(erator)?|aop|{_FUNCTION}",
    Role.B: "b|y|rhs|f|b?vec(tor)?|righthandside",
    Role.START: "[xuw]0?|xo|x(init(ial)?|start|guess)"
    "|init(ial)?(guess|x|point)?|guess|start(ingpoint)?",
    Role.SOLUTION: ".*(exact|true|star|ref|sol).*",
    Role.STEPS: f"(cg)?(n|num|max|maxn|maxnum|nmax|maximum|numberof)?(cg)?{_STEP}"
    "(max|limit|num|count)?|[in]max|maxn|limit",
    Role.TOLERANCE: "(r|a|rel|abs|relative|absolute|res|resid|residual|cg|stop|conv|err|error)?"
    "(tol|tolerance|eps|epsilon|thresh|threshold|accuracy)(r|a|rel|abs|res)?",
    Role.CALLBACK: "(iter|step)?(callback|cb)(fn|func?)?"
    "|monitor|hook|observer|on(iter(ation)?|step)",
    Role.SIZE: "n|size|dim",
    Role.PREPARED: "state",
    CPU: "device",
    NO_OPTIONS: "opt(ion)?s|kwargs",
    OFF: "verbose|debug|plot|show|disp(lay)?",
}
# A trial value in one of these could open or overwrite something.
_LEFT_ALONE = re.compile("file|path|dir|log|out|name|save|plot|stream|seed|dtype|device")


def _normal(p: Parameter) -> str:
    return p.name.lower().replace("_", "")


def suggests(p: Parameter, role: Argument) -> bool:
    """Whether the name, and the default if there is one, suit a role."""
    if p.is_spare or role not in _NAMES or not re.fullmatch(_NAMES[role], _normal(p)):
        return False
    if role is CPU:
        return True
    if is_number(p.default):
        return role is Role.TOLERANCE or (role is Role.STEPS and not is_fraction(p.default))
    return p.default in (None, ...)


def is_fraction(value: object) -> bool:
    """Whether a default lies between 0 and 1, as no step limit does."""
    return isinstance(value, float) and 0 < value < 1


def is_number(value: object) -> bool:
    """Whether a default is a number, and no flag."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def may_try(p: Parameter) -> bool:
    """Whether it is harmless, and of any use, to try values in a parameter."""
    open_to_anything = p.default in (None, ...) or is_number(p.default)
    return (
        open_to_anything and not p.is_spare and (p.required or not _LEFT_ALONE.search(_normal(p)))
    )


def is_telling(p: Parameter) -> bool:
    """Whether a name is evidence. Most single letters stand for many things."""
    return len(p.name) > 1 or p.name in "AQbx"


def promises_a_start(p: Parameter) -> bool:
    """Whether ignoring it would be a fault. A plain `x` may be only room for the result."""
    return suggests(p, Role.START) and len(_normal(p)) > 1


def wants_function(p: Parameter) -> bool:
    """Whether it suggests a product rather than a matrix."""
    return bool(re.fullmatch(_FUNCTION, _normal(p))) or "callable" in p.annotation.lower()
