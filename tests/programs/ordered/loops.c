/* Loops that print or fail, and their near misses. The second argument is where the failures begin.
 * small: 40 99
 * small: 40 17
 */
#include <stdio.h>
#include <stdlib.h>

static unsigned values[64], table[64][64];

static unsigned mix(unsigned x) {
    for (int i = 0; i < 3000; i++) x = (x ^ x >> 13) * 2654435761u + 1;
    return x;
}

static void print(int n) {
    for (int i = 0; i < n; i++) printf("%u\n", mix(i)); /* parallel: serial order */
    for (int i = n; i > 0; i -= 3) /* parallel: serial order */
        if (mix(i) % 2) printf("%d ", i);
    for (int i = 0; i < n; i++, putchar('.')) values[i] = mix(i); /* parallel: serial order */
    for (int i = (putchar('['), 0); i < n; i++) values[i] += mix(i); /* serial: first clause */
    for (int i = 0; i < n; i++) values[i] += printf("%u ", mix(i)); /* serial: cannot be put off */
    for (int i = 0; i < n; i++) /* serial: little but print */
        for (int j = 0; j < n; j++) printf("%u ", table[i][j] = values[i] ^ values[j]);
}

static void sweep(int n) {
    for (int i = 1; i < n; i++) /* serial */
        for (int j = 1; j < n; j++) {
            table[i][j] = table[i - 1][j] * 3 + table[i][j - 1] + i;
            if (table[i][j] % 7 == 0) printf("%d,%d ", i, j);
        }
}

static void fail(int n, int first) {
    for (int i = 0; i < n; i++) { /* parallel: a failure waits */
        values[i] = mix(i);
        if (i >= first) printf("stopped at %d\n", i), exit(i);
        if (values[i] % 2) putchar('+');
    }
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    print(atoi(argv[1]));
    sweep(atoi(argv[1]));
    fail(atoi(argv[1]), atoi(argv[2]));
    return 0;
}
