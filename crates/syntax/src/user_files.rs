//! What the user's own files say before preprocessing: their conditions, and the names that they use, define and poison.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::PathBuf;

use crate::align::Written;
use crate::lex::{self, Kind, one_line};

use crate::macros::FileLine;
use crate::preprocess::read_file;
use crate::text::{Joined, Text};
use crate::unit::{File, Origin, Unit};

/// A directive that takes part in conditional compilation.
#[derive(Debug)]
pub(crate) enum Conditional {
    If(Condition),
    Elif(Condition),
    Else,
    Endif,
}

#[derive(Debug)]
pub(crate) struct Condition {
    /// As it would stand after `#if`.
    pub text: String,
    pub place: FileLine,
}

/// The main file and the headers that are not the system's, inactive parts and all.
#[derive(Debug, Default)]
pub(crate) struct UserFiles {
    /// File by file, and once for each time that a file is included.
    pub conditionals: Vec<Conditional>,
    /// The words that stand outside conditions and macro definitions.
    pub used: BTreeSet<String>,
    /// The names after `#define` and `#undef`.
    pub defined: BTreeSet<String>,
    /// The names after `#pragma GCC poison`.
    pub poisoned: BTreeSet<String>,
}

impl UserFiles {
    pub fn of(unit: &Unit, main: &Text, trigraphs: bool, path_of: impl Fn(&File) -> PathBuf) -> UserFiles {
        let mut all = UserFiles::default();
        let mut inclusions = BTreeSet::new();
        for file in
            unit.files.iter().filter(|it| it.origin != Origin::System && inclusions.insert(it.inclusion))
        {
            let header = (file.origin == Origin::Header).then(|| read_file(&path_of(file)).ok()).flatten();
            let main = (file.origin == Origin::Main).then_some(main);
            if let Some(text) = header.as_ref().or(main) {
                all.read(text, trigraphs, |line| unit.place_in(file.inclusion, line));
            }
        }
        all
    }

    fn read(&mut self, text: &Text, trigraphs: bool, place: impl Fn(u32) -> FileLine) {
        let joined = Joined::new(&text.string[text.start()..], trigraphs);
        let written = Written::new(&joined, text.start());
        let words = written.words.iter().filter(|word| word.kind == Kind::Identifier);
        self.used.extend(words.map(|word| word.text.to_string()));
        for directive in &written.directives {
            let line = one_line(&Joined::new(&text.string[directive.bytes.clone()], trigraphs).text);
            let rest = line.split_once(directive.name).map_or("", |(_, rest)| rest.trim());
            let first = words_of(rest).next().unwrap_or_default();
            let text_of_test = match directive.name {
                "ifdef" | "elifdef" => format!("defined {first}"),
                "ifndef" | "elifndef" => format!("!defined {first}"),
                _ => rest.to_owned(),
            };
            let condition =
                Condition { text: text_of_test, place: place(text.line_of(directive.bytes.start)) };
            match directive.name {
                "if" | "ifdef" | "ifndef" => self.conditionals.push(Conditional::If(condition)),
                "elif" | "elifdef" | "elifndef" => self.conditionals.push(Conditional::Elif(condition)),
                "else" => self.conditionals.push(Conditional::Else),
                "endif" => self.conditionals.push(Conditional::Endif),
                "define" | "undef" => _ = self.defined.insert(first.into()),
                "include" | "pragma" | "line" if !rest.starts_with('<') => {
                    self.used.extend(words_of(rest).map(String::from))
                }
                _ => {}
            }
        }
        // The pragma may also be the string of a `_Pragma`.
        for line in joined.text.lines().filter(|line| line.contains("GCC") || line.contains("clang")) {
            let names = line.split_once("poison").map_or("", |(_, names)| names);
            self.poisoned.extend(words_of(names).map(String::from));
        }
    }
}

/// Where the identifiers and keywords of some C stand.
pub fn identifiers(text: &str) -> impl Iterator<Item = Range<usize>> {
    lex::tokens(text).filter(|it| it.kind == Kind::Identifier).map(|it| it.range)
}

pub(crate) fn words_of(text: &str) -> impl Iterator<Item = &str> {
    identifiers(text).map(|range| &text[range])
}
