import re
import shutil
import subprocess

import pytest

from cgref.methods import cg


def test_json(cli):
    result = cli("prove", "conjugacy", "finite-termination", "--format", "json")
    theorems = {t["name"]: t for t in result.json["theorems"]}
    assert [(t["scope"], t["proved"]) for t in theorems.values()] == [("all n", True)] * 2
    assert "dimension" in theorems["finite-termination"]["axioms"]
    assert "dimension" not in theorems["conjugacy"]["axioms"]


def test_a_broken_proof_exits_1(cli, monkeypatch):
    monkeypatch.setitem(cg.BETA_FORMS, "fletcher-reeves", lambda space, s, g, z, gz: s.gz / gz)
    result = cli("prove", "conjugacy", "--show")
    assert (result.status, "FAILED" in result.out) == (1, True)


def test_a_misspelt_name_gets_a_suggestion(cli):
    assert cli("prove", "conjugasy").refused("did you mean 'conjugacy'")


@pytest.mark.sweep
def test_shown_proofs_cite_only_earlier_lines(cli):
    text = cli("prove", "--show").out
    assert max(map(len, text.splitlines())) <= 80
    steps = re.findall(r"^ *\((\d+)\) ((?:.|\n {8})*?)\]$", text, re.M)
    assert len(steps) > 500
    for number, body in steps:
        cited = re.findall(r"\((\d+)\)", body.rpartition("[")[2])
        assert all(int(earlier) < int(number) for earlier in cited)


def test_the_short_proof_of_conjugacy_has_its_idea_and_its_algebra(cli):
    short, full = (cli("prove", "conjugacy", flag).out for flag in ("--show", "--full"))
    assert "Q d_i = (g_{i+1} - g_i) / alpha_i" in short.partition("Setting")[0]
    assert "= <g_{k+1}, g_{i+1}> - <g_{k+1}, g_i>  [by (4)]" in short
    for left_out in ("0 <= i < 0", "positive definiteness", "in both cases"):
        assert (left_out in short, left_out in full) == (False, True)
    assert ("descent" in short, "descent" in full) == (True, False)


def test_markdown(cli):
    text = cli("prove", "descent", "--show", "--format", "markdown").out
    assert text.startswith("# descent")
    assert r"\langle g_k, d_k \rangle = -\langle g_k, g_k \rangle" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(cli, tmp_path):
    cli("prove", "--show", "--format", "latex", "--output", tmp_path / "all.tex")
    command = ["pdflatex", "-halt-on-error", "all.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_misprints(cli):
    listed = cli("prove", "--misprints", "--format", "json").json["misprints"]
    assert [entry["refuted"] for entry in listed] == [True] * 9


def test_smt_export(cli, tmp_path):
    assert cli("prove", "descent", "--export-smt", tmp_path / "a.smt2").status == 0
    assert (tmp_path / "a.smt2").read_text().count("(check-sat-using") > 100
