
#ifdef FORKWISE_STRESS
enum { FW_STRESS = 1 };
#else
enum { FW_STRESS = 0 };
#endif
#if (defined SWITCH || defined FORKWISE_THREADS) && defined __linux__ && defined __LP64__ && (defined __x86_64__ || defined __aarch64__)
#define FW_THREADED
#endif
#define FW_HELPER static __inline__ __attribute__((__unused__))
#define FW_APART static __attribute__((__noinline__, __unused__))
#define FW_OWN_LINE __attribute__((__aligned__(128)))

/* Time is counted in ticks of about 0.4 ns. No header is included and few functions are called, since either could meet a name of the program. */
enum { FW_MICROSECOND = 2500, FW_MILLISECOND = 1000 * FW_MICROSECOND };

FW_HELPER long fw_ticks(void)
{
#if defined FW_THREADED && defined __x86_64__
    return (long)__builtin_ia32_rdtsc();
#elif defined FW_THREADED
    unsigned long count, frequency;

    __asm__ __volatile__("mrs %0, cntvct_el0\n\tmrs %1, cntfrq_el0" : "=r"(count), "=r"(frequency));
    return (long)(count * (2500000000ul / frequency + 1));
#else
    return 0;
#endif
}

#ifdef __linux__
extern int *fw_errno(void) __asm__("__errno_location");
#else
FW_HELPER int *fw_errno(void) { static int unseen; return &unseen; }
#endif
#ifdef FW_THREADED

/* A system call, which leaves errno alone. FW_CALL picks its number for x86-64 or AArch64. */
#ifdef __x86_64__
#define FW_CALL(x86, arm) x86
#else
#define FW_CALL(x86, arm) arm
#endif
FW_HELPER long fw_system(long number, long a, long b, long c, long d, long e)
{
#ifdef __x86_64__
    register long fourth __asm__("r10") = d, fifth __asm__("r8") = e, sixth __asm__("r9") = 0;

    __asm__ __volatile__("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c), "r"(fourth), "r"(fifth), "r"(sixth) : "rcx", "r11", "memory");
    return number;
#else
    register long first __asm__("x0") = a, second __asm__("x1") = b, third __asm__("x2") = c, fourth __asm__("x3") = d;
    register long fifth __asm__("x4") = e, sixth __asm__("x5") = 0, code __asm__("x8") = number;

    __asm__ __volatile__("svc 0" : "+r"(first) : "r"(second), "r"(third), "r"(fourth), "r"(fifth), "r"(sixth), "r"(code) : "memory");
    return first;
#endif
}

FW_HELPER long fw_process(void) { return fw_system(FW_CALL(39, 172), 0, 0, 0, 0, 0); }

extern void *fw_use_locale(void *) __asm__("uselocale");
extern unsigned long fw_thread_self(void) __asm__("pthread_self");
extern int fw_attributes_of(unsigned long, long *) __asm__("pthread_getattr_np");
extern int fw_attributes_stack(const long *, unsigned long *, unsigned long *) __asm__("pthread_attr_getstack");
extern unsigned long fw_auxiliary(unsigned long) __asm__("getauxval");
extern int fw_attributes_destroy(long *) __asm__("pthread_attr_destroy");

FW_HELPER unsigned long fw_limit(int resource)
{
    unsigned long limit[2] = { 0, 0 };

    fw_system(FW_CALL(97, 163), resource, (long)limit, 0, 0, 0);
    return limit[0];
}

/* How large the caller's stack may grow, where no limit counts as 32 GiB. It is 0 on a stack that the program has made itself. */
FW_HELPER unsigned long fw_stack_allowed(void)
{
    static __thread unsigned long start, size;
    unsigned long here = (unsigned long)__builtin_frame_address(0), limit = fw_limit(3);
    long attributes[16];

    /* The kernel's random bytes lie at the top of the first stack. */
    limit = limit < 32ul << 30 ? limit : 32ul << 30;
    if (fw_auxiliary(25) - here < limit)
        return limit;
    if (!size && fw_attributes_of(fw_thread_self(), attributes) == 0) {
        fw_attributes_stack(attributes, &start, &size);
        fw_attributes_destroy(attributes);
    }
    return here - start < size ? size : 0;
}

/* Whether the allocator is the C library's, a sanitizer's, jemalloc, tcmalloc or mimalloc. Any other may not expect threads, or calls that the program does not make. */
#ifdef __x86_64__
#define FW_FIND(name, weak, address) __asm__(weak "\n\tmovq " name "@GOTPCREL(%%rip), %0" : "=r"(address))
#else
#define FW_FIND(name, weak, address) __asm__(weak "\n\tadrp %0, :got:" name "\n\tldr %0, [%0, :got_lo12:" name "]" : "=r"(address))
#endif
#define FW_ADDRESS(name, weak) __extension__({ long address; FW_FIND(name, weak, address); address; })
#define FW_IF_ANY(name) FW_ADDRESS(name, ".weak " name)
#define FW_IS_USUAL(name) (!FW_IF_ANY("__libc_" name) || FW_IF_ANY("__libc_" name) == FW_ADDRESS(name, ""))

FW_HELPER int fw_allocator_is_known(void)
{
    return (FW_IS_USUAL("malloc") && FW_IS_USUAL("calloc") && FW_IS_USUAL("realloc") && FW_IS_USUAL("free"))
        || FW_IF_ANY("__sanitizer_get_allocated_size") || FW_IF_ANY("mallctl") || FW_IF_ANY("tc_malloc") || FW_IF_ANY("mi_malloc");
}
#endif
