//! The binding gives isl's answers, and its errors.

use forkwise_budget::Fuel;
use forkwise_presburger::{Context, Error, Quast, Relation, Set};

#[test]
fn systems_are_solved_in_integers() {
    let context = Context::new();
    assert_eq!(context.solve(1, &[-1, 2, 1, -2]), Ok(None));
    assert_eq!(context.solve(1, &[-3, 2, 5, -2]), Ok(Some(vec![2])));
    assert_eq!(context.solve(1, &[-(1 << 70), 1, 1 << 70, -1]), Ok(Some(vec![1 << 70])));
    assert_eq!(context.solve(0, &[]), Ok(Some(vec![])));
    assert!(context.solve(2, &[1, 2]).is_err());
}

#[test]
fn sets_combine_and_outlive_their_context() -> Result<(), Error> {
    let (rows, expected) = {
        let context = Context::new();
        let set = |text| Set::parse(&context, text);
        let triangle = set("[n] -> { [i, j] : 0 <= j < i < n }")?;
        (triangle.project_out(1, 1)?, set("[n] -> { [i] : 0 <= i < n }")?.subtract(&set("{ [0] }")?)?)
    };
    assert!(rows.clone().is_equal(&expected)?);
    assert!(rows.project_out(3, 1).is_err());
    Ok(())
}

#[test]
fn a_parametric_maximum_is_a_quast() -> Result<(), Error> {
    let context = Context::new();
    let last = Relation::parse(&context, "[n] -> { [k] -> [i] : 0 <= i <= n and i < k }")?.lexmax()?;
    let expected = Quast::parse(&context, "[n] -> { [k] -> [min(n, k - 1)] : k > 0 and n >= 0 }")?;
    assert!(last.graph()?.is_equal(&expected.graph()?)?);
    let first = Set::parse(&context, "[n] -> { [i] : 3 <= i <= n }")?.lexmin()?;
    let [(domain, value)] = &first.pieces()?[..] else { panic!("it has one piece") };
    assert_eq!((domain.constraints()?.as_str(), value.as_str()), ("n >= 3", "[(3)]"));
    Ok(())
}

#[test]
fn closures_say_whether_they_are_exact() -> Result<(), Error> {
    let context = Context::new();
    let relation = |text| Relation::parse(&context, text);
    let counting = relation("{ [i] -> [i + 1] }")?.closure_from_below(2)?;
    assert!(counting.is_equal(&relation("{ [i] -> [j] : j > i }")?)?);
    let doubling = relation("{ [i] -> [2i] : i > 0 }")?;
    let (below, (above, is_exact)) = (doubling.closure_from_below(3)?, doubling.closure_from_above()?);
    assert!(!is_exact && below.is_subset(&above)? && !above.is_subset(&below)?);
    assert!(relation("{ [1] -> [8] }")?.is_subset(&below)?);
    Ok(())
}

#[test]
fn failures_are_errors() -> Result<(), Error> {
    let context = Context::new();
    assert!(matches!(Set::parse(&context, "{ [i] : i < }"), Err(Error::Invalid(_))));
    let line = Set::parse(&context, "{ [i] }")?;
    assert!(line.union(&Set::parse(&context, "{ [i, j] }")?).is_err());
    assert!(line.union(&Set::parse(&Context::new(), "{ [i] }")?).is_err());
    assert_eq!(Context::with_quota(3).solve(2, &[-1, 2, 3, 9, -3, 1, 9, 1, -4]), Err(Error::Quota));
    Ok(())
}

/// isl itself may print `{ }` when it runs out.
#[test]
fn an_operation_that_runs_out_has_no_result() -> Result<(), Error> {
    let fuel = Fuel::default();
    let context = Context::with_fuel(100_000, fuel.clone());
    let set = Set::parse(&context, "[n] -> { [i, j] : 0 <= j < i < n and i mod 3 = 1; [i, 2i] : i > n }")?;
    let (whole, cost) = fuel.within(1 << 30, || set.text());
    for amount in (0..cost / 2).step_by(7) {
        let (text, spent) = fuel.within(amount, || set.text());
        assert!(spent <= amount && (text == Err(Error::Quota) || text == whole), "{amount}: {text:?}");
    }
    assert_eq!(fuel.within(cost / 8, || set.text()).0, Err(Error::Quota));
    assert_eq!(set.text(), whole);
    Ok(())
}

#[test]
fn numbers_cannot_grow_without_end() -> Result<(), Error> {
    let scaling = Relation::parse(&Context::new(), "{ [i] -> [1000003i + 1] }");
    let squared = (0..12).fold(scaling, |relation, _| relation.and_then(|it| it.then(&it)));
    assert_eq!(squared.err(), Some(Error::Quota));
    Ok(())
}
