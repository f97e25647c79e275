//! The jumps that cross the edge of some code.

use forkwise_memory::shape::{body_nodes, enclosing, jumps_out, statement};
use forkwise_program::{FuncId, Label, Program, Span, StmtId, StmtKind};

/// The jumps of one function.
pub struct Jumps<'p> {
    program: &'p Program,
    gotos: Vec<StmtId>,
    labels: Vec<StmtId>,
}

impl<'p> Jumps<'p> {
    /// Finds them.
    pub fn of(program: &'p Program, function: FuncId) -> Jumps<'p> {
        let all = || body_nodes(program, function).filter_map(statement);
        let gotos =
            all().filter(|&it| matches!(program[it].kind, StmtKind::Goto(_) | StmtKind::ComputedGoto(_)));
        let labels = all().filter(|&it| matches!(program[it].kind, StmtKind::Labelled { .. }));
        Jumps { program, gotos: gotos.collect(), labels: labels.collect() }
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

    fn starts_in(&self, span: Span, stmt: StmtId) -> bool {
        span.tokens().contains(&self.program[stmt].span.start)
    }

    /// The label of a plain `goto`.
    pub(crate) fn target(&self, jump: StmtId) -> Option<StmtId> {
        let StmtKind::Goto(to) = &self.program[jump].kind else { return None };
        let is_it = |&it: &StmtId| matches!(&self.program[it].kind, StmtKind::Labelled { label: Label::Named(label), .. } if label == to);
        self.labels.iter().copied().find(is_it)
    }

    /// A label in some code that code outside it may jump to.
    pub(crate) fn entry(&self, span: Span) -> Option<StmtId> {
        let mut inside = self.labels.iter().copied().filter(|&it| self.starts_in(span, it));
        inside.find(|&it| self.sources(it).into_iter().any(|source| !self.starts_in(span, source)))
    }

    /// The jumps in a stretch of a statement that may go to code outside that stretch.
    pub(crate) fn exits(&self, stmt: StmtId, span: Span) -> impl Iterator<Item = StmtId> {
        let leaves = move |&jump: &StmtId| self.target(jump).is_none_or(|it| !self.starts_in(span, it));
        jumps_out(self.program, stmt.into()).filter(move |&jump| self.starts_in(span, jump)).filter(leaves)
    }

    /// An entry, or a `goto` back to a label in the code, which may run a part of it again.
    pub(crate) fn irregular(&self, span: Span) -> Option<StmtId> {
        let before = |jump: StmtId| Span { end: self.program[jump].span.start, ..span };
        let goes_back = |&jump: &StmtId| self.target(jump).is_some_and(|it| self.starts_in(before(jump), it));
        self.entry(span)
            .or_else(|| self.gotos.iter().copied().filter(|&it| self.starts_in(span, it)).find(goes_back))
    }

    /// Any jump that keeps a stretch of a statement from running just once, from its start to its end.
    pub(crate) fn any(&self, stmt: StmtId, span: Span) -> Option<StmtId> {
        self.exits(stmt, span).next().or_else(|| self.irregular(span))
    }

    pub(crate) fn has_goto(&self, span: Span) -> bool {
        self.gotos.iter().any(|&it| self.starts_in(span, it))
    }
}
