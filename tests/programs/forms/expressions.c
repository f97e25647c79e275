/* Calls inside expressions, declarations and branches.
 * small: 0
 * small: 13
 */
#include <stdio.h>
#include <stdlib.h>

#define MAX(a, b) ((a) > (b) ? (a) : (b))
typedef unsigned long u64;
struct node { struct node *left, *right; u64 key; };
struct pair { u64 low, high; };

static struct node *grow(int n, u64 key) /* parallel */
{
    if (n <= 0) return NULL;
    struct node *t = calloc(1, sizeof *t);
    if (!t) abort();
    t->key = key;
    t->left = grow(n - 1, key * 3);   // a comment that stays with its call
    t->right = grow(n - 2 - (int)(key & 1), key * 5 + 1);
    return t;
}

static int tak(int x, int y, int z) /* parallel */
{
    return y >= x ? z : tak(tak(x - 1, y, z), tak(y - 1, z, x), tak(z - 1, x, y));
}

static u64 ackermann(u64 m, u64 n) /* serial: needs the result */
{
    if (m == 0) return n + 1;
    if (n == 0) return ackermann(m - 1, 1);
    return ackermann(m - 1, ackermann(m, n - 1));
}

static u64 together(int lo, int hi) /* parallel */
{
    if (hi - lo < 2) return lo;
    const u64 mid = (lo + hi) / 2, a = together(lo, mid), b = together(mid, hi), both = a * 31 + b;
    return both;
}

static u64 guarded(const struct node *t) /* parallel */
{
    u64 l = t->left ? guarded(t->left) : 3;
    u64 r = !t->right ? 5 : guarded(t->right);
    return l * 7 + r + t->key;
}

static double branches(const struct node *t) /* parallel */
{
    double sum = t->key % 97 / 7.0;
    if (t->left) sum += branches(t->left) / 3;
    if (t->right) {
        double weight = 0.25 + t->key % 3;
        double below = branches(t->right);
        sum = sum * weight + below;
    }
    return sum;
}

static int height(const struct node *t) /* parallel */
{
    return t ? 1 + MAX(height(t->left), height(t->right)) : 0;
}

#define LARGER(a, b) ({ __typeof__(a) first = (a); __typeof__(b) second = (b); first > second ? first : second; })
struct term { int sum; union { u64 value; struct { struct term *l, *r; } pair; }; };

static int tallest(const struct node *t) /* parallel */
{
    return t ? 1 + LARGER(tallest(t->left), tallest(t->right)) : 0;
}

static int uses_inner_name(int n, int m) /* serial: its own statement declares */
{
    return n < 2 ? m : ({ int m = n % 5; uses_inner_name(n - 1, m) + uses_inner_name(n - 2, m); });
}

static void terms(struct term **out, int n) /* parallel */
{
    struct term *t = *out = calloc(1, sizeof *t);
    if (!(t->sum = n > 1)) return;
    terms(&t->pair.l, n - 1);
    terms(&t->pair.r, n - 2);
}

static u64 early(const struct node *t) /* parallel */
{
    if (!t) return 1;
    u64 l = early(t->left);
    u64 twice = 2 * l;
    if (!t->right)
        return l + 9;
    u64 r = early(t->right);
    return twice * 11 + r;
}

static u64 cleans_up(const struct node *t) /* speculates */
{
    if (!t) return 1;
    u64 sum = cleans_up(t->left);
    if (!t->right) goto done;
    sum += 3 * cleans_up(t->right);
done:
    return sum + t->key;
}

static int find(const struct node *t, u64 key) /* speculates */
{
    if (!t) return 0;
    if (find(t->left, key)) return 1;
    return find(t->right, key) + (t->key == key);
}

static struct pair fields(int n) /* parallel */
{
    struct pair p = { 1, 2 };
    if (n < 2) return p;
    p.low = fields(n - 1).high + n;
    p.high = fields(n - 2).low * 3;
    return p;
}

static u64 in_condition(int n) /* parallel */
{
    if (n < 2) return n;
    if (in_condition(n - 1) > in_condition(n - 2))
        return n % 5;
    return n * 3;
}

static u64 shadowed(int n, u64 x) /* serial: `x` */
{
    if (n < 2) return x;
    {
        u64 a = shadowed(n - 1, x + 1);
        u64 b = a + x;
        u64 x = 40 + n;
        u64 c = shadowed(n - 2, x);
        return b * 3 + c;
    }
}

static u64 chained(int n, u64 seed) /* serial: seed */
{
    if (n < 2) return seed * 3 + 1;
    seed = chained(n - 1, seed);
    return chained(n - 2, seed);
}

static u64 either(int n) /* serial: one recursive call */
{
    u64 r = 1;
    if (n > 9) r = either(n - 3); else if (n > 0) r += either(n - 1);
    return r;
}

static u64 linear(int n) /* serial: one recursive call */
{
    return n < 2 ? 1 : n * linear(n - 1);
}

static void out_parameters(int n, u64 *out) /* parallel */
{
    u64 a, b;
    if (n < 2) { *out = n + 1; return; }
    out_parameters(n - 1, &a);
    out_parameters(n - 2, &b);
    *out = a * 5 + b;
}

static void one_out_parameter(int n, u64 *out) /* serial: `a` */
{
    u64 a = 0, first;
    if (n < 2) { *out = *out * 3 + n; return; }
    one_out_parameter(n - 1, &a);
    first = a;
    one_out_parameter(n - 2, &a);
    *out = first * 5 + a;
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? atoi(argv[1]) : 0;
    struct node *t = grow(n + 1, 1);
    u64 x = 0, y = 0;
    struct term *term;
    terms(&term, n);
    printf("%d %d %d\n", tallest(t), uses_inner_name(n, 1), term->sum && term->pair.r->sum);
    out_parameters(n, &x);
    one_out_parameter(n, &y);
    printf("%d %lu %lu %lu %a %d\n", tak(n, 6, 2), ackermann(2, n), together(0, n * 50), guarded(t), branches(t), height(t));
    printf("%lu %d %lu %lu\n", early(t) + cleans_up(t), find(t, 27), fields(n).low, in_condition(n));
    printf("%lu %lu %lu %lu %lu\n", shadowed(n, 2), chained(n, 1), linear(n) + either(n), x, y);
    return 0;
}
