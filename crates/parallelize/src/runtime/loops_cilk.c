
static double fw_loop_clock(void)
{
    return fw_clock() * 1e-6;
}

static int fw_loop_threads(void)
{
#ifdef __cilk
    extern unsigned fw_cilk_workers(void) __asm__("__cilkrts_get_nworkers");
    return (int)fw_cilk_workers();
#else
    return 3;
#endif
}

static void fw_loop_share(struct fw_loop *loop)
{
    int worker;

    for (worker = loop->sharers - 1; worker > 0; worker--)
        cilk_spawn fw_loop_work(loop, worker);
    fw_loop_work(loop, 0);
    cilk_sync;
}
