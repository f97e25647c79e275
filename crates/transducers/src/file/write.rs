//! Writing machine files and pictures.

use forkwise_automata::{Counters, Machine, Nfa, Pair, Precision, Result, Stack, Step, Store, Symbol, Token};

use super::{AnyMachine, MAGIC, VERSION};
use crate::{
    Transducer,
    rational::{distinct, pair},
};

/// A machine of any class, with its store and actions as text.
struct Sheet {
    control: Nfa<Step<Pair<Symbol, Symbol>, String>>,
    two_tapes: bool,
    store: Option<String>,
}

fn spell(letter: Option<&Symbol>) -> String {
    letter.map_or_else(|| "_".into(), |letter| Token::spell(letter.as_str()))
}

fn list(keyword: &str, words: impl IntoIterator<Item = String>) -> String {
    words.into_iter().fold(keyword.to_owned(), |line, word| line + " " + &word)
}

fn counters(store: &Counters) -> String {
    list("counters", store.values().iter().map(i64::to_string))
}

fn stack(store: &Stack) -> String {
    list("stack", store.symbols().iter().map(Some).map(spell))
}

impl Sheet {
    fn finite(transducer: Transducer<Symbol, Symbol>) -> Self {
        let control = transducer.into_automaton().relabel(|label| Step::new(Some(label.clone()), None));
        Self { control, two_tapes: true, store: None }
    }

    fn relation<S: Store>(machine: &Machine<Pair<Symbol, Symbol>, S>, store: fn(&S) -> String) -> Self {
        let written = |step: &Step<_, S::Action>| {
            Step::new(
                step.letter().cloned(),
                step.action().map(ToString::to_string).filter(|text| !text.is_empty()),
            )
        };
        Self {
            control: machine.control().clone().relabel(written),
            two_tapes: true,
            store: Some(store(machine.store())),
        }
    }

    fn language<S: Store>(machine: &Machine<Symbol, S>, store: fn(&S) -> String) -> Self {
        Self {
            two_tapes: false,
            ..Self::relation(&machine.clone().relabel(|letter| pair(Some(letter), None)), store)
        }
    }

    fn new(machine: &AnyMachine) -> Result<Self> {
        Ok(match machine {
            AnyMachine::Grammar(grammar) => Self::language(&grammar.to_pushdown(), stack),
            AnyMachine::CounterAutomaton(machine) => Self::language(machine, counters),
            AnyMachine::PushdownAutomaton(machine) => Self::language(machine, stack),
            AnyMachine::CounterTransducer(relation) => Self::relation(relation.machine(), counters),
            AnyMachine::PushdownTransducer(relation) => Self::relation(relation.machine(), stack),
            AnyMachine::Nested(relation) => Self::finite(relation.to_symbols()?),
            AnyMachine::InverseNested(relation) => Self::finite(relation.inverse().to_symbols()?.inverse()),
            AnyMachine::Open(relation) => {
                Self { two_tapes: !relation.is_language(), ..Self::finite(relation.spelling().clone()) }
            }
            rational => Self {
                two_tapes: !matches!(rational, AnyMachine::Automaton(_)),
                ..Self::finite(rational.to_transducer().unwrap_or_default())
            },
        })
    }

    fn label(
        &self,
        step: Option<&Step<Pair<Symbol, Symbol>, String>>,
        spell: fn(Option<&Symbol>) -> String,
        bar: &str,
    ) -> String {
        let pair = step.and_then(Step::letter);
        let output =
            if self.two_tapes { bar.to_owned() + &spell(pair.and_then(Pair::output)) } else { String::new() };
        let action = step.and_then(Step::action).map_or_else(String::new, |action| format!(" ; {action}"));
        spell(pair.and_then(Pair::input)) + &output + &action
    }

    fn lines(&self) -> Vec<String> {
        let control = &self.control;
        let letters = |side: fn(&Pair<Symbol, Symbol>) -> Option<&Symbol>| {
            let letters = control.alphabet().iter().filter_map(Step::letter).filter_map(side);
            distinct(letters.collect()).into_iter().map(Some).map(spell)
        };
        let mut lines = vec![list(if self.two_tapes { "inputs" } else { "letters" }, letters(Pair::input))];
        lines.extend(self.two_tapes.then(|| list("outputs", letters(Pair::output))));
        lines.extend(self.store.clone());
        lines.push(list("initial", control.initial_states().map(|state| state.index().to_string())));
        lines.push(list("final", control.final_states().map(|state| state.index().to_string())));
        for state in control.states() {
            for (step, target) in control.transitions(state) {
                lines.push(format!(
                    "{} -> {} {}",
                    state.index(),
                    target.index(),
                    self.label(step, spell, " | ")
                ));
            }
        }
        lines
    }
}

impl AnyMachine {
    /// The states and transitions of a machine of any class, with each action on a store as a file spells it. The
    /// letters of a language are inputs, and a grammar gives its push-down automaton.
    ///
    /// # Errors
    ///
    /// Those of [`to_text`](Self::to_text).
    pub fn control(&self) -> Result<Nfa<Step<Pair<Symbol, Symbol>, String>>> {
        let Sheet { control, two_tapes, .. } = Sheet::new(self)?;
        let tapes = |label: &Pair<Symbol, Symbol>| pair(label.input(), label.output().filter(|_| two_tapes));
        Ok(control.relabel(|step| Step::new(step.letter().and_then(tapes), step.action().cloned())))
    }

    /// The text of a machine file, which records whether the machine is an over-approximation.
    ///
    /// # Errors
    ///
    /// Those of [`NestedTransducer::to_symbols`](crate::NestedTransducer::to_symbols).
    pub fn to_text(&self, precision: Precision) -> Result<String> {
        let mark = if precision == Precision::Over { "precision over\n" } else { "" };
        let body = match self {
            Self::Grammar(grammar) => grammar.to_string(),
            _ => Sheet::new(self)?.lines().join("\n") + "\n",
        };
        Ok(format!("{MAGIC} {VERSION}\nclass {}\n{mark}{body}", self.class()))
    }

    /// A picture in the DOT language. A grammar is drawn as its push-down automaton.
    ///
    /// # Errors
    ///
    /// Those of [`to_text`](Self::to_text).
    #[cfg(feature = "dot")]
    pub fn to_dot(&self, precision: Precision) -> Result<String> {
        self.to_named_dot(precision, |_| None)
    }

    /// Like [`to_dot`](Self::to_dot), with a name in place of each number of a state that has one.
    ///
    /// # Errors
    ///
    /// Those of [`to_text`](Self::to_text).
    #[cfg(feature = "dot")]
    pub fn to_named_dot(
        &self,
        precision: Precision,
        name: impl Fn(usize) -> Option<String>,
    ) -> Result<String> {
        let sheet = Sheet::new(self)?;
        let mut caption = Vec::from_iter(sheet.store.clone());
        if let Self::Open(relation) = self {
            let but = list(" but", relation.letters().iter().map(Some).map(spell));
            caption.push(format!(
                "⟨other⟩ is any letter{}",
                if relation.letters().is_empty() { "" } else { &but }
            ));
        }
        caption.extend((precision == Precision::Over).then(|| "over-approximation".to_owned()));
        let plain = |letter: Option<&Symbol>| match letter {
            Some(letter) if letter.is_wildcard() => "⟨other⟩".into(),
            _ => letter.map_or_else(|| "ε".into(), Symbol::to_string),
        };
        let unknown = Some(Symbol::unknown());
        let label = |step: &Step<Pair<Symbol, Symbol>, String>| match step.letter() {
            Some(label) if label.input() == unknown.as_ref() && label.output() == unknown.as_ref() => {
                "⟨other⟩|⟨yet another⟩".into()
            }
            _ => sheet.label(Some(step), plain, "|"),
        };
        let picture = sheet.control.clone().relabel(|step| Some(label(step)));
        Ok(picture.to_named_dot(&caption.join(", "), |state| name(state.index())))
    }
}
