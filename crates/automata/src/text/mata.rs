//! The `.mata` format of the Mata library, for automata with explicit letters.

use std::{collections::BTreeSet, fmt::Display};

use crate::{Budget, Builder, Error, Letter, Nfa, Result, StateId, Symbol, graph::Numbering};

const OPERATORS: &str = "&|!()[]";

/// An automaton from a `.mata` file of type `@NFA-explicit`.
///
/// ```
/// # use forkwise_automata::{Budget, MataFile, Symbol};
/// let file = MataFile::from_text("@NFA-explicit\n%Initial p\n%Final q\np a q\n")?;
/// assert!(file.automaton.accepts(&Symbol::chars("a")));
/// assert!(file.automaton.to_mata(Budget::default())?.ends_with("q0 a q1\n"));
/// # Ok::<(), forkwise_automata::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MataFile {
    /// The automaton.
    pub automaton: Nfa<Symbol>,
    /// The name that the file gives to each state.
    pub state_names: Vec<Symbol>,
}

#[derive(PartialEq)]
enum Word {
    Name(Symbol),
    Operator(char),
}

fn fault<T>(line: usize, cause: impl Into<String>) -> Result<T> {
    Err(Error::Syntax { line, cause: cause.into() })
}

fn words(text: &str, line: usize) -> Result<Vec<Word>> {
    let (mut words, mut chars) = (Vec::new(), text.chars().peekable());
    while let Some(first) = chars.next() {
        let mut name = String::new();
        match first {
            _ if first.is_whitespace() => continue,
            _ if OPERATORS.contains(first) => {
                words.push(Word::Operator(first));
                continue;
            }
            '"' => loop {
                match chars.next() {
                    None => return fault(line, "a quotation is not closed"),
                    Some('"') => break,
                    Some('\\') => match chars.next() {
                        Some(c @ ('"' | '\\')) => name.push(c),
                        _ => return fault(line, r#"the escapes are \" and \\"#),
                    },
                    Some(c) => name.push(c),
                }
            },
            _ => {
                name.push(first);
                name.extend(std::iter::from_fn(|| {
                    chars.next_if(|&c| !c.is_whitespace() && !OPERATORS.contains(c))
                }));
                if name.contains('\\') {
                    return fault(
                        line,
                        format!("{name} is not supported: name the states and letters one by one"),
                    );
                }
            }
        }
        words.push(Word::Name(Symbol::new(&name)));
    }
    Ok(words)
}

/// The lines that are neither blank nor comments, each joined with those that a backslash makes it continue on.
fn lines(text: &str) -> Result<Vec<(usize, String)>> {
    let (mut lines, mut continues) = (Vec::<(usize, String)>::new(), false);
    for (content, line) in text.trim_start_matches('\u{feff}').lines().map(str::trim).zip(1..) {
        if content.contains(|c: char| c.is_control() && c != '\t') {
            return fault(line, "the line holds a control character; lines must end with LF or CRLF");
        }
        if !continues && (content.is_empty() || content.starts_with('#')) {
            continue;
        }
        let piece = content.strip_suffix('\\').unwrap_or(content);
        match lines.last_mut().filter(|_| continues) {
            Some((_, start)) => start.extend([" ", piece]),
            None => lines.push((line, piece.to_owned())),
        }
        continues = piece != content;
    }
    Ok(lines)
}

/// The initial or the final states.
#[derive(Default)]
struct StateSet {
    listed: Vec<u32>,
    /// Each of these stands for all states but its own.
    all_but: Vec<BTreeSet<u32>>,
}

impl StateSet {
    fn add(&mut self, words: &[Word], states: &mut Numbering<Symbol>, line: usize) -> Result<()> {
        let names =
            words.iter().filter_map(|word| if let Word::Name(name) = word { Some(name) } else { None });
        let numbers = names.map(|name| states.number(name.clone()));
        let is_negation = |part: &[Word]| matches!(part, [Word::Operator('!'), Word::Name(_)]);
        if words.iter().all(|word| matches!(word, Word::Name(_) | Word::Operator('|'))) {
            self.listed.extend(numbers);
        } else if words.split(|word| *word == Word::Operator('&')).all(is_negation) {
            self.all_but.push(numbers.collect());
        } else {
            return fault(line, "expected a list of states, or a formula such as `!p & !q`");
        }
        Ok(())
    }

    fn members(&self, states: usize) -> impl Iterator<Item = StateId> {
        let others = (0..states as u32).filter(|state| self.all_but.iter().any(|left| !left.contains(state)));
        self.listed.iter().copied().chain(others).map(StateId)
    }
}

impl MataFile {
    /// Reads a file of one automaton.
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`] if a line is malformed, or uses formulas, intervals or a key that is not known.
    pub fn from_text(text: &str) -> Result<Self> {
        let lines = lines(text)?;
        match lines.first() {
            Some((_, kind)) if ["@NFA-explicit", "@DFA-explicit"].contains(&kind.as_str()) => {}
            Some((line, kind)) if kind.starts_with('@') => {
                return fault(*line, format!("{kind} is not supported; only @NFA-explicit is"));
            }
            other => return fault(other.map_or(1, |line| line.0), "a .mata file starts with @NFA-explicit"),
        }
        let (mut states, mut transitions) = (Numbering::default(), Vec::new());
        let (mut initial, mut finals) = (StateSet::default(), StateSet::default());
        let (mut alphabet, mut epsilons) = (None::<BTreeSet<Symbol>>, BTreeSet::new());
        for &(line, ref content) in &lines[1..] {
            let (key, rest) = content.split_once(char::is_whitespace).unwrap_or((content, ""));
            let names = || {
                let name = |word| match word {
                    Word::Name(name) => Ok(name),
                    Word::Operator(c) => {
                        fault(line, format!("{c} is part of a name only between double quotes"))
                    }
                };
                words(rest, line)?.into_iter().map(name).collect::<Result<Vec<Symbol>>>()
            };
            match key {
                "%Initial" => initial.add(&words(rest, line)?, &mut states, line)?,
                "%Final" => finals.add(&words(rest, line)?, &mut states, line)?,
                "%Alphabet-enum" => alphabet.get_or_insert_default().extend(names()?),
                "%Epsilon" => epsilons.extend(names()?),
                "%States-enum" => names()?.into_iter().for_each(|name| _ = states.number(name)),
                "%Name" | "%States-auto" | "%States-marked" => {}
                "%Alphabet-auto" | "%Alphabet-marked" | "%Alphabet-numbers" | "%Alphabet-chars" => {}
                _ if key.starts_with('%') => return fault(line, format!("the key {key} is not supported")),
                _ if key.starts_with('@') => return fault(line, "the file holds more than one machine"),
                _ => match <[Word; 3]>::try_from(words(content, line)?) {
                    Ok([Word::Name(source), Word::Name(letter), Word::Name(target)]) => {
                        transitions.push((states.number(source), letter, states.number(target), line));
                    }
                    _ => return fault(line, "expected a transition: a state, a letter and a state"),
                },
            }
        }
        let mut builder = Builder::new();
        states.keys.iter().for_each(|_| _ = builder.add_state());
        initial.members(states.keys.len()).for_each(|state| builder.set_initial(state));
        finals.members(states.keys.len()).for_each(|state| builder.set_final(state));
        for (source, letter, target, line) in transitions {
            let is_letter = !epsilons.contains(&letter);
            if is_letter && alphabet.as_ref().is_some_and(|letters| !letters.contains(&letter)) {
                return fault(line, format!("%Alphabet-enum does not list the letter {letter}"));
            }
            builder.add_transition(StateId(source), is_letter.then_some(letter), StateId(target));
        }
        let automaton = builder.build().with_letters(&alphabet.unwrap_or_default() - &epsilons);
        Ok(Self { automaton, state_names: states.keys })
    }
}

fn spell(name: String) -> Result<String> {
    if name.contains(|c: char| c.is_control() && c != '\t') {
        let needs = format!("another name for the letter {name:?}");
        return Err(Error::Unsupported { operation: "the .mata format", needs });
    }
    let is_special = |c: char| c.is_whitespace() || OPERATORS.contains(c) || "\"\\#%@".contains(c);
    let is_bare = !name.is_empty() && !name.contains(is_special);
    Ok(if is_bare { name } else { format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\"")) })
}

impl<L: Letter + Display> Nfa<L> {
    /// The text of a `.mata` file. It is trim and has no ε-transitions.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`] if removing ε outgrows the budget, and [`Error::Unsupported`] if a letter holds a control
    /// character.
    pub fn to_mata(&self, budget: Budget) -> Result<String> {
        let Self { alphabet, graph } = self.remove_epsilon(budget)?;
        let names = alphabet.iter().map(|letter| spell(letter.to_string())).collect::<Result<Vec<_>>>()?;
        let used: BTreeSet<u32> = graph.edges.iter().map(|edge| edge.label).collect();
        let letters =
            if used.len() == names.len() { "auto".into() } else { format!("enum {}", names.join(" ")) };
        let initial: String = graph.initial.iter().map(|state| format!(" q{state}")).collect();
        let finals: String = graph.final_states().map(|state| format!(" q{state}")).collect();
        let mut text = format!("@NFA-explicit\n%Alphabet-{letters}\n%Initial{initial}\n%Final{finals}\n");
        for (source, edge) in graph.all_edges() {
            text += &format!("q{source} {} q{}\n", names[edge.label as usize - 1], edge.target);
        }
        Ok(text)
    }
}
