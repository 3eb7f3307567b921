"""The reference lists the whole public interface, and all that it lists exists."""

import re
from pathlib import Path

import pytest
import scipy.sparse.linalg

import cgref
import cgref.testing
from cgref.cli import app

REFERENCE = (Path(__file__).parent.parent / "docs" / "reference.md").read_text("utf-8")
ELLIPSE = cgref.load("ellipse")
RESULTS = {
    "`Problem`": lambda: ELLIPSE,
    "`Trace`": lambda: cgref.solve(ELLIPSE),
    "`Step`": lambda: cgref.solve(ELLIPSE)[0],
    "of `check`": lambda: cgref.check(cgref.solve(ELLIPSE)),
    "of `study`": lambda: cgref.study(ELLIPSE),
    "of `least_precision`": lambda: cgref.least_precision(ELLIPSE, 1e-3, 2, "float32"),
    "of `validate`": lambda: cgref.validate(scipy.sparse.linalg.cg),
    "of `watch`": cgref.watch,
    "of `explain`": lambda: cgref.explain(ELLIPSE),
    "of `minimize`": lambda: cgref.minimize("x^2", [1]),
}


def table(heading):
    """The first cell of each row under a heading, with the rest of the row."""
    rows = re.search(rf"^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", REFERENCE, re.M)[1]
    return dict(row[2:].split(" | ", 1) for row in rows.splitlines())


def test_the_reference_lists_exactly_the_public_names():
    listed = set(re.findall(r"`([\w.]+)", " ".join(table("Name"))))
    assert listed == {*cgref.__all__, *(f"testing.{name}" for name in cgref.testing.__all__)}
    assert all(hasattr(cgref, name) for name in cgref.__all__)


def test_the_reference_lists_exactly_the_commands():
    listed = set(re.findall(r"`(\w+)`", " ".join(table("Command"))))
    assert listed == {c.name or c.callback.__name__ for c in app.registered_commands}


@pytest.mark.parametrize("row", table("Result"))
def test_results_have_the_attributes_listed(row):
    names, result = re.findall(r"`([a-z]\w*|Q)", table("Result")[row]), RESULTS[row]()
    assert names
    assert [name for name in names if not hasattr(result, name)] == []
