use forkwise_automata::{Error, Verdict};

use super::*;

const N: usize = 5;

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn normal_forms_keep_the_language(a in sketch(letter())) {
        let (nfa, language) = (a.nfa(), a.language(N));
        let (plain, dfa) = (nfa.remove_epsilon(budget())?, nfa.determinize(budget())?);
        for same in [&nfa, &nfa.clone().trim(), &plain, &dfa, &*nfa.minimize(budget())?] {
            prop_assert_eq!(&accepted(same, N), &language);
        }
        prop_assert!(dfa.is_deterministic() && dfa.useful_states().count() == dfa.state_count());
        prop_assert!(plain.states().all(|state| plain.transitions(state).all(|(letter, _)| letter.is_some())));
        prop_assert_eq!(accepted(&*dfa.complement(budget())?, N), words_where(N, |word| !language.contains(word)));
        prop_assert_eq!(accepted(&Nfa::from_regex(&nfa.to_regex(budget())?)?, N), language);
    }

    #[test]
    fn idle_states_change_no_subset(a in sketch(letter()), count in 58..64usize) {
        // Up to 64 states, sets are the bits of a word; beyond that they are lists.
        let idle = Nfa::word(vec![letters()[0].clone(); count]).between([], []);
        let padded = idle.union(&a.nfa()).determinize(budget())?;
        prop_assert_eq!(accepted(&padded, N), a.language(N));
        prop_assert!(padded.is_deterministic() && padded.useful_states().count() == padded.state_count());
        prop_assert_eq!(padded.state_count(), a.nfa().determinize(budget())?.state_count());
    }

    #[test]
    fn the_minimal_automaton_has_a_state_for_each_residual(a in sketch(letter())) {
        let (language, minimal) = (a.language(10), a.nfa().minimize(budget())?);
        let residual = |prefix: &Word| words_where(5, |rest| language.contains(&[&prefix[..], rest].concat()));
        let residuals: BTreeSet<Language> = all_words(5).iter().map(residual).filter(|r| !r.is_empty()).collect();
        prop_assert_eq!(minimal.state_count(), residuals.len());
        prop_assert_eq!(a.nfa().reverse().determinize(budget())?.reverse().minimize(budget())?, minimal);
    }

    #[test]
    fn operations_agree_with_sets(a in sketch(letter()), b in sketch(letter())) {
        // Without the declared letters, the two alphabets may differ.
        let (x, y, k, l) = (a.build(Clone::clone), b.build(Clone::clone), a.language(N), b.language(N));
        prop_assert_eq!(accepted(&x.union(&y), N), &k | &l);
        prop_assert_eq!(accepted(&x.intersect(&y, budget())?, N), &k & &l);
        prop_assert_eq!(accepted(&x.difference(&y, budget())?, N), &k - &l);
        prop_assert_eq!(accepted(&x.concat(&y), N), product(&k, &l, N));
        prop_assert_eq!(accepted(&x.star(), N), star(&k, N));
        prop_assert_eq!(accepted(&x.reverse(), N), words_where(N, |w| k.contains(&w.iter().rev().cloned().collect::<Word>())));

        let (long, affixes) = (a.language(10), b.language(7));
        let left = words_where(3, |v| affixes.iter().any(|u| long.contains(&[&u[..], v].concat())));
        let right = words_where(3, |u| affixes.iter().any(|v| long.contains(&[&u[..], v].concat())));
        prop_assert_eq!(accepted(&x.left_quotient(&y, budget())?, 3), left);
        prop_assert_eq!(accepted(&x.right_quotient(&y, budget())?, 3), right);
        prop_assert_eq!(accepted(&x.prefix_closure(), N), words_where(N, |u| long.iter().any(|w| w.starts_with(u))));
    }

    #[test]
    fn morphisms_agree_with_sets(a in sketch(letter()), choice in [0..7usize, 1..7usize]) {
        let image = |letter: &Symbol| all_words(2)[choice[usize::from(letter.as_str() == "b")]].clone();
        let apply = |word: &Word| word.iter().flat_map(image).collect::<Word>();
        let long = a.language(10);
        prop_assert_eq!(accepted(&a.nfa().morphism(image), 2), long.iter().map(apply).filter(|w| w.len() <= 2).collect());
        let inverse = a.nfa().inverse_morphism(letters().into_iter().map(|l| (l.clone(), image(&l))), budget())?;
        prop_assert_eq!(accepted(&inverse, N), words_where(N, |word| long.contains(&apply(word))));
    }

    #[test]
    fn witnesses_are_true_and_shortest(a in sketch(letter()), b in sketch(letter())) {
        let (x, y, k, l) = (a.build(Clone::clone), b.build(Clone::clone), a.language(9), b.language(9));
        for (verdict, counterexamples) in [
            (x.is_empty(), k.clone()),
            (x.is_subset(&y, budget())?, &k - &l),
            (x.is_equivalent(&y, budget())?, &k ^ &l),
        ] {
            let witness = verdict.witness();
            prop_assert_eq!(witness.as_ref().map(Vec::len), counterexamples.iter().map(Vec::len).min());
            prop_assert!(witness.is_none_or(|word| counterexamples.contains(&word)));
        }
        match x.is_finite() {
            Verdict::Yes => prop_assert!(k.iter().all(|word| word.len() < 4)),
            Verdict::No(pump) => for turns in 0..4 {
                let word = [pump.prefix.clone(), vec![pump.cycle.clone(); turns].concat(), pump.suffix.clone()].concat();
                prop_assert!(!pump.cycle.is_empty() && x.accepts(&word));
            },
        }
        let listed: Vec<Word> = x.words(budget())?.map(Result::unwrap).take_while(|word| word.len() <= N).collect();
        prop_assert_eq!(listed, all_words(N).into_iter().filter(|word| k.contains(word)).collect::<Vec<_>>());
    }
}

fn nth_from_end(n: usize) -> Nfa<Symbol> {
    Nfa::from_regex(&format!("(a|b)*a{}", "(a|b)".repeat(n - 1))).unwrap()
}

#[test]
fn a_blow_up_stops_at_the_budget() {
    assert_eq!(nth_from_end(12).minimize(Budget::new(5000)).unwrap().state_count(), 1 << 12);
    let error = nth_from_end(60).minimize(Budget::new(5000)).unwrap_err();
    assert!(matches!(error, Error::Budget { operation: "determinization", states: 5000 }));
}

#[test]
fn antichains_avoid_the_blow_up() {
    assert!(nth_from_end(60).is_equivalent(&nth_from_end(60), budget()).unwrap().holds());
}

#[test]
fn inclusion_survives_a_full_antichain() {
    // Each state of the large automaton is reached alone, so the sets are incomparable.
    let cycle = |length: usize, rejected: usize| {
        Nfa::explore("cycle", [0], budget(), |&state, next| {
            next.push(Some('a'), (state + 1) % length);
            Ok(state != rejected)
        })
        .unwrap()
    };
    assert_eq!(cycle(1, 1).is_subset(&cycle(500, 400), budget()).unwrap(), Verdict::No(vec!['a'; 400]));
    assert!(cycle(1, 1).is_subset(&cycle(500, 500), budget()).unwrap().holds());
}

/// All words over `0` and `1`, by an automaton in which each word of `length` letters reaches a set that no other
/// includes.
fn many_incomparable_sets(length: u32) -> Nfa<Symbol> {
    Nfa::explore("memory", [(0, None)], budget(), |&(read, memory): &(u32, Option<(u32, bool)>), next| {
        for bit in [false, true] {
            let letter = || Some(Symbol::new(if bit { "1" } else { "0" }));
            next.push(letter(), (length.min(read + 1), memory));
            if memory.is_none() && read < length {
                next.push(letter(), (read + 1, Some((read, bit))));
            }
        }
        Ok(true)
    })
    .unwrap()
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn inclusion_is_right_after_it_stops_going_breadth_first(a in sketch(letter()), b in sketch(letter())) {
        // The search is busy with the bits before it gets as deep as the two small automata.
        let deep = |nfa: Nfa<Symbol>| Nfa::word(Symbol::chars("xxxxxxxxxxxxxx")).concat(&nfa);
        let small = Nfa::universal(Symbol::chars("01")).union(&deep(a.nfa()));
        let large = many_incomparable_sets(11).union(&deep(b.nfa()));
        let witness = small.is_subset(&large, budget())?.witness();
        prop_assert_eq!(witness.is_none(), a.language(9).is_subset(&b.language(9)));
        prop_assert!(witness.is_none_or(|word| small.accepts(&word) && !large.accepts(&word)));
    }
}

#[test]
fn no_set_of_an_antichain_is_forgotten() {
    // A first letter picks one of many modes. The last mode then starts a blow-up, all of whose sets include its own.
    let (modes, length) = (40, 40);
    let large = Nfa::explore("modes", [0], budget(), |&state, next| {
        for letter in 1..=modes {
            if state <= modes {
                next.push(Some(letter), if state == 0 { letter } else { state });
            }
            if state == modes && letter == 1 || (modes + 1..modes + length).contains(&state) && letter <= 2 {
                next.push(Some(letter), state + 1);
            }
        }
        Ok(state <= modes || state == modes + length)
    });
    assert!(Nfa::universal(1..=modes).is_subset(&large.unwrap(), Budget::new(100)).unwrap().holds());
}

#[test]
fn a_deep_counterexample_is_found_behind_a_blow_up() {
    let short = Nfa::from_regex("[01]{0,60}").unwrap();
    let large = many_incomparable_sets(40).intersect(&short, Budget::default()).unwrap();
    let witness =
        Nfa::universal(Symbol::chars("01")).is_subset(&large, Budget::new(100_000)).unwrap().witness();
    assert!(witness.is_some_and(|word| word.len() > 60));
}

#[test]
fn long_words_are_listed() {
    let chain = Nfa::word(vec!['a'; 100_000]).concat(&Nfa::universal(['a']));
    assert_eq!(
        Vec::from_iter(chain.words(budget()).unwrap().take(2).map(|word| word.unwrap().len())),
        [100_000, 100_001]
    );
}
