
#ifdef _OPENMP
extern int fw_max_threads(void) __asm__("omp_get_max_threads"), fw_thread_num(void) __asm__("omp_get_thread_num");
extern int fw_in_parallel(void) __asm__("omp_in_parallel");
extern int fw_get_time(int, long *) __asm__("clock_gettime");
static double fw_wtime(void) { long t[2]; fw_get_time(1, t); return t[0] + 1e-9 * t[1]; }
#define FW_ASK(question, otherwise) question()
#define FW_THREADED
#else
#define FW_ASK(question, otherwise) otherwise
#endif

#if defined _OPENMP && defined __gnu_linux__ && (defined __x86_64__ || defined __aarch64__)
/* Where the main thread's stack has no limit, glibc would give new threads a small one. */
static void fw_size_stacks(void)
{
    extern int fw_get_limit(int, unsigned long *) __asm__("getrlimit");
    extern int fw_get_default(long *) __asm__("pthread_getattr_default_np");
    extern int fw_set_size(long *, unsigned long) __asm__("pthread_attr_setstacksize");
    extern int fw_set_default(long *) __asm__("pthread_setattr_default_np");
    unsigned long limit[2];
    long attributes[16];

    if (fw_get_limit(3, limit) == 0 && limit[0] == ~0ul && fw_get_default(attributes) == 0
        && fw_set_size(attributes, 256ul << 20) == 0)
        fw_set_default(attributes);
}
#else
static void fw_size_stacks(void) {}
#endif
//if team

/* Whether this thread works in the team of a parallel recursion. */
static __thread int fw_member;
//end
//if jobs

/* Idle threads take jobs as OpenMP tasks; a thread that waits for one takes
 * others meanwhile, which `omp taskwait` need not do. */
enum { FW_THREADS = 256, FW_SLOTS = 256, FW_NESTING = 12 };
struct fw_worker { struct fw_job *slots[FW_SLOTS]; int top, nesting, calls; double limit, time; }
    __attribute__((__aligned__(128)));

static struct fw_worker fw_workers[FW_THREADS];
static __thread struct fw_worker *fw_me;
static int fw_taken, fw_running, fw_threads, fw_helpers;

extern int sched_yield(void) __asm__("sched_yield");

/* Grain control: may a call at this depth spawn? Each call that does lowers the limit and time raises it,
 * so that it settles where a thread makes one such call in 25 microseconds. */
static int fw_enter(struct fw_frame *frame, int depth)
{
    struct fw_worker *me = fw_me;

    if (depth >= FW_DEEPEST)
        return 0;
    if (!FW_STRESS && (++me->calls % 16 == 0 || depth >= me->limit)) {
        double now = FW_ASK(fw_wtime, 0.0);
        me->limit += (now - me->time) / 25e-6 / 128;
        me->limit = me->limit < 3 * FW_LEVEL ? 3 * FW_LEVEL : me->limit > FW_DEEPEST ? FW_DEEPEST : me->limit;
        me->time = now;
        if (depth >= me->limit)
            return 0;
    }
    me->limit -= 1.0 / 128;
    fw_open(frame, depth);
    frame->first_slot = me->top;
    frame->away = 0;
    return 1;
}

/* Runs the oldest job of another thread, with a new allowance of depth. */
static int fw_steal(struct fw_worker *me)
{
    int step, slot;

    for (step = 1; step < fw_threads && me->nesting < FW_NESTING; step++) {
        struct fw_worker *other = &fw_workers[(me - fw_workers + step) % fw_threads];
        for (slot = 0; slot < __atomic_load_n(&other->top, __ATOMIC_RELAXED); slot++) {
            struct fw_job *job = __atomic_load_n(&other->slots[slot], __ATOMIC_RELAXED);
            if (job && (job = __atomic_exchange_n(&other->slots[slot], 0, __ATOMIC_ACQUIRE))) {
                me->nesting++;
                fw_perform(job, 0);
                me->nesting--;
                __atomic_fetch_sub(&job->frame->away, 1, __ATOMIC_RELEASE);
                return 1;
            }
        }
    }
    return 0;
}

/* Takes jobs until `away` is zero, or until there was none for so many tries. */
static void fw_help(const int *away, long patience)
{
    long tries = 0;

    while (tries != patience && __atomic_load_n(away, __ATOMIC_ACQUIRE))
        if (fw_steal(fw_me))
            tries = 0;
        else if (++tries % 64 == 0)
            sched_yield();
}

static void fw_spawn(struct fw_frame *frame, struct fw_job *job)
{
    struct fw_worker *me = fw_me;

    if (!fw_add(frame, job))
        return;
    if (me->top == FW_SLOTS) {
        fw_perform(job, frame->depth);
    } else {
        __atomic_fetch_add(&frame->away, 1, __ATOMIC_RELAXED);
        __atomic_store_n(&me->slots[me->top], job, __ATOMIC_RELEASE);
        __atomic_store_n(&me->top, me->top + 1, __ATOMIC_RELAXED);
    }
    if (__atomic_load_n(&fw_helpers, __ATOMIC_RELAXED) < fw_threads - 1) {
        __atomic_fetch_add(&fw_helpers, 1, __ATOMIC_RELAXED);
#ifdef _OPENMP
#pragma omp task
#endif
        {
//if team
            fw_member++;
//end
            fw_help(&fw_running, 1 << 14);
//if team
            fw_member--;
//end
            __atomic_fetch_sub(&fw_helpers, 1, __ATOMIC_RELAXED);
        }
    }
//if carry
    *fw_errno() = 0;
//end
}

/* Returns when every job that this frame spawned is done. Those that are still here run in their serial order. */
static void fw_sync(struct fw_frame *frame)
{
    struct fw_worker *me = fw_me;
    struct fw_job *job;
    int slot;

//if carry
    fw_pause(frame);
//end
    for (slot = frame->first_slot; slot < me->top; slot++) {
        /* Under stress, give other threads a chance at the job. */
        while (FW_STRESS && me->calls < 4000 && ++me->calls % 40 && __atomic_load_n(&me->slots[slot], __ATOMIC_RELAXED))
            sched_yield();
        job = __atomic_exchange_n(&me->slots[slot], 0, __ATOMIC_RELAXED);
        if (job) {
            fw_perform(job, frame->depth);
            __atomic_fetch_sub(&frame->away, 1, __ATOMIC_RELAXED);
        }
    }
    __atomic_store_n(&me->top, frame->first_slot, __ATOMIC_RELAXED);
    fw_help(&frame->away, -1);
    fw_collect(frame);
}

/* Runs a call from serial code on a team of threads, unless one is at work already. */
static void fw_run(struct fw_site *site, struct fw_job *job)
{
//if errno
    int last_errno = *fw_errno();
//end
    int threads = FW_ASK(fw_max_threads, 1);

    if (!job)
        return;
    if (threads < 2 || FW_ASK(fw_in_parallel, 0) || __atomic_exchange_n(&fw_taken, 1, __ATOMIC_ACQUIRE)) {
        fw_perform(job, FW_DEEPEST);
        fw_learn(site, 0);
    } else {
        double start = FW_ASK(fw_wtime, 0.0), work = 0;
        if (fw_threads == 0)
            fw_size_stacks();
        fw_threads = threads < FW_THREADS ? threads : FW_THREADS;
        fw_running = 1;
#ifdef _OPENMP
#pragma omp parallel num_threads(fw_threads)
#endif
        {
            struct fw_worker *me = fw_me = &fw_workers[FW_ASK(fw_thread_num, 0)];
            double entered = me->time = FW_ASK(fw_wtime, 0.0);
            me->limit = site->limit > 0 ? site->limit : 16 * FW_LEVEL;
            if (me == fw_workers) {
//if team
                fw_member++;
//end
                fw_perform(job, 0);
//if team
                fw_member--;
//end
                __atomic_store_n(&fw_running, 0, __ATOMIC_RELAXED);
                work = FW_ASK(fw_wtime, 0.0) - entered;
            }
        }
        site->limit = fw_workers[0].limit;
        fw_learn(site, work > 20e-6 && 2 * work > FW_ASK(fw_wtime, 0.0) - start);
        __atomic_store_n(&fw_taken, 0, __ATOMIC_RELEASE);
    }
//if copies
    if (job->finish)
        job->finish(job);
//end
//if carry
    if (job->errno_after)
        last_errno = job->errno_after;
//end
//if errno
    *fw_errno() = last_errno;
//end
}
//end
