/* Recursions with several pairs of pointers, each of which may or may not have parted.
 * small: 1
 * small: 6
 */
#include <stdio.h>
#include <stdlib.h>

struct tree { unsigned v; struct tree *l, *r; };
struct bush { unsigned w; struct bush *l, *r; };

static struct tree *tree(int n) { struct tree *t = n ? malloc(sizeof *t) : 0; if (t) t->v = n, t->l = tree(n - 1), t->r = tree(n - 1); return t; }
static struct bush *bush(int n) { struct bush *b = n ? malloc(sizeof *b) : 0; if (b) b->w = n, b->l = bush(n - 1), b->r = bush(n - 1); return b; }
static unsigned tree_sum(struct tree *t) { return t ? t->v + 3 * tree_sum(t->l) + 5 * tree_sum(t->r) : 0; }
static unsigned bush_sum(struct bush *b) { return b ? b->w + 3 * bush_sum(b->l) + 5 * bush_sum(b->r) : 0; }

/* The trees have parted after one call, and the bushes only after a call with an even depth. */
static void two_pairs(struct tree *p, struct tree *q, struct bush *a, struct bush *b, int depth) /* parallel */
{
    if (!p || !q || !a || !b) return;
    p->v = p->v * 7 + q->v, q->v += depth;
    a->w = a->w * 9 + b->w, b->w += depth;
    if (depth & 1) {
        two_pairs(p->l, q->r, a->l, b->l, depth + 1);
        two_pairs(p->r, q->l, a->r, b->r, depth + 1);
    } else {
        two_pairs(p->l, q->l, a->l, b->r, depth + 1);
        two_pairs(p->r, q->r, a->r, b->l, depth + 1);
    }
}

static void third_pointer(struct tree *guide, struct tree *p, struct tree *q) /* parallel */
{
    if (!guide || !p || !q) return;
    p->v = p->v * 7 + q->v, q->v += 1;
    third_pointer(guide->l, p->l, q->r);
    third_pointer(guide->l, p->r, q->l);
}

static void second_pair_meets(struct tree *p, struct tree *q, struct bush *a, struct bush *b) /* serial: the field `w` */
{
    if (!p || !q || !a || !b) return;
    p->v = p->v * 7 + q->v;
    a->w = a->w * 9 + b->w, b->w += 1;
    second_pair_meets(p->l, q->r, a->l, b->l);
    second_pair_meets(p->r, q->l, a->r, b->l);
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? atoi(argv[1]) : 0;
    struct tree *t = tree(n);
    struct bush *b = bush(n);
    two_pairs(t, t, b, b, 0);
    two_pairs(t, t, b, b, 1);
    two_pairs(t->l, t->r, b, b->l, 0);
    third_pointer(t, t, t);
    second_pair_meets(t, t, b, b);
    printf("%u %u\n", tree_sum(t), bush_sum(b));
    return 0;
}
