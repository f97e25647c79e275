/* Faults that lint must find, each beside code that is nearly the same and right. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

double g[100], table[10][10];
void unknown(int *);

int shifted(int n)
{
    int a[n + 1], sum = 0;
    for (int i = 1; i <= n; i++)
        a[i] = i;
    for (int i = 1; i <= n; i++)
        sum += a[i - 1]; /* uninitialized: when n >= 1, at i = 1 */
    for (int i = 2; i <= n; i++)
        sum += a[i - 1];
    return sum;
}

int filled_elsewhere(int flag)
{
    int a[2], b[2], c[2], *p = c, sum, x;
    unknown(a);
    if (flag)
        b[0] = 1;
    *p = scanf("%d", &x);
    sum += 1; /* uninitialized: `sum` */
    return sum + a[1] + (flag ? b[0] : 0) + c[0] + x;
}

void constant(void)
{
    for (int i = 0; i <= 100; i++)
        g[i] = 0; /* out-of-bounds: at i = 100 */
    for (int i = 0; i < 10; i++)
        for (int j = 0; j < 10; j++)
            table[i][j] += table[i][j - 1]; /* out-of-bounds: before the start of `table` */
    for (int i = 0; i < 100; i++)
        (&table[0][0])[i] += 1;
    for (int i = 0; i < 200 && g[i] > 0; i++)
        g[i]--;
}

void limited(int n)
{
    if (n > 100)
        return;
    for (int i = 0; i <= n; i++)
        g[i] = 0; /* out-of-bounds: when n = 100, at i = 100 */
}

static void fill(double *p, int n)
{
    for (int i = 0; i <= n; i++)
        p[i] = i; /* out-of-bounds: where the length is n */
}

double *across_a_call(int n)
{
    double *p = malloc(n * sizeof *p);
    if (!p)
        abort();
    fill(p, n);
    return p;
}

double *flat(int n)
{
    double *m = malloc(n * n * sizeof *m);
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= n; j++)
            m[i * n + j] = 0; /* out-of-bounds: where the length is n*n */
    return m;
}

int *never_empty(const char *text)
{
    int n = atoi(text), *p = malloc((n ? n : 1) * sizeof *p);
    for (int i = 0; i < n; i++)
        p[i] = i;
    return p;
}

int *in_a_struct(int n)
{
    struct { int length, *cells; } v = { n, malloc(n * sizeof(int)) };
    for (int i = 0; i <= v.length; i++)
        v.cells[i] = i; /* out-of-bounds: past the end of `v.cells` */
    return v.cells;
}

static void down(int *a, int n)
{
    if (n < 0)
        return;
    a[n - 1] = 0; /* out-of-bounds: when n = 4 */
    down(a, n - 1);
}

int deep_in_a_recursion(int n)
{
    if (n < 3)
        return 0;
    int a[n + 1];
    down(a, n);
    return a[0];
}

void bytes(char *out)
{
    char b[8];
    memset(b, 0, 9); /* out-of-bounds: the call writes */
    memcpy(out, b, 8);
}

double dead(void)
{
    double t[100], u[100], kept[100], sum = 0;
    for (int i = 0; i < 100; i++) {
        t[i] = g[i]; /* dead-store: only dead stores read */
        double z = t[i] * 2; /* dead-store: `z` */
        u[i] = z; /* dead-store: nothing reads */
        kept[i] = g[i];
    }
    for (int i = 0; i < 100; i++)
        sum += kept[i];
    return sum;
}

void overwritten(int n, int *p)
{
    for (int i = 0; i < 100; i++)
        g[i] = 1; /* dead-store: nothing reads */
    for (int i = 0; i < 100; i++)
        g[i] = 2;
    for (int i = 0; i < n; i++)
        g[i] = 3;
    p[0] = 1;
    unknown(0);
    p[0] = 2;
}

double filled_flat(int n, int m)
{
    double *g = malloc(n * n * sizeof *g), *h = malloc(m * m * sizeof *h), sum = 0;
    for (int i = 1; i < n * n; i++)
        g[i] = i;
    for (int i = 0; i < m * m; i++)
        h[i] = i;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            sum += g[i * n + j]; /* uninitialized: when n = 4 */
    for (int i = 0; i < m; i++)
        for (int j = 0; j < m; j++)
            sum += h[i * m + j];
    return sum;
}

// The rest has no fault, but would seem to if its sizes were simply replaced by small constants.

double filled_by_blocks(int n)
{
    double *g = malloc(n * n * sizeof *g), sum = 0;
    for (int block = 0; block < n / 16; block++)
        for (int k = 0; k < 16 * n; k++)
            g[block * 16 * n + k] = k;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            sum += g[i * n + j];
    return sum;
}

double counted_down(int n)
{
    int width = n;
    double *g = malloc(n * n * sizeof *g), sum = 0;
    for (int i = 0; i < width * width; i++)
        g[i] = i;
    while (n-- > 0)
        for (int j = 0; j < width; j++)
            sum += g[n * width + j];
    return sum;
}

static void zeros(int *a, int n)
{
    if (n > 0) {
        a[n - 1] = 0;
        zeros(a, n - 1);
    }
}

int any_cell(int n)
{
    int *a = malloc(n * sizeof *a);
    zeros(a, n);
    n = rand() % n;
    return a[n];
}

int at_most_three(int bits)
{
    int n = bits & 2, *a = malloc(n * sizeof *a), b[3] = { 0 };
    zeros(a, n);
    zeros(b, n);
    return b[0];
}

int ends_too_late(void)
{
    int a[6] = { 0 }, m[3][3] = { { 0 } }, *cell = m[1], s = 0;
    for (int i = 0;; i++) {
        s += a[i]; /* out-of-bounds: i = 6 */
        if (i == 6)
            break;
    }
    for (int i = 0; i != 8; i += 2)
        s += a[i]; /* out-of-bounds: i = 6 */
    for (int i = 0; i < 7; i++)
        s += cell[i]; /* out-of-bounds: i = 6 */
    return s;
}
