"""Seeded random studies whose errors level off late, deceptively, or not at all."""

from pathlib import Path

import numpy as np

import cgref
from cgref.methods import VARIANTS

ARITHMETICS = ("float64", "float64", "float32", "float32", "mp:30", "tf32", "bfloat16+stochastic")
REPLACING = str(Path(__file__).parent / "roundoff" / "variants" / "replacing.py")


def _with_spectrum(random, eigenvalues):
    U = np.linalg.qr(random.standard_normal((len(eigenvalues),) * 2))[0]
    Q = U * eigenvalues @ U.T
    return (Q + Q.T) / 2


def _graded(random, n):
    d = random.choice([2.0, 3.0, 4.0]) ** -np.arange(n)
    return (random.uniform(2, 3) * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)) * np.outer(d, d)


def _scaled(random, n):
    d = 10 ** (random.uniform(-1, 1, n) * random.uniform(0, 5))
    return _with_spectrum(random, np.logspace(0, random.uniform(0, 3), n)) * np.outer(d, d)


def _plateau(random, n):
    eigenvalues = random.uniform(1, 2, n)
    eigenvalues[:2] = 10 ** -random.uniform(2, 6, 2)
    return _with_spectrum(random, eigenvalues)


def _diagonal(random, n):
    return np.diag(10 ** (random.uniform(-1, 1, n) * random.uniform(1, 8)))


def _singular(random, n):
    B = random.integers(-3, 4, (n - 1, n)) * 2.0 ** random.integers(0, 4, n)
    return B.T @ B


def hard_run(seed):
    """A problem, and the keywords of one run on it, some of which stop it early."""
    random = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    kind, n = one_of(_graded, _scaled, _plateau, _diagonal, _singular), int(random.integers(3, 21))
    Q = kind(random, n)
    if kind is _singular:
        problem = cgref.Problem(Q, Q @ random.integers(1, 9, n), semidefinite=True)
    else:
        x = random.standard_normal(n)
        problem = cgref.Problem(Q, **one_of({"solution": np.ones(n)}, {"b": Q @ x}, {"b": x}))
    options = {
        "arithmetics": one_of(*ARITHMETICS),
        "variants": one_of("standard", "standard", "standard", REPLACING, *VARIANTS),
        "preconditioner": one_of(None, "jacobi") if Q.diagonal().all() else None,
        "restart": one_of(None, None, None, None, 5, "n"),
    }
    steps, tolerance = int(random.integers(1, 6 * n)), 10 ** -random.uniform(3, 18)
    return problem, options, one_of({}, {}, {"steps": steps}, {"tolerance": tolerance})


def is_beaten(problem, options, run):
    """Whether three times the steps of `run` get below a tenth of the level that it claims."""
    (longer,) = cgref.study(problem, **options, steps=3 * run.steps, light=True).runs
    return 10 * min(longer.error) < run.attainable_accuracy
