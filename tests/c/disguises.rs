//! Seeded programs in which pointers travel in disguise, links are stored under other names, and pointers walk out of
//! their fields. Each case is a recursion whose calls interfere, or its near miss, whose calls do not.

use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;

use crate::support::{Folder, for_each, seeds};

const PRELUDE: &str = "#include <stdarg.h>\n#include <stddef.h>\n#include <stdint.h>\n#include <stdio.h>\n#include <stdlib.h>
#include <string.h>\n#include <unistd.h>
typedef uint64_t __attribute__((may_alias)) word;
static inline void say(FILE *f, const char *format, ...) { va_list l; va_start(l, format); vfprintf(f, format, l); va_end(l); }
";

/// Bodies of `void *carry(void *in)`, which returns its argument. `@` makes a name unique.
const CARRIERS: &[&str] = &[
    "uintptr_t n = (uintptr_t)in; void *out; memcpy(&out, &n, 8); return out;",
    "uint64_t n; memcpy(&n, &in, 8); return (void *)n;",
    "static ptrdiff_t n; n = (char *)in - (char *)0; return (char *)0 + n;",
    "static uint64_t n; memcpy(&n, &in, 8); n = ~n; n = ~n; void *out; memcpy(&out, &n, 8); return out;",
    "static double d; double e; void *out; memcpy(&e, &in, 8); d = e; memcpy(&out, &d, 8); return out;",
    "union { void *p; double d; } u = { in }, v; struct { double d; } s = { u.d }; v.d = s.d; return v.p;",
    "union { void *p; uint32_t h[2]; } u = { in }, v; static uint32_t a, b; a = u.h[0]; b = u.h[1];
     v.h[0] = a; v.h[1] = b; return v.p;",
    "struct { char tag, b[8]; } m, n; void *out; for (int i = 0; i < 8; i++) m.b[i] = ((char *)&in)[i];
     n = m; for (int i = 0; i < 8; i++) ((char *)&out)[i] = n.b[i]; return out;",
    "struct { void *p; uint64_t n; } a = { in, 1 }, b = { 0, 2 }; word *x = (void *)&a, *y = (void *)&b;
     for (int i = 0; i < 2; i++) { uint64_t t = x[i]; x[i] = y[i]; y[i] = t; } return b.p;",
    "struct { uint64_t n; void *p; } a = { 1, in }, b; memcpy(&b.n, &a.n, sizeof a); return b.p;",
    "struct { long n; void *p; } b; long w[2] = { 0, (long)in }; memcpy(&b.n, w, sizeof w); return b.p;",
    "struct { long n[1]; void *p; } a = { { 1 }, in }, b; static size_t size = 16; memcpy(b.n, a.n, size); return b.p;",
    "FILE *f = tmpfile(); long n; void *out; say(f, \"%p\", in); rewind(f); if (fscanf(f, \"%lx\", &n) != 1) abort();
     fclose(f); *(word *)&out = n; return out;",
    "void *out = 0; union { void **p; word *w; } a = { &in }, b = { &out }; *b.w = *a.w; return out;",
    "struct { int id; void *p; } a = { 1, in }, b; FILE *f = tmpfile(); fwrite(&a, sizeof a, 1, f); rewind(f);
     if (fread(&b, sizeof b, 1, f) != 1) abort();\n fclose(f); return b.p;",
    "int ends[2]; void *out; if (pipe(ends) || write(ends[1], &in, 8) != 8 || read(ends[0], &out, 8) != 8) abort();
     close(ends[0]); close(ends[1]); return out;",
    "void *out; FILE *f = tmpfile(); for (int i = 0; i < 8; i++) fputc(((char *)&in)[i], f);\n rewind(f);
     for (int i = 0; i < 8; i++) ((char *)&out)[i] = fgetc(f);\n fclose(f); return out;",
    "char text[32]; void *out; snprintf(text, 32, \"%p\", in); sscanf(text, \"%p\", &out); return out;",
    "char text[32]; void *out; sprintf(text, \"%p\", in); char *copy = strdup(text);
     unsigned long n = strtoul(copy, 0, 16); free(copy); memcpy(&out, &n, 8); return out;",
    "unsigned char same[256], b[8]; void *out; for (int i = 0; i < 256; i++) same[i] = i;\n memcpy(b, &in, 8);
     for (int i = 0; i < 8; i++) b[i] = same[b[i]];\n memcpy(&out, b, 8); return out;",
    "union { void *p; uint64_t n; } u = { in }, v; v.n = __builtin_bswap64(__builtin_bswap64(u.n)); return v.p;",
    "uint64_t *n = malloc(8); void *out; memcpy(n, &in, 8); uint64_t *m = realloc(n, 64); m[3] = m[0];
     memcpy(&out, m + 3, 8); free(m); return out;",
];

/// One more, which is never run, since gcc itself loses this pointer.
const BY_BRANCHES: &str = "uint64_t n, m = 0; void *out; memcpy(&n, &in, 8);
    for (int i = 0; i < 64; i++) if (n >> i & 1) m |= 1ul << i;\n memcpy(&out, &m, 8); return out;";

/// Bodies of `void set(N *t, N *child)`, which makes `child` the right child of `t`.
const SETTERS: &[&str] = &[
    "t->right = carry@(child);",
    "struct __attribute__((may_alias)) other { N@ *first, *second; } *o = (void *)t; o->second = child;",
    "struct __attribute__((may_alias)) other { N@ *first, *second; unsigned value; };
     *(struct other *)t = (struct other){ t->left, child, 1 };",
    "union both { N@ node; struct { N@ *first, *second; } other; } *u = (void *)t; u->other.second = child;",
    "memcpy(&t->right, &child, sizeof child);",
    "uint64_t n; memcpy(&n, &child, 8); ((word *)t)[1] = n;",
    "for (int i = 0; i < 8; i++) ((char *)t)[offsetof(N@, right) + i] = ((char *)&child)[i];",
    "N@ copy = *t; unsigned char saved[sizeof copy]; copy.right = child; memcpy(saved, &copy, sizeof copy);
     memcpy(t, saved, sizeof copy);",
    "FILE *f = tmpfile(); fwrite(&child, 8, 1, f); rewind(f); if (fread(&t->right, 8, 1, f) != 1) abort();\n fclose(f);",
    "word *w = (void *)t, *c = (void *)&child; w[1] = 0; w[1] += *c;",
    "((word *)t)[1] += (char *)child - (char *)t->right;",
    "N@ **links = &t->left; links[1] = child;",
];

/// Statements that change `s->y` by way of another member, and their near misses.
const WALKS: &[[&str; 2]] = &[
    ["unsigned *p = &s->x; p[1] = p[1] * 31 + n;", "unsigned *p = &s->x; *p = *p * 31 + n;"],
    ["unsigned *p = &s->x; p++; *p = *p * 31 + n;", "s->x = s->x * 31 + n;"],
    [
        "unsigned *p = s->row; for (int i = 0; i < 4; i++) p[i] += n;",
        "for (int i = 0; i < 2; i++) s->row[i] += n;",
    ],
    ["unsigned *p = &s->z; p[-1] = p[-1] * 31 + n;", "s->z = s->z * 31 + n;"],
    ["memset(s->row, n, 7 + n);", "s->row[n & 1] = n;"],
    ["unsigned *p = s->last; p[-2] += n;", "s->last[n & 1] += n;"],
    ["row_of@(s)[3] += n;", "*row_of@(s) += n;"],
    ["memset(&s->x, n, 2 * sizeof s->x);", "s->x = n;"],
];

/// The functions of one case, among which `f@` is the recursion and `run@` starts it, and whether its calls interfere.
fn case(rng: &mut Rng, choice: usize) -> (String, bool) {
    let interferes = rng.u32(0..3) > 0;
    let mut pick = |all: &[&'static str]| all[rng.usize(0..all.len())];
    let (first, second, setter) = (CARRIERS[choice % CARRIERS.len()], pick(CARRIERS), pick(SETTERS));
    let carry = format!(
        "static void *first@(void *in) {{ {first} }}\nstatic void *second@(void *in) {{ {second} }}
static void *carry@(void *in) {{ return {}; }}\n",
        pick(&["first@(in)", "first@(in)", "second@(first@(in))", "first@(second@(in))"])
    );
    let text = match rng.u32(0..4) {
        0 => format!(
            "{carry}struct task@ {{ long weight; unsigned *hash; }};
static unsigned f@(const struct task@ *t, int n) {{
    if (n == 0) return {};
    unsigned a = f@(t, n - 1), b = f@(t, n - 1);
    return a * 3 + b;
}}
static unsigned run@(void) {{ unsigned hash = 1; struct task@ t = {{ 7, carry@(&hash) }}, u = t; return f@(&u, 6); }}\n",
            if interferes { "*t->hash = *t->hash * 31 + t->weight" } else { "*t->hash * 31 + t->weight" }
        ),
        1 => format!(
            "{carry}static void scale@(unsigned *to, int n) {{ if (n) {{ *to = *to * 31 + n; scale@(to, n - 1); }} }}
static void f@(unsigned *a, unsigned *b, int n) {{ if (n == 0) return; scale@(a, 9); scale@(b, 8); f@(a, b, n - 1); }}
static unsigned run@(void) {{ unsigned a = 1, b = 2; f@(&a, carry@({}), 3); return a + b; }}\n",
            if interferes { "&a" } else { "&b" }
        ),
        2 => format!(
            "{carry}typedef struct N@ {{ struct N@ *left, *right; unsigned value; }} N@;
static N@ *build@(int n) {{
    if (n == 0) return 0;
    N@ *t = calloc(1, sizeof *t);
    t->left = build@(n - 1);
    t->right = build@(n - 1);
    return t;
}}
static void set@(N@ *t, N@ *child) {{ {} }}
static void f@(N@ *t, unsigned key) {{ if (t) {{ t->value = t->value * 31 + key; f@(t->left, 2 * key); f@(t->right, key + 1); }} }}
static unsigned run@(void) {{ N@ *t = build@(6); set@(t, {}); f@(t, 1); return t->left->left->value; }}\n",
            if interferes { setter } else { "unsigned one = 1; t->value = *(unsigned *)carry@(&one); t->right = child;" },
            if interferes { "t->left" } else { "build@(5)" }
        ),
        _ => format!(
            "struct S@ {{ unsigned row[2], x, y, z, last[2]; }};
static inline unsigned *row_of@(struct S@ *s) {{ return s->row; }}
static void write@(struct S@ *s, int n) {{ if (n) {{ {} write@(s, n - 1); }} }}
static unsigned read@(const struct S@ *s, int n) {{ return n ? s->y + 3 * read@(s, n - 1) : 0; }}
static unsigned f@(struct S@ *s, int n) {{ if (n == 0) return 0; unsigned a = read@(s, 9); write@(s, 9); return a + f@(s, n - 1); }}
static unsigned run@(void) {{ struct S@ *s = calloc(1, sizeof *s); return f@(s, 3); }}\n",
            WALKS[choice % WALKS.len()][usize::from(!interferes)]
        ),
    };
    (text, interferes)
}

const CASES: usize = 9;

/// A program, and for each of its cases whether the calls interfere.
fn program(seed: u64) -> (String, Vec<bool>) {
    let mut rng = Rng::with_seed(seed);
    let (mut text, mut calls, mut interfering) = (PRELUDE.to_owned(), String::new(), Vec::new());
    for number in 0..CASES {
        let (functions, interferes) = case(&mut rng, seed as usize * CASES + number);
        text += &functions.replace('@', &number.to_string());
        calls += &format!("    printf(\"%u\\n\", run{number}());\n");
        interfering.push(interferes);
    }
    (format!("{text}int main(void) {{\n{calls}}}\n"), interfering)
}

#[test]
fn disguised_pointers_are_seen_and_near_misses_stay_parallel() {
    let (misses, parallel) = (AtomicUsize::new(0), AtomicUsize::new(0));
    for_each(&seeds(0..4), |&seed| {
        let (text, interfering) = program(seed);
        let folder = Folder::with("input.c", text);
        let verdicts = folder.verdicts(&["input.c"]);
        for number in (0..CASES).filter(|&number| !interfering[number]) {
            let verdict = verdicts.iter().find(|it| it["function"] == format!("f{number}")).unwrap();
            misses.fetch_add(1, Ordering::Relaxed);
            parallel.fetch_add(usize::from(verdict["verdict"] == "parallel"), Ordering::Relaxed);
        }
        folder.keeps_the_promise_or_is_kept(&format!("disguises-{seed}.c"));
    });
    let (misses, parallel) = (misses.into_inner(), parallel.into_inner());
    eprintln!("{parallel} of {misses} near misses are parallel");
    assert!(parallel * 2 > misses, "only {parallel} of {misses} near misses are parallel");
}

/// One file for each, since a pointer that escapes in one case could hide a fault in another.
#[test]
fn each_carrier_and_setter_keeps_its_recursion_serial() {
    let carried = CARRIERS.iter().chain([&BY_BRANCHES]).map(|carrier| {
        format!(
            "static void *carry(void *in) {{ {carrier} }}
            static void f(unsigned *hash, int n) {{ if (n) {{ f(hash, n - 1); f(hash, n - 1); }} else *hash = *hash * 31 + 1; }}
            static void g(unsigned *a, unsigned *b, int n) {{ if (n) {{ f(a, n); f(b, n); }} }}
            int main(void) {{ unsigned hash = 1; g(&hash, carry(&hash), 9); return hash; }}"
        )
    });
    let set = SETTERS.iter().map(|setter| {
        format!(
            "typedef struct N {{ struct N *left, *right; unsigned value; }} N;
            static void *carry(void *in) {{ return in; }}
            static N *build(int n) {{ N *t = calloc(1, sizeof *t); if (n) t->left = build(n - 1); return t; }}
            static void set(N *t, N *child) {{ {setter} }}
            static void f(N *t) {{ if (t) {{ t->value = t->value * 31 + 1; f(t->left); f(t->right); }} }}
            int main(void) {{ N *t = build(6); set(t, t->left); f(t); }}"
        )
    });
    for_each(&Vec::from_iter(carried.chain(set)), |text| {
        let folder = Folder::with("input.c", PRELUDE.to_owned() + &text.replace('@', ""));
        let verdicts = folder.verdicts(&["input.c"]);
        assert!(verdicts.iter().any(|it| it["function"] == "f"));
        assert!(verdicts.iter().all(|it| it["verdict"] == "serial"), "{verdicts:#?}");
    });
}
