
/* Where some effects keep their order, the list of segments stands in for the deques. A worker runs its own jobs first to last. While it waits, it takes
 * only jobs that come before its segment. So nothing that has the turn is ever buried in a stack, under something that waits for the turn. */
enum { FW_SLOTS = 32768, FW_CANDIDATES = 64 };
struct fw_deque { long pending FW_OWN_LINE; };
static long fw_jobs_waiting;

FW_HELPER long fw_pending(struct fw_deque *deque) { return __atomic_load_n(&deque->pending, __ATOMIC_RELAXED); }

FW_HELPER void fw_push(struct fw_deque *deque, struct fw_job *job)
{
    job->home = deque;
    job->born = fw_ticks();
    __atomic_fetch_add(&deque->pending, 1, __ATOMIC_RELAXED);
    fw_split(&job->segment, fw_here, job);
    __atomic_fetch_add(&fw_jobs_waiting, 1, __ATOMIC_SEQ_CST);
    job->next = 0;
    *(job->frame->unclaimed ? &job->frame->latest->next : &job->frame->unclaimed) = job;
    job->frame->latest = job;
}

/* Takes the job of a segment, if that still waits. The list must be locked. */
FW_HELPER struct fw_job *fw_claim(struct fw_segment *segment)
{
    struct fw_job *job = segment ? segment->waiting : 0;

    if (job) {
        segment->waiting = 0;
        segment->began = fw_ticks();
        __atomic_fetch_sub(&job->home->pending, 1, __ATOMIC_RELAXED);
        __atomic_fetch_sub(&fw_jobs_waiting, 1, __ATOMIC_RELAXED);
    }
    return job;
}

/* The first job of a frame that no thread has taken. */
FW_HELPER struct fw_job *fw_pop(struct fw_frame *frame)
{
    struct fw_job *job = 0;

    fw_lock(&fw_order.lock);
    for (; !job && frame->unclaimed; frame->unclaimed = frame->unclaimed->next)
        job = fw_claim(&frame->unclaimed->segment);
    fw_unlock(&fw_order.lock);
    return job;
}

/* A job from before this thread's segment: the first, if the thread waits for its turn, and else an old one, which is apt to be large. */
FW_HELPER struct fw_job *fw_take(void)
{
    struct fw_segment *each = fw_here ? fw_here : &fw_order.last, *best = 0;
    int wants_first = fw_here && fw_here->is_waiting, seen = 0;
    struct fw_job *job;

    if (__atomic_load_n(&fw_jobs_waiting, __ATOMIC_SEQ_CST) <= 0)
        return 0;
    fw_lock(&fw_order.lock);
    while ((each = each->earlier) && (wants_first || seen < FW_CANDIDATES))
        if (each->waiting && (!seen++ || wants_first || each->waiting->born < best->waiting->born))
            best = each;
    if ((job = fw_claim(best)) && fw_here)
        best->waits = fw_here->waits + wants_first;
    fw_unlock(&fw_order.lock);
    return job;
}
