"""Whether the scalars of a user's variant are CG's, found by running both with little round-off.

A variant can have CG's iterates and other scalars, as Orthodir has, or fill a field with anything.
The error estimates and the Ritz values would then mean nothing.
"""

import numpy as np
from scipy import sparse

from cgref.arithmetic.base import Held
from cgref.arithmetic.multiprecision import Multiprecision
from cgref.methods import cg
from cgref.methods.method import Method
from cgref.problems.problem import Problem, System, system_of
from cgref.support.errors import InputError

_BITS = 384
_AGREED = 2.0**-100  # far above the round-off of an unstable variant, and below any real difference
_FEWEST, _MOST = 8, 128  # steps: enough for a short cycle to show, and a fraction of a second
_SPARE = 8  # unknowns beyond the steps, so that the gradient stays far from zero
_FIELDS = {"alpha": "alpha", "beta": "beta", "gz": "g'z", "x": "x"}


def departure(method: Method, steps: int, preconditioned: bool) -> str | None:
    """How `method` differs from CG over about `steps` steps of a test problem, if it does."""
    if method.steps_per_call > 1:
        return f"a call takes {method.steps_per_call} steps, so its alpha and beta are not CG's"
    steps = min(max(steps, _FEWEST), _MOST)
    system, numbers = _test_system(steps + _SPARE, preconditioned), Multiprecision(_BITS)
    problem = "a preconditioned test problem" if preconditioned else "a test problem"
    with numbers.active():
        space, x0 = numbers.space(system), numbers.vector(system.x0)
        try:
            ours, theirs = cg.start(space, x0), method.start(space, x0)
            for k in range(1, steps + 1):
                ours, theirs = cg.step(space, ours), method.step(space, theirs)
                for field, name in _FIELDS.items():
                    if not _agree(getattr(ours, field), getattr(theirs, field)):
                        return f"on {problem}, its {name} is not CG's after step {k}"
        except InputError:
            return f"it fails on {problem}, so its alpha and beta are not known to be CG's"
    return None


def _agree(ours: Held, theirs: Held) -> bool:
    return bool(np.all(abs(theirs - ours) <= _AGREED * np.max(abs(ours))))


def _test_system(n: int, preconditioned: bool) -> System:
    """A second difference with irregular data: CG needs all n steps, and magnifies few errors."""
    i = np.arange(n)
    Q = sparse.diags_array([-3, 6, -3], offsets=[-1, 0, 1], shape=(n, n), dtype=float)
    problem = Problem(Q, 1 + i * i % 7, x0=i % 3)
    return system_of(problem, np.diag(2 + i / (8 * _MOST)) if preconditioned else None)
