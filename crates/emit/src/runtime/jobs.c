//if order

/* The place of some work in the serial order, and what it has recorded. The lock is for the records. */
struct fw_segment { struct fw_segment *earlier, *later; struct fw_job *waiting; struct fw_page *first, *last; int lock, has_turn, is_waiting, waits; long calls, began; };
FW_HELPER void fw_keep_errno(void);
//end

/* A spawned call is a job, and a frame holds the jobs of one invocation. */
struct fw_job {
    void (*run)(struct fw_job *, int depth), (*finish)(struct fw_job *);
    struct fw_frame *frame;
    struct fw_job *previous;
//if carry
    int errno_before, errno_after;
//end
//if order
    struct fw_segment segment;
    struct fw_job *next;
    struct fw_deque *home;
    long born;
//end
};
struct fw_frame {
    struct fw_job *last;
    int depth, offered, returned, last_errno;
    long born;
//if order
    struct fw_job *unclaimed, *latest;
    struct fw_segment *segment;
//end
};

/* Grain control. Each thread earns credit as time passes, and pays a beat for each parallel call and each spawn, which keeps their cost near 1%.
 * The more credit it has, the more jobs may wait for a thief while it goes on splitting: one for each level, and any number while it has spent next to nothing. */
enum { FW_BEAT = 3 * FW_MICROSECOND, FW_LEVEL = 128 * FW_BEAT, FW_FIRST_LEVELS = 34, FW_PLENTY = 32 };
struct fw_grain { long credit, time; };

FW_HELPER long fw_levels(struct fw_grain *grain, long most)
{
    long now = fw_ticks(), credit = grain->credit + (now > grain->time ? now - grain->time : 0);

    grain->time = now;
    grain->credit = credit > 64l * FW_LEVEL ? 64l * FW_LEVEL : credit < -3 * FW_LEVEL ? -3 * FW_LEVEL : credit;
    return grain->credit >= FW_PLENTY * FW_LEVEL ? most : (grain->credit + 3 * FW_LEVEL) / FW_LEVEL - 3;
}

FW_HELPER struct fw_job *fw_make(struct fw_job *job, void (*run)(struct fw_job *, int), void (*finish)(struct fw_job *))
{
    job->run = run;
    job->finish = finish;
    return job;
}

FW_HELPER int fw_depth(const struct fw_frame *frame)
{
    return frame->depth;
}

FW_HELPER void fw_open(struct fw_frame *frame, int depth)
{
    frame->last = 0;
    frame->depth = depth;
    frame->offered = frame->returned = 0;
    frame->born = 0;
//if order
    frame->unclaimed = 0;
//end
}

FW_HELPER struct fw_job *fw_add(struct fw_frame *frame, struct fw_job *job)
{
    if (job) {
        job->frame = frame;
        job->previous = frame->last;
        frame->last = job;
//if carry
        job->errno_before = *fw_errno();
//if order
        fw_keep_errno();
//end
//end
    }
    return job;
}

FW_HELPER void fw_perform(struct fw_job *job, int depth)
{
//if carry
    *fw_errno() = 0;
//end
    job->run(job, depth);
//if carry
    job->errno_after = *fw_errno();
//if order
    fw_keep_errno();
//end
//end
}
//if carry

/* Keeps what this thread left in errno, for fw_collect to merge in serial order. */
FW_HELPER void fw_pause(struct fw_frame *frame)
{
    frame->last_errno = *fw_errno();
}
//end

/* Takes in what the frame's finished jobs left behind. */
FW_HELPER void fw_collect(struct fw_frame *frame)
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

/* What a run asks of the threads: to be the only one under way, or to have them at once since it may not look up again soon. */
enum { FW_EXCLUSIVE = 1, FW_EAGER = 2 };
