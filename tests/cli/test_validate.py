import json
import shlex
import sys
from fractions import Fraction

import numpy as np
import pytest

from oracles import plain_cg
from solvers import PLAIN, edited

PROGRAM = """
import sys
words = sys.stdin.read().split()
n, steps, jacobi = int(words[0]), int(words[1]), int(words[3])
if jacobi or n > 200:
    sys.exit(print("unsupported"))
*Q, b, x = [list(map(float, words[4 + i * n :][:n])) for i in range(n + 2)]
dot = lambda u, v: sum(s * t for s, t in zip(u, v))
p = r = [c - dot(row, x) for row, c in zip(Q, b)]
for k in range(1, steps + 1):
    Qp = [dot(row, p) for row in Q]
    if not dot(p, Qp):
        break
    alpha = dot(r, r) / dot(p, Qp)
    x, new = [s + alpha * t for s, t in zip(x, p)], [s - alpha * t for s, t in zip(r, Qp)]
    print("x", k, *(format(v, ".17g") for v in x))
    beta = dot(new, new) / dot(r, r)
    r, p = new, [s + beta * t for s, t in zip(new, p)]
"""


def verdict(result):
    found = result.json
    assert result.status == {"pass": 0, "fail": 1, "inconclusive": 3}[found["verdict"]]
    return found["verdict"], [f["code"] for f in found["findings"] if f["severity"] == "error"]


def test_a_file_whose_script_prints(cli, tmp_path):
    (tmp_path / "mine.py").write_text(f"print('loading')\n{PLAIN}")
    assert verdict(cli("validate", f"{tmp_path}/mine.py:cg", "--format", "json")) == ("pass", [])
    assert cli("validate", f"{tmp_path}/mine.py:gc").refused("has no 'gc'")


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ([], "one solver"),
        (["scipy"], "module:name"),
        (["missing.py:cg"], "no file"),
        (["no_such_module:cg"], "ModuleNotFoundError"),
        (["math:pi"], "not a function"),
        (["--command", "./no-such-program"], "cannot run"),
        (["--trace", "x.csv"], "--problem"),
        (["math:sin", "--arithmetic", "float128"], "longdouble"),
    ],
)
def test_bad_targets(cli, arguments, phrase):
    assert cli("validate", *arguments).refused(phrase)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("", "", ("pass", [])),
        (".17g", "f", ("pass", [])),
        ('k, *(format(v, ".17g")', 'k - 1, *(format(v, ".6g")', ("pass", [])),
        ("beta * t", "0 * t", ("fail", ["steepest-descent"])),
        ("import sys", "raise SystemExit(4)", ("fail", ["crashes"])),
        ("import sys", "import time; time.sleep(600)", ("fail", ["hangs"])),
        ('"x", k,', '"x",', ("fail", ["wrong-shape"])),
        ('"x", k,', "", ("fail", ["wrong-shape"])),
    ],
)
@pytest.mark.sweep
def test_a_command(cli, tmp_path, old, new, expected):
    (tmp_path / "my cg.py").write_text(PROGRAM.replace(old, new))
    command = shlex.join([sys.executable, "-S", str(tmp_path / "my cg.py")])
    timeout = 1 if "sleep" in new else 30
    assert (
        verdict(cli("validate", "--command", command, "--timeout", timeout, "--format", "json"))
        == expected
    )


def test_vectors_are_exact_and_their_tolerances_tell_right_from_wrong(cli, tmp_path):
    assert cli("vectors", tmp_path / "v").status == 0
    names = json.loads((tmp_path / "v/index.json").read_text())["files"]
    vectors = [json.loads((tmp_path / "v" / name).read_text()) for name in names]
    assert len(vectors) == 20
    for v in (v for v in vectors if v["n"] <= 8):
        Q, M, (b, x0) = (
            m and [list(map(Fraction, row)) for row in m]
            for m in (v["Q"], v["M"], [v["b"], v["x0"]])
        )
        for step, (x, *_) in zip(
            v["steps"], plain_cg(Q, b, x0, M, len(v["steps"]) - 1), strict=True
        ):
            assert list(map(Fraction, step["exact"])) == x
            assert (
                max(abs(Fraction(s) - t) for s, t in zip(step["x"], x, strict=True))
                <= max(map(abs, x)) / 10**29
            )

    def within(cg, dtype):
        return all(
            np.linalg.norm(
                cg(*(np.array(v[key], dtype) for key in ("Q", "b", "x0")), s["k"])
                - np.array(s["x"], float)
            )
            <= s["tolerance"][dtype]
            for v in vectors
            for s in v["steps"]
            if v["M"] is None and s["tolerance"][dtype] is not None
        )

    assert within(edited(PLAIN), "float64")
    assert within(edited(PLAIN), "float32")
    assert not within(edited(PLAIN, "new / rr", "new / rr * (1 + 1e-10)"), "float64")


def test_vectors_never_overwrite_another_file(cli, tmp_path):
    (tmp_path / "index.json").write_text("mine")
    assert cli("vectors", tmp_path).refused("would be lost")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
