//! The effects of expressions, and the summaries of functions, found from the leaves of the call graph up.
//!
//! A summary leaves out what the function does to its own locals and to memory that it allocates. Another piece of
//! code can touch that memory only with a pointer that it got from the call, and so it depends on the call anyway.

use forkwise_program::{
    Class, ExprId, ExprKind, FuncId, Model, Node, Returns, StmtKind, Storage, TypeId, Use, VarId,
};
use hashbrown::HashSet;

use crate::Memory;
use crate::effect::{Access, Effects, Event, EventKind, Mode, Origin};
use crate::failure::is_doomed;
use crate::flow::{Flow, Place, Places, Root, extended};
use crate::output::{is_message, is_plain_output};
use crate::path::Path;
use crate::points_to::{Callee, Object, Targets};
use crate::reduction::Reduction;
use crate::shape::{
    arguments, called_model, constant, conversions, direct_callee, expressions, parameters, variable_under,
    without_casts,
};
use crate::world::is_variadic_builtin;

/// A function with more distinct accesses than this counts as touching everything.
const MOST_ACCESSES: usize = 1000;

impl Memory<'_> {
    /// Finds the pointer graphs and the summaries of a component whose callees have theirs.
    pub(crate) fn summarize_component(&mut self, component: &[FuncId]) {
        self.solve_flows(component);
        self.summaries.extend(component.iter().map(|&function| (function, Effects::default())));
        self.until_stable(component, Self::summarize);
    }

    /// Adds to a function's summary what its body does. Returns whether that was anything new.
    fn summarize(&mut self, function: FuncId) -> bool {
        let Some(definition) = &self.program[function].definition else { return false };
        let mut summary = self.summary(function).clone();
        let before = (summary.accesses.len(), summary.events.len());
        if self.flow(function).is_saturated() && summary.is_complete() {
            let first = expressions(self.program, definition.body.into()).next();
            summary.events.extend(first.map(|at| Event { kind: EventKind::TooMany, origin: Origin::at(at) }));
        }
        let pure = self.facts.is_pure(function);
        let key =
            |access: &Access| (access.place.clone(), access.objects, access.mode, self.reduced_type(access));
        let mut seen: HashSet<_> = summary.accesses.iter().map(key).collect();
        for node in self.program.descendants(definition.body.into()) {
            let found = self.find(function, node, summary.is_complete());
            for event in found.events {
                if !summary.has(event.kind) && (!pure || event.kind == EventKind::TooMany) {
                    summary.events.push(event);
                }
            }
            for access in found.accesses {
                let visible = !self.is_own(access.place.root) && (!pure || access.mode == Mode::Read);
                if visible && summary.is_complete() && seen.insert(key(&access)) {
                    if summary.accesses.len() == MOST_ACCESSES {
                        tracing::debug!(
                            function = self.program[function].name,
                            "the summary has too many accesses"
                        );
                        summary
                            .events
                            .push(Event { kind: EventKind::TooMany, origin: Origin::at(access.origin.at) });
                    }
                    summary.accesses.push(access);
                }
            }
        }
        let changed = before != (summary.accesses.len(), summary.events.len());
        self.summaries.insert(function, summary);
        changed
    }

    /// What one node of a function does by itself, without its children.
    pub fn effects(&self, function: FuncId, node: Node) -> Effects {
        self.find(function, node, true)
    }

    /// Without `in_full`, the accesses of callees are left out.
    fn find(&self, function: FuncId, node: Node, in_full: bool) -> Effects {
        let program = self.program;
        let mut found =
            Finder { memory: self, flow: self.flow(function), in_full, effects: Effects::default() };
        match node {
            Node::Stmt(stmt) => {
                if let StmtKind::Declare { declarators, .. } = &program[stmt].kind {
                    declarators.iter().for_each(|declarator| found.initialize(declarator.variable));
                }
            }
            Node::Expr(expr) => {
                let mode = |plain: Mode| {
                    self.reduction(expr)
                        .filter(|found| self.is_undisturbed(function, found))
                        .map_or(plain, |found| Mode::Reduce(found.operator))
                };
                match program[expr].kind {
                    ExprKind::Load(place) => found.touch(expr, place, mode(Mode::Read)),
                    ExprKind::Assign { target, .. } | ExprKind::Update { target, .. } => {
                        found.touch(expr, target, mode(Mode::Write));
                    }
                    ExprKind::Address(place)
                        if variable_under(program, place).is_some_and(|it| program[it].thread_local) =>
                    {
                        found.event(EventKind::ThreadLocal, Origin::at(expr));
                    }
                    ExprKind::Literal(variable) => found.initialize(variable),
                    ExprKind::Call { callee, .. } => {
                        self.callees(callee).into_iter().for_each(|to| found.call(expr, to))
                    }
                    _ => {}
                }
            }
        }
        found.effects
    }

    /// The type in which an access reduces.
    pub fn reduced_type(&self, access: &Access) -> Option<TypeId> {
        matches!(access.mode, Mode::Reduce(_)).then_some(())?;
        Some(self.program[self.reduction(*self.access_trail(access).last()?)?.target].ty)
    }

    /// In `x = x + f()` the load and the call have no set order, so the call must leave `x` alone.
    fn is_undisturbed(&self, function: FuncId, reduction: &Reduction) -> bool {
        let (program, objects) = (self.program, self.objects_of(reduction.target));
        let disturbs = |call: ExprId| {
            let effects = self.effects(function, call.into());
            let writes = |access: &Access| {
                access.mode != Mode::Read && self.points_to.overlap(access.objects, objects)
            };
            !effects.is_complete() || effects.accesses.iter().any(writes)
        };
        let mut calls = expressions(program, reduction.update.into()).filter(|&expr| program.is_call(expr));
        matches!(program[reduction.update].kind, ExprKind::Update { .. })
            || objects == Targets::default()
            || !calls.any(disturbs)
    }

    /// The objects that a place expression may designate.
    pub fn objects_of(&self, mut place: ExprId) -> Targets {
        loop {
            match self.program[place].kind {
                ExprKind::Var(variable) | ExprKind::Literal(variable) => {
                    return self.points_to.variable(variable);
                }
                ExprKind::Deref(pointer) => return self.points_to.targets(pointer),
                ExprKind::Member(base, _) => place = base,
                _ => return Targets::default(),
            }
        }
    }
}

/// Collects the effects of one node.
struct Finder<'m, 'p> {
    memory: &'m Memory<'p>,
    flow: &'m Flow,
    in_full: bool,
    effects: Effects,
}

impl Finder<'_, '_> {
    fn event(&mut self, kind: EventKind, origin: Origin) {
        let is_doomed = || is_doomed(self.memory.program, origin.at);
        match kind {
            EventKind::UsesErrno if is_doomed() => {}
            EventKind::Output | EventKind::Message if is_doomed() => {
                self.effects.events.push(Event { kind: EventKind::Failing, origin })
            }
            _ => self.effects.events.push(Event { kind, origin }),
        }
    }

    fn initialize(&mut self, variable: VarId) {
        let declared = &self.memory.program[variable];
        if let (Storage::Automatic, Some(initializer)) = (declared.storage, declared.initializer) {
            let place = Place { root: Root::Variable(variable), path: Path::default() };
            let objects = self.memory.points_to.variable(variable);
            self.effects.accesses.push(Access {
                place,
                objects,
                mode: Mode::Write,
                origin: Origin::at(initializer),
            });
        }
    }

    fn touch(&mut self, at: ExprId, place: ExprId, mode: Mode) {
        let program = self.memory.program;
        if crate::shape::is_volatile(program, program[place].ty) {
            self.event(EventKind::Volatile, Origin::at(at));
        }
        let places = self.memory.places(self.flow, place);
        self.access(places, self.memory.objects_of(place), mode, Origin::at(at));
    }

    fn access(&mut self, places: Places, objects: Targets, mode: Mode, origin: Origin) {
        let (program, points_to) = (self.memory.program, &self.memory.points_to);
        let here = Origin::at(origin.at);
        if origin.via.is_none() && points_to.objects(objects).any(|object| object == Object::Errno) {
            self.event(EventKind::UsesErrno, here);
            if points_to.objects(objects).count() == 1 {
                return;
            }
        }
        if mode != Mode::Read && origin.via.is_none() && self.memory.may_be_mapped_twice(objects) {
            self.event(EventKind::MappedTwice, here);
        }
        for place in places {
            let mut objects = objects;
            if let Root::Variable(variable) = place.root {
                let itself = points_to.variable(variable);
                if itself != objects && !points_to.overlap(itself, objects) {
                    continue;
                }
                objects = itself;
                if program[variable].thread_local {
                    self.event(EventKind::ThreadLocal, here);
                }
            }
            self.effects.accesses.push(Access { place, objects, mode, origin });
        }
    }

    fn call(&mut self, call: ExprId, callee: Callee) {
        let memory = self.memory;
        match callee {
            Callee::Body(function) => self.apply(call, function, None),
            Callee::Library(_, model) => self.library(call, model),
            Callee::Unknown(Some(function)) if is_variadic_builtin(memory.program, function) => {
                arguments(memory.program, call)
                    .iter()
                    .take(1)
                    .for_each(|&list| self.through(call, list, Mode::Write));
            }
            Callee::Unknown(Some(function)) if memory.facts.is_pure(function) => {
                self.read_outside(call);
                for &argument in arguments(memory.program, call) {
                    self.through(call, argument, Mode::Read);
                    let beyond = memory.beyond(self.flow, &memory.value(self.flow, argument));
                    self.access(beyond, memory.points_to.anything(), Mode::Read, Origin::at(call));
                }
            }
            Callee::Unknown(_) => self.event(EventKind::Unknown, Origin::at(call)),
        }
    }

    /// Applies a summary. A library function that calls back passes pointers into the objects of `data`.
    fn apply(&mut self, call: ExprId, function: FuncId, data: Option<&[ExprId]>) {
        let (memory, program) = (self.memory, self.memory.program);
        let summary = memory.summary(function);
        for (index, event) in summary.events.iter().enumerate() {
            self.event(event.kind, Origin { at: call, via: Some((function, index)) });
        }
        if !self.in_full || !summary.is_complete() {
            return;
        }
        for (index, access) in summary.accesses.iter().enumerate() {
            let origin = Origin { at: call, via: Some((function, index)) };
            let passed = |position: usize| match data {
                Some(data) => data,
                None => arguments(memory.program, call).get(position..=position).unwrap_or_default(),
            };
            let below = |places| extended(program, places, &access.place.path);
            match access.place.root {
                Root::Parameter(position) => {
                    for &argument in passed(position) {
                        let mut places = memory.value(self.flow, argument);
                        // The library hands a callback any element, and a call without a prototype any type.
                        let declared = parameters(program, function).get(position);
                        if data.is_some()
                            || declared
                                .is_none_or(|&it| !program.same_type(program[it].ty, program[argument].ty))
                        {
                            places = places.into_iter().map(|place| Place::anywhere_in(place.root)).collect();
                        }
                        let places = below(places);
                        self.access(places, memory.points_to.targets(argument), access.mode, origin);
                    }
                }
                Root::Beyond(position) => {
                    for &argument in passed(position) {
                        let places = below(memory.beyond(self.flow, &memory.value(self.flow, argument)));
                        self.access(places, access.objects, access.mode, origin);
                    }
                }
                _ => self.effects.accesses.push(Access { origin, ..access.clone() }),
            }
        }
    }

    /// Reads all that has escaped.
    fn read_outside(&mut self, call: ExprId) {
        let outside = Places::from([Place::anywhere_in(Root::Outside)]);
        self.access(outside, self.memory.points_to.external(), Mode::Read, Origin::at(call));
    }

    fn through(&mut self, call: ExprId, pointer: ExprId, mode: Mode) {
        let memory = self.memory;
        if memory.program.pointee(memory.program[pointer].ty).is_some() {
            // The library walks along an array.
            let is_indirect = called_model(memory.program, call).is_none();
            let reach = |place: Place| match is_indirect {
                true => Place::anywhere_in(place.root),
                false if !place.path.is_anchored() => place.then(memory.program, &Path::moved()),
                false => Place { root: place.root, path: place.path.in_same_array() },
            };
            let places = memory.value(self.flow, pointer).into_iter().map(reach).collect();
            self.access(places, memory.points_to.targets(pointer), mode, Origin::at(call));
        }
    }

    fn library(&mut self, call: ExprId, model: &Model) {
        let program = self.memory.program;
        let (given, here) = (arguments(program, call), Origin::at(call));
        let mut rest = model.rest;
        for (position, &argument) in given.iter().enumerate() {
            match model.arguments.get(position).copied().unwrap_or(rest) {
                Use::Value | Use::Stream => {}
                Use::Read => self.through(call, argument, Mode::Read),
                usage @ (Use::Write | Use::ReadWrite | Use::Free | Use::Kept) => {
                    self.through(call, argument, Mode::Write);
                    if matches!(usage, Use::ReadWrite | Use::Kept)
                        || usage == Use::Free && model.returns == Returns::Reallocated
                    {
                        self.through(call, argument, Mode::Read);
                    }
                }
                Use::Format => {
                    self.through(call, argument, Mode::Read);
                    let conversions = conversions(program, argument);
                    let may_have =
                        |letter: u8| conversions.as_ref().is_none_or(|found| found.contains(&letter));
                    if may_have(b'n') {
                        rest = Use::Write;
                    }
                    if may_have(b'm') {
                        self.event(EventKind::UsesErrno, here);
                    }
                }
                Use::List => self.read_outside(call),
                Use::Callback => self.call_back(call, argument),
            }
        }
        if model.sets_errno {
            self.event(EventKind::SetsErrno, here);
        }
        if model.class == Class::Complain || model.returns == Returns::Errno {
            self.event(EventKind::UsesErrno, here);
        }
        let kind = match model.class {
            Class::Plain if model.returns != Returns::Library => return,
            _ if direct_callee(program, call).is_none() => EventKind::Ordered,
            _ if is_plain_output(program, call) => EventKind::Output,
            _ if is_message(program, call) => EventKind::Message,
            Class::Abort => EventKind::Abort,
            Class::Exit => {
                EventKind::Exit(given.first().and_then(|&it| constant(program, without_casts(program, it))))
            }
            _ => EventKind::Ordered,
        };
        self.event(kind, here);
    }

    fn call_back(&mut self, call: ExprId, pointer: ExprId) {
        let given = arguments(self.memory.program, call);
        for callee in self.memory.callees(pointer) {
            match callee {
                Callee::Body(function) => self.apply(call, function, Some(given)),
                Callee::Library(_, model)
                    if model.class == Class::Plain
                        && model.arguments.iter().all(|&usage| usage == Use::Read) => {}
                _ => self.event(EventKind::Unknown, Origin::at(call)),
            }
        }
    }
}
