/* Loops of calls, strides, transposes, and arrays that are reached through memory.
 * small: 1
 * small: 32
 */
#include <stdio.h>
#include <stdlib.h>

#define STIR(x) ((x) = (x) * 31 + 7)

static void quarters(unsigned *a, int lo, int hi) /* parallel */
{
    if (hi - lo <= 4) {
        for (int i = lo; i < hi; i++) STIR(a[i]);
        return;
    }
    for (int k = 0; k < 4; k++) quarters(a, lo + (hi - lo) * k / 4, lo + (hi - lo) * (k + 1) / 4);
}

static void chunks(unsigned *a, int n) /* parallel */
{
    if (n <= 4) {
        while (n > 0) n--, STIR(a[n]);
        return;
    }
    int chunk = (n + 3) / 4;
    for (int start = 0; start < n; start += chunk) chunks(a + start, start + chunk <= n ? chunk : n - start);
}

static void evens_and_odds(unsigned *a, int n, int stride) /* parallel */
{
    if (n < 2) return;
    evens_and_odds(a, n / 2, 2 * stride);
    evens_and_odds(a + stride, n / 2, 2 * stride);
    for (int k = 0; k + 1 < n; k += 2) a[k * stride] += 3 * a[(k + 1) * stride];
}

static void evens_twice(unsigned *a, int n, int stride) /* serial: may */
{
    if (n == 1) STIR(a[0]);
    if (n < 2) return;
    evens_twice(a, n / 2, 2 * stride);
    evens_twice(a + stride, n / 2, stride);
}

static void transpose(const unsigned *from, unsigned *to, int rows, int columns, int ld) /* parallel */
{
    if (rows == 1 && columns == 1) {
        *to += *from;
    } else if (rows >= columns) {
        transpose(from, to, rows / 2, columns, ld);
        transpose(from + rows / 2 * ld, to + rows / 2, rows - rows / 2, columns, ld);
    } else {
        transpose(from, to, rows, columns / 2, ld);
        transpose(from + columns / 2, to + columns / 2 * ld, rows, columns - columns / 2, ld);
    }
}

struct image { int width; unsigned *pixels; };

static struct image *view(unsigned *pixels, int width)
{
    struct image *image = malloc(sizeof *image);
    *image = (struct image){ width, pixels };
    return image;
}

static void blend(struct image *to, const struct image *from, int x, int y, int n) /* parallel */
{
    if (n == 1) to->pixels[y * to->width + x] += from->pixels[y * from->width + x];
    if (n < 2) return;
    for (int i = 0; i < 2; i++) {
        blend(to, from, x, y + i * (n / 2), n / 2);
        blend(to, from, x + n / 2, y + i * (n / 2), n / 2);
    }
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]);
    unsigned *a = calloc(4000, sizeof *a), sum = 0;
    quarters(a, 0, n * n);
    chunks(a, n * n);
    for (int stride = -1; stride <= 2; stride++) evens_and_odds(a + 100, n, stride);
    evens_twice(a, n, 1);
    for (int shift = 0; shift <= n * n; shift += n * n) transpose(a, a + shift, n, n, n);
    for (int shift = 1; shift < 2000; shift += 1500) blend(view(a + shift, n), view(a, n), 0, 0, n);
    blend(view(a + 2000, n / 2), view(a, n), 0, 0, n);
    for (int i = 0; i < 4000; i++) sum = sum * 33 + a[i];
    printf("%u\n", sum);
    return 0;
}
