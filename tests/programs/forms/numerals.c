/* Subscripts that spell a path: children that a loop numbers, and codes that are used on one level. Each has its near misses.
 * small: 1
 * small: 5
 */
#include <stdio.h>
#include <stdlib.h>

static unsigned cells[1 << 14];
static int depth;
static void stir(unsigned *cell, unsigned by) { *cell = *cell * 31 + by + 1; }

static void four(int i, int n) /* parallel */
{
    if (i >= n) return;
    for (int c = 1; c <= 4; c++) four(4 * i + c, n);
    for (int c = 4; c > 0; c--) stir(&cells[i], cells[4 * i + c]);
}

static void from_first_child(unsigned *a, long i, long n) /* parallel */
{
    unsigned best = 0;
    for (long child = 3 * i + 1; child < 3 * i + 4 && child < n; child++) {
        from_first_child(a, child, n);
        best = best * 3 + a[child];
    }
    stir(&a[i], best);
}

static void unsigned_children(size_t i, size_t n) /* parallel */
{
    if (i >= n) return;
    stir(&cells[i], 1);
    for (unsigned c = 0; c <= 2; c++) unsigned_children(3 * i + 1 + c, n);
}

static void unsigned_first_child(size_t i, size_t n) /* parallel */
{
    size_t first = 4 * i + 1;
    for (size_t child = first; child < first + 4 && child < n; child++) unsigned_first_child(child, n);
    stir(&cells[i], 5);
}

static void quadrants(int i, int n) /* parallel */
{
    if (i >= n) return;
    stir(&cells[i], 2);
    for (int c = 0; c < 4; c++) {
        if (c == n % 4) continue;
        quadrants(4 * i + c + 1, n);
    }
}

static void one_child_more(int i, int n) /* serial: the same location */
{
    if (i >= n) return;
    stir(&cells[i], n--);
    for (int c = 1; c <= 5; c++) one_child_more(4 * i + c, n);
}

static void reads_next_child(int i, int n) /* serial: the same location */
{
    if (i >= n) return;
    stir(&cells[i], cells[i + 1]);
    for (int c = 1; c <= 4; c++) reads_next_child(4 * i + c, n);
}

static void same_child_twice(int i, int n) /* serial: the same location */
{
    if (i >= n) return;
    stir(&cells[i], n);
    for (int turn = 0, c = 1; turn < 3; c += turn++) same_child_twice(3 * i + c, n - turn);
}

static void counter_comes_back(int i, int n) /* serial: the same location */
{
    unsigned char c = 1;
    if (i >= n) return;
    stir(&cells[i], n);
    for (int turn = 0; turn < 258; turn++, c++)
        if (c >= 1 && c <= 2) counter_comes_back(2 * i + c, n - turn / 256);
}

static void counts_down(int code, int left) /* parallel */
{
    if (!left) { stir(&cells[code], code); return; }
    counts_down(2 * code, left - 1);
    counts_down(2 * code + 1, left - 1);
}

static void counts_up(unsigned *out, unsigned code, unsigned level) /* parallel */
{
    if (level < (unsigned)7) {
        counts_up(out, code << 1, level + 1);
        counts_up(out, code << 1 | 1, level + 1);
    } else
        stir(out + code, 3);
}

static void ternary_digits(size_t code, int level) /* parallel */
{
    if (level >= depth) { cells[code] = cells[code] * 3 + code; return; }
    for (int digit = 0; digit < 3; digit++) ternary_digits(code * 3 + digit, level + 1);
}

static void two_bits(unsigned long code, int level) /* parallel */
{
    if (level == depth) { stir(&cells[code], 6); return; }
    for (unsigned base = 0; base < 4; base++) two_bits(code << 2 | base, level + 1);
}

static void digit_too_wide(unsigned code, int level, unsigned key) /* serial: the same location */
{
    if (level == depth) { stir(&cells[code], key); return; }
    for (unsigned base = 0; base < 3; base++) digit_too_wide(code << 1 | base, level + 1, key * 3 + base);
}

static void on_every_level(int code, int left) /* serial: `code >= 1`, which is false */
{
    stir(&cells[code], left);
    if (!left) return;
    on_every_level(2 * code, left - 1);
    on_every_level(2 * code + 1, left - 1);
}

static void uneven_steps(int code, int left) /* serial: `code >= 1`, which is false */
{
    if (left <= 0) { stir(&cells[code], left); return; }
    uneven_steps(2 * code, left - 1);
    uneven_steps(2 * code + 1, left - 2);
}

static void stops_early(int code, int left, unsigned key) /* serial: `code >= 1`, which is false */
{
    if (!left || key % 5 == 0) { stir(&cells[code], key); return; }
    stops_early(2 * code, left - 1, key * 7 + 1);
    stops_early(2 * code + 1, left - 1, key * 3 + 2);
}

static void skips_a_digit(int code, int left) /* serial: the same location */
{
    if (!left) { stir(&cells[code], cells[0]); return; }
    skips_a_digit(code, left - 1);
    skips_a_digit(2 * code + 1, left - 1);
}

/* The test on entry sends the deeper search to the serial code. */
static void narrow_code(unsigned char code, int left, unsigned key) /* parallel */
{
    if (!left) { stir(&cells[code], key); return; }
    narrow_code(2 * code, left - 1, key * 3);
    narrow_code(2 * code + 1, left - 1, key * 5 + 1);
}

int main(int argc, char **argv)
{
    unsigned sum = 0;
    depth = argc > 1 ? atoi(argv[1]) : 0;
    four(0, 50 * depth), from_first_child(cells, 0, 50 * depth), unsigned_children(0, 50 * depth), quadrants(0, 51 * depth);
    one_child_more(0, 20 * depth), reads_next_child(0, 20 * depth), same_child_twice(0, 20 * depth), counter_comes_back(0, 4 * depth);
    counts_down(0, depth), counts_up(cells, 0, depth), ternary_digits(0, 0), two_bits(0, 0), digit_too_wide(0, 0, 1);
    unsigned_first_child(0, 40 * depth);
    on_every_level(0, depth), uneven_steps(0, depth), stops_early(0, depth, 1), skips_a_digit(0, depth), narrow_code(0, 2 * depth, 1);
    for (int i = 0; i < 1 << 14; i++) sum = sum * 31 + cells[i];
    printf("%u\n", sum);
    return 0;
}
