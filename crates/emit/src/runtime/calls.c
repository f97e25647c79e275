
/* How far a test of the parameters is from turning. */
FW_HELPER long fw_distance(unsigned long difference)
{
    return (long)((difference > __LONG_MAX__ ? -difference : difference) & (__LONG_MAX__ >> 3));
}

static void fw_run_first(void *job)
{
    fw_perform((struct fw_job *)job, 0);
}

/* Makes the first call of a parallel recursion. */
FW_HELPER void fw_run(struct fw_job *job)
{
    int last_errno = *fw_errno();

//if order
    fw_keep_errno();
//end
    fw_in_team(fw_run_first, job);
//if carry
    if (job->errno_after)
        last_errno = job->errno_after;
//end
    *fw_errno() = last_errno;
}
//if copies

/* Room for a job's own copy of an object, in cache lines that nothing else uses. */
static __attribute__((__unused__)) void *fw_allocate(__SIZE_TYPE__ size, __SIZE_TYPE__ alignment, int zeroed)
{
    __SIZE_TYPE__ line = alignment > 64 ? alignment : 64;
    int last_errno = *fw_errno();
    char *block = (char *)(zeroed ? __builtin_calloc(1, size + 3 * line) : __builtin_malloc(size + 3 * line));
    char *room = block ? block + 2 * line - (__SIZE_TYPE__)block % line : 0;

    *fw_errno() = last_errno;
    fw_charge(1 + (long)(size / 512));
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
