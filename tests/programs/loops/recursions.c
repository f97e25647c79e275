/* Loops that call a recursive function, each beside the nearest one whose calls meet.
 * small: 0
 * small: 40
 */
#include <stdio.h>
#include <stdlib.h>

#define N 48
static long grid[N][N], flat[N * N], **table;
static int width;
struct sheet { long *cells; int pitch; };

static void scan(long *row, int n)
{
    if (n < 2)
        return;
    scan(row, n - 1);
    row[n - 1] = (row[n - 1] + 3 * row[n - 2] + n) % 1009;
}

/* Writes one cell more than `scan`. */
static void spill(long *row, int n)
{
    if (n < 1)
        return;
    spill(row, n - 1);
    row[n] = (row[n] + 3 * row[n - 1] + n) % 1009;
}

static void between(long *all, int first, int last)
{
    if (first >= last)
        return;
    all[first + 1] = (all[first + 1] + 5 * all[first] + 1) % 1009;
    between(all, first + 1, last);
}

static void until(long *first, long *end)
{
    if (end - first < 2)
        return;
    first[1] = (first[1] + 7 * first[0] + 1) % 1009;
    until(first + 1, end);
}

static void in_grid(int i, int j)
{
    if (j < 1)
        return;
    in_grid(i, j - 1);
    grid[i][j] = (grid[i][j] + grid[i][j - 1] + i) % 1009;
}

static void in_table(long **rows, int i, int above, int j)
{
    if (j < 1)
        return;
    in_table(rows, i, above, j - 1);
    rows[i][j] = (rows[above][j - 1] + i) % 1009;
}

static void in_sheet(const struct sheet *sheet, int i, int j)
{
    if (j < 1)
        return;
    in_sheet(sheet, i, j - 1);
    sheet->cells[i * width + j] = (sheet->cells[i * width + j - 1] + j) % 1009;
}

static void bytes(unsigned char *start, int n)
{
    if (n < 1)
        return;
    bytes(start, n - 1);
    start[n - 1] = (start[n - 1] * 3 + n) & 63;
}

/* Compares its pointers, which need not lie in one array. */
static void blend(const long *from, long *to, int n, int is_shift)
{
    if (n < 1 || (is_shift && to < from))
        return;
    *to = (*to * 3 + *from) % 1009;
    blend(from + 1, to + 1, n - 1, is_shift);
}

static void bump(long *row, int n)
{
    if (n < 1)
        return;
    bump(row, n - 1);
    row[n - 1] += n;
}

static void show(void)
{
    unsigned long sum = 0;
    for (int i = 0; i < N * N; i++)
        sum = sum * 31 + flat[i] + 3 * grid[i / N][i % N] + 5 * table[i / N][i % N];
    if (printf("%lu\n", sum) < 0)
        exit(1);
}

/* Since these functions use the result of `printf`, their calls are not spawned, and each loop gets a verdict of its own. */
static void apart(int n, long *cells)
{
    for (int i = 0; i < n; i++) /* parallel */
        scan(grid[i], n);
    for (int i = 0; i < n; i++) /* parallel */
        scan(cells + i * n, n);
    for (int i = 0; i < n; i++) /* parallel */
        between(cells, i * n, i * n + n - 1);
    for (int i = 0; i < n; i++) /* parallel */
        until(&cells[8 * i], &cells[8 * i + 8]);
    for (int i = 0; i < n; i++) /* parallel */
        in_grid(i, n - 1);
    for (int i = 0; i < n; i++) /* parallel */
        scan(table[i], n);
    for (int i = 0; i < n; i++) /* parallel */
        in_table(table, i, i, n - 1);
    struct sheet sheet = { cells, n };
    width = n;
    for (int i = 0; i < n; i++) /* parallel */
        in_sheet(&sheet, i, width - 1);
    show();
}

static void meeting(int n, long *cells)
{
    for (int i = 0; i < n; i++) /* serial */
        spill(cells + i * n, n);
    for (int i = 0; i < n; i++) /* serial */
        between(cells, i * n, i * n + n);
    for (int i = 0; i < n; i++) /* serial */
        until(&cells[8 * i], &cells[8 * i + 9]);
    for (int i = 0; i < n; i++) /* serial */
        in_grid(i / 2, N - 1);
    for (int i = 1; i < n; i++) /* serial */
        in_table(table, i, i - 1, N - 1);
    for (int i = 0; i < n; i++) /* serial */
        scan(grid[i], N + 1);
    for (int i = 0; i < n; i++) /* serial */
        bytes((unsigned char *)&cells[i], sizeof(long) + 1);
    for (int i = 0; i < n; i++) { /* serial */
        long terms[2] = { i, i + 1 };
        blend(terms, cells, 2, 0);
    }
    show();
}

/* These pass for parallel, and their run-time tests must fail. */
static void tested(int n, int pitch, int length, long *cells)
{
    for (int i = 0; i < n; i++) /* parallel */
        scan(cells + i * pitch, n);
    for (int i = 0; i < n; i++) /* parallel */
        scan(grid[i], length);
    show();
}

static void read_back(int n)
{
    unsigned long sum = 0;
    for (int i = 0; i < n; i++) {
        scan(grid[i], i + 2), between(flat, 6 * i, 6 * i + 7), in_grid(i + 1, 2);
        spill(grid[i], 3), until(flat + i, flat + 2 * i);
        blend(grid[i], flat, 2, 0);
        bump(grid[i + 1], 3);
        for (int j = 0; j < 8; j++)
            sum = sum * 31 + grid[i + 1][j] + grid[j][i] + flat[6 * j + i] + flat[j];
    }
    printf("%lu\n", sum);
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]);
    table = malloc(N * sizeof *table);
    for (int i = 0; i < N; i++)
        table[i] = calloc(N, sizeof **table);
    apart(n, flat);
    meeting(n, flat);
    tested(n, n - 1, N + 2, flat);
    read_back(n);
    return 0;
}
