"""How far a step is from the CG step that the solver's own last two iterates call for.

x_{k+1} minimises f on x_k + span(z_k, x_k − x_{k−1}). Round-off keeps that long after it has
destroyed conjugacy, so it can be checked all along a run, with no exact run beside it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cgref.validation.yardstick.cases import Array, Case
from cgref.validation.yardstick.envelope import ALLOWED
from cgref.validation.yardstick.noise import FINEST_NOISE, noisy_runs

LOST = 0.03  # a defect past which a correct run is steering by round-off
_UNSTABLE = 8 * ALLOWED  # the defects of unstable forms scatter far more
_GROWTH = 300  # the most by which a correct run outdoes, in one step, its own worst so far


@dataclass(frozen=True)
class Steps:
    """Some steps, each measured against the best one. Lengths are in the Q-norm, relative to it."""

    defect: Array
    restart: Array  # the defect that a restart would have
    exposure: Array  # the defect that relative errors of 1 in x and in g would cause
    momentum: Array  # how much of the last step it repeats, over how much it should
    rises: Array  # whether f does
    gz: Array


def _dots(u: Array, v: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->j", u, v))


def measure(case: Case, before: Array, now: Array, after: Array, reach: Array) -> Steps:
    """The steps from `now` to `after`, one a column. `reach` is the largest that |x| has been."""
    Q = case.Q
    g = case.gradient(now)
    z = -case.precondition(g)
    last, taken = now - before, after - now
    Q_last, Qz = Q @ last, Q @ z
    ll = _dots(last, Q_last)
    ll[ll == 0] = np.inf  # the first step has none before it
    overlap = _dots(z, Q_last) / ll
    d, Qd = z - overlap * last, Qz - overlap * Q_last
    alpha, back = -_dots(g, d) / _dots(d, Qd), -_dots(g, last) / ll
    best, Q_best = alpha * d + back * last, alpha * Qd + back * Q_last
    length = _dots(best, Q_best)
    Q_taken = Q @ taken
    downhill = -_dots(g, z) / _dots(z, Qz)
    gamma = back - alpha * overlap
    along = _dots(taken, Q_last) / ll - overlap * _dots(taken, Qd) / _dots(d, Qd)
    # Errors of random sign have these mean squares in the Q-norm.
    diagonal = case.diagonal[:, None]
    noise = case.precondition((case.exposure(reach) + np.abs(case.b)[:, None]) * _signs(case.n))
    exposed = alpha**2 * _dots(noise, Q @ noise) + (1 + gamma**2) * _dots(reach, diagonal * reach)
    return Steps(
        defect=np.sqrt(np.abs(_dots(taken - best, Q_taken - Q_best) / length)),
        restart=np.sqrt(np.abs(1 - downhill**2 * _dots(z, Qz) / length)),
        exposure=np.sqrt(exposed / length),
        momentum=along / gamma,
        rises=_dots(taken, g + Q_taken / 2) > 0,
        gz=-_dots(g, z),
    )


@lru_cache(maxsize=4)
def _signs(n: int) -> Array:
    return np.asarray(np.random.RandomState(0).choice([-1.0, 1.0], (n, 1)))


@dataclass(frozen=True)
class Allowance:
    """By step, the largest defect so far of correct runs, over their exposure to round-off."""

    stable: Array
    any_form: Array
    first_lost: int  # the step at which the first of them steers by round-off

    def at(self, k: int, worst: float) -> float:
        """What is allowed of a run whose own largest so far is `worst`.

        A run that has been stable does not get the allowance of a pipelined one, but it may jump
        where those do.
        """
        behind, here, ahead = np.clip([k - 2, k, k + 1], 0, len(self.stable) - 1)
        jump = self.any_form[ahead] / self.any_form[behind]
        most = _UNSTABLE * self.any_form[ahead] if k + 1 < self.first_lost else np.inf
        return float(max(ALLOWED * self.stable[here], min(most, _GROWTH * jump * worst)))


@lru_cache(maxsize=64)
def allowance_of(case: Case, bits: int) -> Allowance:
    """Measured on the runs that make the envelope, each until it steers by round-off."""
    size, real = max(2.0**-bits, FINEST_NOISE), case.real
    runs = (x.astype(np.longdouble) for x in noisy_runs(real, size))
    before = now = next(runs)
    reach, live = np.abs(now), np.ones(now.shape[1], bool)
    ratios, first_lost = np.ones((case.steps + 1, 2)), case.steps + 2
    with np.errstate(all="ignore"):
        for k, after in enumerate(runs, start=1):
            reach = np.fmax(reach, np.abs(now))
            steps = measure(real, before, now, after, reach)
            ratio = np.where(live, np.fmin(steps.defect, 1) / (size * steps.exposure), 1)
            ratio = np.nan_to_num(ratio, nan=1, posinf=1)
            ratios[k] = ratio[: len(live) // 2].max(), ratio.max()
            live &= steps.defect < LOST
            first_lost = first_lost if live.all() else min(first_lost, k)
            if not live.any():
                break
            before, now = now, after
    stable, any_form = np.maximum.accumulate(ratios).T
    return Allowance(stable, any_form, first_lost)
