/* Mirroring by way of a helper that swaps two links.
 * small: 9
 */
#include <stdio.h>
#include <stdlib.h>

struct node { unsigned key; struct node *left, *right; };

static struct node *grow(int height, unsigned key)
{
    struct node *t = height ? malloc(sizeof *t) : NULL;
    if (t) {
        t->key = key;
        t->left = grow(height - 1, 2 * key);
        t->right = grow(height - 1, 2 * key + 1);
    }
    return t;
}

static void swap(struct node **a, struct node **b)
{
    struct node *held = *a;
    *a = *b;
    *b = held;
}

static void mirror(struct node *t) /* parallel */
{
    if (!t)
        return;
    t->key *= 3;
    swap(&t->left, &t->right);
    mirror(t->left);
    mirror(t->right);
}

static unsigned digest(const struct node *t) { return t ? t->key + 5 * digest(t->left) + 7 * digest(t->right) : 1; }

int main(int argc, char **argv)
{
    struct node *t = grow(atoi(argv[argc - 1]), 1);
    mirror(t);
    printf("%u\n", digest(t));
    return 0;
}
