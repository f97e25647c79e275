//! Fingerprints of functions, variables and sets of objects, which an edit elsewhere does not change.
//!
//! Ids are of no use for that, since each edit renumbers them. A print covers all that the analyses can learn of its
//! subject, and so it serves as a name that is the same in two runs only if the subject is.

use std::hash::{Hash, Hasher};

use cranelift_entity::SecondaryMap;
use forkwise_program::{Aspect, ExprKind, FuncId, Look, Span, VarId};
use hashbrown::HashMap;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::shape::{expressions, is_local};
use crate::{Callee, Claim, Memory, Object, Targets};

/// Half of a SHA-256 hash.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Print(u128);

#[derive(Default)]
struct Printer(Sha256);

impl Hasher for Printer {
    fn write(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn finish(&self) -> u64 {
        self.print().0 as u64
    }
}

impl Printer {
    fn add(&mut self, part: impl Hash) {
        part.hash(self);
    }

    fn print(&self) -> Print {
        Print(self.0.clone().finalize()[..16].iter().fold(0, |bits, &byte| bits << 8 | u128::from(byte)))
    }
}

impl Print {
    /// The print of any value.
    pub fn of(value: impl Hash) -> Print {
        let mut printer = Printer::default();
        printer.add(value);
        printer.print()
    }
}

/// The prints of one program.
#[derive(Default)]
pub(crate) struct Prints {
    /// All that is outside the bodies of functions.
    pub surroundings: Print,
    pub functions: SecondaryMap<FuncId, Print>,
    pub variables: SecondaryMap<VarId, Print>,
    pub sets: SecondaryMap<Targets, Print>,
    bodies: SecondaryMap<FuncId, Print>,
    /// For each function: the surroundings, its component and all that it calls.
    pub summaries: SecondaryMap<FuncId, Print>,
}

impl Prints {
    /// This needs the points-to sets and the call graph, and no summary.
    pub fn of(memory: &Memory) -> Prints {
        let mut prints = Prints { surroundings: surroundings(memory), ..Prints::default() };
        prints.add_functions(memory);
        prints.add_variables(memory);
        prints.add_sets(memory);
        for &(function, span) in memory.program.definitions() {
            prints.bodies[function] = prints.body(memory, function, span);
        }
        for component in memory.calls.components() {
            let own: Vec<Print> = component.iter().map(|&it| prints.bodies[it]).collect();
            let calls = component.iter().flat_map(|&it| memory.calls.calls_in(it));
            let below: Vec<Print> = calls.map(|&(_, callee)| prints.summaries[callee]).collect();
            let print = Print::of((prints.surroundings, own, below));
            component.iter().for_each(|&it| prints.summaries[it] = print);
        }
        prints
    }

    fn add_functions(&mut self, memory: &Memory) {
        let program = memory.program;
        for (id, it) in program.functions() {
            let opaque = it.definition.as_ref().and_then(|found| Some(&found.opaque.as_ref()?.what));
            let declared = (&it.name, program.declare(it.ty, "", u32::MAX), it.noreturn, &it.attributes);
            let known = (program.model(id), program.is_linked(id), memory.facts.is_pure(id), opaque);
            self.functions[id] = Print::of((declared, known, memory.world.is_analysed(id)));
        }
    }

    fn add_variables(&mut self, memory: &Memory) {
        let (program, points_to) = (memory.program, &memory.points_to);
        let mut namesakes: HashMap<(Option<FuncId>, &str), u32> = HashMap::new();
        for (id, it) in program.variables() {
            let count = namesakes.entry((it.owner, &it.name)).or_default();
            *count += 1;
            let name = (it.owner.map(|owner| &program[owner].name), &it.name, *count);
            let ty = (!is_local(program, id)).then(|| program.declare(it.ty, "", u32::MAX));
            let reach = (
                memory.world.is_address_taken(id),
                points_to.variable(id) != Targets::default(),
                points_to.has_escaped(Object::Variable(id)),
            );
            self.variables[id] = Print::of((name, ty, it.thread_local, reach));
        }
    }

    fn add_sets(&mut self, memory: &Memory) {
        let (program, points_to) = (memory.program, &memory.points_to);
        let mut allocations: HashMap<Option<u32>, u32> = HashMap::new();
        let mut name = |object: Object| match object {
            Object::Variable(variable) => self.variables[variable],
            Object::Function(function) => self.functions[function],
            Object::Heap(call) => {
                let holder = program.definition_at(program[call].span.start);
                let count = allocations.entry(holder).or_default();
                *count += 1;
                Print::of((holder, *count))
            }
            Object::External | Object::Constant | Object::Errno => Print::of(object),
        };
        let objects: HashMap<Object, (Print, bool)> =
            points_to.all_objects().map(|it| (it, (name(it), points_to.has_escaped(it)))).collect();
        for set in points_to.all_sets() {
            self.sets[set] = Print::of(Vec::from_iter(points_to.objects(set).map(|it| objects[&it])));
        }
    }

    fn body(&self, memory: &Memory, function: FuncId, span: Span) -> Print {
        let (program, source, points_to) = (memory.program, memory.program.source(), &memory.points_to);
        let mut printer = Printer::default();
        printer.add((self.functions[function], source.bytes_of(span).map(|bytes| &source.text()[bytes])));
        span.tokens().for_each(|token| printer.add(source.token(token)));
        let Some(definition) = program[function].definition.as_ref() else { return printer.print() };
        let variables = definition.parameters.iter().chain(&definition.locals);
        variables.for_each(|&it| printer.add(self.variables[it]));
        for (position, expr) in expressions(program, definition.body.into()).enumerate() {
            let targets = points_to.targets(expr);
            if targets != Targets::default() {
                printer.add((position, self.sets[targets]));
            }
            match program[expr].kind {
                ExprKind::Var(it) if !is_local(program, it) => printer.add(self.variables[it]),
                ExprKind::Function(it) => printer.add(self.functions[it]),
                ExprKind::Call { callee, .. } => {
                    let reads_anything =
                        |it: &Callee| matches!(*it, Callee::Unknown(Some(it)) if memory.facts.is_pure(it));
                    let anything = memory.callees(callee).iter().any(reads_anything);
                    printer.add((
                        points_to.copies_pointers(expr),
                        anything.then(|| self.sets[points_to.anything()]),
                    ));
                }
                _ => {}
            }
        }
        printer.print()
    }
}

/// Whether a line of a body may bear on the macros of the code after it.
fn outlasts_body(line: &str) -> bool {
    line.contains("pop_macro")
        || line.contains('#')
            && ["define ", "define\t", "undef", "include"].iter().any(|it| line.contains(it))
}

/// The text and the tokens outside the bodies, the order of definitions and fields, and what in a body bears on other
/// code: directives, and the first declaration of a function or a global.
fn surroundings(memory: &Memory) -> Print {
    let (program, source) = (memory.program, memory.program.source());
    let (mut printer, mut token, mut byte) = (Printer::default(), 0, 0);
    for &(function, whole) in program.definitions() {
        let Some(definition) = &program[function].definition else { continue };
        let head = if definition.opaque.is_some() {
            definition.name.end
        } else {
            program[definition.body].span.start
        };
        (token..head).for_each(|it| printer.add(source.token(it)));
        printer.add(&program[function].name);
        token = whole.end;
        if let Some(bytes) = source.bytes_of(whole).filter(|bytes| byte <= bytes.start) {
            printer.add(&source.text()[byte..bytes.start]);
            byte = bytes.end;
            source.text()[bytes].lines().filter(|it| outlasts_body(it)).for_each(|it| printer.add(it));
        }
    }
    (token..source.token_count()).for_each(|it| printer.add(source.token(it)));
    printer.add((&source.text()[byte..], memory.beyond_iso_c()));
    let lines = source.preprocessed().split(|&byte| byte == b'\n');
    lines.filter(|line| matches!(line, [b'#', b'a'..=b'z', ..])).for_each(|line| printer.add(line));
    for pragma in source.pragmas() {
        let passed = program.definitions().partition_point(|it| it.1.end <= pragma.before);
        printer.add((passed, program.definition_at(pragma.before)));
    }
    let functions = program.definitions().iter().map(|&(it, _)| (&program[it].name, program[it].declared_at));
    let globals =
        program.variables().filter(|it| it.1.owner.is_none()).map(|(_, it)| (&it.name, it.declared_at));
    for (name, at) in functions.chain(globals) {
        let offset = |holder: u32| (holder, at.start - program.definitions()[holder as usize].1.start);
        program.definition_at(at.start).into_iter().for_each(|holder| printer.add((name, offset(holder))));
    }
    for (_, record) in program.records() {
        let fields = record.fields.iter().map(|&it| (it, &program[it].name, program[it].location));
        printer.add((&record.name, Vec::from_iter(fields)));
    }
    printer.add((
        memory.points_to.is_solved(),
        memory.maps_twice,
        memory.facts.find(&Claim::Reassociate).is_some(),
    ));
    printer.print()
}

impl Memory<'_> {
    /// The print of something that an analysis has looked at. Nothing if it is gone, or if no prints are kept.
    pub fn print(&self, look: Look) -> Option<Print> {
        let (program, prints) = (self.program, self.prints.as_ref()?);
        let (index, aspect) = match look {
            Look::At(index, aspect) => (index, aspect),
            Look::Link(field) => {
                let link =
                    self.link(field).map(|it| (it.fact.map(|fact| &self.facts[fact].text), it.through_array));
                return Some(Print::of(link.map_err(|it| (it.why, it.remedy))));
            }
        };
        let &(function, span) = program.definitions().get(index as usize)?;
        Some(match aspect {
            Aspect::Body => prints.bodies[function],
            Aspect::Summary => prints.summaries[function],
            Aspect::Line => Print::of(program.source().location(span).to_string()),
            Aspect::Callers => {
                let callers = self.calls.calls_of(function).iter().map(|it| it.1);
                let names = callers.chain(self.calls.component(function).iter().copied());
                Print::of((
                    Vec::from_iter(names.map(|it| &program[it].name)),
                    self.parameters_apart(function),
                ))
            }
        })
    }

    /// The print of what a proof may learn of the whole program without a [`Look`].
    pub fn print_of_whole(&self) -> Option<Print> {
        let (program, prints, world) = (self.program, self.prints.as_ref()?, &self.world);
        let has_escaped = |it: FuncId| self.points_to.has_escaped(Object::Function(it));
        let functions = Vec::from_iter(
            program.definitions().iter().map(|it| (world.is_analysed(it.0), has_escaped(it.0))),
        );
        let globals = program
            .variables()
            .filter(|it| it.1.owner.is_none() && !program.source().in_system_header(it.1.declared_at));
        let globals = Vec::from_iter(globals.map(|it| prints.variables[it.0]));
        let library = Vec::from_iter(world.disturbing_library().map(|it| &program[it].name));
        let facts = Vec::from_iter(self.facts.iter().map(|it| &it.1.text));
        Some(Print::of((
            prints.surroundings,
            functions,
            globals,
            library,
            facts,
            world.closed,
            world.may_run_at_exit,
        )))
    }
}
