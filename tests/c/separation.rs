//! What the transducers separate, each case beside the nearest one in which the accesses do meet.

use crate::support::{Folder, for_each};

/// A tree with every kind of link, and a `main` that runs `f` on it.
const PRELUDE: &str = "
#include <stdlib.h>
#include <string.h>
typedef struct node { long v; long a[4]; struct node *l, *r, *up, *kid[4]; } N;
static N *build(int h, N *up) {
    if (!h) return 0;
    N *t = calloc(1, sizeof *t);
    t->up = up;
    t->l = build(h - 1, t);
    t->r = build(h - 1, t);
    for (int i = 0; i < 4; i++) t->kid[i] = build(h - 1, t);
    return t;
}
static long A[4096], M[64][64];
#define HIT(x) ((x) = (x) * 3 + 1)
";

/// Whether `f` is parallel, the call of it, and its text.
type Case = (bool, &'static str, &'static str);

fn check(cases: &[Case]) {
    for_each(cases, |&(parallel, call, text)| {
        let main = format!(
            "int main(int n, char **v) {{ N *t = build(n, 0); {call}; return A[1] + M[1][1] + !v; }}"
        );
        let folder = Folder::with("input.c", format!("{PRELUDE}{text}\n{main}\n"));
        let verdicts = folder.verdicts(&["input.c", "--function", "f"]);
        assert_eq!(verdicts[0]["verdict"] == "parallel", parallel, "{text}\n{:#}", verdicts[0]);
    });
}

macro_rules! cases {
    ($($name:ident: $($parallel:literal $call:literal $text:literal)*;)*) => {$(
        #[test]
        fn $name() {
            check(&[$(($parallel, $call, $text)),*]);
        }
    )*};
}

cases! {
paths:
    true "f(t)" "void f(N *t) { if (!t) return; HIT(t->v); f(t->l); f(t->r); }"
    false "f(t)" "void f(N *t) { if (!t) return; HIT(t->v); f(t->l); f(t->l); }"
    true "f(t)" "void f(N *t) { if (!t || !t->l) return; HIT(t->v); f(t->l); f(t->l->r); }"
    false "f(t)" "void f(N *t) { if (!t || !t->l) return; HIT(t->v); f(t->l); f(t->l->l); }"
    false "f(t)" "void f(N *t) { if (!t) return; HIT(t->up->v); f(t->l); f(t->r); }"
    true "f(t)" "void f(N *t) { if (!t) return; HIT(t[1].v); f(t->l); f(t->r); }"
    false "f(t)" "void f(N *t) { if (!t) return; HIT(t[1].v); HIT(t->v); f(t->l); f(t->l + 1); }"
    true "f(t)" "void g(long *p) { HIT(*p); } void f(N *t) { if (!t) return; N *a = t->l, *b = t->r; g(&t->v); f(a); f(b); }"
    false "f(t)" "void f(N *t) { if (!t) return; N *a = t->l, *b = t->r; if (t->a[0]) b = a; HIT(t->v); f(a); f(b); }"
    false "f(t)" "void f(N *t) { if (!t) return; N *a = t->l, *b = a; if (t->a[0]) goto go; b = t->r; go: HIT(t->v); f(a); f(b); }"
    false "f(t)" "void f(N *t) { if (!t) return; N *b = t->l; switch (t->a[0]) { case 1: b = t->r; } HIT(t->v); f(t->l); f(b); }"
    false "f(t)" "void f(N *t) { if (!t || !t->l) return; N *a = t->l, **p = &t; HIT(a->v); N *b = a->r; *p = a; f(b); f(({ t; })->r); }"
    true "f(t)" "N *left(N *t) { return t->l; } void f(N *t) { if (!t) return; HIT(t->v); f(left(t)); f(t->r); }"
    false "f(t)" "N *left(N *t) { return t->l ? t->l : t->r; } void f(N *t) { if (!t) return; HIT(t->v); f(left(t)); f(t->r); }"
    true "f(t)" "void f(N *t) { if (!t) return; f(t->l); f(t->r); free(t); }"
    true "f(t)" "void f(N *t) { if (!t) return; memset(t->a, 0, sizeof t->a); f(t->l); f(t->r); }"
    true "f(t)" "void f(N *t); void g(N *t) { if (t) { HIT(t->v); f(t); } } void f(N *t) { g(t->l); g(t->r); }"
    true "f(t)" "void g(N *p) { for (; p && p->l; p = p->l->l) HIT(p->v); } void h(N *p) { if (p) { g(p); h(p->l->l); } } void f(N *t) { h(t); h(t->l); }"
    false "f(t)" "void g(N *p) { for (; p && p->l; p = p->l) HIT(p->v); } void h(N *p) { if (p) { g(p); h(p->l->l); } } void f(N *t) { h(t); h(t->l); }";
loops:
    true "f(t)" "void f(N *t) { if (!t) return; HIT(t->v); for (unsigned i = 0; i < 4; i++) f(t->kid[i]); }"
    true "f(t)" "void f(N *t) { if (!t) return; HIT(t->v); for (N **p = t->kid; p < t->kid + 4; p++) f(*p); }"
    false "f(t)" "void f(N *t) { if (!t) return; HIT(t->v); for (N **p = t->kid; p < t->kid + 4; p += t->a[0]) f(*p); }"
    false "f(t)" "void f(N *t) { if (!t) return; HIT(t->v); for (int i = 0; i < 4; i++) f(t->kid[i / 2]); }"
    false "f(t)" "void f(N *t) { if (!t) return; HIT(t->v); for (int i = 0; i < 300; i++) f(t->kid[(unsigned char)i]); }"
    false "f(t)" "void f(N *t) { if (!t) return; HIT(t->v); for (int j = 0; j < 2; j++) for (int i = 0; i < 4; i++) f(t->kid[0]); }"
    true "f(t)" "void f(N *t) { HIT(t->v); for (N *c = t->l; c; c = c->r) f(c); }"
    false "f(t)" "void f(N *t) { HIT(t->v); if (t->r) HIT(t->r->v); for (N *c = t->l; c; c = c->r) f(c); }";
changed_links:
    true "f(&t)" "void f(N **p) { N *t = *p; if (!t) return; f(&t->l); f(&t->r); if (t->v) *p = 0; }"
    false "f(&t)" "void f(N **p) { N *t = *p; if (!t) return; f(&t->l); f(&t->up); if (t->v) *p = 0; }"
    false "N *r = t->r; t->r = t->l; f(t); t->r = r" "void g(N *t) { if (t) { HIT(t->v); g(t->l); } } void f(N *t) { g(t->l); g(t->r); }"
    true "f(t)" "void f(N *t) { if (!t) return; N *x = t->l; t->l = t->r; t->r = x; f(t->l); f(t->r); }"
    true "f(t)" "void f(N *t) { if (!t) return; f(t->l); f(t->r); N *x = t->l; t->l = t->r; t->r = x; }"
    false "f(t)" "void f(N *t) { if (!t) return; N *x = t->l; t->l = t->r; t->r = x; HIT(t->v); f(x); f(t->r); }"
    false "f(t)" "void f(N *t) { if (!t) return; HIT(t->v); f(t->l); N *x = t->l; t->l = t->r; t->r = x; f(t->r); }"
    true "f(t)" "N *f(N *t) { if (!t || t->v) return 0; t->l = f(t->l); t->r = f(t->r); return t; }"
    false "f(t)" "void f(N *t) { if (!t || !t->l) return; N *a = t->l, *b = t->r; t->r = 0; a->l = b; HIT(t->v); f(a); f(b); }"
    true "f(t)" "void f(N *t) { if (!t) return; HIT(t->v); for (int i = 0; i < 4; i++) { N *c = t->kid[i]; t->kid[i] = 0; f(c); } }";
arrays:
    true "f(n, 0)" "void f(int n, int i) { if (i >= n) return; HIT(A[i]); f(n, 2 * i + 1); f(n, 2 * i + 2); }"
    true "f(n, 1)" "void f(unsigned n, unsigned i) { HIT(A[i]); if (2 * i + 1 <= n) { f(n, i << 1); f(n, i << 1 | 1); } }"
    false "f(n, 0)" "void f(int n, int i) { if (i >= n) return; HIT(A[i]); f(n, 2 * i + 1); f(n, 2 * i + 3); }"
    false "f(n, 0)" "void f(int n, int i) { if (i >= n) return; HIT(A[i]); HIT(A[i + 1]); f(n, 2 * i + 1); f(n, 2 * i + 2); }"
    false "f(n, 0)" "void f(int d, unsigned i) { if (!d) return; if (i < 99) HIT(A[i]); f(d - 1, 2 * i + 1); f(d - 1, 2 * i + 2); }"
    false "f(n, 0)" "void f(int d, unsigned char i) { if (!d) return; HIT(A[i]); f(d - 1, 2 * i + 1); f(d - 1, 2 * i + 2); }"
    true "f(1, 0, n)" "void f(size_t i, int a, int b) { if (a == b) return; f(2 * i, a, (a + b) / 2); f(2 * i + 1, (a + b) / 2 + 1, b); HIT(A[i]); }"
    false "f(1, n)" "void f(size_t i, int d) { if (!d) return; f(2 * i, d - 1); f(2 * i + 1, d - 1); if (i > 99) return; HIT(A[i]); }"
    true "f(n, 0)" "void f(int n, int i) { if (i >= n) return; f(n, 2 * i + 1); f(n, 2 * i + 2); while (i < n) { HIT(A[i]); int c = 2 * i + 1; if (A[c] & 1) c++; i = c; } }"
    false "f(n, 0)" "void f(int n, int i) { if (i >= n) return; f(n, 2 * i + 1); f(n, 2 * i + 2); while (i < n) { HIT(A[i]); int c = 2 * i + 1; if (A[c] & 1) c += 2; i = c; } }"
    false "f(1, n)" "void f(size_t i, int d) { if (i > 99) goto in; HIT(A[i]); if (d) { in: if (d) { f(2 * i, d - 1); f(2 * i + 1, d - 1); } } }"
    true "f(n)" "void g(int n, int i) { if (i < n) { HIT(A[i]); g(n, i + 2); } } void f(int n) { g(n, 0); g(n, 1); }"
    false "f(n)" "void g(int n, int i) { if (i < n) { HIT(A[i]); g(n, i + 2); } } void f(int n) { g(n, 0); g(n, 4); }"
    true "f(n)" "void g(int i, int j) { if (j < 60) { HIT(M[i][j]); g(i, j + 1); } } void f(int n) { g(n, 0); g(n + 1, 0); }"
    false "f(n)" "void g(int i, int j) { if (j < 60) { HIT(M[i][j]); g(i + 1, j + 1); } } void f(int n) { g(n, 0); g(n + 1, 1); }";
leaving_arrays:
    true "f(0)" "void f(int i) { if (i > 30) return; for (int j = 0; j < 64; j++) HIT(M[i][j]); f(2 * i + 1); f(2 * i + 2); }"
    false "f(0)" "void f(int i) { if (i > 30) return; for (int j = 0; j <= 64; j++) HIT(M[i][j]); f(2 * i + 1); f(2 * i + 2); }"
    false "f(0)" "void f(int i) { if (i > 30) return; for (int j = 0; j < 64; j++) HIT(M[i][j - 1]); f(2 * i + 1); f(2 * i + 2); }"
    false "f(0)" "void f(int i) { if (i > 30) return; for (int j = 3; j < 9 && j > -9; j--) HIT(M[i][j]); f(2 * i + 1); f(2 * i + 2); }"
    true "f(1)" "void f(int i) { if (i > 30) return; f(2 * i); f(2 * i + 1); M[i][0] = M[2 * i][1] - M[2 * i + 1][0]; }"
    false "f(0)" "void f(int i) { if (i > 30) return; long *p = M[i]; HIT(p[0]); HIT(p[64]); f(2 * i + 1); f(2 * i + 2); }"
    true "f(0)" "struct { long x[2]; } S[99]; void f(int i) { if (i > 30) return; HIT(S[i].x[i % 2]); f(2 * i + 1); f(2 * i + 2); }"
    false "f(0)" "struct { long x[2]; } S[99]; void f(int i) { if (i > 30) return; long *p = S[i].x; HIT(p[0]); HIT(p[2]); f(2 * i + 1); f(2 * i + 2); }"
    false "f(n)" "struct { long x[2]; } S[99]; void g(long *p, int d) { if (d) { HIT(*p); g(p + 1, d - 1); } } void f(int n) { g(S[0].x, n); g(S[1].x, n); }"
    true "f(t)" "void g(long *p) { for (int j = 0; j < 4; j++) HIT(p[j]); } void f(N *t) { if (!t) return; g(t->a); f(t->l); f(t->r); }"
    false "f(n)" "void g(int i, int j) { if (j < 65) { HIT(M[i][j - 1]); g(i, j + 1); } } void f(int n) { g(n, 0); g(n + 1, 0); }"
    false "f(n)" "void g(int d) { if (d) { memset(M + 1, d, sizeof *M); g(d - 1); } } void h(int d) { if (d) { HIT(M[1][2]); h(d - 1); } } void f(int n) { g(n); h(n); }"
    false "f(n)" "void g(int d, int i) { if (d) { HIT(A[(i << 24 >> 24) + 200]); g(d - 1, i); } } void f(int n) { g(n, 1); g(n, 257); }"
    false "f(n)" "void g(long *p, size_t at, int d) { if (d) { HIT(p[at]); g(p, at, d - 1); } } void f(int n) { g(A + 1, (size_t)-1, n); g(A, 0, n); }"
    false "f(t)" "void f(N *t) { if (!t) return; N *c = t->l; do c = ({ if (!t->a[0]) break; t->r; }); while (0); HIT(t->v); f(t->l); f(c); }"
    false "f(n)" "struct e { long x[2]; } S[99]; void g(struct e *s, int d) { if (d) { long *p = s->x; HIT(p[0]); HIT(p[2]); g(s, d - 1); } } void f(int n) { g(S, n); g(S + 1, n); }"
    false "f(n)" "struct q { long v; char *s; }; struct { struct q x[2], y[2]; } S; void g(struct q *p, int d) { if (d) { HIT(p->v); g(p + 1, d - 1); } } void f(int n) { g(S.x, n); g(S.y, n); }";
two_pointers:
    true "f(t, build(n, 0))" "void f(N *p, N *q) { if (!p || !q) return; HIT(p->v); HIT(q->v); f(p->l, q->r); f(p->r, q->l); }"
    false "N *u = build(n, 0); u->l = t; f(t, u)" "void f(N *p, N *q) { if (!p || !q) return; HIT(p->v); HIT(q->v); f(p->l, q->r); f(p->r, q->l); }"
    true "f(t->l, t->r)" "void f(N *p, N *q) { if (!p || !q) return; HIT(p->v); HIT(q->v); f(p->l, q->r); f(p->r, q->l); }"
    true "f(t, t->l)" "void f(N *p, N *q) { if (!p || !q) return; HIT(p->v); HIT(q->v); f(p->l, q->r); f(p->r, q->l); }"
    false "f(t, t->l->up)" "void f(N *p, N *q) { if (!p || !q) return; HIT(p->v); HIT(q->v); f(p->l, q->r); f(p->r, q->l); }"
    false "f(t->l, t->r)" "void f(N *p, N *q) { if (!p || !q) return; HIT(p->v); HIT(q->v); f(p->l, q->r); f(p->r, q->r); }";
}
