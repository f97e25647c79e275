
/* A nest in another order computes its bounds with `int`. It pays only if its innermost loops fill some vectors. */
enum { FW_FEWEST_LANES = 8, FW_LARGEST_WEB = 1 << 24 };
FW_HELPER int fw_is_modest(fw_wide a) { return fw_max(a, -a) <= FW_LARGEST_PARAMETER; }
FW_HELPER __attribute__((__always_inline__)) int fw_int_min(int a, int b) { return a < b ? a : b; }
FW_HELPER __attribute__((__always_inline__)) int fw_int_max(int a, int b) { return a > b ? a : b; }
FW_HELPER __attribute__((__always_inline__)) int fw_int_floord(int a, int b) { return (a < 0 ? a - b + 1 : a) / b; }
#ifdef _OPENMP
#define FW_VECTOR _Pragma("omp simd")
#else
#define FW_VECTOR
#endif

/* Its part is compiled once more for wider vectors. Those round as the narrow ones do, since they bring no fused operation. */
#if defined FW_THREADED && defined __x86_64__ && !defined __AVX2__
#define FW_WIDE __attribute__((__target__("avx2")))
#define FW_HAS_WIDE __builtin_cpu_supports("avx2")
#else
#define FW_WIDE
#define FW_HAS_WIDE 0
#endif
#define FW_IN_TWO_WIDTHS(body, narrow, wide) \
    static void narrow(FW_PART) { body(fw_given, fw_v, fw_room, fw_first, fw_last, fw_from, fw_to); } \
    static FW_WIDE void wide(FW_PART) { body(fw_given, fw_v, fw_room, fw_first, fw_last, fw_from, fw_to); }
