//! The jumps that cross the edge of some code.

use std::collections::BTreeMap;

use forkwise_memory::shape::{body_nodes, enclosing, jumps_out, statement};
use forkwise_program::{FuncId, Label, Program, Span, StmtId, StmtKind};

/// The jumps of one function.
pub struct Jumps<'p> {
    program: &'p Program,
    /// These two are in the order of the text.
    gotos: Vec<StmtId>,
    labels: Vec<StmtId>,
    /// The `goto`s to each name. Those that are computed stand under none.
    by_name: BTreeMap<Option<&'p str>, Vec<StmtId>>,
    named: BTreeMap<&'p str, StmtId>,
}

impl<'p> Jumps<'p> {
    /// Finds them.
    pub fn of(program: &'p Program, function: FuncId) -> Jumps<'p> {
        let (gotos, labels, by_name, named) = Default::default();
        let mut jumps = Jumps { program, gotos, labels, by_name, named };
        for stmt in body_nodes(program, function).filter_map(statement) {
            match &program[stmt].kind {
                StmtKind::Goto(name) => jumps.by_name.entry(Some(name)).or_default().push(stmt),
                StmtKind::ComputedGoto(_) => jumps.by_name.entry(None).or_default().push(stmt),
                StmtKind::Labelled { label, .. } => {
                    jumps.labels.push(stmt);
                    if let Label::Named(name) = label {
                        jumps.named.entry(name).or_insert(stmt);
                    }
                }
                _ => {}
            }
        }
        jumps.gotos.extend(jumps.by_name.values().flatten());
        for all in [&mut jumps.gotos, &mut jumps.labels] {
            all.sort_by_key(|&it| program[it].span.start);
        }
        jumps
    }

    /// The `goto`s, or the `switch`, that may jump to a statement.
    pub fn sources(&self, stmt: StmtId) -> Vec<StmtId> {
        let program = self.program;
        match &program[stmt].kind {
            StmtKind::Labelled { label: Label::Named(label), .. } => [Some(label.as_str()), None]
                .iter()
                .filter_map(|it| self.by_name.get(it))
                .flatten()
                .copied()
                .collect(),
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

    /// Those of some statements in order that start in a span.
    fn within<'s>(&self, all: &'s [StmtId], span: Span) -> impl Iterator<Item = StmtId> + use<'s> {
        let before = |end: u32| all.partition_point(|&it| self.program[it].span.start < end);
        all.get(before(span.start)..before(span.end)).unwrap_or_default().iter().copied()
    }

    /// The label of a plain `goto`.
    pub(crate) fn target(&self, jump: StmtId) -> Option<StmtId> {
        let StmtKind::Goto(to) = &self.program[jump].kind else { return None };
        self.named.get(to.as_str()).copied()
    }

    /// A label in some code that code outside it may jump to.
    pub(crate) fn entry(&self, span: Span) -> Option<StmtId> {
        let mut inside = self.within(&self.labels, span);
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
        self.entry(span).or_else(|| self.within(&self.gotos, span).find(goes_back))
    }

    /// Any jump that keeps a stretch of a statement from running just once, from its start to its end.
    pub(crate) fn any(&self, stmt: StmtId, span: Span) -> Option<StmtId> {
        self.exits(stmt, span).next().or_else(|| self.irregular(span))
    }

    pub(crate) fn has_goto(&self, span: Span) -> bool {
        self.within(&self.gotos, span).next().is_some()
    }
}
