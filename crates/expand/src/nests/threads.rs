//! The loops that can run in parallel once the arrays of a function are expanded, and what OpenMP needs to run them.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use forkwise_dataflow::{AccessId, ArrayBase, ArrayId, LoopId};
use forkwise_memory::shape::{
    called_model, expressions, is_local, jumps_out, loaded_variable, without_casts,
};
use forkwise_presburger::Relation;
use forkwise_program::{BinaryOp, ExprId, ExprKind, Loop, Returns, Span, StmtKind, VarId};

use super::origin::can_capture;
use super::rewrite::{Marks, Rewrite};
use super::space::Space;
use super::text::{from_isl, given, in_our_names, theirs};

/// The functions through which a program would notice that another thread has its own floating-point environment.
const ENVIRONMENT: [&str; 7] = [
    "fesetround",
    "fesetenv",
    "feupdateenv",
    "fetestexcept",
    "fegetenv",
    "fegetexceptflag",
    "feenableexcept",
];

/// The words of our pragmas, in which macros are expanded.
const PRAGMA_WORDS: [&str; 7] = ["omp", "parallel", "if", "private", "firstprivate", "schedule", "static"];

pub struct Threads<'n> {
    pub space: &'n Space<'n>,
    rewrites: &'n [Rewrite<'n>],
    /// The dependences on each array as it was written, if they are within the budget.
    original: RefCell<BTreeMap<ArrayId, Option<Relation>>>,
}

/// How the iterations of a loop may overlap.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Overlap {
    Freely,
    /// As a pipeline, with this inner loop.
    ByFronts(LoopId),
}

/// A loop that gets a pragma.
pub struct Marked {
    pub id: LoopId,
    pub overlap: Overlap,
    pub clauses: String,
    pub header: Header,
}

/// The parts of a `for` that OpenMP accepts.
pub struct Header {
    pub variable: VarId,
    pub step: i128,
    /// Whether the bound is the last value.
    pub is_inclusive: bool,
    /// The tokens before the first clause, those of the test before the bound, and those after the bound. Nothing if the
    /// variable counts the iterations itself. OpenMP computes their number in its type, which else may overflow.
    pub frame: Option<[Span; 3]>,
}

impl<'n> Threads<'n> {
    pub fn new(space: &'n Space<'n>, rewrites: &'n [Rewrite<'n>]) -> Self {
        Threads { space, rewrites, original: RefCell::default() }
    }

    fn span(&self, id: LoopId) -> Span {
        self.space.nest.memory.program[self.space.nest[id].statement].span
    }

    fn accesses_in(&self, id: LoopId) -> impl Iterator<Item = AccessId> + '_ {
        self.space.nest.accesses.iter().filter(move |it| it.1.loops.contains(&id)).map(|it| it.0)
    }

    /// The arrays that a loop writes, and that outlive an iteration.
    fn shared_in(&self, id: LoopId) -> BTreeSet<ArrayId> {
        let (nest, program) = (self.space.nest, self.space.nest.memory.program);
        let is_declared_inside =
            |it: VarId| is_local(program, it) && self.span(id).contains(program[it].declared_at);
        let is_shared = |&it: &ArrayId| {
            !nest.is_callees(it)
                && nest[it].born.is_none_or(|depth| depth < self.space.level(id))
                && !nest.variable(it).is_some_and(is_declared_inside)
        };
        self.accesses_in(id)
            .filter(|&it| nest[it].writes)
            .map(|it| nest[it].array)
            .filter(is_shared)
            .collect()
    }

    /// Whether a variable is only read in loops that start by setting it, none of them around this one.
    fn is_private_counter(&self, id: LoopId, array: ArrayId) -> bool {
        let nest = self.space.nest;
        let is_hidden = |&it: &VarId| nest.memory.is_register(it);
        let Some(variable) = nest.variable(array).filter(is_hidden) else { return false };
        let starts_it = |&other: &LoopId| {
            let start = self.start(nest.text(other));
            start.is_some_and(|it| it.0 == variable)
                && (other == id || !self.span(other).contains(self.span(id)))
        };
        nest.accesses_to(array).all(|it| nest[it].writes || nest[it].loops.iter().any(starts_it))
    }

    /// The variable that the first clause of a loop sets, and its value.
    fn start(&self, text: &Loop) -> Option<(VarId, ExprId)> {
        let program = self.space.nest.memory.program;
        match &program[text.start?].kind {
            StmtKind::Declare { declarators, .. } if declarators.len() == 1 => {
                Some((declarators[0].variable, program[declarators[0].variable].initializer?))
            }
            &StmtKind::Expr(it) => {
                let ExprKind::Assign { target, value } = program[it].kind else { return None };
                Some((program.as_variable(target)?, value))
            }
            _ => None,
        }
    }

    /// The expansions that a loop writes to. No other code touches their arrays in it.
    pub fn rewrites_in(&self, id: LoopId) -> impl Iterator<Item = &Rewrite<'n>> {
        self.rewrites
            .iter()
            .filter(move |it| it.array.writes.iter().any(|&it| self.space.nest[it].loops.contains(&id)))
    }

    /// The dependences on an array in a loop, with or without its expansion.
    fn ties(&self, id: LoopId, array: ArrayId, is_expanded: bool) -> Option<Relation> {
        let nest = self.space.nest;
        if let Some(rewrite) = self.rewrites_in(id).find(|it| is_expanded && it.array.id == array) {
            return rewrite.ties.clone();
        }
        let find = || {
            let all: Vec<AccessId> =
                nest.accesses_to(array).filter(|&it| !nest.own_loops(it).is_empty()).collect();
            let writes: Vec<AccessId> = all.iter().copied().filter(|&it| nest[it].writes).collect();
            self.space.touching(&writes, &all).ok()
        };
        self.original.borrow_mut().entry(array).or_insert_with(find).clone()
    }

    /// How the dependences through memory let the iterations of a loop overlap, with or without the expansion.
    pub fn overlap(&self, id: LoopId, is_expanded: bool) -> Option<Overlap> {
        let (space, nest) = (self.space, self.space.nest);
        if !nest[id].own || nest[id].trips.is_none() {
            return None;
        }
        let (touched, mut carried) =
            (BTreeSet::from_iter(self.accesses_in(id).map(|it| nest[it].array)), Vec::new());
        for array in self.shared_in(id).into_iter().filter(|&it| !self.is_private_counter(id, it)) {
            if touched.iter().any(|&other| other != array && nest.may_overlap(array, other)) {
                return None;
            }
            carried.extend(Some(self.ties(id, array, is_expanded)?).filter(|it| space.carries(id, it)));
        }
        if carried.is_empty() {
            return Some(Overlap::Freely);
        }
        let inner = space
            .only_loop_in(id)
            .filter(|&inner| carried.iter().all(|it| space.follows_fronts(id, inner, it)))?;
        (self.overlap(inner, is_expanded) != Some(Overlap::Freely)).then_some(Overlap::ByFronts(inner))
    }

    /// The outermost loops that OpenMP can run in parallel. Adds a sentence on each that was tried.
    pub fn choose(&self, sentences: &mut Vec<String>) -> Vec<Marked> {
        let mut chosen: Vec<Marked> = Vec::new();
        for id in self.space.nest.loops.keys() {
            if chosen.iter().any(|it| self.span(it.id).contains(self.span(id))) {
                continue;
            }
            let Some(overlap) = self.overlap(id, true) else { continue };
            let outcome = match self.mark(id, overlap) {
                Ok(marked) => {
                    chosen.push(marked);
                    "is marked for OpenMP".to_owned()
                }
                Err(why) => format!("is not marked for OpenMP: {why}"),
            };
            sentences.push(format!("the loop at line {} {outcome}", self.space.line(id)));
        }
        chosen
    }

    fn mark(&self, id: LoopId, overlap: Overlap) -> Result<Marked, &'static str> {
        let (nest, program) = (self.space.nest, self.space.nest.memory.program);
        let header = self
            .header(id)
            .ok_or("its header is not of the form `for (i = a; i < b; i += c)` with a signed `i`")?;
        // The model leaves out a jump that is never reached, and a compiler does not.
        if jumps_out(program, nest.text(id).body.into())
            .any(|it| !matches!(program[it].kind, StmtKind::Continue))
        {
            return Err("it holds a jump");
        }
        let file = &program.source()[program.unit_of(nest.function)];
        if file.text().contains("_OPENMP") {
            return Err(
                "the file tests `_OPENMP`, so building it with OpenMP may change the code that was analysed",
            );
        }
        if PRAGMA_WORDS.iter().any(|it| file.is_macro(it)) {
            return Err("a word of the pragma is also a macro");
        }
        if self.needs_its_thread(id) {
            return Err("it has effects that belong to one thread");
        }
        let (mut private, mut copied, mut flags) = (Vec::new(), Vec::new(), Vec::new());
        for array in self.shared_in(id).into_iter().filter(|&it| self.is_private_counter(id, it)) {
            if self.rewrites.iter().any(|it| it.array.id == array) {
                return Err("one of its counters is expanded");
            }
            private.push(theirs(&nest[array].name));
        }
        let name = theirs(&program[header.variable].name);
        if header.frame.is_some() && !private.contains(&name) {
            private.push(name);
        }
        for rewrite in self.rewrites_in(id) {
            flags.push(rewrite.flag.clone());
            if rewrite.marks != Marks::None || rewrite.grows() {
                if !self.is_each_iterations_own(id, rewrite) {
                    return Err("its iterations would share a φ function, or storage that grows");
                }
                private.push(theirs(&nest[rewrite.array.id].name));
                copied.push(rewrite.flag.clone());
                copied.extend((rewrite.marks == Marks::Pointer).then(|| rewrite.marks_name()));
            }
        }
        let test = self.validity_test(id, !flags.is_empty());
        let test =
            test.ok_or("its declared ranges, or that its subscripts stay in their rows, cannot be tested")?;
        if flags.is_empty() || test != "1" {
            flags.push(test);
        }
        let mut clauses = format!("if({})", flags.join(" && "));
        for (clause, names) in
            [("private", private), ("firstprivate", copied)].iter().filter(|it| !it.1.is_empty())
        {
            clauses += &format!(" {clause}({})", names.join(", "));
        }
        clauses += if overlap == Overlap::Freely { "" } else { " schedule(static, 1)" };
        Ok(Marked { id, overlap, clauses, header })
    }

    /// The test that the parameters are those for which the model of a loop holds. The flag of an expansion includes
    /// that of its own array, and the declared ranges.
    fn validity_test(&self, id: LoopId, has_flag: bool) -> Option<String> {
        let (space, nest, mut tests) = (self.space, self.space.nest, Vec::new());
        let accesses: Vec<AccessId> = self.accesses_in(id).collect();
        let is_known = |name: &str| {
            let parameter = space.notation.parameters().find(|it| it.name == name);
            parameter.is_some_and(|it| can_capture(nest, it, nest[id].statement, &accesses))
        };
        let mut arrays = self.shared_in(id);
        arrays.extend(
            nest.arrays
                .values()
                .filter_map(|it| if let ArrayBase::Rows(table, _) = it.base { Some(table) } else { None }),
        );
        arrays.retain(|&array| !self.rewrites_in(id).any(|it| it.array.id == array));
        let mut valid = space.valid(arrays, is_known).ok().filter(|it| it.is_empty() == Ok(false))?;
        if has_flag {
            valid = valid.gist(&space.declared).and_then(|it| it.without_unused_parameters()).ok()?;
        }
        for name in valid.parameters() {
            is_known(&name).then(|| tests.push(format!("{} != FW_HUGE", given(&name))))?;
        }
        let test = in_our_names(&valid).and_then(|it| from_isl(&it.c_test()?)).ok()?;
        tests.push(if tests.is_empty() { test } else { format!("({test})") });
        Some(tests.join(" && "))
    }

    /// Whether a scalar's values stay within an iteration, so that each thread can have its own φ function and can fall
    /// back on its own copy, and whether no two iterations make one row grow.
    fn is_each_iterations_own(&self, id: LoopId, rewrite: &Rewrite) -> bool {
        let (space, array) = (self.space, rewrite.array);
        let is_hidden = |it: VarId| space.nest.memory.is_register(it);
        let check = || -> forkwise_presburger::Result<bool> {
            let (inside, flows) = (space.inside(id)?, &array.definitions);
            let mut is_own =
                flows.from(&inside)?.union(&flows.to(&inside)?)?.is_subset(&space.in_one_run(id, "=")?)?;
            for store in rewrite.stores.iter().filter(|it| it.grows()) {
                let fixed = store.dimensions.iter().filter(|it| it.bounds.is_some() && it.period.is_none());
                let same: String = fixed
                    .filter_map(|it| it.position)
                    .map(|at| format!(" and _a{0} = _b{0}", at + 1))
                    .collect();
                let owners = rewrite.mapping.keys.to(&store.keys)?;
                is_own &= !space.carries(
                    id,
                    &owners.then(&space.pairs(&format!("true{same}"))?)?.then(&owners.inverse()?)?,
                );
            }
            Ok(is_own)
        };
        array.is_scalar()
            && !array.is_live
            && space.nest.variable(array.id).is_some_and(is_hidden)
            && check() == Ok(true)
    }

    fn needs_its_thread(&self, id: LoopId) -> bool {
        let (nest, program) = (self.space.nest, self.space.nest.memory.program);
        let node = nest[id].statement.into();
        let takes_stack = |call| called_model(program, call).is_some_and(|it| it.returns == Returns::Stack);
        program.descendants(node).any(|it| !nest.memory.effects(nest.function, it).events.is_empty())
            || expressions(program, node).any(takes_stack)
            || program
                .variables()
                .any(|(_, it)| it.thread_local && !program.source().in_system_header(it.declared_at))
            || program.functions().any(|(id, it)| {
                ENVIRONMENT.contains(&it.name.as_str()) && !nest.memory.calls.calls_of(id).is_empty()
            })
    }

    /// The header of a loop, if OpenMP accepts it and nothing in it changes while the loop runs or is edited.
    fn header(&self, id: LoopId) -> Option<Header> {
        let (nest, program, source) =
            (self.space.nest, self.space.nest.memory.program, self.space.nest.memory.program.source());
        let text = nest.text(id);
        let ((variable, first), test, step) = (self.start(text)?, text.condition?, text.step?);
        let ExprKind::Binary(comparison, left, bound) = program[test].kind else { return None };
        let ExprKind::Update { op, target, value, .. } = program[step].kind else { return None };
        let ExprKind::Int(by @ 1..0x10000) = program[without_casts(program, value)].kind else { return None };
        let by = match (op, comparison) {
            (BinaryOp::Add, BinaryOp::Less | BinaryOp::LessEqual) => by,
            (BinaryOp::Subtract, BinaryOp::Greater | BinaryOp::GreaterEqual) => -by,
            _ => return None,
        };
        let (span, head) = (self.span(id), Span { end: program[text.body].span.start, ..self.span(id) });
        let name = &program[variable].name;
        let is_bare = |it: ExprId| {
            source.token(program[it].span.start - 1) == ";" && source.token(program[it].span.start) != "("
        };
        let is_canonical =
            program.integer(program[variable].ty).is_some_and(|it| it.signed && matches!(it.bits, 32 | 64))
                && is_local(program, variable)
                && loaded_variable(program, left) == Some(variable)
                && program.as_variable(target) == Some(variable)
                && program.integer(program[without_casts(program, bound)].ty).is_some()
                && is_bare(test)
                && is_bare(step)
                && source.token(program[test].span.start) == name
                && source.token(span.start + 2) != "("
                && source.token(program[target].span.start) == name
                && !matches!(program[first].kind, ExprKind::Aggregate(_))
                && source.token(program[first].span.start - 1) == "=";
        let parts = || [first, bound].into_iter().flat_map(|it| expressions(program, it.into()));
        let is_pure = parts().all(|it| match program[it].kind {
            ExprKind::Var(other) => other != variable && program[other].name != *name,
            ExprKind::Assign { .. }
            | ExprKind::Update { .. }
            | ExprKind::Call { .. }
            | ExprKind::Statements(_) => false,
            _ => true,
        });
        let in_head = |it: AccessId| nest[it].calls.is_empty() && head.contains(program[nest[it].at].span);
        let body_writes = || self.accesses_in(id).filter(|&it| nest[it].writes && !in_head(it));
        let is_still = nest.accesses.keys().filter(|&it| in_head(it)).all(|it| {
            !body_writes().any(|write| nest.may_overlap(nest[write].array, nest[it].array))
                && !self.rewrites.iter().any(|rewrite| rewrite.accesses.iter().any(|edited| edited.0 == it))
        });
        let has_macros = head.tokens().any(|it| source.is_macro(source.token(it), it));
        let counts_itself =
            by == 1 && matches!(program[without_casts(program, first)].kind, ExprKind::Int(0));
        let pair = |start: u32| Span { start, end: start + 2 };
        let tail = Span { start: program[step].span.start - 1, ..head };
        let frame = (!counts_itself).then_some([pair(span.start), pair(program[test].span.start), tail]);
        let is_editable = frame.iter().flatten().all(|&it| source.can_edit(it));
        let is_inclusive = matches!(comparison, BinaryOp::LessEqual | BinaryOp::GreaterEqual);
        (is_canonical && is_pure && is_still && !has_macros && is_editable).then_some(Header {
            variable,
            step: by,
            is_inclusive,
            frame,
        })
    }
}
