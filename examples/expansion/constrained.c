/* Examples for section 5.4 of Cohen's thesis.
 * small: 1
 * small: 20
 */
#include <stdio.h>
#include <stdlib.h>

static unsigned in[256], out[256];

/* Figure 5.27. In place of its premise that some test passes, each row starts with a write. */
static void last_passed(int m, int n)
{
    unsigned x;
    for (int i = 1; i <= m; i++) {
        x = 0;
        for (int j = 1; j <= m; j++)
            if (in[i + j] % 3) {
                x = j;
                for (int k = 1; k <= n; k++)
                    x = 3 * x + k;
            }
        out[i] += x;
    }
}

/* Figure 5.33: u and v must share a cell, and that must not draw in w. */
static void interplay(int n)
{
    unsigned x;
    for (int i = 0; i < n; i++) {
        x = i;
        out[2 * i] += x;
        x = 1;
        if (in[i] % 2)
            x = 2;
        out[2 * i + 1] += x;
    }
}

/* For the block-cyclic colouring of 5.4.6: the last value of each block of 16 is read throughout the next. */
static void relay(int n)
{
    unsigned t[256];
    for (int i = 0; i < 4 * n; i++)
        t[i] = i < 16 ? in[i] : (out[i] += t[i / 16 * 16 - 1]) + out[i - 1];
}

int main(int argc, char **argv)
{
    int n = argc == 2 ? atoi(argv[1]) : -1;
    if (n < 1 || n > 60)
        return 2;
    for (int i = 0; i < 256; i++)
        in[i] = i * 2654435761u >> 20;
    last_passed(n, 3);
    interplay(n);
    relay(n);
    for (int i = 0; i < 256; i++)
        printf("%u %u\n", in[i], out[i]);
    return 0;
}
