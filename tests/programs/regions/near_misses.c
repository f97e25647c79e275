/* For each way of proving two calls apart, the smallest change that makes them meet.
 * small: 9
 * small: 300
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define STIR(x) ((x) = (x) * 31 + 7)

static void shared_middle(unsigned *a, int lo, int hi) /* serial: both regions hold */
{
    if (hi - lo < 2) {
        for (int i = lo; i <= hi; i++) STIR(a[i]);
        return;
    }
    shared_middle(a, lo, (lo + hi) / 2);
    shared_middle(a, (lo + hi) / 2, hi);
}

static void one_byte_more(unsigned *a, size_t n) /* serial: may */
{
    if (n < 4) {
        memset(a, (int)n, n * sizeof *a + 1);
        return;
    }
    one_byte_more(a, n / 2);
    one_byte_more(a + n / 2, n - n / 2);
}

static void wider_elements(char *bytes, int n) /* serial: may */
{
    if (n < 2) {
        short wide = (short)n;
        memcpy(bytes, &wide, sizeof wide);
        return;
    }
    wider_elements(bytes, n / 2);
    wider_elements(bytes + n / 2, n - n / 2);
}

static void after_the_loop(unsigned *a, int n) /* serial: may */
{
    int i;
    if (n > 3) {
        after_the_loop(a, n / 2);
        after_the_loop(a + n / 2, n - n / 2);
        return;
    }
    for (i = 0; i < n; i++) STIR(a[i]);
    STIR(a[i]);
}

/* The calls meet only below zero, which the test on entry rules out. */
static void truncation(unsigned *a, int lo, int hi) /* parallel */
{
    if (hi - lo == 1) STIR(a[(lo + hi) / 2]), STIR(a[lo]);
    if (hi - lo < 2) return;
    truncation(a, lo, lo + (hi - lo) / 2);
    truncation(a, lo + (hi - lo) / 2, hi);
}

static void narrowing(unsigned *a, int lo, int hi) /* serial: may */
{
    if (hi - lo == 1) STIR(a[(unsigned char)lo]);
    if (hi - lo < 2) return;
    narrowing(a, lo, lo + (hi - lo) / 2);
    narrowing(a, lo + (hi - lo) / 2, hi);
    narrowing(a, lo + 256, lo + 257);
}

static void drifting(unsigned *a, int n, int skew) /* serial: may */
{
    if (n == 1) STIR(a[skew]);
    if (n < 2) return;
    drifting(a, n / 2, skew + 1);
    drifting(a + n / 2, n - n / 2, skew);
}

struct cursor { unsigned *items; };

static void moved_array(struct cursor *c, int lo, int hi) /* serial: may */
{
    if (hi - lo == 1) STIR(c->items[lo]), c->items -= lo & 1;
    if (hi - lo < 2) return;
    moved_array(c, lo, (lo + hi) / 2);
    moved_array(c, (lo + hi) / 2, hi);
}

static void shared_rows(unsigned **rows, int lo, int hi) /* serial: may */
{
    if (hi - lo == 1) STIR(rows[lo][0]);
    if (hi - lo < 2) return;
    shared_rows(rows, lo, (lo + hi) / 2);
    shared_rows(rows, (lo + hi) / 2, hi);
}

static void long_chunks(unsigned *a, int n) /* serial: may */
{
    if (n < 4) {
        for (int i = 0; i < n; i++) STIR(a[i]);
        return;
    }
    for (int k = 0; k < 3; k++) long_chunks(a + k * (n / 4), n / 4 + 1);
}

static void falls_through(unsigned *a, int n) /* serial: may */
{
    int at = 0;
    if (n > 1) {
        falls_through(a, n / 2);
        falls_through(a + n / 2, n - n / 2);
        return;
    }
    switch (n) {
    case 1: at = 1; /* fall through */
    default: STIR(a[at]), STIR(a[0]);
    }
}

/* The guards of the next two fail on some of the calls below. */
static void short_rows(unsigned *m, int rows, int columns, int ld) /* parallel */
{
    if (rows == 1)
        for (int j = 0; j < columns; j++) STIR(m[j]);
    if (rows < 2) return;
    short_rows(m, rows / 2, columns, ld);
    short_rows(m + rows / 2 * ld, rows - rows / 2, columns, ld);
}

static void shifted_copy(unsigned *to, const unsigned *from, int n) /* parallel */
{
    if (n == 1) *to += *from;
    if (n < 2) return;
    shifted_copy(to, from, n / 2);
    shifted_copy(to + n / 2, from + n / 2, n - n / 2);
}

static void wrapping(unsigned *a, unsigned char first, unsigned char count) /* serial: may */
{
    if (count == 1) STIR(a[first]), STIR(a[(unsigned char)(first * 2)]);
    if (count < 2) return;
    wrapping(a, first, count / 2);
    wrapping(a, first + count / 2, count - count / 2);
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]);
    unsigned *a = calloc(4000, sizeof *a), *rows[300], sum = 0;
    struct cursor c = { a + 500 };
    for (int i = 0; i < n; i++) rows[i] = a + i % 5;
    shared_middle(a, 0, n);
    one_byte_more(a + 400, n);
    wider_elements((char *)(a + 800), n);
    after_the_loop(a, n);
    truncation(a + 400, -n, n);
    narrowing(a, 0, n);
    drifting(a, n, 0);
    moved_array(&c, 0, n);
    shared_rows(rows, 0, n);
    long_chunks(a, n);
    falls_through(a, n);
    for (int ld = -3; ld <= 4; ld++) short_rows(a + 1000, n, 3, ld);
    for (int shift = n - 1; shift <= n; shift++) shifted_copy(a + shift, a, n), shifted_copy(a, a + shift, n);
    wrapping(a, 200, n % 256);
    for (int i = 0; i < 4000; i++) sum = sum * 33 + a[i];
    printf("%u\n", sum);
    return 0;
}
