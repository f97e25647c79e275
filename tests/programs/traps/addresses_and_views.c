/* Accumulators that are seen under two types, or whose addresses are looked at, or that are not there.
 * small:
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void raise_signed(int n, int *best) { if (n > 0) { raise_signed(n - 1, best); if (5 > *best) *best = 5; } }
static void raise_unsigned(int n, unsigned *best) { if (n > 0) { raise_unsigned(n - 1, best); if (1u << 31 > *best) *best = 1u << 31; } }
static void raise_both(int *first, unsigned *second) { raise_signed(12, first); raise_unsigned(12, second); }

struct key { long *cell; };

static void by_memcmp(int n, long *count, const struct key *key) /* serial: count */
{
    if (n < 2) {
        struct key own = { count };
        *count += memcmp(&own, key, sizeof own) ? 1 : 2;
        return;
    }
    by_memcmp(n - 1, count, key);
    by_memcmp(n - 2, count, key);
}

static void by_union(int n, long *count, uintptr_t wanted) /* serial: count */
{
    if (n < 2) {
        union { long *pointer; uintptr_t number; } own = { count };
        *count += own.number == wanted ? 1 : 2;
        return;
    }
    by_union(n - 1, count, wanted);
    by_union(n - 2, count, wanted);
}

static long total, *mark = &total;
static int differ(const void *a, const void *b) { return *(long *const *)a != *(long *const *)b; }

static void by_callback(int n) /* serial: total */
{
    if (n < 2) {
        long *own = &total;
        total += bsearch(&own, &mark, 1, sizeof own, differ) ? 2 : 1;
        return;
    }
    by_callback(n - 1);
    by_callback(n - 2);
}

static struct tally { char room[1 << 19]; int limit; long count; } tally = { .limit = 1 };

static void past_the_end(int n, int is_on, struct tally *into) /* serial: into */
{
    if (n < 2) {
        if (is_on && n < into->limit)
            into->count++;
        return;
    }
    past_the_end(n - 1, is_on, into);
    past_the_end(n - 2, is_on, into);
}

static struct view { char room[1 << 24]; int *from, *to; } view;
static int cells[2000];

static void guarded(struct view *v, int is_on, int low, int high)
{
    if (!is_on)
        return;
    if (high - low == 1)
        v->to[low] = v->from[low] + 1;
    if (high - low < 2)
        return;
    guarded(v, is_on, low, low + (high - low) / 2);
    guarded(v, is_on, low + (high - low) / 2, high);
}

static void mix(int n, long *cell) { if (n > 0) { mix(n - 1, cell); *cell = *cell * 3 % 1009 + n; } }
static void by_distance(long *base, long *restrict cell) { mix(200, base + (cell - base)); mix(100, cell); }

int main(void)
{
    static struct view *const end = &view + 1;
    int best = 0;
    long first = 0, second = 0, pair[2] = { 0, 0 };
    struct key key = { &first };

    raise_both(&best, (unsigned *)&best);
    by_memcmp(9, &first, &key);
    by_union(9, &second, (uintptr_t)&second);
    by_callback(9);
    past_the_end(8, 1, &tally);
    past_the_end(8, 0, &tally + 1);
    view.from = cells, view.to = cells + 1000;
    guarded(&view, 1, 0, 1000);
    guarded(end, 0, 0, 1000);
    by_distance(pair, pair + 1);
    printf("%d %ld %ld %ld %ld %d %ld\n", best, first, second, total, tally.count, cells[1500], pair[1]);
}
