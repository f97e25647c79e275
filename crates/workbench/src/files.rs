//! Machine files, by their extensions.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read, Write},
    path::{Path, PathBuf},
};

use forkwise_automata::{
    Approximation, AttFile, AttOptions, Budget, Error, MataFile, Nfa, Pair, Precision, Symbol, SymbolTable,
};
use forkwise_transducers::{AnyMachine, MachineFile, OpenTransducer, Transducer};

use crate::{
    att::{AttArguments, Choices},
    error::{Failure, Result, refuse},
    lay_out,
    value::{BYTES_PER_CHARACTER_READ, Machine, StateNames},
};

/// A way to write a machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// AT&T text, for OpenFst, foma and HFST
    Att,
    /// forkwise's machine file, which holds every class
    Fwa,
    /// The Mata library's format, for automata
    Mata,
    /// The symbol table with which OpenFst compiles the AT&T text
    Syms,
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

    /// About how much memory it takes to write one state or transition.
    fn bytes_per_part(self) -> usize {
        match self {
            Self::Att | Self::Syms | Self::Mata => 32,
            Self::Fwa => 64,
            Self::Dot | Self::Svg => 512,
        }
    }
}

/// Reads and writes machines, and never writes over a file that it has read.
#[derive(Debug, Default)]
pub struct Files {
    pub(crate) att: AttOptions,
    /// What the user is yet to be told.
    pub(crate) notes: Vec<String>,
    inputs: Vec<PathBuf>,
    choices: Choices,
}

/// The text of a stream, or the line at which it is none.
fn decode(mut input: impl Read) -> Result<String> {
    let mut bytes = Vec::new();
    input.read_to_end(&mut bytes)?;
    String::from_utf8(bytes).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = 1 + valid.iter().filter(|&&byte| byte == b'\n').count();
        Error::Syntax { line, cause: "the text is not UTF-8".into() }.into()
    })
}

/// The format that one of the first lines names.
fn announced(start: &[u8]) -> Option<Format> {
    let lines = start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start).split(|&byte| byte == b'\n');
    let is_no_transition = |line: &&[u8]| !line.first().is_some_and(u8::is_ascii_digit);
    lines.map(<[u8]>::trim_ascii_start).take_while(is_no_transition).find_map(|line| match line {
        [b'@', b'N' | b'D' | b'A', b'F', b'A' | b'T', ..] => Some(Format::Mata),
        _ => line.starts_with(b"forkwise-machine").then_some(Format::Fwa),
    })
}

/// An AT&T file names no class. Its machine is open if it has a wildcard, and a language if its two tapes are alike.
fn in_least_class(pairs: Nfa<Pair<Symbol, Symbol>>) -> Result<AnyMachine> {
    let labels = pairs.alphabet();
    let is_open =
        labels.iter().flat_map(|pair| [pair.input(), pair.output()]).flatten().any(Symbol::is_wildcard);
    Ok(if is_open {
        AnyMachine::Open(OpenTransducer::new(&Transducer::new(pairs))?)
    } else if labels.iter().all(|pair| pair.input() == pair.output()) {
        AnyMachine::Automaton(pairs.relabel(|pair| pair.input().cloned()))
    } else {
        AnyMachine::Transducer(Transducer::new(pairs))
    })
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
        decode(self.open(path)?)
    }

    /// The options that some arguments give, with their symbol tables read.
    pub(crate) fn options(&mut self, arguments: &AttArguments) -> Result<AttOptions> {
        let mut table = |path: &Option<PathBuf>| {
            let mut read = |path: &Path| Ok(SymbolTable::from_text(&self.read_text(path)?)?);
            path.as_deref()
                .map(|path| read(path).map_err(|failure: Failure| failure.at(path.display())))
                .transpose()
        };
        let (mut options, both) = (AttOptions::default(), table(&arguments.symbols)?);
        options.input_symbols = table(&arguments.isymbols)?.or(both.clone());
        options.output_symbols = table(&arguments.osymbols)?.or(both);
        (options.acceptor, options.transducer) = (arguments.acceptor, arguments.transducer);
        options.epsilon.clone_from(&arguments.epsilon);
        Ok(options)
    }

    /// Reads a machine, and says in which format it was: AT&T text, unless the extension or a first line names another.
    pub(crate) fn load(&mut self, path: &Path, budget: Budget) -> Result<(Machine, Format)> {
        let outcome = self.open(path).and_then(|input| self.read(input, path, budget));
        outcome.map_err(|failure| failure.at(path.display()))
    }

    /// Like [`load`](Self::load), from a stream that goes by the name `path`.
    pub(crate) fn read(
        &mut self,
        mut input: impl BufRead,
        path: &Path,
        budget: Budget,
    ) -> Result<(Machine, Format)> {
        let named = Format::of(path).filter(|&format| format != Format::Att);
        let format = named.or(announced(input.fill_buf()?)).unwrap_or(Format::Att);
        let length = path.metadata().map_or(0, |file| usize::try_from(file.len()).unwrap_or(usize::MAX));
        // AT&T text goes straight into the table.
        let per_character = if format == Format::Att { 3 } else { BYTES_PER_CHARACTER_READ };
        budget.announce(length.saturating_mul(per_character))?;
        let exact = |value| Approximation { value, precision: Precision::Exact };
        let (marked, state_names) = match format {
            Format::Dot | Format::Svg => {
                return refuse("a picture cannot be read back; use the .att or .fwa file");
            }
            Format::Syms => return refuse("a symbol table is no machine; give it to --symbols"),
            Format::Fwa => {
                let file = MachineFile::from_text(&decode(input)?, budget)?;
                self.notes.extend(
                    file.doubt.map(|doubt| format!("{}: {doubt}; it is read as one", path.display())),
                );
                (file.machine, StateNames::Words(file.state_names))
            }
            Format::Mata => {
                let file = MataFile::from_text(&decode(input)?)?;
                (exact(AnyMachine::Automaton(file.automaton)), StateNames::Words(file.state_names))
            }
            Format::Att => {
                let mut options = self.att.clone();
                options.wildcards = true;
                let file = AttFile::read(input, &options)?;
                self.notes.extend(self.choices.add(path, &file.choices)?);
                if file.machine.state_count() == 0 {
                    self.notes.push(format!("{} is empty, so its machine accepts nothing", path.display()));
                }
                (exact(in_least_class(file.machine)?), StateNames::Numbers(file.state_numbers))
            }
        };
        Ok((Machine { marked, state_names }, format))
    }

    /// Writes a machine to a stream.
    pub fn write(
        &self,
        machine: &Approximation<AnyMachine>,
        format: Format,
        output: &mut dyn Write,
    ) -> Result<()> {
        self.write_named(machine, &StateNames::None, format, Budget::default(), output)
    }

    /// Like [`write`](Self::write). A picture shows the names of the states.
    pub(crate) fn write_named(
        &self,
        Approximation { value, precision }: &Approximation<AnyMachine>,
        names: &StateNames,
        format: Format,
        budget: Budget,
        output: &mut dyn Write,
    ) -> Result<()> {
        budget.announce(format.bytes_per_part() * (value.size() + value.words() / 2))?;
        let picture = || {
            value.to_named_dot(*precision, |state| names.get(state).filter(|name| *name != state.to_string()))
        };
        let cannot = |name| refuse(format!("{name} cannot hold class {}; write a .fwa file", value.class()));
        let mut options = self.att.clone();
        options.wildcards = matches!(value, AnyMachine::Open(_));
        match (format, value) {
            (Format::Fwa, _) => output.write_all(value.to_text(*precision)?.as_bytes())?,
            (Format::Dot, _) => output.write_all(picture()?.as_bytes())?,
            (Format::Svg, _) => output.write_all(&lay_out(&picture()?)?)?,
            (Format::Mata, AnyMachine::Automaton(language)) => {
                output.write_all(language.to_mata(budget)?.as_bytes())?
            }
            (Format::Mata, _) => return cannot("a .mata file"),
            (Format::Att, AnyMachine::Automaton(language)) => language.write_att(output, &options)?,
            (Format::Att | Format::Syms, _) => {
                let converted;
                let relation = match value {
                    AnyMachine::Transducer(relation) => relation,
                    AnyMachine::Open(relation) => relation.spelling(),
                    _ => {
                        let Some(relation) = value.to_transducer() else { return cannot("AT&T text") };
                        converted = relation;
                        &converted
                    }
                };
                match format {
                    Format::Att => relation.automaton().write_pair_att(output, &options)?,
                    _ => relation.automaton().write_symbol_table(output, &options)?,
                }
            }
        }
        Ok(())
    }

    /// Writes a machine to a file, whole or not at all, in the given format or else that of the extension.
    pub(crate) fn save(
        &self,
        machine: &Machine,
        path: &Path,
        format: Option<Format>,
        budget: Budget,
    ) -> Result<()> {
        let unknown = || {
            Failure::Usage("the extension must be .att, .fwa, .mata, .syms, .dot or .svg".into())
                .at(path.display())
        };
        let format = format.or(Format::of(path)).ok_or_else(unknown)?;
        self.replace(path, |output| {
            self.write_named(&machine.marked, &machine.state_names, format, budget, output)
        })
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
