/* Loops that private copies do not make parallel and an expansion does, each with the nearest one that must stay serial.
 * small: 0
 * small: 1
 * small: 300
 */
#include <stdio.h>
#include <stdlib.h>

static unsigned table[64], in[512], line[512], found;

static unsigned mix(unsigned x)
{
    for (unsigned round = 0; round < 20 + x % 7; round++)
        x = x * 2654435761u + (x >> 13);
    return x >> 8;
}

static void read_ahead(int n, unsigned *a)
{
    for (int i = 0; i < n; i++) /* parallel: `a` is expanded */
        a[i] = mix(a[i] + a[i + 1]) + a[i + 3];
}

static void read_behind(int n, unsigned *a)
{
    for (int i = 1; i < n; i++) /* serial */
        a[i] = mix(a[i - 1] + a[i + 1]);
}

static void read_ahead_backward(int n)
{
    for (unsigned char i = n % 200; i > 0; i--) { /* parallel: `line` is expanded */
        line[i] += mix(line[i - 1]);
        line[i] ^= line[i] >> 3;
    }
}

/* The two may be one array, and a test decides. */
static void shift(int n, unsigned *to, const unsigned *from)
{
    for (int i = 0; i < n; i++) /* parallel: `to` is expanded */
        to[i] = mix(to[i + 1] + from[i]);
}

static void scatter(int n)
{
    for (int i = 0; i < n; i++) /* parallel: `table` is expanded */
        table[in[i] % 61] = mix(i);
}

static void scatter_and_read(int n)
{
    for (int i = 0; i < n; i++) /* serial */
        table[in[i] % 61] = mix(table[in[i + 1] % 61]);
}

static int last_match(int n)
{
    int last = -1;
    unsigned total = 0;
    for (int i = 0; i < n; i++) { /* parallel: `last` is expanded */
        unsigned hash = mix(in[i]);
        total += hash;
        if (hash % 9)
            continue;
        last = i;
        last *= 2;
        found = hash;
    }
    return last + total % 1000;
}

static int first_match(int n)
{
    int first = -1;
    for (int i = 0; i < n; i++) /* parallel: it speculates */
        if (mix(in[i]) % 9 == 0 && first < 0)
            first = i;
    return first;
}

static unsigned bytes_of_a_scalar(int n)
{
    unsigned word = 0;
    for (int i = 0; i < n; i++) /* parallel: `word` is expanded */
        ((unsigned char *)&word)[in[i] & 3] = mix(i);
    return word;
}

#define is_ascending 1
typedef unsigned cell;

static void hidden_names(int n, cell *a)
{
    for (int i = 0; i < n; i++) { /* parallel: `a` is expanded */
        unsigned cell = mix(i);
        a[cell & 7] = cell + is_ascending;
    }
}

static void in_the_step(int n, unsigned *a)
{
    for (int i = 0; i < n; a[i] += 1, i++) /* serial */
        a[i] = mix(a[i + 1]);
}

/* The copy of this helper must not get the name of the loop's own part. */
static unsigned scratch;

static unsigned part(int i)
{
    scratch = mix(i);
    return scratch + 1;
}

static void helper_named_like_ours(int n)
{
    for (int i = 0; i < n; i++) /* parallel */
        table[in[i] & 7] = part(i);
}

static void too_cheap(int n, unsigned *a)
{
    for (int i = 0; i < n; i++) /* serial */
        a[i] = a[i + 1] + 1;
}

int main(int argc, char **argv)
{
    int n = argc == 2 ? atoi(argv[1]) : 0;
    for (int i = 0; i < 512; i++)
        in[i] = line[i] = mix(i);
    read_ahead(n, line);
    read_behind(n, line);
    read_ahead_backward(n);
    shift(n, line, in);
    shift(n, line + 1, line);
    scatter(n);
    scatter_and_read(n);
    printf("%u\n", bytes_of_a_scalar(n));
    hidden_names(n, line);
    in_the_step(n, line);
    helper_named_like_ours(n);
    too_cheap(n, line);
    printf("%d\n", last_match(n));
    printf("%d %u\n", first_match(n), found);
    for (int i = 0; i < 512; i++)
        printf("%u %u\n", line[i], table[i % 64]);
    return 0;
}
