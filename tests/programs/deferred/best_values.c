/* Recursions that keep a best value with what belongs to it. Ties and NaN go as in the serial run.
 * small: 1
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

typedef unsigned long u64;

static u64 mix(u64 x) { return (x ^ x >> 29) * 0x9e3779b97f4a7c15u + 1; }

static double best;
static u64 winner;

static void show(const char *name)
{
    printf("%s %a %lu\n", name, best, winner);
    best = -1;
}

static void first_of_equals(int d, u64 k) /* parallel */
{
    if (!d) {
        double score = k % 7 ? k % 20 : NAN;
        if (score > best) {
            best = score;
            winner = k;
        }
        return;
    }
    first_of_equals(d - 1, mix(k));
    first_of_equals(d - 1, mix(k + 1));
}

static void offer(double score, u64 k)
{
    if ((best) <= (score)) {
        winner = k;
        (best) = (score);
    }
}

static void last_of_equals(int d, u64 k) /* parallel */
{
    offer(k % 5 ? 0.0 : -0.0, k);
    for (int i = 0; d && i < 3; i++)
        last_of_equals(d - 1, mix(k + i));
}

static void shares_helper(int d, u64 k) /* parallel */
{
    offer(k % 30, k);
    if (!d)
        return;
    shares_helper(d - 1, mix(k));
    shares_helper(d - 1, mix(k + 1));
}

static int path[6], best_path[6];
static u64 shortest = -1;

static void keeps_path(int d, u64 k) /* parallel */
{
    int i;
    if (d == 6) {
        if (k % 50 < shortest) {
            shortest = k % 50;
            for (i = 0; i < 6; i++)
                best_path[i] = path[i];
        }
        return;
    }
    for (i = 0; i < 3; i++) {
        path[d] = i;
        keeps_path(d + 1, mix(k + i));
    }
}

/* In these two the value can get worse, so a key that loses now may win in its turn. */
static void lets_nan_in(int d, u64 k) /* speculates */
{
    if (!d) {
        double score = k % 7 ? k % 20 : NAN;
        if (!(score <= best)) {
            best = score;
            winner = k;
        }
        return;
    }
    lets_nan_in(d - 1, mix(k));
    lets_nan_in(d - 1, mix(k + 1));
}

static void decays(int d, u64 k) /* speculates */
{
    if (!d) {
        double score = k % 20;
        if (score > best) {
            best = score;
            winner = k;
            best /= 2;
        }
        return;
    }
    decays(d - 1, mix(k));
    decays(d - 1, mix(k + 1));
}

int main(int argc, char **argv)
{
    u64 seed = atoi(argv[argc - 1]);

    first_of_equals(8, seed);
    show("first");
    last_of_equals(5, seed);
    show("last");
    shares_helper(7, seed);
    show("shared");
    keeps_path(0, seed);
    for (int i = 0; i < 6; i++)
        printf("%d ", best_path[i]);
    lets_nan_in(8, seed);
    show("NaN");
    decays(8, seed);
    show("decay");
    return 0;
}
