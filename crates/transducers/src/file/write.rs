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
    /// The text of a machine file, which records whether the machine is an over-approximation.
    pub fn to_text(&self, precision: Precision) -> Result<String> {
        let mark = if precision == Precision::Over { "precision over\n" } else { "" };
        let body = match self {
            Self::Grammar(grammar) => grammar.to_string(),
            _ => Sheet::new(self)?.lines().join("\n") + "\n",
        };
        Ok(format!("{MAGIC} {VERSION}\nclass {}\n{mark}{body}", self.class()))
    }

    /// A picture in the DOT language. A grammar is drawn as its push-down automaton.
    pub fn to_dot(&self, precision: Precision) -> Result<String> {
        let sheet = Sheet::new(self)?;
        let mark = (precision == Precision::Over).then(|| "over-approximation".to_owned());
        let caption: Vec<String> = sheet.store.clone().into_iter().chain(mark).collect();
        let plain = |letter: Option<&Symbol>| letter.map_or_else(|| "ε".into(), Symbol::to_string);
        Ok(sheet
            .control
            .clone()
            .relabel(|step| Some(sheet.label(Some(step), plain, "|")))
            .to_dot(&caption.join(", ")))
    }
}
