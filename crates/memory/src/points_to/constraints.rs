//! Turns statements and expressions into constraints.
//!
//! Any value may carry a pointer, since C lets a program copy one byte by byte or through a union. A pointer
//! that is converted to an integer escapes, and an integer that is converted back may point to all that escaped.

use forkwise_program::{
    BinaryOp, ExprId, ExprKind, FuncId, Node, Program, StmtKind, Storage, TypeId, TypeKind, VarId,
};
use hashbrown::{HashMap, HashSet};

use super::calls::Watcher;
use super::solver::{Key, Rule, SetId, Solver};
use super::{Object, ObjectId};
use crate::facts::Facts;
use crate::path::in_union;
use crate::shape::{final_expression, statement, written_fields, yields_value};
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

/// Where a value is loaded from or stored to.
#[derive(Clone, Copy)]
enum Slot {
    /// A local that no pointer reaches.
    Register(SetId),
    /// Part of each object in the set.
    Memory(SetId, Key),
    /// Behind a null pointer.
    Nowhere,
}

pub(super) struct Constraints<'p> {
    pub program: &'p Program,
    pub facts: &'p Facts,
    pub world: &'p World,
    pub solver: Solver<'p>,
    /// The set of each expression that may carry a pointer, once for each copy of its function.
    pub values: HashMap<ExprId, Vec<SetId>>,
    pub external_object: ObjectId,
    /// Holds just the external object.
    pub external: SetId,
    /// The objects that unknown code can reach.
    pub escaped: SetId,
    /// What each call of `memcpy` and its kin moves.
    pub copied: Vec<(ExprId, SetId)>,
    pub watchers: Vec<Watcher>,
    pub wrappers: HashSet<FuncId>,
    pub context: Context,
    pub copies: u32,
    addresses: HashMap<Object, SetId>,
    registers: HashMap<(Context, VarId), SetId>,
    results: HashMap<(Context, FuncId), SetId>,
}

impl<'p> Constraints<'p> {
    pub fn generate(program: &'p Program, facts: &'p Facts, world: &'p World) -> Self {
        let mut solver = Solver::new(program);
        let external_object = solver.new_object(Object::External);
        let (external, escaped) = (solver.new_set(), solver.new_set());
        solver.insert(external, external_object);
        solver.make_sink(external_object, escaped, external);
        solver.add_rule(escaped, Rule::Watch(0));
        let mut this = Constraints {
            program,
            facts,
            world,
            solver,
            values: HashMap::new(),
            external_object,
            external,
            escaped,
            copied: Vec::new(),
            watchers: vec![Watcher::Escape],
            wrappers: super::calls::allocation_wrappers(program, world),
            context: Context::SHARED,
            copies: 0,
            addresses: HashMap::new(),
            registers: HashMap::new(),
            results: HashMap::new(),
        };
        for (id, variable) in program.variables() {
            if !matches!(variable.storage, Storage::Automatic | Storage::Parameter(_)) {
                this.address_of(Object::Variable(id));
                this.initialize(id);
            }
        }
        world.analysed(program).for_each(|(function, _)| this.function(function));
        this.let_exports_escape();
        this
    }

    fn let_exports_escape(&mut self) {
        let (program, open) = (self.program, !self.world.closed);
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
            self.escape(Some(address));
        }
    }

    pub fn function(&mut self, function: FuncId) {
        let program = self.program;
        let Some(definition) = &program[function].definition else { return };
        for stmt in program.descendants(definition.body.into()).filter_map(statement) {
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
                    for child in program.children(stmt.into()) {
                        if let Node::Expr(expr) = child {
                            self.value(expr);
                        }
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

    /// Stores an initializer, keeping the fields of an aggregate apart.
    fn fill(&mut self, slot: Slot, value: ExprId, outer: &[forkwise_program::FieldId]) {
        let program = self.program;
        if let ExprKind::Aggregate(elements) = &program[value].kind {
            for element in elements {
                self.fill(slot, element.value, &[outer, &element.fields].concat());
            }
            return;
        }
        let key = outer.last().copied().filter(|_| !outer.iter().any(|&field| in_union(program, field)));
        let value = self.value(value);
        self.store(if let Slot::Memory(set, _) = slot { Slot::Memory(set, key) } else { slot }, value);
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

    pub fn result(&mut self, context: Context, function: FuncId) -> SetId {
        *self.results.entry((context, function)).or_insert_with(|| self.solver.new_set())
    }

    pub fn pass(&mut self, context: Context, parameter: VarId, value: Option<SetId>) {
        let slot = self.variable(context, parameter);
        self.store(slot, value);
    }

    pub fn flow(&mut self, value: Option<SetId>, into: SetId) {
        if let Some(value) = value {
            self.solver.include(value, into);
        }
    }

    pub fn escape(&mut self, value: Option<SetId>) {
        self.flow(value, self.escaped);
    }

    fn variable(&mut self, context: Context, variable: VarId) -> Slot {
        let local = matches!(self.program[variable].storage, Storage::Automatic | Storage::Parameter(_));
        if local && !self.world.is_address_taken(variable) {
            return Slot::Register(
                *self.registers.entry((context, variable)).or_insert_with(|| self.solver.new_set()),
            );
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
                self.value(pointer).map_or(Slot::Nowhere, |set| Slot::Memory(set, None))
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
        let Slot::Memory(set, _) = slot else { return slot };
        let fields = written_fields(program, place);
        Slot::Memory(
            set,
            fields.first().copied().filter(|_| !fields.iter().any(|&field| in_union(program, field))),
        )
    }

    fn load(&mut self, slot: Slot, place: ExprId) -> Option<SetId> {
        match slot {
            Slot::Memory(_, _) if !may_hold_pointer(self.program, place) => None,
            _ => self.contents(slot),
        }
    }

    fn contents(&mut self, slot: Slot) -> Option<SetId> {
        match slot {
            Slot::Register(set) => Some(set),
            Slot::Memory(objects, key) => {
                let loaded = self.solver.new_set();
                self.solver.add_rule(objects, Rule::LoadInto(loaded, key));
                Some(loaded)
            }
            Slot::Nowhere => None,
        }
    }

    fn store(&mut self, slot: Slot, value: Option<SetId>) {
        match (slot, value) {
            (Slot::Register(set), _) => self.flow(value, set),
            (Slot::Memory(objects, key), Some(value)) => {
                self.solver.add_rule(objects, Rule::StoreFrom(value, key))
            }
            _ => {}
        }
    }

    fn join(&mut self, a: Option<SetId>, b: Option<SetId>) -> Option<SetId> {
        if a.is_none() || b.is_none() {
            return a.or(b);
        }
        let both = self.solver.new_set();
        self.flow(a, both);
        self.flow(b, both);
        Some(both)
    }

    fn note(&mut self, expr: ExprId, value: Option<SetId>) {
        if let Some(set) = value {
            self.values.entry(expr).or_default().push(set);
        }
    }

    pub fn value(&mut self, expr: ExprId) -> Option<SetId> {
        let float = matches!(self.program[self.program[expr].ty].kind, TypeKind::Float(..));
        let value = self.evaluate(expr).filter(|_| !float);
        self.note(expr, value);
        value
    }

    fn evaluate(&mut self, expr: ExprId) -> Option<SetId> {
        let program = self.program;
        let is_pointer = |ty: TypeId| program.pointee(ty).is_some();
        match &program[expr].kind {
            ExprKind::Function(function) => Some(self.address_of(Object::Function(*function))),
            &ExprKind::Load(place) => {
                let slot = self.slot(place);
                self.load(slot, place)
            }
            &ExprKind::Address(place) => match self.slot(place) {
                Slot::Memory(objects, _) => Some(objects),
                Slot::Register(_) | Slot::Nowhere => None,
            },
            _ if program.is_place(expr) => {
                self.slot(expr);
                None
            }
            &ExprKind::Member(base, _) => self.value(base).filter(|_| may_hold_pointer(program, expr)),
            &ExprKind::Offset { pointer, index, .. } => {
                self.value(index);
                // Arithmetic on a null pointer is a conversion from an integer in disguise.
                self.value(pointer).or(Some(self.external))
            }
            &ExprKind::Cast(operand) => {
                let value = self.value(operand);
                let to_integer = program.integer(program[expr].ty);
                match (is_pointer(program[operand].ty), is_pointer(program[expr].ty)) {
                    _ if to_integer.is_some_and(|integer| integer.bits == 1) => None,
                    (true, false) if to_integer.is_some() => {
                        self.escape(value);
                        None
                    }
                    (false, true) if !matches!(program[operand].kind, ExprKind::Int(0)) => {
                        self.join(value, Some(self.external))
                    }
                    _ => value,
                }
            }
            &ExprKind::Assign { target, value } => {
                let (slot, value) = (self.slot(target), self.value(value));
                self.store(slot, value);
                value
            }
            &ExprKind::Update { target, value, .. } => {
                let slot = self.slot(target);
                let added = self.value(value).filter(|_| !is_pointer(program[target].ty));
                self.store(slot, added);
                let old = self.load(slot, target);
                self.join(old, added)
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
                final_expression(program, block).and_then(|last| self.value(last))
            }
            kind => {
                let mut all = None;
                for child in program.children(expr.into()) {
                    if let Node::Expr(operand) = child {
                        let value = self.value(operand);
                        all = self.join(all, value);
                    }
                }
                all.filter(|_| !yields_truth_or_distance(kind))
            }
        }
    }
}

fn yields_truth_or_distance(kind: &ExprKind) -> bool {
    use BinaryOp::{Equal, Greater, GreaterEqual, Less, LessEqual, NotEqual};
    matches!(
        kind,
        ExprKind::And(..)
            | ExprKind::Or(..)
            | ExprKind::Difference(..)
            | ExprKind::Unary(forkwise_program::UnaryOp::Not, _)
            | ExprKind::Binary(Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual, ..)
    )
}

/// Whether C lets this place be read to get at (part of) a pointer.
fn may_hold_pointer(program: &Program, place: ExprId) -> bool {
    let ty = program[place].ty;
    program.holds_pointer(ty)
        || matches!(program[ty].kind, TypeKind::Record(_) | TypeKind::Other(..))
        || program.size_of(ty) == Some(1) && written_fields(program, place).is_empty()
        || written_fields(program, place).iter().any(|&field| in_union(program, field))
}
