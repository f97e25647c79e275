//! The constraints of calls, some of which appear only while solving.

use std::rc::Rc;

use forkwise_program::{ExprId, ExprKind, FuncId, Program, Returns, TypeId};
use hashbrown::HashSet;

use super::constraints::{Constraints, Context};
use super::solver::{Demand, Rule, SetId};
use super::value::Value;
use super::{Callee, Object, ObjectId};
use crate::shape::{arguments, direct_callee, expressions, parameters, result_type};
use crate::world::World;

/// Wrappers are copied for each caller to this depth, if they have at most so many tokens.
const WRAPPER_NESTING: u32 = 3;
const WRAPPER_TOKENS: u32 = 600;
const WRAPPER_COPIES: u32 = 2000;

/// A call, with what its arguments and its result may point to.
pub(super) struct Site {
    pub call: ExprId,
    pub arguments: Vec<Value>,
    pub result: Value,
    /// The library makes the call, with as many of the arguments as the callee takes.
    pub by_library: bool,
}

/// What an object's arrival in a watched set means.
#[derive(Clone)]
pub(super) enum Watcher {
    /// Unknown code can reach it.
    Escape,
    /// Unknown code has its address as a number, and so may yield such numbers.
    Leak,
    /// A pointer to it is converted from or to a pointer to this type.
    View(TypeId),
    /// It may be accessed under two types.
    Pun,
    /// It may be called here.
    Call(Rc<Site>),
}

impl Constraints<'_> {
    /// Returns whether the solution was reached within the budget.
    pub fn solve(&mut self, budget: u64) -> bool {
        while self.solver.steps < budget {
            if let Some((watcher, id)) = self.solver.reports.pop() {
                self.notice(self.watchers[watcher].clone(), id);
            } else if !self.solver.step(budget) && !self.let_used_numbers_escape() {
                return true;
            }
        }
        false
    }

    pub fn watch(&mut self, set: SetId, watcher: Watcher) {
        self.watchers.push(watcher);
        self.solver.add_rule(set, Rule::Watch(self.watchers.len() - 1));
    }

    fn notice(&mut self, watcher: Watcher, id: ObjectId) {
        match (watcher, self.solver.object(id)) {
            (Watcher::Escape, Object::Function(function)) => self.call_from_outside(function),
            (Watcher::Escape, _) => {
                for ((form, stored), (_, loaded)) in self.escaped.sets().zip(self.outside.sets()) {
                    self.solver.share(id, form, stored, loaded);
                }
            }
            (Watcher::Leak, _) | (Watcher::Pun, Object::External) => {
                self.outside
                    .numbers
                    .into_iter()
                    .for_each(|set| self.solver.insert(set, self.external_object));
            }
            (Watcher::View(ty), _) => {
                if !self.program.same_type(*self.views.entry(id).or_insert(ty), ty) {
                    self.solver.insert(self.solver.punned, id);
                }
            }
            (Watcher::Pun, _) => self.solver.pun(id),
            (Watcher::Call(site), Object::Function(function)) => {
                self.bind(&site, Callee::of(self.program, self.world, function));
            }
            (Watcher::Call(site), Object::External) => self.bind(&site, Callee::Unknown(None)),
            (Watcher::Call(_), _) => {}
        }
    }

    /// Returns whether there were any.
    fn let_used_numbers_escape(&mut self) -> bool {
        let (used, unused): (Vec<_>, Vec<_>) = self
            .escapes_if_used
            .iter()
            .partition(|&&(_, number)| self.solver.demand_on(number) == Demand::Used);
        self.escapes_if_used = unused;
        used.iter().for_each(|&(value, _)| self.escape(value));
        !used.is_empty()
    }

    pub fn call(&mut self, call: ExprId, callee: ExprId, arguments: &[ExprId]) -> Value {
        let arguments = arguments.iter().map(|&argument| self.value(argument)).collect();
        let site = Site { call, arguments, result: self.new_value(), by_library: false };
        let result = site.result;
        match self.program[callee].kind {
            ExprKind::Function(function) if self.copies_for_each_caller(function) => {
                self.copies += 1;
                let inner = Context { copy: self.copies, nesting: self.context.nesting + 1 };
                let outer = std::mem::replace(&mut self.context, inner);
                self.function(function);
                self.bind_body(&site, inner, function);
                self.context = outer;
            }
            ExprKind::Function(function) => self.bind(&site, Callee::of(self.program, self.world, function)),
            _ => {
                let pointer = self.value(callee);
                self.call_through(pointer, site);
            }
        }
        result
    }

    fn copies_for_each_caller(&self, function: FuncId) -> bool {
        self.wrappers.contains(&function)
            && self.context.nesting < WRAPPER_NESTING
            && self.copies < WRAPPER_COPIES
    }

    pub fn call_through(&mut self, callee: Value, site: Site) {
        if let Some(pointer) = callee.pointers {
            self.watch(pointer, Watcher::Call(Rc::new(site)));
        }
    }

    fn call_from_outside(&mut self, function: FuncId) {
        for &parameter in parameters(self.program, function) {
            self.pass(Context::SHARED, parameter, self.unknown_value(self.program[parameter].ty));
        }
        let result = self.result(Context::SHARED, function);
        result_type(self.program, function).into_iter().for_each(|ty| self.hand_out(result, ty));
    }

    fn bind(&mut self, site: &Site, callee: Callee) {
        match callee {
            Callee::Body(function) => self.bind_body(site, Context::SHARED, function),
            Callee::Library(_, model) => self.bind_model(site, model),
            Callee::Unknown(function) => {
                let result = self.unknown_value(self.program[site.call].ty);
                let is_pure = function.is_some_and(|function| self.facts.is_pure(function));
                let given = if site.by_library { &[] } else { arguments(self.program, site.call) };
                for (position, &argument) in site.arguments.iter().enumerate() {
                    if !is_pure || result.pointers.is_some() {
                        match given.get(position) {
                            Some(&given) => self.hand_out(argument, self.program[given].ty),
                            None => self.escape(argument),
                        }
                    } else if let Some(number) = result.numbers.and(site.result.numbers) {
                        self.escapes_if_used.push((argument, number));
                    }
                }
                // Even in a closed program, a pure function may spell out the address that it is given.
                let numbers =
                    if is_pure { result.numbers.and(self.outside.pointers) } else { result.numbers };
                self.flow(Value { numbers, ..result }, site.result);
            }
        }
    }

    fn bind_body(&mut self, site: &Site, context: Context, function: FuncId) {
        let program = self.program;
        let given = if site.by_library { &[] } else { arguments(program, site.call) };
        for (position, &argument) in site.arguments.iter().enumerate() {
            match parameters(program, function).get(position) {
                Some(&parameter) => {
                    let passed = given.get(position).map(|&given| program[given].ty);
                    let argument = self.handed_over(argument, passed, program[parameter].ty);
                    self.pass(context, parameter, argument);
                }
                None if site.by_library => {}
                None => self.escape(argument),
            }
        }
        let result = self.result(context, function);
        let result = self.handed_over(result, result_type(program, function), program[site.call].ty);
        self.flow(result, site.result);
    }

    /// Without a prototype, or through a converted pointer to a function, a value may arrive with another type.
    fn handed_over(&mut self, value: Value, from: Option<TypeId>, to: TypeId) -> Value {
        if from.is_none_or(|from| self.program.same_type(from, to)) {
            return value;
        }
        self.retyped(value).with_type(self.program, to)
    }
}

/// The small functions that return pointers and allocate, directly or through each other.
pub(super) fn allocation_wrappers(program: &Program, world: &World) -> HashSet<FuncId> {
    let candidates: Vec<(FuncId, Vec<FuncId>)> = world
        .analysed(program)
        .filter(|(_, definition)| definition.span.end - definition.span.start <= WRAPPER_TOKENS)
        .filter(|&(function, _)| result_type(program, function).is_some_and(|ty| program.holds_pointer(ty)))
        .map(|(function, definition)| {
            let calls = expressions(program, definition.body.into());
            (function, calls.filter_map(|call| direct_callee(program, call)).collect::<Vec<_>>())
        })
        .filter(|(function, callees)| !callees.contains(function))
        .collect();
    let allocates = |function: FuncId| {
        program
            .model(function)
            .is_some_and(|model| matches!(model.returns, Returns::Fresh | Returns::Reallocated))
    };
    let mut wrappers = HashSet::new();
    for _ in 0..WRAPPER_NESTING {
        for (function, callees) in &candidates {
            if callees.iter().any(|&callee| allocates(callee) || wrappers.contains(&callee)) {
                wrappers.insert(*function);
            }
        }
    }
    wrappers
}
