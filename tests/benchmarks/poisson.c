/* poisson SIDE STEPS [RECORD]: plain CG with a five-point stencil. */
#include "cgref.h"

static double dot(size_t n, const double *a, const double *b)
{
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += a[i] * b[i];
    return sum;
}

static void apply(size_t side, const double *p, double *Ap)
{
    for (size_t row = 0, i = 0; row < side; row++)
        for (size_t column = 0; column < side; column++, i++) {
            double across = (column > 0 ? p[i - 1] : 0) + (column + 1 < side ? p[i + 1] : 0);
            double down = (row > 0 ? p[i - side] : 0) + (row + 1 < side ? p[i + side] : 0);
            Ap[i] = 4 * p[i] - across - down;
        }
}

int main(int count, char **words)
{
    size_t side = (size_t)atoi(words[1]), n = side * side;
    double *x = calloc(4 * n, sizeof *x), *r = x + n, *p = r + n, *Ap = p + n;
    cgref_record *record = count > 3 ? cgref_open(words[3]) : NULL;
    for (size_t i = 0; i < n; i++)
        r[i] = p[i] = 1;
    double rho = dot(n, r, r);
    for (int k = atoi(words[2]); k > 0; k--) {
        apply(side, p, Ap);
        cgref_step(record, n, x, r, NULL, p, Ap);
        double alpha = rho / dot(n, p, Ap), last = rho;
        for (size_t i = 0; i < n; i++) {
            x[i] += alpha * p[i];
            r[i] -= alpha * Ap[i];
        }
        rho = dot(n, r, r);
        for (size_t i = 0; i < n; i++)
            p[i] = r[i] + rho / last * p[i];
    }
    cgref_close(record);
    return !(x[0] > 0);
}
