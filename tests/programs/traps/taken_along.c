/* What the tail of a cut statement takes along must be up to date, and a sum that wraps must survive the cut.
 * small: 9
 */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

static int calls;

static unsigned after_a_sum(int n)
{
    if (n < 2) return n + 1;
    unsigned s = 1, x = 0;
    s += after_a_sum(n - 1);
    if (n & 1) { s++; x = after_a_sum(n - 2) * s; }
    return s + x;
}

static int guarded_term(int n) /* parallel */
{
    if (n < 2) return 1;
    int s = 0, x;
    s += n & 1 ? guarded_term(n - 1) : 0;
    s++;
    x = guarded_term(n - 2);
    return s + x;
}

static int pointer_term(int n);
static int (*const next)(int) = pointer_term;

static int pointer_term(int n) /* parallel */
{
    if (n < 2) return 1;
    int s = 0;
    for (int i = 0; i < 2; i++) { s += next(n - 1); s++; }
    return s;
}

static void before_a_comma(int n) /* parallel */
{
    if (n < 2) return;
    for (int i = 0; i < 2; i++) calls++, before_a_comma(n - 1);
}

static long near_the_limit(int n) /* parallel */
{
    if (n < 2) return 1;
    long s = LONG_MAX, x;
    s -= near_the_limit(n - 1);
    s++;
    x = near_the_limit(n - 2);
    return (s & 7) + x;
}

static unsigned falls_through(int n) /* parallel */
{
    unsigned x = 1, s = 0, y;
    if (n < 2) return n + 1;
    switch (n % 3) {
    case 0: x = falls_through(n - 1); __attribute__((fallthrough));
    case 1: s = 4;
    }
    y = falls_through(n - 2);
    return x + y + s;
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? atoi(argv[1]) : 9;
    before_a_comma(n);
    printf("%u %d %d %d\n", after_a_sum(n), guarded_term(n), pointer_term(n), calls);
    printf("%ld %u\n", near_the_limit(n), falls_through(n));
    return 0;
}
