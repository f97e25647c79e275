//! Directives that stop the build of an output whose tokens would differ from those that were analysed.
//!
//! The tokens of the user's files depend on the build in three ways.
//!
//! 1. A word of the text may become a macro, or cease to be one. That is tested at the top of the output, where only the
//!    compiler and its options have defined anything.
//! 2. A macro from the options may get another value. That is tested there too.
//! 3. A condition may come out otherwise. It can name the macros of system headers, so it is tested again at the end. The
//!    condition itself is tested and not its macros, so `__GNUC__ >= 4` holds under both gcc and clang. A macro that
//!    changes between the condition and the end is replaced by what it was, and falls under 1 and 2.
//!
//! One run of the preprocessor finds the values and outcomes to expect. What system headers do by themselves is not
//! tested, except that `assert` heeds `NDEBUG`. But where a changing macro of a condition may be a system header's, as in
//! `#ifndef PATH_MAX`, the macros that select the system's features must stay as they were.

use std::collections::{BTreeMap, BTreeSet};

use crate::file::Guards;
use crate::lex::{self, Kind};
use crate::macros::{Author, END, FileLine};
use crate::preprocess::read_file;
use crate::unit::Origin;
use crate::user_files::{Conditional, words_of};
use crate::{SourceFile, Span, Unwritable};

const ADVICE: &str = "run forkwise again with the compiler and options of this build";
/// What starts each line of the probe's output that answers a question.
const ANSWER: &str = "__forkwise_answer";
const QUOTING: &str =
    "#define __FORKWISE_QUOTE(text) #text\n#define __FORKWISE_TEXT(text) __FORKWISE_QUOTE(text)\n";
/// What decides which macros the system's headers define.
const FEATURES: [&str; 7] = [
    "__STRICT_ANSI__",
    "_GNU_SOURCE",
    "_DEFAULT_SOURCE",
    "_BSD_SOURCE",
    "_POSIX_SOURCE",
    "_POSIX_C_SOURCE",
    "_XOPEN_SOURCE",
];
/// How deep the macros of a condition are replaced.
const DEEPEST: usize = 16;

/// What must be tested.
#[derive(Default)]
struct Dependence<'a> {
    /// The names that must be macros at the top if they were, and only then.
    names: BTreeSet<&'a str>,
    /// The names whose replacements must stay as well.
    values: BTreeSet<&'a str>,
    /// For each conditional with a condition: its text for the end of the file, and whether the build has a say in it.
    conditions: BTreeMap<usize, (String, bool)>,
}

fn is_reserved(name: &str) -> bool {
    matches!(name.as_bytes(), [b'_', b'_' | b'A'..=b'Z', ..])
}

impl SourceFile {
    /// Whether the user's files depend on a macro that `-fopenmp` has defined.
    pub fn tests_openmp(&self) -> bool {
        let files = self.user_files();
        let conditions = files.conditionals.iter().filter_map(|it| match it {
            Conditional::If(condition) | Conditional::Elif(condition) => Some(&condition.text),
            _ => None,
        });
        let named = self.reached_from(
            conditions.flat_map(|it| words_of(it)).chain(files.used.iter().map(String::as_str)),
        );
        self.predefined("_OPENMP").is_some() && (named.contains("_OPENMP") || named.contains("_REENTRANT"))
    }

    pub(crate) fn guards(&self) -> Result<&Guards, Unwritable> {
        let guards = self.guards.get_or_init(|| {
            let dependence = self.dependence();
            let answers = self.probe(&dependence)?;
            Some(Guards {
                top: self.test_names(&dependence, &answers),
                end: self.test_conditions(&dependence, &answers),
            })
        });
        let why = "the file's `#if` lines cannot be tested again at its end, to tie the output to its macros";
        guards.as_ref().ok_or_else(|| Unwritable::new(Span::of(self.token_count().saturating_sub(1)), why))
    }

    /// Some names, and all that the user's definitions of them lead to.
    fn reached_from<'a>(&'a self, names: impl Iterator<Item = &'a str>) -> BTreeSet<&'a str> {
        let (mut pending, mut reached) = (Vec::from_iter(names), BTreeSet::new());
        while let Some(name) = pending.pop() {
            if reached.insert(name) {
                let events = self.unit.macros.history(name).iter().filter(|it| it.author >= Author::Options);
                pending.extend(events.filter_map(|it| it.definition.as_deref()).flat_map(words_of));
            }
        }
        reached
    }

    fn dependence(&self) -> Dependence<'_> {
        let (files, macros, mut dependence) = (self.user_files(), &self.unit.macros, Dependence::default());
        let mut used = Vec::from_iter(files.used.iter().map(String::as_str));
        for (index, conditional) in files.conditionals.iter().enumerate() {
            let (Conditional::If(condition) | Conditional::Elif(condition)) = conditional else { continue };
            let author = |name: &str| {
                macros.before(name, condition.place).filter(|it| it.definition.is_some()).map(|it| it.author)
            };
            let reached = self.reached_from(words_of(&condition.text));
            let definitions = || {
                reached.iter().flat_map(|name| macros.history(name)).filter(|it| it.author >= Author::Options)
            };
            let pastes =
                definitions().any(|it| it.definition.as_deref().is_some_and(|text| text.contains("##")));
            let is_lost = |name: &&str| {
                let definition = macros.before(name, condition.place).and_then(|it| it.definition.as_deref());
                *name == "__LINE__"
                    || macros.changes_after(name, condition.place)
                        && definition.is_some_and(|it| it.starts_with('('))
            };
            // Such a condition means something else at the end, so all that it names is tested at the top.
            let is_opaque = reached.iter().any(is_lost);
            let pasted = files.defined.iter().map(String::as_str).filter(|_| pastes);
            let mut is_open = false;
            for name in reached.iter().copied().chain(pasted) {
                if matches!(name, "defined" | "__LINE__") || author(name) == Some(Author::User) {
                    continue;
                }
                // A file that stands in for `__has_feature` does so under one compiler and not under the other.
                let may_change =
                    is_opaque || files.defined.contains(name) || macros.changes_after(name, condition.place);
                if may_change && !name.starts_with("__has_") {
                    dependence.names.insert(name);
                    used.push(name);
                }
                is_open |= !is_opaque && !macros.changes_after(name, condition.place);
            }
            dependence.conditions.insert(index, (self.as_at(&condition.text, condition.place, 0), is_open));
        }
        if FEATURES.iter().any(|it| files.used.contains(*it)) || self.system_may_define(&dependence.names) {
            dependence.names.extend(FEATURES);
            used.extend(FEATURES);
        }
        for name in self.reached_from(used.into_iter()) {
            let Some(given) = macros.history(name).iter().rfind(|it| it.line == 0) else { continue };
            let digits = given.definition.as_deref().unwrap_or_default().trim().trim_end_matches(['L', 'U']);
            let is_number = digits.parse::<u64>().is_ok() && !name.ends_with("_MAX__");
            if given.author == Author::Options || given.author == Author::Compiler && is_number {
                dependence.names.insert(name);
                dependence.values.extend(given.definition.as_ref().map(|_| name));
            }
        }
        if self.reached_from(files.used.iter().map(String::as_str)).contains("assert") {
            dependence.names.insert("NDEBUG");
        }
        dependence
    }

    /// Whether the system's headers define one of these names under some features. A strict build does not even read all.
    fn system_may_define(&self, names: &BTreeSet<&str>) -> bool {
        if names.is_empty() {
            return false;
        }
        let headers = self.unit.files.iter().filter(|it| it.origin == Origin::System && it.included_at > 0);
        BTreeSet::from_iter(headers.map(|it| self.path_of(it))).iter().any(|path| {
            let text = read_file(path).map(|it| it.string).unwrap_or_default();
            let mut defined = text
                .split("define")
                .skip(1)
                .filter_map(|rest| words_of(rest.strip_prefix([' ', '\t'])?).next());
            self.predefined("__STRICT_ANSI__").is_some()
                || defined.any(|name| names.contains(name) && !FEATURES.contains(&name))
        })
    }

    /// A condition that means at the end of the file what this one means at a place.
    fn as_at(&self, condition: &str, place: FileLine, depth: usize) -> String {
        let (macros, mut text, mut done) = (&self.unit.macros, String::new(), 0);
        let tokens = Vec::from_iter(lex::tokens(condition));
        let spelling = |index: Option<usize>| index.map_or("", |it| &condition[tokens[it].range.clone()]);
        for (index, token) in tokens.iter().enumerate().filter(|(_, it)| it.kind == Kind::Identifier) {
            let name = spelling(Some(index));
            let event = macros.before(name, place);
            let definition = event.and_then(|it| it.definition.as_deref());
            let opener = index.checked_sub(if spelling(index.checked_sub(1)) == "(" { 2 } else { 1 });
            let changes = macros.changes_after(name, place);
            let replacement = match definition {
                // Of these two names, the first is always a macro and the second never.
                _ if spelling(opener) == "defined" && !changes => continue,
                Some(_) if spelling(opener) == "defined" => "__STDC__".to_owned(),
                None if changes => {
                    if spelling(opener) == "defined" { "__FORKWISE_NOTHING" } else { "0" }.to_owned()
                }
                Some(body) if !body.starts_with('(') && depth < DEEPEST && body.trim() != name => {
                    let inner = self.as_at(body, place, depth + 1);
                    if !changes && inner == body { continue } else { inner }
                }
                _ => continue,
            };
            text.extend([&condition[done..token.range.start], &replacement]);
            done = token.range.end;
        }
        text + &condition[done..]
    }

    /// The text whose expansion shows a macro's value, unless that depends on the time or the place.
    fn sample_of(&self, name: &str) -> Option<String> {
        let definition = self.unit.macros.definition(name, 1)?;
        let list = definition.strip_prefix('(').and_then(|it| it.split_once(')')).map(|it| it.0);
        let arguments = list
            .map(|list| Vec::from_iter((1..=list.split_terminator(',').count()).map(|it| it.to_string())));
        let call = format!("{name}{}", arguments.map_or(String::new(), |it| format!("({})", it.join(","))));
        let traits = self.unit.macros.expand_text(&call, 1)?.traits;
        (!traits.positional && !traits.acts).then(|| format!("__FORKWISE_TEXT(({call}))"))
    }

    /// What each macro's sample expands to, by its name, and an empty text for each conditional that is taken, by its index.
    fn probe(&self, dependence: &Dependence) -> Option<BTreeMap<String, String>> {
        if dependence.values.is_empty() && dependence.conditions.values().all(|(_, is_open)| !is_open) {
            return Some(BTreeMap::new());
        }
        let mut text = QUOTING.to_owned();
        for name in &dependence.values {
            text.extend(self.sample_of(name).map(|sample| format!("{ANSWER} \"{name}\" {sample}\n")));
        }
        text += &format!("#line 1\n{}\n\n", &self.text()[self.text.start()..]);
        for (index, conditional) in self.user_files().conditionals.iter().enumerate() {
            let answer = format!("{ANSWER} \"{index}\"\n");
            text += &match conditional {
                Conditional::If(_) => format!("#if {}\n{answer}", dependence.conditions[&index].0),
                Conditional::Elif(_) => format!("#elif {}\n{answer}", dependence.conditions[&index].0),
                Conditional::Else => format!("#else\n{answer}"),
                Conditional::Endif => "#endif\n".to_owned(),
            };
        }
        let output = self.preprocessor.expand_instead(self.path(), &self.encode(&text)).ok()?;
        let output = self.text.encoding.decode(output);
        let answers = output
            .lines()
            .filter_map(|line| line.trim().strip_prefix(ANSWER)?.trim().strip_prefix('"')?.split_once('"'));
        Some(answers.map(|(key, value)| (key.to_owned(), value.trim().to_owned())).collect())
    }

    /// The words of the user's files after preprocessing, but for those that only a header's prototypes have.
    fn plain_words(&self) -> BTreeSet<&str> {
        let (mut words, mut braces, mut parentheses) = (BTreeSet::new(), 0, 0);
        for index in (0..self.token_count()).filter(|&it| self.unit.origin(it) != Some(Origin::System)) {
            let word = self.token(index);
            braces += i32::from(word == "{") - i32::from(word == "}");
            parentheses += i32::from(word == "(") - i32::from(word == ")");
            let is_in_prototype = braces == 0 && (parentheses > 0 || self.token(index + 1) == "(");
            let matters = self.unit.origin(index) == Some(Origin::Main) || !is_in_prototype;
            if matters && self.is_identifier(index) && !is_reserved(word) && self.predefined(word).is_none() {
                words.insert(word);
            }
        }
        words
    }

    fn test_names(&self, dependence: &Dependence, answers: &BTreeMap<String, String>) -> String {
        let (given, absent): (Vec<&str>, Vec<&str>) =
            dependence.names.iter().partition(|name| self.predefined(name).is_some());
        let mut tests = Vec::from_iter(
            given.iter().map(|name| (format!("!defined {name}"), format!("{name} was defined"))),
        );
        tests.extend(none_defined(&absent));
        let words = Vec::from_iter(
            self.plain_words().difference(&dependence.names).map(|it| format!("defined {it}")),
        );
        let lines = Vec::from_iter(words.chunks(8).map(|line| line.join(" || ")));
        if !lines.is_empty() {
            tests.push((
                lines.join(" \\\n    || "),
                "no word of the program was a macro of the command line".into(),
            ));
        }
        let mut text = stop_if(&tests);
        let values = dependence
            .values
            .iter()
            .filter_map(|&name| Some((name, self.sample_of(name)?, answers.get(name)?)));
        for (number, (name, sample, value)) in values.enumerate() {
            let message = complaint(&format!("{name} had another value"));
            text += if number == 0 { QUOTING } else { "" };
            text +=
                &format!("__extension__ _Static_assert(!__builtin_strcmp({sample}, {value}), {message});\n");
        }
        text
    }

    fn test_conditions(&self, dependence: &Dependence, answers: &BTreeMap<String, String>) -> String {
        // For each open group: whether the text around it is active, and whether one of its branches was taken.
        let (mut groups, mut is_active) = (Vec::<(bool, bool)>::new(), true);
        let (mut tests, mut absent, mut seen) = (Vec::new(), Vec::new(), BTreeSet::new());
        for (index, conditional) in self.user_files().conditionals.iter().enumerate() {
            let is_taken = answers.contains_key(&index.to_string());
            match conditional {
                Conditional::If(_) => groups.push((is_active, false)),
                Conditional::Endif => is_active = groups.pop().is_none_or(|(around, _)| around),
                _ => {}
            }
            let Some((around, is_decided)) =
                groups.last_mut().filter(|_| !matches!(conditional, Conditional::Endif))
            else {
                continue;
            };
            if let Some((condition, true)) =
                dependence.conditions.get(&index).filter(|_| *around && !*is_decided)
                && seen.insert(condition)
            {
                let name = condition.strip_prefix(if is_taken { "!defined " } else { "defined " });
                match name.filter(|name| words_of(name).eq([*name])) {
                    Some(name) => absent.push(name),
                    None if is_taken => {
                        tests.push((format!("!({condition})"), format!("`{condition}` was true")))
                    }
                    None => tests.push((condition.clone(), format!("`{condition}` was false"))),
                }
            }
            (is_active, *is_decided) = (is_taken, *is_decided || is_taken);
        }
        stop_if(&[none_defined(&absent), tests].concat())
    }

    /// The macros that would change a word of the program, or a keyword, in text at the end of the file.
    pub(crate) fn masking_macros(&self) -> Vec<String> {
        let in_program = (0..self.token_count())
            .filter(|&it| self.is_identifier(it) && self.unit.origin(it) != Some(Origin::System));
        let words: hashbrown::HashSet<&str> =
            in_program.map(|it| self.token(it)).chain(crate::KEYWORDS).collect();
        let masks =
            |word: &&str| !self.unit.macros.is_unreliable(word) && self.unit.macros.captures(word, END, true);
        BTreeSet::from_iter(words.into_iter().filter(masks)).into_iter().map(String::from).collect()
    }
}

/// Tests that none of some names is a macro, a few at a time.
fn none_defined(names: &[&str]) -> Vec<(String, String)> {
    let test = |names: &[&str]| match names {
        [name] => (format!("defined {name}"), format!("{name} was not defined")),
        _ => (
            format!("defined {}", names.join(" || defined ")),
            format!("none of {} was defined", names.join(", ")),
        ),
    };
    names.chunks(6).map(test).collect()
}

/// A string literal that tells the user what held in the analysis.
pub fn complaint(what_held: &str) -> String {
    format!("{:?}", format!("forkwise wrote this file when {what_held}; {ADVICE}"))
}

/// Directives that stop the build at the first test that is true, and say what held in the analysis.
pub fn stop_if(tests: &[(String, String)]) -> String {
    let branches =
        tests.iter().map(|(test, what_held)| format!("if {test}\n#error {}\n#", complaint(what_held)));
    if tests.is_empty() { String::new() } else { format!("#{}endif\n", Vec::from_iter(branches).join("el")) }
}
