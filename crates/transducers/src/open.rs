//! Relations over all letters, with the wildcards of foma and HFST.
//!
//! A transition can tell letters outside the alphabet apart only by whether the one that it writes is the one that it
//! reads. An operation that makes each transition from at most two, as composition does, thus meets at most three
//! such letters at once. So three samples can stand for them all: the operation runs on closed machines, and its
//! result treats the samples alike.

use std::collections::BTreeSet;

use forkwise_automata::{Budget, Builder, Error, Nfa, Pair, Regex, Result, Symbol};

use crate::{Transducer, rational::pair};

type Closed = Transducer<Symbol, Symbol>;

/// A rational relation that also says what happens to the letters outside its alphabet. A language is the identity on
/// its words.
///
/// ```
/// use forkwise_automata::{Budget, Symbol};
/// use forkwise_transducers::OpenTransducer;
///
/// let budget = Budget::default();
/// let drop_last = OpenTransducer::from_regex(".* .:()", budget)?;
/// let twice = drop_last.compose(&drop_last, budget)?;
/// let outputs = twice.apply(&Symbol::chars("word"), budget)?;
/// assert!(outputs.spelling().domain().accepts(&Symbol::chars("wo")));
/// # Ok::<(), forkwise_automata::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct OpenTransducer {
    /// Its alphabet is the pairs of its transitions, and each letter and [`Symbol::identity`] paired with itself.
    spelling: Closed,
    letters: BTreeSet<Symbol>,
}

fn same(letter: &Symbol) -> Option<Pair<Symbol, Symbol>> {
    pair(Some(letter), Some(letter))
}

/// A copy with each label replaced by any number of labels.
fn substitute<'a, I: IntoIterator<Item = Option<Pair<Symbol, Symbol>>>>(
    source: &'a Nfa<Pair<Symbol, Symbol>>,
    labels: impl Fn(&'a Pair<Symbol, Symbol>) -> I,
    budget: Budget,
) -> Result<Nfa<Pair<Symbol, Symbol>>> {
    let (mut builder, mut count) = (Builder::with_states_of(source), 0);
    for state in source.states() {
        for (label, target) in source.transitions(state) {
            for label in label.map(&labels).into_iter().flatten().chain(label.is_none().then_some(None)) {
                builder.add_transition(state, label, target);
                count += 1;
                budget.admit("spelling out the wildcards", 0, 20 * count)?;
            }
        }
    }
    Ok(builder.build())
}

impl OpenTransducer {
    /// The relation that a transducer spells with [`Symbol::identity`] and [`Symbol::unknown`]. These stand for no
    /// letter of either of its alphabets. States keep their numbers.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if a transition has the identity on one tape only.
    pub fn new(spelling: &Closed) -> Result<Self> {
        let (inputs, outputs) = spelling.alphabets();
        let letters: BTreeSet<Symbol> =
            inputs.into_iter().chain(outputs).filter(|letter| !letter.is_wildcard()).collect();
        let used = substitute(spelling.automaton(), |label| [Some(label.clone())], Budget::new(usize::MAX))?;
        let identity = Symbol::identity();
        if used
            .alphabet()
            .iter()
            .any(|label| (label.input() == Some(&identity)) != (label.output() == Some(&identity)))
        {
            let needs = format!("{identity} on both tapes of a transition, or on neither");
            return Err(Error::Unsupported { operation: "an open transducer", needs });
        }
        let declared = letters.iter().chain([&identity]).filter_map(same);
        Ok(Self { spelling: Transducer::new(used.with_letters(declared)), letters })
    }

    /// The relation of an expression, in the notation of [`Regex`].
    ///
    /// # Errors
    ///
    /// [`Error::Expression`] if it is malformed, and [`Error::Budget`] if it outgrows the budget.
    pub fn from_regex(text: &str, budget: Budget) -> Result<Self> {
        Self::new(&Transducer::new(Regex::relation(text)?.to_automaton(budget)?))
    }

    /// An expression of the relation, or of the language if it is one.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if a transition needs two unknown letters to differ, which the notation cannot say, and
    /// [`Error::Budget`] if the text outgrows the budget.
    pub fn to_regex(&self, budget: Budget) -> Result<String> {
        let (automaton, [identity, unknown]) =
            (self.spelling.automaton(), [Symbol::identity(), Symbol::unknown()]);
        let (distinct, equal) = (same(&unknown), same(&identity));
        let has_both = |state| {
            let targets = |label: &Option<_>| -> BTreeSet<_> {
                automaton
                    .transitions(state)
                    .filter(|step| step.0 == label.as_ref())
                    .map(|step| step.1)
                    .collect()
            };
            targets(&distinct).is_subset(&targets(&equal))
        };
        if !automaton.states().all(has_both) {
            let needs = "a machine that never asks for two unknown letters to differ".into();
            return Err(Error::Unsupported { operation: "writing an expression", needs });
        }
        let member = |letter: &Symbol| {
            let is_plain = |c: char| c.is_alphanumeric() && c != 'ε';
            let escaped: String = letter
                .as_str()
                .chars()
                .flat_map(|c| (!is_plain(c)).then_some('\\').into_iter().chain([c]))
                .collect();
            if letter.as_str().chars().count() == 1 { escaped } else { format!("<{escaped}>") }
        };
        let other = if self.letters.is_empty() {
            ".".into()
        } else {
            format!("[^{}]", String::from_iter(self.letters.iter().map(member)))
        };
        let text = if self.is_language() {
            self.spelling.domain().to_regex(budget)
        } else {
            self.spelling.to_regex(budget)
        }?;
        let [identity, unknown] = [identity, unknown].map(|name| format!("<{name}>"));
        Ok(text
            .replace(&format!("({identity}:{identity})"), &other)
            .replace(&identity, &other)
            .replace(&unknown, &other))
    }

    /// The states and transitions, with the wildcards as letters.
    pub fn spelling(&self) -> &Closed {
        &self.spelling
    }

    /// The letters that no wildcard stands for.
    pub fn letters(&self) -> &BTreeSet<Symbol> {
        &self.letters
    }

    /// Whether each transition writes what it reads.
    pub fn is_language(&self) -> bool {
        let unknown = Symbol::unknown();
        let mut labels = self.spelling.automaton().alphabet().iter();
        labels.all(|label| label.input() == label.output() && label.input() != Some(&unknown))
    }

    /// Whether some transition has a wildcard.
    pub fn uses_wildcards(&self) -> bool {
        let automaton = self.spelling.automaton();
        let mut labels =
            automaton.states().flat_map(|state| automaton.transitions(state)).filter_map(|(label, _)| label);
        labels.any(|label| label.input().into_iter().chain(label.output()).any(Symbol::is_wildcard))
    }

    /// The pairs of words over this alphabet and some more letters. States keep their numbers.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn close<'a>(&self, more: impl IntoIterator<Item = &'a Symbol>, budget: Budget) -> Result<Closed> {
        let more: BTreeSet<&Symbol> =
            more.into_iter().filter(|letter| !self.letters.contains(letter)).collect();
        let (identity, unknown, more) = (&Symbol::identity(), &Symbol::unknown(), &more);
        let instances = |side: Option<&Symbol>| -> Vec<Option<Symbol>> {
            match side {
                Some(letter) if letter.is_wildcard() => {
                    more.iter().map(|&letter| Some(letter.clone())).collect()
                }
                _ => vec![side.cloned()],
            }
        };
        let labels = |label: &Pair<Symbol, Symbol>| {
            let copies = label.input() == Some(identity);
            let must_differ = label.input() == Some(unknown) && label.output() == Some(unknown);
            let outputs = instances(label.output());
            instances(label.input()).into_iter().flat_map(move |read| {
                let outputs = if copies { vec![read.clone()] } else { outputs.clone() };
                outputs.into_iter().filter_map(move |written| {
                    (!must_differ || read != written).then(|| Pair::new(read.clone(), written))
                })
            })
        };
        let declared = self.letters.iter().chain(more.iter().copied()).filter_map(same);
        Ok(Transducer::new(substitute(self.spelling.automaton(), labels, budget)?.with_letters(declared)))
    }

    /// This relation, and then `next`.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn compose(&self, next: &Self, budget: Budget) -> Result<Self> {
        let alphabet = SampleAlphabet::new(self.letters.union(&next.letters).cloned());
        let [first, second] = [self, next].map(|relation| relation.close(alphabet.letters(), budget));
        alphabet.reopen(first?.compose(&second?, budget)?)
    }

    /// The language of the outputs of one word. Only the transitions that the word reaches are visited.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if the work outgrows the budget.
    pub fn apply(&self, input: &[Symbol], budget: Budget) -> Result<Self> {
        let (automaton, identity, unknown) =
            (self.spelling.automaton(), Symbol::identity(), Symbol::unknown());
        let new: BTreeSet<&Symbol> = input.iter().filter(|letter| !self.letters.contains(letter)).collect();
        let starts = automaton.initial_states().map(|state| (state, 0));
        let outputs = Nfa::explore("applying a transducer", starts, budget, |&(state, read), next| {
            let letter = input.get(read);
            let is_new = letter.is_some_and(|letter| new.contains(letter));
            for (label, target) in automaton.transitions(state) {
                let (reads, writes) = (label.and_then(Pair::input), label.and_then(Pair::output));
                if reads
                    .is_some_and(|reads| if is_new { !reads.is_wildcard() } else { Some(reads) != letter })
                {
                    continue;
                }
                let target = (target, read + usize::from(reads.is_some()));
                if writes == Some(&unknown) {
                    let others =
                        new.iter().filter(|&&other| reads != Some(&unknown) || Some(other) != letter);
                    others.chain([&&identity]).for_each(|other| next.push(same(other), target));
                } else {
                    next.push(if writes == Some(&identity) { letter } else { writes }.and_then(same), target);
                }
            }
            Ok(automaton.is_final(state) && read == input.len())
        })?;
        Self::new(&Transducer::new(
            outputs.trim().with_letters(self.letters.iter().chain(new).filter_map(same)),
        ))
    }
}

/// Some letters, and three samples that stand for all others.
///
/// Close open transducers over it, work on the closed ones, and [`reopen`](Self::reopen) the result. That is exact for
/// the rational operations, composition, and the Boolean operations on languages. It is not for an operation whose
/// states remember letters, such as resynchronization.
///
/// ```
/// use forkwise_automata::{Budget, Symbol};
/// use forkwise_transducers::{OpenTransducer, SampleAlphabet, Transducer};
///
/// let budget = Budget::default();
/// let alphabet = SampleAlphabet::new(Symbol::chars("ab"));
/// let closed = |text| OpenTransducer::from_regex(text, budget)?.close(alphabet.letters(), budget);
/// let neither = closed("[^a]")?.domain().intersect(&closed("[^b]")?.domain(), budget)?;
/// assert!(alphabet.reopen(Transducer::identity(&neither))?.uses_wildcards());
/// # Ok::<(), forkwise_automata::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SampleAlphabet {
    /// The samples come last.
    letters: Vec<Symbol>,
}

impl SampleAlphabet {
    const SAMPLES: usize = 3;

    /// These letters, and samples. Those are `?`, `¿` and `‽` unless the letters include them.
    pub fn new(known: impl IntoIterator<Item = Symbol>) -> Self {
        let known: BTreeSet<Symbol> = known.into_iter().collect();
        let candidates = "?¿‽".chars().map(String::from).chain((1..).map(|number| format!("?{number}")));
        let samples = candidates.map(|name| Symbol::new(&name)).filter(|letter| !known.contains(letter));
        Self { letters: known.iter().cloned().chain(samples.take(Self::SAMPLES)).collect() }
    }

    /// The known letters, and then the samples.
    pub fn letters(&self) -> &[Symbol] {
        &self.letters
    }

    /// The samples.
    pub fn samples(&self) -> &[Symbol] {
        &self.letters[self.letters.len() - Self::SAMPLES..]
    }

    /// The open form of a transducer that treats the samples alike. States keep their numbers.
    ///
    /// # Errors
    ///
    /// Those of [`OpenTransducer::new`].
    pub fn reopen(&self, closed: Closed) -> Result<OpenTransducer> {
        let (identity, unknown) = (Symbol::identity(), Symbol::unknown());
        let general = |label: &Pair<Symbol, Symbol>| {
            let wildcard = if label.input() == label.output() { &identity } else { &unknown };
            let [read, written] = [label.input(), label.output()].map(|side| {
                side.map(|letter| if self.samples().contains(letter) { wildcard } else { letter })
            });
            pair(read, written)
        };
        let declared = self.letters.iter().filter_map(same);
        OpenTransducer::new(&Transducer::new(closed.into_automaton().with_letters(declared).relabel(general)))
    }
}
