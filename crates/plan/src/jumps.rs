//! The jumps that cross the edge of a statement.

use forkwise_memory::shape::{enclosing, jumps_out, statements};
use forkwise_program::{FuncId, Label, Program, StmtId, StmtKind};

/// The jumps of one function.
pub struct Jumps<'p> {
    program: &'p Program,
    gotos: Vec<StmtId>,
}

impl<'p> Jumps<'p> {
    /// Finds them.
    pub fn of(program: &'p Program, function: FuncId) -> Jumps<'p> {
        let all = program[function].definition.iter().flat_map(|it| statements(program, it.body.into()));
        let is_goto =
            |&it: &StmtId| matches!(program[it].kind, StmtKind::Goto(_) | StmtKind::ComputedGoto(_));
        Jumps { program, gotos: all.filter(is_goto).collect() }
    }

    /// The `goto`s, or the `switch`, that may jump to a statement.
    pub fn sources(&self, stmt: StmtId) -> Vec<StmtId> {
        let program = self.program;
        match &program[stmt].kind {
            StmtKind::Labelled { label: Label::Named(label), .. } => {
                let may_go_there =
                    |&it: &StmtId| !matches!(&program[it].kind, StmtKind::Goto(to) if to != label);
                self.gotos.iter().copied().filter(may_go_there).collect()
            }
            StmtKind::Labelled { .. } => {
                let is_switch = |&it: &StmtId| matches!(program[it].kind, StmtKind::Switch { .. });
                enclosing(program, stmt.into()).find(is_switch).into_iter().collect()
            }
            _ => Vec::new(),
        }
    }

    /// A label in a statement that code outside it may jump to.
    pub(crate) fn entry(&self, stmt: StmtId) -> Option<StmtId> {
        let is_outside = |source: StmtId| !self.program[stmt].span.contains(self.program[source].span);
        statements(self.program, stmt.into()).find(|&it| self.sources(it).into_iter().any(is_outside))
    }

    /// The jumps in a statement that may go to code outside it.
    pub(crate) fn exits(&self, stmt: StmtId) -> impl Iterator<Item = StmtId> {
        jumps_out(self.program, stmt.into()).filter(move |&jump| self.label_in(stmt, jump).is_none())
    }

    /// An entry, or a `goto` back to a label in the statement, which may run a part of it again.
    pub(crate) fn irregular(&self, stmt: StmtId) -> Option<StmtId> {
        let start = |it: StmtId| self.program[it].span.start;
        let goes_back = |&jump: &StmtId| self.label_in(stmt, jump).is_some_and(|it| start(it) <= start(jump));
        self.entry(stmt).or_else(|| self.gotos.iter().copied().find(goes_back))
    }

    /// Any jump that keeps a statement from running just once, from its start to its end.
    pub(crate) fn any(&self, stmt: StmtId) -> Option<StmtId> {
        self.exits(stmt).next().or_else(|| self.irregular(stmt))
    }

    pub(crate) fn has_goto(&self, stmt: StmtId) -> bool {
        self.gotos.iter().any(|&it| self.program[stmt].span.contains(self.program[it].span))
    }

    /// The label of a plain `goto`, if it stands in a statement.
    fn label_in(&self, stmt: StmtId, jump: StmtId) -> Option<StmtId> {
        matches!(self.program[jump].kind, StmtKind::Goto(_)).then_some(())?;
        statements(self.program, stmt.into()).find(|&it| self.sources(it).contains(&jump))
    }
}
