/* A general matrix product, on variable-length array parameters.
 * expect: faster
 * small: 1 1
 * small: 33 2
 * large: 500 10
 */
#include <stdio.h>
#include <stdlib.h>

static void gemm(int n, double alpha, double beta, double c[n][n], double a[n][n], double b[n][n])
{
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++)
            c[i][j] *= beta;
        for (int k = 0; k < n; k++)
            for (int j = 0; j < n; j++)
                c[i][j] += alpha * a[i][k] * b[k][j];
    }
}

int main(int argc, char **argv)
{
    int n = argc == 3 ? atoi(argv[1]) : 0;
    if (n < 1)
        return 2;
    double (*a)[n] = malloc(n * sizeof *a), (*b)[n] = malloc(n * sizeof *b), (*c)[n] = malloc(n * sizeof *c);
    if (!a || !b || !c)
        abort();
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
            a[i][j] = (i * j + 1) % 7 / 7.0;
            b[i][j] = (i + 2 * j) % 5 / 5.0;
            c[i][j] = i - j;
        }
    for (int pass = atoi(argv[2]); pass > 0; pass--)
        gemm(n, 1.5, 0.5, c, a, b);
    double sum = 0;
    for (int i = 0; i < n; i++)
        sum += c[i][i] + c[i][n - 1 - i];
    printf("%a\n", sum);
    return 0;
}
