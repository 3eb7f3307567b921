/* cgref.h: record a run of conjugate gradients, for `cgref validate --record`.
 * C99 or C++, with nothing to link. Under the MIT licence, as cgref is.
 *
 *     cgref_record *record = cgref_open("cg.record");
 *     for (...) {
 *         ... Ap = A p ...
 *         cgref_step(record, n, x, r, z, p, Ap);    // before x and r move
 *         ...
 *     }
 *     cgref_close(record);
 *
 *     $ cgref validate --record cg.record
 *
 * cgref_step_f takes floats. x may be NULL, and so may z if there is no preconditioner.
 *
 * Under MPI each rank opens a file of its own, and passes the n entries that it owns, without
 * ghosts. Its rank is read from the launcher's environment. If the solve does not span all the
 * ranks that were launched, use cgref_open_rank.
 *
 * Your vectors are only read. A record holds twelve vectors of doubles, and writes one line of
 * inner products a step. If memory or the disk fails, it says so once on stderr and ignores
 * later calls; a NULL record is ignored too.
 */
#ifndef CGREF_H
#define CGREF_H

#include <errno.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* q is Ap. b and x_first are r and x at the first step, and y is x - x_first. dr, dx and dp are
 * what is left of each update once its coefficients are fitted. */
enum {
    CGREF_X, CGREF_R, CGREF_Z, CGREF_P, CGREF_Q,
    CGREF_X_OLD, CGREF_R_OLD, CGREF_Z_OLD, CGREF_P_OLD, CGREF_Q_OLD,
    CGREF_B, CGREF_X_FIRST,
    CGREF_Y, CGREF_DR, CGREF_DX, CGREF_DP,
    CGREF_VECTORS,
    CGREF_GIVEN = CGREF_X_OLD, /* how many come from the solver */
    CGREF_KEPT = CGREF_Y       /* how many are held whole */
};
enum { CGREF_BLOCK = 256 }; /* entries of each vector that stay in the cache together */

typedef struct cgref_record {
    FILE *file; /* NULL once recording has stopped */
    size_t n, steps;
    double *storage, *vector[CGREF_KEPT];
    uint64_t used[CGREF_GIVEN]; /* the bits that have been set in any entry of each vector */
    int wrapped;                /* 1 if r, z, p and Ap are only what passed through M and A */
} cgref_record;

typedef struct { int left, right, absolute; } cgref_product;

static const char *const cgref_names[CGREF_VECTORS] = {
    "x", "r", "z", "p", "q", "x_old", "r_old", "z_old", "p_old", "q_old",
    "b", "x_first", "y", "dr", "dx", "dp"};

static const cgref_product cgref_products[] = {
    {CGREF_X, CGREF_X, 0},      {CGREF_R, CGREF_R, 0},      {CGREF_Z, CGREF_Z, 0},
    {CGREF_P, CGREF_P, 0},      {CGREF_Q, CGREF_Q, 0},      {CGREF_R, CGREF_Z, 0},
    {CGREF_P, CGREF_Q, 0},      {CGREF_P, CGREF_R, 0},      {CGREF_Z, CGREF_Q, 0},
    {CGREF_P, CGREF_B, 0},      {CGREF_Q, CGREF_Y, 0},      {CGREF_Z, CGREF_R_OLD, 0},
    {CGREF_R, CGREF_Z_OLD, 0},  {CGREF_P, CGREF_Q_OLD, 0},  {CGREF_Q, CGREF_P_OLD, 0},
    {CGREF_Z, CGREF_Q_OLD, 0},  {CGREF_Z, CGREF_P_OLD, 0},  {CGREF_R, CGREF_P_OLD, 0},
    {CGREF_P, CGREF_R_OLD, 0},  {CGREF_DR, CGREF_DR, 0},    {CGREF_Q_OLD, CGREF_DR, 0},
    {CGREF_DX, CGREF_DX, 0},    {CGREF_P_OLD, CGREF_DX, 0}, {CGREF_Q_OLD, CGREF_DX, 0},
    {CGREF_Q, CGREF_DX, 0},     {CGREF_DP, CGREF_DP, 0},    {CGREF_Z, CGREF_DP, 0},
    {CGREF_P_OLD, CGREF_DP, 0}, {CGREF_R, CGREF_Z, 1},      {CGREF_P, CGREF_Q, 1},
    {CGREF_P, CGREF_R, 1},      {CGREF_Z, CGREF_Q, 1},      {CGREF_Z, CGREF_R_OLD, 1},
    {CGREF_R, CGREF_Z_OLD, 1}};
enum { CGREF_PRODUCTS = sizeof cgref_products / sizeof cgref_products[0] };

/* The least-squares coefficients of r - r_old on q_old, of x - x_old on p_old, and of p on z and
 * p_old. They need not be accurate: cgref corrects them from the products. */
typedef struct { double r, x, z, p; } cgref_fit;

static inline void cgref_stop(cgref_record *record, const char *why)
{
    fprintf(stderr, "cgref: the record stops at step %lu: %s\n", (unsigned long)record->steps, why);
    fclose(record->file);
    record->file = NULL;
}

/* Flushing each line lets the record outlive a crash. */
static inline void cgref_end_line(cgref_record *record)
{
    if (fputc('\n', record->file) == EOF || fflush(record->file) != 0 || ferror(record->file))
        cgref_stop(record, strerror(errno));
}

/* The record of rank `rank`, counted from 0, of `ranks`. With 0 ranks their number is unknown. */
static inline cgref_record *cgref_open_rank(const char *path, int rank, int ranks)
{
    int saved = errno;
    cgref_record *record = (cgref_record *)calloc(1, sizeof *record);
    if (!record || !(record->file = fopen(path, "w"))) {
        fprintf(stderr, "cgref: nothing is recorded in %s: %s\n", path, strerror(errno));
        free(record);
        errno = saved;
        return NULL;
    }
    fprintf(record->file, "cgref-record 1\nrank %d of %d\n", rank, ranks);
    fputs("n wrapped has_x has_z type_bits loop_bits z_bits q_bits fit_r fit_x fit_z fit_p",
          record->file);
    for (int j = 0; j < CGREF_PRODUCTS; j++) {
        cgref_product product = cgref_products[j];
        fprintf(record->file, product.absolute ? " |%s|.|%s|" : " %s.%s",
                cgref_names[product.left], cgref_names[product.right]);
    }
    cgref_end_line(record);
    errno = saved;
    return record;
}

static inline cgref_record *cgref_open(const char *path)
{
    static const char *const launchers[3][2] = {{"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"},
                                                {"PMI_RANK", "PMI_SIZE"},
                                                {"SLURM_PROCID", "SLURM_STEP_NUM_TASKS"}};
    for (int j = 0; j < 3; j++) {
        const char *rank = getenv(launchers[j][0]), *ranks = getenv(launchers[j][1]);
        if (rank && ranks)
            return cgref_open_rank(path, atoi(rank), atoi(ranks));
    }
    return cgref_open_rank(path, 0, 0);
}

/* Four partial sums let the compiler use vector instructions without reordering anything. */
static inline double cgref_dot(size_t n, const double *a, const double *b)
{
    double sum[4] = {0, 0, 0, 0};
    size_t i = 0;
    for (; i + 4 <= n; i += 4) {
        sum[0] += a[i] * b[i];
        sum[1] += a[i + 1] * b[i + 1];
        sum[2] += a[i + 2] * b[i + 2];
        sum[3] += a[i + 3] * b[i + 3];
    }
    for (; i < n; i++)
        sum[0] += a[i] * b[i];
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

static inline double cgref_absolute_dot(size_t n, const double *a, const double *b)
{
    double sum[4] = {0, 0, 0, 0};
    size_t i = 0;
    for (; i + 4 <= n; i += 4) {
        sum[0] += fabs(a[i] * b[i]);
        sum[1] += fabs(a[i + 1] * b[i + 1]);
        sum[2] += fabs(a[i + 2] * b[i + 2]);
        sum[3] += fabs(a[i + 3] * b[i + 3]);
    }
    for (; i < n; i++)
        sum[0] += fabs(a[i] * b[i]);
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/* How many of a double's 53 significant bits are needed, given all those that were set. */
static inline int cgref_bits(uint64_t used)
{
    int bits = 53;
    for (; bits > 1 && !(used & 1); used >>= 1)
        bits--;
    return bits;
}

/* Copy one of the solver's vectors over the oldest copy. NULL stands for zeros. */
static inline void cgref_keep(cgref_record *record, int which, const void *given, int type_bits)
{
    double *copy = record->vector[CGREF_GIVEN + which];
    record->vector[CGREF_GIVEN + which] = record->vector[which];
    record->vector[which] = copy;
    if (!given)
        memset(copy, 0, record->n * sizeof *copy);
    else if (type_bits == 53)
        memcpy(copy, given, record->n * sizeof *copy);
    else
        for (size_t i = 0; i < record->n; i++)
            copy[i] = (double)((const float *)given)[i];
    for (size_t i = 0; i < record->n && cgref_bits(record->used[which]) < type_bits; i += 64)
        for (size_t j = i; j < i + 64 && j < record->n; j++) {
            uint64_t entry;
            memcpy(&entry, copy + j, sizeof entry);
            record->used[which] |= entry;
        }
}

static inline cgref_fit cgref_fitted(const cgref_record *record)
{
    double *const *v = record->vector;
    double qq = 0, qr = 0, pp = 0, px = 0, zz = 0, z_old = 0, z_new = 0, old_new = 0;
    for (size_t i = 0; i < record->n; i++) {
        double q = v[CGREF_Q_OLD][i], p = v[CGREF_P_OLD][i], z = v[CGREF_Z][i];
        qq += q * q;
        qr += q * (v[CGREF_R][i] - v[CGREF_R_OLD][i]);
        pp += p * p;
        px += p * (v[CGREF_X][i] - v[CGREF_X_OLD][i]);
        zz += z * z;
        z_old += z * p;
        z_new += z * v[CGREF_P][i];
        old_new += p * v[CGREF_P][i];
    }
    cgref_fit fit = {qq > 0 ? qr / qq : 0, pp > 0 ? px / pp : 0, 1, 0};
    double along = pp > 0 ? z_old / pp : 0, across = zz - along * z_old;
    if (across > 1e-12 * zz) /* otherwise z is too near to p_old for its share to be found */
        fit.z = (z_new - along * old_new) / across;
    if (pp > 0)
        fit.p = (old_new - fit.z * z_old) / pp;
    return fit;
}

static inline void cgref_sum(const cgref_record *record, cgref_fit fit, double *sums)
{
    double y[CGREF_BLOCK], dr[CGREF_BLOCK], dx[CGREF_BLOCK], dp[CGREF_BLOCK];
    const double *v[CGREF_VECTORS];
    v[CGREF_Y] = y;
    v[CGREF_DR] = dr;
    v[CGREF_DX] = dx;
    v[CGREF_DP] = dp;
    for (size_t start = 0; start < record->n; start += CGREF_BLOCK) {
        size_t count = record->n - start < CGREF_BLOCK ? record->n - start : (size_t)CGREF_BLOCK;
        for (int j = 0; j < CGREF_KEPT; j++)
            v[j] = record->vector[j] + start;
        for (size_t i = 0; i < count; i++) {
            y[i] = v[CGREF_X][i] - v[CGREF_X_FIRST][i];
            dr[i] = v[CGREF_R][i] - v[CGREF_R_OLD][i] - fit.r * v[CGREF_Q_OLD][i];
            dx[i] = v[CGREF_X][i] - v[CGREF_X_OLD][i] - fit.x * v[CGREF_P_OLD][i];
            dp[i] = v[CGREF_P][i] - fit.z * v[CGREF_Z][i] - fit.p * v[CGREF_P_OLD][i];
        }
        for (int j = 0; j < CGREF_PRODUCTS; j++) {
            const double *a = v[cgref_products[j].left], *b = v[cgref_products[j].right];
            sums[j] += cgref_products[j].absolute ? cgref_absolute_dot(count, a, b)
                                                  : cgref_dot(count, a, b);
        }
    }
}

static inline void cgref_write(cgref_record *record, int has_x, int has_z, int type_bits)
{
    double sums[CGREF_PRODUCTS] = {0};
    const uint64_t *used = record->used;
    cgref_fit fit = cgref_fitted(record);
    cgref_sum(record, fit, sums);
    fprintf(record->file, "%12.0f %d %d %d %2d %2d %2d %2d", (double)record->n, record->wrapped,
            has_x, has_z, type_bits, cgref_bits(used[CGREF_R] | used[CGREF_P]),
            cgref_bits(used[CGREF_Z]), cgref_bits(used[CGREF_Q]));
    fprintf(record->file, " %24.16e %24.16e %24.16e %24.16e", fit.r, fit.x, fit.z, fit.p);
    for (int j = 0; j < CGREF_PRODUCTS; j++)
        fprintf(record->file, " %24.16e", sums[j]);
    cgref_end_line(record);
}

static inline void cgref_take(cgref_record *record, size_t n, const void *const *given,
                              int type_bits)
{
    if (!record || !record->file)
        return;
    int saved = errno;
    if (record->steps == 0) {
        record->n = n;
        if (n < SIZE_MAX / (CGREF_KEPT * sizeof(double)))
            record->storage = (double *)calloc(CGREF_KEPT * n + 1, sizeof(double));
        for (int j = 0; record->storage && j < CGREF_KEPT; j++)
            record->vector[j] = record->storage + (size_t)j * n;
    }
    if (!record->storage) {
        cgref_stop(record, "there is no memory for twelve vectors");
    } else if (n != record->n) {
        cgref_stop(record, "n has changed; open a record for each solve");
    } else {
        for (int j = 0; j < CGREF_GIVEN; j++)
            cgref_keep(record, j, j == CGREF_Z && !given[j] ? given[CGREF_R] : given[j], type_bits);
        if (record->steps == 0) {
            memcpy(record->vector[CGREF_B], record->vector[CGREF_R], n * sizeof(double));
            memcpy(record->vector[CGREF_X_FIRST], record->vector[CGREF_X], n * sizeof(double));
        }
        cgref_write(record, given[CGREF_X] != NULL, given[CGREF_Z] != NULL, type_bits);
        record->steps++;
    }
    errno = saved;
}

static inline void cgref_step(cgref_record *record, size_t n, const double *x, const double *r,
                              const double *z, const double *p, const double *Ap)
{
    const void *given[CGREF_GIVEN] = {x, r, z, p, Ap};
    cgref_take(record, n, given, 53);
}

static inline void cgref_step_f(cgref_record *record, size_t n, const float *x, const float *r,
                                const float *z, const float *p, const float *Ap)
{
    const void *given[CGREF_GIVEN] = {x, r, z, p, Ap};
    cgref_take(record, n, given, 24);
}

static inline void cgref_close(cgref_record *record)
{
    if (!record)
        return;
    int saved = errno;
    if (record->file) {
        fputs("end", record->file);
        cgref_end_line(record);
    }
    if (record->file)
        fclose(record->file);
    free(record->storage);
    free(record);
    errno = saved;
}

#endif
