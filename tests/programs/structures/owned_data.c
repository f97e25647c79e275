/* Nodes that own strings, buffers, lists and blocks of children, and the nearest ones that share them.
 * small: 0
 * small: 5
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef unsigned long u64;
static u64 mix(u64 x) { return (x ^ x >> 29) * 0x9e3779b97f4a7c15u + 1; }

struct item { u64 v; struct item *next; };
struct note { u64 v; };
struct page {
    char *title;
    u64 *cells;
    struct item *items;
    struct note *notes[2];
    short *shared, *inside, *first, *second;
    struct page *left, *right;
};

static struct page *make_page(int depth, short *shared)
{
    if (!depth)
        return NULL;
    struct page *p = calloc(1, sizeof *p);
    p->title = malloc(8);
    strcpy(p->title, "page");
    p->cells = calloc(4, sizeof *p->cells);
    for (int i = 0; i < depth; i++) {
        struct item *it = calloc(1, sizeof *it);
        it->next = p->items;
        p->items = it;
    }
    for (int i = 0; i < 2; i++)
        p->notes[i] = calloc(1, sizeof(struct note));
    p->shared = shared;
    p->inside = shared + depth % 2;
    p->first = calloc(1, sizeof(short));
    p->left = make_page(depth - 1, shared);
    p->right = make_page(depth - 1, shared);
    if (p->left)
        p->left->second = p->right->first;
    return p;
}

static void retitle(struct page *p, int k) /* parallel */
{
    if (!p)
        return;
    p->title[k % strlen(p->title)]++;
    retitle(p->left, k + 1);
    retitle(p->right, k + 2);
}

static void fill(u64 *cells, u64 k) { for (int i = 0; i < 4; i++) cells[i] = mix(cells[i] + k); }

static void refill(struct page *p, u64 k) /* parallel */
{
    if (!p)
        return;
    refill(p->left, mix(k));
    fill(p->cells, k);
    for (struct item *it = p->items; it; it = it->next)
        it->v = mix(it->v + k);
    p->notes[k % 2]->v = k;
    refill(p->right, mix(k + 1));
}

static void one_buffer(struct page *p) /* serial: `shared` is not known to own */
{
    if (!p)
        return;
    p->shared[0] = p->shared[0] * 3 + 1;
    one_buffer(p->left);
    one_buffer(p->right);
}

static void interior(struct page *p) /* serial: `inside` is not known to own */
{
    if (!p)
        return;
    *p->inside = *p->inside * 3 + 1;
    interior(p->left);
    interior(p->right);
}

static void two_owners(struct page *p) /* serial: is not known to own */
{
    if (!p)
        return;
    *p->first = *p->first * 3 + 1;
    if (p->second)
        *p->second = *p->second * 5 + 2;
    two_owners(p->left);
    two_owners(p->right);
}

static u64 digest(const struct page *p)
{
    return p ? mix(digest(p->left)) + 3 * digest(p->right) + p->title[1] + p->cells[3] + p->items->v + p->notes[0]->v + *p->first : 1;
}

/* The lists of two nodes have one tail. */
struct entry { u64 v; struct entry *next; };
struct scope { struct entry *entries; struct scope *inner[2]; };

static struct scope *open_scope(int depth, struct entry *outer)
{
    struct scope *s = calloc(1, sizeof *s);
    s->entries = calloc(1, sizeof *s->entries);
    s->entries->next = outer;
    for (int i = 0; depth && i < 2; i++)
        s->inner[i] = open_scope(depth - 1, s->entries);
    return s;
}

static void shadow(struct scope *s, u64 k) /* serial: `next` is not known to link */
{
    if (!s)
        return;
    for (struct entry *e = s->entries; e; e = e->next)
        e->v = mix(e->v + k);
    shadow(s->inner[0], k + 1);
    shadow(s->inner[1], k + 2);
}

/* One block has two owners, which know it by different types. */
struct twice { long *words; unsigned char *bytes; struct twice *l, *r; };

static struct twice *make_twice(int depth, void *bytes)
{
    if (!depth)
        return NULL;
    struct twice *t = calloc(1, sizeof *t);
    t->bytes = bytes;
    t->words = calloc(1, sizeof(long));
    t->l = make_twice(depth - 1, NULL);
    t->r = make_twice(depth - 1, t->l ? t->l->words : NULL);
    return t;
}

static void both_views(struct twice *t) /* serial: may */
{
    if (!t)
        return;
    *t->words = *t->words * 3 + 1;
    if (t->bytes)
        *t->bytes ^= 6;
    both_views(t->l);
    both_views(t->r);
}

/* Nodes are inserted by address, and their strings are replaced. */
struct word { char *text; struct word *next[2]; };

static void insert(struct word **at, u64 key)
{
    for (; *at; key /= 2)
        at = &(*at)->next[key % 2];
    struct word *w = calloc(1, sizeof *w);
    w->text = calloc(1, 1);
    *at = w;
}

static void lengthen(struct word *w) /* parallel */
{
    if (!w)
        return;
    char *longer = malloc(strlen(w->text) + 2);
    strcat(strcpy(longer, w->text), "x");
    free(w->text);
    w->text = longer;
    lengthen(w->next[0]);
    lengthen(w->next[1]);
}

/* Cousins share a block that one points to as an array, and a struct that one has in a table. */
struct point { u64 v; };
struct kin { float *flat, (*rows)[2]; struct point *(*table)[1], *point; struct kin *l, *r; };

static struct kin *make_kin(int depth)
{
    struct kin *k = calloc(1, sizeof *k);
    if (!depth)
        return k;
    struct kin *l = k->l = make_kin(depth - 1), *r = k->r = make_kin(depth - 1);
    void *block = calloc(2, sizeof(float));
    struct point *point = calloc(1, sizeof *point), *(*table)[1] = calloc(1, sizeof *table);
    l->flat = block, r->rows = block;
    (*table)[0] = point, l->table = table, r->point = point;
    return k;
}

static void by_rows(struct kin *k) /* serial: may */
{
    if (!k)
        return;
    by_rows(k->l);
    by_rows(k->r);
    if (k->flat)
        k->flat[0] += 1;
    if (k->rows)
        k->rows[0][0] *= 3;
}

static void by_table(struct kin *k) /* serial: may */
{
    if (!k)
        return;
    by_table(k->l);
    by_table(k->r);
    if (k->table)
        (*k->table)[0]->v += 1;
    if (k->point)
        k->point->v *= 3;
}

/* The library stores the second pointer to a string. */
struct token { char *rest; struct token *l, *r; };

static struct token *make_token(int depth)
{
    struct token *t = calloc(1, sizeof *t);
    if (depth) {
        struct token *l = t->l = make_token(depth - 1), *r = t->r = make_token(depth - 1);
        char *text = l->rest = calloc(1, 1);
        strtol(text, &r->rest, 10);
    }
    return t;
}

static void advance(struct token *t) /* serial: is not known to */
{
    if (!t)
        return;
    advance(t->l);
    advance(t->r);
    if (t->rest)
        *t->rest += 1;
}

struct folder { u64 v; int count; struct folder *kids; };

static void populate(struct folder *f, int depth)
{
    f->count = depth ? 3 : 0;
    f->kids = calloc(4, sizeof *f->kids);
    for (int i = 0; i < f->count; i++)
        populate(f->kids + i, depth - 1);
}

static void total(struct folder *f, u64 k) /* parallel */
{
    for (int i = 0; i < f->count; i++)
        total(&f->kids[i], k + i);
    f->v = mix(k + f->kids[0].v + f->kids[2].v);
}

static void with_neighbour(struct folder *f, u64 k) /* serial: may */
{
    for (int i = 0; i < f->count; i++)
        with_neighbour(&f->kids[i], k + i);
    f[1].v = mix(f->v + k);
}

int main(int argc, char **argv)
{
    int depth = atoi(argv[argc - 1]);
    short *shared = calloc(2, sizeof *shared);
    struct page *p = make_page(depth, shared);
    retitle(p, 0);
    refill(p, 1);
    one_buffer(p);
    interior(p);
    two_owners(p);
    struct scope *s = open_scope(depth, NULL);
    shadow(s, 1);
    struct twice *t = make_twice(depth + 2, NULL);
    both_views(t);
    struct word *words = NULL;
    for (int i = 0; i <= 4 * depth; i++)
        insert(&words, mix(i));
    lengthen(words);
    puts(words->text);
    struct kin *k = make_kin(depth + 1);
    by_rows(k);
    by_table(k);
    printf("%g %lu\n", k->l->flat[0], k->r->point->v);
    struct token *token = make_token(depth + 1);
    advance(token);
    printf("%d\n", *token->l->rest);
    struct folder *f = calloc(2, sizeof *f);
    populate(f, depth);
    total(f, 1);
    with_neighbour(f, 2);
    printf("%lu %d %d %lu %ld %lu\n", digest(p), shared[0], shared[1], s->entries->v, *t->l->words, f->v + f->kids[3].v);
    return 0;
}
