/* What pointers may reach: fresh memory, wrappers, function pointers, and pointers in disguise.
 * small: 1
 * small: 11
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef unsigned long u64;
struct vector { size_t length; u64 *data; };
union word { u64 bits; u64 *pointer; };

static u64 hidden, *pool, ticks;

static struct vector *new_vector(size_t length)
{
    struct vector *v = malloc(sizeof *v);
    if (!v || !(v->data = calloc(length + 1, sizeof *v->data))) {
        fprintf(stderr, "out of memory\n");
        exit(1);
    }
    v->length = length;
    return v;
}

static int ascending(const void *a, const void *b) { return (*(const u64 *)a > *(const u64 *)b) - (*(const u64 *)a < *(const u64 *)b); }
static u64 square(u64 x) { return x * x + 1; }
static u64 ticking(u64 x) { return ticks = ticks * 3 + x; }

static void halves(struct vector *v) /* parallel */
{
    if (v->length < 4) {
        qsort(v->data, v->length, sizeof *v->data, ascending);
        return;
    }
    size_t half = v->length / 2;
    struct vector *a = new_vector(half), *b = new_vector(v->length - half);
    memcpy(a->data, v->data, half * sizeof *v->data);
    memcpy(b->data, v->data + half, b->length * sizeof *v->data);
    halves(a);
    halves(b);
    for (size_t i = 0; i < v->length; i++)
        v->data[i] = i < b->length ? b->data[i] : a->data[i - b->length] * 3;
    free(a->data), free(a), free(b->data), free(b);
}

static void shared_data(struct vector *v, int n) /* serial: same location */
{
    v->data[0] = v->data[0] * 3 + n;
    if (n < 2) return;
    struct vector a = *v, b = *v;
    shared_data(&a, n - 1);
    shared_data(&b, n - 2);
}

static u64 map_pure(int n, u64 (*f)(u64)) /* parallel */
{
    return n < 2 ? f(n) : map_pure(n - 1, f) * 3 + map_pure(n - 2, f);
}

static u64 map_ticking(int n, u64 (*f)(u64)) /* serial: `ticks` */
{
    if (n < 2) return f(n);
    u64 a = map_ticking(n - 1, f);
    return a * 3 + map_ticking(n - 2, f);
}

static void as_integer(int n, uintptr_t address) /* serial: same location */
{
    *(u64 *)address = *(u64 *)address * 5 + n;
    if (n < 2) return;
    as_integer(n - 1, address);
    as_integer(n - 2, address);
}

static void in_union(int n, u64 bits) /* serial: same location */
{
    union word w = { .bits = bits };
    *w.pointer = *w.pointer * 7 + n;
    if (n < 2) return;
    in_union(n - 1, bits);
    in_union(n - 2, bits);
}

static void copy_bytes(void *to, const void *from, size_t n)
{
    for (size_t i = 0; i < n; i++) ((char *)to)[i] = ((const char *)from)[i];
}

static void byte_by_byte(int n, u64 *p) /* serial: same location */
{
    u64 *q;
    copy_bytes(&q, &p, sizeof q);
    *q = *q * 11 + n;
    if (n < 2) return;
    byte_by_byte(n - 1, p);
    byte_by_byte(n - 2, p);
}

static u64 *recycled(void) { return pool ? pool : (pool = calloc(1, sizeof *pool)); }

static void not_fresh(int n) /* serial: `pool` */
{
    u64 *p = recycled();
    *p = *p * 13 + n;
    if (n < 2) return;
    not_fresh(n - 1);
    not_fresh(n - 2);
}

static u64 swapping(int n, const u64 *from, u64 *to);
static u64 total(int n, const u64 *from) { return n < 2 ? *from : total(n - 1, from) + 3 * total(n - 2, from); } /* parallel */
static void stamp(int n, u64 *to) { if (n > 0) { *to = *to * 3 + n; stamp(n - 1, to); } } /* serial: one recursive call */

static u64 swapping(int n, const u64 *from, u64 *to) /* parallel */
{
    if (n < 1) return 0;
    u64 sum = total(n, from);
    stamp(n, to);
    return sum + swapping(n - 1, to, (u64 *)from);
}

int main(int argc, char **argv)
{
    int n = argc > 1 ? atoi(argv[1]) : 1;
    struct vector *v = new_vector(n * 40);
    u64 one = 1, two = 2, local = 3;
    for (size_t i = 0; i < v->length; i++) v->data[i] = i * 7919 % 101;
    halves(v);
    shared_data(v, n);
    as_integer(n, (uintptr_t)&hidden);
    in_union(n, (union word){ .pointer = &local }.bits);
    byte_by_byte(n, &hidden);
    not_fresh(n);
    printf("%lu %lu %lu %lu %lu\n", v->data[0], v->data[n], hidden, local, *pool);
    printf("%lu %lu %lu\n", map_pure(n, square), map_ticking(n, ticking), swapping(n, &one, &two));
    return 0;
}
