/* Orders and copies that would be wrong although no two calls conflict, each beside one that is right.
 * small: 6
 */
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>

struct tree { struct tree *left, *right; long value; };

static long checked_between(const struct tree *t) /* serial: may end the program */
{
    if (!t->left)
        return t->value;
    long a = checked_between(t->left);
    if (a < 0 || !t->right)
        abort();
    return a + checked_between(t->right);
}

static long checked_by_comma(const struct tree *t) /* serial: may end the program */
{
    return t->left ? ((t->right ? (void)0 : abort()), checked_by_comma(t->left) + checked_by_comma(t->right)) : 1;
}

static long checked_first(const struct tree *t) /* parallel */
{
    if (!t->left)
        return t->value;
    if (!t->right)
        abort();
    return checked_first(t->left) + checked_first(t->right);
}

struct pair { int first, next; };

static long kept_in_header(const struct pair *above, int n) /* serial:  */
{
    int i = 0;
    long choice = 0;

    if (n == 0)
        return above->first % 11;
    for (struct pair best = { n * above->first % 97, -1 }; i < 3; i++) {
        long score = kept_in_header(&best, n - 1) + i % 2;
        if (score > best.next)
            best.next = score, choice += i + 1;
    }
    return choice;
}

static long named_like_a_field(const struct pair *above, int n) /* serial:  */
{
    long sum = 0;

    for (int i = 0; n > 0 && i < 3; i++) {
        struct pair next = { i, above->next + i };
        sum += named_like_a_field(&next, n - 1) + offsetof(struct pair, next);
    }
    return sum + above->next;
}

struct tally { long weight, total; };

static void perhaps_unread(struct tally *t, int n) /* serial:  */
{
    if (n == 1)
        t->total += t->weight;
    if (n > -9 && n < 0)
        perhaps_unread(t, n - 1), perhaps_unread(t, n - 2);
}

static void surely_read(struct tally *t, int n) /* parallel */
{
    if (n < 1)
        return;
    t->total += t->weight;
    surely_read(t, n - 1);
    surely_read(t, n - 2);
}

struct bins { int used; struct { long count[2]; } last; };

static void longer_than_declared(struct bins *b, int n, int key) /* serial:  */
{
    if (n == 0) {
        long *count = b->last.count;
        count[key % b->used]++;
        return;
    }
    longer_than_declared(b, n - 1, 2 * key);
    longer_than_declared(b, n - 1, 2 * key + 1);
}

static long knows_its_name(int n, const char *caller) /* parallel */
{
    long own = caller == __func__;

    return n < 2 ? own : own + knows_its_name(n - 1, __func__) + knows_its_name(0, __func__);
}

static long with_default(int n, int bonus);
#define with_default(n) with_default(n, (n) & 3)

static long (with_default)(int n, int bonus) /* parallel */
{
    return n < 2 ? bonus : with_default(n - 1) + 2 * with_default(n - 2);
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]);
    struct tree leaf = { 0, 0, 3 }, fork = { &leaf, &leaf, 0 }, top = { &fork, &fork, 0 };
    struct pair pair = { 5, 1 };
    struct tally *tallies = calloc(n, sizeof *tallies);
    struct bins *bins = calloc(1, sizeof *bins + 4 * sizeof(long));

    printf("%ld %ld %ld\n", checked_between(&top), checked_by_comma(&top), checked_first(&top));
    printf("%ld %ld\n", kept_in_header(&pair, n), named_like_a_field(&pair, n));
    tallies[1].weight = 3;
    perhaps_unread(tallies + n, -1);
    surely_read(tallies + 1, n);
    surely_read(tallies + n, 0);
    bins->used = n;
    longer_than_declared(bins, n, 1);
    printf("%ld %ld\n", tallies[1].total, ((long *)bins)[n]);
    printf("%ld %ld\n", knows_its_name(100 * n, 0), with_default(n));
    return 0;
}
