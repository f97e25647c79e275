/* Quicksort in six styles.
 * small: 0
 * small: 301
 */
#include <stdio.h>
#include <stdlib.h>

#define SWAP(x, y) do { int held = (x); (x) = (y); (y) = held; } while (0)

static void exchange(int *a, size_t i, size_t j)
{
    SWAP(a[i], a[j]);
}

static void by_length(int *a, size_t n) /* parallel */
{
    if (n < 2) return;
    size_t last = 0;
    exchange(a, 0, n / 2);
    for (size_t i = 1; i < n; i++)
        if (a[i] < a[0]) exchange(a, ++last, i);
    exchange(a, 0, last);
    by_length(a, last);
    by_length(a + last + 1, n - last - 1);
}

static int *split(int *begin, int *end)
{
    int *boundary = begin;
    for (int *p = begin; p != end - 1; ++p)
        if (*p < end[-1]) {
            SWAP(*p, *boundary);
            ++boundary;
        }
    SWAP(*boundary, end[-1]);
    return boundary;
}

static void by_pointers(int *begin, int *end) /* parallel */
{
    if (end - begin <= 1) return;
    int *pivot = split(begin, end);
    by_pointers(begin, pivot);
    by_pointers(pivot + 1, end);
}

static void three_way(int a[], int lo, int hi) /* parallel */
{
    if (hi <= lo) return;
    int less = lo, i = lo + 1, greater = hi, pivot = a[lo];
    while (i <= greater) {
        if (a[i] < pivot) {
            SWAP(a[less], a[i]);
            less++, i++;
        } else if (a[i] > pivot) {
            SWAP(a[i], a[greater]);
            greater--;
        } else {
            i++;
        }
    }
    three_way(a, lo, less - 1);
    three_way(a, greater + 1, hi);
}

static int *data;

static void through_global(long lo, long hi) /* parallel */
{
    if (lo >= hi) return;
    long i = lo, j = hi;
    int pivot = data[lo];
    while (i < j) {
        while (i < j && data[j] >= pivot) j--;
        data[i] = data[j];
        while (i < j && data[i] <= pivot) i++;
        data[j] = data[i];
    }
    data[i] = pivot;
    through_global(lo, i - 1);
    through_global(i + 1, hi);
}

static int scan(int *a, int lo, int hi, int (*less)(int, int))
{
    int i = lo, j = hi + 1;
    for (;;) {
        while (less(a[++i], a[lo]))
            if (i == hi) break;
        while (less(a[lo], a[--j]))
            if (j == lo) break;
        if (i >= j) break;
        SWAP(a[i], a[j]);
    }
    SWAP(a[lo], a[j]);
    return j;
}

static int is_less(int a, int b)
{
    return a < b;
}

static void with_breaks(int *a, int lo, int hi) /* parallel */
{
    if (hi <= lo) return;
    int j = scan(a, lo, hi, is_less);
    with_breaks(a, lo, j - 1);
    with_breaks(a, j + 1, hi);
}

static size_t lomuto(int *a, size_t lo, size_t hi)
{
    size_t store = lo;
    for (size_t j = lo; j < hi; j++)
        if (a[j] <= a[hi]) exchange(a, store++, j);
    exchange(a, store, hi);
    return store;
}

static void inclusive_sizes(int *a, size_t lo, size_t hi) /* parallel */
{
    if (lo >= hi) return;
    size_t p = lomuto(a, lo, hi);
    if (p > 0) inclusive_sizes(a, lo, p - 1);
    inclusive_sizes(a, p + 1, hi);
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]), *a = data = malloc((n + 1) * sizeof *a);
    for (int style = 0; style < 6; style++) {
        unsigned sum = 0;
        for (int i = 0; i < n; i++) a[i] = (i * 7919 + style) % 263;
        if (style == 0) by_length(a, n);
        if (style == 1) by_pointers(a, a + n);
        if (style == 2) three_way(a, 0, n - 1);
        if (style == 3) through_global(0, n - 1);
        if (style == 4) with_breaks(a, 0, n - 1);
        if (style == 5 && n > 0) inclusive_sizes(a, 0, n - 1);
        for (int i = 0; i < n; i++) sum = sum * 31 + a[i];
        printf("%u\n", sum);
    }
    return 0;
}
