//! The evidence for a "no", as a sentence and as words.

use forkwise_automata::{Precision, Pump, Symbol, Verdict};
use forkwise_transducers::{Ambiguity, Drift, Obstacle, Words};

use super::Call;
use crate::{
    error::Result,
    value::{Answer, Value},
    words::{show_tapes, show_word},
};

pub(super) struct Witness {
    pub text: String,
    pub words: Vec<Vec<Symbol>>,
}

impl Witness {
    pub fn word(word: Vec<Symbol>) -> Self {
        Self { text: show_word(&word), words: vec![word] }
    }

    pub fn pair((input, output): Words<Symbol, Symbol>) -> Self {
        let words = vec![input, output];
        Self { text: show_tapes(&words), words }
    }

    pub fn pump(Pump { prefix, cycle, suffix, .. }: Pump<Self>) -> Self {
        let text = format!("({}) ({})* ({})", prefix.text, cycle.text, suffix.text);
        Self { text, words: [prefix.words, cycle.words, suffix.words].concat() }
    }

    pub fn ambiguity(Ambiguity { input, outputs: [first, second], .. }: Ambiguity<Symbol, Symbol>) -> Self {
        let text =
            format!("{} gives both {} and {}", show_word(&input), show_word(&first), show_word(&second));
        Self { text, words: vec![input, first, second] }
    }

    pub fn obstacle(obstacle: Obstacle<Symbol, Symbol>) -> Self {
        let Drift { prefix, cycle, prefix_outputs, cycle_outputs, .. } = match obstacle {
            Obstacle::Ambiguity(twice) => return Self::ambiguity(twice),
            Obstacle::Drift(drift) => *drift,
        };
        let ([first, second], [first_turn, second_turn]) = (prefix_outputs, cycle_outputs);
        let words = vec![prefix, cycle, first, first_turn, second, second_turn];
        let family = |at: usize| format!("({}) ({})*", show_word(&words[at]), show_word(&words[at + 1]));
        let text = format!(
            "on {}, one run writes {} and another {}, which part ever further",
            family(0),
            family(2),
            family(4)
        );
        Self { text, words }
    }

    pub fn reworded(self, reword: impl FnOnce(String) -> String) -> Self {
        Self { text: reword(self.text), words: self.words }
    }
}

impl Answer {
    pub(super) fn new(holds: bool, evidence: Option<Witness>, precision: Precision) -> Self {
        let (detail, witness) = evidence.map(|it| (format!(": {}", it.text), it.words)).unwrap_or_default();
        let caveat = if precision == Precision::Over { " (in an over-approximation)" } else { "" };
        let text = format!("{}{detail}{caveat}", if holds { "yes" } else { "no" });
        Self { holds, text, witness, assignments: Vec::new(), precision }
    }
}

impl Call<'_> {
    pub(super) fn plain(&self, holds: bool) -> Result<Value> {
        Ok(Value::Answer(Answer::new(holds, None, self.precision())))
    }

    pub(super) fn answer(&self, verdict: Verdict<Witness>) -> Result<Value> {
        Ok(Value::Answer(Answer::new(verdict.holds(), verdict.witness(), self.precision())))
    }
}
