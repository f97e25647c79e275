//! Writes tokens as text for a given place, keeping as much of the user's wording as means the same there.

use std::ops::Range;

use crate::align::{AsideKind, Form, Piece};
use crate::edits::{Action, Change};
use crate::expand::Word;
use crate::locate::with_plain_line_breaks;
use crate::text::Joined;
use crate::{Edits, SourceFile, Span, Unwritable, lex};

impl SourceFile {
    /// Text that, written directly after token `at - 1`, preprocesses to the span with the edits in it applied.
    ///
    /// It is the user's own text, with its comments and macro uses and with `\n` for line breaks, but without
    /// directives and inactive parts. A macro use gives way to its expansion if the span cuts into it, if it
    /// would mean something else at `at`, if it depends on where it stands (but `assert` stays), or if an edit
    /// cuts into it and cannot be made in its arguments.
    ///
    /// # Errors
    /// If a token would be expanded again at `at` or is poisoned, or the span holds a pragma that is not forkwise's, gcc's or
    /// clang's own.
    pub fn copy(&self, span: Span, edits: &Edits, at: u32) -> Result<String, Unwritable> {
        let changes = edits.within(span)?;
        let writer = Writer { source: self, line: self.line_after(at), purpose: Purpose::Copy };
        let text = writer.write(span, &changes)?;
        self.check_poison(span, &text)?;
        Ok(with_plain_line_breaks(&text))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// The text is new, and the original stays.
    Copy,
    /// The text takes the place of the original.
    InPlace,
}

pub(crate) struct Writer<'a> {
    pub source: &'a SourceFile,
    /// The line of the main file whose macros the text will meet.
    pub line: u32,
    pub purpose: Purpose,
}

impl Writer<'_> {
    pub fn write(&self, span: Span, mut changes: &[Change]) -> Result<String, Unwritable> {
        let source = self.source;
        let pragmas = self.pragmas_to_keep(span)?;
        let mut text = String::new();
        let mut token = span.start;
        while token < span.end {
            let opened = source.alignment.piece_of(token).filter(|piece| piece.tokens.start == token);
            if token > span.start {
                self.write_gap(&mut text, token, opened.is_some());
            }
            // A pragma such as `GCC unroll` is only valid before what the user wrote after it.
            if changes.first().is_none_or(|change| change.span().start > token) {
                for (_, pragma) in pragmas.iter().filter(|(before, _)| *before == token) {
                    write_pragma(&mut text, pragma);
                }
            }
            insert(&mut text, &mut changes, token, Action::InsertBefore);
            let whole = opened.filter(|piece| span.contains(piece.tokens));
            if let Some((piece, written, cuts)) = whole.and_then(|piece| self.keep(piece, changes)) {
                lex::append(&mut text, &written);
                (token, changes) = (piece.end, &changes[cuts..]);
            } else if let Some(change) = changes.first().filter(|change| change.span().start == token) {
                lex::append(&mut text, &change.text);
                (token, changes) = (change.span().end, &changes[1..]);
            } else {
                self.check(token, changes.first().is_some_and(|change| change.span().start == token + 1))?;
                lex::append(&mut text, source.token(token));
                token += 1;
            }
            insert(&mut text, &mut changes, token, Action::InsertAfter);
        }
        Ok(text)
    }

    /// Fails if the token, written out, would be taken for a macro.
    fn check(&self, token: u32, next_is_edited: bool) -> Result<(), Unwritable> {
        let word = self.source.token(token);
        let before_parenthesis = next_is_edited || self.source.token(token + 1) == "(";
        if self.source.is_identifier(token)
            && self.source.unit.macros.captures(word, self.line, before_parenthesis)
        {
            return Err(Unwritable::new(Span::of(token), format!("`{word}` would be expanded as a macro")));
        }
        Ok(())
    }

    fn pragmas_to_keep(&self, span: Span) -> Result<Vec<(u32, &str)>, Unwritable> {
        let mut kept = Vec::new();
        let inside = self.source.pragmas().iter().filter(|it| span.start < it.before && it.before < span.end);
        for pragma in inside.filter(|_| self.purpose == Purpose::Copy) {
            match pragma.text.split_whitespace().next() {
                None | Some("forkwise") => {}
                Some("GCC" | "clang") => kept.push((pragma.before, pragma.text.as_str())),
                Some(_) => {
                    let why = format!("it holds `#pragma {}`", pragma.text);
                    return Err(Unwritable::new(Span::of(pragma.before), why));
                }
            }
        }
        Ok(kept)
    }

    fn write_gap(&self, text: &mut String, token: u32, opens_piece: bool) {
        let source = self.source;
        if opens_piece {
            let gap = source.text_without(source.alignment.gap_before(token, &source.text), |aside| {
                match aside.kind {
                    AsideKind::Comment => false,
                    AsideKind::Directive => true,
                    AsideKind::EmptyUse => !self.means_the_same(aside.bytes.clone()),
                }
            });
            lex::append(text, &gap);
        } else if source.is_spaced(token) {
            text.push(' ');
        }
    }

    /// Whether the text of a macro use yields here what it yields where it stands, and does nothing else.
    fn means_the_same(&self, bytes: Range<usize>) -> bool {
        let source = self.source;
        let home = source.text.line_of(bytes.start);
        let written = Joined::new(&source.text()[bytes], source.trigraphs).text;
        let expand = |text, line| source.unit.macros.expand_text(text, line);
        let (Some(here), Some(there)) = (expand(&written, self.line), expand(&written, home)) else {
            return false;
        };
        let is_plain_assert = || {
            let condition = written.strip_prefix("assert").filter(|rest| rest.trim_start().starts_with('('));
            condition
                .and_then(|it| expand(it, self.line))
                .is_some_and(|condition| !condition.traits.positional)
        };
        !here.traits.acts
            && (!here.traits.positional || is_plain_assert())
            && is_same_text(&here.words, &there.words)
    }

    /// The tokens and text of a macro use that can stay, and how many of the changes that text has taken in.
    fn keep(&self, piece: &Piece, changes: &[Change]) -> Option<(Span, String, usize)> {
        let cuts = &changes[..changes.partition_point(|change| change.span().start < piece.tokens.end)];
        let is_inside =
            |change: &Change| change.span() != piece.tokens && piece.tokens.contains(change.span());
        let written = if cuts.iter().all(is_inside) { self.as_written(piece, cuts) } else { None };
        Some((piece.tokens, written?, cuts.len()))
    }

    /// The user's text for a macro use, with the changes that cut into it made in its arguments.
    fn as_written(&self, piece: &Piece, cuts: &[Change]) -> Option<String> {
        let written = &self.source.text()[piece.bytes.clone()];
        if cuts.is_empty() && self.purpose == Purpose::InPlace {
            return Some(written.into());
        }
        let Form::Use(traits) = piece.form else { return None };
        if !self.means_the_same(piece.bytes.clone()) {
            return None;
        }
        match cuts {
            [] => Some(written.into()),
            _ if traits.positional || Joined::new(written, self.source.trigraphs).text != written => None,
            _ => self.edit_arguments(written, piece.tokens, cuts),
        }
    }

    /// Makes each change at the text that its tokens came from, then expands the result to see whether that
    /// had exactly the effect asked for. It has not if an argument is also quoted, pasted, or used unchanged.
    fn edit_arguments(&self, written: &str, tokens: Span, cuts: &[Change]) -> Option<String> {
        let expand = |text| Some(self.source.unit.macros.expand_text(text, self.line)?.words);
        let words = expand(written)?;
        let index = |token: u32| (token - tokens.start) as usize;
        let mut splices = Vec::new();
        let (mut wanted, mut done): (Vec<Word>, _) = (Vec::new(), 0);
        for change in cuts {
            let anchor = change.anchor();
            let (start, end) = (words[index(anchor.start)].start, words[index(anchor.end - 1)].end);
            let (start, end) = match change.action {
                Action::InsertAfter => (end?, end?),
                Action::InsertBefore => (start?, start?),
                Action::Replace => (start?, end?),
            };
            let splice = (start as usize, change.action, end as usize, change.text.as_str());
            if !splices.contains(&splice) {
                splices.push(splice);
            }
            wanted.extend_from_slice(&words[done..index(change.span().start)]);
            wanted.extend(expand(&change.text)?);
            done = index(change.span().end);
        }
        wanted.extend_from_slice(&words[done..]);

        splices.sort_by_key(|&(start, action, ..)| (start, action));
        let (mut edited, mut done) = (String::new(), 0);
        for (start, _, end, text) in splices {
            lex::append(&mut edited, written.get(done..start).filter(|_| start <= end)?);
            lex::append(&mut edited, text);
            done = end;
        }
        lex::append(&mut edited, &written[done..]);
        let is_exact = is_same_text(&self.source.unit.macros.expand_text(&edited, self.line)?.words, &wanted);
        // A directive may not stand in the arguments of a macro.
        let has_directive =
            cuts.iter().any(|change| change.text.contains('#') || change.text.contains("_Pragma"));
        (is_exact && !has_directive).then_some(edited)
    }
}

fn is_same_text(a: &[Word], b: &[Word]) -> bool {
    a.iter().map(|word| &word.text).eq(b.iter().map(|word| &word.text))
}

/// Writes the insertions of one kind at the boundary before `token`.
fn insert(text: &mut String, changes: &mut &[Change], token: u32, action: Action) {
    while let Some(change) = changes.first().filter(|it| it.span().start == token && it.action == action) {
        lex::append(text, &change.text);
        *changes = &changes[1..];
    }
}

fn write_pragma(text: &mut String, pragma: &str) {
    let line_start = text.trim_end_matches([' ', '\t']).len();
    let indentation = text.split_off(line_start);
    if !text.ends_with('\n') || text.trim_end().ends_with('\\') {
        text.push('\n');
    }
    text.push_str(&format!("#pragma {pragma}\n{indentation}"));
}
