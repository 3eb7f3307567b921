"""What watching costs on 2-D Poisson with n = 10⁶, beside the same solve unwatched."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import cg
from timing import best

import cgref
from cgref.validation.adapters import adapter_source

SIDE, STEPS = 1000, 100

T = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(SIDE, SIDE))
A, b = scipy.sparse.kronsum(T, T).tocsr(), np.ones(SIDE**2)


def through_stand_ins():
    watch = cgref.watch()
    cg(watch.operator(A), b, M=watch.preconditioner(), rtol=0, maxiter=STEPS)
    return watch.result()


def in_the_loop():
    watch = cgref.watch()
    x, r, p, rho = np.zeros_like(b), b.copy(), b.copy(), b @ b
    for _ in range(STEPS):
        Ap = A @ p
        watch.step(x=x, r=r, p=p, Ap=Ap)
        alpha = rho / (p @ Ap)
        x += alpha * p
        r -= alpha * Ap
        rho, last = r @ r, rho
        p *= rho / last
        p += r
    return watch.result()


def show(what, ours, result, peer, theirs):
    assert (result.verdict, result.followed) == ("pass", STEPS - 1), result
    print(f"{what}: {ours:.3g} s, {ours / theirs:.2g} times {peer} (target: at most 4)")


bare, _ = best(lambda: cg(A, b, rtol=0, maxiter=STEPS))
for run in (through_stand_ins, in_the_loop):
    show(run.__name__, *best(run), "SciPy's cg", bare)

with tempfile.TemporaryDirectory() as name:
    folder, source = Path(name), Path(__file__).with_name("poisson.c")
    (folder / "cgref.h").write_text(adapter_source("cgref.h"))
    subprocess.run(["cc", "-O2", f"-I{folder}", source, "-o", folder / "cg"], check=True)
    command = [folder / "cg", str(SIDE), str(STEPS)]
    bare, _ = best(lambda: subprocess.run(command, check=True))
    ours, _ = best(lambda: subprocess.run([*command, folder / "record"], check=True))
    show("cgref.h", ours, cgref.validate(record=folder / "record"), "its own loop", bare)
