import os
import signal
import subprocess
import sys

import pytest

from cgref.engines import modular
from cgref.support.figures import add_heading, rendered, sheet


def child(prelude, *words, **streams):
    code = f"import os, sys, signal\n{prelude}\nfrom cgref.cli import main\nsys.exit(main())"
    done = subprocess.run(
        [sys.executable, "-c", code, *words], stderr=subprocess.PIPE, text=True, **streams
    )
    return done.returncode, done.stderr


def test_a_dash_is_standard_output(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    usual = cli("solve", "ellipse").out
    assert cli("solve", "ellipse", "--output", "-").out == usual
    assert not list(tmp_path.iterdir())
    assert cli("solve", "ellipse", "--output", "./-").out == ""
    assert (tmp_path / "-").read_text() == usual


@pytest.mark.parametrize("words", ["solve ellipse --output", "explain bowl --plot", "vectors"])
def test_an_overlong_name(cli, words):
    assert cli(*words.split(), "x" * 300 + ".png").refused("too long")


def test_a_closed_standard_output(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        assert cli("solve", "ellipse").refused("standard output is closed")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no full device")
def test_a_full_standard_output():
    with open("/dev/full", "w") as full:
        assert child("", "--help", stdout=full) == (2, "cgref: error: No space left on device\n")


def test_a_closed_pipe_is_no_failed_check():
    reading, writing = os.pipe()
    os.close(reading)
    assert child("", "--help", stdout=writing) == (141, "")
    os.close(writing)


def test_ctrl_c_during_start_up():
    prelude = (
        "signal.signal(2, signal.default_int_handler)\n"
        "sys.addaudithook(lambda e, a: e == 'import' "
        "and a[0] == 'typer' and os.kill(os.getpid(), 2))"
    )
    assert child(prelude, "--help") == (130, "cgref: interrupted\n")


def test_sigterm_leaves_the_old_file_and_no_other(cli, tmp_path, monkeypatch):
    def terminate(*_):
        assert callable(signal.getsignal(signal.SIGTERM))
        signal.raise_signal(signal.SIGTERM)

    (path := tmp_path / "out").write_text("old")
    monkeypatch.setattr(os, "replace", terminate)
    result = cli("solve", "ellipse", "--output", path)
    assert (result.status, result.err) == (143, "cgref: terminated\n")
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]


def test_a_fault_of_the_engine_is_one_line(cli, monkeypatch):
    def faulty(*_):
        raise modular.EngineError("they differ")

    monkeypatch.setattr(modular, "iterate", faulty)
    result = cli("solve", "ellipse")
    assert (result.status, result.err) == (70, "cgref: error: they differ\n")


def test_a_latin_1_name_can_be_drawn():
    figure = sheet(2, 1)
    add_heading(figure, "caf\udce9")
    assert rb"caf\xe9" in rendered(figure, "svg")
