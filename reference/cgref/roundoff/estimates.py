"""Estimates of ‖x_k − x*‖_Q from a run's own α, β and gᵀz. Call them in a multiprecision context.

Both are bounds in exact arithmetic. See Meurant and Tichý, Error Norm Estimation in the Conjugate
Gradient Algorithm, 2024.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import gmpy2
from gmpy2 import mpfr

from cgref.problems.scalars import to_rational
from cgref.support import limits
from cgref.support.errors import InputError, quoted

DELAY = 4
_RANGE = 10**300  # of a μ that can be reported as a float


@dataclass(frozen=True)
class Parameters:
    """The delay of the lower estimate, and the user's μ for the upper, in the problem's units."""

    delay: int = DELAY
    least_eigenvalue: float | None = None

    @staticmethod
    def checked(delay: Any, least_eigenvalue: Any) -> "Parameters":
        """The parameters that a user gave."""
        steps = limits.count("the estimate's delay", delay, 0, limits.STEPS)
        if least_eigenvalue is None:
            return Parameters(steps)
        try:
            least = to_rational(least_eigenvalue)
        except InputError as error:
            raise InputError(f"the least eigenvalue: {error}") from None
        if not (least * _RANGE > 1 and least < _RANGE):
            raise InputError(
                f"the least eigenvalue is {quoted(least_eigenvalue)}; "
                "give a positive number between 1e-300 and 1e300"
            )
        return Parameters(steps, float(least))


@dataclass(frozen=True)
class Scalars:
    """gᵀz at each step of a run, and the α and β that lead from each to the next."""

    alphas: Sequence[mpfr]
    betas: Sequence[mpfr]
    gzs: Sequence[mpfr]

    def before(self, k: int | None) -> "Scalars":
        """Those of the steps before k; all of them if k is None."""
        return Scalars(self.alphas[:k], self.betas[:k], self.gzs[:k])


def lower(run: Scalars, delay: int) -> list[mpfr | None]:
    """Gauss: the root of Σ α_j g_jᵀz_j over j = k … k + delay, or as far as the run goes."""
    gains = [alpha * gz for alpha, gz in zip(run.alphas, run.gzs, strict=False)]
    return [_root(sum(gains[k : k + delay + 1])) for k in range(len(run.gzs))]


def upper(run: Scalars, least: mpfr) -> list[mpfr | None]:
    """Gauss and Radau, given 0 < `least` ≤ λ_min(M⁻¹Q)."""
    return [_root(gamma * gz) for gamma, gz in zip(_gammas(run, least), run.gzs, strict=False)]


def has_ritz_value_below(run: Scalars, least: mpfr) -> bool:
    """Whether the Lanczos matrix, less `least` times the identity, has a negative pivot."""
    pairs = zip(_gammas(run, least), run.alphas, strict=False)
    return any(gamma < alpha for gamma, alpha in pairs)


def _gammas(run: Scalars, least: mpfr) -> list[mpfr]:
    gammas = [1 / least]
    for alpha, beta in zip(run.alphas, run.betas, strict=True):
        left = gammas[-1] - alpha
        # Where round-off breaks the recurrence, it starts again from 1/μ, which always holds.
        gammas.append(left / (least * left + beta) if left > 0 and beta >= 0 else gammas[0])
    return gammas


def _root(square: mpfr) -> mpfr | None:
    return gmpy2.sqrt(square) if square > 0 and gmpy2.is_finite(square) else None
