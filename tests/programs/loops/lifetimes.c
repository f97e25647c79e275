/* Values that live longer than they seem to, and tests that must not read what the loop would not.
 * small: 50
 * small: 2
 */
#include <stdio.h>
#include <stdlib.h>

static unsigned out[64], work[16], kept;
static int keys[64];
struct settings { int shift; };

static void show(void)
{
    unsigned sum = 0;
    for (int i = 0; i < 64; i++)
        sum = sum * 31 + out[i];
    printf("%u\n", sum);
}

static void declared(int n)
{
    for (int i = 0, seed[8]; i < n; i++) /* serial: `seed` */
        for (int j = 0; j < 8; j++) {
            if (i == 0)
                seed[j] = j * n;
            out[i] += seed[j];
        }
    for (int i = 0, scratch[8]; i < n; i++) { /* parallel */
        for (int j = 0; j < 8; j++)
            scratch[j] = i * j;
        for (int j = 0; j < 8; j++)
            out[i] = out[i] * 3 + scratch[7 - j];
    }
    for (int i = 0, above[64]; i < n; i++) /* serial: `above` */
        for (int j = 0; j < n; j++) {
            above[j] = (i ? above[j] : 1) * 3 % 1009 + (j ? above[j - 1] % 1009 : 0);
            out[i] += above[j];
        }
}

static void masked(int n, int mask)
{
    for (int i = 0; i < n; i++) { /* parallel: copied out */
        for (int j = 0; j <= mask; j++)
            work[j] = i * 3 + j;
        out[i] += work[keys[i] & mask];
    }
}

static void wrapped(int n, unsigned char top)
{
    for (int i = 0; i < n; i++) { /* parallel: copied out */
        if ((unsigned char)(top + 1) > top)
            kept = i + 5;
        out[i] += kept * kept;
    }
}

static int skipped(int n)
{
    int last = 0;
    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < n; i++) { /* parallel: copied out */
            last = i * 7;
            out[i] += last;
        }
        last = __extension__({ if (n > round) break; 1; });
    }
    return last;
}

static int leaves_at_once(int n)
{
    for (int i = __extension__({ if (n < 3) return 1; 0; }); i < n; i++) /* serial: end early */
        out[i] += i;
    return 0;
}

static void checked(int n, const struct settings *settings)
{
    for (int i = 0; i < n; i++) { /* parallel */
        if (!settings)
            exit(3);
        out[i] += out[i + settings->shift];
    }
}

static void checked_subscript(int n, long which)
{
    for (int i = 0; i < n; i++) { /* serial */
        if (which >= 64)
            exit(3);
        out[i] += out[i + keys[which]];
    }
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? atoi(argv[1]) : 50;
    struct settings settings = { 0 };
    for (int i = 1; i < 64; i++)
        keys[i] = (i + argc) % 7;
    declared(n), show();
    masked(n, 7), masked(n, -1), show();
    wrapped(n, 3), wrapped(n, 255), show();
    printf("%d\n", skipped(n));
    printf("%d\n", leaves_at_once(n));
    checked(n, &settings), checked_subscript(n, 0), show();
    fflush(stdout);
    if (n > 2)
        checked(n, n > 1000 ? &settings : NULL);
    checked_subscript(n, 1L << 36);
    return 0;
}
