
#ifdef FW_THREADED
/* Serial order. Each job has a segment in one list, just before that of the code that follows its spawn. The first segment has the turn, and does what
 * must keep its order at once. The others record it. When a segment ends, its records go to the next, and are replayed if that then has the turn. */
enum { FW_MOST_RECORDED = 64 << 20, FW_RECORD = 32 };
struct fw_record { void (*replay)(struct fw_record *); void *stream; long size; };
struct fw_page { struct fw_page *next; long size, used, latest; };

/* The lock is for the links of the list. The thread that has the turn keeps the serial program's errno here, and that of a replay that failed. */
static struct { int lock, last_errno, replay_errno; long recorded; struct fw_segment last; } fw_order;
static __thread struct fw_segment *fw_here;

static void fw_await(struct fw_segment *segment);
static void fw_wake_all(void);
//if faults
static void fw_give_fault_stack(void);
//end

FW_HELPER void fw_lock(int *lock)
{
    int tries = 0;

    while (__atomic_load_n(lock, __ATOMIC_RELAXED) || __atomic_exchange_n(lock, 1, __ATOMIC_ACQUIRE))
        if (++tries > 2000)
            fw_system(FW_CALL(24, 124), 0, 0, 0, 0, 0);
}

FW_HELPER void fw_unlock(int *lock) { __atomic_store_n(lock, 0, __ATOMIC_RELEASE); }
FW_HELPER int fw_has_turn(struct fw_segment *segment) { return !segment || __atomic_load_n(&segment->has_turn, __ATOMIC_ACQUIRE); }
FW_HELPER void *fw_contents(struct fw_record *record) { return (char *)record + FW_RECORD; }
FW_HELPER long fw_rounded(long size) { return (size + 15) / 16 * 16; }

/* Under Cilk a function may go on in another thread, so the compiler must not keep the address of fw_here. */
FW_APART struct fw_segment *fw_go_on_in(struct fw_segment *segment)
{
    struct fw_segment *outer = fw_here;

    __asm__ __volatile__("");
    fw_here = segment;
//if faults
    fw_give_fault_stack();
//end
    return outer;
}

FW_APART struct fw_segment *fw_segment_here(void)
{
    __asm__ __volatile__("");
    return fw_here;
}
//if openmp
#define FW_WITH_THREAD FW_HELPER
//else
#define FW_WITH_THREAD static __attribute__((__noinline__, __unused__))
//end

/* Makes a segment for what comes before the rest of another. It takes over the records and the turn. */
static void fw_split(struct fw_segment *earlier, struct fw_segment *later, struct fw_job *waiting)
{
    fw_lock(&fw_order.lock);
    *earlier = *later;
    earlier->later = later;
    earlier->waiting = waiting;
    earlier->is_waiting = 0;
    earlier->calls = 0;
    earlier->began = fw_ticks();
    if (later->earlier)
        later->earlier->later = earlier;
    later->earlier = earlier;
    later->first = later->last = 0;
    __atomic_store_n(&later->has_turn, 0, __ATOMIC_RELAXED);
    fw_unlock(&fw_order.lock);
}

/* Does what some pages record, and frees them. */
static void fw_replay(struct fw_page *page)
{
    int last_errno = *fw_errno();

    while (page) {
        struct fw_page *next = page->next;
        struct fw_record *record;
        long at;
        for (at = FW_RECORD; at < page->used; at += FW_RECORD + fw_rounded(record->size)) {
            record = (struct fw_record *)(void *)((char *)page + at);
            *fw_errno() = 0;
            record->replay(record);
            if (*fw_errno())
                fw_order.last_errno = fw_order.replay_errno = *fw_errno();
        }
        __atomic_fetch_sub(&fw_order.recorded, page->size, __ATOMIC_RELAXED);
        __builtin_free(page);
        page = next;
    }
    *fw_errno() = last_errno;
}

/* Ends a segment. One that has the turn hands it on only when the next has no records left. */
static void fw_merge(struct fw_segment *segment)
{
    struct fw_segment *later;
    struct fw_page *pages;
    int has_turn;

    do {
        fw_lock(&fw_order.lock);
        later = segment->later;
        fw_lock(&later->lock);
        has_turn = fw_has_turn(segment);
        pages = has_turn ? later->first : 0;
        if (pages) {
            later->first = later->last = 0;
        } else {
            if (segment->first) {
                segment->last->next = later->first;
                later->last = later->first ? later->last : segment->last;
                later->first = segment->first;
            }
            if ((later->earlier = segment->earlier))
                later->earlier->later = later;
            __atomic_store_n(&later->has_turn, has_turn, __ATOMIC_SEQ_CST);
        }
        fw_unlock(&later->lock);
        fw_unlock(&fw_order.lock);
        fw_replay(pages);
    } while (pages);
    if (has_turn)
        fw_wake_all();
}

/* Returns when all that comes before this in the serial program has been done. */
FW_APART __attribute__((__cold__)) void fw_take_turn(void)
{
    int last_errno = *fw_errno();

    if (!fw_has_turn(fw_here))
        fw_await(fw_here);
    *fw_errno() = last_errno || !fw_here ? last_errno : fw_order.last_errno;
}

/* Work that does little but make records is cheaper in its turn. So it sleeps until then, unless the first job has no thread. */
enum { FW_MANY_CALLS = 16384, FW_LEAST_GAP = FW_MICROSECOND / 16 };

static void fw_stand_back(struct fw_segment *segment)
{
    long pause[2] = { 0, 100000 };
    struct fw_segment *first;
    int is_needed = 0;

    if (FW_STRESS || fw_ticks() - segment->began > segment->calls * FW_LEAST_GAP)
        return;
    while (!is_needed && !fw_has_turn(segment)) {
        fw_system(FW_CALL(35, 101), (long)pause, 0, 0, 0, 0);
        fw_lock(&fw_order.lock);
        for (first = segment; first->earlier;)
            first = first->earlier;
        is_needed = first->waiting != 0;
        fw_unlock(&fw_order.lock);
    }
    segment->calls = 0;
    segment->began = fw_ticks();
}

/* A new page for a segment whose last had this size. Each wait that a thread is in lets it have half of the room that the one before has left. */
static struct fw_page *fw_new_page(const struct fw_segment *segment, long before, long needed)
{
    long size = (before < 32768 ? 2 * before : 65536) + 256 + needed, most = FW_MOST_RECORDED - (FW_MOST_RECORDED / 2 >> (segment->waits < 3 ? segment->waits : 3));
    int last_errno = *fw_errno();
    struct fw_page *page = __atomic_add_fetch(&fw_order.recorded, size, __ATOMIC_RELAXED) <= most ? (struct fw_page *)__builtin_malloc((__SIZE_TYPE__)size) : 0;

    *fw_errno() = last_errno;
    if (page)
        page->next = 0, page->size = size, page->used = FW_RECORD;
    else
        __atomic_fetch_sub(&fw_order.recorded, size, __ATOMIC_RELAXED);
    return page;
}

/* Leaves some bytes for a function to get in its turn. Gives 0 if it is this thread's turn, perhaps after a wait for lack of room.
 * Short texts for one stream are joined, which a buffer of stdio cannot tell. */
FW_APART int fw_record(void (*replay)(struct fw_record *), void *stream, const void *bytes, long size)
{
    struct fw_segment *segment = fw_here;
    struct fw_record *record;
    struct fw_page *page;
    long at;

    if (fw_has_turn(segment))
        return 0;
    /* A long record costs as much as several short ones. */
    segment->calls += 1 + size / 128;
    if (segment->calls % FW_MANY_CALLS <= size / 128)
        fw_stand_back(segment);
    /* If the bytes are not there, the fault must come before the lock is taken. */
    for (at = size; at > 0; at -= 4096)
        (void)(((const volatile char *)bytes)[at - 1] + *(const volatile char *)bytes);
    fw_lock(&segment->lock);
    page = segment->last;
    if (fw_has_turn(segment) || ((!page || page->used + FW_RECORD + fw_rounded(size) > page->size) && !(page = fw_new_page(segment, page ? page->size : 0, size)))) {
        fw_unlock(&segment->lock);
        fw_take_turn();
        return 0;
    }
    record = page == segment->last ? (struct fw_record *)(void *)((char *)page + page->latest) : 0;
    if (!record)
        *(segment->last ? &segment->last->next : &segment->first) = page, segment->last = page;
    if (!record || !stream || record->stream != stream || record->replay != replay || record->size + size > 512) {
        record = (struct fw_record *)(void *)((char *)page + (page->latest = page->used));
        record->replay = replay, record->stream = stream, record->size = 0;
    }
    __builtin_memcpy((char *)fw_contents(record) + record->size, bytes, (__SIZE_TYPE__)size);
    record->size += size;
    page->used = page->latest + FW_RECORD + fw_rounded(record->size);
    fw_unlock(&segment->lock);
    return 1;
}

static void fw_replay_errno(struct fw_record *record) { __builtin_memcpy(&fw_order.last_errno, fw_contents(record), sizeof(int)); }

/* Each job starts with errno clear, but a failure may print what earlier work has left there. */
FW_HELPER void fw_keep_errno(void)
{
    int number = *fw_errno();

    if (number && !fw_record(fw_replay_errno, 0, &number, sizeof number))
        fw_order.last_errno = number;
}
//if faults

/* Work that comes after a failure may fault, since the original never does it. So a fault waits for its turn too, and then happens again. */
struct fw_action { void (*handle)(int, void *, void *); unsigned long mask[16]; int flags; void (*unused)(void); };
extern int fw_set_action(int, const struct fw_action *, struct fw_action *) __asm__("sigaction");
static struct fw_action fw_actions_before[12];
enum { FW_FAULTS = 1 << 4 | 1 << 7 | 1 << 8 | 1 << 11 };

/* Work that can be given up has a way out instead: a function that escapes from it. */
typedef void (*fw_way)(void);
static __thread volatile fw_way fw_way_out;
extern int fw_set_escape(long *) __asm__("_setjmp") __attribute__((__returns_twice__));
extern void fw_escape(long *, int) __asm__("_longjmp") __attribute__((__noreturn__));

/* Makes the thread take that when the handler returns, with its signals and floating-point modes as they were. */
static void fw_divert(void *context)
{
    unsigned long *stack = (unsigned long *)context + FW_CALL(20, 54);

    stack[0] = (stack[0] - 256) / 16 * 16 - FW_CALL(8, 0);
    stack[1] = (unsigned long)fw_way_out;
    fw_way_out = 0;
}

static void fw_on_fault(int number, void *information, void *context)
{
    int was_sent = ((int *)information)[2] <= 0;
    unsigned long faults = FW_FAULTS >> 1;

    if (!was_sent && fw_way_out) {
        fw_divert(context);
        return;
    }
    /* The calls that it makes while it waits may fault too, and a sanitizer has blocked that. */
    fw_system(FW_CALL(14, 135), 1, (long)&faults, 0, 8, 0);
    if (!was_sent)
        fw_take_turn();
    fw_set_action(number, &fw_actions_before[number], 0);
    if (was_sent)
        fw_system(FW_CALL(62, 129), fw_process(), number, 0, 0, 0);
}

/* The fault may be that the stack is full. The handler's own stack has a guard, and room for the earlier calls that it makes while it waits. */
static void fw_give_fault_stack(void)
{
    static __thread int has_one;
    long stack[3] = { 0, 0, 0 };

    if (has_one)
        return;
    has_one = 1;
    fw_system(FW_CALL(131, 132), 0, (long)stack, 0, 0, 0);
    if (stack[0])
        return;
    stack[1] = 0;
    stack[2] = 2 * (long)(fw_limit(3) < 256ul << 20 ? fw_limit(3) : 256ul << 20) + (2 << 20);
    if (fw_limit(9) >> 36 && (stack[0] = fw_system(FW_CALL(9, 222), 0, stack[2], 3, 0x24022, -1)) > 0) {
        fw_system(FW_CALL(10, 226), stack[0], 1 << 20, 0, 0, 0);
        fw_system(FW_CALL(131, 132), (long)stack, 0, 0, 0, 0);
    }
}

/* Starts or stops catching faults. A handler that the program has set since then stays. */
static void fw_catch_faults(int is_on)
{
    struct fw_action ours = { fw_on_fault, { 0 }, 0x48000004, 0 }, now;
    int number;

    for (number = 0; number < 12; number++)
        if (FW_FAULTS >> number & 1 && fw_set_action(number, 0, &now) == 0 && is_on != (now.handle == fw_on_fault))
            fw_set_action(number, is_on ? &ours : &fw_actions_before[number], is_on ? &fw_actions_before[number] : 0);
}
//else
enum { FW_FAULTS = 0 };
FW_HELPER void fw_catch_faults(int is_on) { (void)is_on; }
//end

/* Starts a run, in which the caller has the turn. */
FW_HELPER void fw_start_order(void)
{
    __atomic_store_n(&fw_order.last.has_turn, 1, __ATOMIC_RELAXED);
    fw_order.last_errno = *fw_errno();
    fw_order.replay_errno = 0;
    fw_go_on_in(&fw_order.last);
}

FW_HELPER void fw_end_order(void)
{
    if (fw_order.replay_errno)
        *fw_errno() = fw_order.replay_errno;
    fw_go_on_in(0);
}

/* The signals that a thread causes by a fault or a write, as a mask. Ours leave them as the caller has them. */
enum { FW_OWN_SIGNALS = (FW_FAULTS | 1 << 13 | 1 << 22 | 1 << 25) >> 1 };
#else
FW_HELPER void fw_lock(int *lock) { (void)lock; }
FW_HELPER void fw_unlock(int *lock) { (void)lock; }
FW_HELPER struct fw_segment *fw_segment_here(void) { return 0; }
FW_HELPER void fw_go_on_in(struct fw_segment *segment) { (void)segment; }
FW_HELPER void fw_split(struct fw_segment *earlier, struct fw_segment *later, struct fw_job *waiting) { (void)earlier, (void)later, (void)waiting; }
FW_HELPER void fw_merge(struct fw_segment *segment) { (void)segment; }

/* Under stress the jobs are run even without threads, and each starts with errno clear. */
static int fw_last_errno;
FW_HELPER void fw_keep_errno(void) { fw_last_errno = *fw_errno() ? *fw_errno() : fw_last_errno; }
FW_HELPER void fw_start_order(void) { fw_keep_errno(); }
FW_HELPER void fw_end_order(void) { fw_last_errno = 0; }
FW_HELPER void fw_take_turn(void) { *fw_errno() = *fw_errno() ? *fw_errno() : fw_last_errno; }
#endif
