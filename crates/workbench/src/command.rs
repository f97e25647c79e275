//! The command line.

use std::{
    io::{self, BufRead, Write},
    path::{Path, PathBuf},
    process::ExitCode,
};

use clap::{Args, Subcommand};
use forkwise_automata::Budget;
use forkwise_transducers::{AnyMachine, Formula};

use crate::{
    Format,
    att::AttArguments,
    error::{Failure, Result, refuse, status},
    functions::{DEFAULT_BOUND, DEFAULT_COUNT, METHODS, Session},
    repl,
    script::Interpreter,
    value::{Answer, Tapes, Value},
    words::show_tapes,
};

/// The arguments of `forkwise automata`.
#[derive(Args, Debug)]
pub struct Arguments {
    #[command(subcommand)]
    operation: Operation,
    /// Write the result here; the extension picks the format: .att, .fwa, .mata, .syms, .dot or .svg
    #[arg(short, long, global = true, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The format of the result [default: that of OUT, else that of the input]
    #[arg(long, global = true)]
    format: Option<Format>,
    /// Stop any construction that exceeds this many states
    #[arg(long, global = true, value_name = "STATES", default_value_t = Budget::default().states())]
    budget: usize,
    #[command(flatten)]
    att: AttArguments,
}

fn named_file(text: &str) -> Result<(String, PathBuf), &'static str> {
    text.split_once('=').map(|(name, path)| (name.into(), path.into())).ok_or("expected NAME=FILE")
}

#[derive(Args, Debug)]
struct One {
    /// A machine file, or - for standard input
    file: PathBuf,
}

#[derive(Args, Debug)]
struct Two {
    /// A machine file, or - for standard input
    a: PathBuf,
    /// Another
    b: PathBuf,
}

#[derive(Subcommand, Debug)]
enum Operation {
    /// Print a machine's class, size and alphabets
    Info(One),
    /// Make an automaton deterministic, or a function sub-sequential
    Determinize(One),
    /// Take an automaton to its minimal trim DFA
    Minimize(One),
    /// Accept the other words, or pairs, over the machine's alphabets
    Complement(One),
    /// Accept what both machines accept
    Intersect(Two),
    /// Accept what either machine accepts
    Union(Two),
    /// Accept what A accepts and B does not
    Difference(Two),
    /// Apply A, and then B
    Compose(Two),
    /// Exchange inputs and outputs
    Invert(One),
    /// List the outputs of a word; with -o or --format, write their automaton
    Apply {
        /// A transducer
        file: PathBuf,
        /// The word; where it has no blanks, the longest letter that fits comes next [default: each line of standard
        /// input]
        word: Vec<String>,
        /// List at most this many
        #[arg(long, default_value_t = DEFAULT_COUNT)]
        limit: usize,
    },
    /// Is all of A in B? Exits 1 with a witness if not
    Subset(Two),
    /// Do A and B accept the same? Exits 1 with a witness if not
    Equivalent(Two),
    /// Has no input two outputs? Exits 1 with a witness if one has
    Functional(One),
    /// Answer a first-order formula, or write the machine of its free variables
    Formula {
        /// Such as 'forall x: exists y: R(x, y) and not R(y, x)'
        formula: String,
        /// The machines that it names
        #[arg(value_name = "NAME=FILE", value_parser = named_file)]
        relations: Vec<(String, PathBuf)>,
        /// Let variables stand for numbers in this base [default: they stand for words]
        #[arg(long)]
        base: Option<u32>,
        /// Write numerals with the least significant digit first
        #[arg(long, requires = "base")]
        lsd: bool,
    },
    /// Make a transducer left-synchronous, keeping its relation
    Resynchronize(One),
    /// Give a machine of a simpler class that contains this one
    Approximate {
        /// A machine file
        file: PathBuf,
        /// How to approximate
        #[arg(long, default_value = "left-synchronous", value_parser = METHODS)]
        method: String,
        /// The stack depth or counter magnitude that `fold` and `one-counter` remember
        #[arg(long, default_value_t = DEFAULT_BOUND)]
        bound: usize,
    },
    /// List the first words, or pairs, in order
    Enumerate {
        /// A machine file
        file: PathBuf,
        /// List at most this many
        #[arg(long, default_value_t = DEFAULT_COUNT)]
        limit: usize,
        /// List no longer word [default: 12, or none for a finite automaton]
        #[arg(long, value_name = "LETTERS")]
        max_length: Option<usize>,
    },
    /// Write a machine in another format
    Convert(One),
    /// Run a script
    Run {
        /// A script file, or - for standard input
        script: PathBuf,
    },
    /// Type statements of the script language at a prompt
    Repl,
}

/// Runs the command. The status is 0 for done or "yes", 1 for "no", and 2 for an error.
pub fn run(arguments: Arguments) -> ExitCode {
    status(arguments.execute())
}

/// A call that a command makes.
struct Request<'a> {
    /// With none, the result is the first argument.
    function: Option<&'static str>,
    /// Each file is an argument, unless it has a name.
    files: Vec<(Option<&'a str>, &'a Path)>,
    other_arguments: Vec<Value>,
}

impl Operation {
    fn request(&self) -> Result<Request<'_>> {
        fn call<'a>(name: &'static str, files: &[&'a PathBuf], other_arguments: Vec<Value>) -> Request<'a> {
            Request {
                function: Some(name),
                files: files.iter().map(|path| (None, path.as_path())).collect(),
                other_arguments,
            }
        }
        Ok(match self {
            Self::Info(m) => call("info", &[&m.file], vec![]),
            Self::Determinize(m) => call("determinize", &[&m.file], vec![]),
            Self::Minimize(m) => call("minimize", &[&m.file], vec![]),
            Self::Complement(m) => call("complement", &[&m.file], vec![]),
            Self::Invert(m) => call("invert", &[&m.file], vec![]),
            Self::Functional(m) => call("functional", &[&m.file], vec![]),
            Self::Resynchronize(m) => call("resynchronize", &[&m.file], vec![]),
            Self::Intersect(m) => call("intersect", &[&m.a, &m.b], vec![]),
            Self::Union(m) => call("union", &[&m.a, &m.b], vec![]),
            Self::Difference(m) => call("difference", &[&m.a, &m.b], vec![]),
            Self::Compose(m) => call("compose", &[&m.a, &m.b], vec![]),
            Self::Subset(m) => call("subset", &[&m.a, &m.b], vec![]),
            Self::Equivalent(m) => call("equivalent", &[&m.a, &m.b], vec![]),
            Self::Apply { file, word, .. } => call("apply", &[file], vec![Value::Text(word.join(" "))]),
            Self::Approximate { file, method, bound } => {
                call("approximate", &[file], vec![Value::Text(method.clone()), Value::Number(*bound)])
            }
            Self::Enumerate { file, limit, max_length } => call(
                "enumerate",
                &[file],
                [Some(*limit), *max_length].into_iter().flatten().map(Value::Number).collect(),
            ),
            Self::Formula { formula, relations, base, lsd } => {
                let is_closed = Formula::parse(formula)?.free_variables().is_empty();
                let base = base.map(|base| format!("{} {base}", if *lsd { "lsd" } else { "msd" }));
                Request {
                    function: Some(if is_closed { "holds" } else { "solutions" }),
                    files: relations
                        .iter()
                        .map(|(name, path)| (Some(name.as_str()), path.as_path()))
                        .collect(),
                    other_arguments: [formula.clone()].into_iter().chain(base).map(Value::Text).collect(),
                }
            }
            Self::Convert(m) => Request { function: None, ..call("", &[&m.file], vec![]) },
            Self::Run { .. } | Self::Repl => {
                return refuse("a script writes files with save(M, PATH), not with -o or --format");
            }
        })
    }
}

impl Arguments {
    fn writes_a_file(&self) -> bool {
        self.output.is_some() || self.format.is_some()
    }

    /// Gives `false` for the answer "no".
    fn execute(&self) -> Result<bool> {
        let mut session = Session { budget: Budget::new(self.budget), ..Session::default() };
        session.files.att = session.files.options(&self.att)?;
        match &self.operation {
            Operation::Repl if !self.writes_a_file() => repl::run(Interpreter::new(session)).map(|()| true),
            Operation::Run { script } if !self.writes_a_file() => {
                session.directory = script.parent().map(Path::to_owned).unwrap_or_default();
                let source = session.files.read_text(script);
                let outcome =
                    source.and_then(|source| Interpreter::new(session).run(&source, true, &mut io::stdout()));
                outcome.map(|()| true).map_err(|failure| failure.at(script.display()))
            }
            _ => self.compute(session),
        }
    }

    fn compute(&self, mut session: Session) -> Result<bool> {
        let Request { function, files, other_arguments } = self.operation.request()?;
        let reads_words = matches!(&self.operation, Operation::Apply { word, .. } if word.is_empty());
        if files.iter().filter(|(_, path)| *path == Path::new("-")).count() + usize::from(reads_words) > 1 {
            return refuse("standard input can be read only once");
        }
        if reads_words && self.writes_a_file() {
            return refuse("-o and --format write the outputs of one word; give it after the file");
        }
        let (mut arguments, mut formats) = (Vec::new(), Vec::new());
        for (name, path) in files {
            let (machine, format) = session.files.load(path, session.budget)?;
            formats.push(format);
            let machine = Value::Machine(machine.into());
            match name {
                None => arguments.push(machine),
                Some(name) if session.names.contains_key(name) => {
                    return refuse(format!("two files are named {name}"));
                }
                Some(name) => _ = session.names.insert(name.into(), machine),
            }
        }
        session.print_notes();
        if let (Operation::Apply { limit, .. }, true) = (&self.operation, reads_words) {
            return apply_to_each_line(&mut session, &arguments[0], *limit);
        }
        arguments.extend(other_arguments);
        let result = function.map_or_else(|| Ok(arguments[0].clone()), |name| session.call(name, &arguments));
        session.print_notes();
        let mut result = result?;
        drop(arguments);

        match (&result, &self.operation) {
            (Value::Machine(machine), _) if !machine.marked.is_exact() => {
                eprintln!("note: the result is an over-approximation")
            }
            (Value::Machine(_), Operation::Approximate { .. }) => eprintln!("note: the result is exact"),
            (Value::Listing(entries), Operation::Enumerate { limit, .. }) if entries.len() == *limit => {
                eprintln!("note: the list stops at --limit");
            }
            _ => {}
        }
        let mut holds = !matches!(result, Value::Answer(Answer { holds: false, .. }));
        if let (Operation::Apply { limit, .. }, false) = (&self.operation, self.writes_a_file()) {
            let outputs = first_outputs(&mut session, result, *limit)?;
            session.print_notes();
            holds = outputs.is_some();
            if !holds {
                eprintln!("the word has no output");
            }
            result = Value::Listing(outputs.unwrap_or_default());
        }
        match self.emit(&session, &result, &formats) {
            Err(failure) if !failure.is_broken_pipe() => Err(failure),
            _ => Ok(holds),
        }
    }

    fn emit(&self, Session { files, budget, .. }: &Session, result: &Value, inputs: &[Format]) -> Result<()> {
        let mut stdout = io::stdout().lock();
        match (result, self.output.as_deref().filter(|path| *path != Path::new("-"))) {
            (Value::Machine(machine), Some(path)) => files.save(machine, path, self.format, *budget)?,
            (Value::Machine(machine), None) => {
                let format = self.format.unwrap_or_else(|| format_like(inputs, &machine.marked.value));
                files.write_named(&machine.marked, &machine.state_names, format, *budget, &mut stdout)?;
            }
            (_, Some(path)) => files.replace(path, |output| result.print(output))?,
            (_, None) => result.print(&mut stdout)?,
        }
        Ok(stdout.flush()?)
    }
}

/// The format of a result for which none is given: that of the inputs, or the one of theirs that holds the most.
fn format_like(inputs: &[Format], result: &AnyMachine) -> Format {
    if inputs.is_empty() || inputs.contains(&Format::Fwa) {
        Format::Fwa
    } else if inputs.contains(&Format::Att) || !matches!(result, AnyMachine::Automaton(_)) {
        Format::Att
    } else {
        Format::Mata
    }
}

/// The first words of a language, or `None` if it is empty.
fn first_outputs(session: &mut Session, outputs: Value, limit: usize) -> Result<Option<Vec<Tapes>>> {
    if let Value::Answer(Answer { holds: true, .. }) =
        session.call("empty", std::slice::from_ref(&outputs))?
    {
        return Ok(None);
    }
    let is_finite_state = matches!(&outputs, Value::Machine(m) if matches!(m.marked.value, AnyMachine::Automaton(_) | AnyMachine::Open(_)));
    let Value::Listing(mut words) =
        session.call("enumerate", &[outputs, Value::Number(limit.saturating_add(1))])?
    else {
        unreachable!("`enumerate` gives a listing")
    };
    if words.len() > limit {
        session.files.notes.push("the list stops at --limit".into());
    } else if !is_finite_state {
        session.files.notes.push("long outputs are not listed; -o writes the machine of them all".into());
    }
    words.truncate(limit);
    Ok(Some(words))
}

/// Prints each line of standard input that is not blank with each of its outputs, parted by a tab. Gives `false` if some line has none.
fn apply_to_each_line(session: &mut Session, relation: &Value, limit: usize) -> Result<bool> {
    if matches!(relation, Value::Machine(machine) if !machine.marked.is_exact()) {
        eprintln!("note: the result is an over-approximation");
    }
    let (mut stdout, mut all_have_outputs) = (io::stdout().lock(), true);
    for (line, number) in io::stdin().lock().lines().zip(1..) {
        if line.as_ref().is_ok_and(|line| line.trim().is_empty()) {
            continue;
        }
        let place = format!("standard input: line {number}");
        let mut look_up = |line: io::Result<String>| {
            let line = line?;
            let word = line.trim_start_matches('\u{feff}').trim();
            if word.contains(|c: char| c.is_control() && c != '\t') {
                return refuse(
                    "the word holds a control character; lines must be UTF-8, and end with LF or CRLF",
                );
            }
            let outputs = session.call("apply", &[relation.clone(), Value::Text(word.into())])?;
            Ok((word.replace('\t', " "), first_outputs(session, outputs, limit)?))
        };
        let (word, outputs) = look_up(line).map_err(|failure: Failure| failure.at(&place))?;
        session.take_notes().iter().for_each(|note| eprintln!("note: {place}: {note}"));
        if outputs.is_none() {
            eprintln!("{place}: the word has no output");
            all_have_outputs = false;
        }
        outputs.iter().flatten().try_for_each(|output| writeln!(stdout, "{word}\t{}", show_tapes(output)))?;
    }
    Ok(all_have_outputs)
}
