/* Examples for section 5.3 of Cohen's thesis.
 * small: 1
 * small: 20
 */
#include <stdio.h>
#include <stdlib.h>

static unsigned in[256], out[256], grid[64][64];

/* Figure 5.23.a, for `--order any`: a write that nothing reads may run late. */
static void late(int n)
{
    unsigned x;
    for (int i = 0; i < n; i++) {
        x = 1;
        x = in[i];
        out[i] += x;
    }
}

/* Figure 5.23.b: the next write may run early. */
static void early(int n)
{
    unsigned x;
    for (int i = 0; i < n; i++) {
        x = in[i];
        out[i] += x;
        x = 1;
    }
}

/* Figure 5.23.c: two writes that may or may not be to one cell. */
static void perhaps(int n)
{
    unsigned a[4];
    for (int i = 0; i < n; i++) {
        a[1] = i;
        a[in[i] % 4] = 7;
        out[i] += a[1];
    }
}

/* Figure 5.24: a scalar in two parallel loops. */
static void blocks(int n)
{
    unsigned x;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
            x = i * j + in[j];
            grid[i][j] = x * x;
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
    for (int i = 0; i < 256; i++)
        in[i] = i * 2654435761u >> 20;
    late(n);
    early(n);
    perhaps(n);
    blocks(n);
    printf("%u %u\n", pascal(n), grid[n - 1][n / 2]);
    for (int i = 0; i < 256; i++)
        printf("%u %u\n", in[i], out[i]);
    return 0;
}
