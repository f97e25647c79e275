/* Each expanded array has a flag. While it is off, the text runs as it was written, on the original storage. */
__extension__ typedef long long fw_number;
typedef __UINTPTR_TYPE__ fw_address;
#define fw_min(a, b) ((a) < (b) ? (a) : (b))
#define fw_max(a, b) ((a) > (b) ? (a) : (b))
#define fw_floord(a, b) ((a) >= 0 ? (a) / (b) : -((-(a) + (b) - 1) / (b)))
#define FW_HELPER __attribute__((__unused__)) static

/* Sizes and subscripts are computed only from parameters below this, so that they cannot overflow. */
#define FW_HUGE ((fw_number)1 << 40)
#define FW_TAME(value) ((double)(value) < FW_HUGE && (double)(value) > -FW_HUGE ? (fw_number)(value) : FW_HUGE)

/* The product of two lengths, or -1 if either is negative or it is too large. */
FW_HELPER fw_number fw_times(fw_number a, fw_number b)
{
    return a < 0 || b < 0 || (b && a > __PTRDIFF_MAX__ / 2 / b) ? -1 : a * b;
}

/* The number of iterations of a loop, whose ends may be further apart than their type can say. */
FW_HELPER fw_number fw_trips(fw_number first, fw_number bound, int step, int is_inclusive)
{
    fw_number low = step > 0 ? first : bound, high = step > 0 ? bound : first;
    if (high < low || (high == low && !is_inclusive))
        return 0;
    return (fw_number)(((__UINT64_TYPE__)high - low - !is_inclusive) / (step > 0 ? step : -step) + 1);
}

/* A block of zeros, or null. A failure does not show in `errno`. */
FW_HELPER void *fw_zeros(fw_number bytes)
{
#ifdef __linux__
    extern int *fw_errno(void) __asm__("__errno_location");
    int before = *fw_errno();
#endif
    void *block = bytes < 0 ? 0 : __builtin_calloc(bytes ? bytes : 1, 1);
#ifdef __linux__
    *fw_errno() = before;
#endif
    return block;
}

/* A dimension whose length is not known beforehand: a window of cells, or of further such dimensions. */
struct fw_row { fw_number first, length; char *items; };

/* What stands before the items of a row: the block that they were moved out of, if that is kept. */
union fw_block { union fw_block *older; long double aligned; };

/* The owner of a store: a box of cells, or of rows that are `depth` deep. */
struct fw_store { void *box; fw_number count; int depth; };

FW_HELPER void fw_free_rows(struct fw_row *rows, fw_number count, int depth)
{
    union fw_block *block, *older;
    for (; depth > 0 && count > 0; count--, rows++) {
        fw_free_rows((struct fw_row *)(void *)rows->items, rows->length, depth - 1);
        for (block = rows->items ? (union fw_block *)(void *)rows->items - 1 : 0; block; block = older) {
            older = block->older;
            __builtin_free(block);
        }
    }
}

FW_HELPER void fw_free_store(struct fw_store *store)
{
    if (store->box)
        fw_free_rows((struct fw_row *)store->box, store->count, store->depth);
    __builtin_free(store->box);
}

FW_HELPER void *fw_allocate(struct fw_store *store, fw_number count, fw_number size, int depth)
{
    store->count = count, store->depth = depth;
    return store->box = fw_zeros(fw_times(count, depth ? (fw_number)sizeof(struct fw_row) : size));
}

#define FW_STORE(name) struct fw_store name##_owner __attribute__((__cleanup__(fw_free_store))) = { 0, 0, 0 }; void *name = 0
#define FW_CELL(store, index) ((__typeof__(fw_home))store + (index))
#define FW_PLACE(start) (fw_number)(((fw_address)fw_home - (start)) / sizeof *fw_home)
#define FW_PUT(cell, value) (*(cell) = (value))

