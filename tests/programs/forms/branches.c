/* Calls in several branches, and calls with labels and jumps after them.
 * small: 3
 * small: 9
 */
#include <stdio.h>
#include <stdlib.h>

typedef unsigned long u64;
static u64 last;
static int used[9], kept[9];

static u64 both_arms(int n) /* parallel */
{
    u64 x, y;
    if (n < 2) return n + 1;
    if (n & 1) x = both_arms(n - 1); else x = both_arms(n - 2) * 3;
    y = both_arms(n - 2);
    return x * 5 + y;
}

static u64 arms_last(int n) /* parallel */
{
    u64 x, y = 1;
    if (n < 2) return n + 1;
    x = arms_last(n - 1);
    if (n % 3 == 0) {
        u64 r = arms_last(n - 2);
        y = r * r + n;
    } else if (n % 3 == 1)
        y += arms_last(n - 3 + (n < 3));
    return x * 5 + y;
}

static u64 arm_feeds_next(int n) /* serial: `x` */
{
    u64 x;
    if (n < 2) return n + 1;
    if (n & 1) x = arm_feeds_next(n - 1); else x = arm_feeds_next(n - 2) * 3;
    return arm_feeds_next(n - 1 - x % 2) + x;
}

static u64 arm_goes_to_arm(int n) /* speculates */
{
    u64 x = 0;
    if (n < 2) return n + 1;
    if (n & 1) {
        x = arm_goes_to_arm(n - 1);
        goto other;
    } else {
    other:
        x = x * 3 + arm_goes_to_arm(n - 1 - x % 2);
    }
    return x + arm_goes_to_arm(n - 2);
}

static u64 other_arm_returns(int n) /* parallel */
{
    u64 x;
    if (n > 1) x = other_arm_returns(n - 1); else return n + 1;
    return x * 3 + other_arm_returns(n - 2);
}

static u64 cases(int n) /* parallel */
{
    u64 x = 7, y;
    if (n < 2) return n + 1;
    switch (n % 4) {
    case 0: x = cases(n - 1); break;
    case 1: { x *= cases(n - 2); break; }
    case 2: x++; break;
    default: x -= cases(n - 1);
    }
    y = cases(n - 2);
    return x * 5 + y;
}

static u64 falls_through(int n) /* serial: `x` */
{
    u64 x = 7;
    if (n < 2) return n + 1;
    switch (n % 3) {
    case 0: x = falls_through(n - 1); /* fall through */
    case 1: x = x * 3 + falls_through(n - 1 - x % 2); break;
    }
    return x;
}

static u64 may_fall_through(int n) /* parallel */
{
    u64 x = 7, y;
    if (n < 2) return n + 1;
    switch (n % 3) {
    case 0: x = may_fall_through(n - 1); if (n & 1) break; /* fall through */
    case 1: x = x * 3 + 1; break;
    }
    y = may_fall_through(n - 2);
    return x + y + may_fall_through(n - 2);
}

static u64 undoes(int k, int n) /* parallel */
{
    u64 s = k;
    for (int i = 0; i < 3 && k < n; i++) {
        int c = (i + k) % 9;
        used[c] += 2;
        if (used[c] > 4) goto undo;
        s = s * 3 + undoes(k + 1, n);
    undo:
        used[c] -= 2;
    }
    return s;
}

static u64 skips_the_undoing(int k, int n) /* serial: `kept` */
{
    u64 s = k;
    for (int i = 0; i < 3 && k < n; i++) {
        kept[i] += 2;
        if (kept[i] % 3 == 0) goto next;
        s = s * 3 + skips_the_undoing(k + 1, n);
        kept[i] -= 2;
    next:;
    }
    return s;
}

static u64 result_after_label(int n) /* serial: `r` */
{
    u64 s = n;
    for (int i = 0; i < 3 && n > 0; i++) {
        u64 r = 5;
        if ((n + i) % 3 == 0) goto add;
        r = result_after_label(n - 1);
    add:
        s = s * 3 + r;
    }
    return s;
}

static u64 declared_before_break(int n) /* speculates */
{
    u64 s = n;
    for (int i = 0; i < 3 && n > 0; i++) {
        u64 r = declared_before_break(n - 1);
        if (i + n == 5) break;
        s = s * 3 + r;
    }
    return s;
}

static u64 points_past_break(int n) /* speculates */
{
    u64 s = n, *p;
    for (int i = 0; i < 3 && n > 0; i++) {
        s = s * 3 + points_past_break(n - 1);
        u64 own = i;
        p = &own;
        if (i + n == 5) break;
        last += *p;
    }
    return s;
}

static u64 breaks_after(int n) /* parallel */
{
    u64 s = n;
    for (int i = 0; n > 0; i++) {
        s = s * 3 + breaks_after(n - 1);
        if (i == n % 3) break;
    }
    return s;
}

static u64 goes_back(int n) /* serial: one recursive call */
{
    u64 s = n;
    int again = 1;
    if (n > 0) {
    retry:
        s = s * 3 + goes_back(n - 1);
        if (again--) goto retry;
    }
    return s + (n > 1 ? goes_back(n - 2) : 0);
}

static u64 skips_some(int n) /* parallel */
{
    u64 a = 1, b = 2, c = 3;
    if (n < 2) return n + 1;
    if (n % 3 == 0) goto second;
    a += skips_some(n - 1);
    a *= 3;
second:
    if (n % 5 == 0) { b = 7; goto third; }
    b = b * 3 + skips_some(n - 2);
third:
    if (n % 4 == 0) goto done;
    c = skips_some(n - 2);
done:
    return a + 5 * b + 7 * c;
}

static u64 skipped_feeds_next(int n) /* serial: `a` */
{
    u64 a = 1;
    if (n < 2) return n + 1;
    if (n % 3 == 0) goto second;
    a = skipped_feeds_next(n - 1);
second:
    return a + skipped_feeds_next(n - 1 - a % 2);
}

static u64 label_of_two(int n) /* serial: this jump */
{
    u64 a = 1, b = 2;
    int again = 1;
    if (n < 2) return n + 1;
    if (n % 3 == 0) goto second;
    a = label_of_two(n - 1);
second:
    b = b * 3 + label_of_two(n - 2);
    if (again--) goto second;
    return a + b;
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? atoi(argv[1]) : 0;
    u64 (*const plain[])(int) = { arm_feeds_next, arm_goes_to_arm, falls_through, result_after_label, goes_back };
    for (int i = 0; i < 5; i++) printf("%lu\n", plain[i](n));
    printf("%lu %lu %lu\n", both_arms(n), arms_last(n), other_arm_returns(n));
    printf("%lu %lu %lu\n", cases(n), may_fall_through(n), breaks_after(n));
    printf("%lu\n", undoes(0, n));
    printf("%lu\n", skips_the_undoing(0, n));
    printf("%lu\n", declared_before_break(n) + points_past_break(n));
    printf("%lu %lu %lu %lu\n", last, skips_some(n), skipped_feeds_next(n), label_of_two(n));
    return 0;
}
