use forkwise_automata::Verdict;
use forkwise_transducers::{LeftSynchronous, Rate};

use super::*;

fn held(relation: &LeftSynchronous<u8, u8>) -> Relation {
    pairs_where(|u, v| relation.contains(u, v))
}

fn resynchronizable() -> impl Strategy<Value = Sketch<()>> {
    plain().prop_filter("Theorem 3.19", |sketch| sketch.transducer().is_resynchronizable())
}

proptest! {
    #![proptest_config(config(600))]

    #[test]
    fn approximations_contain_the_truth(a in plain()) {
        let (x, r) = (a.transducer(), a.relation(N, N));
        let left = x.approximate_left_synchronous(budget())?;
        prop_assert_eq!(left.is_exact(), x.is_resynchronizable());
        check_contains(left.map(|relation| held(&relation)), &r);
        let pseudo = x.approximate_pseudo_left_synchronous(budget())?;
        prop_assert!(pseudo.is_exact() || !x.is_resynchronizable());
        check_contains(pseudo.map(|relation| related(&relation)), &r);
        check_contains(x.intersect_lexicographic(u8::lt, budget())?.map(|t| related(&t)), &filter(&r, |u, v| u < v));
        check_contains(x.intersect_identity(budget())?.map(|t| held(&t)), &filter(&r, |u, v| u == v));
    }

    #[test]
    fn rates_tell_the_classes(a in plain()) {
        let x = a.transducer();
        let gap = a.relation(8, 8).iter().map(|(u, v)| u.len().abs_diff(v.len())).max().unwrap_or(0);
        prop_assert_eq!(x.is_synchronous(), gap == 0);
        prop_assert!(!x.is_delta_synchronous() || gap <= 3 && x.is_resynchronizable());
        let one_sided = |rate: &Rate| matches!(rate, Rate::Constant { read: 0, .. } | Rate::Constant { written: 0, .. });
        let rates = x.transmission_rates();
        prop_assert!(x.is_resynchronizable() || !rates.iter().skip_while(|&&rate| rate == Rate::ONE).all(one_sided));
    }
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn the_class_is_a_boolean_algebra(a in resynchronizable(), b in resynchronizable()) {
        let (x, y) = (a.transducer().resynchronize(budget())?, b.transducer().resynchronize(budget())?);
        let (r, s) = (a.relation(N, N), b.relation(N, N));
        prop_assert_eq!(held(&x.union(&y, budget())?), &r | &s);
        prop_assert_eq!(held(&x.intersect(&y, budget())?), &r & &s);
        prop_assert_eq!(held(&x.difference(&y, budget())?), &r - &s);
        prop_assert_eq!(held(&x.complement(budget())?), &pairs_where(|_, _| true) - &r);
        prop_assert_eq!(held(&x.inverse(budget())?), inverse(&r));
        prop_assert_eq!(held(&x.compose(&y, budget())?), compose(&a.relation(N, 10), &b.relation(10, N)));
        let member = |m: &Sketch<()>, (u, v): &(Word, Word)| m.transducer().contains(u, v);
        prop_assert!(x.is_subset(&y, budget())?.witness().map_or(r.is_subset(&s), |p| member(&a, &p) && !member(&b, &p)));
        prop_assert!(x.is_equivalent(&y, budget())?.witness().map_or(r == s, |p| member(&a, &p) != member(&b, &p)));
        prop_assert!(x.is_disjoint(&y, budget())?.witness().map_or(r.is_disjoint(&s), |p| member(&a, &p) && member(&b, &p)));
        let rest = x.complement(budget())?;
        prop_assert!(x.union(&rest, budget())?.is_universal(budget())?.holds());
        prop_assert_eq!(rest.is_cofinite(budget())?.holds(), a.relation(7, 7) == r);

        let [p, q] = [&a, &b].map(|m| m.transducer().reverse().resynchronize_right(budget()).unwrap());
        prop_assert_eq!(related(&p.intersect(&q, budget())?.to_transducer().reverse()), &r & &s);
    }

    #[test]
    fn selection_keeps_the_least_output(a in resynchronizable()) {
        let order = LeftSynchronous::lexicographic_order(&[0, 1], u8::lt, budget())?;
        let least = a.transducer().resynchronize(budget())?.select(&order, budget())?;
        let long = a.relation(N, 9);
        prop_assert_eq!(held(&least), filter(&a.relation(N, N), |u, v| !long.iter().any(|(w, z)| w == u && z < v)));
    }

    #[test]
    fn recognizability_is_decided(a in resynchronizable()) {
        let x = a.transducer().resynchronize(budget())?;
        match x.is_recognizable(budget())? {
            Verdict::Yes => {
                let products = x.to_recognizable(budget())?.unwrap();
                prop_assert_eq!(pairs_where(|u, v| products.contains(u, v)), a.relation(N, N));
                prop_assert!(products.to_left_synchronous(budget())?.is_equivalent(&x, budget())?.holds());
            }
            Verdict::No(pump) => {
                let inputs = (0..5).map(|turns| [pump.prefix.clone(), pump.cycle.repeat(turns), pump.suffix.clone()].concat());
                let images = inputs.map(|u| a.transducer().apply(&u, budget()).unwrap().minimize(budget()).unwrap());
                prop_assert_eq!(images.collect::<std::collections::HashSet<_>>().len(), 5);
            }
        }
    }
}

#[test]
fn the_orders_are_the_usual_ones() {
    assert_eq!(
        held(&LeftSynchronous::lexicographic_order(&[0, 1], u8::lt, budget()).unwrap()),
        pairs_where(|u, v| u < v)
    );
    assert_eq!(
        held(&LeftSynchronous::prefix_order(&[0, 1], budget()).unwrap()),
        pairs_where(|u, v| u != v && v.starts_with(u))
    );
}
