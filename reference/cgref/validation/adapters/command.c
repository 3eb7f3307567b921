/* command.c: a start for validating a solver in C. Put yours in solve(), then:
 *
 *     $ cc -std=c99 command.c -o program -lm
 *     $ cgref validate --command ./program
 *
 * C99. Under the MIT licence, as cgref is.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void fail(const char *why) {
    fprintf(stderr, "%s\n", why);
    exit(EXIT_FAILURE);
}

static double *zeros(size_t rows, size_t columns) {
    double *v = calloc(rows, columns * sizeof *v);
    if (!v) fail("out of memory");
    return v;
}

static double *read_numbers(size_t rows, size_t columns) {
    double *v = zeros(rows, columns);
    for (size_t i = 0; i < rows * columns; i++)
        if (scanf("%lf", &v[i]) != 1) fail("bad input: expected the numbers of Q, b and x0");
    return v;
}

static void print_iterate(int k, int n, const double *x) {
    printf("x %d", k);
    for (int i = 0; i < n; i++) printf(" %.16e", x[i]); /* 17 digits lose nothing */
    printf("\n");
}

static double dot(int n, const double *u, const double *v) {
    double sum = 0;
    for (int i = 0; i < n; i++) sum += u[i] * v[i];
    return sum;
}

/* ======== REPLACE THE BODY OF THIS ROUTINE BY A CALL OF YOUR SOLVER ========
 * Q is n by n, stored by rows, and x holds x0. Take at most `steps` steps, stop once
 * |b - Q x| <= tolerance |b|, and return whether that was reached.
 *
 * Printing only the last x is enough: print_iterate(steps_taken, n, x).
 * If your solver has no Jacobi preconditioner, decline the problem:
 *
 *     if (jacobi) { puts("unsupported"); exit(EXIT_SUCCESS); }
 */
static int solve(int n, const double *Q, const double *b, double *x,
                 int steps, double tolerance, int jacobi) {
    double *r = zeros(n, 1), *z = zeros(n, 1), *p = zeros(n, 1), *Qp = zeros(n, 1);
    double goal = tolerance * sqrt(dot(n, b, b));
    double rz_old = 0;
    for (int i = 0; i < n; i++) r[i] = b[i] - dot(n, &Q[(size_t)i * n], x);

    /* With <=, a zero residual stops it even if the goal is 0. */
    int converged = sqrt(dot(n, r, r)) <= goal;
    for (int k = 0; k < steps && !converged; k++) {
        for (int i = 0; i < n; i++) z[i] = jacobi ? r[i] / Q[(size_t)i * n + i] : r[i];
        double rz = dot(n, r, z);
        double beta = k == 0 ? 0 : rz / rz_old;
        for (int i = 0; i < n; i++) p[i] = z[i] + beta * p[i];
        for (int i = 0; i < n; i++) Qp[i] = dot(n, &Q[(size_t)i * n], p);
        double pQp = dot(n, p, Qp);
        if (rz <= 0 || pQp <= 0) break; /* Q is not positive definite */
        double alpha = rz / pQp;
        for (int i = 0; i < n; i++) x[i] += alpha * p[i];
        for (int i = 0; i < n; i++) r[i] -= alpha * Qp[i];
        rz_old = rz;
        print_iterate(k + 1, n, x);
        converged = sqrt(dot(n, r, r)) <= goal;
    }
    free(r);
    free(z);
    free(p);
    free(Qp);
    return converged;
}
/* ======== END OF WHAT YOU REPLACE ======== */

int main(void) {
    int n, steps, jacobi;
    double tolerance;
    if (scanf("%d %d %lf %d", &n, &steps, &tolerance, &jacobi) != 4)
        fail("bad input: expected n steps tolerance jacobi");
    if (n < 1 || steps < 0 || !(tolerance >= 0) || (jacobi != 0 && jacobi != 1))
        fail("bad input: need n >= 1, steps >= 0, tolerance >= 0, and jacobi 0 or 1");
    double *Q = read_numbers(n, n);
    double *b = read_numbers(n, 1);
    double *x = read_numbers(n, 1);

    int converged = solve(n, Q, b, x, steps, tolerance, jacobi);
    printf("converged %d\n", converged ? 1 : 0);
    free(Q);
    free(b);
    free(x);
    return EXIT_SUCCESS;
}
