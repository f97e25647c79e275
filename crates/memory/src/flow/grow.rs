//! Builds the pointer graphs of a component of the call graph, by passes over its bodies until nothing is added.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_program::{ExprId, ExprKind, FuncId, Model, Node, Returns, StmtKind, Storage, Use};

use super::{Flow, Place, Places, Root, extended, roots};
use crate::Memory;
use crate::path::{Path, in_union};
use crate::points_to::{Callee, converted_pointer};
use crate::shape::{
    arguments, callbacks, expressions, is_local, is_null, is_void_pointer, parameters, written_fields,
};

/// How many edges one function's graph may have. Without points-to sets little can be proved, and less is tried.
const MOST_EDGES: usize = 2000;
const MOST_EDGES_UNSOLVED: usize = 40;

impl Flow {
    fn saturated() -> Flow {
        Flow { saturated: true, returned: BTreeSet::from([Root::Outside]), ..Flow::default() }
    }
}

impl Memory<'_> {
    /// Where a function follows a pointer that the points-to analysis gave up on. It then counts as unknown code. Such
    /// pointers run through all of a program like an interpreter, where trying proofs would take minutes and gain nothing.
    pub fn blurred_access(&self, function: FuncId) -> Option<ExprId> {
        let (program, points_to) = (self.program, &self.points_to);
        let is_blurred = |&it: &ExprId| matches!(program[it].kind, ExprKind::Deref(pointer) if points_to.is_blurred(points_to.targets(pointer)));
        expressions(program, program[function].definition.as_ref()?.body.into()).find(is_blurred)
    }

    pub(crate) fn solve_flows(&mut self, component: &[FuncId]) {
        for &function in component {
            let mut flow = Flow::default();
            for (position, &parameter) in parameters(self.program, function).iter().enumerate() {
                let passed = Place { root: Root::Parameter(position), path: Path::default() };
                self.store(&mut flow, [Root::Variable(parameter)], &Places::from([passed]));
            }
            let is_hopeless = self.blurred_access(function).is_some();
            self.flows.insert(function, if is_hopeless { Flow::saturated() } else { flow });
        }
        self.until_stable(component, |memory, function| {
            let mut flow = memory.flows[&function].clone();
            while memory.grow(function, &mut flow) {}
            memory.flows.insert(function, flow.clone()) != Some(flow)
        });
    }

    /// Updates each function of a component, and again whenever `update` says that one of its callees changed.
    pub(crate) fn until_stable(
        &mut self,
        component: &[FuncId],
        mut update: impl FnMut(&mut Self, FuncId) -> bool,
    ) {
        let members: BTreeSet<FuncId> = component.iter().copied().collect();
        let mut stale = members.clone();
        while !stale.is_empty() {
            for &function in component {
                if stale.remove(&function) && update(self, function) {
                    let callers = self.calls.calls_of(function).iter().map(|&(_, caller)| caller);
                    stale.extend(callers.filter(|caller| members.contains(caller)));
                }
            }
        }
    }

    /// One pass over the body. Returns whether it added anything.
    fn grow(&self, function: FuncId, flow: &mut Flow) -> bool {
        let program = self.program;
        let Some(definition) = &program[function].definition else { return false };
        if flow.saturated {
            return false;
        }
        let before = flow.clone();
        let limit = if self.points_to.is_solved() { MOST_EDGES } else { MOST_EDGES_UNSOLVED };
        for &local in &definition.locals {
            if let (Storage::Automatic, Some(initializer)) =
                (program[local].storage, program[local].initializer)
            {
                let value = self.value(flow, initializer);
                self.store(flow, [Root::Variable(local)], &value);
            }
        }
        for node in program.descendants(definition.body.into()) {
            match node {
                Node::Stmt(stmt) => {
                    if let StmtKind::Return(Some(value)) = program[stmt].kind {
                        flow.returned.extend(roots(&self.value(flow, value)));
                    }
                }
                Node::Expr(expr) => self.grow_by(flow, expr),
            }
            if flow.edges > limit {
                tracing::debug!(
                    function = program[function].name,
                    limit,
                    "the pointer graph has too many edges"
                );
                *flow = Flow::saturated();
                return false;
            }
        }
        let mut pending: Vec<Root> = flow.holds.keys().copied().filter(|&root| !self.is_own(root)).collect();
        pending.extend(&flow.escaped);
        while let Some(holder) = pending.pop() {
            let held = flow.holds.get(&holder).into_iter().flatten().map(|place| place.root);
            pending.extend(held.filter(|&root| flow.escaped.insert(root)));
        }
        *flow != before
    }

    fn grow_by(&self, flow: &mut Flow, expr: ExprId) {
        let program = self.program;
        match program[expr].kind {
            ExprKind::Update { target, .. } if program.pointee(program[target].ty).is_some() => {
                let moved = extended(program, self.value(flow, expr), &Path::moved());
                let variables =
                    roots(&self.places(flow, target)).into_iter().filter(|&root| self.keeps_paths(root));
                self.store(flow, variables, &moved);
            }
            ExprKind::Difference(pointer, null) if is_null(program, null) => self.let_escape(flow, pointer),
            ExprKind::Binary(_, a, b) | ExprKind::Difference(a, b)
                if program.pointee(program[a].ty).is_some() =>
            {
                let (a, b) = (self.value(flow, a), self.value(flow, b));
                let both = roots(&(&a | &b));
                // What lies beyond a parameter is one root, but many objects.
                let may_differ = both.len() > 1 || both.iter().any(|root| matches!(root, Root::Beyond(_)));
                if !a.is_empty() && !b.is_empty() && may_differ {
                    let is_distance = matches!(program[expr].kind, ExprKind::Difference(..));
                    flow.measured.extend(both.iter().filter(|_| is_distance));
                    flow.compared.extend(both);
                }
            }
            // The bytes of a pointer may be read as a number.
            ExprKind::Load(place)
                if !program.holds_pointer(program[expr].ty) && self.may_be_retyped(place) =>
            {
                let held = self.load(flow, roots(&self.places(flow, place)));
                flow.compared.extend(roots(&held));
            }
            ExprKind::Assign { target, value } | ExprKind::Update { target, value, .. } => {
                let value = self.value(flow, value);
                if !value.is_empty() {
                    self.store(flow, roots(&self.places(flow, target)), &value);
                }
            }
            ExprKind::Cast(operand)
                if program.integer(program[expr].ty).is_some_and(|to| to.bits > 1)
                    && program.pointee(program[operand].ty).is_some() =>
            {
                self.let_escape(flow, operand);
            }
            ExprKind::Call { callee, .. } => {
                for callee in self.callees(callee) {
                    self.grow_by_call(flow, expr, callee);
                }
            }
            _ => {}
        }
    }

    fn grow_by_call(&self, flow: &mut Flow, call: ExprId, callee: Callee) {
        let given = arguments(self.program, call);
        match callee {
            Callee::Body(function) if !self.flows[&function].saturated => {
                let mut edges: BTreeMap<Root, BTreeSet<Root>> = BTreeMap::new();
                let visible = |root: Root| match root {
                    // While an escaped local lived, others may have reached through it, or copied what it held.
                    Root::Variable(variable) if is_local(self.program, variable) => {
                        self.flows[&function].has_escaped(root).then_some(Root::Outside)
                    }
                    Root::Fresh(_) => Some(Root::Fresh(call)),
                    _ => Some(root),
                };
                for (&holder, held) in &self.flows[&function].holds {
                    if let Some(holder) = visible(holder) {
                        // To the caller, all that globals hold is simply outside.
                        let holder = if matches!(holder, Root::Variable(_)) { Root::Outside } else { holder };
                        edges
                            .entry(holder)
                            .or_default()
                            .extend(held.iter().filter_map(|place| visible(place.root)));
                    }
                }
                let named: BTreeSet<Root> = edges.values().flatten().chain(edges.keys()).copied().collect();
                let here: BTreeMap<Root, Places> =
                    named.into_iter().map(|root| (root, self.in_caller(flow, call, root))).collect();
                for (holder, held) in edges {
                    let held = held.iter().flat_map(|root| &here[root]).cloned().collect();
                    self.store(flow, roots(&here[&holder]), &held);
                }
                for &root in &self.flows[&function].compared {
                    flow.compared.extend(roots(&self.in_caller(flow, call, root)));
                }
                for &root in &self.flows[&function].measured {
                    flow.measured.extend(roots(&self.in_caller(flow, call, root)));
                }
                let extra = given.iter().skip(parameters(self.program, function).len());
                extra.for_each(|&argument| self.let_escape(flow, argument));
            }
            Callee::Library(_, model) => self.grow_by_model(flow, call, model),
            Callee::Unknown(Some(function))
                if self.facts.is_pure(function) && !self.carries_pointer(call) => {}
            Callee::Body(_) | Callee::Unknown(_) => {
                given.iter().for_each(|&argument| self.let_escape(flow, argument))
            }
        }
    }

    fn grow_by_model(&self, flow: &mut Flow, call: ExprId, model: &Model) {
        let given = arguments(self.program, call);
        let argument = |flow: &Flow, position: usize| self.in_caller(flow, call, Root::Parameter(position));
        let callbacks = callbacks(self.program, call, model);
        let callbacks = Vec::from_iter(callbacks.into_iter().flat_map(|pointer| self.callees(pointer)));
        let callback_compares =
            callbacks.iter().any(|it| matches!(it, Callee::Body(it) if !self.flows[it].compared.is_empty()));
        let callback_stores = callbacks.into_iter().any(|callee| match callee {
            Callee::Body(function) => {
                self.flows[&function].saturated || !self.flows[&function].escaped.is_empty()
            }
            Callee::Library(..) => false,
            Callee::Unknown(_) => true,
        });
        // What goes through text or a file may come out anywhere.
        let scatters = self.points_to.copies_pointers(call)
            && model.copies.is_none()
            && model.returns != Returns::Reallocated;
        if scatters && model.returns == Returns::Fresh {
            self.store(flow, [Root::Fresh(call)], &Places::from([Place::anywhere_in(Root::Outside)]));
        }
        if let Some(position) = converted_pointer(self.program, call, model) {
            self.let_escape(flow, given[position]);
        }
        for (usage, &value) in model.uses().zip(given) {
            let gets_pointer = usage == Use::Write
                && (model.class != forkwise_program::Class::Plain || model.rest == Use::Write)
                && self.points_to.any_escaped(self.points_to.targets(value));
            if usage == Use::Kept || scatters || gets_pointer || callback_stores {
                self.let_escape(flow, value);
            }
            // `memcmp` sees the bytes of the pointers in its arguments.
            let is_bytes = is_void_pointer(self.program, value);
            if callback_compares || usage == Use::Read && is_bytes && model.copies.is_none() {
                let places = self.value(flow, value);
                let seen = roots(&self.beyond(flow, &places));
                flow.compared
                    .extend(seen.into_iter().chain(roots(&places).into_iter().filter(|_| callback_compares)));
            }
        }
        if let Some((from, to)) = model.copies.filter(|_| self.points_to.copies_pointers(call)) {
            let moved = self.load(flow, roots(&argument(flow, from)));
            self.store(flow, roots(&argument(flow, to)), &moved);
        }
        if let Some((pointer, into)) = model.stores {
            self.store(flow, roots(&argument(flow, into)), &argument(flow, pointer));
        }
        if model.returns == Returns::Reallocated && self.points_to.copies_pointers(call) {
            let moved = self.load(flow, roots(&argument(flow, 0)));
            self.store(flow, [Root::Fresh(call)], &moved);
        }
    }

    /// Whether what a place holds may have been stored with another type.
    pub fn may_be_retyped(&self, place: ExprId) -> bool {
        written_fields(self.program, place).iter().any(|&field| in_union(self.program, field))
            || self.points_to.is_punned(self.objects_of(place))
    }

    fn let_escape(&self, flow: &mut Flow, value: ExprId) {
        let value = self.value(flow, value);
        self.store(flow, [Root::Outside], &value);
    }

    fn store(&self, flow: &mut Flow, holders: impl IntoIterator<Item = Root>, value: &Places) {
        if value.is_empty() {
            return;
        }
        for holder in holders {
            let keeps_paths = self.keeps_paths(holder);
            let held = value
                .iter()
                .map(|place| if keeps_paths { place.clone() } else { Place::anywhere_in(place.root) });
            let places = flow.holds.entry(holder).or_default();
            let before = places.len();
            places.extend(held);
            flow.edges += places.len() - before;
        }
    }

    /// Only a plain pointer variable is sure to be read back with the type that was stored.
    fn keeps_paths(&self, holder: Root) -> bool {
        matches!(holder, Root::Variable(variable)
            if self.is_register(variable)
                && self.program.pointee(self.program[variable].ty).is_some())
    }
}
