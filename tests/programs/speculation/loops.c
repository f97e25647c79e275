/* Loops that look for something, and the nearest that no guess could help. Past what each finds lies code that must not run.
 * small: 300
 * small: 1
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static long calls, goal;
static int table[400], zero;

static int steps(long n)
{
    int count = 0;

    for (calls++; n > 1; count++)
        n = n % 2 ? 3 * n + 1 : n / 2;
    return count;
}

static long first_long_chain(void)
{
    long n, tried = 0;
    int length;

    for (n = 1;; n++) { /* speculates */
        length = steps(n);
        tried += length % 3;
        if (length > 120 && n > goal)
            break;
    }
    return n * 1000000 + tried * 1000 + length;
}

static int nth_prime(int wanted)
{
    int n = 1, found = 0, d;

    while (found < wanted) { /* speculates */
        n += 2;
        for (d = 3; d * d <= n; d += 2)
            if (n % d == 0)
                goto next;
        found++;
    next:;
    }
    return n;
}

static int stops_before_harm(const int *keys, int count)
{
    for (int i = 0; i < 100000; i++) { /* speculates */
        int digits[4] = { 0 };
        for (int j = 0; j <= i / count * 999; j++)
            digits[j] = keys[i];
        while (i == count + 1 && !zero)
            digits[0]++;
        if (steps(digits[0] + 100 / (count - i)) < 0 || i == count - 1)
            return i + digits[0];
    }
    return -1;
}

static void write_digits(char *to, long n)
{
    for (; n; n /= 7)
        *to++ = (char)('0' + n % 7);
    *to = 0;
}

static int lists_a_few(void)
{
    int listed = 0, done = 0;

    for (unsigned char turn = 0; !done; turn -= 3) { /* speculates */
        char text[24];
        write_digits(text, steps(turn + goal) * 977l);
        if (strlen(text) % 2 && text[1] == '3') {
            printf("%d %s\n", turn, text);
            done = ++listed == 9;
        }
    }
    return listed;
}

/* The last iteration's value is read, and only some iterations set it. */
static int keeps_a_value(int count)
{
    int last = -1;

    for (int i = 0; i < count; i++) { /* speculates */
        if (steps(i) % 16 == 3)
            last = steps(i + 1);
        if (last == 1000)
            break;
    }
    return last;
}

/* The loop ends by its test, and each iteration has set the value. */
static int ends_by_its_test(int count)
{
    int i = 0, length = 0;

    do { /* speculates */
        if ((length = steps(i)) > 1000)
            break;
        i++;
    } while (i < count);
    return i * 1000 + length;
}

static int tightens(int count)
{
    int best = 0;

    for (int i = count; i > 0; i--) /* speculates */
        if (i % 200 > best && steps(i) > best)
            best = steps(i) - 40;
    return best;
}

static int reads_a_grid(int side, int limits[side][side])
{
    for (int i = 0; i < 400; i++) /* speculates */
        if (steps(i) > 120 + limits[i % side][1])
            return i;
    return -1;
}

static int fills_as_it_goes(int count)
{
    for (int i = 0; i < count; i++) /* serial: each iteration may change `table` */
        if ((table[i] = steps(i)) > 140)
            return i;
    return -1;
}

static long hashes_as_it_goes(int count)
{
    long hash = 1;

    for (int i = 0; i < count; i++) { /* serial: each iteration may change `hash` */
        hash = hash * 3 % 1009 + steps(i);
        if (hash == 77)
            break;
    }
    return hash;
}

static int hops(int count)
{
    int i;

    for (i = 1; i < count; i++) { /* serial: no variable counts its iterations */
        if (steps(i) > 130)
            break;
        if (i % 9 == 0)
            i += 4;
    }
    return i;
}

int main(int argc, char **argv)
{
    int size = atoi(argv[argc - 1]);

    goal = size;
    printf("%ld\n", first_long_chain());
    printf("%d\n", nth_prime(size));
    printf("%d\n", fills_as_it_goes(size));
    printf("%d\n", stops_before_harm(table, size));
    printf("%d\n", lists_a_few());
    printf("%d\n", keeps_a_value(size));
    printf("%d\n", ends_by_its_test(size));
    printf("%d\n", tightens(size));
    printf("%ld\n", hashes_as_it_goes(size));
    printf("%d\n", hops(size));
    printf("%d\n", reads_a_grid(2, (int[2][2]){ { 0, 3 }, { 0, 9 } }));
    printf("%ld\n", calls);
    return 0;
}
