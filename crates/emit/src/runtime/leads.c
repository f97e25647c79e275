
/* Who guesses what. When a lead comes to a call that it has no guess for, it sends out a scout: a copy of itself that runs from its start, takes the
 * outcome of the latest call for that of each later one, and posts those. Threads take the guess that the search would need first. */
#ifdef FW_THREADED
enum { FW_FUEL = 128, FW_GUESS_STACK = 1 << 20, FW_LEAD_COST = 48, FW_FREE_LEADS = 48, FW_MOST_CREDIT = 8 * FW_MILLISECOND, FW_RIPE = 500 * FW_MICROSECOND };

static void fw_descend(const struct fw_call *call);

/* Runs a guess from its inputs, and says whether it got to its end and has freed all that it allocated. */
FW_APART int fw_attempt(struct fw_guess *guess, struct fw_lead *scout)
{
    volatile int last_errno = *fw_errno(), is_done = 0;

    __builtin_memmove(guess->now, guess->before, (__SIZE_TYPE__)guess->size);
    __builtin_memset(guess->now + guess->size, 0, 2 * (__SIZE_TYPE__)guess->size);
    guess->below = fw_own.top, guess->locals = fw_own.locals;
    guess->is_scout = scout != 0, guess->frame = (char *)__builtin_frame_address(0);
    guess->floor = guess->used = guess->last = guess->below ? guess->below->used : 0;
    guess->began = fw_ticks();
    if (!fw_set_escape(guess->escape)) {
        fw_turn_to(guess, 0);
        if (scout)
            guess->call.function->run(guess->call.arguments, guess->call.globals, scout);
        else
            guess->call.is_unknown = 0, fw_descend(&guess->call);
        is_done = guess->used == guess->floor;
    }
    fw_turn_to(guess->below, guess->locals);
    *fw_errno() = last_errno;
    return is_done;
}

/* The first guess in the serial order that waits and whose lead began before a time, unless `last` comes first. The lists must be locked. */
static struct fw_guess *fw_first_guess(const struct fw_guess *context, const struct fw_guess *last, long time)
{
    struct fw_guess *guess, *found = 0;
    const struct fw_lead *lead;

    for (lead = context->innermost; lead && !found; lead = lead->outer)
        for (guess = lead->guesses; guess && !found; guess = guess->next)
            if (guess == last || (guess->state == FW_WAITING && lead->began <= time))
                found = guess;
            else if (guess->state == FW_RUNNING)
                found = fw_first_guess(guess, last, time);
    return found;
}

/* Runs a guess that has just been claimed. */
static void fw_carry_out(struct fw_guess *guess)
{
    int state = fw_attempt(guess, 0) ? FW_DONE : FW_DROPPED, is_cancelled;

    fw_lock(&fw_search.lock);
    is_cancelled = guess->is_cancelled;
    __atomic_store_n(&guess->state, state, __ATOMIC_RELEASE);
    fw_unlock(&fw_search.lock);
    if (is_cancelled)
        __builtin_free(guess);
}

/* Runs one guess: one from before `last`, if that is given. Those of an old lead come first, since they are apt to be long enough to pay. */
static int fw_take_guess(const struct fw_guess *last, struct fw_guess *awaited)
{
    long now = fw_ticks();
    struct fw_guess *guess;

    if (fw_stack_used() > FW_GUESS_STACK)
        return 0;
    fw_lock(&fw_search.lock);
    guess = fw_first_guess(&fw_search.first, last, awaited ? __LONG_MAX__ : now - FW_RIPE - (now - fw_search.began) / 4);
    guess = guess || last ? guess : fw_first_guess(&fw_search.first, 0, __LONG_MAX__);
    if ((guess = guess == last ? 0 : guess))
        __atomic_store_n(&guess->state, FW_RUNNING, __ATOMIC_RELAXED);
    fw_unlock(&fw_search.lock);
    if (guess)
        guess->awaited = awaited, fw_carry_out(guess);
    return guess != 0;
}

/* Ends this thread's guess if it, or one that it has interrupted, is no longer wanted. One that fills a wait may outlast that, but not for long. */
static void fw_check_wanted(long now)
{
    struct fw_guess *guess;

    for (guess = fw_own.top; guess; guess = guess->below) {
        if (guess->awaited && !guess->deadline && fw_state_of(guess->awaited) != FW_RUNNING)
            guess->deadline = 2 * now - guess->began + FW_MILLISECOND;
        if (__atomic_load_n(&guess->is_cancelled, __ATOMIC_RELAXED) || (guess->deadline && now > guess->deadline))
            fw_abandon();
    }
}

/* A guess calls this now and then, so it can neither hang nor fill the stack. It also gives way to guesses that are needed sooner. */
static __attribute__((__noinline__, __cold__)) void fw_poll(void)
{
    long now = fw_ticks();

    fw_own.fuel = FW_FUEL;
    if (fw_stack_used() > 2 * FW_GUESS_STACK)
        fw_abandon();
    fw_check_wanted(now);
    if (now > fw_own.next_look && !fw_own.top->is_scout) {
        fw_own.next_look = now + FW_RIPE / 2;
        while (fw_take_guess(fw_own.top, 0))
            fw_check_wanted(fw_ticks());
    }
}

/* Whether this thread has worked long enough to afford another lead or scout. Each costs it some multiple of its time, which keeps them near 2%. */
static int fw_can_afford(long now)
{
    long credit = fw_own.credit + (now > fw_own.time ? now - fw_own.time : 0);

    fw_own.time = now;
    fw_own.credit = credit < FW_MOST_CREDIT ? credit : FW_MOST_CREDIT;
    return (FW_STRESS || credit > 0) && fw_stack_used() < FW_GUESS_STACK;
}

FW_HELPER void fw_pay_since(long began)
{
    long time = fw_ticks() - began;

    /* The first ones are free, so that the search does not go on serially high up. An interruption makes one look long. */
    if (fw_own.free_leads-- <= 0)
        fw_own.credit -= FW_LEAD_COST * (FW_MICROSECOND + (time < 0 ? 0 : time < FW_MILLISECOND ? time : FW_MILLISECOND));
}

/* If a lead that has ended leaves some state changed, as a bound, the guesses of the leads around it that share that state cannot come true. */
static void fw_cancel_stale(const struct fw_lead *lead)
{
    struct fw_lead *outer;
    int each;

    for (each = 0; each < lead->call->count; each++)
        if (lead->call->pieces[each].kind == FW_COMPARED && !fw_is_as_guessed(lead->entry, lead->call, each)) {
            fw_lock(&fw_search.lock);
            for (outer = lead->outer; outer && fw_piece_of(outer->call, lead->call->pieces[each].object.start) >= 0; outer = outer->outer)
                while (outer->guesses)
                    fw_cancel_first(outer);
            fw_unlock(&fw_search.lock);
        }
}

/* Makes a call, as a lead if that can be afforded. */
static void fw_descend(const struct fw_call *call)
{
    struct fw_guess *context = fw_own.top ? fw_own.top : &fw_search.first;
    struct fw_lead lead;

    lead.began = fw_ticks();
    if (!fw_can_afford(lead.began) || !(lead.entry = fw_make_guess(call))) {
//if openmp
        if (!fw_own.top && context->innermost)
            fw_recruit(1);
//end
        call->function->run(call->arguments, call->globals, 0);
        return;
    }
    lead.call = call, lead.scouted = 0, lead.guesses = 0, lead.calls = 0;
    fw_lock(&fw_search.lock);
    lead.outer = context->innermost;
    context->innermost = &lead;
    fw_unlock(&fw_search.lock);
    fw_pay_since(lead.began);
//if openmp
    if (!fw_own.top)
        fw_recruit(0);
//end
    call->function->run(call->arguments, call->globals, &lead);
    fw_cancel_stale(&lead);
    fw_close_lead(context);
}

/* Copies what a call gives back, as far as there is room, to an outcome or from it. */
static void fw_pass_outcome(const struct fw_call *call, char *outcome, int is_to_call)
{
    long used = 0, size = call->function->size - call->function->result;
    char *at = call->arguments + call->function->result;
    int each = 0;

    for (; used + size <= FW_OUTCOME; at = call->pieces[each].object.start, size = call->pieces[each++].object.size) {
        __builtin_memcpy(is_to_call ? at : outcome + used, is_to_call ? outcome + used : at, (__SIZE_TYPE__)size);
        used += size;
        while (each < call->count && call->pieces[each].kind != FW_RESULT)
            each++;
        if (each == call->count)
            break;
    }
}

FW_HELPER char *fw_outcome(struct fw_lead *lead, int call) { return lead->outcomes[call < FW_MOST_OUTCOMES ? call : FW_MOST_OUTCOMES - 1]; }

/* What a scout does in place of a call. At the one that its lead has come to, it takes over the state, and the later ones it posts. */
static void fw_scout_call(struct fw_lead *scout, const struct fw_call *call, const char *key)
{
    struct fw_lead *lead = scout->scouted;
    struct fw_guess *guess, **end = &lead->guesses;
    char wanted[FW_LARGEST_KEY];
    int each, known = scout->calls < lead->calls ? scout->calls : lead->calls - 1;

    if (!scout->target) {
        if (!(guess = fw_make_guess(call)))
            fw_abandon();
        guess->is_early = lead->calls == 0;
        fw_lock(&fw_search.lock);
        while (*end)
            end = &(*end)->next;
        *end = guess;
        fw_unlock(&fw_search.lock);
        if (++lead->posted == FW_MOST_GUESSES)
            fw_abandon();
    } else if (fw_make_key(scout->target, wanted), !call->is_unknown && fw_are_alike(call, key, scout->target, wanted)) {
        for (each = 0; each < call->count; each++)
            if (call->pieces[each].kind != FW_RESULT)
                __builtin_memcpy(call->pieces[each].object.start, scout->target->pieces[each].object.start, (__SIZE_TYPE__)call->pieces[each].object.size);
        fw_relink(call, 0);
        scout->target = 0;
    }
    scout->calls++;
    fw_pass_outcome(call, known < 0 ? fw_own.usual : fw_outcome(lead, known), 1);
}

FW_HELPER void fw_announce(void)
{
    __atomic_fetch_add(&fw_search.posts, 1, __ATOMIC_SEQ_CST);
    if (__atomic_load_n(&fw_search.sleepers, __ATOMIC_SEQ_CST))
        fw_system(FW_CALL(202, 98), (long)&fw_search.posts, 129, __INT_MAX__, 0, 0);
}

/* Before its first call has returned, a lead knows only what outcome has let other leads go on. Such early guesses are rare where they tend to fail. */
static void fw_send_scout(struct fw_lead *lead, const struct fw_call *call)
{
    long tried = __atomic_load_n(&fw_search.early_tried, __ATOMIC_RELAXED), began = fw_ticks();
    struct fw_lead scout;

    fw_can_afford(began);
    if (call->is_unknown || (!FW_STRESS && fw_own.credit < -FW_MOST_CREDIT))
        return;
    if (!FW_STRESS && !lead->calls && tried > 16 + 2 * __atomic_load_n(&fw_search.early_used, __ATOMIC_RELAXED) && (began >> 4) % 64)
        return;
    scout.scouted = lead, scout.target = call, scout.calls = lead->posted = 0;
    lead->entry->deadline = began + (FW_STRESS ? 20 : 1) * FW_MILLISECOND;
    fw_attempt(lead->entry, &scout);
    if (lead->posted)
        fw_announce();
    fw_pay_since(began);
}

/* Waits for a guess that has come true, and says whether it is done. A thread that has had nothing to do for long makes the call itself. */
static int fw_await_guess(struct fw_guess *guess)
{
    long since = fw_ticks(), now;
    int is_mine;

    /* Under stress each guess is run, if need be by its lead. */
    fw_lock(&fw_search.lock);
    if ((is_mine = guess->state == FW_WAITING))
        __atomic_store_n(&guess->state, FW_STRESS ? FW_RUNNING : FW_DROPPED, __ATOMIC_RELAXED), guess->is_early = 0;
    fw_unlock(&fw_search.lock);
    if (is_mine && FW_STRESS)
        fw_carry_out(guess);
    while (fw_state_of(guess) == FW_RUNNING && (now = fw_ticks()) - since < 8 * FW_MILLISECOND) {
        int posts = __atomic_load_n(&fw_search.posts, __ATOMIC_RELAXED);
        fw_check_wanted(now);
        if (fw_take_guess(0, guess))
            since = fw_ticks();
        else
            while (fw_state_of(guess) == FW_RUNNING && posts == __atomic_load_n(&fw_search.posts, __ATOMIC_RELAXED) && fw_ticks() - now < 100 * FW_MICROSECOND)
                __asm__ __volatile__(FW_CALL("pause", "yield"));
    }
    return fw_state_of(guess) == FW_DONE;
}

/* What a lead or a scout does in place of a call. */
FW_APART void fw_lead_call(struct fw_lead *lead, const struct fw_function *function, void *arguments)
{
    struct fw_guess *guess;
    struct fw_call call;
    char key[FW_LARGEST_KEY];
    int is_done = 0;

    fw_list(&call, function, arguments);
    fw_make_key(&call, key);
    if (lead->scouted) {
        fw_scout_call(lead, &call, key);
        return;
    }
    if (lead->calls)
        __builtin_memcpy(fw_own.usual, fw_outcome(lead, lead->calls - 1), FW_OUTCOME);
    for (guess = lead->guesses; guess && !fw_has_come_true(guess, &call, key);)
        guess = guess->next;
    if (lead->guesses != guess) {
        fw_lock(&fw_search.lock);
        while (lead->guesses != guess)
            fw_cancel_first(lead);
        fw_unlock(&fw_search.lock);
    }
    if (guess) {
        if ((is_done = fw_await_guess(guess) && fw_has_read_right(guess, &call)))
            fw_commit(guess, &call);
        fw_lock(&fw_search.lock);
        __atomic_fetch_add(&fw_search.early_used, guess->is_early, __ATOMIC_RELAXED);
        fw_cancel_first(lead);
        fw_unlock(&fw_search.lock);
    }
    if (!guess || (!lead->guesses && lead->posted == FW_MOST_GUESSES && !is_done))
        fw_send_scout(lead, &call);
    if (!is_done)
        fw_descend(&call);
    __builtin_memset(fw_outcome(lead, lead->calls), 0, FW_OUTCOME);
    fw_pass_outcome(&call, fw_outcome(lead, lead->calls), 0);
    lead->calls += lead->calls < __INT_MAX__;
}

/* What each thread does during a run. The first makes the call, and the others take guesses until it has returned. */
static void fw_search_as(int worker, struct fw_call *call)
{
    fw_own.credit = FW_MOST_CREDIT, fw_own.time = fw_ticks(), fw_own.free_leads = FW_FREE_LEADS;
    if (worker == 0) {
        fw_descend(call);
        __atomic_store_n(&fw_search.is_over, 1, __ATOMIC_SEQ_CST);
        fw_announce();
    }
    for (;;) {
        int posts = __atomic_load_n(&fw_search.posts, __ATOMIC_SEQ_CST);
        long since = fw_ticks();
        if (__atomic_load_n(&fw_search.is_over, __ATOMIC_SEQ_CST))
            break;
        if (fw_take_guess(0, 0))
            continue;
        while (posts == __atomic_load_n(&fw_search.posts, __ATOMIC_RELAXED) && fw_ticks() - since < 200 * FW_MICROSECOND)
            __asm__ __volatile__(FW_CALL("pause", "yield"));
        __atomic_fetch_add(&fw_search.sleepers, 1, __ATOMIC_SEQ_CST);
        fw_system(FW_CALL(202, 98), (long)&fw_search.posts, 128, posts, 0, 0);
        __atomic_fetch_sub(&fw_search.sleepers, 1, __ATOMIC_SEQ_CST);
    }
}

/* The workers from `first` up to `end`. No run starts inside theirs. */
struct fw_searchers { struct fw_job job; void (*work)(int, struct fw_call *); struct fw_call *call; int first, end; };

static void fw_guess_as(const struct fw_searchers *one)
{
    unsigned long faults = FW_FAULTS >> 1, blocked = 0;

    fw_system(FW_CALL(14, 135), 1, (long)&faults, (long)&blocked, 8, 0);
    fw_own.stack = (char *)__builtin_frame_address(0);
    fw_go_on_in(0);
    one->work(one->first, one->call);
    __builtin_free(fw_own.arena), fw_own.arena = 0;
    if ((blocked &= faults))
        fw_system(FW_CALL(14, 135), 0, (long)&blocked, 0, 8, 0);
}

static void fw_searchers_run(struct fw_job *job, int depth)
{
    struct fw_searchers *all = (struct fw_searchers *)job, low, high;
    struct fw_segment *outer = fw_segment_here();
//if openmp
    struct fw_frame frame;
//end

    low.work = high.work = all->work, low.call = high.call = all->call;
    low.first = all->first, high.end = all->end;
    low.end = high.first = all->first + (all->end - all->first) / 2;
//if openmp
    if (low.first == low.end) {
        fw_me->is_scheduling = 1;
        fw_guess_as(&low);
        fw_me->is_scheduling = 0;
    } else {
        fw_open(&frame, 0);
        fw_offer(fw_add(&frame, fw_make(&high.job, fw_searchers_run, 0)));
        fw_searchers_run(&low.job, depth);
        fw_sync(&frame);
    }
//else
    if (low.first == low.end) {
        fw_guess_as(&low);
    } else {
        cilk_spawn fw_searchers_run(&low.job, depth);
        fw_searchers_run(&high.job, depth);
        cilk_sync;
    }
//end
    fw_go_on_in(outer);
}

static void fw_searchers_start(void *all) { fw_searchers_run((struct fw_job *)all, 0); }

static void fw_guess_with_all(void (*work)(int, struct fw_call *), struct fw_call *call)
{
    struct fw_searchers all;

    all.work = work, all.call = call, all.first = 0, all.end = fw_threads();
    fw_in_team(fw_searchers_start, &all);
}

/* Makes the first call of a search. */
FW_APART void fw_speculate(const struct fw_function *function, void *arguments)
{
    struct fw_call call;

    fw_list(&call, function, arguments);
    fw_search.is_over = 0, fw_search.began = fw_ticks();
    fw_guess_with_all(fw_search_as, &call);
    fw_search.first.call.count = 0;
}
#else
FW_HELPER void fw_lead_call(struct fw_lead *lead, const struct fw_function *function, void *arguments) { (void)lead, function->run(arguments, 0, 0); }
FW_HELPER void fw_speculate(const struct fw_function *function, void *arguments) { function->run(arguments, 0, 0); }
#endif
