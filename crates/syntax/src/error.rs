//! Places in files, and the error of a file that cannot be read.

use std::fmt;
use std::ops::Range;
use std::path::Path;

/// A place in a file. Lines and columns count from 1, and a column counts characters.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Location {
    /// The file, as the user or the preprocessor named it.
    pub path: String,
    /// The physical line.
    pub line: u32,
    /// The column.
    pub column: u32,
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.path, self.line, self.column)
    }
}

/// Whole lines of a file, with a part of them marked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Excerpt {
    /// Where the marked part starts, which is in the first line.
    pub location: Location,
    /// The lines, without the last line break.
    pub lines: String,
    /// The marked bytes of `lines`.
    pub marked: Range<usize>,
}

/// Why a file cannot be read as C.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct Error {
    place: String,
    cause: String,
    excerpt: Option<Box<Excerpt>>,
}

impl Error {
    /// An error about a whole file.
    pub fn in_file(path: &Path, cause: impl Into<String>) -> Error {
        Error::at(path.display(), cause)
    }

    pub(crate) fn at(place: impl fmt::Display, cause: impl Into<String>) -> Error {
        Error { place: place.to_string(), cause: cause.into(), excerpt: None }
    }

    pub(crate) fn showing(excerpt: Excerpt, cause: impl Into<String>) -> Error {
        Error { place: excerpt.location.to_string(), cause: cause.into(), excerpt: Some(Box::new(excerpt)) }
    }

    /// The text at fault, if there is any to show.
    pub fn excerpt(&self) -> Option<&Excerpt> {
        self.excerpt.as_deref()
    }
}
