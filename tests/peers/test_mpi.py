"""cgref.h under a real mpirun. Run on request, with Open MPI installed."""

import pytest

import cgref
from watching.building import PROGRAMS, STRICT, errors, mpirun, require, run, with_adapters

STEPS = 60


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    require("mpicc")
    folder = with_adapters(tmp_path_factory.mktemp("mpi"))
    run(folder, "mpicc", *STRICT, "-O2", "-I.", PROGRAMS / "mpi_cg.c", "-lm", "-o", "cg")
    return folder / "cg"


@pytest.fixture
def solve(program, tmp_path):
    def records(sizes, fault="none"):
        run(tmp_path, *mpirun(len(sizes)), program, fault, *sizes)
        return [tmp_path / f"record.{rank}" for rank in range(len(sizes))]

    return records


@pytest.mark.parametrize("sizes", [(150, 150), (70, 200, 1), (120, 0, 180), (0, 120, 180)], ids=str)
def test_a_correct_run_passes(solve, sizes):
    result = cgref.validate(record=solve(sizes))
    assert (result.verdict, result.followed) == ("pass", STEPS - 1)


def test_ranks_are_given_by_a_pattern_or_one_by_one(cli, solve, tmp_path):
    first, second = solve((100, 200))
    by_pattern = cli("validate", "--record", tmp_path / "record.*", "--format", "json")
    by_name = cli("validate", "--record", second, "--record", first, "--format", "json")
    assert by_pattern.json["verdict"] == by_name.json["verdict"] == "pass"


@pytest.mark.parametrize("sizes", [(150, 150), (70, 200, 30)], ids=str)
@pytest.mark.parametrize(
    ("fault", "code"), [("unsummed", "ranks-disagree"), ("one-way", "operator-unsymmetric")]
)
def test_a_missing_message_is_named(solve, sizes, fault, code):
    result = cgref.validate(record=solve(sizes, fault))
    assert (result.verdict, list(errors(result))) == ("fail", [code])


@pytest.mark.parametrize("missing", [0, 2])
def test_a_missing_file_is_refused(cli, solve, tmp_path, missing):
    solve((100, 100, 100))[missing].unlink()
    assert cli("validate", "--record", tmp_path / "record.*").refused("rank", str(missing))
