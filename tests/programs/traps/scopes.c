/* Names, lifetimes and links that moving a call could get wrong.
 * small: 7
 */
#include <stdio.h>
#include <stdlib.h>

static long literal_before_goto(int n)
{
    const long *kept;
    long a, b = 0;

    if (n < 2)
        return n;
    a = literal_before_goto(n - 1);
    kept = (const long[]){ a, 1 };
    if (n == 3)
        goto out;
    b = literal_before_goto(n - 2);
out:
    return kept[0] + b;
}

static long declared_beside_call(int n)
{
    char w[100];
    long sum = sizeof w;

    for (int i = 0; i < n; i++) {
        int w[3] = { i, i, i }, r = declared_beside_call(w[1]);
        sum += r + sizeof w;
    }
    return sum;
}

static long named_in_specifiers(int n)
{
    long sum = 1;

    for (long i = 0; i < n; i++) {
        __typeof__(i) half = i / 2, r = named_in_specifiers(half);
        sum += r;
    }
    return sum;
}

typedef long total;

static long hides_its_type(int n)
{
    if (n < 2)
        return n;
    total total = hides_its_type(n - 1), other = hides_its_type(n - 2);
    return total + other;
}

static long enumerates_in_cast(int n)
{
    if (n < 2)
        return n;
    long a = enumerates_in_cast(n - 1) + (enum { K = 3 })0;
    long b = enumerates_in_cast(n - 2) + K;
    return a + b;
}

struct node { long value; struct node *left, *right; };

static struct node *grow(int height)
{
    struct node *t = height ? calloc(1, sizeof *t) : 0;

    if (t)
        t->left = grow(height - 1), t->right = grow(height - 1);
    return t;
}

static void briefly_shared(struct node *t) /* serial:  */
{
    if (!t)
        return;
    t->value = t->value * 3 + 1;
    t->left = t->right;
    briefly_shared(t->left);
    briefly_shared(t->right);
    t->right = 0;
}

static struct tally { long count; } overall;

static int are_same(struct tally **pair)
{
    return pair[0] == pair[1];
}

static void compared_in_helper(int n, struct tally *t) /* serial:  */
{
    struct tally *pair[2] = { t, &overall };

    t->count += are_same(pair) ? 2 : 1;
    if (n > 1)
        compared_in_helper(n - 1, t), compared_in_helper(n - 2, t);
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]);
    struct node *tree = grow(n);

    printf("%ld %ld %ld\n", literal_before_goto(n), declared_beside_call(n), named_in_specifiers(n));
    printf("%ld %ld\n", hides_its_type(n), enumerates_in_cast(n));
    briefly_shared(tree);
    compared_in_helper(n, &overall);
    printf("%ld %ld\n", tree->left->value, overall.count);
    return 0;
}
