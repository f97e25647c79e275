//! The constraints of calls, some of which appear only while solving.

use std::rc::Rc;

use forkwise_program::{Class, ExprId, ExprKind, FuncId, Model, Program, Returns, Use};
use hashbrown::HashSet;

use super::constraints::{Constraints, Context};
use super::solver::{Rule, SetId};
use super::{Callee, Object};
use crate::shape::{arguments, direct_callee, expressions, without_casts};
use crate::world::World;

/// Wrappers are copied for each caller to this depth, if they have at most so many tokens.
const WRAPPER_NESTING: u32 = 3;
const WRAPPER_TOKENS: u32 = 600;
const WRAPPER_COPIES: u32 = 2000;

/// A call, with what its arguments and its result may point to.
pub(super) struct Site {
    call: ExprId,
    arguments: Vec<Option<SetId>>,
    result: SetId,
    /// The library makes the call, with as many of the arguments as the callee takes.
    by_library: bool,
}

/// What an object's arrival in a watched set means.
#[derive(Clone)]
pub(super) enum Watcher {
    /// Unknown code can reach it.
    Escape,
    /// It may be called here.
    Call(Rc<Site>),
}

impl Constraints<'_> {
    /// Returns whether the solution was reached within the budget.
    pub fn solve(&mut self, budget: u64) -> bool {
        while self.solver.steps < budget {
            if let Some((watcher, id)) = self.solver.reports.pop() {
                match (self.watchers[watcher].clone(), self.solver.object(id)) {
                    (Watcher::Escape, Object::Function(function)) => self.call_from_outside(function),
                    (Watcher::Escape, _) => self.solver.share(id, self.escaped, self.external),
                    (Watcher::Call(site), Object::Function(function)) => {
                        self.bind(&site, Callee::of(self.program, self.world, function));
                    }
                    (Watcher::Call(site), Object::External) => self.bind(&site, Callee::Unknown(None)),
                    (Watcher::Call(_), _) => {}
                }
            } else if !self.solver.step() {
                return true;
            }
        }
        false
    }

    pub fn call(&mut self, call: ExprId, callee: ExprId, arguments: &[ExprId]) -> Option<SetId> {
        let arguments = arguments.iter().map(|&argument| self.value(argument)).collect();
        let site = Site { call, arguments, result: self.solver.new_set(), by_library: false };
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
        Some(result)
    }

    fn copies_for_each_caller(&self, function: FuncId) -> bool {
        self.wrappers.contains(&function)
            && self.context.nesting < WRAPPER_NESTING
            && self.copies < WRAPPER_COPIES
    }

    fn call_through(&mut self, pointer: Option<SetId>, site: Site) {
        if let Some(pointer) = pointer {
            self.watchers.push(Watcher::Call(Rc::new(site)));
            self.solver.add_rule(pointer, Rule::Watch(self.watchers.len() - 1));
        }
    }

    fn call_from_outside(&mut self, function: FuncId) {
        let Some(definition) = &self.program[function].definition else { return };
        for &parameter in &definition.parameters {
            let may_point = self.program.holds_pointer(self.program[parameter].ty);
            self.pass(Context::SHARED, parameter, may_point.then_some(self.external));
        }
        let result = self.result(Context::SHARED, function);
        self.escape(Some(result));
    }

    fn bind(&mut self, site: &Site, callee: Callee) {
        match callee {
            Callee::Body(function) => self.bind_body(site, Context::SHARED, function),
            Callee::Library(_, model) => self.bind_model(site, model),
            Callee::Unknown(function) => {
                let returns_pointer = self.program.holds_pointer(self.program[site.call].ty);
                if returns_pointer || !function.is_some_and(|function| self.facts.is_pure(function)) {
                    site.arguments.iter().for_each(|&argument| self.escape(argument));
                }
                self.flow(returns_pointer.then_some(self.external), site.result);
            }
        }
    }

    fn bind_body(&mut self, site: &Site, context: Context, function: FuncId) {
        let parameters =
            self.program[function].definition.as_ref().map_or(&[][..], |found| &found.parameters);
        for (position, &argument) in site.arguments.iter().enumerate() {
            match parameters.get(position) {
                Some(&parameter) => self.pass(context, parameter, argument),
                None if site.by_library => {}
                None => self.escape(argument),
            }
        }
        let result = self.result(context, function);
        self.flow(Some(result), site.result);
    }

    fn bind_model(&mut self, site: &Site, model: &Model) {
        let argument = |position: usize| site.arguments.get(position).copied().flatten();
        let uses = || model.arguments.iter().chain(std::iter::repeat(&model.rest)).zip(&site.arguments);
        for (usage, &value) in uses() {
            match usage {
                Use::Kept => self.escape(value),
                Use::Callback => {
                    let (data, result) = (self.solver.new_set(), self.solver.new_set());
                    uses()
                        .filter(|(usage, _)| **usage != Use::Callback)
                        .for_each(|(_, &other)| self.flow(other, data));
                    self.call_through(
                        value,
                        Site { call: site.call, arguments: vec![Some(data); 3], result, by_library: true },
                    );
                }
                _ => {}
            }
        }
        // `scanf` and `fread` may make up pointers.
        for ((usage, &value), &given) in uses().zip(arguments(self.program, site.call)) {
            let pointee = self.program.pointee(self.program[without_casts(self.program, given)].ty);
            let reads_input = model.class != Class::Plain || model.rest == Use::Write;
            if let Some(value) = value.filter(|_| reads_input && *usage == Use::Write)
                && pointee.is_some_and(|ty| self.program.pointee(ty).is_some())
            {
                self.escape(Some(value));
            }
        }
        if let Some((from, to)) = model.copies {
            self.copy_contents(site.call, argument(from), argument(to));
        }
        if let Some((Some(pointer), Some(into))) =
            model.stores.map(|(from, to)| (argument(from), argument(to)))
        {
            self.solver.add_rule(into, Rule::StoreFrom(pointer, None));
        }
        let result = match model.returns {
            Returns::Value => None,
            Returns::Fresh | Returns::Stack | Returns::Reallocated => {
                Some(self.allocate(Object::Heap(site.call)))
            }
            Returns::Into(position) => argument(position),
            Returns::Table => Some(self.address_of(Object::Constant)),
            Returns::Errno => Some(self.address_of(Object::Errno)),
            Returns::Library => Some(self.external),
        };
        if model.returns == Returns::Reallocated {
            self.copy_contents(site.call, argument(0), result);
        }
        self.flow(result, site.result);
    }

    fn copy_contents(&mut self, call: ExprId, from: Option<SetId>, to: Option<SetId>) {
        if let Some((from, to)) = from.zip(to) {
            let moved = self.solver.new_set();
            self.solver.add_rule(from, Rule::LoadInto(moved, None));
            self.solver.add_rule(to, Rule::StoreFrom(moved, None));
            self.copied.push((call, moved));
        }
    }
}

/// The small functions that return pointers and allocate, directly or through each other.
pub(super) fn allocation_wrappers(program: &Program, world: &World) -> HashSet<FuncId> {
    let candidates: Vec<(FuncId, Vec<FuncId>)> = world
        .analysed(program)
        .filter(|(_, definition)| definition.span.end - definition.span.start <= WRAPPER_TOKENS)
        .filter(|&(function, _)| {
            crate::shape::result_type(program, function).is_some_and(|ty| program.holds_pointer(ty))
        })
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
