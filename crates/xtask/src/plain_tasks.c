/* Stands in for forkwise's scheduler: one OpenMP task for each call, down to CUT_OFF levels of spawns. */
enum { FW_PARALLEL = 1 };
FW_HELPER int fw_threads(void) { extern int omp_get_max_threads(void); return omp_get_max_threads(); }
static __thread int is_in_team;
FW_HELPER int fw_acquire(int wishes, long credit) { return !is_in_team; }
FW_HELPER long fw_relinquish(void) { return 0; }
FW_HELPER long fw_time_waited(void) { return 0; }
FW_HELPER void fw_charge(long beats) {}
FW_HELPER void fw_recruit(int is_eager) {}

FW_HELPER int fw_enter(struct fw_frame *frame, int depth)
{
    fw_open(frame, depth + 1);
    return depth < CUT_OFF;
}

FW_HELPER void fw_offer(struct fw_job *job)
{
    int depth = fw_depth(job->fw_frame_);
#pragma omp task
    fw_perform(job, depth);
}

FW_HELPER void fw_spawn(struct fw_frame *frame, struct fw_job *job)
{
    if (fw_add(frame, job))
        fw_offer(job);
}

FW_HELPER void fw_sync(struct fw_frame *frame)
{
#pragma omp taskwait
    fw_collect(frame);
}

FW_HELPER void fw_in_team(void (*function)(void *), void *argument)
{
#pragma omp parallel
    {
        is_in_team = 1;
#pragma omp single
        function(argument);
        is_in_team = 0;
    }
}

