//! What the copy of a loop's deferred statements needs, which runs them in their turn.

use forkwise_dataflow::Traversal;
use forkwise_memory::Root;
use forkwise_memory::shape::{innermost_element, is_local, is_scalar_type, statements};
use forkwise_program::{Span, StmtKind, VarId};

use super::scopes::names_in;
use super::{Outliner, Passing, ThreadCopy, Variable};
use crate::deferred::Input;

/// A larger variable is not worth a record.
const LARGEST: u64 = 4096;

impl Outliner<'_> {
    /// The inputs of each deferred statement, if all can be recorded and each other word means the same in the copy.
    pub(super) fn gather_inputs(&self) -> Option<Vec<(Span, Vec<Input>)>> {
        let (proof, source) = (&self.chosen.proof, self.source);
        // A variable of one iteration is gone when the turn comes.
        let dies_early = |it: VarId| {
            let declared = self.program[it].declared_at;
            self.span().contains(declared)
                && !proof.deferral.statements.iter().any(|it| it.contains(declared))
        };
        let is_plain = matches!(proof.order, Traversal::Any)
            && !proof.deferral.sinks.iter().filter_map(|&it| self.nest.variable(it)).any(dies_early)
            && proof.expanded.is_empty()
            && self.outline.helpers.is_empty()
            && self.outline.redirected.is_empty()
            && !self.chosen.in_group
            && !source.defines_type(self.span())
            && !self.span().tokens().any(|it| matches!(source.token(it), "typedef" | "extern" | "static"));
        proof
            .deferral
            .statements
            .iter()
            .map(|&span| Some((span, self.inputs_of(span).filter(|_| is_plain)?)))
            .collect()
    }

    /// Whatever the statement names of the iteration's variables and the thread's copies is recorded.
    fn inputs_of(&self, span: Span) -> Option<Vec<Input>> {
        let (memory, program, proof, flow) =
            (self.memory, self.program, &self.chosen.proof, self.memory.flow(self.chosen.function));
        let words = names_in(self.source, span);
        let is_inner = |it: VarId| {
            self.span().contains(program[it].declared_at) && program[it].declared_at.start < span.start
        };
        let is_own = |it: VarId| proof.own.iter().any(|own| self.nest.variable(own.array) == Some(it));
        let all = program
            .variables()
            .filter(|(id, it)| (is_inner(*id) || is_own(*id)) && words.contains(it.name.as_str()));
        let all = Vec::from_iter(all.map(|it| it.0));
        let is_only_named = |it: VarId| {
            flow.accepts_copy(Root::Variable(it)) && flow.holders(Root::Variable(it)).next().is_none()
        };
        let input = |&variable: &VarId| {
            let it = &program[variable];
            let outer = self.outline.variables.keys().copied().filter(|it| !all.contains(it));
            let namesakes =
                all.iter().copied().chain(outer).filter(|&other| program[other].name == it.name).count();
            let input =
                if memory.is_register(variable) { Input::Value(variable) } else { Input::Bytes(variable) };
            let is_sink = proof.deferral.sinks.iter().any(|&sink| self.nest.variable(sink) == Some(variable));
            let is_recordable = is_local(program, variable)
                && (input == Input::Value(variable) || is_inner(variable) && is_only_named(variable))
                && is_in_scope(self, variable, span)
                && program.size_of(it.ty)? <= LARGEST
                && program.alignment_of(it.ty)? <= 16
                && !program[innermost_element(program, it.ty)].qualifiers.volatile
                && !self.source.is_macro(&it.name, self.end)
                && input.declaration(program, &it.name, self.end).is_ok();
            let is_scalar = !is_own(variable) || is_scalar_type(program, it.ty);
            (is_recordable && is_scalar && namesakes == 1 && !is_sink).then_some(input)
        };
        let is_read_here = |&&it: &&VarId| {
            self.chosen
                .expressions()
                .any(|expr| span.contains(program[expr].span) && program.as_variable(expr) == Some(it))
        };
        let mut unnamed = proof.deferral.recorded.iter().filter(|it| !all.contains(it));
        let is_held = |copy: &ThreadCopy| {
            !is_own(copy.variable) && words.contains(program[copy.variable].name.as_str())
        };
        let is_passed = |(&id, it): (&VarId, &Variable)| {
            it.passing != Passing::Hidden || !words.contains(program[id].name.as_str())
        };
        let is_sound = unnamed.all(|it| {
            !is_read_here(&it)
                && !program[*it].name.is_empty()
                && is_local(program, *it)
                && (memory.is_register(*it) || is_only_named(*it))
        }) && !self.outline.copies.iter().any(is_held)
            && self.outline.variables.iter().all(is_passed);
        all.iter().map(input).collect::<Option<_>>().filter(|_| is_sound)
    }
}

/// Whether some tokens lie in each block and loop that holds the declaration of a local.
fn is_in_scope(outliner: &Outliner, local: VarId, span: Span) -> bool {
    let program = outliner.program;
    let scopes = statements(program, outliner.chosen.statement.into());
    let mut scopes =
        scopes.filter(|&it| program.is_loop(it) || matches!(program[it].kind, StmtKind::Block(_)));
    scopes.all(|it| !program[it].span.contains(program[local].declared_at) || program[it].span.contains(span))
}
