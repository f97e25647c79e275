/* Recursions with one call, and a long statement or call beside it.
 * small: 1
 * small: 40
 */
#include <stdio.h>
#include <stdlib.h>

typedef unsigned long u64;
struct cell { u64 v; struct cell *next; };
static u64 total, rows[41][8];
static int rounds;

static u64 stirred(u64 x) { for (int k = 0; k < rounds; k++) x = x * 31 + (x >> 7); return x; }
static void stir(struct cell *c) { c->v = stirred(c->v); }

static void call_before(struct cell *c) /* parallel */
{
    if (!c) return;
    stir(c);
    call_before(c->next);
}

static void loop_before(struct cell *c) /* parallel */
{
    u64 x = c->v;
    for (int k = 0; k < rounds; k++) x = x * 5 + k;
    c->v = x;
    total += x;
    struct cell *next = c->next;
    if (next) loop_before(next);
}

static void loop_after(int row) /* parallel */
{
    if (row > 0) loop_after(row - 1);
    for (int k = 0; k < rounds; k++) rows[row][k & 7] += k * row;
}

static u64 in_one_expression(const struct cell *c) /* parallel */
{
    return c ? stirred(c->v) * 3 + in_one_expression(c->next) * 5 : 1;
}

static void passes_its_result(struct cell *c, u64 x) /* serial: one recursive call */
{
    if (!c) return;
    c->v = x = stirred(c->v + x);
    passes_its_result(c->next, x);
}

static void writes_the_next(struct cell *c) /* serial: one recursive call */
{
    if (!c->next) return;
    c->next->v += stirred(c->v);
    writes_the_next(c->next);
}

static void reads_the_last(int row) /* serial: one recursive call */
{
    if (row > 0) reads_the_last(row - 1);
    for (int k = 0; k < rounds; k++) rows[row + 1][k & 7] += rows[row][k & 7];
}

static u64 may_fail_first(const struct cell *c, int left) /* serial: one recursive call */
{
    u64 x = stirred(c->v);
    if (left == 0) return x;
    for (int k = 0; k < rounds; k++) if (!c->next || x + k == 0) abort();
    return x + may_fail_first(c->next, left - 1);
}

static void is_short(struct cell *c) /* serial: one recursive call */
{
    if (!c) return;
    for (int k = 0; k < 8; k++) c->v = c->v * 3 + k;
    is_short(c->next);
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? atoi(argv[1]) : 1;
    struct cell *head = 0;
    rounds = 5 * n;
    for (int i = 0; i < n; i++) {
        struct cell *c = malloc(sizeof *c);
        c->v = i + 1;
        c->next = head;
        head = c;
    }
    call_before(head), loop_before(head), loop_after(n - 1);
    passes_its_result(head, 1), writes_the_next(head), reads_the_last(n - 1), is_short(head);
    printf("%lu %lu %lu %lu\n", in_one_expression(head), may_fail_first(head, n - 1), total, rows[n][3]);
    return 0;
}
