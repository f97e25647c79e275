//! Where a run of the original spends its time, by samples of its stack.

use std::collections::{BTreeSet, HashMap};
use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use crate::failure::Failure;
use crate::input::Input;
use crate::process::{self, SharedInput, step, temporary_folder};
use crate::{files, output};

/// The frames of the sampler's handler and of the return from it.
const OWN_FRAMES: usize = 2;
/// With fewer samples than this, a share says little.
const FEWEST_SAMPLES: usize = 20;

/// A line of a function that is running, or is waiting for a call.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Frame {
    pub function: String,
    /// The last part of its file's path.
    pub file: OsString,
    pub line: u32,
}

/// The frames of each sample, from the outside in and each once.
#[derive(Debug)]
pub struct Profile(Vec<Vec<Frame>>);

impl Profile {
    /// Builds the original and runs it. Nothing if it ends too soon.
    pub fn of_run(
        input: &Input,
        arguments: &[OsString],
        stdin: &SharedInput,
    ) -> Result<Option<Profile>, Failure> {
        let folder = temporary_folder()?;
        let [sampler, binary, samples] =
            ["sampler.c", "profiled", "samples"].map(|it| folder.path().join(it));
        files::save(&sampler, include_bytes!("sampler.c"))?;
        let mut units = vec![(sampler, forkwise_syntax::Preprocessor::default())];
        for file in &input.files {
            let compiler = input.compiler(file)?;
            units.push((compiler.operand(file), compiler));
        }
        // A call in last place would leave no frame of its caller.
        let options = ["-O2", "-g", "-no-pie", "-fasynchronous-unwind-tables", "-fno-optimize-sibling-calls"];
        step("building the original", || {
            process::build("the original program", &options, &units, &input.for_linker(), &binary)
        })?;
        let mut command = Command::new(&binary);
        command.args(arguments).env("FORKWISE_SAMPLES", &samples);
        let name = input.files[0].file_stem().unwrap_or_default();
        let (ended, _) = step("running the original", || stdin.run(&mut command, name))?;
        if !ended.status.success() {
            output::diagnose(&format!(
                "the program ended with {}. {}",
                ended.status,
                String::from_utf8_lossy(&ended.stderr).trim_end()
            ));
        }
        let stacks = stacks(&files::plain_bytes(&samples).unwrap_or_default());
        if stacks.len() < FEWEST_SAMPLES {
            output::diagnose(
                "the run is too short to show where its time goes; give it more work after `--`",
            );
            return Ok(None);
        }
        let frames = frames(&binary, &stacks.iter().flatten().copied().collect())?;
        let of_stack = |stack: &Vec<usize>| {
            let (all, mut seen) = (stack.iter().filter_map(|it| frames.get(it)).flatten(), BTreeSet::new());
            all.rev().filter(|&it| it.line > 0 && seen.insert(it)).cloned().collect()
        };
        Ok(Some(Profile(stacks.iter().map(of_stack).collect())))
    }

    pub fn stacks(&self) -> &[Vec<Frame>] {
        &self.0
    }

    /// The part of the samples that have such a frame.
    pub fn share(&self, is_there: impl Fn(&Frame) -> bool) -> f64 {
        self.0.iter().filter(|it| it.iter().any(&is_there)).count() as f64 / self.0.len() as f64
    }
}

/// The addresses of each sample. Each lies in the instruction that was running, or in a call that was waiting.
fn stacks(bytes: &[u8]) -> Vec<Vec<usize>> {
    let mut words = bytes.as_chunks().0.iter().map(|&it| usize::from_ne_bytes(it));
    let next = || {
        let depth = words.next()?;
        let frames = words.by_ref().take(depth).skip(OWN_FRAMES).enumerate();
        Some(frames.map(|(position, address)| address.saturating_sub(usize::from(position > 0))).collect())
    };
    std::iter::from_fn(next).collect()
}

/// The frames at each address, with those of the functions that are inlined there.
fn frames(binary: &Path, addresses: &BTreeSet<usize>) -> Result<HashMap<usize, Vec<Frame>>, Failure> {
    let list = binary.with_extension("addresses");
    files::save(&list, String::from_iter(addresses.iter().map(|it| format!("{it:#x}\n"))).as_bytes())?;
    let printed = std::fs::File::open(&list)
        .and_then(|list| Command::new("addr2line").arg("-afie").arg(binary).stdin(list).output());
    let printed = printed
        .map_err(|error| Failure::new(format!("cannot run `addr2line`: {error}; install binutils")))?
        .stdout;
    let (printed, mut frames, mut address) =
        (String::from_utf8_lossy(&printed), HashMap::<usize, Vec<Frame>>::new(), 0);
    let mut lines = printed.lines();
    while let Some(line) = lines.next() {
        if let Some(next) = line.strip_prefix("0x").and_then(|it| usize::from_str_radix(it, 16).ok()) {
            address = next;
        } else if let Some((path, rest)) = lines.next().and_then(|it| it.rsplit_once(':')) {
            let (file, number) =
                (Path::new(path).file_name().unwrap_or_default().into(), rest.split(' ').next());
            let frame = Frame {
                function: line.into(),
                file,
                line: number.and_then(|it| it.parse().ok()).unwrap_or(0),
            };
            frames.entry(address).or_default().push(frame);
        }
    }
    Ok(frames)
}
