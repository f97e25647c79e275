/* For each reason that makes a loop parallel, the nearest loop where it is false.
 * small: 0
 * small: 300
 */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX 400
static long a[MAX], b[MAX], work[MAX], grid[MAX][8], *kept[MAX], *rows[MAX], total;
static int place[MAX], position;
static struct { unsigned low : 4, high : 4; } bits[MAX];
static union { long whole; char bytes[8]; } mixed[MAX];

static void show(void)
{
    unsigned long sum = total;
    for (int i = 0; i < MAX; i++)
        sum = sum * 31 + a[i] + 3 * b[i] + 5 * grid[i][i % 8] + bits[i].low + bits[i].high + mixed[i].whole;
    printf("%lu\n", sum);
}

static int next(void) { return position++; }

static void conflicts(int n)
{
    for (int i = 1; i < n; i++) /* serial: `a` */
        a[i] = a[i - 1] + i;
    for (int i = 0; i < n; i++) /* serial: `b` */
        b[place[i]] = i;
    for (int i = 0; i < n; i++) /* serial: `b` */
        b[i / 2] = b[i / 2] * 3 + i;
    for (int i = 1; i < n; i++) /* serial: `bits` */
        bits[i].low = i, bits[i - 1].high = i;
    for (int i = 1; i < n; i++) /* serial: `mixed` */
        mixed[i].bytes[0] = mixed[i - 1].whole + 1;
    for (int i = 0; i < n; i++) /* serial: `a` */
        ((char *)a)[i] = a[i] + 1;
    for (int i = 0; i < n; i++) /* serial: `rows[i]` */
        rows[i][0] = rows[i][0] * 3 % 1009 + i;
    for (int i = 0; i < n; i++) /* serial: order in which operands */
        b[i] = 0 * (next() - next());
}

/* These pass for parallel, and their run-time tests must fail. */
static void tested(int n, int pitch, long *to, const long *from)
{
    for (int i = 0; i < n; i++)
        a[(unsigned char)i] = a[(unsigned char)i] * 3 % 1009 + i;
    for (int i = 0; i < n / 4; i++) /* parallel */
        for (int j = 0; j < 4; j++)
            b[i * pitch + j] = b[i * pitch + j] * 3 % 1009 + i;
    for (int i = 0; i < n; i++) /* parallel */
        to[i] = from[i] + 1;
    for (int i = 0; i < n; i++) { /* parallel */
        for (int j = 0; j < pitch; j++)
            work[j] = i;
        for (int j = 0; j < 4; j++)
            a[i] += work[j];
    }
}

static void not_private(int n)
{
    long x = 1, y = 0, k = 0;
    for (int i = 0; i < n; i++) { /* serial: `x` */
        if (a[i] & 1)
            x = i;
        b[i] = x;
    }
    for (int i = 0; i < n; i++) /* serial: depends on the data */
        if (a[i] & 2)
            y = i;
    for (int i = 0; i < n; i++) { /* serial: `work` */
        for (int j = 1; j < 8; j++)
            work[j] = i + j;
        work[place[i] & 7] = -i;
        b[i] = work[place[i + 1] & 7];
    }
    for (int i = 0; i < n; i++) { /* serial: `work` */
        int j = 0;
        while (j < 8 && a[i + j] % 5)
            work[j++] = i;
        b[i] += work[0];
    }
    for (int i = 0; i < n; i++) { /* serial: address of `x` */
        x = i;
        kept[i] = &x;
    }
    for (int i = 0; i < n; i++) /* serial: `k` */
        if (a[i] & 4)
            k++, grid[i][0] = k;
    printf("%ld %ld %ld %d\n", x, y, k, n == 0 || kept[0] == &x);
}

static void not_reductions(int n)
{
    double sum = 0;
    long best = -1, where = -1;
    for (int i = 0; i < n; i++) /* serial: `sum` */
        sum += 1.0 / (i + 1);
    for (int i = 0; i < n; i++) /* serial: `total` */
        total += i, b[i] = total;
    for (int i = 0; i < n; i++) /* serial: `total` */
        total += i, total ^= a[i];
    for (int i = 0; i < n; i++) /* serial: `best` */
        if (a[i] % 7 > best)
            best = a[i] % 7, where = i;
    printf("%a %ld %ld\n", sum, best, where);
}

static void not_counted(int n)
{
    int m = n;
    for (int i = 0; i < n; i++) { /* serial: end early */
        if (a[i] % 50 == 49)
            break;
        b[i]++;
    }
    for (int i = 0; i < m; i++) /* serial: not settled */
        m -= a[i] & 1;
    for (int i = 0; i < n; i++) /* serial: not settled */
        i += a[i] & 1, b[i]++;
    long *made;
    int k;
    for (k = 0, made = calloc(MAX, sizeof *made); k < n; k++) /* serial: allocates */
        made[k] = k + 1;
    total += made[0];
    free(made);
    a[9] = n;
    for (int i = 0; i < a[9]; i++) /* serial: not settled */
        a[i] = 20;
}

static void entered_sideways(int n)
{
    int j = 0;
    if (n & 4)
        goto inside;
    while (j < n) { /* serial: entered by a jump */
    inside:
        a[j++]++;
    }
    switch (n & 4) {
    case 0:
        while (j < n + 9) { /* serial: entered by a jump */
        /* fall through */
    case 4:
            b[j++]++;
        }
    }
}

static void no_tiles(int n)
{
    for (int i = 1; i < n; i++) /* serial: `grid` */
        for (int j = 1; j < 8; j++)
            grid[i][j] = (grid[i - 1][7] + grid[i][j - 1] + 1) % 1009;
    for (int i = 1; i < n; i++) { /* serial: `grid` */
        long left = 0;
        for (int j = 0; j < 8; j++)
            left = grid[i][j] = (grid[i - 1][j] + 3 * left + 1) % 1009;
    }
}

static void late_in_the_row(int n)
{
    for (int i = 1; i < n; i++) { /* serial */
        b[i] = 0;
        for (int j = 1; j < 8; j++) {
            grid[i][j] = (grid[i - 1][j] + grid[i][j - 1] + b[i - 1] + 1) % 1009;
            b[i] += grid[i][j];
        }
    }
}

static int key;
static long deep_position(int depth) { return depth ? deep_position(depth - 1) + 1 : position; }
static long plain_position(void) { return position; }
static int from_key(const void *unused, const void *cell) { return (void)unused, key - *(const int *)cell; }

static void out_of_reach(int n)
{
    static const int sorted[] = { 0, 1, 2, 3 };
    long (*get)(void) = plain_position;
    for (position = 0; position < n; position++) /* serial: is recursive */
        a[position] = deep_position(2);
    for (position = 0; position < n; position++) /* serial: through a pointer */
        a[position] += get();
    for (int i = 0; i < n; i++) { /* serial: through a pointer */
        key = i & 3;
        b[i] = *(const int *)bsearch(sorted, sorted, 4, sizeof *sorted, from_key);
    }
}

static void optional(int n, long *sum)
{
    for (int i = 0; i < n; i++) /* parallel */
        if (sum)
            *sum += b[i];
}

static void add(long value) { total += value; }

static void namesakes(int n)
{
    extern long work[MAX];
    long whole[2] = { n, 1 };
    for (int position = 0; position < n; position++) /* serial: two variables */
        a[position] = next();
    for (int i = 0, total = 1; i < n; i++) /* serial: two variables */
        add(b[i] + total);
    for (int i = 0; i < n; i++) { /* serial: may not mean the variable */
        struct { long whole; } pair = { i };
        b[i] = pair.whole + whole[0];
    }
    for (int i = 0; i < n; i++) { /* serial: this declaration */
        work[0] = i;
        a[i] += work[0];
    }
}

static void outlives(int n)
{
    long *cells[MAX], last = 0;
    for (int i = 0; i < n; i++) { /* serial: until the function returns */
        long *cell = __builtin_alloca(sizeof *cell);
        *cell = i, cells[i] = cell;
    }
    for (int i = 0; i < n; i++)
        b[i] = *cells[i];
    for (int i = 0; i < n; i++) /* parallel */
        last = i, a[i] = last + 1;
    switch (n) {
    case 1:
        for (last = 0; last < 3; last++) {
        /* fall through */
    default:
            total += last;
        }
    }
}

struct vector { long length, cells[]; };

static void past_the_end(int n, struct vector *vector, const long *from)
{
    struct pair { long cells[2]; } *pairs = (struct pair *)grid;
    for (int i = 0; i < n; i++) /* serial: extents */
        vector->cells[i + 1] = from[i] + 1;
    for (int i = 0; i < n; i++) { /* serial: no private copy */
        vector->cells[300] = i;
        a[i] = vector->cells[300];
    }
    for (int i = 0; i < n; i++) /* serial */
        __builtin_memset(pairs[i].cells, i, n / 10);
}

static void last_errno(int n)
{
    errno = 0;
    for (int i = 0; i < n; i++) /* parallel */
        b[i] = isfinite(i == 7 ? log(0.0 * i) : i == 250 ? sqrt(-1.0 * i) : 1.0);
    printf("%d\n", errno);
    errno = 0;
    for (int i = 0; (void)(sqrt(9.0 - i) > 0), i < n; i++) /* parallel */
        a[i] = 2 * i;
    printf("%d\n", errno);
}

static void constants(int n)
{
    for (int i = 0; i < n; i++) { /* serial: another address */
        static const long none[2] = { 1, 2 };
        kept[i] = (long *)none;
    }
    for (int i = 0; i < n; i++) { /* parallel */
        static const long weights[2] = { 1, 2 };
        a[i] += weights[i & 1];
    }
}

static int checked(int j)
{
    if (j > 7)
        abort();
    return 1;
}

static void last_test(int n, int m)
{
    for (int i = 1; i < n; i++) /* serial */
        for (int j = 1; checked(j), j < m; j++)
            grid[i][j] = (grid[i - 1][j] + grid[i][j - 1]) % 1009;
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]);
    for (int i = 0; i < MAX; i++)
        place[i] = i * i % 37, rows[i] = &b[i / 9];
    conflicts(n), show();
    tested(n, 2, a + 1, a), show();
    not_private(n), show();
    not_reductions(n), show();
    not_counted(n), show();
    entered_sideways(n), show();
    no_tiles(n), show();
    late_in_the_row(n), show();
    out_of_reach(n), show();
    optional(n, &total), optional(n, NULL), show();
    namesakes(n), show();
    outlives(n), show();
    struct vector *vector = calloc(MAX, sizeof(long));
    past_the_end(n, vector, vector->cells), total += vector->cells[n / 2], show();
    free(vector);
    last_errno(n), show();
    constants(n), show();
    last_test(n, 7), show();
    return 0;
}
