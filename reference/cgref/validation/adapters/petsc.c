/* petsc.c: record a solve by PETSc's CG, for `cgref validate --record`.
 * For PETSc 3.18, with cgref.h beside it. Under the MIT licence, as cgref is.
 *
 *     PetscErrorCode cgref_solve(KSP ksp, Vec b, Vec x, const char *path);
 *
 *     PetscCall(cgref_solve(ksp, b, x, "cg.record"));    // in place of KSPSolve(ksp, b, x)
 *
 *     $ mpicc yours.c petsc.c $(pkg-config --cflags --libs petsc) -lm
 *     $ cgref validate --record cg.record                 # one rank
 *     $ cgref validate --record 'cg.record.*'             # several: each writes PATH.RANK
 *
 * The result is that of KSPSetUp and then KSPSolve, bit for bit. While the solve lasts, the KSP's
 * operator and preconditioner are shells around yours, which is what your own monitors will see.
 * Yours are put back afterwards, even after an error. Each call overwrites its files.
 *
 * A step is one application of the preconditioner, with the operator's product that follows it.
 * The record holds seven vectors of doubles, and this file five Vecs. A KSP that is not a form
 * of CG, or that has a KSPGuess or -ksp_diagonal_scale_fix, is solved unrecorded, which is said
 * on stderr.
 */
#include <petsc/private/kspimpl.h> /* no function tells whether a KSP has a KSPGuess */
#include <petscksp.h>

#include "cgref.h"

#if defined(PETSC_USE_COMPLEX)
#error "cgref records real solves only, and this PETSc has complex scalars"
#elif defined(PETSC_USE_REAL_DOUBLE)
#define CGREF_STEP cgref_step
#elif defined(PETSC_USE_REAL_SINGLE)
#define CGREF_STEP cgref_step_f
#else
#error "cgref records double or single precision only, and this PETSc has neither"
#endif

PetscErrorCode cgref_solve(KSP ksp, Vec b, Vec x, const char *path);

typedef struct {
    KSP ksp;
    PC pc; /* the user's, which keeps the true matrices */
    PC shell_pc;
    Mat shell_operator;
    cgref_record *record;
    PetscBool in_step; /* x and the iteration number are known to keep step with r */
    PetscInt applications;
    PetscBool has_product;
    Vec held[CGREF_GIVEN]; /* x, r, z, p and Ap of the step that is not yet written */
} cgref_watch;

static PetscErrorCode cgref_hold(cgref_watch *watch, int which, Vec given)
{
    PetscFunctionBeginUser;
    if (!watch->held[which])
        PetscCall(VecDuplicate(given, &watch->held[which]));
    PetscCall(VecCopy(given, watch->held[which]));
    PetscFunctionReturn(0);
}

static PetscErrorCode cgref_write_held(cgref_watch *watch)
{
    static const PetscScalar nothing = 0;
    const PetscBool has[CGREF_GIVEN] = {watch->in_step, PETSC_TRUE, PETSC_TRUE, watch->has_product,
                                        watch->has_product};
    const PetscScalar *v[CGREF_GIVEN] = {NULL};
    PetscInt n;

    PetscFunctionBeginUser;
    if (watch->applications == 0)
        PetscFunctionReturn(0);
    PetscCall(VecGetLocalSize(watch->held[CGREF_R], &n));
    for (int j = 0; j < CGREF_GIVEN; j++) {
        if (has[j] && n > 0)
            PetscCall(VecGetArrayRead(watch->held[j], &v[j]));
        else if (has[j])
            v[j] = &nothing; /* an empty Vec's array is NULL, which would mean "not given" */
    }
    CGREF_STEP(watch->record, (size_t)n, v[CGREF_X], v[CGREF_R], v[CGREF_Z], v[CGREF_P],
               v[CGREF_Q]);
    for (int j = 0; j < CGREF_GIVEN; j++)
        if (has[j] && n > 0)
            PetscCall(VecRestoreArrayRead(watch->held[j], &v[j]));
    PetscFunctionReturn(0);
}

static PetscErrorCode cgref_begin_step(cgref_watch *watch, Vec r, Vec z)
{
    MatNullSpace null_space;
    PCSide side;
    Vec x;

    PetscFunctionBeginUser;
    PetscCall(cgref_write_held(watch));
    if (watch->in_step) {
        PetscCall(KSPGetSolution(watch->ksp, &x));
        PetscCall(cgref_hold(watch, CGREF_X, x));
    }
    PetscCall(cgref_hold(watch, CGREF_R, r));
    PetscCall(cgref_hold(watch, CGREF_Z, z));

    /* The KSP is about to do the same to its own z, and builds p from what is left. */
    PetscCall(MatGetNullSpace(watch->shell_operator, &null_space));
    PetscCall(KSPGetPCSide(watch->ksp, &side));
    if (null_space && side == PC_LEFT)
        PetscCall(MatNullSpaceRemove(null_space, watch->held[CGREF_Z]));

    watch->has_product = PETSC_FALSE;
    watch->applications++;
    PetscFunctionReturn(0);
}

/* Monitors take products too. CG's own is told from theirs by r.p = r.z. */
static PetscErrorCode cgref_is_direction(cgref_watch *watch, Vec p, PetscBool *is_direction)
{
    PetscScalar rz, held, offered;

    PetscFunctionBeginUser;
    if (watch->applications == 0) {
        *is_direction = PETSC_FALSE;
    } else if (!watch->has_product) {
        *is_direction = PETSC_TRUE;
    } else {
        PetscCall(VecDot(watch->held[CGREF_R], watch->held[CGREF_Z], &rz));
        PetscCall(VecDot(watch->held[CGREF_R], watch->held[CGREF_P], &held));
        PetscCall(VecDot(watch->held[CGREF_R], p, &offered));
        *is_direction = (PetscBool)(fabs(fabs(offered) - fabs(rz)) < fabs(fabs(held) - fabs(rz)));
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode cgref_multiply(Mat shell, Vec p, Vec Ap)
{
    cgref_watch *watch;
    PetscBool is_direction = PETSC_FALSE;
    Mat A;

    PetscFunctionBeginUser;
    PetscCall(MatShellGetContext(shell, &watch));
    /* Ask each time, since Eisenstat's preconditioner swaps the operator for the solve. */
    PetscCall(PCGetOperators(watch->pc, &A, NULL));
    PetscCall(MatMult(A, p, Ap));
    PetscCall(cgref_is_direction(watch, p, &is_direction));
    if (is_direction) {
        PetscCall(cgref_hold(watch, CGREF_P, p));
        PetscCall(cgref_hold(watch, CGREF_Q, Ap));
        watch->has_product = PETSC_TRUE;
    }
    PetscFunctionReturn(0);
}

/* pipecgrr needs this. */
static PetscErrorCode cgref_norm(Mat shell, NormType type, PetscReal *norm)
{
    cgref_watch *watch;
    Mat A;

    PetscFunctionBeginUser;
    PetscCall(MatShellGetContext(shell, &watch));
    PetscCall(PCGetOperators(watch->pc, &A, NULL));
    PetscCall(MatNorm(A, type, norm));
    PetscFunctionReturn(0);
}

/* The KSP asks the shell, and not the user's PC, whether the preconditioner has failed. */
static PetscErrorCode cgref_pass_on_failure(cgref_watch *watch)
{
    PCFailedReason reason;

    PetscFunctionBeginUser;
    PetscCall(PCGetFailedReasonRank(watch->pc, &reason));
    PetscCall(PCSetFailedReason(watch->shell_pc, reason));
    PetscFunctionReturn(0);
}

static PetscErrorCode cgref_apply(PC shell, Vec r, Vec z)
{
    cgref_watch *watch;
    Vec b;

    PetscFunctionBeginUser;
    PetscCall(PCShellGetContext(shell, &watch));
    PetscCall(PCApply(watch->pc, r, z));
    PetscCall(cgref_pass_on_failure(watch));
    /* With a nonzero guess, the convergence test preconditions b itself. */
    PetscCall(KSPGetRhs(watch->ksp, &b));
    if (r != b)
        PetscCall(cgref_begin_step(watch, r, z));
    PetscFunctionReturn(0);
}

static PetscErrorCode cgref_pre_solve(PC shell, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
    cgref_watch *watch;

    PetscFunctionBeginUser;
    PetscCall(PCShellGetContext(shell, &watch));
    PetscCall(PCPreSolve(watch->pc, ksp));
    PetscFunctionReturn(0);
}

static PetscErrorCode cgref_post_solve(PC shell, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
    cgref_watch *watch;

    PetscFunctionBeginUser;
    PetscCall(PCShellGetContext(shell, &watch));
    PetscCall(PCPostSolve(watch->pc, ksp));
    PetscFunctionReturn(0);
}

static PetscErrorCode cgref_view_pc(PC shell, PetscViewer viewer)
{
    cgref_watch *watch;

    PetscFunctionBeginUser;
    PetscCall(PCShellGetContext(shell, &watch));
    PetscCall(PCView(watch->pc, viewer));
    PetscFunctionReturn(0);
}

static PetscErrorCode cgref_wrap_operator(cgref_watch *watch, Mat A)
{
    PetscInt rows, columns, all_rows, all_columns;
    MatNullSpace null_space;
    Mat shell;

    PetscFunctionBeginUser;
    PetscCall(MatGetLocalSize(A, &rows, &columns));
    PetscCall(MatGetSize(A, &all_rows, &all_columns));
    PetscCall(MatCreateShell(PetscObjectComm((PetscObject)A), rows, columns, all_rows, all_columns,
                             watch, &shell));
    watch->shell_operator = shell;
    PetscCall(MatShellSetOperation(shell, MATOP_MULT, (void (*)(void))cgref_multiply));
    PetscCall(MatShellSetOperation(shell, MATOP_NORM, (void (*)(void))cgref_norm));
    PetscCall(MatGetNullSpace(A, &null_space));
    PetscCall(MatSetNullSpace(shell, null_space));
    PetscCall(MatGetTransposeNullSpace(A, &null_space));
    PetscCall(MatSetTransposeNullSpace(shell, null_space));
    PetscFunctionReturn(0);
}

static PetscErrorCode cgref_wrap(cgref_watch *watch)
{
    Mat A, P;
    PC shell;

    PetscFunctionBeginUser;
    PetscCall(PCGetOperators(watch->pc, &A, &P));
    PetscCall(cgref_wrap_operator(watch, A));
    PetscCall(PCCreate(PetscObjectComm((PetscObject)watch->ksp), &shell));
    watch->shell_pc = shell;
    PetscCall(PCSetType(shell, PCSHELL));
    PetscCall(PCShellSetName(shell, "cgref"));
    PetscCall(PCShellSetContext(shell, watch));
    PetscCall(PCShellSetApply(shell, cgref_apply));
    PetscCall(PCShellSetPreSolve(shell, cgref_pre_solve));
    PetscCall(PCShellSetPostSolve(shell, cgref_post_solve));
    PetscCall(PCShellSetView(shell, cgref_view_pc));
    PetscCall(PCSetOperators(shell, watch->shell_operator, P));
    PetscCall(PCSetUp(shell));
    PetscCall(cgref_pass_on_failure(watch));
    PetscCall(KSPSetPC(watch->ksp, shell));
    PetscFunctionReturn(0);
}

static PetscErrorCode cgref_unwrap(cgref_watch *watch)
{
    PetscInt iterations;

    PetscFunctionBeginUser;
    PetscCall(KSPSetPC(watch->ksp, watch->pc));
    PetscCall(PetscObjectDereference((PetscObject)watch->pc));
    PetscCall(PCDestroy(&watch->shell_pc));
    PetscCall(MatDestroy(&watch->shell_operator));

    /* If no iteration came of the last application, a product that followed it is not Ap. */
    PetscCall(KSPGetIterationNumber(watch->ksp, &iterations));
    if (watch->in_step && iterations < watch->applications)
        watch->has_product = PETSC_FALSE;
    PetscCall(cgref_write_held(watch));
    for (int j = 0; j < CGREF_GIVEN; j++)
        PetscCall(VecDestroy(&watch->held[j]));
    PetscFunctionReturn(0);
}

/* Other methods ask more of the operator and the preconditioner than the shells pass on. */
static PetscErrorCode cgref_obstacle(KSP ksp, const char **obstacle)
{
    PetscBool is_cg, rescales;

    PetscFunctionBeginUser;
    PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &is_cg, KSPCG, KSPFCG, KSPGROPPCG,
                                        KSPPIPECG, KSPPIPECGRR, KSPPIPECG2, KSPPIPELCG,
                                        KSPPIPEPRCG, KSPPIPEFCG, ""));
    PetscCall(KSPGetDiagonalScaleFix(ksp, &rescales));
    *obstacle = NULL;
    if (!is_cg)
        *obstacle = "the KSP is not a form of CG";
    else if (rescales)
        *obstacle = "-ksp_diagonal_scale_fix changes the operator during the solve";
    else if (ksp->guess)
        *obstacle = "a KSPGuess would forget its earlier solves if the operator were wrapped";
    PetscFunctionReturn(0);
}

static PetscErrorCode cgref_solve_into(cgref_record *record, KSP ksp, Vec b, Vec x,
                                       const char *path)
{
    const char *obstacle = NULL;
    PetscErrorCode error;
    cgref_watch watch;

    PetscFunctionBeginUser;
    /* Set up first, so that a DM and the user's PC are given the true matrices. */
    PetscCall(KSPSetUp(ksp));
    PetscCall(cgref_obstacle(ksp, &obstacle));
    if (obstacle) {
        PetscCall(PetscFPrintf(PetscObjectComm((PetscObject)ksp), stderr,
                               "cgref: nothing is recorded in %s: %s\n", path, obstacle));
        PetscCall(KSPSolve(ksp, b, x));
        PetscFunctionReturn(0);
    }
    PetscCall(KSPSetUpOnBlocks(ksp));

    memset(&watch, 0, sizeof watch);
    watch.ksp = ksp;
    watch.record = record;
    PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &watch.in_step, KSPCG, KSPFCG, ""));
    PetscCall(KSPGetPC(ksp, &watch.pc));
    PetscCall(PetscObjectReference((PetscObject)watch.pc));
    error = cgref_wrap(&watch);
    if (!error)
        error = KSPSolve(ksp, b, x);
    PetscCall(cgref_unwrap(&watch));
    PetscCall(error);
    PetscFunctionReturn(0);
}

PetscErrorCode cgref_solve(KSP ksp, Vec b, Vec x, const char *path)
{
    char numbered[PETSC_MAX_PATH_LEN + 16];
    PetscMPIInt rank, ranks;
    PetscErrorCode error;
    cgref_record *record;
    MPI_Comm comm;

    PetscFunctionBeginUser;
    PetscCall(PetscObjectGetComm((PetscObject)ksp, &comm));
    PetscCallMPI(MPI_Comm_rank(comm, &rank));
    PetscCallMPI(MPI_Comm_size(comm, &ranks));
    snprintf(numbered, sizeof numbered, "%s.%d", path, rank);
    record = cgref_open_rank(ranks > 1 ? numbered : path, rank, ranks);
    if (record)
        record->wrapped = 1;
    error = cgref_solve_into(record, ksp, b, x, path);
    cgref_close(record);
    PetscCall(error);
    PetscFunctionReturn(0);
}
