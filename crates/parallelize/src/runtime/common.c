#ifdef FORKWISE_STRESS
enum { FW_STRESS = 1 };
#else
enum { FW_STRESS = 0 };
#endif
//if errno

extern int *fw_errno(void) __asm__("__errno_location");
//end
//if jobs

/* A spawned call is a job, and a frame holds the jobs of one invocation. The depth of a call
 * counts FW_LEVEL for each caller that spawned, and 2 for each that did not. */
enum { FW_LEVEL = 8, FW_DEEPEST = 32 * FW_LEVEL };
struct fw_job {
    void (*run)(struct fw_job *, int depth), (*finish)(struct fw_job *);
    struct fw_frame *frame;
    struct fw_job *previous;
//if carry
    int errno_before, errno_after;
//end
};
struct fw_frame { struct fw_job *last; int depth, spawned_depth, first_slot, away, last_errno; };

static __inline__ struct fw_job *fw_make(struct fw_job *job, void (*run)(struct fw_job *, int), void (*finish)(struct fw_job *))
{
    job->run = run;
    job->finish = finish;
    return job;
}

static __inline__ __attribute__((__unused__)) int fw_depth(const struct fw_frame *frame)
{
    return frame->depth;
}

static void fw_open(struct fw_frame *frame, int depth)
{
    frame->last = 0;
    frame->depth = depth + 2;
    frame->spawned_depth = depth + FW_LEVEL;
}

static __attribute__((__unused__)) struct fw_job *fw_add(struct fw_frame *frame, struct fw_job *job)
{
    if (job) {
        job->frame = frame;
        job->previous = frame->last;
        frame->last = job;
        frame->depth = frame->spawned_depth;
//if carry
        job->errno_before = *fw_errno();
//end
    }
    return job;
}

static void fw_perform(struct fw_job *job, int depth)
{
//if carry
    *fw_errno() = 0;
//end
    job->run(job, depth);
//if carry
    job->errno_after = *fw_errno();
//end
}
//if carry

/* Keeps what this thread left in errno, for fw_collect to merge in serial order. */
static void fw_pause(struct fw_frame *frame)
{
    frame->last_errno = *fw_errno();
}
//end

/* Takes in what the frame's finished jobs left behind. */
static void fw_collect(struct fw_frame *frame)
{
    for (; frame->last; frame->last = frame->last->previous) {
//if carry
        if (frame->last_errno == 0)
            frame->last_errno = frame->last->errno_after ? frame->last->errno_after : frame->last->errno_before;
//end
        if (frame->last->finish)
            frame->last->finish(frame->last);
    }
//if carry
    *fw_errno() = frame->last_errno;
//end
}
//if copies

/* Room for a job's own copy of an object, in cache lines that nothing else uses. */
static __attribute__((__unused__)) void *fw_allocate(__SIZE_TYPE__ size, __SIZE_TYPE__ alignment, int zeroed)
{
    __SIZE_TYPE__ line = alignment > 64 ? alignment : 64;
    char *block = (char *)(zeroed ? __builtin_calloc(1, size + 3 * line) : __builtin_malloc(size + 3 * line));
    char *room = block ? block + 2 * line - (__SIZE_TYPE__)block % line : 0;

    if (room)
        ((void **)room)[-1] = block;
    return room;
}

static __attribute__((__unused__)) void fw_release(void *room)
{
    if (room)
        __builtin_free(((void **)room)[-1]);
}
//end
//end

/* A place that calls a parallel function or runs a parallel loop. While its calls prove short, ever more of them stay serial. */
struct fw_site { unsigned skip, short_calls; double limit; };

static __inline__ __attribute__((__unused__)) int fw_stays_serial(struct fw_site *site)
{
    if (__builtin_expect(site->skip == 0, 0))
        return 0;
    site->skip--;
    return 1;
}

static void fw_learn(struct fw_site *site, int paid)
{
    if (paid || FW_STRESS)
        site->short_calls = 0;
    else if (site->short_calls < 1u << 20)
        site->short_calls += site->short_calls / 4 + 1;
    site->skip = site->short_calls / 4;
}
//if exit

/* Lets the first failing thread go on to exit, and holds any other. */
static int fw_first_to_exit(int status)
{
    static int exiting;

    while (__atomic_exchange_n(&exiting, 1, __ATOMIC_RELAXED))
        continue;
    return status;
}
//end
