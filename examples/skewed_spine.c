/* Hashes a range by cutting a hundredth off it each time, which makes the recursion deep and lopsided.
 * needs: the two calls touch no memory; the large part is the one that is spawned, a thousand times in a row
 * expect: faster
 * small: 1
 * small: 300
 * large: 30000000
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static uint64_t stir(uint64_t x)
{
    for (int round = 0; round < 20; round++)
        x = (x ^ x >> 29) * 0xbf58476d1ce4e5b9u + 1;
    return x;
}

static uint64_t hash(long first, long count)
{
    if (count < 2)
        return stir((uint64_t)first);

    long most = count - 1 - count / 100;
    uint64_t large = hash(first, most);
    uint64_t small = hash(first + most, count - most);
    return 3 * large + small;
}

int main(int argc, char **argv)
{
    if (argc != 2)
        return 2;
    printf("%llu\n", (unsigned long long)hash(0, atol(argv[1])));
    return 0;
}
