//! A verdict for people, with excerpts of the source.

use std::ops::Range;

use annotate_snippets::{Group, Level, Renderer};
use forkwise_memory::Memory;
use forkwise_parallelize::Verdict;
use forkwise_program::{Excerpt, Source, Span};

use super::ranking::{self, Ranked};
use crate::failure::snippet;

/// A report with more lines than this is cut short, unless all of it is asked for.
const SCREEN: usize = 50;

/// What a verdict is about: a function, or one of its loops.
pub fn subject(source: &Source, verdict: &Verdict) -> String {
    format!("{}`{}`", if is_loop(source, verdict) { "a loop of " } else { "" }, verdict.function)
}

fn is_loop(source: &Source, verdict: &Verdict) -> bool {
    matches!(source.token(verdict.span.start), "for" | "while" | "do")
}

/// All that a verdict says besides its reason and its remedy.
pub fn notes(source: &Source, verdict: &Verdict) -> Vec<String> {
    let mut notes = Vec::new();
    for exhibit in verdict.exhibits.iter().filter(|exhibit| !exhibit.calls.is_empty()) {
        let step = |&span: &Span| {
            let at = source.location(span);
            match source.unit_of(span.start) == source.unit_of(verdict.span.start) {
                true => format!("`{}` (line {})", source.quote(span), at.line),
                false => format!("`{}` ({}:{})", source.quote(span), at.path, at.line),
            }
        };
        let chain: Vec<String> = exhibit.calls.iter().chain([&exhibit.span]).map(step).collect();
        notes.push(format!("reached through {}", chain.join(" -> ")));
    }
    notes.extend(verdict.notes.iter().cloned());
    notes.extend(verdict.guards.iter().map(|guard| format!("tested at run time: {guard}")));
    notes.extend(verdict.facts.iter().map(|fact| format!("trusts the declared fact `{fact}`")));
    notes.extend((!verdict.provers.is_empty()).then(|| format!("proved by {}", verdict.provers.join(", "))));
    notes.dedup();
    notes
}

/// Whether a loop is serial for the very accesses that one around it is.
fn repeats_an_outer_loop(inner: &Ranked, all: &[Ranked]) -> bool {
    let shown = |it: &Ranked| Vec::from_iter(it.verdict.exhibits.iter().map(|it| it.span));
    !inner.verdict.parallel
        && all.iter().any(|it| {
            it.encloses(inner) && it.verdict.reason == inner.verdict.reason && shown(it) == shown(inner)
        })
}

/// The report on some ranked verdicts. One that fits a screen and has no profile has them all in the order of the source.
pub(super) fn ranked_report(
    memory: &Memory,
    ranked: &[Ranked],
    shows_all: bool,
    renderer: &Renderer,
) -> String {
    let ranked = &Vec::from_iter(ranked.iter().filter(|it| !repeats_an_outer_loop(it, ranked)).cloned());
    let mut verdicts = Vec::from_iter(ranked.iter().map(|it| it.verdict.clone()));
    verdicts.sort_by_key(|it| it.span);
    let whole = report(memory, &verdicts, renderer);
    let table = ranking::table(memory, ranked);
    match (shows_all || whole.lines().count() <= SCREEN, ranked.first().and_then(|it| it.share)) {
        (true, None) => whole,
        (true, Some(_)) => format!("{table}\n{whole}"),
        (false, _) => {
            let first = |count: usize| Vec::from_iter(ranked[..count].iter().map(|it| it.verdict.clone()));
            let shown = |count: usize| format!("{table}\n{}", report(memory, &first(count), renderer));
            let count = (2..=ranked.len())
                .take_while(|&it| shown(it).lines().count() < SCREEN - 1)
                .last()
                .unwrap_or(1);
            let rest = (count < ranked.len()).then(|| {
                format!(
                    "\n{} more: `--all` shows them, and `--function` those of one function\n",
                    ranked.len() - count
                )
            });
            shown(count) + &rest.unwrap_or_default()
        }
    }
}

/// The report on some verdicts.
pub fn report(memory: &Memory, verdicts: &[Verdict], renderer: &Renderer) -> String {
    let source = memory.program.source();
    let mut paragraphs = Vec::from_iter(verdicts.iter().map(|it| as_text(source, it, renderer) + "\n"));
    if verdicts.is_empty() {
        let subject = if let [file] = source.files() {
            file.path().display().to_string()
        } else {
            "the program".into()
        };
        paragraphs.push(format!("{subject}: no function is recursive, and no loop is counted\n"));
    }
    if let Some(opener) = memory.world.opener.as_ref().filter(|_| verdicts.iter().any(|it| !it.parallel)) {
        paragraphs.push(format!("note: unknown code may use all that the program exports, since {opener}\n"));
    }
    paragraphs.join("\n")
}

fn as_text(source: &Source, verdict: &Verdict, renderer: &Renderer) -> String {
    let mut marks: Vec<(Span, &str)> =
        verdict.exhibits.iter().map(|found| (found.span, found.label.as_str())).collect();
    let is_shown = marks.iter().any(|it| verdict.span.contains(it.0));
    if marks.is_empty() || is_loop(source, verdict) && !is_shown {
        marks.insert(0, (verdict.span, ""));
    }
    let passages = passages(source, &marks);
    let level =
        if verdict.parallel { Level::NOTE.with_name("parallel") } else { Level::WARNING.with_name("serial") };
    let mut group: Group = level
        .primary_title(format!("{}: {}", subject(source, verdict), verdict.reason))
        .elements(passages.iter().map(|(excerpt, marks)| snippet(excerpt, marks)));

    group = group.elements(notes(source, verdict).into_iter().map(|note| Level::NOTE.message(note)));
    renderer
        .render(&[group.elements(verdict.remedy.iter().map(|remedy| Level::HELP.message(remedy.as_str())))])
}

/// Labelled ranges of an excerpt.
type Marks<'a> = Vec<(Range<usize>, &'a str)>;

/// The lines around the marked spans. Marks that follow each other closely share a passage.
fn passages<'a>(source: &Source, marks: &[(Span, &'a str)]) -> Vec<(Excerpt, Marks<'a>)> {
    let mut passages: Vec<(Excerpt, Marks)> = Vec::new();
    for &(span, label) in marks {
        let next = source.excerpt(span);
        let joined = passages
            .last_mut()
            .filter(|(last, _)| last.location.path == next.location.path)
            .and_then(|(last, marks)| {
                let lines: Vec<usize> = last.lines.split('\n').map(|line| line.len() + 1).collect();
                let start: usize =
                    lines.get(..next.location.line.checked_sub(last.location.line)? as usize)?.iter().sum();
                if start + next.lines.len() > last.lines.len() {
                    last.lines.push('\n');
                    last.lines.replace_range(start.., &next.lines);
                }
                marks.push((start + next.marked.start..start + next.marked.end, label));
                Some(())
            });
        if joined.is_none() {
            let mark = (next.marked.clone(), label);
            passages.push((next, vec![mark]));
        }
    }
    passages
}
