//! The table of library models.
//!
//! A function is left out, and so counts as unknown, if a model cannot say all that it does: `vsscanf` writes
//! through a `va_list`, and the atomic builtins move pointers between objects.

use std::sync::LazyLock;

use hashbrown::HashMap;

use crate::model::Class::{self, *};
use crate::model::Use::{self, *};
use crate::model::{Model, Returns};

pub(crate) struct Row {
    /// Separated by blanks. `sin*` stands for `sin`, `sinf` and `sinl`.
    pub names: &'static str,
    /// Whether ISO C reserves the names. Any other may be the user's own, unless a system header declares it.
    pub reserved: bool,
    pub model: Model,
}

static ROWS: LazyLock<HashMap<String, &'static Row>> = LazyLock::new(|| {
    let mut rows = HashMap::new();
    for row in LIBRARY {
        for name in row.names.split_whitespace() {
            let suffixes: &[&str] = if name.ends_with('*') { &["", "f", "l"] } else { &[""] };
            for suffix in suffixes {
                let earlier = rows.insert(format!("{}{suffix}", name.trim_end_matches('*')), row);
                debug_assert!(earlier.is_none(), "{name} has two models");
            }
        }
    }
    rows
});

/// The row of a function, under its own name or one that a compiler or header gives it.
pub(crate) fn row(name: &str) -> Option<&'static Row> {
    let plain = ["__builtin_", "__isoc99_", "__isoc23_"].iter().find_map(|prefix| name.strip_prefix(prefix));
    ROWS.get(name).or_else(|| ROWS.get(plain?)).copied()
}

impl Model {
    /// The names of all modelled functions, sorted.
    pub fn names() -> Vec<&'static str> {
        let mut names: Vec<&str> = ROWS.keys().map(String::as_str).collect();
        names.sort_unstable();
        names
    }
}

const fn iso(names: &'static str, class: Class, arguments: &'static [Use]) -> Row {
    let (rest, returns) = (Value, Returns::Value);
    let model =
        Model { class, arguments, rest, returns, sets_errno: false, copies: None, stores: None, extent: &[] };
    Row { names, reserved: true, model }
}

const fn unix(names: &'static str, class: Class, arguments: &'static [Use]) -> Row {
    Row { reserved: false, ..iso(names, class, arguments) }
}

impl Row {
    const fn errno(mut self) -> Row {
        self.model.sets_errno = true;
        self
    }

    const fn rest(mut self, rest: Use) -> Row {
        self.model.rest = rest;
        self
    }

    const fn returns(mut self, returns: Returns) -> Row {
        self.model.returns = returns;
        self
    }

    const fn inside(self, argument: usize) -> Row {
        self.returns(Returns::Into(argument))
    }

    const fn fresh(self) -> Row {
        self.returns(Returns::Fresh).errno()
    }

    const fn library(self) -> Row {
        self.returns(Returns::Library)
    }

    const fn copies(mut self, from: usize, to: usize) -> Row {
        self.model.copies = Some((from, to));
        self
    }

    const fn stores(mut self, into: usize, through: usize) -> Row {
        self.model.stores = Some((into, through));
        self
    }

    const fn extent(mut self, factors: &'static [usize]) -> Row {
        self.model.extent = factors;
        self
    }
}

#[rustfmt::skip]
pub(crate) static LIBRARY: &[Row] = &[
    // Memory
    iso("malloc", Plain, &[Value]).fresh(),
    iso("calloc aligned_alloc", Plain, &[Value, Value]).fresh(),
    iso("realloc", Plain, &[Free, Value]).returns(Returns::Reallocated).errno(),
    iso("free", Plain, &[Free]),
    unix("valloc", Ordered, &[Value]).fresh(), // not thread-safe on its first call
    unix("memalign", Plain, &[Value, Value]).fresh(),
    unix("reallocarray", Plain, &[Free, Value, Value]).returns(Returns::Reallocated).errno(),
    unix("alloca", Plain, &[Value]).returns(Returns::Stack),
    unix("posix_memalign", Ordered, &[Kept, Value, Value]).errno(),
    unix("mmap mmap64", Map, &[Kept, Value, Value, Value, Value, Value]).library().errno(),
    unix("mremap", Map, &[Kept, Value, Value, Value]).rest(Kept).library().errno(),
    unix("shmat", Map, &[Value, Kept, Value]).library().errno(),

    // Bytes and strings
    iso("memcpy memmove", Plain, &[Write, Read, Value]).inside(0).copies(1, 0).extent(&[2]),
    iso("memset", Plain, &[Write, Value, Value]).inside(0).extent(&[2]),
    iso("memcmp", Plain, &[Read, Read, Value]).extent(&[2]),
    iso("memchr", Plain, &[Read, Value, Value]).inside(0),
    iso("strlen wcslen", Plain, &[Read]),
    iso("strcmp strspn strcspn wcscmp wcsspn wcscspn", Plain, &[Read, Read]),
    iso("strcoll wcscoll", Plain, &[Read, Read]).errno(),
    iso("strncmp wcsncmp wmemcmp", Plain, &[Read, Read, Value]),
    iso("strcpy wcscpy", Plain, &[Write, Read]).inside(0),
    iso("strncpy wcsncpy", Plain, &[Write, Read, Value]).inside(0),
    iso("wmemcpy wmemmove", Plain, &[Write, Read, Value]).inside(0).copies(1, 0),
    iso("wmemset", Plain, &[Write, Value, Value]).inside(0),
    iso("strcat wcscat", Plain, &[ReadWrite, Read]).inside(0),
    iso("strncat wcsncat", Plain, &[ReadWrite, Read, Value]).inside(0),
    iso("strchr strrchr wcschr wcsrchr", Plain, &[Read, Value]).inside(0),
    iso("strstr strpbrk wcsstr wcspbrk", Plain, &[Read, Read]).inside(0),
    iso("strxfrm", Plain, &[Write, Read, Value]).errno(),
    iso("strdup", Plain, &[Read]).fresh(),
    iso("strndup", Plain, &[Read, Value]).fresh(),
    iso("strtok", Ordered, &[Kept, Read]).library(),
    iso("strerror", Ordered, &[Value]).library().errno(),
    unix("mempcpy", Plain, &[Write, Read, Value]).inside(0).copies(1, 0).extent(&[2]),
    unix("memccpy", Plain, &[Write, Read, Value, Value]).inside(0).copies(1, 0),
    unix("bcopy", Plain, &[Read, Write, Value]).copies(0, 1).extent(&[2]),
    unix("bzero explicit_bzero", Plain, &[Write, Value]).extent(&[1]),
    unix("bcmp", Plain, &[Read, Read, Value]).extent(&[2]),
    unix("memrchr", Plain, &[Read, Value, Value]).inside(0),
    unix("memmem", Plain, &[Read, Value, Read, Value]).inside(0),
    unix("strnlen", Plain, &[Read, Value]),
    unix("strcasecmp strverscmp", Plain, &[Read, Read]),
    unix("strncasecmp", Plain, &[Read, Read, Value]),
    unix("stpcpy", Plain, &[Write, Read]).inside(0),
    unix("stpncpy", Plain, &[Write, Read, Value]).inside(0),
    unix("index rindex strchrnul", Plain, &[Read, Value]).inside(0),
    unix("strcasestr", Plain, &[Read, Read]).inside(0),
    unix("strtok_r", Ordered, &[Kept, Read, Kept]).library(),
    unix("strsep", Ordered, &[Kept, Read]).library(),

    // Characters, numbers in text, sorting
    iso("isalnum isalpha isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper isxdigit
         tolower toupper iswalnum iswalpha iswdigit iswlower iswprint iswpunct iswspace iswupper towlower
         towupper", Plain, &[Value]),
    unix("isascii toascii ffs ffsl ffsll htonl htons ntohl ntohs __bswap_16 __bswap_32 __bswap_64", Plain, &[Value]),
    iso("__ctype_b_loc __ctype_tolower_loc __ctype_toupper_loc", Plain, &[]).returns(Returns::Table),
    iso("__errno_location", Plain, &[]).returns(Returns::Errno),
    iso("atoi atol atoll atof", Plain, &[Read]).errno(),
    iso("strtol strtoll strtoul strtoull strtoimax strtoumax", Plain, &[Read, Write, Value]).stores(0, 1).errno(),
    iso("strtod strtof strtold", Plain, &[Read, Write]).stores(0, 1).errno(),
    iso("sprintf", Plain, &[Write, Format]).rest(Read).errno(),
    iso("snprintf", Plain, &[Write, Value, Format]).rest(Read).errno(),
    iso("sscanf", Plain, &[Read, Read]).rest(Write).errno(),
    unix("asprintf", Ordered, &[Kept, Format]).rest(Read).errno(),
    iso("qsort", Plain, &[ReadWrite, Value, Value, Callback]).copies(0, 0).extent(&[1, 2]).errno(),
    iso("bsearch", Plain, &[Read, Read, Value, Value, Callback]).inside(1),

    // Arithmetic
    iso("abs labs llabs imaxabs fabs* ceil* floor* trunc* round* rint* nearbyint* cbrt*
         creal* cimag* conj* cproj*", Plain, &[Value]),
    iso("div ldiv lldiv imaxdiv copysign* fmax* fmin*", Plain, &[Value, Value]),
    iso("sqrt* exp* exp2* expm1* log* log2* log10* log1p* logb* ilogb* sin* cos* tan* asin* acos* atan* sinh*
         cosh* tanh* asinh* acosh* atanh* erf* erfc* tgamma* lrint* llrint* lround* llround* cabs* carg* cexp*
         clog* csqrt* csin* ccos* ctan* casin* cacos* catan* csinh* ccosh* ctanh* casinh* cacosh* catanh*",
        Plain, &[Value]).errno(),
    iso("pow* atan2* hypot* fmod* remainder* fdim* ldexp* scalbn* scalbln* nextafter* nexttoward* cpow*",
        Plain, &[Value, Value]).errno(),
    iso("fma*", Plain, &[Value, Value, Value]).errno(),
    iso("frexp* modf*", Plain, &[Value, Write]),
    iso("remquo*", Plain, &[Value, Value, Write]).errno(),
    iso("nan*", Plain, &[Read]).errno(),
    iso("lgamma*", Ordered, &[Value]).errno(), // writes signgam
    unix("gamma*", Ordered, &[Value]).errno(),
    unix("lgamma_r lgammaf_r lgammal_r", Plain, &[Value, Write]).errno(),
    unix("exp10* j0* j1* y0* y1*", Plain, &[Value]).errno(),
    unix("jn* yn*", Plain, &[Value, Value]).errno(),
    unix("sincos*", Plain, &[Value, Write, Write]).errno(),
    unix("isnan* isinf* finite* __fpclassify* __signbit* __isnan* __isinf* __finite*", Plain, &[Value]),
    iso("fegetround", FloatEnvironment, &[]),
    iso("fesetround feclearexcept feraiseexcept fetestexcept", FloatEnvironment, &[Value]),
    iso("fegetenv feholdexcept", FloatEnvironment, &[Write]),
    iso("fesetenv feupdateenv", FloatEnvironment, &[Read]),
    iso("fegetexceptflag", FloatEnvironment, &[Write, Value]),
    iso("fesetexceptflag", FloatEnvironment, &[Read, Value]),
    unix("feenableexcept fedisableexcept", FloatEnvironment, &[Value]),
    unix("fesetmode", FloatEnvironment, &[Read]),
    unix("__builtin_ia32_ldmxcsr", FloatEnvironment, &[Value]),
    unix("fegetexcept", FloatEnvironment, &[]),

    // Random numbers. erand48 and its kin share their multiplier with the whole family.
    iso("rand", Ordered, &[]),
    iso("srand", Ordered, &[Value]),
    unix("random drand48 lrand48 mrand48", Ordered, &[]),
    unix("srandom srand48", Ordered, &[Value]),
    unix("erand48 nrand48 jrand48", Ordered, &[ReadWrite]),
    unix("rand_r", Plain, &[ReadWrite]),

    // Output
    iso("printf", Print, &[Format]).rest(Read).errno(),
    iso("fprintf", Print, &[Stream, Format]).rest(Read).errno(),
    iso("puts", Print, &[Read]).errno(),
    iso("putchar", Print, &[Value]).errno(),
    iso("fputs", Print, &[Read, Stream]).errno(),
    iso("fputc putc", Print, &[Value, Stream]).errno(),
    iso("fwrite", Print, &[Read, Value, Value, Stream]).extent(&[1, 2]).errno(),
    iso("fflush", Print, &[Stream]).errno(),
    iso("vprintf", Print, &[Format, List]).errno(),
    iso("vfprintf", Print, &[Stream, Format, List]).errno(),
    iso("perror", Complain, &[Read]).errno(),
    unix("putchar_unlocked", Print, &[Value]).errno(),
    unix("putc_unlocked fputc_unlocked", Print, &[Value, Stream]).errno(),
    unix("warn warnx", Complain, &[Format]).rest(Read).errno(),
    unix("dprintf", Ordered, &[Value, Format]).rest(Read).errno(),

    // Input and files
    iso("scanf", Ordered, &[Read]).rest(Write).errno(),
    iso("fscanf", Ordered, &[Stream, Read]).rest(Write).errno(),
    iso("getchar", Ordered, &[]).errno(),
    iso("fgetc getc fclose feof ferror clearerr rewind ftell", Ordered, &[Stream]).errno(),
    iso("ungetc", Ordered, &[Value, Stream]).errno(),
    iso("fgets", Ordered, &[Write, Value, Stream]).inside(0).errno(),
    iso("fread", Ordered, &[Write, Value, Value, Stream]).extent(&[1, 2]).errno(),
    iso("fseek", Ordered, &[Stream, Value, Value]).errno(),
    iso("fgetpos", Ordered, &[Stream, Write]).errno(),
    iso("fsetpos", Ordered, &[Stream, Read]).errno(),
    iso("fopen", Ordered, &[Read, Read]).library().errno(),
    iso("freopen", Ordered, &[Read, Read, Stream]).library().errno(),
    iso("tmpfile", Ordered, &[]).library().errno(),
    iso("setbuf", Ordered, &[Stream, Kept]).errno(),
    iso("setvbuf", Ordered, &[Stream, Kept, Value, Value]).errno(),
    iso("remove system", Ordered, &[Read]).errno(),
    iso("rename", Ordered, &[Read, Read]).errno(),
    unix("getchar_unlocked", Ordered, &[]).errno(),
    unix("getc_unlocked fileno ftello pclose flockfile funlockfile setlinebuf", Ordered, &[Stream]).errno(),
    unix("fseeko", Ordered, &[Stream, Value, Value]).errno(),
    unix("getline", Ordered, &[Kept, ReadWrite, Stream]).errno(),
    unix("getdelim", Ordered, &[Kept, ReadWrite, Value, Stream]).errno(),
    unix("fdopen", Ordered, &[Value, Read]).library().errno(),
    unix("popen", Ordered, &[Read, Read]).library().errno(),
    unix("open creat access mkdir chmod", Ordered, &[Read, Value]).errno(),
    unix("close dup isatty fsync", Ordered, &[Value]).errno(),
    unix("dup2 ftruncate", Ordered, &[Value, Value]).errno(),
    unix("lseek", Ordered, &[Value, Value, Value]).errno(),
    unix("read", Ordered, &[Value, Write, Value]).extent(&[2]).errno(),
    unix("write", Ordered, &[Value, Read, Value]).extent(&[2]).errno(),
    unix("pread", Ordered, &[Value, Write, Value, Value]).extent(&[2]).errno(),
    unix("pwrite", Ordered, &[Value, Read, Value, Value]).extent(&[2]).errno(),
    unix("stat lstat", Ordered, &[Read, Write]).errno(),
    unix("fstat", Ordered, &[Value, Write]).errno(),
    unix("unlink rmdir chdir", Ordered, &[Read]).errno(),
    unix("pipe", Ordered, &[Write]).errno(),
    unix("mkstemp", Ordered, &[ReadWrite]).errno(),

    // Time, resources and the environment
    iso("clock", Ordered, &[]).errno(),
    iso("time", Ordered, &[Write]).errno(),
    iso("timespec_get", Ordered, &[Write, Value]).errno(),
    iso("difftime", Plain, &[Value, Value]),
    iso("localtime gmtime ctime asctime getenv", Ordered, &[Read]).library().errno(),
    iso("mktime", Ordered, &[Kept]).errno(), // stores a pointer in tm_zone
    iso("strftime", Ordered, &[Write, Value, Read, Read]).errno(),
    iso("setlocale", Ordered, &[Value, Read]).library().errno(),
    iso("localeconv", Ordered, &[]).library(),
    unix("gettimeofday", Ordered, &[Write, Write]).errno(),
    unix("clock_gettime clock_getres getrusage getrlimit", Ordered, &[Value, Write]).errno(),
    unix("setrlimit", Ordered, &[Value, Read]).errno(),
    unix("times uname", Ordered, &[Write]).errno(),
    unix("gethostname", Ordered, &[Write, Value]).errno(),
    unix("sleep usleep alarm sysconf", Ordered, &[Value]).errno(),
    unix("nanosleep", Ordered, &[Read, Write]).errno(),
    unix("getpid getppid getuid geteuid getpagesize sched_yield", Ordered, &[]).errno(),
    unix("omp_get_max_threads omp_get_num_procs omp_get_wtime omp_get_wtick", Ordered, &[]),
    unix("setenv", Ordered, &[Read, Read, Value]).errno(),
    unix("unsetenv", Ordered, &[Read]).errno(),
    unix("putenv", Ordered, &[Kept]).errno(),
    unix("getopt", Ordered, &[Value, Kept, Read]).errno(),
    unix("getopt_long getopt_long_only", Ordered, &[Value, Kept, Read, Kept, Write]).errno(),

    // Leaving
    iso("exit _Exit quick_exit", Exit, &[Value]),
    unix("err errx", Exit, &[Value, Format]).rest(Read),
    unix("_exit", Exit, &[Value]),
    iso("abort __builtin_trap __builtin_unreachable", Abort, &[]),
    iso("__assert_fail", Abort, &[Read, Read, Value, Read]),
    iso("atexit at_quick_exit", AtExit, &[Kept]).errno(),
    unix("on_exit", AtExit, &[Kept, Kept]).errno(),
    iso("setjmp _setjmp", Jump, &[Write]),
    iso("__sigsetjmp", Jump, &[Write, Value]),
    iso("longjmp", Jump, &[ReadWrite, Value]),
    unix("_longjmp siglongjmp", Jump, &[ReadWrite, Value]),
    unix("getcontext setcontext", Jump, &[Kept]).errno(),
    unix("swapcontext", Jump, &[Kept, Kept]).errno(),

    // Threads, processes and signals
    iso("signal", Concurrency, &[Value, Kept]).library().errno(),
    iso("thrd_create", Concurrency, &[Write, Kept, Kept]).errno(),
    iso("raise", Ordered, &[Value]).errno(),
    iso("mtx_lock mtx_trylock mtx_unlock mtx_destroy", Ordered, &[ReadWrite]),
    iso("mtx_init", Ordered, &[Write, Value]),
    iso("thrd_join", Ordered, &[Value, Write]),
    unix("sigaction", Concurrency, &[Value, Kept, Kept]).errno(),
    unix("sysv_signal sigset", Concurrency, &[Value, Kept]).library().errno(),
    unix("fork vfork", Concurrency, &[]).errno(),
    unix("daemon", Concurrency, &[Value, Value]).errno(),
    unix("pthread_create", Concurrency, &[Write, Read, Kept, Kept]).errno(),
    unix("pthread_join", Ordered, &[Value, Kept]),
    unix("pthread_self", Ordered, &[]),
    unix("pthread_detach", Ordered, &[Value]),
    unix("pthread_mutex_init pthread_cond_init pthread_rwlock_init", Ordered, &[Write, Read]),
    unix("pthread_mutex_lock pthread_mutex_trylock pthread_mutex_unlock pthread_mutex_destroy pthread_cond_signal
          pthread_cond_broadcast pthread_cond_destroy pthread_rwlock_rdlock pthread_rwlock_wrlock
          pthread_rwlock_unlock pthread_rwlock_destroy pthread_barrier_wait", Ordered, &[ReadWrite]),
    unix("pthread_cond_wait", Ordered, &[ReadWrite, ReadWrite]),
    unix("sem_wait sem_post sem_destroy", Ordered, &[ReadWrite]).errno(),
    unix("sem_init", Ordered, &[Write, Value, Value]).errno(),
    unix("sigemptyset sigfillset", Plain, &[Write]).errno(),
    unix("sigaddset sigdelset", Plain, &[ReadWrite, Value]).errno(),
    unix("kill", Ordered, &[Value, Value]).errno(),
    unix("wait", Ordered, &[Write]).errno(),
    unix("waitpid", Ordered, &[Value, Write, Value]).errno(),

    // Builtins with no library function behind them
    iso("__builtin_clz __builtin_clzl __builtin_clzll __builtin_ctz __builtin_ctzl __builtin_ctzll
         __builtin_clrsb __builtin_clrsbl __builtin_clrsbll __builtin_popcount __builtin_popcountl
         __builtin_popcountll __builtin_parity __builtin_parityl __builtin_parityll __builtin_bswap16
         __builtin_bswap32 __builtin_bswap64 __builtin_isfinite __builtin_isnormal __builtin_isinf_sign
         __builtin_signbit* __builtin_prefetch", Plain, &[Value]),
    iso("__builtin_isgreater __builtin_isgreaterequal __builtin_isless __builtin_islessequal
         __builtin_islessgreater __builtin_isunordered __builtin_powi*", Plain, &[Value, Value]),
    iso("__builtin_huge_val* __builtin_inf* __builtin_fpclassify", Plain, &[]),
    iso("__builtin_add_overflow __builtin_sub_overflow __builtin_mul_overflow", Plain, &[Value, Value, Write]),
    iso("__builtin_assume_aligned", Plain, &[Value, Value]).inside(0),
];
