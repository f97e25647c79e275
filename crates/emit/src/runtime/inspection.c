
/* Recursions whose structure is inspected. A small one is inspected at once. Any other is put on trial: it runs in the serial order, and counts
 * its invocations. If they prove to be long, each call that is still to come is inspected, and runs in parallel if it passes. If they are short,
 * those calls are serial for a while, and then the trial starts again: the work may grow from left to right. */
enum { FW_UNTRIED, FW_TRYING, FW_HEAVY, FW_LIGHT, FW_FAILED };
enum { FW_EARLIER = 1, FW_LATER = 2, FW_WRITES = 4, FW_FIXED = 8 };
enum { FW_TRIAL_TIME = 200 * FW_MICROSECOND, FW_TRIAL_CALLS = 512, FW_DEEPEST_WALK = 10000, FW_MOST_CELLS = 1 << 23, FW_MOST_VISITS = 1 << 28 };

/* Invocations have numbers, from 2 in the order of their starts; 1 stands for one around them all. Of those that have read a location, and of those that have written it,
 * a cell keeps the one that ends first, and the outermost that has claimed it against its later calls. */
struct fw_cell { unsigned long key; unsigned first[2], claimant[2]; };

static struct { int is_due, verdict; long began, calls, rate; } fw_trial;
static struct { struct fw_cell *cells; char *is_open; unsigned long size, used; unsigned visits, room, current, steps; int grain, depth; long deadline; } fw_walk;

FW_HELPER void fw_call_for_trial(void)
{
    fw_trial.is_due = 1;
    fw_trial.verdict = FW_UNTRIED;
    fw_trial.calls = fw_trial.rate = 0;
}

/* Whether this job is the first. Nothing is spawned before it has asked. */
FW_HELPER int fw_starts_trial(void)
{
    if (!fw_trial.is_due)
        return 0;
    fw_trial.is_due = 0;
    fw_trial.began = fw_ticks();
    return 1;
}

/* Whether this call is for the serial version. */
FW_HELPER int fw_is_light(void)
{
    return fw_trial.verdict >= FW_LIGHT;
}

FW_APART void *fw_zeros(unsigned long size)
{
    int last_errno = *fw_errno();
    void *block = __builtin_calloc(size, 1);

    *fw_errno() = last_errno;
    return block;
}

/* Counts an invocation on trial, and prepares an inspection if one is due. That leaves out so many of the low bits of each address. */
FW_APART int fw_may_inspect(int grain)
{
    long now, time;

    /* The many children of a wide node do not each look at the clock. */
    if (fw_trial.verdict == FW_FAILED || (fw_trial.verdict == FW_LIGHT && ++fw_trial.calls > FW_TRIAL_CALLS + 64 && fw_trial.calls % 256))
        return 0;
    now = fw_ticks();
    if (fw_trial.verdict == FW_LIGHT && now - fw_trial.began > 8 * FW_TRIAL_TIME)
        fw_trial.verdict = FW_TRYING, fw_trial.began = now, fw_trial.calls = 0;
    time = now - fw_trial.began;
    if (fw_trial.verdict == FW_TRYING) {
        fw_trial.rate = time / ++fw_trial.calls;
        fw_trial.verdict = FW_STRESS || time >= FW_TRIAL_TIME ? FW_HEAVY : fw_trial.calls >= FW_TRIAL_CALLS ? FW_LIGHT : FW_TRYING;
    }
    if (fw_trial.verdict == FW_TRYING || fw_trial.verdict == FW_LIGHT)
        return 0;
    __builtin_memset(&fw_walk, 0, sizeof fw_walk);
    fw_walk.grain = grain;
    fw_walk.visits = 1;
    fw_walk.deadline = now + FW_TRIAL_TIME + time / 16;
    return 1;
}

FW_APART int fw_inspected(int has_passed)
{
    int last_errno = *fw_errno();

    __builtin_free(fw_walk.cells);
    __builtin_free(fw_walk.is_open);
    *fw_errno() = last_errno;
    if (!has_passed && fw_trial.verdict == FW_UNTRIED)
        fw_trial.verdict = FW_TRYING, fw_trial.began = fw_ticks();
    else if (!has_passed)
        fw_trial.verdict = FW_FAILED;
    return has_passed;
}

/* An inspection may take about a quarter of the time that its invocations are expected to. */
FW_HELPER int fw_has_time(void)
{
    return ++fw_walk.steps % 256 || FW_STRESS || fw_ticks() < fw_walk.deadline + fw_trial.rate / 4 * (long)fw_walk.visits;
}

/* Starts the inspector of a function. Only a member of the recursion is an invocation of its own. */
FW_APART int fw_go_down(unsigned *outer, int is_member)
{
    char *grown;

    *outer = fw_walk.current;
    if (++fw_walk.depth > FW_DEEPEST_WALK || !fw_has_time())
        return 0;
    if (!is_member)
        return 1;
    if (++fw_walk.visits >= fw_walk.room) {
        if (fw_walk.room >= FW_MOST_VISITS || !(grown = (char *)fw_zeros(4ul * fw_walk.visits + 252)))
            return 0;
        if (fw_walk.room)
            __builtin_memcpy(grown, fw_walk.is_open, fw_walk.room);
        __builtin_free(fw_walk.is_open);
        fw_walk.is_open = grown;
        grown[1] = 1;
        fw_walk.room = 4 * fw_walk.visits + 252;
    }
    fw_walk.is_open[fw_walk.current = fw_walk.visits] = 1;
    return 1;
}

FW_HELPER int fw_go_up(unsigned outer)
{
    fw_walk.is_open[fw_walk.current] = fw_walk.current == outer;
    fw_walk.current = outer;
    fw_walk.depth--;
    return 1;
}

/* The cell that has a key, or else the free one for it. Near locations get near cells. */
FW_HELPER struct fw_cell *fw_cell_for(struct fw_cell *cells, unsigned long size, unsigned long key)
{
    unsigned long at = (unsigned long)((__UINT64_TYPE__)(key / 4 * 0x9e3779b1u * 0x85ebca6bu) >> 32) + key % 4;

    while (cells[at & (size - 1)].key && cells[at & (size - 1)].key != key)
        at++;
    return &cells[at & (size - 1)];
}

FW_APART int fw_grow_cells(void)
{
    unsigned long size = fw_walk.size ? 4 * fw_walk.size : 512, each;
    struct fw_cell *cells = size > FW_MOST_CELLS ? 0 : (struct fw_cell *)fw_zeros(size * sizeof *cells);

    if (!cells)
        return 0;
    for (each = 0; each < fw_walk.size; each++)
        if (fw_walk.cells[each].key)
            *fw_cell_for(cells, size, fw_walk.cells[each].key) = fw_walk.cells[each];
    __builtin_free(fw_walk.cells);
    fw_walk.cells = cells;
    fw_walk.size = size;
    return 1;
}

/* Whether the accesses of one kind that a cell has seen forbid this one. One that has ended was beside this invocation, or below it. */
FW_HELPER int fw_meets(const struct fw_cell *cell, int kind, int flags)
{
    unsigned first = cell->first[kind], claimant = cell->claimant[kind];

    return (first && !fw_walk.is_open[first] && (first < fw_walk.current || flags & FW_EARLIER))
        || (fw_walk.is_open[claimant] && claimant != fw_walk.current);
}

/* Notes an access of the current invocation, and says whether the inspection goes on. */
FW_APART int fw_mark(unsigned long address, unsigned long size, int flags)
{
    unsigned long first = address >> fw_walk.grain, count = ((address + size - 1) >> fw_walk.grain) - first + 1, key;
    int kind = (flags & FW_WRITES) != 0;

    for (key = first + 1; size && count--; key++) {
        struct fw_cell *cell;
        if (!key || !fw_has_time() || (3 * fw_walk.used >= 2 * fw_walk.size && !fw_grow_cells()))
            return 0;
        cell = fw_cell_for(fw_walk.cells, fw_walk.size, key);
        fw_walk.used += !cell->key;
        cell->key = key;
        if (fw_meets(cell, 1, flags) || (kind && fw_meets(cell, 0, flags)) || (flags & FW_FIXED && cell->first[1]))
            return 0;
        if (flags & FW_FIXED)
            cell->claimant[0] = 1;
        if (!cell->first[kind] || fw_walk.is_open[cell->first[kind]])
            cell->first[kind] = fw_walk.current;
        if (flags & FW_LATER && !fw_walk.is_open[cell->claimant[kind]])
            cell->claimant[kind] = fw_walk.current;
    }
    return 1;
}

/* A place that the inspector reads, and that nothing may write at any time. */
#define FW_UNWRITTEN(...) (*__extension__({ __auto_type at = &(__VA_ARGS__); if (!fw_mark((unsigned long)at, sizeof *at, FW_FIXED)) return 0; at; }))
