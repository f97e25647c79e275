/* Functions with no fault, which look as if they had one. */
#include <stdlib.h>
#include <string.h>

struct point { int x, y, z; };
struct text { int length; char bytes[4]; };
int next(void);

int downwards(void) { int a[6] = { 0 }, s = 0, n = 6; while (n--) s += a[n]; return s; }
int tested_last(void) { int a[6], i = 6; do a[--i] = 1; while (i != 0); return a[0]; }
int in_threes(void) { int a[9] = { 0 }, s = 0; for (int i = 0; i != 9; i += 3) s += a[i + 2]; return s; }
int breaks(void) { int a[5] = { 0 }, s = 0; for (int i = 0; i < 50; i++) { s += a[i]; if (i == 4) break; } return s; }
int returns(void) { int a[5] = { 0 }; for (int i = 0;; i++) { if (i == 5) return 0; if (a[i]) return i; } }
int jumps(void) { int a[5] = { 0 }, s = 0; for (int i = 0;; i++) { if (i == 5) goto end; s += a[i]; } end: return s; }
void exits(void) { int a[5] = { 0 }; for (int i = 0;; i++) { if (i == 5) exit(a[4]); a[i] += i; } }
int sentinel(void) { int a[4] = { 3, 2, 1, 0 }, i = 0; while (a[i]) i++; return i; }
int flagged(void) { int a[4] = { 0 }, s = 0, done = 0; for (int i = 0; !done; i++) { s += a[i]; done = i == 3; } return s; }
int by_pointer(void) { int a[8], *p = a; do *p = 1; while (++p != a + 8); return a[7]; }
int two_counters(void) { int a[8] = { 0 }, s = 0; for (int i = 0, j = 8; i != j; i++, j--) s += a[2 * i + 1]; return s; }
int asked(void) { int a[8] = { 0 }, s = 0; for (int i = 0; next(); i++) s += a[i]; return s; }
int narrow(void) { int a[256] = { 0 }, s = 0; unsigned char c = 0; do s += a[c]; while (++c); return s; }
int halves(void) { int a[4] = { 0 }, s = 0; for (int i = 0, n = 8; n; n /= 2, i++) s += a[i]; return s; }
int unsigned_down(void) { int a[5] = { 0 }, s = 0; for (size_t i = 4; i < 5; i--) s += a[i]; return s; }
int switched(void) { int a[3] = { 0 }, s = 0; for (int i = 0;; i++) switch (i) { case 3: return s; default: s += a[i]; } }
int sized(int n) { int *a = malloc((n + 1) * sizeof *a), i = 0; do a[i] = i; while (i++ != n); n = a[n]; free(a); return n; }

int triangle(void)
{
    int a[6] = { 0 }, s = 0;
    for (int i = 0; i < 6; i++)
        for (int j = 0;; j++) {
            s += a[5 - i + j];
            if (j == i)
                break;
        }
    return s;
}

int inner_ends_both(void)
{
    int a[4] = { 0 }, s = 0;
    for (int i = 0; i < 9; i++)
        for (int j = 0; j < 2; j++) {
            if (i == 4)
                return s;
            s += a[i];
        }
    return s;
}

int set_so_far(void)
{
    int a[20], s = 0;
    for (int i = 0; i < 5; i++)
        a[i] = i;
    for (int i = 0; i < 20; i++) {
        if (i == 5)
            break;
        s += a[i];
    }
    return s;
}

int flat(int n) { int m[4][4], *p = m[0]; for (int i = 0; i < n; i++) p[i] = i; return m[3][3]; }
int flat_rest(void) { int m[4][4] = { { 0 } }, *p = m[1], s = 0; for (int i = 0; i < 12; i++) s += p[i]; return s; }
int cleared(void) { int m[4][4]; memset(m[1], 0, 3 * sizeof m[1]); return m[3][3]; }
int members(void) { struct point p; int *v = &p.x; for (int i = 0; i < 3; i++) v[i] = i; return p.z; }
int longer(void) { struct text *t = malloc(sizeof *t + 8); for (int i = 0; i < 12; i++) t->bytes[i] = 0; return t->bytes[9]; }
int backwards(size_t back) { int a[8] = { 0 }; return a[8 + back]; }
int punned(void) { union { char bytes[4]; int word; } u; for (int i = 0; i < 4; i++) u.bytes[i] = 1; return u.word; }
int row_above(void) { static int m[4][4]; for (int i = 1; i < 4; i++) for (int j = 0; j < 4; j++) m[i][j] = m[i][j - 1] + 1; return m[3][3]; }
int shifted(int by) { static int a[4]; for (int i = 0; i < 4; i++) a[i - by] += i; return a[0]; }
