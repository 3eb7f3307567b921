/* Jacobi-preconditioned CG on a chain, in C or C++, with a fault on request. It prints x.
 *
 *     cg PATH N FAULT        A PATH of "-" records nothing. -DSINGLE makes it use floats.
 */
#include "cgref.h"

#ifdef SINGLE
typedef float real;
#define STEP cgref_step_f
#define TOLERANCE 1e-5
#else
typedef double real;
#define STEP cgref_step
#define TOLERANCE 1e-11
#endif

enum { MOST = 5000, STEPS = 60, FAULTY_STEP = 5 };
static int n;
static const char *fault;

static int has(const char *name)
{
    return strcmp(fault, name) == 0;
}

static real diagonal(int i)
{
    return 2 + (real)(1 + 7 * i % 11) / 32;
}

static real dot(const real *a, const real *b)
{
    real sum = 0;
    for (int i = 0; i < n; i++)
        sum += a[i] * b[i];
    return sum;
}

static void multiply(const real *p, real *Ap)
{
    for (int i = 0; i < n; i++) {
        Ap[i] = diagonal(i) * p[i];
        if (i > 0)
            Ap[i] -= has("operator-unsymmetric") ? p[i - 1] / 2 : p[i - 1];
        if (i < n - 1)
            Ap[i] -= p[i + 1];
        if (has("operator-indefinite"))
            Ap[i] -= p[i] / 2;
    }
}

static void precondition(const real *r, real *z)
{
    for (int i = 0; i < n; i++) {
        z[i] = r[i] / diagonal(i);
        if (i > 0 && has("preconditioner-unsymmetric"))
            z[i] += z[i - 1] / diagonal(i);
        if (i % 4 == 0 && has("preconditioner-indefinite"))
            z[i] = -z[i];
    }
}

int main(int argc, char **argv)
{
    static real x[MOST], r[MOST], z[MOST], p[MOST], Ap[MOST];
    if (argc != 4)
        return 2;
    n = atoi(argv[2]);
    fault = argv[3];
    cgref_record *record = strcmp(argv[1], "-") ? cgref_open(argv[1]) : NULL;

    for (int i = 0; i < n; i++)
        r[i] = (real)(13 * i % 17 - 7) / 3;
    precondition(r, z);
    memcpy(p, z, sizeof p);
    real rz = dot(r, z), first = rz;

    for (int k = 0; k < STEPS && fabs(rz / first) > TOLERANCE * TOLERANCE; k++) {
        multiply(p, Ap);
        STEP(record, (size_t)n, x, r, z, p, Ap);
        /* The faults below spoil what step FAULTY_STEP is given. */
        int now = k + 1 == FAULTY_STEP;
        if (k == 2 * FAULTY_STEP && has("crash"))
            _Exit(9);

        real alpha = rz / dot(p, Ap);
        if (now && has("wrong-alpha"))
            alpha *= (real)1.125;
        for (int i = 0; i < n; i++) {
            x[i] += alpha * p[i];
            r[i] -= alpha * Ap[i];
        }
        if (now && has("wrong-update"))
            x[n / 2] += 1;

        precondition(r, z);
        real next = dot(r, z), beta = next / rz;
        rz = next;
        if (now && has("wrong-beta"))
            beta *= (real)1.125;
        if ((k + 1) % FAULTY_STEP == 0 && has("restarts"))
            beta = 0;
        for (int i = 0; i < n; i++)
            p[i] = z[i] + beta * p[i];
    }
    cgref_close(record);

    for (int i = 0; i < n; i++)
        printf("%.16e\n", (double)x[i]);
    return 0;
}
