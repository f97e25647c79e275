//! The report as one page. It has no script, and all text of the user's goes through [`escape`].

use std::collections::{BTreeMap, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use forkwise_memory::Memory;
use forkwise_parallelize::Verdict;
use forkwise_program::{Source, Span, UnitId};
use serde::{Deserialize, Serialize};

use super::ranking::Ranked;
use super::{pictures, text};
use crate::failure::Failure;
use crate::files::{self, tidy};

/// A file with more lines than this shows only the functions that have a verdict.
const LONGEST_SHOWN: usize = 1500;
/// Only this many functions of a file get pictures, which take time and room.
const MOST_PICTURED: usize = 12;

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// A sentence, with what it quotes in backticks set as code.
fn sentence(text: &str) -> String {
    let mut html = String::new();
    for (index, part) in text.split('`').map(escape).enumerate() {
        html += &if index % 2 == 1 { format!("<code>{part}</code>") } else { part };
    }
    html
}

/// One line of the table at the top.
#[derive(Serialize, Deserialize)]
struct Row {
    function: String,
    subject: String,
    place: String,
    anchor: String,
    parallel: bool,
    reason: String,
    /// Its position in the ranking, and its share of a sampled run.
    rank: usize,
    share: Option<f64>,
}

/// One file's part of the page.
#[derive(Serialize, Deserialize)]
pub struct Section {
    file: PathBuf,
    rows: Vec<Row>,
    html: String,
}

/// Writes the section of one file.
struct Listing<'a> {
    source: &'a Source,
    unit: UnitId,
    path: String,
    /// What the file's anchors start with.
    prefix: String,
}

impl Listing<'_> {
    /// The line of some code, if it is in the main file.
    fn line(&self, span: Span) -> Option<u32> {
        (self.source.unit_of(span.start) == self.unit && self.source.in_main_file(span))
            .then(|| self.source.location(span).line)
    }

    fn card(&self, verdict: &Verdict, anchor: &str, pictures: &str) -> String {
        let word = if verdict.parallel { "parallel" } else { "serial" };
        let exhibit = |(index, it): (usize, &forkwise_parallelize::Exhibit)| {
            let (quote, label) = (escape(&self.source.quote(it.span)), sentence(&it.label));
            let place = match self.line(it.span) {
                Some(line) => format!("<a href=\"#{}-{line}\">line {line}</a>", self.prefix),
                None => escape(&self.source.location(it.span).to_string()),
            };
            format!("<li id=\"{anchor}-{index}\">{place}: <code>{quote}</code> {label}</li>")
        };
        let exhibits: String = verdict.exhibits.iter().enumerate().map(exhibit).collect();
        let notes: String =
            text::notes(self.source, verdict).iter().map(|it| format!("<li>{}</li>", sentence(it))).collect();
        let remedy: String =
            verdict.remedy.iter().map(|it| format!("<p class=\"remedy\">{}</p>", sentence(it))).collect();
        format!(
            "<div class=\"card {word}\" id=\"{anchor}\"><h3><span class=\"{word}\">{word}</span> {}</h3>\
             <p>{}</p><ol>{exhibits}</ol><ul>{notes}</ul>{remedy}{pictures}</div>\n",
            sentence(&text::subject(self.source, verdict)),
            sentence(&verdict.reason)
        )
    }

    /// Some lines beside their cards. A marked line has a numbered link to each exhibit in it.
    fn passage(
        &self,
        lines: &[&str],
        range: std::ops::Range<u32>,
        marks: &BTreeMap<u32, String>,
        cards: &str,
    ) -> String {
        let line = |number: u32| {
            let text = escape(lines.get(number as usize - 1)?);
            let (class, links) = marks.get(&number).map_or(("", ""), |links| (" class=\"marked\"", links));
            Some(format!(
                "<span id=\"{}-{number}\"{class}><i>{number}</i>{text}{links}\n</span>",
                self.prefix
            ))
        };
        format!(
            "<div class=\"passage\"><pre>{}</pre><div>{cards}</div></div>\n",
            range.filter_map(line).collect::<String>()
        )
    }

    fn diff(&self, new: &str) -> String {
        let patch = diffy::create_patch(self.source[self.unit].text(), new).to_string();
        let line = |line: &str| {
            let class = [('+', "added"), ('-', "removed"), ('@', "hunk")]
                .into_iter()
                .find(|it| line.starts_with(it.0));
            format!("<span class=\"{}\">{}\n</span>", class.map_or("", |it| it.1), escape(line))
        };
        let lines: String = patch.lines().skip(2).map(line).collect();
        format!(
            "<details><summary>The changes to {}</summary><pre>{lines}</pre></details>\n",
            escape(&self.path)
        )
    }
}

impl Section {
    /// The verdicts come in the order of the source, each with its position in the ranking.
    pub fn of(memory: &Memory, unit: UnitId, verdicts: &[(usize, &Ranked)], new: Option<&String>) -> Section {
        let (program, source, mut hasher) = (memory.program, memory.program.source(), DefaultHasher::new());
        source[unit].path().hash(&mut hasher);
        let listing = Listing {
            source,
            unit,
            path: source[unit].path().display().to_string(),
            prefix: format!("f{:x}", hasher.finish()),
        };
        let (mut rows, mut marks, mut elsewhere) =
            (Vec::new(), BTreeMap::<u32, String>::new(), String::new());
        // The cards of each function, by its first and last lines.
        let mut cards: BTreeMap<(u32, u32), String> = BTreeMap::new();
        for (index, &(rank, &Ranked { ref verdict, share, .. })) in verdicts.iter().enumerate() {
            let (anchor, function) =
                (format!("{}-v{index}", listing.prefix), program.function_in(unit, &verdict.function));
            let definition = function.and_then(|it| program[it].definition.as_ref());
            let is_pictured = index < MOST_PICTURED && definition.is_some_and(|it| it.name == verdict.span);
            let pictures = function
                .filter(|&it| is_pictured && memory.world.is_analysed(it))
                .map(|it| pictures::of(memory, it));
            let card = listing.card(verdict, &anchor, &pictures.unwrap_or_default());
            match definition.and_then(|it| listing.line(it.span).zip(listing.line(Span::of(it.span.end - 1))))
            {
                Some(lines) => *cards.entry(lines).or_default() += &card,
                None => elsewhere += &card,
            }
            for (number, exhibit) in verdict.exhibits.iter().enumerate() {
                let link = format!(
                    "<a href=\"#{anchor}-{number}\" title=\"{}\">{}</a>",
                    escape(&exhibit.label),
                    number + 1
                );
                if let Some(line) = listing.line(exhibit.span) {
                    *marks.entry(line).or_default() += &link;
                }
            }
            rows.push(Row {
                function: verdict.function.clone(),
                subject: text::subject(source, verdict),
                place: source.location(verdict.span).to_string(),
                anchor,
                parallel: verdict.parallel,
                reason: verdict.reason.clone(),
                rank,
                share,
            });
        }
        let lines: Vec<&str> = source[unit].text().lines().collect();
        let between = |range: std::ops::Range<u32>| match lines.len() <= LONGEST_SHOWN {
            _ if range.is_empty() => String::new(),
            true => listing.passage(&lines, range, &marks, ""),
            false => marks
                .range(range)
                .map(|(&line, _)| listing.passage(&lines, line..line + 1, &marks, ""))
                .collect(),
        };
        let (mut html, mut next) = (format!("<h2>{}</h2>\n{elsewhere}", escape(&listing.path)), 1);
        for (&(first, last), cards) in &cards {
            html +=
                &(between(next..first) + &listing.passage(&lines, first.max(next)..last + 1, &marks, cards));
            next = next.max(last + 1);
        }
        html += &between(next..lines.len() as u32 + 1);
        Section {
            file: source[unit].path().to_owned(),
            rows,
            html: html + &new.map(|it| listing.diff(it)).unwrap_or_default(),
        }
    }
}

/// For each function of a traced run, by file and name: the share of the run's work that it does, and that is not on its span.
pub struct Gains(HashMap<(PathBuf, String), (f64, f64)>);

impl Gains {
    pub fn read(path: &Path) -> Result<Gains, Failure> {
        #[derive(Deserialize)]
        struct Cost {
            work: f64,
            span: f64,
        }
        #[derive(Deserialize)]
        struct Function {
            function: String,
            file: PathBuf,
            cost: Cost,
        }
        #[derive(Deserialize)]
        struct Trace {
            cost: Cost,
            functions: Vec<Function>,
        }
        let trace: Trace = serde_json::from_slice(&files::read(path)?).map_err(|error| {
            Failure::in_file(path, format!("this is no output of `forkwise trace --format json`: {error}"))
        })?;
        let share = |work: f64| work / trace.cost.work.max(1.0);
        let entry = |it: &Function| {
            ((tidy(&it.file), it.function.clone()), (share(it.cost.work), share(it.cost.work - it.cost.span)))
        };
        Ok(Gains(trace.functions.iter().map(entry).collect()))
    }
}

pub fn page(sections: &[Section], overview: &str, gains: Option<&Gains>) -> String {
    // A serial function could gain all its work; a parallel one gains what is off its span.
    let gain = |section: &Section, row: &Row| {
        let (all, off_span) =
            gains?.0.get(&(tidy(&section.file), row.function.clone())).copied().unwrap_or_default();
        Some(if row.parallel { off_span } else { all })
    };
    let mut rows: Vec<(Option<f64>, &Row)> =
        sections.iter().flat_map(|it| it.rows.iter().map(|row| (gain(it, row), row))).collect();
    rows.sort_by(|a, b| b.0.unwrap_or(0.0).total_cmp(&a.0.unwrap_or(0.0)).then(a.1.rank.cmp(&b.1.rank)));
    let row = |(gain, row): &(Option<f64>, &Row)| {
        let word = if row.parallel { "parallel" } else { "serial" };
        format!(
            "<tr><td><a href=\"#{}\">{}</a></td><td><span class=\"{word}\">{word}</span></td><td>{}</td><td>{}</td><td>{}</td></tr>\n",
            row.anchor,
            sentence(&row.subject),
            gain.or(row.share)
                .map_or((row.rank + 1).to_string(), |share| format!("{:.0}% of the run", 100.0 * share)),
            escape(&row.place),
            sentence(&row.reason)
        )
    };
    let (measure, order) = match gains {
        Some(_) => ("to gain", "by the share of the traced run that is, or could be, done in parallel"),
        None if !overview.is_empty() => ("time", "by their share of a sampled run, callees included"),
        None => ("rank", "by an estimate from the text; give <code>--run</code> to measure their time"),
    };
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\
         <title>forkwise report</title><style>\n{}</style></head><body>\n<h1>forkwise report</h1>\n\
         <p>{} of {} run in parallel. They are ranked {order}.</p>\n{overview}\
         <table><tr><th>function</th><th>verdict</th><th>{measure}</th><th>place</th><th>reason</th></tr>\n{}</table>\n{}</body></html>\n",
        include_str!("report.css"),
        rows.iter().filter(|it| it.1.parallel).count(),
        rows.len(),
        rows.iter().map(row).collect::<String>(),
        sections.iter().map(|it| &*it.html).collect::<String>(),
    )
}
