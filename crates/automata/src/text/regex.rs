//! Regular expressions, and their automata by Thompson's construction.

mod parse;

use std::collections::BTreeSet;

use crate::{Budget, Builder, Error, Nfa, Pair, Result, StateId, Symbol};
pub(super) use parse::RESERVED;

/// A regular expression that has been read, of a language or of a relation.
///
/// | notation | meaning |
/// | --- | --- |
/// | `a`, `<left>`, `\*` | a letter of one character, of a longer name, of a reserved character |
/// | `\n`, `\r`, `\t` | a line feed, a carriage return, a tab |
/// | `()` or `ε`, `[]` or `∅` | the empty word, the empty language |
/// | `[a-z_<left>]`, `\d`, `\w`, `\s` | one of some letters; an ASCII digit, word character, blank |
/// | `.`, `[^a-z]` | any letter at all, any letter but some |
/// | `xy`, `x\|y`, `(x)` | product, union, grouping |
/// | `x*`, `x+`, `x?` | any number, at least one, at most one |
/// | `x{2}`, `x{2,5}`, `x{2,}`, `x{,5}` | so many |
/// | `a:b`, `(ab*):[xy]` | in a relation, each word on the left with each on the right; `a` alone is `a:a` |
///
/// Blanks are ignored. [`Nfa::from_regex`] and [`Nfa::from_pair_regex`] read and build in one step.
///
/// ```
/// # use forkwise_automata::{Budget, Regex, Symbol};
/// let other = Regex::language("[^a]")?;
/// assert!(other.is_open());
/// let pairs = other.to_automaton(Budget::default())?;
/// assert!(pairs.alphabet().iter().any(|pair| pair.input() == Some(&Symbol::identity())));
/// # Ok::<(), forkwise_automata::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Regex {
    root: Node,
    /// Every letter that the expression names.
    letters: BTreeSet<Symbol>,
    /// The position of the first `.` or `[^`.
    wildcard: Option<usize>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Dialect {
    #[default]
    Language,
    Relation,
    Context,
}

/// What one transition can carry on a tape.
#[derive(Clone, Debug)]
enum Class {
    EmptyWord,
    Listed(BTreeSet<Symbol>),
    AllBut(BTreeSet<Symbol>),
}

#[derive(Clone, Debug)]
enum Node {
    Class(Class),
    /// Neither side holds another pair.
    Pair(Box<[Node; 2]>),
    /// Alternatives, each a product.
    Union(Vec<Vec<Node>>),
    Repeat {
        body: Box<Node>,
        least: usize,
        most: Option<usize>,
    },
}

impl Regex {
    /// Reads an expression without pairs.
    ///
    /// # Errors
    ///
    /// [`Error::Expression`] if it is malformed.
    pub fn language(text: &str) -> Result<Self> {
        parse::parse(text, Dialect::Language)
    }

    /// Reads an expression that may have pairs.
    ///
    /// # Errors
    ///
    /// [`Error::Expression`] if it is malformed.
    pub fn relation(text: &str) -> Result<Self> {
        parse::parse(text, Dialect::Relation)
    }

    /// Reads the context of a rewrite rule: an expression without pairs, in which `.#.` is [`Symbol::boundary`].
    /// No wildcard stands for that.
    ///
    /// # Errors
    ///
    /// [`Error::Expression`] if it is malformed.
    pub fn context(text: &str) -> Result<Self> {
        parse::parse(text, Dialect::Context)
    }

    /// Whether it speaks of letters that it does not name, by `.` or `[^...]`.
    pub fn is_open(&self) -> bool {
        self.wildcard.is_some()
    }

    /// The automaton over pairs. If the expression is open, [`Symbol::identity`] and [`Symbol::unknown`] stand for
    /// the letters that it does not name, and the alphabet holds all that it names.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn to_automaton(&self, budget: Budget) -> Result<Nfa<Pair<Symbol, Symbol>>> {
        let mut thompson =
            Thompson { letters: &self.letters, builder: Builder::new(), transitions: 0, budget };
        let start = thompson.builder.add_state();
        let end = thompson.add(&self.root, start, Tapes::Both)?;
        thompson.builder.set_initial(start);
        thompson.builder.set_final(end);
        let named = self.letters.iter().filter(|_| self.is_open());
        let named = named.filter_map(|letter| Pair::new(Some(letter.clone()), Some(letter.clone())));
        Ok(thompson.builder.build().trim().with_letters(named))
    }

    fn to_closed_automaton(&self) -> Result<Nfa<Pair<Symbol, Symbol>>> {
        let cause = "this stands for letters outside the alphabet, which only an open transducer has";
        match self.wildcard {
            Some(position) => Err(Error::Expression { position, cause }),
            None => self.to_automaton(Budget::default()),
        }
    }
}

impl Nfa<Symbol> {
    /// The automaton of a regular expression, in the notation of [`Regex`].
    ///
    /// # Errors
    ///
    /// [`Error::Expression`] if it is malformed or [open](Regex::is_open), and [`Error::Budget`] if its repetitions
    /// outgrow the default budget.
    pub fn from_regex(text: &str) -> Result<Self> {
        Ok(Regex::language(text)?.to_closed_automaton()?.relabel(|pair| pair.input().cloned()))
    }
}

impl Nfa<Pair<Symbol, Symbol>> {
    /// Like [`Nfa::from_regex`], on two tapes: `a:b` is a pair, either side may be `()`, and `a` is `a:a`.
    ///
    /// # Errors
    ///
    /// Those of [`Nfa::from_regex`].
    pub fn from_pair_regex(text: &str) -> Result<Self> {
        Regex::relation(text)?.to_closed_automaton()
    }
}

/// Where the letters of a subexpression go.
#[derive(Clone, Copy)]
enum Tapes {
    Both,
    Input,
    Output,
}

struct Thompson<'a> {
    letters: &'a BTreeSet<Symbol>,
    builder: Builder<Pair<Symbol, Symbol>>,
    transitions: usize,
    budget: Budget,
}

impl Thompson<'_> {
    /// A new state, which each of the labels enters from `source`.
    fn after(
        &mut self,
        source: StateId,
        labels: impl IntoIterator<Item = Option<Pair<Symbol, Symbol>>>,
    ) -> Result<StateId> {
        let target = self.builder.add_state();
        for label in labels {
            self.builder.add_transition(source, label, target);
            self.transitions += 1;
            self.budget.admit("building an expression", target.index(), 20 * self.transitions)?;
        }
        self.budget.admit("building an expression", target.index(), 0).map(|()| target)
    }

    /// What a class puts on a tape, with `other` for the letters that the expression does not name.
    fn members(&self, class: &Class, other: fn() -> Symbol) -> Vec<Option<Symbol>> {
        match class {
            Class::EmptyWord => vec![None],
            Class::Listed(letters) => letters.iter().cloned().map(Some).collect(),
            Class::AllBut(letters) => {
                self.letters.difference(letters).cloned().chain([other()]).map(Some).collect()
            }
        }
    }

    fn add_pairs(&mut self, start: StateId, inputs: &Class, outputs: &Class) -> Result<StateId> {
        let both_open = matches!((inputs, outputs), (Class::AllBut(_), Class::AllBut(_)));
        let same_other = both_open.then(|| Pair::new(Some(Symbol::identity()), Some(Symbol::identity())));
        let [inputs, outputs] = [inputs, outputs].map(|class| self.members(class, Symbol::unknown));
        let pairs = inputs
            .iter()
            .flat_map(|read| outputs.iter().map(|written| Pair::new(read.clone(), written.clone())));
        self.after(start, pairs.chain(same_other))
    }

    /// Adds paths from `start`, but no transition into it. Gives the state where they end, which none leaves.
    fn add(&mut self, node: &Node, start: StateId, tapes: Tapes) -> Result<StateId> {
        match (node, tapes) {
            (Node::Class(class), Tapes::Both) => {
                let letters = self.members(class, Symbol::identity);
                self.after(start, letters.into_iter().map(|letter| Pair::new(letter.clone(), letter)))
            }
            (Node::Class(class), Tapes::Input) => self.add_pairs(start, class, &Class::EmptyWord),
            (Node::Class(class), Tapes::Output) => self.add_pairs(start, &Class::EmptyWord, class),
            (Node::Pair(sides), _) => match &**sides {
                [Node::Class(inputs), Node::Class(outputs)] => self.add_pairs(start, inputs, outputs),
                [inputs, outputs] => {
                    let middle = self.add(inputs, start, Tapes::Input)?;
                    self.add(outputs, middle, Tapes::Output)
                }
            },
            (Node::Union(products), _) => {
                let end = self.after(start, [])?;
                for factors in products {
                    let last =
                        factors.iter().try_fold(start, |state, factor| self.add(factor, state, tapes))?;
                    self.builder.add_transition(last, None, end);
                }
                Ok(end)
            }
            (&Node::Repeat { ref body, least, most }, _) => {
                let (copies, mut state, mut early_ends) = (most.unwrap_or(least.max(1)), start, Vec::new());
                for copy in 0..copies {
                    early_ends.extend((copy >= least).then_some(state));
                    let entry = self.after(state, [None])?;
                    state = self.add(body, entry, tapes)?;
                    if most.is_none() && copy + 1 == copies {
                        self.builder.add_transition(state, None, entry);
                    }
                }
                let end = self.after(state, [None])?;
                early_ends.into_iter().for_each(|state| self.builder.add_transition(state, None, end));
                Ok(end)
            }
        }
    }
}
