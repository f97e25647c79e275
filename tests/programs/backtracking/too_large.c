/* Searches with one part that is too large to copy. It stays shared, and another prover must clear it.
 * small: 1
 * small: 64
 */
#include <stdio.h>
#include <stdlib.h>

static unsigned char marks[1 << 23];
static int depth;

static long own_slices(int lo, int hi) /* parallel */
{
    if (hi <= lo) return depth;
    int m = lo + (hi - lo) / 2;
    depth++, marks[m]++;
    long a = own_slices(lo, m), b = own_slices(m + 1, hi) + marks[m];
    depth--, marks[m]--;
    return a * 3 % 1009 + b;
}

static long shared_cells(int lo, int hi) /* serial: larger than */
{
    if (hi <= lo) return depth + marks[lo & 3];
    int m = lo + (hi - lo) / 2;
    depth++, marks[m & 3]++;
    long a = shared_cells(lo, m), b = shared_cells(m + 1, hi);
    depth--, marks[m & 3]--;
    return a * 3 % 1009 + b;
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? atoi(argv[1]) : 1;
    printf("%ld\n", own_slices(0, n));
    printf("%ld\n", shared_cells(0, n));
    return 0;
}
