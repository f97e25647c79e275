//! The options that say what to read, and how.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use forkwise_syntax::is_in;

use crate::command_line::{expand_responses, takes_value};
use crate::failure::Failure;

/// The C files and their preprocessor options. `CC` picks the preprocessor.
#[derive(clap::Args)]
pub struct Options {
    /// The C files of a program, with any options of the compiler [default with -p: all that it lists]
    #[arg(required_unless_present = "database", value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Take each file's options from this compile_commands.json, or from the one in this folder
    #[arg(short = 'p', value_name = "BUILD")]
    pub database: Option<PathBuf>,
    /// Search this folder for headers
    #[arg(short = 'I', value_name = "DIR")]
    pub include: Vec<PathBuf>,
    #[command(flatten)]
    pub macros: Macros,
    /// The C standard; also spelled -std=
    #[arg(long, value_name = "STANDARD")]
    pub std: Option<String>,
    /// Trust a fact, written as after `#pragma forkwise`: 'pure f', 'noalias f(a, b)'
    #[arg(long, value_name = "FACT")]
    pub assume: Vec<String>,
    /// Let floating-point sums be regrouped, which changes their rounding
    #[arg(long)]
    pub reassociate: bool,
    /// Keep the results in this folder, for the next run
    #[arg(long, value_name = "DIR")]
    pub cache: Option<PathBuf>,
    /// A word for the compiler, as [`spelled_for_clap`] writes it.
    #[arg(long, hide = true, allow_hyphen_values = true)]
    pub for_compiler: Vec<OsString>,
    /// A response file that it has read.
    #[arg(long, hide = true)]
    pub response_file: Vec<PathBuf>,
}

/// The arguments of a command that reads C, with those of the compiler spelled as options of ours.
pub fn spelled_for_clap(mut words: Vec<OsString>) -> Result<Vec<OsString>, Failure> {
    let (rest, mut read) =
        (words.split_off(words.iter().position(|it| it == "--").unwrap_or(words.len())), Vec::new());
    expand_responses(&mut words, Path::new(""), &mut read)
        .map_err(|why| Failure::new(format!("the command: {why}")))?;
    let (mut words, mut spelled) = (words.into_iter(), Vec::new());
    while let Some(word) = words.next() {
        let text = word.to_string_lossy();
        let is_ours = !text.starts_with('-') || is_in("- --* -D* -I* -U* -h -o* -p*", &text);
        if let Some(standard) = text.strip_prefix("-std=") {
            spelled.push(format!("--std={standard}").into());
        } else if is_ours
            && !is_in("-pedantic* -pg -pie -pipe -pthread --coverage --param* --specs* --sysroot*", &text)
        {
            spelled.push(word);
        } else {
            let value = takes_value(&word).then(|| words.next()).flatten();
            spelled.extend([word].into_iter().chain(value).flat_map(|it| ["--for-compiler".into(), it]));
        }
    }
    spelled.extend(read.into_iter().flat_map(|it| ["--response-file".into(), it.into()]).chain(rest));
    Ok(spelled)
}

/// `-D` and `-U`, in the order given, which the derived parser would lose.
pub struct Macros(pub Vec<String>);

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
