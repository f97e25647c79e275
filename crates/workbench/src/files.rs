//! Machine files, by their extensions.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read, Seek, Write},
    path::{Path, PathBuf},
    process::Command,
};

use forkwise_automata::{Approximation, AttOptions, Budget, Error, Nfa, Pair, Precision, Symbol};
use forkwise_transducers::{AnyMachine, Transducer};

use crate::error::{Failure, Result, refuse};

/// A way to write a machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// AT&T text, for OpenFst, foma and HFST
    Att,
    /// forkwise's machine file, which holds every class
    Fwa,
    /// A picture in Graphviz's language
    Dot,
    /// A picture, laid out by Graphviz
    Svg,
}

impl Format {
    /// The format that a file's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        clap::ValueEnum::from_str(path.extension()?.to_str()?, true).ok()
    }
}

/// Reads and writes machines, and never writes over a file that it has read.
#[derive(Debug, Default)]
pub struct Files {
    pub(crate) att: AttOptions,
    inputs: Vec<PathBuf>,
}

/// The bytes as text, or the line at which they are not.
fn decode(bytes: Vec<u8>) -> Result<String> {
    String::from_utf8(bytes).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = 1 + valid.iter().filter(|&&byte| byte == b'\n').count();
        Error::Syntax { line, cause: "the text is not UTF-8".into() }.into()
    })
}

fn is_acceptor(pairs: &Nfa<Pair<Symbol, Symbol>>) -> bool {
    pairs.alphabet().iter().all(|pair| pair.input() == pair.output())
}

impl Files {
    /// Opens a file, or standard input for `-`.
    fn open(&mut self, path: &Path) -> Result<BufReader<Box<dyn Read>>> {
        if path == Path::new("-") {
            return Ok(BufReader::new(Box::new(io::stdin())));
        }
        self.inputs.extend(path.canonicalize());
        Ok(BufReader::with_capacity(1 << 15, Box::new(File::open(path)?)))
    }

    pub(crate) fn read_text(&mut self, path: &Path) -> Result<String> {
        let mut bytes = Vec::new();
        self.open(path)?.read_to_end(&mut bytes)?;
        decode(bytes)
    }

    /// Reads a machine, and says in which format it was: ours if the extension or the first word says so.
    pub fn load(&mut self, path: &Path, budget: Budget) -> Result<(Approximation<AnyMachine>, Format)> {
        self.read(path, budget).map_err(|failure| failure.at(path.display()))
    }

    fn read(&mut self, path: &Path, budget: Budget) -> Result<(Approximation<AnyMachine>, Format)> {
        let mut input = self.open(path)?;
        let announced = input
            .fill_buf()?
            .split(|&byte| byte == b'\n')
            .take(20)
            .any(|line| line.starts_with(b"forkwise-machine"));
        match Format::of(path) {
            Some(Format::Dot | Format::Svg) => {
                refuse("a picture cannot be read back; use the .att or .fwa file")
            }
            format if format == Some(Format::Fwa) || announced => {
                let mut bytes = Vec::new();
                input.read_to_end(&mut bytes)?;
                Ok((AnyMachine::from_text(&decode(bytes)?, budget)?, Format::Fwa))
            }
            _ => {
                let pairs = Nfa::read_pair_att(input, &self.att)?;
                if pairs.state_count() == 0 {
                    eprintln!("note: {} is empty, so its machine accepts nothing", path.display());
                }
                let value = match is_acceptor(&pairs) {
                    true => AnyMachine::Automaton(pairs.relabel(|pair| pair.input().cloned())),
                    false => AnyMachine::Transducer(Transducer::new(pairs)),
                };
                Ok((Approximation { value, precision: Precision::Exact }, Format::Att))
            }
        }
    }

    /// Reads an AT&T file, if it holds an automaton of which [`Files::load`] would have nothing to say.
    pub(crate) fn read_automaton(&mut self, path: &Path) -> Option<Nfa<Symbol>> {
        let pairs = Nfa::read_pair_att(self.open(path).ok()?, &self.att).ok()?;
        (pairs.state_count() > 0 && is_acceptor(&pairs)).then(|| pairs.relabel(|pair| pair.input().cloned()))
    }

    /// Writes a machine to a stream.
    pub fn write(
        &self,
        machine: &Approximation<AnyMachine>,
        format: Format,
        output: &mut dyn Write,
    ) -> Result<()> {
        let Approximation { value, precision } = machine;
        match (format, value) {
            (Format::Fwa, _) => output.write_all(value.to_text(*precision)?.as_bytes())?,
            (Format::Dot, _) => output.write_all(value.to_dot(*precision)?.as_bytes())?,
            (Format::Svg, _) => output.write_all(&lay_out(&value.to_dot(*precision)?)?)?,
            (Format::Att, AnyMachine::Automaton(language)) => language.write_att(output, &self.att)?,
            (Format::Att, AnyMachine::Transducer(relation)) => {
                relation.automaton().write_pair_att(output, &self.att)?
            }
            (Format::Att, _) => match value.to_transducer() {
                Some(relation) => relation.automaton().write_pair_att(output, &self.att)?,
                None => {
                    return refuse(format!(
                        "AT&T text cannot hold class {}; write a .fwa file",
                        value.class()
                    ));
                }
            },
        }
        Ok(())
    }

    /// Writes a machine to a file, whole or not at all, in the given format or else that of the extension.
    pub fn save(
        &self,
        machine: &Approximation<AnyMachine>,
        path: &Path,
        format: Option<Format>,
    ) -> Result<()> {
        let format = Self::format_for(path, format)?;
        self.replace(path, |output| self.write(machine, format, output))
    }

    pub(crate) fn format_for(path: &Path, given: Option<Format>) -> Result<Format> {
        let unknown =
            || Failure::Usage("the extension must be .att, .fwa, .dot or .svg".into()).at(path.display());
        given.or(Format::of(path)).ok_or_else(unknown)
    }

    pub(crate) fn replace(&self, path: &Path, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let outcome = match path.canonicalize() {
            Ok(target) if self.inputs.contains(&target) => refuse("this is an input, and is not overwritten"),
            _ => write_whole(path, fill),
        };
        outcome.map_err(|failure| failure.at(path.display()))
    }
}

/// Writes a file whole or not at all. A device or a pipe is written in place, and a link is followed.
pub fn write_whole<E: From<io::Error>>(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> Result<(), E>,
) -> Result<(), E> {
    let old = path.metadata().ok();
    match &old {
        Some(old) if !old.is_file() => return fill(&mut File::create(path)?),
        Some(old) if old.permissions().readonly() => {
            return Err(io::Error::other("the file is read-only").into());
        }
        _ => {}
    }
    let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let create = |draft: &Path| File::create_new(draft);
    let mut draft = tempfile::Builder::new().make_in(target.parent().unwrap_or(&target), create)?;
    fill(draft.as_file_mut())?;
    old.map_or(Ok(()), |old| draft.as_file().set_permissions(old.permissions()))?;
    draft.persist(&target).map_err(|error| error.error)?;
    Ok(())
}

/// Runs Graphviz, whose time grows so fast that a large picture would look like a hang.
pub fn lay_out(dot: &str) -> Result<Vec<u8>> {
    const MAX_LINES: usize = 1_000;
    if dot.lines().count() > MAX_LINES {
        return refuse(format!(
            "the picture has over {MAX_LINES} states and arrows; write a .dot file instead"
        ));
    }
    let mut source = tempfile::tempfile()?;
    source.write_all(dot.as_bytes())?;
    source.rewind()?;
    match Command::new("dot").args(["-Tsvg", "-Gnslimit=5", "-Gmclimit=0.5"]).stdin(source).output() {
        Ok(output) if output.status.success() => Ok(output.stdout),
        Ok(output) => refuse(format!("Graphviz failed: {}", String::from_utf8_lossy(&output.stderr).trim())),
        Err(error) => refuse(format!("SVG needs the `dot` program; install graphviz ({error})")),
    }
}
