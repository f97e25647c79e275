/* Searches whose calls undo what they change.
 * small: 5
 */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int n;

static bool col[12], up[24], down[24];
static void set(int r, int c, bool value) { col[c] = up[r + c] = down[r - c + n] = value; }
static long marks(int r) { /* parallel */
    long total = 0;
    if (r == n) return 1;
    for (int c = 0; c < n; c++) {
        if (col[c] || up[r + c] || down[r - c + n]) continue;
        set(r, c, true);
        total += marks(r + 1);
        set(r, c, false);
    }
    return total;
}

static long passed_marks(int r, char *cols, char *rising, char *falling) { /* parallel */
    long total = 0;
    if (r == n) return 1;
    for (int c = 0; c < n; c++)
        if (!(cols[c] | rising[r + c] | falling[r - c])) {
            cols[c] = rising[r + c] = falling[r - c] = 1;
            total += passed_marks(r + 1, cols, rising, falling);
            cols[c] = rising[r + c] = falling[r - c] = 0;
        }
    return total;
}

static int vacant[12], tours;
static void free_flags(int k) { /* parallel */
    if (k == n) tours++;
    for (int i = 0; i < n; i++)
        if (vacant[i] && i != k) { vacant[i] = 0; free_flags(k + 1); vacant[i] = 1; }
}

static struct { unsigned columns, rising; unsigned long long falling; long count; } bits;
static void masks(int r) { /* parallel */
    if (r == n) { bits.count++; return; }
    for (int c = 0; c < n; c++) {
        unsigned bit = 1u << c;
        if ((bits.columns & bit) || (bits.rising >> (r + c) & 1) || bits.falling & 1ull << (r - c + n)) continue;
        bits.columns |= bit, bits.rising |= 1u << (r + c), bits.falling ^= 1ull << (r - c + n);
        masks(r + 1);
        bits.columns &= ~bit, bits.rising ^= 1u << (r + c), bits.falling ^= 1ull << (r - c + n);
    }
}

static int taken;
static long lowest_bit(int r) { /* parallel */
    long total = r == n;
    for (int open = ~taken & ((1 << n) - 1); open; open &= open - 1) {
        int bit = open & -open;
        taken ^= bit;
        total += lowest_bit(r + 1);
        taken ^= bit;
    }
    return total;
}

static int items[12] = { 3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8 }, hits;
static void subset_sum(int k, unsigned short *sum) { /* parallel */
    if (k == 2 * n) { hits += *sum == 12; return; }
    *sum += items[k];
    subset_sum(k + 1, sum);
    *sum -= items[k];
    subset_sum(k + 1, sum);
}

static void swap(int *a, int *b) { int t = *a; *a = *b; *b = t; }
static long swaps(int *a, int k) { /* parallel */
    long total = 0;
    if (k == n) return a[0] < a[n - 1] && a[1] != 1;
    for (int i = k; i < n; i++) { swap(&a[k], &a[i]); total += swaps(a, k + 1); swap(a + k, a + i); }
    return total;
}

#define SWAP(x, y) do { char t_ = (x); (x) = (y); (y) = t_; } while (0)
static char word[] = "backtrack";
static unsigned long ordered;
static void macro_swaps(int left) { /* parallel */
    if (left == 1) { ordered += strncmp(word, "c", 1) < 0; return; }
    for (int i = 0; i < left; i++) { SWAP(word[i], word[left - 1]); macro_swaps(left - 1); SWAP(word[i], word[left - 1]); }
}

static bool find_empty(int grid[4][4], int *r, int *c) {
    for (*r = 0; *r < 4; ++*r)
        for (*c = 0; *c < 4; ++*c)
            if (grid[*r][*c] == 0) return true;
    return false;
}
static bool allowed(int grid[4][4], int r, int c, int v) {
    for (int i = 0; i < 4; i++)
        if (grid[r][i] == v || grid[i][c] == v || grid[r / 2 * 2 + i / 2][c / 2 * 2 + i % 2] == v) return false;
    return true;
}
static int sudoku(int grid[4][4]) { /* parallel */
    int r, c, total = 0;
    if (!find_empty(grid, &r, &c)) return 1;
    for (int v = 1; v <= 4; v++)
        if (allowed(grid, r, c, v)) { grid[r][c] = v; total += sudoku(grid); grid[r][c] = 0; }
    return total;
}

static int square[4][4] = { { 1, 2, 3, 4 }, { 3 } };
static int cleared_once(int at) { /* parallel */
    int r = at / 4, c = at % 4, total = 0;
    if (at == 16) return 1;
    if (square[r][c]) return cleared_once(at + 1);
    for (int v = 1; v <= 4; v++) {
        square[r][c] = 0;
        if (allowed(square, r, c, v)) { square[r][c] = v; total += cleared_once(at + 1); }
    }
    square[r][c] = 0;
    return total;
}

static const int dx[8] = { 1, 2, 2, 1, -1, -2, -2, -1 }, dy[8] = { 2, 1, -1, -2, -2, -1, 1, 2 };
static int visited[3][4];
static int is_open(int x, int y) { return x >= 0 && x < 3 && y >= 0 && y < 4 && !visited[x][y]; }
static long knight(int x, int y, int step) { /* parallel */
    long total = step == 12;
    visited[x][y] = step;
    for (int m = 0; m < 8; m++)
        if (is_open(x + dx[m], y + dy[m])) total += knight(x + dx[m], y + dy[m], step + 1);
    visited[x][y] = 0;
    return total;
}

static char maze[3][5] = { "....", ".#..", "...." };
static long paths(int r, int c) { /* parallel */
    if (r < 0 || r > 2 || c < 0 || c > 3 || maze[r][c] != '.') return 0;
    if (r == 2 && c == 3) return 1;
    maze[r][c] = '*';
    long total = paths(r + 1, c) + paths(r - 1, c) + paths(r, c + 1) + paths(r, c - 1);
    maze[r][c] = '.';
    return total;
}

static int board[8][8];
static int is_safe(int row, int column) {
    int i, j;
    for (i = 0; i < column; i++) if (board[row][i]) return 0;
    for (i = row, j = column; i >= 0 && j >= 0; i--, j--) if (board[i][j]) return 0;
    for (i = row, j = column; i < n && j >= 0; i++, j--) if (board[i][j]) return 0;
    return 1;
}
static int blank_board(int column) { /* parallel */
    int total = 0;
    if (column >= n) return 1;
    for (int i = 0; i < n; i++)
        if (is_safe(i, column)) { board[i][column] = 1; total += blank_board(column + 1); board[i][column] = 0; }
    return total;
}

static long unassigned(int *colour, int v) { /* parallel */
    long total = 0;
    if (v == n) return 1;
    for (int c = 0; c < 3; c++) {
        if (colour[(v + 1) % n] == c || colour[(v + n - 1) % n] == c) continue;
        colour[v] = c;
        total += unassigned(colour, v + 1);
        colour[v] = -1;
    }
    return total;
}

typedef struct { int route[8], length, depth, shortest; bool seen[8]; long by_length[4]; } Tour;
static void enter(Tour *t, int city) { t->seen[city] = true; t->length += items[t->route[t->depth - 1] + city]; t->route[t->depth++] = city; }
static void leave(Tour *t) { int city = t->route[--t->depth]; t->length -= items[t->route[t->depth - 1] + city]; t->seen[city] = false; }
static void salesman(Tour *t) { /* parallel */
    if (t->depth == n) { if (t->length < t->shortest) t->shortest = t->length; t->by_length[t->length % 4]++; return; }
    for (int city = 0; city < n; city++)
        if (!t->seen[city]) { enter(t, city); salesman(t); leave(t); }
}

static int attacks[8][8];
static void attack(int r, int c, int by) {
    for (int i = r + 1; i < n; i++) {
        attacks[i][c] += by;
        if (c + i - r < n) attacks[i][c + i - r] += by;
        if (c - i + r >= 0) attacks[i][c - i + r] += by;
    }
}
static long sweeps(int r) { /* parallel */
    long total = r == n;
    for (int c = 0; r < n && c < n; c++)
        if (!attacks[r][c]) { attack(r, c, 1); total += sweeps(r + 1); attack(r, c, -1); }
    return total;
}

static unsigned in_row[3], in_column[3];
static int cells[9];
static long candidates(int at) { /* parallel */
    long total = 0;
    while (at < 9 && cells[at]) at++;
    if (at == 9) return 1;
    for (unsigned open = ~(in_row[at / 3] | in_column[at % 3]) & 7; open;) {
        unsigned bit = open & -open;
        open -= bit;
        in_row[at / 3] |= bit, in_column[at % 3] |= bit, cells[at] = bit;
        total += candidates(at + 1);
        in_row[at / 3] &= ~bit, in_column[at % 3] &= ~bit, cells[at] = 0;
    }
    return total;
}

static char picked[12];
static int two_branches(int k) { /* parallel */
    int total = 0;
    if (k == n) return 1;
    for (int i = 0; i < n; i++) {
        if (picked[i]) continue;
        if ((i + k) % 3) {
            picked[i] = 1;
            int found = two_branches(k + 1);
            picked[i] = 0;
            total += i * found;
        } else {
            int found = two_branches(k + 1);
            total -= found + i;
        }
    }
    return total;
}

static int heat[3][4];
static void spread(int amount) { for (int j = 0; j < 12; j++) heat[j / 4][j % 4] = heat[j / 4][j % 4] * 3 % 101 + amount; }
static long saved_once(int k) { /* parallel */
    long total = heat[1][2];
    int saved[3][4];
    if (k == n) return total;
    memcpy(saved, heat, sizeof heat);
    for (int i = 0; i < 3; i++) {
        spread(i);
        if (heat[0][0] % 7 != 3) total += saved_once(k + 1);
        memcpy(heat, saved, sizeof heat);
    }
    return total;
}

static short pegs[8];
static long saved_each_time(int k) { /* parallel */
    long total = pegs[1] + pegs[2];
    for (int i = 0; k < n && i < 3; i++) {
        short before[8];
        memcpy(before, pegs, sizeof before);
        for (int j = i; j < 8; j += 2) pegs[j] = (short)(k + j);
        total += saved_each_time(k + 1);
        memcpy(pegs, before, sizeof before);
    }
    return total;
}

static long first_letter(char *text, int k) { /* parallel */
    long total = (long)strlen(text);
    for (int i = 0; k < n && i < 3; i++) { ++*text; total += first_letter(text, k + 1); --*text; }
    return total;
}

/* The arrays grow on other threads than the one that made them. */
static long in_grown_array(int *cells, int k) { /* parallel */
    long total = cells[102];
    for (int i = 0; k < n && i < 3; i++) { cells[i]++; total += in_grown_array(cells, k + 1); cells[i]--; }
    return total;
}
static void number(int *cells, int count) {
    unsigned mixed = count;
    if (count == 0) return;
    for (int i = 0; i < 5000; i++) mixed = mixed * 31 + i;
    cells[count - 1] = mixed % 100;
    number(cells, count - 1);
}
static int *grown(int *cells) { cells = realloc(cells, 800); number(cells, 200); return cells; }
static int *first, *second;
static void grow_both(void) { first = grown(first); second = grown(second); } /* parallel */

int main(int argc, char **argv) {
    int grid[4][4] = { { 1, 2, 3 }, { 0, 4 } }, order[8] = { 0, 1, 2, 3, 4, 5, 6, 7 }, colour[8];
    unsigned short sum = 0;
    Tour tour = { .depth = 1, .shortest = 999, .seen = { true } };
    n = argc > 1 ? atoi(argv[1]) : 4;
    char *cols = calloc(n, 1), *rising = calloc(2 * n, 1), *falling = calloc(2 * n, 1);
    for (int i = 0; i < n; i++) vacant[i] = 1;
    memset(colour, -1, sizeof colour);
    free_flags(0);
    /* These break what the proofs need at the start, and so run serially. */
    vacant[2] = 7;
    free_flags(0);
    printf("%ld\n", unassigned(colour, 0));
    colour[3] = 1;
    printf("%ld\n", unassigned(colour, 0));
    printf("%d\n", blank_board(0));
    board[1][2] = 1;
    printf("%d\n", blank_board(0));
    masks(0);
    subset_sum(0, &sum);
    macro_swaps(n);
    salesman(&tour);
    visited[0][0] = 9;
    printf("%ld\n", knight(0, 0, 1));
    printf("%ld %ld %d %ld %ld\n", marks(0), passed_marks(0, cols, rising, falling + n), tours, bits.count, lowest_bit(0));
    printf("%d %ld %lu %d %d %ld\n", hits, swaps(order, 0), ordered, sudoku(grid), cleared_once(0), paths(0, 0));
    printf("%d %ld %d %d %d %d %s %d\n", tour.shortest, tour.by_length[1], tour.depth, vacant[2], colour[3], board[1][2], word, visited[0][0]);
    printf("%ld %ld\n", sweeps(0), candidates(0));
    printf("%d %ld %ld\n", two_branches(0), saved_once(0), saved_each_time(0));
    char phrase[] = "a phrase that is longer than its first letter";
    printf("%ld\n", first_letter(phrase, 0));
    first = malloc(790), second = malloc(790);
    grow_both();
    printf("%ld %ld\n", in_grown_array(first + 97, 0), in_grown_array(second + 97, 0));
    free(first), free(second), free(cols), free(rising), free(falling);
    return 0;
}
