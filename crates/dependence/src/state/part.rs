//! The pieces of storage that are judged one by one, and what may be claimed of each.

use std::collections::BTreeMap;

use forkwise_memory::shape::{body_expressions, is_local, loaded_variable, parameters};
use forkwise_memory::{Access, Memory, Operator, Targets};
use forkwise_program::{FieldId, FuncId, Program, TypeId, TypeKind, VarId};

use super::term::{Address, Kind, Nested, Step, Term, TermBase};

/// How the functions of a recursion reach some storage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Holder {
    /// By its name.
    Global(VarId),
    /// By the one parameter of each that points to these objects.
    Parameter(Targets),
}

/// Storage that a recursion writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Part {
    /// The way to it.
    pub holder: Holder,
    /// The member of the holder's struct, unless it is all of it.
    pub field: Option<FieldId>,
    /// Whether that is only a pointer, and the part is the array that it points into.
    pub is_block: bool,
    /// The objects that it lies in.
    pub objects: Targets,
    /// Its type; for a block, that of its elements.
    pub ty: TypeId,
}

/// A subscript, as each function of the recursion computes it on entry.
pub(super) type Subscript = BTreeMap<FuncId, Term>;

/// A subscript that divides an array.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Level {
    /// Which step of an address it is.
    pub(super) step: usize,
    /// 1 if deeper calls own greater subscripts, and -1 if they own lesser ones.
    pub(super) sign: i128,
    /// The first subscript that a call owns.
    pub(super) first: Subscript,
    /// If calls move the pointer to the part forward, so that each counts from its own: the least subscript that one inherits.
    pub(super) lowest: Option<Subscript>,
    /// If calls inherit only the start of each row: the step into the row, and the greatest subscript there.
    pub(super) highest: Option<(usize, Subscript)>,
    /// What the proof takes from the calls that start the search.
    pub(super) floor: Option<Floor>,
}

/// Bounds on a level times its sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Floor {
    /// The least at which a search starts.
    pub start: i128,
    /// The least that a recursive call has.
    pub deeper: i128,
    /// Whether only one search runs, so that its first call finds nothing that another has left.
    pub runs_once: bool,
}

/// Why a call can work on a copy of a part, and drop it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Claim {
    /// It only folds values into it, so the copy can be merged.
    Reduced(Operator),
    /// It writes each cell before it reads it, and its caller reads none of those.
    Scratch,
    /// It treats the cells from the level on as scratch, and only reads the others.
    Levelled(Level),
    /// It leaves each cell as it found it, given what held when the search began.
    Restored(Start),
}

impl Claim {
    /// Whether a call drops changes, so that nothing may read the part after the search.
    pub(super) fn is_dead(&self) -> bool {
        matches!(self, Claim::Scratch | Claim::Levelled(_))
    }

    /// Whether a copy starts with cells of the original.
    pub fn is_filled(&self) -> bool {
        matches!(self, Claim::Restored(_) | Claim::Levelled(_))
    }

    /// Whether the calls pass on a pointer that has moved.
    pub fn slides(&self) -> bool {
        matches!(self, Claim::Levelled(level) if level.lowest.is_some())
    }

    /// Whether it holds only if the part passes a test when the search begins.
    pub fn is_tested(&self) -> bool {
        matches!(self, Claim::Restored(start) if *start != Start::Any)
    }
}

/// What must hold of a part when the search begins.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Start {
    /// Nothing.
    Any,
    /// Each cell is 0 or 1.
    Flags,
    /// The cells from the level on hold this value.
    Blank(Level, i128),
}

/// The objects that a pointer variable of the function may point to.
pub(super) fn targets_of(memory: &Memory, function: FuncId, variable: VarId) -> Targets {
    let program = memory.program;
    let mut all = body_expressions(program, function);
    all.find(|&expr| loaded_variable(program, expr) == Some(variable))
        .map(|load| memory.points_to.targets(load))
        .unwrap_or_default()
}

impl Holder {
    /// The position of the parameter by which the function gets it.
    pub fn position(self, memory: &Memory, function: FuncId) -> Option<usize> {
        let Holder::Parameter(targets) = self else { return None };
        let program = memory.program;
        parameters(program, function).iter().position(|&parameter| {
            program.pointee(program[parameter].ty).is_some()
                && targets_of(memory, function, parameter) == targets
        })
    }
}

impl Part {
    /// A variable that is no struct and no local, as a whole.
    pub(super) fn of_variable(memory: &Memory, variable: VarId) -> Option<Part> {
        let (program, objects) = (memory.program, memory.points_to.variable(variable));
        let ty = program[variable].ty;
        let is_plain = !is_local(program, variable) && !matches!(program[ty].kind, TypeKind::Record(_));
        is_plain.then_some(Part {
            holder: Holder::Global(variable),
            field: None,
            is_block: false,
            objects,
            ty,
        })
    }

    pub(super) fn is_whole_variable(&self) -> bool {
        matches!(self.holder, Holder::Global(_)) && self.field.is_none() && !self.is_block
    }

    pub(super) fn is_static_local(&self, program: &Program) -> bool {
        matches!(self.holder, Holder::Global(it) if program[it].owner.is_some())
    }

    /// Whether it is the array that a parameter points into.
    pub fn is_passed_block(&self) -> bool {
        self.is_block && self.field.is_none() && matches!(self.holder, Holder::Parameter(_))
    }

    /// Whether an access may touch it, and not just another member of its struct.
    pub fn may_meet(&self, memory: &Memory, access: &Access) -> bool {
        let program = memory.program;
        let fields = self.field.filter(|_| !self.is_block).zip(access.place.path.fields().first());
        let is_other_member = fields.is_some_and(|(own, &other)| {
            program[other].record == program[own].record && program[other].location != program[own].location
        });
        memory.points_to.overlap(access.objects, self.objects) && !is_other_member
    }

    /// How the function names it, or the pointer to it.
    pub fn name(&self, memory: &Memory, function: FuncId) -> String {
        let program = memory.program;
        let field = self.field.map(|field| &program[field].name);
        let parameter = self
            .holder
            .position(memory, function)
            .map_or("", |it| &program[parameters(program, function)[it]].name);
        match (self.holder, field) {
            (Holder::Global(global), Some(field)) => format!("{}.{field}", program[global].name),
            (Holder::Global(global), None) => program[global].name.clone(),
            (_, Some(field)) => format!("{parameter}->{field}"),
            (_, None) => format!("{}{parameter}", if self.is_block { "" } else { "*" }),
        }
    }

    /// The part that a place of the function lies in. `targets` tells what a pointer may point to.
    pub(super) fn around(
        memory: &Memory,
        function: FuncId,
        address: &Address,
        targets: &impl Fn(&Term) -> Option<Targets>,
    ) -> Option<Part> {
        let program = memory.program;
        let member = |whole: Part, step: Option<&Step>| match (step, &program[whole.ty].kind) {
            (Some(&Step::Field(field)), &TypeKind::Record(record)) => (!program[record].is_union)
                .then_some(Part { field: Some(field), ty: program[field].ty, ..whole }),
            (_, TypeKind::Record(_)) => None,
            _ => Some(whole),
        };
        let pointer = match &address.base {
            &TermBase::Variable(global) => {
                let (holder, objects) = (Holder::Global(global), memory.points_to.variable(global));
                let whole = Part { holder, field: None, is_block: false, objects, ty: program[global].ty };
                return member(whole, address.steps.first()).filter(|_| !is_local(program, global));
            }
            TermBase::Target(pointer) => pointer,
        };
        let objects = targets(pointer)?;
        match pointer.kind()? {
            &Kind::Parameter(parameter) => {
                let (holder, ty) = (Holder::Parameter(objects), program.pointee(program[parameter].ty)?);
                let root = forkwise_memory::Root::Parameter(holder.position(memory, function)?);
                let mut accesses = memory.summary(function).accesses.iter();
                let is_block = accesses.any(|it| it.place.root == root && !it.place.path.stays_put());
                let whole = Part { holder, field: None, is_block, objects, ty };
                if is_block { Some(whole) } else { member(whole, address.steps.get(1)) }
            }
            Kind::Initial(place) => {
                let outer = Part::around(memory, function, place, targets).filter(|it| !it.is_block);
                let outer = outer.filter(|it| it.address(memory, function).as_ref() == Some(place))?;
                Some(Part { is_block: true, objects, ty: program.pointee(outer.ty)?, ..outer })
            }
            _ => None,
        }
    }

    /// What the addresses of its cells start with, in an invocation of the function.
    pub(super) fn address(&self, memory: &Memory, function: FuncId) -> Option<Address> {
        let mut address = match self.holder {
            Holder::Global(global) => Address::of(global),
            Holder::Parameter(_) => {
                let parameter =
                    parameters(memory.program, function)[self.holder.position(memory, function)?];
                Kind::Parameter(parameter).within(None).target()
            }
        };
        address.steps.extend(self.field.map(Step::Field));
        if self.is_block && !self.is_passed_block() {
            address = Kind::Initial(address).within(None).target();
        }
        if self.is_block {
            address.steps.clear();
        }
        Some(address)
    }
}
