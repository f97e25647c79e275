/* Quicksorts whose scans only a value stops, and the nearest ones in which no value is sure to.
 * small: 1
 * small: 300
 */
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define SWAP(type, a, b) do { type held = a; a = b; b = held; } while (0)

static void wirth(int *v, int l, int r) /* parallel */
{
    int i = l, j = r, x = v[(l + r) / 2];
    do {
        while (v[i] < x) i++;
        while (x < v[j]) j--;
        if (i <= j) {
            SWAP(int, v[i], v[j]);
            i++, j--;
        }
    } while (i <= j);
    if (l < j) wirth(v, l, j);
    if (i < r) wirth(v, i, r);
}

static void exchange(int *a, int *b)
{
    int held = *a;
    *a = *b;
    *b = held;
}

static int split(int *v, int lo, int hi)
{
    int pivot = v[lo], i = lo - 1, j = hi + 1;
    for (;;) {
        do j--; while (v[j] > pivot);
        do i++; while (v[i] < pivot);
        if (i >= j) return j;
        exchange(&v[i], &v[j]);
    }
}

static void hoare(int *v, int lo, int hi) /* parallel */
{
    if (lo >= hi) return;
    int cut = split(v, lo, hi);
    hoare(v, lo, cut);
    hoare(v, cut + 1, hi);
}

static void sedgewick(int *v, int l, int r) /* parallel */
{
    if (r <= l) return;
    int i = l - 1, j = r, pivot = v[r];
    for (;;) {
        while (v[++i] < pivot) continue;
        while (pivot < v[--j])
            if (j == l) break;
        if (i >= j) break;
        SWAP(int, v[i], v[j]);
    }
    SWAP(int, v[i], v[r]);
    sedgewick(v, l, i - 1);
    sedgewick(v, i + 1, r);
}

static double median(double a, double b, double c)
{
    return a < b ? (b < c ? b : a < c ? c : a) : a < c ? a : b < c ? c : b;
}

static void reals(double *v, long n) /* parallel */
{
    if (n < 2) return;
    double *up = v, *down = v + n - 1, pivot = median(v[0], v[n / 2], v[n - 1]);
    while (up <= down) {
        while (*up < pivot) ++up;
        while (*down > pivot) --down;
        if (up > down) break;
        SWAP(double, *up, *down);
        up++, down--;
    }
    reals(v, down - v + 1);
    reals(up, v + n - up);
}

struct item {
    int payload, key;
};

static void by_key(struct item *v, int l, int r) /* parallel */
{
    if (l >= r) return;
    int i = l, j = r, x = v[l + (r - l) / 2].key;
    while (i <= j) {
        while (v[i].key < x) i++;
        while (v[j].key > x) j--;
        if (i <= j) {
            SWAP(struct item, v[i], v[j]);
            i++, j--;
        }
    }
    by_key(v, l, j);
    by_key(v, i, r);
}

#define ROUGH(PIVOT, TEST, STORE)                                            \
    if (l >= r || depth == 0) return 0;                                      \
    int i = l, j = r, x = PIVOT;                                             \
    while (i <= j) {                                                         \
        while (v[i] TEST x) i++;                                             \
        while (v[j] > x) j--;                                                \
        if (i <= j) {                                                        \
            int held = v[i];                                                 \
            v[i] = v[j];                                                     \
            STORE;                                                           \
            i++, j--;                                                        \
        }                                                                    \
    }

static int equal_keys_pass(int *v, int l, int r, int depth) /* serial: may */
{
    ROUGH(v[l], <=, v[j] = held)
    return i + equal_keys_pass(v, l, j, depth - 1) + equal_keys_pass(v, i, r, depth - 1);
}

static int foreign_pivot(int *v, int l, int r, int depth) /* serial: may */
{
    ROUGH((v[l] + v[r]) / 2 + 1, <, v[j] = held)
    return i + foreign_pivot(v, l, j, depth - 1) + foreign_pivot(v, i, r, depth - 1);
}

static int changed_on_the_way(int *v, int l, int r, int depth) /* serial: may */
{
    ROUGH(v[l], <, v[j] = held - 1)
    return i + changed_on_the_way(v, l, j, depth - 1) + changed_on_the_way(v, i, r, depth - 1);
}

static int changed_as_bytes(int *v, int l, int r, int depth) /* serial: may */
{
    ROUGH(v[l], <, v[j] = held; *(char *)&v[j] = 0)
    return i + changed_as_bytes(v, l, j, depth - 1) + changed_as_bytes(v, i, r, depth - 1);
}

static int changed_by_an_alias(int *v, int *same, int l, int r, int depth) /* serial: may */
{
    ROUGH(v[l], <, v[j] = held; same[j] = 1)
    return i + changed_by_an_alias(v, same, l, j, depth - 1) + changed_by_an_alias(v, same, i, r, depth - 1);
}

static int *fill(int *v, int n)
{
    for (int i = 0; i < n; i++) v[i] = i * 7919 % 1013;
    v[-1] = INT_MIN, v[n] = INT_MAX;
    return v;
}

static void show(const int *v, int n, int extra)
{
    unsigned hash = extra;
    for (int i = 0; i < n; i++) hash = hash * 31 + v[i];
    printf("%u\n", hash);
}

int main(int count, char **words)
{
    static int cells[1002];
    static double numbers[1000];
    static struct item items[1000];
    int n = count > 1 ? atoi(words[1]) : 1, *v = cells + 1;
    wirth(fill(v, n), 0, n - 1), show(v, n, 0);
    hoare(fill(v, n), 0, n - 1), show(v, n, 0);
    sedgewick(fill(v, n), 0, n - 1), show(v, n, 0);
    for (int i = 0; i < n; i++) {
        numbers[i] = i % 17 == 3 ? NAN : i * 7919 % 1013;
        items[i] = (struct item){ i, i * 7919 % 101 };
    }
    reals(numbers, n);
    by_key(items, 0, n - 1);
    for (int i = 0; i < n; i += 7) printf("%g %d\n", numbers[i], items[i].payload);
    show(v, n, equal_keys_pass(fill(v, n), 0, n - 1, 5));
    show(v, n, foreign_pivot(fill(v, n), 0, n - 1, 5));
    show(v, n, changed_on_the_way(fill(v, n), 0, n - 1, 5));
    show(v, n, changed_as_bytes(fill(v, n), 0, n - 1, 5));
    show(v, n, changed_by_an_alias(fill(v, n), v, 0, n - 1, 5));
    return 0;
}
