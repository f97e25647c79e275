/* Text that moves or is repeated must mean what it meant where it stood.
 * small: 7
 */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

enum { K = 1 };
struct box { long v; };
static long total = -10, table[300];

static unsigned work(int n)
{
    unsigned s = n;
    for (int i = 0; i < n * 100; i++)
        for (int j = 0; j < n; j++) s = s * 31 + i + j;
    return s;
}

static unsigned guarded_work(int n) { return n <= 0 ? 1 : guarded_work(n - 1) + (work(n) & 1 ? work(n + 1) : 3); }

static unsigned guarded_by_work(int n)
{
    if (n <= 0) return 1;
    return work(n + 1) + (work(n) != 7 ? guarded_by_work(n - 1) : 0);
}

static long hidden_constant(int n)
{
    long r = n;
    if (n < 2) return r;
    for (int i = 0; i < (int)sizeof(enum { K = 5 }) - 1; i++) { r += hidden_constant(n - 2) + K; }
    return r;
}

static long shared_specifiers(struct box *p, int n)
{
    long r = p->v;
    if (n < 2) return r;
    for (int i = 0; i < 3; i++) {
        struct box x = { i + n };
        __typeof__(x.v) a = shared_specifiers(&x, n - 2), b = a * 2;
        r += a + b;
    }
    return r;
}

static long stays_const(int n) /* parallel */
{
    long r = n;
    if (n < 2) return r;
    for (int i = 0; i < 3; i++) {
        const int w = i;
        r += stays_const(n - 2) + _Generic((__typeof__(w) *)0, const int *: 1, default: 2) + w;
    }
    return r;
}

static long label_address(int n) /* serial: address of a label */
{
    if (n < 2) return n;
    void *p = &&again;
    long r = label_address(n - 1);
again:
    r += label_address(n - 2);
    return r + (p != 0);
}

static void steps(int n) /* parallel */
{
    if (n == 0) { total += LONG_MAX; total++; total--; total -= LONG_MAX; return; }
    steps(n - 1);
    steps(n - 1);
}

static long (*next)(int);

static long through(int n) /* parallel */
{
    if (n < 2) return n;
    return next(n - 1) + next(n - 2);
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? atoi(argv[1]) : 7;
    struct box one = { 1 };
    long sum = 0;
    next = through;
    steps(n);
    for (int i = 0; i < 300; i++) table[i] = next(i % 12);
    for (int i = 0; i < 300; i++) sum += next(i % 12);
    printf("%u %u %ld %ld\n", guarded_work(n), guarded_by_work(n), hidden_constant(n), shared_specifiers(&one, n));
    printf("%ld %ld %ld %ld\n", stays_const(n), label_address(n), total, sum + table[11]);
    return 0;
}
