"""What the scalars of a run say of its error and of the spectrum, where they can be believed."""

from dataclasses import dataclass, replace

import gmpy2
from gmpy2 import mpfr

from cgref.arithmetic.scaling import effects
from cgref.engines.ritz import ritz_values
from cgref.methods.own import is_own
from cgref.roundoff import estimates, spectrum
from cgref.roundoff.agreement import departure
from cgref.roundoff.courses import Task
from cgref.roundoff.estimates import Scalars
from cgref.roundoff.gauges import ratio
from cgref.roundoff.measures import Gappy, Series
from cgref.roundoff.reference import Ground

_LIGHT_RITZ = 5_000  # steps; finding more Ritz values would outlast a light study
_ABSURD = 10  # short of the floor, round-off does not lift a lower bound this far above the error
_HIDDEN = 2  # short of the floor, the error is at most this many times what the gradient shows


@dataclass(frozen=True)
class Quadrature:
    """The members of a `Run` that rest on its α and β being CG's."""

    estimate_delay: int
    least_eigenvalue: float | None
    least_eigenvalue_source: str | None
    ritz_values: Series | None = None
    error_lower: Gappy | None = None
    error_upper: Gappy | None = None
    estimates_note: str | None = None


@dataclass(frozen=True)
class Evidence:
    """What a run leaves for its quadrature."""

    scalars: Scalars  # up to any divisor of the wrong sign
    floor: int | None  # from this entry on, they no longer describe the error
    errors: Series  # relative to `first`
    first: mpfr
    offset: float  # the error of the true solution, where another x* was given

    def relative(self, norms: list[mpfr | None]) -> Gappy:
        """Estimates as a measure of the run."""
        known = [None if v is None else ratio(v, self.first) for v in norms[: self.floor]]
        return (*known, *[None] * (len(self.errors) - len(known)))


def quadrature(task: Task, ground: Ground, run: Evidence, light: bool) -> Quadrature:
    """The estimates and the Ritz values, or a note of why not. Call it in a multiprecision context.

    μ is in the units of the problem as given, and the Ritz values in those of `task.system`.
    """
    delay, given = task.estimating.delay, task.estimating.least_eigenvalue
    unit = mpfr(2) ** (effects(task.powers)["alpha"] if task.powers else 0)
    if given is not None:
        least, found = given / unit, Quadrature(delay, given, "given")
    elif ground.least_eigenvalue:
        least = mpfr(ground.least_eigenvalue)
        found = Quadrature(delay, _as_float(least * unit), "proved")
    else:
        least, found = None, Quadrature(delay, None, None)
    lower, usable = run.relative(estimates.lower(run.scalars, delay)), run.scalars.before(run.floor)
    if doubt := _doubt(task, run, lower):
        return replace(found, estimates_note=f"there are no estimates or Ritz values: {doubt}")
    found = replace(found, error_lower=lower)
    if not light or len(usable.alphas) <= _LIGHT_RITZ:
        found = replace(found, ritz_values=ritz_values(usable.alphas, usable.betas))
    if least is None:
        return found
    upper = run.relative(estimates.upper(usable, least))
    if excess := _excess(least, unit, ground, run, upper):
        return replace(found, estimates_note=f"there is no upper estimate: {excess}")
    return replace(found, error_upper=upper)


def _as_float(value: mpfr) -> float | None:
    return float(value) if gmpy2.is_regular(mpfr(float(value))) else None


def _doubt(task: Task, run: Evidence, lower: Gappy) -> str | None:
    """Why the run's scalars cannot be taken for CG's. Those of the built-in variants are proved."""
    if not is_own(task.options.variant):
        return None
    steps = len(run.errors) - 1
    if found := departure(task.options.recurrence(), steps, task.system.M is not None):
        return found
    # A variant may go wrong only on this problem, or later than the test reaches.
    for k, (estimate, error) in enumerate(zip(lower, run.errors, strict=True)):
        if estimate is not None and estimate > _ABSURD * error:
            return f"from step {k:,}, its alpha and g'z claim a gain far above its whole error"
    return None


def _excess(least: mpfr, unit: mpfr, ground: Ground, run: Evidence, upper: Gappy) -> str | None:
    """What shows that μ is above the least eigenvalue, if anything does."""
    if least <= (ground.least_eigenvalue or 0):
        return None
    if known := ground.eigenvalues:
        is_above = least > known[0] + spectrum.blur(known)
        text = f"mu is above the least eigenvalue, {float(known[0] * unit):.12g}"
        return text if is_above else None
    if estimates.has_ritz_value_below(run.scalars.before(run.floor), least):
        return "mu is above the least Ritz value of the run"
    for k, (estimate, error) in enumerate(zip(upper, run.errors, strict=True)):
        if estimate is not None and _HIDDEN * estimate + run.offset < error:
            return f"with this mu it would be below the error at step {k:,}"
    return None
