"""What a run shows of A, of M and of its problem."""

from functools import partial

import numpy as np
import pyamg
import pytest
import scipy.linalg
import scipy.sparse

import cgref
from watching.loops import dense, found, judged, neumann, noise, poisson, standard

A, B = poisson(20), noise(400)
PRECISIONS = pytest.mark.parametrize("dtype", [np.float32, np.float64])


def multigrid(matrix, sweep):
    smoother = ("gauss_seidel", {"sweep": sweep})
    levels = pyamg.ruge_stuben_solver(
        scipy.sparse.csr_matrix(matrix), presmoother=smoother, postsmoother=smoother
    )
    return levels.aspreconditioner().matvec


def varying():
    random = np.random.default_rng(0)
    return lambda r: r * random.uniform(0.8, 1.2, len(r))


@PRECISIONS
def test_multigrid_past_any_limit_on_a_matrix(dtype):
    Q, b = poisson(100).astype(dtype), np.ones(10_000, dtype)
    right = judged(Q, b, M=multigrid(Q, "symmetric"), tolerance=1e-5)
    assert right.verdict == "pass"
    assert 1 < right.condition_estimate < 2
    wrong = judged(Q, b, M=multigrid(Q, "forward"), tolerance=1e-5)
    assert (wrong.verdict, found(wrong)) == ("fail", [("preconditioner-unsymmetric", 1)])


@PRECISIONS
def test_a_boundary_row_without_its_column(dtype):
    Q = A.tolil()
    Q[:20] = scipy.sparse.eye_array(20, 400)
    result = judged(Q.tocsr().astype(dtype), B.astype(dtype))
    assert (result.verdict, found(result)[0]) == ("fail", ("operator-unsymmetric", 1))


def test_the_amount_of_asymmetry_is_that_of_the_first_two_directions():
    Q = A + scipy.sparse.eye_array(400, k=1) / 10
    r = B - (B @ B) / (B @ (Q @ B)) * (Q @ B)
    p = r + (r @ r) / (B @ B) * B
    amount = abs(p @ (Q @ B) - B @ (Q @ p)) / np.sqrt((p @ (Q @ p)) * (B @ (Q @ B)))
    assert f"differ by {amount:.1e}" in judged(Q, B).findings[0].message


def test_an_operator_that_is_affine_or_changes():
    assert found(judged(lambda v: A @ v + 0.01, B)) == [("operator-unsymmetric", 1)]
    products = iter([A] * 21 + [A + scipy.sparse.diags_array(noise(400) ** 2) / 10] * 30)
    result = judged(lambda v: next(products) @ v, B)
    assert (result.verdict, found(result)) == ("fail", [("operator-unsymmetric", 20)])


def test_a_preconditioner_that_changes_after_the_residual_has_fallen():
    cycles = iter([multigrid(A, "symmetric")] * 5 + [multigrid(A, "forward")] * 9)
    result = judged(A, B, M=lambda r: next(cycles)(r), steps=8)
    assert (result.verdict, found(result)) == ("fail", [("preconditioner-unsymmetric", 5)])


def test_a_slight_asymmetry_never_passes_when_the_residual_drops_at_once():
    Q = A.tolil()
    Q[0, 0], Q[200, 201] = 1e4, -1.01
    assert judged(Q.tocsr(), Q @ np.ones(400)).verdict != "pass"


def test_a_preconditioner_that_keeps_lengths_is_still_one():
    assert "preconditioner-unsymmetric" in dict(found(judged(A, B, M=abs)))


def test_a_complex_operator_must_be_hermitian():
    H, b = dense(60, 1e3, is_complex=True), noise(60) + 1j * noise(60, 1)
    assert found(judged(H + 0.5j * np.eye(60), b, dot=np.vdot)) == [("operator-unsymmetric", 1)]


@pytest.mark.parametrize("beta", ["polak-ribiere", "hestenes-stiefel"])
def test_a_varying_preconditioner_is_right_only_with_a_flexible_beta(beta):
    assert found(judged(A, B, M=varying())) == [("preconditioner-unsymmetric", 1)]
    flexible = judged(A, B, M=varying(), beta=beta)
    assert (flexible.verdict, flexible.findings, flexible.condition_estimate) == ("pass", (), None)


def test_a_float32_preconditioner_inside_float64():
    cycle = multigrid(A.astype("f4"), "symmetric")

    def M(r):
        return cycle((r / np.linalg.norm(r)).astype("f4")) * np.linalg.norm(r).astype(float)

    result = judged(A, B, M=lambda r: M(r).astype(float) * np.pi, tolerance=1e-12)
    assert (result.verdict, result.arithmetic, result.findings) == ("pass", "float64", ())


def test_what_float32_inside_a_could_explain_waits_for_the_arithmetic():
    def product(v):
        return A.astype("f4") @ v.astype("f4") + v / 10

    assert judged(product, B).verdict == "inconclusive"
    assert judged(product, B, {"arithmetic": "float32"}).verdict == "pass"
    slight = A + scipy.sparse.eye_array(400, k=1) * 1e-5
    assert judged(slight, B).verdict == "inconclusive"
    assert judged(slight, B, {"arithmetic": "float64"}).verdict == "fail"


@pytest.mark.parametrize("seed", range(5))
def test_a_preconditioner_so_good_that_it_hides_the_norm_of_a(seed):
    Q = dense(50, 1e6, seed).astype("f4")
    factor = scipy.linalg.cho_factor(Q)
    result = judged(
        Q, noise(50).astype("f4"), M=partial(scipy.linalg.cho_solve, factor, check_finite=False)
    )
    assert result.verdict != "fail"


@PRECISIONS
def test_indefinite_maps(dtype):
    shifted = (A - scipy.sparse.eye_array(400)).astype(dtype)
    curvatures = []

    def product(v):
        curvatures.append(v @ (shifted @ v))
        return shifted @ v

    result = judged(product, B.astype(dtype), steps=8)
    first = next(k for k, curvature in enumerate(curvatures[1:]) if curvature < 0)
    assert (result.verdict, found(result)) == ("fail", [("operator-indefinite", first)])
    signs = (np.arange(400) % 3 - 0.5).astype(dtype)
    result = judged(A.astype(dtype), B.astype(dtype), M=lambda r: r * signs, steps=8)
    assert (result.verdict, result.findings[0].code) == ("fail", "preconditioner-indefinite")


def test_a_negative_definite_operator_is_a_warning():
    result = judged(-A, B)
    assert (result.verdict, found(result)) == ("pass", [("operator-indefinite", 0)])


def test_the_condition_estimate_and_the_steps_it_implies():
    kappa = 1 / np.tan(np.pi / 42) ** 2  # of the five-point Laplacian on 20 × 20
    result = judged(A, B, steps=200, tolerance=1e-10)
    assert result.condition_estimate == pytest.approx(kappa, rel=1e-6)
    assert f"may need {np.ceil(np.sqrt(kappa) / 2 * np.log(2e6)):.0f} steps" in result.summary
    scaled = judged(A * 1e9, B, M=lambda r: r / 7, rescale=True, steps=200, tolerance=1e-10)
    assert scaled.condition_estimate == pytest.approx(kappa, rel=1e-6)


@PRECISIONS
def test_b_outside_the_range_of_a_singular_operator(dtype):
    outside = judged(neumann(20).astype(dtype), B.astype(dtype), steps=300)
    assert outside.verdict == "inconclusive"
    assert "outside its range" in outside.findings[0].message
    inside = judged(neumann(20).astype(dtype), (B - B.mean()).astype(dtype), steps=300)
    assert inside.verdict == "pass"
    assert "range" not in str(inside)


@pytest.mark.parametrize("b", [None, B.astype("f4")], ids=["without b", "with b"])
def test_the_recursive_residual_leaves_the_true_one(b):
    Q, ratios = A.astype("f4"), [0]

    def note(k, r, variables):
        true = B.astype("f4") - A @ variables["x"].astype(float)
        ratios.append(np.linalg.norm(true - r) / np.linalg.norm(r))
        return r

    result = judged(Q, B.astype("f4"), {"b": b}, steps=110, on_r=note)
    [(code, step)] = found(result)
    assert (result.verdict, code) == ("pass", "success-on-recursive-residual")
    assert ratios[step] > 1 > ratios[50]
    assert judged(Q, B.astype("f4"), {"b": b}, steps=50).findings == ()


def test_with_b_the_first_residual_is_checked():
    x0, products = noise(400, 5), iter([0 * A] + [A] * 50)
    ignoring = judged(lambda v: next(products) @ v, B, {"b": B}, x0=x0)
    assert (ignoring.verdict, found(ignoring)) == ("fail", [("x0-ignored", 0)])
    assert found(judged(A, -B, {"b": B}, x0=x0)) == [("sign-of-b", 0)]
    backwards = judged(A, B, {"b": B}, on_x=lambda k, x, s: 2 * s["x"] - x)
    assert (backwards.verdict, found(backwards)) == ("fail", [("wrong-update", 0)])
    assert judged(A, B / 3, {"b": B}).verdict == "inconclusive"
    assert judged(A, B, {"b": B}, x0=x0, signs=(-1, 1)).verdict == "pass"


def test_an_inner_product_of_its_own():
    weights = 1 + np.arange(400) % 5.0

    def dot(u, v):
        return u @ (weights * v)

    def run(watch, **options):
        standard(watch, lambda v: A @ v / weights, B, dot=dot, **options)
        return watch.result()

    assert run(cgref.watch(dot=dot)).verdict == "pass"
    assert run(cgref.watch(dot=dot), on_beta=lambda k, v, _: v * 1.001).verdict == "fail"
    untold = run(cgref.watch())
    assert (untold.verdict, untold.findings) == ("inconclusive", ())
    assert "`dot`" in untold.not_tested[0]
