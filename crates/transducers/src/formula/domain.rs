//! What variables stand for, and the way between machines over letters and automata over tracks of digits.

use std::collections::BTreeMap;

use forkwise_automata::{Budget, Error, Nfa, Pair, Result, Symbol};

use super::{
    Assignment,
    tracks::{Automaton, Relation, Tracks},
    unsupported,
};
use crate::{AnyMachine, LeftSynchronous, rational::distinct};

/// What the variables of a [`Formula`](super::Formula) stand for.
///
/// A digit is a letter such as `0` or `15`. A relation holds of numbers if it accepts some numerals of them, with any
/// leading zeros. The numerals of a result have none, and zero is `0`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Domain {
    /// Words over the letters of the relations that the formula names.
    Words,
    /// Natural numbers, written in this base as people write them.
    MostSignificantFirst(u32),
    /// Natural numbers, written in this base from the other end.
    LeastSignificantFirst(u32),
}

/// Pads a word in a tuple.
const PADDING: &str = "_";

/// A letter has a letter of each word, or its padding.
type Tuples = Nfa<Vec<Option<Symbol>>>;
type Named<'a> = BTreeMap<(&'a str, usize), Automaton>;

/// Where a track is in its numeral or word.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Progress {
    NoDigitYet,
    /// The last digit is a zero that would be a leading one.
    MustGoOn,
    MayEnd,
    Ended,
}

pub(super) struct Encoding {
    domain: Domain,
    /// The letter of each digit. For words, digit 0 has none.
    letters: Vec<Option<Symbol>>,
}

/// The words of a machine side by side, in the direction in which the tracks are read.
fn side_by_side(
    name: &str,
    arity: usize,
    machine: &AnyMachine,
    is_mirrored: bool,
    budget: Budget,
) -> Result<Tuples> {
    let language = match (machine, arity, machine.to_transducer()) {
        (AnyMachine::Automaton(language), 1 | 3.., _) => {
            if is_mirrored {
                language.reverse()
            } else {
                language.clone()
            }
        }
        (_, 2, Some(relation)) => {
            let relation = if is_mirrored { relation.reverse() } else { relation };
            if !relation.is_resynchronizable() {
                let side = if is_mirrored { "right" } else { "left" };
                return unsupported(format!(
                    "a {side}-synchronous relation, and the rates of {name} do not show it to be one"
                ));
            }
            let pairs = relation.resynchronize(budget)?.automaton().as_nfa().clone();
            return Ok(pairs.relabel(|pair| Some(vec![pair.input().cloned(), pair.output().cloned()])));
        }
        _ => {
            let wanted = if arity == 2 { "a rational relation" } else { "a finite automaton" };
            return unsupported(format!(
                "{wanted} for {name} with {arity} arguments, not class {}",
                machine.class()
            ));
        }
    };
    let parts = |letter: &Symbol| match arity {
        1 => vec![Some(letter.clone())],
        _ => letter.as_str().split(',').map(|part| (part != PADDING).then(|| Symbol::new(part))).collect(),
    };
    if let Some(letter) = language.alphabet().iter().find(|letter| parts(letter).len() != arity) {
        return unsupported(format!(
            "letters of {arity} parts in {name}, parted by commas, and not {letter}"
        ));
    }
    let tuples = language.relabel(|letter| Some(parts(letter)));
    for track in 0..arity {
        let is_padding = tuples.clone().relabel(|tuple| Some(tuple[track].is_none()));
        if !is_padding.is_subset(&Nfa::universal([false]).concat(&Nfa::universal([true])), budget)?.holds() {
            let place = if is_mirrored { "before" } else { "after" };
            return unsupported(format!("the padding {PADDING} in {name} to stand only {place} a word"));
        }
    }
    Ok(tuples)
}

impl Encoding {
    /// The digits for some machines, each with its name and number of arguments, and the machines over those digits.
    pub fn new<'a>(
        domain: Domain,
        named: &[(&'a str, usize, &AnyMachine)],
        budget: Budget,
    ) -> Result<(Self, Named<'a>)> {
        let mut machines = Vec::new();
        for &(name, arity, machine) in named {
            let is_mirrored = matches!(domain, Domain::MostSignificantFirst(_));
            machines.push(((name, arity), side_by_side(name, arity, machine, is_mirrored, budget)?));
        }
        let letters = match domain {
            Domain::Words => {
                let used = machines.iter().flat_map(|(_, tuples)| tuples.alphabet()).flatten();
                distinct(used.cloned().chain([None]).collect())
            }
            Domain::MostSignificantFirst(base) | Domain::LeastSignificantFirst(base) => {
                if base < 2 {
                    return unsupported("a base of at least 2".into());
                }
                budget.admit("listing the digits", base as usize, 0)?;
                (0..base).map(|digit| Some(Symbol::new(&digit.to_string()))).collect()
            }
        };
        let digit =
            |letter: &Option<Symbol>| letter.as_ref().map_or(Ok(0), |_| letters.binary_search(letter));
        let mut relations = BTreeMap::new();
        for (key, tuples) in machines {
            if let Some(Some(letter)) =
                tuples.alphabet().iter().flatten().find(|letter| digit(letter).is_err())
            {
                return unsupported(format!(
                    "digits below {} in {}, and not the letter {letter}",
                    letters.len(),
                    key.0
                ));
            }
            relations.insert(
                key,
                tuples.relabel(|tuple| tuple.iter().map(|letter| Some(digit(letter).ok()? as u32)).collect()),
            );
        }
        Ok((Self { domain, letters }, relations))
    }

    pub fn tracks(&self, budget: Budget) -> Tracks {
        Tracks { radix: self.letters.len() as u32, holds_numbers: self.domain != Domain::Words, budget }
    }

    fn is_mirrored(&self) -> bool {
        matches!(self.domain, Domain::MostSignificantFirst(_))
    }

    /// What a digit can be on a track: a letter, padding, or either.
    fn readings(&self, progress: Progress, digit: u32) -> impl Iterator<Item = (Option<Symbol>, Progress)> {
        let letter = self.letters[digit as usize].clone().filter(|_| progress != Progress::Ended);
        let then = if digit == 0 && progress != Progress::NoDigitYet {
            Progress::MustGoOn
        } else {
            Progress::MayEnd
        };
        let pads = digit == 0 && matches!(progress, Progress::MayEnd | Progress::Ended);
        letter.map(|letter| (Some(letter), then)).into_iter().chain(pads.then_some((None, Progress::Ended)))
    }

    /// Each tuple of values once: without leading zeros, and padded no further than to the longest.
    fn spell(&self, relation: &Relation, budget: Budget) -> Result<Tuples> {
        let automaton = relation.automaton();
        let fresh = if self.domain == Domain::Words { Progress::MayEnd } else { Progress::NoDigitYet };
        let starts = automaton.initial_states().map(|state| (state, vec![fresh; relation.variables().len()]));
        Nfa::explore("spelling the solutions", starts, budget, |(state, progress), next| {
            for (digits, target) in automaton.transitions(*state) {
                let mut ways: Vec<Vec<(Option<Symbol>, Progress)>> = vec![Vec::new()];
                for (&progress, &digit) in progress.iter().zip(digits.into_iter().flatten()) {
                    budget.admit(
                        "spelling the solutions",
                        0,
                        16 * ways.len() * relation.variables().len(),
                    )?;
                    let longer = |way: &Vec<_>| {
                        self.readings(progress, digit)
                            .map(|last| [&way[..], &[last]].concat())
                            .collect::<Vec<_>>()
                    };
                    ways = ways.iter().flat_map(longer).collect();
                }
                for (tuple, then) in
                    ways.into_iter().map(|way| way.into_iter().unzip::<_, _, Vec<_>, Vec<_>>())
                {
                    if tuple.iter().any(Option::is_some) {
                        next.charge(tuple.len())?;
                        next.push(Some(tuple), (target, then));
                    }
                }
            }
            Ok(automaton.is_final(*state)
                && progress.iter().all(|it| matches!(it, Progress::MayEnd | Progress::Ended)))
        })
    }

    /// The first values that satisfy a relation: with the fewest digits, and then the least from the high end.
    pub fn example(&self, relation: &Relation, budget: Budget) -> Result<Option<Vec<Assignment>>> {
        let is_number = self.domain != Domain::Words;
        let first = match is_number {
            true => relation
                .automaton()
                .reverse()
                .words(budget)?
                .next()
                .transpose()?
                .map(|tuples| tuples.into_iter().rev().collect()),
            false => relation.automaton().words(budget)?.next().transpose()?,
        };
        let Some(tuples) = first else { return Ok(None) };
        let assignment = |(track, variable): (usize, &String)| {
            let mut digits: Vec<u32> = tuples.iter().map(|tuple| tuple[track]).collect();
            let length =
                digits.iter().rposition(|&digit| digit != 0).map_or(usize::from(is_number), |last| last + 1);
            digits.resize(length, 0);
            let number = is_number.then(|| decimal(&digits, self.letters.len() as u64));
            if self.is_mirrored() {
                digits.reverse();
            }
            let word = digits.iter().filter_map(|&digit| self.letters[digit as usize].clone()).collect();
            Assignment { variable: variable.clone(), word, number }
        };
        Ok(Some(relation.variables().iter().enumerate().map(assignment).collect()))
    }

    pub fn machine(&self, relation: &Relation, budget: Budget) -> Result<AnyMachine> {
        let (tuples, letters) = (self.spell(relation, budget)?, self.letters.iter().flatten().cloned());
        let language = match relation.variables().len() {
            1 => tuples.relabel(|tuple| tuple[0].clone()).with_letters(letters),
            2 => {
                let pairs = tuples.relabel(|tuple| Pair::new(tuple[0].clone(), tuple[1].clone()));
                let declared = letters.filter_map(|letter| Pair::new(Some(letter.clone()), Some(letter)));
                let relation = LeftSynchronous::minimal(&pairs.with_letters(declared), budget)?;
                return Ok(match self.is_mirrored() {
                    true => AnyMachine::RightSynchronous(relation.reverse()),
                    false => AnyMachine::LeftSynchronous(relation),
                });
            }
            _ => {
                if let Some(letter) =
                    letters.clone().find(|it| it.as_str() == PADDING || it.as_str().contains(','))
                {
                    return unsupported(format!(
                        "another name for the letter {letter}, to write it in a tuple"
                    ));
                }
                tuples.relabel(|tuple| {
                    let parts = tuple.iter().map(|letter| letter.as_ref().map_or(PADDING, Symbol::as_str));
                    Some(Symbol::new(&Vec::from_iter(parts).join(",")))
                })
            }
        };
        let language = if self.is_mirrored() { language.reverse() } else { language };
        // The minimal automaton of a mirror image can be exponentially larger.
        Ok(AnyMachine::Automaton(match language.minimize(budget) {
            Err(Error::Budget { .. }) => language.trim(),
            minimal => minimal?.into_nfa(),
        }))
    }
}

/// A number of any size in decimal, from its digits in some base, the least significant first.
fn decimal(digits: &[u32], base: u64) -> String {
    let mut places = vec![0u64];
    for &digit in digits.iter().rev() {
        let mut carry = u64::from(digit);
        for place in &mut places {
            carry += *place * base;
            (*place, carry) = (carry % 10, carry / 10);
        }
        while carry > 0 {
            places.push(carry % 10);
            carry /= 10;
        }
    }
    places.iter().rev().map(u64::to_string).collect()
}
