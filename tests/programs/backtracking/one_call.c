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

int main(int argc, char **argv)
{
    u64 seed = atoi(argv[1]), results[4] = { 0 };

    gives_result(5, seed, &results[0]);
    may_give_nothing(5, seed, &results[1]);
    may_not_be_called(5, seed, &results[2]);
    takes_too(5, seed, &results[3]);
    printf("%lu %lu %lu %lu\n", results[0], results[1], results[2], results[3]);
    printf("%lu\n", on_stack(0, seed, alloca((argc + 3) * sizeof(int))));
    return 0;
}
