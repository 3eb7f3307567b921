"""petsc.c on real PETSc. Run on request, with PETSc known to pkg-config."""

from dataclasses import dataclass
from pathlib import Path

import pytest

import cgref
from watching.building import (
    PROGRAMS,
    STRICT,
    errors,
    flags,
    mpirun,
    require,
    run,
    steps,
    with_adapters,
)

MONITOR = "-ksp_monitor_true_residual"
GUESS = "-ksp_initial_guess_nonzero"


@dataclass
class Case:
    """The last solve with one set of options."""

    records: list[Path]
    iterations: int
    reason: int
    error: int
    stderr: str

    def judged(self):
        return cgref.validate(record=self.records)

    def passes(self):
        result = self.judged()
        assert self.reason > 0
        assert (result.verdict, errors(result)) == ("pass", {})
        return result.followed >= self.iterations - 1


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    require("mpicc")
    folder = with_adapters(tmp_path_factory.mktemp("petsc"))
    sources = (PROGRAMS / "petsc_cg.c", "petsc.c")
    run(folder, "mpicc", *STRICT, "-O2", *sources, *flags("petsc"), "-lm", "-o", "cg")
    return folder / "cg"


@pytest.fixture
def solve(program, tmp_path):
    """Run cases in one process. Each must end as it does with KSPSolve, and leave the KSP be."""

    def cases(*options, ranks=1):
        done = run(tmp_path, *mpirun(ranks), program, *options)
        found = {}
        for line in done.stdout.splitlines():
            if line.startswith("solved"):
                number, is_same, is_restored, *ending = map(int, line.split()[1:])
                assert (is_same, is_restored) == (1, 1), options[number]
                suffixes = [f".{rank}" for rank in range(ranks)] if ranks > 1 else [""]
                records = [tmp_path / f"case{number}{suffix}" for suffix in suffixes]
                found[number] = Case(records, *ending, done.stderr)
        return [found[number] for number in range(len(options))]

    return cases


@pytest.mark.parametrize(
    ("options", "ranks"),
    [
        ("-pc_type gamg", 1),
        ("-pc_type gamg", 2),
        ("-pc_type bjacobi -sub_pc_type icc", 2),
        ("-pc_type jacobi", 1),
        ("-pc_type icc", 1),
        ("-pc_type none", 1),
        ("-pc_type eisenstat", 1),
        ("-pc_type jacobi -ksp_norm_type unpreconditioned", 1),
        ("-pc_type jacobi -ksp_norm_type natural", 1),
        ("-pc_type none -ksp_diagonal_scale", 1),
        ("-pc_type icc -ksp_view -ksp_view_final_residual", 1),
        (f"-pc_type icc {GUESS}", 1),
        (f"-pc_type jacobi {GUESS} {MONITOR}", 2),
        ("-pc_type jacobi -neumann", 1),
        ("-pc_type gamg -mg_coarse_pc_type svd -neumann", 1),
        (f"-pc_type bjacobi -sub_pc_type icc -neumann {GUESS}", 2),
        ("-pc_type icc -ksp_type fcg", 1),
        (f"-pc_type jacobi -ksp_type fcg {GUESS} {MONITOR}", 2),
        ("-pc_type icc -solves 4", 1),
        ("-pc_type icc -solves 4 -ksp_reuse_preconditioner", 1),
    ],
)
def test_a_correct_solve_passes(solve, options, ranks):
    (case,) = solve(options, ranks=ranks)
    assert case.passes()


@pytest.mark.parametrize("method", ["cg", "fcg"])
@pytest.mark.parametrize("norm", ["preconditioned", "unpreconditioned", "natural"])
def test_a_monitor_leaves_no_trace(solve, method, norm):
    options = f"-pc_type icc -ksp_type {method} -ksp_norm_type {norm} {GUESS}"
    quiet, monitored = solve(options, f"{options} {MONITOR}")
    assert monitored.records[0].read_text() == quiet.records[0].read_text()
    assert monitored.passes()


@pytest.mark.parametrize("options", ["", MONITOR, "-ksp_cg_single_reduction"])
def test_a_step_is_an_application_and_the_last_has_no_product(solve, options):
    (case,) = solve(f"-pc_type icc {GUESS} {options}")
    recorded = steps(case.records[0])
    assert [step["p.p"] > 0 for step in recorded] == [True] * case.iterations + [False]
    assert all(step["wrapped"] == step["has_x"] == 1 for step in recorded)


@pytest.mark.parametrize(
    ("options", "ranks", "code"),
    [
        ("-pc_type sor -pc_sor_forward", 1, "preconditioner-unsymmetric"),
        (f"-pc_type sor -pc_sor_local_forward {MONITOR}", 2, "preconditioner-unsymmetric"),
        ("-pc_type jacobi -unsymmetric", 1, "operator-unsymmetric"),
        ("-pc_type jacobi -unsymmetric", 2, "operator-unsymmetric"),
    ],
)
def test_asymmetry_is_named(solve, options, ranks, code):
    (case,) = solve(options, ranks=ranks)
    result = case.judged()
    assert (result.verdict, list(errors(result))) == ("fail", [code])


@pytest.mark.parametrize(
    "method",
    [
        "-ksp_cg_single_reduction",
        "-ksp_type pipecg",
        "-ksp_type groppcg",
        "-ksp_type pipecgrr",
        "-ksp_type pipecg2",
        "-ksp_type pipeprcg",
        "-ksp_type pipefcg",
        "-ksp_type pipelcg -ksp_pipelcg_lmax 2",
    ],
)
@pytest.mark.parametrize("ranks", [1, 2])
def test_rearranged_forms_are_never_failed(solve, method, ranks):
    variants = ["-pc_type none", "-pc_type jacobi", f"-pc_type bjacobi {GUESS} {MONITOR}"]
    cases = solve(*(f"{method} -ksp_rtol 1e-7 {variant}" for variant in variants), ranks=ranks)
    assert [errors(case.judged()) for case in cases] == [{}] * len(cases)


def test_failures_end_as_they_do_unrecorded(solve):
    diverging = "-pc_type none -ksp_divtol 1.01"
    cases = solve(
        "-pc_type jacobi -ksp_max_it 7",
        "-pc_type lu -zero_row",
        diverging,
        f"{diverging} -ksp_error_if_not_converged",
    )
    assert [case.reason for case in cases] == [-3, -11, -4, -4]
    assert [bool(case.error) for case in cases] == [False, False, False, True]
    assert cases[3].records[0].read_text() == cases[2].records[0].read_text()


@pytest.mark.parametrize(
    "options",
    [
        "-path missing/record",
        "-ksp_type gmres",
        "-ksp_diagonal_scale -ksp_diagonal_scale_fix",
        "-ksp_guess_type fischer",
    ],
)
def test_what_cannot_be_recorded_is_solved_all_the_same(solve, options):
    (case,) = solve(f"-pc_type jacobi {options}")
    assert case.reason > 0
    assert case.stderr.count("cgref: nothing is recorded in") == 1


@pytest.mark.parametrize("macro", ["PETSC_USE_COMPLEX", "PETSC_USE_REAL___FLOAT128"])
def test_other_scalars_are_refused_by_the_compiler(program, macro):
    source = program.parent / f"{macro}.c"
    source.write_text(
        f"#include <petscksp.h>\n#undef PETSC_USE_REAL_DOUBLE\n#define {macro} 1\n"
        '#include "petsc.c"\n'
    )
    done = run(program.parent, "mpicc", "-c", source, *flags("petsc"), status=1)
    assert "cgref records" in done.stderr


@pytest.mark.parametrize(("seeds", "ranks"), [(range(40), 1), (range(40, 60), 2)])
def test_sixty_correct_solves_pass(solve, seeds, ranks):
    preconditioners = ["none", "jacobi", "bjacobi -sub_pc_type icc", "sor", "gamg"]
    options = [
        f"-seed {seed} -pc_type {preconditioners[seed % 5]} {GUESS} {seed % 3 == 0}"
        for seed in seeds
    ]
    for case in solve(*options, ranks=ranks):
        assert case.passes()
