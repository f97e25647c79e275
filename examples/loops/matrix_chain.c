/* The cheapest order of a chain of matrix products, diagonal by diagonal.
 * expect: faster
 * small: 1 1
 * small: 36 1
 * large: 900 4
 */
#include <stdio.h>
#include <stdlib.h>

#define MAX 1001
static long cost[MAX][MAX], side[MAX + 1];

int main(int argc, char **argv)
{
    int n = argc == 3 ? atoi(argv[1]) : 0;
    if (n < 1 || n > MAX)
        return 2;
    for (int pass = atoi(argv[2]); pass > 0; pass--) {
        for (int i = 0; i <= n; i++)
            side[i] = 5 + (i * 73 + pass) % 41;
        for (int length = 1; length < n; length++)
            for (int i = 0; i + length < n; i++) {
                int j = i + length;
                long best = -1;
                for (int k = i; k < j; k++) {
                    long split = cost[i][k] + cost[k + 1][j] + side[i] * side[k + 1] * side[j + 1];
                    if (best < 0 || split < best)
                        best = split;
                }
                cost[i][j] = best;
            }
        printf("%ld\n", cost[0][n - 1]);
    }
    return 0;
}
