"""Watching torch and JAX, and a thousand correct runs. Run on request."""

from collections import Counter

import numpy as np
import pytest

import cgref
from watching.loops import at, dense, found, judged, noise, poisson, standard
from watching.population import correct_run

Q, B = poisson(12).toarray() + np.eye(144), noise(144)


class Unwatched:
    def step(self, **vectors):
        pass


def total(u, v):
    return (u.conj() * v).sum().real


@pytest.mark.parametrize("name", ["bfloat16", "float16", "float32", "float64"])
def test_torch_images(name):
    torch = pytest.importorskip("torch")
    A, b = (torch.tensor(v, dtype=getattr(torch, name)) for v in (Q, B.reshape(12, 12)))
    problem = {"A": lambda v: (A @ v.flatten()).reshape(12, 12), "b": b, "dot": total, "steps": 6}
    result = judged(**problem, watching={"b": b})
    assert (result.verdict, result.arithmetic) == ("pass", name)
    assert found(judged(**problem, on_beta=at(3, lambda beta: 0))) == [("restarts", 3)]


def test_torch_complex_vectors_and_a_dot_of_its_own():
    torch = pytest.importorskip("torch")
    H = torch.tensor(dense(40, 100, is_complex=True), dtype=torch.complex64)
    b = torch.tensor(noise(40) + 1j * noise(40, 1), dtype=torch.complex64)
    assert judged(H, b, dot=torch.vdot, steps=15).verdict == "pass"
    A = torch.tensor(Q, dtype=torch.float32)
    W = torch.diag(1 + torch.arange(144) % 3.0)

    def dot(u, v):
        return u @ W @ v

    assert (
        judged(W.inverse() @ A, torch.ones(144), {"dot": dot}, dot=dot, steps=9).verdict == "pass"
    )


@pytest.mark.parametrize("through_stand_ins", [False, True])
def test_watching_torch_changes_no_bit_and_no_gradient(through_stand_ins):
    torch = pytest.importorskip("torch")

    def run(watch):
        A, b = (torch.tensor(v, dtype=torch.float32, requires_grad=True) for v in (Q, B))
        if watch and through_stand_ins:
            x = standard(
                Unwatched(), watch.operator(A), b, watch.preconditioner(), dot=total, steps=9
            )
        else:
            identity = (lambda r: r * 1) if through_stand_ins else None
            x = standard(watch or Unwatched(), A, b, identity, dot=total, steps=9)
        return x, *torch.autograd.grad((x**3).sum(), (A, b))

    watch = cgref.watch()
    assert all(map(torch.equal, run(watch), run(None)))
    assert watch.result().verdict == "pass"


@pytest.mark.parametrize("name", ["bfloat16", "float32", "complex64"])
def test_jax_arrays(name):
    jnp = pytest.importorskip("jax.numpy")
    problem = {"A": jnp.array(Q, name), "b": jnp.array(B, name), "dot": total, "steps": 6}
    assert judged(**problem).verdict == "pass"
    assert found(judged(**problem, on_beta=at(3, lambda beta: 0))) == [("restarts", 3)]
    assert jnp.ones(1).dtype == "float32"


@pytest.mark.parametrize("factor", [1, 1.01])
def test_jax_under_jit_and_grad(factor):
    jax = pytest.importorskip("jax")
    A, b = jax.numpy.array(Q), jax.numpy.array(B)

    def solved(watch):
        def step(state, _):
            x, r, p = state
            Ap = A @ p
            watch.step(x=x, r=r, p=p, Ap=Ap)
            alpha = r @ r / (p @ Ap)
            new = r - alpha * Ap
            return (x + alpha * p, new, new + factor * (new @ new) / (r @ r) * p), None

        def loss(b):
            return (jax.lax.scan(step, (0 * b, b, b), length=9)[0][0] ** 3).sum()

        return jax.jit(jax.value_and_grad(loss))(b)

    watch = cgref.watch()
    assert all(map(np.array_equal, solved(watch), solved(Unwatched())))
    assert found(watch.result()) == ([] if factor == 1 else [("wrong-beta", 1)])
    assert watch.result().followed == 8


def test_the_cg_of_jax_through_stand_ins():
    jax = pytest.importorskip("jax")
    watch, A, b = cgref.watch(), jax.numpy.array(Q), jax.numpy.array(B)
    x, _ = jax.scipy.sparse.linalg.cg(watch.operator(A.dot), b, M=watch.preconditioner())
    assert np.allclose(Q @ np.asarray(x), B, atol=1e-3)
    assert watch.result().verdict == "pass"


def test_a_thousand_correct_runs(data):
    """With -s it prints the verdicts by form."""
    verdicts = Counter()
    for seed in range(40_000, 41_000):
        about, result = correct_run(seed, data, with_pyamg=True)
        assert result.verdict != "fail", f"{seed}: {about}\n{result}"
        verdicts[about.split()[0], result.verdict] += 1
    print(sorted(verdicts.items()))


@pytest.mark.parametrize(
    ("line", "factor"), [("beta", 0), ("beta", 1.01), ("alpha", 1.01)], ids=lambda value: str(value)
)
def test_one_slip_in_a_seeded_run(data, line, factor):
    """With -s it prints the verdicts on the runs that were followed past the slip."""
    verdicts = Counter()
    for seed in range(20_000, 20_150):
        step = 1 + seed % 12
        slip = {f"on_{line}": at(step, lambda value: value * factor)}
        about, result = correct_run(seed, data, with_pyamg=True, **slip)
        if result.followed > step:
            verdicts[result.verdict] += 1
            if result.verdict == "fail":
                assert result.findings[0].step == step, f"{seed}: {about}\n{result}"
    print(line, factor, sorted(verdicts.items()))
    assert verdicts["pass"] == 0 < verdicts["fail"]
