/* A copy of a function is the same function, and errno ends as the serial program leaves it.
 * small: 1
 * small: 12
 */
#include <assert.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define depth 3
#define result 4
#define frame 5
#define HERE (__LINE__ * 100 + strlen(__FILE__))
static int fw_job = 1, positions_parallel = 2;
static _Thread_local int mine = 1;
static volatile int pulse;

static unsigned long positions(int n) /* parallel */
{
    static int table[] = { depth, result, frame };
    assert(n >= 0);
    if (n < 2) return HERE + sizeof __func__ + table[n];
    return positions(n - 1) * __LINE__ + positions(n - 2) + __func__[n % 9];
}

static double failing_math(int lo, int hi) /* parallel */
{
    if (hi - lo > 1) {
        double a = failing_math(lo, (lo + hi) / 2);
        double b = failing_math((lo + hi) / 2, hi);
        return a + b;
    }
    double x = lo % 90 == 17 ? exp(lo * 1000.0) : sqrt(lo % 70 == 50 ? -lo : lo);
    return isfinite(x) ? x : 0;
}

static int reads_errno(int n) /* serial: errno */
{
    return n < 2 ? errno : reads_errno(n - 1) + reads_errno(n - 2);
}

static int thread_local_read(int n) /* serial: thread-local */
{
    return n < 2 ? mine : thread_local_read(n - 1) + thread_local_read(n - 2);
}

static int volatile_read(int n) /* serial: volatile */
{
    return n < 2 ? pulse : volatile_read(n - 1) + volatile_read(n - 2);
}

static int with_asm(int n) /* serial: asm */
{
    __asm__("");
    return n < 2 ? n : with_asm(n - 1) + with_asm(n - 2);
}

static double rows(int n, int size, double grid[size][size]) /* parallel */
{
    return n < 2 ? grid[n][size - 1] : rows(n - 1, size, grid) / 3 + rows(n - 2, size, grid);
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? atoi(argv[1]) : 1;
    double grid[2][2] = { { 1, 2 }, { 3, 4 } };
    mine = 5;
    printf("%lu %lu %d\n", positions(n), HERE, fw_job + positions_parallel);
    for (int size = 10; size < n * 20; size += 23) {
        errno = EINTR;
        double sum = failing_math(0, size);
        printf("%a %d\n", sum, errno);
    }
    errno = EINTR;
    printf("%d %d %d %d %a\n", reads_errno(n), thread_local_read(n), volatile_read(n), with_asm(n), rows(n, 2, grid));
    return 0;
}
