//! The files of a program, with their tokens numbered in one row.
//!
//! Each unit has one more number after its last token, which spells nothing and stands for the end of its file. A
//! question about a span goes to the file that holds its first token.

use std::ops::Index;

use crate::{Additions, Edits, Excerpt, Location, Pragma, SourceFile, Span, Unwritable};

/// A translation unit: a C file with its headers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct UnitId(usize);

/// The text of a program.
#[derive(Debug)]
pub struct Source {
    files: Vec<SourceFile>,
    /// The number of each file's first token.
    bases: Vec<u32>,
    pragmas: Vec<Pragma>,
}

impl Index<UnitId> for Source {
    type Output = SourceFile;

    fn index(&self, unit: UnitId) -> &SourceFile {
        &self.files[unit.0]
    }
}

/// Methods that hand a question about a token or a span to its file.
macro_rules! ask_the_file {
    ($($name:ident($place:ident: $kind:ident) -> $answer:ty;)*) => {$(
        #[doc = concat!("See [`SourceFile::", stringify!($name), "`].")]
        pub fn $name(&self, $place: $kind) -> $answer {
            let (file, $place) = ask_the_file!(@find self, $place, $kind);
            file.$name($place)
        }
    )*};
    (@find $source:ident, $token:ident, u32) => { $source.find($token) };
    (@find $source:ident, $span:ident, Span) => { $source.find_span($span) };
}

impl Source {
    /// Nothing if there is no file, or there are more tokens than numbers.
    pub fn new(files: Vec<SourceFile>) -> Option<Source> {
        let (mut bases, mut pragmas, mut next) = (Vec::new(), Vec::new(), 0u32);
        for file in &files {
            let base = next;
            next = base.checked_add(file.token_count() + 1)?;
            bases.push(base);
            pragmas.extend(file.pragmas().iter().map(|it| Pragma { before: base + it.before, ..it.clone() }));
        }
        (!files.is_empty()).then_some(Source { files, bases, pragmas })
    }

    /// Its files, in order. There is at least one.
    pub fn files(&self) -> &[SourceFile] {
        &self.files
    }

    /// Gives them back, each with its unit.
    pub fn into_files(self) -> impl Iterator<Item = (UnitId, SourceFile)> {
        self.units().zip(self.files)
    }

    /// Its units, in order.
    pub fn units(&self) -> impl Iterator<Item = UnitId> + Clone + use<> {
        (0..self.files.len()).map(UnitId)
    }

    /// The unit that holds a token.
    pub fn unit_of(&self, token: u32) -> UnitId {
        UnitId(self.bases[1..].partition_point(|&base| base <= token))
    }

    /// The file that holds a token.
    pub fn file_of(&self, token: u32) -> &SourceFile {
        &self[self.unit_of(token)]
    }

    /// All tokens of a unit. The end of this span is the end of its file.
    pub fn span_of(&self, unit: UnitId) -> Span {
        Span { start: 0, end: self[unit].token_count() }.placed_at(self.bases[unit.0])
    }

    /// A token's file, and its number there.
    pub(crate) fn find(&self, token: u32) -> (&SourceFile, u32) {
        let unit = self.unit_of(token);
        (&self[unit], token - self.bases[unit.0])
    }

    fn find_span(&self, span: Span) -> (&SourceFile, Span) {
        let unit = self.unit_of(span.start);
        (&self[unit], span.counted_from(self.bases[unit.0]))
    }

    ask_the_file! {
        token(token: u32) -> &str;
        is_identifier(token: u32) -> bool;
        indentation(token: u32) -> &str;
        gap_before(token: u32) -> (String, String);
        line_of(token: u32) -> String;
        location(span: Span) -> Location;
        excerpt(span: Span) -> Excerpt;
        quote(span: Span) -> String;
        in_main_file(span: Span) -> bool;
        in_system_header(span: Span) -> bool;
        in_c_library(span: Span) -> bool;
        can_edit(span: Span) -> bool;
        can_insert_before(span: Span) -> bool;
    }

    /// Whether a word is the name of a member or a tag, by the token before it.
    pub fn is_member_or_tag(&self, token: u32) -> bool {
        matches!(self.token(token - 1), "." | "->" | "struct" | "union" | "enum")
    }

    /// Whether some tokens define a struct, a union or an enumeration, as a declaration or a cast may.
    pub fn defines_type(&self, span: Span) -> bool {
        // Attributes may come before the tag, and an underlying type after it.
        span.tokens().any(|it| match (self.token(it), self.token(it + 1)) {
            ("struct" | "union" | "enum", "{" | "[" | ":" | "__attribute__" | "__attribute") => true,
            ("enum", _) => matches!(self.token(it + 2), "{" | ":"),
            ("struct" | "union", _) => self.token(it + 2) == "{",
            _ => false,
        })
    }

    /// The pragmas of all units, in order.
    pub fn pragmas(&self) -> &[Pragma] {
        &self.pragmas
    }

    /// Those of one unit.
    pub fn pragmas_of(&self, unit: UnitId) -> &[Pragma] {
        let first = self.pragmas.partition_point(|it| it.before < self.bases[unit.0]);
        &self.pragmas[first..][..self[unit].pragmas().len()]
    }

    /// Whether any file [uses the name](SourceFile::uses_name).
    pub fn uses_name(&self, name: &str) -> bool {
        self.files.iter().any(|file| file.uses_name(name))
    }

    /// Whether any file uses a name that starts so.
    pub fn uses_prefix(&self, prefix: &str) -> bool {
        self.files.iter().any(|file| file.uses_prefix(prefix))
    }

    /// Whether the name is a macro anywhere in the unit that holds a token.
    pub fn is_macro(&self, name: &str, near: u32) -> bool {
        self.file_of(near).is_macro(name)
    }

    /// See [`SourceFile::is_macro_at`].
    pub fn is_macro_at(&self, word: &str, at: u32) -> bool {
        let (file, at) = self.find(at);
        file.is_macro_at(word, at)
    }

    /// See [`SourceFile::copy`]. The copy stays in the span's unit.
    pub fn copy(&self, span: Span, edits: &Edits, at: u32) -> Result<String, Unwritable> {
        let unit = self.unit_of(span.start);
        assert_eq!(unit, self.unit_of(at), "text means nothing in another unit");
        let base = self.bases[unit.0];
        let copied = self[unit].copy(span.counted_from(base), &edits.counted_from(base, span), at - base);
        copied.map_err(|it| Unwritable { span: it.span.placed_at(base), ..it })
    }

    /// Makes sure that the tokens of a span can be copied to `at`.
    pub fn check_copy(&self, span: Span, at: u32) -> Result<(), Unwritable> {
        self.copy(span, &Edits::default(), at).map(drop)
    }

    /// Makes sure that no pragma poisons a word of some new text, in the unit that holds a token. `origin` is blamed.
    pub fn check_poison(&self, origin: Span, text: &str, near: u32) -> Result<(), Unwritable> {
        self.file_of(near).check_poison(origin, text)
    }

    /// Makes sure that an output can be tied to the macros of a unit.
    pub fn check_assembly(&self, unit: UnitId) -> Result<(), Unwritable> {
        let guards = self[unit].guards().map(drop);
        guards.map_err(|it| Unwritable { span: it.span.placed_at(self.bases[unit.0]), ..it })
    }

    /// Whether `-fopenmp` may change what some file says.
    pub fn tests_openmp(&self) -> bool {
        self.files.iter().any(SourceFile::tests_openmp)
    }

    /// A unit's main file with its edits and additions. Its build stops if the macros give other tokens than they did
    /// here. If any file tests for OpenMP, it is the original wherever that is off.
    pub fn assemble(
        &self,
        unit: UnitId,
        edits: &Edits,
        mut additions: Additions,
    ) -> Result<String, Unwritable> {
        let all = self.span_of(unit);
        additions.declarations.iter_mut().for_each(|(span, _)| *span = span.counted_from(all.start));
        let text = self[unit].assemble(&edits.counted_from(all.start, all), &additions, self.tests_openmp());
        text.map_err(|it| Unwritable { span: it.span.placed_at(all.start), ..it })
    }
}
