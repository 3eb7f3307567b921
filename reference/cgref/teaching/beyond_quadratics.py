"""A run on a function that is not quadratic, told step by step."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from cgref.formats.quadratics import degree_bound
from cgref.nonlinear.outcomes import Ending, Shown
from cgref.support.layout import plural
from cgref.teaching import maths as m
from cgref.teaching.descents import Descent, Stage, Value, beta_terms
from cgref.teaching.lessons import Item
from cgref.teaching.maths import MINUS, NEGATIVE, PLUS, Math, T, symbol
from cgref.teaching.page import Chain, Page, Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLES = {
    "fletcher-reeves": "Fletcher-Reeves CG",
    "polak-ribiere": "Polak-Ribiere CG",
    "polak-ribiere-plus": "Polak-Ribiere-plus CG",
    "hestenes-stiefel": "Hestenes-Stiefel CG",
    "hessian": "CG with the Hessian for Q",
    "steepest-descent": "Steepest descent",
}
_RESTARTS = {
    "periodic": "A cycle of n steps is complete, so restart:",
    "uphill": "The new direction would not lead downhill, so restart:",
    "line search": "The new direction gives no fall, so restart:",
}
_MOST_DEGREE = 6  # of an h that is multiplied out
_ALPHA, _F = symbol("α"), symbol("f")
_ALONG, _SLOPE = symbol("h"), Math("h'", "h'")
_GRADIENT, _HESSIAN = Math("grad f", r"\nabla f"), Math("Hess f", r"\nabla^2 f")


def page_of(run: Descent) -> Page:
    """The worked example."""
    steps = range(len(run.stages) - 1)
    sections = (
        Section("Problem", tuple(_statement(run))),
        Section("Start", tuple(_arrival(run.stages[0], 0))),
        *(Section(f"Step {k + 1}", (*_direction(run, k), *_search(run, k))) for k in steps),
        Section("Result", tuple(_result(run))),
    )
    return Page(_TITLES[run.rule], sections, partial(_figure, run))


def _figure(run: Descent) -> "Figure":
    """The contours of f, with the steps that the page shows."""
    from cgref.nonlinear.plots import heights_of
    from cgref.support.contours import path_figure, require_plane

    require_plane(len(run.variables), ())
    path = np.array([list(map(float, stage.x.number)) for stage in run.stages])
    label = f"{_TITLES[run.rule]}: {plural(len(path) - 1, 'step')}"
    return path_figure(heights_of(run.source), path, [v.name for v in run.variables], label)


def _formula(expression: Any) -> Math:
    expression = expression.replace(
        lambda e: e.is_Function and type(e).__name__.startswith("_"),  # abs and sign on the reals
        lambda e: sympy.Function(type(e).__name__[1:].lower())(*e.args),
    )
    return m.formula(expression)


def _shown(value: Value) -> Math:
    if value.exact:
        return m.vector(value.number) if value.number.is_Matrix else m.number(value.number)
    if value.number.is_Matrix:
        return replace(m.listed([m.decimal(v) for v in value.number]), exact=False)
    return replace(m.decimal(value.number), exact=False)


def _times(scale: Value, along: Value) -> Math:
    shown, vector = _shown(scale), _shown(along)
    factor = m.factor(scale.number) if scale.exact else shown
    factor = m.bracketed(shown) if not scale.exact and scale.number < 0 else factor
    return factor + Math("·", r"\cdot") + vector


def _line(name: Math, value: Value, *working: Math) -> Chain:
    decimals = m.approximately(value.number) if value.exact else []
    return Chain((name, *working, _shown(value), *decimals))


def _statement(run: Descent) -> Iterator[Item]:
    names = m.listed([_formula(v) for v in run.variables])
    yield ("Minimise over ", names, ":")
    yield Chain((_F, _formula(run.f)))
    yield Chain((_GRADIENT, m.listed([_formula(run.f.diff(v)) for v in run.variables])))
    yield _line(symbol("x", 0), run.stages[0].x)
    restarts = f", with a restart every n = {plural(len(run.variables), 'step')}"
    yield (
        f"Line searches are exact{restarts * (run.rule != 'steepest-descent')}. "
        "Rounded values are shown to 5 digits, and carried with many more.",
    )


def _arrival(stage: Stage, k: int) -> Iterator[Item]:
    at = m.bracketed(symbol("x", k))
    yield _line(_F + at, stage.f)
    yield _line(symbol("g", k), stage.g, _GRADIENT + at)


def _direction(run: Descent, k: int) -> Iterator[Item]:
    stage, g, d = run.stages[k], symbol("g", k), symbol("d", k)
    assert stage.d is not None
    if k == 0 or stage.restart or run.rule == "steepest-descent":
        if stage.restart:
            yield (_RESTARTS[stage.restart],)
        yield _line(d, stage.d, NEGATIVE + g)
        return
    last, before, beta = run.stages[k - 1], symbol("d", k - 1), symbol("β", k - 1)
    assert last.d is not None
    assert stage.beta is not None
    old, Hd = symbol("g", k - 1), symbol("H", k) + before
    change = m.bracketed(g + MINUS + old)
    positive = Math("max", r"\max") + m.listed([g + T + change, m.number(0)])
    formula = {
        "fletcher-reeves": (g + T + g, old + T + old),
        "polak-ribiere": (g + T + change, old + T + old),
        "polak-ribiere-plus": (positive, old + T + old),
        "hestenes-stiefel": (g + T + change, before + T + change),
        "hessian": (g + T + Hd, before + T + Hd),
    }[run.rule]
    if stage.bent:
        yield _line(Hd, stage.bent, _HESSIAN + m.bracketed(symbol("x", k)) + before)
    bent = stage.bent and stage.bent.number
    terms = beta_terms(run.rule, stage.g.number, last.g.number, last.d.number, bent)
    numbers = m.over(*(_shown(Value(term, stage.beta.exact)) for term in terms))
    yield _line(beta, stage.beta, m.over(*formula), numbers)
    numbers = NEGATIVE + _shown(stage.g) + PLUS + _times(stage.beta, last.d)
    yield _line(d, stage.d, NEGATIVE + g + PLUS + beta + before, numbers)


def _along(run: Descent, x: Value, d: Value) -> list[Math]:
    """f along the line, multiplied out, if it is a short polynomial."""
    if not run.f.is_polynomial(*run.variables) or degree_bound(run.f) > _MOST_DEGREE:
        return []
    t = sympy.Dummy()
    line = run.f.xreplace(dict(zip(run.variables, x.number + t * d.number, strict=True)))
    coefficients = sympy.Poly(line, t).all_coeffs()[::-1]
    if not all(c.is_Rational for c in coefficients):
        return []
    total, exact = m.NOTHING, x.exact and d.exact
    for power, c in reversed(list(enumerate(coefficients))):
        if c != 0:
            sign = (MINUS, PLUS) if total.text else (NEGATIVE, m.NOTHING)
            size = m.factor(abs(c)) if exact else m.decimal(abs(c))
            total += sign[bool(c > 0)] + (m.NOTHING if power and abs(c) == 1 else size)
            total += Math("·", "") if power and "e" in size.text else m.NOTHING
            total += _ALPHA if power else m.NOTHING
            total += Math(f"^{power}", f"^{{{power}}}") if power > 1 else m.NOTHING
    return [replace(total, exact=total.exact and exact)]


def _search(run: Descent, k: int) -> Iterator[Item]:
    stage, following = run.stages[k : k + 2]
    assert stage.d is not None
    assert stage.alpha is not None
    x, d, alpha = symbol("x", k), symbol("d", k), symbol("α", k)
    on_line = _F + m.bracketed(x + PLUS + _ALPHA + d)
    yield Chain((_ALONG + m.bracketed(_ALPHA), on_line, *_along(run, stage.x, stage.d)))
    # Where f only levels off, as exp(x) does, the slope has no zero.
    levels = run.minimum.status == Ending.NOT_A_MINIMUM and not stage.alpha.exact
    relation = Math(" ≈ ", r"\approx") if levels else Math(" = ", "=")
    zero = _SLOPE + m.bracketed(_ALPHA) + relation + m.number(0)
    yield ("The line search goes downhill to where ", zero, ":")
    yield _line(alpha, stage.alpha)
    numbers = _shown(stage.x) + PLUS + _times(stage.alpha, stage.d)
    yield _line(symbol("x", k + 1), following.x, x + PLUS + alpha + d, numbers)
    yield from _arrival(following, k + 1)


def _result(run: Descent) -> Iterator[Item]:
    last, x, minimum = run.stages[-1], symbol("x", len(run.stages) - 1), run.minimum
    size = "zero" if last.g.exact and last.g.number.is_zero_matrix else "negligible"
    if minimum.status == Ending.STEP_LIMIT:
        yield ("The gradient at ", x, " is not zero, so no minimiser has been reached yet:")
    elif minimum.shown == Shown.STRICT_MINIMUM:
        yield ("The gradient at ", x, f" is {size}, and f has a strict local minimum there:")
    elif minimum.success:
        yield ("The gradient at ", x, f" is {size}, which alone does not show a minimum:")
    else:
        yield ("The run ends at ", x, f" ({minimum.status}): {minimum.message}.")
    yield _line(x, last.x)
    yield _line(_F + m.bracketed(x), last.f)
