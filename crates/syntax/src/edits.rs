//! Changes to tokens.

use std::cmp::Reverse;

use crate::Span;

/// Replacements of tokens and insertions between them.
///
/// A replacement swallows the edits strictly inside it, but not the insertions at its edges, and a later
/// replacement of the same span wins. Insertions at one token keep their order, except that what surrounds a longer span opens
/// first, and those after a token come before those before the next. New text never runs together with its neighbours into one token.
#[derive(Clone, Debug, Default)]
pub struct Edits {
    changes: Vec<Change>,
}

#[derive(Clone, Debug)]
pub(crate) struct Change {
    /// It is made in a copy only if that holds all these tokens.
    pub scope: Span,
    pub action: Action,
    pub text: String,
}

/// In the order in which changes at one boundary are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Action {
    InsertAfter,
    InsertBefore,
    Replace,
}

impl Change {
    /// The tokens that go. For an insertion it is empty.
    pub fn span(&self) -> Span {
        let Span { start, end } = self.scope;
        match self.action {
            Action::InsertAfter => Span { start: end, end },
            Action::InsertBefore => Span { start, end: start },
            Action::Replace => self.scope,
        }
    }

    /// The tokens that it replaces or holds on to.
    pub fn anchor(&self) -> Span {
        match self.action {
            Action::InsertAfter => Span::of(self.scope.end - 1),
            Action::InsertBefore => Span::of(self.scope.start),
            Action::Replace => self.scope,
        }
    }
}

impl Edits {
    /// Writes `text` in place of the span.
    pub fn replace(&mut self, span: Span, text: impl Into<String>) {
        match span.start == span.end {
            true => self.insert_before(span.start, text),
            false => self.add(Action::Replace, span, text.into()),
        }
    }

    fn add(&mut self, action: Action, scope: Span, text: String) {
        self.changes.push(Change { scope, action, text });
    }

    /// Writes text on both sides of the span. A copy of a part of the span gets neither.
    pub fn surround(&mut self, span: Span, before: impl Into<String>, after: impl Into<String>) {
        self.add(Action::InsertBefore, span, before.into());
        self.add(Action::InsertAfter, span, after.into());
    }

    /// Writes `text` just before the token.
    pub fn insert_before(&mut self, token: u32, text: impl Into<String>) {
        self.add(Action::InsertBefore, Span::of(token), text.into());
    }

    /// Writes `text` just after the token.
    pub fn insert_after(&mut self, token: u32, text: impl Into<String>) {
        self.add(Action::InsertAfter, Span::of(token), text.into());
    }

    /// Makes the other edits too, as if after these.
    pub fn append(&mut self, other: &Edits) {
        self.changes.extend(other.changes.iter().cloned());
    }

    /// Whether there are no edits.
    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }

    /// The edits within a span, with the tokens numbered from `base`.
    pub(crate) fn counted_from(&self, base: u32, span: Span) -> Edits {
        let inside = self.changes.iter().filter(|it| span.contains(it.scope));
        let moved = |it: &Change| Change { scope: it.scope.counted_from(base), ..it.clone() };
        Edits { changes: inside.map(moved).collect() }
    }

    /// The first token of each edit.
    pub fn places(&self) -> impl Iterator<Item = u32> {
        self.changes.iter().map(|it| it.anchor().start)
    }

    /// The changes within a span that take effect, in the order of the text.
    pub(crate) fn within(&self, span: Span) -> Result<Vec<Change>, Unwritable> {
        let mut sorted: Vec<_> =
            self.changes.iter().enumerate().filter(|(_, it)| span.contains(it.scope)).collect();
        sorted.sort_by_key(|&(index, change)| {
            let latest_first = Reverse((change.action == Action::Replace).then_some(index));
            (change.span().start, change.action, Reverse(change.scope.end), latest_first)
        });
        let (mut effective, mut done) = (Vec::new(), 0);
        for (_, change) in sorted {
            if change.span().start >= done {
                done = change.span().end;
                effective.push(change.clone());
            } else if change.span().end > done {
                return Err(Unwritable::new(change.span(), "two replacements overlap"));
            }
        }
        Ok(effective)
    }
}

/// Why some tokens cannot be written as text.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{why}")]
pub struct Unwritable {
    /// The tokens.
    pub span: Span,
    /// The reason, as a clause.
    pub why: String,
}

impl Unwritable {
    pub(crate) fn new(span: Span, why: impl Into<String>) -> Unwritable {
        Unwritable { span, why: why.into() }
    }
}
