/* Stands in for the allocator of an expanded program. With `PROBE="fail N"`, every Nth allocation fails. With `PROBE=trace`,
 * nothing is freed, and the program aborts when it writes a cell twice, even if the cell has moved meanwhile. */
void *calloc(__SIZE_TYPE__, __SIZE_TYPE__), *memcpy(void *, const void *, __SIZE_TYPE__), free(void *), abort(void);
char *getenv(const char *);
int atoi(const char *), dprintf(int, const char *, ...);

static long probe_period, probe_calls, probe_failures, probe_writes, probe_used;
static char *probe_arena, *probe_written;
enum { PROBE_ARENA = 1 << 26 };

__attribute__((constructor)) static void probe_start(void)
{
    const char *mode = getenv("PROBE");
    if (mode[0] == 'f')
        probe_period = atoi(mode + 4);
    if (mode[0] == 't')
        probe_arena = calloc(PROBE_ARENA, 1), probe_written = calloc(PROBE_ARENA, 1);
}

__attribute__((destructor)) static void probe_end(void)
{
    if (probe_period || probe_arena)
        dprintf(2, "%ld", probe_failures + probe_writes);
}

static int probe_is_ours(const void *block)
{
    return probe_arena && (__UINTPTR_TYPE__)block - (__UINTPTR_TYPE__)probe_arena < PROBE_ARENA;
}

__attribute__((unused)) static void *probe_calloc(__SIZE_TYPE__ count, __SIZE_TYPE__ size)
{
    long start = probe_used;
    if (probe_period && __atomic_add_fetch(&probe_calls, 1, __ATOMIC_RELAXED) % probe_period == 0)
        return __atomic_add_fetch(&probe_failures, 1, __ATOMIC_RELAXED), (void *)0;
    if (!probe_arena)
        return calloc(count, size);
    if ((probe_used += (count * size + 15) / 16 * 16) > PROBE_ARENA)
        abort();
    return probe_arena + start;
}

__attribute__((unused)) static void *probe_copy(void *to, const void *from, __SIZE_TYPE__ size)
{
    memcpy(to, from, size);
    if (probe_is_ours(to) && probe_is_ours(from))
        memcpy(probe_written + ((char *)to - probe_arena), probe_written + ((const char *)from - probe_arena), size);
    return to;
}

__attribute__((unused)) static void probe_write(const void *cell)
{
    if (probe_arena && (probe_writes++, !probe_is_ours(cell) || probe_written[(const char *)cell - probe_arena]++))
        abort();
}

#define __builtin_calloc probe_calloc
#define __builtin_memcpy probe_copy
#define __builtin_free(block) (probe_arena ? (void)0 : free(block))
