//! Agreement with OpenFst and foma on random machines.

use std::fmt::Write;

use crate::Desk;

/// A machine over the labels 1 to 3 and ε. With `acyclic`, its relation is finite.
fn random(seed: u64, two_tapes: bool, acyclic: bool) -> String {
    let (mut rng, mut text) = (fastrand::Rng::with_seed(seed), String::new());
    for state in (0..8).flat_map(|state| [state; 3]) {
        let input = rng.u8(..4);
        let output = if two_tapes { rng.u8(..4) } else { input };
        writeln!(text, "{state} {} {input} {output}", rng.u8(if acyclic { state + 1 } else { 0 }..9))
            .unwrap();
    }
    text + &format!("8\n{}\n", rng.u8(..8))
}

#[test]
fn automata_agree_with_openfst() {
    for seed in 0..5 {
        let desk =
            Desk::with(&[("a", &random(seed, false, false)), ("b", &random(seed + 100, false, false))]);
        let report = desk.output(
            "least() { fstrmepsilon | fstdeterminize | fstminimize | fstarcsort; }
             ours() { forkwise automata \"$@\" | fstcompile; }
             fstcompile a | least > a.fst; fstcompile b | least > b.fst
             fstisomorphic <(ours minimize a) a.fst
             fstequivalent <(ours intersect a b | least) <(fstintersect a.fst b.fst | least)
             fstequivalent <(ours union a b | least) <(fstunion a.fst b.fst | least)
             fstprint --acceptor a.fst | forkwise automata equivalent - a > /dev/null
             forkwise automata subset a b > /dev/null && echo ours: included
             test -n \"$(fstdifference a.fst b.fst | fstprint)\" || echo theirs: included",
        );
        assert!(report.lines().count() != 1, "seed {seed}: {report}");
    }
}

#[test]
fn composition_agrees_with_openfst() {
    for seed in 0..12 {
        let desk = Desk::with(&[("a", &random(seed, true, true)), ("b", &random(seed + 100, true, true))]);
        let answer = desk.output(
            "fstcompose <(fstcompile a) <(fstcompile b | fstarcsort) | fstprint > theirs
             forkwise automata compose a b | fstcompile | fstprint | forkwise automata equivalent - theirs",
        );
        assert_eq!(answer, "yes\n", "seed {seed}");
    }
}

#[test]
fn foma_reads_what_we_write_and_we_read_it_back() {
    let desk = Desk::with(&[(
        "make.fws",
        "forkwise-script 1\nsave(relation(\"(a:x | b:())* ():<end>\"), \"ours.att\")",
    )]);
    let report = desk.output(
        "forkwise automata run make.fws
         foma -q -e 'read att ours.att' -e 'minimize net' -e 'apply down aba' -e 'write att theirs.att' -s
         forkwise automata equivalent ours.att theirs.att",
    );
    assert!(report.contains("\nxxend\n") && report.ends_with("yes\n"), "{report}");
}
