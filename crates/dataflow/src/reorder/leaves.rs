//! The stretches of statements between the loops of a nest, and the scalars that pass between them.

use std::collections::BTreeSet;

use forkwise_memory::shape::{
    body_expressions, declarators, expressions, is_local, is_scalar_type, statements,
};
use forkwise_program::{
    ExprId, ExprKind, Node, Other, Program, Span, StmtId, StmtKind, TypeId, TypeKind, VarId,
};

use crate::nest::{Access, AccessId, ArrayBase, ArrayId, LoopId, Nest};
use crate::{Parallel, Poly, Use};

/// A nest with more leaves or deeper loops is left as it is.
const MOST_LEAVES: usize = 12;
const DEEPEST: usize = 4;

/// Statements that follow each other and hold no loop.
pub struct Leaf {
    /// Their tokens.
    pub span: Span,
    /// The loops around them, outermost first.
    pub loops: Vec<LoopId>,
    /// The scalars that they use, that the nest writes, and that they do not declare themselves. Counters are not among them.
    pub scalars: BTreeSet<VarId>,
    pub(super) statements: Vec<StmtId>,
    pub(super) accesses: Vec<AccessId>,
}

/// The uses of a scalar in several leaves, of which the first sets it in each iteration of some loops.
pub struct Web {
    /// The scalar.
    pub variable: VarId,
    /// Those loops, outermost first.
    pub loops: Vec<LoopId>,
    /// The leaves, each with whether it writes the scalar.
    pub leaves: Vec<(usize, bool)>,
}

/// Nothing unless the nest is made of counted loops and leaves, whose variables and arrays can all be followed.
pub(super) fn of(proof: &Parallel) -> Option<(Vec<Leaf>, Vec<Web>)> {
    let (nest, program, mut leaves) = (&proof.nest, proof.nest.memory.program, Vec::new());
    let is_plain = |it: StmtId| match program[it].kind {
        StmtKind::Declare { specifiers, ref declarators } => {
            // A function that is declared beside the variables has no declarator, and leaves a comma too many.
            let is_between = |at: &u32| !declarators.iter().any(|it| it.span.contains(Span::of(*at)));
            let between = (specifiers.end..program[it].span.end).filter(is_between);
            between.filter(|&at| program.source().token(at) == ",").count() + 1 == declarators.len()
                && declarators.iter().all(|it| is_local(program, it.variable))
        }
        ref kind => matches!(
            kind,
            StmtKind::Empty
                | StmtKind::Expr(_)
                | StmtKind::Block(_)
                | StmtKind::If { .. }
                | StmtKind::Loop(_)
        ),
    };
    let is_regular = nest.loops.len() > 1
        && nest.loops.keys().all(|it| is_counted(nest, it))
        && !program.source().defines_type(program[nest[proof.root].statement].span);
    (is_regular && statements(program, nest[proof.root].statement.into()).all(is_plain)).then_some(())?;
    gather(nest, proof.root, nest.text(proof.root).body, &mut leaves)?;
    (leaves.len() <= MOST_LEAVES && leaves.iter().all(|it| it.loops.len() <= DEEPEST)).then_some(())?;

    let counters = BTreeSet::from_iter(nest.loops.values().filter_map(|it| it.variable));
    for (id, access) in nest.accesses.iter() {
        let variable = nest.variable(access.array);
        let is_counter = variable.is_some_and(|it| counters.contains(&it));
        match leaves.iter_mut().find(|it| it.span.contains(program[access.statement].span)) {
            Some(_) if is_counter => (!access.writes && nest.is_to_counter(id)).then_some(())?,
            Some(leaf) => leaf.accesses.push(id),
            // The new loops stand in for the headers.
            None => {
                (access.calls.is_empty() && !program.is_call(access.at) && (is_counter || !access.writes))
                    .then_some(())?
            }
        }
    }
    let is_lost = |own: &crate::Own| {
        let is_scalar = nest.accesses_to(own.array).all(|it| nest[it].subscripts.is_empty());
        is_scalar && (own.exported || matches!(own.used, Use::Reduction(_)))
    };
    (!proof.own.iter().any(is_lost)).then_some(())?;
    let mut webs = Vec::new();
    for array in nest.touched().into_iter().filter(|&it| nest.is_written(it) && !nest.is_callees(it)) {
        match nest.variable(array) {
            Some(it) if counters.contains(&it) => {}
            Some(it)
                if leaves.iter().any(|leaf| {
                    leaf.span.contains(program[it].declared_at) && leaf.accesses_all(nest, it)
                }) => {}
            Some(it) if is_scalar_type(program, program[it].ty) => {
                let is_own = nest[array].born.is_some() || proof.own.iter().any(|own| own.array == array);
                (is_own && is_local(program, it) && nest.memory.is_register(it)).then_some(())?;
                webs.extend(
                    split(nest, array, it, &mut leaves)?.into_iter().filter(|it| it.leaves.len() > 1),
                );
            }
            _ => nest.is_named_on_entry(&nest[array]).then_some(())?,
        }
    }
    let can_be_copied = |it: &Leaf| it.names_are_clear(nest, proof.root) && !it.passes_vector(nest);
    leaves.iter().all(can_be_copied).then_some((leaves, webs))
}

/// Whether a loop counts up or down by one, between bounds that the counters around it and the parameters settle.
/// Its coordinate is what its counter holds before the test, so neither the test nor the body may change that.
fn is_counted(nest: &Nest, id: LoopId) -> bool {
    let (it, around) = (&nest[id], nest.loops_around(id));
    let is_settled = |poly: &Poly| {
        poly.is_linear()
            && nest
                .atoms
                .free(poly.atoms())
                .all(|atom| nest.is_testable(atom) || around.iter().any(|&it| nest[it].counter == atom))
    };
    let (program, text) = (nest.memory.program, nest.text(id));
    let header = text
        .start
        .map(Node::from)
        .into_iter()
        .chain(text.condition.into_iter().chain(text.step).map(Node::from));
    let is_moved_inside = |access: &Access| {
        let mut parts = text.condition.map(Node::from).into_iter().chain([text.body.into()]);
        access.writes
            && nest.variable(access.array) == it.variable
            && parts.any(|part| program.span(part).contains(program[access.at].span))
    };
    it.own
        && !nest.accesses.values().any(is_moved_inside)
        && it.variable.is_some_and(|it| is_local(program, it) && nest.memory.is_register(it))
        && !header.flat_map(|it| expressions(program, it)).any(|it| program.is_call(it))
        && it.trips.as_ref().is_some_and(is_settled)
        && is_settled(&it.coordinate)
        && matches!(it.coordinate.coefficient(it.counter).as_constant(), Some(1 | -1))
}

/// Adds the leaves of a statement in the body of a loop.
fn gather(nest: &Nest, around: LoopId, stmt: StmtId, leaves: &mut Vec<Leaf>) -> Option<()> {
    let program = nest.memory.program;
    let has_loop = |it: &StmtId| statements(program, (*it).into()).any(|it| program.is_loop(it));
    let all =
        if let StmtKind::Block(all) = &program[stmt].kind { &all[..] } else { std::slice::from_ref(&stmt) };
    for run in all.chunk_by(|a, b| !has_loop(a) && !has_loop(b)) {
        match program[run[0]].kind {
            _ if !has_loop(&run[0]) => leaves.push(Leaf {
                span: program[run[0]].span.to(program[run[run.len() - 1]].span),
                loops: nest.loops_around(around),
                scalars: BTreeSet::new(),
                statements: run.to_vec(),
                accesses: Vec::new(),
            }),
            StmtKind::Block(_) => gather(nest, around, run[0], leaves)?,
            StmtKind::Loop(ref text) => {
                gather(nest, nest.loops.keys().find(|&it| nest[it].statement == run[0])?, text.body, leaves)?
            }
            _ => return None,
        }
    }
    Some(())
}

/// The webs of a scalar. Each starts at a leaf that sets it before anything else, and goes on inside the loops around that one.
fn split(nest: &Nest, array: ArrayId, variable: VarId, leaves: &mut [Leaf]) -> Option<Vec<Web>> {
    let (program, mut webs) = (nest.memory.program, Vec::<Web>::new());
    let in_leaves = |it: AccessId| leaves.iter().any(|leaf| leaf.accesses.contains(&it));
    nest.writes_to(array).all(in_leaves).then_some(())?;
    for (number, leaf) in leaves.iter_mut().enumerate() {
        let own = Vec::from_iter(leaf.accesses.iter().map(|&it| &nest[it]).filter(|it| it.array == array));
        let Some(first) = own.first() else { continue };
        let is_whole = match program[first.statement].kind {
            StmtKind::Expr(root) => root == first.at && matches!(program[root].kind, ExprKind::Assign { .. }),
            _ => declarators(program, first.statement).iter().any(|it| it.variable == variable),
        };
        let sets = first.writes && is_whole && leaf.statements.contains(&first.statement);
        let writes = own.iter().any(|it| it.writes);
        match webs
            .last_mut()
            .filter(|it| leaf.loops.starts_with(&it.loops) && !(sets && leaf.loops == it.loops))
        {
            Some(web) => web.leaves.push((number, writes)),
            None if sets => {
                webs.push(Web { variable, loops: leaf.loops.clone(), leaves: vec![(number, true)] })
            }
            None => return None,
        }
        leaf.scalars.extend((!leaf.span.contains(program[variable].declared_at)).then_some(variable));
    }
    Some(webs)
}

/// Whether a place is part of a temporary, or of an automatic variable that `is_inner` holds of.
fn is_automatic(program: &Program, place: ExprId, is_inner: &dyn Fn(VarId) -> bool) -> bool {
    match program[place].kind {
        ExprKind::Member(whole, _) => is_automatic(program, whole, is_inner),
        ExprKind::Var(it) => is_local(program, it) && is_inner(it),
        ExprKind::Deref(_) | ExprKind::String(..) | ExprKind::FunctionName => false,
        _ => true,
    }
}

fn holds_vector(program: &Program, ty: TypeId) -> bool {
    match program[ty].kind {
        TypeKind::Other(Other::Vector { .. }) => true,
        TypeKind::Array { element, .. } => holds_vector(program, element),
        TypeKind::Record(it) => program[it].fields.iter().any(|&it| holds_vector(program, program[it].ty)),
        _ => false,
    }
}

impl Leaf {
    fn expressions(&self, program: &Program) -> impl Iterator<Item = ExprId> {
        self.statements.iter().flat_map(|&it| expressions(program, it.into()))
    }

    /// The expressions of all the functions that it leads to.
    fn expressions_of_callees(&self, nest: &Nest) -> impl Iterator<Item = ExprId> {
        let (program, calls) = (nest.memory.program, &nest.memory.calls);
        let callees =
            calls.calls_in(nest.function).iter().filter(|it| self.span.contains(program[it.0].span));
        let callees = calls.reachable(&Vec::from_iter(callees.map(|it| it.1)));
        callees.into_iter().flat_map(|it| body_expressions(program, it))
    }

    /// Whether it or a function that it calls keeps a local of its own in memory. clang would share that among the lanes of a vector.
    pub(super) fn has_storage(&self, nest: &Nest) -> bool {
        let program = nest.memory.program;
        let takes_address = |expr: ExprId, is_inner: &dyn Fn(VarId) -> bool| matches!(program[expr].kind, ExprKind::Address(place) if is_automatic(program, place, is_inner));
        self.expressions(program)
            .any(|it| takes_address(it, &|it| self.span.contains(program[it].declared_at)))
            || self.expressions_of_callees(nest).any(|it| takes_address(it, &|_| true))
    }

    /// Whether it leads to a call that takes or gives a GNU vector. Code for wider vectors would pass that in another way than the callee expects.
    fn passes_vector(&self, nest: &Nest) -> bool {
        let program = nest.memory.program;
        let all = self.expressions(program).chain(self.expressions_of_callees(nest));
        let mut passed = all
            .filter(|&it| program.is_call(it))
            .flat_map(|it| program.children(it.into()).chain([it.into()]));
        passed.any(|it| matches!(it, Node::Expr(it) if holds_vector(program, program[it].ty)))
    }

    /// Whether it makes all the accesses to a variable, and no pointer can carry that elsewhere.
    fn accesses_all(&self, nest: &Nest, variable: VarId) -> bool {
        let program = nest.memory.program;
        let is_whole_body = program
            .parent(self.statements[0].into())
            .is_some_and(|it| !statements(program, it).any(|it| program.is_loop(it)));
        let is_it = |it: &AccessId| matches!(nest[nest[*it].array].base, ArrayBase::Variable(found, _) if found == variable);
        (is_whole_body || nest.memory.is_register(variable))
            && nest.accesses.keys().filter(is_it).all(|it| self.accesses.contains(&it))
    }

    /// Whether its text means the same in a block that declares only its counters and its scalars.
    fn names_are_clear(&self, nest: &Nest, root: LoopId) -> bool {
        let (program, source) = (nest.memory.program, nest.memory.program.source());
        let declared = Vec::from_iter(
            self.loops.iter().filter_map(|&it| nest[it].variable).chain(self.scalars.iter().copied()),
        );
        let has_namesake =
            |it: VarId| declared.iter().any(|&other| other != it && program[other].name == program[it].name);
        let is_missing = |it: VarId| {
            let at = program[it].declared_at;
            program[nest[root].statement].span.contains(at)
                && !self.span.contains(at)
                && !declared.contains(&it)
        };
        let named = self.expressions(program);
        let named =
            Vec::from_iter(named.filter_map(|it| Some((program[it].span.start, program.as_variable(it)?))));
        // What stands under `sizeof` is not in the tree.
        let is_hidden_use = |token: u32| {
            let locals = program[nest.function].definition.iter().flat_map(|it| &it.locals);
            let mut namesakes = locals.filter(|&&it| program[it].name == source.token(token));
            named.iter().all(|it| it.0 != token)
                && !source.is_member_or_tag(token)
                && namesakes.any(|&it| is_missing(it) && program[it].declared_at.start < token)
        };
        let is_declaration = |token: u32| program.variables().any(|it| it.1.declared_at.start == token);
        let locals = program[nest.function].definition.iter().flat_map(|it| &it.locals);
        let own = locals.filter(|&&it| self.span.contains(program[it].declared_at));
        !declared.iter().chain(own).any(|&it| has_namesake(it))
            && !named.iter().any(|&(_, it)| is_missing(it) || has_namesake(it))
            && !self
                .span
                .tokens()
                .any(|it| source.is_identifier(it) && is_hidden_use(it) && !is_declaration(it))
    }
}
