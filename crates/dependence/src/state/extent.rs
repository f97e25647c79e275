//! The size of the object behind a pointer, which the output records where the object is made.

use forkwise_memory::shape::{body_nodes, declarators, direct_callee, label_of, statement};
use forkwise_memory::{Memory, Object, Targets};
use forkwise_program::{Class, ExprId, FuncId, Node, Program, StmtId, StmtKind, VarId};

/// A place where the size of an object is recorded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Note {
    /// Just before it is needed.
    Global(VarId),
    /// After this declaration of a local.
    Declaration(StmtId, VarId),
    /// At this call of `malloc`, `calloc`, `realloc` or `alloca`.
    Allocation(ExprId),
}

impl Note {
    /// The global that it is of.
    pub fn global(self) -> Option<VarId> {
        if let Note::Global(global) = self { Some(global) } else { None }
    }
}

/// Whether a recursive function may lead to this one.
pub fn runs_in_recursion(memory: &Memory, function: FuncId) -> bool {
    let all = memory.world.analysed(memory.program).map(|it| it.0);
    let recursive: Vec<FuncId> = all.filter(|&it| memory.calls.is_recursive(it)).collect();
    memory.calls.reachable(&recursive).contains(&function)
}

/// The least number of bytes that a call of the library allocates for these objects, if that is a constant.
pub fn constant_size(memory: &Memory, call: ExprId, objects: Targets) -> Option<u64> {
    super::sizes::allocated(memory, call, objects).map(|(least, _)| least)
}

/// How large the objects are, for the user.
pub fn describe(memory: &Memory, objects: Targets) -> String {
    let program = memory.program;
    let sizes = memory.points_to.objects(objects).map(|object| match object {
        Object::Variable(variable) => {
            program.size_of(program[variable].ty).ok_or(format!("`{}`", program[variable].name))
        }
        Object::Heap(call) => {
            constant_size(memory, call, objects).ok_or(format!("what `{}` gives", program.quote(call)))
        }
        _ => Err("its object".into()),
    });
    let sizes: Vec<String> = sizes
        .map(|it| it.map_or_else(|it| format!("as large as {it}"), |it| format!("{it} bytes")))
        .collect();
    sizes.join(" or ")
}

/// The notes that cover these objects, or a clause that says why there are none.
///
/// A note outlives its object, and is read without a lock. So every object must be noted, and none while a search starts.
pub fn notes(memory: &Memory, objects: Targets) -> Result<Vec<Note>, String> {
    let (program, source) = (memory.program, memory.program.source());
    if !memory.world.is_closed() || memory.world.library(Class::Concurrency).next().is_some() {
        return Err(
            "its size is found at run time, which takes a whole program with no threads of its own".into()
        );
    }
    let in_serial_code = |node: Node| {
        let mut functions = memory.world.analysed(program);
        let around = functions.find(|(_, it)| it.span.contains(program.span(node)));
        around.is_some_and(|(function, it)| {
            !runs_in_recursion(memory, function) && source.can_insert_before(it.span)
        })
    };
    let note = |object: Object| match object {
        Object::Variable(variable) => declaration(program, variable)
            .filter(|note| !matches!(note, &Note::Declaration(stmt, _) if !in_serial_code(stmt.into()))),
        Object::Heap(call) => {
            let is_known = matches!(
                program[direct_callee(program, call)?].name.as_str(),
                "malloc" | "calloc" | "realloc" | "alloca" | "__builtin_alloca"
            );
            (is_known && in_serial_code(call.into())).then_some(Note::Allocation(call))
        }
        _ => None,
    };
    let notes: Option<Vec<Note>> = memory.points_to.objects(objects).map(note).collect();
    notes.ok_or_else(|| "its size is known only for a variable, or for memory from `malloc`, `calloc`, `realloc` or `alloca`, that is made outside any recursion".into())
}

/// Makes sure that a search cannot start before some notes are made. The error is a clause.
pub fn check_order<'n>(
    memory: &Memory,
    notes: impl IntoIterator<Item = &'n Note>,
    search: FuncId,
) -> Result<(), String> {
    let program = memory.program;
    let is_late = |note: &Note| {
        let &Note::Declaration(stmt, local) = note else { return false };
        let calls = program[local].owner.iter().flat_map(|&it| memory.calls.calls_in(it));
        let inside = calls.filter(|it| program[stmt].span.contains(program[it.0].span));
        memory.calls.reachable(&Vec::from_iter(inside.map(|it| it.1))).contains(&search)
    };
    match notes.into_iter().any(is_late) {
        true => Err("its size is noted after its declaration, and the search starts inside that".into()),
        false => Ok(()),
    }
}

/// The note of a variable, if no jump can pass it.
pub fn declaration(program: &Program, variable: VarId) -> Option<Note> {
    let Some(owner) = program[variable].owner else {
        return program.size_of(program[variable].ty).map(|_| Note::Global(variable));
    };
    let statements = || body_nodes(program, owner).filter_map(statement);
    let declares = |&stmt: &StmtId| declarators(program, stmt).iter().any(|it| it.variable == variable);
    let stmt = statements().find(declares)?;
    let block = statement(program.parent(stmt.into())?)
        .filter(|&it| matches!(program[it].kind, StmtKind::Block(_)))?;
    let (start, scope) = (program[stmt].span.start, program[block].span);
    let in_scope = |it: StmtId| scope.contains(program[it].span) && program[it].span.start > start;
    let is_entered = statements().any(|it| match &program[it].kind {
        StmtKind::Goto(_) | StmtKind::ComputedGoto(_) => {
            !in_scope(it) && statements().any(|to| in_scope(to) && label_of(program, to).is_some())
        }
        StmtKind::Switch { body, .. } => {
            program[*body].span.contains(scope)
                && statements()
                    .any(|to| in_scope(to) && matches!(program[to].kind, StmtKind::Labelled { .. }))
        }
        _ => false,
    });
    (!is_entered).then_some(Note::Declaration(stmt, variable))
}
