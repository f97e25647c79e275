//! Stretches of tokens.

/// A half-open range of tokens after preprocessing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    /// The first token.
    pub start: u32,
    /// The token after the last.
    pub end: u32,
}

impl Span {
    /// The span of one token.
    pub fn of(token: u32) -> Span {
        Span { start: token, end: token + 1 }
    }

    /// Whether all of `other` lies in this span.
    pub fn contains(self, other: Span) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }

    /// The same tokens where the one at `base` has the number 0.
    pub(crate) fn counted_from(self, base: u32) -> Span {
        Span { start: self.start - base, end: self.end.saturating_sub(base) }
    }

    /// The same tokens where the first of their file has the number `base`.
    pub(crate) fn placed_at(self, base: u32) -> Span {
        Span { start: self.start + base, end: self.end + base }
    }

    /// The indices of its tokens.
    pub fn tokens(self) -> std::ops::Range<u32> {
        self.start..self.end
    }
}
