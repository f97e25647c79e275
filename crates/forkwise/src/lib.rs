//! The instancewise dependences of a C function, for Rust programs.
//!
//! An *instance* of a statement is named by its control word: the calls and loop iterations that lead to it. For a
//! statement `s`, the letter `s()` is its call, `s.0` enters its loop, `s.+` goes round that loop, and `s` ends the
//! word. A statement goes by its C label, or else by `S` and its line.
//!
//! ```
//! use forkwise::{Analysis, Kind};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("fill.c");
//! std::fs::write(&path, "int A[99]; void fill(int k) { s: A[k] = A[k - 1]; if (k < 98) c: fill(k + 1); }")?;
//! let analysis = Analysis::of(&path, "fill", &[])?;
//!
//! let [flow] = analysis.dependences() else { panic!() };
//! assert_eq!((flow.kind(), flow.source(), flow.sink(), flow.data()), (Kind::Flow, "s", "s", "A"));
//! assert!(flow.is_exact());
//! assert!(flow.may_relate_words(&["c()", "s"], &["c()", "c()", "s"]));
//! assert!(!flow.may_relate_words(&["s"], &["c()", "c()", "s"]));
//! assert!(analysis.may_alias("s", "s", "A"));
//!
//! // Sets of instances are regular languages.
//! use forkwise_automata::{Nfa, Symbol};
//! let (first, any) = (Nfa::word([Symbol::new("s")]), Nfa::from_regex("<c()>*s")?);
//! assert!(analysis.may_depend(&first, &any) && !analysis.may_depend(&any, &first));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::path::Path;

use forkwise_automata::{Nfa, Symbol};
use forkwise_dependence::{self as dependence, Instances};
use forkwise_memory::{Facts, Memory};
use forkwise_program::{Preprocessor, Program};
use forkwise_transducers::AnyMachine;

/// Why a function could not be analysed.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// How two accesses to one location are related.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A write, and then a read.
    Flow,
    /// A read, and then a write.
    Anti,
    /// A write, and then a write.
    Output,
    /// Any two accesses, in any order.
    Conflict,
}

/// The pairs of instances of two statements that touch one location of some data.
#[derive(Clone, Debug)]
pub struct Relation(dependence::Conflict);

impl Relation {
    /// Which accesses, in which order.
    pub fn kind(&self) -> Kind {
        match self.0.kind {
            dependence::Kind::Flow => Kind::Flow,
            dependence::Kind::Anti => Kind::Anti,
            dependence::Kind::Output => Kind::Output,
            dependence::Kind::Conflict => Kind::Conflict,
        }
    }

    /// The statement of the first instance.
    pub fn source(&self) -> &str {
        &self.0.source
    }

    /// The statement of the second instance.
    pub fn sink(&self) -> &str {
        &self.0.sink
    }

    /// A C name, or `tag.field`.
    pub fn data(&self) -> &str {
        &self.0.data
    }

    /// Whether, among the instances that any run executes, the relation equals that run's. Otherwise it contains it.
    pub fn is_exact(&self) -> bool {
        self.0.exact
    }

    /// C expressions that must hold when the function is called, for the relation to be right.
    pub fn assumes(&self) -> &[String] {
        &self.0.assumes
    }

    /// The control words of one pair.
    pub fn witness(&self) -> Option<(&[String], &[String])> {
        self.0.witness.as_ref().map(|it| (&it.words[0][..], &it.words[1][..]))
    }

    /// The relation as a transducer, rational or with counters. `None` if it ran out of its budget.
    pub fn machine(&self) -> Option<AnyMachine> {
        dependence::machine([&self.0]).map(|it| it.value)
    }

    /// Whether it may lead from a control word of one regular set to a word of another.
    pub fn may_relate(&self, sources: &Nfa<Symbol>, sinks: &Nfa<Symbol>) -> bool {
        self.0.may_relate(sources, sinks)
    }

    /// Whether it may lead from one control word to another.
    pub fn may_relate_words(&self, source: &[&str], sink: &[&str]) -> bool {
        let word = |letters: &[&str]| Nfa::word(letters.iter().map(|letter| Symbol::new(letter)));
        self.may_relate(&word(source), &word(sink))
    }
}

/// What is known of the instances under one call of a function. Induction variables are not counted as data.
#[derive(Clone, Debug)]
pub struct Analysis {
    conflicts: Vec<Relation>,
    dependences: Vec<Relation>,
}

impl Analysis {
    /// Analyses a function of a C file. `options` go to the preprocessor, which `CC` picks.
    ///
    /// The walks over the syntax tree recurse, so deeply nested C needs a thread with a large stack.
    pub fn of(path: &Path, function: &str, options: &[&str]) -> Result<Analysis, Error> {
        let preprocessor =
            Preprocessor { arguments: options.iter().map(Into::into).collect(), ..Preprocessor::default() };
        let program = Program::read(path, &preprocessor).map_err(|error| Error(error.to_string()))?;
        let facts = Facts::read(&program, &[]).map_err(|error| Error(error.cause))?;
        let memory = Memory::analyse(&program, &facts);
        memory.check_facts().map_err(|error| Error(error.cause))?;
        let refuse = |why: &str| Error(format!("cannot analyse `{function}`: {why}"));
        let root = program.function_named(function).filter(|&it| memory.world.is_analysed(it));
        let root = root.ok_or_else(|| refuse("the file has no definition of it that can be read"))?;
        let instances = Instances::of(&memory, root).ok_or_else(|| refuse("too much code runs under it"))?;
        if !instances.is_complete() {
            return Err(refuse("it runs code whose accesses are not known"));
        }
        let wrap = |all: Vec<dependence::Conflict>| all.into_iter().map(Relation).collect();
        Ok(Analysis {
            conflicts: wrap(instances.conflicts(None)),
            dependences: wrap(instances.dependences(None)),
        })
    }

    /// The pairs of instances that touch one location, in any order and reads too.
    pub fn conflicts(&self) -> &[Relation] {
        &self.conflicts
    }

    /// The flow, anti and output dependences.
    pub fn dependences(&self) -> &[Relation] {
        &self.dependences
    }

    /// Whether the first statement's references to some data may touch a location that the second statement does.
    pub fn may_alias(&self, first: &str, second: &str, data: &str) -> bool {
        self.conflicts.iter().any(|it| (it.source(), it.sink(), it.data()) == (first, second, data))
    }

    /// Whether an instance in `sinks` may depend on one in `sources`.
    pub fn may_depend(&self, sources: &Nfa<Symbol>, sinks: &Nfa<Symbol>) -> bool {
        self.dependences.iter().any(|it| it.may_relate(sources, sinks))
    }
}
