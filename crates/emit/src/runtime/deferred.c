
/* Deferred statements. They are recorded only in a run of the recursion, or as group 0 of the loop, whose proof asks for that, which has the threads to itself. */
#ifdef FW_THREADED
static int fw_deferring;

FW_WITH_THREAD int fw_defers(int group) { return __builtin_expect(fw_here != 0, 0) && fw_deferring == group && !fw_has_turn(fw_here); }
FW_HELPER void fw_let_defer(int group) { fw_deferring = group; }

/* Records some inputs, each an address and a size. Gives 0 if the statements are to run at once, perhaps after a wait for the turn. */
FW_APART int fw_defer(void (*replay)(struct fw_record *), int count, ...)
{
    union { long double aligned; char bytes[32768]; } all;
    __builtin_va_list list;
    long used = 0;

    __builtin_va_start(list, count);
    for (; count > 0; count--) {
        const void *input = __builtin_va_arg(list, const void *);
        __SIZE_TYPE__ size = __builtin_va_arg(list, __SIZE_TYPE__);
        if (!input || size > sizeof all - (__SIZE_TYPE__)used)
            break;
        __builtin_memcpy(all.bytes + used, input, size);
        used += fw_rounded((long)size);
    }
    __builtin_va_end(list);
    if (count == 0)
        return fw_record(replay, 0, all.bytes, used);
    fw_take_turn();
    return 0;
}

/* A best value is read out of turn. */
#define FW_PEEK(place) __extension__({ __typeof__(((void)0, place)) value; __atomic_load(&(place), &value, __ATOMIC_RELAXED); value; })
#define FW_POKE(place, new) __extension__({ __typeof__(((void)0, place)) value = (new); __atomic_store(&(place), &value, __ATOMIC_RELAXED); })
#else
struct fw_record { long size; };
FW_HELPER void *fw_contents(struct fw_record *record) { return record; }
FW_HELPER long fw_rounded(long size) { return size; }
FW_HELPER int fw_defers(int group) { return group && 0; }
FW_HELPER void fw_let_defer(int group) { (void)group; }
FW_HELPER int fw_defer(void (*replay)(struct fw_record *), int count, ...) { return !replay && count; }
#define FW_PEEK(place) (place)
#define FW_POKE(place, new) (place) = (new)
#endif

/* The next input of a record. */
FW_HELPER char *fw_input(char **rest, __SIZE_TYPE__ size)
{
    *rest += fw_rounded((long)size);
    return *rest - fw_rounded((long)size);
}
