/* Links in unions, and subtrees that are grown in place.
 * small: 0
 * small: 6
 */
#include <stdio.h>
#include <stdlib.h>

typedef unsigned long u64;
static u64 mix(u64 x) { return (x ^ x >> 29) * 0x9e3779b97f4a7c15u + 1; }

struct term {
    enum { ATOM, NOT, BOTH } tag;
    u64 v;
    union { char *name; struct term *operand; struct term *pair[2]; };
};

static struct term *make_term(int depth, u64 k)
{
    struct term *t = calloc(1, sizeof *t);
    t->tag = !depth ? ATOM : k % 4 ? BOTH : NOT;
    if (t->tag == ATOM)
        t->name = calloc(2, 1);
    else if (t->tag == NOT)
        t->operand = make_term(depth - 1, mix(k));
    else
        for (int i = 0; i < 2; i++)
            t->pair[i] = make_term(depth - 1, mix(k + i));
    return t;
}

static u64 label(struct term *t, u64 k) /* parallel */
{
    if (t->tag == ATOM)
        return t->v = k;
    if (t->tag == NOT)
        return t->v = ~label(t->operand, k);
    return t->v = label(t->pair[0], mix(k)) * 3 + label(t->pair[1], mix(k + 1));
}

/* The two calls follow one pointer under two names. */
static u64 by_two_names(struct term *t, u64 k) /* serial: may */
{
    t->v = mix(t->v + k);
    return t->tag == BOTH ? by_two_names(t->pair[0], k + 1) * 3 + by_two_names(t->operand, k + 2) : t->v;
}

/* A pointer that is stored under one name is read under another. */
struct cell { u64 v; struct cell *head; union { struct cell *tail; void *any; } u; };

static struct cell *make_cell(int depth)
{
    if (!depth)
        return NULL;
    struct cell *c = calloc(1, sizeof *c);
    c->head = make_cell(depth - 1);
    c->u.any = c->head;
    return c;
}

static u64 stir(struct cell *c, u64 k) /* serial: may */
{
    if (!c)
        return k;
    c->v = mix(c->v + k);
    u64 a = stir(c->head, k + 1);
    return a * 3 + stir(c->u.tail, k + 2) + c->v;
}

/* A pointer in a union leads into the middle of a list of another type. */
struct item { u64 v; struct item *next; };
struct shelf { struct shelf *l, *r; union { struct item *items; long none; }; };

static struct shelf *stock(int depth)
{
    struct shelf *s = calloc(1, sizeof *s);
    if (!depth)
        return s;
    struct item *first = calloc(1, sizeof *first), *second = calloc(1, sizeof *second);
    s->l = stock(depth - 1);
    s->r = stock(depth - 1);
    s->l->items = first;
    s->r->items = second;
    first->next = second;
    return s;
}

static u64 count(struct shelf *s, u64 k) /* serial: may */
{
    for (struct item *it = s->items; it; it = it->next)
        k = it->v = mix(it->v + k);
    if (!s->l)
        return k;
    u64 left = count(s->l, k);
    return left * 3 + count(s->r, k);
}

struct box { u64 v; struct box *half[2]; };

static struct box *refine(struct box *b, int depth, u64 k) /* parallel */
{
    b = b ? b : calloc(1, sizeof *b);
    b->v = mix(b->v + k);
    if (depth && b->v % 8) {
        b->half[0] = refine(b->half[0], depth - 1, k + 1);
        b->half[1] = refine(b->half[1], depth - 1, k + 2);
        b->v += b->half[0]->v ^ b->half[1]->v;
    }
    return b;
}

/* Each call also writes the node above its own. */
struct twig { u64 v; struct twig *l, *r, *up; };

static struct twig *sprout(struct twig *t, struct twig *up, int depth) /* serial: may */
{
    if (!t)
        t = calloc(1, sizeof *t), t->up = up;
    if (t->up)
        t->up->v = mix(t->up->v + t->v + depth);
    if (depth) {
        t->l = sprout(t->l, t, depth - 1);
        t->r = sprout(t->r, t, depth - 1);
    }
    return t;
}

int main(int argc, char **argv)
{
    int depth = atoi(argv[argc - 1]);
    struct term *t = make_term(depth, 1);
    printf("%lu\n", label(t, 1));
    printf("%lu\n", by_two_names(t, 2));
    printf("%lu\n", stir(make_cell(depth), 3));
    printf("%lu\n", count(stock(depth), 4));
    printf("%lu\n", refine(refine(NULL, depth / 2, 1), depth, 2)->v);
    printf("%lu\n", sprout(sprout(NULL, NULL, depth / 2), NULL, depth)->v);
    return 0;
}
