/* All shortest paths. In each round every row reads the row of the pivot.
 * expect: faster
 * small: 1 1
 * small: 39 1
 * large: 600 4
 */
#include <stdio.h>
#include <stdlib.h>

static void shorten(int n, int d[n][n])
{
    for (int k = 0; k < n; k++)
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++)
                d[i][j] = d[i][k] + d[k][j] < d[i][j] ? d[i][k] + d[k][j] : d[i][j];
}

int main(int argc, char **argv)
{
    int n = argc == 3 ? atoi(argv[1]) : 0;
    if (n < 1)
        return 2;
    int (*d)[n] = malloc(n * sizeof *d);
    if (!d)
        abort();
    for (int pass = atoi(argv[2]); pass > 0; pass--) {
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++)
                d[i][j] = i == j ? 0 : 1 + (i * 37 + j * j + pass) % 997;
        shorten(n, d);
        long sum = 0;
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++)
                sum += d[i][j];
        printf("%ld\n", sum);
    }
    free(d);
    return 0;
}
