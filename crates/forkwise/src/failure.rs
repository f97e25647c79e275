//! Bad usage or input, and how it is shown.

use std::ops::Range;
use std::path::Path;

use annotate_snippets::{Annotation, AnnotationKind, Level, Renderer, Snippet};
use forkwise_program::{Excerpt, Location};

/// What ends a command with status 2.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    message: String,
    excerpt: Option<Box<Excerpt>>,
}

impl Failure {
    pub fn new(message: impl Into<String>) -> Failure {
        Failure { message: message.into(), excerpt: None }
    }

    /// `--function` names nothing that the analyses read.
    pub fn no_function(name: &str) -> Failure {
        Failure::new(format!("the given files define no function `{name}` that can be analysed"))
    }

    /// What is wrong with a file or a folder.
    pub fn in_file(path: &Path, cause: impl std::fmt::Display) -> Failure {
        Failure::new(format!("{}: {cause}", path.display()))
    }

    /// Where the fault is, if that is known to the line.
    pub fn location(&self) -> Option<&Location> {
        self.excerpt.as_ref().map(|it| &it.location)
    }

    /// The message, with its excerpt.
    pub fn render(&self, renderer: &Renderer) -> String {
        let snippet =
            self.excerpt.as_deref().map(|excerpt| snippet(excerpt, &[(excerpt.marked.clone(), "")]));
        renderer.render(&[Level::ERROR.primary_title(self.message.as_str()).elements(snippet)])
    }
}

/// An excerpt, with labels on parts of it.
pub fn snippet<'a>(excerpt: &'a Excerpt, marks: &[(Range<usize>, &'a str)]) -> Snippet<'a, Annotation<'a>> {
    let mark = |&(ref range, label): &(Range<usize>, &'a str)| {
        AnnotationKind::Primary.span(range.clone()).label((!label.is_empty()).then_some(label))
    };
    Snippet::source(excerpt.lines.as_str())
        .line_start(excerpt.location.line as usize)
        .path(excerpt.location.path.as_str())
        .annotations(marks.iter().map(mark))
}

impl From<forkwise_syntax::Error> for Failure {
    fn from(error: forkwise_syntax::Error) -> Failure {
        Failure { message: error.to_string(), excerpt: error.excerpt().cloned().map(Box::new) }
    }
}

impl From<forkwise_memory::FactError> for Failure {
    fn from(error: forkwise_memory::FactError) -> Failure {
        let place = error.excerpt.as_ref().map_or(String::new(), |excerpt| format!("{}: ", excerpt.location));
        Failure { message: place + &error.cause, excerpt: error.excerpt }
    }
}

impl From<Failure> for String {
    fn from(failure: Failure) -> String {
        failure.message
    }
}
