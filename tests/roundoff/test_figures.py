import base64
import csv
import io
import json
from dataclasses import replace
from html import escape, unescape
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pytest

import cgref
from cgref.roundoff.framing import last_step
from cgref.roundoff.html import study_html
from cgref.roundoff.panels import PANELS
from cgref.roundoff.plots import study_figure
from cgref.roundoff.records import study_csv, study_json
from cgref.roundoff.report import study_text
from cgref.roundoff.styles import curves_of
from cgref.roundoff.summaries import setting, summary
from cgref.support.figures import rendered
from pictures import blemishes, words

PROBLEM = cgref.load("strakos:n=8")


@pytest.fixture(scope="module")
def study():
    return cgref.study(PROBLEM, "float64,float32", "standard,pipelined")


def curves(axes):
    return {tuple(line.get_ydata()): line for line in axes.lines}


def drawn(study, panel="convergence"):
    """The axes of one panel, and the line of each run's error."""
    (axes,) = study.figure(panel).axes
    return axes, [curves(axes).get(run.error) for run in study.runs]


def with_errors(study, *errors, **changes):
    """Runs that differ in their names and in how their errors go."""
    common = {"floor_step": None, "given_error": None, "chebyshev_bound": None, **changes}
    runs = [
        replace(study.runs[0], variant=f"v{i}", error=tuple(map(float, error)), **common)
        for i, error in enumerate(errors)
    ]
    return replace(study, runs=tuple(runs))


def falling(steps, digits=14, then=0):
    return np.append(np.logspace(0, -digits, steps + 1), np.full(then, 10.0**-digits))


def grid(study, arithmetics, variants, seeds=(None,)):
    names = product(range(arithmetics), range(variants), seeds)
    runs = [
        replace(study.runs[0], arithmetic=f"mp:{60 + a}", variant=f"d{v}/mine.py", seed=seed)
        for a, v, seed in names
    ]
    return replace(study, runs=tuple(runs))


def arrows(axes, marker):
    lines = [line for line in axes.lines if line.get_marker() == marker]
    return [tuple(point) for line in lines for point in line.get_xydata()]


def test_four_variants_have_four_colours(study):
    _, lines = drawn(with_errors(study, *(falling(10 + k) for k in range(4))))
    assert len({line.get_color() for line in lines}) == 4
    assert len({line.get_linestyle() for line in lines}) == 4


@pytest.mark.parametrize(
    "shape", [(9, 1), (2, 2), (1, 12), (5, 8), (14, 2), (1, 1, range(20)), (2, 2, range(2))]
)
def test_runs_differ_in_colour_and_also_without_it(study, shape):
    runs = grid(study, *shape).runs
    styled = curves_of(runs)
    assert len({curve.name for curve in styled}) == len(runs)
    assert len({curve.style["color"] for curve in styled}) == len(runs)
    assert len({(c.style["linestyle"], c.style["marker"]) for c in styled}) == len(runs)


def test_many_seeds_are_one_bundle_and_namesakes_are_numbered(study):
    styled = curves_of(grid(study, 2, 1, range(30)).runs)
    names = {curve.name: curve.style["color"] for curve in styled}
    assert list(names) == ["mp:60 d0/mine.py, 30 seeds", "mp:61 d0/mine.py, 30 seeds"]
    assert len({curve.style["color"] for curve in styled}) == 2
    one, two = curves_of(study.runs[:1] * 2)
    assert (one.name, two.name) == ("float64 standard", "float64 standard (2)")
    assert one.style["color"] != two.style["color"]


@pytest.mark.parametrize(
    "other",
    [falling(5000, 0.5), falling(5000, 7), falling(80, 9, then=5000), np.ones(5000)],
    ids=["stalls", "creeps", "has settled", "stands still"],
)
def test_a_run_that_goes_nowhere_leaves_the_others_half_the_width(study, other):
    assert 100 <= last_step(with_errors(study, falling(100, then=30), other).runs) <= 200


@pytest.mark.parametrize(
    "errors",
    [
        (falling(100, then=30), falling(900, then=300)),
        (falling(100, then=30), falling(250)),
        (falling(100, then=900), falling(120, then=880)),
        (falling(900), falling(2, 0.01)),
        (falling(5000, 0.5),),
    ],
    ids=["slow", "a little slower", "all go on", "one ends at once", "alone"],
)
def test_nothing_is_cut_that_is_worth_seeing(study, errors):
    assert last_step(with_errors(study, *errors).runs) == max(map(len, errors)) - 1


def test_a_curve_that_is_cut_says_how_far_it_goes(study):
    diverging = np.append(falling(20, 3), np.logspace(-3, 200, 70))
    axes, lines = drawn(with_errors(study, falling(100, then=30), falling(5000, 1), diverging))
    (_, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    assert right <= 200
    assert 1e-15 < bottom < 1e-14 < 1 < top < 1e5
    assert arrows(axes, ">") == [(right, falling(5000, 1)[int(right)])]
    assert arrows(axes, "^") == [(np.argmax(diverging > top), top)]
    assert "float64 v1 ends at step 5,000, error 1.0e-01" in words(axes.figure)
    assert "goes on, up to 1e+200" in words(axes.figure)
    assert len(lines[1].get_xdata()) == 5001


def test_curves_stand_at_the_steps_of_cg_and_wrong_signs_are_marked(study):
    error = falling(6)
    axes, (line,) = drawn(with_errors(study, error, steps_per_call=3, wrong_sign_steps=(6, 15)))
    assert list(line.get_xdata()) == [0, 3, 6, 9, 12, 15, 18]
    (exact,) = (line for line in axes.lines if line.get_label() == "exact CG")
    assert list(exact.get_xdata()) == list(range(len(study.runs[0].exact_error)))
    assert arrows(axes, "X") == [(6, error[2]), (15, error[5])]
    assert "a divisor of the wrong sign" in words(axes.figure)


@pytest.mark.sweep
@pytest.mark.parametrize("lower", [None, (None,) * 5])
def test_a_panel_says_which_runs_lack_its_measure(study, lower):
    bare = replace(study.runs[0], ritz_values=None, error_lower=lower, error_upper=None)
    said = words(replace(study, runs=(bare, study.runs[1])).figure(["ritz", "estimates"]))
    assert {"no Ritz values for float64 standard", "no estimates for float64 standard"} < set(said)
    (axes,) = replace(study, runs=(bare,)).figure("ritz").axes
    assert [text.get_text() for text in axes.texts] == ["no Ritz values in this study"]


NAMES = ["=1+1.py", r"a$\frac$b.py", "_under.py", "метод.py", "<b>&.py", "日本語.py"]


def named(study, names):
    return replace(study, runs=tuple(replace(study.runs[0], variant=name) for name in names))


@pytest.mark.sweep
def test_a_name_stays_text(study):
    study = named(study, NAMES)
    figure = study.figure("heatmap,ritz", title=NAMES[1])
    for kind in ("png", "pdf"):  # a missing letter would warn, and markup would raise
        rendered(figure, kind)
    *plain, japanese = words(figure)[: len(NAMES)]
    assert plain == [f"float64 {name}" for name in NAMES[:-1]]
    assert japanese in ("float64 日本語.py", r"float64 \u65e5\u672c\u8a9e.py")
    assert all(escape(name) in study_html(study, "", "", "alpha") for name in NAMES[-2:])


@pytest.mark.sweep
def test_jupyter_shows_the_figure_and_the_sentences(study):
    study = named(study, NAMES)
    root = ElementTree.fromstring(study._repr_html_())
    (image,) = root.iter("img")
    assert base64.b64decode(image.get("src").partition(",")[2]).startswith(b"\x89PNG")
    text = "".join(root.itertext())
    assert all(part in text for part in (*NAMES, *summary(study.runs[0], PROBLEM.n)))


@pytest.mark.sweep
def test_the_figure_handed_over_is_the_one_that_plot_draws(cli, tmp_path):
    plot = tmp_path / "a.png"
    assert cli("study", "hilbert:3", "--plot", plot, "--panels", "delay").status == 0
    figure = cgref.study(cgref.load("hilbert:3")).figure("delay", title="hilbert:3")
    assert rendered(figure, "png") == plot.read_bytes()


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("change", "panels"),
    [
        (lambda study: study, "all"),
        (lambda study: grid(study, 6, 8), "convergence,ritz"),
        (lambda study: named(study, ["W" * 300, "long/" * 50, "v"]), "heatmap,ritz,gradient"),
        (lambda study: named(study, ["W" * 300, "v"]), "ritz"),
        (lambda study: with_errors(study, falling(100), falling(900, 1)), "convergence"),
    ],
)
def test_nothing_is_covered_or_cut_off(study, change, panels):
    assert blemishes(change(study).figure(panels, title="W" * 200)) == []


@pytest.mark.parametrize(
    ("panel", "measures"),
    [("gradient", ["true_gradient", "recursive_gradient"]), ("backward", ["backward_error"])],
)
def test_a_panel_draws_its_measures(study, panel, measures):
    (axes,) = study_figure(study, "", panel).axes
    assert {getattr(study.runs[0], name) for name in measures} <= set(curves(axes))


def test_true_eigenvalues_stand_beside_the_ritz_values(study):
    (axes,) = study_figure(study, "", "ritz").axes
    (true,) = (line for line in axes.lines if line.get_label() == "true eigenvalue")
    assert list(true.get_ydata()) == pytest.approx(list(map(float, PROBLEM.Q.diagonal())))


def test_an_unknown_panel_is_refused_before_the_work(cli, tmp_path):
    arguments = "--plot", tmp_path / "a.png", "--panels", "ritz,gradent"
    assert cli("study", "poisson:n=9000", *arguments).refused("gradient")


def test_a_light_study_has_every_output_and_each_names_the_setting():
    light = cgref.study(PROBLEM, "float32", preconditioner="jacobi", light=True)
    (run,) = light.runs
    figure, command = study_figure(light, "", "all"), "cgref study '<b>' --light"
    empty = [name for name, axes in zip(PANELS, figure.axes, strict=True) if not axes.lines]
    assert empty[:2] == ["conjugacy", "heatmap"]
    page, text = study_html(light, "", command, "alpha"), study_text(light)
    assert (command in page, command in unescape(page)) == (False, True)
    assert "jacobi" in setting(run).lower()
    assert all(setting(run) in output for output in (text, unescape(page), figure.get_suptitle()))
    assert not any(word in text for word in ("beside exact CG", "onjug", "None"))
    (record,) = json.loads(study_json(light))["runs"]
    assert (record["exact_error"], record["preconditioner"]) == (None, run.preconditioner)
    first = next(csv.DictReader(io.StringIO(study_csv(light))))
    assert (first["conjugacy_loss"], float(first["alpha"])) == ("", run.alpha[0])
