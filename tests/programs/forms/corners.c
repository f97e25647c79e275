/* Names that hide types, guards on copied variables, and updates that cannot be regrouped.
 * small: 2
 * small: 7
 */
#include <stdio.h>
#include <stdlib.h>

typedef struct { long v; } node;
struct state { int position, ok; };
static long disturbed;

static long guard_on_copy(int n, const struct state *p, int size) /* parallel */
{
    long s = size;
    for (int j = 0; j < 3 && n > 1; j++) {
        struct state state = { p->position + j, j != 1 };
        if (state.ok && guard_on_copy(n - 1, &state, sizeof(struct state)) % 3 > 0) s++;
        s += j;
    }
    return s + p->position;
}

static node hides_type(int n, const node *node) /* parallel */
{
    __typeof__(*node) sum = { n < 2 ? node->v : hides_type(n - 1, node).v * 3 + hides_type(n - 2, node).v };
    return sum;
}

static long declares_again(int n) /* parallel */
{
    long s = n;
    for (int i = 0; i < 3 && n > 1; i++) {
        long r = declares_again(n - 1) * i;
        int i = r % 5;
        s = s * 3 % 1009 + r + i;
    }
    return s;
}

static long disturb(int n) { disturbed += n > 9; return n; }

static void unordered_load(int n) /* serial: `disturbed` */
{
    if (n < 2) { disturbed = disturbed + disturb(n); return; }
    unordered_load(n - 1);
    unordered_load(n - 2);
}

static long two_widths(int n) /* parallel */
{
    union { unsigned char low; unsigned all; } v = { .all = 0 };
    if (n < 2) return 200 + n;
    v.all += two_widths(n - 1);
    v.low += 100;
    v.all += two_widths(n - 2);
    return v.all % 5000;
}

static long unused_accumulator(int n, int *best, int on) /* parallel */
{
    if (n > 1) return unused_accumulator(n - 1, best, on) + unused_accumulator(n - 2, best, on);
    if (on) {
        if (n > *best) *best = n;
    }
    return 1;
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? atoi(argv[1]) : 0, best = -3;
    struct state start = { 1, 1 };
    node one = { 1 };
    unordered_load(n);
    printf("%ld %ld %ld %ld %ld\n", guard_on_copy(n, &start, 0), hides_type(n, &one).v, declares_again(n), disturbed, two_widths(n));
    long calls = unused_accumulator(n, &best, 1) + unused_accumulator(n, (int *)8, 0);
    printf("%ld %d\n", calls, best);
    return 0;
}
