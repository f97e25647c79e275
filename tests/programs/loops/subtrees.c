/* Loops over the children of a node, in functions that are not recursive.
 * small: 0
 * small: 30
 */
#include <stdio.h>
#include <stdlib.h>

typedef unsigned long u64;
struct node { struct node *kid[8], *up; u64 v, scale; };
struct bag { struct bag *item[8]; u64 v; };
static int rounds;

static struct node *make(int d, struct node *up)
{
    struct node *t = calloc(1, sizeof *t);
    t->v = t->scale = d + 2;
    t->up = up;
    for (int i = 0; d && i < 8; i++) t->kid[i] = make(d - 1, t);
    return t;
}

static void churn(struct node *t) { for (int k = 0; k < rounds; k++) t->v = t->v * 31 + k; }

static void by_a_call(struct node *t)
{
    for (int i = 0; i < 8; i++) churn(t->kid[i]); /* parallel: the links form a tree */
}

static u64 in_place(struct node *t)
{
    u64 sum = 0;
    for (int i = 0; i < 8; i++) { /* parallel: `sum` is a reduction */
        struct node *c = t->kid[i];
        for (int k = 0; k < rounds; k++) c->v = c->v * t->scale + t->v;
        sum += c->v;
    }
    return sum;
}

static void each_twice(struct node *t)
{
    for (int i = 0; i < 8; i++) churn(t->kid[i / 2]); /* serial */
}

static void neighbours(struct node *t)
{
    for (int i = 0; i < 7; i++) { /* serial */
        churn(t->kid[i]);
        t->kid[i]->v += t->kid[i + 1]->v;
    }
}

static void through_the_parent(struct node *t)
{
    for (int i = 0; i < 8; i++) churn(t->kid[i]->up); /* serial */
}

static void replaces_the_next(struct node *t)
{
    for (int i = 0; i < 7; i++) { /* serial */
        churn(t->kid[i]);
        t->kid[i + 1] = make(0, t);
    }
}

static struct bag *fill(int d)
{
    struct bag *b = calloc(1, sizeof *b);
    for (int i = 0; d && i < 8; i++) b->item[i] = fill(d - 1);
    return b;
}

static void while_shared(struct bag *b)
{
    for (int i = 0; i < 8; i++) /* serial */
        for (int k = 0; k < rounds; k++) b->item[i]->v = b->item[i]->v * 31 + i;
}

/* The bags are a tree before and after the swap, but not in the middle of it. */
static void swap_ends(struct bag *b)
{
    struct bag *first = b->item[0];
    b->item[0] = b->item[7];
    while_shared(b);
    b->item[7] = first;
}

static void when_whole(struct bag *b)
{
    for (int i = 0; i < 8; i++) /* parallel */
        for (int k = 0; k < rounds; k++) b->item[i]->v = b->item[i]->v * 31 + i;
}

int main(int argc, char **argv)
{
    struct node *t = make(1, 0);
    struct bag *b = fill(1);
    rounds = argc > 1 ? atoi(argv[1]) : 0;
    by_a_call(t), each_twice(t), neighbours(t), through_the_parent(t), replaces_the_next(t);
    swap_ends(b), when_whole(b);
    printf("%lu\n", in_place(t));
    printf("%lu %lu %lu\n", t->v, b->item[0]->v, b->item[7]->v);
    return 0;
}
