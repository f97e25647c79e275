/* Loops that cannot gain, each beside one that may.
 * small: 40
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int few[256], many[1 << 20], square[7][7];
static char rows[7][4096];

static void bounded(int n, unsigned char small)
{
    for (int i = 0; i < n; i++) /* serial: too short */
        few[i] = 0;
    for (int i = 0; i < n; i++) /* parallel */
        many[i] = 1;
    for (int i = 0; i < small; i++) /* serial: too short */
        many[i] += i;
    for (int i = 0; i < 7; i++) /* serial: too short */
        for (int j = 0; j <= i; j++)
            square[i][j] = i * j;
    for (int i = 0; i < 7; i++) /* serial: too short */
        memset(rows[i], i, n);
    for (int i = 0; i < 7; i++) /* parallel */
        for (int j = 0; j < n; j++)
            square[i][0] = square[i][0] / 2 + many[j];
}

static void invert(unsigned char *bytes, int n)
{
    for (int i = 0; i < n; i++) /* serial: a few bytes */
        bytes[i] ^= 1;
}

static void invert_own(unsigned char *bytes, int n)
{
    for (int i = 0; i < n; i++) /* parallel */
        bytes[i] ^= 1;
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]);
    unsigned char *own = calloc(n, 1);

    bounded(n, n);
    invert((unsigned char *)argv[1], strlen(argv[1]));
    invert_own(own, n);
    printf("%d %d %d %s %d\n", few[1], square[6][0], rows[3][2], argv[1], own[5]);
    return 0;
}
