/* The motivating examples of sections 5.2 to 5.4 of Cohen's thesis, for `forkwise expand`.
 * small: 1
 * small: 9
 */
#include <stdio.h>
#include <stdlib.h>

static unsigned out[64], cells[256], grid[64][64];

/* Figure 5.6: a scalar that a `while` loop refines. */
static void convolution(int n)
{
    unsigned x;
    for (int i = 1; i <= n; i++) {
        x = 7 * i + out[i];
        while (x % 5 != 0)
            x = x / 2;
        out[i] = x;
    }
}

/* Figure 5.9: a sure write parts each diagonal in two. */
static void diagonals(int n)
{
    for (int i = 1; i <= 2 * n; i++)
        for (int j = 1; j <= 2 * n; j++) {
            if (out[j] % 3)
                cells[i - j + 2 * n] = 3 * cells[i - j + 2 * n] + j;
            if (j == n)
                cells[i + n] = i;
        }
}

/* Figure 5.12: subscripts that only the run tells. */
static void indirect(int n)
{
    unsigned a[64];
    for (int i = 1; i <= n; i++) {
        for (int j = 0; j < 64; j++)
            a[j] = i * j;
        a[cells[i] % 64] = 5;
        out[i] += a[cells[i + 1] % 64];
    }
}

/* Figure 5.18. */
static void knapsack(int objects, int capacity)
{
    for (int k = 1; k <= objects; k++) {
        int weight = 1 + out[k] % 4;
        for (int j = weight; j <= capacity; j++)
            cells[j] = cells[j] > k + cells[j - weight] ? cells[j] : k + cells[j - weight];
    }
}

/* Figure 5.24: a scalar in two parallel loops. */
static void blocks(int n)
{
    unsigned x;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
            x = i * j + cells[j];
            grid[i][j] = x * x;
        }
}

/* Figure 5.27: a read whose source is the last iteration that passed a test. */
static void last_passed(int m, int n)
{
    unsigned x;
    for (int i = 1; i <= m; i++) {
        x = 0;
        for (int j = 1; j <= m; j++)
            if (grid[i][j] % 3) {
                x = j;
                for (int k = 1; k <= n; k++)
                    x = 3 * x + k;
            }
        out[i] = x;
    }
}

/* A temporary of which two rows are alive at a time. */
static unsigned pascal(int n)
{
    unsigned t[64][64];
    for (int i = 0; i <= n; i++)
        for (int j = 0; j <= i; j++)
            t[i][j] = j == 0 || j == i ? 1 : t[i - 1][j - 1] + t[i - 1][j];
    return t[n][n / 2];
}

int main(int argc, char **argv)
{
    int n = argc == 2 ? atoi(argv[1]) : -1;
    if (n < 1 || n > 60)
        return 2;
    convolution(n);
    diagonals(n);
    indirect(n);
    knapsack(n, 4 * n);
    blocks(n);
    last_passed(n, 3);
    for (int i = 0; i < 64; i++)
        printf("%u %u %u\n", out[i], cells[3 * i], grid[i][i / 2]);
    printf("%u\n", pascal(n));
    return 0;
}
