
static double fw_loop_clock(void)
{
    return FW_ASK(fw_wtime, 0.0);
}

static int fw_loop_threads(void)
{
//if team
    int slot;

    /* While this thread has calls that no other has taken, none is idle. */
    for (slot = 0; fw_member && !FW_STRESS && slot < fw_me->top; slot++)
        if (__atomic_load_n(&fw_me->slots[slot], __ATOMIC_RELAXED))
            return 1;
    if (fw_member)
        return fw_threads;
//end
    return FW_ASK(fw_in_parallel, 0) ? 1 : FW_ASK(fw_max_threads, 3);
}
//if team

struct fw_share { struct fw_job job; struct fw_loop *loop; int worker; };

static void fw_share_run(struct fw_job *job, int depth)
{
    (void)depth;
    fw_loop_work(((struct fw_share *)job)->loop, ((struct fw_share *)job)->worker);
}
//end

/* Inside a parallel recursion the workers are jobs of its team. Anywhere else they are a team of their own. */
static void fw_loop_share(struct fw_loop *loop)
{
    static int is_first = 1;
//if team

    if (fw_member) {
        struct fw_share shares[FW_WORKERS];
        struct fw_frame frame;
        int worker;

        fw_open(&frame, 0);
        frame.first_slot = fw_me->top;
        frame.away = 0;
        for (worker = 1; worker < loop->sharers; worker++) {
            shares[worker].loop = loop;
            shares[worker].worker = worker;
            fw_spawn(&frame, fw_make(&shares[worker].job, fw_share_run, 0));
        }
        fw_loop_work(loop, 0);
        fw_sync(&frame);
        return;
    }
//end
    if (__atomic_load_n(&is_first, __ATOMIC_RELAXED) && __atomic_exchange_n(&is_first, 0, __ATOMIC_RELAXED))
        fw_size_stacks();
#ifdef _OPENMP
#pragma omp parallel num_threads(fw_loop_->fw_workers_)
#endif
    if (FW_ASK(fw_thread_num, 0) < loop->sharers)
        fw_loop_work(loop, FW_ASK(fw_thread_num, 0));
}
