/* C that an expansion could get wrong. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TWICE(x) ((x) + (x))
#define EACH(i, n) for (int i = 0; i < (n); i++)
#define SWAP(a, b) do { t = a; a = b; b = t; } while (0)

static unsigned char narrow;
static double fw_home[9];
static int data[64], grid[8][8], fw_given_n, seen;
static struct { char tag; int low, high[3]; } pairs[8];

static int updates(int fw_n)
{
    int s = 0, t;
    for (int i = 0; i < fw_n; i++) {
        t = i;
        s += t++;
        s -= --t * (narrow += 99 * i);
        fw_home[i / 2] = t = 2.5 * t;
        fw_home[i / 2] /= 4;
        (fw_given_n) = (t);
    }
    return s;
}

static void aliased(int n, int *a, int *b)
{
    for (int k = 0; k < 3; k++)
        for (int i = 0; i < n; i++)
            a[i] = b[i] + k;
}

static int jumps(int n)
{
    int t = 0;
    if (n == 1)
        goto done;
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) {
            t = data[j] + i;
            if (t % 5 == 0)
                continue;
            if (t % 7 == 0)
                break;
            data[j] = t;
            if (t % 11 == 0)
                goto done;
            if (t % 13 == 0)
                return t;
        }
    }
done:
    return t - 1;
}

static void counters(unsigned n, unsigned long wide)
{
    int t;
    for (unsigned char i = 250; i != 4; i++)
        t = i, data[i % 64] += t;
    for (unsigned i = n; i-- > 0;)
        t = data[i], data[i + 1] ^= t;
    for (size_t i = wide; i > wide - 3 && i > 0; i--)
        t = i & 3, data[t] += 1;
}

/* The box of its storage would not fit in memory, or its size in a number. */
static int huge(long n)
{
    int t = 0, s = 0;
    for (long i = 0; i < n; i++)
        for (long j = 0; j < n; j++)
            for (long k = 0; k < n; k++) {
                t = k + data[k];
                if ((s += t % 3 + 1) > 20)
                    return s;
            }
    return t;
}

static void macros(int n)
{
    int t;
    EACH(k, 2)
        EACH(i, n) {
            SWAP(data[i], data[i + 1]);
            data[i] = TWICE(t) % 1000;
        }
}

static int peek(int i) { return seen + data[i]; }

static void calls(int n)
{
    int t;
    for (int i = 0; i < n; i++) {
        seen = i;
        t = peek(i);
        printf("%d\n", t);
    }
}

static int heap(int n)
{
    int m = n + 2, *a = malloc(m * sizeof *a), *rest, vla[m][m], s;
    if (!a)
        abort();
    rest = a + 1;
    memset(vla, 0, sizeof vla);
    for (int k = 0; k < m; k++)
        for (int i = -1; i < m - 1; i++) {
            rest[i] = k * i + data[i + 1];
            vla[data[k] & 1][i + 1] += rest[i];
        }
    s = a[0] + a[m - 1] + vla[0][1] + vla[1][0];
    free(a);
    return s;
}

static void shadows(int n, int *p)
{
    for (int k = 0; k < 3; k++)
        for (int i = -n; i < n; i++)
            p[i] = p[-i] / 2 + k;
    {
        int n = 2, *q = p;
        for (int i = 0; i < 4; i++)
            for (int j = 0; j < n; j++) {
                int p = j;
                seen = q[p] + i;
            }
    }
}

static void members(int n)
{
    for (int k = 0; k < n; k++)
        for (int i = 0; i < 8; i++) {
            pairs[i].high[k % 3] += i + k;
            grid[data[i] & 7][k % 8] = grid[i][data[k] & 7] + 1;
        }
}

static int cases(int n)
{
    static int kept;
    int i, j, t = 0;
    switch (n) {
    case 0:
        return kept;
    case 1:
        t = 4;
        break;
    default:
        for (i = 0; i < n; i++)
            for (j = n; j > 0; j -= 2)
                t = i * j, grid[i % 8][j % 8] += t;
    }
    do
        kept += t;
    while ((t /= 2) > 0);
    for (i = 0; i < n; i++) {
        for (j = 0, t = 0; j < 8; j++)
            t += grid[j][j] * i;
        data[i] += t % 9;
    }
    return kept + i;
}

/* No weight is read if there is no row, so the range says nothing of `most` then. */
static void vacuous(int rows, int most, const int *restrict weight, int *restrict a)
{
#pragma forkwise assume 0 < weight[k] <= most
    (void)most;
    for (int k = 0; k < 2; k++)
        for (int j = 0; j < 9; j++)
            a[j] += k < rows && j >= weight[k] ? a[j - weight[k]] % 5 : 1;
}

static void consume(int n, int *restrict a)
{
    for (int i = 0; i < n; i++)
        if (data[i] & 1)
            a[data[i] & 3] = i;
    free(a);
}

static void put(int *cell, int value) { *cell = value; }

/* The first loop is tied by writes that are not expanded. */
static void before(int n)
{
    for (int i = 0; i < n; i++)
        put(&data[i + 1], data[i] % 7 + i);
    for (int k = 0; k < 2; k++)
        for (int i = 0; i < n; i++)
            data[i] += k;
}

static int depth(int n) { return n ? data[n] += depth(n - 1) % 3 : 0; }

int main(void)
{
    static const int weights[] = { 2, 3 };
    int sizes[] = { 0, 1, 2, 9 };
    for (int round = 0; round < 4; round++) {
        int n = sizes[round];
        errno = 0;
        printf("%d\n", updates(n));
        aliased(n, data + 1, data);
        printf("%d\n", jumps(n));
        counters(n, -(unsigned long)n);
        printf("%d\n", huge(n < 2 ? n : 1L << 5 * (n + 3)));
        macros(n);
        calls(n);
        printf("%d\n", heap(n));
        shadows(n, data + 20);
        members(n);
        printf("%d\n", cases(n));
        vacuous(n, n ? 3 : -1, weights, data);
        before(n);
        consume(n, malloc(4 * sizeof(int)));
        printf("%d\n", depth(n));
        printf("%d %d %g %d %d %d\n", errno, narrow, fw_home[3], fw_given_n, seen, pairs[5].high[1]);
        for (int i = 0; i < 64; i++)
            printf("%d %d\n", data[i], grid[i / 8][i % 8]);
    }
    return 0;
}
