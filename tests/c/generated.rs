//! Seeded random recursive programs. The oracle is the original's run and ThreadSanitizer.
//!
//! `FORKWISE_SEEDS=FIRST..END` runs other seeds than the few that are quick.

use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;

use crate::support::{Folder, for_each, seeds};

const FUNCTIONS: usize = 12;

const PRELUDE: &str = "#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>
typedef unsigned long u64;
struct box { u64 x, y, *link; };
static u64 sum, top, plain, table[8] = { 3, 1, 4, 1, 5, 9, 2, 6 };
static int balance;
static u64 mix(u64 x) { return (x ^ x >> 29) * 0x9e3779b97f4a7c15u + 1; }
static void put(u64 *p, u64 v) { *p = *p * 3 + v; }
static u64 *pick(u64 *p, u64 *q, u64 v) { return v & 1 ? p : q; }
static u64 *boxed(u64 v) { u64 *p = malloc(sizeof *p); *p = v; return p; }
";

struct Generator {
    rng: Rng,
    function: usize,
    /// How often, out of 100, a choice is one that tends to make calls interfere.
    risk: u32,
    names: usize,
}

impl Generator {
    fn one_of(&mut self, safe: &[&str], risky: &[&str]) -> String {
        let choices = if !risky.is_empty() && self.rng.u32(0..100) < self.risk { risky } else { safe };
        let mut text = String::new();
        for letter in choices[self.rng.usize(0..choices.len())].chars() {
            text += &match letter {
                'V' => self.one_of(
                    &["n", "k", "mix(k)", "7", "table[k % 8]", "k * 3 + n"],
                    &["a", "b", "c", "*p", "sum", "plain", "s.x", "*s.link", "*heap"],
                ),
                'X' => self.one_of(&["a", "b", "c", "s.x", "s.y", "*heap"], &["k", "*p", "plain", "*s.link"]),
                'P' => self.one_of(
                    &["&d", "&e", "boxed(V)", "&(u64){ 5 }"],
                    &["p", "&s.x", "&s.y", "heap", "s.link", "&plain", "pick(&d, p, k)"],
                ),
                'F' => format!("f{}", self.function),
                'C' => self.one_of(&["F(n - 1, V, P)", "F(n - 2, V, P)"], &[]),
                'E' => {
                    self.one_of(&["C", "C * 3 + V", "(V) & 1 ? C : V", "((V) % 3 && C > 99)", "mix(C)"], &[])
                }
                'S' => self.statement(),
                'T' => format!("t{}", self.names),
                other => other.to_string(),
            };
        }
        text
    }

    fn statement(&mut self) -> String {
        self.names += 1;
        let safe = [
            "a = E;",
            "b = E;",
            "c += E;",
            "s.x ^= E;",
            "C;",
            "X = V;",
            "c = c * 5 + a;",
            "b += d + e;",
            "a = F(n - 1, k, &d) * 3 + F(n - 2, n, &e);",
            "u64 T = E; c ^= T;",
            "sum += V;",
            "balance += (int)(k % 9) - 4;",
            "if (k > top) top = k;",
            "*p += V;",
            "if ((V) & 2) { S }",
            "if (k % 3) { S S } else { b++; }",
            "if (k % 7 == 0) return a + V;",
            "if ((V) & 4) X = E; else X += E;",
            "switch (k % 4) { case 0: X = C; break; case 1: X ^= E; break; default: X = V; }",
            "for (j = 0; j < 3; j++) { if ((V) % 3 == j) goto T; b = b * 3 + F(n - 2, k + j, boxed(k)); T: d += j; }",
            "if ((V) & 1) goto T; X = E; b ^= V; T: c++;",
            "c += (k & 1 ? F : &F)(n - 2, k, &e);",
            "for (int i = 0; i < 3; i++) { u64 w = mix(k + i); if (w % 4 == 0) continue; c = c * 7 + F(n - 2, w, boxed(w)) + w; }",
            "for (j = 0; j < 2; j++) { if (j + k % 3) b += F(n - 2, k + j, boxed(k)); else b += j; }",
        ];
        let risky = [
            "for (j = 0; j < 3; j++) { u64 w[2] = { V, j }; c = c * 3 + F(n - 2, k, w); b += w[0]; }",
            "for (j = 0; j < 3; j++) { d = V; c += F(n - 2, k, &d); }",
            "j = 0; for (u64 w[2] = { V, 0 }; j < 3; j++) { u64 r = F(n - 2, k + j, w); if (r % 7 > w[1]) w[1] = r % 7, c += j; }",
            "j = 0; for (u64 w = V; j < 3; j++) c = c * 3 + F(n - 2, k, &w);",
            "for (j = 0; j < 2; j++) { u64 y = V; c += F(n - 2, k, &y) + __builtin_offsetof(struct box, y); }",
            "if (a == 123456789) abort();",
            "put(P, V);",
            "plain = plain * 3 + V;",
            "s.link = pick(&d, p, V);",
            "table[(V) % 8] = V;",
            "memcpy(&s.y, p, sizeof *p);",
            "for (int m = 0; m < 3; m++) { S if ((V) % 5 == 0) break; }",
            "switch (k % 3) { case 0: { S } break; case 1: { S } }",
            "if ((V) % 5 == 0) goto done;",
            "switch (k % 3) { case 0: X = C; if ((V) & 1) break; /* fall through */ case 1: X += E; }",
            "for (j = 0; j < 3; j++) { u64 r = V; if ((V) & 1) goto T; r = C; T: X += r; }",
            "if (k & 1) { X = C; goto T; } else { X = V; T: X += E; }",
        ];
        self.one_of(&safe, &risky)
    }
}

pub fn program(seed: u64) -> String {
    let mut generator = Generator { rng: Rng::with_seed(seed), function: 0, risk: 0, names: 0 };
    let (mut text, mut calls) = (PRELUDE.to_owned(), String::new());
    for function in 0..FUNCTIONS {
        (generator.function, generator.risk) = (function, [0, 5, 15][function % 3]);
        let body: Vec<String> = (0..generator.rng.usize(3..7)).map(|_| generator.statement()).collect();
        text += &format!(
            "static u64 f{function}(int n, u64 k, u64 *p)\n{{\n    u64 a = 1, b = 2, c = 3, d = 4, e = 5, *heap = boxed(k);\n    \
             struct box s = {{ 6, 7, heap }};\n    int j = 0;\n    if (n <= 0) {{ {} return k; }}\n    {{\n    {}\n    }}\n    if (n > 99) goto done;\ndone:\n    \
             return a * 3 + b * 5 + c * 7 + d * 11 + e * 13 + s.x * 17 + s.y * 19 + *s.link + j + !p;\n}}\n",
            generator.one_of(&["", "*p += k;", "put(p, k);", "sum += k;"], &["put(&plain, k);"]),
            body.join("\n    "),
        );
        calls += &format!(
            "    r = f{function}(4, {function}, &out);\n    printf(\"%lu %lu %lu %lu %lu %d\\n\", r, out, sum, top, plain, balance);\n"
        );
    }
    format!(
        "{text}int main(void)\n{{\n    u64 r, out = 1;\n    put(pick(&out, &out, 0), 1);\n{calls}    return 0;\n}}\n"
    )
}

#[test]
fn random_programs_keep_their_behaviour() {
    let seeds = seeds(0..12);
    let parallel = AtomicUsize::new(0);
    for_each(&seeds, |&seed| {
        let folder = Folder::with("input.c", program(seed));
        let verdicts = folder.verdicts(&["input.c"]);
        parallel.fetch_add(
            verdicts.iter().filter(|verdict| verdict["verdict"] == "parallel").count(),
            Ordering::Relaxed,
        );
        folder.keeps_the_promise_or_is_kept(&format!("seed-{seed}.c"));
    });
    let (parallel, all) = (parallel.into_inner(), seeds.len() * FUNCTIONS);
    eprintln!("{parallel} of {all} functions are parallel");
    assert!(parallel * 5 > all, "only {parallel} of {all} functions are parallel");
}
