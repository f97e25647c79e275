/* The examples of section 5.1 of Cohen's thesis: what single assignment costs at run time.
 * small: 1
 * small: 20
 */
#include <stdio.h>
#include <stdlib.h>

static unsigned in[256], out[256];

/* Figure 5.1: exact sources need no phi function. */
static void exact(int n)
{
    unsigned a[128];
    a[0] = 0;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
            a[i + j] = in[i] + j;
            if (i + j > 0)
                a[i] = 3 * a[i + j - 1];
            out[i] += a[i];
        }
}

/* Figure 5.2: the last iteration that passed a test. */
static void passed(int n)
{
    unsigned x = 0;
    for (int i = 1; i <= n; i++) {
        for (int j = 1; j <= n; j++)
            if (in[i + j] % 3)
                for (int k = 1; k <= n; k++)
                    x = i * j + k;
        out[i] += x;
    }
}

/* Figure 5.3: the last iteration of a `while` loop. */
static unsigned repeated(unsigned left)
{
    unsigned x = 0;
    while (left /= 2)
        x = in[left % 256];
    return x;
}

/* Figure 5.4: once the cell is known, its source is too. */
static unsigned by_cell(int n)
{
    unsigned a[64] = { 1, 2, 3 };
    for (int i = 1; i <= n; i++)
        for (int j = 1; j <= n; j++)
            a[j] = a[j] + a[in[i + j] % 64] + 1;
    return a[n];
}

/* Figure 5.5.a. */
static unsigned last_test(int n)
{
    unsigned x = 0;
    for (int i = 1; i <= n; i++)
        if (in[i] % 3)
            x = i;
    return x;
}

/* Figure 5.5.c: each iteration of the outer loop has its own phi function. */
static void own_phi(int n)
{
    unsigned x;
    for (int i = 1; i <= n; i++) {
        x = i;
        for (int j = 1; j <= n; j++)
            if (in[j] % 3)
                x = 3 * x + j;
        out[i] += x;
    }
}

int main(int argc, char **argv)
{
    int n = argc == 2 ? atoi(argv[1]) : -1;
    if (n < 1 || n > 60)
        return 2;
    for (int i = 0; i < 256; i++)
        in[i] = i * 2654435761u >> 20;
    exact(n);
    passed(n);
    own_phi(n);
    printf("%u %u %u\n", repeated(99 * n), by_cell(n), last_test(n));
    for (int i = 0; i < 256; i++)
        printf("%u %u\n", in[i], out[i]);
    return 0;
}
