/* Searches that hand a part of their storage down: through a pointer that moves, or as the start of a row. With near misses.
 * small: 1
 * small: 4
 */
#include <stdio.h>
#include <stdlib.h>

static int n;
#define EACH(i) for (int i = 0; i < 3; i++)
struct frame { unsigned a, b; };

static unsigned writes_above(struct frame *top, int left) { /* parallel */
    unsigned t = top->a;
    if (!left) return t + top->b;
    EACH(i) { top[1].a = top->a * 3 + i; top[1].b = top->b + top->a; t = t * 7 + writes_above(top + 1, left - 1); }
    return t;
}

static unsigned looks_below(unsigned *next, int left) { /* parallel */
    unsigned t = 0;
    if (!left) return next[-1] ^ next[-2];
    EACH(i) { *next = next[-1] * 3 + next[-2] + i; t = t * 7 + looks_below(next + 1, left - 1); }
    return t;
}

static unsigned flat_rows(unsigned *above, int width, int left) { /* parallel */
    unsigned t = 0, *row = above + width;
    if (!left) return above[0] + above[width - 1];
    EACH(i) {
        for (int j = 0; j < width; j++) row[j] = above[j] * 3 + above[width - 1 - j] + i;
        t = t * 7 + flat_rows(row, width, left - 1);
    }
    return t;
}

static unsigned moving_rows(unsigned (*row)[8], int left) { /* parallel */
    unsigned t = 0;
    if (!left) return row[0][n];
    EACH(i) {
        for (int j = 0; j <= n; j++) row[1][j] = row[0][j] * 3 + row[0][n - j] + i;
        t = t * 7 + moving_rows(row + 1, left - 1);
    }
    return t;
}

static unsigned member_left_over(struct frame *top, int left) { /* serial: the same location */
    unsigned t = top->a;
    if (!left) return t + top->b;
    EACH(i) { top[1].a = top->a * 3 + i; if (i == 1) top[1].b = t; t = t * 7 + member_left_over(top + 1, left - 1); }
    return t;
}

static unsigned steps_over(unsigned *top, int left) { /* serial: the same location */
    unsigned t = *top;
    if (!left) return t;
    EACH(i) { top[1] = t + i; t = t * 7 + steps_over(top + 1 + i % 2, left - 1); }
    return t;
}

static unsigned reads_result(unsigned *top, int left) { /* serial: the same location */
    unsigned t = *top;
    if (!left) return t;
    EACH(i) { top[1] = t + i; t = t * 7 + reads_result(top + 1, left - 1); t += top[2]; }
    return t;
}

static unsigned changes_own(unsigned *top, int left) { /* serial: the same location */
    unsigned t = *top;
    if (!left) return top[-1] += t;
    EACH(i) { top[1] = *top + i; t = t * 7 + changes_own(top + 1, left - 1); }
    return t;
}

/* A copy would have to reach back to the bottom of the stack. */
static unsigned reads_all_below(unsigned *top, int depth) { /* serial: the same location */
    unsigned t = 0;
    if (depth == n) { for (int j = 0; j <= depth; j++) t = t * 3 + top[-j]; return t; }
    EACH(i) { top[1] = *top + i; t = t * 7 + reads_all_below(top + 1, depth + 1); }
    return t;
}

static unsigned a[8][8];
static unsigned start_of_row(int d) { /* parallel */
    unsigned t = 0;
    if (d > n) return a[d - 1][n - 1];
    EACH(i) {
        for (int j = 0; j < n; j++) a[d][j] = a[d - 1][j] * 3 + (j ? a[d][j - 1] : i + 1u);
        t = t * 7 + start_of_row(d + 1);
    }
    return t;
}

static unsigned b[8][8];
static unsigned one_cell_more(int d) { /* serial: the same location */
    unsigned t = 0;
    if (d > n) return b[d - 1][n];
    EACH(i) {
        for (int j = 0; j < n; j++) b[d][j] = b[d - 1][j + 1] * 3 + i;
        t = t * 7 + one_cell_more(d + 1);
        b[d][n] = t;
    }
    return t;
}

static unsigned c[8][8];
static unsigned rows_grow(int d, int width) { /* serial: the same location */
    unsigned t = 0;
    if (d > n + 1) return c[d - 2][width];
    EACH(i) {
        for (int j = 0; j <= width + i % 2; j++) c[d][j] = c[d - 2][j * (j <= width)] * 3 + i + t;
        t = t * 7 + rows_grow(d + 1, width + i % 2);
    }
    return t;
}

int main(int argc, char **argv)
{
    struct frame frames[8] = { { 1, 2 } }, others[8] = { { 3, 4 } };
    unsigned below[9] = { 1, 2 }, rows[8][8] = { { 1, 2, 3, 4, 5 } }, over[12] = { 1 }, result[8] = { 1 }, own[8] = { 1 }, all[8] = { 1 };
    unsigned *flat;
    n = argc > 1 ? atoi(argv[1]) : 1;
    flat = calloc((n + 1) * (n + 1), sizeof *flat);
    printf("%u\n", writes_above(frames, n));
    printf("%u\n", looks_below(below + 2, n));
    printf("%u\n", flat_rows(flat, n + 1, n));
    printf("%u\n", moving_rows(rows, n));
    printf("%u\n", member_left_over(others, n));
    printf("%u\n", steps_over(over, n));
    printf("%u\n", reads_result(result, n));
    printf("%u\n", changes_own(own, n));
    printf("%u\n", reads_all_below(all, 0));
    printf("%u\n", start_of_row(1));
    printf("%u\n", one_cell_more(1));
    printf("%u\n", rows_grow(2, 0));
    free(flat);
    return 0;
}
