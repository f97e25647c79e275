use forkwise_automata::{Emptiness, Machine, Precision, Stack, StackAction, Step, Store, Symbol};
use forkwise_transducers::{
    AnyMachine, Generator, LeftSynchronous, NestedTransducer, PushdownTransducer, StoreTransducer,
};

use super::*;

/// Whether to pop, and how much to push, on a stack of one symbol.
type Pushing = Sketch<(bool, usize)>;

fn pushing() -> impl Strategy<Value = Pushing> {
    sketch((any::<bool>(), 0..3usize))
}

fn pushdown(sketch: &Pushing, lengths: (usize, usize)) -> (PushdownTransducer<u8, u8>, Relation) {
    let symbol = || Symbol::new("I");
    let control = sketch.build(|(a, b), &(pop, push)| {
        Step::new(Pair::new(a, b), Some(StackAction::new(pop.then(symbol), vec![symbol(); push])))
    });
    let runs = sketch.runs(lengths, 0usize, |&(pop, push), height| {
        Some(height.checked_sub(pop.into())? + push).filter(|&h| h < 20)
    });
    let emptied = runs.into_iter().filter(|run| run.1 == 0).map(|run| run.0);
    (StoreTransducer::new(Machine::new(control, Stack::default()).by_empty_stack()), emptied.collect())
}

fn held<S: Store>(relation: &StoreTransducer<u8, u8, S>) -> Relation {
    pairs_where(|u, v| relation.contains(u, v, budget()).unwrap())
}

/// Transitions that read write one of these; the others write nothing, so that a word has few addresses.
fn addressing(generators: Vec<Generator<char>>) -> impl Strategy<Value = Sketch<Option<Generator<char>>>> {
    sketch(proptest::option::weighted(0.8, proptest::sample::select(generators))).prop_map(|mut sketch| {
        sketch
            .edges
            .iter_mut()
            .for_each(|edge| (edge.1.1, edge.2) = (None, edge.2.take().filter(|_| edge.1.0.is_some())));
        sketch
    })
}

/// An address in normal form: the vector before each edge, and the last one.
type Address = (Vec<([i32; 2], char)>, [i32; 2]);

fn nested(sketch: &Sketch<Option<Generator<char>>>) -> (NestedTransducer<u8, char>, Vec<(Word, Address)>) {
    let runs = sketch.runs((N, 0), Address::default(), |generator, address| {
        let (mut path, mut last) = address.clone();
        match generator {
            Some(Generator::Edge(edge)) => path.push((std::mem::take(&mut last), *edge)),
            Some(Generator::Vector(vector)) => last.iter_mut().zip(vector).for_each(|(sum, x)| *sum += x),
            None => {}
        }
        Some((path, last))
    });
    let spelling = Transducer::new(sketch.build(|(a, _), generator| Pair::new(a, generator.clone())));
    (
        NestedTransducer::new(spelling).unwrap(),
        runs.into_iter().map(|((u, _), address)| (u, address)).collect(),
    )
}

fn check_composition(
    a: &Sketch<Option<Generator<char>>>,
    b: &Sketch<Option<Generator<char>>>,
    must_be_exact: bool,
) {
    let ((f, first), (g, second)) = (nested(a), nested(b));
    let truth = pairs_where(|u, v| {
        first.iter().filter(|x| x.0 == *u).any(|x| second.contains(&(v.clone(), x.1.clone())))
    });
    let conflicts = f.compose(&g.inverse(), budget()).unwrap();
    assert_eq!(held(&conflicts), truth);
    assert_eq!(f.is_finite(), f.spelling().domain().is_finite().holds());

    let order = LeftSynchronous::lexicographic_order(&[0, 1], u8::lt, budget()).unwrap();
    for ordered in [
        conflicts.intersect_lexicographic(u8::lt, budget()).unwrap(),
        conflicts.intersect(&order, budget()).unwrap(),
    ] {
        assert!(ordered.is_exact() || !must_be_exact);
        // With two counters, an approximation may have cycles that read nothing, and no decidable membership.
        let admits = |t: &StoreTransducer<_, _, _>| {
            pairs_where(|u, v| t.contains(u, v, Budget::new(2000)).unwrap_or(true))
        };
        check_contains(ordered.map(|t| admits(&t)), &filter(&truth, |u, v| u < v));
    }
    check_contains(conflicts.to_one_counter(1, budget()).unwrap().map(|t| held(&t)), &truth);
}

fn vectors() -> Vec<Generator<char>> {
    [vec![1], vec![-1], vec![0, 1], vec![1, -1]].map(Generator::Vector).into()
}

proptest! {
    #![proptest_config(config(100))]

    #[test]
    fn operations_agree_with_runs(a in pushing(), b in pushing(), c in plain()) {
        let ((x, r), (y, s)) = (pushdown(&a, (N, N)), pushdown(&b, (N, N)));
        prop_assert_eq!(&held(&x), &r);
        prop_assert_eq!(&x.pairs(N, budget())?.collect::<Result<Relation, _>>()?, &r);
        prop_assert_eq!(held(&x.union(&y)), &r | &s);
        prop_assert_eq!(held(&x.concat(&y)), product(&r, &s));
        prop_assert_eq!(held(&x.star()), star(&r));
        let short = c.transducer().restrict_domain(&Nfa::explore("short", [0], budget(), |&n, next| {
            [0, 1].into_iter().filter(|_| n < N).for_each(|letter| next.push(Some(letter), n + 1));
            Ok(true)
        })?, budget())?;
        prop_assert_eq!(held(&x.compose(&short, budget())?), compose(&r, &c.relation(N, N)));
        prop_assert_eq!(held(&x.after(&short.inverse(), budget())?), compose(&inverse(&c.relation(N, N)), &r));
        match x.emptiness(budget())? {
            Emptiness::Witness((u, v)) => prop_assert!(pushdown(&a, (u.len(), v.len())).1.contains(&(u, v))),
            other => prop_assert!(other == Emptiness::Empty && r.is_empty()),
        }
    }

    #[test]
    fn composition_through_vectors_is_exact(a in addressing(vectors()), b in addressing(vectors())) {
        check_composition(&a, &b, true);
    }

    #[test]
    fn composition_through_nested_data(a in addressing([vectors(), "nnl".chars().map(Generator::Edge).collect()].concat())) {
        check_composition(&a, &a, false);
    }
}

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn intersections_under_a_stack_contain_the_truth(a in pushing(), b in plain()) {
        let (x, r) = pushdown(&a, (N, N));
        let other = b.transducer().approximate_left_synchronous(budget())?.value;
        let both = x.intersect(&other, budget())?;
        prop_assert!(both.is_exact() || !x.underlying().value.is_delta_synchronous());
        check_contains(both.map(|t| held(&t)), &filter(&r, |u, v| other.contains(u, v)));
        check_contains(x.approximate_left_synchronous(budget())?.map(|t| held(&t)), &r);
        check_contains(x.intersect_lexicographic(u8::lt, budget())?.map(|t| held(&t)), &filter(&r, |u, v| u < v));
        check_contains(x.intersect_identity(budget())?.map(|t| held(&t)), &filter(&r, |u, v| u == v));
        check_contains(x.fold(3, budget())?.map(|t| related(&t)), &r);
    }

    #[test]
    fn files_round_trip(a in pushing()) {
        let (x, r) = pushdown(&a, (N, N));
        let names = ["_", "a \"b\" -> #"].map(Symbol::new);
        let (name, number) = (|&letter: &u8| names[usize::from(letter)].clone(), |name: &Symbol| u8::from(*name == names[1]));
        let text = AnyMachine::PushdownTransducer(x.relabel(|it| Some(name(it)), |it| Some(name(it)))).to_text(Precision::Over)?;
        let Approximation { value: AnyMachine::PushdownTransducer(read), precision: Precision::Over } = AnyMachine::from_text(&text, budget())? else {
            panic!("the class or the mark was lost");
        };
        prop_assert_eq!(held(&read.relabel(|it| Some(number(it)), |it| Some(number(it)))), r);
    }
}
