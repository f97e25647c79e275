/* Runs the deque under every schedule of one owner and two thieves that has up to three preemptions, which fall before
 * atomic operations. Each job must be taken once. Memory is sequentially consistent here; ThreadSanitizer checks the orders. */
#include <stdio.h>
#include <string.h>
#include <ucontext.h>

static void step(void);
#define __atomic_load_n(place, order) (step(), *(place))
#define __atomic_store_n(place, value, order) (step(), *(place) = (value))
#define __atomic_compare_exchange_n(place, old, value, ...) (step(), *(place) == *(old) ? (*(place) = (value), 1) : (*(old) = *(place), 0))
#define FW_HELPER static
#define FW_OWN_LINE
struct fw_job { int taken; };
#include "deque.c"

enum { THREADS = 3, JOBS = 4, PREEMPTIONS = 3, MOST_STEPS = 200 };
static struct fw_deque deque;
static struct fw_job jobs[JOBS];
static ucontext_t threads[THREADS], scheduler;
static int plan[MOST_STEPS], steps, current, is_done[THREADS];

/* `plan` says for each step how many threads to move on by. */
static void step(void)
{
    if (plan[steps++])
        swapcontext(&threads[current], &scheduler);
}

static void got(struct fw_job *job)
{
    if (job)
        job->taken++;
}

static void owner(void)
{
    fw_push(&deque, jobs), fw_push(&deque, jobs + 1), got(fw_pop(&deque)), got(fw_pop(&deque));
    fw_push(&deque, jobs + 2), fw_push(&deque, jobs + 3), got(fw_pop(&deque)), got(fw_pop(&deque));
    is_done[current] = 1;
}

static void thief(void)
{
    got(fw_take(&deque)), got(fw_take(&deque));
    is_done[current] = 1;
}

static int is_right(void)
{
    static char stacks[THREADS][1 << 14];

    deque.top = deque.bottom = steps = current = 0;
    memset(jobs, 0, sizeof jobs), memset(is_done, 0, sizeof is_done);
    for (int i = 0; i < THREADS; i++) {
        getcontext(&threads[i]);
        threads[i].uc_stack = (stack_t){ .ss_sp = stacks[i], .ss_size = sizeof stacks[i] };
        threads[i].uc_link = &scheduler;
        makecontext(&threads[i], i ? thief : owner, 0);
    }
    while (!(is_done[0] && is_done[1] && is_done[2])) {
        if (!is_done[current])
            swapcontext(&scheduler, &threads[current]);
        current = (current + (is_done[current] ? 1 : plan[steps - 1])) % THREADS;
    }
    return jobs[0].taken == 1 && jobs[1].taken == 1 && jobs[2].taken == 1 && jobs[3].taken == 1 && fw_pending(&deque) == 0;
}

static long schedules;

static int all_are_right(int from, int preemptions)
{
    int is_fine = (schedules++, is_right());

    for (int at = from, end = steps; is_fine && preemptions && at < end; plan[at++] = 0)
        for (plan[at] = 1; is_fine && plan[at] < THREADS; plan[at]++)
            is_fine = all_are_right(at + 1, preemptions - 1);
    return is_fine;
}

int main(void)
{
    int is_fine = all_are_right(0, PREEMPTIONS);

    printf("%ld\n", schedules);
    return !is_fine;
}
