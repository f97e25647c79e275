
/* A site is a place that starts a parallel recursion or loop. Each call has a size, which is a hint, and some units of work.
 * Calls of a size that has proved short stay serial, and only a few of them are timed. Other calls are held against the serial rate,
 * which is measured now and then. What parallel runs lose is a debt, and the site stays serial for 64 times as long. */
enum { FW_SHORT = 8 * FW_MICROSECOND, FW_WAKING = 100 * FW_MICROSECOND, FW_REPAYMENT = 64, FW_MOST_SAVINGS = 8 * FW_MILLISECOND };
struct fw_site { long small, skip, skipped, samples, largest, size, work, serial_rate, parallel_rate, debt, allowance, runs, cold, credit, waited; };

FW_HELPER long fw_expected(const struct fw_site *site)
{
    return (long)((unsigned long)site->serial_rate * (unsigned long)site->work >> 12);
}

FW_APART long fw_decide(struct fw_site *site, long size, long work, int flags)
{
    int is_due = site->runs > (site->serial_rate ? 256 : 48), is_new = size > site->largest;
    long now;

    if (fw_threads() < 2) {
        site->small = site->skip = __LONG_MAX__;
        return 0;
    }
    site->size = size;
    site->work = work > 0 ? work : 1;
    site->largest = is_new ? size + size / 8 : site->largest;
    site->debt = site->credit ? site->debt : -3 * FW_WAKING;
    site->credit = is_new || !site->credit ? FW_FIRST_LEVELS * FW_LEVEL : site->credit;
    now = fw_ticks() | 3;
    if (!FW_STRESS && (size < site->small || (!is_new && (is_due || (site->debt > 0 && site->debt + FW_WAKING > fw_expected(site) / 16)))))
        return now - 1;
    if (!fw_acquire(flags, site->credit))
        return now - 1;
    site->waited = fw_time_waited();
    return now;
}

/* Gives 0 for a call that is serial and not timed, or else the time: odd if the call is to be parallel, and even if not. */
FW_HELPER __attribute__((__always_inline__)) long fw_begin(struct fw_site *site, long size, long work, int flags)
{
    return !FW_PARALLEL || __builtin_expect(size < site->small && --site->skip > 0, 1) ? 0 : fw_decide(site, size, work, flags);
}

/* Makes a call serial after all. The time that it has taken is lost. */
FW_APART long fw_decline(struct fw_site *site, long began)
{
    long now = fw_ticks() | 3;

    fw_relinquish();
    site->debt += now - began;
    return now - 1;
}

static void fw_learn_short(struct fw_site *site, long time)
{
    long ratio = FW_SHORT / (time + 1);

    /* A trial has woken a thread for nothing. */
    if (site->size >= site->small) {
        site->small = site->size + 1;
        site->debt += site->debt > 0 ? 0 : FW_WAKING;
    }
    /* The first calls are all timed, since a long one may look like them. */
    site->skip = site->skipped = ++site->samples < 1 << 17 ? 1 : ratio + ratio * ratio / 64;
}

static void fw_learn_serial(struct fw_site *site, long time, long rate)
{
    int was_small = site->size < site->small;

    /* The next trial starts with some savings, since the other threads must wake first. */
    if (site->debt > 0 && (site->debt -= time * (was_small && time < FW_SHORT ? site->skipped : 1) / FW_REPAYMENT) <= 0)
        site->debt = -FW_WAKING;
    if (time < FW_SHORT)
        return;
    /* After a parallel run the data is in other cores' caches, which says nothing of the serial rate. */
    if (!was_small && time < FW_MILLISECOND && site->cold-- > 0)
        return;
    /* The rate changes, as when the data outgrows a cache. If the run that ended a trial was a gain after all, there is no debt.
     * Otherwise one sample moves the rate only a little, since an interruption makes a call look long. */
    if (was_small)
        site->small = site->size, site->serial_rate = 0;
    else if (site->runs && site->debt > 0 && site->parallel_rate < rate / 8 * 7)
        site->serial_rate = rate, site->debt = -FW_WAKING;
    else if (!site->serial_rate || rate < site->serial_rate / 8)
        site->serial_rate = rate;
    else
        site->serial_rate += ((rate < 3 * site->serial_rate ? rate : 3 * site->serial_rate) - site->serial_rate) / 8;
    site->runs = 0;
}

static void fw_learn_parallel(struct fw_site *site, long time, long rate, long waited)
{
    int is_steady = rate < site->parallel_rate + site->parallel_rate / 4 && site->parallel_rate < rate + rate / 4;

    site->parallel_rate = rate;
    site->cold = 2;
    /* A call on which this thread worked for long, and not as long as on the last, says nothing of the rate. */
    if (time - waited > FW_MILLISECOND && !is_steady) {
        site->serial_rate = site->runs = 0;
    } else if (site->serial_rate) {
        /* A second core must gain something. A trial that fails has also kept it awake for nothing. */
        site->debt += time - fw_expected(site) / 8 * 7;
        site->debt = site->debt < -FW_MOST_SAVINGS ? -FW_MOST_SAVINGS : site->debt > 0 ? site->debt + 2 * FW_WAKING : site->debt;
        site->runs++;
    } else {
        site->runs += time < FW_MILLISECOND || waited > time / 2 ? 64 : 1;
    }
}

/* Ends a call for which fw_begin gave a time. The call cannot be moved past this, since its result is needed here. */
FW_APART void fw_end(struct fw_site *site, long began, const void *result)
{
    long waited = -1, time, rate;

    __asm__ __volatile__("" : : "r"(result) : "memory");
    if (began & 1) {
        waited = fw_time_waited();
        site->credit = fw_relinquish();
        site->credit = site->credit < FW_LEVEL ? FW_LEVEL : site->credit;
    }
    time = (fw_ticks() | 3) - began;
    if (FW_STRESS || time < 0)
        return;
    /* Where long calls come between short ones, each pays for trying a number of those. */
    if (time > 10l * FW_MILLISECOND && site->allowance < FW_MOST_SAVINGS)
        site->allowance += time / 32 < FW_MOST_SAVINGS ? time / 32 : FW_MOST_SAVINGS;
    if (began & 1 && time < FW_MILLISECOND && site->allowance > 0 && !site->serial_rate) {
        site->allowance -= time;
        return;
    }
    rate = (long)((unsigned long)time << 12) / site->work + 1;
    if (!(began & 1))
        fw_learn_serial(site, time, rate);
    else if (site->waited >= 0)
        fw_learn_parallel(site, time, rate, waited - site->waited);
    else if (waited >= 0) /* The threads have just been made, which happens once. */
        site->debt = -FW_MILLISECOND;
    else if (!site->serial_rate && time < FW_MILLISECOND)
        site->runs += 64, site->cold = 2;
    if (time < FW_SHORT)
        fw_learn_short(site, time);
}

/* The length of a variable-length array that a site hands over. */
FW_HELPER __SIZE_TYPE__ fw_count(__SIZE_TYPE__ whole, __SIZE_TYPE__ one) { return one ? whole / one : 1; }
