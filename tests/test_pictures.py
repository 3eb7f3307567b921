"""What holds for every figure, and the figures of worked examples and minimisations."""

import io
import pickle
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.lines import Line2D
from scipy.optimize import rosen, rosen_der

import cgref
from cgref.support import figures
from cgref.support.figures import add_heading, add_key, rendered, sheet
from pictures import blemishes, words

ROSENBROCK = "100(y - x^2)^2 + (1 - x)^2"


def test_the_geometry_finds_a_key_on_a_curve_and_a_heading_that_is_cut_off():
    figure = sheet(3, 2)
    figure.add_subplot().plot([0, 1], label="a curve")
    assert blemishes(figure) == []
    figure.axes[0].legend()
    figure.suptitle("W" * 40)
    assert blemishes(figure) == ["W" * 40 + " is cut off", "key 0 on frame 0"]


def test_a_key_keeps_a_name_that_starts_with_an_underscore():
    figure = sheet(3, 2)
    add_key(figure, [Line2D([], [], label="_under.py")])
    assert words(figure) == ["_under.py"]


@pytest.mark.sweep
def test_a_letter_comes_from_any_font_that_has_it_and_is_otherwise_spelt_out():
    figure = sheet(3, 1)
    add_heading(figure, "\N{SCRIPT SMALL G} \U000e0fff")  # matplotlib's STIX has the first
    assert figure.get_suptitle() == "\N{SCRIPT SMALL G} \\U000e0fff"
    assert b"/Type3" not in rendered(figure, "pdf")


@pytest.mark.sweep
def test_savefig_writes_no_type_3_font_and_leaves_the_settings_alone():
    figure, before = sheet(2, 1), dict(mpl.rcParams.items())
    figure.suptitle(r"step $\alpha_k$")
    own, plain = io.BytesIO(), io.BytesIO()
    figure.savefig(own, format="pdf")
    with PdfPages(plain) as pages:
        pages.savefig(figure)
    assert (b"/Type3" in own.getvalue(), b"/FontFile2" in own.getvalue()) == (False, True)
    assert (b"/Type3" in plain.getvalue(), b"/FontFile2" in plain.getvalue()) == (True, False)
    assert dict(mpl.rcParams.items()) == before
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.sweep
def test_results_come_without_matplotlib():
    code = (
        "import cgref, sys; cgref.study(cgref.load('bowl')); cgref.explain('bowl');"
        "cgref.minimize('x^2'); sys.exit('matplotlib' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("arguments", "make"),
    [
        (["explain", "shewchuk"], lambda: cgref.explain("shewchuk")),
        (["explain", ROSENBROCK, "--steps", "2"], lambda: cgref.explain(ROSENBROCK, steps=2)),
        (["minimize", ROSENBROCK, "--x0", "-1,1"], lambda: cgref.minimize(ROSENBROCK, [-1, 1])),
    ],
)
def test_figure_is_what_plot_draws(cli, tmp_path, arguments, make):
    assert cli(*arguments, "--plot", tmp_path / "a.png").status == 0
    figure = pickle.loads(pickle.dumps(make())).figure()
    assert rendered(figure, "png") == (tmp_path / "a.png").read_bytes()
    assert blemishes(figure) == []


def test_a_page_with_no_figure_says_why():
    with pytest.raises(cgref.InputError, match="two variables"):
        cgref.explain("hilbert:3").figure()


def test_a_minimisation_draws_its_fall_without_calling_the_function():
    calls = []
    result = cgref.minimize(lambda x: calls.append(x) or rosen(x), [-1.2, 1], rosen_der, steps=9)
    calls.clear()
    f, g = (10 ** axes.lines[0].get_ydata() for axes in result.figure().axes)
    assert calls == []
    assert list(f[:-1]) == pytest.approx([rosen(s.x) - result.f for s in result.trace[:-1]])
    assert list(g) == pytest.approx([np.abs(rosen_der(s.x)).max() for s in result.trace])


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("x^2 + 3y^2 + z^2", {"arithmetic": "exact"}),
        ("exp(x) - 2x", {"arithmetic": "mp:3000"}),
        ("log(x - 2) + y", {}),
    ],
)
def test_a_minimisation_is_drawn_however_it_ends(formula, options):
    figure = cgref.minimize(formula, "ones", **options).figure()
    assert blemishes(figure) == []
    assert ("exactly zero" in words(figure)) == (options == {"arithmetic": "exact"})


@pytest.mark.sweep
def test_the_figures_of_validations_cover_nothing(monkeypatch, tmp_path):
    saved = []
    monkeypatch.setattr(figures.Sheet, "savefig", lambda figure, *_, **__: saved.append(figure))
    A, b = np.diag(np.arange(1.0, 31)), np.ones(30)
    watch, r, p, norms = cgref.watch(b), b, b, []
    for k in range(60):
        watch.step(r=r, p=p, Ap=A @ p)
        norms.append(np.linalg.norm(r) * 100.0 ** max(k - 20, 0))
        old, r = r, r - (r @ r) / (p @ A @ p) * (A @ p)
        p = r + (r @ r) / (old @ old) * p
    watch.result(plot=tmp_path / "a.png")
    cgref.validate(residuals=norms, problem=cgref.Problem(A, b), plot=tmp_path / "b.png")
    assert [blemishes(figure) for figure in saved] == [[], []]
    assert saved[1].axes[0].get_ylim()[1] < 1e8 < max(norms)
    assert f"goes on, up to {max(norms):.0e}" in words(saved[1])
