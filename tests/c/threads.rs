//! The program cannot tell that there are workers.

use crate::support::{CLANG, Folder, root, text};

const HEADERS: &str = "#define _GNU_SOURCE\n#include <dirent.h>\n#include <dlfcn.h>\n#include <fenv.h>\n#include <locale.h>\n\
    #include <pthread.h>\n#include <signal.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n\
    #include <sys/resource.h>\n#include <sys/wait.h>\n#include <ucontext.h>\n#include <unistd.h>\n#include <wctype.h>\n";
/// Tells how many threads there are, where the original's output is not compared.
const COUNT: &str = "static void count(void) { int n = -2; DIR *d = opendir(\"/proc/self/task\"); while (readdir(d)) n++; closedir(d); fprintf(stderr, \"%d \", n); }\n";
const FIB: &str = "long fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }\n";
const STRESS: &str = "-DFORKWISE_STRESS";

/// A library that is parallelized, and a host that forkwise does not see.
struct Program(Folder);

impl Program {
    fn new(library: &str, host: &str) -> Program {
        let folder = Folder::with("library.c", format!("{HEADERS}{library}"));
        folder.write("host.c", format!("{HEADERS}{COUNT}{host}"));
        folder.ok(&["parallelize", "library.c", "-o", "parallel.c"]);
        assert_ne!(folder.read("parallel.c"), folder.read("library.c"));
        Program(folder)
    }

    /// Runs both versions after a shell command, on three threads. They must behave alike. Gives the output's standard error.
    fn behaves(&self, compiler: &str, options: &str, before: &str) -> String {
        let [wanted, got] = ["library.c", "-fopenmp parallel.c"].map(|library| {
            self.0.build(compiler, &format!("-w -O1 -pthread {options} {library} host.c"), "program");
            let script = format!("export OMP_NUM_THREADS=3; {before} timeout 60 ./program");
            self.0.command("bash", &["-c", &script]).output().unwrap()
        });
        assert!(wanted.status.success() && !wanted.stdout.is_empty(), "{wanted:?}");
        assert_eq!(
            (text(&got.stdout), got.status),
            (text(&wanted.stdout), wanted.status),
            "{compiler} {options}"
        );
        text(&got.stderr)
    }
}

#[test]
fn workers_share_the_locale_and_the_floating_point_state() {
    let library = "long letters(int lo, int hi) { int mid = (lo + hi) / 2; return hi - lo < 2 ? iswalpha(lo) != 0 : letters(lo, mid) + letters(mid, hi); }
        double thirds(int lo, int hi, double x) { int mid = (lo + hi) / 2; return hi - lo < 2 ? x / lo : thirds(lo, mid, x) + thirds(mid, hi, x); }";
    let host = "long letters(int, int); double thirds(int, int, double);
        int main(void) {
            printf(\"%ld %a\\n\", letters(0, 999), thirds(1, 9, 1));
            uselocale(newlocale(LC_ALL_MASK, \"C.UTF-8\", 0)), fesetround(FE_UPWARD);
            printf(\"%ld %a\\n\", letters(0, 999), thirds(1, 9, 1));
            thirds(0, 2, 1), printf(\"%d\\n\", fetestexcept(FE_DIVBYZERO)), count();
        }";
    assert_eq!(Program::new(library, host).behaves("gcc", STRESS, ""), "3 ");
}

#[test]
fn workers_take_no_signal_and_outlive_neither_a_fork_nor_the_main_thread() {
    let host =
        "long fib(int); static __thread int mine; static void at_end(void) { printf(\"%d\\n\", mine); }
        int main(void) {
            sigset_t set; int got = fib(15);
            sigemptyset(&set), sigaddset(&set, SIGUSR1), sigprocmask(SIG_BLOCK, &set, 0);
            kill(getpid(), SIGUSR1), usleep(20000), sigwait(&set, &got);
            setgid(getgid());
            for (int raw = 0; raw < 2; raw++) {
                fib(15), fflush(stdout);
                if (!(raw ? _Fork() : fork()))
                    return printf(\"%ld\\n\", fib(16)), count(), 0;
                wait(&got), printf(\"%d %ld\\n\", got, fib(17));
            }
            mine = 7, atexit(at_end), count(), pthread_cancel(pthread_self()), pthread_exit(0);
        }";
    assert_eq!(Program::new(FIB, host).behaves("gcc", STRESS, ""), "3 3 3 ");
}

#[test]
fn a_library_can_be_unloaded() {
    let host = "int main(void) { for (int i = 0; i < 3; i++) { void *l = dlopen(\"./parallel.so\", RTLD_NOW);
        printf(\"%ld \", ((long (*)(int))dlsym(l, \"fib\"))(15)), count(), dlclose(l), usleep(20000); } }";
    let Program(folder) = Program::new(FIB, host);
    folder.build("gcc", &format!("-fopenmp -fPIC -shared {STRESS} parallel.c"), "parallel.so");
    folder.build("gcc", "-w host.c", "host");
    let output = folder.run("host", "", 3);
    assert_eq!((text(&output.stdout), text(&output.stderr)), ("610 610 610 ".into(), "3 3 3 ".into()));
}

#[test]
fn threads_are_made_only_where_they_can_help() {
    let main = |n: u32| format!("long fib(int); int main(void) {{ printf(\"%ld\\n\", fib({n})), count(); }}");
    let (long, cores) = (Program::new(FIB, &main(34)), "-DFORKWISE_CORES=8");
    assert_eq!(long.behaves("gcc", cores, ""), "3 ");
    assert_eq!(long.behaves("gcc", &format!("{cores} -no-pie -fno-pie"), "ulimit -s 4000;"), "3 ");
    assert_eq!(long.behaves(CLANG, cores, "OMP_THREAD_LIMIT=1"), "1 ");
    assert_eq!(
        long.behaves("gcc", "", "taskset -c $(grep -Po 'Cpus_allowed_list:\\s*\\K\\d+' /proc/self/status)"),
        "1 "
    );
    assert_eq!(long.behaves("gcc", cores, "ulimit -s 8192 -v 120000;"), "1 ");

    let refusal = "int pthread_create(pthread_t *t, const pthread_attr_t *a, void *(*f)(void *), void *p) { return 11; }";
    assert_eq!(Program::new(FIB, &format!("{refusal} {}", main(20))).behaves("gcc", STRESS, ""), "1 ");

    let allocator = "static char arena[1 << 22] __attribute__((aligned(16))); static size_t used;
        void *malloc(size_t n) { used += (n + 15) / 16 * 16; return arena + sizeof arena - used; }
        void *calloc(size_t n, size_t m) { return malloc(n * m); } void free(void *p) {}
        long fib(int); int main(void) { long f = fib(20); printf(\"%zu %ld\\n\", used, f), count(); }";
    assert_eq!(Program::new(FIB, allocator).behaves("gcc", STRESS, ""), "1 ");
}

#[test]
fn an_idle_worker_sleeps() {
    let host = "long fib(int); int main(void) { int tries = 0; printf(\"%ld\\n\", fib(15)), count();
        while (tries++ < 300 && !system(\"grep -q ') R ' /proc/$PPID/task/*/stat\")) usleep(100000);
        return tries > 300; }";
    assert_eq!(Program::new(FIB, host).behaves("gcc", STRESS, ""), "3 ");
}

#[test]
fn a_recursion_that_fits_in_the_original_fits_in_the_output() {
    let library = "struct grid { char cell[1 << 16]; };
        long deep(int n, int forks) { char pad[200]; memset(pad, n, sizeof pad);
            return n == 0 ? 1 : forks ? deep(n, 0) + deep(n, 0) : deep(n - 1, 0) / 2 + pad[n % 200]; }
        long bulky(struct grid g, int n) { g.cell[n] = n; return n == 0 ? g.cell[3] : bulky(g, n - 1) + bulky(g, 0); }";
    let host = "struct grid { char cell[1 << 16]; } g; long deep(int, int), bulky(struct grid, int);
        static void *on_thread(void *p) { return printf(\"%ld\\n\", deep(400000, 1)), p; }
        static void on_own_stack(void) { on_thread(0); }
        int main(void) {
            ucontext_t outer, inner; struct rlimit limit; pthread_attr_t large; pthread_t thread;
            printf(\"%ld %ld\\n\", deep(25000, 1), bulky(g, 50));
            getcontext(&inner), inner.uc_stack.ss_sp = malloc(inner.uc_stack.ss_size = 200 << 20), inner.uc_link = &outer;
            makecontext(&inner, on_own_stack, 0), swapcontext(&outer, &inner);
            pthread_attr_init(&large), pthread_attr_setstacksize(&large, 200 << 20);
            pthread_create(&thread, &large, on_thread, 0), pthread_join(thread, 0);
            getrlimit(RLIMIT_STACK, &limit), limit.rlim_cur = RLIM_INFINITY, setrlimit(RLIMIT_STACK, &limit);
            printf(\"%ld\\n\", deep(400000, 1)), count();
        }";
    let program = Program::new(library, host);
    assert!(text(&program.0.read("parallel.c")).contains("bulky_parallel"));
    for compiler in ["gcc", CLANG] {
        assert_ne!(program.behaves(compiler, STRESS, "ulimit -S -s 8192;"), "1 ");
    }
}

#[test]
fn the_deque_hands_out_each_job_once_under_every_schedule() {
    let deque = std::fs::read_to_string(root().join("crates/emit/src/runtime/deque.c")).unwrap();
    let folder = Folder::with("model.c", include_str!("threads/deque_model.c"));
    let holds = |deque: &str| {
        folder.write("deque.c", deque);
        folder.build("gcc", "-O1 -w model.c", "model");
        folder.run("model", "", 1).status.success()
    };
    assert!(holds(&deque));
    assert!(!holds(&deque.replace("is_mine = top < bottom;", "is_mine = top <= bottom;")));
}
