/* Guards that the constants of the callers make true or false.
 * small: 1
 */
#include <stdio.h>

static unsigned cells[512];

static void from_zero(int code, int k) /* serial: `code >= 1`, which is false */
{
    cells[code] = cells[code] * 3 + code;
    if (k == 8) return;
    from_zero(2 * code, k + 1);
    from_zero(2 * code + 1, k + 1);
}

static void also_from_one(int code, int k) /* parallel */
{
    cells[code] = cells[code] * 5 + code;
    if (k == 8) return;
    also_from_one(2 * code, k + 1);
    also_from_one(2 * code + 1, k + 1);
}

static void from_anywhere(int code, int k) /* parallel */
{
    cells[code] = cells[code] * 7 + code;
    if (k == 8) return;
    from_anywhere(2 * code, k + 1);
    from_anywhere(2 * code + 1, k + 1);
}

int main(int argc, char **argv)
{
    unsigned sum = !argv;
    from_zero(0, 0), also_from_one(0, 0), also_from_one(1, 0), from_anywhere(argc - 1, 0);
    for (int i = 0; i < 512; i++) sum = sum * 31 + cells[i];
    printf("%u\n", sum);
    return 0;
}
