"""Correct runs drawn from a seed: problem, scaling, precision, preconditioner and form."""

import numpy as np
import scipy.io
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

import cgref
from watching.loops import BETAS, dense, poisson, rearranged, standard

SHARED = ("494_bus", "1138_bus", "bcsstk03", "bcsstm22", "model_48_8_3", "nos1", "nos4", "LFAT5")
REARRANGED = ("chronopoulos-gear", "pipelined", "gropp", "predict-recompute")


def sequential_dot(a, b):
    return np.cumsum(a * b)[-1]


def _matrix(random, data):
    kinds = ["poisson", "line", "dense", "tiny", "diagonal", *["shared"] * (4 if data else 0)]
    kind = random.choice(kinds)
    if kind == "shared":
        name = random.choice(SHARED)
        return name, scipy.io.mmread(data / "matrices" / f"{name}.mtx")
    if kind in ("poisson", "line"):
        side = int(random.integers(8, 50))
        return f"{kind} {side}", poisson(side) if kind == "poisson" else poisson(8 * side, 1)
    n = int(random.integers(2, 6) if kind == "tiny" else random.integers(10, 90))
    kappa = 10 ** random.uniform(0.5, 5)
    A = np.diag(np.geomspace(1, kappa, n)) if kind == "diagonal" else dense(n, kappa, random)
    return f"{kind} {n} {kappa:.1e}", A


def _preconditioner(kind, A):
    if kind == "jacobi":
        diagonal = A.diagonal()
        return lambda r: r / diagonal
    if kind == "multigrid":
        import pyamg

        cycle = pyamg.smoothed_aggregation_solver(A.astype(float), max_coarse=5).aspreconditioner()
        return lambda r: (cycle @ r.astype(float)).astype(r.dtype)
    if kind == "none":
        return None
    low = np.float32 if kind == "single" or A.dtype == np.float32 else float

    def solver(matrix):
        factors = scipy.sparse.linalg.splu(scipy.sparse.csc_matrix(matrix, dtype=low))
        return lambda r: factors.solve(r.astype(low)).astype(r.dtype)

    D = scipy.sparse.diags_array(A.diagonal())
    if kind == "shifted":
        return solver(A + 1e-3 * D)
    forward, backward = solver(scipy.sparse.tril(A)), solver(scipy.sparse.triu(A))
    return lambda r: backward(D @ forward(r))


def correct_run(seed, data=None, with_pyamg=False, **slips):
    """A description of the run, and the verdict on it. `slips` make it a wrong standard one."""
    random = np.random.default_rng(seed)
    np.random.seed(seed)  # PyAMG draws from it
    name, A = _matrix(random, data)
    A = scipy.sparse.csr_array(A)
    n = A.shape[0]
    forms = [*["standard"] * 7, *REARRANGED, "scipy", "scipy", *["pyamg"] * (2 * with_pyamg)]
    form = random.choice(["standard"] if slips else forms)
    kinds = ["none", "none", "jacobi", "jacobi", "ssor", "shifted", "single"]
    kind = random.choice(kinds + ["multigrid"] * with_pyamg)
    if A.nnz == n:  # any of them would solve it in one step
        kind = "none"
    dtype = random.choice([np.float32, np.float64, *[np.longdouble] * (form != "pyamg")])
    spread = random.choice([0, 0, 1, 3]) if kind != "none" else 0
    D = scipy.sparse.diags_array(10 ** random.uniform(-spread, spread, n))
    A = scipy.sparse.csr_array(D @ A @ D) * 10 ** random.uniform(-4, 4)
    A = scipy.sparse.csr_array((A + A.T) / 2).astype(dtype)
    b = random.choice([D @ random.normal(size=n), D @ np.ones(n), A @ (1 / D.diagonal())])
    b = (b * 10 ** random.uniform(-3, 3)).astype(dtype)
    x0 = None
    if random.random() < 0.3:
        x0 = (random.normal(size=n) * b / A.diagonal()).astype(dtype)
    M = _preconditioner(kind, A)
    tolerance = float(random.choice([np.finfo(dtype).eps ** 0.5, 10 * np.finfo(dtype).eps, 0]))
    steps = int(random.choice([30, 100, 300]))
    options = {}
    watch = cgref.watch(b if random.random() < 0.5 else None)
    with np.errstate(all="ignore"):
        if form == "standard":
            options = {
                "beta": str(random.choice(list(BETAS))),
                "line_search": random.random() < 0.3,
                "recompute": random.choice([None, None, None, 1, 10]),
                "signs": tuple(int(sign) for sign in random.choice([1, -1], 2)),
                "dot": random.choice([np.dot, sequential_dot]),
                "give_x": random.random() < 0.8,
                "rescale": random.random() < 0.1,
            }
            standard(watch, A, b, M, x0, steps, tolerance, **options, **slips)
        elif form in REARRANGED:
            rearranged(watch, A, b, M, x0, steps, tolerance, form)
        else:
            stand_ins = {"A": watch.operator(A), "M": watch.preconditioner(M)}
            if form == "scipy":
                scipy.sparse.linalg.cg(b=b, x0=x0, rtol=tolerance, maxiter=steps, **stand_ins)
            else:
                import pyamg

                pyamg.krylov.cg(b=b, x0=x0, tol=tolerance, maxiter=steps, **stand_ins)
    options.pop("dot", None)
    about = f"{form} {np.dtype(dtype).name} {name} M={kind} spread={spread} tol={tolerance:.0e}"
    return f"{about} {options}", watch.result()
