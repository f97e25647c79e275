/* Recursions that end the program, where the work after the failure could not be done. The argument picks the failure.
 * small: 0
 * small: 1
 * small: 2
 * small: 3
 * small: 4
 * small: 5
 * small: 6
 */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static int chosen, divisors[64], *cells[64];
static const char *names[64];

static unsigned mix(unsigned x, int rounds) {
    for (int i = 0; i < rounds; i++) x = (x ^ x >> 13) * 2654435761u + 1;
    return x;
}

static void give_up(int status, const char *format, ...) {
    va_list list;
    va_start(list, format);
    vprintf(format, list);
    va_end(list);
    exit(status);
}

static unsigned first_wins(int lo, int hi) { /* parallel */
    if (hi - lo > 1) return first_wins(lo, (lo + hi) / 2) + first_wins((lo + hi) / 2, hi);
    unsigned value = mix(lo, lo < 21 ? 20000 : 1);
    if (chosen == 1 && lo >= 20) give_up(lo, "gave up at %d\n", lo);
    printf("%u\n", value);
    return value;
}

static unsigned faults_later(int lo, int hi) { /* parallel */
    if (hi - lo > 1) return faults_later(lo, (lo + hi) / 2) + faults_later((lo + hi) / 2, hi);
    unsigned value = mix(lo, lo < 21 ? 20000 : 1);
    if (chosen == 2 && lo == 20) puts("found"), exit(0);
    if (lo % 3 == 0) fwrite(names[lo], 1, 2, stdout);
    return value + (lo % 3 == 1 ? 100 / divisors[lo] : lo % 3 == 2 ? *cells[lo] : 0);
}

static unsigned tells_errno(int lo, int hi) { /* parallel */
    if (hi - lo > 1) return tells_errno(lo, (lo + hi) / 2) + tells_errno((lo + hi) / 2, hi);
    if (chosen == 4 && lo == 7) return (unsigned)strtol("99999999999999999999", 0, 10);
    if ((chosen == 3 || chosen == 4) && lo == 40) printf("errno is %d\n", errno), exit(1);
    return mix(lo, 2000);
}

static unsigned sums[9];

static void beside_a_counted_loop(int d, int n) { /* parallel */
    if (d == 0) {
        if (n < 0) exit(1);
        return;
    }
    beside_a_counted_loop(d - 1, n);
    sums[d] = mix(d, n);
}

static void beside_an_open_loop(int d, unsigned char step) { /* serial: no long statement */
    if (d == 0) {
        if (step % 2 == 0) exit(5);
        return;
    }
    beside_an_open_loop(d - 1, step);
    for (unsigned char x = 1; x; x += step) sums[d] = sums[d] * 3 + x;
}

static unsigned pair(unsigned a, unsigned b) { return a * 3 + b; }

static unsigned one_status(int d, int k) { /* parallel */
    if (k < 0) fputs("negative\n", stderr), exit(1);
    return d == 0 ? mix(k, 99) : pair(one_status(d - 1, 2 * k), one_status(d - 1, 2 * k + 1));
}

static unsigned many_statuses(int d, int k) { /* serial: compilers differ */
    if (k < 0) exit(-k);
    return d == 0 ? mix(k, 99) : pair(many_statuses(d - 1, 2 * k), many_statuses(d - 1, 2 * k + 1));
}

static unsigned leaves;

static void farewell(void) { printf("%u leaves\n", leaves); }

static void seen_at_exit(int lo, int hi) { /* serial: `atexit` handler */
    if (hi - lo == 1) {
        if (chosen == 6 && lo == 9) exit(6);
        leaves++;
        return;
    }
    seen_at_exit(lo, (lo + hi) / 2);
    seen_at_exit((lo + hi) / 2, hi);
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    chosen = atoi(argv[1]);
    atexit(farewell);
    for (int i = 0; i < (chosen == 2 ? 20 : 64); i++) divisors[i] = i + 1, cells[i] = divisors, names[i] = "ab";
    seen_at_exit(0, 64);
    printf("%u\n", first_wins(0, 64));
    printf("%u\n", faults_later(0, 64));
    errno = EDOM;
    printf("%u\n", tells_errno(0, 64));
    beside_a_counted_loop(8, 999 + chosen);
    beside_an_open_loop(8, chosen == 5 ? 2 : 1);
    printf("%u %u %u\n", sums[3], one_status(4, argc), many_statuses(4, argc));
    return 0;
}
