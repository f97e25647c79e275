//! The options for AT&T files, and what the user is told of a guess.

use std::path::{Path, PathBuf};

use clap::{Args, Parser};
use forkwise_automata::{Choice, Reading};

use crate::error::{Failure, Result, refuse};

#[derive(Args, Clone, Debug, Default)]
pub(crate) struct AttArguments {
    /// The label of ε in AT&T files [default: 0 among numbers, else @0@]
    #[arg(long, global = true, value_name = "LABEL", value_parser = label)]
    pub epsilon: Option<String>,
    /// Read the fourth column of AT&T files as a weight
    #[arg(long, global = true)]
    pub acceptor: bool,
    /// Read the fourth column of AT&T files as an output
    #[arg(long, global = true, conflicts_with = "acceptor")]
    pub transducer: bool,
    /// OpenFst's symbol table for the labels of AT&T files, which may be its names or its numbers
    #[arg(long, global = true, value_name = "TABLE", conflicts_with_all = ["isymbols", "osymbols"])]
    pub symbols: Option<PathBuf>,
    /// Such a table for the inputs alone
    #[arg(long, global = true, value_name = "TABLE")]
    pub isymbols: Option<PathBuf>,
    /// Such a table for the outputs alone
    #[arg(long, global = true, value_name = "TABLE")]
    pub osymbols: Option<PathBuf>,
}

fn label(text: &str) -> Result<String, &'static str> {
    if text.is_empty() || text.contains(char::is_whitespace) {
        Err("a label is one word")
    } else {
        Ok(text.into())
    }
}

impl AttArguments {
    /// Reads options as a shell would give them. The paths of tables start at `directory`.
    pub fn from_text(text: &str, directory: &Path) -> Result<Self> {
        #[derive(Parser)]
        #[command(no_binary_name = true, disable_help_flag = true)]
        struct Options {
            #[command(flatten)]
            att: AttArguments,
        }
        let Some(words) = shlex::split(text) else {
            return refuse("a quotation in the options is not closed");
        };
        let Options { mut att } = Options::try_parse_from(words).map_err(|error| {
            Failure::Usage(
                error.to_string().lines().next().unwrap_or_default().trim_start_matches("error: ").into(),
            )
        })?;
        for path in [&mut att.symbols, &mut att.isymbols, &mut att.osymbols].into_iter().flatten() {
            *path = directory.join(&path);
        }
        Ok(att)
    }
}

/// What a reading is, and how to confirm or change it.
fn explain(reading: Reading) -> (&'static str, &'static str) {
    const ZERO: &str = "--epsilon 0 makes 0 the empty word, and --epsilon @0@ makes it a letter";
    const FOURTH: &str = "--acceptor makes it a weight, and --transducer makes it an output";
    match reading {
        Reading::ZeroIsEpsilon => ("the label 0 is read as ε", ZERO),
        Reading::ZeroIsLetter => ("the label 0 is read as a letter", ZERO),
        Reading::NumbersAreWeights => ("the number in the fourth column is read as a weight", FOURTH),
        Reading::NumbersAreOutputs => ("the number in the fourth column is read as an output", FOURTH),
        Reading::BlanksArePadding => (
            "a space beside a label is read as padding",
            "remove it, or write @_SPACE_@ if it is part of the label",
        ),
        Reading::LabelsAreNames => (
            "the labels are read as names of the symbol table, though they are also its numbers",
            "if they are numbers, have fstprint write the names",
        ),
        _ => ("the file can be read in two ways", "convert it to a .fwa file, and check that"),
    }
}

/// The choices that were made in the files of one command.
#[derive(Debug, Default)]
pub(crate) struct Choices(Vec<(PathBuf, Choice)>);

impl Choices {
    /// Gives a note on each guess in a file. Fails if it and an earlier file are read in opposite ways, one of them by
    /// a guess.
    pub fn add(&mut self, path: &Path, choices: &[Choice]) -> Result<Vec<String>> {
        self.0.retain(|(earlier, _)| earlier != path);
        for choice in choices {
            let clashes = |other: &Choice| {
                choice.reading.contradicts(other.reading) && (choice.is_guess || other.is_guess)
            };
            if let Some((other_path, other)) = self.0.iter().find(|(_, other)| clashes(other)) {
                let ((here, remedy), (there, _)) = (explain(choice.reading), explain(other.reading));
                return refuse(format!(
                    "line {}: {here}, but in {} at line {} {there}; {remedy}; if the files do differ, convert one to .fwa first",
                    choice.line,
                    other_path.display(),
                    other.line,
                ));
            }
        }
        self.0.extend(choices.iter().map(|&choice| (path.to_owned(), choice)));
        let note = |choice: &Choice| {
            let (what, remedy) = explain(choice.reading);
            format!("{}: line {}: {what}; {remedy}", path.display(), choice.line)
        };
        Ok(choices.iter().filter(|choice| choice.is_guess).map(note).collect())
    }
}
