//! Whether a local variable, whose address is never taken, may be read after a loop before it is written again.
//!
//! This goes by the text alone, so it holds on the serial fall-back too.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use forkwise_ir::{Domain, Jumps, Loop, Merge, Op, Operation};
use forkwise_memory::Memory;
use forkwise_program::{ExprKind, FuncId, Node, Program, StmtId, VarId};

type Loops = BTreeSet<StmtId>;

/// The loops of one function after which each variable is live. A variable is looked at once, for all loops.
pub struct Liveness {
    pub(super) function: FuncId,
    known: RefCell<BTreeMap<VarId, Loops>>,
}

impl Liveness {
    /// Nothing is computed yet.
    pub fn of(function: FuncId) -> Liveness {
        Liveness { function, known: RefCell::default() }
    }

    /// Whether a register may be read after a loop before it is written again.
    pub fn is_read_after(&self, memory: &Memory, variable: VarId, root: StmtId) -> bool {
        let (program, body) = (memory.program, memory.body(self.function));
        let find = || {
            let (jumps, heads, read) = Default::default();
            let mut scan = Scan { program, variable, passed: Some(Loops::new()), jumps, heads, read };
            scan.run_body(body);
            scan.read
        };
        !body.is_structured() || self.known.borrow_mut().entry(variable).or_insert_with(find).contains(&root)
    }
}

/// The state is the set of loops that may have ended since the variable was last written, where control can be.
struct Scan<'a> {
    program: &'a Program,
    variable: VarId,
    passed: Option<Loops>,
    jumps: Jumps<Option<Loops>>,
    /// The state at the head of each loop so far, which spares an inner loop a second round.
    heads: BTreeMap<StmtId, Loops>,
    /// The loops that may have ended since then at some read.
    read: Loops,
}

impl Domain for Scan<'_> {
    type State = Option<Loops>;
    type Value = ();

    fn is_reachable(&self) -> bool {
        self.passed.is_some()
    }

    fn leave(&mut self) -> Self::State {
        self.passed.take()
    }

    fn join(&mut self, other: Self::State, _: Merge) {
        other.into_iter().for_each(|other| self.passed.get_or_insert_default().extend(other));
    }

    /// Any use of the name is a read, unless it is all of the target of an `=`.
    fn transfer(&mut self, operation: &Operation, _: Vec<()>) {
        let program = self.program;
        let is_target = |place| {
            matches!(program.parent(Node::Expr(place)), Some(Node::Expr(it))
                if matches!(program[it].kind, ExprKind::Assign { target, .. } if target == place))
        };
        match operation.op {
            Op::Variable(it) if it == self.variable && !is_target(operation.at) => {
                self.read.extend(self.passed.iter().flatten())
            }
            Op::Store { .. } => {
                if let ExprKind::Var(written) = program[operation.operands[1].from].kind {
                    self.declare(written);
                }
            }
            _ => {}
        }
    }

    fn branch(&mut self, _: &Operation, _: Vec<()>) -> Self::State {
        self.passed.clone()
    }

    fn run_loop(&mut self, the_loop: &Loop) {
        let (stmt, jumps) = (the_loop.statement, self.jumps.0.len());
        let mut head = self.heads.remove(&stmt).unwrap_or_default();
        self.passed = loop {
            head.extend(self.leave().into_iter().flatten());
            self.passed = Some(head.clone());
            self.jumps.0.truncate(jumps);
            let fails = self.iterate(the_loop).flatten();
            if self.passed.as_ref().is_none_or(|back| back.is_subset(&head)) {
                break fails;
            }
        };
        let ways_out = self.jumps.0[jumps..].iter_mut().map(|jump| &mut jump.1).chain([&mut self.passed]);
        ways_out.flatten().for_each(|passed| _ = passed.insert(stmt));
        self.heads.insert(stmt, head);
    }

    fn jumps(&mut self) -> &mut Jumps<Self::State> {
        &mut self.jumps
    }

    fn declare(&mut self, variable: VarId) {
        self.passed.iter_mut().filter(|_| variable == self.variable).for_each(Loops::clear);
    }

    fn irregular(&mut self, _: StmtId) {}
}
