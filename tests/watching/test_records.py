"""Reading records. The stored one is format version 1, of the run in `exact_steps`."""

import gzip
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import cgref
from cgref.validation.watching.record import PRODUCTS
from cgref.validation.watching.record_files import joined, read_ranks

STORED = Path(__file__).parent.parent / "formats" / "stored" / "record.txt"
TEXT = STORED.read_text()
LINES = TEXT.splitlines(keepends=True)


def exact_steps():
    Q = np.array([[4, 1, 0, 0], [1, 5, 1, 0], [0, 1, 6, 1], [0, 0, 1, 7]]) * Fraction(1)
    x = start = np.array([1, 0, 0, 0]) * Fraction(1)
    r = b = np.array([1, 2, 3, 4]) - Q @ x
    p, rho = 0 * x, 1
    old = dict.fromkeys(("x_old", "r_old", "z_old", "p_old", "q_old"), p)
    for k in range(3):
        z = r / Q.diagonal()
        p, rho = z + (r @ z) / rho * p, r @ z
        now = {"x": x, "r": r, "z": z, "p": p, "q": Q @ p}
        left = {"dr": 0 * r if k else r, "dx": 0 * x if k else x, "dp": 0 * p}
        yield now | old | left | {"b": b, "y": x - start}
        old = {f"{name}_old": vector for name, vector in now.items()}
        x, r = x + rho / (p @ Q @ p) * p, r - rho / (p @ Q @ p) * (Q @ p)


def test_the_stored_record_and_a_watch_hold_the_exact_inner_products():
    watch = cgref.watch()
    for v in exact_steps():
        watch.step(**{name: v[name].astype(float) for name in "xrzp"}, Ap=v["q"].astype(float))
    for record in (joined(read_ranks(STORED)), watch._loop.record()):
        for name in PRODUCTS:
            left, right = name.replace("|", "").split(".")
            terms = [v[left] * v[right] for v in exact_steps()]
            sums = [float(sum(abs(each) if "|" in name else each)) for each in terms]
            assert record.column(name)[0].astype(float) == pytest.approx(sums, abs=1e-13), name


def test_the_stored_record_passes(cli, tmp_path):
    outcome = cli("validate", "--record", STORED, "--format", "json", "--plot", tmp_path / "a.png")
    assert (outcome.status, outcome.json["verdict"], outcome.json["followed"]) == (0, "pass", 2)
    assert 1 < outcome.json["condition_estimate"] < 2
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def with_columns_reversed():
    return "".join([*LINES[:2], *(" ".join(line.split()[::-1]) + "\n" for line in LINES[2:])])


def with_another_column():
    rows = [line.rstrip() + " 1\n" for line in LINES[3:-1]]
    return "".join([*LINES[:2], LINES[2].rstrip() + " new\n", *rows, LINES[-1]])


SAVED = {
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "gzip": gzip.compress(TEXT.encode()),
    "blank lines": TEXT.replace("\n", "\n\n").encode(),
    "no last newline": TEXT.rstrip().encode(),
    "decimal comma": "".join(
        [*LINES[:3], *(line.replace(".", ",") for line in LINES[3:])]
    ).encode(),
    "columns reversed": with_columns_reversed().encode(),
    "another column": with_another_column().encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_however_it_was_saved_it_reads_the_same(tmp_path, way):
    (tmp_path / "a [1]").write_bytes(SAVED[way])
    assert cgref.validate(record=tmp_path / "a [1]") == cgref.validate(record=STORED)


def test_a_record_cut_anywhere_is_judged_as_far_as_it_goes(tmp_path):
    heading = len("".join(LINES[:3]))
    for end in range(heading, len(TEXT) - 2, 97):
        (tmp_path / "cut").write_text(TEXT[:end])
        result, steps = cgref.validate(record=tmp_path / "cut"), TEXT[heading:end].count("\n")
        assert result.verdict == ("pass" if steps > 1 else "inconclusive")
        assert result.followed == max(steps - 1, 0)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("", "does not begin as a record"),
        ("0 1.5\n1 0.3\n", "--residuals"),
        (TEXT.replace("record 1", "record 2"), "upgrade"),
        (TEXT[:40], "within its heading"),
        (TEXT.replace("rank 0 of 0", "rank 2 of 2"), "line 2"),
        (TEXT.replace(" dr.dr", " other"), "no column dr.dr"),
        (TEXT.replace("e+00", "x", 1), "not a number"),
        (TEXT.replace(LINES[4], LINES[4][:200] + "\n"), "line 5"),
        (TEXT.replace(" 4 0 1 1", " -4 0 1 1"), "not a count"),
        (TEXT.replace(" 4 0 1 1", " 5 0 1 1", 1), "n changes"),
        (TEXT.replace("rank 0 of 0", "rank 0 of 999999999"), "rank 1 is missing"),
    ],
    ids=lambda value: value[:20],
)
def test_a_damaged_record_is_refused(cli, tmp_path, text, phrase):
    (tmp_path / "record").write_text(text)
    assert cli("validate", "--record", tmp_path / "record").refused(phrase)


def test_ranks_must_be_all_those_of_one_run(cli, tmp_path):
    def files(*headings):
        for place, heading in enumerate(headings):
            (tmp_path / f"run.{place}").write_text(TEXT.replace("0 of 0", heading))
        return cli("validate", "--record", tmp_path / "run.*")

    assert "on 2 ranks" in files("1 of 2", "0 of 2").words
    assert files("0 of 3", "2 of 3").refused("rank 1 is missing")
    assert files("0 of 2", "0 of 2").refused("both of rank 0")
    assert files("0 of 2", "1 of 3").refused("different numbers of ranks")
    assert cli("validate", "--record", tmp_path / "other.*").refused("no file matches")


@pytest.mark.parametrize(("ending", "verdict"), [("end\n", "fail"), ("", "pass")])
def test_a_rank_that_stops_early_disagrees_unless_it_crashed(tmp_path, ending, verdict):
    (tmp_path / "0").write_text(TEXT)
    (tmp_path / "1").write_text("".join(LINES[:5]) + ending)
    result = cgref.validate(record=[tmp_path / "0", tmp_path / "1"])
    assert result.verdict == verdict
    assert [found.code for found in result.findings] == ["ranks-disagree"] * bool(ending)


def test_options_that_do_not_go_with_a_record(cli):
    assert cli("validate", "--record", STORED, "--problem", "ellipse").refused("judged alone")
    assert cli("validate", "numpy:dot", "--record", STORED).refused("one solver")
    assert cli("adapter", "cgref.c").refused("cgref.h")
