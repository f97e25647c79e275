/* Gauss-Seidel relaxation with nine points, whose tiles must be skewed.
 * expect: faster
 * small: 3 1
 * small: 41 2
 * large: 1000 50
 */
#include <stdio.h>
#include <stdlib.h>

static void sweep(long n, double *g)
{
    for (long i = 1; i < n - 1; i++) {
        double *above = g + (i - 1) * n, *row = above + n, *below = row + n;
        for (long j = 1; j < n - 1; j++)
            row[j] = (above[j - 1] + above[j] + above[j + 1] + row[j - 1] + row[j] + row[j + 1]
                      + below[j - 1] + below[j] + below[j + 1]) / 9;
    }
}

int main(int argc, char **argv)
{
    long n = argc == 3 ? atol(argv[1]) : 0;
    if (n < 3)
        return 2;
    double *g = malloc(n * n * sizeof *g), sum = 0;
    if (!g)
        abort();
    for (long i = 0; i < n * n; i++)
        g[i] = 1 + i % 29;
    for (int pass = atoi(argv[2]); pass > 0; pass--)
        sweep(n, g);
    for (long i = 0; i < n; i++)
        sum += g[i * n + i];
    printf("%a\n", sum);
    free(g);
    return 0;
}
