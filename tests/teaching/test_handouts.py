import re
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
import sympy

import cgref
from cgref.support.contours import path_figure
from cgref.teaching.ellipses import contour_figure
from oracles import fraction


def by_hand(problem, steps, alpha=None, beta=None):
    """CG in fractions, by a student who may put a fixed number for α or for β."""
    Q = np.array([[fraction(v) for v in row] for row in problem.Q.tolist()])
    b, x = (np.array([fraction(v) for v in each]) for each in (problem.b, problem.x0))
    r = d = b - Q @ x
    for _ in range(steps):
        if not d.any():
            break
        x = x + (alpha or (r @ r) / (d @ Q @ d)) * d
        old, r = r, b - Q @ x
        if not r.any():
            break
        d = r + ((r @ r) / (old @ old) if beta is None else beta) * d
    return list(Q @ x) == list(b)


@pytest.mark.parametrize(("size", "steps", "seeds"), [(2, 2, 12), (3, 2, 3), (3, 3, 3), (8, 4, 1)])
def test_a_mixed_exercise_forgives_no_slip(size, steps, seeds):
    for seed in range(seeds):
        problem = cgref.exercise(size, steps, seed, level="mixed")
        assert by_hand(problem, steps)
        assert not by_hand(problem, steps, alpha=Fraction(1))
        assert not by_hand(problem, steps, beta=1)
        assert not by_hand(problem, steps, beta=0)


def test_levels(cli):
    assert "α₀ = g₀ᵀg₀" in cli("exercise", "--size", "2", "--level", "mixed").words
    assert cli("exercise", "--level", "hard").refused("mixed")
    assert cli("exercise", "--steps", "1", "--level", "mixed").refused("2 steps or more")


@pytest.mark.parametrize("options", [{}, {"method": "newton"}])
def test_a_matrix_multiplies_a_column(options):
    page = cgref.explain(cgref.load("shewchuk"), **options)
    after = re.findall(r"\\end\{pmatrix\} \\, (.*?)(?: = |\\approx|\n)", page.markdown())
    assert after
    assert all(vector.removesuffix(" \\\\").endswith(r"\end{pmatrix}") for vector in after)
    assert re.search(r"\] \(.*?\)ᵀ", page.text())


def test_the_whole_ellipse_through_the_start_is_in_view():
    (axes,) = contour_figure(cgref.solve(cgref.load("ellipse"))).axes
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    # x² + 100y² = 10100
    assert min(-left, right) > 10100**0.5
    assert min(-bottom, top) > 101**0.5


def test_the_plot_has_the_steps_of_its_trace_and_no_more():
    trace = cgref.solve(cgref.load("shewchuk"), method="steepest-descent", steps=3)
    (axes,) = contour_figure(trace).axes
    (drawn,) = (line for line in axes.lines if line.get_label().startswith("Steepest"))
    assert drawn.get_xydata().tolist() == [list(map(float, step.x)) for step in trace]
    assert len(axes.texts) == 4


def test_the_labels_of_near_points_stay_apart():
    path = np.array([[0, 0], [1, 1], [1.001, 1], [1.001, 1.002], [1.002, 1.002]])
    figure = path_figure(lambda x, y: (x - 1) ** 2 + (y - 1) ** 4, path, ["x1", "x2"], "a path")
    figure.draw_without_rendering()
    labels = figure.axes[0].texts
    boxes = [type(label).__base__.get_window_extent(label) for label in labels]
    assert len(boxes) == len(path)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_the_plot_of_a_function_that_is_not_quadratic(cli, tmp_path):
    plot = tmp_path / "a.svg"
    assert cli("explain", "100(y-x^2)^2+(1-x)^2", "--steps", "2", "--plot", plot).status == 0
    assert "2 steps" in plot.read_text("utf-8")


def cells(value):
    """The rows of the table that Jupyter gets, which must be well formed."""
    root = ElementTree.fromstring(value._repr_html_())
    return [[cell.text or "" for cell in row] for row in root.iter("tr")]


def test_jupyter_shows_a_problem_its_trace_and_its_check():
    problem = cgref.load("4 1; 1 3", b="1,2")
    assert cells(problem)[1:] == [["4", "1", "1", "0"], ["1", "3", "2", "0"]]
    assert cells(cgref.solve(problem))[-1][:2] == ["2", "(1/11, 7/11)"]
    assert {row[-1] for row in cells(cgref.check(cgref.solve(problem)))[1:]} == {"holds"}
    rounded = cgref.check(cgref.solve(problem, "float32"))
    assert "Some identities fail" in rounded._repr_html_()


@pytest.mark.parametrize("arithmetic", ["float64", "mp:400", "bfloat16", "certified"])
def test_jupyter_shows_only_a_corner_of_what_is_large(arithmetic):
    problem = cgref.load("poisson:n=8")
    trace = cgref.solve(problem, arithmetic, steps=25)
    assert len(cells(problem)) == 1 + 8
    assert cells(trace)[-1][0] == str(trace.steps)
    assert len(trace._repr_html_()) < 40_000


def test_jupyter_shows_a_name_as_text_and_calls_no_operator():
    name = sympy.Symbol("<script>")
    problem = cgref.Problem([[2, 0], [0, 1]], [name, 1])
    assert cells(problem)[1][2] == "<script>"
    calls = []
    problem = cgref.Problem(lambda v: calls.append(v) or 2 * v, [1, 2])
    calls.clear()
    assert (cells(problem)[2], calls) == (["2", "0"], [])


def steepest_descent(A, b, x0, maxiter, callback):
    x = x0.copy()
    for _ in range(maxiter):
        r = b - A @ x
        if not r.any():
            break
        x = x + (r @ r) / (r @ (A @ r)) * r
        callback(x)
    return x


@pytest.mark.sweep
def test_jupyter_shows_a_study():
    study = cgref.study(cgref.load("shewchuk"), "float32,float64")
    assert [row[0] for row in cells(study)[1:]] == ["float32", "float64"]
    seeds = [replace(run, seed=seed) for run in study.runs for seed in range(100)]
    page = replace(study, runs=tuple(seeds))._repr_html_()
    rows = list(ElementTree.fromstring(page).iter("tr"))
    assert (len(rows), rows[-1][0].text) == (1 + 31, "float64")
    assert "200 runs" in page


def test_jupyter_shows_a_validation():
    wrong = cgref.validate(steepest_descent)
    assert "Verdict: fail" in wrong._repr_html_()
    assert cells(wrong)[1][0] == "error"
