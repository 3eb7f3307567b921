"""Solvers in the styles that people write. Each has a faulty twin, whose beta is halved."""

import textwrap

import numpy as np
import pytest

import cgref

LOOP = """
r = b - {Q}(x)
p = z = {M}(r)
rz = r @ z
{head}
    Ap = {Q}(p)
    alpha = rz / ({curvature})
    x = x + alpha * p
    r = r - alpha * Ap
    if np.linalg.norm(r) <= {tol}:
        break
    z = {M}(r)
    rz, old = r @ z, rz
    p = z + BETA * rz / old * p
    {tail}
"""


def function(parameters, start="np.zeros(len(b))", end="return x", before="", **parts):
    usual = {"Q": "A.dot", "M": "", "head": "while rz:", "tol": "1e-13 * np.linalg.norm(b)"}
    loop = LOOP.format(**usual | {"curvature": "p @ Ap", "tail": ""} | parts)
    body = f"{before}\nx = {start}{loop}{end}"
    return f"def cg({parameters}):\n" + textwrap.indent(body, "    ")


def method(constructor, source, more=""):
    return "class cg:\n" + textwrap.indent(f"{constructor}\n{more}\n{source}", "    ").replace(
        "def cg(", "def solve("
    )


def counted(limit):
    return {"head": f"for _ in range({limit}):"}


STEPPER = """
class cg:
    def __init__(self, A, b, x):
        self.A, self.x = A, x.copy()
        self.r = self.p = b - A @ x

    def update(self):
        Ap, rr = self.A @ self.p, self.r @ self.r
        if rr:
            self.x += rr / (self.p @ Ap) * self.p
            self.r = self.r - rr / (self.p @ Ap) * Ap
            self.p = self.r + BETA * (self.r @ self.r) / rr * self.p
"""
BY_HAND = """
def cg(A, b, tol=1e-12):
    n = len(b)
    x, r, p = [0.0] * n, b[:], b[:]
    rr = sum(v * v for v in r)
    while rr > tol * tol:
        Ap = [sum(A[i][j] * p[j] for j in range(n)) for i in range(n)]
        alpha = rr / sum(p[i] * Ap[i] for i in range(n))
        for i in range(n):
            x[i] += alpha * p[i]
            r[i] -= alpha * Ap[i]
        rr, old = sum(v * v for v in r), rr
        for i in range(n):
            p[i] = r[i] + BETA * rr / old * p[i]
    return x
"""
KEEPS = "def __init__(self, {0}):\n    vars(self).update(locals())"
STYLES = {
    "no limit": (function("A, b, x0, tol", "x0", tol="tol"), "variable x"),
    "no limit and no tolerance": (function("A, b"), "variable x"),
    "a tolerance it can never meet": (
        function("A, b, tol", head="while True:", tol="tol", tail="r = b - A @ x"),
        "tol is a tolerance",
    ),
    "raises at its limit": (
        function(
            "A, b, maxiter=1000",
            **counted("maxiter"),
            end="else:\n    raise ValueError('no convergence')\nreturn x",
        ),
        "maxiter is the step limit",
    ),
    "None at its limit, with b overwritten": (
        function("A, b, maxiter=1000", **counted("maxiter"), end="else:\n    return None\nreturn x")
        .replace("r = b - A.dot(x)", "r = b")
        .replace("z = (r)", "z = r.copy()")
        .replace("r = r - alpha", "r -= alpha"),
        "x is read from result",
    ),
    "an unlisted limit": (function("A, b, N=25", **counted("N")), "N is the step limit"),
    "a limit named as a tolerance": (
        function("A, b, epsilon", **counted("epsilon")),
        "epsilon is the step limit",
    ),
    "names in no language": (
        function("ru, ma, st, fe, ho", "st", before="A, b = ma, ru", tol="fe", **counted("ho")),
        "ru is b; ma is Q as a matrix; st is x0; fe is a tolerance; ho is the step limit",
    ),
    "the size": (function("A, b, n", "np.zeros(n)", **counted("n")), "n is the dimension"),
    "a reference solution": (
        function("A, b, x_true, toll", tol="toll", end="return abs(x - x_true).max(), x"),
        "x_true is the solution; toll is a tolerance",
    ),
    "a diagonal": (function("A, b, w", M="w.__mul__"), "w is M^-1 as its diagonal"),
    "a split factor": (
        function("A, b, C=None", M="(np.copy if C is None else (C.T @ C).dot)"),
        "C is M^-1 as its square root",
    ),
    "a weight": (
        function("A, b, dx", before="b = b * dx**2", Q="(A * dx**2).dot"),
        "dx is 1",
    ),
    "a gradient for b": (function("H, g", before="A, b = H, -g"), "g is -b"),
    "an operator's own method": (function("E, b", Q="E.normal"), "whose method applies it"),
    "more arguments for Q": (
        function("f, b, mesh", Q="(lambda v: f(v, mesh))"),
        "f is Q as a function",
    ),
    "b a row and x a column": (
        function("A, b, x0", "x0[:, 0]", before="(b,) = b", end="return x[:, None]"),
        "b has the shape (1, n)",
    ),
    "lists, entry by entry": (BY_HAND, "in lists"),
    "b normalised": (
        function(
            "A, b, maxiter",
            before="size = np.linalg.norm(b)\nb = b / size",
            end="x = x * size\nreturn x",
            **counted("maxiter"),
        ),
        "growing step limit",
    ),
    "a correction to x0": (
        function(
            "A, b, x0, maxiter", before="b = b - A @ x0", end="return x0 + x", **counted("maxiter")
        ),
        "growing step limit",
    ),
    "leaves before its callback": (
        function("A, b, maxiter, callback", tail="callback(x)", **counted("maxiter")),
        "the step limit",
    ),
    "a class": (
        method(KEEPS.format("limit=50"), function("self, A, b", **counted("self.limit"))),
        "cg(limit).solve(A, b)",
    ),
    "a result in an attribute": (
        method(
            KEEPS.format("A, b"), function("self", before="A, b = self.A, self.b", end="self.u = x")
        ),
        "x is read from solver.u",
    ),
    "a set-up method": (
        method("def setup(self, A):\n    self.A = A", function("self, b", Q="self.A.dot")),
        "cg().setup(A).solve(b)",
    ),
    "a constructor that needs much else": (
        method(
            "def __init__(self, game):\n    self.steps = game.settings.steps",
            function("self, A, b", **counted("self.steps")),
        ),
        "The constructor is not run",
    ),
    "a step at a time": (STEPPER, "update is called once for each step"),
    "its own start": (function("A, b", "b.copy()"), "its own start"),
    "a random start": (
        function("A, b, maxiter", "np.random.default_rng().random(len(b))", **counted("maxiter")),
        "its own start",
    ),
    "its own Jacobi": (function("A, b", M="(1 / A.diagonal()).__mul__"), "Jacobi"),
    "a shift that can be turned off": (
        function("A, b, damping=1e-4", Q="(lambda v: A @ v + damping * v)"),
        "damping is 0",
    ),
    "a shift that cannot": (function("A, b", Q="(lambda v: A @ v + 0.1 * v)"), "(Q + 0.1 I)x = b"),
    "a clamp": (function("A, b", curvature="max(p @ Ap, 1e-30)"), "variable x"),
}


def made(source, beta=1):
    namespace = {"np": np, "BETA": beta}
    exec(source, namespace)
    return namespace["cg"]


def judged(source, beta=1):
    # Only a timeout cuts a long run short, and loops over entries need that.
    return cgref.validate(made(source, beta), timeout=1.5 if source is BY_HAND else None)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.sweep
def test_each_style_passes_and_its_faulty_twin_fails(style):
    source, words = STYLES[style]
    right, wrong = judged(source), judged(source, beta=0.5)
    assert (right.verdict, words in right.reading) == ("pass", True), right
    # A shift is read from where a solver ends, so the twin hides its own.
    code = "wrong-iterate" if style == "a shift that cannot" else "beta-scaled"
    assert (wrong.verdict, wrong.findings[0].code) == ("fail", code), wrong


@pytest.mark.parametrize(
    "curvature", ["max(p @ Ap, 1e-30)", "p @ Ap + 1e-30", "max(p @ Ap, 1e-20)"]
)
def test_a_guard_that_needs_absurd_data_is_a_warning(curvature):
    result = judged(function("A, b, k", curvature=curvature, **counted("k")))
    assert (result.verdict, result.findings[0].code) == ("pass", "absolute-threshold")
    assert "guards a divisor" in result.findings[0].message


@pytest.mark.parametrize("curvature", ["max(p @ Ap, 1e-6)", "p @ Ap + 1e-10"])
def test_a_guard_that_spoils_ordinary_data_is_an_error(curvature):
    assert judged(function("A, b, k", curvature=curvature, **counted("k"))).verdict == "fail"


def test_a_variable_that_is_not_returned_is_not_trusted():
    """Right iterates that are thrown away earn no pass, and wrong ones no failure."""
    source = function("A, b", end="return np.linalg.solve(A, b) * (1 + 1e-9)")
    assert [judged(source, beta).verdict for beta in (1, 0.5)] == ["inconclusive"] * 2


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"before": "A, b = A.T @ A, A.T @ b"}, "normal equations"),
        ({"before": "A, b = A.T @ A, A.T @ b", "M": "(1 / A.diagonal()).__mul__"}, "normal"),
        ({"before": "A = A + np.trace(A) / 100 * np.eye(len(b))"}, "depends on the problem"),
    ],
)
def test_a_cg_that_cannot_be_pinned_down_is_inconclusive(parts, words):
    result = judged(function("A, b", **parts))
    assert (result.verdict, words in result.not_tested[0]) == ("inconclusive", True)


@pytest.mark.sweep
def test_a_fault_says_if_it_needs_x0_or_M():
    ignores = function("A, b, x0", "x0").replace("b - A.dot(x)", "b")
    assert "only with an x0" in judged(ignores).findings[0].message
    misuses = function("A, b, M=None", M="(lambda r: r if M is None else M @ r)")
    message = judged(misuses.replace("p = z + BETA", "p = r + BETA")).findings[0].message
    assert "only with a preconditioner" in message


@pytest.mark.sweep
def test_a_fault_with_M_is_found_where_no_variable_can_be_watched():
    scaling = {"before": "size = np.linalg.norm(b)\nb = b / size", "end": "return x * size"}
    M = "(M.precondition if M else np.copy)"
    source = function("A, b, maxiter, M=None", M=M, **scaling, **counted("maxiter"))
    assert "precondition" not in " ".join(judged(source).not_tested)
    assert judged(source.replace("BETA * rz / old", "(z @ z) / old")).verdict == "fail"


@pytest.mark.sweep
def test_a_wrong_solver_that_never_stops_fails():
    source = function("A, b, tol", head="while True:", tol="tol")
    assert (
        judged(
            source.replace("rz = r @ z\n", "rz = 1e-3\n").replace("r - alpha", "r + alpha")
        ).verdict
        == "fail"
    )


def test_a_start_that_cannot_be_given_is_a_warning():
    result = judged(function("A, b, x0=None", "x0 or np.zeros(len(b))"))
    assert (result.verdict, result.findings[0].code) == ("pass", "start-refused")


def test_a_solver_may_decline_some_problems():
    result = judged(function("A, b", before="assert len(b) > 2"))
    assert (result.verdict, "'2 x 2'" in " ".join(result.not_tested)) == ("pass", True)


@pytest.mark.parametrize("style", ["a class", "a step at a time", "names in no language"])
def test_the_snippet_of_a_style_shows_the_fault(style, capsys):
    source = STYLES[style][0]
    exec(judged(source, beta=0).findings[0].snippet, {"cg": made(source, beta=0)})
    # Two steps of steepest descent on diag(1, 2) and (1, 1) reach (8/9, 4/9).
    assert "[0.88888889 0.44444444]" in capsys.readouterr().out


def test_escapes_in_what_a_solver_says_never_reach_the_report():
    prints = judged(function("A, b", before="print('\\x1b[2J\\x1b]0;title\\x07hello')"))
    raises = judged("def cg(A, b): raise ValueError('\\x1b[31mred')")
    assert "'hello'" in prints.findings[-1].message
    assert raises.findings[0].message.endswith("ValueError: red.")


def test_a_bare_file_needs_exactly_one_solver(cli, tmp_path):
    path, solver = tmp_path / "script.py", function("A, b")
    script = "import numpy as np\nBETA = 1\ndef residual(A, x, b): return b - A @ x\ninput()\n"
    path.write_text(script + solver.replace("def cg", "def first"))
    assert cli("validate", path).status == 0
    path.write_text(path.read_text() + "\n" + solver.replace("def cg", "def second"))
    assert cli("validate", path).refused("first, second")
    path.write_text(script + "def area(w, h): return 1.0")
    assert cli("validate", path).refused("no solver")
