/* Jacobi relaxation on two buffers that swap their roles.
 * expect: faster
 * small: 3 2
 * small: 40 5
 * large: 400 3000
 */
#include <stdio.h>
#include <stdlib.h>

struct grid { int side; double *cells; };

static double *at(const struct grid *g, int i, int j) { return &g->cells[i * g->side + j]; }

static void relax(struct grid *to, const struct grid *from)
{
    for (int i = 1; i < from->side - 1; i++)
        for (int j = 1; j < from->side - 1; j++)
            *at(to, i, j) = 0.25 * (*at(from, i - 1, j) + *at(from, i + 1, j) + *at(from, i, j - 1) + *at(from, i, j + 1));
}

int main(int argc, char **argv)
{
    int n = argc == 3 ? atoi(argv[1]) : 0;
    if (n < 3)
        return 2;
    struct grid old = { n, calloc(n * n, sizeof(double)) }, new = { n, calloc(n * n, sizeof(double)) };
    if (!old.cells || !new.cells)
        abort();
    for (int i = 0; i < n * n; i++)
        old.cells[i] = new.cells[i] = 1 + i % 13;
    for (int step = atoi(argv[2]); step > 0; step--) {
        relax(&new, &old);
        struct grid spare = old;
        old = new;
        new = spare;
    }
    double sum = 0;
    for (int i = 0; i < n; i++)
        sum += *at(&old, i, i);
    printf("%a\n", sum);
    return 0;
}
