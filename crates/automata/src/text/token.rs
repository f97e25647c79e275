//! The words of grammars and machine files.

use crate::{Error, Result, Symbol};

/// A word of a grammar or machine file: bare, or between double quotes.
///
/// Blanks part words, and `#` starts a comment. The marks `->`, `|` and `;` are words by themselves, and a bare
/// `_` or `ε` is the empty word. Between quotes, `\n`, `\r`, `\t`, `\"` and `\\` are escapes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Token {
    text: String,
    quoted: bool,
}

const MARKS: [&str; 3] = ["->", "|", ";"];
const ESCAPES: [(char, char); 5] = [('n', '\n'), ('r', '\r'), ('t', '\t'), ('"', '"'), ('\\', '\\')];

/// The length of the bare word or mark at the start of `text`.
fn bare_length(text: &str) -> usize {
    let mark_at = |at: usize| MARKS.iter().find(|mark| text[at..].starts_with(**mark));
    let ends = |&(at, c): &(usize, char)| c.is_whitespace() || c == '#' || c == '"' || mark_at(at).is_some();
    mark_at(0)
        .map_or_else(|| text.char_indices().find(ends).map_or(text.len(), |(at, _)| at), |mark| mark.len())
}

impl Token {
    /// The words of one line. `line` is its number, for errors.
    ///
    /// ```
    /// # use forkwise_automata::Token;
    /// let words = Token::split("p -> q \"ice cream\" # a comment", 1)?;
    /// assert_eq!(Vec::from_iter(words.iter().map(Token::text)), ["p", "->", "q", "ice cream"]);
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`] if a quotation is not closed, or has an unknown escape.
    pub fn split(text: &str, line: usize) -> Result<Vec<Self>> {
        let fault = |cause: &str| Error::Syntax { line, cause: cause.to_owned() };
        let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
        while !rest.is_empty() && !rest.starts_with('#') {
            if let Some(inside) = rest.strip_prefix('"') {
                let (mut chars, mut text) = (inside.chars(), String::new());
                loop {
                    match chars.next().ok_or_else(|| fault("a quotation is not closed"))? {
                        '"' => break,
                        '\\' => {
                            let escape =
                                chars.next().and_then(|c| ESCAPES.iter().find(|escape| escape.0 == c));
                            text.push(
                                escape.ok_or_else(|| fault(r#"the escapes are \n, \r, \t, \" and \\"#))?.1,
                            );
                        }
                        c => text.push(c),
                    }
                }
                tokens.push(Self { text, quoted: true });
                rest = chars.as_str().trim_start();
            } else {
                let (word, after) = rest.split_at(bare_length(rest));
                tokens.push(Self { text: word.to_owned(), quoted: false });
                rest = after.trim_start();
            }
        }
        Ok(tokens)
    }

    /// The word, without its quotes.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether this is the given keyword or mark, without quotes.
    pub fn is(&self, word: &str) -> bool {
        !self.quoted && self.text == word
    }

    /// Whether this stands for the empty word.
    pub fn is_epsilon(&self) -> bool {
        self.is("_") || self.is("ε")
    }

    /// The name, unless this is a mark or the empty word.
    pub fn name(&self) -> Option<Symbol> {
        (!self.is_epsilon() && !MARKS.iter().any(|mark| self.is(mark))).then(|| Symbol::new(&self.text))
    }

    /// How to write a name so that it is read back: bare if it can be, else quoted.
    pub fn spell(name: &str) -> String {
        let special = ["", "_", "ε", "pop", "push"].contains(&name) || MARKS.contains(&name);
        if special || bare_length(name) < name.len() { Self::quote(name) } else { name.to_owned() }
    }

    pub(crate) fn quote(name: &str) -> String {
        let escape =
            |c: char| ESCAPES.iter().find(|e| e.1 == c).map_or(c.to_string(), |e| format!("\\{}", e.0));
        format!("\"{}\"", name.chars().map(escape).collect::<String>())
    }
}
