"""command.c and command.f90, as `cgref adapter` gives them, under `cgref validate --command`."""

import os
import shlex

import pytest

import cgref
from watching.building import STRICT, errors, require, run

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a Unix compiler")

COMPILERS = {"command.c": ("cc", "-std=c99"), "command.f90": ("gfortran", "-std=f2008")}
BAD_INPUTS = ["", "words", "0 1 0 0", "1 -1 0 0\n2 1 0", "1 1 0 2\n2 1 0", "1 1 0 0\n2 1"]


@pytest.fixture(params=COMPILERS)
def name(request):
    require(COMPILERS[request.param][0])
    return request.param


@pytest.fixture
def source(cli, name):
    printed = cli("adapter", name)
    assert printed.status == 0
    return printed.out


def build(folder, name, source):
    (folder / name).write_text(source)
    run(folder, *COMPILERS[name], *STRICT, "-pedantic", name, "-o", "program", "-lm")
    return folder / "program"


def validate(program):
    return cgref.validate(command=shlex.quote(str(program)))


@pytest.mark.sweep
def test_it_passes_as_printed(tmp_path, name, source):
    assert validate(build(tmp_path, name, source)).verdict == "pass"


def test_a_flipped_beta_is_named(tmp_path, name, source):
    assert source.count("rz / rz_old") == 1
    result = validate(build(tmp_path, name, source.replace("rz / rz_old", "-rz / rz_old")))
    assert (result.verdict, list(errors(result))) == ("fail", ["beta-sign"])


def test_bad_input_is_refused(tmp_path, name, source):
    program = build(tmp_path, name, source)
    for text in BAD_INPUTS:
        done = run(tmp_path, program, input=text, status=1)
        assert done.stdout == ""
        assert "bad input" in done.stderr
