//! What a run records.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::Targets;
use forkwise_program::{ExprId, FuncId, StmtId};
use forkwise_symbolic::connected;

use super::{Call, State};
use crate::summary::Limit;
use crate::symbol::{Fact, InputId, Poly, Symbol};
use crate::value::{Inputs, OffsetBase, Value};

/// A loop, with the number of the first symbol of an iteration. A helper's loop has one key for each call.
pub type LoopKey = (StmtId, u32);

/// What an access touches.
#[derive(Clone, Debug)]
pub enum Target {
    /// `width` bytes, from `offset` on.
    Bytes { base: OffsetBase, offset: Poly, width: i128 },
    /// Any part of these objects.
    Anywhere(Targets),
}

/// The circumstances in which something happens.
#[derive(Clone)]
pub struct Site {
    /// The expression of the function itself that does it, perhaps through calls.
    pub at: ExprId,
    pub facts: Vec<Fact>,
    /// The loops around it, outermost first.
    pub loops: Vec<LoopKey>,
    /// The tests that lead here, as in [`State::path`].
    pub path: Vec<Option<Poly>>,
    /// Its place in the order of the text, with helpers in place.
    pub time: usize,
}

/// An access, for all the values of its symbols that the facts allow.
#[derive(Clone)]
pub struct Touch {
    pub site: Site,
    pub target: Target,
    pub writes: bool,
    /// It stands for a region of a summary.
    pub summarized: bool,
}

/// A call of any function, with those of its arguments that are known integers.
pub struct Invocation {
    pub callee: FuncId,
    pub facts: Vec<Fact>,
    pub arguments: Vec<Option<Poly>>,
}

/// One way in which the function returns.
pub struct Exit {
    pub facts: Vec<Fact>,
    /// The inputs in memory that it has surely loaded.
    pub read: BTreeSet<InputId>,
}

/// What a run finds.
#[derive(Default)]
pub struct Trace {
    pub touches: Vec<Touch>,
    /// The calls of the function itself.
    pub calls: Vec<Call>,
    pub rounds: Vec<Round>,
    pub marks: Vec<Mark>,
    pub exits: Vec<Exit>,
    /// The symbols that take every value which their facts allow, once these polynomials are given.
    pub definitions: BTreeMap<Symbol, Vec<Poly>>,
    /// Inequalities on the inputs that would have let the run know more.
    pub proposed: BTreeSet<Poly>,
    /// Inequalities on the inputs that might help: they keep an access inside its element, or a sum from wrapping.
    pub hints: BTreeSet<Poly>,
    /// The differences of the operands of its comparisons.
    pub compared: BTreeSet<Poly>,
    /// The limits that its own result keeps.
    pub kept: Vec<Limit>,
    /// For a survey: the calls that the function itself makes.
    pub invocations: Vec<Invocation>,
    /// Whether it moves an address as an integer.
    pub moves_integers: bool,
    /// The number of local symbols.
    pub symbols: u32,
}

impl Trace {
    pub fn defined_by(&mut self, operands: Vec<Poly>) -> Poly {
        self.definitions.insert(Symbol::Local(self.symbols), operands);
        self.fresh()
    }

    /// An even number, between the times of the sites so far and those to come.
    pub fn now(&self) -> usize {
        2 * (self.touches.len() + self.calls.len())
    }

    /// The inputs on which an offset may depend, here or in a recursive call.
    pub fn index_inputs(&self, inputs: &Inputs) -> BTreeSet<Symbol> {
        let tied_to = |poly: &Poly, site: &Site| {
            let mut symbols = poly.atoms().collect();
            connected(site.facts.iter(), &mut symbols);
            symbols.into_iter().filter(|it| it.input().is_some())
        };
        let mut found = BTreeSet::new();
        for touch in &self.touches {
            if let Target::Bytes { offset, .. } = &touch.target {
                found.extend(tied_to(offset, &touch.site));
            }
        }
        loop {
            let count = found.len();
            for (call, (id, _)) in self.calls.iter().flat_map(|call| inputs.iter().map(move |it| (call, it)))
            {
                let number = Some(Symbol::Input(id)).filter(|it| found.contains(it));
                let start = call.locate(OffsetBase::Input(id)).map(|it| it.1);
                let passed = number.and_then(|it| call.translate(&it.into())).or(start);
                found.extend(passed.iter().flat_map(|it| tied_to(it, &call.site)));
            }
            if found.len() == count {
                return found;
            }
        }
    }

    pub fn round(&self, key: LoopKey) -> Option<&Round> {
        self.rounds.iter().rfind(|round| round.key == key)
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint([self.touches.len(), self.calls.len(), self.rounds.len(), self.marks.len()], self.symbols)
    }

    pub fn roll_back(&mut self, &Checkpoint([touches, calls, rounds, marks], symbols): &Checkpoint) {
        self.touches.truncate(touches);
        self.calls.truncate(calls);
        self.rounds.truncate(rounds);
        self.marks.truncate(marks);
        self.definitions.split_off(&Symbol::Local(symbols));
        self.symbols = symbols;
    }

    pub fn fresh(&mut self) -> Poly {
        self.symbols += 1;
        Symbol::Local(self.symbols - 1).into()
    }
}

/// How the iterations of a loop follow one another.
pub struct Round {
    pub key: LoopKey,
    /// When it starts, by [`Trace::now`].
    pub start: usize,
    /// Quantities that start at zero and grow with every iteration.
    pub progress: Vec<Poly>,
    /// If the loop runs once for each number that its facts allow: the symbols that hold this number.
    pub counters: Vec<Symbol>,
}

/// A statement of the function itself, for a survey.
pub struct Mark {
    pub stmt: StmtId,
    pub before: State,
    pub after: State,
    /// For the body: what the function returns.
    pub result: Value,
    /// The number of symbols born before it.
    pub symbols: u32,
    pub loops: Vec<LoopKey>,
    /// When it ends, by [`Trace::now`].
    pub end: usize,
}

/// How much a trace held.
pub struct Checkpoint([usize; 4], u32);
