//! Places, and the loads and stores that use them.

use forkwise_memory::shape::{is_local, is_volatile};
use forkwise_memory::{EventKind, Mode, Targets};
use forkwise_program::{ExprId, ExprKind, FieldId, TypeId, VarId};

use super::{Run, Target};
use crate::poly::Poly;
use crate::value::{Base, Cell, Input, Source, Value};

/// A function has no more inputs than this, which ends the chain of cells along a linked list.
const MOST_INPUTS: usize = 32;

/// What a place expression designates.
#[derive(Clone, Default)]
pub enum Place {
    /// A variable that no pointer can reach, and the fields taken of it.
    Register(VarId, Vec<FieldId>),
    /// The object at this address.
    Memory(Value),
    /// The struct at this address, of which a bit-field is taken.
    Bits(Value, TypeId),
    /// A string literal, or a part of a temporary.
    #[default]
    Elsewhere,
}

impl Run<'_> {
    pub(super) fn is_register(&self, variable: VarId) -> bool {
        is_local(self.program, variable)
            && !self.memory.world.is_address_taken(variable)
            && !is_volatile(self.program, self.program[variable].ty)
    }

    /// Whether a field has a value of its own, which a store to another field leaves alone.
    pub(super) fn is_plain(&self, field: FieldId) -> bool {
        self.program[field].width.is_none() && !self.program[self.program[field].record].is_union
    }

    fn variable(&self, variable: VarId) -> Place {
        match self.is_register(variable) {
            true => Place::Register(variable, Vec::new()),
            false => Place::Memory(Value::Pointer(Base::Variable(variable), Poly::default())),
        }
    }

    pub(super) fn place(&mut self, expr: ExprId) -> Place {
        let program = self.program;
        self.step(|run| match program[expr].kind {
            ExprKind::Var(variable) => run.variable(variable),
            ExprKind::Literal(variable) => {
                run.initialize(variable);
                run.variable(variable)
            }
            ExprKind::Deref(pointer) => Place::Memory(run.value(pointer)),
            ExprKind::Member(whole, field) => match run.place(whole) {
                Place::Register(variable, fields) => {
                    Place::Register(variable, [fields, vec![field]].concat())
                }
                Place::Memory(address) if program[field].width.is_some() => {
                    Place::Bits(address, program[whole].ty)
                }
                Place::Memory(Value::Pointer(base, offset)) => {
                    Place::Memory(Value::Pointer(base, offset + program[field].offset.into()))
                }
                other => other,
            },
            ExprKind::String(_) | ExprKind::FunctionName => Place::Elsewhere,
            _ => {
                run.value(expr);
                Place::Elsewhere
            }
        })
    }

    pub(super) fn initialize(&mut self, variable: VarId) {
        let declared = &self.program[variable];
        if !is_local(self.program, variable) {
            return;
        }
        self.state.values.remove(&variable);
        let Some(initializer) = declared.initializer else { return };
        let value = self.value(initializer);
        match self.variable(variable) {
            Place::Memory(address) => {
                let target = self.target(&address, declared.ty, Targets::default());
                self.touch(initializer, target, true);
            }
            _ => self.set(variable, value),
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

    pub(super) fn access(&mut self, at: ExprId, expr: ExprId, place: &Place, writes: bool) {
        let (address, ty) = match place {
            Place::Register(..) => return,
            Place::Memory(address) => (address, self.program[expr].ty),
            Place::Bits(address, whole) => (address, *whole),
            Place::Elsewhere => (&Value::Unknown, self.program[expr].ty),
        };
        let target = self.target(address, ty, self.memory.objects_of(expr));
        self.touch(at, target, writes);
    }

    /// The value of a place that no pointer can reach.
    pub(super) fn held(&self, place: &Place) -> Value {
        let Place::Register(variable, fields) = place else { return Value::Unknown };
        let whole = self.state.values.get(variable).cloned().unwrap_or_default();
        fields.iter().fold(whole, |value, &field| value.field(field))
    }

    pub(super) fn load(&mut self, at: ExprId, expr: ExprId) -> Value {
        let place = self.place(expr);
        self.access(at, expr, &place, false);
        let Place::Memory(Value::Pointer(holder, offset)) = &place else { return self.held(&place) };
        let Some(offset) = offset.as_constant() else { return Value::Unknown };
        let (memory, function) = (self.memory, self.frame().function);
        let mut paths = memory.places(memory.flow(function), expr).into_iter().map(|place| place.path);
        let path = paths.next().filter(|first| paths.all(|path| path == *first)).unwrap_or_default();
        let (objects, targets) = (memory.objects_of(expr), memory.points_to.targets(at));
        self.cell(Cell { holder: *holder, offset, objects, path, targets }, self.program[expr].ty)
    }

    /// The value in a cell: an input, if the cell is older than the invocation and nothing in it writes there.
    pub(super) fn cell(&mut self, cell: Cell, ty: TypeId) -> Value {
        let (memory, program) = (self.memory, self.program);
        let effects = memory.summary(self.function);
        let older = match cell.holder {
            Base::Input(_) => true,
            Base::Variable(variable) => !is_local(program, variable),
            Base::Fresh(..) => false,
        };
        let mut writes = effects.accesses.iter().filter(|access| access.mode != Mode::Read);
        let unchanged = older
            && (self.integer(ty).is_some() || program.pointee(ty).is_some())
            && !effects.events.iter().any(|event| {
                !matches!(event.kind, EventKind::Exit(_) | EventKind::Abort | EventKind::SetsErrno)
            })
            && writes.all(|write| {
                let by_name = self.inputs.roots(cell.holder) == [write.place.root]
                    && matches!(cell.holder, Base::Variable(_));
                write.place.path.is_apart_from(&cell.path, program)
                    || !by_name && !memory.points_to.overlap(write.objects, cell.objects)
            });
        if !unchanged {
            return Value::Unknown;
        }
        let known = self.inputs.iter().find(|(_, input)| {
            matches!(&input.source, Source::Cell(old) if (old.holder, old.offset) == (cell.holder, cell.offset))
                && program.same_type(input.ty, ty)
        });
        let id = match known {
            Some((id, _)) => id,
            None if self.inputs.iter().count() >= MOST_INPUTS => return Value::Unknown,
            None => self.inputs.add(Input { source: Source::Cell(cell), ty, after: None }),
        };
        self.input(id)
    }

    pub(super) fn store(&mut self, at: ExprId, expr: ExprId, place: &Place, value: Value) {
        self.access(at, expr, place, true);
        let &Place::Register(variable, ref fields) = place else { return };
        match (fields.as_slice(), self.state.values.remove(&variable)) {
            ([], _) => self.set(variable, value),
            (&[first, ..], old) if self.is_plain(first) => {
                let mut record =
                    if let Some(Value::Record(record)) = old { record } else { Default::default() };
                record.insert(first, if fields.len() == 1 { value } else { Value::Unknown });
                self.set(variable, Value::Record(record));
            }
            _ => {}
        }
    }
}
