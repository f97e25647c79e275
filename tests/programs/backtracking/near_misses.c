/* For each proof about a search, the nearest program where it would be false.
 * small: 4
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int n;
#define EACH(i) for (int i = 0; i < n; i++)

static int a[9];
static long reads_own_level(int k) { /* serial: the same location */
    long t = 0;
    if (k == n) return 1;
    EACH(i) { for (int j = 0; j <= k; j++) t += a[j]; a[k] = i; t += reads_own_level(k + 1); }
    return t;
}

static int b[9];
static long sometimes_written(int k) { /* serial: the same location */
    long t = 0;
    if (k == n) return b[n - 1] + b[0];
    EACH(i) { if (i % 2) b[k] = i + k; t += sometimes_written(k + 1); }
    return t;
}

static int c[19];
static long skips_a_level(int k) { /* serial: the same location */
    long t = 0;
    if (k >= n) return c[k - 1];
    EACH(i) { c[k] = i; t += skips_a_level(k + 1 + i % 2); }
    return t;
}

static int d[9];
static long reads_child(int k) { /* serial: the same location */
    long t = 0;
    if (k == n) return 1;
    EACH(i) { d[k] = i + k; t += reads_child(k + 1); t += d[k + 1]; }
    return t;
}

static int e[9];
static long read_afterwards(int k) { /* serial: may read what the last ones leave */
    long t = 0;
    if (k == n) return e[k - 1];
    EACH(i) { e[k] = i; t += read_afterwards(k + 1); }
    return t;
}

static int f[9];
static long started_deeper(int k) { /* serial: the same location */
    long t = 0;
    if (k == n) { for (int j = 0; j < k; j++) t += f[j]; return t; }
    EACH(i) { f[k] = i; t += started_deeper(k + 1); }
    return t;
}

static char g[9];
static long forgets_to_unmark(int k) { /* serial: the same location */
    long t = 1;
    EACH(i) if (!g[i]) { g[i] = 1; t += forgets_to_unmark(k + 1); if (k != 2) g[i] = 0; }
    return t;
}

static char h[9];
static long unmarks_untested(int k) { /* serial: the same location */
    long t = h[0] + h[1];
    if (k == n) return t;
    EACH(i) { h[i] = 1; t += unmarks_untested(k + 1); h[i] = 0; }
    return t;
}

static unsigned mask;
static long clears_untested(int k) { /* serial: the same location */
    long t = mask;
    if (k == n) return t;
    EACH(i) { mask |= 1u << i; t += clears_untested(k + 1); mask &= ~(1u << i); }
    return t;
}

static unsigned long long wide = 1ull << 40;
static long narrow_complement(int k) { /* serial: the same location */
    long t = (long)(wide >> 40);
    EACH(i) if (!(wide & 1u << i)) { wide |= 1u << i; t += narrow_complement(k + 1); wide &= ~(1u << i); }
    return t;
}

static int p[9] = { 1, 2, 3, 4, 5 };
static long xor_swap(int k) { /* serial: the same location */
    long t = p[0];
    for (int i = k; i < n; i++) {
        p[i] ^= p[k], p[k] ^= p[i], p[i] ^= p[k];
        t += xor_swap(k + 1);
        p[i] ^= p[k], p[k] ^= p[i], p[i] ^= p[k];
    }
    return t;
}

static double level = 0.1;
static long rounds(int k) { /* serial: the same location */
    long t = level > 0.1;
    if (k == n) return t;
    EACH(i) { level += 1e9 * i; t += rounds(k + 1); level -= 1e9 * i; }
    return t;
}

static _Bool flag;
static long saturates(int k) { /* serial: the same location */
    long t = flag;
    if (k == n) return t;
    EACH(i) { flag += 1; t += saturates(k + 1); flag -= 1; }
    return t;
}

static int seen[9];
static long untested_by_one_caller(int at, int k) { /* serial: the same location */
    long t = seen[0];
    seen[at] = 1;
    if (k < n) EACH(i) if (!seen[i] || i == 0) t += untested_by_one_caller(i, k + 1);
    seen[at] = 0;
    return t;
}

static int work[9];
static long partly_filled(int k, int seed) { /* serial: the same location */
    long t = 0;
    for (int i = 0; i < n; i++) { if (i == seed % 5) break; work[i] = seed; }
    EACH(i) t += work[i];
    if (k == n) return t;
    long left = partly_filled(k + 1, 2 * seed), right = partly_filled(k + 1, 2 * seed + 1);
    return t + left + right;
}

static int kept;
static long live_across_a_call(int k) { /* serial: the same location */
    kept = k;
    if (k == n) return 1;
    long left = live_across_a_call(k + 1);
    left += kept;
    return left + live_across_a_call(k + 1);
}

static long aliased(int *marks, const int *view, int k) { /* speculates */
    long t = view[0];
    EACH(i) if (!marks[i]) { marks[i] = 1; t += aliased(marks, view, k + 1); marks[i] = 0; }
    return t;
}

static const int *home;
static long compared(int *marks) { /* serial: the same location */
    long t = marks == home;
    EACH(i) if (!marks[i]) { marks[i] = 1; t += compared(marks); marks[i] = 0; }
    return t;
}

static int counts[9];
static long shorter_sweep(int k) { /* serial: the same location */
    long t = counts[n - 1];
    for (int i = 0; k < n && i < 2; i++) {
        for (int j = 0; j < n; j++) counts[j]++;
        t += shorter_sweep(k + 1);
        for (int m = 0; m < k; m++) counts[m]--;
    }
    return t;
}

static int loads[9];
static long sweep_that_looks(int k) { /* serial: the same location */
    long t = loads[0];
    for (int i = 0; k < n && i < 2; i++) {
        for (int j = 0; j < n; j++) if (loads[j] < 2) loads[j]++;
        t += sweep_that_looks(k + 1);
        for (int m = 0; m < n; m++) if (loads[m] < 2) loads[m]--;
    }
    return t;
}

static unsigned chosen = 2;
static long mask_that_grows(int k) { /* serial: the same location */
    long t = chosen;
    for (unsigned open = ~chosen & 7; k < n && open; open--) {
        unsigned bit = open & -open;
        chosen |= bit; t += mask_that_grows(k + 1); chosen &= ~bit;
    }
    return t;
}

static int spread[9];
static void add(int at, int amount) { int *where = &at; for (int j = 0; j < 2; j++) spread[*where + j] += amount; }
static long sweep_from_a_parameter(int k) { /* serial: the same location */
    long t = spread[1];
    if (k == n) return t;
    EACH(i) { add(i, 1); t += sweep_from_a_parameter(k + 1); add(0, -1); }
    return t;
}

static int grid[6][4];
static long flat_view(int k) { /* serial: the same location */
    long t = 0;
    const int *all = &grid[0][0];
    for (int j = 0; k > 0 && j < 9; j++) t += all[j];
    if (k < n) EACH(i) { for (int j = 0; j < 4; j++) grid[k][j] = i + j; t += flat_view(k + 1); }
    return t;
}

static int rows[6][4];
static long flat_copy(int k) { /* serial: the same location */
    int all[24] = { 0 };
    if (k > 0) memcpy(all, &rows[0][0], sizeof rows);
    long t = all[9];
    if (k < n) EACH(i) { for (int j = 0; j < 4; j++) rows[k][j] = i + j; t += flat_copy(k + 1); }
    return t;
}

static int left_over[9];
static long run_by_a_callback(int k) { /* serial: may read what the last ones leave */
    long t = 0;
    if (k >= n) return k > 0 ? left_over[k - 1] : 0;
    EACH(i) { left_over[k] = i; t += run_by_a_callback(k + 1); }
    return t;
}
static long compared_so_far;
static int compare(const void *x, const void *y) {
    compared_so_far = left_over[2];
    compared_so_far += run_by_a_callback(0);
    return *(const int *)x - *(const int *)y;
}

static int lower[8], upper[8];
static long from_the_end(int *end, int k) { /* parallel */
    long t = end[-1] + 2 * end[-2];
    if (k < n) EACH(i) { end[-1 - i] += k + 1; t += from_the_end(end, k + 1); end[-1 - i] -= k + 1; }
    return t;
}

static long starts_in_the_declaration(char *marks) { /* serial: the search starts inside that */
    long t = 1;
    EACH(i) if (!marks[i]) { marks[i] = 1; t += starts_in_the_declaration(marks); marks[i] = 0; }
    return t;
}

static int goes_on;
static long guarded_by_scratch(int k, int seed) { /* serial: the same location */
    goes_on = k < n && seed % 7 != 3;
    return goes_on ? guarded_by_scratch(k + 1, 2 * seed) + guarded_by_scratch(k + 1, 2 * seed + 1) : seed;
}

static int noted[999];
static long read_before_a_comma(int k, int seed) { /* serial: the same location */
    long first, t;
    noted[0] = seed;
    if (k == n) return 1;
    t = (first = noted[0], read_before_a_comma(k + 1, 2 * seed) + read_before_a_comma(k + 1, 2 * seed + 1));
    return t + first;
}

static unsigned branches_in_order(int k) { /* serial: the same location */
    unsigned h = 1;
    if (k < n) EACH(i) { if (i % 2) h = h * 31 + branches_in_order(k + 1); else h += branches_in_order(k + 1); }
    return h;
}

static int half[8];
static long puts_back_half(int k) { /* serial: the same location */
    long t = half[7];
    int saved[8];
    memcpy(saved, half, sizeof half);
    if (k < n) EACH(i) { half[7 - i]++; t += puts_back_half(k + 1); memcpy(half, saved, sizeof half / 2); }
    return t;
}

static int spoilt[8];
static long changes_the_saved_copy(int k) { /* serial: the same location */
    long t = spoilt[1];
    int saved[8];
    memcpy(saved, spoilt, sizeof spoilt);
    if (k < n) EACH(i) { spoilt[i]++; t += changes_the_saved_copy(k + 1); saved[i]++; memcpy(spoilt, saved, sizeof spoilt); }
    return t;
}

static int late[8];
static long saves_too_late(int k) { /* serial: the same location */
    long t = late[1];
    int saved[8];
    if (k < n) EACH(i) { late[i]++; memcpy(saved, late, sizeof late); t += saves_too_late(k + 1); memcpy(late, saved, sizeof late); }
    return t;
}

static int skipped[8];
static long skips_putting_back(int k) { /* serial: the same location */
    long t = skipped[1];
    int saved[8];
    memcpy(saved, skipped, sizeof skipped);
    if (k < n) EACH(i) {
        EACH(j) skipped[j] += i;
        if (i == 3) continue;
        t += skips_putting_back(k + 1);
        memcpy(skipped, saved, sizeof skipped);
    }
    return t;
}

static int best = 99;
static char used[9];
static long pruned(int k, int cost) { /* speculates */
    long t = 1;
    if (cost >= best) return 0;
    if (k == n) best = cost;
    EACH(i) if (!used[i]) { used[i] = 1; t += pruned(k + 1, cost + (i * 7 + k * i) % 5); used[i] = 0; }
    return t;
}

int main(int argc, char **argv) {
    int marks[9] = { 0 }, more[9] = { 0 };
    n = argc > 1 ? atoi(argv[1]) : 3;
    home = more;
    printf("%ld %ld %ld %ld\n", reads_own_level(0), sometimes_written(0), skips_a_level(0), reads_child(0));
    printf("%ld\n", read_afterwards(0));
    printf("%ld\n", started_deeper(0));
    printf("%ld %d\n", started_deeper(2), e[2]);
    printf("%ld %ld %ld\n", forgets_to_unmark(0), unmarks_untested(0), clears_untested(0));
    printf("%ld %ld %ld %ld\n", narrow_complement(0), xor_swap(0), rounds(0), saturates(0));
    printf("%ld %ld %ld\n", untested_by_one_caller(0, 0), partly_filled(0, 1), live_across_a_call(0));
    printf("%ld %ld %ld\n", shorter_sweep(0), sweep_that_looks(0), mask_that_grows(0));
    printf("%ld %ld %ld\n", aliased(marks, marks, 0), compared(more), pruned(0, 0));
    printf("%ld %ld %ld\n", sweep_from_a_parameter(0), flat_view(0), flat_copy(0));
    printf("%ld %ld\n", guarded_by_scratch(0, 1), read_before_a_comma(0, 1));
    printf("%u %ld %ld\n", branches_in_order(0), puts_back_half(0), changes_the_saved_copy(0));
    printf("%ld %ld\n", saves_too_late(0), skips_putting_back(0));
    int keys[] = { 3, 1, 2 };
    qsort(keys, 3, sizeof *keys, compare);
    lower[7] = 5, upper[7] = 9;
    printf("%ld %ld %ld\n", compared_so_far, from_the_end(lower + 8, 0), from_the_end(upper + 8, 0));
    char fresh[9] = { 0 }, few = (char)starts_in_the_declaration(fresh);
    printf("%d\n", few);
    return 0;
}
