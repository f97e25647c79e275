//! The AT&T text format, as OpenFst, foma and HFST write it.

mod labels;
mod lines;
mod symbols;
mod write;

use std::io::BufRead;

use crate::{Error, Nfa, Pair, Result, Symbol};
pub use symbols::SymbolTable;

/// The names that always mean ε.
const EPSILONS: [&str; 4] = ["@0@", "<eps>", "<epsilon>", "@_EPSILON_SYMBOL_@"];
/// HFST's names for the characters that part columns.
const BLANKS: [(&str, &str); 2] = [("@_SPACE_@", " "), ("@_TAB_@", "\t")];
/// A weight that changes nothing, spelled as neither OpenFst nor HFST spells it. On the first transition, it says that
/// there are two columns of labels, and that `0` among numbers is ε.
const MARK: &str = "0.0";

/// Settles what an AT&T file leaves open.
///
/// `@0@`, `<eps>`, `<epsilon>` and `@_EPSILON_SYMBOL_@` always mean ε. By default so does `0` in a file whose
/// labels are all numbers, and ε is written `0` among other numbers and `@0@` otherwise.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AttOptions {
    /// The label of ε. If it is not `0`, then `0` is a letter. It is written only where it would be read back as ε
    /// with the default options.
    pub epsilon: Option<String>,
    /// Whether a fourth column is a weight. By default it is one if another line has three columns, or if it
    /// holds only numbers and some have a decimal point.
    pub acceptor: bool,
    /// Whether a fourth column is an output, whatever it holds.
    pub transducer: bool,
    /// Whether [`Symbol::identity`] and [`Symbol::unknown`] are read and written. An [`Nfa`] takes them for letters
    /// like any other, so by default they are refused.
    pub wildcards: bool,
    /// The table of the inputs, or of an acceptor's letters. The file may hold its names or its numbers.
    pub input_symbols: Option<SymbolTable>,
    /// The table of the outputs.
    pub output_symbols: Option<SymbolTable>,
}

/// One way to take something that AT&T files use in two ways.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reading {
    /// The label `0` is ε.
    ZeroIsEpsilon,
    /// The label `0` is a letter.
    ZeroIsLetter,
    /// The numbers of the fourth column are weights.
    NumbersAreWeights,
    /// The numbers of the fourth column are outputs.
    NumbersAreOutputs,
    /// A blank between a label and a tab is no part of the label.
    BlanksArePadding,
    /// Labels that are both names and numbers of a symbol table are its names.
    LabelsAreNames,
}

impl Reading {
    /// Whether one file cannot be read in both ways.
    pub fn contradicts(self, other: Self) -> bool {
        use Reading::*;
        let opposed =
            |pair| matches!(pair, (ZeroIsEpsilon, ZeroIsLetter) | (NumbersAreWeights, NumbersAreOutputs));
        opposed((self, other)) || opposed((other, self))
    }
}

/// How a file was read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Choice {
    /// What was chosen.
    pub reading: Reading,
    /// The first line to which it applies.
    pub line: usize,
    /// Whether neither the file nor an option settled it. A program should then tell its user.
    pub is_guess: bool,
}

/// All that an AT&T file says, and what had to be chosen in reading it.
///
/// ```
/// # use forkwise_automata::{AttFile, AttOptions, Reading};
/// let file = AttFile::read("7 8 0\n8 9 1\n9\n".as_bytes(), &AttOptions::default())?;
/// assert_eq!(file.state_numbers, [7, 8, 9]);
/// assert!(file.choices[0].reading == Reading::ZeroIsEpsilon && file.choices[0].is_guess);
/// # Ok::<(), forkwise_automata::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AttFile {
    /// The machine. An acceptor's letter `a` is the pair `a|a`.
    pub machine: Nfa<Pair<Symbol, Symbol>>,
    /// The number that the file gives to each state.
    pub state_numbers: Vec<u64>,
    /// The choices.
    pub choices: Vec<Choice>,
}

fn fault<T>(line: usize, cause: impl Into<String>) -> Result<T> {
    Err(Error::Syntax { line, cause: cause.into() })
}

fn check_weight(weight: &str, line: usize) -> Result<()> {
    match weight.parse::<f64>() {
        Ok(0.0) => Ok(()),
        Ok(_) => fault(line, format!("the weight {weight} is not supported: machines here are unweighted")),
        Err(_) => fault(line, format!("expected a weight, found {weight:?}")),
    }
}

/// Whether lines with these third and fourth columns could be those of an acceptor with weights.
fn could_end_in_weights<'a>(mut rows: impl Iterator<Item = [&'a str; 2]> + Clone) -> bool {
    rows.clone().all(|[_, last]| last.parse::<f64>().is_ok()) && rows.any(|[label, last]| label != last)
}

/// The flag diacritics of foma and HFST, which would change meaning if taken for letters.
fn is_flag(label: &str) -> bool {
    matches!(label.as_bytes(), [b'@', b'P' | b'N' | b'R' | b'D' | b'C' | b'U' | b'E', b'.', .., b'@'])
}

impl AttFile {
    /// Reads a file. Columns are parted by tabs or spaces, the first line names the initial state, and a weight must
    /// be zero. Loops on ε are dropped.
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`] if a line is malformed or has a weight, and [`Error::Io`] if reading fails.
    pub fn read(input: impl BufRead, options: &AttOptions) -> Result<Self> {
        let mut lines = lines::read(input)?;
        let labels::Labels { pairs, choices } =
            labels::interpret(&lines.texts, lines.has_final_weight, options)?;
        if pairs.contains(&None) {
            lines
                .edges
                .retain(|(source, edge)| *source != edge.target || pairs[edge.label as usize - 1].is_some());
        }
        let initial = if lines.finals.is_empty() { Vec::new() } else { vec![0] };
        let machine = Nfa::from_edges(pairs, lines.edges.iter().copied(), initial, lines.finals);
        Ok(Self { machine, state_numbers: lines.state_numbers, choices })
    }
}

impl Nfa<Pair<Symbol, Symbol>> {
    /// The machine of [`AttFile::read`], which also says what it had to guess.
    ///
    /// # Errors
    ///
    /// Those of [`AttFile::read`].
    pub fn read_pair_att(input: impl BufRead, options: &AttOptions) -> Result<Self> {
        Ok(AttFile::read(input, options)?.machine)
    }
}

impl Nfa<Symbol> {
    /// Reads an acceptor from an AT&T file with one column of labels, or two equal ones.
    ///
    /// # Errors
    ///
    /// Those of [`AttFile::read`], and [`Error::Unsupported`] if the file holds a transducer.
    pub fn read_att(input: impl BufRead, options: &AttOptions) -> Result<Self> {
        let pairs = Nfa::read_pair_att(input, options)?;
        if let Some(pair) = pairs.alphabet.iter().find(|pair| pair.input() != pair.output()) {
            let needs = format!("the same label on both tapes, not {pair}");
            return Err(Error::Unsupported { operation: "reading an automaton", needs });
        }
        Ok(pairs.relabel(|pair| pair.input().cloned()))
    }
}
