/* C that the blocks, names and pragmas which an expansion adds could get wrong. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

static int data[64], out[64], *pool;
static struct __attribute__((packed)) { char tag; int value; } tight[8];
static char marks[80000];

static void literals(int n)
{
    int t, u, v, *p;
    int m = *(p = (int[]){ data[3], data[4] });
    for (int i = 0; i < m; i++)
        v = i, out[i] += v + p[1];
    p = (int[]){ u = 1, 2 };
    for (int i = 0; i < n; i++) {
        int *q;
        t = (q = (int[]){ i, 2 })[0];
        out[i] += t + u + p[1] + q[1];
        u = i;
    }
}

static void packed(int n)
{
    for (int i = 0; i < n; i++)
        tight[i & 7].value = i, out[i] += tight[i & 7].value;
}

static void inferred(int n)
{
    int t;
    __auto_type m = atoi("5");
    for (int i = 0; i < m; i++)
        t = i, out[i] += t + n;
}

static void namesake(int n)
{
    int *p = pool = calloc(64, sizeof *p);
    if (p) {
        int *pool = data + 8;
        for (int k = 0; k < 3; k++)
            for (int i = 0; i < n; i++)
                p[i] = k + i, out[i] += p[pool[i] & 7];
    }
    free(p);
}

static int pair(int a, int b) { return 9 * a + b; }

static void unordered(int n)
{
    int a[2];
    for (int i = 0; i < n; i++) {
        a[0] = i;
        out[i] += pair(a[0], ({ a[1] = 5; a[1]; }));
    }
}

static void up_to(int low, int high)
{
    for (int i = low; i <= high; i++)
        out[i - low] += 7;
}

static void far_apart(int low, int high)
{
    for (int i = low; i < high; i += 50000)
        marks[((long)i - low) / 50000] = 1;
}

static int down(long n)
{
    long i;
    int t;
    for (i = n;
         i >= (2);
         i -= 3)
        t = i, out[i] += t + __LINE__;
    return __LINE__;
}

/* No weight is read if there is no row, and `most` may then be such that each iteration needs the one before. */
static void unread(int n, int rows, int most, const int *restrict weight, int *restrict a)
{
#pragma forkwise assume 0 < weight[k] <= most
    /* Within the range, the cells that are read lie beyond those that are written. */
    for (int i = 0; i < n; i++)
        if (i >= rows || weight[i] > 2)
            a[i] = a[i + most + n - 1] + 1;
}

static int limit, wide = 0x101;

/* Neither bound is the value that the one assignment to its variable gives. */
static void bounds(int n, int *p)
{
    int t, u, end;
    *p = 50;
    end = limit + 1;
    limit = 1;
    for (int i = 0; i < end; i++)
        t = i, out[i] += t;
    *(unsigned char *)&wide = n % 2;
    for (int i = 0; i < wide; i++)
        u = i, marks[i] = u % 2;
}

int main(void)
{
    static int chain[3001];
    for (int n = 0; n < 40; n += 13) {
        for (int i = 0; i < 64; i++)
            data[i] = (i * 37 + n) % 23;
        literals(n);
        packed(n);
        inferred(n);
        namesake(n);
        unordered(n);
        bounds(n, n & 1 ? data : &limit);
        up_to(n ? 1 : INT_MAX, n ? n : INT_MIN);
        far_apart(-2000000000, 2000000000);
        unread(3000, 0, -3000, data, chain + 1);
        printf("%d %d %d\n", down(n), marks[79999 - n], chain[3000]);
        for (int i = 0; i < 64; i++)
            printf("%d\n", out[i]);
    }
    return 0;
}
