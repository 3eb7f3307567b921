"""The methods that CG is compared with, and what each needs."""

from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

from cgref.methods import (
    cg,
    conjugate_directions,
    gram_schmidt,
    memoryless_bfgs,
    powell,
    quasi_newton,
    steepest_descent,
    subspace,
)
from cgref.methods.method import Digits, Effort, Method, Needs
from cgref.support.errors import unknown

_SLOW: dict[str, Any] = {"digits": Digits.SLOWLY, "storage": (1, 4)}
_GIVEN, _ANY = Needs.DIRECTIONS, Needs.DIRECTIONS | Needs.AXES
_ONE_STEP: dict[str, Any] = {"order": 0, "effort": Effort(power_of_cg=0)}
_QUASI_NEWTON: dict[str, Any] = {"storage": (1, 4), "effort": Effort(cg_steps=0, matrix_passes=7)}
_ZIGZAG = Effort(factor=4, power_of_cg=2)  # κ steps, where CG takes √κ
_EVERY_DIRECTION = Effort(matrix_passes=1, power_of_n=1, power_of_cg=0)
_CYCLES = Effort(cg_steps=2, power_of_n=1)  # of n line searches, for each step of CG


def _of(code: ModuleType, title: str, needs: Needs, **more: Any) -> Method:
    name = code.__name__.rpartition(".")[2].replace("_", "-")
    return Method(name, getattr(code, "start", cg.start), code.step, title, needs, **_SLOW | more)


def _quasi_newton(name: str, update: quasi_newton.Update) -> Method:
    step = partial(quasi_newton.step, update=update)
    return Method(name, quasi_newton.start, step, name.upper(), Needs.AXES, **_QUASI_NEWTON)


def _methods() -> dict[str, Method]:
    # Newton's method is steepest descent with Q as its own preconditioner; α is then 1.
    newton = _of(steepest_descent, "Newton's method", Needs.Q_AS_M, storage=(1, 2), **_ONE_STEP)
    downhill = _of(steepest_descent, "Steepest descent", Needs.NOTHING, order=None, storage=(0, 3))
    listed = (
        Method("cg", cg.start, cg.step),
        replace(downhill, digits=Digits.GEOMETRICALLY, effort=_ZIGZAG),
        _of(conjugate_directions, "Conjugate directions", _GIVEN | Needs.CONJUGATE),
        _of(gram_schmidt, "Conjugate directions by Gram-Schmidt", _ANY, effort=_EVERY_DIRECTION),
        _of(subspace, "Subspace minimiser", _GIVEN | Needs.SPAN, storage=(2, 0), **_ONE_STEP),
        _of(powell, "Powell's method", _ANY | Needs.BASIS, order=2, storage=(1, 2), effort=_CYCLES),
        replace(newton, name="newton"),
        _quasi_newton("bfgs", quasi_newton.bfgs),
        _quasi_newton("dfp", quasi_newton.dfp),
        _of(memoryless_bfgs, "Memoryless BFGS", Needs.NOTHING, digits=Digits.AS_CG, storage=(0, 5)),
    )
    return {method.name: method for method in listed}


METHODS = tuple(_methods())


def method_named(name: str) -> Method:
    """A method by its name, with its code as it is now: the proofs rely on that."""
    if name not in METHODS:
        raise unknown("method", name, METHODS)
    return _methods()[name]
