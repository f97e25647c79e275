//! How words are written and read.

use std::collections::HashSet;

use forkwise_automata::{Error, Symbol, Token};

use crate::error::{Failure, Result, refuse};

pub(crate) fn show_word(word: &[Symbol]) -> String {
    let Some((first, rest)) = word.split_first() else { return "ε".into() };
    rest.iter().fold(Token::spell(first.as_str()), |text, letter| text + " " + &Token::spell(letter.as_str()))
}

/// A word, or an input and an output.
pub(crate) fn show_tapes(tapes: &[Vec<Symbol>]) -> String {
    Vec::from_iter(tapes.iter().map(|word| show_word(word))).join(" | ")
}

/// The names of a text, each with whether it is bare.
fn names(text: &str) -> Result<Vec<(Symbol, bool)>> {
    let tokens = Token::split(text, 1).map_err(|error| match error {
        Error::Syntax { cause, .. } => Failure::Usage(cause),
        other => other.into(),
    })?;
    let mut names = Vec::new();
    for token in tokens.iter().filter(|token| !token.is_epsilon()) {
        match token.name() {
            Some(name) => names.push((name, token.is(token.text()))),
            None => return refuse(format!("{} is a letter only between double quotes", token.text())),
        }
    }
    if text.matches('#').count() > names.iter().map(|(name, _)| name.as_str().matches('#').count()).sum() {
        return refuse("# is a letter only between double quotes");
    }
    Ok(names)
}

/// Reads letters that blanks part.
pub(crate) fn parse_letters(text: &str) -> Result<Vec<Symbol>> {
    Ok(names(text)?.into_iter().map(|(name, _)| name).collect())
}

/// Reads what [`show_word`] writes, and also letters with no blanks between them: the longest that fits comes next.
///
/// Where none fits, the next character is a letter if the machine `is_open` or has only such letters. Otherwise all up
/// to the next blank is, which makes the better message.
pub(crate) fn parse_word(text: &str, alphabet: &[Symbol], is_open: bool) -> Result<Vec<Symbol>> {
    let known: HashSet<&str> = alphabet.iter().map(Symbol::as_str).collect();
    let longest = known.iter().map(|letter| letter.len()).max().unwrap_or(0);
    let by_character = is_open || known.iter().all(|letter| letter.chars().count() == 1);
    let mut word = Vec::new();
    for (name, is_bare) in names(text)? {
        if !is_bare {
            word.push(name);
            continue;
        }
        let mut rest = name.as_str();
        while let Some(first) = rest.chars().next() {
            let fits = |&length: &usize| rest.get(..length).is_some_and(|letter| known.contains(letter));
            let otherwise = if by_character { first.len_utf8() } else { rest.len() };
            let (letter, after) =
                rest.split_at((1..=longest.min(rest.len())).rev().find(fits).unwrap_or(otherwise));
            word.push(Symbol::new(letter));
            rest = after;
        }
    }
    Ok(word)
}
