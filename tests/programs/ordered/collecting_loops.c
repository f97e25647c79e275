/* Loops that collect their results or keep the best, and the nearest that must not put that off.
 * small: 0
 * small: 700
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct vector { int *at, size, room; };

static int found[1000], count;

static int steps(long n)
{
    int made = 0;
    for (; n > 1; made++)
        n = n % 2 ? 3 * n + 1 : n / 2;
    return made;
}

static void push(struct vector *vector, int value)
{
    if (vector->size == vector->room)
        vector->at = realloc(vector->at, (vector->room = 2 * vector->room + 1) * sizeof *vector->at);
    vector->at[vector->size++] = value;
}

static long digest(const int *values, int size)
{
    return size ? (digest(values, size - 1) * 31 + values[size - 1]) % 1000003 : 0;
}

static void appends(int n)
{
    for (int i = 0; i < n; i++) /* parallel: put off */
        if (steps(i) % 3 == 0)
            found[count++] = i;
    printf("%ld\n", digest(found, count));
}

static void appends_to_locals(int n)
{
    int kept[1000], size = 0, i, length;
    for (i = 0; i < n; i++) { /* parallel: put off */
        length = steps(i);
        if (length > 20) {
            kept[size] = length + i;
            size++;
        }
    }
    printf("%ld %d\n", digest(kept, size), i);
}

static void grows(int n)
{
    struct vector vector = { 0, 0, 0 };
    for (int i = 0; i < n; i++) { /* parallel: put off */
        int length = steps(i);
        if (length % 2)
            push(&vector, length);
    }
    printf("%ld\n", digest(vector.at, vector.size));
    free(vector.at);
}

static void keeps_the_best(int n)
{
    int best = -1, where = -1, best_pair[2] = { 0, 0 };
    double total = 0;
    for (int i = 0; i < n; i++) { /* parallel: put off */
        int pair[2] = { steps(i) / 8, i % 7 };
        if (pair[0] >= best) {
            best = pair[0];
            where = i;
            memcpy(best_pair, pair, sizeof pair);
        }
        total += 1.0 / (pair[0] + 1);
    }
    printf("%d %d %d %a\n", best, where, best_pair[1], total);
}

static void reads_the_list(int n)
{
    count = 0;
    for (int i = 0; i < n; i++) /* parallel: it speculates */
        if (steps(i + count) % 3 == 0)
            found[count++] = i;
    printf("%ld\n", digest(found, count));
}

static void overwrites_its_input(int n)
{
    static int lengths[1000];
    count = 0;
    for (int i = 0; i < n; i++) { /* serial */
        lengths[i] = steps(i);
        if (i % 2)
            found[count++] = lengths[i];
        lengths[i] = 0;
    }
    printf("%ld\n", digest(found, count));
}

static void reads_through_a_pointer(int n)
{
    count = 0;
    for (int i = 0; i < n; i++) { /* serial */
        int pair[2] = { steps(i), i }, *either = pair + i % 2;
        if (i % 3)
            found[count++] = *either;
    }
    printf("%ld\n", digest(found, count));
}

static void does_little_else(int n)
{
    count = 0;
    for (int i = 0; i < n; i++) /* serial */
        if (i * i % 7 == 2)
            found[count++] = i;
    printf("%ld\n", digest(found, count));
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]);
    appends(n);
    appends_to_locals(n);
    grows(n);
    keeps_the_best(n);
    reads_the_list(n);
    overwrites_its_input(n);
    reads_through_a_pointer(n);
    does_little_else(n);
    return 0;
}
