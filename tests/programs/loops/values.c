/* Values that are not what they seem to be at first, each beside a loop where they are.
 * small: 500
 */
#include <stdio.h>
#include <stdlib.h>

static int keys[4] = { 3, 1, 4, 1 }, cells[400000], negatives;
static long hits[1], out[100000];

static void aimed_on_the_way_out(int n)
{
    for (int i = 0; i < n; i++) { /* serial */
        long own[1] = { 0 }, *slot = own;
        for (int j = 0; j < 4; j++)
            if (keys[j] == i % 10) {
                slot = hits;
                break;
            }
        slot[0] = slot[0] * 3 % 1001 + i;
    }
    for (int i = 0; i < n; i++) { /* parallel */
        long own[5] = { 0 }, *slot = own;
        for (int j = 0; j < 4; j++, slot++)
            if (keys[j] == i % 10)
                break;
        *slot = i;
        out[i] = own[2];
    }
}

static void sign_extended(const unsigned char *bytes, int n)
{
    for (int i = 0; i < n; i++) { /* serial */
        int value = (bytes[i] << 24) >> 24;
        if (value < 0)
            negatives = negatives * 3 % 1001 + 1;
        out[i] += value;
    }
}

static void bump(int *p, int width, int row)
{
    ((int (*)[width])p)[row][0] = ((int (*)[width])p)[row][0] * 3 + row;
}

static void two_widths(int n)
{
    for (int i = 0; i < n; i++) /* serial */
        bump(cells, 4, i), bump(cells, 2, i);
    for (int i = 0; i < n; i++) /* parallel */
        bump(cells, 4, i), bump(cells, 4, i);
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]);
    unsigned char *bytes = malloc(n);

    for (int i = 0; i < n; i++)
        bytes[i] = i;
    aimed_on_the_way_out(n), sign_extended(bytes, n), two_widths(n);
    printf("%ld %ld %d %d\n", hits[0], out[204], negatives, cells[40]);
    return 0;
}
