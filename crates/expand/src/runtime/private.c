
/* A part is some of the program's own storage, and `copy` is where the current call keeps it instead. */
struct fw_part { __SIZE_TYPE__ start; struct fw_room room; char *copy; };
struct fw_search { struct fw_part parts[FW_PARTS]; int count, depth; };
struct fw_call { struct fw_search *search; char *callers[FW_PARTS]; };

static __thread struct fw_search fw_searches[FW_SEARCHES];

static int fw_is_under_way(const struct fw_search *search)
{
    return search->depth > 0;
}

static int fw_adopt(struct fw_search *search, int index, __SIZE_TYPE__ pointer, __SIZE_TYPE__ before, __SIZE_TYPE__ size)
{
    struct fw_part *part = &search->parts[index];

    part->start = pointer - before;
    part->room.before = before;
    part->room.size = size;
    part->copy = (char *)part->start;
    search->count = index + 1;
    return 1;
}

static __attribute__((__unused__)) int fw_adopt_block(struct fw_search *search, int index, __SIZE_TYPE__ pointer)
{
    struct fw_room room;

    return fw_locate(&room, pointer, FW_LARGEST) && fw_adopt(search, index, pointer, room.before, room.size);
}

static __attribute__((__unused__)) __SIZE_TYPE__ fw_prefix(const struct fw_search *search, int index, long long cells, __SIZE_TYPE__ cell)
{
    return fw_bytes_before(cells, cell, search->parts[index].room.before, search->parts[index].room.size);
}

/* Whether each cell of a part, from this byte on, is one of two values. */
static __attribute__((__unused__)) int fw_holds_only(const struct fw_search *search, int index, __SIZE_TYPE__ at, const void *values, __SIZE_TYPE__ cell)
{
    const struct fw_part *part = &search->parts[index];

    for (; at + cell <= part->room.size; at += cell)
        if (__builtin_memcmp(part->copy + at, values, cell) && __builtin_memcmp(part->copy + at, (const char *)values + cell, cell))
            return 0;
    return 1;
}

/* Copies this many bytes of each part for a recursive call. With no memory for a copy, the call uses its caller's. */
static struct fw_call fw_copy(struct fw_search *search, const __SIZE_TYPE__ *needed)
{
    struct fw_call call = { search, { 0 } };
    int index;

    for (index = 0; needed && index < search->count; index++) {
        struct fw_part *part = &search->parts[index];
        char *copy = (char *)__builtin_malloc(part->room.size);

        if (copy) {
            call.callers[index] = part->copy;
            part->copy = (char *)__builtin_memcpy(copy, part->copy, needed[index] < part->room.size ? needed[index] : part->room.size);
        }
    }
    search->depth++;
    return call;
}

/* The outermost call works on the program's own storage. So do all the others, if the proof does not hold of it. */
static struct fw_call fw_begin(struct fw_search *search, int is_proved)
{
    if (!is_proved)
        search->count = 0;
    return fw_copy(search, 0);
}

static void fw_drop(struct fw_call *call)
{
    struct fw_search *search = call->search;
    int index;

    for (index = 0; index < search->count; index++)
        if (call->callers[index]) {
            __builtin_free(search->parts[index].copy);
            search->parts[index].copy = call->callers[index];
        }
    if (--search->depth == 0)
        search->count = 0;
}

/* Where the current call keeps what the program has at this address. */
static void *fw_own(const struct fw_search *search, const void *address)
{
    __SIZE_TYPE__ at = (__SIZE_TYPE__)address;
    int index;

    for (index = 0; index < search->count; index++)
        if (at - search->parts[index].start < search->parts[index].room.size)
            return search->parts[index].copy + (at - search->parts[index].start);
    return (void *)at;
}
