/* Searches whose guesses meet what the search itself never does, or whose copies a compiler could read otherwise.
 * small: 6
 */
#include <stdio.h>
#include <stdlib.h>

/* The search passes only small multiples of 2^22. For any other number the loop overflows, and would not end. */
static unsigned mix(int n)
{
    unsigned z = 1;

    for (int i = 0;; i++) {
        int at = i * 4194304;
        z = z * 33 + (z >> 7);
        if ((at ^ n) >> 1 == 0)
            return z;
    }
}

static int endless_on_a_guess(int depth, unsigned key, int n, int tag) /* speculates */
{
    int next = 0;

    key += mix(n);
    if (depth == 0)
        return (int)(key % 100) * 4194304 + 2 * tag;
    for (int i = 0; i < 4; i++) {
        next = endless_on_a_guess(depth - 1, key * 31 + i, next, i) - 2 * i;
        if (key % 3001 == 7)
            break;
    }
    return next + 2 * tag;
}

static unsigned cells[64];

static int reads_a_literal(int depth, unsigned key) /* serial: could not be kept safe */
{
    if (depth == 0)
        return (key + (key & 1 ? cells : (unsigned[]){ key * 77, 3, key, 5 })[key % 3]) % 1021 == 7;
    for (int i = 0; i < 4; i++) {
        cells[depth + 8] = cells[depth + 7] + 1;
        if (reads_a_literal(depth - 1, key * 31 + i))
            return 1;
    }
    return 0;
}

static unsigned notes[64];
static unsigned draw(void) { return notes[0] = notes[0] * 5 + 1; }

/* Whichever `draw` a compiler calls first, both places hold the same in the end. */
static int draws_on_both_sides(int depth, unsigned key) /* serial: could not be kept safe */
{
    notes[0] = key;
    if (depth == 0)
        return key % 4009 == 7;
    for (int i = 0; i < 4; i++) {
        notes[1 + draw() * 0] = draw() * 0 + key;
        if (draws_on_both_sides(depth - 1, key * 31 + i))
            return 1;
    }
    return 0;
}

int main(int argc, char **argv)
{
    int depth = atoi(argv[argc - 1]);

    printf("%d\n", endless_on_a_guess(depth + 1, 1, 0, 0));
    printf("%d\n", reads_a_literal(depth, 3));
    printf("%d\n", draws_on_both_sides(depth, 2));
    printf("%u %u\n", cells[10], notes[1]);
    return 0;
}
