/* A static array that the calls share, and a word that is printed as a string, each beside the nearest that must stay serial.
 * small: 5
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static long spare_too[2];

static long inversions(int *a, int lo, int hi) /* parallel */
{
    static int spare[64];
    if (hi - lo < 2)
        return 0;
    int mid = lo + (hi - lo) / 2, i = lo, j = mid, k = lo;
    long count = inversions(a, lo, mid) + inversions(a, mid, hi);
    while (i < mid && j < hi)
        spare[k++] = a[i] <= a[j] ? a[i++] : (count += mid - i, a[j++]);
    while (i < mid)
        spare[k++] = a[i++];
    for (i = lo; i < k; i++)
        a[i] = spare[i];
    return count;
}

static long name_is_taken(int lo, int hi) /* serial: static variable */
{
    static long spare_too[64];
    if (hi - lo < 2)
        return spare_too[lo] += lo;
    return name_is_taken(lo, (lo + hi) / 2) + name_is_taken((lo + hi) / 2, hi);
}

static long size_is_local(int lo, int hi) /* serial: static variable */
{
    static long sums[16 * sizeof lo];
    if (hi - lo < 2)
        return sums[lo] += lo;
    return size_is_local(lo, (lo + hi) / 2) + size_is_local((lo + hi) / 2, hi);
}

static long name_is_a_symbol(int lo, int hi) /* serial: static variable */
{
    static long getauxval[64];
    if (hi - lo < 2)
        return getauxval[lo] += lo;
    return name_is_a_symbol(lo, (lo + hi) / 2) + name_is_a_symbol((lo + hi) / 2, hi);
}

static long size_is_extern(int lo, int hi) /* serial: static variable */
{
    extern int later[16];
    static long totals[sizeof later];
    if (hi - lo < 2)
        return totals[lo] += later[0];
    return size_is_extern(lo, (lo + hi) / 2) + size_is_extern((lo + hi) / 2, hi);
}

int later[16] = { 1 };

static long names_itself(int lo, int hi) /* serial: static variable */
{
    static long (*next[64])(int, int) = { names_itself };
    if (hi - lo < 2)
        return next[lo] ? (next[lo] = 0, 1) : 0;
    return names_itself(lo, (lo + hi) / 2) + names_itself((lo + hi) / 2, hi);
}

static int is_rare(const char *word, int length)
{
    unsigned hash = 0;
    for (int i = 0; i < length; i++)
        hash = hash * 31 + word[i];
    return hash % 17 == 0;
}

static void words(char *word, int length, int most) /* parallel */
{
    word[length] = 0;
    if (is_rare(word, length))
        puts(word);
    for (int letter = 0; letter < 3 && length < most; letter++) {
        word[length] = 'a' + letter;
        words(word, length + 1, most);
    }
}

static void leftovers(char *word, int length, int most) /* serial: the same location */
{
    word[length] = '.';
    if (length == 2)
        puts(word);
    for (int letter = 0; letter < 3 && length < most; letter++) {
        word[length] = 'a' + letter;
        leftovers(word, length + 1, most);
    }
}

int main(int argc, char **argv)
{
    int n = atoi(argv[argc - 1]), a[64];
    char first[16], second[16] = "";

    for (int i = 0; i < 64; i++)
        a[i] = i * 37 % 61;
    for (int round = 0; round < 2; round++) {
        printf("%ld\n", inversions(a + round, 0, 11 * n + 5 * round));
        printf("%ld\n", name_is_taken(0, 9 * n) + size_is_local(0, 9 * n) + spare_too[1]);
        printf("%ld\n", name_is_a_symbol(0, 9 * n) + size_is_extern(0, 9 * n) + names_itself(0, 9 * n));
    }
    words(first, 0, n);
    leftovers(second, 0, n);
    return 0;
}
