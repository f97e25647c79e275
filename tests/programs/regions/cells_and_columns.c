/* Cells that are structs or tiles or have their size in an argument, columns at a stride, and blocks of one matrix.
 * small: 1
 * small: 13
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define STIR(x, y) ((x) = (x) * 31 + (y) + 7)

typedef struct { unsigned at[3], tag; } Point;
typedef struct { unsigned cell[4][4]; } Tile;

static void along_axes(Point *p, int lo, int hi, int depth) /* parallel */
{
    for (int i = lo; i < hi; i++) STIR(p[i].at[depth % 3], p[i].tag);
    if (hi - lo < 2) return;
    along_axes(p, lo, (lo + hi) / 2, depth + 1);
    along_axes(p, (lo + hi) / 2, hi, depth + 1);
}

static void off_the_axes(Point *p, int n, int axis) /* serial: may */
{
    for (int i = 0; i < n; i++) STIR(((unsigned *)&p[i])[axis], 1);
    if (n < 2) return;
    off_the_axes(p, n / 2, axis + 1);
    off_the_axes(p + n / 2, n - n / 2, axis + 1);
}

static void triples(unsigned *xyz, size_t lo, size_t hi) /* parallel */
{
    if (hi - lo < 3) {
        for (size_t i = lo; i < hi; i++)
            for (int d = 0; d < 3; d++) STIR(xyz[3 * i + d], d);
        return;
    }
    triples(xyz, lo, lo + (hi - lo) / 2);
    triples(xyz, lo + (hi - lo) / 2, hi);
}

static void tiles(Tile *t, int rows, int columns, int pitch) /* parallel */
{
    if (rows <= 1 && columns <= 1) {
        for (int i = 0; i < 4; i++)
            for (int j = 0; j < 4; j++) STIR(t->cell[i][j], i);
    } else if (rows >= columns) {
        tiles(t, rows / 2, columns, pitch);
        tiles(t + rows / 2 * pitch, rows - rows / 2, columns, pitch);
    } else {
        tiles(t, rows, columns / 2, pitch);
        tiles(t + columns / 2, rows, columns - columns / 2, pitch);
    }
}

static void empty_half(Tile *t, int n) /* serial: may */
{
    if (n <= 2) {
        STIR(t->cell[1][n], n);
        return;
    }
    empty_half(t, n / 4);
    empty_half(t + n / 4, n - n / 4 - 1);
}

static void any_size(char *base, size_t count, size_t size, void (*touch)(void *)) /* parallel */
{
    if (count < 2) return;
    any_size(base, count / 2, size, touch);
    any_size(base + count / 2 * size, count - count / 2, size, touch);
    for (size_t i = 1; i < count; i++) touch(base + i * size);
    memmove(base, base + size, (count - 1) * size);
}

static void one_element_more(char *base, size_t count, size_t size) /* serial: may */
{
    if (count < 2) return;
    one_element_more(base, count / 2, size);
    one_element_more(base + count / 2 * size, count - count / 2, size);
    memmove(base, base + size, count * size);
}

static void touch_word(void *p)
{
    uint32_t word;
    memcpy(&word, p, sizeof word);
    STIR(word, 3);
    memcpy(p, &word, sizeof word);
}

static void four_columns(unsigned *v, unsigned first, unsigned count, unsigned gap) /* parallel */
{
    if (count > 2) {
        four_columns(v, first, count / 2, gap);
        four_columns(v, first + count / 2, count - count / 2, gap);
        return;
    }
    for (unsigned *p = v + first; p < v + first + count; p++) {
        STIR(p[0], p[gap]);
        STIR(p[3 * gap], p[2 * gap]);
    }
}

static void both_ends(unsigned *v, int n, int lo, int hi) /* parallel */
{
    if (hi - lo < 3) {
        for (int k = lo; k < hi; k++) STIR(v[k], k), STIR(v[n - 1 - k], v[k]);
        return;
    }
    both_ends(v, n, lo, (lo + hi) / 2);
    both_ends(v, n, (lo + hi) / 2, hi);
}

static void parts(unsigned *v, int n, const int *radix) /* parallel */
{
    int count = radix[0], each = n / count;
    if (n > 1)
        for (int k = 0; k < count; k++) parts(v + k * each, each, radix + 1);
    for (int i = 1; i < n; i++) STIR(v[i], v[i - 1]);
}

static void parts_and_a_rest(unsigned *v, int n, const int *radix) /* serial: may */
{
    int each = n / radix[0];
    for (int k = 0; each > 0 && k < n; k += each) parts_and_a_rest(v + k, each, radix + 1);
    for (int i = 0; i < n; i++) STIR(v[i], n);
}

static void update(unsigned *c, int ldc, const unsigned *a, int lda, int m, int n) /* parallel */
{
    if (n > 1) {
        update(c, ldc, a, lda, m, n / 2);
        update(c + n / 2, ldc, a + n / 2, lda, m, n - n / 2);
        return;
    }
    for (int i = 0; i < m; i++)
        for (int j = 0; j < n; j++) STIR(c[i * ldc + j], a[i * lda + j]);
}

static void byte_rows(char *image, long stride, int height, int width) /* parallel */
{
    if (width > 1) {
        byte_rows(image, stride, height, width / 2);
        byte_rows(image + width / 2 * sizeof(unsigned), stride, height, width - width / 2);
        return;
    }
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++) STIR(((unsigned *)((uintptr_t)image + y * stride))[x], y);
}

static void show(const void *data, size_t size)
{
    unsigned hash = 0;
    for (size_t i = 0; i < size; i++) hash = hash * 33 + ((const unsigned char *)data)[i];
    printf("%u\n", hash);
}

int main(int count, char **words)
{
    static Point points[40];
    static Tile grid[16 * 16];
    static unsigned v[1000];
    static const int radix[] = { 2, 3, 2, 2, 2, 2, 2, 2 };
    int n = count > 1 ? atoi(words[1]) : 1;
    along_axes(points, 0, n, 0);
    off_the_axes(points, n, 2);
    tiles(grid, n, n, 16);
    tiles(grid, n, n, n - 1);
    empty_half(grid, n);
    triples(v, 0, n);
    any_size((char *)v, n, 12, touch_word);
    any_size((char *)v, n, n % 4, touch_word);
    one_element_more((char *)v, n, 6);
    parts(v, 4 * n, radix);
    parts_and_a_rest(v, 2 * n + 1, radix);
    /* In each loop the test on entry holds at first, and then fails. */
    for (int less = 0; less < 2; less++) {
        four_columns(v, 0, n, n - less);
        both_ends(v, 2 * n - less * n / 2, 0, n);
        byte_rows((char *)v, (n - less) * sizeof *v, n, n);
        update(v, 2 * n, v + n - less, 2 * n, n, n);
        update(v + n, 2 * n, v + 2 * n + less, 2 * n, n, n);
        update(v, 2 * n, v + n, 2 * n + less, n, n);
    }
    show(points, sizeof points), show(grid, sizeof grid), show(v, sizeof v);
    return 0;
}
