#ifdef __SIZEOF_INT128__
__extension__ typedef __int128 fw_number;
#else
typedef long long fw_number;
#endif
#define fw_min(a, b) ((a) < (b) ? (a) : (b))
#define fw_max(a, b) ((a) > (b) ? (a) : (b))
#define fw_floord(a, b) ((a) >= 0 ? (a) / (b) : -((-(a) + (b) - 1) / (b)))

/* One dimension of expanded storage: a window of cells, or of further dimensions. It grows as needed. */
struct fw_row {
    long first;
    unsigned long length;
    char *items;
};

/* A store of `rank` dimensions. */
struct fw_store {
    struct fw_row row;
    int rank;
};

__attribute__((noinline, unused)) static void fw_widen(struct fw_row *row, long index, __SIZE_TYPE__ size)
{
    unsigned long old = row->length, before = 0, length = 1;
    char *items;
    if (old == 0)
        row->first = index;
    else if (index < row->first)
        before = fw_max((unsigned long)row->first - index, old / 2), length = old + before;
    else
        length = fw_max((unsigned long)index - row->first + 1, old + old / 2);
    items = length > old ? (char *)__builtin_calloc(length, size) : 0;
    if (!items)
        __builtin_abort();
    if (old)
        __builtin_memcpy(items + before * size, row->items, old * size);
    __builtin_free(row->items);
    row->first -= before, row->length = length, row->items = items;
}

__attribute__((unused)) static __inline__ void *fw_cell(struct fw_store *store, __SIZE_TYPE__ size, int rank, const long *key)
{
    void *item = &store->row;
    int at;
    store->rank = rank;
    for (at = 0; at < rank; at++) {
        struct fw_row *row = (struct fw_row *)item;
        __SIZE_TYPE__ step = at + 1 < rank ? sizeof *row : size;
        if ((unsigned long)key[at] - row->first >= row->length)
            fw_widen(row, key[at], step);
        item = row->items + (key[at] - row->first) * step;
    }
    return item;
}

static void fw_drop(struct fw_row *row, int rank)
{
    unsigned long at;
    for (at = 0; rank > 1 && at < row->length; at++)
        fw_drop((struct fw_row *)row->items + at, rank - 1);
    __builtin_free(row->items);
}

static void fw_release(struct fw_store *store)
{
    fw_drop(&store->row, store->rank);
}

#define FW_STORE(name) struct fw_store name __attribute__((cleanup(fw_release))) = { { 0, 0, 0 }, 0 }
#define FW_PLACE(home) (long)((__UINTPTR_TYPE__)(home) / sizeof *(home))
#define FW_KEY(...) sizeof((long[]){ __VA_ARGS__ }) / sizeof(long), (long[]){ __VA_ARGS__ }
#define FW_CELL(store, home, ...) ((__typeof__(home))fw_cell(&store, sizeof *(home), FW_KEY(__VA_ARGS__)))
