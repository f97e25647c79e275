/* Loops and recursions that run inside each other.
 * small: 9
 */
#include <stdio.h>
#include <stdlib.h>

static long paths(int n)
{
    return n < 2 ? 1 : paths(n - 1) + paths(n - 2);
}

static long scratch[4];

static long through_scratch(int n)
{
    for (int i = 0; i < 4; i++)
        scratch[i] = n + i;
    long between = paths(n);
    return between + scratch[n % 4];
}

static long row_sum(int row, int length)
{
    long sum = 0;

    for (int i = 0; i < length; i++) /* parallel */
        sum += (row ^ i) % 7;
    return sum;
}

static long rows(int first, int count, int length)
{
    return count == 1 ? row_sum(first, length) : rows(first, count / 2, length) + rows(first + count / 2, count - count / 2, length);
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]);
    long each[32], total = 0;

    for (int i = 0; i < n; i++) /* parallel */
        each[i] = paths(i + 5);
    for (int i = 0; i < n; i++) /* parallel */
        total += through_scratch(i) * each[i];
    printf("%ld %ld\n", total, rows(0, n, 50));
    return 0;
}
