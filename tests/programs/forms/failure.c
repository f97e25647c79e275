/* Both halves of the recursion fail, and the program must end once, with the same status.
 * small: 1000 -1
 * small: 1000 7
 */
#include <err.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static void die(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    exit(3);
}

static long total(int lo, int hi, int bad) /* parallel */
{
    if (hi - lo > 1) return total(lo, (lo + hi) / 2, bad) + total((lo + hi) / 2, hi, bad);
    if (lo < 0) errx(3, "negative entry %d", lo);
    if (lo % 100 == bad) die("bad entry %d\n", lo);
    return lo;
}

static long warns(int lo, int hi) /* parallel */
{
    if (hi - lo > 1) return warns(lo, (lo + hi) / 2) + warns((lo + hi) / 2, hi);
    if (lo == -5) {
        fprintf(stderr, "odd entry\n");
        if (hi) return 0;
        exit(3);
    }
    return lo;
}

static long succeeds(int lo, int hi) /* parallel */
{
    if (lo == -5) exit(0);
    return hi - lo > 1 ? succeeds(lo, (lo + hi) / 2) + succeeds((lo + hi) / 2, hi) : lo;
}

int main(int argc, char **argv)
{
    if (argc != 3) return 2;
    printf("%ld %ld\n", warns(0, 9), succeeds(0, 9));
    printf("%ld\n", total(0, atoi(argv[1]), atoi(argv[2])));
    puts("done");
    return 0;
}
