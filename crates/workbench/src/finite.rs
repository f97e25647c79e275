//! The commands that most pipelines run, on finite automata in AT&T files.
//!
//! On automata of a few thousand states, loading the code of the other classes and of the option parser costs more
//! than the work. So nothing here may lead to that code, and a program that calls only this stays small.

use std::{
    borrow::Cow,
    ffi::OsString,
    io::{self, Write},
    path::Path,
    process::ExitCode,
};

use forkwise_automata::{Budget, Nfa, Symbol, Verdict};

use crate::{
    Files,
    error::{Result, status},
    value::show_word,
};

type Language = Nfa<Symbol>;

/// The minimal form of a nondeterministic automaton, where that is cheap to find and no larger. Choices multiply in a
/// product, which this can make tens of times smaller.
pub(crate) fn tamed(language: &Language, budget: Budget) -> Cow<'_, Language> {
    smaller(language, budget).map_or(Cow::Borrowed(language), Cow::Owned)
}

fn smaller(language: &Language, budget: Budget) -> Option<Language> {
    let trial = Budget::new(budget.states().min(2 * language.state_count()));
    let minimal = (!language.is_deterministic()).then(|| language.minimize(trial).ok()).flatten()?;
    (minimal.state_count() <= language.state_count()).then(|| minimal.into_nfa())
}

/// Does what [`run`](crate::run) would for `determinize`, `minimize`, `intersect` and `subset`, on automata in `.att`
/// files and with no option but `-o OUT.att` at the end. Of any other command line it does nothing and gives `None`.
pub fn run_finite(words: &[OsString]) -> Option<ExitCode> {
    let (words, output) = match words {
        [before @ .., option, output] if option == "-o" => (before, Some(att_path(output)?)),
        _ => (words, None),
    };
    let (operation, inputs) = words.split_first()?;
    // A pipe could not be read again, should it hold something else.
    let inputs: Vec<&Path> =
        inputs.iter().map(|it| att_path(it).filter(|it| it.is_file())).collect::<Option<_>>()?;
    let (mut files, budget) = (Files::default(), Budget::default());
    let mut load = |path| files.read_automaton(path);
    let tame = |language: Language| smaller(&language, budget).unwrap_or(language);
    let result = match (operation.to_str()?, &inputs[..], output) {
        ("determinize", &[file], _) => load(file)?.determinize(budget).map(|it| it.into_nfa()),
        ("minimize", &[file], _) => load(file)?.minimize(budget).map(|it| it.into_nfa()),
        ("intersect", &[a, b], _) => tame(load(a)?).intersect(&tame(load(b)?), budget),
        ("subset", &[a, b], None) => {
            let verdict = tame(load(a)?).is_subset(&load(b)?, budget);
            return Some(status(verdict.map_err(Into::into).and_then(answer)));
        }
        _ => return None,
    };
    let written = result.map_err(Into::into).and_then(|language| {
        let fill = |stream: &mut dyn Write| Ok(language.write_att(stream, &files.att)?);
        output.map_or_else(|| fill(&mut io::stdout().lock()), |path| files.replace(path, fill))
    });
    Some(status(written.map(|()| true)))
}

fn att_path(word: &OsString) -> Option<&Path> {
    let is_option = word.as_encoded_bytes().starts_with(b"-");
    Some(Path::new(word)).filter(|path| !is_option && path.extension().is_some_and(|it| it == "att"))
}

fn answer(verdict: Verdict<Vec<Symbol>>) -> Result<bool> {
    let witness = verdict.witness();
    let text = witness.as_ref().map_or("yes".into(), |word| format!("no: {}", show_word(word)));
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(witness.is_none()),
    }
}
