/* Storage that belongs to one call, though it is declared for many.
 * small: 1
 */
#include <alloca.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef unsigned long u64;

static u64 mix(u64 x) { return (x ^ x >> 29) * 0x9e3779b97f4a7c15u + 1; }

static void gives_result(int d, u64 k, u64 *result) /* parallel */
{
    u64 part;
    *result = k;
    for (int i = 0; d && i < 3; i++) {
        gives_result(d - 1, mix(k + i), &part);
        *result = *result * 3 + part;
    }
}

static void may_give_nothing(int d, u64 k, u64 *result) /* serial: `part` */
{
    u64 part = 0, sum = k;
    for (int i = 0; d && i < 3; i++) {
        may_give_nothing(d - 1, mix(k + i), &part);
        sum = sum * 3 + part;
    }
    if (k % 3)
        *result = sum;
}

static void may_not_be_called(int d, u64 k, u64 *result) /* serial: `part` */
{
    u64 part = 0, sum = k;
    for (int i = 0; d && i < 3; i++) {
        if (k >> i & 3)
            may_not_be_called(d - 1, mix(k + i), &part);
        sum = sum * 3 + part;
    }
    *result = sum;
}

static void takes_too(int d, u64 k, u64 *result) /* serial: `part` */
{
    u64 part = 0, sum = k;
    for (int i = 0; d && i < 3; i++) {
        takes_too(d - 1, mix(k + i), &part);
        sum = sum * 3 + part;
    }
    *result = *result * 5 + sum;
}

static u64 on_stack(int d, u64 k, int *board) /* parallel */
{
    u64 sum = 0;
    if (d == 5)
        return board[k % 5];
    for (int i = 0; i < 3; i++) {
        board[d] = i;
        sum = sum * 3 + on_stack(d + 1, mix(k + i), board);
    }
    return sum;
}

static void halves(u64 *x, int n, u64 *scratch) /* parallel */
{
    if (n < 4)
        return;
    for (int i = 0; i < n; i++)
        scratch[i] = mix(x[i]);
    for (int i = 0; i < n / 2; i++)
        x[i] = scratch[2 * i] - scratch[2 * i + 1];
    for (int i = 0; i < n >> 2; i++)
        x[i] += scratch[4 * i + 3] + scratch[(i + 5) % n];
    halves(x, n / 2, scratch);
    halves(x + n / 2, n - n / 2, scratch);
}

/* For an odd `n` it reads what an earlier call has left. */
static void rounds_up(u64 *x, int n, u64 *scratch) /* serial: `scratch` */
{
    if (n < 4)
        return;
    for (int i = 0; i < n; i++)
        scratch[i] = mix(x[i]);
    for (int i = 0; i < (n + 1) / 2; i++)
        x[i] = scratch[2 * i] - scratch[2 * i + 1];
    rounds_up(x, n / 2, scratch);
    rounds_up(x + n / 2, n - n / 2, scratch);
}

struct node { int height; unsigned char state[12]; };

static void derive(const unsigned char *from, unsigned char *to, int count, int salt)
{
    for (int i = 0; i < count; i++)
        to[i] = mix(from[i] + salt) >> 9;
}

static u64 fills_children(struct node *parent, int count) /* parallel */
{
    struct node child[count + 1];
    u64 sum = 1;
    for (int i = 0; i < count; i++) {
        child[i].height = parent->height + 1;
        derive(parent->state, child[i].state, 12, i);
        sum += fills_children(&child[i], child[i].height < 5 ? 2 + child[i].state[0] % 2 : 0);
    }
    return sum;
}

static u64 reads_sibling(struct node *parent, int count) /* serial: `child` */
{
    struct node child[count + 1];
    u64 sum = parent[1].height;
    for (int i = 0; i < count; i++) {
        child[i + 1].height = i;
        child[i].height = parent->height + 1;
        derive(parent->state, child[i].state, 12, i);
        sum += reads_sibling(&child[i], child[i].height < 5 ? 3 : 0);
    }
    return sum;
}

struct position { u64 hash; int moves[3]; };

static int play(struct position *p, int move)
{
    p->hash = mix(p->hash + move);
    return ++p->moves[move];
}

static u64 plays_in_argument(int d, struct position *p, int gain) /* parallel */
{
    struct position child;
    u64 sum = p->hash++ + gain;
    for (int i = 0; d && i < 3; i++) {
        child = *p;
        sum = sum * 3 + plays_in_argument(d - 1, &child, play(&child, i));
        sum += child.hash;
    }
    return sum;
}

static u64 keeps_child(int d, struct position *p, int gain) /* serial: `child` */
{
    struct position child = *p;
    u64 sum = p->hash++ + gain;
    for (int i = 0; d && i < 3; i++) {
        if (i != 1)
            child = *p;
        sum = sum * 3 + keeps_child(d - 1, &child, play(&child, i));
    }
    return sum;
}

static u64 allocates_child(int d, int *board) /* parallel */
{
    int *child;
    u64 sum = board[d]++;
    for (int i = 0; d && i < 3; i++) {
        child = malloc(6 * sizeof *child);
        memcpy(child, board, 6 * sizeof *child);
        child[d - 1] += i;
        sum = sum * 3 + allocates_child(d - 1, child);
        free(child);
    }
    return sum;
}

static u64 reuses_child(int d, int *board) /* serial: later iteration */
{
    int *child = NULL;
    u64 sum = board[d]++;
    for (int i = 0; d && i < 3; i++) {
        if (!child)
            child = calloc(6, sizeof *child);
        sum = sum * 3 + reuses_child(d - 1, child);
    }
    free(child);
    return sum;
}

static u64 has_static_scratch(int d, u64 k) /* parallel */
{
    static u64 room[8];
    for (int i = 0; i < 8; i++)
        room[i] = mix(k + i);
    k = room[1] + room[k & 7];
    return d ? has_static_scratch(d - 1, k) + has_static_scratch(d - 1, k + 1) : k;
}

static u64 has_static_memory(int d, u64 k) /* serial: `room` */
{
    static u64 room[8];
    for (int i = 0; i < 7; i++)
        room[i] = mix(k + i);
    k = room[7] += room[k & 7];
    if (!d)
        return k;
    u64 left = has_static_memory(d - 1, k);
    return left + has_static_memory(d - 1, k + 1);
}

static u64 shared[8];

static u64 stirred(int d, u64 k)
{
    for (int i = 0; i < 8; i++)
        shared[i] = mix(k + i);
    k = shared[1] + shared[k & 7];
    return d ? stirred(d - 1, k) : k;
}

static u64 lends_scratch(int d, u64 k) /* parallel */
{
    k = stirred(2, k);
    return d ? lends_scratch(d - 1, k) + lends_scratch(d - 1, k + 1) : k;
}

static u64 comes_second(int d, u64 k) /* parallel */
{
    for (int i = 0; i < 8; i++)
        shared[i] = k * i;
    k = mix(shared[k & 7] + 1);
    return d ? comes_second(d - 1, k) + comes_second(d - 1, k + 1) : k;
}

static u64 left_over[8];

static u64 is_read_later(int d, u64 k) /* serial: `left_over` */
{
    for (int i = 0; i < 8; i++)
        left_over[i] = mix(k + i);
    k = left_over[k & 7];
    if (!d)
        return k;
    u64 left = is_read_later(d - 1, k);
    return left + is_read_later(d - 1, k + 1);
}

static u64 overwrites_half(u64 k)
{
    for (int i = 0; i < 4; i++)
        left_over[i] = k;
    return left_over[1] + left_over[6];
}

static int taken[6], order[6], other_order[6];

static void make(int ply, int move) { order[ply] = move, taken[move]++; }
static void undo(int ply) { taken[order[ply]]--; }

static u64 starts_below_root(int ply) /* parallel */
{
    u64 sum = order[ply - 1];
    for (int i = 0; ply < 6 && i < 6; i++)
        if (!taken[i]) {
            order[ply] = i;
            taken[i]++;
            sum = sum * 3 + starts_below_root(ply + 1);
            taken[i]--;
        }
    return sum;
}

static u64 leaves_second_move(int ply) /* serial: `other_order` */
{
    u64 sum = other_order[ply - 1];
    for (int i = 0; ply < 6 && i < 3; i++) {
        other_order[ply] = i + sum;
        sum = sum * 3 + leaves_second_move(ply + 1);
    }
    return sum;
}

int main(int argc, char **argv)
{
    u64 seed = atoi(argv[1]), results[4] = { 0 }, signal[99] = { seed }, first[99], second[99] = { 0 };
    struct node roots[2] = { { 0 } };

    gives_result(5, seed, &results[0]);
    may_give_nothing(5, seed, &results[1]);
    may_not_be_called(5, seed, &results[2]);
    takes_too(5, seed, &results[3]);
    printf("%lu %lu %lu %lu\n", results[0], results[1], results[2], results[3]);
    printf("%lu\n", on_stack(0, seed, alloca((argc + 4) * sizeof(int))));
    halves(signal, 98 + argc % 2, first);
    rounds_up(signal, 98, second);
    for (int i = 0; i < 99; i++)
        seed = seed * 3 + signal[i];
    printf("%lu %lu %lu\n", seed, fills_children(roots, 3), reads_sibling(roots, 3));

    struct position start = { seed, { 0 } };
    int board[6] = { 0 };
    printf("%lu\n", plays_in_argument(5, &start, 0));
    printf("%lu\n", keeps_child(5, &start, 0));
    printf("%lu\n", allocates_child(5, board));
    printf("%lu\n", reuses_child(5, board));
    printf("%lu\n", has_static_scratch(7, seed));
    printf("%lu\n", has_static_memory(7, seed));
    printf("%lu\n", lends_scratch(7, seed));
    printf("%lu\n", comes_second(7, seed));
    printf("%lu\n", is_read_later(7, seed));
    printf("%lu\n", overwrites_half(seed));
    for (int i = 0; i < 3; i++) {
        make(0, i);
        printf("%lu\n", starts_below_root(1));
        undo(0);
    }
    printf("%lu\n", leaves_second_move(1));
    printf("%d %d\n", other_order[0], other_order[2]);
    return 0;
}
