
#ifdef __cilk
#include <cilk/cilk.h>
#define FW_THREADED
#else
#define cilk_spawn
#define cilk_sync
#endif

long fw_clock(void) __asm__("clock");
//if jobs

/* Grain control: may a call at this depth spawn? */
static int fw_enter(struct fw_frame *frame, int depth)
{
    fw_open(frame, depth);
    return depth < (FW_STRESS ? FW_DEEPEST : 14 * FW_LEVEL);
}

/* The depth of a call that is spawned with no job of its own. */
static __inline__ __attribute__((__unused__)) int fw_deeper(struct fw_frame *frame)
{
    return frame->depth = frame->spawned_depth;
}

static __attribute__((__unused__)) void fw_child(struct fw_job *job)
{
    if (job)
        fw_perform(job, job->frame->spawned_depth);
}

/* Runs a call from serial code with spawns, unless another is at work already. */
static void fw_run(struct fw_site *site, struct fw_job *job)
{
    static int taken;
//if errno
    int last_errno = *fw_errno();
//end

    if (!job)
        return;
    if (__atomic_exchange_n(&taken, 1, __ATOMIC_ACQUIRE)) {
        fw_perform(job, FW_DEEPEST);
    } else {
        long start = fw_clock();
        fw_perform(job, 0);
        fw_learn(site, fw_clock() - start > 100);
        __atomic_store_n(&taken, 0, __ATOMIC_RELEASE);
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
