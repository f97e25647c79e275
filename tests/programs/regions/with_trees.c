/* Walks that update the nodes of a tree and fill a slice of an array: each object has a prover of its own.
 * small: 1
 * small: 6
 */
#include <stdio.h>
#include <stdlib.h>

struct node { struct node *l, *r; long v; unsigned *slot; };
static unsigned out[64], shared[64];

static struct node *make(int d)
{
    struct node *t = d ? malloc(sizeof *t) : 0;
    if (t) t->v = d, t->slot = shared + d, t->l = make(d - 1), t->r = make(d - 1);
    return t;
}

static void both(struct node *t, int lo, int hi) /* parallel */
{
    if (!t || hi <= lo) return;
    int m = lo + (hi - lo) / 2;
    t->v = t->v * 3 + lo;
    out[m] += hi;
    both(t->l, lo, m);
    both(t->r, m + 1, hi);
}

static void slices_meet(struct node *t, int lo, int hi) /* serial: `out` */
{
    if (!t || hi <= lo) return;
    int m = lo + (hi - lo) / 2;
    t->v = t->v * 3 + lo;
    out[m] = out[m] * 3 + out[hi - 1];
    slices_meet(t->l, lo, m + 1);
    slices_meet(t->r, m, hi);
}

static void node_points_into_slice(struct node *t, unsigned *slot, int lo, int hi) /* serial: the same location */
{
    if (!t || hi <= lo) return;
    int m = lo + (hi - lo) / 2;
    *slot = *slot * 3 + lo;
    shared[m] = shared[m] * 5 + hi;
    node_points_into_slice(t->l, t->slot, lo, m);
    node_points_into_slice(t->r, shared + m, m + 1, hi);
}

int main(int argc, char **argv)
{
    struct node *t = make(argc > 1 ? atoi(argv[1]) : 1);
    unsigned sum = 0;
    both(t, 0, 63), slices_meet(t, 0, 63), node_points_into_slice(t, shared, 0, 63);
    for (int i = 0; i < 64; i++) sum = sum * 31 + out[i] + shared[i];
    printf("%u %ld\n", sum, t->v);
    return 0;
}
