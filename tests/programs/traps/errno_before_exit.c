/* The only look at errno comes just before the program exits.
 * small:
 */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static double logs(int from, int to) /* parallel */
{
    if (to - from == 1)
        return log(from == 7 ? from - 8.0 : 2.0) > 0;
    double first = logs(from, (from + to) / 2), second = logs((from + to) / 2, to);
    return first + second;
}

int main(void)
{
    double count = logs(0, 64);
    printf("%g %d\n", count, errno == EDOM);
    exit(0);
}
