/* Storage that belongs to one call, though it is declared for many.
 * small: 1
 */
#include <alloca.h>
#include <stdio.h>
#include <stdlib.h>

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

int main(int argc, char **argv)
{
    u64 seed = atoi(argv[1]), results[4] = { 0 }, signal[99] = { seed }, first[99], second[99] = { 0 };
    struct node roots[2] = { { 0 } };

    gives_result(5, seed, &results[0]);
    may_give_nothing(5, seed, &results[1]);
    may_not_be_called(5, seed, &results[2]);
    takes_too(5, seed, &results[3]);
    printf("%lu %lu %lu %lu\n", results[0], results[1], results[2], results[3]);
    printf("%lu\n", on_stack(0, seed, alloca((argc + 3) * sizeof(int))));
    halves(signal, 98 + argc % 2, first);
    rounds_up(signal, 98, second);
    for (int i = 0; i < 99; i++)
        seed = seed * 3 + signal[i];
    printf("%lu %lu %lu\n", seed, fills_children(roots, 3), reads_sibling(roots, 3));
    return 0;
}
