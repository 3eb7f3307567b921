"""Solvers as people have them need no wrapper, and bad behaviour is a finding."""

import os
import sys
import time
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pytest

import cgref
from solvers import textbook


def run(A, b, x0, steps, sign=1):
    """A plain CG; with a sign of -1, steepest descent."""
    x = np.zeros(len(b)) if x0 is None else np.array(x0, float)
    for _ in range(steps if sign < 0 else 1):
        for x in islice(textbook(A, np.array(b, float), x), 1 if sign < 0 else steps):  # noqa: B020, B007
            pass
    return x


def iterates(A, b, x, sign):
    while True:
        restarted = textbook(A, np.array(b, float), np.array(x, float))
        for x in islice(restarted, 1 if sign < 0 else None):
            yield x


class Product:
    def __init__(self, function):
        self.function = function

    def __matmul__(self, v):
        return self.function(v)


@dataclass
class Result:
    x: np.ndarray
    nit: int


def spellings(s):
    def positional(A, b, x0, tol, max_iter):
        return run(A, b, x0, max_iter, s)

    def matrix_free(Avp, b, nsteps, residual_tol=1e-10):
        return run(Product(Avp), b, None, nsteps, s)

    def unhinted_function(A, b, num_iters=10):
        return run(Product(A), b, None, num_iters, s)

    def right_side_first(b, A, *, itmax, initial_guess=None, verbose=False):
        return Result(run(A, b, initial_guess, itmax, s), itmax)

    def in_a_tuple(Q, rhs, x_init, n_iter, /):
        x = run(Q, rhs, x_init, n_iter, s)
        return n_iter, x, rhs - Q @ x

    def in_a_dict(mat, vec, x, maxIterations=1000, step_size=0.5):
        return {"x": run(mat, vec, x, maxIterations, s).tolist()}

    def in_place(A, b, x, kmax):
        x[:] = run(A, b, x, kmax, s)

    def columns(A, b, x0, imax):
        return run(A, b[:, 0], x0[:, 0], imax, s)[:, None]

    def operator(A, b, maxit):
        return run(Product(A.matvec), b, None, maxit, s)

    def only_a_callback(A, b, x0, callback):
        for k, x in enumerate(islice(iterates(A, b, x0, s), len(b)), start=1):
            callback(k, x)
        return x

    def one_buffer(A, b, x0, maxiter, callback):
        x = np.array(x0, float)
        callback(x)
        for x[:] in islice(iterates(A, b, x0, s), maxiter):
            callback(x)
        return x

    def callback_of_residuals(A, b, x0, maxiter, callback):
        x = run(A, b, x0, maxiter, s)
        callback(b - A @ x)
        return x

    def generator(A, b, x0, maxiter):
        yield from islice(iterates(A, b, x0, s), maxiter)

    def raises_unless_converged(A, b, x0, maxiter, callback):
        for x in islice(iterates(A, b, x0, s), maxiter):
            callback(x)
        if np.linalg.norm(b - A @ x) > 1e-10 * np.linalg.norm(b):
            raise RuntimeError("no convergence")
        return x

    def history(A, b, x0, N):
        return np.array([x0, *islice(iterates(A, b, x0, s), N)])

    def result_and_history(A, b, x0):
        iterates = [run(A, b, x0, k, s) for k in range(1, min(len(b), 12) + 1)]
        return iterates[-1], iterates

    def keywords(A, b, **options):
        return run(A, b, options.get("x0"), options.get("max_iter", len(b)), s)

    def lists(A, b, x0, maxiter):
        return list(run(np.array(A), b, x0 or None, maxiter, s))

    return {name: function for name, function in locals().items() if callable(function)}


@pytest.mark.parametrize("name", spellings(1))
@pytest.mark.sweep
def test_each_spelling_is_read_and_judged(name):
    assert cgref.validate(spellings(1)[name], timeout=None).verdict == "pass"
    assert cgref.validate(spellings(-1)[name], timeout=None).findings[0].code == "steepest-descent"


def gives_only_a_converged_x(A, b, maxiter):
    if maxiter < len(b):
        raise RuntimeError("no convergence")
    return np.linalg.solve(A, b)


@pytest.mark.parametrize(
    "function",
    [
        lambda A, b, maxiter: np.linalg.solve(A, b),
        gives_only_a_converged_x,
        lambda A, b, maxiter: np.linalg.solve(A, b) if maxiter >= len(b) else None,
        lambda A, b, maxiter: run(A, b, None, min(maxiter, 6)),
    ],
)
def test_too_little_seen_is_never_a_pass(function):
    assert cgref.validate(function).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("function", "code"),
    [
        (lambda A, b, maxiter: 1 / 0 if len(b) == 7 else run(A, b, None, maxiter), "raises"),
        (lambda A, b, maxiter: os._exit(3) if len(b) == 7 else run(A, b, None, maxiter), "crashes"),
        (
            lambda A, b, maxiter: time.sleep(600) if len(b) == 7 else run(A, b, None, maxiter),
            "hangs",
        ),
        (lambda A, b, maxiter: "done" if len(b) == 7 else run(A, b, None, maxiter), "wrong-shape"),
        (lambda A, b, maxiter: b * np.inf, "not-finite"),
        (lambda A, b, maxiter: b * 0, "stops-early"),
        (lambda A, b: b, "wrong-result"),
    ],
)
@pytest.mark.sweep
def test_bad_behaviour_is_a_finding(function, code):
    result = cgref.validate(function, timeout=1)
    assert (result.verdict, result.findings[0].code) == ("fail", code)


def test_right_iterates_do_not_excuse_a_wrong_result():
    def cg(A, b, x0, maxiter, callback):
        for k in range(1, maxiter + 1):
            callback(x := run(A, b, x0, k))
        return 2 * x

    assert cgref.validate(cg).findings[0].code == "wrong-result"


def test_what_compiled_code_prints_is_caught(capfd):
    result = cgref.validate(
        lambda A, b, maxiter: (os.write(1, b"hello"), run(A, b, None, maxiter))[1]
    )
    assert "prints" in [finding.code for finding in result.findings]
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("function", "code"),
    [
        (lambda A, b, maxiter: 1 / 0, "raises"),
        (lambda A, b, maxiter: sys.exit(3), "raises"),
        (lambda A, b, maxiter: os._exit(3), "crashes"),
        (lambda A, b, maxiter: time.sleep(600), "hangs"),
        (lambda A, b, maxiter: None, "wrong-shape"),
        (lambda A, b, x0, maxiter: None, "wrong-shape"),
        (lambda A, b, maxiter: "done", "wrong-shape"),
        (lambda A, b, omega: b, "wrong-result"),
        (lambda *args: 0, "wrong-shape"),
        (len, "wrong-shape"),
        (Result, "wrong-result"),
    ],
)
@pytest.mark.sweep
def test_with_no_valid_call_it_is_inconclusive_and_gives_the_adapter(function, code):
    result = cgref.validate(function, timeout=1)
    (finding,) = result.findings
    assert (result.verdict, finding.code, finding.severity) == ("inconclusive", code, "warning")
    assert finding.snippet.startswith("def adapter")
