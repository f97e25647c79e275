use forkwise_automata::{
    Approximation, CounterAction, CounterAutomaton, CounterOp, Counters, Emptiness, Grammar, Machine,
    PushdownAutomaton, Stack, StackAction, Step, Store, Test,
};
use proptest::{option, sample::select};

use super::*;

const N: usize = 3;
/// The oracle follows no run whose store grows beyond this.
const ROOM: usize = 9;

type Pushing = Sketch<(Option<Symbol>, Option<Symbol>, Word)>;
/// A letter, a counter, a test and an amount.
type Counting = Sketch<(Option<Symbol>, u8, Option<Test>, i64)>;

fn pushing() -> impl Strategy<Value = Pushing> {
    sketch((letter(), option::weighted(0.7, select(letters())), vec(select(letters()), 0..3)))
}

fn counting(counters: u8) -> impl Strategy<Value = Counting> {
    let tests =
        vec![Test::Zero, Test::NonZero, Test::Positive, Test::Negative, Test::NonNegative, Test::NonPositive];
    sketch((letter(), 0..counters, option::of(select(tests)), -2..3i64))
}

fn pushdown(sketch: &Pushing, room: usize) -> (PushdownAutomaton<Symbol>, BTreeSet<(Word, Word)>) {
    let control = sketch.build(|(letter, pop, push)| {
        Step::new(letter.clone(), Some(StackAction::new(pop.clone(), push.clone())))
    });
    let runs = sketch.runs(N, Symbol::chars("a"), |(letter, pop, push), stack| {
        let stack = [stack.strip_suffix(pop.as_slice())?, push].concat();
        (stack.len() <= room).then(|| (letter.clone(), stack))
    });
    (Machine::new(control, Stack::new(Symbol::chars("a"))).with_letters(letters()), runs)
}

fn counter(sketch: &Counting, start: &[i64]) -> (CounterAutomaton<Symbol>, Language) {
    let control = sketch.build(|&(ref letter, c, test, amount)| {
        let operations =
            test.map(|test| CounterOp::Test(c, test)).into_iter().chain([CounterOp::Add(c, amount)]);
        Step::new(letter.clone(), CounterAction::new(operations))
    });
    let runs = sketch.runs(N, start.to_vec(), |&(ref letter, c, test, amount), values| {
        let (mut values, c) = (values.clone(), usize::from(c));
        let passes = test.is_none_or(|test| test.passes(values[c].cmp(&0)));
        values[c] += amount;
        (passes && values[c].abs() <= 2 * ROOM as i64).then(|| (letter.clone(), values))
    });
    (Machine::new(control, Counters::new(start.to_vec())).with_letters(letters()), words(runs))
}

fn words<S>(runs: BTreeSet<(Word, S)>) -> Language {
    runs.into_iter().map(|run| run.0).collect()
}

fn language<S: Store>(machine: &Machine<Symbol, S>) -> Language {
    words_where(N, |word| machine.accepts(word, budget()).unwrap())
}

fn check_contains(found: Approximation<Language>, truth: &Language) {
    assert!(found.value.is_superset(truth));
    assert!(!found.is_exact() || found.value == *truth);
}

fn check_class<S: Store>(
    (x, k): (Machine<Symbol, S>, Language),
    (y, l): (Machine<Symbol, S>, Language),
    regular: &Sketch<Option<Symbol>>,
) {
    assert_eq!(language(&x), k);
    assert_eq!(x.words(N, budget()).collect::<Result<Language, _>>().unwrap(), k);
    assert_eq!(language(&x.union(&y)), &k | &l);
    assert_eq!(language(&x.concat(&y)), product(&k, &l, N));
    assert_eq!(language(&x.star()), star(&k, N));
    assert_eq!(language(&x.intersect(&regular.nfa(), budget()).unwrap()), &k & &regular.language(N));
    match x.emptiness(budget()).unwrap() {
        Emptiness::Witness(word) if word.len() <= N => {
            assert!(k.contains(&word) && k.iter().all(|w| w.len() >= word.len()))
        }
        Emptiness::Unknown => panic!("emptiness is decidable here"),
        _ => assert!(k.is_empty()),
    }
    check_contains(x.underlying().map(|nfa| accepted(&nfa, N)), &k);
    (0..4)
        .for_each(|bound| check_contains(x.fold(bound, budget()).unwrap().map(|nfa| accepted(&nfa, N)), &k));
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn pushdown_automata_agree_with_their_runs(a in pushing(), b in pushing(), regular in sketch(letter())) {
        let ((x, runs), (y, others)) = (pushdown(&a, ROOM), pushdown(&b, ROOM));
        let emptied = runs.iter().filter(|run| run.1.is_empty()).map(|run| run.0.clone());
        prop_assert_eq!(language(&x.by_empty_stack()), emptied.collect());
        let grammar = Grammar::from_text(&x.to_grammar(budget())?.to_string())?;
        prop_assert_eq!(language(&grammar.to_pushdown()), words(runs.clone()));
        check_class((x, words(runs)), (y, words(others)), &regular);
    }

    #[test]
    fn one_counter_automata_agree_with_their_runs(a in counting(1), b in counting(1), start in -2..3i64, regular in sketch(letter())) {
        check_class(counter(&a, &[start]), counter(&b, &[1]), &regular);
    }

    #[test]
    fn several_counters_are_never_wrong(a in counting(2), bound in 0..3u32) {
        let (x, k) = counter(&a, &[0, 1]);
        for word in all_words(N) {
            // Only a rejected word may exhaust the search.
            prop_assert_eq!(x.accepts(&word, Budget::new(3000)).unwrap_or(false), k.contains(&word));
        }
        let one = x.to_one_counter(bound, budget())?;
        prop_assert_eq!(one.value.store().values().len(), 1);
        check_contains(one.map(|machine| language(&machine)), &k);
        check_contains(x.fold(bound, budget())?.map(|nfa| accepted(&nfa, N)), &k);
    }
}

proptest! {
    #![proptest_config(config(1000))]

    #[test]
    fn deterministic_machines_have_a_complement(mut a in pushing()) {
        a.initial.truncate(1);
        for edge in std::mem::take(&mut a.edges) {
            let meets = |x: &Option<Symbol>, y: &Option<Symbol>| x.is_none() || y.is_none() || x == y;
            if !a.edges.iter().any(|e| e.0 == edge.0 && meets(&e.1.0, &edge.1.0) && meets(&e.1.1, &edge.1.1)) {
                a.edges.push(edge);
            }
        }
        let (x, runs) = pushdown(&a, 4 * ROOM);
        let complement = x.complement(budget())?;
        prop_assert!(complement.is_deterministic());
        prop_assert_eq!(language(&complement), &words_where(N, |_| true) - &words(runs));
    }
}

#[test]
fn an_exponential_witness_stops_at_the_budget() {
    let rules: String = (0..80).map(|level| format!("V{level} -> V{0} V{0}\n", level + 1)).collect();
    let machine = Grammar::from_text(&(rules + "V80 -> a")).unwrap().to_pushdown();
    assert!(machine.emptiness(budget()).unwrap_err().to_string().contains("spelling the witness"));
}
