
/* A worker's version of an expanded array. Each cell has a date: the iteration that wrote it last, counted from 1. */
struct fw_version { char *cells; long *dates; __UINTPTR_TYPE__ start; };

/* Leaves no cell with a date. A date may only grow, so each worker must meet its iterations in their order. */
FW_HELPER void fw_version_clear(struct fw_loop *loop, fw_wide dates, fw_wide count)
{
    fw_loop_fill(loop, dates, 0, count * sizeof(long));
    loop->is_ascending = 1;
}

/* Where an iteration finds a cell of the user's: in its own write, or else in the original. A scalar has no start. */
FW_HELPER void *fw_version_cell(struct fw_version version, long date, int writes, __SIZE_TYPE__ size, void *home)
{
    __SIZE_TYPE__ at = version.start ? ((__UINTPTR_TYPE__)home - version.start) / size : 0;

    if (version.dates[at] != date) {
        if (!writes)
            return home;
        version.dates[at] = date;
        __builtin_memcpy(version.cells + at * size, home, size);
    }
    return version.cells + at * size;
}

/* The phi function at the end of the loop: gives each cell of the original its latest version. */
FW_HELPER void fw_version_join(struct fw_loop *loop, fw_wide cells, fw_wide dates, fw_wide original, fw_wide count, __SIZE_TYPE__ size)
{
    long at, worker;

    for (at = 0; at < count; at++) {
        long latest = 0, owner = 0;
        for (worker = 0; worker < loop->workers; worker++) {
            long date = ((long *)fw_loop_copy(loop, worker, dates))[at];
            if (date > latest)
                latest = date, owner = worker;
        }
        if (latest)
            __builtin_memcpy((char *)(__UINTPTR_TYPE__)original + at * size, (char *)fw_loop_copy(loop, owner, cells) + at * size, size);
    }
}
