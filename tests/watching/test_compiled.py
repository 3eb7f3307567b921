"""cgref.h and cgref.f90, as `cgref adapter` gives them, in real programs."""

import os
import signal
from pathlib import Path

import pytest

import cgref
from watching.building import PROGRAMS, STRICT, errors, require, run, steps

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a Unix compiler")

TRAPS = ("-ffpe-trap=invalid,zero,overflow", "-fcheck=bounds")
COMPILERS = {
    "c": ("cc", "-std=c99", "-pedantic"),
    "c++": ("c++", "-std=c++11", "-pedantic", "-xc++"),
    # Without backtraces, gfortran leaves the signal for too large a file ignored.
    "fortran": ("gfortran", "-std=f2008", "-pedantic", "-fno-backtrace", *TRAPS),
}
ALL = pytest.mark.parametrize("language", COMPILERS)
BOTH = pytest.mark.parametrize("language", ["c", "fortran"])
PRECISIONS = pytest.mark.parametrize("precision", ["double", "single"])
FAULTY_STEP = 5


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("compiled")


@pytest.fixture
def build(cli, folder):
    """Compile a program, the first time that it is asked for."""

    def compiled(language, precision="double", name="cg"):
        program = folder / f"{name}-{language}-{precision}"
        if program.exists():
            return program
        require(COMPILERS[language][0])
        compiler = (*COMPILERS[language], *STRICT, "-ffp-contract=off")
        adapter = "cgref.f90" if language == "fortran" else "cgref.h"
        assert cli("adapter", adapter, "--output", folder / adapter).status == 0
        if language == "fortran":
            if not (folder / "cgref.o").exists():
                run(folder, *compiler, "-c", adapter)
            sources = (PROGRAMS / f"{name}.F90", "cgref.o")
        else:
            sources = (PROGRAMS / f"{name}.c", "-I.", "-lm")
        run(folder, *compiler, f"-D{precision.upper()}", *sources, "-o", program)
        return program

    return compiled


@pytest.fixture
def record(tmp_path):
    return tmp_path / "cg.record"


@pytest.fixture
def solve(build, record):
    def solved(language, precision="double", *, path=record, n=300, fault="none", **options):
        return run(record.parent, build(language, precision), path, n, fault, **options)

    return solved


def said_once(done, phrase):
    return done.stderr.count("\n") == 1 and done.stderr.startswith(f"cgref: {phrase}")


@ALL
@PRECISIONS
def test_a_correct_run_passes(cli, solve, record, language, precision):
    assert solve(language, precision).stderr == ""
    outcome = cli("validate", "--record", record, "--format", "json")
    assert (outcome.status, outcome.json["verdict"]) == (0, "pass")
    assert outcome.json["followed"] == len(steps(record)) - 1 > 15


@ALL
@PRECISIONS
def test_recording_changes_no_bit_of_x(solve, language, precision):
    assert solve(language, precision).stdout == solve(language, precision, path="-").stdout


@BOTH
@PRECISIONS
@pytest.mark.parametrize("fault", ["wrong-alpha", "wrong-beta", "wrong-update"])
def test_a_slip_is_named_at_its_step(solve, record, language, precision, fault):
    solve(language, precision, fault=fault)
    result = cgref.validate(record=record)
    assert (result.verdict, errors(result)) == ("fail", {fault: FAULTY_STEP})


@BOTH
def test_restarts_are_named_at_the_first(solve, record, language):
    solve(language, fault="restarts")
    findings = cgref.validate(record=record).findings
    assert [(found.code, found.step) for found in findings] == [("restarts", FAULTY_STEP)]


@BOTH
@PRECISIONS
@pytest.mark.parametrize("part", ["operator", "preconditioner"])
def test_asymmetry_is_named_as_soon_as_there_are_two_steps(
    solve, record, language, precision, part
):
    solve(language, precision, fault=f"{part}-unsymmetric")
    result = cgref.validate(record=record)
    assert (result.verdict, errors(result)) == ("fail", {f"{part}-unsymmetric": 1})


@BOTH
@pytest.mark.parametrize(("part", "form"), [("operator", "p.q"), ("preconditioner", "r.z")])
def test_indefiniteness_is_named_where_it_shows(solve, record, language, part, form):
    solve(language, fault=f"{part}-indefinite")
    first = next(k for k, step in enumerate(steps(record)) if step[form] < 0)
    result = cgref.validate(record=record)
    assert (result.verdict, errors(result)) == ("fail", {f"{part}-indefinite": first})


@BOTH
def test_a_line_is_as_long_whatever_n_is(solve, record, language):
    lengths = set()
    for n in (1, 40, 5000):
        solve(language, n=n)
        lengths |= {len(line) for line in record.read_text().splitlines()[3:-1]}
    assert len(lengths) == 1


@BOTH
def test_a_crash_is_judged_as_far_as_it_goes(solve, record, language):
    solve(language, fault="crash", status=9)
    result = cgref.validate(record=record)
    assert (result.followed, errors(result)) == (2 * FAULTY_STEP, {})


@BOTH
def test_an_unwritable_path_harms_nothing(solve, tmp_path, language):
    done = solve(language, path=tmp_path / "missing" / "cg.record")
    assert done.stdout == solve(language, path="-").stdout
    assert said_once(done, "nothing is recorded in")


@BOTH
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_harms_nothing(solve, record, language):
    record.symlink_to("/dev/full")
    done = solve(language)
    assert done.stdout == solve(language, path="-").stdout
    assert said_once(done, "the record stops at step 0: No space left")


@BOTH
def test_a_disk_that_fills_leaves_the_steps_so_far(solve, record, language):
    resource = pytest.importorskip("resource")

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (12_000, 12_000))

    done = solve(language, preexec_fn=limit)
    assert done.stdout == solve(language, path="-").stdout
    assert said_once(done, "the record stops at step 11:")
    result = cgref.validate(record=record)
    assert (result.followed, errors(result)) == (10, {})


@BOTH
@pytest.mark.parametrize(
    ("variables", "line"),
    [
        ({}, "rank 0 of 0"),
        ({"PMI_RANK": "1"}, "rank 0 of 0"),
        ({"PMI_RANK": "1", "PMI_SIZE": "4"}, "rank 1 of 4"),
        ({"OMPI_COMM_WORLD_RANK": "2", "OMPI_COMM_WORLD_SIZE": "3"}, "rank 2 of 3"),
        ({"SLURM_PROCID": "10", "SLURM_STEP_NUM_TASKS": "128"}, "rank 10 of 128"),
    ],
)
def test_the_rank_comes_from_the_launcher(solve, record, language, variables, line):
    solve(language, env=os.environ | variables)
    assert record.read_text().splitlines()[1] == line


@PRECISIONS
def test_c_and_fortran_agree(solve, tmp_path, precision):
    c, fortran = tmp_path / "c", tmp_path / "fortran"
    solve("c", precision, path=c)
    solve("fortran", precision, path=fortran)
    assert c.read_text().splitlines()[:3] == fortran.read_text().splitlines()[:3]
    for one, other in zip(steps(c), steps(fortran), strict=True):
        for name in one:
            # The two add in different orders, and a sum may be far smaller than its terms.
            slack = 1e-13 * max(map(abs, one.values()))
            assert other[name] == pytest.approx(one[name], rel=1e-11, abs=slack), name


@PRECISIONS
def test_fortran_takes_arrays_of_any_shape(build, tmp_path, precision):
    done = run(tmp_path, build("fortran", precision, "shapes"))
    text = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert text["vector"].splitlines()[1] == "rank 2 of 3"
    assert len({text[form] for form in ("vector", "longer", "strided", "plane", "box")}) == 1

    assert text["bare"] == text["bare_box"]
    for bare, full in zip(steps(tmp_path / "bare"), steps(tmp_path / "vector"), strict=True):
        assert (bare["has_x"], bare["has_z"], full["has_x"], full["has_z"]) == (0, 0, 1, 1)
        assert (bare["x.x"], bare["r.z"], bare["p.q"]) == (0, full["r.r"], full["p.q"])

    # Squares that overflow set off none of the program's traps.
    assert len(steps(tmp_path / "huge")) == 3
    assert done.stderr.splitlines() == [
        "cgref: the record stops at step 0: an array does not have n entries",
        "cgref: the record stops at step 1: n has changed; open a record for each solve",
    ]
