"""Studies beside earlier commits, and light ones beside SciPy's `cg`.

Each is timed in a process of its own. Its memory leaves out the worker that runs exact CG.
Name some of the cases to run only those.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg
from timing import best, matrix_file, report

FIRST_RELEASE, RELEASE = "e98d5f8", "9bfad64"
ROOT = Path(__file__).parents[2]
GRID = "poisson:n={},dim=2".format

CHILD = """
import json, resource, sys, time, warnings
import cgref
warnings.simplefilter("ignore", cgref.SlowRunWarning)
source, options = json.loads(sys.argv[1])
problem, study = cgref.load(source), cgref.study
began = time.perf_counter()
result = study(problem, "float64", **options)
seconds = time.perf_counter() - began
text = f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
(run,) = result.runs
text += f", {run.steps} steps to {run.error[-1]:.1e} ({run.status})"
if run.exact_error:
    text += f", exact CG {'cut short' if run.reference_cut_short else 'whole'}"
    text += f" at {len(run.exact_error) - 1}"
print(json.dumps([seconds, text, run.steps]))
"""


def timed(source, root=ROOT, **options):
    """The seconds of one study, its memory and outcome in words, and its steps."""
    path = os.pathsep.join(str(root / part) for part in ("reference", "proofs"))
    command = [sys.executable, "-c", CHILD, json.dumps([str(source), options])]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path}))


def beside_release(source, target, commit=RELEASE, **options):
    if source is None:
        return
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        theirs, before, _ = timed(source, Path(folder), **options)
    ours, now, _ = timed(source, **options)
    report(f"study, {Path(source).name}", ours, f"commit {commit}", theirs, f"target {target}")
    print(f"  now: {now}\n  then: {before}")


def beside_scipy(side):
    ours, outcome, steps = timed(GRID(side), light=True)
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    A, b = sparse.kronsum(line, line, "csr"), np.ones(side**2)
    theirs, (_, taken) = best(lambda: cg(A, b, rtol=0, maxiter=steps))
    assert taken == steps
    print(f"light, n = {side**2:,}: {ours:.3g} s, {outcome}")
    print(f"  {ours / theirs:.3g} times as long as those steps of SciPy's cg (target 7)")


def alone(source, target, **options):
    seconds, outcome, _ = timed(source, **options)
    print(f"study, {source} {options}: {seconds:.3g} s, {outcome} (target: {target})")


CASES = {
    "494_bus": lambda: beside_release(matrix_file("494_bus"), "4x", FIRST_RELEASE),
    "poisson": lambda: beside_release(GRID(100), "2x, exact CG whole"),
    "jacobi": lambda: beside_release(matrix_file("1138_bus"), "1x", preconditioner="jacobi"),
    "1138_bus": lambda: beside_release(matrix_file("1138_bus"), "1x, exact CG whole"),
    "large": lambda: alone(GRID(300), "converges in 180 s and 3 GB"),
    "light": lambda: beside_scipy(300),
    "million": lambda: alone(GRID(1000), "it runs", light=True),
    "long": lambda: alone(
        "strakos:n=1000,rho=0.99,low=1e-6,high=1e6", "it runs", light=True, steps=70_000
    ),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        CASES[name]()
        sys.stdout.flush()
