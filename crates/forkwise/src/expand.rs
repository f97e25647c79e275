//! `forkwise expand`: writes the program with more memory and fewer false dependences.

use std::path::PathBuf;
use std::process::ExitCode;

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
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Failure> {
    let [file] = &arguments.input.files[..] else { return Err(Failure::new("`expand` takes one file")) };
    if let Some(path) = &arguments.output {
        output::refuse_to_overwrite(path, &arguments.input.files)?;
    }
    let scheme = match arguments.scheme {
        Scheme::SingleAssignment => forkwise_expand::Scheme::SingleAssignment,
        Scheme::Private => forkwise_expand::Scheme::Private,
    };
    let bytes = arguments.input.analyse(file, |memory| {
        let (program, source) = (memory.program, memory.program.source());
        let named = |name: &String| {
            let function = program.function_named(name).filter(|&it| memory.world.is_analysed(it));
            function.ok_or_else(|| {
                Failure::new(format!(
                    "{}: it defines no function `{name}` that can be analysed",
                    file.display()
                ))
            })
        };
        let only = arguments.function.as_ref().map(named).transpose()?;
        let expansion = forkwise_expand::expand(memory, scheme, only).map_err(|it| {
            Failure::new(format!("{}: the text cannot be rewritten here: {it}", source.location(it.span)))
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
        Ok(source.encode(expansion.text.as_deref().unwrap_or(source.text())))
    })?;
    match &arguments.output {
        Some(path) => output::save(path, &bytes)?,
        None => output::print(&bytes)?,
    }
    Ok(ExitCode::SUCCESS)
}
