//! The files of a command: their options, what they know of each other, and their analysis side by side.

mod cache;
mod database;
mod options;
mod project;

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Mutex, OnceLock, PoisonError};

use forkwise_memory::{Facts, Memory};
use forkwise_parallelize::Decisions;
use forkwise_program::{Program, Source};
use forkwise_syntax::Preprocessor;
use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::failure::Failure;
use crate::output;
use cache::INTERFACE;
pub use database::tidy;
use options::Options;
use project::{Imports, Sighted};

/// Summaries are followed through this many files.
const MOST_ROUNDS: usize = 4;

/// The C files, and how to read them.
pub struct Input {
    pub files: Vec<PathBuf>,
    options: Options,
    /// The options that the compilation database gives, by each file's absolute path.
    listed: HashMap<PathBuf, Result<Preprocessor, String>>,
    /// Whether the files are read as `-fopenmp` would have them.
    pub with_openmp: bool,
    /// A compiler in place of each file's own, and more options, for a build that forkwise makes itself.
    own_build: (Option<OsString>, Vec<OsString>),
    /// The files that have been read so far, other than the C files.
    read: Mutex<Vec<PathBuf>>,
    imports: OnceLock<HashMap<PathBuf, Imports>>,
    /// Whether some file understands each fact of `--assume`.
    understood: OnceLock<Vec<bool>>,
}

impl clap::Args for Input {
    fn augment_args(command: clap::Command) -> clap::Command {
        Options::augment_args(command)
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Options::augment_args_for_update(command)
    }
}

impl clap::FromArgMatches for Input {
    fn from_arg_matches(matches: &clap::ArgMatches) -> Result<Self, clap::Error> {
        let options = Options::from_arg_matches(matches)?;
        let mut read = Vec::new();
        let entries = options.database.as_ref().map_or(Ok(Vec::new()), |it| database::read(it, &mut read));
        let entries = entries.map_err(|failure| clap::Error::raw(clap::error::ErrorKind::Io, failure))?;
        let mut files = options.files.clone();
        files.extend(entries.iter().filter(|_| options.files.is_empty()).map(|entry| entry.file.clone()));
        let listed = entries.into_iter().map(|entry| (tidy(&entry.file), entry.options)).collect();
        let (imports, understood) = Default::default();
        Ok(Input {
            files,
            options,
            listed,
            with_openmp: false,
            own_build: Default::default(),
            read: read.into(),
            imports,
            understood,
        })
    }

    fn update_from_arg_matches(&mut self, matches: &clap::ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}

/// The results for the files that could be read, in their order. The others have been reported.
pub struct Results<'a, T> {
    pub found: Vec<(&'a Path, T)>,
    is_complete: bool,
}

impl<T> Results<'_, T> {
    /// The status of a command that has nothing else to complain of.
    pub fn status(&self) -> ExitCode {
        ExitCode::from(if self.is_complete { 0 } else { 2 })
    }
}

impl Input {
    /// A file's compiler and its options: those of the database, and those of our command line.
    pub fn compiler(&self, file: &Path) -> Result<Preprocessor, Failure> {
        let Options { include, macros, std, .. } = &self.options;
        let listed = self.listed.get(&tidy(file)).cloned().transpose();
        let mut compiler =
            listed.map_err(|why| Failure::new(format!("{}: {why}", file.display())))?.unwrap_or_default();
        let is_elsewhere = compiler.invocation.is_some();
        let folders = include.iter().map(|folder| if is_elsewhere { tidy(folder) } else { folder.clone() });
        compiler.arguments.splice(..0, folders.flat_map(|folder| ["-I".into(), folder.into()]));
        let given = macros.0.iter().cloned().chain(std.iter().map(|standard| format!("-std={standard}")));
        compiler.arguments.extend(given.map(OsString::from).chain(self.own_build.1.iter().cloned()));
        compiler.compiler = self.own_build.0.clone().map_or(compiler.compiler, |name| vec![name]);
        Ok(compiler)
    }

    /// From now on, reads the files as a build with these further options, and perhaps another compiler, would.
    pub fn build_with(&mut self, compiler: Option<OsString>, options: &[&str]) {
        self.own_build = (compiler, options.iter().map(OsString::from).collect());
        self.imports.take();
    }

    /// Those of the options that define macros.
    pub fn macros(&self, file: &Path) -> Vec<String> {
        let all = self.compiler(file).into_iter().flat_map(|it| it.arguments);
        let all = all.filter_map(|option| option.into_string().ok());
        all.filter(|option| ["-D", "-U", "-std="].iter().any(|start| option.starts_with(start))).collect()
    }

    /// Notes that some files are read, so that no output replaces them.
    pub fn protect(&self, files: impl IntoIterator<Item = PathBuf>) {
        self.read.lock().unwrap_or_else(PoisonError::into_inner).extend(files);
    }

    /// Fails if any of the paths leads to a C file, or to another that has been read. Headers are read last, so this
    /// must be asked just before writing.
    pub fn refuse_to_overwrite<'a>(&self, paths: impl IntoIterator<Item = &'a Path>) -> Result<(), Failure> {
        let existing = paths.into_iter().filter_map(|path| Some((path.canonicalize().ok()?, path)));
        let existing: HashMap<PathBuf, &Path> = existing.collect();
        let read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        let inputs: HashSet<&PathBuf> =
            self.files.iter().chain(&*read).filter(|_| !existing.is_empty()).collect();
        match inputs.into_iter().filter_map(|input| existing.get(&input.canonicalize().ok()?)).min() {
            Some(path) => Err(Failure::new(format!(
                "{}: this is an input file, and is never overwritten",
                path.display()
            ))),
            None => Ok(()),
        }
    }

    /// Writes results to a file if one is named and is no input, or else to standard output.
    pub fn deliver(&self, path: Option<&Path>, bytes: &[u8]) -> Result<(), Failure> {
        self.refuse_to_overwrite(path)?;
        path.map_or_else(|| output::print(bytes), |path| output::save(path, bytes))
    }

    /// Reads one file, and hands its memory analysis to `then`.
    pub fn analyse<T>(
        &self,
        file: &Path,
        then: impl FnOnce(&Memory) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let (program, facts) = self.read(file)?;
        let memory = Memory::analyse(&program, &facts);
        memory.check_facts()?;
        then(&memory)
    }

    /// Reads one file and its facts, with what the other files tell it.
    pub fn read(&self, file: &Path) -> Result<(Program, Facts), Failure> {
        self.link(self.source(file)?, &self.imports(file))
    }

    /// Like [`Input::analyse`], but the cache may have the result. `job` must name all else that it depends on.
    pub fn remember<T: Serialize + DeserializeOwned>(
        &self,
        file: &Path,
        job: &str,
        then: impl FnOnce(&Memory, &mut Decisions) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        self.cached(file, &self.imports(file), job, then)
    }

    /// Works on all files at once. Of several, one that fails is reported and the rest go on.
    pub fn each<T: Send>(
        &self,
        work: impl Fn(&Path) -> Result<T, Failure> + Sync,
    ) -> Result<Results<'_, T>, Failure> {
        if let [file] = &self.files[..] {
            return Ok(Results { found: vec![(file, work(file)?)], is_complete: true });
        }
        self.imports(&self.files[0]);
        let mut results = Results { found: Vec::new(), is_complete: true };
        for (file, outcome) in self.files.iter().zip(in_parallel("analysing", &self.files, |file| work(file)))
        {
            match outcome {
                Ok(found) => results.found.push((file, found)),
                Err(failure) => {
                    failure.report();
                    results.is_complete = false;
                }
            }
        }
        Ok(results)
    }

    fn source(&self, file: &Path) -> Result<Source, Failure> {
        let mut compiler = self.compiler(file)?;
        compiler.arguments.extend(self.with_openmp.then(|| "-fopenmp".into()));
        let source = Source::read(file, &compiler)?;
        self.protect(source.files_read());
        Ok(source)
    }

    fn link(&self, source: Source, imports: &Imports) -> Result<(Program, Facts), Failure> {
        let mut program = Program::of(source)?;
        let mut facts = Facts::read(&program, &self.assumed_in(&program))?;
        if self.options.reassociate {
            facts.allow_reassociation();
        }
        imports.apply(&mut program, &mut facts);
        Ok((program, facts))
    }

    fn imports(&self, file: &Path) -> Imports {
        let all = (self.files.len() > 1).then(|| self.imports.get_or_init(|| self.summarize()));
        all.and_then(|all| all.get(file).cloned()).unwrap_or_default()
    }

    /// Each round analyses the files that have learnt something. Its summaries rest only on those of earlier rounds.
    fn summarize(&self) -> HashMap<PathBuf, Imports> {
        self.understood();
        let mut imports = vec![Imports::default(); self.files.len()];
        let mut seen: Vec<Sighted> = vec![Err(String::new()); self.files.len()];
        let mut stale: Vec<usize> = (0..self.files.len()).collect();
        for _ in 0..MOST_ROUNDS {
            let look = |&index: &usize| {
                let file = &self.files[index];
                let found =
                    self.cached(file, &imports[index].for_summaries(), INTERFACE, |it, _| Ok(it.interface()));
                found.map_err(|_| {
                    plain_bytes(file).map_or(String::new(), |it| String::from_utf8_lossy(&it).into())
                })
            };
            stale
                .iter()
                .zip(in_parallel("summarizing", &stale, look))
                .for_each(|(&index, it)| seen[index] = it);
            let before = std::mem::replace(&mut imports, project::imports(&seen));
            stale =
                (0..before.len()).filter(|&index| !before[index].summarize_alike(&imports[index])).collect();
        }
        self.files.iter().cloned().zip(imports).collect()
    }

    /// With several files, a fact applies to those that it makes sense in; one that fits none is an error.
    fn assumed_in(&self, program: &Program) -> Vec<String> {
        let facts = self.options.assume.iter().zip(self.understood());
        facts
            .filter(|(fact, understood)| !**understood || fits(program, fact))
            .map(|it| it.0.clone())
            .collect()
    }

    fn understood(&self) -> &[bool] {
        self.understood.get_or_init(|| {
            let facts = &self.options.assume;
            let files = if self.files.len() > 1 && !facts.is_empty() { &self.files[..] } else { &[] };
            let tried = in_parallel("reading", files, |file| {
                let program = Program::of(self.source(file).ok()?).ok()?;
                Some(Vec::from_iter(facts.iter().map(|fact| fits(&program, fact))))
            });
            (0..facts.len()).map(|index| tried.iter().flatten().any(|fitting| fitting[index])).collect()
        })
    }
}

fn fits(program: &Program, fact: &String) -> bool {
    Facts::read(program, std::slice::from_ref(fact)).is_ok()
}

/// Maps some items on all cores, with a progress bar on a terminal.
fn in_parallel<I: Sync, T: Send>(task: &'static str, items: &[I], work: impl Fn(&I) -> T + Sync) -> Vec<T> {
    if items.len() < 2 {
        return items.iter().map(work).collect();
    }
    let style = ProgressStyle::with_template("{msg:12} {wide_bar} {pos}/{len} files");
    let bar = ProgressBar::new(items.len() as u64).with_message(task);
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let step = |item: &I| (work(item), bar.inc(1)).0;
    let results = match rayon::ThreadPoolBuilder::new().stack_size(crate::STACK_BYTES).build() {
        Ok(pool) => pool.install(|| items.par_iter().with_max_len(1).map(step).collect()),
        Err(_) => items.iter().map(step).collect(),
    };
    bar.finish_and_clear();
    results
}

/// The bytes of a regular file. Reading anything else might never end.
fn plain_bytes(file: &Path) -> Option<Vec<u8>> {
    file.is_file().then(|| std::fs::read(file).ok())?
}

/// The file's bytes, if forkwise wrote it.
pub fn already_parallel(file: &Path) -> Option<Vec<u8>> {
    plain_bytes(file).filter(|bytes| forkwise_parallelize::is_output(bytes))
}
