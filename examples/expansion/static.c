/* The second and third examples of section 5.2 of Cohen's thesis.
 * small: 1
 * small: 20
 */
#include <stdio.h>
#include <stdlib.h>

static unsigned in[256], out[256];

/* Figure 5.9: a sure write parts each diagonal in two. */
static void diagonals(int n)
{
    for (int i = 1; i <= 2 * n; i++)
        for (int j = 1; j <= 2 * n; j++) {
            if (in[j] % 3)
                out[i - j + 2 * n] = 3 * out[i - j + 2 * n] + j;
            if (j == n)
                out[i + n] = i;
        }
}

/* Figure 5.12: subscripts that only the run tells. */
static void indirect(int n)
{
    unsigned a[64];
    for (int i = 1; i <= n; i++) {
        for (int j = 0; j < 64; j++)
            a[j] = i * j;
        a[in[i] % 64] = 5;
        out[i] += a[in[i + 1] % 64];
    }
}

int main(int argc, char **argv)
{
    int n = argc == 2 ? atoi(argv[1]) : -1;
    if (n < 1 || n > 60)
        return 2;
    for (int i = 0; i < 256; i++)
        in[i] = i * 2654435761u >> 20;
    diagonals(n);
    indirect(n);
    for (int i = 0; i < 256; i++)
        printf("%u %u\n", in[i], out[i]);
    return 0;
}
