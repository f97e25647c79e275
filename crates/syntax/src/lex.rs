//! Splits text whose lines are already joined into preprocessing tokens, comments and line breaks.

use std::borrow::Cow;
use std::ops::Range;

/// The keywords of C89, which are the only ones without an underscore that added text uses.
pub const KEYWORDS: [&str; 32] = [
    "auto", "break", "case", "char", "const", "continue", "default", "do", "double", "else", "enum",
    "extern", "float", "for", "goto", "if", "int", "long", "register", "return", "short", "signed", "sizeof",
    "static", "struct", "switch", "typedef", "union", "unsigned", "void", "volatile", "while",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Identifier,
    Number,
    Character,
    String,
    /// A punctuator, or something that is no token of C.
    Other,
    Comment,
    LineBreak,
}

#[derive(Clone, Debug)]
pub(crate) struct Lexeme {
    pub kind: Kind,
    pub range: Range<usize>,
    /// Whether white space or a comment comes before it.
    pub spaced: bool,
}

/// Everything in the text but its blanks.
pub(crate) fn lexemes(text: &str) -> impl Iterator<Item = Lexeme> {
    let bytes = text.as_bytes();
    let (mut at, mut after_space) = (0, false);
    std::iter::from_fn(move || {
        let start = at + bytes[at..].iter().position(|byte| !matches!(byte, b' ' | b'\t' | 0x0b | 0x0c))?;
        let (kind, length) = first_lexeme(&bytes[start..]);
        let spaced = after_space || start > at;
        at = start + length;
        after_space = matches!(kind, Kind::Comment | Kind::LineBreak);
        Some(Lexeme { kind, range: start..at, spaced })
    })
}

/// The tokens of the text.
pub(crate) fn tokens(text: &str) -> impl Iterator<Item = Lexeme> {
    lexemes(text).filter(|lexeme| !matches!(lexeme.kind, Kind::Comment | Kind::LineBreak))
}

pub(crate) fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

fn first_lexeme(bytes: &[u8]) -> (Kind, usize) {
    match bytes {
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Kind::Number, number(bytes)),
        [b'"' | b'\'', ..] => quoted(bytes, 0),
        [b'L' | b'u' | b'U', b'"' | b'\'', ..] => quoted(bytes, 1),
        [b'u', b'8', b'"', ..] => quoted(bytes, 2),
        [b'\\', b'u' | b'U', ..] => (Kind::Identifier, identifier(bytes)),
        [first, ..] if is_word_byte(*first) => (Kind::Identifier, identifier(bytes)),
        [b'\r', b'\n', ..] => (Kind::LineBreak, 2),
        [b'\r' | b'\n', ..] => (Kind::LineBreak, 1),
        [b'/', b'/', ..] => (Kind::Comment, line_length(bytes)),
        [b'/', b'*', rest @ ..] => {
            (Kind::Comment, rest.windows(2).position(|pair| pair == b"*/").map_or(bytes.len(), |at| at + 4))
        }
        _ => (Kind::Other, punctuator(bytes)),
    }
}

fn line_length(bytes: &[u8]) -> usize {
    bytes.iter().position(|byte| matches!(byte, b'\r' | b'\n')).unwrap_or(bytes.len())
}

fn identifier(bytes: &[u8]) -> usize {
    let goes_on = |at: usize| is_word_byte(bytes[at]) || matches!(bytes[at..], [b'\\', b'u' | b'U', ..]);
    (1..bytes.len()).find(|&at| !goes_on(at)).unwrap_or(bytes.len())
}

fn number(bytes: &[u8]) -> usize {
    let goes_on = |at: usize| match bytes[at] {
        b'+' | b'-' => matches!(bytes[at - 1], b'e' | b'E' | b'p' | b'P'),
        byte => byte == b'.' || is_word_byte(byte),
    };
    (1..bytes.len()).find(|&at| !goes_on(at)).unwrap_or(bytes.len())
}

/// A quote that is never closed takes the rest of its line, as it does in gcc and clang.
fn quoted(bytes: &[u8], prefix: usize) -> (Kind, usize) {
    let quote = bytes[prefix];
    let mut at = prefix + 1;
    while let Some(&byte) = bytes.get(at).filter(|byte| !matches!(byte, b'\r' | b'\n')) {
        if byte == quote {
            return (if quote == b'"' { Kind::String } else { Kind::Character }, at + 1);
        }
        at += if byte == b'\\' { 2 } else { 1 };
    }
    (Kind::Other, line_length(bytes))
}

fn punctuator(bytes: &[u8]) -> usize {
    match bytes {
        [b'%', b':', b'%', b':', ..] => 4,
        [b'.', b'.', b'.', ..] | [b'<', b'<', b'=', ..] | [b'>', b'>', b'=', ..] => 3,
        [b'+' | b'-' | b'*' | b'/' | b'%' | b'&' | b'|' | b'^' | b'<' | b'>' | b'=' | b'!', b'=', ..]
        | [b'-' | b':' | b'%', b'>', ..]
        | [b'<', b':' | b'%', ..]
        | [b'%', b':', ..] => 2,
        [first @ (b'+' | b'-' | b'&' | b'|' | b'<' | b'>' | b'#'), second, ..] if first == second => 2,
        _ => 1,
    }
}

/// The usual spelling of a token: no digraphs, and no universal character names in identifiers.
pub(crate) fn spelling(kind: Kind, text: &str) -> Cow<'_, str> {
    match (kind, text) {
        (Kind::Other, "<:") => "[".into(),
        (Kind::Other, ":>") => "]".into(),
        (Kind::Other, "<%") => "{".into(),
        (Kind::Other, "%>") => "}".into(),
        (Kind::Other, "%:") => "#".into(),
        (Kind::Other, "%:%:") => "##".into(),
        (Kind::Identifier, _) if text.contains('\\') => without_escapes(text).map_or(text.into(), Cow::Owned),
        _ => text.into(),
    }
}

fn without_escapes(name: &str) -> Option<String> {
    let mut parts = name.split('\\');
    let mut plain = parts.next()?.to_string();
    for part in parts {
        let end = if part.starts_with('u') { 5 } else { 9 };
        plain.push(char::from_u32(u32::from_str_radix(part.get(1..end)?, 16).ok()?)?);
        plain.push_str(&part[end..]);
    }
    Some(plain)
}

/// Appends `next` to `text`, with a space if the tokens at the joint might otherwise run together.
pub(crate) fn append(text: &mut String, next: &str) {
    if let (Some(&last), Some(&first)) = (text.as_bytes().last(), next.as_bytes().first()) {
        let in_number = || {
            let word = text.bytes().rev().take_while(|&byte| is_word_byte(byte) || byte == b'.');
            let word = &text.as_bytes()[text.len() - word.count()..];
            matches!(word, [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..])
        };
        let fuses = match first {
            b'"' | b'\'' => is_word_byte(last),
            b'.' => last == b'.' || in_number(),
            b'+' | b'-' if matches!(last, b'e' | b'E' | b'p' | b'P') => in_number(),
            b'/' | b'*' => last == b'/',
            _ if is_word_byte(first) => {
                is_word_byte(last) || last == b'.' && (first.is_ascii_digit() || in_number())
            }
            _ => punctuator(&[last, first]) == 2,
        };
        if fuses {
            text.push(' ');
        }
    }
    text.push_str(next);
}

/// The tokens of the text, with one blank wherever it has white space or comments between them.
pub(crate) fn one_line(text: &str) -> String {
    let mut line = String::new();
    for lexeme in tokens(text) {
        if lexeme.spaced && !line.is_empty() {
            line.push(' ');
        }
        line.push_str(&text[lexeme.range]);
    }
    line
}
