//! Reads a rewrite rule from text.

use forkwise_automata::{Budget, Error, Nfa, Regex, Result, Symbol};

use super::{Application, Context};
use crate::{OpenTransducer, SampleAlphabet, Transducer};

/// What parts the expressions of a rule. The last two are foma's, and are listed only to be refused.
const SEPARATORS: [&str; 7] = ["(->)", "->", "||", "_", ",", "@->", "//"];

/// An expression of the rule, and the separator before it.
struct Part<'a> {
    separator: &'static str,
    text: &'a str,
    /// How many characters come before the text.
    offset: usize,
}

fn fault<T>(position: usize, cause: &'static str) -> Result<T> {
    Err(Error::Expression { position, cause })
}

/// Cuts at each separator that is not escaped, nor inside a name, a class or a count.
fn split(text: &str) -> Vec<Part<'_>> {
    let mut parts = vec![Part { separator: "", text, offset: 0 }];
    let (mut start, mut closer, mut is_escaped) = (0, None, false);
    for (count, (at, character)) in text.char_indices().enumerate() {
        if at < start || std::mem::take(&mut is_escaped) {
            continue;
        }
        let separator = SEPARATORS.into_iter().find(|separator| text[at..].starts_with(separator));
        match (character, closer, separator) {
            ('\\', ..) => is_escaped = true,
            (_, Some(_), _) => closer = closer.filter(|&closer| closer != character),
            (_, None, Some(separator)) => {
                parts.last_mut().into_iter().for_each(|last| last.text = &text[start..at]);
                start = at + separator.len();
                parts.push(Part { separator, text: &text[start..], offset: count + separator.len() });
            }
            ('<', ..) => closer = Some('>'),
            ('[', ..) => closer = Some(']'),
            ('{', ..) => closer = Some('}'),
            _ => {}
        }
    }
    parts
}

/// Checks that the separators are an arrow and then perhaps `||`, `_`, and any number of `,` and `_`.
fn check_shape(parts: &[Part], length: usize) -> Result<()> {
    for index in 1..=parts.len() {
        let found = parts.get(index).map(|part| part.separator);
        let (fits, cause) = match index {
            1 => (matches!(found, Some("->" | "(->)")), "expected `->`, or `(->)` for an optional rule"),
            2 => (matches!(found, None | Some("||")), "expected `||` and a context, or the end of the rule"),
            _ if index % 2 == 1 => {
                (found == Some("_"), "expected `_` between the left and the right context")
            }
            _ => (
                matches!(found, None | Some(",")),
                "expected `,` and another context, or the end of the rule",
            ),
        };
        if !fits {
            return fault(
                parts.get(index).map_or(length, |part| part.offset - part.separator.len()) + 1,
                cause,
            );
        }
    }
    match parts[..2].iter().find(|part| part.text.trim().is_empty()) {
        Some(part) => fault(part.offset + 1, "expected an expression; the empty word is `()`"),
        None => Ok(()),
    }
}

impl OpenTransducer {
    /// The relation of a rule `TARGET -> REPLACEMENT || LEFT _ RIGHT`, over all letters. It means what
    /// [`Transducer::rewrite`] says, which is what it means in foma.
    ///
    /// Each part is a [`Regex`] of a language. `(->)` makes the rule optional. There may be no context, or several
    /// parted by commas, and either side of one may be left out. In a context, `.#.` is the edge of the word.
    ///
    /// ```
    /// use forkwise_automata::{Budget, Symbol};
    /// use forkwise_transducers::OpenTransducer;
    ///
    /// let budget = Budget::default();
    /// let plural = OpenTransducer::from_rule("y -> ie || [^aeiou] _ s .#.", budget)?;
    /// let outputs = plural.apply(&Symbol::chars("citys"), budget)?;
    /// assert!(outputs.spelling().domain().accepts(&Symbol::chars("cities")));
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Expression`] if the rule is malformed, and those of [`Transducer::rewrite`].
    pub fn from_rule(text: &str, budget: Budget) -> Result<Self> {
        let parts = split(text);
        check_shape(&parts, text.chars().count())?;
        let mut expressions = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            let regex = if index < 2 { Regex::language(part.text) } else { Regex::context(part.text) };
            let regex = regex.map_err(|error| match error {
                Error::Expression { position, cause } => {
                    Error::Expression { position: part.offset + position, cause }
                }
                other => other,
            })?;
            expressions.push(Self::new(&Transducer::new(regex.to_automaton(budget)?))?);
        }
        let named =
            expressions.iter().flat_map(Self::letters).filter(|letter| **letter != Symbol::boundary());
        let alphabet = SampleAlphabet::new(named.cloned());
        let letters = alphabet.letters();
        let language = |expression: &Self| Ok(expression.close(letters, budget)?.domain());
        let languages = expressions.iter().map(language).collect::<Result<Vec<Nfa<Symbol>>>>()?;

        let (edge, any) = (
            Nfa::word([Symbol::boundary()]),
            Nfa::universal(letters.iter().cloned().chain([Symbol::boundary()])),
        );
        let context = |sides: &[Nfa<Symbol>]| {
            let before = any.concat(&sides[0]).left_quotient(&edge, budget)?;
            Ok(Context { before, after: sides[1].concat(&any).right_quotient(&edge, budget)? })
        };
        let mut contexts = languages[2..].chunks(2).map(context).collect::<Result<Vec<_>>>()?;
        if contexts.is_empty() {
            contexts.push(Context { before: any.clone(), after: any });
        }
        let application =
            if parts[1].separator == "->" { Application::Obligatory } else { Application::Optional };
        let change = Transducer::cross(&languages[0], &languages[1]).resynchronize(budget)?.to_transducer();
        alphabet.reopen(change.rewrite(&contexts, letters, application, budget)?)
    }
}
