/* The matrix product in six styles.
 * small: 1
 * small: 16
 */
#include <stdio.h>
#include <stdlib.h>

#define N 16
#define AT(m, i, j) ((m).cells[(i) * (m).stride + (j)])

static double A[N][N], B[N][N], C[N][N];

static void in_globals(int r, int c, int k, int n) /* parallel */
{
    if (n == 1) {
        C[r][c] += A[r][k] * B[k][c];
        return;
    }
    int h = n / 2;
    in_globals(r, c, k, h);
    in_globals(r, c + h, k, h);
    in_globals(r + h, c, k, h);
    in_globals(r + h, c + h, k, h);
    in_globals(r, c, k + h, h);
    in_globals(r, c + h, k + h, h);
    in_globals(r + h, c, k + h, h);
    in_globals(r + h, c + h, k + h, h);
}

static void longest_side(size_t m, size_t n, size_t p, const double *a, const double *b, double *c, size_t ld) /* parallel */
{
    if (m + n + p <= 6) {
        for (size_t i = 0; i < m; i++)
            for (size_t j = 0; j < p; j++)
                for (size_t k = 0; k < n; k++) c[i * ld + j] += a[i * ld + k] * b[k * ld + j];
    } else if (m >= n && m >= p) {
        longest_side(m / 2, n, p, a, b, c, ld);
        longest_side(m - m / 2, n, p, a + m / 2 * ld, b, c + m / 2 * ld, ld);
    } else if (p >= n) {
        longest_side(m, n, p / 2, a, b, c, ld);
        longest_side(m, n, p - p / 2, a, b + p / 2, c + p / 2, ld);
    } else {
        longest_side(m, n / 2, p, a, b, c, ld);
        longest_side(m, n - n / 2, p, a + n / 2, b + n / 2 * ld, c, ld);
    }
}

typedef struct { double *cells; int stride; } view;

static view block(view m, int i, int j)
{
    m.cells = &AT(m, i, j);
    return m;
}

static void in_views(view c, view a, view b, int n) /* parallel */
{
    if (n <= 2) {
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++)
                for (int k = 0; k < n; k++) AT(c, i, j) += AT(a, i, k) * AT(b, k, j);
        return;
    }
    int h = n >> 1;
    for (int k = 0; k < 2; k++) {
        int s = k ? h : 0;
        in_views(block(c, 0, 0), block(a, 0, s), block(b, s, 0), h);
        in_views(block(c, 0, h), block(a, 0, s), block(b, s, h), h);
        in_views(block(c, h, 0), block(a, h, s), block(b, s, 0), h);
        in_views(block(c, h, h), block(a, h, s), block(b, s, h), h);
    }
}

static void by_rows(int n, double c[n][n], double a[n][n], double b[n][n], int lo, int hi) /* parallel */
{
    if (hi - lo > 1) {
        by_rows(n, c, a, b, lo, (lo + hi) / 2);
        by_rows(n, c, a, b, (lo + hi) / 2, hi);
        return;
    }
    for (int i = lo; i < hi; i++)
        for (int j = 0; j < n; j++)
            for (int k = 0; k < n; k++) c[i][j] += a[i][k] * b[k][j];
}

static void fixed_rows(double c[][N], double a[][N], double b[][N], int lo, int hi) /* parallel */
{
    if (lo < hi) {
        fixed_rows(c, a, b, lo, (lo + hi) / 2);
        fixed_rows(c, a, b, (lo + hi) / 2 + 1, hi);
    } else if (lo == hi) {
        for (int j = 0; j < N; j++)
            for (int k = 0; k < N; k++) c[lo][j] += a[lo][k] * b[k][j];
    }
}

static void in_a_loop(double *c, const double *a, const double *b, int first, int rows, int n) /* parallel */
{
    if (rows < 4) {
        for (int i = first; i < first + rows; i++) {
            double *row = c + i * n;
            for (int j = 0; j < n; j++)
                for (int k = 0; k < n; k++) row[j] += a[i * n + k] * b[k * n + j];
        }
        return;
    }
    int band = rows / 4;
    for (int q = 0; q < 4; q++) in_a_loop(c, a, b, first + q * band, band, n);
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]);
    double sum = 0;
    for (int i = 0; i < N * N; i++) A[i / N][i % N] = i % 7 / 3.0, B[i / N][i % N] = i % 11 / 7.0;
    in_globals(0, 0, 0, n);
    longest_side(n, n, n, *A, *B, *C, N);
    in_views((view){ *C, N }, (view){ *A, N }, (view){ *B, N }, n);
    by_rows(N, C, A, B, 0, n);
    fixed_rows(C, A, B, 0, n - 1);
    in_a_loop(*C, *A, *B, 0, n, N);
    for (int i = 0; i < N * N; i++) sum = sum / 2 + C[i / N][i % N];
    printf("%a\n", sum);
    return 0;
}
