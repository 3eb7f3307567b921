"""The types of a method are real ones: mypy refuses a step that is not linear algebra."""

import subprocess
import sys

import pytest

WRONG = [
    "s.x + s.gz",
    "s.gz + s.x",
    "space.dot(s.gz, s.dQd)",
    "s.x * s.g",
    "s.x / s.g",
    "space.Q(s.gz)",
    "s.x[0]",
]
RIGHT = ["s.x + s.gz / s.dQd * s.d", "2 * space.dot(s.g, -space.Q(s.d)) - s.gz"]
HEAD = """\
from cgref.arithmetic.space import Space
from cgref.methods.state import State
def step(space: Space, s: State) -> None:
"""


@pytest.mark.sweep
def test_mypy_refuses_each_wrong_line_and_no_other(tmp_path):
    pytest.importorskip("mypy")
    lines = WRONG + RIGHT
    (tmp_path / "step.py").write_text(HEAD + "".join(f"    print({line})\n" for line in lines))
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "step.py"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert [text for n, text in enumerate(lines, 4) if f"step.py:{n}: error" in said] == WRONG
