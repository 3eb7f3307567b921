"""What is in the subset is read, and code that could behave otherwise on numbers is not."""

import re
import sys
from pathlib import Path

import pytest

from cgproofs import judging
from cgproofs.trusted import vocabulary
from cgproofs.trusted.own import read
from cgproofs.trusted.symbols import W
from cgref.methods import chronopoulos_gear, pipelined, predict_recompute, three_term
from own_variants import source

DOCS = Path(__file__).parents[2] / "docs"
# Each defines late(s), which is false at first and true in a long enough run.
HIDDEN = {
    "a list": "calls = []\ndef late(s): return calls.append(1) or len(calls) > 999",
    "+= on a list": "calls = []\ndef late(s):\n c = calls\n c += [1]\n return len(c) > 999",
    "|= on a dict": "t = {}\ndef late(s):\n c = t\n c |= {len(c): 1}\n return len(c) > 999",
    "a global": "n = 0\ndef late(s):\n global n\n n += 1\n return n > 999",
    "a closure": "def make(n=0):\n def late(s):\n  nonlocal n\n  n += 1\n  return n > 999\n"
    " return late\nlate = make()",
    "a default": "def late(s, n=[0]):\n n[0] += 1\n return n[0] > 999",
    "an attribute": "class C: n = 0\ndef late(s):\n C.n += 1\n return C.n > 999",
    "a loop's target": "n = [0]\ndef late(s):\n for n[0] in [n[0] + 1]: pass\n return n[0] > 999",
    "a subclass of list": "class C(list): pass\nc = C()\n"
    "def late(s): return c.append(1) or len(c) > 999",
    "zip": "z = zip(range(9999))\ndef late(s):\n for (n,) in z: return n > 999",
    "a generator": "z = (n for n in range(9999))\ndef late(s):\n for n in z: return n > 999",
    "yield": "def count(): yield from range(9999)\nz = count()\n"
    "def late(s):\n for n in z: return n > 999",
    "numpy's out": "import numpy as np\na = np.arange(1e300, 2e300, 9e300)\n"
    "def late(s): return np.sqrt(a, a)[0] < 0",
    "dataclass": "class C: pass\ndef late(s): return dataclass(C) is None",
    "a hook": "class C:\n def __bool__(self): return False\ndef late(s): return C()",
    "random numbers": "import numpy as np\ndef late(s): return np.random.random() < 1e-9",
    "the clock": "import time\ndef late(s): return time.time() > 1e12",
    "isinstance": "def late(s): return isinstance(s.extra, int) and s.extra > 999",
    "is": "def late(s, last=200): return s.extra is last",
    "%": "def late(s): return '%s' % s.extra == '999'",
    "an f-string": "def late(s): return f'{s.extra}' == '999'",
    "a number's parts": "def late(s): return s.extra.real > 999",
    "what a scalar holds": "def late(s): return s.gz.held == 0",
    "vars": "import math\ndef late(s): return 'tau' not in vars(math)",
    "a set's order": "def late(s): return list({'a', 'b'}) == []",
    "try": "def late(s):\n try: return [0][s.extra // 999]\n except IndexError: return True",
    "raise": "def late(s):\n if s.extra > 999: raise ValueError",
    "an index": "def late(s): return [False, True][s.extra // 999]",
    "import *": "from math import *\ndef late(s): return False",
    "an annotation": "def late(s: print(end='')): return False",
    "InitVar": "import dataclasses\nclass C: n: dataclasses.InitVar[int] = 0\n"
    "def late(s): return False",
}
STEERED = {"first": "0", "extra": "s.extra + 1", "beta": "0 if late(s) else gz / s.gz"}


@pytest.mark.parametrize("name", HIDDEN)
def test_code_outside_the_subset_is_refused_by_its_line(written, name, proof_alone):
    judgement = judging.judge(written(STEERED | {"head": HIDDEN[name]}))
    assert judgement.outcome == "undecided"
    line = int(re.match(r"at line (\d+), ", judgement.report.verdicts[0].failure)[1])
    assert 3 <= line <= 3 + HIDDEN[name].count("\n")


def test_the_same_variant_is_proved_when_nothing_is_hidden(written, proof_alone):
    head = (
        "class Never:\n"
        " LIMIT: int = 0\n"
        " def late(self, s): return any(n < self.LIMIT for n in [1, 2])\n"
        "late = Never().late\n"
        "def main():\n import os\n print(f'{os.getpid()}')\n"
        "if __name__ == '__main__': main()"
    )
    assert judging.judge(written(STEERED | {"head": head})).outcome == "proved"


@pytest.mark.parametrize(
    ("helper", "failure"),
    [("def late(s): return False", None), (HIDDEN["a global"], "at line 3 of beside.py, `global")],
)
def test_a_file_beside_it_is_checked_too(written, tmp_path, proof_alone, helper, failure):
    (tmp_path / "beside.py").write_text(helper)
    try:
        judgement = judging.judge(written(STEERED | {"head": "from beside import late"}))
    finally:
        sys.modules.pop("beside", None)
    said = judgement.report.verdicts[0].failure
    assert said is None if failure is None else said.startswith(failure)


@pytest.mark.sweep
def test_too_many_ways_are_refused(written, proof_alone):
    head = "def late(s): return sum(bool(s.extra % n) for n in range(2, 30)) < 0"
    assert (
        "2,000 ways" in judging.judge(written(STEERED | {"head": head})).report.verdicts[0].failure
    )


@pytest.mark.parametrize("module", [chronopoulos_gear, pipelined, predict_recompute, three_term])
def test_the_published_recurrences_are_inside(module):
    program = vocabulary.Program(module.__file__, Path(module.__file__).read_bytes())
    assert read(program, W).uniform is not None


@pytest.mark.parametrize("path", sorted((DOCS / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_the_examples_are_inside(path):
    text = path.read_bytes().replace(b"steps_per_call = 4", b"steps_per_call = 1")
    assert read(vocabulary.Program(str(path), text), W).apart.divisors


def test_the_manual_names_all_that_can_be_used():
    section = (DOCS / "variants.md").read_text("utf-8").partition("## The subset")[2]
    public = [names for module, names in vocabulary._MODULES.items() if "." not in module]
    names = {name for table in (vocabulary._BUILT_IN, *public) for name in table}
    assert {n for n in names if n.isidentifier() and f"`{n}" not in section} == set()


def test_the_template_is_inside():
    assert not read(vocabulary.Program("v.py", source({}).encode()), W).is_steered
