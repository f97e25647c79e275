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

/// An expression over `a`, `b` and `c` without the empty word, in our notation and in foma's.
fn expression(rng: &mut fastrand::Rng, depth: usize) -> [String; 2] {
    let atoms =
        [["a", "a"], ["b", "b"], ["c", "c"], ["a", "a"], ["[ab]", "[a|b]"], [".", "?"], ["[^a]", "[?-a]"]];
    if depth == 0 || rng.usize(..3) == 0 {
        return atoms[rng.usize(..atoms.len())].map(String::from);
    }
    let ([x, foma_x], [y, foma_y]) = (expression(rng, depth - 1), expression(rng, depth - 1));
    match rng.usize(..5) {
        0 => [format!("({x}|{y})"), format!("[{foma_x}|{foma_y}]")],
        1 => [format!("({x})+"), format!("[{foma_x}]+")],
        2 => [format!("({x} ({y})?)"), format!("[{foma_x} ({foma_y})]")],
        _ => [format!("({x} {y})"), format!("[{foma_x} {foma_y}]")],
    }
}

/// A rule with finitely many outputs for each input, in our notation and in foma's.
fn rule(seed: u64) -> [String; 2] {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let both = |text: &str| [text; 2].map(String::from);
    let mut parts =
        vec![if rng.usize(..6) == 0 { ["()", "[..]"].map(String::from) } else { expression(rng, 2) }];
    // foma forgets a letter that only a difference names, so the target names it in a word that is too long to occur.
    if parts[0][0] != "()" {
        parts[0][1] += "|a^5";
    }
    parts.push(both(if rng.usize(..3) == 0 { "(->)" } else { "->" }));
    // foma crashes on a rule that inserts nothing.
    let replacements = [["x", "x"], ["a", "a"], ["xb", "x b"], ["x|c", "[x|c]"], ["()", "0"]];
    parts.push(replacements[rng.usize(..if parts[0][0] == "()" { 4 } else { 5 })].map(String::from));
    for separator in ["||", ","].into_iter().take(rng.usize(..3).max(rng.usize(..2))) {
        let mut side = |edge_first: bool| match (rng.usize(..6), expression(rng, 1)) {
            (0 | 1, _) => both(""),
            (2, _) => both(".#."),
            (3, texts) => {
                texts.map(|text| if edge_first { format!(".#. {text}") } else { format!("{text} .#.") })
            }
            (_, texts) => texts,
        };
        parts.extend([both(separator), side(true), both("_"), side(false)]);
    }
    [0, 1].map(|notation| Vec::from_iter(parts.iter().map(|part| part[notation].as_str())).join(" "))
}

#[test]
fn rules_agree_with_foma() {
    // No rule names the letter z.
    let mut words = vec![String::new()];
    for index in 0..85 {
        let stem = words[index].clone();
        words.extend("abcz".chars().map(|letter| format!("{stem}{letter}")));
    }
    let seeds = std::env::var("FORKWISE_RULE_SEEDS").map_or(30, |count| count.parse().unwrap());
    for [ours, theirs] in (0..seeds).map(rule) {
        let script = format!("forkwise-script 1\nsave(rule(\"{ours}\"), \"ours.att\")");
        let desk = Desk::with(&[("rule.fws", &script), ("words", &(words[1..].join("\n") + "\n"))]);
        let report = desk.shell(&format!(
            "forkwise automata run rule.fws
             foma -q -e 'regex {theirs};' -e 'save stack theirs' -e 'clear stack' -e 'read att ours.att' -e 'save stack ours' -s > log
             look_up() {{ flookup -i $1 < words | grep . | sort -u; }}
             look_up theirs > expected
             forkwise automata apply ours.att --limit 9999 < words | sed 's/[ ε]//g' | sort -u | diff - expected
             look_up ours | diff - expected"
        ));
        assert_eq!(report.status, Some(0), "{ours}, or {theirs}: {report:?}");
    }
}

#[test]
fn files_of_foma_with_wildcards_mean_what_they_mean_there() {
    let desk = Desk::with(&[]);
    let report = desk.output(
        "foma -q -e 'regex y -> i || _ e;' -e 'write att a.att' -e 'regex ?* [\"ice cream\":x | z:?];' -e 'write att b.att' \
              -e 'regex [y -> i || _ e] .o. [i -> 0 || .#. ? _];' -e 'write att ac.att' -e 'regex i -> 0 || .#. ? _;' -e 'write att c.att' -s > log
         forkwise automata apply a.att tryed
         forkwise automata apply b.att 'q \"ice cream\"'
         forkwise automata compose a.att c.att | forkwise automata equivalent - ac.att",
    );
    assert_eq!(report, "t r i e d\nq x\nyes\n");
}

#[test]
fn openfst_and_we_share_symbol_tables() {
    let desk = Desk::with(&[("words.att", "0 1 cat 0\n1 2 <eps> chat\n1 2 dog 1\n2\n")]);
    let report = desk.output(
        "forkwise automata convert words.att -o words.syms
         forkwise automata convert words.att | fstcompile --isymbols=words.syms --osymbols=words.syms | fstprint > numbers
         forkwise automata convert numbers --symbols words.syms 2>&1 | forkwise automata enumerate -",
    );
    assert_eq!(report, "cat | 0 chat\ncat dog | 0 1\n");
}

#[test]
fn a_determinized_word_list_is_no_larger_than_openfst_makes_it() {
    for seed in 0..4 {
        let (mut rng, mut text, mut last) = (fastrand::Rng::with_seed(seed), String::new(), 0);
        let inputs: std::collections::BTreeSet<Vec<u8>> =
            (0..500).map(|_| (0..rng.usize(3..8)).map(|_| rng.u8(1..9)).collect()).collect();
        for input in inputs {
            for (place, letter) in input.into_iter().enumerate() {
                let output = if seed % 2 == 0 { letter } else { rng.u8(..9) };
                writeln!(text, "{} {} {letter} {}", if place == 0 { 0 } else { last }, last + 1, output * 2)
                    .unwrap();
                last += 1;
            }
            writeln!(text, "{last}").unwrap();
        }
        let report = Desk::with(&[("list", &text)]).output(
            "forkwise automata determinize list > ours; fstcompile list | fstdeterminize | fstprint > theirs
             forkwise automata equivalent ours theirs > answer
             for result in ours theirs; do fstcompile $result | fstinfo | awk '/^# of (states|arcs)/ { print $NF }'; done",
        );
        let sizes: Vec<usize> = report.lines().map(|line| line.parse().unwrap()).collect();
        assert!(sizes[0] <= sizes[2] && sizes[1] <= sizes[3], "seed {seed}: {sizes:?}");
    }
}
