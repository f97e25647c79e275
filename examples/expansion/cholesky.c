/* Cholesky's factorization, from figure 5.25 of Cohen's thesis.
 * small: 9
 * large: 700
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void cholesky(int n, double (*restrict a)[n], double *restrict p)
{
    double x;
    for (int i = 0; i < n; i++) {
        x = a[i][i];
        for (int k = 0; k < i; k++)
            x = x - a[i][k] * a[i][k];
        p[i] = 1 / sqrt(x);
        for (int j = i + 1; j < n; j++) {
            x = a[i][j];
            for (int k = 0; k < i; k++)
                x = x - a[j][k] * a[i][k];
            a[j][i] = x * p[i];
        }
    }
}

int main(int argc, char **argv)
{
    int n = argc == 2 ? atoi(argv[1]) : 0;
    if (n < 1 || n > 20000)
        return 2;
    double (*a)[n] = malloc(n * sizeof *a), *v = malloc(n * sizeof *v), sum = 0;
    if (!a || !v)
        abort();
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++)
            a[i][j] = i == j ? 8 * n : (i + j) % 7;
        v[i] = i % 5;
    }
    cholesky(n, a, v);
    for (int i = 0; i < n; i++)
        sum += a[i][i / 2] + a[i][i] + v[i];
    printf("%a\n", sum);
    free(a), free(v);
    return 0;
}
