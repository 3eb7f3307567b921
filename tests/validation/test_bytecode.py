"""What is read from bytecode is the same on every Python."""

import pytest

from cgref.validation.targets.python import bytecode
from cgref.validation.targets.python.counting import StopSolver
from cgref.validation.targets.python.watching import Supervision, Watcher


def function(source):
    namespace = {}
    exec(source, namespace)
    return namespace["f"]


@pytest.mark.parametrize(
    ("body", "outermost"),
    [
        ("while n:\n  n -= 1", [True]),
        ("while n:\n  for i in v: pass\n  n -= 1", [True, False]),
        ("while n:\n  w = [i * j for i in v if i for j in v]\n  n -= 1", [True]),
        ("w = {i: {j for j in v} for i in v}\n for i in v:\n  w = [*v, i]", [True]),
        ("try: n = v[0]\n except IndexError: pass\n m = n\n k = m\n for i in v:\n  n += i", [True]),
        ("with v: n = 1\n m = n\n k = m\n while n:\n  n -= 1", [True]),
    ],
)
def test_loops_are_those_of_the_source(body, outermost):
    loops = bytecode.loops_of(function(f"def f(n, v):\n {body}\n return n").__code__)
    assert [loops[top].outermost for top in sorted(loops)] == outermost


@pytest.mark.parametrize(
    "opening",
    [
        "pass",
        "w = max(\n   1,\n   n,\n  )",
        "for i in range(50):\n   pass",
        "[i for i in range(50)]",
    ],
)
def test_a_pass_is_counted_once_however_its_body_opens(opening):
    f = function(f"def f(n):\n while n:\n  {opening}\n  n -= 1")
    supervision = Supervision(9, counts_passes=True)  # and one more for its one row
    with Watcher(1, supervision).tracing():
        f(10)
    with pytest.raises(StopSolver), Watcher(1, supervision).tracing():
        f(11)


@pytest.mark.parametrize("statement", ["return x, k", "return (\n  x,\n  k,\n )"])
def test_every_name_in_a_return_is_seen(statement):
    code = function(f"def f(x, k, r):\n r = -r\n {statement}").__code__
    assert bytecode.returned_names(code) == {"x", "k"}


def test_attributes_are_needed_if_they_are_read_before_they_are_set():
    code = function(
        "def f(self, b):\n self.x = b\n y = b; z = self.A\n return b + self.n, self.x"
    ).__code__
    assert bytecode.attributes_needed(code) == ["A", "n"]
    assert bytecode.names_read(code) >= {"self", "b"}
    assert "y" not in bytecode.names_read(code)
