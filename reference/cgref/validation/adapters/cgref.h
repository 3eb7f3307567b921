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
 * Your vectors are only read. A record holds seven vectors of doubles, and writes one line of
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
    CGREF_X, CGREF_R, CGREF_Z, CGREF_P, CGREF_Q, /* from the solver */
    CGREF_X_OLD, CGREF_R_OLD, CGREF_Z_OLD, CGREF_P_OLD, CGREF_Q_OLD, /* kept */
    CGREF_B, CGREF_X_FIRST, /* kept too */
    CGREF_Y, CGREF_DR, CGREF_DX, CGREF_DP, /* made a block at a time */
    CGREF_VECTORS,
    CGREF_GIVEN = CGREF_X_OLD,
    CGREF_KEPT = CGREF_Y - CGREF_X_OLD
};
enum { CGREF_BLOCK = 128 }; /* entries of each vector that stay in the cache together */

typedef struct cgref_record {
    FILE *file; /* NULL once recording has stopped */
    size_t n, steps;
    double *kept;               /* the vectors from x_old to x_first, end to end */
    int had_z;                  /* whether the last step gave z; if not, z_old is r_old */
    uint64_t used[CGREF_GIVEN]; /* the bits that have been set in any entry of each vector */
    int wrapped;                /* 1 if r, z, p and Ap are only what passed through M and A */
} cgref_record;

/* The solver's vectors at one step: doubles if type_bits is 53, floats if it is 24. */
typedef struct { const void *vector[CGREF_GIVEN]; int type_bits; } cgref_given;

/* The same few entries of every vector, as doubles. */
typedef struct {
    size_t count;
    const double *v[CGREF_VECTORS];
    double room[CGREF_VECTORS][CGREF_BLOCK];
} cgref_block;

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
    {CGREF_Q, CGREF_DX, 0},     {CGREF_B, CGREF_DX, 0},     {CGREF_DP, CGREF_DP, 0},
    {CGREF_Z, CGREF_DP, 0},     {CGREF_P_OLD, CGREF_DP, 0}, {CGREF_R, CGREF_Z, 1},
    {CGREF_P, CGREF_Q, 1},      {CGREF_P, CGREF_R, 1},      {CGREF_Z, CGREF_Q, 1},
    {CGREF_Z, CGREF_R_OLD, 1},  {CGREF_R, CGREF_Z_OLD, 1}};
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

/* Eight partial sums let the compiler use vector instructions without reordering anything. */
#define CGREF_SUM_OF(name, term)                                                   \
    static inline double name(size_t n, const double *a, const double *b)          \
    {                                                                              \
        double s[8] = {0, 0, 0, 0, 0, 0, 0, 0};                                    \
        size_t i = 0;                                                              \
        for (; i + 8 <= n; i += 8) {                                               \
            s[0] += term(a[i] * b[i]);                                             \
            s[1] += term(a[i + 1] * b[i + 1]);                                     \
            s[2] += term(a[i + 2] * b[i + 2]);                                     \
            s[3] += term(a[i + 3] * b[i + 3]);                                     \
            s[4] += term(a[i + 4] * b[i + 4]);                                     \
            s[5] += term(a[i + 5] * b[i + 5]);                                     \
            s[6] += term(a[i + 6] * b[i + 6]);                                     \
            s[7] += term(a[i + 7] * b[i + 7]);                                     \
        }                                                                          \
        for (; i < n; i++)                                                         \
            s[0] += term(a[i] * b[i]);                                             \
        return ((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7])); \
    }
CGREF_SUM_OF(cgref_dot, +)
CGREF_SUM_OF(cgref_absolute_dot, fabs)
#undef CGREF_SUM_OF

/* How many of a double's 53 significant bits are needed, given all those that were set. */
static inline int cgref_bits(uint64_t used)
{
    int bits = 53;
    for (; bits > 1 && !(used & 1); used >>= 1)
        bits--;
    return bits;
}

static inline double *cgref_kept(const cgref_record *record, int which)
{
    return record->kept + (size_t)(which - CGREF_X_OLD) * record->n;
}

/* Point `block` at the entries from `start` on. A NULL z is r, and any other NULL is zeros. */
static inline void cgref_load(const cgref_record *record, const cgref_given *given, size_t start,
                              cgref_block *block)
{
    size_t left = record->n - start;
    block->count = left < CGREF_BLOCK ? left : (size_t)CGREF_BLOCK;
    for (int j = 0; j < CGREF_GIVEN; j++) {
        const void *vector = given->vector[j];
        block->v[j] = block->room[j];
        if (!vector && j == CGREF_Z)
            block->v[j] = block->v[CGREF_R];
        else if (!vector)
            memset(block->room[j], 0, sizeof block->room[j]);
        else if (given->type_bits == 53)
            block->v[j] = (const double *)vector + start;
        else
            for (size_t i = 0; i < block->count; i++)
                block->room[j][i] = (double)((const float *)vector)[start + i];
    }
    for (int j = CGREF_X_OLD; j <= CGREF_X_FIRST; j++)
        block->v[j] = cgref_kept(record, j) + start;
    if (!record->had_z)
        block->v[CGREF_Z_OLD] = block->v[CGREF_R_OLD];
    if (record->steps == 0) {
        block->v[CGREF_B] = block->v[CGREF_R];
        block->v[CGREF_X_FIRST] = block->v[CGREF_X];
    }
    for (int j = CGREF_Y; j < CGREF_VECTORS; j++)
        block->v[j] = block->room[j];
}

/* Keep a block for the next step, and note which bits its entries use. */
static inline void cgref_store(cgref_record *record, const cgref_given *given, size_t start,
                               const cgref_block *block)
{
    size_t bytes = block->count * sizeof(double);
    for (int j = 0; j < CGREF_GIVEN; j++) {
        if (j != CGREF_Z || given->vector[j])
            memcpy(cgref_kept(record, CGREF_X_OLD + j) + start, block->v[j], bytes);
        if (cgref_bits(record->used[j]) < given->type_bits)
            for (size_t i = 0; i < block->count; i++) {
                uint64_t entry;
                memcpy(&entry, block->v[j] + i, sizeof entry);
                record->used[j] |= entry;
            }
    }
    if (record->steps == 0) {
        memcpy(cgref_kept(record, CGREF_B) + start, block->v[CGREF_R], bytes);
        memcpy(cgref_kept(record, CGREF_X_FIRST) + start, block->v[CGREF_X], bytes);
    }
}

static inline cgref_fit cgref_fitted(const cgref_record *record, const cgref_given *given)
{
    double qq = 0, qr = 0, pp = 0, px = 0, zz = 0, z_old = 0, z_new = 0, old_new = 0;
    cgref_block block;
    const double *const *v = block.v;
    for (size_t start = 0; start < record->n; start += CGREF_BLOCK) {
        cgref_load(record, given, start, &block);
        for (size_t i = 0; i < block.count; i++) {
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
    }
    cgref_fit fit = {qq > 0 ? qr / qq : 0, pp > 0 ? px / pp : 0, 1, 0};
    double along = pp > 0 ? z_old / pp : 0, across = zz - along * z_old;
    if (across > 1e-12 * zz) /* otherwise z is too near to p_old for its share to be found */
        fit.z = (z_new - along * old_new) / across;
    if (pp > 0)
        fit.p = (old_new - fit.z * z_old) / pp;
    return fit;
}

/* The first product with the same operands as product j. With no z there are several. */
static inline int cgref_twin(const cgref_block *block, int j)
{
    const cgref_product *own = cgref_products + j;
    const double *a = block->v[own->left], *b = block->v[own->right];
    for (int i = 0; i < j; i++) {
        const cgref_product *other = cgref_products + i;
        if (a == block->v[other->left] && b == block->v[other->right] &&
            (own->absolute == other->absolute || a == b))
            return i;
    }
    return j;
}

/* Take the step's inner products, and keep its vectors. */
static inline void cgref_sum(cgref_record *record, const cgref_given *given, cgref_fit fit,
                             double *sums)
{
    cgref_block block;
    const double *const *v = block.v;
    int twin[CGREF_PRODUCTS];
    cgref_load(record, given, 0, &block);
    for (int j = 0; j < CGREF_PRODUCTS; j++)
        twin[j] = cgref_twin(&block, j);
    for (size_t start = 0; start < record->n; start += CGREF_BLOCK) {
        cgref_load(record, given, start, &block);
        for (size_t i = 0; i < block.count; i++) {
            double x = v[CGREF_X][i], p_old = v[CGREF_P_OLD][i];
            block.room[CGREF_Y][i] = x - v[CGREF_X_FIRST][i];
            block.room[CGREF_DR][i] = v[CGREF_R][i] - v[CGREF_R_OLD][i] - fit.r * v[CGREF_Q_OLD][i];
            block.room[CGREF_DX][i] = x - v[CGREF_X_OLD][i] - fit.x * p_old;
            block.room[CGREF_DP][i] = v[CGREF_P][i] - fit.z * v[CGREF_Z][i] - fit.p * p_old;
        }
        for (int j = 0; j < CGREF_PRODUCTS; j++) {
            const double *a = v[cgref_products[j].left], *b = v[cgref_products[j].right];
            if (twin[j] != j)
                sums[j] = sums[twin[j]];
            else if (cgref_products[j].absolute)
                sums[j] += cgref_absolute_dot(block.count, a, b);
            else
                sums[j] += cgref_dot(block.count, a, b);
        }
        cgref_store(record, given, start, &block);
    }
    record->had_z = given->vector[CGREF_Z] != NULL;
}

static inline void cgref_write(cgref_record *record, const cgref_given *given)
{
    double sums[CGREF_PRODUCTS] = {0};
    const uint64_t *used = record->used;
    cgref_fit fit = cgref_fitted(record, given);
    cgref_sum(record, given, fit, sums);
    fprintf(record->file, "%12.0f %d %d %d %2d %2d %2d %2d", (double)record->n, record->wrapped,
            given->vector[CGREF_X] != NULL, record->had_z, given->type_bits,
            cgref_bits(used[CGREF_R] | used[CGREF_P]), cgref_bits(used[CGREF_Z]),
            cgref_bits(used[CGREF_Q]));
    fprintf(record->file, " %24.16e %24.16e %24.16e %24.16e", fit.r, fit.x, fit.z, fit.p);
    for (int j = 0; j < CGREF_PRODUCTS; j++)
        fprintf(record->file, " %24.16e", sums[j]);
    cgref_end_line(record);
}

static inline void cgref_take(cgref_record *record, size_t n, const cgref_given *given)
{
    if (!record || !record->file)
        return;
    int saved = errno;
    if (record->steps == 0 && n < SIZE_MAX / (2 * CGREF_KEPT * sizeof(double))) {
        record->n = n;
        record->kept = (double *)calloc(CGREF_KEPT * n + 1, sizeof(double));
    }
    if (!record->kept) {
        cgref_stop(record, "there is no memory for seven vectors");
    } else if (n != record->n) {
        cgref_stop(record, "n has changed; open a record for each solve");
    } else {
        cgref_write(record, given);
        record->steps++;
    }
    errno = saved;
}

static inline void cgref_step(cgref_record *record, size_t n, const double *x, const double *r,
                              const double *z, const double *p, const double *Ap)
{
    cgref_given given = {{x, r, z, p, Ap}, 53};
    cgref_take(record, n, &given);
}

static inline void cgref_step_f(cgref_record *record, size_t n, const float *x, const float *r,
                                const float *z, const float *p, const float *Ap)
{
    cgref_given given = {{x, r, z, p, Ap}, 24};
    cgref_take(record, n, &given);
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
    free(record->kept);
    free(record);
    errno = saved;
}

#endif
