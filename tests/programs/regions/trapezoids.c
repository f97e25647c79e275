/* Stencils that walk space and time in trapezoids.
 * small: 5
 * small: 90
 */
#include <stdio.h>
#include <stdlib.h>

static unsigned planes[2][100], history[20][100];

static void kernel(unsigned *u, long n, long t, long x)
{
    const unsigned *old = u + (t & 1) * n;
    u[((t + 1) & 1) * n + x] = old[x - 1] * 3 + old[x] * 5 + old[x + 1];
}

static void one_step_leaves(unsigned *u, long n, long t0, long t1, long x0, long dx0, long x1, long dx1) /* parallel */
{
    long dt = t1 - t0;
    if (x1 - x0 >= 4 * dt && x1 - x0 > 4) {
        long cut = (x0 + x1) / 2;
        one_step_leaves(u, n, t0, t1, x0, dx0, cut, -1);
        one_step_leaves(u, n, t0, t1, cut, 1, x1, dx1);
        one_step_leaves(u, n, t0, t1, cut, -1, cut, 1);
    } else if (dt > 1) {
        long s = dt / 2;
        one_step_leaves(u, n, t0, t0 + s, x0, dx0, x1, dx1);
        one_step_leaves(u, n, t0 + s, t1, x0 + dx0 * s, dx0, x1 + dx1 * s, dx1);
    } else if (dt == 1) {
        for (long x = x0; x < x1; x++) kernel(u, n, t0, x);
    }
}

#define WALK(walk, STEP)                                                         \
    if (steps < 1) return;                                                       \
    if (right - left >= 4 * steps && right - left > 4) {                         \
        int cut = left + (right - left) / 2;                                     \
        walk(t, steps, left, dl, cut, -1);                                       \
        walk(t, steps, cut, 1, right, dr);                                       \
        walk(t, steps, cut, -1, cut, 1);                                         \
    } else if (steps > 2) {                                                      \
        int half = steps / 2;                                                    \
        walk(t, half, left, dl, right, dr);                                      \
        walk(t + half, steps - half, left + dl * half, dl, right + dr * half, dr); \
    } else {                                                                     \
        for (int s = 0; s < steps; s++)                                          \
            for (int x = left + dl * s; x < right + dr * s; x++) STEP;           \
    }

static void all_rows(int t, int steps, int left, int dl, int right, int dr) /* parallel */
{
    WALK(all_rows, history[t + s + 1][x] = history[t + s][x - 1] * 3 + history[t + s][x + 1] + x)
}

static void too_wide(int t, int steps, int left, int dl, int right, int dr) /* serial: may */
{
    WALK(too_wide, planes[(t + s + 1) % 2][x] = planes[(t + s) % 2][x - 2] * 3 + planes[(t + s) % 2][x + 2] + x)
}

static void in_place(int t, int steps, int left, int dl, int right, int dr) /* serial: may */
{
    WALK(in_place, planes[(t + s) % 2][x] = planes[(t + s) % 2][x - 1] * 3 + planes[(t + s) % 2][x + 1] + x)
}

static void show(const unsigned *cells, int count)
{
    unsigned hash = 0;
    for (int i = 0; i < count; i++) hash = hash * 31 + cells[i];
    printf("%u\n", hash);
}

int main(int count, char **words)
{
    static unsigned u[300] = { 1, 2, 3, [50] = 4 };
    int n = count > 1 ? atoi(words[1]) : 5;
    one_step_leaves(u, n, 0, 9, 1, 0, n - 1, 0);
    /* Here the planes overlap, and the test on entry fails. */
    one_step_leaves(u, n / 2, 0, 9, 1, 0, n - 1, 0);
    all_rows(0, 9, 1, 0, n - 1, 0);
    too_wide(0, 9, 2, 0, n - 2, 0);
    in_place(0, 9, 1, 0, n - 1, 0);
    show(u, 300), show(history[9], n), show(planes[0], n), show(planes[1], n);
    return 0;
}
