//! `forkwise expand`: writes the program with more memory and fewer false dependences.

use std::path::PathBuf;
use std::process::ExitCode;

use forkwise_expand::{Constraint, Order};

use crate::failure::Failure;
use crate::input::Input;
use crate::output;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// How far storage is expanded
    #[arg(long, value_enum)]
    scheme: Scheme,
    /// For `optimized` and `constrained`: the order that the storage must allow [default: parallel]
    #[arg(long, value_enum)]
    order: Option<Order>,
    /// For `constrained`: which writes to one cell go on sharing storage [default: static]
    #[arg(long, value_enum)]
    constraint: Option<Constraint>,
    /// For `constrained`: those writes as a relation between labelled statements, such as '{ S[i, j] -> T[i] }'
    #[arg(long, conflicts_with = "constraint")]
    relation: Option<String>,
    /// Mark the loops that are then parallel with OpenMP's pragma
    #[arg(long)]
    openmp: bool,
    /// Only the code under this function
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Scheme {
    /// A cell for each instance of a write
    SingleAssignment,
    /// A copy for each call of a recursion, of the storage whose changes no caller reads
    Private,
    /// In loop nests, the most that needs no φ function
    Static,
    /// In loop nests, the least that allows --order
    Optimized,
    /// The same, within --constraint
    Constrained,
}

impl Arguments {
    fn scheme(&self) -> Result<forkwise_expand::Scheme, Failure> {
        use forkwise_expand as to;
        let order = self.order.unwrap_or(Order::Parallel);
        let given = self.relation.clone().map(Constraint::Relation);
        let constraint = given.or(self.constraint.clone()).unwrap_or(Constraint::Static);
        match self.scheme {
            Scheme::Private if self.openmp => Err(Failure::new("--openmp needs a scheme for loop nests")),
            Scheme::Constrained => Ok(to::Scheme::Constrained(constraint, order)),
            _ if self.constraint.is_some() => Err(Failure::new("--constraint needs --scheme constrained")),
            _ if self.relation.is_some() => Err(Failure::new("--relation needs --scheme constrained")),
            Scheme::Optimized => Ok(to::Scheme::Optimized(order)),
            _ if self.order.is_some() => Err(Failure::new("--order needs --scheme optimized or constrained")),
            Scheme::SingleAssignment => Ok(to::Scheme::SingleAssignment),
            Scheme::Private => Ok(to::Scheme::Private),
            Scheme::Static => Ok(to::Scheme::Static),
        }
    }
}

pub fn run(mut arguments: Arguments) -> Result<ExitCode, Failure> {
    arguments.input.with_openmp = arguments.openmp;
    let [file] = &arguments.input.files[..] else { return Err(Failure::new("`expand` takes one file")) };
    let scheme = arguments.scheme()?;
    let (bytes, _) = arguments.input.analyse(|memory| {
        let (program, source) = (memory.program, memory.program.source());
        let named = |name: &String| {
            let function = program.function_named(name).filter(|&it| memory.world.is_analysed(it));
            let cause = format!("it defines no function `{name}` that can be analysed");
            function.ok_or(Failure::in_file(file, cause))
        };
        let only = arguments.function.as_ref().map(named).transpose()?;
        let request = forkwise_expand::Request { scheme, only, openmp: arguments.openmp };
        let expansion = forkwise_expand::expand(memory, &request).map_err(|error| match error {
            forkwise_expand::Error::Unwritable(it) => {
                Failure::new(format!("{}: the text cannot be rewritten here: {it}", source.location(it.span)))
            }
            forkwise_expand::Error::Relation(why) => Failure::new(format!("--relation: {why}")),
        })?;
        for (function, remark) in &expansion.remarks {
            let function = &program[*function];
            let place =
                source.location(function.definition.as_ref().map_or(function.declared_at, |it| it.name));
            output::diagnose(&format!("{place}: `{}`: {remark}", function.name));
        }
        if expansion.text.is_none() {
            output::diagnose(&format!(
                "{}: nothing to expand, so the output equals the input",
                file.display()
            ));
        }
        let file = &source.files()[0];
        Ok(file.encode(expansion.text.as_deref().unwrap_or(file.text())))
    })?;
    arguments.input.deliver(arguments.output.as_deref(), &bytes)?;
    Ok(ExitCode::SUCCESS)
}
