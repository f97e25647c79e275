
/* The scheduler. Worker 0 is whichever thread of the program has the team. A worker with nothing to do looks for a job for a moment, and then sleeps. */
enum { FW_PARALLEL = 1, FW_PATIENCE = 100 * FW_MICROSECOND, FW_MOST_LEVELS = FW_SLOTS - 64 };
/* What a call is told: to spawn nothing, or that it was stolen or has waited long. It may then be large, so a level of credit is kept for such calls. */
enum { FW_SERIALLY = 1, FW_PROMISING = 2 };
struct fw_worker {
    struct fw_deque deque;
    int is_asleep FW_OWN_LINE;
    /* Only the worker itself uses the rest. Parallel calls are made only above `floor` on its stack. */
    struct fw_grain grain FW_OWN_LINE;
    char *stack, *floor;
    unsigned long thread, random, run;
    long waited, spawns, steals;
    int runs_under_way;
    volatile int is_scheduling;
};

static struct {
    struct fw_worker *workers;
    int size, started, is_ending, has_handlers;
    unsigned key;
    long process;
    unsigned long stack_size;
    int sleepers FW_OWN_LINE;
    /* The thread that has the team sets these for each run. */
    int is_taken FW_OWN_LINE;
    unsigned long run, raised;
    long began, credit, work_seen;
    void *locale;
    struct fw_floats floats;
} fw_team;
static __thread struct fw_worker *fw_me;

static void fw_recruit(int is_eager);

static int fw_wake(struct fw_worker *worker)
{
    if (!__atomic_load_n(&worker->is_asleep, __ATOMIC_SEQ_CST) || !__atomic_exchange_n(&worker->is_asleep, 0, __ATOMIC_SEQ_CST))
        return 0;
    __atomic_fetch_sub(&fw_team.sleepers, 1, __ATOMIC_SEQ_CST);
    if (worker != fw_me)
        fw_system(FW_CALL(202, 98), (long)&worker->is_asleep, 129, 1, 0, 0);
    return 1;
}

//if order
/* Only a sleeper knows whether a job or the turn is of use to it. */
static void fw_wake_all(void)
{
    int each;

    for (each = 0; each < fw_team.size && __atomic_load_n(&fw_team.sleepers, __ATOMIC_SEQ_CST); each++)
        fw_wake(&fw_team.workers[each]);
}

/* Runs a job that has been offered. */
FW_HELPER void fw_fulfil(struct fw_job *job, int depth)
{
    struct fw_segment *outer = fw_go_on_in(&job->segment);

    fw_perform(job, depth);
    fw_merge(&job->segment);
    fw_go_on_in(outer);
}
//else
#define fw_fulfil fw_perform

static struct fw_worker *fw_any_worker(struct fw_worker *me)
{
    me->random = me->random * 6364136223846793005ul + 1442695040888963407ul;
    return fw_team.workers + ((me->random >> 32) * (unsigned long)fw_team.size >> 32);
}

static struct fw_worker *fw_next_worker(struct fw_worker *worker)
{
    return worker + 1 < fw_team.workers + fw_team.size ? worker + 1 : fw_team.workers;
}
//end

FW_HELPER int fw_has_stack(const struct fw_worker *me)
{
    unsigned long here = (unsigned long)__builtin_frame_address(0);

    return here > (unsigned long)me->floor && here < (unsigned long)me->stack + fw_team.stack_size;
}

/* Runs the oldest job of some other worker, in the surroundings of the caller. */
static int fw_steal(struct fw_worker *me)
{
    unsigned long raised;
    int last_errno;
//if order
    /* A thread that waits for its turn must help even if it has little stack left, since no other may be free to. */
    struct fw_job *job = fw_has_stack(me) || (fw_here && fw_here->is_waiting) ? fw_take() : 0;
    struct fw_worker *victim = job ? (struct fw_worker *)job->home : 0;

//else
    struct fw_worker *victim = fw_any_worker(me);
    struct fw_job *job = 0;
    int tries;

    for (tries = fw_has_stack(me) ? fw_team.size : 0; tries > 0 && !(job = fw_take(&victim->deque)); tries--)
        victim = fw_next_worker(victim);
//end
    if (!job)
        return 0;
    fw_wake(me);
    if (me->run != fw_team.run) {
        me->run = fw_team.run;
        me->grain.credit = fw_team.credit;
        fw_use_locale(fw_team.locale);
        fw_set_floats(fw_team.floats);
    }
    me->steals++;
    me->grain.time = fw_ticks();
    last_errno = *fw_errno();
    me->is_scheduling = 0;
    fw_fulfil(job, FW_PROMISING);
    me->is_scheduling = 1;
    *fw_errno() = last_errno;
    fw_levels(&me->grain, 0);
    if ((raised = fw_get_floats().flags & ~fw_team.floats.flags))
        __atomic_fetch_or(&fw_team.raised, raised, __ATOMIC_RELAXED);
    __atomic_fetch_add(&job->frame->returned, 1, __ATOMIC_SEQ_CST);
    fw_wake(victim);
    return 1;
}

/* Works for others until a count is reached. */
static void fw_help_until(struct fw_worker *me, const int *count, int goal)
{
    long since = fw_ticks(), now = since;

    while (__atomic_load_n(count, __ATOMIC_SEQ_CST) != goal) {
        if (fw_steal(me)) {
            me->waited += now - since;
            since = fw_ticks();
        } else if (now - since < FW_PATIENCE) {
            __asm__ __volatile__(FW_CALL("pause", "yield"));
        } else if (!__atomic_load_n(&me->is_asleep, __ATOMIC_SEQ_CST)) {
            /* It looks once more after it has said that it sleeps, so no job and no count is missed. */
            __atomic_fetch_add(&fw_team.sleepers, 1, __ATOMIC_SEQ_CST);
            __atomic_store_n(&me->is_asleep, 1, __ATOMIC_SEQ_CST);
        } else {
            fw_system(FW_CALL(202, 98), (long)&me->is_asleep, 128, 1, 0, 0);
            me->waited += fw_ticks() - since;
            since = fw_ticks();
            fw_wake(me);
        }
        now = fw_ticks();
    }
    fw_wake(me);
    me->waited += now - since;
    me->grain.time = now;
}

//if order
static void fw_await(struct fw_segment *segment)
{
    segment->is_waiting = fw_me->is_scheduling = 1;
    fw_help_until(fw_me, &segment->has_turn, 1);
    segment->is_waiting = fw_me->is_scheduling = 0;
}

//end
/* Leaves a job for any thread to take, and wakes one if some are asleep. */
FW_HELPER void fw_offer(struct fw_job *job)
{
    struct fw_worker *me = fw_me;
//if order
//else
    struct fw_worker *sleeper;
    int tries;
//end

    me->is_scheduling = 1;
    me->spawns++;
    job->frame->offered++;
    fw_push(&me->deque, job);
//if order
    fw_wake_all();
//else
    if (__atomic_load_n(&fw_team.sleepers, __ATOMIC_SEQ_CST))
        for (sleeper = fw_any_worker(me), tries = fw_team.size; tries > 0 && !fw_wake(sleeper); tries--)
            sleeper = fw_next_worker(sleeper);
//end
    me->is_scheduling = 0;
}

FW_HELPER void fw_charge(long beats)
{
    fw_me->grain.credit -= beats * FW_BEAT;
}

/* May this call spawn? Its depth in the recursion does not matter, only how many of this worker's jobs are waiting. */
FW_APART int fw_enter(struct fw_frame *frame, int depth)
{
    struct fw_worker *me = fw_me;

    if (depth == FW_SERIALLY || !fw_has_stack(me))
        return 0;
    if (!FW_STRESS && fw_pending(&me->deque) > fw_levels(&me->grain, FW_MOST_LEVELS) + (depth == FW_PROMISING ? 2 : 1))
        return 0;
    if (!fw_team.started)
        fw_recruit(0);
    fw_charge(1);
    fw_open(frame, 0);
    frame->born = me->grain.time;
    return 1;
}

/* A job that is one too many runs at once, so that the code after it may still spawn. */
FW_APART void fw_spawn(struct fw_frame *frame, struct fw_job *job)
{
    struct fw_worker *me = fw_me;
    long pending = fw_pending(&me->deque);

    if (!fw_add(frame, job))
        return;
    fw_charge(1);
    if (pending == 0 || pending < (FW_STRESS ? FW_MOST_LEVELS : fw_levels(&me->grain, FW_MOST_LEVELS))) {
        fw_offer(job);
//if order
    } else if (frame->unclaimed) {
        /* It takes the place of the first that waits. */
        fw_offer(job);
        if ((job = fw_pop(frame)))
            frame->offered--, fw_fulfil(job, FW_SERIALLY);
//end
    } else {
        fw_perform(job, FW_SERIALLY);
    }
//if carry
    *fw_errno() = 0;
//end
}

/* Returns when every job that this frame spawned is done. */
FW_APART void fw_sync(struct fw_frame *frame)
{
    struct fw_worker *me = fw_me;
    struct fw_job *job;
    long start;

//if carry
    fw_pause(frame);
//end
    /* Under stress the first jobs wait for a thief, or on a busy machine one thread might run them all. */
    if (FW_STRESS && me->spawns < 64 && fw_team.started > 1)
        for (start = fw_ticks(); frame->offered && fw_pending(&me->deque) > 0 && fw_ticks() - start < 2 * FW_MILLISECOND;)
            fw_system(FW_CALL(24, 124), 0, 0, 0, 0, 0);
//if order
    for (me->is_scheduling = 1; frame->unclaimed && (job = fw_pop(frame)); me->is_scheduling = 1) {
//else
    for (me->is_scheduling = 1; frame->offered && (job = fw_pop(&me->deque)); me->is_scheduling = 1) {
//end
        frame->offered--;
        me->is_scheduling = 0;
        if (!fw_team.started)
            fw_recruit(0);
        fw_fulfil(job, me->grain.credit < FW_LEVEL && fw_ticks() - frame->born > 4 * FW_BEAT ? FW_PROMISING : 0);
    }
    if (frame->offered) {
        /* Work earns credit, and waiting does not. */
        fw_levels(&me->grain, 0);
        fw_help_until(me, &frame->returned, frame->offered);
        frame->offered = frame->returned = 0;
    }
    me->is_scheduling = 0;
    fw_collect(frame);
}
