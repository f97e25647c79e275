/* Rows behind pointers, bounds that helpers return through pointers, and split points that recursions return.
 * small: 1
 * small: 70
 */
#include <stdio.h>
#include <stdlib.h>

static void *xmalloc(size_t size)
{
    void *block = calloc(size, 1);
    if (!block)
        abort();
    return block;
}

static unsigned **matrix(int n, unsigned seed)
{
    unsigned **m = xmalloc(n * sizeof *m);
    for (int i = 0; i < n; i++) {
        m[i] = xmalloc(n * sizeof **m);
        for (int j = 0; j < n; j++)
            m[i][j] = seed * (i + 3) + j * j;
    }
    return m;
}

static void multiply(unsigned **c, unsigned **a, unsigned **b, int i0, int i1, int j0, int j1, int n) /* parallel */
{
    if (i1 - i0 > 2) {
        multiply(c, a, b, i0, (i0 + i1) / 2, j0, j1, n);
        multiply(c, a, b, (i0 + i1) / 2, i1, j0, j1, n);
    } else if (j1 - j0 > 2) {
        multiply(c, a, b, i0, i1, j0, (j0 + j1) / 2, n);
        multiply(c, a, b, i0, i1, (j0 + j1) / 2, j1, n);
    } else
        for (int i = i0; i < i1; i++)
            for (int j = j0; j < j1; j++)
                for (int k = 0; k < n; k++)
                    c[i][j] += a[i][k] * b[k][j];
}

static void scale(unsigned **m, int rows, int n) /* parallel */
{
    if (rows == 1)
        for (unsigned *p = m[0]; p < m[0] + n; p++)
            *p = *p * 3 + 1;
    if (rows < 2)
        return;
    scale(m, rows / 2, n);
    scale(m + rows / 2, rows - rows / 2, n);
}

static void smear(unsigned **m, int lo, int hi) /* serial: same location */
{
    if (hi - lo == 1 && lo > 0)
        m[lo][0] += m[lo - 1][0];
    if (hi - lo < 2)
        return;
    smear(m, lo, (lo + hi) / 2);
    smear(m, (lo + hi) / 2, hi);
}

static void shared_rows(unsigned **m, int lo, int hi) /* serial: same location */
{
    if (hi - lo == 1)
        m[lo][0] = m[lo][0] * 3 + lo;
    if (hi - lo < 2)
        return;
    shared_rows(m, lo, (lo + hi) / 2);
    shared_rows(m, (lo + hi) / 2, hi);
}

static void three_ways(unsigned *a, int lo, int hi, int *less, int *more)
{
    unsigned pivot = a[lo], t;
    int i = lo + 1;
    *less = lo, *more = hi;
    while (i <= *more) {
        if (a[i] < pivot)
            t = a[i], a[i++] = a[*less], a[(*less)++] = t;
        else if (a[i] > pivot)
            t = a[i], a[i] = a[*more], a[(*more)--] = t;
        else
            i++;
    }
}

static void dutch(unsigned *a, int lo, int hi) /* parallel */
{
    int less, more;
    if (lo >= hi)
        return;
    three_ways(a, lo, hi, &less, &more);
    dutch(a, lo, less - 1);
    dutch(a, more + 1, hi);
}

static void step_back(int *at) { --*at; }

static void stepping(unsigned *a, int lo, int hi) /* serial: same location */
{
    int mid = (lo + hi) / 2, from = mid;
    if (hi - lo < 8) {
        for (int i = lo; i < hi; i++)
            a[i] = a[i] * 5 + hi;
        return;
    }
    for (int i = 0; i < 2; i++)
        step_back(&from);
    stepping(a, lo, mid);
    stepping(a, from, hi);
}

static int search(const unsigned *keys, int lo, int hi, unsigned key)
{
    if (lo >= hi)
        return lo;
    int mid = lo + (hi - lo) / 2;
    return keys[mid] < key ? search(keys, mid + 1, hi, key) : search(keys, lo, mid, key);
}

static void classify(const unsigned *keys, unsigned *out, int lo, int hi, unsigned key, unsigned step) /* parallel */
{
    if (step == 0) {
        for (int i = lo; i < hi; i++)
            out[i] += key;
        return;
    }
    int at = search(keys, lo, hi, key);
    classify(keys, out, lo, at, key - step, step / 2);
    classify(keys, out, at, hi, key + step, step / 2);
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]);
    unsigned **a = matrix(n, 5), **b = matrix(n, 7), **c = matrix(n, 0), sum = 0;
    unsigned **twice = xmalloc(n * sizeof *twice), *keys = xmalloc(n * sizeof *keys), *out = xmalloc(n * sizeof *out);
    multiply(c, a, b, 0, n, 0, n, n);
    multiply(c, c, b, 0, n, 0, n, n);
    scale(c, n, n);
    smear(c, 0, n);
    for (int i = 0; i < n; i++)
        twice[i] = &out[i % 2], keys[i] = c[i][n / 2] % 61;
    shared_rows(twice, 0, n);
    dutch(keys, 0, n - 1);
    classify(keys, out, 0, n, 32, 16);
    stepping(out, 0, n);
    for (int i = 0; i < n; i++)
        sum = sum * 31 + c[i][0] + keys[i] + out[i];
    printf("%u\n", sum);
    return 0;
}
