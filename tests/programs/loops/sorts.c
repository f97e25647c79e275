/* Loops that sort, each beside one whose comparison looks further or keeps a count.
 * small: 30
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { W = 8 };
struct entry { int key; char name[12]; };
static int grid[32][W], medians[32], comparisons;
static struct entry lists[32][W];

static int by_value(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

static int by_name(const void *a, const void *b)
{
    const struct entry *x = a, *y = b;
    return x->key != y->key ? x->key - y->key : x->name[0] != y->name[0] ? x->name[0] - y->name[0] : strcmp(x->name, y->name);
}

static int by_next_row(const void *a, const void *b) { return by_value(a, b) + 0 * ((const int *)a)[W]; }
static int by_next_name(const void *a, const void *b)
{
    const struct entry *x = a;
    return *(const int *)a - *(const int *)b + 0 * ((const char *)x->name)[W * sizeof *x];
}
static int counting(const void *a, const void *b) { return comparisons = comparisons * 3 % 101 + 1, by_value(a, b); }
static int by_median(const void *a, const void *b) { return *(const int *)a % (medians[3] + 7) - *(const int *)b % (medians[3] + 7); }

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]), window[W];

    for (int i = 0; i < 32 * W; i++) {
        grid[i / W][i % W] = i * 37 % 101;
        snprintf(lists[i / W][i % W].name, 12, "%d", i * 53 % 97);
    }
    for (int i = 0; i < n; i++) { /* parallel: private */
        for (int j = 0; j < W; j++)
            window[j] = grid[i][j] ^ grid[i + 1][j];
        qsort(window, W, sizeof *window, by_value);
        medians[i] = window[W / 2];
    }
    for (int i = 0; i < n; i++) /* parallel */
        qsort(lists[i], W, sizeof(struct entry), by_name);
    for (int i = 0; i < n; i++) { /* serial: `medians` */
        qsort(grid[i], W, sizeof(int), by_median);
        medians[i] = medians[i + 1] + grid[i][0];
    }
    for (int i = 0; i < n; i++) /* serial: `grid` */
        qsort(grid[i], W + 1, sizeof(int), by_value);
    for (int i = 0; i < n * (argc > 9); i++) /* serial: `grid` */
        qsort(grid[i], W, sizeof(int), by_next_row);
    for (int i = 0; i < n * (argc > 9); i++) /* serial: `lists` */
        qsort(lists[i], W, sizeof(struct entry), by_next_name);
    for (int i = 0; i < n; i++) /* serial */
        qsort(grid[i], W, sizeof(int), counting);
    for (int i = 0; i < 32; i++)
        printf("%d %d %s\n", medians[i], grid[i][1], lists[i][2].name);
    return 0;
}
