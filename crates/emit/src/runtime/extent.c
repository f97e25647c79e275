
/* A pointer does not tell how large its object is, so the objects that may be copied are noted where they are made.
 * A note goes when its place is noted again, or when newer ones need its slot. Any thread may make one. */
enum { FW_NOTES = 128 };
struct fw_room { __SIZE_TYPE__ before, size; };
static struct { __SIZE_TYPE__ start, size; } fw_notes[FW_NOTES];
static unsigned long long fw_lost_notes;

static void fw_note(__SIZE_TYPE__ start, __SIZE_TYPE__ size)
{
    static int is_busy;
    int each, slot = -1;

    while (__atomic_exchange_n(&is_busy, 1, __ATOMIC_ACQUIRE))
        continue;
    for (each = 0; start && each < FW_NOTES; each++) {
        if (start < fw_notes[each].start + fw_notes[each].size && fw_notes[each].start < start + size)
            fw_notes[each].size = 0;
        if (fw_notes[each].size == 0)
            slot = each;
    }
    if (start) {
        slot = slot < 0 ? (int)(fw_lost_notes++ % FW_NOTES) : slot;
        fw_notes[slot].start = start;
        fw_notes[slot].size = size;
    }
    __atomic_store_n(&is_busy, 0, __ATOMIC_RELEASE);
}

/* Finds the object that a pointer points into, unless it has no note or is too large. */
static __attribute__((__unused__)) int fw_locate(struct fw_room *room, __SIZE_TYPE__ pointer, __SIZE_TYPE__ largest)
{
    int each;

    for (each = 0; each < FW_NOTES; each++)
        if (pointer - fw_notes[each].start < fw_notes[each].size) {
            room->before = pointer - fw_notes[each].start;
            room->size = fw_notes[each].size;
            return room->size <= largest;
        }
    return 0;
}

static __attribute__((__unused__)) void *fw_malloc(__SIZE_TYPE__ size)
{
    void *object = __builtin_malloc(size);

    fw_note((__SIZE_TYPE__)object, size);
    return object;
}

static __attribute__((__unused__)) void *fw_calloc(__SIZE_TYPE__ count, __SIZE_TYPE__ size)
{
    void *object = __builtin_calloc(count, size);

    fw_note((__SIZE_TYPE__)object, count * size);
    return object;
}

static __attribute__((__unused__)) void *fw_realloc(void *old, __SIZE_TYPE__ size)
{
    void *object = __builtin_realloc(old, size);

    fw_note((__SIZE_TYPE__)object, size);
    return object;
}

/* Only its own caller can call alloca, so that stands between these two. */
static __thread __SIZE_TYPE__ fw_size_to_note;

static __attribute__((__unused__)) __SIZE_TYPE__ fw_to_note(__SIZE_TYPE__ size) { return fw_size_to_note = size; }
static __attribute__((__unused__)) void *fw_noted(void *object) { return fw_note((__SIZE_TYPE__)object, fw_size_to_note), object; }
