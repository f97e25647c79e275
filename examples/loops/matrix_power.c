/* Powers of a matrix modulo a prime, with each row in an allocation of its own.
 * expect: faster
 * small: 1 1
 * small: 21 3
 * large: 360 12
 */
#include <stdio.h>
#include <stdlib.h>

static unsigned **new_matrix(size_t n)
{
    unsigned **rows = malloc(n * sizeof *rows);
    if (!rows)
        abort();
    for (size_t i = 0; i < n; i++) {
        rows[i] = calloc(n, sizeof **rows);
        if (!rows[i])
            abort();
    }
    return rows;
}

static void multiply(size_t n, unsigned **c, unsigned **a, unsigned **b)
{
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++) {
            unsigned long sum = 0;
            for (size_t k = 0; k < n; k++)
                sum += (unsigned long)a[i][k] * b[k][j];
            c[i][j] = sum % 65521;
        }
}

int main(int argc, char **argv)
{
    if (argc != 3 || atoi(argv[1]) < 1)
        return 2;
    size_t n = atoi(argv[1]);
    unsigned **base = new_matrix(n), **even = new_matrix(n), **odd = new_matrix(n);
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++)
            even[i][j] = base[i][j] = (i * 31 + j * 17) % 101;
    for (int pass = atoi(argv[2]); pass > 0; pass -= 2) {
        multiply(n, odd, even, base);
        multiply(n, even, odd, base);
    }
    unsigned long trace = 0;
    for (size_t i = 0; i < n; i++)
        trace += even[i][i];
    printf("%lu\n", trace);
    return 0;
}
