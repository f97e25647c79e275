/* Searches whose calls read only what their ancestors wrote.
 * small: 5
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *xcalloc(size_t count, size_t size) { void *p = calloc(count, size); if (!p) abort(); return p; }

struct puzzle { int n; long found; int column[12]; };
static int attacked(const struct puzzle *p, int row, int c) {
    for (int r = row - 1; r >= 0; r--)
        if (p->column[r] == c || abs(p->column[r] - c) == row - r) return 1;
    return 0;
}
static void in_struct(struct puzzle *p, int row) { /* parallel */
    if (row == p->n) { p->found++; return; }
    for (int c = 0; c < p->n; c++)
        if (!attacked(p, row, c)) { p->column[row] = c; in_struct(p, row + 1); }
}

static int *rows, size;
static long histogram[12];
static int fits(int k) {
    int j = 1;
    while (j < k) { if (rows[j] == rows[k] || abs(rows[j] - rows[k]) == k - j) return 0; j++; }
    return 1;
}
static void behind_global(int k) { /* parallel */
    if (k > size) { histogram[rows[1]]++; return; }
    for (int i = 1; i <= size; i++) { rows[k] = i; if (fits(k)) behind_global(k + 1); }
}

static void two_sites(char *take, size_t k, size_t n, long *by_size) { /* parallel */
    if (k == n) { int taken = 0; for (size_t j = 0; j < n; j++) taken += take[j]; by_size[taken]++; return; }
    take[k] = 0;
    two_sites(take, k + 1, n, by_size);
    take[k] = 1;
    two_sites(take, k + 1, n, by_size);
}

static int stack[40], top;
static unsigned long weight;
static void push(int x) { stack[top++] = x; }
static void pop(void) { --top; }
static void partitions(int left, int least) { /* parallel */
    if (left == 0) { unsigned long w = 1; for (int i = 0; i < top; i++) w = w * 7 + stack[i]; weight += w; return; }
    for (int part = least; part <= left; part++) { push(part); partitions(left - part, part); pop(); }
}

static long downwards(int digits[], int left, int n) { /* parallel */
    long sum = 0;
    if (left == 0) { for (int j = 0; j < n; j++) sum = sum * 3 + digits[j]; return sum; }
    for (int d = 0; d < 3; d++) { digits[left - 1] = d; sum += downwards(digits, left - 1, n) % 1000; }
    return sum;
}

struct walk { unsigned n; short *steps; long long best; };
static void behind_member(struct walk *w, unsigned k) { /* parallel */
    if (k >= w->n) { long long s = 0; for (unsigned j = k; j > 0; j--) s = s * -2 + w->steps[j - 1]; if (s > w->best) w->best = s; return; }
    for (short d = -1; d <= 1; d++) { w->steps[k] = d; behind_member(w, k + 1); }
}

static struct { int x, y; } trail[16];
static long try_step(int k, int x, int y, int n);
static long extend(int k, int n) { /* parallel */
    int x = k ? trail[k - 1].x : 0, y = k ? trail[k - 1].y : 0;
    if (k == n) return 1;
    return try_step(k, x + 1, y, n) + try_step(k, x, y + 1, n) + try_step(k, x - 1, y, n);
}
static long try_step(int k, int x, int y, int n) {
    for (int j = 0; j < k; j++) if (trail[j].x == x && trail[j].y == y) return 0;
    trail[k].x = x;
    trail[k].y = y;
    return extend(k + 1, n);
}

static int work[64], t;
static long mixed(long seed, int n) {
    long sum = 0;
    int used = 0;
    memset(work, 0, sizeof work);
    for (int i = 0; i < n; i++) work[(seed + i) & 63]++;
    for (int i = 0; i < 64; i++) if (work[i]) sum += i, used++;
    t = used;
    return sum + t;
}
static long scratch(long seed, int depth) { /* parallel */
    return depth == 0 ? mixed(seed, 9) : scratch(seed * 2, depth - 1) + scratch(seed * 2 + 1, depth - 1);
}

static void merge_sort(int *a, int *buffer, int low, int high) { /* parallel */
    int middle = (low + high) / 2, i = low, j = middle, n = 0;
    if (high - low < 2) return;
    merge_sort(a, buffer, low, middle);
    merge_sort(a, buffer, middle, high);
    while (i < middle && j < high) buffer[n++] = a[i] < a[j] ? a[i++] : a[j++];
    while (i < middle) buffer[n++] = a[i++];
    for (i = 0; i < n; i++) a[low + i] = buffer[i];
}

static struct { _Alignas(256) long count; } wide;
static void aligned(int depth) { /* parallel */
    if (depth == 0) { wide.count++; return; }
    aligned(depth - 1);
    aligned(depth - 1);
}

int main(int argc, char **argv) {
    int n = argc > 1 ? atoi(argv[1]) : 4, digits[n], numbers[50], buffer[50];
    struct puzzle *p = xcalloc(1, sizeof *p);
    struct walk w = { n, malloc(n * sizeof(short)), 0 };
    char take[16];
    long by_size[17] = { 0 };
    for (p->n = 1; p->n <= n + 1; p->n++) in_struct(p, 0);
    rows = xcalloc(n + 1, sizeof *rows);
    size = n;
    behind_global(1);
    two_sites(take, 0, n + 2, by_size);
    partitions(2 * n, 1);
    behind_member(&w, 0);
    for (int i = 0; i < 50; i++) numbers[i] = i * 37 % 23;
    merge_sort(numbers, buffer, 0, 50);
    aligned(n);
    printf("%ld %ld %ld %ld %lu %d\n", p->found, histogram[1], histogram[2], by_size[3], weight, top);
    printf("%ld %lld %ld\n", downwards(digits, n, n), w.best, extend(0, n));
    printf("%ld %d %d %ld\n", scratch(1, n), numbers[7], numbers[40], wide.count);
    free(p), free(rows), free(w.steps);
    return 0;
}
