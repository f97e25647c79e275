//! Relations between any number of variables, as automata that read one digit of each at a time.
//!
//! Digit 0 pads a track at its end. For numbers, which are read least significant digit first, it is also the digit
//! zero; for words it is no letter, and nothing else may follow it. Every automaton here accepts a tuple of values
//! under any amount of padding, or under none, so that automata of different variables can run side by side.

use forkwise_automata::{Budget, Nfa, Result};

use super::{Comparison, Term, unsupported};

const OPERATION: &str = "solving a formula";

/// A letter has one digit for each track.
pub(super) type Automaton = Nfa<Vec<u32>>;

#[derive(Clone)]
pub(super) struct Relation {
    /// In order, and distinct.
    variables: Vec<String>,
    /// Minimal.
    automaton: Automaton,
}

impl Relation {
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    pub fn automaton(&self) -> &Automaton {
        &self.automaton
    }

    /// The tracks of those of some variables that it has.
    fn places<'a>(&self, variables: impl IntoIterator<Item = &'a String>) -> Vec<usize> {
        variables.into_iter().filter_map(|name| self.variables.binary_search(name).ok()).collect()
    }
}

fn pick(digits: &[u32], places: &[usize]) -> Vec<u32> {
    places.iter().map(|&place| digits[place]).collect()
}

fn sorted<'a>(variables: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    crate::rational::distinct(variables.into_iter().cloned().collect())
}

/// The algebra of relations over one set of digits.
pub(super) struct Tracks {
    pub radix: u32,
    pub holds_numbers: bool,
    pub budget: Budget,
}

impl Tracks {
    fn relation(&self, variables: Vec<String>, automaton: &Automaton) -> Result<Relation> {
        Ok(Relation { variables, automaton: automaton.minimize(self.budget)?.into_nfa() })
    }

    /// Every letter of so many tracks.
    fn tuples(&self, tracks: usize) -> Result<Vec<Vec<u32>>> {
        let count = (0..tracks).fold(1usize, |count, _| count.saturating_mul(self.radix as usize));
        self.budget.admit(OPERATION, 0, count.saturating_mul(120 + 8 * tracks))?;
        let longer = |tuple: &Vec<u32>| {
            (0..self.radix).map(|digit| [&tuple[..], &[digit]].concat()).collect::<Vec<_>>()
        };
        Ok((0..tracks).fold(vec![Vec::new()], |tuples, _| tuples.iter().flat_map(longer).collect()))
    }

    /// All values. Of words, a state says which tracks have ended.
    fn everything(&self, variables: Vec<String>) -> Result<Relation> {
        let tuples = self.tuples(variables.len())?;
        let automaton =
            Nfa::explore(OPERATION, [vec![false; variables.len()]], self.budget, |ended, next| {
                for tuple in tuples
                    .iter()
                    .filter(|tuple| tuple.iter().zip(ended).all(|(&digit, &ended)| digit == 0 || !ended))
                {
                    next.push(
                        Some(tuple.clone()),
                        tuple.iter().map(|&digit| digit == 0 && !self.holds_numbers).collect(),
                    );
                }
                Ok(true)
            })?;
        Ok(Relation { variables, automaton })
    }

    /// Accepts a tuple of values under any padding, if the automaton does under some.
    fn with_any_padding(&self, variables: Vec<String>, automaton: &Automaton) -> Result<Relation> {
        let padding = Nfa::universal([vec![0; variables.len()]]);
        self.relation(variables, &automaton.right_quotient(&padding, self.budget)?.concat(&padding))
    }

    /// The relation of an automaton whose tracks are these distinct variables, in any order.
    pub fn name(&self, automaton: &Automaton, variables: &[String]) -> Result<Relation> {
        let mut places: Vec<usize> = (0..variables.len()).collect();
        places.sort_by_key(|&place| &variables[place]);
        self.with_any_padding(
            sorted(variables),
            &automaton.clone().relabel(|digits| Some(pick(digits, &places))),
        )
    }

    /// A state is what the rest of the digits must add up to, or stay within.
    pub fn compare(&self, term: &Term, comparison: Comparison) -> Result<Relation> {
        let variables = sorted(term.factors.keys());
        if !self.holds_numbers {
            let factors: Vec<i64> = term.factors.values().copied().collect();
            if comparison != Comparison::IsZero
                || term.constant != 0
                || !matches!(factors[..], [1, -1] | [-1, 1] | [0])
            {
                return unsupported(
                    "a base for its numbers, since words are only compared by = and !=".into(),
                );
            }
            let letters = Nfa::universal((1..self.radix).map(|digit| vec![digit; variables.len()]));
            return self.with_any_padding(variables, &letters);
        }
        let (tuples, radix) = (self.tuples(variables.len())?, i128::from(self.radix));
        let automaton = Nfa::explore(OPERATION, [-i128::from(term.constant)], self.budget, |&goal, next| {
            for tuple in &tuples {
                let parts = term
                    .factors
                    .values()
                    .zip(tuple)
                    .map(|(&factor, &digit)| i128::from(factor) * i128::from(digit));
                let rest = goal - parts.sum::<i128>();
                if comparison == Comparison::AtMostZero || rest % radix == 0 {
                    next.push(Some(tuple.clone()), rest.div_euclid(radix));
                }
            }
            Ok(if comparison == Comparison::IsZero { goal == 0 } else { goal >= 0 })
        })?;
        self.relation(variables, &automaton)
    }

    pub fn not(&self, relation: &Relation) -> Result<Relation> {
        let all = self.everything(relation.variables.clone())?;
        self.relation(all.variables, &all.automaton.difference(&relation.automaton, self.budget)?)
    }

    pub fn and(&self, first: Relation, second: Relation) -> Result<Relation> {
        type Keyed = (Vec<u32>, Vec<u32>);
        let variables = sorted(first.variables.iter().chain(&second.variables));
        let place = |name| first.variables.iter().chain(&second.variables).position(|other| other == name);
        let places: Vec<usize> = variables.iter().filter_map(place).collect();
        let (shared, other_shared) = (first.places(&second.variables), second.places(&first.variables));
        let keyed = |automaton: Automaton, shared: &[usize]| {
            automaton.relabel(|digits| Some((pick(digits, shared), digits.clone())))
        };
        let mut letters = 0;
        let merge = |a: Option<&Keyed>, b: Option<&Keyed>| {
            letters += 1;
            // Past the budget no more letters are made, since each takes far more room than a join expects.
            self.budget.admit(OPERATION, 0, 120 * letters).ok()?;
            Some(pick(&[&a?.1[..], &b?.1[..]].concat(), &places))
        };
        let both = keyed(first.automaton, &shared).join(
            &keyed(second.automaton, &other_shared),
            |letter| Some(&letter.0),
            |letter| Some(&letter.0),
            merge,
            self.budget,
        )?;
        self.budget.admit(OPERATION, 0, 120 * letters)?;
        self.relation(variables, &both)
    }

    /// The same relation, with a track for each of these variables too.
    pub fn extend(&self, relation: Relation, variables: &[String]) -> Result<Relation> {
        let missing = sorted(variables.iter().filter(|name| !relation.variables.contains(name)));
        if missing.is_empty() { Ok(relation) } else { self.and(relation, self.everything(missing)?) }
    }

    pub fn or(&self, first: Relation, second: Relation) -> Result<Relation> {
        let first = self.extend(first, &second.variables)?;
        let second = self.extend(second, &first.variables)?;
        self.relation(first.variables, &first.automaton.union(&second.automaton))
    }

    pub fn exists(&self, relation: Relation, bound: &[String]) -> Result<Relation> {
        let kept = sorted(relation.variables.iter().filter(|name| !bound.contains(name)));
        let places = relation.places(&kept);
        self.with_any_padding(kept, &relation.automaton.relabel(|digits| Some(pick(digits, &places))))
    }
}
