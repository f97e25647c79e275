//! Pictures of one function's transducers and regions, for the page.

use forkwise_automata::{Budget, Precision};
use forkwise_dependence::Instances;
use forkwise_memory::Memory;
use forkwise_presburger::{Context, Set};
use forkwise_program::FuncId;
use forkwise_regions::{Kind, Scope, ScopeRegion, Survey};
use forkwise_transducers::{AnyMachine, Transducer};

use super::html::escape;

/// A transducer with more transitions than this cannot be read.
const MOST_TRANSITIONS: usize = 40;
/// The subscripts that are drawn start at zero and end before this.
const CELLS: usize = 17;
const CELL: usize = 18;
/// The arguments that are tried for an example, and for how many parameters.
const VALUES: [usize; 4] = [0, 16, 15, 1];
const MOST_PARAMETERS: u32 = 4;

pub fn of(memory: &Memory, function: FuncId) -> String {
    let pictures = [transducer(memory, function), regions(memory, function)];
    let fold = |(title, svg): (String, String)| {
        format!("<details open><summary>{}</summary>{svg}</details>", escape(&title))
    };
    pictures.into_iter().flatten().map(fold).collect()
}

/// The exact storage mappings of the references that go through a pointer or a subscript.
fn transducer(memory: &Memory, function: FuncId) -> Option<(String, String)> {
    let storage = Instances::of(memory, function)?.storage(None);
    let chosen =
        storage.iter().filter(|it| it.exact && it.reference != it.data).filter_map(|it| it.mapping.as_ref());
    let union = chosen.fold(Transducer::default(), |union, mapping| union.union(mapping));
    let small = union.automaton().minimize(Budget::new(10_000)).ok()?.into_nfa();
    (1..=MOST_TRANSITIONS).contains(&small.transition_count()).then_some(())?;
    let dot = AnyMachine::Transducer(Transducer::new(small)).to_dot(Precision::Exact).ok()?;
    let svg = match forkwise_workbench::lay_out(&dot) {
        Ok(svg) => String::from_utf8(svg).ok().and_then(|svg| Some(svg[svg.find("<svg")?..].to_owned()))?,
        Err(failure) => format!("<p>{}</p>", escape(&failure.to_string())),
    };
    Some(("The transducer from control words to addresses".into(), svg))
}

/// The parameters of a set in isl's notation, and its tuple.
fn heading(set: &str) -> Option<(Vec<&str>, &str)> {
    let (parameters, body) = set.split_once('{')?;
    let names = parameters.split(['[', ']', ',', ' ']).filter(|it| !it.is_empty() && *it != "->");
    Some((names.collect(), body.split_once('[')?.0.trim()))
}

/// One call of a function, whose arguments are known.
struct Example<'a> {
    survey: &'a Survey<'a>,
    context: Context,
    arguments: Vec<(&'a str, usize)>,
}

impl Example<'_> {
    /// Which of the first elements a region of one or two dimensions holds, by rows, unless it holds any other.
    fn cells(&self, scope: &Scope, region: &ScopeRegion) -> Option<Vec<Vec<bool>>> {
        let (tuple, rows) = match region.placement.as_ref()?.strides.len() {
            1 => ("[__x]", 1),
            2 => ("[__y, __x]", CELLS),
            _ => return None,
        };
        let (name, names) =
            (heading(&region.set)?.1, Vec::from_iter(self.arguments.iter().map(|it| it.0)).join(", "));
        let set = |test: &str| {
            Set::parse(&self.context, &format!("[{names}] -> {{ {name}{tuple} : {test} }}")).ok()
        };
        let given: String =
            self.arguments.iter().map(|(name, value)| format!("{name} = {value} and ")).collect();
        let known = Set::parse(&self.context, &self.survey.precondition(scope)).ok()?;
        let all = Set::parse(&self.context, &region.set)
            .ok()?
            .intersect(&set(&(given + "true"))?)
            .ok()?
            .provided(&known)
            .ok()?;
        let row = |test: String| if rows == 1 { "true".into() } else { test };
        let window = set(&format!("0 <= __x < {CELLS} and {}", row(format!("0 <= __y < {CELLS}"))))?;
        (!all.is_empty().ok()? && all.is_subset(&window).ok()?).then_some(())?;
        let holds = |y, x| {
            let cell = set(&format!("__x = {x} and {}", row(format!("__y = {y}"))))?;
            Some(!all.intersect(&cell).ok()?.is_empty().ok()?)
        };
        (0..rows).map(|y| (0..CELLS).map(|x| holds(y, x)).collect()).collect()
    }
}

/// What a call and the calls in it write, or else read, for small arguments that make that a few elements.
fn regions(memory: &Memory, function: FuncId) -> Option<(String, String)> {
    let survey = Survey::of(memory, function)?;
    let scopes = survey.scopes();
    let own = survey.regions(scopes.first()?);
    let is_bounded =
        |it: &&ScopeRegion| it.bounds.as_ref().is_some_and(|text| !text.contains('?') && text.contains('['));
    let whole = [Kind::Write, Kind::Read]
        .iter()
        .find_map(|&kind| own.iter().filter(is_bounded).find(|it| it.kind == kind))?;
    let names = heading(&whole.set)?.0;
    let count = u32::try_from(names.len()).ok().filter(|count| (1..=MOST_PARAMETERS).contains(count))?;
    let (example, first) = (0..VALUES.len().pow(count)).find_map(|choice| {
        let value = |position: u32| VALUES[choice / VALUES.len().pow(position) % VALUES.len()];
        let arguments = names.iter().copied().zip((0..).map(value)).collect();
        let example = Example { survey: &survey, context: Context::new(), arguments };
        let cells = example.cells(&scopes[0], whole)?;
        (cells.iter().flatten().filter(|it| **it).count() >= 8).then_some((example, cells))
    })?;

    let (program, mut bands) = (memory.program, vec![("the whole call".to_owned(), first)]);
    for &(call, _) in memory.calls.calls_in(function).iter().filter(|it| it.1 == function) {
        let line = program.source().location(program[call].span).line;
        let is_alike = |it: &ScopeRegion| (it.kind, &it.array) == (whole.kind, &whole.array);
        let cells = scopes[1..]
            .iter()
            .filter(|it| it.line == line)
            .find_map(|scope| example.cells(scope, survey.regions(scope).iter().find(|it| is_alike(it))?));
        bands.extend(cells.map(|cells| (format!("line {line}"), cells)));
    }
    bands.dedup();
    let arguments: Vec<String> =
        example.arguments.iter().map(|(name, value)| format!("{name} = {value}")).collect();
    let verb = if whole.kind == Kind::Write { "written" } else { "read" };
    Some((format!("What may be {verb} of {} when {}", whole.array, arguments.join(", ")), draw(&bands)))
}

fn draw(bands: &[(String, Vec<Vec<bool>>)]) -> String {
    const MARGIN: usize = 110;
    let number = |x: usize| {
        format!(
            "<text x=\"{}\" y=\"12\" font-size=\"10\" text-anchor=\"middle\">{x}</text>",
            MARGIN + x * CELL + CELL / 2
        )
    };
    let (mut shapes, mut top): (String, _) = ((0..CELLS).map(number).collect(), CELL);
    for (label, rows) in bands {
        shapes += &format!("<text y=\"{}\" font-size=\"13\">{}</text>", top + CELL - 4, escape(label));
        for row in rows {
            for (x, &is_held) in row.iter().enumerate() {
                let (left, fill) = (MARGIN + x * CELL, if is_held { "#2b7bc9" } else { "#eef1f4" });
                shapes += &format!(
                    "<rect x=\"{left}\" y=\"{top}\" width=\"{CELL}\" height=\"{CELL}\" fill=\"{fill}\" stroke=\"#fff\"/>"
                );
            }
            top += CELL;
        }
        top += CELL / 3;
    }
    let width = MARGIN + CELLS * CELL;
    format!(
        "<svg role=\"img\" width=\"{width}\" height=\"{top}\" viewBox=\"0 0 {width} {top}\">{shapes}</svg>"
    )
}
