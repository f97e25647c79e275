/* Counts the ways to place n queens, with one board for the whole search: procedure Queens of Cohen's thesis.
 * See: forkwise analyze examples/queens.c --show dependences --function Queens --data A
 * small: 1
 * small: 6
 */
#include <stdio.h>
#include <stdlib.h>

static int A[16];
static long solutions;

static void Queens(int n, int k)
{
    if (k == n) {
        solutions++;
        return;
    }
I:  for (int i = 0; i < n; i++) {
        int safe = 1;
J:      for (int j = 0; j < k; j++) {
r:          safe &= A[j] != i && abs(A[j] - i) != k - j;
        }
        if (safe) {
s:          A[k] = i;
Q:          Queens(n, k + 1);
        }
    }
}

int main(int argc, char **argv)
{
    int n = argc == 2 ? atoi(argv[1]) : 0;
    if (n < 1 || n > 16)
        return 2;
    Queens(n, 0);
    printf("%ld\n", solutions);
    return 0;
}
