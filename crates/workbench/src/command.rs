//! The command line.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
    process::ExitCode,
};

use clap::{Args, Subcommand};
use forkwise_automata::Budget;

use crate::{
    Files, Format,
    error::{Result, refuse, status},
    functions::{DEFAULT_BOUND, DEFAULT_COUNT, METHODS, Session},
    repl,
    script::Interpreter,
    value::Value,
};

/// The arguments of `forkwise automata`.
#[derive(Args, Debug)]
pub struct Arguments {
    #[command(subcommand)]
    operation: Operation,
    /// Write the result here; the extension picks the format: .att, .fwa, .dot or .svg
    #[arg(short, long, global = true, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The format of the result [default: that of OUT, else that of the input]
    #[arg(long, global = true)]
    format: Option<Format>,
    /// Stop any construction that exceeds this many states
    #[arg(long, global = true, value_name = "STATES", default_value_t = Budget::default().states())]
    budget: usize,
    /// The label of ε in AT&T files [default: 0 among numbers, else @0@]
    #[arg(long, global = true, value_name = "LABEL", value_parser = label)]
    epsilon: Option<String>,
    /// Read the fourth column of AT&T files as a weight
    #[arg(long, global = true)]
    acceptor: bool,
}

fn label(text: &str) -> std::result::Result<String, &'static str> {
    if text.is_empty() || text.contains(char::is_whitespace) {
        Err("a label is one word")
    } else {
        Ok(text.into())
    }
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
    /// Apply A, and then B
    Compose(Two),
    /// Exchange inputs and outputs
    Invert(One),
    /// List the outputs of a word; with -o or --format, write their automaton
    Apply {
        /// A transducer
        file: PathBuf,
        /// The letters of the word; blanks may be left out between letters of one character
        #[arg(required = true)]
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

impl Operation {
    /// The function that does the work, its files, and its other arguments.
    fn as_call(&self) -> (Option<&'static str>, Vec<&Path>, Vec<Value>) {
        fn one<'a>(
            name: &'static str,
            file: &'a Path,
            rest: Vec<Value>,
        ) -> (Option<&'static str>, Vec<&'a Path>, Vec<Value>) {
            (Some(name), vec![file], rest)
        }
        match self {
            Self::Info(m) => one("info", &m.file, vec![]),
            Self::Determinize(m) => one("determinize", &m.file, vec![]),
            Self::Minimize(m) => one("minimize", &m.file, vec![]),
            Self::Complement(m) => one("complement", &m.file, vec![]),
            Self::Invert(m) => one("invert", &m.file, vec![]),
            Self::Functional(m) => one("functional", &m.file, vec![]),
            Self::Resynchronize(m) => one("resynchronize", &m.file, vec![]),
            Self::Intersect(m) => (Some("intersect"), vec![&m.a, &m.b], vec![]),
            Self::Union(m) => (Some("union"), vec![&m.a, &m.b], vec![]),
            Self::Compose(m) => (Some("compose"), vec![&m.a, &m.b], vec![]),
            Self::Subset(m) => (Some("subset"), vec![&m.a, &m.b], vec![]),
            Self::Equivalent(m) => (Some("equivalent"), vec![&m.a, &m.b], vec![]),
            Self::Apply { file, word, .. } => one("apply", file, vec![Value::Text(word.join(" "))]),
            Self::Approximate { file, method, bound } => {
                one("approximate", file, vec![Value::Text(method.clone()), Value::Number(*bound)])
            }
            Self::Enumerate { file, limit, max_length } => one(
                "enumerate",
                file,
                [Some(*limit), *max_length].into_iter().flatten().map(Value::Number).collect(),
            ),
            Self::Convert(m) => (None, vec![&m.file], vec![]),
            Self::Run { .. } | Self::Repl => (None, vec![], vec![]),
        }
    }
}

impl Arguments {
    /// Gives `false` for the answer "no".
    fn execute(&self) -> Result<bool> {
        let mut session = Session { budget: Budget::new(self.budget), ..Session::default() };
        (session.files.att.epsilon, session.files.att.acceptor) = (self.epsilon.clone(), self.acceptor);
        match &self.operation {
            Operation::Run { .. } | Operation::Repl if self.output.is_some() || self.format.is_some() => {
                refuse("a script writes files with save(M, PATH), not with -o or --format")
            }
            Operation::Repl => repl::run(Interpreter::new(session)).map(|()| true),
            Operation::Run { script } => {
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
        let (function, paths, rest) = self.operation.as_call();
        if paths == [Path::new("-"); 2] {
            return refuse("standard input can be read only once");
        }
        let (mut arguments, mut format) = (Vec::new(), Format::Att);
        for path in paths {
            let (machine, found) = session.files.load(path, session.budget)?;
            arguments.push(Value::Machine(machine.into()));
            format = if found == Format::Att { format } else { found };
        }
        arguments.extend(rest);
        let mut result =
            function.map_or_else(|| Ok(arguments[0].clone()), |name| session.call(name, &arguments))?;
        drop(arguments);

        if let Value::Machine(machine) = &result {
            if !machine.is_exact() {
                eprintln!("note: the result is an over-approximation");
            } else if matches!(self.operation, Operation::Approximate { .. }) {
                eprintln!("note: the result is exact");
            }
        }
        if let (Operation::Apply { limit, .. }, None, None) = (&self.operation, &self.output, self.format) {
            return list_outputs(&mut session, result, *limit);
        }
        if let Value::Lines(lines) = &mut result
            && matches!(self.operation, Operation::Enumerate { limit, .. } if limit == lines.len())
        {
            eprintln!("note: the list stops at --limit");
        }
        let holds = !matches!(result, Value::Answer(false, _));
        match self.emit(&session.files, &result, format) {
            Err(failure) if !failure.is_broken_pipe() => Err(failure),
            _ => Ok(holds),
        }
    }

    fn emit(&self, files: &Files, result: &Value, input_format: Format) -> Result<()> {
        let mut stdout = io::stdout().lock();
        match (result, self.output.as_deref().filter(|path| *path != Path::new("-"))) {
            (Value::Machine(machine), Some(path)) => files.save(machine, path, self.format)?,
            (Value::Machine(machine), None) => {
                files.write(machine, self.format.unwrap_or(input_format), &mut stdout)?
            }
            (_, Some(path)) => files.replace(path, |output| result.print(output))?,
            (_, None) => result.print(&mut stdout)?,
        }
        Ok(stdout.flush()?)
    }
}

/// Prints the first words of a language, and gives `false` if it is empty.
fn list_outputs(session: &mut Session, outputs: Value, limit: usize) -> Result<bool> {
    if let Value::Answer(true, _) = session.call("empty", std::slice::from_ref(&outputs))? {
        eprintln!("the word has no output");
        return Ok(false);
    }
    let is_finite_state = matches!(&outputs, Value::Machine(m) if m.value.class() == "automaton");
    if let Value::Lines(mut lines) =
        session.call("enumerate", &[outputs, Value::Number(limit.saturating_add(1))])?
    {
        if lines.len() > limit {
            eprintln!("note: the list stops at --limit");
        } else if !is_finite_state {
            eprintln!("note: long outputs are not listed; -o writes the machine of them all");
        }
        lines.truncate(limit);
        Value::Lines(lines).print(&mut io::stdout())?;
    }
    Ok(true)
}
