/* Loops along lists.
 * small: 0
 * small: 1
 * small: 200
 * small: 300
 */
#include <stdio.h>
#include <stdlib.h>

typedef unsigned long u64;
struct job { u64 in, out; struct { struct job *next, *prev; } at; struct job *friend; };

static int rounds;
static struct job pool[400], ring;

static u64 work(u64 x)
{
    for (int i = 0; i < rounds; i++)
        x = (x ^ x >> 29) * 0x9e3779b97f4a7c15u + 1;
    return x;
}

static void look_around(struct job *j, const struct job *all)
{
    for (; all; all = all->at.next)
        j->out += all->in ^ j->in;
}

static u64 independent(struct job *first, u64 *results)
{
    u64 sum = 0;
    int count = 0;
    struct job *j, *next;

    for (j = first; j; j = j->at.next) /* parallel */
        j->out = work(j->in);
    for (j = first; j != NULL; j = j->at.next) /* parallel */
        look_around(j, first);
    j = first;
    while (j) { /* parallel */
        next = j->at.next;
        results[count++] = work(j->out + j->friend->in);
        sum += work(j->in);
        j = next;
    }
    for (const struct job *k = first; k; k = k->at.next) { /* parallel */
        if (k->in % 3)
            continue;
        printf("%lu\n", work(k->out));
    }
    return sum + count + (j == NULL);
}

static void around_ring(void)
{
    for (struct job *j = ring.at.prev; j != &ring; j = j->at.prev) /* parallel */
        j->out = work(j->out);
}

static void dependent(struct job *first)
{
    for (struct job *j = first; j; j = j->at.next) /* serial: may overlap */
        j->out = work(j->friend->out);
    for (struct job *j = first; j; j = j->at.next) /* serial: may overlap */
        if (j->at.next)
            j->at.next->in = work(j->in);
    for (struct job *j = first; j; j = j->at.next) /* serial: may write */
        j[1].out = work(j->out);
    for (struct job *j = first; j; j = j->at.next) /* serial: may change the link */
        if (j->at.next && work(j->in) % 4 == 0)
            j->at.next = j->at.next->at.next;
    for (struct job *j = first; j; j = j->at.next) /* serial: may overlap */
        if (work(j->in) % 16 == 0)
            j->friend->at.next = NULL;
    for (struct job *j = first; j; j = j->at.next) /* serial: little longer than the walk */
        j->out++;
}

/* The list has a cycle or leads to a bad pointer, and the loop ends by a failure before that matters. */
static void endless(struct job *first, u64 last)
{
    for (struct job *j = first; j; j = j->at.next) { /* parallel */
        j->out = work(j->out) % 1000 * 8 + j->out % 8 + 1;
        if (j->out % 8 == last)
            exit(3);
    }
}

static void until_done(struct job *first)
{
    for (struct job *j = first; j; j = j->at.next) /* serial: the rest of the list must then not be read */
        if ((j->out = work(j->out)) == 1)
            exit(0);
}

int main(int argc, char **argv)
{
    static u64 results[400];
    int count = atoi(argv[argc - 1]);
    struct job *first = NULL;
    u64 check;

    rounds = 5 + count % 7;
    ring.at.prev = &ring;
    for (int i = count - 1; i >= 0; i--) {
        pool[i] = (struct job){ i * 7u, 0, { first, ring.at.prev }, &pool[(i * 5 + 3) % count] };
        ring.at.prev = first = &pool[i];
    }
    check = independent(first, results);
    around_ring();
    dependent(first);
    until_done(first);
    for (int i = 0; i < count; i++)
        check = check * 3 + pool[i].out + results[i], pool[i].out = 0, pool[i].at.next = &pool[(i + 1) % count];
    printf("%lu\n", check);
    if (count == 200)
        pool[150].out = 4, pool[170].at.next = (struct job *)64;
    endless(first, 5);
    return 0;
}
