/* Subscripts that leave their row, their member or their type, each beside the nearest one that stays inside.
 * small: 40
 * small: 3
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { W = 40 };
static unsigned m[2 * W + 2][W], line[4 * W], cube[W + 2][4][10];
static int step[W];
static unsigned char byte[W];
static struct pair { unsigned low[W], high[W]; } pairs[W + 1];
static union cell { unsigned parts[4]; unsigned long long wide; } cells[11 * W];
struct bag { int count; unsigned items[2]; };
struct crate { int tag; struct bag bag; };

static void show(const void *start, size_t size)
{
    unsigned sum = 0;
    for (const unsigned char *p = start; size--; p++)
        sum = sum * 31 + *p;
    printf("%u\n", sum);
}

static unsigned *at(unsigned *start, int offset) { return start + offset; }

static void rows(int n, int width, int shift)
{
    for (int i = 1; i < n; i++) /* serial: `m` */
        for (int j = 0; j < W; j++)
            m[i][j] = *at(m[i], j - 1) * 3 + 1;
    for (int i = 1; i < n; i++) /* parallel */
        for (int j = 1; j < W; j++)
            m[i][j] = m[i][j - 1] * 5 + 1;
    for (int i = 1; i < n; i++) /* parallel */
        for (int j = 1; j < width; j++)
            m[i][j] = m[i][j - 1 + shift] * 7 + 1;
    for (int i = 1; i < n; i++) /* serial: `m` */
        for (int j = 0; j < W; j++)
            m[i][j] += m[i][step[j]] * 3;
    for (int i = 1; i < n; i++) /* parallel */
        for (int j = 0; j < W; j++)
            m[i][j] += m[i][byte[j] % 32] * 3;
    for (int i = 1; i < n; i++) /* parallel */
        for (int j = 0; j < W; j++)
            if (step[j] >= 0 && step[j] < W)
                m[i][j] += m[i][step[j]] * 3;
    for (int i = 0; i < n; i++) /* parallel */
        for (int j = 0; j < 2 * W; j++)
            *at(m[2 * i], j) += m[2 * i + 1][j % W] + j;
    for (int i = 0; i < n; i++) /* parallel */
        for (int j = 0; j < width; j++)
            m[i][j] += m[i][(j + width - 1) % width] * 3;
    for (int i = 0; i < n; i++) /* serial: `cube` */
        for (int j = 0; j < 41; j++)
            *at(cube[i][0], j) = *at(cube[i][0], j) * 3 + i;
}

static void variable_rows(int n, int w, unsigned v[][w], int width)
{
    for (int i = 0; i < n; i++) /* parallel */
        for (int j = 0; j < width; j++)
            v[i][j] = v[i][j] * 3 + i;
}

static void changing_rows(int n)
{
    for (int i = 0; i < n; i++) { /* serial: `line` */
        int w = 1 + (n - i) % 3;
        unsigned (*v)[w] = (void *)line;
        v[i][0] = v[i][0] * 3 + i;
    }
}

static void scale(unsigned *parts, int count, int by)
{
    for (int k = 0; k < count; k++)
        parts[k] = parts[k] * 3 + by;
}

static void members(int n, int count)
{
    for (int i = 0; i < n; i++) /* serial: `pairs` */
        for (int j = 0; j < W + 1; j++)
            *at(pairs[i].high, j) += pairs[i].low[0] * 3 + 1;
    for (int i = 0; i < n; i++) /* parallel */
        scale(pairs[i].high, count, i);
    for (int i = 0; i < 10 * n; i++) /* parallel */
        scale(cells[i].parts, 4, i);
    for (int i = 0; i < 10 * n; i++) /* serial: `cells` */
        scale(cells[i].parts, 5, i);
}

static void tails(struct crate *crate, const unsigned *from, int n)
{
    for (int i = 0; i < n; i++) /* parallel */
        *at(crate->bag.items, i) = i * i;
    for (int i = 0; i < n; i++) /* serial: overlap */
        *at(crate->bag.items, i + 4) = from[i] * 3 + 1;
}

static void wraps(unsigned *a, size_t n, size_t back, const size_t *places)
{
    for (size_t i = 0; i < n; i++) /* parallel */
        a[i + n + back] = a[i] * 5 + 1;
    for (size_t i = 0; i < n; i++) /* parallel */
        a[i + n + back / 2 * 2 + 2] = a[i] * 5 + 1;
    for (size_t i = 0; i < n; i++) /* serial */
        line[i] = line[n + places[i]] * 3 + 1;
}

static void clears(size_t n, size_t back)
{
    for (size_t i = 0; i < n; i++) { /* parallel: private */
        memset(byte, i, 8 + back);
        line[i] += byte[7];
        byte[7] = i * 3;
    }
}

static void tables(unsigned **restrict to, unsigned **restrict from, int n)
{
    for (int i = 1; i < n; i++) /* parallel */
        for (int j = 0; j < W; j++)
            to[i][j] = from[i - 1][j] * 3 + j;
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? atoi(argv[1]) : W;
    struct crate *crate = calloc(1, sizeof *crate + (W + 8) * sizeof(unsigned));
    unsigned **first = malloc(W * sizeof *first), **second = malloc(W * sizeof *second);
    static size_t places[W];
    for (int i = 0; i < W; i++) {
        step[i] = i % 5 - 1, byte[i] = i * 7, places[i] = i ? i - 1 - n : 0;
        first[i] = calloc(W, sizeof **first), second[i] = calloc(W, sizeof **second);
    }
    for (int round = 0; round < 3; round++) {
        rows(n, W + (round == 1), -(round == 2));
        variable_rows(n, W, m, W + round);
        changing_rows(n);
        members(n, W + round);
        tails(crate, round ? at(crate->bag.items, argc + 1) : line, n);
        wraps(line + round, n, round ? 1 - (size_t)n : 0, places);
        clears(n, -(size_t)round);
        tables(first, round ? first : second, n);
        show(m, sizeof m), show(cube, sizeof cube), show(pairs, sizeof pairs), show(cells, sizeof cells);
        show(line, sizeof line), show(crate, (W + 8) * sizeof(unsigned)), show(first[n - 1], W * sizeof(unsigned));
    }
    return 0;
}
