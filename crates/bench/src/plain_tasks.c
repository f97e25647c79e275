/* Stands in for forkwise's scheduler: one OpenMP task for each call, and no grain control. */
static struct { struct fw_job *slots[1]; int top; } *fw_me;
static int fw_threads;

static int fw_enter(struct fw_frame *frame, int depth)
{
    (void)depth;
    fw_open(frame, 0);
    return 1;
}

static void fw_spawn(struct fw_frame *frame, struct fw_job *job)
{
    if (fw_add(frame, job)) {
#pragma omp task
        fw_perform(job, 0);
    }
}

static void fw_sync(struct fw_frame *frame)
{
#pragma omp taskwait
    fw_collect(frame);
}

static void fw_run(struct fw_site *site, struct fw_job *job)
{
    (void)site;
#pragma omp parallel
#pragma omp single
    fw_perform(job, 0);
    if (job->finish)
        job->finish(job);
}

