//! Where the pointers of one invocation lead, in terms of its parameters, its variables and what it allocates.
//!
//! For each function this is a small graph, blind to the order of statements: an edge from one root to another
//! says that the first may hold a pointer into the second. A call adds its callee's edges, with the callee's
//! roots replaced by what the arguments lead to. The method is that of Whaley and Rinard's escape analysis, cut off
//! one pointer below each parameter.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_program::{ExprId, ExprKind, FuncId, Model, Node, Returns, StmtKind, Storage, Use, VarId};
use serde::{Deserialize, Serialize};

use crate::Memory;
use crate::path::Path;
use crate::points_to::{Callee, Object, Targets};
use crate::shape::{arguments, final_expression, is_local, parameters};

/// How many edges one function's graph may have. Without points-to sets little can be proved, and less is tried.
const MOST_EDGES: usize = 2000;
const MOST_EDGES_UNSOLVED: usize = 40;

/// A set of objects, named from inside one invocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Root {
    /// A global, or this invocation's own instance of a local.
    Variable(VarId),
    /// The object that the parameter at this position pointed to on entry.
    Parameter(usize),
    /// The objects reached from there by following one or more pointers.
    Beyond(usize),
    /// The objects allocated while this call of this invocation ran.
    Fresh(ExprId),
    /// Any object that global variables or unknown code lead to.
    Outside,
}

/// A part of each object of a root.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Place {
    /// The objects.
    pub root: Root,
    /// The part.
    pub path: Path,
}

impl Place {
    pub(crate) fn anywhere_in(root: Root) -> Place {
        Place { root, path: Path::adrift() }
    }

    pub(crate) fn then(self, inner: &Path) -> Place {
        Place { root: self.root, path: self.path.then(inner) }
    }
}

pub(crate) type Places = BTreeSet<Place>;

/// The pointer graph of one function.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Flow {
    #[serde(with = "as_pairs")]
    holds: BTreeMap<Root, Places>,
    returned: BTreeSet<Root>,
    /// The roots that memory older than the invocation may lead to.
    escaped: BTreeSet<Root>,
    /// The roots whose addresses are compared with, or subtracted from, those of another root.
    compared: BTreeSet<Root>,
    edges: usize,
    /// The graph grew past its limit and was dropped. The function counts as unknown code.
    saturated: bool,
}

/// JSON has only strings for keys.
mod as_pairs {
    use super::{BTreeMap, Deserialize, Places, Root};

    pub fn serialize<S: serde::Serializer>(map: &BTreeMap<Root, Places>, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(map)
    }

    pub fn deserialize<'de, D: serde::Deserializer<'de>>(
        from: D,
    ) -> Result<BTreeMap<Root, Places>, D::Error> {
        Vec::deserialize(from).map(BTreeMap::from_iter::<Vec<(Root, Places)>>)
    }
}

impl Flow {
    /// The same graph with other names for its roots, if each has one.
    pub(crate) fn with_roots(&self, mut rename: impl FnMut(Root) -> Option<Root>) -> Option<Flow> {
        let mut holds = BTreeMap::new();
        for (&holder, held) in &self.holds {
            let held = held.iter().map(|it| Some(Place { root: rename(it.root)?, path: it.path.clone() }));
            let held = held.collect::<Option<Places>>()?;
            holds.insert(rename(holder)?, held);
        }
        let [returned, escaped, compared] = [&self.returned, &self.escaped, &self.compared]
            .map(|roots| roots.iter().map(|&root| rename(root)).collect::<Option<BTreeSet<Root>>>());
        Some(Flow { holds, returned: returned?, escaped: escaped?, compared: compared?, ..*self })
    }

    /// Whether memory older than the invocation may come to hold a pointer that leads to the root.
    pub fn has_escaped(&self, root: Root) -> bool {
        self.saturated || self.escaped.contains(&root)
    }

    pub(crate) fn is_saturated(&self) -> bool {
        self.saturated
    }

    /// Whether the function would do the same with a copy of the root's object: it lets no pointer to the
    /// object outlive the call, and never looks at where the object is.
    pub fn accepts_copy(&self, root: Root) -> bool {
        let kept = self.holders(root).any(|holder| matches!(holder, Root::Fresh(_)));
        !kept
            && !self.saturated
            && ![&self.returned, &self.escaped, &self.compared].iter().any(|roots| roots.contains(&root))
    }

    /// The roots that the result may point into.
    pub(crate) fn returned(&self) -> impl Iterator<Item = Root> + '_ {
        self.returned.iter().copied()
    }

    /// Whether the invocation may store a pointer anywhere but in its own variables.
    pub(crate) fn held_outside_locals(&self, program: &forkwise_program::Program) -> bool {
        let is_own = |holder: &Root| matches!(holder, Root::Variable(it) if is_local(program, *it));
        self.holds.iter().any(|(holder, held)| !held.is_empty() && !is_own(holder))
    }

    /// The roots in which the invocation may store a pointer into this one.
    pub fn holders(&self, root: Root) -> impl Iterator<Item = Root> + '_ {
        let holds_it = move |held: &Places| held.iter().any(|place| place.root == root);
        self.holds.iter().filter(move |(_, held)| holds_it(held)).map(|(&holder, _)| holder)
    }
}

impl Memory<'_> {
    pub(crate) fn solve_flows(&mut self, component: &[FuncId]) {
        for &function in component {
            let mut flow = Flow::default();
            for (position, &parameter) in parameters(self.program, function).iter().enumerate() {
                let passed = Place { root: Root::Parameter(position), path: Path::default() };
                self.store(&mut flow, [Root::Variable(parameter)], &Places::from([passed]));
            }
            self.flows.insert(function, flow);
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
                *flow =
                    Flow { saturated: true, returned: BTreeSet::from([Root::Outside]), ..Flow::default() };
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
                let moved =
                    self.value(flow, expr).into_iter().map(|place| place.then(&Path::moved())).collect();
                let variables =
                    roots(&self.places(flow, target)).into_iter().filter(|&root| self.keeps_paths(root));
                self.store(flow, variables, &moved);
            }
            ExprKind::Binary(_, a, b) | ExprKind::Difference(a, b)
                if program.pointee(program[a].ty).is_some() =>
            {
                let (a, b) = (self.value(flow, a), self.value(flow, b));
                let both = roots(&(&a | &b));
                if !a.is_empty() && !b.is_empty() && both.len() > 1 {
                    flow.compared.extend(both);
                }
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
                    Root::Variable(variable) if is_local(self.program, variable) => None,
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
        let callbacks = model.arguments.iter().zip(given).filter(|(usage, _)| **usage == Use::Callback);
        let callback_stores =
            callbacks.flat_map(|(_, &pointer)| self.callees(pointer)).any(|callee| match callee {
                Callee::Body(function) => {
                    self.flows[&function].saturated || !self.flows[&function].escaped.is_empty()
                }
                Callee::Library(..) => false,
                Callee::Unknown(_) => true,
            });
        for (usage, &value) in model.arguments.iter().chain(std::iter::repeat(&model.rest)).zip(given) {
            let gets_pointer = *usage == Use::Write
                && (model.class != forkwise_program::Class::Plain || model.rest == Use::Write)
                && self
                    .points_to
                    .objects(self.points_to.targets(value))
                    .any(|object| self.points_to.has_escaped(object));
            if *usage == Use::Kept || gets_pointer || callback_stores {
                self.let_escape(flow, value);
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
            if is_local(self.program, variable)
                && !self.world.is_address_taken(variable)
                && self.program.pointee(self.program[variable].ty).is_some())
    }

    /// Whether the root's objects came to exist during the invocation.
    pub fn is_own(&self, root: Root) -> bool {
        match root {
            Root::Variable(variable) => is_local(self.program, variable),
            Root::Fresh(_) => true,
            Root::Parameter(_) | Root::Beyond(_) | Root::Outside => false,
        }
    }

    /// What may run when this pointer to a function is called.
    pub fn callees(&self, pointer: ExprId) -> Vec<Callee> {
        self.points_to.callees(self.program, &self.world, pointer)
    }

    fn carries_pointer(&self, value: ExprId) -> bool {
        self.points_to.targets(value) != Targets::default()
    }

    /// Where the pointers held by these roots lead.
    fn load(&self, flow: &Flow, holders: impl IntoIterator<Item = Root>) -> Places {
        let mut loaded = Places::new();
        for holder in holders {
            loaded.extend(flow.holds.get(&holder).into_iter().flatten().cloned());
            match holder {
                Root::Parameter(position) | Root::Beyond(position) => {
                    loaded.insert(Place::anywhere_in(Root::Beyond(position)));
                }
                _ if self.is_own(holder) && !flow.has_escaped(holder) => {}
                _ => _ = loaded.insert(Place::anywhere_in(Root::Outside)),
            }
        }
        loaded
    }

    /// What a root of the callee stands for at this call.
    pub(crate) fn in_caller(&self, flow: &Flow, call: ExprId, root: Root) -> Places {
        let argument = |position: usize| {
            arguments(self.program, call)
                .get(position)
                .map_or_else(Places::new, |&value| self.value(flow, value))
        };
        match root {
            Root::Parameter(position) => argument(position),
            Root::Beyond(position) => self.beyond(flow, &argument(position)),
            Root::Variable(variable) if is_local(self.program, variable) => Places::new(),
            Root::Fresh(_) => Places::from([Place::anywhere_in(Root::Fresh(call))]),
            Root::Variable(_) | Root::Outside => Places::from([Place::anywhere_in(root)]),
        }
    }

    /// All that is reached from these places by following one or more pointers.
    pub(crate) fn beyond(&self, flow: &Flow, from: &Places) -> Places {
        let (mut reached, mut pending) = (BTreeSet::new(), roots(from));
        while let Some(holder) = pending.pop() {
            pending
                .extend(roots(&self.load(flow, [holder])).into_iter().filter(|&root| reached.insert(root)));
        }
        reached.into_iter().map(Place::anywhere_in).collect()
    }

    /// What a place expression may designate.
    pub fn places(&self, flow: &Flow, place: ExprId) -> BTreeSet<Place> {
        match self.program[place].kind {
            ExprKind::Var(variable) | ExprKind::Literal(variable) => {
                Places::from([Place { root: Root::Variable(variable), path: Path::default() }])
            }
            ExprKind::Deref(pointer) => self.value(flow, pointer),
            ExprKind::Member(base, field) => {
                self.places(flow, base).into_iter().map(|place| place.then(&Path::field(field))).collect()
            }
            ExprKind::String(_) | ExprKind::FunctionName => Places::new(),
            // An array inside a struct value: a temporary, which may hold whatever the value does.
            _ => self.value(flow, place).into_iter().chain([Place::anywhere_in(Root::Outside)]).collect(),
        }
    }

    /// What the pointers in the value of an expression may point to.
    pub fn value(&self, flow: &Flow, expr: ExprId) -> BTreeSet<Place> {
        let program = self.program;
        let harmless = |object: Object| matches!(object, Object::Constant | Object::Function(_));
        let aggregate = matches!(program[expr].kind, ExprKind::Aggregate(_));
        if !aggregate && self.points_to.objects(self.points_to.targets(expr)).all(harmless) {
            return Places::new();
        }
        if flow.saturated {
            return Places::from([Place::anywhere_in(Root::Outside)]);
        }
        let adrift = |places: Places| places.into_iter().map(|place| Place::anywhere_in(place.root));
        match program[expr].kind {
            ExprKind::Load(place) | ExprKind::Update { target: place, .. } => {
                self.load(flow, roots(&self.places(flow, place)))
            }
            ExprKind::Address(place) => self.places(flow, place),
            ExprKind::Offset { pointer, .. } if !self.carries_pointer(pointer) => {
                Places::from([Place::anywhere_in(Root::Outside)])
            }
            ExprKind::Offset { pointer, index, .. } if !matches!(program[index].kind, ExprKind::Int(0)) => {
                self.value(flow, pointer).into_iter().map(|place| place.then(&Path::moved())).collect()
            }
            ExprKind::Offset { pointer: value, .. }
            | ExprKind::Assign { value, .. }
            | ExprKind::Comma(_, value) => self.value(flow, value),
            ExprKind::Cast(operand) => match program.pointee(program[operand].ty) {
                _ if program.same_type(program[operand].ty, program[expr].ty) => self.value(flow, operand),
                None if program.pointee(program[expr].ty).is_some() => {
                    adrift(self.value(flow, operand)).chain([Place::anywhere_in(Root::Outside)]).collect()
                }
                _ => adrift(self.value(flow, operand)).collect(),
            },
            ExprKind::Conditional { condition, then, otherwise } => {
                &self.value(flow, then.unwrap_or(condition)) | &self.value(flow, otherwise)
            }
            ExprKind::Statements(block) => {
                final_expression(program, block).map_or_else(Places::new, |last| self.value(flow, last))
            }
            ExprKind::Call { callee, .. } => {
                let returned =
                    self.callees(callee).into_iter().flat_map(|callee| self.returned(callee, expr));
                returned.flat_map(|root| adrift(self.in_caller(flow, expr, root))).collect()
            }
            _ => {
                let operands = program.children(expr.into()).filter_map(crate::shape::expression);
                operands.flat_map(|operand| adrift(self.value(flow, operand))).collect()
            }
        }
    }

    /// What a callee may return, in its own terms.
    fn returned(&self, callee: Callee, call: ExprId) -> BTreeSet<Root> {
        match callee {
            Callee::Body(function) => self.flows[&function].returned.clone(),
            Callee::Library(_, model) => match model.returns {
                Returns::Value | Returns::Table => BTreeSet::new(),
                Returns::Fresh | Returns::Reallocated | Returns::Stack => BTreeSet::from([Root::Fresh(call)]),
                Returns::Into(position) => BTreeSet::from([Root::Parameter(position)]),
                Returns::Errno | Returns::Library => BTreeSet::from([Root::Outside]),
            },
            Callee::Unknown(_) => BTreeSet::from([Root::Outside]),
        }
    }
}

fn roots(places: &Places) -> Vec<Root> {
    let mut roots: Vec<Root> = places.iter().map(|place| place.root).collect();
    roots.dedup();
    roots
}
