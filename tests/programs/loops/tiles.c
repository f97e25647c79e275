/* Nests that run in another order, and the nearest that must keep theirs.
 * small: 70
 * small: 1
 */
#include <stdio.h>
#include <stdlib.h>

enum { MOST = 80 };
static double a[MOST][MOST], b[MOST][MOST], c[MOST][MOST], work[MOST];

static void product(size_t n, double *into, const double *left, const double *right)
{
    for (size_t i = 0; i < n; i++) /* parallel: `sum` is kept for each iteration of a tile */
        for (size_t j = 0; j < n; j++) {
            const double *row = left + i * n;
            double sum = 0;
            for (size_t k = 0; k < n; k++)
                sum += row[k] * right[k * n + j];
            into[i * n + j] = sum / 64;
        }
}

static void through_a_work_array(int n)
{
    int i, j, k;

    for (i = n - 1; i >= 0; i--) { /* parallel: in tiles, with `j` innermost */
        for (j = 0; j < n; j++) {
            work[j] = 0;
            for (k = 0; k < n; k++)
                work[j] += a[i][k] * b[k][j];
        }
        for (j = 0; j < n; j++)
            a[i][j] = work[j] / 32;
    }
}

static void factor(int n)
{
    double rest;

    for (int i = 0; i < n; i++) /* parallel: its nest runs as a wavefront of tiles */
        for (int j = 0; j <= i; j++) {
            rest = c[i][j];
            for (int k = 0; k < j; k++)
                rest -= c[i][k] * c[j][k];
            c[i][j] = rest / (n + 1);
        }
}

/* The sum is not started afresh for each cell. */
static void runs_on(int n)
{
    for (int i = 0; i < n; i++) { /* parallel */
        double sum = 0;
        for (int j = 0; j < n; j++) {
            for (int k = 0; k < n; k++)
                sum += a[i][k] * b[k][j];
            c[i][j] += sum * 1e-4;
        }
    }
}

/* A name under `sizeof` means the nest's own variable. */
static void measures(int n)
{
    for (int i = 0; i < n; i++) /* parallel */
        for (int j = 0; j < n; j++) {
            long wide = i;
            b[i][j] = wide * 1e-3;
            for (int k = 0; k < n; k++)
                b[i][j] += a[k][j] / sizeof wide;
        }
}

/* A counter moves in its test, or in the header of an inner loop. */
static void moved_elsewhere(int n)
{
    for (int i = 0; i < n; i++) /* parallel */
        for (int j = n; j--;)
            for (int k = 0; k < n; k++)
                c[i][j] += a[i][k] * b[k][j];
    for (int i = 0; i < n; i++) /* parallel */
        for (int j = 0; j < n;)
            for (int k = (j++, 0); k < n; k++)
                c[i][j] += a[i][k] * b[k][j];
}

/* Its estimate of the work holds a constant that fits no integer type. */
static void down_to_the_greatest(size_t n)
{
    for (size_t i = 0; i < n; i++) /* parallel */
        for (size_t j = n - 1; j != (size_t)-1; j--)
            c[i][j] += a[j][i];
}

static double either(double x, double y, int which)
{
    double both[2] = { x, y };
    return both[which & 1];
}

/* The lanes of a vector must not share `both`, and the inner `k` is not the counter. */
static void has_locals(int n)
{
    for (int i = 0; i < n; i++) /* parallel */
        for (int j = 0; j < n; j++)
            for (int k = 0; k < n; k++)
                c[i][j] += either(a[i][k], b[k][j], k) * b[k][j];
    for (int i = 0; i < n; i++) /* parallel */
        for (int j = 0; j < n; j++)
            for (int k = 0; k < n; k++) {
                c[i][j] += a[i][k] * b[k][j];
                int k __attribute__((unused)) = 0;
            }
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]);
    double sum = 0;

    for (int i = 0; i < MOST * MOST; i++)
        a[i / MOST][i % MOST] = 1 / (1.0 + i % 17), b[i / MOST][i % MOST] = 1 / (3.0 + i % 7);
    product(n, c[0], a[0], b[0]);
    product(n, b[0], b[0], a[0]);
    through_a_work_array(n);
    factor(n);
    runs_on(n);
    measures(n);
    moved_elsewhere(n);
    down_to_the_greatest(n);
    has_locals(n);
    for (int i = 0; i < MOST * MOST; i++)
        sum = sum * 0.999 + b[i / MOST][i % MOST] + c[i / MOST][i % MOST] + work[i % MOST];
    printf("%a\n", sum);
    return 0;
}
