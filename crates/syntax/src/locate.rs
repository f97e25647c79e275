//! Shows tokens to people: where they stand, and the text around them.

use std::ops::Range;
use std::path::Path;

use hashbrown::HashMap;

use crate::align::{Aside, AsideKind};
use crate::macros::FileLine;
use crate::preprocess::read_file;
use crate::text::{Joined, Text};
use crate::unit::Origin;
use crate::{Error, Excerpt, Location, Pragma, SourceFile, Span, lex};

impl SourceFile {
    /// Where a span starts.
    pub fn location(&self, span: Span) -> Location {
        match self.alignment.piece_of(span.start) {
            Some(piece) => self.text.location(&self.path().display().to_string(), piece.bytes.start),
            None => self.excerpt(span).location,
        }
    }

    /// The lines around a span. One that lies inside a macro use marks the whole use.
    pub fn excerpt(&self, span: Span) -> Excerpt {
        let path = self.path().display().to_string();
        let Some(last) = self.token_count().checked_sub(1) else {
            return self.text.excerpt(&path, self.text.start()..self.text.start());
        };
        let first = span.start.min(last);
        let last = span.end.saturating_sub(1).clamp(first, last);
        if let Some(piece) = self.alignment.piece_of(first) {
            let end = self.alignment.piece_of(last).unwrap_or(piece).bytes.end;
            return self.text.excerpt(&path, piece.bytes.start..end);
        }
        let place = self.unit.tokens[first as usize].place;
        self.excerpt_at(place, &mut HashMap::new(), &self.spell(span), |text| {
            let start = self.find_in_line(text, first).unwrap_or_else(|| trimmed_line(text, place.line));
            let in_same_file = self.unit.file(self.unit.tokens[last as usize].place).literal
                == self.unit.file(place).literal;
            let end = self.find_in_line(text, last).filter(|end| in_same_file && end.end >= start.end);
            start.start..end.map_or(text.line(place.line).end.max(start.end), |end| end.end)
        })
    }

    /// An error at these tokens.
    pub fn error(&self, span: Span, cause: &str) -> Error {
        let file = self.unit.tokens.get(span.start as usize).map(|token| self.unit.file(token.place));
        let inclusion = file
            .filter(|file| file.included_at > 0)
            .map(|file| format!(" (included from {}:{})", self.path().display(), file.included_at));
        Error::showing(self.excerpt(span), format!("{cause}{}", inclusion.unwrap_or_default()))
    }

    /// Guesses where a token without a piece stands: it is the same occurrence of its spelling in its line.
    fn find_in_line(&self, text: &Text, token: u32) -> Option<Range<usize>> {
        let place = self.unit.tokens[token as usize].place;
        let earlier = (0..token)
            .rev()
            .take_while(|&other| self.unit.tokens[other as usize].place.line == place.line)
            .filter(|&other| self.token(other) == self.token(token));
        let line = text.line(place.line);
        let string = &text.string[line.clone()];
        let found = lex::tokens(string)
            .filter(|it| string[it.range.clone()] == *self.token(token))
            .nth(earlier.count())?;
        Some(line.start + found.range.start..line.start + found.range.end)
    }

    /// An excerpt of the file at `place`, or of `fallback` if that cannot be read.
    fn excerpt_at(
        &self,
        place: FileLine,
        headers: &mut HashMap<String, Option<Text>>,
        fallback: &str,
        mark: impl FnOnce(&Text) -> Range<usize>,
    ) -> Excerpt {
        let file = self.unit.file(place);
        let (path, text) = if file.origin == Origin::Main {
            (self.path().display().to_string(), Some(&self.text))
        } else {
            let path = self.path_of(file).display().to_string();
            let text = headers.entry(path.clone()).or_insert_with(|| read_file(Path::new(&path)).ok());
            (path, text.as_ref())
        };
        match text.filter(|text| !text.line(place.line).is_empty()) {
            Some(text) => text.excerpt(&path, mark(text)),
            None => Excerpt {
                location: Location { path, line: place.line, column: 1 },
                lines: fallback.into(),
                marked: 0..fallback.len(),
            },
        }
    }

    pub(crate) fn locate_pragmas(&self) -> Vec<Pragma> {
        let mut headers = HashMap::new();
        let pragmas = self.unit.pragmas.iter().map(|pragma| {
            let mark = |text: &Text| trimmed_line(text, pragma.place.line);
            let excerpt = self.excerpt_at(pragma.place, &mut headers, &pragma.text, mark);
            Pragma {
                text: pragma.text.clone(),
                before: pragma.before,
                is_of_system: self.unit.file(pragma.place).origin == Origin::System,
                location: excerpt.location.clone(),
                excerpt,
            }
        });
        pragmas.collect()
    }

    /// The span on one line, for messages: the user's text if it has its own, or else its tokens.
    pub fn quote(&self, span: Span) -> String {
        let first = self.alignment.piece_of(span.start).filter(|piece| piece.tokens.start == span.start);
        let last =
            self.alignment.piece_of(span.end.saturating_sub(1)).filter(|piece| piece.tokens.end == span.end);
        match first.zip(last).filter(|_| span.start < span.end) {
            Some((first, last)) => {
                let text = self
                    .text_without(first.bytes.start..last.bytes.end, |it| it.kind == AsideKind::Directive);
                lex::one_line(&Joined::new(&text, self.trigraphs).text)
            }
            None => self.spell(span),
        }
    }

    fn spell(&self, span: Span) -> String {
        let mut text = String::new();
        for token in span.start..span.end.min(self.token_count()) {
            if token > span.start && self.is_spaced(token) {
                text.push(' ');
            }
            lex::append(&mut text, self.token(token));
        }
        text
    }

    /// Whether a blank looks right before the token. gcc breaks the line around a system macro's expansion.
    pub(crate) fn is_spaced(&self, token: u32) -> bool {
        self.unit.tokens[token as usize].spaced
            && !matches!(self.token(token), ")" | "]" | "," | ";")
            && !matches!(self.token(token.saturating_sub(1)), "(" | "[")
    }

    /// The blanks that open the token's line; none in a header.
    pub fn indentation(&self, token: u32) -> &str {
        let Some(piece) = self.alignment.piece_of(token) else { return "" };
        let line = &self.text()[self.text.line(self.text.line_of(piece.bytes.start))];
        &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
    }

    /// The comments and white space between a token and the one before it, split at the first line break
    /// outside a comment, which is in neither part: what trails the earlier token, and what leads the later.
    ///
    /// Both are empty inside a macro use. Directives and inactive text are left out, and lines end in `\n`.
    pub fn gap_before(&self, token: u32) -> (String, String) {
        if self.alignment.piece_of(token).is_none_or(|piece| piece.tokens.start != token) {
            return Default::default();
        }
        let gap = self
            .text_without(self.alignment.gap_before(token, &self.text), |it| it.kind != AsideKind::Comment);
        let gap = with_plain_line_breaks(&Joined::new(&gap, self.trigraphs).text);
        let line_break = lex::lexemes(&gap).find(|lexeme| lexeme.kind == lex::Kind::LineBreak);
        match line_break {
            Some(line_break) => (gap[..line_break.range.start].into(), gap[line_break.range.end..].into()),
            None => (gap, String::new()),
        }
    }

    /// Some bytes of the main file, less the asides that `drops` picks.
    pub(crate) fn text_without(&self, bytes: Range<usize>, drops: impl Fn(&Aside) -> bool) -> String {
        let (mut text, mut done) = (String::new(), bytes.start);
        for aside in self.alignment.asides_in(bytes.clone()).iter().filter(|aside| drops(aside)) {
            text.push_str(&self.text()[done..aside.bytes.start.max(done)]);
            done = aside.bytes.end;
        }
        text + &self.text()[done..bytes.end]
    }
}

fn trimmed_line(text: &Text, line: u32) -> Range<usize> {
    let range = text.line(line);
    range.end - text.string[range.clone()].trim_start().len()..range.end
}

pub(crate) fn with_plain_line_breaks(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}
