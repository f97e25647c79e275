/* Structures of which nothing is proved. The second argument spoils them: 1 shares a node, and 2 makes a node look at its cousin.
 * small: 1 0
 * small: 90 0
 * small: 90 1
 * small: 90 2
 */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

typedef unsigned long u64;
enum { MOST = 100 };

static int rounds = 9;

static u64 work(u64 x)
{
    for (int i = 0; i < rounds; i++)
        x = (x ^ x >> 29) * 0x9e3779b97f4a7c15u + 1;
    return x;
}

static struct node { u64 v, w, row[3]; char mark; int kind; struct node *l, *r, *up, *near; } pool[MOST];
static struct { int count, kid[2]; u64 v; } table[MOST];
static u64 visits;

static void in_order(struct node *n) /* parallel */
{
    if (!n)
        return;
    in_order(n->l);
    n->v = work(n->v + 1);
    visits++;
    in_order(n->r);
}

static void from_above(struct node *n, u64 k) /* parallel */
{
    assert(n);
    n->v = work(n->up ? n->up->v + k : k) + n->near->v;
    if (n->l)
        from_above(n->l, n->v);
    if (n->r)
        from_above(n->r, k + 1);
}

/* The store between the calls is read by the first where `near` leads up. */
static void between(struct node *n) /* parallel */
{
    if (n == NULL)
        return;
    between(n->l);
    n->w = work(n->v);
    between(n->r);
    n->v += n->near->w;
}

static struct node *child(const struct node *n, int side) { return side ? n->r : n->l; }

static void smooth(struct node *n)
{
    int i, j;
    for (i = 0; i < rounds; i++)
        for (j = 1; j < 3; j++)
            n->row[j] += work(n->row[j - 1] + n->v);
    if (n->row[2] % 2)
        return;
    n->mark ^= 1;
}

static u64 by_kind(struct node *n) /* parallel */
{
    u64 sum = 0;
    switch (n->kind) {
    case 0:
        smooth(n);
        return n->row[2];
    default:
        for (int side = 0; side < n->kind; side++) {
            struct node *c = child(n, side);
            sum = sum * 3 + by_kind(c);
            sum += c->mark;
        }
    }
    if (n->l && n->l->w > n->w)
        n->w = n->l->w;
    return sum;
}

static void by_index(int at) /* parallel */
{
    u64 *scratch = malloc(sizeof *scratch);
    if (!scratch)
        abort();
    *scratch = work(table[at].v + at);
    table[at].v = *scratch;
    free(scratch);
    for (int i = 0; i < table[at].count; i++) {
        by_index(table[at].kid[i]);
        table[at].v += table[table[at].kid[i]].v;
    }
}

/* Which calls are made depends on what the calls write. */
static void steered(struct node *n) /* serial: may */
{
    if (!n || (n->v = work(n->v)) % 8 == 0)
        return;
    steered(n->l);
    steered(n->r);
}

static void turned(struct node *n) /* serial: may */
{
    if (!n)
        return;
    struct node *first = n->v % 2 ? n->l : n->r;
    n->v = work(n->v);
    turned(first);
    turned(n->r);
}

static void relinked(struct node *n) /* serial: may */
{
    if (!n)
        return;
    n->near->v = work(n->near->v);
    n->near = n->up ? n->up->near : n;
    relinked(n->l);
    relinked(n->r);
}

/* The inspector would follow a pointer that the program may not. */
static void guarded(struct node *n) /* serial: may */
{
    if (!n)
        return;
    guarded(n->l);
    guarded(n->r);
    if (n->w == 12345)
        n->l->l->w = 0;
    n->w = work(n->w) | 2;
}

/* It would take as long as the recursion. */
static void light(struct node *n) /* serial: may */
{
    if (!n)
        return;
    n->v = n->v * 3 + 1;
    light(n->l);
    light(n->r);
}

/* A common header, which hides that `v` is no link. With the first flaw the payload of a leaf lies over a link. */
/* The null is no lack of memory, and what lies beyond it must not be read. */
static void rejecting(int at) /* serial: may */
{
    u64 *scratch = table[at].count > 2 ? NULL : malloc(sizeof *scratch);
    if (!scratch)
        abort();
    *scratch = work(table[at].v + at);
    table[at].v = *scratch;
    free(scratch);
    for (int i = 0; i < table[at].count; i++)
        rejecting(table[at].kid[i]);
}

struct any { int is_pair; u64 v; };
struct leaf { int is_pair; u64 v, *payload; };
struct pair { int is_pair; u64 v; struct any *a, *b; };

static struct any *make(int depth, void *link)
{
    struct pair *p = calloc(1, sizeof *p);
    if (!depth) {
        ((struct leaf *)p)->payload = link ? link : calloc(1, sizeof(u64));
        return (struct any *)p;
    }
    p->is_pair = 1;
    p->a = make(depth - 1, link && depth == 1 ? &p->b : link);
    p->b = make(depth - 1, NULL);
    return (struct any *)p;
}

static void by_tag(struct any *n) /* parallel */
{
    if (!n)
        return;
    if (!n->is_pair) {
        char *payload = (char *)((struct leaf *)n)->payload;
        for (unsigned i = 0; i < sizeof(u64); i++)
            payload[i] = 0;
        n->v = work(1);
        return;
    }
    struct pair *p = (struct pair *)n;
    by_tag(p->a);
    by_tag(p->b);
    p->v = work(p->a->v + (p->b ? p->b->v : 7));
}

static void report(int count)
{
    u64 check = visits;
    for (int i = 0; i < count; i++)
        check = check * 31 + pool[i].v + 3 * pool[i].w + pool[i].row[2] + pool[i].mark + table[i].v;
    printf("%lu\n", check);
}

int main(int argc, char **argv)
{
    int count = atoi(argv[1]), flaw = atoi(argv[argc - 1]);

    for (int i = 0; i < count; i++) {
        struct node *n = &pool[i];
        n->near = n;
        n->up = i ? &pool[(i - 1) / 2] : NULL;
        for (int kid = 2 * i + 1; kid <= 2 * i + 2 && kid < count; kid++) {
            int target = flaw == 1 && kid == 2 ? 1 : kid;
            *(kid % 2 ? &n->l : &n->r) = &pool[target];
            table[i].kid[n->kind++] = target;
        }
        table[i].count = n->kind;
    }
    if (flaw == 2)
        pool[3].near = pool[6].near = &pool[0], pool[20].near = &pool[30];
    in_order(pool), report(count);
    from_above(pool, 1), report(count);
    between(pool), report(count);
    printf("%lu\n", by_kind(pool)), report(count);
    by_index(0), report(count);
    rejecting(0), report(count);
    struct any *top = make(4, flaw == 1 ? pool : NULL);
    by_tag(top);
    printf("%lu\n", top->v);
    steered(pool), turned(pool), relinked(pool), guarded(pool), light(pool), report(count);
    return 0;
}
