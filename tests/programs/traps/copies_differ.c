/* What a copy of some code, or of its storage, would not share with the original; and a child that is stored twice.
 * small:
 */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 100000 };
static long total;
static int cells[N];
static double roots[N];

static const char *kind(int i)
{
    static const char small[] = "small", big[] = "big";
    total += i % 7;
    return i % 7 < 3 ? small : big;
}

static int count_small(void)
{
    const char *small = kind(0);
    int count = 0;
    for (int i = 0; i < N; i++)
        count += kind(i) == small;
    return count;
}

static int last_error(int one)
{
    int i;
    double big;
    errno = 0;
    for (i = 0, big = exp(1000.0 * one); i < N; i++)
        roots[i] = sqrt(i == 3 ? -1.0 : i) + 1 / big;
    return errno;
}

struct __attribute__((aligned(512))) wide { int x[4]; };

static void through_wide(void)
{
    struct wide scratch;
    for (int i = 0; i < N; i++) {
        for (int j = 0; j < 4; j++)
            scratch.x[j] = i + j;
        cells[i] = scratch.x[i & 3];
    }
}

struct node { struct node *child[2]; unsigned long value; };

static struct node *grow(int height)
{
    struct node *t = height ? calloc(1, sizeof *t) : 0;
    if (t)
        *t = (struct node){ { [0 ... 1] = grow(height - 1) }, 1 };
    return t;
}

static void scramble(struct node *t) /* serial:  */
{
    if (!t)
        return;
    t->value = t->value * 3 + 1;
    scramble(t->child[0]);
    scramble(t->child[1]);
}

int main(int count, char **arguments)
{
    struct node *t = grow(10);
    int small = count_small(), error = last_error(count);

    (void)arguments;
    through_wide();
    scramble(t);
    printf("%d %ld %d %d %lu\n", small, total, error, cells[5], t->child[0]->child[1]->value);
}
