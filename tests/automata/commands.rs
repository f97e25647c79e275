//! Results, exit statuses and errors.

use crate::Desk;

fn desk() -> Desk {
    let blow_up: String = (1..40).map(|state| format!("{state} {0} a\n{state} {0} b\n", state + 1)).collect();
    let machine =
        |class: &str, body: &str| format!("forkwise-machine 1\nclass {class}\ninitial 0\nfinal 0\n{body}");
    Desk::with(&[
        ("ends.att", "5 5 a\n5 5 b\n5 9 a\n9\n"),
        ("all.att", "0 0 a\n0 0 b\n0\n"),
        ("swap.att", "0 0 a b\n0 0 b a\n0\n"),
        ("erase.att", "0 0 a <eps>\n0 0 b c\n0\n"),
        ("loose.att", "0 0 a @0@\n0 0 @0@ c\n0 0 b c\n0\n"),
        ("far.att", "0 4000000000 a\n4000000000\n"),
        ("weight.att", "0 1 a a\n1 2 b b 1.5\n"),
        ("odd.att", "0\t0\t<b>&amp;\t\"\\N\n0\t0\tx\ty\n0\n"),
        ("blow-up.att", &format!("0 0 a\n0 0 b\n0 1 a\n{blow_up}40\n")),
        ("count.fwa", &machine("counter-transducer", "0 -> 0 a | b ; c0=0 c0+1\n")),
        ("broken.fwa", &machine("counter-automaton", "0 -> 0 a ; c0*2\n")),
        ("misfit.fwa", &machine("left-synchronous", "0 -> 0 a | _\n0 -> 0 b | b\n")),
        ("future.fwa", "forkwise-machine 2\n"),
        ("false.fws", "forkwise-script 1\n\nassert empty(language(\"ab\"))\n"),
        ("typo.fws", "forkwise-script 1\nx = star(language(\"a\")\n"),
        ("bare.fws", "help()\n"),
        ("over.fws", "forkwise-script 1\ncomplement(approximate(load(\"erase.att\"), \"product\"))\n"),
    ])
}

#[test]
fn commands_print_their_results() {
    let desk = desk();
    for (arguments, status, expected) in [
        ("minimize ends.att", 0, "0\t1\ta\ta\n0\t0\tb\tb\n1\t1\ta\ta\n1\t0\tb\tb\n1\n"),
        ("convert far.att", 0, "0\t1\ta\ta\n1\n"),
        ("compose swap.att erase.att", 0, "0\t0\ta\tc\n0\t0\tb\t@0@\n0\n"),
        ("invert erase.att", 0, "0\t0\t@0@\ta\n0\t0\tc\tb\n0\n"),
        ("determinize ends.att | forkwise automata equivalent - ends.att", 0, "yes\n"),
        ("complement ends.att | forkwise automata enumerate - --limit 3", 0, "ε\nb\na b\n"),
        ("intersect ends.att all.att | forkwise automata equivalent - ends.att", 0, "yes\n"),
        ("union ends.att all.att | forkwise automata equivalent - all.att", 0, "yes\n"),
        ("resynchronize swap.att | forkwise automata equivalent - swap.att", 0, "yes\n"),
        ("approximate erase.att --format fwa | grep precision", 0, "precision over\n"),
        ("info count.fwa | grep counters", 0, "counters: 1\n"),
        ("enumerate count.fwa", 0, "ε | ε\na | b\n"),
        ("apply swap.att aab", 0, "b b a\n"),
        ("apply swap.att z", 1, ""),
        ("subset ends.att all.att", 0, "yes\n"),
        ("subset all.att ends.att", 1, "no: ε\n"),
        ("equivalent ends.att all.att", 1, "no: ε is only in the second\n"),
        ("functional erase.att", 0, "yes\n"),
        ("functional loose.att", 1, "no: ε gives both ε and c\n"),
        ("repl <<< $'x = language(\"a+\")\\nnonsense(\\nfinite(x)'", 0, "no: (a) (a)* (ε)\n"),
    ] {
        let outcome = desk.automata(arguments);
        assert_eq!(
            (outcome.status, outcome.stdout.as_str()),
            (Some(status), expected),
            "{arguments}: {outcome:?}"
        );
    }
}

#[test]
fn errors_name_place_and_cause() {
    let desk = desk();
    for (arguments, status, expected) in [
        ("info weight.att", 2, "weight.att: line 2: the weight 1.5"),
        ("info broken.fwa", 2, "broken.fwa: line 5: expected a counter operation"),
        ("info misfit.fwa", 2, "line 2: the machine is not shown to be left-synchronous"),
        ("info future.fwa", 2, "line 1: version 2 is not supported"),
        ("info absent.att", 2, "absent.att: No such file"),
        ("minimize blow-up.att --budget 1000", 2, "determinization exceeded the budget of 1000 states"),
        ("subset erase.att loose.att", 2, "undecidable"),
        ("equivalent count.fwa count.fwa", 2, "undecidable"),
        ("functional count.fwa", 2, "undecidable"),
        ("resynchronize erase.att", 2, "(here: mixed)"),
        ("convert all.att -o out.png", 2, "the extension must be"),
        ("run false.fws", 1, "false.fws: line 3: assertion failed: the answer is no: a b"),
        ("run typo.fws", 2, "typo.fws: line 3, column 1: expected `,` or `)`"),
        ("run bare.fws", 2, "starts with `forkwise-script 1`"),
        ("run over.fws", 2, "must be exact"),
    ] {
        let outcome = desk.automata(arguments);
        assert!(
            outcome.status == Some(status) && outcome.stderr.contains(expected),
            "{arguments}: {outcome:?}"
        );
    }
}

#[test]
fn nothing_is_overwritten_or_half_written() {
    let desk = desk();
    let snapshot = "ln -sf ends.att link.att; ls -A; cat ends.att all.att";
    let before = desk.output(snapshot);
    for arguments in
        ["minimize ends.att -o ./ends.att", "minimize ends.att -o link.att", "convert count.fwa -o all.att"]
    {
        assert_eq!(desk.automata(arguments).status, Some(2), "{arguments}");
    }
    assert_eq!(desk.output(snapshot), before);
}

#[test]
fn labels_stay_text_in_pictures() {
    let svg = desk().output("forkwise automata convert odd.att -o odd.svg; cat odd.svg");
    assert!(svg.contains("&lt;b&gt;&amp;amp;|&quot;\\N") && svg.contains("x|y"), "{svg}");
    assert_eq!(svg.matches("class=\"edge\"").count(), 2, "the initial arrow, and one for both loops");
}

#[test]
fn every_class_survives_a_file() {
    for expression in [
        r#"language("a<long name>*")"#,
        r#"grammar("S -> a S \"S\" | _")"#,
        r#"to_pushdown(grammar("S -> a S b | _"))"#,
        r#"determinize(relation("(a:b)* ():c"))"#,
        r#"cross(language("a*"), language("b|c"))"#,
        r#"prefix_order("a b")"#,
        r#"reverse(prefix_order("a b"))"#,
        r#"addresses("(a:<1,-2> | b:n)*")"#,
        r#"invert(addresses("(a:<1>)*"))"#,
        r#"domain(compose(addresses("(a:<1>)*"), invert(addresses("(b:<2>)*"))))"#,
    ] {
        let script = |source: &str| format!("forkwise-script 1\nm = {source}\nenumerate(m, 9, 4)\n");
        let desk = Desk::with(&[
            ("save.fws", &(script(expression) + "save(m, \"m.fwa\")")),
            ("load.fws", &script("load(\"m.fwa\")")),
        ]);
        let saved = desk.output("forkwise automata run save.fws");
        assert!(saved.lines().count() > 1, "{expression}");
        assert_eq!(desk.output("forkwise automata run load.fws"), saved, "{expression}");
    }
}

#[test]
fn the_small_program_does_what_the_command_does() {
    let desk = desk();
    desk.output("touch empty.att; cp count.fwa count.att");
    let by_itself = [
        "minimize ends.att",
        "determinize ends.att -o out.att",
        "intersect ends.att all.att -o out.att",
        "subset ends.att all.att",
        "subset all.att ends.att",
        "minimize ends.att -o ends.att",
        "minimize far.att -o missing/out.att",
    ];
    let handed_on = [
        "minimize swap.att",
        "minimize empty.att",
        "minimize weight.att",
        "minimize count.att",
        "minimize missing.att",
        "minimize - < ends.att",
        "minimize ends.att -o out.fwa",
        "minimize blow-up.att --budget 99",
        "subset all.att ends.att -o out.att",
        "intersect ends.att",
        "compose swap.att erase.att",
        "",
    ];
    desk.output("mkdir alone; cp \"$(which forkwise-automata)\" alone");
    let outcome = |program: &str, arguments: &str| {
        let it = desk.shell(&format!("echo old > out.att; trap 'cat out.att' EXIT; {program} {arguments}"));
        (it.status, it.stdout, it.stderr)
    };
    for arguments in by_itself {
        assert_eq!(outcome("alone/forkwise-automata", arguments), outcome("forkwise automata", arguments));
    }
    for arguments in handed_on {
        assert_eq!(outcome("forkwise-automata", arguments), outcome("forkwise automata", arguments));
    }
    assert_eq!(desk.output("forkwise-automata --version"), desk.output("forkwise --version"));
    let (status, _, message) = outcome("alone/forkwise-automata", "info ends.att");
    assert!(status == Some(2) && message.contains("alone/forkwise: No such file"), "{message}");
}
