
/* A parallel loop. Each worker starts on its own block of iterations and then helps with the others', a few at a time.
 * It has a room for its copies of what the iterations cannot share. */
#ifdef __SIZEOF_INT128__
__extension__ typedef __int128 fw_wide;
#else
typedef long fw_wide;
#endif
#define FW_PART void *fw_given, const fw_wide *fw_v, char *fw_room, long fw_first, long fw_last, long fw_from, long fw_to

struct fw_block { long next, end, errno_at; int last_errno; } __attribute__((__aligned__(FW_ALIGNMENT)));
struct fw_rooms { __SIZE_TYPE__ size; };
struct fw_loop {
    void (*part)(FW_PART);
    void *given;
    const fw_wide *values;
    struct fw_rooms *rooms;
    char *first_room;
    fw_wide room_size, filled;
    long count, chunk, least_chunk, front, height, width;
    int workers, sharers, is_guessed, is_ascending, last_errno;
    double work;
    struct fw_block *blocks;
//if order
    /* If the iterations keep their order, this stands for those that no worker has taken. */
    struct fw_segment rest;
    int is_ordered, lock;
//end
};

static struct fw_rooms *fw_spare_rooms;

FW_HELPER fw_wide fw_min(fw_wide a, fw_wide b) { return a < b ? a : b; }
FW_HELPER fw_wide fw_max(fw_wide a, fw_wide b) { return a > b ? a : b; }
FW_HELPER fw_wide fw_floord(fw_wide a, fw_wide b) { return (a < 0 ? a - b + 1 : a) / b; }
FW_HELPER int fw_is_huge(fw_wide a) { return fw_max(a, -a) > (fw_wide)1048576 * 1048576; }

/* The integer of this size at an address. */
FW_HELPER fw_wide fw_fetch(fw_wide address, int size, int is_signed)
{
    union { __UINT8_TYPE__ a; __UINT16_TYPE__ b; __UINT32_TYPE__ c; __UINT64_TYPE__ d; } bytes = { 0 };
    fw_wide value, half = (fw_wide)1 << (8 * size - 1);

    __builtin_memcpy(&bytes, (const void *)(__UINTPTR_TYPE__)address, (__SIZE_TYPE__)size);
    value = size == 1 ? bytes.a : size == 2 ? bytes.b : size == 4 ? bytes.c : bytes.d;
    return is_signed && value >= half ? value - 2 * half : value;
}

/* About so many operations, as the size of a call. */
FW_HELPER long fw_size(double work)
{
    return work < 1 ? 1 : work < (double)(__LONG_MAX__ >> 3) ? (long)work : __LONG_MAX__ >> 3;
}

/* Whether a loop of about so many operations is worth sharing. Where that is only a guess, its site's clock decides. */
static int fw_loop_pays(struct fw_loop *loop, fw_wide count, double work, int is_known)
{
    if (count < 2 || fw_is_huge(count) || (!FW_STRESS && is_known && work < FW_LEAST_WORK))
        return 0;
//if openmp
#ifdef FW_THREADED
    fw_recruit(is_known ? work > 2e7 : count < 32);
#endif
//end
    loop->workers = (int)fw_min(fw_threads(), count);
    loop->count = (long)count;
    loop->work = work;
    loop->is_guessed = !is_known;
    loop->is_ascending = 0;
    loop->least_chunk = 1;
//if order
    loop->is_ordered = loop->lock = 0;
//end
    loop->room_size = loop->filled = loop->height = 0;
    return 1;
}

/* Lets so many iterations run together, as long as that leaves some for each worker. */
FW_HELPER void fw_loop_tile(struct fw_loop *loop, long rows)
{
    long tiles = (loop->count - 1) / (rows * loop->workers) + 1;

    loop->least_chunk = (loop->count - 1) / (tiles * loop->workers) + 1;
}

/* The place in each room for something of this size. */
FW_HELPER fw_wide fw_loop_reserve(struct fw_loop *loop, fw_wide size, int is_filled)
{
    fw_wide offset = loop->room_size;

    loop->room_size += (fw_max(size, 0) + FW_ALIGNMENT - 1) / FW_ALIGNMENT * FW_ALIGNMENT;
    loop->filled += is_filled ? size : 0;
    return offset;
}

/* Finds the rooms. Those of the last loop are kept for the next, which spares it the page faults. */
static int fw_loop_open(struct fw_loop *loop, void (*part)(FW_PART), void *given, const fw_wide *values)
{
    fw_wide size = (loop->room_size + (fw_wide)sizeof(struct fw_block)) * loop->workers + 2 * FW_ALIGNMENT;

    if ((double)(loop->room_size * loop->workers) > FW_MOST_MEMORY || (!FW_STRESS && (double)loop->filled * loop->workers > loop->work))
        return 0;
    loop->last_errno = *fw_errno();
    loop->rooms = __atomic_exchange_n(&fw_spare_rooms, 0, __ATOMIC_ACQUIRE);
    if (!loop->rooms || loop->rooms->size < (__SIZE_TYPE__)size) {
        __builtin_free(loop->rooms);
        loop->rooms = (struct fw_rooms *)__builtin_malloc((__SIZE_TYPE__)size);
        *fw_errno() = loop->last_errno;
        if (!loop->rooms)
            return 0;
        loop->rooms->size = (__SIZE_TYPE__)size;
    }
    loop->blocks = (struct fw_block *)(void *)((char *)loop->rooms + 2 * FW_ALIGNMENT - (__UINTPTR_TYPE__)loop->rooms % FW_ALIGNMENT);
    loop->first_room = (char *)(loop->blocks + loop->workers);
    loop->part = part;
    loop->given = given;
    loop->values = values;
    return 1;
}

/* A worker's copy of something, or null past the last worker. */
FW_HELPER void *fw_loop_copy(struct fw_loop *loop, long worker, fw_wide offset)
{
    return worker < loop->workers ? loop->first_room + (long)(worker * loop->room_size + offset) : 0;
}

/* Starts each copy with the bytes of the original, or else with zeros. */
FW_HELPER void fw_loop_fill(struct fw_loop *loop, fw_wide offset, fw_wide original, fw_wide size)
{
    long worker;
    void *copy;

    for (worker = 0; size > 0 && (copy = fw_loop_copy(loop, worker, offset)); worker++)
        if (original)
            __builtin_memcpy(copy, (const void *)(__UINTPTR_TYPE__)original, (__SIZE_TYPE__)size);
        else
            __builtin_memset(copy, 0, (__SIZE_TYPE__)size);
}

/* Takes the next iterations of a block, and gives the first. */
FW_HELPER long fw_loop_take(struct fw_loop *loop, struct fw_block *block, void *segment)
{
//if order
    if (loop->is_ordered) {
        long first;
        fw_lock(&loop->lock);
        if ((first = __atomic_fetch_add(&block->next, loop->chunk, __ATOMIC_RELAXED)) < block->end)
            fw_split((struct fw_segment *)segment, &loop->rest, 0);
        fw_unlock(&loop->lock);
        return first;
    }
//end
    (void)segment;
    return __atomic_fetch_add(&block->next, loop->chunk, __ATOMIC_RELAXED);
}

/* Runs iterations, or the tiles of one front, until none is left. */
static void fw_loop_work(struct fw_loop *loop, int worker)
{
    char *room = (char *)fw_loop_copy(loop, worker, 0);
    int step;
//if order
//if cilk
    /* A thief still has the segment of whatever it did last. */
    struct fw_segment segment, *outer = &loop->rest;
//else
    struct fw_segment segment, *outer = fw_segment_here();
//end
//else
    char segment;
//end

    /* Under stress each worker keeps to its own block, so that none can hide a race by taking all. */
    for (step = 0; step < (FW_STRESS && !loop->is_ascending ? 1 : loop->sharers); step++) {
        struct fw_block *block = &loop->blocks[(worker + step) % loop->sharers];
        long first;
        while (__atomic_load_n(&block->next, __ATOMIC_RELAXED) < block->end && (first = fw_loop_take(loop, block, &segment)) < block->end) {
            long last = (long)fw_min(first + loop->chunk, block->end), from = 0, to = 0;
            if (loop->height) {
                from = (loop->front - first) * loop->width;
                to = from + loop->width;
                first *= loop->height;
                last = (long)fw_min(first + loop->height, loop->count);
            }
//if errno
            *fw_errno() = 0;
//end
//if order
            fw_go_on_in(loop->is_ordered ? &segment : outer);
//end
            loop->part(loop->given, loop->values, room, first, last, from, to);
//if errno
            if (*fw_errno() && first >= loop->blocks[worker].errno_at) {
                loop->blocks[worker].errno_at = first;
                loop->blocks[worker].last_errno = *fw_errno();
            }
//end
//if order
            if (loop->is_ordered)
                fw_keep_errno(), fw_merge(&segment);
            fw_go_on_in(outer);
//end
//if openmp
#ifdef FW_THREADED
            fw_recruit(0);
#endif
//end
        }
    }
}

/* The workers from `first` up to `end`. Each hands half of the others on, so that all have started after a few steps. */
struct fw_share { struct fw_job job; struct fw_loop *loop; int first, end; };

static void fw_share_run(struct fw_job *job, int depth)
{
    struct fw_share *all = (struct fw_share *)job, low, high;
//if openmp
    struct fw_frame frame;
//end

    low.loop = high.loop = all->loop;
    low.first = all->first, high.end = all->end;
    low.end = high.first = all->first + (all->end - all->first) / 2;
    if (low.first == low.end) {
        fw_loop_work(low.loop, low.first);
        return;
    }
//if openmp
    fw_open(&frame, 0);
    fw_offer(fw_add(&frame, fw_make(&high.job, fw_share_run, 0)));
    fw_share_run(&low.job, depth);
    fw_sync(&frame);
//end
//if cilk
    cilk_spawn fw_share_run(&low.job, depth);
    fw_share_run(&high.job, depth);
    cilk_sync;
//end
}

static void fw_loop_share(void *loop)
{
    struct fw_share all;
//if order
    struct fw_segment *outer = fw_segment_here(), *rest = &((struct fw_loop *)loop)->rest;

    fw_split(rest, outer, 0);
//end

    __builtin_memset(&all, 0, sizeof all);
    all.loop = (struct fw_loop *)loop;
    all.end = all.loop->sharers;
    fw_share_run(&all.job, 0);
//if order
    fw_merge(rest);
    fw_go_on_in(outer);
//end
}

static void fw_loop_run(struct fw_loop *loop, fw_wide first, fw_wide last)
{
    long count = (long)(last - first), latest = -1;
    int worker;

    loop->sharers = (int)fw_min(loop->workers, count);
    loop->chunk = loop->height ? 1 : count / (loop->workers * (loop->work < 8.0 * FW_LEAST_WORK && !loop->is_guessed ? 8 : 64)) + 1;
    loop->chunk = loop->height || loop->chunk > loop->least_chunk ? loop->chunk : loop->least_chunk;
    for (worker = 0; worker < loop->sharers; worker++) {
        loop->blocks[worker].next = (long)first + count * worker / loop->sharers;
        loop->blocks[worker].end = (long)first + count * (worker + 1) / loop->sharers;
        loop->blocks[worker].errno_at = -1;
        /* With one block for all, each worker meets its iterations in their order. */
        if (loop->is_ascending)
            loop->blocks[worker].next = worker ? (long)last : (long)first, loop->blocks[worker].end = (long)last;
    }
    if (loop->sharers > 0)
        fw_in_team(fw_loop_share, loop);
    for (worker = 0; worker < loop->sharers; worker++)
        if (loop->blocks[worker].errno_at > latest) {
            latest = loop->blocks[worker].errno_at;
            loop->last_errno = loop->blocks[worker].last_errno;
        }
}

//if order
FW_HELPER void fw_loop_keep_order(struct fw_loop *loop)
{
    loop->is_ordered = loop->is_ascending = 1;
    fw_keep_errno();
}

//end
/* Runs one iteration alone, after those before it. */
FW_HELPER void fw_loop_around(struct fw_loop *loop, fw_wide pivot)
{
    pivot = fw_max(0, fw_min(pivot, loop->count - 1));
    fw_loop_run(loop, 0, pivot);
    fw_loop_run(loop, pivot, pivot + 1);
    fw_loop_run(loop, pivot + 1, loop->count);
}

/* Runs the tiles, one antidiagonal after another. More tiles keep more workers busy, and make more fronts to wait for. */
FW_HELPER void fw_loop_by_fronts(struct fw_loop *loop, fw_wide positions)
{
    double affordable = FW_STRESS ? 5 : loop->work / (4 * FW_LEAST_WORK) + 1;
    long side = affordable < 24 * loop->workers ? (long)affordable : 24 * loop->workers, rows, columns;

    loop->height = (loop->count - 1) / side + 1;
    loop->width = (long)fw_max(positions / side + 1, FW_STRESS ? 1 : loop->least_chunk > 1 ? fw_min(128, positions / (4 * loop->workers)) : 16);
    rows = (loop->count - 1) / loop->height + 1;
    columns = (long)(positions / loop->width + 1);
    for (loop->front = 0; loop->front < rows + columns - 1; loop->front++)
        fw_loop_run(loop, fw_max(0, loop->front - columns + 1), fw_min(rows, loop->front + 1));
}

static void fw_loop_close(struct fw_loop *loop)
{
    __builtin_free(__atomic_exchange_n(&fw_spare_rooms, loop->rooms, __ATOMIC_ACQ_REL));
    *fw_errno() = loop->last_errno;
}
