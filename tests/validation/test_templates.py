"""Where no call is found, the template that is offered works once its blanks are filled."""

import textwrap
from types import SimpleNamespace

import numpy as np
import pytest

import cgref

LOOP = """
x = {start}
r = p = b - times(x)
for _ in range({limit}):
    if np.linalg.norm(r) <= {tolerance}:
        break
    Ap = times(p)
    alpha = r @ r / (p @ Ap)
    x, r, old = x + alpha * p, r - alpha * Ap, r
    p = r + BETA * (r @ r) / (old @ old) * p
return {result}
"""


def function(heading, before, start="0.0 * b", limit="400", tolerance="1e-30", result="x"):
    loop = LOOP.format(start=start, limit=limit, tolerance=tolerance, result=result)
    return f"def {heading}:\n" + textwrap.indent(before + loop, "    ")


AGENT = """
class cg:
    def __init__(self, world):
        self.width = world.width
    def curvature(self, v):
        return self.network.hessian(v)
""" + textwrap.indent(function("solve(self, grad)", "b, times = grad, self.curvature"), "    ")

# The source, the template's heading, and what fills each blank.
SOLVERS = {
    "a system object": (
        function(
            "cg(system, steps=9, tol=1e-9)",
            "b, times = system.b, system.A.dot",
            limit="steps",
            tolerance="tol",
        ),
        "(A, b, maxiter, tol)",
        {"system=...": "system=SimpleNamespace(A=A, b=b)"},
    ),
    "settings in a dict": (
        function("cg(A, b, x0, config)", "times = A.dot", "x0", "config['cg']['limit']"),
        "(A, b, x0)",
        {"config=...": "config={'cg': {'limit': 400}}"},
    ),
    "rows as dicts, and no start": (
        function(
            "cg(rows, b, steps, /)",
            "times = lambda v: np.array([v[list(w)] @ list(w.values()) for w in rows.values()])",
            limit="min(steps, 20)",
        ),
        "(A, b, maxiter)",
        {"(...": "({i: dict(enumerate(row)) for i, row in enumerate(A)}"},
    ),
    "Q as its own method": (
        AGENT,
        "(A, b)",
        {
            "world=...": "world=SimpleNamespace(width=len(b))",
            "# solver.curvature = lambda ...": "solver.curvature = lambda v",
            "grad=...": "grad=b",
        },
    ),
}


def names(source, beta):
    namespace = {"np": np, "BETA": beta, "SimpleNamespace": SimpleNamespace}
    exec(source, namespace)
    return namespace


@pytest.mark.parametrize("kind", SOLVERS)
@pytest.mark.sweep
def test_a_template_works_once_filled(kind):
    source, heading, fillings = SOLVERS[kind]
    result = cgref.validate(names(source, 1)["cg"], strict=True, timeout=None)
    template = result.findings[0].snippet
    assert result.verdict == "inconclusive"
    assert template.startswith(f"def adapter{heading}:")
    assert "seen.step(x=x, r=r, p=p, Ap=Ap)" in template
    for blank, filling in fillings.items():
        assert blank in template
        template = template.replace(blank, filling)
    adapters = (names(f"{source}\n{template}", beta)["adapter"] for beta in (1, 0.5))
    assert [cgref.validate(f, timeout=None).verdict for f in adapters] == ["pass", "fail"]


def test_an_adapter_is_not_blamed_for_a_start_that_it_has_no_use_for():
    source = function("cg(A, b, maxiter)", "times = A.dot", limit="maxiter")
    adapter = "def adapter(A, b, x0, maxiter):\n    return cg(A, b, maxiter)"
    result = cgref.validate(names(source + adapter, 1)["adapter"], timeout=None)
    assert (result.verdict, "a starting point: it takes none" in result.not_tested) == (
        "pass",
        True,
    )
