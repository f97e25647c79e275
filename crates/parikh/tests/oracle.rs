//! The exact test against a search of configurations.

use std::collections::BTreeSet;

use forkwise_automata::{
    Budget, Builder, CounterAction, CounterAutomaton, CounterOp, Counters, Emptiness, Step, Test,
};
use forkwise_parikh::emptiness;

/// From, the amounts added, and to. Each has a letter of its own: its position.
type Edge = (usize, [i64; 3], usize);

/// State 0 is initial, and the counters are tested on leaving the last state.
fn machine(states: usize, start: [i64; 3], edges: &[Edge], tests: [Test; 3]) -> CounterAutomaton<usize> {
    let mut builder = Builder::new();
    let ids: Vec<_> = (0..=states).map(|_| builder.add_state()).collect();
    builder.set_initial(ids[0]);
    builder.set_final(ids[states]);
    for (letter, &(from, amounts, to)) in edges.iter().enumerate() {
        let action = CounterAction::new((0..).zip(amounts).map(|(counter, it)| CounterOp::Add(counter, it)));
        builder.add_transition(ids[from], Step::new(Some(letter), action), ids[to]);
    }
    let action = CounterAction::new((0..).zip(tests).map(|(counter, it)| CounterOp::Test(counter, it)));
    builder.add_transition(ids[states - 1], Step::new(None, action), ids[states]);
    CounterAutomaton::new(builder.build(), Counters::new(start))
}

#[test]
fn random_machines_are_decided_rightly() {
    let (mut empty, mut far) = (0, 0);
    for seed in 0..150 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (states, start) = (rng.usize(1..5), [(); 3].map(|()| rng.i64(-9..10)));
        let mut edge = || (rng.usize(..states), [(); 3].map(|()| rng.i64(-2..3)), rng.usize(..states));
        let edges: Vec<Edge> = (0..2 * states + 2).map(|_| edge()).collect();
        let tests = [
            Test::Zero,
            Test::Zero,
            [Test::Zero, Test::Positive, Test::NonZero, Test::NonPositive][rng.usize(..4)],
        ];
        let accepts = |(state, values): (usize, [i64; 3])| {
            state == states - 1 && (0..3).all(|at| tests[at].passes(values[at].cmp(&0)))
        };
        let step = |(state, values): (usize, [i64; 3]), (from, amounts, to): Edge| {
            (from == state).then(|| (to, [0, 1, 2].map(|at| values[at] + amounts[at])))
        };
        match emptiness(&machine(states, start, &edges, tests), Budget::new(50_000)).unwrap() {
            Emptiness::Witness(word) => {
                assert!(
                    word.iter().try_fold((0, start), |now, &at| step(now, edges[at])).is_some_and(accepts),
                    "{seed}"
                );
                far += usize::from(word.len() > 12);
            }
            Emptiness::Empty => {
                let mut level = BTreeSet::from([(0, start)]);
                for _ in 0..12 {
                    assert!(!level.iter().copied().any(accepts), "{seed}");
                    level = level
                        .iter()
                        .flat_map(|&now| edges.iter().filter_map(move |&it| step(now, it)))
                        .collect();
                }
                empty += 1;
            }
            Emptiness::Unknown => panic!("{seed} is undecided"),
        }
    }
    assert!(empty > 20 && far > 20, "{empty} empty, {far} with long witnesses");
}

#[test]
fn a_cycle_counts_only_if_the_path_reaches_it() {
    // Only the cycle at state 1 mends the second counter, and the way to it spoils the first for good.
    let edges = |toll| {
        [
            (0, [2, 0, 0], 0),
            (0, [-2, 0, 0], 0),
            (0, [toll, 0, 0], 1),
            (1, [0, -1, 0], 1),
            (1, [0; 3], 2),
            (0, [0; 3], 2),
        ]
    };
    let decide = |toll| {
        emptiness(&machine(3, [0, 500, 0], &edges(toll), [Test::Zero; 3]), Budget::new(50_000)).unwrap()
    };
    assert_eq!(decide(1), Emptiness::Empty);
    assert!(matches!(decide(2), Emptiness::Witness(word) if word.len() > 500));
}
