/* Searches and loops whose copies or originals could be taken while other work uses them.
 * trap: a call must not start on storage that a helper reads, nor a nested run fill its copies from cells that others write
 * expect: same
 * small: 300
 */
#include <stdio.h>
#include <stdlib.h>

static int n, weights[400];

static long fib(int k) { return k < 2 ? k : fib(k - 1) + fib(k - 2); }

/* A spawned helper reads the board, or the scratch, that the next calls change. */
static int board[4];
static long score_board(int k) { long x = fib(k); return x * board[0] + board[1]; }

static long helper_reads_board(int d) {
    if (d == 0) return board[1];
    board[d & 3] += d;
    long s = score_board(8);
    long a = helper_reads_board(d - 1);
    long b = helper_reads_board(d - 1);
    board[d & 3] -= d;
    return a + s + b;
}

static int scratch;
static long score_scratch(int k) { long x = fib(k); return x * scratch; }

static long helper_reads_scratch(int d) {
    scratch = d;
    if (d == 0) return scratch;
    long s = score_scratch(8);
    long a = helper_reads_scratch(d - 1);
    long b = helper_reads_scratch(d - 1);
    return a + s + b;
}

/* The last call, made in place, would come between the write of the scratch and the helper that reads it. */
static int between;
static long score_between(long x) { return between * fib(x & 7); }

static long helper_between(int d) {
    if (d <= 0) { between = 100; return between + 3; }
    long a = helper_between(d - 1);
    between = d;
    long s = score_between(a);
    long b = helper_between(d - 2);
    return a + s + b;
}

/* A loop inside a search must read the job's copy of the board. */
static int *cells;

static long loop_reads_board(int d) {
    if (d == 0) {
        long s = 0;
        for (int i = 0; i < n; i++) s += cells[i] * i;
        return s;
    }
    long r = 0;
    for (int c = 0; c < 3; c++) {
        cells[d] += c;
        r += loop_reads_board(d - 1);
        cells[d] -= c;
    }
    return r;
}

/* A loop reads a local of which each spawned call has its own. */
struct result { long x, y; } r;

static void loop_reads_result(int d, struct result *out) {
    if (d == 0) { out->x = 3; out->y = 1; return; }
    long total = 0;
    for (int c = 0; c < 3; c++) {
        struct result r;
        loop_reads_result(d - 1, &r);
        for (int i = 0; i < n; i++) total += (weights[i] ^ r.x) & 7;
    }
    out->x = total;
    out->y = d;
}

/* Inner loops reduce into one cell of an array whose other cells belong to other threads. */
static unsigned masks[16];
static int best[16];

static void or_into_row(int k) {
    masks[k] = 0;
    for (int i = 0; i < n; i++) masks[k] |= weights[i] ^ k;
    masks[k] >>= 1;
}

static void max_into_leaf(int lo, int hi) {
    if (hi - lo == 1) {
        best[lo] = 0;
        for (int i = 0; i < n; i++)
            if ((weights[i] ^ lo) > best[lo]) best[lo] = weights[i] ^ lo;
        return;
    }
    int middle = (lo + hi) / 2;
    max_into_leaf(lo, middle);
    max_into_leaf(middle, hi);
}

/* Each iteration searches on its own cell of one board. */
static int shared[64];
static long found[64];

static long search_in_loop(int k, int d) {
    if (d <= 0) return shared[k];
    shared[k] += d;
    long a = search_in_loop(k, d - 1);
    long b = search_in_loop(k, d - 2);
    shared[k] -= d;
    return a + b;
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    struct result top;
    n = atoi(argv[1]);
    cells = calloc(n, sizeof *cells);
    for (int i = 0; i < n; i++) weights[i] = i % 97;
    printf("%ld\n", helper_reads_board(7));
    printf("%ld\n", helper_reads_scratch(7));
    printf("%ld\n", helper_between(10));
    printf("%ld\n", loop_reads_board(3));
    loop_reads_result(3, &top);
    for (int k = 0; k < 16; k++) or_into_row(k);
    max_into_leaf(0, 16);
    for (int k = 0; k < 64; k++) found[k] = search_in_loop(k, 7);
    for (int k = 0; k < 16; k++) printf("%ld %u %d %ld\n", top.x, masks[k], best[k], found[k]);
    return 0;
}
