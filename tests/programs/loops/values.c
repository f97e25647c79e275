/* Values that are not what they seem to be at first, each beside a loop where they are.
 * small: 500
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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

static void after_empty_fill(int n)
{
    for (int i = 1; i < n; i++) /* serial */
        if (cells[i] % 5) {
            memset(&out[i], 0, 0);
            out[i] = out[i - 1] + cells[i];
        }
}

static struct { long *first[2], *second[2]; } tables;

static void through_second_table(const long *row, int n)
{
    for (int i = 0; i < n; i++) /* serial */
        tables.first[0][i] = i, tables.second[0][i + 1] = row[i] + 1;
}

static void chosen_step(int n)
{
    long offset = 0;

    for (int i = 0; i < n; i++) { /* parallel */
        out[i] += offset;
        offset += (n > 3 ? 4096 : 512) * 1048576L;
    }
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]);
    unsigned char *bytes = malloc(n);

    for (int i = 0; i < n; i++)
        bytes[i] = i;
    aimed_on_the_way_out(n), sign_extended(bytes, n), two_widths(n);
    tables.first[0] = calloc(n + 1, sizeof(long)), tables.second[0] = calloc(n + 1, sizeof(long));
    after_empty_fill(n), through_second_table(tables.second[0], n), chosen_step(n);
    printf("%ld %ld\n", tables.second[0][n], out[n - 1]);
    printf("%ld %ld %d %d\n", hits[0], out[204], negatives, cells[40]);
    return 0;
}
