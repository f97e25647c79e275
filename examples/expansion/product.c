/* The product of a matrix and a vector, from figure 5.25 of Cohen's thesis.
 * small: 9
 * large: 2000
 */
#include <stdio.h>
#include <stdlib.h>

static void product(int n, double (*restrict a)[n], const double *restrict b, double *restrict c)
{
    double s;
    for (int i = 0; i < n; i++) {
        s = 0;
        for (int j = 0; j < n; j++)
            s = s + a[i][j] * b[j];
        c[i] = s;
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
    double *w = malloc(n * sizeof *w);
    if (!w)
        abort();
    for (int round = 0; round < 30; round++) {
        product(n, a, v, w);
        product(n, a, w, v);
        for (int i = 0; i < n; i++)
            v[i] /= 100.0 * n * n;
    }
    free(w);
    for (int i = 0; i < n; i++)
        sum += a[i][i / 2] + a[i][i] + v[i];
    printf("%a\n", sum);
    free(a), free(v);
    return 0;
}
