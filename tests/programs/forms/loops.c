/* Calls in loops.
 * small: 0
 * small: 5
 */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

typedef unsigned long u64;
struct cell { int count; struct cell **kids; struct cell *sibling; double mass; };

static u64 mix(u64 x) { return (x ^ x >> 29) * 0x9e3779b97f4a7c15u + 1; }

static struct cell *plant(int depth, u64 seed) /* parallel */
{
    struct cell *c = calloc(1, sizeof *c);
    c->mass = seed % 1000 / 7.0;
    c->count = depth ? 1 + seed % 5 : 0;
    c->kids = calloc(c->count + 1, sizeof *c->kids);
    for (int i = 0; i < c->count; i++)
        c->kids[i] = plant(depth - 1, mix(seed + i));
    return c;
}

static double weigh(const struct cell *c) /* parallel */
{
    double sum = c->mass;
    int i;
    const struct cell *kid;
    for (i = 0; i < c->count; i++) {
        kid = c->kids[i];
        if (kid->mass < 5) continue;
        sum = sum * 0.5 + weigh(kid) * (i + 1) + kid->mass;
    }
    return sum;
}

static int negamax(u64 position, int depth, int *best_move) /* parallel */
{
    int best = INT_MIN, move = -1;
    if (depth == 0) return (int)(position >> 50) % 9;
    for (int m = 0; m < 4; m++) {
        int value;
        value = -negamax(mix(position + m), depth - 1, NULL);
        if (value <= best) continue;
        best = value;
        move = m;
    }
    if (best_move) best += move;
    return best;
}

static int pruned(u64 position, int depth, int beta) /* speculates */
{
    int best = -99;
    if (depth == 0) return (int)(position >> 50) % 9;
    for (int m = 0; m < 4; m++) {
        int value = -pruned(mix(position + m), depth - 1, 5);
        if (value > best) best = value;
        if (best >= beta) break;
    }
    return best;
}

static u64 wide(int depth, u64 seed) /* parallel */
{
    u64 hash = seed;
    int left = depth > 3 ? 100 : 3;
    if (depth < 3) return mix(seed);
    while (left--)
        hash = hash * 31 + wide(depth - 2, seed + left);
    return hash;
}

static int mixed(int depth, u64 seed) /* parallel */
{
    int total = 0;
    for (unsigned bits = seed >> 40 & 31; bits; bits &= bits - 1) {
        if (depth == 0 || bits % 3 == 0)
            total += (int)(bits % 7) - 3;
        else
            total += mixed(depth - 1, mix(seed + bits));
    }
    return total;
}

static u64 fed_back(int depth, u64 seed) /* serial: `hash` */
{
    u64 hash = seed;
    for (int i = 0; i < depth; i++)
        hash += fed_back(depth - 2, hash);
    return hash;
}

static u64 leaves_loop(int depth) /* serial: jump */
{
    u64 total = 1;
    for (int i = 0; i < depth; i++) {
        if (i == 4) return total;
        total += leaves_loop(depth - 1);
    }
    return total;
}

static u64 own_buffers(int depth, const u64 *from) /* parallel */
{
    u64 total = from[0];
    for (int i = 0; i < depth; i++) {
        u64 *next = malloc(sizeof *next);
        *next = mix(*from + i);
        total = total * 3 + own_buffers(depth - 1, next);
        free(next);
    }
    return total;
}

static u64 stops_on_result(int depth) /* speculates */
{
    u64 total = 1;
    for (int i = 0; i < depth && total < 20; i++)
        total += stops_on_result(depth - 1);
    return total;
}

struct board { u64 cells[6]; int moves; };
static void play(struct board *b, int move) { b->cells[move] = mix(b->cells[move] + b->moves++); }

static u64 on_a_copy(struct board *b, int depth) /* parallel */
{
    u64 total = b->cells[depth];
    b->moves += depth;
    for (int move = 0; move < depth; move++) {
        struct board next = *b;
        play(&next, move);
        total = total * 3 + on_a_copy(&next, depth - 1);
        total ^= next.moves + sizeof next;
    }
    return total;
}

static u64 refilled(const u64 *from, int depth) /* parallel */
{
    u64 next[2], total = from[0] ^ from[1];
    for (int i = 0; i < depth; i++) {
        next[0] = mix(from[1] + i);
        next[1] = i;
        total = total * 5 + refilled(next, depth - 1);
    }
    return total;
}

static u64 carried_over(u64 *from, int depth) /* serial: `next` */
{
    u64 next[1] = { 1 }, total = *from = *from * 3 + depth;
    for (int i = 0; i < depth; i++) {
        next[0] += i;
        total += carried_over(next, depth - 1);
    }
    return total;
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? atoi(argv[1]) : 0, move = 0;
    u64 seed = 77;
    printf("%a %d %d\n", weigh(plant(n, 3)), negamax(9, n, &move), pruned(9, n, 4));
    printf("%lu %d %lu\n", wide(n, 1), mixed(n, ~0ul), fed_back(n, 3));
    printf("%lu %lu %lu\n", leaves_loop(n), own_buffers(n, &seed), stops_on_result(n));
    struct board start = { { 1, 2 }, 0 };
    printf("%lu %lu\n", on_a_copy(&start, n), refilled(start.cells + 4, n));
    printf("%lu\n", carried_over(&seed, n));
    return 0;
}
