//! The files of a command: their options, and the program that they make.

mod cache;
mod database;
mod options;

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};

use forkwise_memory::{Facts, Memory};
use forkwise_program::{Definition, Elsewhere, FuncId, Program, SourceFile};
use forkwise_syntax::{Preprocessor, significant_options};
use indicatif::{ProgressBar, ProgressStyle};
use object::read::archive::ArchiveFile;
use object::{Object, ObjectSection, ObjectSymbol};
use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::command_line::{self, Argument, Language};
use crate::explain::Declared;
use crate::failure::Failure;
use crate::files::{self, plain_bytes, tidy};
use crate::output;
use cache::Key;
use options::Options;
pub use options::spelled_for_clap;

/// The C files, and how to read them.
pub struct Input {
    pub files: Vec<PathBuf>,
    /// The objects and libraries among the files that were given.
    objects: Vec<PathBuf>,
    options: Options,
    /// The options that the compilation database gives, by each file's absolute path.
    listed: HashMap<PathBuf, Result<Preprocessor, String>>,
    /// Whether the files are read as `-fopenmp` would have them.
    pub with_openmp: bool,
    /// Whether a fact stands even if the code contradicts it.
    pub trusts_facts: bool,
    /// A compiler in place of each file's own, and more options, for a build that forkwise makes itself.
    own_build: (Option<OsString>, Vec<OsString>),
    /// The files that have been read so far, other than the C files.
    read: Mutex<Vec<PathBuf>>,
    /// Why some files have been left out.
    failures: Mutex<Vec<Failure>>,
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
        let mut read = options.response_file.clone();
        let entries = options.database.as_ref().map_or(Ok(Vec::new()), |it| database::read(it, &mut read));
        let entries = entries.map_err(|failure| clap::Error::raw(clap::error::ErrorKind::Io, failure))?;
        let is_object =
            |file: &PathBuf| file.extension().is_some_and(|it| it == "o" || it == "a" || it == "so");
        let (objects, mut files): (Vec<PathBuf>, Vec<PathBuf>) =
            options.files.iter().cloned().partition(is_object);
        files.extend(entries.iter().filter(|_| options.files.is_empty()).map(|entry| entry.file.clone()));
        let listed = entries.into_iter().map(|entry| (tidy(&entry.file), entry.options)).collect();
        let mut seen = HashSet::new();
        files.retain(|file| seen.insert(tidy(file)));
        read.extend(objects.clone());
        Ok(Input {
            failures: Mutex::default(),
            files,
            options,
            listed,
            with_openmp: false,
            trusts_facts: false,
            own_build: Default::default(),
            read: read.into(),
            objects,
        })
    }

    fn update_from_arg_matches(&mut self, matches: &clap::ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}

/// The files that could be preprocessed, and what is known of the rest.
struct Files {
    read: Vec<SourceFile>,
    elsewhere: Elsewhere,
    has_failures: bool,
}

impl Input {
    /// A file's compiler and its options: those of the database, and those of our command line.
    pub fn compiler(&self, file: &Path) -> Result<Preprocessor, Failure> {
        let Options { include, macros, std, .. } = &self.options;
        let listed = self.listed.get(&tidy(file)).cloned().transpose();
        let mut compiler = listed.map_err(|why| Failure::in_file(file, why))?.unwrap_or_default();
        let is_elsewhere = compiler.invocation.is_some();
        let folders = include.iter().map(|folder| if is_elsewhere { tidy(folder) } else { folder.clone() });
        compiler.arguments.splice(..0, folders.flat_map(|folder| ["-I".into(), folder.into()]));
        let given = macros.0.iter().cloned().chain(std.iter().map(|standard| format!("-std={standard}")));
        let others = significant_options(&self.options.for_compiler);
        compiler.arguments.extend(others.map_err(|why| Failure::in_file(file, why))?);
        compiler.arguments.extend(given.map(OsString::from).chain(self.own_build.1.iter().cloned()));
        compiler.compiler = self.own_build.0.clone().map_or(compiler.compiler, |name| vec![name]);
        Ok(compiler)
    }

    /// From now on, reads the files as a build with these further options, and perhaps another compiler, would.
    pub fn build_with(&mut self, compiler: Option<OsString>, options: &[&str]) {
        self.own_build = (compiler, options.iter().map(OsString::from).collect());
    }

    /// What a build that forkwise makes itself gives the linker, after its own objects.
    pub fn for_linker(&self) -> Vec<OsString> {
        let arguments = command_line::parse(self.options.for_compiler.clone());
        let options = arguments
            .iter()
            .filter(|it| it.is("-l* -L* -Xlinker -static* -rdynamic"))
            .flat_map(Argument::words);
        self.objects.iter().map(|it| tidy(it).into()).chain(options).collect()
    }

    /// The facts and options of the command line that a proof may use.
    pub fn declared(&self) -> Declared<'_> {
        Declared { facts: &self.options.assume, reassociates: self.options.reassociate }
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
            Some(path) => Err(Failure::in_file(path, "this is an input file, and is never overwritten")),
            None => Ok(()),
        }
    }

    /// Writes results to a file if one is named and is no input, or else to standard output.
    pub fn deliver(&self, path: Option<&Path>, bytes: &[u8]) -> Result<(), Failure> {
        self.refuse_to_overwrite(path)?;
        path.map_or_else(|| output::print(bytes), |path| files::save(path, bytes))
    }

    /// Reads the program, and hands its memory analysis to `then`. Of several files, one that cannot be read is reported,
    /// and shows in the exit status.
    pub fn analyse<T>(
        &self,
        then: impl FnOnce(&Memory) -> Result<T, Failure>,
    ) -> Result<(T, ExitCode), Failure> {
        let (result, has_failures) = self.link(self.preprocess(&[])?, then)?;
        Ok((result, status(has_failures)))
    }

    /// The same without the files that forkwise wrote, and the cache may have the result. `job` must name all else that
    /// it depends on.
    pub fn remember<T: Default + Serialize + DeserializeOwned>(
        &self,
        job: &str,
        then: impl FnOnce(&Memory) -> Result<T, Failure>,
    ) -> Result<(T, ExitCode), Failure> {
        let outputs = Vec::from_iter(self.files.iter().filter(|it| already_parallel(it).is_some()));
        if outputs.len() == self.files.len() && !outputs.is_empty() {
            return Ok((T::default(), ExitCode::SUCCESS));
        }
        let (files, Options { cache, assume, reassociate, .. }) = (self.preprocess(&outputs)?, &self.options);
        let entry = cache.as_ref().filter(|_| !files.has_failures).map(|folder| {
            let setting = Key::new().and(format!("{:?}", (job, assume, reassociate, &files.elsewhere)));
            (folder, files.read.iter().fold(setting, Key::and_file))
        });
        if let Some(result) = entry.as_ref().and_then(|(folder, key)| key.load(folder)) {
            return Ok((result, ExitCode::SUCCESS));
        }
        let (result, has_failures) = self.link(files, then)?;
        entry.iter().filter(|_| !has_failures).for_each(|(folder, key)| key.store(folder, &result));
        Ok((result, status(has_failures)))
    }

    fn leave_out(&self, failure: Failure) {
        output::report(&failure);
        self.failures.lock().unwrap_or_else(PoisonError::into_inner).push(failure);
    }

    /// What was wrong with the files that could not be read.
    pub fn failures(&self) -> Vec<Failure> {
        self.failures.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Preprocesses the files side by side, but for those that are to count as unknown code.
    fn preprocess(&self, unknown: &[&PathBuf]) -> Result<Files, Failure> {
        let mut files = Files { read: Vec::new(), elsewhere: Elsewhere::default(), has_failures: false };
        for object in &self.objects {
            let bytes = plain_bytes(object).ok_or(Failure::in_file(object, "cannot read it"))?;
            add_unknown(&mut files.elsewhere, format!("{} is no C file", object.display()), &bytes);
        }
        let outcomes =
            in_parallel("reading", &self.files, |it| (!unknown.contains(&it)).then(|| self.source(it)));
        for (file, outcome) in self.files.iter().zip(outcomes) {
            match outcome {
                Some(Ok(source)) => {
                    files.read.push(source);
                    continue;
                }
                Some(Err(failure)) if self.files.len() == 1 => return Err(failure),
                Some(Err(failure)) => {
                    self.leave_out(failure);
                    files.has_failures = true;
                }
                None => {}
            }
            files.elsewhere.add_file(file, &String::from_utf8_lossy(&plain_bytes(file).unwrap_or_default()));
        }
        Ok(files)
    }

    fn source(&self, file: &Path) -> Result<SourceFile, Failure> {
        if Language::of(file) == Language::CPlusPlus {
            return Err(Failure::in_file(file, "this is C++, and forkwise reads only C"));
        }
        let mut compiler = self.compiler(file)?;
        compiler.arguments.extend(self.with_openmp.then(|| "-fopenmp".into()));
        let source = SourceFile::read(file, &compiler)?;
        self.protect(source.files_read());
        Ok(source)
    }

    /// Also says whether some file could not be read.
    fn link<T>(
        &self,
        files: Files,
        then: impl FnOnce(&Memory) -> Result<T, Failure>,
    ) -> Result<(T, bool), Failure> {
        let (program, errors) = Program::link(files.read, files.elsewhere);
        let (has_failures, mut errors) =
            (files.has_failures || !errors.is_empty(), errors.into_iter().map(Failure::from));
        let last = if program.is_none() { errors.next_back() } else { None };
        errors.for_each(|failure| self.leave_out(failure));
        let program = program.ok_or(last.unwrap_or(Failure::new("there is no C file that can be read")))?;
        let mut facts = Facts::read(&program, &self.options.assume)?;
        if self.options.reassociate {
            facts.allow_reassociation();
        }
        let memory = Memory::analyse(&program, &facts);
        if !self.trusts_facts {
            memory.check_facts()?;
        }
        Ok((then(&memory)?, has_failures))
    }
}

fn status(has_failures: bool) -> ExitCode {
    ExitCode::from(if has_failures { 2 } else { 0 })
}

/// Maps some items on all cores, with a progress bar on a terminal.
pub fn in_parallel<I: Sync, T: Send>(
    task: &'static str,
    items: &[I],
    work: impl Fn(&I) -> T + Sync,
) -> Vec<T> {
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

/// The file's bytes, if forkwise wrote it.
pub fn already_parallel(file: &Path) -> Option<Vec<u8>> {
    plain_bytes(file).filter(|bytes| forkwise_parallelize::is_output(bytes))
}

/// Notes an object, a shared library or the members of an archive as unknown code, with the symbols that they have.
pub fn add_unknown(elsewhere: &mut Elsewhere, why: String, bytes: &[u8]) {
    elsewhere.opener.get_or_insert(why);
    let members = ArchiveFile::parse(bytes).into_iter().flat_map(|it| it.members()).flatten();
    let contents = members.filter_map(|it| it.data(bytes).ok()).chain([bytes]);
    for object in contents.filter_map(|it| object::File::parse(it).ok()) {
        for symbol in object.symbols().chain(object.dynamic_symbols()).filter(|it| it.is_global()) {
            let name = symbol.name().unwrap_or_default();
            match symbol.is_undefined() {
                // glibc has `signal` as `__sysv_signal`, and `longjmp` as `__longjmp_chk`.
                true => elsewhere
                    .names
                    .extend([name, name.trim_start_matches("__").trim_end_matches("_chk")].map(String::from)),
                false => _ = elsewhere.definitions.insert(name.into()),
            }
        }
        // gcc keeps the symbols of code for link-time optimization in a table of its own.
        let symbols =
            object.sections().filter(|it| it.name().is_ok_and(|name| name.starts_with(".gnu.lto_.symtab")));
        let words =
            symbols.filter_map(|it| it.data().ok()).flat_map(|it| it.split(|byte| !byte.is_ascii_graphic()));
        let words = Vec::from_iter(words.map(|it| String::from_utf8_lossy(it).into_owned()));
        elsewhere.names.extend(words.clone());
        elsewhere.definitions.extend(words);
    }
}

/// The functions of this name, or else all that the files themselves define, if they can be analysed.
pub fn chosen_functions(memory: &Memory, name: Option<&str>) -> Result<Vec<FuncId>, Failure> {
    let program = memory.program;
    let is_chosen = |(id, found): &(FuncId, &Definition)| {
        name.map_or(program.source().in_main_file(found.span), |name| program[*id].name == name)
    };
    let functions: Vec<FuncId> = memory.world.analysed(program).filter(is_chosen).map(|it| it.0).collect();
    match name {
        Some(name) if functions.is_empty() => Err(Failure::no_function(name)),
        _ => Ok(functions),
    }
}
