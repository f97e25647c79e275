/* A helper hands out a new row, or one that it made before.
 * small:
 */
#include <stdio.h>
#include <stdlib.h>

enum { ROWS = 200, COLUMNS = 1000 };

static unsigned *new_row(void) { return calloc(COLUMNS, sizeof(unsigned)); }
static unsigned *old_or_new(unsigned *old) { return old ? old : calloc(COLUMNS, sizeof *old); }

static void mix_own(unsigned **m, int low, int high) /* parallel */
{
    if (high - low == 1)
        m[low][0] = m[low][0] * 3 + low;
    if (high - low < 2)
        return;
    mix_own(m, low, low + (high - low) / 2);
    mix_own(m, low + (high - low) / 2, high);
}

static void mix_shared(unsigned **m, int low, int high) /* serial:  */
{
    if (high - low == 1)
        m[low][0] = m[low][0] * 3 + low;
    if (high - low < 2)
        return;
    mix_shared(m, low, low + (high - low) / 2);
    mix_shared(m, low + (high - low) / 2, high);
}

int main(void)
{
    unsigned **own = malloc(ROWS * sizeof *own), **shared = malloc(ROWS * sizeof *shared), *last = 0;

    for (int i = 0; i < ROWS; i++) {
        own[i] = new_row();
        shared[i] = old_or_new(last);
        last = shared[i];
    }
    mix_own(own, 0, ROWS);
    mix_shared(shared, 0, ROWS);
    for (int i = 0; i < ROWS; i++)
        for (int j = 0; j < COLUMNS; j++)
            shared[i][j] = shared[i][j] * 3 + i;
    printf("%u %u %u\n", own[9][0], shared[0][0], shared[0][5]);
}
