//! C code that estimates the work of a loop.

use forkwise_dataflow::{Atom, LoopId, Meaning, Nest, Poly};

/// The number of iterations that is guessed for a loop that is not counted.
const GUESS: &str = "100.0";

/// The expression for about how many operations a loop makes, as a `double`, with `value` for the parameters.
pub fn work(nest: &Nest, id: LoopId, value: &mut dyn FnMut(Atom) -> Option<String>) -> Option<String> {
    let mut sum = format!("{}.0", nest[id].cost.unwrap_or(1000));
    for (inner, _) in nest.loops.iter().filter(|(_, it)| it.parent == Some(id)) {
        sum = format!("({sum} + {})", work(nest, inner, value)?);
    }
    Some(format!("{} * {sum}", rough_trips(nest, id, value)?))
}

fn rough_trips(nest: &Nest, id: LoopId, value: &mut dyn FnMut(Atom) -> Option<String>) -> Option<String> {
    let trips = nest[id].trips.as_ref().filter(|trips| nest.can_estimate(trips));
    trips.map_or(Some(GUESS.into()), |trips| rough(nest, trips, value).map(|it| with_wide_constants(&it)))
}

/// Makes a `double` of each constant that no `long long` holds, as one that comes from `SIZE_MAX`.
fn with_wide_constants(text: &str) -> String {
    let ends_word = |it: char| !it.is_alphanumeric() && !"._".contains(it);
    let widen = |piece: &str| {
        let (word, rest) = piece.split_at(piece.find(ends_word).unwrap_or(piece.len()));
        let is_wide = word.parse::<i128>().is_ok_and(|it| it > i64::MAX.into());
        format!("{word}{}{rest}", if is_wide { ".0" } else { "" })
    };
    text.split_inclusive(ends_word).map(widen).collect()
}

fn rough(nest: &Nest, poly: &Poly, value: &mut dyn FnMut(Atom) -> Option<String>) -> Option<String> {
    let text = poly.text("*", |atom| match &nest[atom].meaning {
        Meaning::Counter => match nest.loops.iter().find(|it| it.1.counter == atom) {
            Some((id, _)) => Some(format!("{} / 2", rough_trips(nest, id, value)?)),
            None => Some(GUESS.into()),
        },
        Meaning::Choice(_, then, otherwise) if otherwise.is_zero() => rough(nest, then, value),
        Meaning::Choice(test, then, otherwise) => {
            let test = test.text(&mut |atom| rough(nest, &atom.into(), value))?;
            let (then, otherwise) = (rough(nest, then, value)?, rough(nest, otherwise, value)?);
            Some(format!("({test} ? (double){then} : {otherwise})"))
        }
        Meaning::Quotient(inner, divisor) => Some(format!("{} / {divisor}.0", rough(nest, inner, value)?)),
        Meaning::Wrapped(inner, _) | Meaning::Product(inner) => rough(nest, inner, value),
        _ => Some(format!("(double){}", value(atom)?)),
    })?;
    Some(if poly.as_atom().is_some() { text } else { format!("({text})") })
}
