//! First-order formulas over synchronous relations (Büchi, Hodgson; Khoussainov and Nerode).
//!
//! The values that satisfy a formula form a relation that an automaton can read on one track for each variable. The
//! connectives are then Boolean operations, and a quantifier erases a track.

mod domain;
mod parse;
mod tracks;

use std::collections::{BTreeMap, BTreeSet};

use forkwise_automata::{Budget, Error, Result, Symbol};

use crate::AnyMachine;
pub use domain::Domain;
use domain::Encoding;
use tracks::Tracks;

/// A first-order formula.
///
/// | notation | meaning |
/// | --- | --- |
/// | `forall x, y: F`, `exists x: F` | quantifiers, which reach as far to the right as they can |
/// | `not F`, `F and G`, `F or G`, `F -> G`, `F <-> G` | connectives, the tightest first |
/// | `L(x)`, `R(x, y)`, `T(x, y, z)` | a named language or relation |
/// | `=`, `!=`; on numbers also `<`, `<=`, `>`, `>=` | comparisons |
/// | `2*x + y - 1` | on numbers, a term |
///
/// ```
/// use std::collections::BTreeMap;
/// use forkwise_automata::Budget;
/// use forkwise_transducers::{Domain, Formula, Solution};
///
/// let formula = Formula::parse("forall n: n > 40 -> exists a, b, c: n = 6*a + 9*b + 20*c")?;
/// let solution = formula.solve(Domain::MostSignificantFirst(2), &BTreeMap::new(), Budget::default())?;
/// let Solution::Answer { holds, witness } = solution else { panic!("no variable is free") };
/// assert!(!holds && witness[0].number.as_deref() == Some("43"));
/// # Ok::<(), forkwise_automata::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Formula {
    root: Node,
}

/// What a formula comes to.
#[derive(Clone, Debug)]
pub enum Solution {
    /// No variable is free.
    Answer {
        /// Whether the formula is true.
        holds: bool,
        /// Shortest values for the first quantifiers, if they are an `exists` that holds or a `forall` that does not.
        witness: Vec<Assignment>,
    },
    /// The values of the free variables that satisfy the formula.
    Machine {
        /// The variables, in alphabetical order, which is that of the tapes.
        variables: Vec<String>,
        /// An automaton for one variable, and a synchronous relation for two. For more it is an automaton whose letters
        /// are tuples such as `a,_,b`, where `_` pads a shorter word.
        machine: AnyMachine,
    },
}

/// A value of a variable.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Assignment {
    /// The variable.
    pub variable: String,
    /// The word or numeral.
    pub word: Vec<Symbol>,
    /// What a numeral stands for, in decimal.
    pub number: Option<String>,
}

/// A constant plus multiples of variables.
#[derive(Clone, Debug, Default)]
struct Term {
    factors: BTreeMap<String, i64>,
    constant: i64,
}

impl Term {
    fn variable(name: String) -> Self {
        Self { factors: [(name, 1)].into(), constant: 0 }
    }

    fn as_variable(&self) -> Option<&String> {
        let (name, factor) = self.factors.first_key_value()?;
        (self.factors.len() == 1 && *factor == 1 && self.constant == 0).then_some(name)
    }

    /// This term plus a multiple of another, unless that overflows.
    fn plus(mut self, multiple: i64, other: &Self) -> Option<Self> {
        for (name, factor) in &other.factors {
            let sum = self.factors.entry(name.clone()).or_default();
            *sum = sum.checked_add(factor.checked_mul(multiple)?)?;
        }
        self.constant = self.constant.checked_add(other.constant.checked_mul(multiple)?)?;
        Some(self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Comparison {
    IsZero,
    AtMostZero,
}

#[derive(Clone, Debug)]
enum Node {
    Relation(String, Vec<Term>),
    Compare(Term, Comparison),
    Not(Box<Node>),
    And(Vec<Node>),
    Or(Vec<Node>),
    Iff(Box<[Node; 2]>),
    Exists(Vec<String>, Box<Node>),
}

/// The positions at which a relation is named.
#[derive(Default)]
struct Uses {
    arities: BTreeSet<usize>,
    is_negated: bool,
}

impl Node {
    fn negated(self) -> Self {
        if let Self::Not(inner) = self { *inner } else { Self::Not(Box::new(self)) }
    }

    fn free_variables(&self) -> BTreeSet<&String> {
        match self {
            Self::Relation(_, terms) => terms.iter().flat_map(|term| term.factors.keys()).collect(),
            Self::Compare(term, _) => term.factors.keys().collect(),
            Self::Not(inner) => inner.free_variables(),
            Self::And(parts) | Self::Or(parts) => parts.iter().flat_map(Self::free_variables).collect(),
            Self::Iff(sides) => sides.iter().flat_map(Self::free_variables).collect(),
            Self::Exists(bound, body) => &body.free_variables() - &bound.iter().collect(),
        }
    }

    /// `sign` says whether the node is under an even number of negations, and is `None` inside an equivalence.
    fn note_uses<'a>(&'a self, sign: Option<bool>, uses: &mut BTreeMap<&'a str, Uses>) {
        match self {
            Self::Relation(name, terms) => {
                let uses = uses.entry(name).or_default();
                uses.arities.insert(terms.len());
                uses.is_negated |= sign != Some(true);
            }
            Self::Compare(..) => {}
            Self::Not(inner) => inner.note_uses(sign.map(|sign| !sign), uses),
            Self::And(parts) | Self::Or(parts) => parts.iter().for_each(|part| part.note_uses(sign, uses)),
            Self::Iff(sides) => sides.iter().for_each(|side| side.note_uses(None, uses)),
            Self::Exists(_, body) => body.note_uses(sign, uses),
        }
    }
}

fn unsupported<T>(needs: String) -> Result<T> {
    Err(Error::Unsupported { operation: "the formula", needs })
}

impl Formula {
    /// Reads a formula.
    ///
    /// # Errors
    ///
    /// [`Error::Expression`] if it is malformed.
    pub fn parse(text: &str) -> Result<Self> {
        parse::parse(text).map(|root| Self { root })
    }

    fn uses(&self) -> BTreeMap<&str, Uses> {
        let mut uses = BTreeMap::new();
        self.root.note_uses(Some(true), &mut uses);
        uses
    }

    /// The variables that no quantifier binds, in alphabetical order.
    pub fn free_variables(&self) -> Vec<&str> {
        self.root.free_variables().into_iter().map(String::as_str).collect()
    }

    /// The names of the relations, in order.
    pub fn relations(&self) -> Vec<&str> {
        self.uses().into_keys().collect()
    }

    /// Whether a relation is never negated, so that a larger one can only give more solutions.
    pub fn is_monotone_in(&self, relation: &str) -> bool {
        self.uses().get(relation).is_none_or(|uses| !uses.is_negated)
    }

    /// The answer, or the machine of all solutions. Each alternation of quantifiers can cost an exponential.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if a relation is missing, is not synchronous, or has letters that are no digits of the
    /// base, or if words are added or ordered. [`Error::Budget`] if the work outgrows the budget.
    pub fn solve(
        &self,
        domain: Domain,
        relations: &BTreeMap<&str, &AnyMachine>,
        budget: Budget,
    ) -> Result<Solution> {
        let mut named = Vec::new();
        for (name, uses) in self.uses() {
            let Some(&machine) = relations.get(name) else {
                return unsupported(format!("a machine named {name}"));
            };
            named.extend(uses.arities.into_iter().map(|arity| (name, arity, machine)));
        }
        let (encoding, relations) = Encoding::new(domain, &named, budget)?;
        let evaluator = Evaluator { tracks: encoding.tracks(budget), relations };

        if !self.root.free_variables().is_empty() {
            let solutions = evaluator.evaluate(&self.root)?;
            let machine = encoding.machine(&solutions, budget)?;
            return Ok(Solution::Machine { variables: solutions.variables().to_vec(), machine });
        }
        let (is_negated, mut body) =
            if let Node::Not(inner) = &self.root { (true, &**inner) } else { (false, &self.root) };
        let mut variables = Vec::new();
        while let Node::Exists(bound, inner) = body {
            variables.extend(bound.iter().cloned());
            body = inner;
        }
        let examples = evaluator.tracks.extend(evaluator.evaluate(body)?, &variables)?;
        let example = encoding.example(&examples, budget)?;
        let holds = example.is_some() != is_negated;
        let mut witness = example.unwrap_or_default();
        witness.sort_by_key(|value| variables.iter().position(|name| *name == value.variable));
        Ok(Solution::Answer { holds, witness })
    }
}

struct Evaluator<'a> {
    tracks: Tracks,
    /// By name and number of arguments.
    relations: BTreeMap<(&'a str, usize), tracks::Automaton>,
}

impl Evaluator<'_> {
    fn evaluate(&self, node: &Node) -> Result<tracks::Relation> {
        let tracks = &self.tracks;
        match node {
            Node::Relation(name, terms) => self.apply(name, terms),
            Node::Compare(term, comparison) => tracks.compare(term, *comparison),
            Node::Not(inner) => tracks.not(&self.evaluate(inner)?),
            Node::And(parts) | Node::Or(parts) => {
                let combine = if matches!(node, Node::And(_)) { Tracks::and } else { Tracks::or };
                let next = |so_far, part| combine(tracks, so_far, self.evaluate(part)?);
                parts[1..].iter().try_fold(self.evaluate(&parts[0])?, next)
            }
            Node::Iff(sides) => {
                let (first, second) = (self.evaluate(&sides[0])?, self.evaluate(&sides[1])?);
                let neither = tracks.and(tracks.not(&first)?, tracks.not(&second)?)?;
                tracks.or(tracks.and(first, second)?, neither)
            }
            Node::Exists(bound, body) => tracks.exists(self.evaluate(body)?, bound),
        }
    }

    /// An argument that is not a variable, or repeats one, gets a variable of its own for a moment.
    fn apply(&self, name: &str, terms: &[Term]) -> Result<tracks::Relation> {
        let (mut variables, mut definitions) = (Vec::new(), Vec::new());
        for (index, term) in terms.iter().enumerate() {
            match term.as_variable().filter(|variable| !variables.contains(*variable)) {
                Some(variable) => variables.push(variable.clone()),
                None => {
                    let variable = format!("argument {index}");
                    let mut difference = term.clone();
                    difference.factors.insert(variable.clone(), -1);
                    variables.push(variable.clone());
                    definitions.push((variable, difference));
                }
            }
        }
        let relation = self.tracks.name(&self.relations[&(name, terms.len())], &variables)?;
        definitions.into_iter().try_fold(relation, |relation, (variable, difference)| {
            let defined = self.tracks.and(relation, self.tracks.compare(&difference, Comparison::IsZero)?)?;
            self.tracks.exists(defined, &[variable])
        })
    }
}
