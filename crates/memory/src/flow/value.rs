//! Reads a pointer graph: where an expression leads.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_program::{ExprId, ExprKind, Returns};

use super::{Flow, Place, Places, Root, extended, roots};
use crate::path::Path;
use crate::points_to::{Callee, Object, Targets};
use crate::shape::{arguments, final_expression, is_in_array, is_local, subscript_of};
use crate::{Memory, closure};

impl Memory<'_> {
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

    pub(super) fn carries_pointer(&self, value: ExprId) -> bool {
        self.points_to.targets(value) != Targets::default()
    }

    /// Where the pointers held by these roots lead.
    pub(super) fn load(&self, flow: &Flow, holders: impl IntoIterator<Item = Root>) -> Places {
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
        let loaded = |holder| roots(&self.load(flow, [holder]));
        let reached = closure(roots(from).into_iter().flat_map(loaded), loaded);
        reached.into_iter().map(Place::anywhere_in).collect()
    }

    /// What a place expression may designate.
    pub fn places(&self, flow: &Flow, place: ExprId) -> BTreeSet<Place> {
        match self.program[place].kind {
            ExprKind::Var(variable) | ExprKind::Literal(variable) => {
                Places::from([Place { root: Root::Variable(variable), path: Path::default() }])
            }
            ExprKind::Deref(pointer) => match self.program[pointer].kind {
                ExprKind::Offset { pointer: array, index, .. }
                    if matches!(self.program[array].kind, ExprKind::Address(_))
                        && is_in_array(self.program, array)
                        && !matches!(self.program[index].kind, ExprKind::Int(0)) =>
                {
                    let element = |place: Place| Place { root: place.root, path: place.path.in_same_array() };
                    self.value(flow, array).into_iter().map(element).collect()
                }
                _ => self.value(flow, pointer),
            },
            ExprKind::Member(base, field) => {
                extended(self.program, self.places(flow, base), &Path::field(field))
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
                let mut loaded = self.load(flow, roots(&self.places(flow, place)));
                if !program.holds_pointer(program[expr].ty) {
                    loaded
                        .extend(subscript_of(program, place).into_iter().flat_map(|it| self.value(flow, it)));
                }
                loaded
            }
            ExprKind::Address(place) => self.places(flow, place),
            ExprKind::Offset { pointer, index, .. } if !self.carries_pointer(pointer) => {
                adrift(self.value(flow, index)).chain([Place::anywhere_in(Root::Outside)]).collect()
            }
            ExprKind::Offset { pointer, index, .. } if !matches!(program[index].kind, ExprKind::Int(0)) => {
                extended(program, self.value(flow, pointer), &Path::moved())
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
                let callees = self.callees(callee).into_iter();
                let returned: BTreeSet<Root> =
                    callees.flat_map(|callee| self.returned(callee, expr)).collect();
                // Each argument is looked at once, or nested calls would take exponential time.
                let mut given = BTreeMap::new();
                let mut argument = |position: usize| {
                    let value = || self.in_caller(flow, expr, Root::Parameter(position));
                    given.entry(position).or_insert_with(value).clone()
                };
                let here = |root: Root| match root {
                    Root::Parameter(position) => argument(position),
                    Root::Beyond(position) => self.beyond(flow, &argument(position)),
                    _ => self.in_caller(flow, expr, root),
                };
                returned.into_iter().map(here).flat_map(adrift).collect()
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
                Returns::Table => BTreeSet::new(),
                // A number that is made of the arguments, or of what the call has let escape.
                Returns::Value => {
                    let given = 0..arguments(self.program, call).len();
                    given.map(Root::Parameter).chain([Root::Outside]).collect()
                }
                Returns::Fresh | Returns::Reallocated | Returns::Stack => BTreeSet::from([Root::Fresh(call)]),
                Returns::Into(position) => BTreeSet::from([Root::Parameter(position)]),
                Returns::Errno | Returns::Library => BTreeSet::from([Root::Outside]),
            },
            Callee::Unknown(_) => BTreeSet::from([Root::Outside]),
        }
    }
}
