"""Each line of CG: a wrong one is named at its step, and a different right one is not."""

import ml_dtypes
import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse

import cgref
from watching.loops import (
    BETAS,
    at,
    dense,
    found,
    judged,
    neumann,
    noise,
    poisson,
    rearranged,
    standard,
)
from watching.population import REARRANGED, correct_run, sequential_dot

A, B = poisson(20), noise(400)
WEIGHTS = 2 + np.arange(400) % 3
PRECISIONS = pytest.mark.parametrize("dtype", [np.float32, np.float64, np.longdouble])


def weighted(r):
    return r / WEIGHTS.astype(r.dtype)


def run(dtype=np.float64, **options):
    return judged(A.astype(dtype), B.astype(dtype), M=weighted, **options)


# The variables are those of `standard`.
FAULTS = {
    "alpha doubled": ("alpha", lambda v, _: 2 * v, "wrong-alpha", "2 times the right value"),
    "alpha negated": ("alpha", lambda v, _: -v, "wrong-alpha", "sign is wrong"),
    "alpha inverted": ("alpha", lambda v, _: 1 / v, "wrong-alpha", "upside down"),
    "beta negated": ("beta", lambda v, _: -v, "wrong-beta", "sign is wrong"),
    "beta of norms": ("beta", lambda v, _: v**0.5, "wrong-beta", "square root"),
    "beta one": ("beta", lambda v, _: 1, "wrong-beta", "is 1, where"),
    "beta zero": ("beta", lambda v, _: 0, "steepest-descent", "every step"),
    "r added": ("r", lambda _, s: s["r0"] + s["alpha"] * s["q"], "wrong-update", "r has moved"),
    "r stale": ("r", lambda _, s: s["r0"], "wrong-update", "That of r is 0"),
    "r along p": ("r", lambda _, s: s["r0"] - s["alpha"] * s["p"], "wrong-update", "`r -="),
    "x along r": ("x", lambda _, s: s["x"] + s["alpha"] * s["r"], "wrong-update", "x is not"),
    "x halfway": ("x", lambda v, s: (v + s["x"]) / 2, "wrong-update", "That of x is"),
    "x short": ("x", lambda v, s: np.append(v[:-1], s["x"][-1]), "wrong-update", "x is not"),
    "p of r": ("p", lambda v, s: v - s["z"] + s["r"], "wrong-update", "p is not z"),
    "p of old z": ("p", lambda v, s: v - s["z"] + s["z0"], "wrong-update", "p is not z"),
    "p swapped": ("p", lambda _, s: s["momentum"] * s["z"] + s["p"], "wrong-update", "times z"),
}


@PRECISIONS
@pytest.mark.parametrize("fault", FAULTS)
def test_a_wrong_line_is_named(fault, dtype):
    line, change, code, phrase = FAULTS[fault]
    result = run(dtype, **{f"on_{line}": lambda k, value, variables: change(value, variables)})
    assert (result.verdict, found(result)[0]) == ("fail", (code, 1))
    assert phrase in result.findings[0].message
    assert result.condition_estimate is None


@PRECISIONS
@pytest.mark.parametrize("step", [1, 7, 30])
@pytest.mark.parametrize(
    ("line", "factor", "code"),
    [("alpha", 1.001, "wrong-alpha"), ("beta", 1.001, "wrong-beta"), ("beta", 0, "restarts")],
)
def test_one_slip_is_found_at_its_step(line, factor, code, step, dtype):
    result = run(dtype, **{f"on_{line}": at(step, lambda value: value * factor)})
    assert (result.verdict, found(result)) == ("fail", [(code, step)])
    assert result.iterates == step - 1


@pytest.mark.parametrize(("dtype", "error"), [(np.float64, 1e-10), (np.longdouble, 1e-13)])
def test_a_wider_precision_shows_a_smaller_fault(dtype, error):
    result = run(dtype, on_beta=at(5, lambda beta: beta + beta * error))
    assert found(result) == [("wrong-beta", 5)]


def test_the_values_shown_are_those_of_the_run():
    z = weighted(B)
    right = (B @ z) / (z @ (A @ z))
    message = run(signs=(-1, 1), on_alpha=at(1, lambda alpha: 3 * alpha)).findings[0].message
    assert f"is {3 * right:.4g}, where r'z / p'Ap is {right:.4g}" in message


def test_a_constant_in_the_divisor_is_measured():
    result = run(on_alpha=lambda k, _, s: s["r"] @ s["z"] / (s["p"] @ s["q"] + 1e-8))
    assert "adding 1e-08 to the divisor" in result.findings[0].message


def test_restarts_are_listed():
    result = run(on_beta=lambda k, beta, _: beta * (k % 10 != 9))
    assert "steps 10, 20, 30" in result.findings[0].message


def test_a_slight_fault_does_not_hide_a_gross_one():
    result = run(on_alpha=at(2, lambda v: v * (1 + 1e-6)), on_beta=at(9, lambda v: -v))
    assert found(result) == [("wrong-alpha", 2), ("wrong-beta", 9)]


@pytest.mark.parametrize("preconditioned", [False, True])
@pytest.mark.sweep
def test_every_step_of_float32_on_494_bus(data, preconditioned):
    Q = scipy.sparse.csr_array(scipy.io.mmread(data / "matrices" / "494_bus.mtx")).astype("f4")
    b, diagonal = noise(494).astype("f4"), Q.diagonal()
    options = {"M": (lambda r: r / diagonal) if preconditioned else None}
    steps = 400 if preconditioned else 1500
    right = judged(Q, b, steps=steps, **options)
    assert (right.verdict, right.arithmetic, right.followed) == ("pass", "float32", steps - 1)
    for factor, code in ((0, "restarts"), (1.001, "wrong-beta")):
        wrong = judged(Q, b, steps=310, on_beta=at(300, lambda v, f=factor: v * f), **options)
        assert (wrong.verdict, found(wrong)) == ("fail", [(code, 300)])


DIFFERENCES = [
    *({"beta": beta} for beta in BETAS),
    *({"signs": signs} for signs in ((1, -1), (-1, 1), (-1, -1))),
    {"line_search": True},
    {"rescale": True},
    {"recompute": 1},
    {"recompute": 8, "give_x": False},
    {"dot": sequential_dot},
]


@PRECISIONS
@pytest.mark.parametrize("options", DIFFERENCES, ids=lambda options: ",".join(options))
def test_a_correct_run_that_differs_passes_and_its_faulty_twin_fails(options, dtype):
    right = run(dtype, steps=25, **options)
    assert (right.verdict, right.findings, right.followed) == ("pass", (), 24)
    wrong = run(dtype, steps=25, on_beta=at(3, lambda beta: beta * 1.01), **options)
    assert (wrong.verdict, wrong.findings[0].step) == ("fail", 3)


@pytest.mark.parametrize("form", REARRANGED)
def test_forms_that_carry_ap_by_a_recurrence_pass(form):
    result = judged(A, B, loop=rearranged, M=weighted, form=form, steps=200, tolerance=1e-6)
    assert (result.verdict, result.findings) == ("pass", ())


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("lines", ["r", "x", "p", "rxp"])
def test_a_projection_on_a_singular_system_is_no_fault(lines, dtype):
    centred = {f"on_{line}": lambda k, v, _: v - v.mean() for line in lines}
    system = neumann(20).astype(dtype), (B - B.mean()).astype(dtype)
    assert judged(*system, M=weighted, steps=300, **centred).verdict == "pass"
    wrong = judged(*system, M=weighted, on_beta=at(4, lambda beta: beta * 1.1), **centred)
    assert (wrong.verdict, found(wrong)[0]) == ("fail", ("wrong-beta", 4))


@pytest.mark.parametrize("n", [5, 6, 8, 10, 12])
def test_a_curvature_made_with_another_product_is_no_fault(n):
    H = scipy.linalg.hilbert(n)
    result = judged(
        H, np.ones(n), steps=20, on_alpha=lambda k, _, s: s["r"] @ s["r"] / (s["p"] @ H @ s["p"])
    )
    assert result.verdict == "pass"


def test_whole_rows_held_fixed_are_not_taken_for_a_batch():
    inside = (np.arange(20) % 19 > 0)[:, None]
    result = judged(
        lambda v: (A @ v.ravel()).reshape(20, 20),
        B.reshape(20, 20) * inside,
        on_r=lambda k, r, _: r * inside,
    )
    assert result.verdict == "pass"


def test_a_point_source_on_a_grid_is_not_taken_for_a_batch():
    b = np.zeros((20, 20))
    b[7, 9] = 0.3
    result = judged(lambda v: (A @ v.ravel() / 7).reshape(20, 20), b, on_x=lambda k, _, s: s["x"])
    assert (result.verdict, found(result)) == ("fail", [("wrong-update", 1)])


@PRECISIONS
def test_x_moved_along_r_is_not_taken_for_a_projection(dtype):
    def along_r(k, _, s):
        return s["x"] + s["alpha"] * s["r"]

    result = judged(A.astype(dtype), B.astype(dtype), on_x=along_r)
    assert (result.verdict, found(result)) == ("fail", [("wrong-update", 2)])


@pytest.mark.parametrize("penalty", [1e16, 1e30])
def test_a_penalty_that_makes_r_drop_at_once_hides_no_fault(penalty):
    fixed = np.arange(400) < 20
    Q, b = A + scipy.sparse.diags_array(penalty * fixed), B + penalty * fixed
    options = {"M": lambda r: r / Q.diagonal(), "steps": 40}
    right = judged(Q, b, **options)
    assert (right.verdict, right.findings, right.followed) == ("pass", (), 39)
    assert judged(Q, b, on_beta=at(9, lambda beta: -beta), **options).verdict == "fail"
    assert judged(Q + scipy.sparse.eye_array(400, k=1) / 3, b, **options).verdict != "pass"


def test_a_late_disturbance_of_r_is_not_taken_for_recomputing():
    assert run(steps=100, on_r=at(80, lambda r: r * (np.arange(400) >= 20))).verdict != "pass"


def test_without_x_alpha_is_still_tested_between_recomputings():
    options = {"recompute": 5, "give_x": False, "steps": 60}
    assert run(np.float32, on_alpha=at(38, lambda v: v * 0.7), **options).verdict != "pass"


def test_a_residual_recomputed_from_large_terms_is_not_failed():
    x0 = noise(400, 1) * 1e3
    b = A @ x0 + B

    def recomputed(k, _, s):
        return b - A @ (x0 + s["x"])

    assert judged(A, b - A @ x0, on_r=recomputed).verdict == "inconclusive"


@pytest.mark.parametrize(
    "slip",
    [
        lambda k, r, s: np.append(r[:-1], s["r0"][-1]),
        lambda k, r, s: s["r0"] if k == 5 else r,
    ],
    ids=["an entry left out", "a step left out"],
)
def test_bad_scaling_does_not_let_a_wrong_r_pass_for_a_recomputed_one(slip):
    D = np.append(np.ones(29), 1e-5)
    Q, b = (D[:, None] * dense(30, 100) * D).astype("f4"), (D * noise(30)).astype("f4")
    options = {"M": lambda r: r / Q.diagonal(), "steps": 12}
    assert judged(Q, b, **options).verdict == "pass"
    assert judged(Q, b, recompute=3, **options).verdict == "pass"
    assert judged(Q, b, on_r=slip, **options).verdict != "pass"


def test_directions_made_conjugate_to_all_older_ones_are_not_failed():
    D = np.geomspace(1, 1e3, 30)
    Q, older = (D[:, None] * dense(30, 100) * D).astype("f4"), []

    def conjugated(k, _, s):
        older.append((s["p"], s["q"]))
        return s["z"] - sum((s["z"] @ q) / (p @ q) * p for p, q in older)

    assert judged(Q, (D * noise(30)).astype("f4"), steps=45, on_p=conjugated).verdict != "fail"


@PRECISIONS
def test_a_mask_on_r_is_no_fault(dtype):
    inside = np.arange(400) % 20 > 0
    result = judged(
        A.astype(dtype), (B * inside).astype(dtype), steps=200, on_r=lambda k, r, _: r * inside
    )
    assert result.verdict == "pass"
    assert "projection" in result.reading


def test_without_x_a_wrong_update_of_r_is_only_a_doubt():
    result = run(give_x=False, on_r=lambda k, _, s: s["r0"] - s["alpha"] * s["p"])
    assert (result.verdict, found(result)) == ("inconclusive", [("wrong-update", 1)])
    assert "give x" in result.findings[0].message


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128, np.clongdouble])
def test_complex_vectors(dtype):
    H, b = dense(60, 1e3, is_complex=True).astype(dtype), (noise(60) + 1j * noise(60, 1))
    assert judged(H, b.astype(dtype), steps=80).verdict == "pass"
    assert judged(H, b.astype(dtype), steps=80, dot=np.vdot).verdict == "pass"
    unconjugated = judged(H, b.astype(dtype), dot=np.dot)
    assert unconjugated.verdict == "fail"
    assert "conjugate" in unconjugated.findings[0].message


@pytest.mark.parametrize("dtype", [np.float16, ml_dtypes.bfloat16])
def test_half_precisions(dtype):
    Q = (poisson(12) + scipy.sparse.eye_array(144)).astype("f4")

    def half(**options):
        return judged(
            lambda v: (Q @ v.astype("f4")).astype(dtype),
            noise(144).astype(dtype),
            dot=lambda u, v: dtype(u.astype("f4") @ v.astype("f4")),
            steps=6,
            **options,
        )

    assert (half().verdict, half().arithmetic) == ("pass", np.dtype(dtype).name)
    assert found(half(on_beta=at(3, lambda beta: beta * 0))) == [("restarts", 3)]
    assert found(half(on_alpha=at(2, lambda alpha: alpha + alpha / 2)))[0] == ("wrong-alpha", 2)


def test_what_a_long_float32_sum_could_explain_is_neither_failed_nor_passed():
    Q, b = poisson(300).astype("f4"), noise(90_000).astype("f4")
    result = judged(Q, b, steps=5, on_beta=at(3, lambda beta: beta * 1.002))
    assert (result.verdict, found(result)) == ("inconclusive", [("wrong-beta", 3)])
    assert "wider precision" in result.findings[0].message
    tenths = np.full(90_000, 0.1, "f4")  # summed in order, these err in one direction
    assert judged(Q, tenths, steps=5, dot=sequential_dot).verdict != "fail"


def test_vectors_widened_for_the_watch_keep_their_own_precision():
    watch = cgref.watch()

    class Widening:
        def step(self, **vectors):
            watch.step(**{name: v.astype(float) for name, v in vectors.items() if v is not None})

    standard(Widening(), A.astype("f4"), B.astype("f4"))
    assert (watch.result().verdict, watch.result().arithmetic) == ("pass", "float32")


@pytest.mark.parametrize("scale", [1e-120, 1e-30, 1e30, 1e120])
def test_the_size_of_b_changes_nothing(scale):
    assert judged(A, B * scale).verdict == "pass"
    assert found(judged(A, B * scale, on_beta=at(9, lambda v: v * 1.001))) == [("wrong-beta", 9)]


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.sweep
def test_no_seeded_correct_run_is_failed(seed):
    about, result = correct_run(seed)
    assert result.verdict != "fail", f"{about}\n{result}"
    if about.startswith(("standard", "scipy")) and "tiny" not in about:
        assert result.verdict == "pass", f"{about}\n{result}"


@pytest.mark.parametrize("form", REARRANGED)
def test_a_recurrence_that_converges_in_one_step_and_goes_on_is_not_failed(form):
    for seed in range(10):
        Q = dense(2, 6, seed)
        result = judged(Q, noise(2), loop=rearranged, M=np.linalg.inv(Q).dot, form=form)
        assert result.verdict != "fail"
