/* Sends the events of an instrumented program down the pipe that it is given as its standard output. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <stdint.h>
#include <unistd.h>

static struct {
    uint32_t kind, id;
    uint64_t first, second;
} events[2048];
static size_t count;
static int channel = -1, ended;

static void flush(void)
{
    const char *next = (const char *)events, *end = (const char *)(events + count);
    int saved = errno;
    while (next < end) {
        ssize_t written = write(channel, next, end - next);
        if (written < 0 && errno != EINTR)
            _exit(125);
        next += written < 0 ? 0 : written;
    }
    count = 0;
    errno = saved;
}

__attribute__((constructor(101))) static void start(void)
{
    int nowhere = open("/dev/null", O_WRONLY);
    channel = fcntl(1, F_DUPFD_CLOEXEC, 200);
    dup2(nowhere, 1);
    close(nowhere);
    errno = 0;
}

__attribute__((destructor(101))) static void stop(void)
{
    ended = 1;
    flush();
}

void *forkwise_event(unsigned kind, unsigned id, uint64_t first, uint64_t second)
{
    events[count].kind = kind;
    events[count].id = id;
    events[count].first = first;
    events[count].second = second;
    if (++count == sizeof events / sizeof *events || ended)
        flush();
    return 0;
}

uint64_t forkwise_size(const volatile void *block)
{
    return malloc_usable_size((void *)block);
}
