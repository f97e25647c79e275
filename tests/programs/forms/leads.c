/* Two pointers of which one is a fixed path ahead of the other, and the near misses.
 * small: 2
 * small: 9
 */
#include <stdio.h>
#include <stdlib.h>

struct cell { unsigned v; struct cell *next; };
struct tree { unsigned w; struct tree *l, *r; };

static struct cell *list(int n) { struct cell *c = n ? malloc(sizeof *c) : 0; if (c) c->v = n, c->next = list(n - 1); return c; }
static struct tree *tree(int n) { struct tree *t = n ? malloc(sizeof *t) : 0; if (t) t->w = n, t->l = tree(n - 1), t->r = tree(n - 1); return t; }
static unsigned tree_sum(struct tree *t) { return t ? t->w + 3 * tree_sum(t->l) + 5 * tree_sum(t->r) : 0; }
static unsigned slow(unsigned x, int n) { return n ? slow(x * 5 + 1, n - 1) ^ x : x; }

/* Figure 5.40 of Cohen's thesis. */
static void map(struct cell *p, struct cell *q) /* parallel */
{
    p->v = slow(p->v, 3);
    q->v = slow(q->v, 4);
    if (q->next && q->next->next) map(p->next->next, q->next->next);
}

static void leader_first(struct cell *ahead, struct cell *behind) /* parallel */
{
    if (ahead->next && ahead->next->next) leader_first(ahead->next->next, ahead->next);
    ahead->v = slow(ahead->v + behind->v, 3);
    behind->v = slow(behind->v, 2);
}

static void one_step(struct cell *p, struct cell *q) /* serial: the field `v` */
{
    if (q->next) one_step(p->next, q->next);
    p->v = slow(q->v + p->v, 4);
}

static void lead_of_two(struct cell *p, struct cell *q) /* serial: the field `v` */
{
    if (q->next && q->next->next) lead_of_two(p->next->next, q->next->next);
    p->v += q->v = slow(q->v + p->v, 4);
}

static void runs_away(struct cell *p, struct cell *q) /* serial: the field `v` */
{
    if (q->next && q->next->next) runs_away(p->next, q->next->next);
    p->v += q->v = slow(q->v + p->v, 4);
}

static void with_parent(struct tree *parent, struct tree *t) /* parallel */
{
    if (!t) return;
    t->w = t->w * 3 + parent->w;
    with_parent(t, t->l);
    with_parent(t, t->r);
}

static void writes_parent(struct tree *parent, struct tree *t) /* serial: the field `w` */
{
    if (!t) return;
    parent->w = parent->w * 3 + t->w;
    writes_parent(t, t->l);
    writes_parent(t, t->r);
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? atoi(argv[1]) : 0;
    struct cell *c = list(2 * n + 1);
    struct tree *t = tree(n);
    unsigned sum = 0;
    map(c, c->next);
    leader_first(c->next, c);
    one_step(c, c->next);
    lead_of_two(c, c->next->next);
    runs_away(c, c->next);
    with_parent(t, t->l);
    writes_parent(t, t->r);
    for (; c; c = c->next) sum = sum * 7 + c->v;
    printf("%u %u\n", sum, tree_sum(t));
    return 0;
}
