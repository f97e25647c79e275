//! Every function of the table honours the budget: it stops where it would blow up, or else it cannot blow up.

use std::collections::BTreeSet;

use crate::Desk;

const BUDGET: usize = 2_000;

/// The machines that the cases share.
const MACHINES: &str = r#"
hard = language("[ab]*a[ab]{40}")
any = language("[ab]*")
long = load("long.att")
one = language("(a{97})*")
other = language("(a{101})*")
copy = identity(hard)
rounds = identity(union(one, other))
forks = relation("((a:b)*|(b:a a:())*|(a:a ():b)*){12}")
brackets = grammar("S -> a S b S | c S d S | _")
steps = addresses("((a:<1>){97})*")
counting = compose(addresses("(a:<1000003>)*"), invert(addresses("(b:<999983>)*")))
"#;

/// Each of these outgrows the budget. Most would take gigabytes without it.
const BLOW_UPS: &str = r#"
load("hard.fwa")
language("((a{100}){100}){1000}")
language("[0-힣]{500}")
relation("[0-힣]:[0-힣]")
rule("a -> b || a [ab]{40} _")
addresses("((a:<1>{100}){100}){1000}")
cross(hard, hard)
prefix_order("MANY")
lexicographic_order("MANY")
close(relation(".:."), "MANY")
union(long, long)
concat(long, long)
star(long)
intersect(one, other)
intersect(identity(one), identity(other))
intersect(brackets, long)
complement(hard)
complement(copy)
complement(with_letters(minimize(long), "MANY"))
difference(any, hard)
difference(identity(any), copy)
left_quotient(one, other)
right_quotient(one, other)
remove_epsilon(load("skips.att"))
minimize(hard)
minimize(copy)
determinize(hard)
determinize(load("fan.att"))
determinize(copy)
to_sequential(copy)
to_sequential(relation("[Ā-ࠀ]:() a:() (():b){900}"))
to_pushdown(counting)
to_grammar(domain(counting))
to_grammar(intersect(grammar("S -> a S | MANY"), language("a{900}")))
by_empty_stack(load("long.fwa"))
to_recognizable(copy)
resynchronize(copy)
resynchronize(relation("([ab]:()){40} (a|b)* (():[ab]){40}"))
resynchronize_right(reverse(copy))
compose(identity(one), identity(other))
compose(load("star.fwa"), invert(load("star.fwa")))
compose(steps, invert(steps))
restrict(identity(one), other)
apply(identity(one), other)
apply(copy, "LONG")
select(copy, prefix_order("a b"))
intersect_lexicographic(relation("([ab]:()){40} (a|b)* (():[ab]){40}"), "a b")
intersect_identity(copy)
approximate(copy, "product")
approximate(copy, "endpoints")
approximate(copy, "components")
approximate(copy, "left-synchronous")
approximate(relation("(():[ab]){40} (a|b)*"), "pseudo-left-synchronous")
approximate(brackets, "fold", 40)
approximate(compose(addresses("(a:<1>)*"), invert(addresses("(b:<1>)*"))), "fold", 4000000000)
approximate(compose(addresses("(a:<1,1>)*"), invert(addresses("(b:<1,1>)*"))), "one-counter", 4000000000)
solutions("1000003 * x = y", 2)
solutions("x < y", 1000000000)
holds("exists a, b, c, d, e, f, g, h: a + b + c + d = e + f + g + h", 10)
accepts(relation("(a:()|():a)*"), "LONG", "LONGb")
accepts(brackets, "LONG")
empty(grammar("DOUBLING"))
subset(load("every.att"), load("fan.att"))
subset(identity(any), copy)
equivalent(copy, identity(any))
functional(union(rounds, copy))
subsequential(union(rounds, copy))
sequential(copy)
recognizable(copy)
enumerate(any, 1000000000)
enumerate(load("gaps.att"), 100)
enumerate(copy, 1, 1000000000)
enumerate(grammar("S -> a"), 2, 1000000000)
regex(minimize(language("[ab]*a[ab]{6}")))
text(load("skips.att"), "mata")
save(load("skips.att"), "skips.mata")
"#;

/// These take time and space in proportion to their arguments, so they succeed where the others blow up.
const LINEAR: &str = r#"
grammar("DOUBLING")
identity(hard)
with_letters(hard, "MANY")
exact(hard)
reverse(hard)
prefixes(hard)
trim(hard)
invert(copy)
domain(copy)
range(copy)
finite(hard)
synchronous(copy)
delta_synchronous(copy)
resynchronizable(forks)
is_exact(hard)
rates(forks)
info(hard)
help()
"#;

fn lines(range: std::ops::Range<usize>, line: impl Fn(usize) -> String) -> String {
    range.map(|number| line(number) + "\n").collect()
}

/// What the prompt says to each case, under the small budget and with too little memory for a blow-up.
fn outcomes(cases: &str) -> Vec<(&str, String)> {
    let fwa = |class: &str, last: usize, transitions: String| {
        format!("forkwise-machine 1\nclass {class}\ninitial 0\nfinal {last}\n{transitions}")
    };
    let att = |last: usize, transitions: String| format!("{transitions}{last}\n");
    let wide = 10_000;
    let steps = lines(1..41, |i| format!("{i} -> {0} a | a\n{i} -> {0} b | b", i + 1));
    let hard = fwa("left-synchronous", 41, format!("0 -> 0 a | a\n0 -> 0 b | b\n0 -> 1 a | a\n{steps}"));
    // All the states of the fan serve each length, and the lengths are far apart.
    let fan = lines(100..wide, |i| format!("{wide} {i} a\n{i} 0 a"));
    let gaps = att(0, fan + &lines(0..64, |i| format!("{i} {} a", (i + 1) % 64)));

    let cases = Vec::from_iter(cases.trim().lines());
    let input = String::from_iter(cases.iter().map(|case| format!("x = {case}\n\"done\"\n")))
        .replace("MANY", &lines(0..3_000, |i| format!("x{i}")).replace('\n', " "))
        .replace("LONG", &"a".repeat(3_000))
        .replace(
            "DOUBLING",
            &(lines(0..40, |i| format!("S{i} -> S{0} S{0};", i + 1)).replace('\n', " ") + "S40 -> a"),
        );
    let desk = Desk::with(&[
        ("input", &(MACHINES.to_owned() + &input)),
        ("hard.fwa", &hard),
        ("gaps.att", &gaps),
        ("long.att", &att(BUDGET, lines(0..BUDGET, |i| format!("{i} {} a", i + 1)))),
        ("long.fwa", &fwa("pushdown-automaton", BUDGET, lines(0..BUDGET, |i| format!("{i} -> {} a", i + 1)))),
        ("skips.att", &att(wide, lines(0..wide, |i| format!("{i} {0} a\n{i} {0} <eps>", i + 1)))),
        ("fan.att", &att(wide, lines(1..wide, |i| format!("0 {i} x{i}\n{i} {} <eps>", i + 1)))),
        ("every.att", &att(1, lines(1..wide, |i| format!("0 1 x{i}")))),
        ("star.fwa", &fwa("nested-transducer", 0, lines(0..5_000, |i| format!("0 -> 0 x{i} | e")))),
    ]);
    let output =
        desk.output(&format!("ulimit -v 200000; forkwise-automata repl --budget {BUDGET} < input 2>&1"));
    let outcomes = Vec::from_iter(output.split_terminator("done\n").map(String::from));
    assert_eq!(outcomes.len(), cases.len(), "{output}");
    cases.into_iter().zip(outcomes).collect()
}

#[test]
fn what_blows_up_is_stopped() {
    let mut outcomes = outcomes(BLOW_UPS);
    outcomes.retain(|(_, outcome)| !outcome.contains(&format!("exceeded the budget of {BUDGET} states")));
    assert_eq!(outcomes, []);
}

#[test]
fn what_is_linear_is_not_stopped() {
    let mut outcomes = outcomes(LINEAR);
    outcomes.retain(|(_, outcome)| !outcome.is_empty());
    assert_eq!(outcomes, []);
}

#[test]
fn every_function_has_a_case() {
    let cases = BLOW_UPS.lines().chain(LINEAR.lines());
    let mut tried = BTreeSet::from_iter(cases.filter_map(|case| Some(case.split_once('(')?.0)));
    // It is `load` on a text, and a statement at the prompt cannot hold the lines of a file.
    tried.insert("machine");
    assert_eq!(tried, forkwise_workbench::signatures().map(|it| it.name()).collect());
}
