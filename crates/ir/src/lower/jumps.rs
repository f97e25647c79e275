//! Where each jump of a body leads, and whether lowered code can express that.

use std::collections::{BTreeMap, HashMap, HashSet};

use forkwise_program::shape::{ancestors, enclosing, label_of, statement, statements};
use forkwise_program::{Label as Written, Node, Program, StmtId, StmtKind};

use crate::Label;

#[derive(Default)]
pub struct Targets {
    /// The regular jumps.
    jumps: HashMap<StmtId, Label>,
    /// The `case` and `default` labels of each `switch`.
    cases: HashMap<StmtId, Vec<StmtId>>,
    /// The labelled statements that an irregular jump may lead to, and the loops around them.
    entered: HashSet<StmtId>,
}

impl Targets {
    pub fn of(program: &Program, root: Node) -> Targets {
        let statements: Vec<StmtId> = statements(program, root).collect();
        let mut named: HashMap<&str, Vec<StmtId>> = HashMap::new();
        for &stmt in &statements {
            if let Some(name) = label_of(program, stmt) {
                named.entry(name).or_default().push(stmt);
            }
        }
        let mut targets = Targets::default();
        for &stmt in &statements {
            let around = |is_wanted: fn(&StmtKind) -> bool| {
                let found = enclosing(program, stmt.into()).find(|&it| is_wanted(&program[it].kind));
                found.filter(|&it| {
                    program.span(root).contains(program[it].span) && is_in_body(program, it, stmt)
                })
            };
            let label = match &program[stmt].kind {
                StmtKind::Return(_) => Some(Label::Return),
                StmtKind::Break => {
                    around(|it| matches!(it, StmtKind::Loop(_) | StmtKind::Switch { .. })).map(Label::Break)
                }
                StmtKind::Continue => around(|it| matches!(it, StmtKind::Loop(_))).map(Label::Continue),
                // Local labels may share a name.
                StmtKind::Goto(name) => match named.get(name.as_str()).map_or(&[][..], Vec::as_slice) {
                    &[to] if reaches(program, stmt, to) && !is_ambiguous(program, stmt, Label::At(to)) => {
                        Some(Label::At(to))
                    }
                    all => targets.enter(program, all),
                },
                StmtKind::ComputedGoto(_) => {
                    targets.enter(program, &named.values().flatten().copied().collect::<Vec<_>>())
                }
                StmtKind::Labelled { label: Written::Case(_) | Written::Default, .. } => {
                    match around(|it| matches!(it, StmtKind::Switch { .. })) {
                        Some(switch) if reaches(program, switch, stmt) => {
                            targets.cases.entry(switch).or_default().push(stmt);
                            None
                        }
                        _ => targets.enter(program, &[stmt]),
                    }
                }
                _ => None,
            };
            if let Some(label) = label.filter(|&it| !is_ambiguous(program, stmt, it)) {
                targets.jumps.insert(stmt, label);
            }
        }
        targets
    }

    /// Notes the targets of a jump that has no label.
    fn enter(&mut self, program: &Program, labelled: &[StmtId]) -> Option<Label> {
        for &stmt in labelled {
            if self.entered.insert(stmt) {
                self.entered.extend(loops_around(program, stmt));
            }
        }
        None
    }

    pub fn of_jump(&self, stmt: StmtId) -> Option<Label> {
        self.jumps.get(&stmt).copied()
    }

    pub fn is_entered(&self, stmt: StmtId) -> bool {
        self.entered.contains(&stmt)
    }

    /// Where a `switch` goes for the values from each bound up to the next, in order.
    pub fn cases(&self, program: &Program, switch: StmtId) -> Vec<(i128, Label)> {
        let (mut otherwise, mut bounds) = (Label::Break(switch), BTreeMap::from([(i128::MIN, None)]));
        for &stmt in self.cases.get(&switch).into_iter().flatten() {
            match &program[stmt].kind {
                StmtKind::Labelled { label: Written::Case(range), .. } if range.is_empty() => {}
                StmtKind::Labelled { label: Written::Case(range), .. } => {
                    bounds.insert(*range.start(), Some(Label::At(stmt)));
                    if let Some(next) = range.end().checked_add(1) {
                        bounds.entry(next).or_default();
                    }
                }
                _ => otherwise = Label::At(stmt),
            }
        }
        bounds.into_iter().map(|(bound, label)| (bound, label.unwrap_or(otherwise))).collect()
    }
}

fn loops_around(program: &Program, stmt: StmtId) -> impl Iterator<Item = StmtId> {
    enclosing(program, stmt.into()).filter(|&it| program.is_loop(it))
}

/// Whether a statement is in the body of a loop or a `switch`, and not in a statement expression of its header.
fn is_in_body(program: &Program, outer: StmtId, stmt: StmtId) -> bool {
    match program[outer].kind {
        StmtKind::Loop(forkwise_program::Loop { body, .. }) | StmtKind::Switch { body, .. } => {
            program[body].span.contains(program[stmt].span)
        }
        _ => false,
    }
}

/// Whether a jump goes forwards, and into no loop.
fn reaches(program: &Program, from: StmtId, to: StmtId) -> bool {
    program[from].span.start < program[to].span.start
        && loops_around(program, to).next().is_none_or(|it| program[it].span.contains(program[from].span))
}

/// The nodes that a jump leaves.
fn left(program: &Program, jump: StmtId, label: Label) -> impl Iterator<Item = Node> {
    ancestors(program, jump.into()).take_while(move |&node| match label {
        Label::Break(to) | Label::Continue(to) | Label::At(to) => {
            !program.span(node).contains(program[to].span)
        }
        Label::Return | Label::Exit => true,
    })
}

/// Whether a jump leaves a clause of a loop, or an operand that another may or may not have run before.
fn is_ambiguous(program: &Program, jump: StmtId, label: Label) -> bool {
    let is_clause = |node: Node| {
        let parent = program.parent(node).and_then(statement);
        parent.is_some_and(|it| matches!(&program[it].kind, StmtKind::Loop(text) if node != text.body.into()))
    };
    left(program, jump, label).any(|node| is_clause(node) || !super::order::rivals(program, node).is_empty())
}
