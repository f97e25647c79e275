//! The control word of the running instance, and the work and span of what has run under each of its letters.

use std::rc::Rc;

use forkwise_control::{Letter, Scope, scopes};
use forkwise_program::{ExprId, FuncId, Program, StmtId};
use hashbrown::HashMap;

use crate::{Cost, Overlap};

/// One invocation or one iteration. Instances that ran in it keep it, and those around it, alive.
pub struct Activation {
    parent: Option<Rc<Activation>>,
    pub scope: Scope,
    /// The call that made an invocation, unless it came from code that is not traced.
    pub call: Option<ExprId>,
    /// For an iteration: how many of its loop came before it, and the value of the loop's counter.
    pub iteration: u64,
    pub counter: i64,
    pub depth: u32,
    /// No earlier access has this time or a later one.
    pub start: u64,
}

impl Activation {
    /// It and those around it, innermost first.
    pub fn outwards(&self) -> impl Iterator<Item = &Activation> {
        std::iter::successors(Some(self), |it| it.parent.as_deref())
    }

    /// Its control word under the invocation at a depth, unless that has more than `most` letters or a gap.
    pub fn word(&self, under: u32, most: usize) -> Option<Vec<Letter>> {
        let mut word = Vec::new();
        for it in self.outwards().take_while(|it| it.depth > under) {
            match it.scope {
                _ if word.len() as u64 + it.iteration >= most as u64 => return None,
                Scope::Function(function) => word.push(Letter::Call(it.call?, function)),
                Scope::Loop(stmt) => {
                    word.extend(std::iter::repeat_n(Letter::Next(stmt), it.iteration as usize));
                    word.push(Letter::Enter(stmt));
                }
            }
        }
        word.reverse();
        Some(word)
    }
}

/// Pieces of work that the plan runs beside each other.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Team {
    Calls(usize),
    Iterations(StmtId),
}

struct Level {
    activation: Rc<Activation>,
    /// The span of what has run in series.
    span: u64,
    /// The longest member so far of each team.
    teams: Vec<(Team, u64)>,
    /// The calls whose operands, or callees, are being evaluated.
    open: Vec<ExprId>,
}

pub struct Stack<'a> {
    overlap: &'a Overlap,
    /// The team of each call that has one, and the scope in which it is joined.
    teams: HashMap<ExprId, (usize, Scope)>,
    levels: Vec<Level>,
    /// The number of accesses and calls so far.
    pub time: u64,
    /// The depth of the outermost invocation of each function that is running.
    outermost: HashMap<FuncId, u32>,
    /// What the outermost invocations of each function have cost, and all together.
    pub costs: HashMap<FuncId, Cost>,
    pub total: Cost,
}

impl<'a> Stack<'a> {
    pub fn new(program: &Program, overlap: &'a Overlap) -> Self {
        let teams = overlap.phases.iter().enumerate().flat_map(|(team, (function, block, calls))| {
            let scope = scopes(program, *function, (*block).into())[0];
            calls.iter().map(move |&call| (call, (team, scope)))
        });
        let (outermost, costs, total) = Default::default();
        Stack { overlap, teams: teams.collect(), levels: Vec::new(), time: 0, outermost, costs, total }
    }

    pub fn top(&self) -> Option<&Rc<Activation>> {
        self.levels.last().map(|level| &level.activation)
    }

    /// The outermost running invocation of a function.
    pub fn outermost(&self, function: FuncId) -> Option<&Activation> {
        Some(&self.levels[*self.outermost.get(&function)? as usize].activation)
    }

    /// The running activations that began after a time, outermost first, and the innermost one that did not.
    pub fn split(&self, time: u64) -> (Option<&Activation>, impl Iterator<Item = &Activation>) {
        let (older, newer) =
            self.levels.split_at(self.levels.partition_point(|it| it.activation.start <= time));
        (older.last().map(|it| &*it.activation), newer.iter().map(|it| &*it.activation))
    }

    /// Counts one access or call, and gives its time.
    pub fn tick(&mut self) -> u64 {
        self.levels.last_mut().into_iter().for_each(|level| level.span += 1);
        self.time += 1;
        self.time - 1
    }

    /// Ends the loops that do not hold this scope. A `break` or a `goto` sends no event, so the next site tells.
    /// With no scope, it ends all loops of the running invocation.
    pub fn unwind_to(&mut self, scope: Option<Scope>) {
        while self.top().is_some_and(|top| Some(top.scope) != scope && matches!(top.scope, Scope::Loop(_))) {
            self.pop();
        }
    }

    pub fn open(&mut self, call: ExprId) {
        self.levels.last_mut().into_iter().for_each(|level| level.open.push(call));
    }

    pub fn close(&mut self) {
        self.levels.iter_mut().rev().find_map(|level| level.open.pop());
    }

    pub fn enter(&mut self, function: FuncId) {
        let call = self.levels.last().and_then(|level| level.open.last().copied());
        self.tick();
        self.outermost.entry(function).or_insert(self.levels.len() as u32);
        self.push(Scope::Function(function), call, 0, 0);
    }

    /// Starts an iteration of a loop that lies in the scope `around`.
    pub fn iterate(&mut self, stmt: StmtId, around: Scope, counter: i64) {
        let is_it =
            |it: &&Activation| it.scope == Scope::Loop(stmt) || matches!(it.scope, Scope::Function(_));
        let running = self.top().and_then(|top| top.outwards().find(is_it));
        let last = running.filter(|it| it.scope == Scope::Loop(stmt)).map(|it| it.iteration);
        self.unwind_to(Some(around));
        self.push(Scope::Loop(stmt), None, last.map_or(0, |last| last + 1), counter);
    }

    fn push(&mut self, scope: Scope, call: Option<ExprId>, iteration: u64, counter: i64) {
        let (parent, depth, start) = (self.top().cloned(), self.levels.len() as u32, self.time);
        let activation = Rc::new(Activation { parent, scope, call, iteration, counter, depth, start });
        self.levels.push(Level { activation, span: 0, teams: Vec::new(), open: Vec::new() });
    }

    /// Ends the innermost activation. Its span goes to its team, or else in series with its parent's.
    pub fn pop(&mut self) {
        let Some(Level { activation, span, teams, .. }) = self.levels.pop() else { return };
        let span = span + teams.iter().map(|team| team.1).sum::<u64>();
        let cost = Cost { work: self.time - activation.start, span };
        let joined = match activation.scope {
            Scope::Loop(stmt) => {
                let team = self.overlap.loops.contains(&stmt).then_some(Team::Iterations(stmt));
                team.zip(self.levels.last_mut())
            }
            Scope::Function(function) => {
                if self.outermost.get(&function) == Some(&activation.depth) {
                    self.outermost.remove(&function);
                    *self.costs.entry(function).or_default() += cost;
                }
                activation.call.and_then(|call| self.teams.get(&call)).and_then(|&(team, scope)| {
                    let level = self.levels.iter_mut().rev().find(|it| it.activation.scope == scope)?;
                    Some((Team::Calls(team), level))
                })
            }
        };
        match joined {
            Some((team, level)) => match level.teams.iter_mut().find(|it| it.0 == team) {
                Some((_, longest)) => *longest = span.max(*longest),
                None => level.teams.push((team, span)),
            },
            None => match self.levels.last_mut() {
                Some(parent) => parent.span += span,
                None => self.total += cost,
            },
        }
    }
}
