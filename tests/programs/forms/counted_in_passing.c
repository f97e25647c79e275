/* Counters inside other expressions, and in helpers with unusual headers.
 * small:
 */
#include <stdio.h>

#define COUNT(x) ((void)++(x))
enum { N = 100000 };
static int odd, leaves, total;

static void walk(int n) /* parallel */
{
    if (n < 2) {
        n ? (void)leaves++ : (void)--leaves;
        COUNT(leaves);
        return;
    }
    walk(n - 1);
    walk(n - 2);
}

static enum parity { EVEN, ODD } parity_of(int x) { total += x % 3; return x & 1 ? ODD : EVEN; }
__extension__ static long long noted(int x) { total += x % 5; return x; }

int main(void)
{
    static int cells[N];

    for (int i = 0; i < N; i++)
        if (i * 7 % 3 & 1)
            (void)odd++;
    for (int i = 0; i < N; i++)
        cells[i] = parity_of(i);
    for (int i = 0; i < N; i++)
        cells[i] += (int)noted(i);
    walk(15);
    printf("%d %d %d %d\n", odd, leaves, total, cells[77]);
}
