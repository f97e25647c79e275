//! `forkwise parallelize`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use forkwise_parallelize::{Plan, Target};

use crate::failure::Failure;
use crate::input::{Input, already_parallel};
use crate::output;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "OUT", conflicts_with = "out_dir")]
    output: Option<PathBuf>,
    /// Write each file into this folder, under its own name
    #[arg(long, value_name = "DIR")]
    out_dir: Option<PathBuf>,
    /// The language of spawns and syncs
    #[arg(long, value_enum, default_value = "openmp")]
    target: Language,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Language {
    Openmp,
    Cilk,
}

/// One file, parallelized.
pub struct Translation {
    pub bytes: Vec<u8>,
    /// A line for the user on each function.
    pub remarks: Vec<String>,
    /// Whether the bytes differ from the input.
    pub changed: bool,
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Failure> {
    let files = &arguments.input.files;
    let destinations = destinations(arguments)?;
    let target = match arguments.target {
        Language::Openmp => Target::OpenMp,
        Language::Cilk => Target::Cilk,
    };
    let translations: Vec<Translation> =
        files.iter().map(|file| translate(&arguments.input, file, target)).collect::<Result<_, _>>()?;
    if let Some(folder) = &arguments.out_dir {
        std::fs::create_dir_all(folder).map_err(|error| {
            Failure::new(format!("{}: cannot make this folder: {error}", folder.display()))
        })?;
    }
    for (index, translation) in translations.iter().enumerate() {
        match destinations.get(index) {
            Some(path) => output::save(path, &translation.bytes)?,
            None => output::print(&translation.bytes)?,
        }
        translation.remarks.iter().for_each(|remark| output::diagnose(remark));
    }
    Ok(ExitCode::SUCCESS)
}

/// The file to write for each input; none for standard output.
fn destinations(arguments: &Arguments) -> Result<Vec<PathBuf>, Failure> {
    let files = &arguments.input.files;
    let paths: Vec<PathBuf> = match &arguments.out_dir {
        Some(folder) => files.iter().map(|file| folder.join(file.file_name().unwrap_or_default())).collect(),
        None if files.len() > 1 => return Err(Failure::new("several files need --out-dir")),
        None => arguments.output.iter().cloned().collect(),
    };
    for (index, path) in paths.iter().enumerate() {
        output::refuse_to_overwrite(path, files)?;
        if paths[..index].contains(path) {
            return Err(Failure::new(format!(
                "{}: two inputs would be written to this one file",
                path.display()
            )));
        }
    }
    Ok(paths)
}

pub fn translate(input: &Input, file: &Path, target: Target) -> Result<Translation, Failure> {
    if let Some(bytes) = already_parallel(file) {
        let remarks = vec![format!("{}: forkwise wrote this file, so it is unchanged", file.display())];
        return Ok(Translation { bytes, remarks, changed: false });
    }
    input.analyse(file, |memory| {
        let (source, plan) = (memory.program.source(), Plan::new(memory));
        let mut remarks: Vec<String> = plan
            .verdicts()
            .iter()
            .map(|verdict| match verdict.parallel {
                true => format!("{}: `{}` runs in parallel", source.location(verdict.span), verdict.function),
                false => format!(
                    "{}: `{}` stays serial: {}",
                    source.location(verdict.span),
                    verdict.function,
                    verdict.reason
                ),
            })
            .collect();
        let text = plan
            .write(target, &input.macros())
            .map_err(|why| Failure::new(format!("{}: {why}", file.display())))?;
        if text.is_none() {
            let why = if remarks.is_empty() {
                "it has no recursive function"
            } else {
                "`forkwise explain` shows the obstacles"
            };
            remarks.push(format!(
                "{}: nothing to parallelize, so the output equals the input; {why}",
                file.display()
            ));
        }
        Ok(Translation {
            bytes: source.encode(text.as_deref().unwrap_or(source.text())),
            remarks,
            changed: text.is_some(),
        })
    })
}
