/* Diffusion on a square with random coefficients, solved by KSPSolve and by cgref_solve.
 *
 *     petsc_cg "OPTIONS" "OPTIONS" ...
 *
 * Each argument is a case. Besides PETSc's own options there are -seed N, -neumann, -unsymmetric,
 * -zero_row, -solves N and -path PATH. Case K is recorded in caseK, and each of its solves prints
 * "solved K SAME RESTORED ITERATIONS REASON ERROR".
 */
#include <petscksp.h>

PetscErrorCode cgref_solve(KSP ksp, Vec b, Vec x, const char *path);

enum { SIDE = 20, SIZE = SIDE * SIDE };
static PetscInt seed;

/* A number in [0, 1) that does not depend on how the rows are shared among ranks. */
static double uniform(PetscInt index, int stream)
{
    double wave = 1e5 * sin(1.0 + index + 0.37 * stream + 1000.1 * seed);
    return wave - floor(wave);
}

static PetscBool has(const char *option)
{
    PetscBool found;
    PetscCallAbort(PETSC_COMM_WORLD, PetscOptionsHasName(NULL, NULL, option, &found));
    return found;
}

static PetscErrorCode add_row(Mat A, PetscInt row)
{
    const PetscInt i = row / SIDE, j = row % SIDE;
    const PetscInt neighbours[4] = {row - SIDE, row + SIDE, row - 1, row + 1};
    const int inside[4] = {i > 0, i < SIDE - 1, j > 0, j < SIDE - 1};

    PetscFunctionBeginUser;
    /* A boundary value is imposed on the row, and its column is forgotten. */
    if ((row == SIDE / 2 && has("-unsymmetric")) || (row == 0 && has("-zero_row"))) {
        PetscCall(MatSetValue(A, row, row, row == 0 ? 0 : 1, ADD_VALUES));
        PetscFunctionReturn(0);
    }
    for (int side = 0; side < 4; side++) {
        double weight = pow(10, (double)(seed % 4) * uniform(row + neighbours[side], side / 2));
        if (inside[side])
            PetscCall(MatSetValue(A, row, neighbours[side], -weight, ADD_VALUES));
        if (inside[side] || !has("-neumann"))
            PetscCall(MatSetValue(A, row, row, weight, ADD_VALUES));
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode make_solver(KSP *ksp, Vec *b, Vec *x)
{
    PetscInt first, end;
    MatNullSpace constants;
    Mat A;

    PetscFunctionBeginUser;
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, SIZE, SIZE, 5, NULL, 4,
                           NULL, &A));
    PetscCall(MatGetOwnershipRange(A, &first, &end));
    for (PetscInt row = first; row < end; row++)
        PetscCall(add_row(A, row));
    PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
    if (has("-neumann")) {
        PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constants));
        PetscCall(MatSetNullSpace(A, constants));
        PetscCall(MatSetTransposeNullSpace(A, constants));
        PetscCall(MatNullSpaceDestroy(&constants));
    }
    PetscCall(MatCreateVecs(A, x, b));
    PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
    PetscCall(KSPSetOperators(*ksp, A, A));
    PetscCall(KSPSetType(*ksp, KSPCG));
    PetscCall(KSPSetTolerances(*ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, 500));
    PetscCall(KSPSetFromOptions(*ksp));
    PetscCall(MatDestroy(&A));
    PetscFunctionReturn(0);
}

static PetscErrorCode fill(Vec v, int stream)
{
    PetscInt first, end;
    PetscScalar *entries;

    PetscFunctionBeginUser;
    PetscCall(VecGetOwnershipRange(v, &first, &end));
    PetscCall(VecGetArray(v, &entries));
    for (PetscInt row = first; row < end; row++)
        entries[row - first] = uniform(row, stream) - 0.25;
    PetscCall(VecRestoreArray(v, &entries));
    PetscFunctionReturn(0);
}

typedef struct {
    KSP ksp;
    Vec b, x;
    PetscErrorCode error;
    PetscInt iterations;
    KSPConvergedReason reason;
    int restored;
} solver;

/* Every solve has a new b, and every third a new matrix. A NULL path means KSPSolve. */
static PetscErrorCode solve(solver *s, int count, const char *path)
{
    Mat A, A_after, P_after;
    PC pc, pc_after;

    PetscFunctionBeginUser;
    PetscCall(KSPGetPC(s->ksp, &pc));
    PetscCall(KSPGetOperators(s->ksp, &A, NULL));
    if (count % 3 == 2)
        PetscCall(MatShift(A, 0.5));
    PetscCall(fill(s->b, 2 + 2 * count));
    PetscCall(fill(s->x, 3 + 2 * count));

    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    s->error = path ? cgref_solve(s->ksp, s->b, s->x, path) : KSPSolve(s->ksp, s->b, s->x);
    PetscCall(PetscPopErrorHandler());

    PetscCall(KSPGetIterationNumber(s->ksp, &s->iterations));
    PetscCall(KSPGetConvergedReason(s->ksp, &s->reason));
    PetscCall(KSPGetPC(s->ksp, &pc_after));
    PetscCall(KSPGetOperators(s->ksp, &A_after, &P_after));
    s->restored = pc_after == pc && A_after == A && P_after == A;
    PetscFunctionReturn(0);
}

static PetscErrorCode run_case(int number, const char *options)
{
    char path[PETSC_MAX_PATH_LEN];
    PetscInt solves = 1;
    PetscBool same;
    solver plain, recorded;

    PetscFunctionBeginUser;
    seed = 1;
    snprintf(path, sizeof path, "case%d", number);
    PetscCall(PetscOptionsClear(NULL));
    PetscCall(PetscOptionsInsertString(NULL, options));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &seed, NULL));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-solves", &solves, NULL));
    PetscCall(PetscOptionsGetString(NULL, NULL, "-path", path, sizeof path, NULL));
    PetscCall(make_solver(&plain.ksp, &plain.b, &plain.x));
    PetscCall(make_solver(&recorded.ksp, &recorded.b, &recorded.x));

    for (int count = 0; count < solves; count++) {
        PetscCall(solve(&plain, count, NULL));
        PetscCall(solve(&recorded, count, path));
        PetscCall(VecEqual(plain.x, recorded.x, &same));
        same = same && plain.iterations == recorded.iterations && plain.reason == recorded.reason &&
               plain.error == recorded.error;
        PetscCall(PetscPrintf(PETSC_COMM_WORLD, "solved %d %d %d %d %d %d\n", number, (int)same,
                              recorded.restored, (int)recorded.iterations, (int)recorded.reason,
                              (int)recorded.error));
    }

    solver *both[2] = {&plain, &recorded};
    for (int j = 0; j < 2; j++) {
        PetscCall(KSPDestroy(&both[j]->ksp));
        PetscCall(VecDestroy(&both[j]->b));
        PetscCall(VecDestroy(&both[j]->x));
    }
    PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
    PetscCall(PetscInitializeNoArguments());
    for (int j = 1; j < argc; j++)
        PetscCall(run_case(j - 1, argv[j]));
    PetscCall(PetscFinalize());
    return 0;
}
