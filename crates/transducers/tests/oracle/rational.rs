use forkwise_automata::Verdict;
use forkwise_transducers::{Granularity, Obstacle};

use super::*;

fn is_function(relation: &Relation) -> bool {
    relation.iter().map(|pair| &pair.0).collect::<BTreeSet<_>>().len() == relation.len()
}

/// The most letters that must be held back after a prefix of at most `length` letters, to suit its short endings.
fn held_back(function: &Sketch<()>, length: usize) -> usize {
    let mut outputs = std::collections::BTreeMap::<Word, BTreeSet<Word>>::new();
    for (u, v) in function.relation(length + 4, 100) {
        for cut in u.len().saturating_sub(4)..=u.len().min(length) {
            outputs.entry(u[..cut].to_vec()).or_default().insert(v.clone());
        }
    }
    let spread = |words: &BTreeSet<Word>| {
        let common = words.first()?.iter().zip(words.last()?).take_while(|(a, b)| a == b).count();
        words.iter().map(|word| word.len() - common).max()
    };
    outputs.values().filter_map(spread).max().unwrap_or(0)
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn operations_agree_with_sets(a in plain(), b in plain()) {
        let (x, y, r, s) = (a.transducer(), b.transducer(), a.relation(N, N), b.relation(N, N));
        prop_assert_eq!(&related(&x), &r);
        prop_assert_eq!(&x.pairs(N, budget())?.collect::<Result<Relation, _>>()?, &r);
        prop_assert_eq!(related(&x.union(&y)), &r | &s);
        prop_assert_eq!(related(&x.concat(&y)), product(&r, &s));
        prop_assert_eq!(related(&x.star()), star(&r));
        prop_assert_eq!(related(&x.inverse()), inverse(&r));
        prop_assert_eq!(related(&x.compose(&y, budget())?), compose(&a.relation(N, 12), &b.relation(12, N)));

        let inputs: BTreeSet<Word> = b.relation(N, 10).into_iter().map(|pair| pair.0).collect();
        prop_assert_eq!(&all_words(N).filter(|u| y.domain().accepts(u)).collect::<BTreeSet<_>>(), &inputs);
        prop_assert_eq!(related(&x.restrict_domain(&y.domain(), budget())?), filter(&r, |u, _| inputs.contains(u)));
        prop_assert_eq!(related(&x.restrict_range(&y.inverse().range(), budget())?), filter(&r, |_, v| inputs.contains(v)));
        prop_assert_eq!(&pairs_where(|u, v| x.apply(u, budget()).unwrap().accepts(v)), &r);
        prop_assert!(x.is_empty().witness().map_or(r.is_empty(), |pair| r.contains(&pair)));
        prop_assert_eq!(x.is_finite().holds(), a.relation(7, 7) == r);
    }

    #[test]
    fn recognizable_approximations_contain_the_truth(a in plain(), b in plain()) {
        let (x, mut truth) = (a.transducer(), a.relation(N, N));
        for granularity in [Granularity::Components, Granularity::Endpoints, Granularity::Whole] {
            let found = x.approximate_recognizable(granularity, budget())?.map(|k| pairs_where(|u, v| k.contains(u, v)));
            check_contains(found.clone(), &a.relation(N, N));
            prop_assert!(found.value.is_superset(&truth));
            truth = found.value;
        }
        let [k, l] = [a, b].map(|m| m.transducer().approximate_recognizable(Granularity::Components, budget()).unwrap().value);
        let (r, s) = (related(&k.to_transducer()), related(&l.to_transducer()));
        prop_assert_eq!(related(&k.union(&l).to_transducer()), &r | &s);
        prop_assert_eq!(related(&k.intersect(&l, budget())?.to_transducer()), &r & &s);
        prop_assert_eq!(related(&k.complement(budget())?.to_transducer()), &pairs_where(|_, _| true) - &r);
        prop_assert_eq!(related(&k.inverse().to_transducer()), inverse(&r));
    }
}

proptest! {
    #![proptest_config(config(1500))]

    #[test]
    fn functions_are_recognized_and_compared(a in plain(), b in plain()) {
        let (x, y) = (a.transducer(), b.transducer());
        if let Verdict::No(twice) = x.is_functional(budget())? {
            prop_assert!(twice.outputs[0] != twice.outputs[1] && twice.outputs.iter().all(|v| x.contains(&twice.input, v)));
            return Ok(());
        }
        let graph = a.relation(6, 30);
        prop_assert!(is_function(&graph));
        match y.is_subset_of_function(&x, budget())? {
            Verdict::Yes => prop_assert!(b.relation(5, 5).is_subset(&graph)),
            Verdict::No((u, v)) => prop_assert!(y.contains(&u, &v) && !x.contains(&u, &v)),
        }
        let Some(machine) = x.to_subsequential(budget())? else {
            prop_assert!(held_back(&a, 11) > held_back(&a, 3));
            return Ok(());
        };
        prop_assert_eq!(&all_words(6).filter_map(|u| Some((u.clone(), machine.apply(&u)?))).collect::<Relation>(), &graph);
        prop_assert!(machine.to_transducer().is_same_function(&x, budget())?.holds());

        let graph = a.relation(8, 40);
        let grows = |u: &Word, v: &Word| graph.iter().all(|(w, z)| !w.starts_with(u) || z.starts_with(v));
        let monotone = graph.iter().all(|(u, v)| (!u.is_empty() || v.is_empty()) && grows(u, v));
        let sequential = machine.to_sequential(budget())?;
        prop_assert_eq!(sequential.is_some(), monotone);
        prop_assert!(sequential.is_none_or(|same| all_words(6).all(|u| same.apply(&u) == machine.apply(&u))));
    }
}

#[test]
fn twinning_decides_subsequentiality() {
    for (expression, expected) in [
        ("(a:x)*b | (a:y)*c", false),
        ("(a:x)*b | (a:())*c", false),
        ("(a:x)*b | (a:x)*c", true),
        ("():x (a:y a:x)* b | (a:x a:y)* c", true),
        ("():x (a:y a:x)* b | (a:y a:x)* c", false),
        ("a:x (a:())* b | a:y (a:())* c", true),
    ] {
        let function = Transducer::from_regex(expression).unwrap();
        assert_eq!(function.to_subsequential(budget()).unwrap().is_some(), expected, "{expression}");
    }
}

/// Whether an obstacle shows what it claims.
fn replays(obstacle: &Obstacle<u8, u8>, relation: &Transducer<u8, u8>) -> bool {
    let drift = match obstacle {
        Obstacle::Drift(drift) => drift,
        Obstacle::Ambiguity(twice) => {
            return twice.outputs[0] != twice.outputs[1]
                && twice.outputs.iter().all(|v| relation.contains(&twice.input, v));
        }
    };
    let input = |turns| [drift.prefix.clone(), drift.cycle.repeat(turns)].concat();
    let outputs = |turns| {
        [0, 1].map(|run| [drift.prefix_outputs[run].clone(), drift.cycle_outputs[run].repeat(turns)].concat())
    };
    let distance = |turns| {
        let [u, v] = outputs(turns);
        u.len() + v.len() - 2 * u.iter().zip(&v).take_while(|(a, b)| a == b).count()
    };
    let starts = Transducer::new(relation.automaton().prefix_closure());
    distance(40) > distance(20)
        && (0..3).all(|turns| outputs(turns).iter().all(|v| starts.contains(&input(turns), v)))
}

/// Two loops that the last letter chooses between, so that most of these are functions and many drift.
fn branches() -> impl Strategy<Value = Transducer<u8, u8>> {
    [
        [vec(0..2u8, 0..3), vec(0..2u8, 0..3), vec(0..2u8, 0..3)],
        [vec(0..2u8, 0..3), vec(0..2u8, 0..3), vec(0..2u8, 0..3)],
    ]
    .prop_map(|outputs| {
        let branch = |last: u8| {
            let [first, second, turn] = &outputs[usize::from(last)];
            let start = Transducer::single(&[0], first).union(&Transducer::single(&[1], second));
            start.concat(&Transducer::single(&[0], turn).star()).concat(&Transducer::single(&[1, last], &[]))
        };
        branch(0).union(&branch(1))
    })
}

proptest! {
    #![proptest_config(config(1000))]

    #[test]
    fn a_refusal_to_determinize_has_a_true_witness(x in prop_oneof![branches(), plain().prop_map(|a| a.transducer())]) {
        match x.determinize(budget())? {
            Ok(machine) => prop_assert!(machine.to_transducer().is_same_function(&x, budget())?.holds()),
            Err(obstacle) => prop_assert!(replays(&obstacle, &x), "{:?}", obstacle),
        }
    }
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn following_the_runs_agrees_with_the_square(a in plain()) {
        // With so many idle states, the runs are followed first.
        let (x, idle) = (a.transducer(), Nfa::word(vec![Pair::new(Some(0), None).unwrap(); 2000]).between([], []));
        let padded = Transducer::new(idle).union(&x);
        prop_assert_eq!(padded.is_functional(budget())?.holds(), x.is_functional(budget())?.holds());
        match padded.determinize(budget())? {
            Ok(machine) => prop_assert_eq!(related(&machine.to_transducer()), a.relation(N, N)),
            Err(obstacle) => prop_assert!(replays(&obstacle, &x), "{:?}", obstacle),
        }
    }
}

proptest! {
    #![proptest_config(config(25))]

    #[test]
    fn taking_turns_composes_like_pairing(a in plain(), b in plain()) {
        // Pairing these two chains, which can stop anywhere, would outgrow the budget.
        let erase = Transducer::single(&[7; 400], &[]);
        let insert = Transducer::new(Transducer::single(&[], &[7; 400]).automaton().prefix_closure());
        let both = a.transducer().union(&erase).compose(&b.transducer().union(&insert), Budget::new(25_000))?;
        let (first, second) = (a.relation(N, 12), &b.relation(12, N) | &Relation::from([(vec![], vec![])]));
        prop_assert_eq!(related(&both), compose(&first, &second));
        prop_assert!(both.contains(&[7; 400], &[7; 9]));
    }
}

#[test]
fn composition_builds_no_dead_ends_between_two_chains() {
    let (erase, insert) =
        (Transducer::<u8, u8>::single(&[0; 3000], &[]), Transducer::single(&[], &[1; 3000]));
    assert_eq!(erase.compose(&insert, Budget::new(3001)).unwrap().automaton().state_count(), 3001);
}

#[test]
fn a_list_of_words_is_determinized_within_its_own_size() {
    let mut builder = Builder::new();
    let (start, end) = (builder.add_state(), builder.add_state());
    builder.set_initial(start);
    builder.set_final(end);
    let translation = |word: &Word| word.iter().rev().copied().collect::<Word>();
    for word in all_words(10) {
        builder.add_path(
            start,
            word.iter().zip(translation(&word)).filter_map(|(&a, b)| Pair::new(Some(a), Some(b))),
            end,
        );
    }
    let list = Transducer::new(builder.build());
    let within = Budget::new(list.automaton().state_count());
    let machine = list.to_subsequential(within).unwrap().unwrap();
    assert!(all_words(10).all(|word| machine.apply(&word) == Some(translation(&word))));
    let twice =
        list.union(&Transducer::single(&[1; 9], &[0])).is_functional(within).unwrap().witness().unwrap();
    assert_eq!((twice.input, twice.outputs), (vec![1; 9], [vec![0], vec![1; 9]]));
}
