/* Reductions into globals and through pointers, and updates that only look like reductions.
 * small: 0
 * small: 12
 */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#define MIN(a, b) ((a) < (b) ? (a) : (b))
struct stats { int limit; long nodes; short deepest; unsigned by_level[20]; };

static int balance = INT_MAX - 5, lowest = INT_MAX, highest = INT_MIN;
static unsigned char seen, parity, common = 255;
static _Bool any, all = 1;
static long histogram[4][5];
static struct stats overall = { .limit = 3 };
static int steps, narrowed, mixed_up, visible;

static int larger(int a, int b) { return a < b ? b : a; }
static void record(int value) { histogram[value & 3][value % 5]++; }

static void globals(int n, unsigned x) /* parallel */
{
    if (n < 2) {
        int value = x % 1000;
        balance = balance - value / 2 + (value & 1);
        lowest = MIN(lowest, value);
        highest = larger(value, highest);
        seen |= 1 << x % 7;
        parity ^= x;
        common &= x | 0xa0;
        any |= value & 512;
        all &= value | (value > 3);
        record(value);
        if (n < overall.limit) ++overall.nodes;
        return;
    }
    globals(n - 1, x * 3 + 1);
    globals(n - 2, x * 7 + 2);
}

static void by_pointer(int n, short level, struct stats *s, int *leaves) /* parallel */
{
    s->nodes += n;
    s->by_level[level]++;
    if (s->deepest < level) s->deepest = level;
    if (n < s->limit) {
        if (leaves) (*leaves)--;
        return;
    }
    for (int i = 1; i < 4; i++)
        by_pointer(n - i, level + 1, s, leaves);
}

static void twice_the_same(int n, long *sum, const long *limit) /* serial: `sum` */
{
    if (n < 2 || *limit > 100) return;
    *sum += n;
    twice_the_same(n - 1, sum, limit);
    twice_the_same(n - 2, sum, limit);
}

static void steering(int n) /* serial: `steps` */
{
    if (n < 2 || steps > 50) return;
    steps += n;
    steering(n - 1);
    steering(n - 2);
}

static void truncating(int n, long x) /* speculates */
{
    if (x > narrowed) narrowed = x;
    if (n < 2) return;
    truncating(n - 1, x * 9 % 90000000001);
    truncating(n - 2, x + 1);
}

static void two_operators(int n) /* serial: `mixed_up` */
{
    if (n & 1) mixed_up += n; else mixed_up ^= n;
    if (n < 2) return;
    two_operators(n - 1);
    two_operators(n - 2);
}

static int value_used(int n) /* serial: `visible` */
{
    if (n < 2) return ++visible;
    int a = value_used(n - 1);
    int b = value_used(n - 2);
    return (a * 3 + b) % 1000;
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? atoi(argv[1]) : 0, leaves = 7;
    struct stats s = { .limit = 2, .nodes = 5 };
    long sum = 0;
    globals(n, 5);
    printf("%d %d %d %d %d %d %ld %ld\n", balance, lowest, highest, seen, parity, common, histogram[1][2], overall.nodes);
    printf("%d %d\n", any, all);
    by_pointer(n, 0, &s, &leaves);
    by_pointer(n, 1, &s, NULL);
    printf("%ld %d %u %d\n", s.nodes, s.deepest, s.by_level[4], leaves);
    twice_the_same(n, &sum, &sum);
    steering(n);
    truncating(n, 3);
    two_operators(n);
    printf("%ld %d %d %d %d\n", sum, steps, narrowed, mixed_up, value_used(n));
    return 0;
}
