/* The heat equation in three dimensions, with both time levels in one array.
 * expect: faster
 * small: 3 2
 * small: 14 3
 * large: 64 1200
 */
#include <stdio.h>
#include <stdlib.h>

enum { MAX = 66 };
static double u[2][MAX][MAX][MAX];

int main(int argc, char **argv)
{
    int t, i, j, k, n = argc == 3 ? atoi(argv[1]) : 0;
    if (n < 3 || n > MAX)
        return 2;
    int steps = atoi(argv[2]);
    for (i = 0; i < n; i++)
        for (j = 0; j < n; j++)
            for (k = 0; k < n; k++)
                u[0][i][j][k] = u[1][i][j][k] = 1 + (i * j + k) % 11;
    for (t = 0; t < steps; t++) {
        int now = t % 2, next = 1 - now;
        for (i = 1; i < n - 1; i++)
            for (j = 1; j < n - 1; j++)
                for (k = 1; k < n - 1; k++)
                    u[next][i][j][k] = 0.4 * u[now][i][j][k]
                        + 0.1 * (u[now][i - 1][j][k] + u[now][i + 1][j][k] + u[now][i][j - 1][k]
                                 + u[now][i][j + 1][k] + u[now][i][j][k - 1] + u[now][i][j][k + 1]);
    }
    double sum = 0;
    for (i = 0; i < n; i++)
        sum += u[0][i][i][i];
    printf("%a\n", sum);
    return 0;
}
