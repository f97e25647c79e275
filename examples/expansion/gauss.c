/* Gaussian elimination, from figure 5.25 of Cohen's thesis.
 * small: 9
 * large: 600
 */
#include <stdio.h>
#include <stdlib.h>

static void gauss(int n, double (*a)[n])
{
    double f;
    for (int i = 0; i < n; i++)
        for (int j = i + 1; j < n; j++) {
            f = a[j][i] / a[i][i];
            for (int k = i + 1; k < n; k++)
                a[j][k] = a[j][k] - f * a[i][k];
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
    gauss(n, a);
    for (int i = 0; i < n; i++)
        sum += a[i][i / 2] + a[i][i] + v[i];
    printf("%a\n", sum);
    free(a), free(v);
    return 0;
}
