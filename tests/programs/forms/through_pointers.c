/* Recursions that go through function pointers.
 * small: 1
 * small: 8
 */
#include <stdio.h>
#include <stdlib.h>

typedef unsigned long u64;
struct term { u64 (*value)(const struct term *); void (*mark)(struct term *, u64); struct term *a, *b; u64 n; };
static u64 calls, order;

static u64 number(const struct term *t) { return t->n; }
static u64 negation(const struct term *t) { return -t->a->value(t->a); } /* parallel */
static u64 sum(const struct term *t) { return t->a->value(t->a) * 3 + (*t->b->value)(t->b); } /* parallel */

static void mark_leaf(struct term *t, u64 key) { t->n = t->n * 7 + key; }
static void mark_both(struct term *t, u64 key) /* parallel */
{
    t->a->mark(t->a, 2 * key);
    if (t->b) t->b->mark(t->b, 2 * key + 1);
}

static struct term *grow(int n)
{
    struct term *t = calloc(1, sizeof *t);
    t->n = n + 2;
    t->value = n == 0 ? number : n % 3 == 2 ? negation : sum;
    t->mark = n ? mark_both : mark_leaf;
    if (n) t->a = grow(n - 1);
    if (n && n % 3 != 2) t->b = grow(n - 1);
    return t;
}

static u64 even(int), odd(int);
static u64 (*const steps[])(int) = { even, odd };
static u64 even(int n) /* parallel */
{
    u64 s = n;
    for (int i = 1; i < 4 && i <= n; i++) s = s * 5 + steps[(n + i) & 1](n - i);
    return s;
}
static u64 odd(int n) { return n < 2 ? 3 : even(n - 1) ^ steps[n & 1](n - 2); } /* parallel */

static u64 (*counting)(int, u64 *);
static u64 counts(int n, u64 *total) /* serial: `total` */
{
    *total += n;
    return n < 2 ? 1 : counting(n - 1, total) + counting(n - 2, total);
}

static void (*ordering)(int);
static void in_order(int n) /* serial: `order` */
{
    order = order * 3 + n;
    if (n < 2) return;
    ordering(n - 1);
    ordering(n - 2);
}

/* The first call decides where the second goes. */
static u64 (*chosen)(int);
static u64 stops(int n) { return n; }
static u64 chooses(int n) /* serial: `chosen` */
{
    if (n < 2) return chosen = calls++ % 5 == 4 ? stops : chooses, 1;
    u64 a = chooses(n - 1);
    return a + chosen(n - 2);
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? atoi(argv[1]) : 0;
    struct term *t = grow(n);
    u64 total = 0;
    t->mark(t, 1);
    printf("%lu %lu %lu\n", t->value(t), steps[n & 1](n), odd(n));
    counting = counts, ordering = in_order;
    ordering(n);
    printf("%lu\n", counts(n, &total));
    printf("%lu %lu %lu\n", total, order, chooses(n));
    return 0;
}
