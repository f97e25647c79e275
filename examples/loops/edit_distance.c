/* The edit distance of two strings, by dynamic programming.
 * expect: faster
 * small: 0 1
 * small: 57 2
 * large: 2000 60
 */
#include <stdio.h>
#include <stdlib.h>

#define MAX 2048
static int d[MAX + 1][MAX + 1];

static int least(int a, int b) { return a < b ? a : b; }

static int distance(const char *s, const char *t, int n)
{
    for (int j = 0; j <= n; j++)
        d[0][j] = j;
    for (int i = 1; i <= n; i++) {
        d[i][0] = i;
        for (int j = 1; j <= n; j++)
            d[i][j] = least(least(d[i - 1][j], d[i][j - 1]) + 1, d[i - 1][j - 1] + (s[i - 1] != t[j - 1]));
    }
    return d[n][n];
}

int main(int argc, char **argv)
{
    static char s[MAX], t[MAX];
    int n = argc == 3 ? atoi(argv[1]) : -1;
    if (n < 0 || n > MAX)
        return 2;
    for (int pass = atoi(argv[2]); pass > 0; pass--) {
        for (int i = 0; i < n; i++) {
            s[i] = 'a' + i * i % 7;
            t[i] = 'a' + (i * pass + i / 3) % 7;
        }
        printf("%d\n", distance(s, t, n));
    }
    return 0;
}
