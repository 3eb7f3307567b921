/* Jacobi-preconditioned CG on a chain that is shared among MPI ranks. Each writes record.RANK.
 *
 *     mpi_cg FAULT N0 N1 ...        Rank j owns Nj entries.
 */
#include <mpi.h>

#include "cgref.h"

enum { MOST = 1000, STEPS = 60 };
static int n, start, below = MPI_PROC_NULL, above = MPI_PROC_NULL;
static const char *fault;

static double diagonal(int i)
{
    return 2 + (1 + 7 * (start + i) % 11) / 32.0;
}

static double dot(const double *a, const double *b)
{
    double sum = 0;
    for (int i = 0; i < n; i++)
        sum += a[i] * b[i];
    if (strcmp(fault, "unsummed") != 0)
        MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return sum;
}

/* p[-1] and p[n] are ghosts. */
static void multiply(double *p, double *Ap)
{
    if (n == 0)
        return;
    MPI_Sendrecv(&p[0], 1, MPI_DOUBLE, below, 0, &p[n], 1, MPI_DOUBLE, above, 0, MPI_COMM_WORLD,
                 MPI_STATUS_IGNORE);
    if (strcmp(fault, "one-way") != 0)
        MPI_Sendrecv(&p[n - 1], 1, MPI_DOUBLE, above, 1, &p[-1], 1, MPI_DOUBLE, below, 1,
                     MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    for (int i = 0; i < n; i++)
        Ap[i] = diagonal(i) * p[i] - p[i - 1] - p[i + 1];
}

/* The neighbours are the nearest ranks that own anything. */
static void share(int rank, int ranks, char **sizes)
{
    n = atoi(sizes[rank]);
    for (int j = 0; j < rank; j++) {
        start += atoi(sizes[j]);
        if (atoi(sizes[j]) > 0)
            below = j;
    }
    for (int j = ranks - 1; j > rank; j--)
        if (atoi(sizes[j]) > 0)
            above = j;
}

int main(int argc, char **argv)
{
    static double x[MOST], r[MOST], z[MOST], padded[MOST + 2], Ap[MOST];
    double *p = padded + 1, rz = 0;
    char path[32];
    int rank, ranks;

    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    fault = argv[1];
    share(rank, ranks, argv + 2);
    snprintf(path, sizeof path, "record.%d", rank);
    cgref_record *record = cgref_open(path);

    for (int i = 0; i < n; i++)
        r[i] = (13 * (start + i) % 17 - 7) / 3.0;
    /* The number of steps is fixed, so that ranks that disagree still stop together. */
    for (int k = 0; k < STEPS; k++) {
        for (int i = 0; i < n; i++)
            z[i] = r[i] / diagonal(i);
        double next = dot(r, z), beta = k > 0 ? next / rz : 0;
        rz = next;
        for (int i = 0; i < n; i++)
            p[i] = z[i] + beta * p[i];

        multiply(p, Ap);
        if (n > 0)
            cgref_step(record, (size_t)n, x, r, z, p, Ap);
        else /* as the data() of an empty std::vector would be */
            cgref_step(record, 0, NULL, NULL, NULL, NULL, NULL);

        double alpha = rz / dot(p, Ap);
        for (int i = 0; i < n; i++) {
            x[i] += alpha * p[i];
            r[i] -= alpha * Ap[i];
        }
    }
    cgref_close(record);
    MPI_Finalize();
    return 0;
}
