use forkwise_automata::Verdict;
use forkwise_transducers::Granularity;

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
