"""Compiling and running the programs that record their CG."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from cgref.validation.adapters import NAMES, adapter_source

PROGRAMS = Path(__file__).parent / "programs"
STRICT = ("-Wall", "-Wextra", "-Werror")


def require(*tools):
    for tool in tools:
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")


def run(folder, *command, status=0, **options):
    done = subprocess.run(
        [str(word) for word in command],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=300,
        **options,
    )
    assert done.returncode == status, done.stdout[-2000:] + done.stderr
    return done


def with_adapters(folder):
    for name in NAMES:
        (folder / name).write_text(adapter_source(name))
    return folder


def flags(package):
    """What compiles and links with a package, whose own headers are spared our warnings."""
    require("pkg-config")
    if subprocess.run(["pkg-config", "--exists", package]).returncode:
        pytest.skip(f"{package} is not installed")
    words = run(None, "pkg-config", "--cflags", "--libs", package).stdout.split()
    return [f"-isystem{word[2:]}" if word.startswith("-I") else word for word in words]


def mpirun(ranks):
    require("mpirun")
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    return ["mpirun", *as_root, "--oversubscribe", "-n", ranks]


def steps(path):
    """A record's steps, each a dictionary of its columns."""
    _, _, names, *lines = Path(path).read_text().splitlines()
    return [
        dict(zip(names.split(), map(float, line.split()), strict=True))
        for line in lines
        if line != "end"
    ]


def errors(result):
    """The step of each error that a validation found, by its code."""
    return {found.code: found.step for found in result.findings if found.severity == "error"}
