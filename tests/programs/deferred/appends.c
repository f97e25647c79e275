/* Recursions that append to an array, a vector or a list, and the nearest ones that must stay serial.
 * small: 1
 * small: 2 overflow
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef unsigned long u64;

static u64 mix(u64 x)
{
    for (int i = 0; i < 9; i++)
        x = (x ^ x >> 29) * 0x9e3779b97f4a7c15u + 1;
    return x;
}

static u64 out[4000];
static int n;

static void show(const char *name)
{
    u64 sum = 0;
    for (int i = 0; i < n; i++)
        sum = sum * 31 + out[i];
    printf("%s %d %lu\n", name, n, sum);
    n = 0;
}

#define ADD(x) out[n++] = (x)

static u64 in_each_place(int d, u64 k) /* parallel */
{
    u64 odd;
    if (k & 1)
        odd = mix(k);
    ADD(k & 1 ? odd : 0);
    if (!d)
        return k;
    u64 left = in_each_place(d - 1, mix(k));
    ADD(d);
    u64 right = in_each_place(d - 1, mix(k + 1));
    ADD(left - right);
    return left + right;
}

struct vector { u64 *at; int length, room; };

static void push(struct vector *v, u64 x)
{
    if (v->length == v->room) {
        v->room = 2 * v->room + 1;
        v->at = realloc(v->at, v->room * sizeof *v->at);
    }
    v->at[v->length++] = x;
}

static void pushes(int d, u64 k, struct vector *v) /* parallel */
{
    if (k % 3)
        push(v, k);
    for (int i = 0; d && i < 3; i++)
        pushes(d - 1, mix(k + i), v);
}

static void shares_helper(int d, u64 k, struct vector *v) /* parallel */
{
    if (!d) {
        push(v, k);
        return;
    }
    shares_helper(d - 1, mix(k), v);
    shares_helper(d - 1, mix(k + 1), v);
}

static struct cell { u64 value; struct cell *next; } *head, **tail = &head;

static void links(int d, u64 k) /* parallel */
{
    if (k % 5 == 0) {
        struct cell *c = malloc(sizeof *c);
        c->value = k;
        c->next = NULL;
        *tail = c;
        tail = &c->next;
    }
    for (int i = 0; d && i < 3; i++)
        links(d - 1, mix(k + i));
}

static int path[5], solutions[243][5], found;

static void copies_path(int d, u64 k) /* parallel */
{
    int i;
    if (d == 5) {
        for (i = 0; i < 5; i++)
            solutions[found][i] = path[i];
        found++;
        return;
    }
    for (i = 0; i < 3; i++) {
        path[d] = i;
        if (mix(k + i) % 9)
            copies_path(d + 1, mix(k + i));
    }
}

static void reads_board(int d, u64 k, int board[6]) /* parallel */
{
    if (d == 5) {
        ADD(board[k % 5]);
        return;
    }
    for (int i = 0; i < 3; i++) {
        board[d] = i;
        reads_board(d + 1, mix(k + i), board);
    }
}

static void overflows(int d, u64 k) /* parallel */
{
    if (!d) {
        if (n == 100) {
            printf("no room for %lu\n", k);
            exit(3);
        }
        ADD(k);
        return;
    }
    overflows(d - 1, mix(k));
    overflows(d - 1, mix(k + 1));
}

static void stops_when_full(int d, u64 k) /* serial: `n` */
{
    if (n > 50 || !d)
        return;
    ADD(k);
    stops_when_full(d - 1, mix(k));
    stops_when_full(d - 1, mix(k + 1));
}

/* The caller's `k` would be gone when the turn came. */
static void reads_callers_local(int d, u64 k, const u64 *above) /* serial: `out` */
{
    if (!d) {
        ADD(*above);
        return;
    }
    reads_callers_local(d - 1, mix(k), &k);
    reads_callers_local(d - 1, mix(k + 1), &k);
}

/* So would a job's copy of the tally. */
struct tally { long nodes; u64 salt; };

static void reads_copy(int d, u64 k, struct tally *t) /* serial: cannot all be kept apart */
{
    t->nodes++;
    if (!d) {
        ADD(k ^ t->salt);
        return;
    }
    reads_copy(d - 1, mix(k), t);
    reads_copy(d - 1, mix(k + 1), t);
}

static void has_own_table(int d, u64 k) /* serial: `out` */
{
    static const int primes[] = { 2, 3, 5 };
    if (!d) {
        ADD(primes[k % 3]);
        return;
    }
    has_own_table(d - 1, mix(k));
    has_own_table(d - 1, mix(k + 1));
}

/* In the last three, the threads would have nothing to do. */
static void computes_in_append(int d, u64 k) /* serial: `out` */
{
    if (!d) {
        ADD(mix(k));
        return;
    }
    computes_in_append(d - 1, k * 3);
    computes_in_append(d - 1, k + 1);
}

static void add_if_new(u64 k)
{
    int i = 0;
    while (i < n && out[i] != k)
        i++;
    if (i == n)
        ADD(k);
}

static void searches_its_list(int d, u64 k) /* serial: `n` */
{
    if (!d) {
        add_if_new(k % 99);
        return;
    }
    searches_its_list(d - 1, mix(k));
    searches_its_list(d - 1, mix(k + 1));
}

static void only_appends(int d, u64 k) /* serial: `out` */
{
    if (!d) {
        ADD(k);
        return;
    }
    for (int i = 0; i < 3; i++)
        only_appends(d - 1, k * 3 + i);
}

int main(int argc, char **argv)
{
    u64 seed = atoi(argv[1]);
    struct vector v = { 0, 0, 0 };
    struct tally t = { 0, 5 };
    int board[6];

    in_each_place(7, seed);
    show("in each place");
    pushes(5, seed, &v);
    shares_helper(7, seed, &v);
    memcpy(out, v.at, v.length * sizeof *out);
    n = v.length;
    show("vector");
    links(5, seed);
    for (struct cell *c = head; c; c = c->next)
        ADD(c->value);
    show("list");
    copies_path(0, seed);
    for (int i = 0; i < found; i++)
        ADD(solutions[i][i % 5]);
    reads_board(0, seed, board);
    show("boards");
    stops_when_full(7, seed);
    reads_callers_local(7, seed, &seed);
    reads_copy(7, seed, &t);
    has_own_table(7, seed);
    computes_in_append(7, seed);
    searches_its_list(7, seed);
    only_appends(5, t.nodes);
    show("near misses");
    overflows(argc > 2 ? 8 : 6, seed);
    show("all fit");
    return 0;
}
