//! The constraints of calls of the library.
//!
//! Whatever a library function writes or returns may be made of whatever it reads. If it is not plain, what it reads
//! may also go to a file, and what it writes may come from one.

use forkwise_program::{Class, ExprId, FieldId, Model, Program, Returns, TypeId, TypeKind, Use};

use super::Object;
use super::calls::Site;
use super::constraints::Constraints;
use super::solver::Form;
use super::value::{Slot, Value, is_untyped};
use crate::shape::{
    arguments, array_under, constant, conversions, is_void_pointer, without_casts, written_fields,
};

/// The field whose address an argument is, give or take an offset.
fn field_under(program: &Program, call: ExprId, position: usize) -> Option<ExprId> {
    let argument = *arguments(program, call).get(position)?;
    array_under(program, without_casts(program, argument))
        .filter(|&it| !written_fields(program, it).is_empty())
}

/// The number of bytes that a call touches through each pointer, if it is a constant.
fn constant_extent(program: &Program, call: ExprId, model: &Model) -> Option<u64> {
    let factor =
        |&position: &usize| u64::try_from(constant(program, *arguments(program, call).get(position)?)?).ok();
    let bytes = model.extent.iter().try_fold(1, |bytes: u64, position| bytes.checked_mul(factor(position)?));
    bytes.filter(|_| !model.extent.is_empty())
}

/// The field that a library function stays in, if an argument is its address: the function takes it with its type, or
/// gives a size that fits it, or nothing follows it.
pub(crate) fn field_given(program: &Program, call: ExprId, model: &Model, position: usize) -> Option<ExprId> {
    let place = field_under(program, call, position)?;
    let (ty, bytes) = (program[place].ty, constant_extent(program, call, model));
    let is_last = |&field: &FieldId| program[program[field].record].fields.last() == Some(&field);
    let stays = !is_void_pointer(program, arguments(program, call)[position])
        || bytes.zip(program.size_of(ty)).is_some_and(|(bytes, size)| bytes <= size)
        || program.is_array(ty) && written_fields(program, place).iter().all(is_last);
    (stays && !is_untyped(program, place)).then_some(place)
}

/// If the call copies a pointer to numbers or back, as a cast would: the position of the argument with the pointer.
pub(crate) fn converted_pointer(program: &Program, call: ExprId, model: &Model) -> Option<usize> {
    let (from, to) = model.copies?;
    let pointee = |position: usize| written_pointee(program, *arguments(program, call).get(position)?);
    let converts = |&(pointer, number): &(usize, usize)| {
        pointee(pointer).is_some_and(|ty| program.pointee(ty).is_some())
            && pointee(number).is_some_and(|ty| !program.holds_pointer(ty))
    };
    [(from, to), (to, from)].into_iter().find(converts).map(|(pointer, _)| pointer)
}

/// What an argument pointed to before it was converted.
fn written_pointee(program: &Program, argument: ExprId) -> Option<TypeId> {
    program
        .pointee(program[without_casts(program, argument)].ty)
        .filter(|&ty| program[ty].kind != TypeKind::Void)
}

/// The memory that a library function reaches through one argument.
struct Window {
    slot: Slot,
    /// Whether it may see pointers there, and not only numbers.
    has_pointers: bool,
}

impl Constraints<'_> {
    pub fn bind_model(&mut self, site: &Site, model: &Model) {
        let argument = |position: usize| site.arguments.get(position).and_then(|value| value.pointers);
        for (usage, &value) in model.uses().zip(&site.arguments) {
            match usage {
                Use::Kept => self.escape(value),
                Use::Callback => self.call_back(site, model, value),
                _ => {}
            }
        }
        if let Some(&holder) =
            converted_pointer(self.program, site.call, model).and_then(|it| site.arguments.get(it))
        {
            let slot = holder.pointers.map_or(Slot::Nowhere, |set| Slot::Memory(set, None));
            let held = Value { pointers: self.contents(slot, Form::Pointer), numbers: None };
            self.escape(held);
            self.store(slot, Value { numbers: None, ..self.outside });
        }
        self.move_bytes(site, model);
        if let Some((Some(pointer), Some(into))) =
            model.stores.map(|(from, to)| (argument(from), argument(to)))
        {
            self.store(Slot::Memory(into, None), Value::pointer(pointer));
            self.moved.push((site.call, pointer));
        }
        let result = match model.returns {
            Returns::Value => None,
            Returns::Fresh | Returns::Stack => Some(self.allocate(Object::Heap(site.call))),
            // Programs move their old pointers to the new block by adding the distance between the two.
            Returns::Reallocated => {
                let block = self.allocate(Object::Heap(site.call));
                self.union(Some(block), argument(0))
            }
            Returns::Into(position) => argument(position),
            Returns::Table => Some(self.address_of(Object::Constant)),
            Returns::Errno => Some(self.address_of(Object::Errno)),
            Returns::Library => self.outside.pointers,
        };
        self.flow(Value { pointers: result, numbers: None }, site.result);
    }

    fn call_back(&mut self, site: &Site, model: &Model, callback: Value) {
        let (data, result) = (Value::pointer(self.solver.new_set()), self.new_value());
        for (_, &other) in model.uses().zip(&site.arguments).filter(|(usage, _)| *usage != Use::Callback) {
            self.flow(other, data);
        }
        self.call_through(
            callback,
            Site { call: site.call, arguments: vec![data; 3], result, by_library: true },
        );
    }

    fn window(&self, site: &Site, model: &Model, position: usize) -> Window {
        let program = self.program;
        let slot = site.arguments[position].pointers.map_or(Slot::Nowhere, |set| Slot::Memory(set, None));
        let Some(&given) = arguments(program, site.call).get(position).filter(|_| !site.by_library) else {
            return Window { slot, has_pointers: true };
        };
        if let Some(field) = field_given(program, site.call, model, position) {
            let has_pointers = program.holds_pointer(program[field].ty);
            return Window { slot: slot.part(program, &written_fields(program, field)), has_pointers };
        }
        let is_pointer = |ty: TypeId| program.pointee(ty).is_some();
        let has_pointers =
            is_void_pointer(program, given) || program.pointee(program[given].ty).is_some_and(is_pointer);
        Window { slot, has_pointers }
    }

    fn move_bytes(&mut self, site: &Site, model: &Model) {
        let program = self.program;
        let read = self.bytes_read(site, model);
        let pointee =
            |position: usize| written_pointee(program, *arguments(program, site.call).get(position)?);
        // A copy that is meant to run on beyond a field meets the types of the others.
        let one_type = |position: usize| {
            let runs_on = field_under(program, site.call, position).is_some_and(|field| {
                field_given(program, site.call, model, position).is_none()
                    && (!program.is_array(program[field].ty)
                        || constant_extent(program, site.call, model).is_some())
            });
            pointee(position).filter(|_| !runs_on)
        };
        let keeps_types = model.returns == Returns::Reallocated
            || model.copies.is_some_and(|(from, to)| {
                from == to || one_type(from).zip(one_type(to)).is_some_and(|(a, b)| program.same_type(a, b))
            });
        let mut written = if keeps_types { read } else { self.retyped(read) };
        if model.class != Class::Plain {
            self.flow(written, Value::number(self.files));
            // Unknown code may read a record back, with the pointers in it.
            if self.world.has_unseen_input() && !model.extent.is_empty() {
                self.escape(written);
            }
            let input = self.new_value();
            self.flow(Value { pointers: Some(self.files), numbers: Some(self.files) }, input);
            written = self.join(written, input);
        }
        self.moved.extend(read.sets().chain(written.sets()).map(|(_, set)| (site.call, set)));

        for (position, (usage, &value)) in model.uses().zip(&site.arguments).enumerate() {
            if matches!(usage, Use::Write | Use::ReadWrite) {
                let Window { slot, has_pointers } = self.window(site, model, position);
                self.store(slot, Value { pointers: written.pointers.filter(|_| has_pointers), ..written });
                // `scanf` may store the address of a block of its own.
                let reads_input = model.class != Class::Plain || model.rest == Use::Write;
                if reads_input
                    && usage == Use::Write
                    && pointee(position).is_some_and(|ty| program.pointee(ty).is_some())
                {
                    self.escape(value);
                }
            }
        }
        match model.returns {
            Returns::Fresh | Returns::Reallocated
                if model.uses().take(site.arguments.len()).any(|it| it != Use::Value) =>
            {
                let block = Value { pointers: written.pointers.filter(|_| keeps_types), ..written };
                site.result.pointers.into_iter().for_each(|set| self.store(Slot::Memory(set, None), block));
            }
            _ => self.flow(Value { pointers: None, ..written }, site.result),
        }
    }

    /// The numbers that the call is given, and what it reads through its pointers.
    fn bytes_read(&mut self, site: &Site, model: &Model) -> Value {
        let read = self.new_value();
        for (position, (usage, &value)) in model.uses().zip(&site.arguments).enumerate() {
            let is_size = model.extent.contains(&position) || model.returns == Returns::Reallocated;
            if !is_size {
                self.flow(Value { pointers: None, ..value }, read);
            }
            let is_moved = usage == Use::Free && model.returns == Returns::Reallocated;
            if is_moved || matches!(usage, Use::Read | Use::ReadWrite | Use::Format) {
                let Window { slot, has_pointers } = self.window(site, model, position);
                let pointers = if has_pointers { self.contents(slot, Form::Pointer) } else { None };
                let numbers = self.contents(slot, Form::Number);
                self.flow(Value { pointers, numbers }, read);
            }
            if usage == Use::List {
                let pointers = self.outside.pointers.filter(|_| self.may_print_pointers(site, model));
                let numbers = self.union(self.outside.numbers, pointers);
                self.flow(Value { pointers: None, numbers }, read);
            }
            // `%p` spells out the pointer itself.
            if position >= model.arguments.len() && usage == Use::Read && self.may_print_pointers(site, model)
            {
                self.flow(Value { pointers: None, numbers: value.pointers }, read);
            }
        }
        read
    }

    fn may_print_pointers(&self, site: &Site, model: &Model) -> bool {
        let mut given = model.uses().zip(arguments(self.program, site.call));
        let format = given.find(|(usage, _)| *usage == Use::Format);
        format.and_then(|(_, &format)| conversions(self.program, format)).is_none_or(|it| it.contains(&b'p'))
    }
}
