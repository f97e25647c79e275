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
        ("plural.att", "0 1 f f\n1 2 o o\n2 3 x x\n3 4 +N <eps>\n4 5 +Pl e\n5 6 <eps> s\n4\n6\n"),
        ("late.att", "0 1 a x\n1 1 a x\n1 3 b b\n0 2 a y\n2 2 a y\n2 3 c c\n3\n"),
        (
            "double.fws",
            &format!("forkwise-script 1\nx = language(\"ab\")\n{}", "x = concat(x, x)\n".repeat(40)),
        ),
        ("more.fwa", &machine("counter-transducer", "0 -> 0 a | b ; c0+1\n")),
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
        ("apply plural.att fox+N+Pl", 0, "f o x e s\n"),
        ("apply plural.att <<< $'fox+N+Pl\\r\\nfox\\nfox+N\\n'", 1, "fox+N+Pl\tf o x e s\nfox+N\tf o x\n"),
        ("difference all.att ends.att | forkwise automata enumerate - --limit 2", 0, "ε\nb\n"),
        ("equivalent loose.att loose.att", 0, "yes\n"),
        ("equivalent count.fwa count.fwa", 0, "yes\n"),
        ("formula 'forall x: exists y: R(x, y) and not x = y' R=swap.att", 1, "no: x = ε\n"),
        (
            "formula 'exists y: x = 3*y + 1' --base 10 | forkwise automata enumerate - --limit 4",
            0,
            "1\n4\n7\n1 0\n",
        ),
        ("formula 'exists x: 2*x = 26' --base 2 --lsd", 0, "yes: x = 13\n"),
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
        ("subset swap.att loose.att", 2, "undecidable"),
        ("equivalent count.fwa more.fwa", 2, "undecidable"),
        ("apply plural.att fox+N+Sg", 1, "the machine has no letter +Sg"),
        ("apply swap.att <<< $'a\\naz'", 1, "standard input: line 2: the machine has no letter z"),
        ("apply - < swap.att", 2, "standard input can be read only once"),
        ("determinize loose.att", 2, "has it: ε gives both ε and c"),
        ("determinize late.att", 2, "on (a) (a)*, one run writes (x) (x)* and another (y) (y)*"),
        ("run double.fws --budget 1000", 2, "line 10: concat exceeded the budget of 1000 states"),
        ("formula 'R(x, y)'", 2, "no machine is named `R`"),
        ("formula 'R(x, y)' R=loose.att", 2, "the rates of R do not show it to be one"),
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
        r#"language("[^a]b?")"#,
        r#"rule("a -> b || _ .")"#,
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
fn running_out_of_memory_is_an_error() {
    let outcome = desk().shell("ulimit -v 300000; forkwise-automata run double.fws --budget 2000000000");
    assert!(outcome.status == Some(2) && outcome.stderr.starts_with("error: out of memory"), "{outcome:?}");
}

#[test]
fn the_command_has_a_name_of_its_own() {
    let desk = desk();
    assert_eq!(
        desk.output("forkwise-automata minimize ends.att"),
        desk.output("forkwise automata minimize ends.att")
    );
    assert_eq!(desk.output("forkwise-automata --version"), desk.output("forkwise --version"));
}

/// What the prompt prints for some statements, with the errors.
fn prompt(statements: &str) -> String {
    Desk::with(&[("input", statements)]).output("forkwise automata repl < input 2>&1")
}

#[test]
fn wildcards_stand_for_all_other_letters() {
    for (statements, expected) in [
        (r#"accepts(intersect(language("[^a]*"), language(".*b")), "xyb")"#, "yes"),
        (r#"accepts(union(language("."), language("ab")), "b")"#, "yes"),
        (r#"subset(language(".*"), language("[a-z]*"))"#, "no: ?"),
        (r#"equivalent(complement(language(".*a.*")), language("[^a]*"))"#, "yes"),
        (r#"equivalent(range(rule("a -> b")), language("[^a]*"))"#, "yes"),
        (r#"equivalent(compose(rule("a -> b"), rule("b -> c")), rule("[ab] -> c"))"#, "yes"),
        (r#"equivalent(rule("a -> b"), rule("a (->) b"))"#, "no: a | a is only in the second"),
        (r#"functional(relation("a:."))"#, "no: a gives both"),
        (r#"finite(language("a|[^b]"))"#, "no: a wildcard"),
        (r#"finite(intersect(language("."), language("a|b")))"#, "yes"),
        (r#"regex(minimize(language("[^a]b")))"#, "([^ab]|b)b"),
        (r#"subset(grammar("S -> a S b | _"), language("(a.*)?"))"#, "yes"),
        (r#"enumerate(compose(language("cat"), rule("a -> u")))"#, "c a t | c u t"),
        (r#"enumerate(apply(invert(rule("a -> b")), "xb"))"#, "x a\nx b\n"),
        (r#"enumerate(determinize(close(relation(".:() .?"), "a")))"#, "a | ε\na a | a\n"),
        (
            r#"determinize(relation(".:() ."))"#,
            "error: `determinize` is not available for class open-transducer; `close`",
        ),
        (r#"union(grammar("S -> a"), language("."))"#, "error: `union` is not available"),
        // This holds over the samples, but neither path by path nor in a function.
        (r#"subset(relation("."), relation(".:() ():."))"#, "error: `subset` is not decided"),
    ] {
        let printed = prompt(statements);
        assert!(printed.starts_with(expected), "{statements}: {printed}");
    }
}

#[test]
fn an_approximation_in_a_formula_is_marked_or_refused() {
    let printed = prompt(
        "R = approximate(relation(\"(a:(bb))*\"), \"left-synchronous\")
         holds(\"exists x: R(x, x)\")
         holds(\"exists x: not R(x, x)\")
         holds(\"R(x, x)\")",
    );
    let expected =
        ["yes: x = ε (in an over-approximation)", "the formula negates it", "no quantifier binds x"];
    assert!(
        printed.lines().count() == 3 && printed.lines().zip(expected).all(|(line, part)| line.contains(part)),
        "{printed}"
    );
}
