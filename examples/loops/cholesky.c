/* Cholesky factorization, column by column, on a global array.
 * expect: faster
 * small: 1 1
 * small: 45 1
 * large: 1000 5
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX 1001
static double a[MAX][MAX];

static double dot(const double *x, const double *y, int n)
{
    double sum = 0;
    while (n-- > 0)
        sum += *x++ * *y++;
    return sum;
}

static void cholesky(int n)
{
    for (int j = 0; j < n; j++) {
        a[j][j] = sqrt(a[j][j] - dot(a[j], a[j], j));
        for (int i = j + 1; i < n; i++)
            a[i][j] = (a[i][j] - dot(a[i], a[j], j)) / a[j][j];
    }
}

int main(int argc, char **argv)
{
    int n = argc == 3 ? atoi(argv[1]) : 0;
    if (n < 1 || n > MAX)
        return 2;
    double sum = 0;
    for (int pass = atoi(argv[2]); pass > 0; pass--) {
        for (int i = 0; i < n; i++)
            for (int j = 0; j <= i; j++)
                a[i][j] = i == j ? n + pass : 1.0 / (i + j + 1);
        cholesky(n);
        for (int i = 0; i < n; i++)
            sum += a[n - 1][i];
    }
    printf("%a\n", sum);
    return 0;
}
