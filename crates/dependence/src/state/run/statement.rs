//! Statements other than loops.

use std::collections::BTreeMap;

use forkwise_control::is_structured;
use forkwise_program::{FuncId, Label, StmtId, StmtKind, Storage};

use super::expression::Results;
use super::path::{Path, joined, joined_by_value};
use super::place::set_local;
use super::{Outcome, Refuted, Run, require};
use crate::state::logic::Fact;
use crate::state::term::{Address, Base, Term};

/// The paths that have jumped, and wait for their target.
#[derive(Default)]
pub struct Exits {
    pub breaks: Vec<Path>,
    pub continues: Vec<Path>,
    pub returns: Vec<(Path, Term)>,
    pub gotos: BTreeMap<String, Vec<Path>>,
    /// Those at the head of the innermost `switch`, with its value.
    cases: Vec<(Path, Term)>,
}

impl Exits {
    /// Takes over the paths that leave a loop for good.
    pub fn take_over(&mut self, inner: Exits) {
        self.returns.extend(inner.returns);
        inner.gotos.into_iter().for_each(|(label, paths)| self.gotos.entry(label).or_default().extend(paths));
    }
}

impl Run<'_> {
    /// Runs a function whose parameters are set, and yields what it returns.
    pub(super) fn body(&mut self, function: FuncId, path: Path) -> Results {
        let program = self.memory.program;
        let definition = program[function].definition.as_ref().ok_or(Refuted)?;
        require(is_structured(program, function))?;
        let mut exits = Exits::default();
        let ends = self.statement(vec![path], definition.body, &mut exits)?;
        let nothing = self.unknown(None);
        exits.returns.extend(ends.into_iter().map(|path| (path, nothing.clone())));
        for (path, _) in &mut exits.returns {
            path.locals.retain(
                |local, _| !matches!(local.base, Base::Variable(it) if program[it].owner == Some(function)),
            );
        }
        joined_by_value(exits.returns)
    }

    /// Runs a statement on some paths, and returns those that reach its end.
    pub(super) fn statement(
        &mut self,
        mut paths: Vec<Path>,
        stmt: StmtId,
        exits: &mut Exits,
    ) -> Outcome<Vec<Path>> {
        let program = self.memory.program;
        match &program[stmt].kind {
            StmtKind::Empty => {}
            &StmtKind::Expr(expr) => paths = self.perform(paths, expr)?,
            StmtKind::Declare { declarators, .. } => {
                for declarator in
                    declarators.iter().filter(|it| program[it.variable].storage == Storage::Automatic)
                {
                    let (variable, address) =
                        (&program[declarator.variable], Address::of(declarator.variable));
                    require(!variable.attributes.iter().any(|it| it == "cleanup"))?;
                    for &length in &declarator.lengths {
                        paths = self.perform(paths, length)?;
                    }
                    paths
                        .iter_mut()
                        .for_each(|path| path.locals.retain(|local, _| local.base != address.base));
                    let Some(initializer) = variable.initializer else { continue };
                    for (mut path, value) in self.values(std::mem::take(&mut paths), initializer)? {
                        if self.memory.world.is_address_taken(declarator.variable) {
                            self.check_stays_inside(&value)?;
                        }
                        set_local(&mut path, address.clone(), value);
                        paths.push(path);
                    }
                }
            }
            StmtKind::Block(statements) => {
                for &inner in statements {
                    paths = self.statement(paths, inner, exits)?;
                }
                let within = program[stmt].span;
                let is_own = |local: &Address| matches!(local.base, Base::Variable(it) if within.contains(program[it].declared_at));
                paths.iter_mut().for_each(|path| path.locals.retain(|local, _| !is_own(local)));
            }
            &StmtKind::If { condition, then, otherwise } => {
                let [yes, no] = self.branch(paths, condition)?;
                paths = self.statement(yes, then, exits)?;
                paths.extend(match otherwise {
                    Some(otherwise) => self.statement(no, otherwise, exits)?,
                    None => no,
                });
            }
            StmtKind::Loop(the_loop) => {
                if let Some(start) = the_loop.start {
                    paths = self.statement(paths, start, exits)?;
                }
                for path in std::mem::take(&mut paths) {
                    let guessing = self.guessing;
                    paths.extend(self.repeat(path.clone(), stmt, the_loop, exits).or_else(|Refuted| {
                        self.guessing = guessing;
                        self.sweep(path, stmt, the_loop, exits)
                    })?);
                }
            }
            &StmtKind::Switch { value, body } => {
                let heads = self.values(paths, value)?;
                let outer = (std::mem::replace(&mut exits.cases, heads), std::mem::take(&mut exits.breaks));
                paths = self.statement(Vec::new(), body, exits)?;
                paths.extend(std::mem::replace(&mut exits.breaks, outer.1));
                let heads = std::mem::replace(&mut exits.cases, outer.0);
                let is_default = |&it: &StmtId| {
                    matches!(program[it].kind, StmtKind::Labelled { label: Label::Default, .. })
                };
                if !program
                    .children(body.into())
                    .filter_map(forkwise_memory::shape::statement)
                    .any(|it| is_default(&it))
                {
                    paths.extend(heads.into_iter().map(|(path, _)| path));
                }
            }
            StmtKind::Labelled { label, body } => {
                match label {
                    Label::Named(name) => paths.extend(exits.gotos.remove(name).unwrap_or_default()),
                    Label::Default => paths.extend(exits.cases.iter().map(|(path, _)| path.clone())),
                    Label::Case(range) => {
                        let [low, high] =
                            [range.start(), range.end()].map(|&it| Term::from(it.clamp(-1 << 65, 1 << 65)));
                        paths.extend(exits.cases.iter().filter_map(|(path, value)| {
                            self.assuming(
                                path.clone(),
                                vec![Fact::at_most(&low, value), Fact::at_most(value, &high)],
                            )
                        }));
                    }
                }
                paths = self.statement(paths, *body, exits)?;
            }
            StmtKind::Goto(label) => exits.gotos.entry(label.clone()).or_default().append(&mut paths),
            StmtKind::ComputedGoto(_) => return Err(Refuted),
            StmtKind::Break => exits.breaks.append(&mut paths),
            StmtKind::Continue => exits.continues.append(&mut paths),
            &StmtKind::Return(Some(value)) => {
                exits.returns.extend(self.values(std::mem::take(&mut paths), value)?)
            }
            StmtKind::Return(None) => exits.returns.extend(paths.drain(..).map(|path| (path, 0.into()))),
        }
        // Each path is held against the others.
        self.setting.prover.work.spend(paths.len() * paths.iter().map(Path::size).sum::<usize>());
        joined(paths)
    }
}
