/* Loops over arrays whose elements own lists or trees.
 * small: 2
 * small: 40
 */
#include <stdio.h>
#include <stdlib.h>

typedef unsigned long u64;
struct entry { u64 key, v; struct entry *next; };

static struct entry *buckets[64], *doubled[64];

static struct entry *chain(int length)
{
    struct entry *first = NULL;
    while (length--) {
        struct entry *e = calloc(1, sizeof *e);
        e->key = length;
        e->next = first;
        first = e;
    }
    return first;
}

static void stir(struct entry *e, u64 k)
{
    for (; e; e = e->next)
        for (struct entry *later = e; later; later = later->next)
            later->v = later->v * 3 + e->v + e->key + k;
}

static u64 run(struct entry **own, struct entry **tails, int count)
{
    for (int i = 0; i < count; i++) /* parallel: different paths */
        stir(buckets[i], i);
    for (int i = 0; i < count; i++) /* parallel: different paths */
        for (struct entry *e = own[i]; e; e = e->next)
            e->v += i;
    for (int i = 0; i < count; i++) /* serial */
        stir(own[i / 2], i);
    for (int i = 0; i < count; i++) /* serial */
        stir(doubled[i], i);
    for (int i = 0; i < count; i++) /* serial */
        stir(tails[i], i);
    return buckets[1]->v + own[0]->v * 3 + doubled[0]->v * 5 + tails[1]->v * 7;
}

static void stir_listed(struct entry **listed, int count)
{
    for (int i = 0; i < count; i++) /* serial: may */
        stir(listed[i], i);
}

int main(int argc, char **argv)
{
    int count = atoi(argv[argc - 1]);
    struct entry **own = calloc(64, sizeof *own), **tails = calloc(64, sizeof *tails);

    for (int i = 0; i < count; i++) {
        struct entry *e = chain(1);
        int at = (i + 1) % 8;
        e->next = buckets[at];
        buckets[at] = e;
        own[i] = chain(3);
        doubled[i] = i % 2 ? doubled[i - 1] : chain(2);
        tails[i] = i ? tails[i - 1]->next : chain(64);
    }
    struct entry *one = chain(2), *listed[] = { one, one };
    stir_listed(listed, count % 3);
    printf("%lu %lu\n", one->v, run(own, tails, count));
    return 0;
}
