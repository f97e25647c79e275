/* Writes the stack of the running thread to a file, for each millisecond of processor time: its depth, and then its addresses. */
#include <errno.h>
#include <execinfo.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/time.h>
#include <unistd.h>

enum { DEEPEST = 512 };
static int samples;

static void take_sample(int number)
{
    void *stack[1 + DEEPEST];
    int last_errno = errno, depth = backtrace(stack + 1, DEEPEST);

    stack[0] = (void *)(size_t)depth;
    if (write(samples, stack, (size_t)(1 + depth) * sizeof *stack) < 0)
        signal(number, SIG_IGN);
    errno = last_errno;
}

__attribute__((__constructor__)) static void start_sampling(void)
{
    static struct sigaction action;
    struct itimerval period = { { 0, 1000 }, { 0, 1000 } };
    void *first;

    /* The first call loads the unwinder, which a handler must not do. */
    backtrace(&first, 1);
    samples = open(getenv("FORKWISE_SAMPLES"), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    action.sa_handler = take_sample;
    action.sa_flags = SA_RESTART;
    sigaction(SIGPROF, &action, 0);
    setitimer(ITIMER_PROF, &period, 0);
}
