import csv
import io
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser

import numpy as np
import pytest

import cgref
from cgref.roundoff import scheduling

STRAKOS = cgref.load("strakos:n=24")
EIGENVALUES = np.array(STRAKOS.Q.diagonal(), float).ravel()


@pytest.fixture(scope="module")
def runs():
    return cgref.study(STRAKOS, "float64,mp:400").runs


def test_ritz_values_are_the_eigenvalues_until_round_off_makes_copies(runs):
    rounded, (fine,) = runs[0], cgref.study(STRAKOS, "mp:400", steps=24).runs
    assert list(fine.ritz_values) == pytest.approx(EIGENVALUES.tolist(), rel=1e-9)
    assert sum(abs(value - 1000) < 1e-6 for value in rounded.ritz_values) >= 3


def test_delay_counts_the_steps_lost(runs):
    rounded, fine = runs
    assert set(fine.delay[:24]) <= {0, 1}
    k = next(k for k, error in enumerate(rounded.error) if error < 1e-10)
    assert rounded.delay[k] == k - 24 > 10


def test_attainable_accuracy_is_given_only_once_it_is_attained(runs):
    assert 1e-17 < runs[0].attainable_accuracy < 1e-14
    assert cgref.study(STRAKOS, steps=20).runs[0].attainable_accuracy is None


def test_the_chebyshev_bound_holds_for_exact_cg(runs):
    run = runs[0]
    assert run.condition_number == pytest.approx(1e4)
    assert run.chebyshev_bound[40] == pytest.approx(2 * (99 / 101) ** 40)
    assert all(
        error <= bound for error, bound in zip(run.exact_error, run.chebyshev_bound, strict=False)
    )


@pytest.mark.parametrize(
    ("name", "preconditioner", "kappa"),
    [
        ("hilbert:n=15", None, 6.1166e20),
        ("strakos", "jacobi", 1),
        ("poisson:n=3001", None, 1 / np.tan(np.pi / 6004) ** 2),
    ],
)
def test_condition_numbers(name, preconditioner, kappa):
    (run,) = cgref.study(cgref.load(name), "mp:128", steps=1, preconditioner=preconditioner).runs
    assert run.condition_number == pytest.approx(kappa, rel=1e-3)


def test_restarting_is_measured_against_not_restarting():
    restarted, plain = (
        cgref.study(STRAKOS, "mp:30", steps=70, restart=r).runs[0] for r in ("n", None)
    )
    assert restarted.unrestarted_error == plain.error
    assert restarted.error[:25] == plain.error[:25]
    assert restarted.error[70] > 10 * plain.error[70]


def sweep(**options):
    arithmetics = "e4m3,bfloat16,bfloat16+stochastic"
    study = cgref.study(
        STRAKOS, arithmetics, "standard,pipelined", steps=9, seeds=[4, 5], **options
    )
    return study.runs


@pytest.mark.sweep
def test_a_sweep_is_the_same_on_any_executor_and_survives_overflow(monkeypatch):
    alone = sweep()
    assert [(r.seed, r.status) for r in alone[:5]][::2] == [
        (None, "overflow"),
        (None, "step limit"),
        (4, "step limit"),
    ]
    assert (len(alone), alone[4].error == alone[5].error) == (8, False)
    with ThreadPoolExecutor(3) as threads:
        assert sweep(executor=threads) == alone
    monkeypatch.setattr(scheduling, "_WORTH_A_POOL", 0)
    assert sweep() == alone


def test_a_preconditioner_lost_to_rounding_does_not_end_a_sweep():
    study = cgref.study(cgref.load("shewchuk"), "bfloat16,float64", preconditioner="1 1; 1 1.0001")
    assert [run.status == "breakdown" for run in study.runs] == [True, False]


def test_least_precision_reports_what_separate_runs_find():
    search = cgref.least_precision(STRAKOS, 1e-4, 40)
    assert search.exact_steps <= 24
    for trial in (t for t in search.trials if t.arithmetic.startswith("mp")):
        x = np.array(
            [list(map(float, s.x)) for s in cgref.solve(STRAKOS, trial.arithmetic, steps=40)]
        )
        errors = np.sqrt((x - 1 / EIGENVALUES) ** 2 @ EIGENVALUES / sum(1 / EIGENVALUES))
        assert trial.steps == next((k for k, error in enumerate(errors) if error <= 1e-4), None)
    widths = {trial.bits: trial.steps for trial in search.trials}
    assert [widths[search.least.bits - gap] for gap in (1, 2, 3, 4)] == [None] * 4


def test_no_precision_helps_where_exact_cg_is_too_slow(cli):
    result = cli("precision", "poisson", "--accuracy", "1e-6", "--steps", "3")
    assert "Exact CG does not get there" in result.words
    assert cli("precision", "poisson", "--accuracy", "2", "--steps", "3").refused("between")


@pytest.mark.parametrize(
    ("suffix", "magic"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")]
)
@pytest.mark.sweep
def test_plots(cli, tmp_path, suffix, magic):
    path = tmp_path / f"figure.{suffix}"
    assert cli("study", "hilbert:4", "--arithmetic", "float32,e4m3", "--plot", path).status == 0
    assert path.read_bytes().startswith(magic)


@pytest.mark.parametrize("arguments", [["2", "--b", "zeros"], ["1e60", "--arithmetic", "float16"]])
def test_a_run_of_no_steps_still_plots(cli, tmp_path, arguments):
    assert cli("study", *arguments, "--plot", tmp_path / "a.png").status == 0


def test_a_figure_of_unknown_kind_is_refused_before_the_work(cli):
    assert cli("study", "poisson:n=9000", "--plot", "a.bmp").refused(".png")


@pytest.mark.sweep
def test_html_is_self_contained_and_a_name_stays_text(cli, tmp_path):
    path = tmp_path / "<script>$x^$.npy"
    np.save(path, np.diag([1.0, 3, 7]))
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(cli("study", path, "--format", "html").out)
    assert "script" not in dict(tags)
    assert [a["src"][:5] for _, a in tags if "src" in a or "href" in a] == ["data:"]


def test_csv_holds_the_curves(cli):
    rows = list(
        csv.DictReader(io.StringIO(cli("study", "hilbert", "--steps", "5", "--format", "csv").out))
    )
    assert (
        tuple(float(row["error"]) for row in rows)
        == cgref.study(cgref.load("hilbert"), steps=5).runs[0].error
    )


def test_precision_is_searched_on_a_singular_problem():
    search = cgref.least_precision(cgref.load("neumann"), 1e-4, 20, "e5m2,float32")
    assert search.least.arithmetic == "float32"


def test_a_search_counts_in_steps_of_cg(tmp_path):
    variant = tmp_path / "twice.py"
    variant.write_text(
        "from cgref.methods import cg\n"
        "steps_per_call = 2\n"
        "start = cg.start\n"
        "def step(space, state):\n"
        "    return cg.step(space, cg.step(space, state))\n"
    )
    problem = cgref.load("poisson:n=12")  # b is symmetric, so CG ends at step 6

    def steps(allowed):
        return cgref.least_precision(problem, 1e-9, allowed, "float64", variant).trials[0].steps

    assert (steps(5), steps(6), steps(9)) == (None, 6, 6)


def test_a_search_goes_on_while_the_gradient_is_tiny_and_the_error_is_not():
    problem = cgref.Problem("1 0; 0 1e-40", "1 1e-20")  # after a step, g has fallen by 1e-20
    assert cgref.least_precision(problem, 1e-12, 20, "float64").least.steps > 1
