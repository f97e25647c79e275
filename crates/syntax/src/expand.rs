//! Macro expansion, replayed.
//!
//! The system's preprocessor says what the tokens are, but not where one macro use ends and the next begins,
//! nor what a piece of text would mean elsewhere. Replaying the expansion answers both. Its result is only
//! ever compared with the real tokens, so a difference in some corner costs readability, not correctness.

use std::borrow::Cow;

use crate::lex::{self, Kind};
use crate::macros::Macros;

/// How deep macro uses may nest in each other's arguments.
const DEPTH_LIMIT: u32 = 100;
/// How many tokens one use may handle.
const STEP_LIMIT: usize = 1 << 22;

/// A token on its way through expansion.
#[derive(Clone, Debug)]
pub(crate) struct Word<'a> {
    pub text: Cow<'a, str>,
    pub kind: Kind,
    spaced: bool,
    /// Where it starts in the text being expanded, if it, or a macro use that it opens, is written there.
    pub start: Option<u32>,
    /// Likewise for its end.
    pub end: Option<u32>,
    /// Whether only the real preprocessor knows its spelling, as for `__LINE__`.
    unknown: bool,
    /// Whether `#` made it.
    quoted: bool,
    /// Whether it was met inside its own expansion, and so is never expanded.
    painted: bool,
}

impl<'a> Word<'a> {
    pub fn new(text: &'a str, lexeme: &lex::Lexeme) -> Word<'a> {
        let spelling = lex::spelling(lexeme.kind, &text[lexeme.range.clone()]);
        Word { spaced: lexeme.spaced, ..Word::made(lexeme.kind, spelling) }
    }

    pub fn written_at(self, range: &std::ops::Range<usize>) -> Word<'a> {
        Word { start: Some(range.start as u32), end: Some(range.end as u32), ..self }
    }

    fn made(kind: Kind, text: Cow<'a, str>) -> Word<'a> {
        Word {
            text,
            kind,
            spaced: false,
            start: None,
            end: None,
            unknown: false,
            quoted: false,
            painted: false,
        }
    }

    /// Whether the real preprocessor may have made this token of it. Compilers differ in the blanks that `#`
    /// keeps, and it keeps digraphs, so of such a string only the letters and digits count.
    pub fn matches(&self, token: &str) -> bool {
        let letters = |text: &str| text.replace(|c: char| !c.is_alphanumeric(), "");
        self.unknown
            || self.text == token
            || self.quoted && token.starts_with('"') && letters(&self.text) == letters(token)
    }
}

/// What an expansion does besides yielding tokens.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traits {
    /// It depends on where it stands.
    pub positional: bool,
    /// It counts with `__COUNTER__` or holds a `_Pragma`, so it must happen exactly once.
    pub acts: bool,
}

#[derive(Debug)]
pub(crate) struct Expansion<'a> {
    pub words: Vec<Word<'a>>,
    pub traits: Traits,
}

impl Macros {
    /// Expands the first word, and says how many words that took. Nothing if the replay fails.
    pub(crate) fn expand_first<'a>(
        &'a self,
        words: &[Word<'a>],
        line: u32,
    ) -> Option<(Expansion<'a>, usize)> {
        let mut input = Input { pending: vec![Pending::Word(words[0].clone())], rest: &words[1..] };
        let expansion = self.expand_input(&mut input, line)?;
        Some((expansion, words.len() - input.rest.len()))
    }

    /// Expands a whole text as if it stood at this line.
    pub(crate) fn expand_text<'a>(&'a self, text: &'a str, line: u32) -> Option<Expansion<'a>> {
        let words = lex::tokens(text).map(|it| Word::new(text, &it).written_at(&it.range));
        self.expand_input(&mut Input::of(words.collect()), line)
    }

    /// Whether the word may be the start of a macro use.
    pub(crate) fn may_expand(&self, word: &Word, line: u32) -> bool {
        word.kind == Kind::Identifier
            && (self.definition(&word.text, line).is_some() || built_in(&word.text).is_some())
    }

    fn expand_input<'a>(&'a self, input: &mut Input<'a, '_>, line: u32) -> Option<Expansion<'a>> {
        let mut expander =
            Expander { macros: self, line, open: Vec::new(), traits: Traits::default(), steps: 0, depth: 0 };
        Some(Expansion { words: expander.run(input)?, traits: expander.traits })
    }
}

fn built_in(name: &str) -> Option<Traits> {
    match name {
        "__LINE__" | "__FILE__" | "__FILE_NAME__" | "__BASE_FILE__" | "__INCLUDE_LEVEL__" | "__DATE__"
        | "__TIME__" | "__TIMESTAMP__" => Some(Traits { positional: true, acts: false }),
        "__COUNTER__" | "_Pragma" => Some(Traits { positional: false, acts: true }),
        _ => None,
    }
}

enum Pending<'a> {
    Word(Word<'a>),
    /// The end of the innermost open macro's replacement.
    Close,
}

struct Input<'a, 'r> {
    /// What must be expanded, last first.
    pending: Vec<Pending<'a>>,
    /// What follows, and is read only for arguments.
    rest: &'r [Word<'a>],
}

impl<'a> Input<'a, '_> {
    fn of(words: Vec<Word<'a>>) -> Self {
        Input { pending: words.into_iter().rev().map(Pending::Word).collect(), rest: &[] }
    }

    fn at_parenthesis(&self) -> bool {
        let pending = self.pending.iter().rev().find_map(|step| match step {
            Pending::Word(word) => Some(word),
            Pending::Close => None,
        });
        pending.or(self.rest.first()).is_some_and(|word| word.text == "(")
    }
}

/// The parameters of a macro, with the arguments of one use.
#[derive(Default)]
struct Arguments<'a> {
    names: Vec<&'a str>,
    variadic: bool,
    values: Vec<Vec<Word<'a>>>,
}

impl<'a> Arguments<'a> {
    fn value_of(&self, word: &Word) -> Option<&[Word<'a>]> {
        let index = self.names.iter().position(|name| *name == word.text)?;
        Some(self.values.get(index).map_or(&[], Vec::as_slice))
    }

    fn is_rest(&self, word: &Word) -> bool {
        self.variadic && self.names.last() == Some(&&*word.text)
    }
}

struct Expander<'a> {
    macros: &'a Macros,
    line: u32,
    /// The macros whose replacements are being read.
    open: Vec<Cow<'a, str>>,
    traits: Traits,
    steps: usize,
    depth: u32,
}

impl<'a> Expander<'a> {
    fn run(&mut self, input: &mut Input<'a, '_>) -> Option<Vec<Word<'a>>> {
        let mut output = Vec::new();
        while let Some(mut word) = self.next_pending(input) {
            if self.steps > STEP_LIMIT || self.macros.is_unreliable(&word.text) {
                return None;
            }
            if word.kind != Kind::Identifier || word.painted || word.unknown {
                output.push(word);
            } else if let Some(traits) = built_in(&word.text) {
                self.traits.positional |= traits.positional;
                self.traits.acts |= traits.acts;
                if word.text == "_Pragma" {
                    self.read_arguments(input, &mut Arguments::default())?;
                } else {
                    word.unknown = true;
                    output.push(word);
                }
            } else {
                match self.macros.definition(&word.text, self.line) {
                    Some(definition) if !definition.starts_with('(') || input.at_parenthesis() => {
                        self.replace(word, definition, input)?;
                    }
                    _ => output.push(word),
                }
            }
        }
        Some(output)
    }

    fn next_pending(&mut self, input: &mut Input<'a, '_>) -> Option<Word<'a>> {
        self.steps += 1;
        loop {
            match input.pending.pop()? {
                Pending::Close => drop(self.open.pop()),
                Pending::Word(mut word) => {
                    word.painted |= word.kind == Kind::Identifier && self.open.contains(&word.text);
                    return Some(word);
                }
            }
        }
    }

    fn replace(&mut self, name: Word<'a>, definition: &'a str, input: &mut Input<'a, '_>) -> Option<()> {
        let (mut arguments, mut body, mut end) = (Arguments::default(), definition, name.end);
        if let Some(rest) = definition.strip_prefix('(') {
            let list;
            (list, body) = rest.split_once(')')?;
            arguments.variadic = list.ends_with("...");
            let names = list.split(',').map(str::trim).filter(|name| !name.is_empty());
            let names =
                names.map(|name| if name == "..." { "__VA_ARGS__" } else { name.trim_end_matches('.') });
            arguments.names = names.collect();
            end = self.read_arguments(input, &mut arguments)?.end;
        }
        let body: Vec<Word> = lex::tokens(body).map(|lexeme| Word::new(body, &lexeme)).collect();
        let mut words = self.substitute(&body, &arguments)?;
        if let Some(first) = words.first_mut() {
            (first.spaced, first.start) = (name.spaced, first.start.or(name.start));
        }
        if let Some(last) = words.last_mut() {
            last.end = last.end.or(end);
        }
        self.steps += self.open.len();
        self.open.push(name.text);
        input.pending.push(Pending::Close);
        input.pending.extend(words.into_iter().rev().map(Pending::Word));
        Some(())
    }

    /// Reads from `(` to `)`, and returns the latter.
    fn read_arguments(
        &mut self,
        input: &mut Input<'a, '_>,
        arguments: &mut Arguments<'a>,
    ) -> Option<Word<'a>> {
        let mut depth = 0;
        loop {
            let word = self.next_pending(input).or_else(|| input.rest.split_off_first().cloned())?;
            let in_rest = arguments.variadic && arguments.values.len() == arguments.names.len();
            depth += i32::from(word.text == "(") - i32::from(word.text == ")");
            match (&*word.text, depth) {
                (")", 0) => return Some(word),
                ("(", 1) => arguments.values.push(Vec::new()),
                (",", 1) if !in_rest => arguments.values.push(Vec::new()),
                _ => arguments.values.last_mut()?.push(word),
            }
        }
    }

    /// The replacement list with its parameters replaced and `#` and `##` carried out.
    fn substitute(&mut self, mut body: &[Word<'a>], arguments: &Arguments<'a>) -> Option<Vec<Word<'a>>> {
        let mut output: Vec<Word> = Vec::new();
        // Whether a `##` was just read, and whether its left operand has any token.
        let (mut pasting, mut has_left) = (false, false);
        while let Some(word) = body.split_off_first() {
            let next = body.first();
            let quoted = next.filter(|_| word.text == "#").and_then(|next| arguments.value_of(next));
            let mut words = if word.text == "##" {
                pasting = true;
                continue;
            } else if let Some(value) = quoted {
                body = &body[1..];
                vec![stringify(value)]
            } else if word.text == "__VA_OPT__" {
                let optional = parenthesized(&mut body)?;
                let rest = arguments.values.get(arguments.names.len().checked_sub(1)?);
                let is_empty = self.expand_argument(rest.map_or(&[], Vec::as_slice))?.is_empty();
                if is_empty { Vec::new() } else { self.deeper(|this| this.substitute(optional, arguments))? }
            } else {
                match arguments.value_of(word) {
                    Some(value) if pasting || next.is_some_and(|next| next.text == "##") => value.to_vec(),
                    Some(value) => self.expand_argument(value)?,
                    None => vec![word.clone()],
                }
            };
            let has_right = !words.is_empty();
            if pasting && has_left {
                if arguments.is_rest(word) && output.last()?.text == "," {
                    // GNU: `, ## __VA_ARGS__` pastes nothing, and drops the comma if there are no arguments.
                    output.truncate(output.len() - usize::from(!has_right));
                } else if has_right {
                    words[0] = paste(&output.pop()?, &words[0]);
                }
            } else if let Some(first) = words.first_mut() {
                first.spaced = word.spaced;
            }
            (has_left, pasting) = (has_right || pasting && has_left, false);
            self.steps += words.len();
            output.append(&mut words);
        }
        Some(output)
    }

    fn expand_argument(&mut self, value: &[Word<'a>]) -> Option<Vec<Word<'a>>> {
        self.deeper(|this| this.run(&mut Input::of(value.to_vec())))
    }

    fn deeper<T>(&mut self, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.depth += 1;
        let result = if self.depth > DEPTH_LIMIT { None } else { work(self) };
        self.depth -= 1;
        result
    }
}

/// Takes a group in parentheses off the front, and returns its inside.
fn parenthesized<'w, 'a>(words: &mut &'w [Word<'a>]) -> Option<&'w [Word<'a>]> {
    let mut depth = 0;
    let close = words.iter().position(|word| {
        depth += i32::from(word.text == "(") - i32::from(word.text == ")");
        depth == 0
    })?;
    words.split_off(..=close)?.get(1..close)
}

fn stringify<'a>(words: &[Word]) -> Word<'a> {
    let mut text = String::from('"');
    for (index, word) in words.iter().enumerate() {
        if word.spaced && index > 0 {
            text.push(' ');
        }
        match word.kind {
            Kind::String | Kind::Character => text += &word.text.replace('\\', "\\\\").replace('"', "\\\""),
            _ => text += &word.text,
        }
    }
    text.push('"');
    Word {
        unknown: words.iter().any(|word| word.unknown),
        quoted: true,
        ..Word::made(Kind::String, text.into())
    }
}

fn paste<'a>(left: &Word, right: &Word) -> Word<'a> {
    let text = format!("{}{}", left.text, right.text);
    let kind = lex::lexemes(&text).next().map_or(Kind::Other, |lexeme| lexeme.kind);
    Word { spaced: left.spaced, unknown: left.unknown || right.unknown, ..Word::made(kind, text.into()) }
}
