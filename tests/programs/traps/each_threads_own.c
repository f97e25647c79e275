/* What differs from thread to thread, though no access shows it.
 * small:
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

static __thread int mine;
static void (*const fatal)(int) = exit;

static int count_mine(int n, const int *wanted) /* serial: thread-local */
{
    return n < 2 ? &mine == wanted : count_mine(n - 1, wanted) + count_mine(n - 2, wanted);
}

static int count_errno(int n, const int *wanted) /* serial: errno */
{
    return n < 2 ? &errno == wanted : count_errno(n - 1, wanted) + count_errno(n - 2, wanted);
}

static int may_fail(int n) /* serial: fatal */
{
    if (n < 0)
        fatal(3);
    return n < 2 ? 1 : may_fail(n - 1) + may_fail(n - 2);
}

static long unaligned(char *bytes, int count)
{
    typedef __int128 __attribute__((aligned(1))) Wide;
    Wide *cells = (Wide *)(bytes + 1);

    for (int i = 0; i < count; i++)
        cells[i] = cells[i] * 3 + i;
    return (long)cells[count - 1];
}

int main(void)
{
    char *bytes = calloc(16, 100001);
    printf("%d %d %d %ld\n", count_mine(9, &mine), count_errno(9, &errno), may_fail(9), unaligned(bytes, 100000));
    free(bytes);
}
