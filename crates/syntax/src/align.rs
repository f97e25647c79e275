//! Finds which part of the main file's text each token came from.

use std::ops::Range;

use crate::Span;
use crate::expand::{Traits, Word};
use crate::lex::{self, Kind};
use crate::text::{Joined, Text};
use crate::unit::{Origin, Unit};

/// The least text that yields some whole tokens.
#[derive(Clone, Debug)]
pub(crate) struct Piece {
    pub tokens: Span,
    pub bytes: Range<usize>,
    pub form: Form,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Form {
    /// One token, written as it is.
    Plain,
    /// A macro use.
    Use(Traits),
    /// Text whose expansion could not be replayed. It is never copied or edited.
    Unsure,
}

/// Text that yields no tokens.
#[derive(Clone, Debug)]
pub(crate) struct Aside {
    pub bytes: Range<usize>,
    pub kind: AsideKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AsideKind {
    Comment,
    /// A directive with its line break, or text that a condition leaves out.
    Directive,
    /// A macro use that expands to nothing.
    EmptyUse,
}

/// The main file, cut into pieces and asides. Both are in order; only asides lie inside pieces.
#[derive(Debug, Default)]
pub(crate) struct Alignment {
    pub pieces: Vec<Piece>,
    pub asides: Vec<Aside>,
    /// Whether anything in it may depend on its line or its file's name.
    pub positional: bool,
}

/// A directive of the main file.
pub(crate) struct Directive<'a> {
    pub name: &'a str,
    /// From the `#` to the end of the line break.
    pub bytes: Range<usize>,
}

/// The main file's tokens, comments and directives, before any condition is applied.
pub(crate) struct Written<'a> {
    pub words: Vec<Word<'a>>,
    comments: Vec<Range<usize>>,
    pub directives: Vec<Directive<'a>>,
}

impl<'a> Written<'a> {
    /// Reads `joined`, which is the file from offset `base` on.
    pub fn new(joined: &'a Joined, base: usize) -> Written<'a> {
        let text = &*joined.text;
        let locate = |range: &Range<usize>| {
            let range = joined.original(range.clone());
            range.start + base..range.end + base
        };
        let mut written = Written { words: Vec::new(), comments: Vec::new(), directives: Vec::new() };
        let (mut lexemes, mut opens_line) = (lex::lexemes(text), true);
        while let Some(lexeme) = lexemes.next() {
            let mut bytes = locate(&lexeme.range);
            match lexeme.kind {
                Kind::LineBreak => opens_line = true,
                Kind::Comment => written.comments.push(bytes),
                _ if opens_line && matches!(&text[lexeme.range.clone()], "#" | "%:") => {
                    let mut name = None;
                    for lexeme in lexemes.by_ref() {
                        bytes.end = locate(&lexeme.range).end;
                        match lexeme.kind {
                            Kind::LineBreak => break,
                            Kind::Comment => {}
                            _ => name = name.or(Some(&text[lexeme.range])),
                        }
                    }
                    written.directives.push(Directive { name: name.unwrap_or_default(), bytes });
                }
                _ => {
                    opens_line = false;
                    written.words.push(Word::new(text, &lexeme).written_at(&bytes));
                }
            }
        }
        written
    }

    /// The directives, and each conditional stretch that left no trace in the output.
    fn left_out(&self, text: &Text, unit: &Unit) -> Vec<Range<usize>> {
        let mut ranges: Vec<Range<usize>> = Vec::new();
        let (mut depth, mut stretch) = (0u32, 0);
        for Directive { name, bytes } in &self.directives {
            let mut start = text.opens_line(bytes.start).unwrap_or(bytes.start);
            let opens = matches!(*name, "if" | "ifdef" | "ifndef");
            if opens || matches!(*name, "elif" | "elifdef" | "elifndef" | "else" | "endif") {
                let next_live = unit.live_lines.partition_point(|&line| line < text.line_of(stretch));
                let is_live = unit.live_lines.get(next_live).is_some_and(|&line| line < text.line_of(start));
                if depth > 0 && !is_live {
                    ranges.truncate(ranges.partition_point(|range| range.start < stretch));
                    start = stretch;
                }
                depth = (depth + u32::from(opens)).saturating_sub(u32::from(*name == "endif"));
                stretch = bytes.end;
            }
            ranges.push(start..bytes.end);
        }
        ranges
    }
}

impl Alignment {
    /// Walks the written tokens beside the preprocessed ones, replaying each macro use to learn its length.
    /// Where the two disagree, whole lines are given up as one [`Form::Unsure`] piece.
    pub fn new(written: Written, text: &Text, unit: &Unit) -> Alignment {
        let left_out = written.left_out(text, unit);
        let meets_left_out = |bytes: Range<usize>| {
            let next = left_out.partition_point(|range| range.end <= bytes.start);
            left_out.get(next).is_some_and(|range| range.start < bytes.end)
        };
        let Written { mut words, mut comments, .. } = written;
        words.retain(|word| !meets_left_out(bytes_of(std::slice::from_ref(word))));
        comments.retain(|comment| !meets_left_out(comment.clone()));

        let mut alignment = Alignment::default();
        let (mut rest, mut next) = (words.as_slice(), 0);
        while !rest.is_empty() {
            while unit.origin(next).is_some_and(|origin| origin != Origin::Main) {
                next += 1;
            }
            let (mut form, taken, yielded) =
                replay(rest, next, text, unit).unwrap_or_else(|| give_up(rest, next, text, unit));
            let bytes = bytes_of(&rest[..taken]);
            if taken > 1 && meets_left_out(bytes.clone()) {
                form = Form::Unsure;
            }
            alignment.positional |= matches!(form, Form::Unsure | Form::Use(Traits { positional: true, .. }))
                || rest[0].text.starts_with("__builtin_LINE")
                || rest[0].text.starts_with("__builtin_FILE");
            let tokens = Span { start: next, end: next + yielded };
            match (yielded, form) {
                (0, Form::Use(_)) => alignment.asides.push(Aside { bytes, kind: AsideKind::EmptyUse }),
                (0, _) => alignment.asides.push(Aside { bytes, kind: AsideKind::Directive }),
                _ => alignment.pieces.push(Piece { tokens, bytes, form }),
            }
            (rest, next) = (&rest[taken..], tokens.end);
        }

        let asides = &mut alignment.asides;
        asides.extend(comments.into_iter().map(|bytes| Aside { bytes, kind: AsideKind::Comment }));
        asides.extend(left_out.into_iter().map(|bytes| Aside { bytes, kind: AsideKind::Directive }));
        asides.sort_by_key(|aside| aside.bytes.start);
        asides.dedup_by(|inner, outer| inner.bytes.end <= outer.bytes.end);
        alignment
    }

    pub fn piece_of(&self, token: u32) -> Option<&Piece> {
        let index = self.pieces.partition_point(|piece| piece.tokens.end <= token);
        self.pieces.get(index).filter(|piece| piece.tokens.start <= token)
    }

    /// The asides that lie wholly within these bytes.
    pub fn asides_in(&self, bytes: Range<usize>) -> &[Aside] {
        let rest = &self.asides[self.asides.partition_point(|aside| aside.bytes.start < bytes.start)..];
        &rest[..rest.partition_point(|aside| aside.bytes.end <= bytes.end)]
    }

    /// The bytes between the last piece before this token and the next piece.
    pub fn gap_before(&self, token: u32, text: &Text) -> Range<usize> {
        let index = self.pieces.partition_point(|piece| piece.tokens.end <= token);
        let start = index.checked_sub(1).map_or(text.start(), |last| self.pieces[last].bytes.end);
        start..self.pieces.get(index).map_or(text.string.len(), |piece| piece.bytes.start)
    }
}

fn bytes_of(words: &[Word]) -> Range<usize> {
    let offset = |offset: Option<u32>| offset.expect("a written word has a place") as usize;
    offset(words[0].start)..offset(words[words.len() - 1].end)
}

/// The form of the piece that opens `words`, with the number of words it takes and of tokens it yields.
fn replay(words: &[Word], next: u32, text: &Text, unit: &Unit) -> Option<(Form, usize, u32)> {
    let is_at =
        |word: &Word, index| unit.origin(index) == Some(Origin::Main) && word.matches(unit.spelling(index));
    let first = &words[0];
    if first.kind == Kind::Identifier {
        let line = text.line_of(bytes_of(&words[..1]).start);
        if unit.macros.may_expand(first, line) {
            let (expansion, taken) = unit.macros.expand_first(words, line)?;
            let agrees = expansion.words.iter().zip(next..).all(|(word, index)| is_at(word, index));
            return agrees.then_some((Form::Use(expansion.traits), taken, expansion.words.len() as u32));
        }
    }
    is_at(first, next).then_some((Form::Plain, 1, 1))
}

/// Like [`replay`], but takes all up to the next line that starts outside parentheses.
fn give_up(words: &[Word], next: u32, text: &Text, unit: &Unit) -> (Form, usize, u32) {
    let line_of = |index: usize| text.line_of(bytes_of(&words[index..=index]).start);
    let mut depth = 0;
    let resumes = (1..words.len()).find(|&index| {
        let last = &words[index - 1].text;
        depth = (depth + i32::from(last == "(") - i32::from(last == ")")).max(0);
        depth == 0 && words[index].text != "(" && line_of(index) > line_of(index - 1)
    });
    let line = resumes.map_or(u32::MAX, line_of);
    let is_before = |&index: &u32| {
        unit.origin(index) == Some(Origin::Main) && unit.tokens[index as usize].place.line < line
    };
    (Form::Unsure, resumes.unwrap_or(words.len()), (next..).take_while(is_before).count() as u32)
}
