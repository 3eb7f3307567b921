"""CG loops that call a watch, in the ways that people write them, and problems to run them on."""

import numpy as np
import scipy.sparse

import cgref


def poisson(side, dimensions=2):
    T = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return scipy.sparse.csr_array(T if dimensions == 1 else scipy.sparse.kronsum(T, T))


def neumann(side):
    A = poisson(side)
    return scipy.sparse.csr_array(A - scipy.sparse.diags_array(A.sum(axis=1)))


def dense(n, kappa, seed=0, is_complex=False):
    random = np.random.default_rng(seed)
    G = random.normal(size=(n, n)) + (1j * random.normal(size=(n, n)) if is_complex else 0)
    U = np.linalg.qr(G)[0]
    A = (U * np.geomspace(1, kappa, n)) @ U.conj().T
    return (A + A.conj().T) / 2


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def real_dot(a, b):
    return np.vdot(a, b).real


BETAS = {
    "fletcher-reeves": lambda dot, r, z, r0, z0, p, q: dot(r, z) / dot(r0, z0),
    "polak-ribiere": lambda dot, r, z, r0, z0, p, q: dot(z, r - r0) / dot(r0, z0),
    "hestenes-stiefel": lambda dot, r, z, r0, z0, p, q: -dot(q, z) / dot(p, q),
    "dai-yuan": lambda dot, r, z, r0, z0, p, q: dot(r, z) / dot(p, r0 - r),
}


def standard(
    watch,
    A,
    b,
    M=None,
    x0=None,
    steps=40,
    tolerance=0,
    beta="fletcher-reeves",
    line_search=False,
    recompute=None,
    signs=(1, 1),
    dot=real_dot,
    give_x=True,
    rescale=False,
    **changes,
):
    """`changes` are functions (k, value, variables) that replace alpha, x, r, beta or p."""
    apply = A if callable(A) else lambda v: A @ v

    def changed(name, k, value, variables):
        change = changes.get(f"on_{name}")
        return value if change is None else change(k, value, variables)

    x = b * 0 if x0 is None else x0
    r = b - apply(x)
    z = r if M is None else M(r)
    p, limit = z, tolerance**2 * abs(dot(r, r))
    for k in range(steps):
        if not abs(dot(r, r)) > limit:
            break
        scale = dot(p, p).real ** -0.5 if rescale else 1
        p = scale * p
        q = apply(p)
        shown = {"r": signs[0] * r, "p": signs[1] * p, "Ap": signs[1] * q}
        watch.step(x=x if give_x else None, z=None if M is None else signs[0] * z, **shown)
        alpha = dot(p, r) if line_search else scale * dot(r, z)
        alpha = changed("alpha", k, alpha / dot(p, q), locals())
        r0, z0 = r, z
        x = changed("x", k, x + alpha * p, locals())
        r = b - apply(x) if recompute and k % recompute == recompute - 1 else r - alpha * q
        r = changed("r", k, r, locals())
        z = r if M is None else M(r)
        momentum = changed(
            "beta", k, BETAS[beta](dot, r, z, r0, z0, p / scale, q / scale), locals()
        )
        p = changed("p", k, z + momentum * (p / scale), locals())
    return x


def rearranged(watch, A, b, M=None, x0=None, steps=40, tolerance=0, form="chronopoulos-gear"):
    """The forms that carry s = Ap, and some of them z, by recurrences."""
    solve = (lambda v: v) if M is None else M
    x = b * 0 if x0 is None else x0
    r = b - A @ x
    z = solve(r)
    w = A @ z
    p = s = t = v = b * 0
    rho, alpha, beta, limit = r @ z, 1, 0, tolerance**2 * (r @ r)
    for _ in range(steps):
        if not r @ r > limit:
            break
        p, s = z + beta * p, w + beta * s
        if watch is not None:
            watch.step(x=x, r=r, z=None if M is None else z, p=p, Ap=s)
        is_single = form in ("chronopoulos-gear", "pipelined")
        alpha = rho / (z @ w - beta * rho / alpha if is_single else p @ s)
        if form == "pipelined":
            m = solve(w)
            t, v = m + beta * t, A @ m + beta * v
        elif form != "chronopoulos-gear":
            t = solve(s)
        predicted = rho - 2 * alpha * (z @ s) + alpha**2 * (s @ t)
        x, r = x + alpha * p, r - alpha * s
        z = solve(r) if form == "chronopoulos-gear" else z - alpha * t
        w = w - alpha * v if form == "pipelined" else A @ z
        beta, rho = (predicted if form == "predict-recompute" else r @ z) / rho, r @ z
    return x


def judged(A, b, watching=None, loop=standard, **options):
    watch = cgref.watch(**watching or {})
    with np.errstate(all="ignore"):
        loop(watch, A, b, **options)
    return watch.result()


def found(result):
    return [(finding.code, finding.step) for finding in result.findings]


def at(step, change):
    """A change to a value that is made once, so that it shows at `step`."""
    return lambda k, value, _: change(value) if k + 1 == step else value
