/* Pointers and masks that move further than they seem to.
 * small: 6
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static long heap[4096], found;

static void base_moves(long *a, int i, int depth) /* serial:  */
{
    if (depth == 0)
        return;
    a[i] = (a[i] * 3 + i + depth) % 1001;
    base_moves(a, 2 * i, depth - 1);
    base_moves(a + 1, 2 * i, depth - 1);
}

static int marks[2];

static void until_the_bit_is_gone(int k, int mask) /* serial:  */
{
    if (k == 3) {
        found += marks[0];
        return;
    }
    for (int bit = 1; bit; bit <<= 1)
        if (mask & bit) {
            marks[1]++;
            until_the_bit_is_gone(k + 1, mask & ~bit);
            marks[1]--;
        }
    marks[0]++;
}

static unsigned long long wide = ~0ull >> 20;

static void sign_spreads(int k) /* serial:  */
{
    found += wide >> 40;
    for (int i = 29; k < 3 && i < 32; i++)
        if (wide & (1 << i)) {
            wide &= ~(1 << i);
            sign_spreads(k + 1);
            wide |= 1 << i;
        }
}

static void started_twice(char *text, int k) /* serial:  */
{
    if (k == 6) {
        found += text[0] + text[5];
        return;
    }
    for (int i = 0; i < 3; i++) {
        text[k] = 'a' + i;
        started_twice(text, k + 1);
    }
}

static int saved_sums[4], other_sums[4];

static void add_to_both(int n, int amount)
{
    for (int i = 0; i < n; i++) {
        saved_sums[i] += amount;
        other_sums[i] += amount;
    }
}

static void undone_for_more(int k) /* serial:  */
{
    if (k == 3) {
        found += saved_sums[0] + other_sums[0];
        return;
    }
    for (int move = 1; move < 4; move++) {
        {
            int saved[4];
            memcpy(saved, saved_sums, sizeof saved_sums);
            add_to_both(move, 1);
            memcpy(saved_sums, saved, sizeof saved_sums);
        }
        add_to_both(move, -1);
        undone_for_more(k + 1);
    }
}

int main(int argc, char **argv)
{
    char text[32] = "12:.....", *colon = strchr(text, ':');

    base_moves(heap, 1, atoi(argv[argc - 1]));
    until_the_bit_is_gone(0, 15), sign_spreads(0), undone_for_more(0);
    started_twice(text, 1), started_twice(colon, 1);
    printf("%ld %ld %d\n", found, heap[5], marks[0]);
    return 0;
}
