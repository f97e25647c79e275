/* Subscripts that leave their row or wrap, always or for some arguments. */
#include <stddef.h>
#include <stdio.h>

static unsigned out[8], wide[12][4], line[32];

static void walks(int n)
{
    unsigned m[2][4];
    for (int r = 0; r < n; r++) {
        m[1][3] = 0;
        for (unsigned *p = m[0], i = 0; i < 8; i++)
            p[i] = i * r;
        out[r] += m[1][3];
    }
}

static void sometimes(int n, int width)
{
    unsigned t[2][4];
    for (int r = 0; r < n; r++) {
        t[1][0] = 1;
        for (int j = 0; j < width; j++)
            t[0][j] = j + r;
        out[r] += t[1][0] * t[0][0];
    }
}

static void marked(int n, int width)
{
    for (int i = 0; i < n; i++)
        for (int j = 0; j < width; j++)
            wide[i][j] = wide[i][j] * 3 + i;
}

static void wraps(size_t back)
{
    for (int r = 0; r < 2; r++)
        for (int i = 0; i < 8; i++)
            line[8 + back + i] = line[i] * 3 + r + 1;
}

int main(void)
{
    for (int round = 0; round < 3; round++) {
        walks(6 + round);
        sometimes(8, 3 + 2 * round);
        marked(8, 4 + 2 * round);
        wraps(round ? -7 : 0);
        for (int i = 0; i < 8; i++)
            printf("%u %u %u\n", out[i], wide[i][1], line[i]);
    }
    return 0;
}
