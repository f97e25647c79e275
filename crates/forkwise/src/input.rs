//! The options that say what to read, and how.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use forkwise_memory::{Facts, Memory};
use forkwise_program::Program;
use forkwise_syntax::Preprocessor;

use crate::failure::Failure;

/// The C files and their preprocessor options. `CC` picks the preprocessor.
#[derive(clap::Args)]
pub struct Input {
    /// C source files
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Search this folder for headers
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    #[command(flatten)]
    macros: Macros,
    /// The C standard; also spelled -std=
    #[arg(long, value_name = "STANDARD")]
    std: Option<String>,
    /// Trust a fact, written as after `#pragma forkwise`: 'pure f', 'noalias f(a, b)'
    #[arg(long, value_name = "FACT")]
    assume: Vec<String>,
    /// Let floating-point sums be regrouped, which changes their rounding
    #[arg(long)]
    reassociate: bool,
}

/// `-D` and `-U`, in the order given, which the derived parser would lose.
struct Macros(Vec<String>);

impl clap::Args for Macros {
    fn augment_args(command: clap::Command) -> clap::Command {
        let option =
            |flag: char, name: &'static str| clap::Arg::new(name).short(flag).action(clap::ArgAction::Append);
        command
            .arg(option('D', "define").value_name("NAME[=VALUE]").help("Define a macro"))
            .arg(option('U', "undefine").value_name("NAME").help("Undefine a macro"))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Macros {
    fn from_arg_matches(matches: &clap::ArgMatches) -> Result<Self, clap::Error> {
        let mut options: Vec<(usize, String)> = Vec::new();
        for (flag, name) in [("-D", "define"), ("-U", "undefine")] {
            let values = matches.get_many::<String>(name).into_iter().flatten();
            options.extend(
                matches
                    .indices_of(name)
                    .into_iter()
                    .flatten()
                    .zip(values.map(|value| format!("{flag}{value}"))),
            );
        }
        options.sort();
        Ok(Macros(options.into_iter().map(|(_, option)| option).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &clap::ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}

impl Input {
    /// The options that define macros.
    pub fn macros(&self) -> Vec<String> {
        self.macros
            .0
            .iter()
            .cloned()
            .chain(self.std.iter().map(|standard| format!("-std={standard}")))
            .collect()
    }

    /// The options as a compiler takes them.
    pub fn compiler_options(&self) -> Vec<OsString> {
        let folders = self.include.iter().flat_map(|folder| ["-I".into(), folder.into()]);
        folders.chain(self.macros().into_iter().map(OsString::from)).collect()
    }

    /// Reads one file and its facts, and hands its memory analysis to `then`.
    pub fn analyse<T>(
        &self,
        file: &Path,
        then: impl FnOnce(&Memory) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let (program, facts) = self.read(file)?;
        then(&Memory::analyse(&program, &facts))
    }

    /// Reads one file and its facts.
    pub fn read(&self, file: &Path) -> Result<(Program, Facts), Failure> {
        let program =
            Program::read(file, &Preprocessor { compiler: Vec::new(), arguments: self.compiler_options() })?;
        let mut facts = Facts::read(&program, &self.assumed_in(&program))?;
        if self.reassociate {
            facts.allow_reassociation();
        }
        Ok((program, facts))
    }

    /// With several files, a fact applies to those that it makes sense in; one that fits none is an error.
    fn assumed_in(&self, program: &Program) -> Vec<String> {
        let fits =
            |program: &Program, fact: &String| Facts::read(program, std::slice::from_ref(fact)).is_ok();
        let preprocessor = Preprocessor { compiler: Vec::new(), arguments: self.compiler_options() };
        let fits_another = |fact: &String| {
            let mut others = self.files.iter().filter(|file| *file != program.source().path());
            others.any(|file| Program::read(file, &preprocessor).is_ok_and(|other| fits(&other, fact)))
        };
        self.assume.iter().filter(|fact| fits(program, fact) || !fits_another(fact)).cloned().collect()
    }
}

/// The file's bytes, if forkwise wrote it.
pub fn already_parallel(file: &Path) -> Option<Vec<u8>> {
    let bytes = file.is_file().then(|| std::fs::read(file).ok())??;
    forkwise_parallelize::is_output(&bytes).then_some(bytes)
}
