//! Places, and the loads and stores that use them.

use forkwise_memory::shape::{bit_field_holder, is_local, is_volatile};
use forkwise_memory::{EventKind, Mode, Targets};
use forkwise_program::{ExprId, ExprKind, FieldId, TypeId, VarId};
use forkwise_symbolic::{Lvalue, Step};

use super::{Run, Target};
use crate::symbol::{InputId, Poly, Symbol};
use crate::value::{Cell, Input, OffsetBase, Source, Value};

/// A function has no more inputs than this, which ends the chain of cells along a linked list.
const MOST_INPUTS: usize = 32;

impl Run<'_> {
    pub(super) fn is_register(&self, variable: VarId) -> bool {
        is_local(self.program, variable)
            && (!self.memory.world.is_address_taken(variable) || self.is_only_passed(variable))
            && !is_volatile(self.program, self.program[variable].ty)
    }

    /// Whether a field has a value of its own, which a store to another field leaves alone.
    pub(super) fn is_plain(&self, field: FieldId) -> bool {
        self.program[field].width.is_none() && !self.program[self.program[field].record].is_union
    }

    /// The address of a variable.
    pub(super) fn variable(&self, variable: VarId) -> Value {
        match self.is_register(variable) {
            true => Value::Reference(Lvalue::of(variable)),
            false => Value::Pointer(OffsetBase::Variable(variable), Poly::default()),
        }
    }

    /// The address of a member. A bit-field has none, and goes by that of its struct.
    pub(super) fn member(&self, whole: Value, field: FieldId) -> Value {
        match whole {
            Value::Reference(place) => Value::Reference(place.then(Step::Field(field))),
            Value::Pointer(base, offset) if self.program[field].width.is_none() => {
                Value::Pointer(base, offset + i128::from(self.program[field].offset))
            }
            other => other,
        }
    }

    pub(super) fn initialize(&mut self, variable: VarId, value: Value, initializer: ExprId) {
        match self.variable(variable) {
            Value::Reference(_) => self.set(variable, value),
            address => {
                let target = self.target(&address, self.program[variable].ty, Targets::default());
                self.touch(initializer, target, true);
            }
        }
    }

    /// An unknown integer gets a symbol, so that tests on the variable tell something.
    pub(super) fn set(&mut self, variable: VarId, value: Value) {
        let value = match (value, self.integer(self.program[variable].ty)) {
            (Value::Unknown, Some(integer)) => Value::Exact(self.any(integer)),
            (value, _) => value,
        };
        self.state.values.insert(variable, value);
    }

    fn target(&mut self, address: &Value, ty: TypeId, objects: Targets) -> Target {
        match (address, self.program.size_of(ty)) {
            (&Value::Pointer(base, ref offset), Some(size)) => {
                Target::Bytes { base, offset: offset.clone(), width: size.into() }
            }
            (&Value::Pointer(base, _), None) => Target::Bytes { base, offset: self.fresh(), width: 1 },
            _ => Target::Anywhere(objects),
        }
    }

    pub(super) fn access(&mut self, at: ExprId, expr: ExprId, address: &Value, writes: bool) {
        if !matches!(address, Value::Reference(_)) {
            let ty = self.program[bit_field_holder(self.program, expr).unwrap_or(expr)].ty;
            let target = self.target(address, ty, self.memory.objects_of(expr));
            self.touch(at, target, writes);
        }
    }

    /// An access at a multiple of an input suggests that this is the size of an element, which holds the access.
    pub(super) fn hint_at_size(&mut self, target: &Target) {
        let Target::Bytes { offset, width, .. } = target else { return };
        let is_factor = |symbol: &Symbol| {
            let terms = || offset.varying().iter();
            symbol.input().is_some()
                && terms().all(|term| term.0.contains(symbol))
                && terms().any(|term| term.0.len() > 1 && term.1.abs() == 1)
        };
        let size = offset.atoms().filter(is_factor).max();
        self.trace.hints.extend(size.map(|size| Poly::from(size) - (offset.constant + width)));
    }

    /// The value of a place that no pointer can reach.
    pub(super) fn held(&self, address: &Value) -> Value {
        let Value::Reference(place) = address else { return Value::Unknown };
        let whole = self.state.values.get(&place.base).cloned().unwrap_or_default();
        place.steps.iter().filter_map(Step::field).fold(whole, |value, field| value.field(field))
    }

    pub(super) fn load(&mut self, at: ExprId, expr: ExprId, address: &Value) -> Value {
        self.access(at, expr, address, false);
        match (self.unchanging(at, expr, address), self.slot(expr, address)) {
            (Value::Unknown, Some(slot)) => self.recall(slot),
            (Value::Unknown, None) => match self.key(&self.state.contents, expr, address) {
                Some((field, slot)) => Value::Record([(field, self.recall(slot))].into()),
                None => Value::Unknown,
            },
            (value, _) => value,
        }
    }

    /// The value of a register, or of memory that the function does not write.
    fn unchanging(&mut self, at: ExprId, expr: ExprId, address: &Value) -> Value {
        let (Value::Pointer(holder, offset), None) = (address, bit_field_holder(self.program, expr)) else {
            return self.held(address);
        };
        let (memory, function, ty) = (self.memory, self.running(), self.program[expr].ty);
        if offset.as_constant().is_none() && self.program.pointee(ty).is_none() {
            return Value::Unknown;
        }
        let mut paths = memory.places(memory.flow(function), expr).into_iter().map(|place| place.path);
        let path = paths.next().filter(|first| paths.all(|path| path == *first)).unwrap_or_default();
        let (objects, targets) = (memory.objects_of(expr), memory.points_to.targets(at));
        let cell = Cell { holder: *holder, offset: 0, objects, path, targets, load: at };
        let is_subscripted = matches!(self.program[expr].kind, ExprKind::Deref(it) if matches!(self.program[it].kind, ExprKind::Offset { .. }));
        let row =
            (is_subscripted || offset.as_constant().is_none()).then(|| self.row(cell.clone(), offset, ty));
        if let Some(row) = row.flatten() {
            return row;
        }
        let id = offset.as_constant().and_then(|offset| self.cell_input(Cell { offset, ..cell }, ty));
        self.state.read.extend(id);
        id.map_or(Value::Unknown, |id| self.input(id))
    }

    /// The pointer at an offset in a table, as the start of a row. A proof needs the rows to be different blocks.
    pub(super) fn row(&mut self, table: Cell, offset: &Poly, ty: TypeId) -> Option<Value> {
        let program = self.program;
        let element = program.pointee(ty).filter(|&it| !program.holds_pointer(it))?;
        let index = offset.divided(&i128::from(program.size_of(ty)?).into())?;
        let size = self.size(element)?.as_constant()?;
        let owns_rows = || {
            let mut known = self.regions.tables.borrow_mut();
            *known
                .entry((table.objects, table.path.clone()))
                .or_insert_with(|| self.memory.owns_rows(table.objects, &table.path))
        };
        if !self.is_unchanged(&table)
            || self.inputs.table(table.holder).is_some()
            || !self.regions.detailed && !owns_rows()
        {
            return None;
        }
        let targets = table.targets;
        let id = self.input_for(Source::Rows(table), ty)?;
        // Two tables in one struct would be one input, which knows the rows of the first.
        if matches!(&self.inputs[id].source, Source::Rows(first) if first.targets != targets) {
            return None;
        }
        Some(self.input(id).with(index.times(&Symbol::Input(id).into())?.scaled(size)))
    }

    /// The value in a cell: an input, if the cell is older than the invocation and nothing in it writes there.
    pub(super) fn cell(&mut self, cell: Cell, ty: TypeId) -> Value {
        self.cell_input(cell, ty).map_or(Value::Unknown, |id| self.input(id))
    }

    fn cell_input(&mut self, cell: Cell, ty: TypeId) -> Option<InputId> {
        let is_input =
            (self.integer(ty).is_some() || self.program.pointee(ty).is_some()) && self.is_unchanged(&cell);
        is_input.then(|| self.input_for(Source::Cell(cell), ty)).flatten()
    }

    fn is_unchanged(&self, cell: &Cell) -> bool {
        let (memory, program) = (self.memory, self.program);
        let effects = memory.summary(self.function);
        let older = match cell.holder {
            OffsetBase::Input(_) => true,
            OffsetBase::Variable(variable) => !is_local(program, variable),
            OffsetBase::Fresh(..) => false,
        };
        let mut writes = effects.accesses.iter().filter(|access| access.mode != Mode::Read);
        older
            && !effects.events.iter().any(|event| {
                !event.kind.is_failure() && !matches!(event.kind, EventKind::Output | EventKind::SetsErrno)
            })
            && writes.all(|write| {
                let by_name = self.inputs.roots(cell.holder) == [write.place.root]
                    && matches!(cell.holder, OffsetBase::Variable(_));
                write.place.path.is_apart_from(&cell.path, program)
                    || !by_name && !memory.points_to.overlap(write.objects, cell.objects)
            })
    }

    /// The input that comes from a place in memory. It is added if there is room.
    fn input_for(&mut self, source: Source, ty: TypeId) -> Option<InputId> {
        let is_it = |input: &Input| match (&input.source, &source) {
            (Source::Cell(old), Source::Cell(new)) | (Source::Rows(old), Source::Rows(new)) => {
                (old.holder, old.offset) == (new.holder, new.offset) && self.program.same_type(input.ty, ty)
            }
            _ => false,
        };
        let known = self.inputs.iter().find(|(_, input)| is_it(input)).map(|(id, _)| id);
        let has_room = self.inputs.iter().count() < MOST_INPUTS;
        known.or_else(|| has_room.then(|| self.inputs.add(Input { source, ty, after: None })))
    }

    pub(super) fn store(&mut self, at: ExprId, expr: ExprId, address: &Value, value: Value) {
        let &Value::Reference(Lvalue { base: variable, steps: ref fields }) = address else {
            let before = std::mem::take(&mut self.state.contents);
            self.access(at, expr, address, true);
            let (slot, value) = match self.key(&before, expr, address) {
                Some((field, slot)) => (Some(slot), value.field(field)),
                None => (self.slot(expr, address), value),
            };
            return self.overwrite(before, self.memory.objects_of(expr), slot, value);
        };
        match (fields.as_slice(), self.state.values.remove(&variable)) {
            ([], _) => self.set(variable, value),
            (&[Step::Field(first), ..], old) if self.is_plain(first) => {
                let mut record =
                    if let Some(Value::Record(record)) = old { record } else { Default::default() };
                record.insert(first, if fields.len() == 1 { value } else { Value::Unknown });
                self.set(variable, Value::Record(record));
            }
            _ => {}
        }
    }
}
