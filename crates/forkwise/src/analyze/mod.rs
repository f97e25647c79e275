//! `forkwise analyze`: prints one result of one analysis.

mod functions;
mod instances;
mod nests;
mod picture;
mod reaching;
mod regions;

use std::path::PathBuf;
use std::process::ExitCode;

use self::instances::relations;
use forkwise_dependence::Kind;
use forkwise_memory::Memory;
use forkwise_program::FuncId;
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::input::{Input, chosen_functions};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// The result to print
    #[arg(long, value_enum, value_name = "WHAT")]
    show: Show,
    /// Only the instances under one call of this function
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    /// Only this data: a C name, or TAG.FIELD
    #[arg(long, value_name = "NAME")]
    data: Option<String>,
    #[command(flatten)]
    choice: Choice,
    /// The form of the result
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

/// Which relations between instances are shown, and how they are drawn.
#[derive(clap::Args)]
struct Choice {
    /// Only dependences of this kind
    #[arg(long, value_parser = ["flow", "anti", "output"])]
    kind: Option<String>,
    /// Only relations whose first instance is of this statement
    #[arg(long, value_name = "STATEMENT")]
    from: Option<String>,
    /// Only relations whose second instance is of this statement
    #[arg(long, value_name = "STATEMENT")]
    to: Option<String>,
    /// Draw the transducer of the relations, and not their statements
    #[arg(long)]
    transducer: bool,
}

impl Choice {
    fn has(&self, kind: Kind, source: &str, sink: &str) -> bool {
        let wanted = [(&self.kind, kind.name()), (&self.from, source), (&self.to, sink)];
        wanted.iter().all(|(wanted, found)| wanted.as_ref().is_none_or(|it| it == found))
    }

    fn is_made(&self) -> bool {
        self.transducer || [&self.kind, &self.from, &self.to].iter().any(|it| it.is_some())
    }
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Show {
    /// The control words: a name for each run-time instance of a statement
    Control,
    /// The recurrence equations of parameters and loop variables
    Induction,
    /// For each reference, the transducer from control words to addresses
    Storage,
    /// The pairs of instances that touch one location, reads too
    Conflicts,
    /// Flow, anti and output dependences between instances
    Dependences,
    /// The writes whose values each read may see
    Reaching,
    /// What each function reads and writes, as its callers see it
    Effects,
    /// The array elements that each function and statement reads, writes, imports and exports
    Regions,
    /// What holds of the integer variables before each statement
    Preconditions,
    /// How each function and statement changes the integer variables
    Transformers,
    /// For each read in a loop nest, the instance that wrote its value
    Sources,
    /// The dependences of each loop nest, by depth and as vectors
    Vectors,
    /// Each loop nest as a system of recurrence equations
    Equations,
    /// An affine schedule for each loop nest
    Schedule,
    /// Each function with its control flow and compound expressions lowered, as the analyses read it
    Ir,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Dot,
    Svg,
    /// A machine file, which `forkwise automata` opens
    Fwa,
}

/// What the user asks about a program.
struct Request<'a> {
    memory: &'a Memory<'a>,
    /// The function that was named, or else all that the files define and that can be analysed, in source order.
    functions: Vec<FuncId>,
    data: Option<&'a str>,
    choice: &'a Choice,
    format: Format,
}

/// The answer about a program.
#[derive(Default)]
struct Report {
    /// The answer in any format but JSON.
    text: String,
    /// The entries of the JSON array that is named after `--show`.
    entries: Vec<Value>,
}

/// Lines of text, each with its JSON entry.
type Results = Vec<(String, Value)>;

impl Show {
    fn report(self, request: &Request) -> Result<Report, Failure> {
        let has_picture = matches!(
            self,
            Show::Control | Show::Storage | Show::Conflicts | Show::Dependences | Show::Reaching
        );
        if !has_picture && !matches!(request.format, Format::Text | Format::Json) {
            return Err(Failure::new("this result has no picture; use --format text or json"));
        }
        if request.choice.is_made() && !matches!(self, Show::Conflicts | Show::Dependences | Show::Reaching) {
            return Err(Failure::new(
                "--kind, --from, --to and --transducer are for conflicts, dependences and reaching",
            ));
        }
        if request.choice.transducer && !matches!(request.format, Format::Dot | Format::Svg) {
            return Err(Failure::new("--transducer draws a picture; give --format dot or svg"));
        }
        Ok(match self {
            Show::Control => instances::report(request, instances::control)?,
            Show::Induction => instances::report(request, instances::induction)?,
            Show::Storage => instances::report(request, instances::storage)?,
            Show::Conflicts => {
                instances::report(request, |it, request| relations(it.conflicts(request.data), request))?
            }
            Show::Dependences => {
                instances::report(request, |it, request| relations(it.dependences(request.data), request))?
            }
            Show::Reaching => instances::report(request, reaching::view)?,
            Show::Effects => functions::effects(request),
            Show::Regions => regions::each_scope(request, regions::regions),
            Show::Preconditions => regions::each_scope(request, regions::precondition),
            Show::Transformers => regions::each_scope(request, regions::transformer),
            Show::Sources => nests::each_function(request, nests::sources),
            Show::Vectors => nests::each_function(request, nests::vectors),
            Show::Equations => nests::each_function(request, nests::equations),
            Show::Schedule => nests::each_function(request, nests::schedule),
            Show::Ir => functions::lowered(request),
        })
    }
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Failure> {
    let (mut all, status) = arguments.input.analyse(|memory| {
        let mut functions = chosen_functions(memory, arguments.function.as_deref())?;
        functions.sort_by_key(|&it| memory.program[it].definition.as_ref().map(|found| found.span));
        let request = Request {
            memory,
            functions,
            data: arguments.data.as_deref(),
            choice: &arguments.choice,
            format: arguments.format,
        };
        if request.functions.is_empty() { Ok(Report::default()) } else { arguments.show.report(&request) }
    })?;
    if arguments.format == Format::Json {
        let key =
            clap::ValueEnum::to_possible_value(&arguments.show).map(|value| value.get_name().to_owned());
        all.text = format!("{:#}\n", json!({ "version": 1, key.unwrap_or_default(): all.entries }));
    }
    arguments.input.deliver(arguments.output.as_deref(), all.text.as_bytes())?;
    Ok(status)
}
