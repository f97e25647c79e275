/* LU factorization in place, without pivoting, on a flat array behind a macro.
 * expect: faster
 * small: 1 1
 * small: 40 1
 * large: 700 8
 */
#include <stdio.h>
#include <stdlib.h>

#define A(i, j) a[(size_t)(i) * n + (j)]

static void factor(int n, double *a)
{
    for (int k = 0; k < n; k++)
        for (int i = k + 1; i < n; i++) {
            A(i, k) /= A(k, k);
            for (int j = k + 1; j < n; j++)
                A(i, j) -= A(i, k) * A(k, j);
        }
}

int main(int argc, char **argv)
{
    int n = argc == 3 ? atoi(argv[1]) : 0;
    if (n < 1)
        return 2;
    double *a = malloc(sizeof *a * n * n), sum = 0;
    if (!a)
        abort();
    for (int pass = atoi(argv[2]); pass > 0; pass--) {
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++)
                A(i, j) = i == j ? n + pass : 1.0 / (i + 2 * j + 1);
        factor(n, a);
        for (int i = 0; i < n; i++)
            sum += A(i, i) + A(n - 1, i);
    }
    printf("%a\n", sum);
    free(a);
    return 0;
}
