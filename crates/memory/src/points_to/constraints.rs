//! Turns statements and expressions into constraints.
//!
//! Any value may hold an address, as a pointer or as a number. The two forms are kept apart, so that the length in a
//! struct is not taken for the pointer beside it. They meet where C lets bytes change their type: in a union, behind a
//! pointer to bytes, in the library, and in an object that is *punned*, which means that pointers to it are converted
//! from or to two different types.
//!
//! A pointer that is cast to an integer escapes, and an integer that is cast back may point to all that escaped.
//! The same goes for `memcpy` between a pointer and numbers. The weak spot is an address that becomes a number in
//! another way, and whose bits are then copied only by branching on them. gcc loses such a pointer too.

use forkwise_program::{
    ExprId, ExprKind, FieldId, FuncId, Program, Returns, StmtKind, Storage, TypeId, TypeKind, Use, VarId,
};
use hashbrown::{HashMap, HashSet};

use super::calls::Watcher;
use super::distance::Distance;
use super::solver::{Demand, Form, SetId, Solver};
use super::value::{Slot, Value};
use super::{Object, ObjectId};
use crate::facts::Facts;
use crate::path::in_union;
use crate::reduction::is_discarded;
use crate::shape::{
    called_model, expression, final_expression, innermost_element, is_local, is_null, is_void_pointer,
    statements, subscript_of, written_fields, yields_value,
};
use crate::world::World;

/// One copy of a function's constraints. Allocation wrappers get a copy for each call; all else shares copy 0.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Context {
    pub copy: u32,
    pub nesting: u32,
}

impl Context {
    pub const SHARED: Context = Context { copy: 0, nesting: 0 };
}

pub(super) struct Constraints<'p> {
    pub program: &'p Program,
    pub facts: &'p Facts,
    pub world: &'p World,
    pub solver: Solver<'p>,
    /// The value of each expression, once for each copy of its function.
    pub values: HashMap<ExprId, Vec<Value>>,
    pub external_object: ObjectId,
    /// What unknown code may yield. Each set holds the external object at most.
    pub outside: Value,
    /// What unknown code gets. It can reach the objects in the set of pointers.
    pub escaped: Value,
    /// The addresses that may have been written to files, pipes and the like.
    pub files: SetId,
    /// What each call of the library moves.
    pub moved: Vec<(ExprId, SetId)>,
    /// Values that escape once the number beside them is used as an address.
    pub escapes_if_used: Vec<(Value, SetId)>,
    /// The first type that pointers to each object were converted from or to.
    pub views: HashMap<ObjectId, TypeId>,
    pub distances: Vec<Distance>,
    /// The numbers that are added to pointers.
    pub subscripts: Vec<SetId>,
    pub watchers: Vec<Watcher>,
    pub wrappers: HashSet<FuncId>,
    pub context: Context,
    pub copies: u32,
    pub registers: HashMap<(Context, VarId, Form), SetId>,
    addresses: HashMap<Object, SetId>,
    results: HashMap<(Context, FuncId), Value>,
}

impl<'p> Constraints<'p> {
    pub fn generate(program: &'p Program, facts: &'p Facts, world: &'p World) -> Self {
        let mut solver = Solver::new(program);
        let (external_object, escaped) = (solver.external, solver.escaped);
        let [external, foreign, leaked, files] = [(); 4].map(|()| solver.new_set());
        solver.insert(external, external_object);
        if world.has_unseen_input() {
            solver.insert(foreign, external_object);
        }
        solver.include(foreign, files);
        solver.include(leaked, escaped);
        solver.demand(escaped, Demand::Escapes);
        solver.make_sink(external_object, Form::Pointer, escaped, external);
        solver.make_sink(external_object, Form::Number, leaked, foreign);
        let blurred = solver.new_set();
        solver.insert(blurred, external_object);
        solver.insert(blurred, solver.blur);
        solver.make_sink(solver.blur, Form::Pointer, escaped, blurred);
        solver.make_sink(solver.blur, Form::Number, leaked, foreign);
        let mut this = Constraints {
            program,
            facts,
            world,
            solver,
            values: HashMap::new(),
            external_object,
            outside: Value { pointers: Some(external), numbers: Some(foreign) },
            escaped: Value { pointers: Some(escaped), numbers: Some(leaked) },
            files,
            moved: Vec::new(),
            escapes_if_used: vec![(Value::number(files), foreign)],
            views: HashMap::new(),
            distances: Vec::new(),
            subscripts: Vec::new(),
            watchers: Vec::new(),
            wrappers: super::calls::allocation_wrappers(program, world),
            context: Context::SHARED,
            copies: 0,
            addresses: HashMap::new(),
            registers: HashMap::new(),
            results: HashMap::new(),
        };
        this.watch(escaped, Watcher::Escape);
        this.watch(leaked, Watcher::Leak);
        this.watch(this.solver.punned, Watcher::Pun);
        for (id, _) in program.variables() {
            if !is_local(program, id) {
                this.address_of(Object::Variable(id));
                this.initialize(id);
            }
        }
        world.analysed(program).for_each(|(function, _)| this.function(function));
        this.let_exports_escape();
        this
    }

    fn let_exports_escape(&mut self) {
        let (program, open) = (self.program, !self.world.is_closed());
        let (mut functions, mut variables) = (program.exposed().0.to_vec(), program.exposed().1.to_vec());
        for (id, function) in program.functions() {
            let Some(definition) = &function.definition else { continue };
            if function.exported && (open || function.name == "main") {
                functions.push(id);
            }
            if let Some(opaque) = &definition.opaque {
                functions.extend(&opaque.functions);
                variables.extend(&opaque.variables);
            }
        }
        for (id, variable) in program.variables() {
            if variable.storage == Storage::Imported || open && variable.storage == Storage::Exported {
                variables.push(id);
            }
        }
        for object in
            functions.into_iter().map(Object::Function).chain(variables.into_iter().map(Object::Variable))
        {
            let address = self.address_of(object);
            self.escape(Value::pointer(address));
        }
    }

    pub fn function(&mut self, function: FuncId) {
        let program = self.program;
        let Some(definition) = &program[function].definition else { return };
        for stmt in statements(program, definition.body.into()) {
            match &program[stmt].kind {
                StmtKind::Return(Some(value)) => {
                    let (value, result) = (self.value(*value), self.result(self.context, function));
                    self.flow(value, result);
                }
                StmtKind::Declare { declarators, .. } => {
                    for declarator in declarators {
                        declarator.lengths.iter().for_each(|&length| _ = self.value(length));
                        if program[declarator.variable].storage == Storage::Automatic {
                            self.initialize(declarator.variable);
                        }
                    }
                }
                StmtKind::Expr(_) if yields_value(program, stmt) => {}
                _ => {
                    for expr in program.children(stmt.into()).filter_map(expression) {
                        self.value(expr);
                    }
                }
            }
        }
    }

    fn initialize(&mut self, variable: VarId) {
        if let Some(initializer) = self.program[variable].initializer {
            let slot = self.variable(self.context, variable);
            self.fill(slot, initializer, &[]);
        }
    }

    /// Stores an initializer, keeping the fields of an aggregate apart. `outer` leads to it, innermost first.
    fn fill(&mut self, slot: Slot, value: ExprId, outer: &[FieldId]) {
        let program = self.program;
        if let ExprKind::Aggregate(elements) = &program[value].kind {
            for element in elements {
                let fields: Vec<FieldId> = element.fields.iter().rev().chain(outer).copied().collect();
                self.fill(slot, element.value, &fields);
            }
            return;
        }
        let mut value = self.value(value);
        if outer.iter().any(|&field| in_union(program, field)) {
            value = self.retyped(value);
        }
        self.store(slot.part(program, outer), value);
    }

    pub fn address_of(&mut self, object: Object) -> SetId {
        if let Some(&set) = self.addresses.get(&object) {
            return set;
        }
        let set = self.allocate(object);
        self.addresses.insert(object, set);
        set
    }

    /// A pointer to a new object.
    pub fn allocate(&mut self, object: Object) -> SetId {
        let (set, object) = (self.solver.new_set(), self.solver.new_object(object));
        self.solver.insert(set, object);
        set
    }

    pub fn result(&mut self, context: Context, function: FuncId) -> Value {
        if let Some(&result) = self.results.get(&(context, function)) {
            return result;
        }
        let result = self.new_value();
        self.results.insert((context, function), result);
        result
    }

    pub fn pass(&mut self, context: Context, parameter: VarId, value: Value) {
        let slot = self.variable(context, parameter);
        self.store(slot, value);
    }

    pub fn escape(&mut self, value: Value) {
        self.flow(value, self.escaped);
    }

    /// Whether a value of the type has room for a whole address.
    pub fn is_wide(&self, ty: TypeId) -> bool {
        self.program.size_of(ty).is_none_or(|size| size >= self.program.pointer_size())
    }

    /// Passes or returns a value to unknown code, for which a narrow number is just a number.
    pub fn hand_out(&mut self, value: Value, ty: TypeId) {
        if self.is_wide(ty) {
            self.escape(value);
        }
    }

    /// A value of this type that unknown code passes or returns.
    pub fn unknown_value(&self, ty: TypeId) -> Value {
        if self.is_wide(ty) { self.outside.with_type(self.program, ty) } else { Value::default() }
    }

    fn variable(&mut self, context: Context, variable: VarId) -> Slot {
        if is_local(self.program, variable) && !self.world.is_address_taken(variable) {
            return Slot::Register(context, variable);
        }
        Slot::Memory(self.address_of(Object::Variable(variable)), None)
    }

    fn slot(&mut self, place: ExprId) -> Slot {
        let program = self.program;
        let slot = match program[place].kind {
            ExprKind::Var(variable) => self.variable(self.context, variable),
            ExprKind::Literal(variable) => {
                self.initialize(variable);
                self.variable(self.context, variable)
            }
            ExprKind::String(_) | ExprKind::FunctionName => {
                Slot::Memory(self.address_of(Object::Constant), None)
            }
            ExprKind::Deref(pointer) => {
                self.value(pointer).pointers.map_or(Slot::Nowhere, |set| Slot::Memory(set, None))
            }
            ExprKind::Member(base, _) => self.slot(base),
            // An array inside a struct value has an address, but no variable.
            _ => {
                let value = self.value(place);
                let slot = Slot::Memory(self.allocate(Object::Heap(place)), None);
                self.store(slot, value);
                slot
            }
        };
        slot.part(program, &written_fields(program, place))
    }

    pub fn value(&mut self, expr: ExprId) -> Value {
        let value = self.evaluate(expr).with_type(self.program, self.program[expr].ty);
        if let Some(pointers) = value.pointers {
            self.solver.demand(pointers, Demand::Used);
        }
        if value.sets().next().is_some() {
            self.values.entry(expr).or_default().push(value);
        }
        value
    }

    fn evaluate(&mut self, expr: ExprId) -> Value {
        let program = self.program;
        match &program[expr].kind {
            ExprKind::Function(function) => Value::pointer(self.address_of(Object::Function(*function))),
            &ExprKind::Load(place) => {
                let slot = self.slot(place);
                let loaded = self.load(slot, place);
                // A table can translate the bits of an address, as one of hexadecimal digits does.
                let index =
                    subscript_of(program, place).and_then(|index| self.values.get(&index)?.last()?.numbers);
                let is_number = !program.holds_pointer(program[expr].ty);
                Value { numbers: self.union(loaded.numbers, index.filter(|_| is_number)), ..loaded }
            }
            &ExprKind::Address(place) => {
                let Slot::Memory(objects, _) = self.slot(place) else { return Value::default() };
                if written_fields(program, place).iter().any(|&field| in_union(program, field)) {
                    self.solver.forward(objects, self.solver.punned);
                }
                Value::pointer(objects)
            }
            _ if program.is_place(expr) => {
                self.slot(expr);
                Value::default()
            }
            &ExprKind::Member(base, field) => {
                let whole = self.value(base);
                if in_union(program, field) { self.in_both_forms(whole) } else { whole }
            }
            &ExprKind::Offset { pointer, index, .. } => {
                let (index, pointer) = (self.value(index), self.value(pointer));
                let index = self.measured(expr, index);
                self.subscripts.extend(index.numbers);
                // Arithmetic on a null pointer is a conversion from an integer in disguise.
                if pointer.pointers.is_some() { pointer } else { self.made_up(index) }
            }
            // Subtracting a null pointer is a conversion to an integer in disguise.
            &ExprKind::Difference(pointer, null) if is_null(program, null) => {
                let pointer = self.value(pointer);
                self.spelt_out(pointer)
            }
            &ExprKind::Cast(operand) => self.convert(expr, operand),
            &ExprKind::Assign { target, value } => {
                let (slot, value) = (self.slot(target), self.value(value));
                self.assign(slot, target, value);
                value
            }
            &ExprKind::Update { target, value, .. } => {
                let slot = self.slot(target);
                let added = self.value(value);
                self.subscripts
                    .extend(added.numbers.filter(|_| program.pointee(program[target].ty).is_some()));
                let old = self.load(slot, target);
                let new = self.join(old, added).with_type(program, program[target].ty);
                self.assign(slot, target, Value { pointers: None, ..new });
                new
            }
            &ExprKind::Comma(first, second) => {
                self.value(first);
                self.value(second)
            }
            &ExprKind::Conditional { condition, then, otherwise } => {
                let tested = self.value(condition);
                let (then, otherwise) = (then.map_or(tested, |then| self.value(then)), self.value(otherwise));
                self.join(then, otherwise)
            }
            ExprKind::Call { callee, arguments } => self.call(expr, *callee, arguments),
            &ExprKind::Statements(block) => {
                final_expression(program, block).map_or_else(Value::default, |last| self.value(last))
            }
            kind => {
                let mut all = Value::default();
                for operand in program.children(expr.into()).filter_map(expression) {
                    let value = self.value(operand);
                    all = self.join(all, value);
                }
                self.measured(expr, if yields_truth_or_distance(kind) { Value::default() } else { all })
            }
        }
    }

    /// The number that is made of a pointer.
    fn spelt_out(&mut self, pointer: Value) -> Value {
        self.escape(pointer);
        Value { pointers: None, numbers: pointer.pointers.and(self.outside.pointers) }
    }

    /// The pointer that is made of a number.
    fn made_up(&mut self, number: Value) -> Value {
        let pointers = self.union(number.numbers, self.outside.pointers);
        pointers.into_iter().for_each(|set| self.solver.forward(set, self.solver.punned));
        Value { pointers, numbers: None }
    }

    fn convert(&mut self, cast: ExprId, operand: ExprId) -> Value {
        let (program, value) = (self.program, self.value(operand));
        let (from, to) = (program[operand].ty, program[cast].ty);
        match (program.pointee(from), program.pointee(to)) {
            (Some(from), Some(to)) => {
                if !program.same_type(from, to) && !is_only_for_library(program, cast) {
                    let types = [from, to].into_iter().filter(|&ty| program[ty].kind != TypeKind::Void);
                    for (ty, set) in types.filter_map(|ty| Some((ty, value.pointers?))) {
                        self.watch(set, Watcher::View(innermost_element(program, ty)));
                    }
                }
                value
            }
            (Some(_), None) if program.integer(to).is_some_and(|integer| integer.bits > 1) => {
                self.spelt_out(value)
            }
            (None, Some(_)) if !matches!(program[operand].kind, ExprKind::Int(0)) => self.made_up(value),
            _ if matches!(program[to].kind, TypeKind::Record(_)) && !program.same_type(from, to) => {
                self.retyped(value)
            }
            _ => value,
        }
    }
}

/// Whether a converted pointer goes straight to a library function, which hands it to no one.
fn is_only_for_library(program: &Program, cast: ExprId) -> bool {
    let Some(call) = program.parent(cast.into()).and_then(expression) else { return false };

    called_model(program, call).is_some_and(|model| {
        is_void_pointer(program, cast)
            && !model.arguments.contains(&Use::Callback)
            && (model.returns == Returns::Value || is_discarded(program, call))
    })
}

fn yields_truth_or_distance(kind: &ExprKind) -> bool {
    match kind {
        ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Difference(..) => true,
        ExprKind::Unary(op, _) => *op == forkwise_program::UnaryOp::Not,
        ExprKind::Binary(op, ..) => op.is_comparison(),
        _ => false,
    }
}
