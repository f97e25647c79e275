//! `forkwise analyze`: prints one result of one analysis.

mod effects;
mod instances;
mod lowered;
mod nests;
mod reaching;
mod regions;

use std::path::PathBuf;
use std::process::ExitCode;

use forkwise_memory::Memory;
use forkwise_program::FuncId;
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::input::Input;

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
    /// The form of the result
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Show {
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
pub enum Format {
    Text,
    Json,
    Dot,
    Svg,
    /// A machine file, which `forkwise automata` opens
    Fwa,
}

/// What the user asks about a program.
pub struct Request<'a> {
    pub memory: &'a Memory<'a>,
    /// The function that was named, or else all that the files define and that can be analysed, in source order.
    pub functions: Vec<FuncId>,
    pub data: Option<&'a str>,
    pub format: Format,
}

/// The answer about a program.
#[derive(Default)]
pub struct Report {
    /// The answer in any format but JSON.
    pub text: String,
    /// The entries of the JSON array that is named after `--show`.
    pub entries: Vec<Value>,
}

impl Show {
    fn report(self, request: &Request) -> Result<Report, Failure> {
        match self {
            Show::Control => instances::report(request, instances::control),
            Show::Induction => instances::induction(request),
            Show::Storage => instances::report(request, instances::storage),
            Show::Conflicts => instances::report(request, instances::conflicts),
            Show::Dependences => instances::report(request, instances::dependences),
            Show::Reaching => reaching::report(request),
            Show::Effects => effects::report(request),
            Show::Regions => regions::regions(request),
            Show::Preconditions => regions::preconditions(request),
            Show::Transformers => regions::transformers(request),
            Show::Sources => nests::sources(request),
            Show::Vectors => nests::vectors(request),
            Show::Equations => nests::equations(request),
            Show::Schedule => nests::schedule(request),
            Show::Ir => lowered::report(request),
        }
    }
}

impl Request<'_> {
    /// Fails if a picture was asked for.
    pub fn refuse_pictures(&self) -> Result<(), Failure> {
        match self.format {
            Format::Text | Format::Json => Ok(()),
            Format::Dot | Format::Svg | Format::Fwa => {
                Err(Failure::new("this result has no picture; use --format text or json"))
            }
        }
    }
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Failure> {
    let (mut all, status) = arguments.input.analyse(|memory| {
        let functions = chosen(memory, arguments.function.as_deref());
        let request =
            Request { memory, functions, data: arguments.data.as_deref(), format: arguments.format };
        match (request.functions.is_empty(), &arguments.function) {
            (false, _) => arguments.show.report(&request),
            (true, Some(name)) => Err(Failure::no_function(name)),
            (true, None) => Ok(Report::default()),
        }
    })?;
    if arguments.format == Format::Json {
        let key =
            clap::ValueEnum::to_possible_value(&arguments.show).map(|value| value.get_name().to_owned());
        all.text = format!("{:#}\n", json!({ "version": 1, key.unwrap_or_default(): all.entries }));
    }
    arguments.input.deliver(arguments.output.as_deref(), all.text.as_bytes())?;
    Ok(status)
}

fn chosen(memory: &Memory, name: Option<&str>) -> Vec<FuncId> {
    let program = memory.program;
    let mut functions: Vec<_> = memory
        .world
        .analysed(program)
        .filter(|&(id, found)| {
            name.map_or(program.source().in_main_file(found.span), |name| program[id].name == name)
        })
        .collect();
    functions.sort_by_key(|(_, found)| found.span);
    functions.into_iter().map(|(id, _)| id).collect()
}
