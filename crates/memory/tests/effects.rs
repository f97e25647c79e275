//! What summaries say of numbers, mappings and attributes, and which declared facts the code contradicts.

use forkwise_memory::{EventKind, Facts, Memory, Mode, Object};
use forkwise_program::Program;

const HEADERS: &str = "#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n#include <sys/mman.h>\n";

fn with_memory<T>(text: &str, facts: &[&str], look: impl FnOnce(&Memory) -> T) -> T {
    let program = Program::from_text(&format!("{HEADERS}{text}")).unwrap();
    let facts = Facts::read(&program, &Vec::from_iter(facts.iter().map(|&it| it.to_owned()))).unwrap();
    look(&Memory::analyse(&program, &facts))
}

/// The variables that a call of `f` may write, with `?` for the memory of unknown code.
fn written(memory: &Memory) -> String {
    let summary = memory.summary(memory.program.function_named("f").unwrap());
    let writes = summary.accesses.iter().filter(|it| it.mode != Mode::Read);
    let names = writes.flat_map(|it| memory.points_to.objects(it.objects)).map(|object| match object {
        Object::Variable(variable) => memory.program[variable].name.as_str(),
        _ => "?",
    });
    Vec::from_iter(std::collections::BTreeSet::from_iter(names)).join(" ")
}

#[test]
fn a_number_counts_as_an_address_only_if_it_may_be_one_and_is_used_as_one() {
    let cases = [
        ("x", "struct view a = { 1, &y }, b = a, c = { b.n, &x }, d = c; keep(&b); keep(&d); f(d.p);"),
        (
            "x",
            "struct view a = { 1, &y }, b, c; memcpy(&b, &a, sizeof a); c.n = b.n; c.p = &x; a = c; f(c.p);",
        ),
        ("x", "struct view a = { elsewhere(), &x }, b = a; keep(&b); f(b.p);"),
        ("x", "struct view a = { 1, &x }; printf(\"%p\", (void *)&y); scanf(\"%ld\", &a.n); f(a.p);"),
        ("x", "union { int *p; long n; } u = { &y }; struct view a = { u.n, &x }, b = a; keep(&b); f(b.p);"),
        (
            "x y",
            "union { int *p; long n; } u = { &y }, v = { &x }; struct view a = { u.n, 0 }; v.n = a.n; f(v.p);",
        ),
        ("?", "long n = elsewhere(); int *p; memcpy(&p, &n, sizeof p); f(p);"),
    ];
    for (expected, main) in cases {
        let text = format!(
            "struct view {{ long n; int *p; }}; static int x, y; long elsewhere(void);
            static void keep(struct view *v) {{}} static void f(int *p) {{ *p = 1; }} int main(void) {{ {main} }}"
        );
        assert_eq!(with_memory(&text, &[], written), expected, "{main}");
    }
}

#[test]
fn a_write_to_what_may_be_mapped_twice_keeps_its_order() {
    let cases = [
        (true, "f(map(MAP_SHARED, 3)); map(MAP_SHARED, 3);"),
        (true, "f(MAP(MAP_SHARED, 3)); MAP(MAP_PRIVATE, 3);"),
        (true, "for (int i = 0; i < 2; i++) f(MAP(MAP_SHARED, 3));"),
        (
            true,
            "char *ring = aligned_alloc(4096, 8192); for (int i = 0; i < 2; i++) mmap(ring + 4096 * i, 4096, 3, MAP_SHARED | MAP_FIXED, 3, 0); f(ring);",
        ),
        (false, "f(map(MAP_SHARED, 3));"),
        (false, "f(MAP(MAP_PRIVATE, 3)); MAP(MAP_PRIVATE, 3);"),
        (false, "f(MAP(MAP_SHARED, -1)); MAP(MAP_SHARED, -1);"),
        (false, "MAP(MAP_SHARED, 3); MAP(MAP_SHARED, 3); f(malloc(1));"),
    ];
    for (expected, main) in cases {
        let text = format!(
            "#define MAP(flags, file) mmap(0, 4096, PROT_READ | PROT_WRITE, flags, file, 0)
            static void *map(int flags, int file) {{ return MAP(flags, file); }}
            static void f(char *p) {{ *p = 1; }} int main(void) {{ {main} }}"
        );
        let is_ordered =
            |it: &Memory| it.summary(it.program.function_named("f").unwrap()).has(EventKind::MappedTwice);
        assert_eq!(with_memory(&text, &[], is_ordered), expected, "{main}");
    }
}

#[test]
fn a_distance_between_objects_casts_doubt_only_if_it_moves_a_pointer() {
    let cases = [
        (true, "static long d; d = b - a; a[d] = 1;"),
        (true, "char *p = a; p += (long)b - (long)a;"),
        (false, "printf(\"%ld\", (long)b - (long)a);"),
        (true, "long x = (long)b, y = (long)a; a[x - y] = 1;"),
        (true, "static char *none; none[(long)b] = 1;"),
        (false, "a[(long)b % 8] = 1;"),
        (false, "b[strchr(a, 0) - a] = 1;"),
        (false, "const char *digits = \"01\"; a[strchr(digits, 49) - digits] = 1;"),
        (false, "char *old = malloc(8), *p = old + 1, *new = realloc(old, 99); p += new - old;"),
    ];
    for (expected, main) in cases {
        let text = format!("static char a[8], b[8]; int main(void) {{ {main} }}");
        assert_eq!(with_memory(&text, &[], |memory| memory.doubt().is_some()), expected, "{main}");
    }
}

#[test]
fn an_unknown_library_function_that_is_given_a_function_may_run_it_at_exit() {
    for (expected, main) in [(true, "pthread_atfork(f, f, f);"), (false, "pthread_testcancel();")] {
        let text = format!("#include <pthread.h>\nstatic void f(void) {{}} int main(void) {{ {main} }}");
        assert_eq!(with_memory(&text, &[], |memory| memory.world.may_run_at_exit), expected, "{main}");
    }
}

#[test]
fn code_with_an_unknown_attribute_is_not_analysed() {
    let cases = [
        (true, "__attribute__((hot, noinline, optimize(\"O3,unroll-loops\"))) int f(int n) { return n; }"),
        (false, "__attribute__((optimize(\"-fwrapv\"))) int f(int n) { return n; }"),
        (false, "__attribute__((interrupt)) void f(void *frame) {}"),
        (false, "int f(void) { int n __attribute__((unheard_of)) = 1; return n; }"),
        (
            false,
            "struct __attribute__((scalar_storage_order(\"big-endian\"))) s { int n; }; int f(struct s *p) { return p->n; }",
        ),
    ];
    for (expected, text) in cases {
        let is_analysed = |it: &Memory| it.world.is_analysed(it.program.function_named("f").unwrap());
        assert_eq!(with_memory(text, &[], is_analysed), expected, "{text}");
    }
}

#[test]
fn a_fact_is_an_error_only_if_the_code_contradicts_it() {
    let (pure, noalias, tree, range) = ("pure f", "noalias f(a, b)", "tree N(l, r, up)", "assume f: 0 < n");
    let cases = [
        (pure, "void f(int *out) { *out += 1; }", "`*out += 1` writes through `out`"),
        (pure, "void f(N *t) { put(&t->l->key); }", "`put(&t->l->key)` writes through `t`"),
        (pure, "int f(void) { static int calls; return calls++; }", "`calls++` writes `calls`"),
        (pure, "void f(char *text) { strcpy(text, \"\"); }", "writes through `text`"),
        (pure, "static int roll(void) { return rand(); } int f(void) { return roll(); }", "a call of `rand`"),
        (
            pure,
            "int f(void) { int own, *heap = malloc(4); put(&own); put(heap); free(heap); return own; }",
            "",
        ),
        (pure, "int *scratch(void); int f(int *in) { int *p = scratch(); *p = *in; return *p; }", ""),
        (pure, "int f(int *in) { int own, *p = in; own = *p; p = &own; *p += 1; return own; }", ""),
        (pure, "int f(int n) { if (n < 0) { perror(\"f\"); exit(n); } return n; }", ""),
        (
            noalias,
            "void f(int *a, int *b) { a[1] = b[0]; } void g(int *x) { f(x, x); }",
            "`f(x, x)` passes one",
        ),
        (noalias, "void f(int *a, int *b) { a[1] = b[0]; } void g(int *x) { f(x, x + 2); }", ""),
        (noalias, "int f(int *a, int *b) { return *a + *b; } void g(int *x) { f(x, x); }", ""),
        (tree, "void f(N *t, N *c) { t->l = t->r = c; }", "second parent"),
        (tree, "void f(N *t, N *c) { t->l = c; t->r = c; }", "`t->r = c` gives a node a second parent"),
        (tree, "void f(N *t) { t->r = t->l; }", "second parent"),
        (tree, "void f(N *t, N *c) { t->l = c; c->up = t; }", "`c->up = t` closes a cycle"),
        (tree, "void f(N *t) { t->l = t->r = 0; }", ""),
        (tree, "void f(N *t) { N *x = t->l; t->l = t->r; t->r = x; }", ""),
        (tree, "void f(N *t, N *c) { if (t->key) t->l = c; else t->r = c; }", ""),
        (tree, "void f(N *t, N *c) { t->r = t->l; t->l = c; }", ""),
        (range, "void f(int n) {} void g(void) { f(0); }", "`f(0)` passes a constant outside"),
        (range, "void f(int n) {} void g(int n) { f(1); f(n); }", ""),
    ];
    for (fact, code, expected) in cases {
        let text = format!(
            "typedef struct N {{ int key; struct N *l, *r, *up; }} N; static void put(int *p) {{ *p = 1; }}\n{code}"
        );
        match with_memory(&text, &[fact], |memory| memory.check_facts()) {
            Ok(()) => assert_eq!(expected, "", "{code}"),
            Err(error) => {
                assert!(!expected.is_empty() && error.cause.contains(expected), "{code}: {error}");
                assert!(
                    error.cause.contains(fact) && error.excerpt.unwrap().location.to_string().contains(":6:")
                );
            }
        }
    }
}

#[test]
fn nested_calls_take_no_exponential_time() {
    let nested = format!("{}t{}", "step(".repeat(60), ")".repeat(60));
    let text = format!(
        "typedef struct N {{ struct N *next; int key; }} N; static N *step(N *t) {{ return t->key ? t : t->next; }}
        void f(N *t) {{ {nested}->key = 1; }}"
    );
    assert_eq!(with_memory(&text, &[], written), "?");
}
