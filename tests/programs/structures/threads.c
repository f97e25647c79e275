/* Trees that are threaded into lists, and the nearest ones whose threads leave a subtree.
 * small: 1
 * small: 6
 */
#include <stdio.h>
#include <stdlib.h>

typedef unsigned long u64;

#define TREE(T) \
    struct T { u64 v; struct T *l, *r, *next; }; \
    static struct T *make_##T(int depth) \
    { \
        struct T *t = calloc(1, sizeof *t); \
        if (depth) t->l = make_##T(depth - 1), t->r = make_##T(depth - 1); \
        return t; \
    } \
    static struct T *join_##T(struct T *first, struct T *second) \
    { \
        struct T *last = first; \
        for (int i = 0; last->next && i < 99; i++) last = last->next, last->v = last->v * 3 + first->v + 1; \
        last->next = second; \
        return first; \
    }

TREE(a) TREE(b) TREE(c) TREE(d) TREE(e) TREE(f)

static struct a *flatten(struct a *t) /* parallel */
{
    if (!t->l)
        return join_a(t, NULL);
    struct a *left = flatten(t->l), *right = flatten(t->r);
    return join_a(left, join_a(t, right));
}

/* The second run finds the threads of the first. */
static struct b *twice(struct b *t) /* serial: may */
{
    if (!t->l)
        return join_b(t, NULL);
    struct b *left = twice(t->l), *right = twice(t->r);
    return join_b(left, join_b(t, right));
}

static struct c *prethreaded(struct c *t) /* serial: may */
{
    if (!t->l)
        return join_c(t, NULL);
    struct c *left = prethreaded(t->l), *right = prethreaded(t->r);
    return join_c(left, join_c(t, right));
}

static void from_above(struct d *t) /* serial: may */
{
    if (!t->l) {
        join_d(t, NULL);
        return;
    }
    t->l->next = t->r;
    from_above(t->l);
    from_above(t->r);
}

/* The first call threads what the other two are given. */
static void overlapping(struct e *t) /* serial: may */
{
    if (!t->l || !t->l->l) {
        join_e(t, t->l ? t->r : NULL);
        return;
    }
    overlapping(t->l);
    overlapping(t->l->l);
    overlapping(t->l->r);
    t->l->next = t->r;
}

/* A helper hangs one child below the other, after both were read. */
static void hang(struct f *t)
{
    struct f *child = t->l;
    t->l = NULL;
    t->r->r = child;
}

static void rehung(struct f *t) /* serial: may change a link */
{
    if (!t)
        return;
    t->v = t->v * 3 + 1;
    struct f *l = t->l, *r = t->r;
    if (!l || !r)
        return;
    hang(t);
    rehung(r);
    rehung(l);
}

/* The first call is given the other two children, and threads them. */
struct three { u64 v; struct three *l, *m, *r, *next; };

static struct three *make_three(int depth)
{
    struct three *t = calloc(1, sizeof *t);
    if (depth)
        t->l = make_three(depth - 1), t->m = make_three(depth - 1), t->r = make_three(depth - 1);
    return t;
}

static void from_aside(struct three *t, struct three *from, struct three *to) /* serial: may */
{
    if (!t)
        return;
    from_aside(t->l, t->m, t->r);
    from_aside(t->m, NULL, NULL);
    from_aside(t->r, NULL, NULL);
    if (from)
        from->next = to;
    if (t->next)
        t->next->v = t->next->v * 3 + 1;
    t->v = t->v * 5 + 2;
}

/* Each call works out a value in two globals, by a search with too many paths to follow. */
static double x, y;

static void settle(void)
{
    for (int i = 0; i < 3; i++) {
        if (x > y) x -= y / 2;
        if (y > 1) y /= 3;
        if (x < 0.5) x += y;
    }
}

static double solve(int depth, double seed) /* parallel */
{
    if (depth)
        return solve(depth - 1, seed + 1) + solve(depth - 1, seed * 2);
    x = seed, y = 7 - seed;
    settle();
    return x + y;
}

static double p, q;

static void drift(void) { for (int i = 0; i < 3; i++) p += q, q /= 2; }

static double carry(int depth, double seed) /* serial: may */
{
    if (depth) {
        double first = carry(depth - 1, seed + 1);
        return first + carry(depth - 1, seed * 2);
    }
    p = seed;
    if (seed > 5)
        q = seed;
    drift();
    return p;
}

int main(int argc, char **argv)
{
    int depth = atoi(argv[argc - 1]);
    struct a *a = make_a(depth);
    struct b *b = make_b(depth);
    struct c *c = make_c(depth);
    struct d *d = make_d(depth);
    struct e *e = make_e(depth);
    flatten(a);
    for (int i = 0; i < 2; i++)
        twice(b);
    c->l->next = c->r;
    prethreaded(c);
    from_above(d);
    overlapping(e);
    struct f *f = make_f(depth);
    rehung(join_f(f, NULL));
    printf("%lu ", f->r->r->v);
    struct three *three = make_three(depth);
    from_aside(three, NULL, NULL);
    printf("%lu ", three->r->v);
    printf("%lu %lu %lu %lu %lu %a", a->v, b->v, c->r->v, d->r->v, e->l->v, solve(depth, 1));
    printf(" %a\n", carry(depth, 1));
    return 0;
}
