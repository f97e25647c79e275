/* One pass of swaps towards a binary search tree: procedure BST of Cohen's thesis, with a local for the swap.
 * See: forkwise analyze examples/bst.c --show dependences --function BST --data tree.value
 * small: 1
 * small: 9
 */
#include <stdio.h>
#include <stdlib.h>

struct tree { unsigned value; struct tree *l, *r; };

static void BST(struct tree *p) /* parallel */
{
    unsigned t;
    if (p->l != NULL)
L:      BST(p->l);
    if (p->r != NULL)
R:      BST(p->r);
I:  if (p->l != NULL && p->value < p->l->value) {
a:      t = p->value;
b:      p->value = p->l->value;
c:      p->l->value = t;
    }
J:  if (p->r != NULL && p->value > p->r->value) {
d:      t = p->value;
e:      p->value = p->r->value;
f:      p->r->value = t;
    }
}

static struct tree *grow(int height, unsigned seed)
{
    if (height == 0)
        return NULL;
    struct tree *p = malloc(sizeof *p);
    if (p == NULL)
        abort();
    p->value = seed * 2654435761u >> 20;
    p->l = grow(height - 1, 2 * seed);
    p->r = grow(height - 1, 2 * seed + 1);
    return p;
}

static unsigned digest(const struct tree *p)
{
    return p == NULL ? 1 : p->value + 3 * digest(p->l) + 7 * digest(p->r);
}

int main(int argc, char **argv)
{
    int height = argc == 2 ? atoi(argv[1]) : 0;
    if (height < 1 || height > 26)
        return 2;
    struct tree *root = grow(height, 1);
    BST(root);
    printf("%u\n", digest(root));
    return 0;
}
