
/* What keeps a guess harmless: the checks and the polls in its code, and the way out of it. */
#ifdef FW_THREADED
/* Takes the first guess off a lead's list. One that is running is freed by its thread. The lists must be locked. */
static void fw_cancel_first(struct fw_lead *lead)
{
    struct fw_guess *guess = lead->guesses;

    lead->guesses = guess->next;
    if (guess->is_early && guess->state != FW_WAITING)
        __atomic_fetch_add(&fw_search.early_tried, 1, __ATOMIC_RELAXED);
    if (guess->state == FW_RUNNING)
        __atomic_store_n(&guess->is_cancelled, 1, __ATOMIC_RELAXED);
    else
        __builtin_free(guess);
}

/* Ends the innermost lead of a guess, or of the search. */
static void fw_close_lead(struct fw_guess *context)
{
    struct fw_lead *lead = context->innermost;

    fw_lock(&fw_search.lock);
    context->innermost = lead->outer;
    while (lead->guesses)
        fw_cancel_first(lead);
    fw_unlock(&fw_search.lock);
    __builtin_free(lead->entry);
}

enum { FW_ARENA = 1 << 24 };

/* A guess may write to all of the arena but the blocks of those that it has interrupted. So one test serves for any number of blocks. */
FW_HELPER void fw_grant_arena(const struct fw_guess *guess)
{
    fw_own.blocks.start = fw_own.arena ? fw_own.arena + guess->floor : 0;
    fw_own.blocks.size = fw_own.arena ? FW_ARENA - (long)guess->floor : 0;
}

extern void fw_unpoison(const volatile void *, __SIZE_TYPE__) __asm__("__asan_unpoison_memory_region") __attribute__((__weak__));

/* Gives up the guess that this thread is running. If the search comes to that call, it makes it itself. */
FW_APART __attribute__((__noreturn__, __cold__)) void fw_abandon(void)
{
    char *frame = (char *)__builtin_frame_address(0);

    while (fw_own.top->innermost)
        fw_close_lead(fw_own.top);
    /* AddressSanitizer forgets the frames that a jump leaves only on a stack that it knows. */
    if (fw_unpoison)
        fw_unpoison(frame, (unsigned long)fw_own.top->frame - (unsigned long)frame);
    fw_escape(fw_own.top->escape, 1);
}

static void fw_abandon_after_fault(void)
{
    /* It may have been in the middle of a sum on the x87's stack. */
    __asm__ __volatile__(FW_CALL("emms", ""));
    fw_abandon();
}

/* Makes a guess the one that this thread runs, if it is not null. */
FW_HELPER void fw_turn_to(struct fw_guess *guess, struct fw_object *locals)
{
    fw_own.top = guess, fw_own.locals = locals, fw_own.recent.size = 0;
    fw_way_out = guess ? fw_abandon_after_fault : 0;
    if (guess) {
        fw_own.copies.start = guess->call.globals, fw_own.copies.marks = guess->call.globals + guess->size;
        fw_own.copies.size = guess->size ? guess->now + guess->size - guess->call.globals : 0;
        fw_grant_arena(guess);
    }
}

FW_APART void fw_look_up(unsigned long address, unsigned long size)
{
    struct fw_object *object = fw_object_of(address, size);

    if (!object)
        fw_abandon();
    fw_own.recent = *object;
}

#define FW_MARKS (fw_own.copies.marks - fw_own.copies.start)

/* Checks a store through a pointer. One that strays from a copy to another does no harm, and is never made by a guess that comes true. */
FW_HELPER __attribute__((__always_inline__)) void *fw_writable(const void *address, __SIZE_TYPE__ size)
{
    unsigned long hidden = (unsigned long)address;

    /* The compiler must not conclude from the store that the test holds. */
    __asm__("" : "+r"(hidden));
    if (__builtin_expect(fw_holds(&fw_own.copies, hidden, size), 1))
        __builtin_memset((char *)hidden + FW_MARKS, 1, size);
    else if (__builtin_expect(!fw_holds(&fw_own.recent, hidden, size), 0) && !fw_holds(&fw_own.blocks, hidden, size))
        fw_look_up(hidden, size);
    return (void *)(__UINTPTR_TYPE__)address;
}

/* Notes a load, as far as it is from the guess's copies. */
FW_HELPER __attribute__((__always_inline__)) const void *fw_trace(const void *address, __SIZE_TYPE__ size)
{
    unsigned long hidden = (unsigned long)address, step;
    long distance = FW_MARKS;

    __asm__("" : "+r"(hidden));
    if (fw_holds(&fw_own.copies, hidden, size))
        for (; (step = size < 8 ? size : 8); size -= step, hidden += step) {
            unsigned long written = ~0ul, read = 0;
            __builtin_memcpy(&written, (char *)hidden + distance, step);
            __builtin_memcpy(&read, (char *)hidden + 2 * distance, step);
            if (~(written | read) & 0x0101010101010101ul)
                read |= ~written & 0x0101010101010101ul, __builtin_memcpy((char *)hidden + 2 * distance, &read, step);
        }
    return address;
}

/* Checks a store into a variable. Its marks lie so far after it, if it has any. */
FW_HELPER __attribute__((__always_inline__)) void fw_check_inside(unsigned long address, __SIZE_TYPE__ size, unsigned long start, __SIZE_TYPE__ whole, unsigned long marks)
{
    unsigned long offset = address - start;

    __asm__("" : "+r"(offset));
    if (__builtin_expect(size > whole || offset > whole - size, 0))
        fw_abandon();
    if (marks)
        __builtin_memset((char *)(address + marks), 1, size);
}

FW_HELPER struct fw_object fw_local(struct fw_object *entry, unsigned long start, __SIZE_TYPE__ size)
{
    struct fw_object local = { 0, 0, 0, 0 };

    local.start = (char *)start, local.size = (long)size, local.next = fw_own.locals;
    fw_own.locals = entry;
    return local;
}

FW_HELPER void fw_end_local(struct fw_object *local) { fw_own.locals = local->next, fw_own.recent.size = 0; }

/* Blocks are stacked, and room is won back from the top. A guess that cannot come true may spoil a header, so none is trusted. */
struct __attribute__((__may_alias__, __aligned__(16))) fw_header { unsigned long before, is_free; };

FW_HELPER struct fw_header *fw_header_at(unsigned long place) { return (struct fw_header *)(void *)(fw_own.arena + place); }

FW_APART void *fw_guess_malloc(__SIZE_TYPE__ size)
{
    struct fw_guess *guess = fw_own.top;
    struct fw_header *header;

    if (size >= FW_ARENA || guess->used + size + 32 > FW_ARENA || (!fw_own.arena && !(fw_own.arena = (char *)__builtin_malloc(FW_ARENA))))
        fw_abandon();
    fw_grant_arena(guess);
    /* The room may have held another type. */
    __asm__ __volatile__("" : : : "memory");
    header = fw_header_at(guess->used), header->before = guess->last, header->is_free = 0;
    guess->last = guess->used, guess->used += size / 16 * 16 + 32;
    return header + 1;
}

FW_APART void fw_guess_free(void *start)
{
    struct fw_guess *guess = fw_own.top;
    unsigned long place = (unsigned long)start - (unsigned long)fw_own.arena - 16;

    if (!start)
        return;
    if (place < guess->floor || place >= guess->used || place % 16)
        fw_abandon();
    __asm__ __volatile__("" : : : "memory");
    fw_header_at(place)->is_free = 1;
    while (guess->last < guess->used && fw_header_at(guess->last)->is_free) {
        guess->used = guess->last, guess->last = fw_header_at(guess->last)->before;
        if (guess->last < guess->floor || guess->last > guess->used || guess->last % 16)
            fw_abandon();
    }
}

/* Checks a length of a variable-length array. */
#define FW_LENGTH(most, ...) __extension__({ __auto_type length = +(__VA_ARGS__); if (length < 1 || length > most) fw_abandon(); length; })

/* The counter is hidden, since a compiler that assumes no overflow in the loop could conclude that it stays small. */
FW_HELPER __attribute__((__always_inline__)) void fw_poll_at(unsigned counter)
{
    __asm__("" : "+r"(counter));
    if (__builtin_expect((counter & 1023) == 1023, 0))
        fw_poll();
}

#define FW_POLL() (__builtin_expect(--fw_own.fuel < 0, 0) ? fw_poll() : (void)0)
#define FW_POLL_AT(counter) fw_poll_at((unsigned)counter)

/* A loop whose length is known when it starts polls only then. */
static __attribute__((__noinline__, __cold__, __unused__)) void fw_poll_for(unsigned long trips) { trips >> 24 ? fw_abandon() : fw_poll(); }
#define FW_POLL_FOR(from, to) (__builtin_expect((unsigned long)to - (unsigned long)from > 1024, 0) && to > from ? fw_poll_for((unsigned long)to - (unsigned long)from) : (void)0)
#else
FW_HELPER void fw_abandon(void) { (void)0; }
FW_HELPER void *fw_writable(const void *address, __SIZE_TYPE__ size) { return (void)size, (void *)(__UINTPTR_TYPE__)address; }
FW_HELPER const void *fw_trace(const void *address, __SIZE_TYPE__ size) { return (void)size, address; }
#define fw_check_inside(address, size, start, whole, marks) (void)0
#define fw_local(entry, start, size) { 0, 0, 0, 0 }
FW_HELPER void fw_end_local(struct fw_object *local) { (void)local; }
#define fw_guess_malloc __builtin_malloc
#define fw_guess_free __builtin_free
#define FW_LENGTH(most, ...) (__VA_ARGS__)
#define FW_POLL() (void)0
#define FW_POLL_AT(counter) (void)0
#define FW_POLL_FOR(from, to) (void)0
#endif

#define FW_LOCAL(name, variable) struct fw_object name __attribute__((__cleanup__(fw_end_local))) = fw_local(&name, (unsigned long)&variable, sizeof variable);
#define FW_STORE(...) (*__extension__({ __auto_type at = &(__VA_ARGS__); fw_writable(at, sizeof *at); at; }))
#define FW_ASSIGN(place, ...) __extension__({ __auto_type at = &place; __typeof__(*at) value = (__VA_ARGS__); fw_writable(at, sizeof *at); *at = value; })
#define FW_LOAD(...) (*__extension__({ __auto_type at = &(__VA_ARGS__); fw_trace(at, sizeof *at); at; }))
#define FW_STORE_IN(variable, marks, ...) \
    (*__extension__({ __auto_type at = &(__VA_ARGS__); fw_check_inside((unsigned long)at, sizeof *at, (unsigned long)&variable, sizeof variable, marks); at; }))
/* What a guess reads may be anything, and a fault only ends the guess. */
#if defined __clang__ || __GNUC__ >= 8
#define FW_GUESSING __attribute__((__no_sanitize__("address", "undefined"), __unused__))
#else
#define FW_GUESSING __attribute__((__no_sanitize_address__, __unused__))
#endif
FW_HELPER void *fw_guess_memcpy(void *to, const void *from, __SIZE_TYPE__ size) { return __builtin_memmove(size ? fw_writable(to, size) : to, from, size); }
FW_HELPER void *fw_traced_memcpy(void *to, const void *from, __SIZE_TYPE__ size) { return fw_guess_memcpy(to, fw_trace(from, size), size); }
FW_HELPER void *fw_guess_memset(void *to, int byte, __SIZE_TYPE__ size) { return __builtin_memset(size ? fw_writable(to, size) : to, byte, size); }
FW_HELPER void *fw_guess_calloc(__SIZE_TYPE__ count, __SIZE_TYPE__ size)
{
    if (__builtin_mul_overflow(count, size, &size))
        fw_abandon();
    return __builtin_memset(fw_guess_malloc(size), 0, size);
}
#define fw_guess_memmove fw_guess_memcpy
#define fw_traced_memmove fw_traced_memcpy
