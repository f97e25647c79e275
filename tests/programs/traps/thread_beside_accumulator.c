/* A thread of the program writes a cell that a copy of the accumulator would read.
 * small:
 */
#include <pthread.h>
#include <stdio.h>

static struct { long count, settings[2]; } state;

static void *work(void *cell)
{
    for (int i = 0; i < 1000; i++)
        *(volatile long *)cell = i;
    return 0;
}

static void walk(int n) /* serial: state */
{
    if (n < 2) {
        state.count += state.settings[0] + 1;
        return;
    }
    walk(n - 1);
    walk(n - 2);
}

int main(void)
{
    pthread_t thread;
    pthread_create(&thread, 0, work, &state.settings[1]);
    walk(12);
    pthread_join(thread, 0);
    printf("%ld %ld\n", state.count, state.settings[1]);
}
