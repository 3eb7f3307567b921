"""One series against exact CG up to the horizon, and against correct runs beyond it."""

from dataclasses import dataclass

import numpy as np

from cgref.validation.checks.findings import Finding
from cgref.validation.logs.norms.rivals import explanation
from cgref.validation.logs.norms.runs import Band, band_of, plain_norms
from cgref.validation.logs.norms.series import Series
from cgref.validation.yardstick.cases import Array, Case
from cgref.validation.yardstick.envelope import ALLOWED

_LAG = 2 / 3  # of its steps, in which the slowest correct run must not have done far better
_FAR = 10
_PEAK = 1000  # CG's residual may leap, and no two runs leap at the same step
_UNEXPLAINED = ("wrong-iterate", "not-finite", "residual-grows", "slow-convergence")
_UNTOLD = "whether this is CG at all: steepest descent would pass the steps that can be compared"


@dataclass(frozen=True, eq=False)
class Compared:
    """What a series of plain norms showed at one precision."""

    log: Series
    band: Band
    bits: int
    agreed: int  # leading values that are exact CG's
    departs: bool  # whether the next is not, though it is within the horizon
    worst: float
    followed: int
    error: Finding | None
    doubt: str | None  # why it cannot pass, though nothing is shown to be wrong

    @property
    def steps(self) -> Array:
        """The steps after 0 that agree with exact CG."""
        steps = self.log.steps[: self.agreed]
        return np.asarray(steps[steps > 0])

    @property
    def lags(self) -> bool:
        """Whether it ends far behind the stable forms, as a correct pipelined run also may."""
        stable = self.band.of_forms(0, 2)
        reached = np.fmin.reduce(stable.runs[: int(self.log.steps[-1] * _LAG) + 1]).max()
        best = np.fmin.reduce(self.log.values - self.log.slack)
        return bool(best > max(_FAR * reached, ALLOWED * stable.floor))


def compare_norms(case: Case, bits: int, log: Series, norm: int, last: int) -> Compared:
    """Judge a series against a band that is simulated up to step `last`."""
    band = _narrowed(band_of(case, bits, last, norm), log)
    envelope = band.envelope
    steps = log.steps[log.steps < len(envelope)]
    off = np.abs(log.values[: len(steps)] - band.exact[steps]) - log.slack[: len(steps)]
    out = np.maximum(off, 0) / np.maximum(envelope[steps], 1e-300)
    agreed = _first(~(out <= ALLOWED))
    # A last zero that is not CG's is the unused part of an array.
    end = len(log.steps) - int(log.values[-1] == 0)
    departs = agreed < min(len(steps), end)
    followed, error, doubt = int(steps[agreed - 1]) if agreed else 0, None, None
    if departs:
        error = _departure(case, log, norm, agreed, band.exact[steps[agreed]], out[agreed])
    elif agreed < end:
        error = _known_fault(case, log, norm, band.of_forms(0, 2))
        if not error:
            followed, error, doubt = _beyond(log, band, agreed, end, followed)
    if not (error or doubt):
        descent = plain_norms(case, float, int(steps[-1]) if agreed else 0, 1)[:, norm]
        doubt = None if _tells_apart(log, band, agreed, descent) else _UNTOLD
    worst = float(out[:agreed].max(initial=0))
    return Compared(log, band, bits, agreed, departs, worst, followed, error, doubt)


def _narrowed(band: Band, log: Series) -> Band:
    """A log that keeps far closer to exact CG than pipelined runs do is not given their leeway."""
    steps = log.steps[log.steps < len(band.of_forms(0, 2).envelope)]
    exact, count = band.exact[steps], len(steps)
    off = np.maximum.accumulate((np.abs(log.values[:count] - exact) + log.slack[:count]) / exact)
    pipelined = np.maximum.accumulate(band.of_forms(3, 4).strayed[steps] / exact[:, None])
    # Early on, simple data can keep any form nearly exact.
    is_stable = (_PEAK * off < pipelined.min(axis=1)) & (off > ALLOWED * band.roundoff)
    return band.of_forms(0, 3) if is_stable.any() else band


def _known_fault(case: Case, log: Series, norm: int, stable: Band) -> Finding | None:
    """While the stable forms agree, a log that leaves them just as a fault does has that fault."""
    envelope = stable.envelope
    steps = log.steps[log.steps < len(envelope)]
    off = np.abs(log.values[: len(steps)] - stable.exact[steps])
    place = _first(off > ALLOWED * envelope[steps] + log.slack[: len(steps)])
    if place >= len(steps) or off[place] < _FAR * log.slack[place]:
        return None
    k = steps[place]
    finding = _departure(case, log, norm, place, stable.exact[k], off[place] / envelope[k])
    return finding if is_named(finding) else None


def is_named(finding: Finding | None) -> bool:
    """Whether a known fault reproduces the wrong values."""
    return finding is not None and finding.code not in _UNEXPLAINED


def _first(flags: Array) -> int:
    """The place of the first that is true, or the length."""
    return int(np.argmax(flags)) if flags.any() else len(flags)


def _tells_apart(log: Series, band: Band, agreed: int, rival: Array) -> bool:
    steps = log.steps[:agreed]
    allowed = ALLOWED * band.envelope[steps] + log.slack[:agreed]
    return bool(np.any((np.abs(rival[steps] - band.exact[steps]) > 3 * allowed) & (steps > 1)))


def _departure(case: Case, log: Series, norm: int, place: int, right: float, out: float) -> Finding:
    k, value = log.steps[place], log.values[place]
    if not np.isfinite(value):
        return _not_finite(k)
    rival = explanation(case, log, norm, place, right)
    code, cause = (rival.code, rival.cause) if rival else ("wrong-iterate", "no known cause fits")
    error = abs(value / right - 1)
    digits = int(np.clip(3 - np.log10(error), 6, 17))
    message = (
        f"Diagnosis: {cause}. The first wrong norm is at step {k}: expected {right:.{digits}g}, "
        f"observed {value:.{digits}g}, which is a relative error of {error:.2g}, where round-off "
        f"explains {error * ALLOWED / out:.1g}."
    )
    return Finding(code, "error", message, step=int(k))


def _not_finite(k: int) -> Finding:
    message = f"The norm at step {k} is negative or not finite, long before round-off."
    return Finding("not-finite", "error", message, step=int(k))


def _beyond(
    log: Series, band: Band, start: int, end: int, followed: int
) -> tuple[int, Finding | None, str | None]:
    """Round-off delays each run differently, so only the pace and the size can be compared."""
    last, floor = len(band.runs) - 1, band.floor
    # Norms oscillate, so the runs are looked at only where the log was.
    seen = np.fmin.accumulate(band.runs[np.minimum(log.steps, last)], axis=0)
    slowest = np.fmax.reduce(seen, axis=1)
    highest = np.fmax.reduce(band.runs, axis=1)
    fastest = np.fmin.accumulate(np.fmin(np.fmin.reduce(band.runs, axis=1), band.exact))
    best, doubt = float(np.min(log.values[:start], initial=np.inf)), None
    for place in range(start, end):
        k, value, slack = int(log.steps[place]), log.values[place], log.slack[place]
        is_near_floor = best <= ALLOWED * floor
        if not 0 <= value < np.inf:
            return followed, None if is_near_floor else _not_finite(k), doubt
        if best <= floor:
            break
        best, lagged = min(best, value - slack), int(k * _LAG)
        earlier = int(np.searchsorted(log.steps, lagged, side="right")) - 1
        if not is_near_floor and value - slack > _PEAK * highest[min(lagged, last) : k + 1].max():
            message = f"At step {k} the norm leaps to {value:.2g}, far above every correct run's."
            return followed, Finding("residual-grows", "error", message, step=int(k)), None
        if earlier >= 0 and best > max(_FAR * slowest[earlier], ALLOWED * floor):
            message = (
                f"By step {k} the norm has fallen only to {best:.2g}, where every correct CG tried "
                f"is below {slowest[earlier]:.2g} by step {log.steps[earlier]}. Does it restart?"
            )
            return followed, Finding("slow-convergence", "error", message, step=int(k)), None
        ahead = min(k + k // 2, last)
        if floor < value + slack < fastest[ahead] / _PEAK and not doubt:
            doubt = (
                f"why the norm at step {k} is far below every correct run's: reorthogonalising "
                "does that, and so does a norm that is not the residual's"
            )
        followed = k
    return followed, None, doubt


def is_too_close_for(single: Compared, double: Compared, plain: Array) -> bool:
    """Whether a log kept closer to exact CG than float32 does, before it left it in float64.

    `plain` is a real float32 run: on simple data that errs far less than a simulated one.
    """
    log, place, band = double.log, double.agreed, single.band
    steps = log.steps[: place + 1]
    if steps[-1] >= len(band.exact):
        return True
    exact = double.band.exact[steps]
    off = (np.abs(log.values[: place + 1] - exact) + log.slack[: place + 1]) / exact
    stable = band.of_forms(0, 2).strayed[steps] / exact[:, None]
    usual = min(np.median(stable[:-1].max(axis=0)), (np.abs(plain[steps] / exact - 1))[:-1].max())
    jumps = off[-1] > _PEAK * off[:-1].max() and off[-1] > _PEAK * stable.max()
    return bool((place > 3 and 100 * off[:-1].max() < usual) or jumps)
