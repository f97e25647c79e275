//! Which functions are analysed, and what the code outside them may do.

use std::collections::BTreeSet;

use forkwise_program::{
    Class, Definition, ExprId, ExprKind, FuncId, Model, Node, Program, Returns, Storage, TypeId, TypeKind,
    Use, VarId, is_library_variable,
};
use hashbrown::HashSet;

use crate::facts::{Claim, Facts};
use crate::shape::{arguments, body_expressions, called_model, conversions, expressions, variable_under};

/// The program as a whole.
pub struct World {
    analysed: BTreeSet<FuncId>,
    /// Those, and all other functions that they name.
    named: BTreeSet<FuncId>,
    address_taken: HashSet<VarId>,
    /// The modelled library functions that the program names.
    library: Vec<(FuncId, Class)>,
    /// Why code that is not in view may name the program's exports, as a clause.
    pub opener: Option<String>,
    /// Some of its code is opaque or hidden, it calls the C library where that has no model, or it maps files.
    has_blind_spots: bool,
    /// Whether it may read `errno` on any path, one that fails too.
    pub may_read_errno: bool,
    /// Whether a handler may run at `exit`.
    pub may_run_at_exit: bool,
}

impl World {
    pub(crate) fn of(program: &Program, facts: &Facts) -> World {
        let source = program.source();
        let mut pending: Vec<FuncId> = program
            .functions()
            .filter(|(_, f)| f.own_definition(source).is_some())
            .map(|(id, _)| id)
            .chain(program.exposed().0.iter().copied())
            .collect();
        let (mut address_taken, mut imported) = (HashSet::new(), BTreeSet::new());
        let mut formats_errno = false;
        let mut scan = |node: Node, pending: &mut Vec<FuncId>| {
            for expr in expressions(program, node) {
                match program[expr].kind {
                    ExprKind::Function(function) => pending.push(function),
                    ExprKind::Address(place) => address_taken.extend(variable_under(program, place)),
                    ExprKind::Var(it) if program[it].storage == Storage::Imported => _ = imported.insert(it),
                    ExprKind::Call { .. } => formats_errno |= may_format_errno(program, expr),
                    _ => {}
                }
            }
        };
        for (_, variable) in program.variables() {
            variable.initializer.into_iter().for_each(|value| scan(value.into(), &mut pending));
        }

        let (mut named, mut hidden) = (BTreeSet::new(), program.exposed().1.to_vec());
        let (mut analysed, mut library, mut unknown) = (BTreeSet::new(), Vec::new(), Vec::new());
        while let Some(function) = pending.pop() {
            if !named.insert(function) {
                continue;
            }
            match (program.model(function), &program[function].definition) {
                (Some(model), _) => library.push((function, model.class)),
                (None, Some(Definition { opaque: Some(opaque), .. })) => {
                    pending.extend(&opaque.functions);
                    hidden.extend(&opaque.variables);
                }
                (None, Some(definition)) => {
                    analysed.insert(function);
                    scan(definition.body.into(), &mut pending);
                }
                (None, None) if facts.is_pure(function) || is_variadic_builtin(program, function) => {}
                (None, None) => unknown.push(function),
            }
        }

        imported.extend(hidden.into_iter().filter(|&it| program[it].storage == Storage::Imported));
        imported.retain(|&it| !is_library_variable(&program[it].name));
        let has_main = program.function_named("main").is_some_and(|main| program[main].definition.is_some());
        let undefined =
            named.iter().filter(|&&it| program[it].definition.is_none() && program.model(it).is_none());
        let functions = undefined.map(|&it| (&program[it].name, program[it].declared_at));
        let symbols =
            functions.chain(imported.iter().map(|&it| (&program[it].name, program[it].declared_at)));
        let mut foreign = symbols.filter(|&(name, at)| !is_builtin(name) && !source.in_c_library(at));
        let opener = match (&program.elsewhere().opener, foreign.next()) {
            _ if !has_main => Some("it has no `main`".to_owned()),
            (Some(opener), _) => Some(opener.clone()),
            (None, Some((name, at))) => {
                Some(format!("no definition in view fits `{name}` of {}", source.location(at)))
            }
            (None, None) => None,
        };
        let may_run_at_exit = library.iter().any(|&(_, class)| class == Class::AtExit)
            || named.iter().any(|&f| program[f].attributes.iter().any(|name| name == "destructor"))
            || unknown
                .iter()
                .any(|&f| source.in_system_header(program[f].declared_at) && takes_function(program, f))
            || opener.is_some() && facts.find(&Claim::NoAtExit).is_none();
        let is_opaque = |&it: &FuncId| program[it].definition.as_ref().is_some_and(|it| it.opaque.is_some());
        let has_blind_spots = named.iter().any(is_opaque)
            || !unknown.is_empty()
            || !program.exposed().1.is_empty()
            || library.iter().any(|&(_, class)| class == Class::Map);
        let reads_errno = |&(function, class): &(FuncId, Class)| {
            class == Class::Complain
                || program[function].name == "err"
                || program.model(function).is_some_and(|it| it.returns == Returns::Errno)
        };
        let may_read_errno =
            opener.is_some() || has_blind_spots || formats_errno || library.iter().any(reads_errno);
        World {
            may_read_errno,
            analysed,
            named,
            address_taken,
            library,
            opener,
            has_blind_spots,
            may_run_at_exit,
        }
    }

    /// Whether the program defines `main`, and needs nothing but itself and the C library. Then nothing else can name
    /// what it exports.
    pub fn is_closed(&self) -> bool {
        self.opener.is_none()
    }

    /// The functions whose bodies the analyses read, with their definitions.
    pub fn analysed<'a>(
        &'a self,
        program: &'a Program,
    ) -> impl Iterator<Item = (FuncId, &'a Definition)> + 'a {
        self.analysed.iter().filter_map(|&id| Some((id, program[id].definition.as_ref()?)))
    }

    /// The expressions of those functions, each with the function that it is in.
    pub fn expressions<'a>(&'a self, program: &'a Program) -> impl Iterator<Item = (FuncId, ExprId)> + 'a {
        self.analysed.iter().flat_map(|&id| body_expressions(program, id).map(move |expr| (id, expr)))
    }

    /// Whether numbers may come and go in ways that no model shows: by unknown code, or through a mapping.
    pub(crate) fn has_unseen_input(&self) -> bool {
        !self.is_closed() || self.has_blind_spots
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

    /// The functions that the program defines or names.
    pub fn named(&self) -> impl Iterator<Item = FuncId> + '_ {
        self.named.iter().copied()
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

/// Whether a call of the library has a format that may hold `%m`.
fn may_format_errno(program: &Program, call: ExprId) -> bool {
    let uses = called_model(program, call).into_iter().flat_map(Model::uses);
    let mut formats = uses.zip(arguments(program, call)).filter(|it| it.0 == Use::Format);
    formats.any(|(_, &format)| conversions(program, format).is_none_or(|letters| letters.contains(&b'm')))
}

fn is_builtin(name: &str) -> bool {
    ["__builtin_", "__sync_", "__atomic_", "__c11_atomic_"].iter().any(|start| name.starts_with(start))
}

/// `va_start` and its kin, which touch only the caller's own argument list.
pub(crate) fn is_variadic_builtin(program: &Program, function: FuncId) -> bool {
    program[function].name.starts_with("__builtin_va_")
}
