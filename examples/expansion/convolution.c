/* Figures 5.6 and 5.17 of Cohen's thesis: a scalar that a `while` loop refines.
 * small: 9 20
 * large: 100000 400
 */
#include <stdio.h>
#include <stdlib.h>

static void convolution(int n, double *out, double limit)
{
    double x;
    for (int i = 1; i <= n; i++) {
        x = i % 7;
        while (x < limit)
            x = x + 1 + 1 / (x + 2);
        out[i] = x;
    }
}

int main(int argc, char **argv)
{
    int n = argc == 3 ? atoi(argv[1]) : -1;
    double sum = 0, *out = n < 0 ? 0 : calloc(n + 1, sizeof *out);
    if (!out)
        return 2;
    convolution(n, out, atoi(argv[2]));
    for (int i = 1; i <= n; i++)
        sum += out[i];
    printf("%a\n", sum);
    free(out);
    return 0;
}
