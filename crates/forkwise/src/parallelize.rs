//! `forkwise parallelize`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use forkwise_parallelize::{Plan, Settings, Target, Verdict};
use forkwise_program::Source;
use serde::{Deserialize, Serialize};

use crate::failure::Failure;
use crate::files::{self, tidy};
use crate::input::{Input, already_parallel};
use crate::output;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "OUT", conflicts_with = "out_dir")]
    output: Option<PathBuf>,
    /// Write each file into this folder, at its path below the folder that holds them all
    #[arg(long, value_name = "DIR")]
    out_dir: Option<PathBuf>,
    /// Write the changes as a patch for `git apply` or `patch -p1`
    #[arg(long, conflicts_with = "out_dir")]
    diff: bool,
    /// The language of spawns and syncs
    #[arg(long, value_enum, default_value = "openmp")]
    target: Language,
    /// Change only this function, and those that are mutually recursive with it
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    /// The most that one run of a loop may allocate for copies and expansions, in bytes or with K, M or G [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    max_extra_memory: Option<u64>,
}

fn bytes(text: &str) -> Result<u64, &'static str> {
    let units = [("K", 10), ("M", 20), ("G", 30), ("", 0)];
    let size = units
        .iter()
        .find_map(|(unit, bits)| text.strip_suffix(unit)?.parse::<u64>().ok()?.checked_mul(1 << bits));
    size.filter(|&it| it <= 1 << 60)
        .ok_or("a size is a whole number of bytes, perhaps followed by K, M or G, up to 2^60")
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Language {
    Openmp,
    Cilk,
}

/// A program, parallelized.
#[derive(Default, Serialize, Deserialize)]
pub struct Translation {
    /// The files that could be read, in their order.
    pub files: Vec<Translated>,
    /// A line for the user on each function.
    pub remarks: Vec<String>,
    /// Whether `-fopenmp` may change what the input says.
    pub tests_openmp: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Translated {
    /// Its position among the files of the command.
    pub index: usize,
    pub original: Vec<u8>,
    /// Nothing if it is the same.
    pub parallel: Option<Vec<u8>>,
}

pub fn run(mut arguments: Arguments) -> Result<ExitCode, Failure> {
    arguments.input.with_openmp = matches!(arguments.target, Language::Openmp);
    let Arguments { input, output, out_dir, diff, target, function, max_extra_memory } = &arguments;
    let target = match target {
        Language::Openmp => Target::OpenMp,
        Language::Cilk => Target::Cilk,
    };
    if input.files.len() > 1 && out_dir.is_none() && !diff {
        return Err(Failure::new("several files need --out-dir or --diff"));
    }
    let top = common_folder(input.files.iter().map(|file| tidy(file).with_file_name("")));
    let destination = |file: &Path| out_dir.as_ref().map(|folder| folder.join(below(file, &top)));
    let most_memory = max_extra_memory.unwrap_or(Settings::default().most_memory);
    let (translation, status) =
        translate(input, Settings { target, most_memory, keeps_lines: !diff }, function.as_deref())?;
    let destinations: Vec<PathBuf> = input.files.iter().filter_map(|file| destination(file)).collect();
    input.refuse_to_overwrite(destinations.iter().map(PathBuf::as_path))?;

    let here = tidy(Path::new("."));
    let root = if top.starts_with(&here) { &here } else { &top };
    let mut whole = Vec::new();
    for Translated { index, original, parallel } in &translation.files {
        let (file, bytes) = (&input.files[*index], parallel.as_ref().unwrap_or(original));
        match destination(file) {
            Some(path) => files::save_with_folders(&path, bytes)?,
            None if *diff => {
                whole.extend(parallel.iter().flat_map(|it| patch(&below(file, root), original, it)))
            }
            None => whole.extend(bytes),
        }
    }
    if out_dir.is_none() {
        input.deliver(output.as_deref(), &whole)?;
    }
    translation.remarks.iter().for_each(|remark| output::diagnose(remark));
    if *diff && *root != here {
        output::diagnose(&format!("apply the patch in {}", root.display()));
    }
    Ok(status)
}

fn common_folder(folders: impl Iterator<Item = PathBuf>) -> PathBuf {
    let shared = |a: PathBuf, b: PathBuf| {
        a.components().zip(b.components()).take_while(|(a, b)| a == b).map(|it| it.0).collect()
    };
    folders.reduce(shared).unwrap_or_default()
}

fn below(file: &Path, folder: &Path) -> PathBuf {
    tidy(file).strip_prefix(folder).unwrap_or(file).to_owned()
}

/// A unified diff. It has no `diff --git` line, under which git would take its paths to start at the top of the repository.
pub fn patch(path: &Path, old: &[u8], new: &[u8]) -> Vec<u8> {
    let name = |side: &str| {
        let escaped = |&byte: &u8| match byte {
            b'"' | b'\\' | ..b' ' | 127.. => format!("\\{byte:03o}"),
            _ => char::from(byte).to_string(),
        };
        let name: String = path.as_os_str().as_encoded_bytes().iter().map(escaped).collect();
        if name.contains(['\\', ' ']) { format!("\"{side}/{name}\"") } else { format!("{side}/{name}") }
    };
    let (a, b, text) = (name("a"), name("b"), diffy::create_patch_bytes(old, new).to_bytes());
    let hunks = text.splitn(3, |&byte| byte == b'\n').last().unwrap_or_default();
    [format!("--- {a}\n+++ {b}\n").as_bytes(), hunks].concat()
}

/// `only` is the name of the one function that may change.
pub fn translate(
    input: &Input,
    settings: Settings,
    only: Option<&str>,
) -> Result<(Translation, ExitCode), Failure> {
    let job = format!("parallelize {:?}", (settings, only, &input.files));
    let (mut translation, status) = input.remember(&job, |memory| {
        let (program, source) = (memory.program, memory.program.source());
        if let Some(name) =
            only.filter(|it| program.function_named(it).is_none_or(|it| program[it].definition.is_none()))
        {
            return Err(Failure::no_function(name));
        }
        let plan = Plan::of(memory, only);
        let loops = plan.loop_verdicts().iter().filter(|it| it.parallel);
        let mut remarks: Vec<String> =
            plan.verdicts().iter().chain(loops).map(|it| remark(source, it)).collect();
        let texts = plan.write(settings).map_err(Failure::new)?;
        if let ([file], true) = (&input.files[..], texts.is_empty()) {
            let why = if remarks.is_empty() && plan.loop_verdicts().is_empty() {
                "it has no recursive function and no counted loop"
            } else {
                "`forkwise explain` shows the obstacles"
            };
            remarks.push(format!(
                "{}: nothing to parallelize, so the output equals the input; {why}",
                file.display()
            ));
        }
        let translated = |unit| {
            let file = &source[unit];
            let index = input.files.iter().position(|it| it == file.path())?;
            let parallel = texts.get(&unit).map(|text| file.encode(text));
            Some(Translated { index, original: file.encode(file.text()), parallel })
        };
        let files = source.units().filter_map(translated).collect();
        Ok(Translation { files, remarks, tests_openmp: source.tests_openmp() })
    })?;
    for (index, file) in input.files.iter().enumerate() {
        if let Some(original) = already_parallel(file) {
            translation
                .remarks
                .push(format!("{}: forkwise wrote this file, so it is unchanged", file.display()));
            translation.files.push(Translated { index, original, parallel: None });
        }
    }
    Ok((translation, status))
}

fn remark(source: &Source, verdict: &Verdict) -> String {
    let outcome = if verdict.parallel {
        "runs in parallel".into()
    } else {
        format!("stays serial: {}", verdict.reason)
    };
    format!("{}: {} {outcome}", source.location(verdict.span), crate::explain::subject(source, verdict))
}
