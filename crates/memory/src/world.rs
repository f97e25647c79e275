//! Which functions are analysed, and what the code outside them may do.

use std::collections::BTreeSet;

use forkwise_program::{Class, Definition, ExprKind, FuncId, Node, Program, TypeId, TypeKind, VarId};
use hashbrown::HashSet;

use crate::facts::{Claim, Facts};
use crate::shape::{expressions, variable_under};

/// The program as a whole.
pub struct World {
    analysed: BTreeSet<FuncId>,
    named: BTreeSet<FuncId>,
    address_taken: HashSet<VarId>,
    /// The modelled library functions that the program names.
    library: Vec<(FuncId, Class)>,
    /// The program defines `main` and names no unknown function, so nothing else can name its exports.
    pub closed: bool,
    /// Some of its code is opaque or hidden, or it maps files.
    has_blind_spots: bool,
    /// Whether a handler may run at `exit`.
    pub may_run_at_exit: bool,
}

impl World {
    pub(crate) fn of(program: &Program, facts: &Facts) -> World {
        let source = program.source();
        let mut pending: Vec<FuncId> = program
            .functions()
            .filter(|(_, f)| f.definition.as_ref().is_some_and(|found| !source.in_system_header(found.span)))
            .map(|(id, _)| id)
            .chain(program.exposed().0.iter().copied())
            .collect();
        let mut address_taken = HashSet::new();
        let mut scan = |node: Node, pending: &mut Vec<FuncId>| {
            for expr in expressions(program, node) {
                match program[expr].kind {
                    ExprKind::Function(function) => pending.push(function),
                    ExprKind::Address(place) => address_taken.extend(variable_under(program, place)),
                    _ => {}
                }
            }
        };
        for (_, variable) in program.variables() {
            variable.initializer.into_iter().for_each(|value| scan(value.into(), &mut pending));
        }

        let mut named = BTreeSet::new();
        let (mut analysed, mut library, mut unknown) = (BTreeSet::new(), Vec::new(), Vec::new());
        while let Some(function) = pending.pop() {
            if !named.insert(function) {
                continue;
            }
            match (program.model(function), &program[function].definition) {
                (Some(model), _) => library.push((function, model.class)),
                (None, Some(Definition { opaque: Some(opaque), .. })) => pending.extend(&opaque.functions),
                (None, Some(definition)) => {
                    analysed.insert(function);
                    scan(definition.body.into(), &mut pending);
                }
                (None, None) if facts.is_pure(function) || is_variadic_builtin(program, function) => {}
                (None, None) => unknown.push(function),
            }
        }

        let has_main = program.function_named("main").is_some_and(|main| program[main].definition.is_some());
        let other_files =
            !has_main || unknown.iter().any(|&f| !source.in_system_header(program[f].declared_at));
        let may_run_at_exit = library.iter().any(|&(_, class)| class == Class::AtExit)
            || named.iter().any(|&f| program[f].attributes.iter().any(|name| name == "destructor"))
            || unknown
                .iter()
                .any(|&f| source.in_system_header(program[f].declared_at) && takes_function(program, f))
            || other_files && facts.find(&Claim::NoAtExit).is_none();
        // A pure function of another file may read this one's exports.
        let is_foreign = |&it: &FuncId| facts.is_pure(it) && crate::interface::is_imported(program, it);
        let closed = has_main && unknown.is_empty() && !named.iter().any(is_foreign);
        let is_opaque = |&it: &FuncId| program[it].definition.as_ref().is_some_and(|it| it.opaque.is_some());
        let has_blind_spots = named.iter().any(is_opaque)
            || !program.exposed().1.is_empty()
            || library.iter().any(|&(_, class)| class == Class::Map);
        World { analysed, named, address_taken, library, closed, has_blind_spots, may_run_at_exit }
    }

    /// The functions that the program defines or names.
    pub(crate) fn named(&self) -> impl Iterator<Item = FuncId> + '_ {
        self.named.iter().copied()
    }

    /// The functions whose bodies the analyses read, with their definitions.
    pub fn analysed<'a>(
        &'a self,
        program: &'a Program,
    ) -> impl Iterator<Item = (FuncId, &'a Definition)> + 'a {
        self.analysed.iter().filter_map(|&id| Some((id, program[id].definition.as_ref()?)))
    }

    /// Whether numbers may come and go in ways that no model shows: by unknown code, or through a mapping.
    pub(crate) fn has_unseen_input(&self) -> bool {
        !self.closed || self.has_blind_spots
    }

    /// The size of the functions that are analysed.
    pub(crate) fn token_count(&self, program: &Program) -> u64 {
        self.analysed(program).map(|(_, found)| u64::from(found.span.end - found.span.start)).sum()
    }

    /// Whether the analyses read this function's body.
    pub fn is_analysed(&self, function: FuncId) -> bool {
        self.analysed.contains(&function)
    }

    /// Whether any pointer can point to the variable. Subscripting an array takes its address.
    pub fn is_address_taken(&self, variable: VarId) -> bool {
        self.address_taken.contains(&variable)
    }

    /// The library functions that bear on all of the program, wherever it names them.
    pub(crate) fn disturbing_library(&self) -> impl Iterator<Item = FuncId> + '_ {
        [Class::Concurrency, Class::FloatEnvironment, Class::Jump].into_iter().flat_map(|it| self.library(it))
    }

    /// The library functions of this class that the program names.
    pub fn library(&self, class: Class) -> impl Iterator<Item = FuncId> + '_ {
        self.library.iter().filter(move |&&(_, found)| found == class).map(|&(function, _)| function)
    }
}

/// Whether a function has a parameter that points to a function.
fn takes_function(program: &Program, function: FuncId) -> bool {
    let is_function = |ty: TypeId| matches!(program[ty].kind, TypeKind::Function(_));
    matches!(&program[program[function].ty].kind, TypeKind::Function(signature)
        if signature.parameters.iter().any(|&ty| program.pointee(ty).is_some_and(is_function)))
}

/// `va_start` and its kin, which touch only the caller's own argument list.
pub(crate) fn is_variadic_builtin(program: &Program, function: FuncId) -> bool {
    program[function].name.starts_with("__builtin_va_")
}
