
/* What the process allows, and what a thread must share with the caller to pass for it. */
extern char *fw_getenv(const char *) __asm__("getenv");

/* The next number in a text, or 0. */
static long fw_number_in(const char **text)
{
    long number = 0;

    while (*text && **text == ' ')
        ++*text;
    for (; *text && **text >= '0' && **text <= '9' && number < 1l << 40; ++*text)
        number = 10 * number + (**text - '0');
    return number;
}

static const char *fw_read(const char *path, char *text, long size)
{
    long file = fw_system(FW_CALL(257, 56), -100, (long)path, 02000000, 0, 0);

    __builtin_memset(text, 0, (__SIZE_TYPE__)size);
    if (file >= 0) {
        fw_system(FW_CALL(0, 63), file, (long)text, size - 1, 0, 0);
        fw_system(FW_CALL(3, 57), file, 0, 0, 0, 0);
    }
    return text;
}

static long fw_at_most(long count, long limit)
{
    return limit > 0 && limit < count ? limit : count;
}

/* As many threads as OpenMP's variables ask for, but no more than the affinity and a container's quota can keep busy. */
static int fw_threads_allowed(void)
{
    unsigned long mask[128] = { 0 };
    char text[48];
    const char *asked = fw_getenv("OMP_NUM_THREADS"), *limit = fw_getenv("OMP_THREAD_LIMIT"), *at = fw_read("/sys/fs/cgroup/cpu.max", text, sizeof text);
    long cores = 0, quota = fw_number_in(&at), period = fw_number_in(&at), wanted = fw_number_in(&asked), word;

    if (!quota) {
        at = fw_read("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", text, sizeof text), quota = fw_number_in(&at);
        at = fw_read("/sys/fs/cgroup/cpu/cpu.cfs_period_us", text, sizeof text), period = fw_number_in(&at);
    }
    fw_system(FW_CALL(204, 123), 0, sizeof mask, (long)mask, 0, 0);
    for (word = 0; word < 128; word++)
        cores += __builtin_popcountl(mask[word]);
    cores = fw_at_most(cores, period ? (quota + period - 1) / period : 0);
#ifdef FORKWISE_CORES
    cores = FORKWISE_CORES;
#endif
    cores = FW_STRESS && wanted ? wanted : fw_at_most(cores, wanted);
    return cores > 1 && fw_allocator_is_known() ? (int)fw_at_most(fw_at_most(cores, fw_number_in(&limit)), 8192) : 1;
}

/* Zeroed memory that costs nothing until it is touched, or null. */
static char *fw_map(unsigned long size)
{
    long address = fw_system(FW_CALL(9, 222), 0, (long)size, 3, 0x24022, -1);

    return address < 0 ? 0 : (char *)address;
}

/* The floating-point modes and flags: MXCSR and the x87's words, or FPCR and FPSR. */
struct fw_floats { unsigned long modes, flags; };

static struct fw_floats fw_get_floats(void)
{
    struct fw_floats floats;
#ifdef __x86_64__
    unsigned sse;
    unsigned short modes, flags;

    __asm__ __volatile__("stmxcsr %0\n\tfnstcw %1\n\tfnstsw %2" : "=m"(sse), "=m"(modes), "=m"(flags));
    floats.modes = (sse & ~63u) | (unsigned long)modes << 32;
    floats.flags = (sse | flags) & 63;
#else
    __asm__ __volatile__("mrs %0, fpcr\n\tmrs %1, fpsr" : "=r"(floats.modes), "=r"(floats.flags));
#endif
    return floats;
}

static void fw_set_floats(struct fw_floats floats)
{
#ifdef __x86_64__
    unsigned sse = (unsigned)(floats.modes | floats.flags);
    unsigned short modes = (unsigned short)(floats.modes >> 32);

    __asm__ __volatile__("fnclex\n\tldmxcsr %0\n\tfldcw %1" : : "m"(sse), "m"(modes) : "memory");
#else
    __asm__ __volatile__("msr fpcr, %0\n\tmsr fpsr, %1" : : "r"(floats.modes), "r"(floats.flags) : "memory");
#endif
}

/* Calls a function on another stack. This is only called through a pointer, so its caller expects no more of it than the ABI says. */
static void fw_switch_stack(void (*function)(void *), void *argument, char *top)
{
    void *frame = __builtin_frame_address(0);
#ifdef __x86_64__
    __asm__ __volatile__("movq %%rsp, %%rbx\n\tmovq %2, %%rsp\n\tcallq *%1\n\tmovq %%rbx, %%rsp"
        : "+D"(argument), "+S"(function), "+d"(top), "+c"(frame) : : "rax", "rbx", "r8", "r9", "r10", "r11", "cc", "memory");
#else
    register void *first __asm__("x0") = argument, *second __asm__("x1") = frame;
    register char *third __asm__("x2") = top;
    register void (*fourth)(void *) __asm__("x3") = function;

    __asm__ __volatile__("mov x19, sp\n\tmov sp, %2\n\tblr %3\n\tmov sp, x19" : "+r"(first), "+r"(second), "+r"(third), "+r"(fourth)
        : : "x4", "x5", "x6", "x7", "x8", "x9", "x10", "x11", "x12", "x13", "x14", "x15", "x16", "x17", "x18", "x19", "x30", "cc", "memory");
#endif
}
