//! Two pictures of a sampled run, for the top of the page: what more cores could gain, and a flame graph.

use std::collections::BTreeMap;
use std::fmt::Write;

use forkwise_program::Source;

use super::html::escape;
use super::profile::{Frame, Profile};
use super::ranking::{Ranked, most_gain};
use super::text::subject;

/// The plot goes up to two to this power of cores.
const DOUBLINGS: u32 = 6;
/// A narrower box than this part of the run is left out.
const NARROWEST: f64 = 0.005;
const WIDTH: f64 = 960.0;
const ROW: usize = 20;

/// A function or a loop, below those that were running when it was.
#[derive(Default)]
struct Flame {
    samples: usize,
    /// By their labels and their classes in the style sheet.
    inner: BTreeMap<(String, &'static str), Flame>,
}

impl Flame {
    fn height(&self, least: f64) -> usize {
        let shown = self.inner.values().filter(|it| it.samples as f64 >= least);
        shown.map(|it| 1 + it.height(least)).max().unwrap_or(0)
    }

    /// The boxes of all that is inside, from a corner on. `all` is the number of samples.
    fn draw(&self, (mut x, y): (f64, usize), all: f64, svg: &mut String) {
        for ((label, class), flame) in self.inner.iter().filter(|it| it.1.samples as f64 >= NARROWEST * all) {
            let (share, label) = (flame.samples as f64 / all, escape(label));
            _ = write!(
                svg,
                "<svg x=\"{x:.1}\" y=\"{y}\" width=\"{:.1}\" height=\"{ROW}\"><title>{label}: {:.0}%, {class}</title>\
                 <rect class=\"{class}\" width=\"100%\" height=\"100%\"/><text x=\"4\" y=\"14\">{label}</text></svg>",
                share * WIDTH,
                100.0 * share
            );
            flame.draw((x, y + ROW), all, svg);
            x += share * WIDTH;
        }
    }
}

/// The boxes of one frame: its function, and the loops around its line from the outside in.
fn boxes(source: &Source, ranked: &[Ranked], frame: &Frame) -> Vec<(String, &'static str)> {
    let mut around = Vec::from_iter(ranked.iter().filter(|it| it.holds(frame)).map(|it| &it.verdict));
    around.sort_by_key(|it| it.span.start);
    let has_verdict = around.first().is_some_and(|it| source.token(it.span.start) == frame.function);
    let each = around.into_iter().map(|it| {
        let label =
            format!("{} (line {})", subject(source, it).replace('`', ""), source.location(it.span).line);
        (label, if it.parallel { "parallel" } else { "serial" })
    });
    (!has_verdict).then(|| (frame.function.clone(), "plain")).into_iter().chain(each).collect()
}

fn flame_graph(source: &Source, ranked: &[Ranked], profile: &Profile) -> String {
    let mut root = Flame::default();
    for stack in profile.stacks() {
        let mut path = Vec::new();
        for next in stack.iter().flat_map(|it| boxes(source, ranked, it)) {
            // A recursion is one box.
            path.truncate(path.iter().position(|it| *it == next).unwrap_or(path.len()));
            path.push(next);
        }
        path.into_iter().fold(&mut root, |outer, next| {
            let inner = outer.inner.entry(next).or_default();
            inner.samples += 1;
            inner
        });
    }
    let (all, mut svg) = (profile.stacks().len() as f64, String::new());
    root.draw((0.0, 0), all, &mut svg);
    format!(
        "<figure class=\"flame\"><svg viewBox=\"0 0 {WIDTH} {}\">{svg}</svg><figcaption>Where the original spent its time. Each box \
         stands above what it runs, and is <span class=\"parallel\">parallel</span>, <span class=\"serial\">serial</span> or has no \
         verdict.</figcaption></figure>",
        ROW * root.height(NARROWEST * all)
    )
}

/// Amdahl's bound on the output, and on what it would be with the weightiest serial place as well.
fn plot(source: &Source, ranked: &[Ranked], profile: &Profile) -> String {
    let share_with = |more: Option<&Ranked>| {
        let places = || ranked.iter().filter(|it| it.verdict.parallel).chain(more);
        profile.share(|frame| places().any(|it| it.holds(frame)))
    };
    let now = share_with(None);
    let next = ranked.iter().find(|it| !it.verdict.parallel && share_with(Some(it)) > now + NARROWEST);
    let point = |cores: f64, gain: f64| (40.0 + 48.0 * cores.log2(), 210.0 - 32.0 * gain.log2());
    let powers = || (0..=DOUBLINGS).map(|it| 1 << it);
    let curve = |share: f64, class: &str| {
        let points =
            powers().map(|it| point(it as f64, most_gain(share, it))).map(|(x, y)| format!("{x:.0},{y:.1} "));
        format!("<polyline class=\"{class}\" points=\"{}\"/>", String::from_iter(points))
    };
    let tick = |power: usize| {
        let (x, y) = point(power as f64, power as f64);
        format!(
            "<path d=\"M40 {y}H328M{x} 18V210\"/><text x=\"{x}\" y=\"226\" text-anchor=\"middle\">{power}</text>\
             <text x=\"34\" y=\"{}\" text-anchor=\"end\">{power}x</text>",
            y + 4.0
        )
    };
    let other = next.map(|it| {
        let name = escape(&subject(source, &it.verdict).replace('`', ""));
        (curve(share_with(Some(it)), "serial"), format!(" The dashed line adds {name}."))
    });
    let (other, legend) = other.unwrap_or_default();
    format!(
        "<figure class=\"plot\"><svg viewBox=\"0 0 345 232\">{}{other}{}</svg><figcaption>The most that so many cores can gain, with \
         {:.0}% of the run in parallel places.{legend}</figcaption></figure>",
        String::from_iter(powers().map(tick)),
        curve(now, "parallel"),
        100.0 * now
    )
}

pub fn of(source: &Source, ranked: &[Ranked], profile: &Profile) -> String {
    let pictures = flame_graph(source, ranked, profile) + &plot(source, ranked, profile);
    format!("<div class=\"overview\">{pictures}</div>\n")
}
