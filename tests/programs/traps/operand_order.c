/* Operands that the compiler may run in either order, or not at all. Each trap has a twin that is sequenced.
 * small: 1
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct node { struct node *l, *r; unsigned v; };
struct pair { int x, y; };
static unsigned a[4096], b[4096];
static int used[16], shared;

static void put(int j, int i) { a[j] = a[j] * 3 + i; }

static void overridden(int lo, int hi) /* serial: overrides */
{
    int j = 0;
    struct pair p = { .x = (j = lo), .x = 2 };
    if (hi - lo < 2) { put(j, p.x); return; }
    overridden(lo, (lo + hi) / 2);
    overridden((lo + hi) / 2, hi);
}

static void in_member_order(int lo, int hi) /* serial: may write the same */
{
    int j = lo, k = 0;
    struct pair p = { .y = (k = j), .x = (j = 0) };
    if (hi - lo < 2) { if (lo < hi) put(k, p.x); return; }
    in_member_order(lo, lo + (hi - lo) / 2);
    in_member_order(lo + (hi - lo) / 2, hi);
}

static void in_braces(int lo, int hi) /* serial: may write the same */
{
    int j = lo;
    if (hi - lo < 2) { if (lo < hi) put(j, ({ j = 0; hi; })); return; }
    in_braces(lo, lo + (hi - lo) / 2);
    in_braces(lo + (hi - lo) / 2, hi);
}

static void in_sequence(int lo, int hi) /* parallel */
{
    int j = 0, k = ({ j = lo; hi; });
    if (hi - lo < 2) { if (lo < hi) put(j, k); return; }
    in_sequence(lo, lo + (hi - lo) / 2);
    in_sequence(lo + (hi - lo) / 2, hi);
}

static int clear(int *p, int depth) { if (depth) return clear(p, depth - 1); return *p = 0; }

static void loops(int n)
{
    for (int i = 0; i < n; i++) { int j = i; put(j, (memset(&j, 0, sizeof j), i)); }
    for (int i = 0; i < n; i++) { int j = i; put(j, clear(&j, 2) + i); }
    for (int i = 0; i < n; i++) { int j = i, k = j; clear(&j, 2); b[k] += j + i; }
}

static int up(int by) { shared += by; return 0; }
static int down(int zero, int by) { shared -= by; return zero; }

static long interleaved(int depth, int n) /* serial: same location */
{
    long found = depth == n;
    for (int i = 0; i < n; i++) {
        if (used[i]) continue;
        used[i] = 1;
        found += interleaved(depth + 1, n);
        shared = i;
        used[shared] = down(up(depth == 4 && i == 1), depth == 4 && i == 1);
    }
    return found;
}

static struct node *leaf(void) { struct node *t = calloc(1, sizeof *t); if (!t) abort(); return t; }
static void adopt(struct node *t, struct node *l, struct node *r) { t->l = l; t->r = r; }

static struct node *grow(int depth)
{
    if (!depth) return 0;
    struct node *t = leaf(), *x = grow(depth - 1), *y = grow(depth - 1);
    adopt(t, y, ({ y = x; x; }));
    return t;
}

static void stir(struct node *t, unsigned by) /* serial: may write the same */
{
    if (!t) return;
    t->v = t->v * 3 + by;
    stir(t->l, by * 5 + 1);
    stir(t->r, by * 7 + 2);
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? 512 * atoi(argv[1]) % 4096 : 8;
    struct node *t = grow(7);
    unsigned hash = 0;
    overridden(0, n), in_member_order(0, n), in_braces(0, n), in_sequence(0, n), loops(n), stir(t, 1);
    for (int i = 0; i < n; i++) hash = hash * 31 + a[i] + b[i];
    /* What depends on the compiler's choice is computed, so that a race would show, and is not printed. */
    printf("%d\n", (hash | t->v | 1) != 0 && interleaved(0, 6) > 0);
    return 0;
}
