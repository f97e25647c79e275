
/* The depth of a call counts FW_SPAWNED for each spawn above it, and 1 for each plain call. Cilk's deques hold 1,024 spawns. */
enum { FW_SPAWNED = 4, FW_MOST_LEVELS = 900 };
struct fw_strand { struct fw_grain grain; int deepest; };
static int fw_is_taken;

#ifdef FW_THREADED
#include <cilk/cilk.h>
extern unsigned fw_cilk_workers(void) __asm__("__cilkrts_get_nworkers");
extern int fw_cilk_set(const char *, const char *) __asm__("__cilkrts_set_param") __attribute__((__weak__));
extern const void **fw_character_classes(void) __asm__("__ctype_b_loc");
enum { FW_PARALLEL = 1 };

FW_APART void fw_nothing(void) { __asm__ __volatile__(""); }
FW_APART void fw_start_workers(void) { cilk_spawn fw_nothing(); cilk_sync; }

static int fw_threads(void)
{
    return fw_allocator_is_known() ? (int)fw_cilk_workers() : 1;
}

/* Cilk's workers start once, with large stacks and no signals. They can pass for the caller only while it is as it was then. */
static int fw_workers_fit(void)
{
    static long process;
    static unsigned long stack;
    static const void *classes;
    unsigned long blocked = ~(3ul << 31), before = 0, size;
    char text[24] = { 0 }, *digits = text + 23;

    if (!process) {
        process = fw_process();
        stack = fw_stack_allowed() < 256 << 20 ? fw_stack_allowed() : 256 << 20;
        classes = *fw_character_classes();
        for (size = 2 * stack + (16 << 20); size; size /= 10)
            *--digits = (char)('0' + size % 10);
        if (fw_cilk_set)
            fw_cilk_set("stack size", digits);
//if order
        blocked &= ~(unsigned long)FW_OWN_SIGNALS;
        fw_catch_faults(1);
//end
        fw_system(FW_CALL(14, 135), 0, (long)&blocked, (long)&before, 8, 0);
        fw_start_workers();
        fw_system(FW_CALL(14, 135), 2, (long)&before, 0, 8, 0);
    }
    return process == fw_process() && fw_stack_allowed() - 1 < stack && classes == *fw_character_classes() && fw_use_locale(0) == (void *)-1l;
}
//if order

/* Cilk runs a spawned call at once, so whatever has the turn is running. */
static void fw_await(struct fw_segment *segment)
{
    long pause[2] = { 0, 50000 };

    while (!fw_has_turn(segment))
        fw_system(FW_CALL(35, 101), (long)pause, 0, 0, 0, 0);
}

static void fw_wake_all(void)
{
}

static __attribute__((__destructor__)) void fw_unload(void)
{
    if (!__atomic_load_n(&fw_is_taken, __ATOMIC_RELAXED))
        fw_catch_faults(0);
}
//end
#else
#define cilk_spawn
#define cilk_sync
enum { FW_PARALLEL = FW_STRESS };
static int fw_threads(void) { return 3; }
static int fw_workers_fit(void) { return 1; }
#endif

/* A function may go on in another thread, so the compiler must not keep this address. */
FW_APART struct fw_strand *fw_strand(void)
{
    static __thread struct fw_strand strand = { { FW_FIRST_LEVELS * FW_LEVEL, __LONG_MAX__ }, 0 };

    __asm__ __volatile__("");
    return &strand;
}

FW_HELPER void fw_charge(long beats)
{
    fw_strand()->grain.credit -= beats * FW_BEAT;
}

/* May this call spawn? One that is deeper than all before it may, since a long spine offers no work until it has been gone down. */
FW_APART int fw_enter(struct fw_frame *frame, int depth)
{
    struct fw_strand *strand = fw_strand();

    if (depth > strand->deepest && depth < (FW_STRESS ? FW_FIRST_LEVELS : FW_MOST_LEVELS) * FW_SPAWNED)
        strand->deepest = depth;
    else if (depth / FW_SPAWNED > (FW_STRESS ? FW_FIRST_LEVELS : fw_levels(&strand->grain, FW_MOST_LEVELS)))
        return 0;
    fw_open(frame, depth + 1);
//if order
    frame->segment = fw_segment_here();
//end
    fw_charge(3);
    return 1;
}

//if order
/* Gives a job its place, before a thief can go on with the function. */
FW_HELPER struct fw_job *fw_place(struct fw_job *job)
{
    if (job)
        fw_split(&job->segment, job->frame->segment, 0);
    return job;
}

FW_HELPER void fw_resume(struct fw_frame *frame) { fw_go_on_in(frame->segment); }

//end
FW_APART void fw_child(struct fw_job *job)
{
    if (!job)
        return;
//if order
    fw_go_on_in(&job->segment);
//end
    fw_perform(job, job->frame->depth + FW_SPAWNED - 1);
//if order
    fw_merge(&job->segment);
//end
}

/* One run is under way at a time. */
static int fw_acquire(int flags, long credit)
{
    int last_errno = *fw_errno(), is_ready;

    (void)flags;
    if (__atomic_exchange_n(&fw_is_taken, 1, __ATOMIC_ACQUIRE))
        return 0;
    is_ready = fw_workers_fit();
    *fw_errno() = last_errno;
    fw_strand()->grain.credit = credit;
    fw_strand()->grain.time = fw_ticks();
    fw_strand()->deepest = 0;
//if order
    if (is_ready)
        fw_start_order();
//end
    __atomic_store_n(&fw_is_taken, is_ready, __ATOMIC_RELEASE);
    return is_ready;
}

static long fw_relinquish(void)
{
//if order
    fw_end_order();
//end
    __atomic_store_n(&fw_is_taken, 0, __ATOMIC_RELEASE);
    return fw_strand()->grain.credit;
}

FW_HELPER long fw_time_waited(void) { return 0; }
FW_HELPER void fw_in_team(void (*function)(void *), void *argument) { function(argument); }
