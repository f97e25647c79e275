/* Loops that are parallel, each written in its own way.
 * small: 0
 * small: 1
 * small: 23
 */
#include <assert.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FOR(i, n) for (int i = 0; i < (n); i++)
#define MAX 32
typedef struct { double re, im; } pair;
typedef struct { int rows, columns; long *cells; } matrix;

static long a[MAX * MAX], b[MAX * MAX], grid[MAX][MAX], work[MAX], *spare, hits, counts[8];
static pair pairs[MAX];
int old_i, old_j;

static void show(void)
{
    unsigned long sum = hits;
    for (int i = 0; i < MAX * MAX; i++)
        sum = sum * 31 + a[i] + 3 * b[i] + 5 * grid[i / MAX][i % MAX];
    printf("%lu\n", sum);
}

static void by_pointers(long *from, long *end, long *to)
{
    for (; from != end; from++) /* parallel: `to` is an induction variable */
        *to++ = *from + 1;
}

static void downward(size_t n)
{
    for (size_t i = n; i-- > 0;) /* parallel */
        for (size_t j = n; j > 0; j--)
            a[i * n + j - 1] += i ^ j;
}

static void narrow(unsigned n, unsigned pitch)
{
    for (unsigned i = 0; i < n; i += 2) /* parallel */
        for (unsigned j = 0; j < n; j++)
            b[i * pitch + j] += i + 1;
}

static void with_while(int n)
{
    int i = 0, k = 0;
    while (i < n) { /* parallel: `k` is an induction variable */
        for (int j = 0; j < n; j++)
            a[k++] += j;
        i++;
    }
    printf("%d %d\n", i, k);
}

static void fill_work(int seed, int n)
{
    FOR (j, n) /* parallel */
        work[j] = seed * j;
}

static long sum_work(int n)
{
    long sum = 0;
    FOR (j, n) /* parallel: `sum` is a reduction */
        sum += work[j];
    return sum;
}

static void through_helpers(int n)
{
    FOR (i, n) { /* parallel: `work` is private */
        fill_work(i, n);
        a[i] = sum_work(n);
    }
    printf("%ld\n", work[0] + work[3]);
}

static long with_static(int seed)
{
    static long squares[4];
    FOR (j, 4)
        squares[j] = (seed + j) * (seed + j);
    return squares[seed & 3];
}

static void note(long x)
{
    if (x % 3 == 0)
        hits += x - 7;
}

static void reductions(int n)
{
    long least = 99, most = -99;
    int mask = 0;
    FOR (i, n) { /* parallel: `counts` is a reduction */
        b[i] = with_static(i);
        note(a[i]);
        counts[a[i] & 7]++;
        mask |= 1 << i % 9;
        if (a[i] < least)
            least = a[i];
        most = a[i] > most ? a[i] : most;
    }
    printf("%ld %ld %d %ld\n", least, most, mask, counts[0] + 3 * counts[5]);
}

static void on_the_heap(int n)
{
    long *row = malloc((n + 1) * sizeof *row);
    assert(row);
    FOR (i, n) { /* parallel: `row` is private */
        memset(row, 0, n * sizeof *row);
        memcpy(spare + 1, grid[i], n * sizeof *spare);
        row[i] = spare[n];
        FOR (j, n)
            grid[i][j] += row[n - 1 - j] + 1;
    }
    free(row);
}

static void sliding(int n)
{
    long window[MAX + 2][2];
    memset(window, 0, sizeof window);
    FOR (i, n) { /* parallel: its last value is copied out */
        window[i][0] = window[i + 1][0] = i;
        a[i] = window[i][0] + window[i + 1][0] + window[i][1] + sizeof window;
    }
    FOR (i, n + 1) /* serial: too short */
        printf("%ld ", window[i][0]);
}

static void variable_lengths(int n, int m)
{
    enum { BIAS = 3 };
    typedef int64_t wide;
    long table[n + 1][m], line[m];
    pair p;
    FOR (i, n) { /* parallel: `line` is private */
        FOR (j, m)
            line[j] = (wide)i * j + BIAS;
        FOR (j, m)
            table[i][j] = line[m - 1 - j];
        p.re = i;
        p.im = -i;
        pairs[i] = p;
    }
    FOR (i, n) /* parallel */
        b[i] = table[i][i % m] + (long)pairs[i].im;
}

static void in_a_struct(matrix *m, const matrix *other)
{
    for (int i = 0; i < m->rows; i++) { /* parallel */
        if (i % 4 == 1)
            continue;
        for (int j = 0; j < m->columns; j++)
            m->cells[i * m->columns + j] += other->cells[j * other->columns + i];
    }
}

static long cell(matrix m, int i, int j) { return m.cells[i * m.columns + j]; }
static void set(matrix m, int i, int j, long x) { m.cells[i * m.columns + j] = x; }

static void by_value(matrix to, matrix from)
{
    FOR (i, to.rows) /* parallel */
        FOR (j, to.columns)
            set(to, i, j, cell(from, j, i) + 2);
}

static void old_style(int n)
{
    for (old_i = 0; old_i < n; ++old_i) /* parallel: `old_j` is private */
        for (old_j = old_i; old_j < n; ++old_j)
            switch (grid[old_i][old_j] & 3) {
            case 0: grid[old_i][old_j] += 5; break;
            case 1: continue;
            default: grid[old_i][old_j] = old_j;
            }
    printf("%d %d\n", old_i, old_j);
}

static void searching(int n)
{
    long last = -1;
    for (int i = 0; i < n; i++) { /* parallel: `last` is private */
        int j;
        for (j = 0; j < n; j++)
            if (grid[i][j] % 5 == 0)
                goto found;
        j = -1;
    found:
        if (j > 2)
            last = j;
        else
            last = -j;
        a[i] = last;
    }
    printf("%ld\n", last);
}

static void tiles(int n)
{
    int i, j;
    long above;
    for (i = n - 2; i >= 0; i--) /* parallel: wavefront */
        for (j = i + 1; j < n; j++) {
            above = grid[i + 1][j];
            grid[i][j] = (above + grid[i][j - 1] + 1) % 1009;
        }
}

static void eliminate(int n, int k)
{
    FOR (i, n) /* parallel: runs alone */
        FOR (j, n)
            grid[i][j] = (grid[i][j] + grid[k][j] + 1) % 1009;
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]);
    matrix first = { n, n, a }, second = { n, n, b };
    spare = calloc(MAX + 1, sizeof *spare);
    assert(spare);
    downward(n), show();
    by_pointers(a, a + n * n, b), show();
    by_pointers(a, a + n, a + 1), show();
    narrow(n, n), narrow(n, 1), show();
    with_while(n), show();
    reductions(n), show();
    through_helpers(n), show();
    on_the_heap(n), show();
    sliding(n), show();
    variable_lengths(n, n + 2), show();
    in_a_struct(&first, &second), in_a_struct(&first, &first), show();
    by_value(second, first), by_value(first, first), show();
    old_style(n), show();
    searching(n), show();
    tiles(n), show();
    for (int k = 0; k < n; k += 5)
        eliminate(n, k);
    show();
    free(spare);
    return 0;
}
