/* Merges that split their runs by a binary search, and write exactly as many cells as they read.
 * small: 1
 * small: 300
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int rank(int key, const int *v, int low, int high)
{
    high = high + 1 > low ? high + 1 : low;
    while (low < high) {
        int middle = (low + high) / 2;
        if (key <= v[middle]) high = middle;
        else low = middle + 1;
    }
    return high;
}

static void by_indices(const int *v, int p1, int r1, int p2, int r2, int *out, int at) /* parallel */
{
    if (r1 - p1 < r2 - p2) {
        int p = p1, r = r1;
        p1 = p2, r1 = r2, p2 = p, r2 = r;
    }
    if (r1 < p1) return;
    int q1 = (p1 + r1) / 2, q2 = rank(v[q1], v, p2, r2), q3 = at + (q1 - p1) + (q2 - p2);
    out[q3] = v[q1];
    by_indices(v, p1, q1 - 1, p2, q2 - 1, out, at);
    by_indices(v, q1 + 1, r1, q2, r2, out, q3 + 1);
}

static void by_lengths(const int *a, size_t na, const int *b, size_t nb, int *out) /* parallel */
{
    if (na < nb) {
        const int *run = a;
        size_t length = na;
        a = b, na = nb, b = run, nb = length;
    }
    if (nb == 0) {
        memcpy(out, a, na * sizeof *a);
        return;
    }
    size_t half = na / 2, cut = 0;
    while (cut < nb && b[cut] < a[half]) cut++;
    out[half + cut] = a[half];
    by_lengths(a, half, b, cut, out);
    by_lengths(a + half + 1, na - half - 1, b + cut, nb - cut, out + half + cut + 1);
}

static void sort(int *v, int *spare, size_t n) /* parallel */
{
    if (n < 2) return;
    sort(v, spare, n / 2);
    sort(v + n / 2, spare + n / 2, n - n / 2);
    by_lengths(v, n / 2, v + n / 2, n - n / 2, spare);
    memcpy(v, spare, n * sizeof *v);
}

static void unsigned_runs(int *out, const int *v, size_t a, size_t a_end, size_t b, size_t b_end) /* parallel */
{
    if (a_end - a < 2) {
        while (a < a_end && b < b_end) *out++ = v[b] < v[a] ? v[b++] : v[a++];
        memcpy(out, v + a, (a_end - a) * sizeof *v);
        memcpy(out + (a_end - a), v + b, (b_end - b) * sizeof *v);
        return;
    }
    size_t a_cut = a + (a_end - a) / 2, b_cut = b;
    while (b_cut < b_end && v[b_cut] < v[a_cut]) b_cut++;
    unsigned_runs(out, v, a, a_cut, b, b_cut);
    unsigned_runs(out + (a_cut - a) + (b_cut - b), v, a_cut, a_end, b_cut, b_end);
}

static void sort_range(int *v, int *spare, size_t lo, size_t hi) /* parallel */
{
    if (hi - lo < 2) return;
    size_t middle = lo + (hi - lo) / 2;
    sort_range(v, spare, lo, middle);
    sort_range(v, spare, middle, hi);
    unsigned_runs(spare + lo, v, lo, middle, middle, hi);
    memcpy(v + lo, spare + lo, (hi - lo) * sizeof *v);
}

static void with_a_terminator(const int *a, int na, const int *b, int nb, int *out) /* serial: may */
{
    if (na < 2) {
        for (int i = 0; i < na; i++) *out++ = a[i];
        for (int i = 0; i < nb; i++) *out++ = b[i];
        *out = -1;
        return;
    }
    with_a_terminator(a, na / 2, b, nb / 2, out);
    with_a_terminator(a + na / 2, na - na / 2, b + nb / 2, nb - nb / 2, out + na / 2 + nb / 2);
}

static void only_when_swapped(int *a, int *b, int n) /* serial: may */
{
    int more = 0;
    if (n % 3 == 0) {
        int *run = a;
        a = b, b = run, more = 1;
    }
    if (n < 4) {
        for (int i = 0; i < n + more; i++) a[i] = a[i] * 3 % 1000 + b[i];
        return;
    }
    only_when_swapped(a, b, n / 2);
    only_when_swapped(a + n / 2, b + n / 2, n - n / 2);
}

static void widen(int *end, int by)
{
    *end += by > 0;
}

static void swaps_in_an_argument(int *v, int lo, int hi, int a, int b) /* serial: may */
{
    if (hi - lo < 4) {
        for (int i = lo; i < hi; i++) v[i] = v[i] * 3 % 1000 + a;
        return;
    }
    int mid = lo + (hi - lo) / 2, end = mid;
    widen(&end, ({ if (a > b) { int held = a; a = b, b = held; } b; }));
    swaps_in_an_argument(v, lo, end, a, b);
    swaps_in_an_argument(v, mid, hi, a, b);
}

static void show(const int *v, int n)
{
    unsigned hash = 0;
    for (int i = 0; i < n; i++) hash = hash * 31 + v[i];
    printf("%u\n", hash);
}

int main(int count, char **words)
{
    static int v[1000], out[1000];
    int n = count > 1 ? atoi(words[1]) : 1;
    for (int i = 0; i < 2 * n; i++) v[i] = i * 7919 % 1013;
    sort(v, out, n), sort_range(v, out, n, 2 * n), show(v, 2 * n);
    by_indices(v, 0, n - 1, n, 2 * n - 1, out, 1), show(out, 2 * n);
    with_a_terminator(v, n, v + n, n, out), show(out, 2 * n);
    only_when_swapped(v, out, n), show(v, n), show(out, n);
    swaps_in_an_argument(v, 0, n, count, 1), show(v, n);
    return 0;
}
