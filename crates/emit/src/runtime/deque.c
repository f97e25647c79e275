
/* The deque of Chase and Lev. Its owner pushes and pops at the bottom, and thieves take the oldest job, at the top. */
enum { FW_SLOTS = 32768 };
struct fw_deque { long top FW_OWN_LINE, bottom FW_OWN_LINE; struct fw_job *slots[FW_SLOTS] FW_OWN_LINE; };

FW_HELPER long fw_pending(struct fw_deque *deque)
{
    return __atomic_load_n(&deque->bottom, __ATOMIC_RELAXED) - __atomic_load_n(&deque->top, __ATOMIC_ACQUIRE);
}

/* Fewer than FW_SLOTS jobs must be pending. */
FW_HELPER void fw_push(struct fw_deque *deque, struct fw_job *job)
{
    long bottom = __atomic_load_n(&deque->bottom, __ATOMIC_RELAXED);

    __atomic_store_n(&deque->slots[bottom % FW_SLOTS], job, __ATOMIC_RELAXED);
    __atomic_store_n(&deque->bottom, bottom + 1, __ATOMIC_SEQ_CST);
}

FW_HELPER struct fw_job *fw_pop(struct fw_deque *deque)
{
    long bottom = __atomic_load_n(&deque->bottom, __ATOMIC_RELAXED) - 1, top;
    int is_mine;

    __atomic_store_n(&deque->bottom, bottom, __ATOMIC_SEQ_CST);
    top = __atomic_load_n(&deque->top, __ATOMIC_SEQ_CST);
    is_mine = top < bottom;
    if (!is_mine) {
        is_mine = top == bottom && __atomic_compare_exchange_n(&deque->top, &top, top + 1, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
        __atomic_store_n(&deque->bottom, bottom + 1, __ATOMIC_RELEASE);
    }
    return is_mine ? __atomic_load_n(&deque->slots[bottom % FW_SLOTS], __ATOMIC_RELAXED) : 0;
}

/* Null only if the deque was seen empty. */
FW_HELPER struct fw_job *fw_take(struct fw_deque *deque)
{
    long top = __atomic_load_n(&deque->top, __ATOMIC_SEQ_CST);

    while (top < __atomic_load_n(&deque->bottom, __ATOMIC_SEQ_CST)) {
        struct fw_job *job = __atomic_load_n(&deque->slots[top % FW_SLOTS], __ATOMIC_RELAXED);
        if (__atomic_compare_exchange_n(&deque->top, &top, top + 1, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST))
            return job;
    }
    return 0;
}
