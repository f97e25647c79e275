/* Adds up the blocks of a file that is a tree of arrays: function Count of Cohen's thesis.
 * See: forkwise analyze examples/count.c --show conflicts --function Count --data inode.n
 * small: 0
 * small: 5
 */
#include <stdio.h>
#include <stdlib.h>

struct inode { int terminal, length; struct inode *n[4]; };

static int Count(const struct inode *p) /* parallel */
{
I:  if (p->terminal)
a:      return p->length;
    int total = 0;
L:  for (int i = 0; i < p->length; i++)
c:      total += Count(p->n[i]);
    return total;
}

static struct inode *make(int depth, unsigned seed)
{
    struct inode *p = calloc(1, sizeof *p);
    if (p == NULL)
        abort();
    p->terminal = depth == 0;
    p->length = 2 + seed % 3;
    if (depth > 0)
        for (int i = 0; i < p->length; i++)
            p->n[i] = make(depth - 1, 5 * seed + i);
    return p;
}

int main(int argc, char **argv)
{
    int depth = argc == 2 ? atoi(argv[1]) : -1;
    if (depth < 0 || depth > 12)
        return 2;
    printf("%d\n", Count(make(depth, 1)));
    return 0;
}
