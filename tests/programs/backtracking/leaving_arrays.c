/* Searches whose subscripts leave a row, a member or a declared length, each beside one that stays inside.
 * small: 4
 * small: 5
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int n;
#define EACH(i) for (int i = 0; i < n; i++)

/* Rows of 4: with n = 5 a mark lands in the next row, and the test at the start must fail. */
static char blank[7][4];
static long marks_a_row(int k) { /* parallel */
    long t = blank[1][0] + 2 * blank[2][0];
    if (k < 4) EACH(i) { blank[k][i] = 1; t += marks_a_row(k + 1) * (i + 1); blank[k][i] = 0; }
    return t;
}

static char by_callee[7][4];
static long marks_its_column(int k, int column) { /* parallel */
    long t = by_callee[1][0] + 2 * by_callee[2][0];
    by_callee[k][column] = 1;
    if (k < 4) EACH(i) t += marks_its_column(k + 1, i) * (i + 1);
    by_callee[k][column] = 0;
    return t;
}

static char above[7][4];
static long marks_the_row_above(int k) { /* serial: the same location */
    long t = above[1][3];
    if (k < 5) for (int i = 0; i < 4; i++) {
        int j = 4 * (i % 2) - 1;
        above[k][j] = 1; t += marks_the_row_above(k + 1) * (i + 1); above[k][j] = 0;
    }
    return t;
}

static int levels[8][4];
static long reads_into_its_own_row(int k) { /* serial: the same location */
    long t = 0;
    for (int j = 0; j < n; j++) t += levels[k - 1][j + n - 3];
    if (k < 5) EACH(i) { for (int j = 0; j < 4; j++) levels[k][j] = i + j + k; t += reads_into_its_own_row(k + 1); }
    return t;
}

static int twice[4][4];
static long one_cell_by_two_names(int k, int i, int j) { /* serial: the same location */
    long t = twice[1][3];
    if (k < 4) EACH(move) {
        int first = twice[i][j - 1];
        twice[i][j - 1] = move + 1;
        int second = twice[i - 1][j + 3];
        twice[i - 1][j + 3] = k;
        t += one_cell_by_two_names(k + 1, i, j);
        twice[i][j - 1] = first;
        twice[i - 1][j + 3] = second;
    }
    return t;
}

static int nested[4][4];
static long put_back_in_order(int k, int i, int j) { /* parallel */
    long t = nested[1][3];
    if (k < 4) EACH(move) {
        int first = nested[i][j - 1];
        nested[i][j - 1] = move + 1;
        int second = nested[i - 1][j + 3];
        nested[i - 1][j + 3] = k;
        t += put_back_in_order(k + 1, i, j);
        nested[i - 1][j + 3] = second;
        nested[i][j - 1] = first;
    }
    return t;
}

static long behind_by_wrapping(int *middle, size_t back, size_t one, int k) { /* speculates */
    long t = middle[0];
    if (k < 4) EACH(move) {
        int first = middle[0];
        middle[0] = move + 1;
        int second = (middle + one)[back];
        (middle + one)[back] = k;
        t += behind_by_wrapping(middle, back, one, k + 1);
        middle[0] = first;
        (middle + one)[back] = second;
    }
    return t;
}

static long never_undone(int *end, size_t back, int k) { /* serial: the same location */
    long t = end[-1];
    if (k < 4) EACH(move) {
        end[0]++;
        if (back > 1ul << 40) end[back] += move;
        t += never_undone(end, back, k + 1);
        end[0]--;
    }
    return t;
}

struct pair { int low[4], high[4], end; };
static long sum(const int *cells, int count) { long t = 0; for (int i = 0; i < count; i++) t += cells[i] * (i + 1); return t; }
static long walks_into_the_next_member(struct pair *p, int k) { /* serial: the same location */
    const int *all = p->low;
    long t = 0;
    for (int i = 0; i < 8; i++) t += all[i];
    p->high[0] = k;
    t += p->high[0];
    if (k < 4) EACH(i) t += walks_into_the_next_member(p, k + 1);
    return t;
}

static long walks_in_its_member(struct pair *p, int k) { /* parallel */
    long t = sum(p->low, n);
    if (k < 4) EACH(i) { p->low[k] += i; t += walks_in_its_member(p, k + 1); p->low[k] -= i; }
    return t;
}

static struct pair copied;
static long copies_two_members(int k) { /* serial: the same location */
    int all[8];
    memcpy(all, copied.low, sizeof all);
    long t = all[4];
    copied.high[0] = k;
    t += copied.high[0];
    if (k < 4) EACH(i) t += copies_two_members(k + 1);
    return t;
}

struct line { int length, cell[2]; };
struct sheet { int id; struct line line; };
static long longer_than_declared(struct sheet *s, int k) { /* serial: the same location */
    long t = s->line.cell[k / 2] + s->line.cell[k];
    if (k < s->id) EACH(i) { s->line.cell[k] += i; t += longer_than_declared(s, k + 1); s->line.cell[k] -= i; }
    return t;
}

struct tray { int id, cell[6]; };
static long as_long_as_declared(struct tray *s, int k) { /* parallel */
    long t = s->cell[k / 2] + s->cell[k];
    if (k < s->id) EACH(i) { s->cell[k] += i; t += as_long_as_declared(s, k + 1); s->cell[k] -= i; }
    return t;
}

static int cleared[4][4];
static long reads_past_a_cleared_row(int k) { /* serial: the same location */
    memset(cleared + 1, 0, sizeof *cleared);
    const int *row = cleared[1];
    long t = row[4];
    cleared[2][0] = k;
    if (k < 4) EACH(i) t += reads_past_a_cleared_row(k + 1);
    return t;
}

static struct notes { int count, cell[]; } *notes;
static long reads_past_a_cleared_struct(int k) { /* serial: the same location */
    memset(notes, 0, sizeof *notes);
    long t = notes->cell[2];
    notes->cell[2] = k;
    if (k < 4) EACH(i) t += reads_past_a_cleared_struct(k + 1);
    return t;
}

static int amount;
static long saved_in_a_local_row(int k, int j) { /* serial: the same location */
    long t = amount;
    if (k < 4) EACH(i) {
        int kept[2][2];
        kept[0][1] = amount;
        kept[1][j] = i;
        int old = kept[0][1];
        amount++;
        t += saved_in_a_local_row(k + 1, j);
        amount = old;
    }
    return t;
}

/* The second search fails the test for flags, and then reads what the first has left in `last`. */
static char flags[5] = { 1, 1, 1, 1, 1 };
static int last;
static long stale_after_a_failed_test(int k) { /* speculates */
    if (flags[4] == 0 || flags[4] == 1) last = k + flags[1];
    long t = last;
    for (int i = 0; i < 4; i++) if (flags[i] && k < 9) { flags[i] = 0; t += stale_after_a_failed_test(k + 1); flags[i] = 1; }
    return t;
}

int main(int argc, char **argv) {
    n = argc > 1 ? atoi(argv[1]) : 3;
    printf("%ld\n", marks_a_row(0));
    printf("%ld\n", marks_its_column(0, 0));
    printf("%ld %ld\n", marks_the_row_above(1), reads_into_its_own_row(1));
    printf("%ld %ld\n", one_cell_by_two_names(0, 2, 0), put_back_in_order(0, 2, 0));
    int cells[4] = { 0 }, more[4] = { 0 };
    printf("%ld %ld\n", behind_by_wrapping(cells + 1, -1, 1, 0), never_undone(more + 2, -1, 0));
    struct pair p = { { 1 }, { 2 }, 0 }, q = p;
    printf("%ld %ld\n", walks_into_the_next_member(&p, 0), copies_two_members(0));
    printf("%ld\n", walks_in_its_member(&q, 0));
    struct sheet *s = calloc(1, sizeof *s + 4 * sizeof(int));
    struct tray *tray = calloc(1, sizeof *tray);
    s->id = tray->id = n;
    printf("%ld %ld %ld\n", longer_than_declared(s, 0), as_long_as_declared(tray, 0), saved_in_a_local_row(0, n / 9));
    printf("%ld\n", stale_after_a_failed_test(0));
    notes = calloc(4, sizeof(int));
    printf("%ld %ld\n", reads_past_a_cleared_row(0), reads_past_a_cleared_struct(0));
    free(s), free(tray), free(notes);
    flags[4] = 2;
    printf("%ld\n", stale_after_a_failed_test(0));
    return 0;
}
