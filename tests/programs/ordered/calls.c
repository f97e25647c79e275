/* Recursions that print, and their near misses.
 * small: 5
 */
#include <stdio.h>
#include <stdlib.h>

#define TWICE(statement) do { statement; statement; } while (0)

static unsigned mix(unsigned x) {
    for (int i = 0; i < 200; i++) x = (x ^ x >> 13) * 2654435761u + 1;
    return x;
}

static void every_kind(int d, unsigned k) { /* parallel */
    if (d == 0) {
        char word[] = { 'a' + mix(k) % 26, 0 };
        printf("%u %*d", k, k % 16 ? 3 : 1500, d), printf("%s", word), printf("%c", 48), printf("%s\n", word);
        puts(word), fputs(word, stdout), fwrite(word, 1, 2, stdout), fflush(stdout);
        TWICE(putchar('.'));
        putc('-', stdout), putchar('\n');
        word[0] = 0;
        return;
    }
    putchar('(');
    every_kind(d - 1, 2 * k);
    fprintf(stdout, "%d,", d);
    every_kind(d - 1, 2 * k + 1);
    putchar(')');
}

static int column[16];

static unsigned queens(int row, int n) { /* parallel */
    if (row == n) {
        for (int i = 0; i < n; i++) printf("%d%c", column[i], i + 1 < n ? ' ' : '\n');
        return 1;
    }
    unsigned found = 0;
    for (int c = 0; c < n; c++) {
        int is_free = 1;
        for (int i = 0; i < row; i++)
            if (column[i] == c || abs(column[i] - c) == row - i) is_free = 0;
        if (!is_free) continue;
        column[row] = c;
        found += queens(row + 1, n);
    }
    return found;
}

static unsigned in_a_sum(int d, unsigned k) { /* parallel */
    if (d == 0) return printf("%u ", k), mix(k);
    return in_a_sum(d - 1, 2 * k) + in_a_sum(d - 1, 2 * k + 1);
}

static unsigned pair(unsigned a, unsigned b) { return a * 3 + b; }

static unsigned in_arguments(int d) { /* serial: compilers differ */
    if (d == 0) return putchar('x'), mix(1);
    return pair(in_arguments(d - 1), in_arguments(d - 1));
}

static unsigned shows_a_result(int d, unsigned k) { /* serial: must come before */
    if (d == 0) return mix(k);
    unsigned left = shows_a_result(d - 1, 2 * k);
    printf("%u ", left % 10);
    return left + shows_a_result(d - 1, 2 * k + 1);
}

static int uses_the_width(int d, unsigned k) { /* serial: cannot be put off */
    if (d == 0) return printf("%u ", mix(k));
    int left = uses_the_width(d - 1, 2 * k);
    return left + uses_the_width(d - 1, 2 * k + 1);
}

static void stores_the_width(int d, int *widths) { /* serial: cannot be put off */
    if (d == 0) {
        printf("ab%n", widths);
        return;
    }
    stores_the_width(d - 1, widths);
    stores_the_width(d - 1, widths + (1 << (d - 1)));
}

static void hanoi(int n, char from, char to, char spare) { /* serial: little but print */
    if (n == 0) return;
    hanoi(n - 1, from, spare, to);
    printf("%c%c ", from, to);
    hanoi(n - 1, spare, to, from);
}

static void letter(unsigned k) { putchar('a' + k % 26); }

static void letters(int d, unsigned k) { /* parallel */
    if (d == 0) {
        letter(mix(k));
        return;
    }
    letters(d - 1, 2 * k);
    letters(d - 1, 2 * k + 1);
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    int n = atoi(argv[1]), widths[8];
    every_kind(n, 1);
    printf("%u\n", queens(0, n + 2));
    printf("%u\n", in_a_sum(n, 1));
    printf("%u\n", in_arguments(n));
    printf("%u\n", shows_a_result(n, 1));
    printf("%d\n", uses_the_width(n, 1));
    stores_the_width(3, widths);
    hanoi(n, 'a', 'b', 'c');

    FILE *usual = stdout;
    letter(1), stdout = stderr, letter(2), stdout = usual, letter(3);
    letters(n, widths[7]);
    return 0;
}
