//! Context-dependent rewrite rules.
//!
//! A marked word shows one way to rewrite an input: the letters that are copied, and between brackets those that are
//! changed. Whether a marked word obeys the rule is a regular property, since contexts are read on the input and the
//! input is an image of the marked word under a morphism. So the rule is all marked words, less those with a change
//! outside its context, and, if it is obligatory, less those that copy something which they should change.

mod notation;

use forkwise_automata::{Budget, Error, Letter, Nfa, Pair, Result};

use crate::{Transducer, rational::pair};

/// Whether a rule must apply wherever it can.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Application {
    /// No match in context is left wholly unchanged. Matches that overlap give several outputs.
    Obligatory,
    /// Any matches that do not overlap are changed, perhaps none.
    Optional,
}

/// Where a rule applies.
#[derive(Clone, Debug)]
pub struct Context<A> {
    /// Holds all of the input before the match.
    pub before: Nfa<A>,
    /// Holds all of the input after the match.
    pub after: Nfa<A>,
}

/// A letter of a marked word. Brackets have the number of a context.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Mark<A> {
    Copy(A),
    Open(usize),
    Change(Pair<A, A>),
    Close(usize),
}

impl<A: Letter> Mark<A> {
    fn pair(&self) -> Option<Pair<A, A>> {
        match self {
            Self::Copy(letter) => pair(Some(letter), Some(letter)),
            Self::Change(label) => Some(label.clone()),
            Self::Open(_) | Self::Close(_) => None,
        }
    }
}

fn one_of<L: Letter>(letters: impl IntoIterator<Item = L>) -> Nfa<L> {
    let mut builder = forkwise_automata::Builder::new();
    let (start, end) = (builder.add_state(), builder.add_state());
    builder.set_initial(start);
    builder.set_final(end);
    letters.into_iter().for_each(|letter| builder.add_transition(start, Some(letter), end));
    builder.build()
}

impl<A: Letter> Transducer<A, A> {
    /// The rule that replaces factors by their images under this relation, in any of the contexts, and copies the rest
    /// of a word over `letters`. All changes are made at once, so one does not make or break the context of another.
    ///
    /// If the only input of this relation is the empty word, the rule inserts, at most once in each place.
    /// [`OpenTransducer::from_rule`](crate::OpenTransducer::from_rule) reads rules from text.
    ///
    /// ```
    /// use forkwise_automata::{Budget, Nfa, Symbol};
    /// use forkwise_transducers::{Application, Context, Transducer};
    ///
    /// let after_b = Context { before: Nfa::from_regex("[ab]*b")?, after: Nfa::from_regex("[ab]*")? };
    /// let change = Transducer::from_regex("a:b")?;
    /// let rule = change.rewrite(&[after_b], &Symbol::chars("ab"), Application::Obligatory, Budget::default())?;
    /// assert!(rule.contains(&Symbol::chars("abaa"), &Symbol::chars("abba")));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if the inputs are the empty word and others, and [`Error::Budget`] if the work outgrows
    /// the budget.
    pub fn rewrite(
        &self,
        contexts: &[Context<A>],
        letters: &[A],
        application: Application,
        budget: Budget,
    ) -> Result<Self> {
        let (matches, nothing) = (self.domain(), Nfa::word([]));
        let inserts = matches.accepts(&[]);
        if inserts && !matches.is_subset(&Nfa::word([]), budget)?.holds() {
            let needs = "a target that is only the empty word, or never is; write + in place of *".into();
            return Err(Error::Unsupported { operation: "a rewrite rule", needs });
        }
        let copy = one_of(letters.iter().cloned().map(Mark::Copy));
        let change = self.automaton().clone().relabel(|label| Some(Mark::Change(label.clone())));
        let bracketed = |number| {
            Nfa::word([Mark::Open(number)]).concat(&change).concat(&Nfa::word([Mark::Close(number)]))
        };
        let pieces =
            (0..contexts.len()).fold(copy.clone(), |pieces, number| pieces.union(&bracketed(number)));
        let mut marked = pieces.star().minimize(budget)?;

        let marks = marked.alphabet().to_vec();
        let any = Nfa::universal(marks.iter().cloned());
        let with_input_in = |inputs: &Nfa<A>| {
            let read = |mark: &Mark<A>| {
                (mark.clone(), Vec::from_iter(mark.pair().and_then(|label| label.input().cloned())))
            };
            inputs.minimize(budget)?.inverse_morphism(marks.iter().map(read), budget)?.minimize(budget)
        };
        let mut forbid = |words: Nfa<Mark<A>>| {
            marked = marked.difference(&words, budget)?.minimize(budget)?;
            Ok::<(), Error>(())
        };
        for (number, context) in contexts.iter().enumerate() {
            let (before, after) = (with_input_in(&context.before)?, with_input_in(&context.after)?);
            let (open, close) = (Nfa::word([Mark::Open(number)]), Nfa::word([Mark::Close(number)]));
            forbid(any.difference(&before, budget)?.concat(&open).concat(&any))?;
            forbid(any.concat(&close).concat(&any.difference(&after, budget)?))?;
            if inserts {
                forbid(any.concat(&close).concat(&one_of((0..contexts.len()).map(Mark::Open))).concat(&any))?;
            }
            match application {
                Application::Optional => {}
                Application::Obligatory if inserts => {
                    let before = before.intersect(&any.concat(&copy).union(&nothing), budget)?;
                    forbid(before.concat(&after.intersect(&copy.concat(&any).union(&nothing), budget)?))?;
                }
                Application::Obligatory => {
                    let copied = matches.clone().relabel(|letter| Some(Mark::Copy(letter.clone())));
                    forbid(before.concat(&copied).concat(&after))?;
                }
            }
        }
        Ok(Self::new(marked.into_nfa().relabel(Mark::pair).minimize(budget)?.into_nfa()))
    }
}
