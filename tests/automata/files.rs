//! What is read from a file, and what the user is told of it.

use crate::Desk;

#[test]
fn a_guess_is_named_and_an_option_settles_it() {
    let desk = Desk::with(&[
        ("bits.att", "0\t0\t0\t0\n0\t1\t1\t1\n1\n"),
        ("weights.att", "0\t1\ta\t2\n1\n"),
        ("zeros.att", "0\t1\ta\t0\n1\t0\n"),
        ("slip.fwa", "forkwise-machine 1\nclass grammar\nS -> aSb\n"),
    ]);
    for (arguments, words, message) in [
        ("bits.att", "1\n", "note: bits.att: line 1: the label 0 is read as ε; --epsilon 0 makes"),
        ("bits.att --epsilon 0", "1\n", ""),
        ("bits.att --epsilon @0@", "1\n0 1\n", ""),
        (
            "weights.att",
            "a | 2\n",
            "note: weights.att: line 1: the number in the fourth column is read as an output; --acceptor",
        ),
        ("weights.att --transducer", "a | 2\n", ""),
        ("weights.att --acceptor", "", "error: weights.att: line 1: the weight 2 is not supported"),
        ("zeros.att", "a\n", "note: zeros.att: line 1: the number in the fourth column is read as a weight"),
        ("zeros.att --acceptor", "a\n", ""),
        ("slip.fwa", "aSb\n", "note: slip.fwa: line 3: aSb looks like several symbols"),
    ] {
        let outcome = desk.automata(&format!("enumerate --max-length 2 {arguments}"));
        let is_told = outcome.stderr.starts_with(message) && outcome.stderr.is_empty() == message.is_empty();
        assert!(outcome.stdout == words && is_told, "{arguments}: {outcome:?}");
    }
}

#[test]
fn files_that_would_be_read_in_different_ways_are_refused() {
    let script = |options: &str| {
        format!("forkwise-script 1\nsubset(load(\"p.att\"{options}), load(\"q.att\"{options}))")
    };
    let desk = Desk::with(&[
        ("p.att", "0 1 0\n1 2 1\n2\n"),
        ("q.att", "0 1 0\n1 2 1\n2\n0 2 x\n"),
        ("bare.fws", &script("")),
        ("settled.fws", &script(", \"--epsilon '<eps>'\"")),
    ]);
    for arguments in ["subset p.att q.att", "run bare.fws"] {
        let outcome = desk.automata(arguments);
        let cause =
            "q.att: line 1: the label 0 is read as a letter, but in p.att at line 1 the label 0 is read as ε";
        assert!(outcome.status == Some(2) && outcome.stderr.contains(cause), "{outcome:?}");
    }
    for arguments in ["subset p.att q.att --epsilon 0", "subset p.att q.att --epsilon @0@", "run settled.fws"]
    {
        assert_eq!(desk.output(&format!("forkwise automata {arguments} 2>&1")), "yes\n", "{arguments}");
    }
}

#[test]
fn what_we_write_is_read_back_in_silence() {
    let expressions =
        ["[01]*1", "1:0", "1:() 2", "(1:2)*", "a:<2.5>", "<ice cream>:\\ ", "[^a]", ".:. [^b]:a"];
    for expression in expressions {
        let script = format!(
            "forkwise-script 1\nm = relation(\"{expression}\")\nsave(m, \"m.att\")\nassert equivalent(m, machine(text(m, \"fwa\")))\nequivalent(m, load(\"m.att\"))"
        );
        assert_eq!(
            Desk::with(&[("m.fws", &script)]).output("forkwise automata run m.fws 2>&1"),
            "yes\n",
            "{expression}"
        );
    }
}

#[test]
fn files_of_version_0_1_keep_their_meaning() {
    for (text, words) in [
        ("0\t1\t0\t0\n1\t2\t1\t1\n2\n", "1\n"),
        ("0\t1\t1\t0\n1\n", "1 | ε\n"),
        ("0\t1\ta\t0\n1\n", "a | 0\n"),
        ("0\t1\t0\t@0@\n1\t2\t@_SPACE_@\t7\n2\n", "0 \" \" | 7\n"),
        ("forkwise-machine 1\nclass grammar\nS -> a T | ab | b\n", "ab\nb\na T\n"),
    ] {
        assert_eq!(Desk::with(&[("old", text)]).output("forkwise automata enumerate old"), words, "{text:?}");
    }
}

#[test]
fn other_line_ends_separators_and_encodings_are_read_alike_or_refused() {
    let samples = [
        ("m.att", "0\t1\té\tx\n1\t1\tb\t@0@\n1\n", "enumerate m.att"),
        ("m.att", "0 1 é\n1 1 b\n1\n", "enumerate m.att"),
        ("m.mata", "# a comment\n@NFA-explicit\n%Initial p\n%Final q\np é q\nq b q\n", "enumerate m.mata"),
        (
            "m.fwa",
            "# a comment\nforkwise-machine 1\nclass automaton\ninitial p\nfinal q\np -> q é\nq -> q b\n",
            "enumerate m.fwa",
        ),
        ("m.fwa", "forkwise-machine 1\nclass grammar\nS -> é S # a comment\nS -> b\n", "enumerate m.fwa"),
        ("m.fws", "forkwise-script 1\n# a comment\nenumerate(grammar(\"S->é\nS->b\"))\n", "run m.fws"),
        ("m.syms", "<eps> 0\né 1\nb 2\n", "enumerate numbers --symbols m.syms"),
        ("words", "1 2\n1\n", "apply numbers < words | cut -f 2"),
    ];
    for (name, text, arguments) in samples {
        let desk = Desk::with(&[(name, text), ("numbers", "0 1 1\n1 1 2\n1\n")]);
        let expected = desk.output(&format!("forkwise automata {arguments}"));
        assert!(expected.lines().count() > 1, "{arguments}");
        let separated = |separator| text.replace([' ', '\t'], separator).into_bytes();
        let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let variants: [(bool, Vec<u8>); 13] = [
            (true, text.replace('\n', "\r\n").into()),
            (true, format!("\u{feff}{text}").into()),
            (true, text.trim_end().into()),
            (true, text.replace('\n', " \n").into()),
            (true, separated("\t")),
            (true, separated("  ")),
            (false, text.replace('\n', "\r").into()),
            (false, separated(",")),
            (false, separated(";")),
            (false, separated("\u{a0}")),
            (false, utf16(text)),
            (false, utf16(&format!("\u{feff}{text}"))),
            (false, text.chars().map(|c| c as u8).collect()),
        ];
        for (must_be_read, bytes) in variants {
            std::fs::write(desk.0.path().join(name), &bytes).unwrap();
            let outcome = desk.automata(arguments);
            let is_refused = !must_be_read && outcome.status != Some(0) && outcome.stderr.contains("line ");
            assert!(
                outcome.stdout == expected || is_refused,
                "{:?}: {outcome:?}",
                String::from_utf8_lossy(&bytes)
            );
        }
    }
}

#[test]
fn mata_files_go_in_and_out() {
    let desk = Desk::with(&[("m", "@NFA-explicit\n%Initial p r\n%Final q\np 0 q\nr 0 q\nq 1 q\n")]);
    let minimal = "@NFA-explicit\n%Alphabet-auto\n%Initial q0\n%Final q1\nq0 0 q1\nq1 1 q1\n";
    assert_eq!(desk.output("forkwise automata minimize m"), minimal);
    assert_eq!(
        desk.output("forkwise automata convert m -o m.att; forkwise automata equivalent m m.att 2>&1"),
        "yes\n"
    );
}

#[test]
fn pictures_keep_the_names_of_states() {
    let desk = Desk::with(&[
        ("m.att", "17 4 a\n4\n"),
        ("m.mata", "@NFA-explicit\n%Initial idle\n%Final busy\nidle a busy\n"),
        (
            "m.fwa",
            "forkwise-machine 1\nclass counter-automaton\nfinal done\ninitial \"not yet\"\n\"not yet\" -> done a ; c0+1\n",
        ),
    ]);
    for (file, [first, last]) in
        [("m.att", ["17", "4"]), ("m.mata", ["idle", "busy"]), ("m.fwa", ["not yet", "done"])]
    {
        let dot = desk.output(&format!("forkwise automata convert {file} --format dot"));
        let states =
            [format!("shape=circle label=\"{first}\""), format!("shape=doublecircle label=\"{last}\"")];
        assert!(states.iter().all(|state| dot.contains(state)), "{dot}");
    }
}
