
/* The life of the threads. They start when there has been work enough, take no signal, and end before a fork, when this code is unloaded, and with any thread that has used them. */
extern int fw_thread_create(unsigned long *, const long *, void *(*)(void *), void *) __asm__("pthread_create");
extern int fw_thread_join(unsigned long, void **) __asm__("pthread_join");
extern int fw_attributes_init(long *) __asm__("pthread_attr_init");
extern int fw_attributes_set_stack(long *, void *, unsigned long) __asm__("pthread_attr_setstack");
extern int fw_at_fork(void (*)(void), void (*)(void), void (*)(void)) __asm__("pthread_atfork");
extern int fw_key_create(unsigned *, void (*)(void *)) __asm__("pthread_key_create");
extern int fw_key_delete(unsigned) __asm__("pthread_key_delete");
extern int fw_key_set(unsigned, const void *) __asm__("pthread_setspecific");
extern int fw_set_cancel_state(int, int *) __asm__("pthread_setcancelstate");

/* Each stack has a guard, twice the room of the caller's for serial code, and above that the room for parallel calls, which are larger. */
enum { FW_GUARD = 1 << 20, FW_PARALLEL_STACK = 64 << 20 };

/* Half of that is for the last such call. ThreadSanitizer can record only so many calls. */
static long fw_parallel_room(void) { return FW_STRESS || FW_IF_ANY("__tsan_init") ? 1 << 20 : FW_PARALLEL_STACK / 2; }

static int fw_take_team(void) { return !__atomic_exchange_n(&fw_team.is_taken, 1, __ATOMIC_ACQUIRE); }
static void fw_leave_team(void) { __atomic_store_n(&fw_team.is_taken, 0, __ATOMIC_RELEASE); }

static int fw_threads(void)
{
    static int allowed;

    if (!__atomic_load_n(&allowed, __ATOMIC_RELAXED))
        __atomic_store_n(&allowed, fw_threads_allowed(), __ATOMIC_RELAXED);
    return __atomic_load_n(&allowed, __ATOMIC_RELAXED);
}

static void *fw_work(void *worker)
{
    struct fw_worker *me = fw_me = (struct fw_worker *)worker;
    char *here = (char *)__builtin_frame_address(0);

    /* Thread-local variables lie above this frame. A worker to which they leave no room takes no job. */
    me->floor = me->stack + fw_team.stack_size - FW_PARALLEL_STACK / 2;
    if (here - fw_parallel_room() > me->floor)
        me->floor = here - fw_parallel_room();
    me->runs_under_way = 1;
    fw_help_until(me, &fw_team.is_ending, 1);
    return 0;
}

static int fw_give_stack(struct fw_worker *worker)
{
    worker->random = (unsigned long)worker;
    if ((worker->stack = fw_map(fw_team.stack_size)))
        fw_system(FW_CALL(10, 226), (long)worker->stack, FW_GUARD, 0, 0, 0);
    return worker->stack != 0;
}

/* Starts the threads, once parallel code has run for two milliseconds: malloc and stdio are slower ever after. */
static void fw_recruit(int is_eager)
{
    unsigned long blocked = ~(3ul << 31), before = 0; /* The C library keeps two signals for itself. */
    long attributes[16];
    int each, last_errno;

    if (fw_team.started || !(FW_STRESS || is_eager || fw_team.work_seen + fw_ticks() - fw_team.began > 2 * FW_MILLISECOND))
        return;
//if order
    blocked &= ~(unsigned long)FW_OWN_SIGNALS;
//end
    last_errno = *fw_errno();
    fw_team.started = fw_team.size;
    fw_system(FW_CALL(14, 135), 0, (long)&blocked, (long)&before, 8, 0);
    fw_attributes_init(attributes);
    for (each = 1; each < fw_team.size; each++) {
        struct fw_worker *worker = &fw_team.workers[each];
        if (!fw_give_stack(worker) || fw_attributes_set_stack(attributes, worker->stack + FW_GUARD, fw_team.stack_size - FW_GUARD)
            || fw_thread_create(&worker->thread, attributes, fw_work, worker)) {
            worker->thread = 0;
            break;
        }
    }
    fw_attributes_destroy(attributes);
    fw_system(FW_CALL(14, 135), 2, (long)&before, 0, 8, 0);
    *fw_errno() = last_errno;
}

/* Ends the threads and frees their memory. In the child of a fork they are gone already. */
static void fw_disband(void)
{
    int each, may_cancel;

    if (!fw_team.workers)
        return;
//if order
    fw_catch_faults(0);
//end
    fw_set_cancel_state(1, &may_cancel);
    __atomic_store_n(&fw_team.is_ending, 1, __ATOMIC_SEQ_CST);
    for (each = 1; each < fw_team.size; each++)
        fw_wake(&fw_team.workers[each]);
    for (each = 0; each < fw_team.size; each++) {
        struct fw_worker *worker = &fw_team.workers[each];
        if (worker->thread && fw_team.process == fw_process())
            fw_thread_join(worker->thread, 0);
        if (worker->stack && (!worker->thread || fw_team.process == fw_process()))
            fw_system(FW_CALL(11, 215), (long)worker->stack, (long)fw_team.stack_size, 0, 0, 0);
    }
    __builtin_free(((void **)fw_team.workers)[-1]);
    fw_team.workers = 0;
    fw_team.started = fw_team.is_ending = fw_team.sleepers = 0;
    fw_set_cancel_state(may_cancel, &each);
}

static void fw_before_fork(void)
{
    if (fw_take_team()) {
        fw_disband();
        fw_leave_team();
    }
}

static void fw_at_end_of_thread(void *unused)
{
    (void)unused;
    fw_before_fork();
}

/* The team stays taken. It cannot be had if the process ends in the middle of a run. */
static __attribute__((__destructor__)) void fw_unload(void)
{
    if (fw_take_team() && fw_team.has_handlers) {
        fw_disband();
        fw_key_delete(fw_team.key);
    }
}

/* Makes sure of workers whose stacks are large enough for the caller. */
static int fw_prepare(void)
{
    unsigned long allowed = fw_stack_allowed(), needed = (2 * allowed / FW_GUARD + 2) * FW_GUARD + FW_PARALLEL_STACK;
    char *block;

    if (fw_team.stack_size < needed || fw_team.process != fw_process())
        fw_disband();
    if (!fw_team.has_handlers)
        fw_team.has_handlers = fw_key_create(&fw_team.key, fw_at_end_of_thread) == 0 && fw_at_fork(fw_before_fork, 0, 0) == 0;
    if (!allowed || !fw_team.has_handlers || fw_key_set(fw_team.key, &fw_team))
        return 0;
    /* Under a limit on the address space, the stacks must not take what the program needs. */
    if (!fw_team.workers && needed * (unsigned long)fw_threads() > fw_limit(9) / 8)
        return 0;
    if (!fw_team.workers && (block = (char *)__builtin_calloc((__SIZE_TYPE__)fw_threads() * sizeof(struct fw_worker) + 256, 1))) {
        fw_team.workers = (struct fw_worker *)(void *)(block + 256 - (unsigned long)block % 128);
        ((void **)fw_team.workers)[-1] = block;
        fw_team.size = fw_threads();
        fw_team.stack_size = needed;
        fw_team.process = fw_process();
//if order
        fw_catch_faults(1);
//end
    }
    if (!fw_team.workers || !(fw_team.workers->stack || fw_give_stack(fw_team.workers)))
        return 0;
    fw_team.workers->floor = fw_team.workers->stack + fw_team.stack_size - fw_parallel_room();
    return !fw_team.started || fw_team.workers[1].thread;
}

/* Starts a run with this credit. One inside another is made only while this worker has no job to offer, and not from a signal handler that has cut into the scheduler. */
static int fw_acquire(int flags, long credit)
{
    struct fw_worker *me = fw_me;
    int last_errno, is_ready;

    if (me) {
        if (flags & FW_EXCLUSIVE || me->is_scheduling || !fw_has_stack(me) || fw_pending(&me->deque) > (FW_STRESS ? FW_FIRST_LEVELS : 0))
            return 0;
    } else {
        if (!fw_take_team())
            return 0;
        last_errno = *fw_errno();
        is_ready = fw_prepare();
        *fw_errno() = last_errno;
        if (!is_ready) {
            fw_leave_team();
            return 0;
        }
        me = fw_team.workers;
        me->run = ++fw_team.run;
        me->grain.credit = fw_team.credit = credit;
        me->grain.time = fw_team.began = fw_ticks();
        fw_team.locale = fw_use_locale(0);
        fw_team.floats = fw_get_floats();
        fw_me = me;
//if order
        fw_start_order();
//end
    }
    me->runs_under_way++;
    if (flags & FW_EAGER)
        fw_recruit(1);
    return 1;
}

/* Ends a run, and gives the credit that is left. */
static long fw_relinquish(void)
{
    struct fw_worker *me = fw_me;
    long credit = me->grain.credit;

    if (--me->runs_under_way == 0) {
        fw_me = 0;
//if order
        fw_end_order();
//end
        if (fw_team.raised) {
            struct fw_floats floats = fw_get_floats();
            floats.flags |= fw_team.raised;
            fw_set_floats(floats);
            fw_team.raised = 0;
        }
        if (!fw_team.started)
            fw_team.work_seen += fw_ticks() - fw_team.began;
        fw_leave_team();
    }
    return credit;
}

/* For how long this thread has waited for others in all, or -1 while there are none. */
static long fw_time_waited(void)
{
    return fw_team.started ? fw_me->waited : -1;
}

/* Calls a function on this worker's stack. */
FW_HELPER void fw_in_team(void (*function)(void *), void *argument)
{
    static void (*volatile switch_stack)(void (*)(void *), void *, char *) = fw_switch_stack;
    char *stack = fw_me->stack;

    if ((unsigned long)__builtin_frame_address(0) - (unsigned long)stack < fw_team.stack_size)
        function(argument);
    else
        switch_stack(function, argument, stack + fw_team.stack_size);
}
