//! The run as a domain over lowered code. Its state is a list of paths.

use forkwise_ir::{Code, Domain, Jumps, Loop, Merge, Operation, Register};
use forkwise_memory::Orders;
use forkwise_memory::shape::direct_callee;
use forkwise_program::{ExprId, FuncId, StmtId, StmtKind, VarId};

use super::expression::Results;
use super::path::{Path, joined};
use super::{Outcome, Refuted, Run, require};
use crate::state::logic::consequences;
use crate::state::term::{Address, TermBase};

/// An operand with more outcomes than the first has them joined, and with more than the second has no known value.
const MOST_OUTCOMES: [usize; 2] = [4, 12];

impl Run<'_> {
    /// Does some work from these paths, and returns its result and the paths that it ends with.
    pub(super) fn along<T>(
        &mut self,
        paths: Vec<Path>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> Outcome<(T, Vec<Path>)> {
        let outer = std::mem::replace(&mut self.paths, paths);
        let result = work(self);
        let ends = std::mem::replace(&mut self.paths, outer);
        require(!std::mem::take(&mut self.is_refuted)).map(|()| (result, ends))
    }

    /// Replaces the current paths. A refutation ends them all, and [`Run::along`] reports it.
    fn replace_paths(&mut self, next: impl FnOnce(&mut Self, Vec<Path>) -> Outcome<Vec<Path>>) {
        let paths = self.leave();
        match next(self, paths) {
            Ok(paths) => self.paths = paths,
            Err(Refuted) => self.is_refuted = true,
        }
    }

    /// Goes on from each path.
    fn for_each(&mut self, mut next: impl FnMut(&mut Self, Path) -> Outcome<Vec<Path>>) {
        self.replace_paths(|run, paths| {
            paths.into_iter().try_fold(Vec::new(), |mut all, path| {
                all.extend(next(run, path)?);
                Ok(all)
            })
        });
    }

    /// Runs a function whose parameters are set, and yields what it returns.
    pub(super) fn body(&mut self, function: FuncId, mut path: Path) -> Results {
        let (program, body) = (self.memory.program, self.memory.body(function));
        require(body.is_structured())?;
        let registers = std::mem::take(&mut path.registers);
        let mut ends: Vec<Path> =
            self.along(vec![path], |run| run.run_body(body))?.0.into_iter().flatten().collect();
        for end in &mut ends {
            end.forget(|variable| program[variable].owner == Some(function));
        }
        let result = |mut end: Path| {
            let value = std::mem::replace(&mut end.registers, registers.clone()).pop();
            (end, value)
        };
        Ok(joined(ends)?.into_iter().map(result).collect())
    }

    /// Runs operands whose order the compiler chooses, from both sides if that may matter. A call of the recursion keeps
    /// the claims, so two orders cover any number of those.
    fn operands(&mut self, path: Path, at: ExprId, operands: &[(Register, Vec<Code>)]) -> Outcome<Vec<Path>> {
        let (memory, function) = (self.memory, self.function());
        let is_other =
            |call| direct_callee(memory.program, call).is_none_or(|it| !self.setting.members.contains(&it));
        let orders = memory.orders(function, at, |_| true);
        require(orders != Orders::Many || memory.orders(function, at, is_other) != Orders::Many)?;
        let mut all = Vec::new();
        if orders != Orders::One {
            all = operands.iter().rev().try_fold(vec![path.clone()], |paths, it| self.operand(paths, it))?;
        }
        all.extend(operands.iter().try_fold(vec![path], |paths, it| self.operand(paths, it))?);
        Ok(all)
    }

    /// Runs one operand. The registers of later ones, which may have run first, are kept.
    fn operand(&mut self, paths: Vec<Path>, (first, code): &(Register, Vec<Code>)) -> Outcome<Vec<Path>> {
        let mut all = Vec::new();
        for mut path in paths {
            let later = path.registers.make_room(*first);
            let ((), mut ends) = self.along(vec![path], |run| run.run(code))?;
            let ranges = ends.iter().map(|it| it.registers.0.last()?.range());
            let hull = ranges.reduce(|a, b| a.zip(b).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1)))).flatten();
            if ends.len() > MOST_OUTCOMES[1] && hull.is_some() {
                let value = self.unknown(hull);
                ends.iter_mut().filter_map(|it| it.registers.0.last_mut()).for_each(|it| *it = value.clone());
            }
            if ends.len() > MOST_OUTCOMES[0] {
                ends = joined(ends)?;
            }
            ends.iter_mut().for_each(|it| it.registers.0.extend(later.iter().cloned()));
            all.append(&mut ends);
        }
        Ok(all)
    }

    /// The locals of a block end with it, and the paths that then agree become one.
    fn end_statement(&mut self, stmt: StmtId) {
        let program = self.memory.program;
        self.replace_paths(|run, mut paths| {
            if matches!(program[stmt].kind, StmtKind::Block(_)) {
                let is_own = |variable: VarId| program[stmt].span.contains(program[variable].declared_at);
                paths.iter_mut().for_each(|path| path.forget(is_own));
            }
            // Each path is held against the others.
            run.setting.work.spend(paths.len() * paths.iter().map(Path::size).sum::<usize>());
            joined(paths)
        });
    }
}

impl Path {
    /// Forgets the values of some locals.
    pub(super) fn forget(&mut self, is_gone: impl Fn(VarId) -> bool) {
        self.locals.retain(|local: &Address, _| !matches!(local.base, TermBase::Variable(it) if is_gone(it)));
    }
}

impl Domain for Run<'_> {
    type State = Vec<Path>;
    type Value = ();

    fn is_reachable(&self) -> bool {
        !self.is_refuted && !self.paths.is_empty()
    }

    fn leave(&mut self) -> Vec<Path> {
        std::mem::take(&mut self.paths)
    }

    fn join(&mut self, other: Vec<Path>, _: Merge) {
        match self.paths.is_empty() {
            true => self.paths = other,
            false => self.replace_paths(|_, paths| joined(paths.into_iter().chain(other).collect())),
        }
    }

    fn transfer(&mut self, operation: &Operation, _: Vec<()>) {
        self.for_each(|run, mut path| {
            run.spend(&path)?;
            let values = path.registers.operands(operation);
            let with_result = |(mut path, value): (Path, _)| {
                path.registers.set(operation.result, value);
                path
            };
            Ok(run.operator(path, operation, values)?.into_iter().map(with_result).collect())
        });
    }

    fn branch(&mut self, comparison: &Operation, _: Vec<()>) -> Vec<Path> {
        let mut fails = Vec::new();
        self.for_each(|run, mut path| {
            run.spend(&path)?;
            let values = path.registers.operands(comparison);
            let value = run.compared(comparison, &values)?;
            let [holds, otherwise] = [true, false].map(|truth| {
                let mut facts = Vec::new();
                value.iter().for_each(|value| consequences(value, truth, &mut facts));
                run.assuming(path.clone(), facts)
            });
            fails.extend(otherwise);
            Ok(holds.into_iter().collect())
        });
        self.replace_paths(|_, holds| {
            fails = joined(std::mem::take(&mut fails))?;
            joined(holds)
        });
        fails
    }

    fn run_loop(&mut self, the_loop: &Loop) {
        self.for_each(|run, path| {
            let (guessing, jumps) = (run.guessing, run.jumps.0.len());
            run.repeat(path.clone(), the_loop).or_else(|Refuted| {
                run.guessing = guessing;
                run.jumps.0.truncate(jumps);
                run.repeat_additive(path, the_loop)
            })
        });
    }

    fn jumps(&mut self) -> &mut Jumps<Vec<Path>> {
        &mut self.jumps
    }

    fn release(&mut self, first: Register) {
        self.paths.iter_mut().for_each(|path| path.registers.0.truncate(first));
        self.replace_paths(|_, paths| joined(paths));
    }

    fn declare(&mut self, variable: VarId) {
        self.is_refuted |= self.memory.program[variable].attributes.iter().any(|it| it == "cleanup");
        self.paths.iter_mut().for_each(|path| path.forget(|it| it == variable));
    }

    fn irregular(&mut self, _: StmtId) {
        self.is_refuted = true;
    }

    fn step(&mut self, code: &Code) {
        match *code {
            _ if self.is_refuted => {}
            Code::Unsequenced(at, ref operands) => {
                self.for_each(|run, path| run.operands(path, at, operands))
            }
            Code::Block(Some(stmt), ref steps) => {
                self.run(steps);
                self.end_statement(stmt);
            }
            _ => forkwise_ir::step(self, code),
        }
    }
}
