
/* A loop that looks for something. Now and then all threads run its next iterations as guesses, a chunk at a time and in their order, and
 * it skips those before the first guess that does not get to its end. It makes that one's again, so a guess is given only a small part
 * of the time that the loop has taken or saved so far.
 *
 * The checks make a guess slower than the loop. So each time that the loop's age has grown eightfold, it repeats what a short look has done.
 * That tells what a tick of a guess is worth, in sixteenths. */
struct fw_pace { long stretch, began, resume, savings, worth, next_test, repeated, since; };
typedef void fw_part(void *given, unsigned long *counts, long first, long count);

#ifdef FW_THREADED
#define FW_SET_OUT(pace) ((pace).stretch = 0, FW_STRESS ? 1 : 16)
enum { FW_CHUNKS = 128, FW_CHUNK_TIME = 50 * FW_MICROSECOND };

struct fw_chunk { struct fw_guess *guess; long first, count, time; unsigned long counts[FW_MOST_COUNTS]; };
/* The chunks from `done` up to `taken` are under way or wait for an earlier one. None from `stop` on is of use. */
static struct { fw_part *part; void *given; long next, taken, done, stop, patience, until; struct fw_chunk sum, ring[FW_CHUNKS]; } fw_lookout;

static void fw_run_chunk(void *arguments, void *counts, struct fw_lead *lead)
{
    (void)lead;
    fw_lookout.part(fw_lookout.given, (unsigned long *)counts, ((struct fw_chunk *)arguments)->first, ((struct fw_chunk *)arguments)->count);
}

/* Records a chunk, and adds up those that are now known to be skipped. */
static void fw_hand_in(long number, const struct fw_chunk *chunk, int is_done)
{
    struct fw_chunk *each;
    int count;

    fw_lock(&fw_search.lock);
    fw_lookout.ring[number % FW_CHUNKS] = *chunk;
    if (!is_done && number < fw_lookout.stop)
        for (fw_lookout.stop = number; ++number < fw_lookout.taken;)
            if (fw_lookout.ring[number % FW_CHUNKS].guess)
                __atomic_store_n(&fw_lookout.ring[number % FW_CHUNKS].guess->is_cancelled, 1, __ATOMIC_RELAXED);
    for (; fw_lookout.done < fw_lookout.taken && fw_lookout.done < fw_lookout.stop && !(each = &fw_lookout.ring[fw_lookout.done % FW_CHUNKS])->guess; fw_lookout.done++) {
        fw_lookout.sum.count += each->count, fw_lookout.sum.time += each->time;
        for (count = 0; count < FW_MOST_COUNTS; count++)
            fw_lookout.sum.counts[count] += each->counts[count];
    }
    fw_unlock(&fw_search.lock);
}

static void fw_look_as(int worker, struct fw_call *unused)
{
    static const struct fw_function function = { 0, fw_run_chunk, 0, 0, 0 };
    struct fw_guess guess;
    struct fw_chunk chunk;
    struct fw_lead scout;
    long size = 1, number, now;
    int is_over, is_done;

    (void)worker, (void)unused;
    __builtin_memset(&guess, 0, sizeof guess);
    guess.before = guess.now = guess.call.arguments = (char *)&chunk;
    guess.call.function = &function, guess.call.globals = (char *)chunk.counts;
    for (;;) {
        now = fw_ticks();
        __builtin_memset(&chunk, 0, sizeof chunk);
        fw_lock(&fw_search.lock);
        is_over = fw_lookout.stop < fw_lookout.taken || (fw_lookout.taken && now > fw_lookout.until) || fw_lookout.next > __LONG_MAX__ / 4;
        number = is_over || fw_lookout.taken - fw_lookout.done == FW_CHUNKS ? -1 : fw_lookout.taken++;
        if (number >= 0) {
            chunk.first = fw_lookout.next, chunk.count = size, fw_lookout.next += size;
            guess.deadline = now + fw_lookout.patience + fw_lookout.sum.time / 8, guess.is_cancelled = 0;
            fw_lookout.ring[number % FW_CHUNKS].guess = &guess;
        }
        fw_unlock(&fw_search.lock);
        if (is_over)
            return;
        if (number < 0) {
            fw_system(FW_CALL(24, 124), 0, 0, 0, 0, 0);
            continue;
        }
        is_done = fw_attempt(&guess, &scout);
        chunk.time = fw_ticks() - now;
        fw_hand_in(number, &chunk, is_done);
        size = FW_STRESS ? size % 3 + 1 : chunk.time < FW_CHUNK_TIME ? 2 * size : chunk.time > 4 * FW_CHUNK_TIME ? (size + 1) / 2 : size;
    }
}

/* Gives the number of iterations to skip, and what they add to the counts. The pace says after how many more to ask again. */
FW_APART long fw_look_ahead(struct fw_pace *pace, fw_part *part, void *given, unsigned long *counts)
{
    long now = fw_ticks(), time, skipped;
    int is_test;

    __builtin_memset(counts, 0, FW_MOST_COUNTS * sizeof *counts);
    if (!pace->stretch)
        pace->began = now, pace->resume = now + FW_MILLISECOND, pace->savings = pace->next_test = pace->repeated = 0, pace->worth = 12, pace->stretch = 8;
    if (pace->repeated) {
        pace->worth = 16 * (now - pace->since) / pace->repeated, pace->repeated = 0;
        pace->worth = pace->worth < 14 ? pace->worth : 14;
        if (pace->worth * fw_threads() < 18)
            pace->resume = pace->next_test;
    }
    if (!FW_PARALLEL || fw_threads() < 2 || (!FW_STRESS && now < pace->resume) || !fw_acquire(FW_EXCLUSIVE | FW_EAGER, FW_LEVEL)) {
        pace->stretch += pace->stretch < __LONG_MAX__ / 4 ? pace->stretch / 2 + 1 : 0;
        return 0;
    }
    fw_lookout.part = part, fw_lookout.given = given;
    fw_lookout.next = fw_lookout.taken = fw_lookout.done = 0, fw_lookout.stop = __LONG_MAX__;
    fw_lookout.patience = FW_STRESS ? 1000l * FW_MILLISECOND : (now - pace->began) / 32 + pace->savings / 2;
    is_test = !FW_STRESS && now >= pace->next_test;
    fw_lookout.until = now + (is_test ? (now - pace->began) / 128 : FW_MILLISECOND + (now - pace->began) / 8 + 2 * pace->savings);
    __builtin_memset(&fw_lookout.sum, 0, sizeof fw_lookout.sum);
    fw_guess_with_all(fw_look_as, 0);
    if (is_test && fw_lookout.sum.count) {
        pace->stretch = fw_lookout.sum.count, pace->repeated = fw_lookout.sum.time + 1;
        pace->next_test = now + 7 * (now - pace->began);
        fw_relinquish();
        pace->since = fw_ticks();
        return 0;
    }
    __builtin_memcpy(counts, fw_lookout.sum.counts, sizeof fw_lookout.sum.counts);
    skipped = fw_lookout.sum.count;
    pace->stretch = fw_lookout.stop < fw_lookout.taken ? fw_lookout.ring[fw_lookout.stop % FW_CHUNKS].count : 1;
    /* What is lost is made up for by a pause. */
    time = fw_ticks() - now;
    pace->savings += fw_lookout.sum.time / 16 * pace->worth - time;
    if (pace->savings < 0)
        pace->resume = now + time - 32 * pace->savings, pace->savings = 0;
    fw_relinquish();
    return skipped;
}
#else
#define FW_SET_OUT(pace) __LONG_MAX__
FW_HELPER long fw_look_ahead(struct fw_pace *pace, fw_part *part, void *given, unsigned long *counts)
{
    __builtin_memset(counts, 0, FW_MOST_COUNTS * sizeof *counts);
    return (void)part, (void)given, pace->stretch = __LONG_MAX__, 0;
}
#endif
