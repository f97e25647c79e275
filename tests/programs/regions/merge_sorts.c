/* Merge sort in seven styles.
 * small: 0
 * small: 301
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MIDDLE(lo, hi) (((lo) + (hi)) >> 1)
#define MOST 1000

static void half_open(int *a, int *aux, size_t lo, size_t hi) /* parallel */
{
    if (hi - lo < 2) return;
    size_t mid = lo + (hi - lo) / 2;
    half_open(a, aux, lo, mid);
    half_open(a, aux, mid, hi);
    size_t i = lo, j = mid;
    for (size_t k = lo; k < hi; k++) {
        if (i < mid && (j >= hi || a[i] <= a[j])) aux[k] = a[i++];
        else aux[k] = a[j++];
    }
    memcpy(a + lo, aux + lo, (hi - lo) * sizeof *a);
}

static void pointer_pair(int *first, int *last, int *room) /* parallel */
{
    if (last - first < 2) return;
    int *middle = first + (last - first) / 2;
    pointer_pair(first, middle, room);
    pointer_pair(middle, last, room + (middle - first));
    int *p = first, *q = middle, *out = room;
    while (p != middle && q != last) *out++ = *q < *p ? *q++ : *p++;
    while (p != middle) *out++ = *p++;
    memcpy(first, room, (out - room) * sizeof *out);
}

static int table[MOST], spare[MOST];

static void in_globals(int lo, int hi) /* parallel */
{
    if (lo == hi) return;
    int mid = MIDDLE(lo, hi), i = lo, j = mid + 1;
    in_globals(lo, mid);
    in_globals(mid + 1, hi);
    for (int k = lo; k <= hi; k++) spare[k] = table[k];
    for (int k = lo; k <= hi; k++) {
        if (i > mid) table[k] = spare[j++];
        else if (j > hi) table[k] = spare[i++];
        else if (spare[j] < spare[i]) table[k] = spare[j++];
        else table[k] = spare[i++];
    }
}

static void merge_by_copies(int *a, int l, int m, int r)
{
    int n1 = m - l + 1, n2 = r - m, i, j, k;
    int left[n1], *right = malloc(n2 * sizeof(int));
    for (i = 0; i < n1; i++) left[i] = a[l + i];
    for (j = 0; j < n2; j++) right[j] = a[m + 1 + j];
    i = 0, j = 0, k = l;
    while (i < n1 && j < n2) {
        if (left[i] <= right[j]) { a[k] = left[i]; i++; }
        else { a[k] = right[j]; j++; }
        k++;
    }
    while (i < n1) a[k++] = left[i++];
    while (j < n2) a[k++] = right[j++];
    free(right);
}

struct vector { int *items; int count; };

static void in_struct(struct vector *v, int l, int r) /* parallel */
{
    if (l >= r) return;
    int m = l + (r - l) / 2;
    in_struct(v, l, m);
    in_struct(v, m + 1, r);
    merge_by_copies(v->items, l, m, r);
}

static void in_slices(struct vector v) /* parallel */
{
    if (v.count < 2) return;
    struct vector front = { v.items, v.count / 2 };
    in_slices(front);
    in_slices((struct vector){ v.items + front.count, v.count - front.count });
    merge_by_copies(v.items, 0, front.count - 1, v.count - 1);
}

static void swapping(int *from, int *to, unsigned lo, unsigned hi) /* parallel */
{
    if (hi - lo <= 1) return;
    unsigned mid = (lo + hi) / 2, i = lo, j = mid, k = lo;
    swapping(to, from, lo, mid);
    swapping(to, from, mid, hi);
    while (k < hi) to[k++] = j == hi || (i < mid && from[i] <= from[j]) ? from[i++] : from[j++];
}

static int ascending(const void *a, const void *b)
{
    return (*(const int *)a > *(const int *)b) - (*(const int *)a < *(const int *)b);
}

static void in_thirds(int *a, int n) /* parallel */
{
    if (n < 9) {
        qsort(a, n, sizeof *a, ascending);
        return;
    }
    int third = n / 3;
    in_thirds(a, third);
    in_thirds(a + third, third);
    in_thirds(a + 2 * third, n - 2 * third);
    merge_by_copies(a, 0, third - 1, 2 * third - 1);
    merge_by_copies(a, 0, 2 * third - 1, n - 1);
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]), *a = malloc(MOST * sizeof *a), *b = malloc(MOST * sizeof *b);
    struct vector v = { a, n };
    for (int style = 0; style < 7; style++) {
        unsigned sum = 0;
        for (int i = 0; i < n; i++) table[i] = a[i] = b[i] = (i * 7919 + style) % 263;
        if (style == 0) half_open(a, b, 0, n);
        if (style == 1) pointer_pair(a, a + n, b);
        if (style == 2 && n > 0) in_globals(0, n - 1);
        if (style == 3) in_struct(&v, 0, n - 1);
        if (style == 4) in_slices(v);
        if (style == 5) swapping(b, a, 0, n);
        if (style == 6) in_thirds(a, n);
        for (int i = 0; i < n; i++) sum = sum * 31 + a[i] + 3 * table[i];
        printf("%u\n", sum);
    }
    return 0;
}
