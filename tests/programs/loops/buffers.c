/* Buffers that trade places and are read by unknown subscripts, each beside one that a pointer may lead into the middle of.
 * small: 40
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { N = 64 };
static int from[N];

static void traded(unsigned *to, const unsigned *old, int n)
{
    for (int i = 0; i < n; i++) /* parallel */
        to[i] = old[from[i]] * 3 + 1;
}

static void shifted(unsigned *to, const unsigned *old, int n)
{
    for (int i = 0; i < n; i++) /* serial: overlap */
        to[i] = old[from[i]] * 3 + 1;
}

static void found(unsigned char *to, const unsigned char *old, int n)
{
    for (int i = 0; i < n; i++) /* serial: overlap */
        to[i] = old[from[i]] * 3 + 1;
}

static void parsed(char *to, const char *old, int n)
{
    for (int i = 0; i < n; i++) /* serial: overlap */
        to[i] = old[from[i]] ^ 1;
}

static void computed(unsigned *to, const unsigned *old, int n)
{
    for (int i = 0; i < n; i++) /* serial: overlap */
        to[i] = old[from[i]] * 3 + 1;
}

static void copied(unsigned *to, const unsigned *old, int n)
{
    for (int i = 0; i < n; i++) /* serial: overlap */
        to[i] = old[from[i]] * 3 + 1;
}

static void patched(unsigned *to, const unsigned *old, int n)
{
    for (int i = 0; i < n; i++) /* serial: overlap */
        to[i] = old[from[i]] * 3 + 1;
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]);
    unsigned *a = calloc(N, sizeof *a), *b = calloc(N, sizeof *b), c[N] = { 0 }, d[N] = { 0 };
    unsigned char bytes[N] = { 0, 0, 7 };
    char text[N] = "12 and more", *rest;
    unsigned e[N] = { 0 }, *inside;
    union { unsigned *pointer; uintptr_t number; } both = { e };

    for (int i = 0; i < N; i++)
        from[i] = i * 7 % 40;
    for (int round = 0; round < 5; round++) {
        unsigned *next = round == 3 ? a : b;
        traded(next, a, n);
        if (next == b)
            b = a, a = next;
        memset(a + round, 1, sizeof *a);
    }
    shifted(&c[2], c, n);
    found(memchr(bytes, 7, N), bytes, n);
    strtol(text, &rest, 10);
    parsed(rest, text, n);
    computed((unsigned *)((uintptr_t)d + 8), d, n);
    both.number += 8;
    memcpy(&inside, &both, sizeof inside);
    copied(inside, e, n);
    unsigned *block = aligned_alloc(256, 256), *moved = block;
    memset(block, 0, 256);
    memset(&moved, 8, 1);
    patched(moved, block, n);
    for (int i = 0; i < N; i++)
        printf("%u %u %u %d %d %u\n", a[i], b[i], c[i], bytes[i], text[i], d[i] + e[i] + block[i]);
    return 0;
}
