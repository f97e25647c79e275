//! Gives each external name one function or variable.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_syntax::Source;
use hashbrown::{HashMap, HashSet};

use super::Elsewhere;
use crate::program::Tree;
use crate::type_table::Types;
use crate::*;

/// What the units have told the linker.
#[derive(Default)]
pub struct Symbols {
    /// What each symbol stands for, unit by unit.
    pub entities: BTreeMap<String, (Vec<FuncId>, Vec<VarId>)>,
    /// The words of text that the tree does not describe, such as `asm`. They may name symbols of any unit.
    pub hidden: HashSet<String>,
    /// The symbols that an alias, a pragma or `asm` may define.
    pub aliases: BTreeSet<String>,
}

struct Linker<'a> {
    source: &'a Source,
    types: &'a Types,
    tree: &'a mut Tree,
    /// The units that define `main`.
    programs: Vec<UnitId>,
    /// The variables that are replaced by others.
    merged_variables: HashMap<VarId, VarId>,
}

impl Symbols {
    pub fn resolve(self, source: &Source, types: &Types, tree: &mut Tree, elsewhere: &Elsewhere) {
        let mains = tree.functions.values().filter(|it| it.name == "main" && it.definition.is_some());
        let programs: Vec<UnitId> = mains.map(|it| source.unit_of(it.declared_at.start)).collect();
        tree.program_count = programs.len();
        let mut linker = Linker { source, types, tree, programs, merged_variables: HashMap::new() };
        let unseen = &self.aliases | &elsewhere.definitions;
        for (symbol, (functions, variables)) in &self.entities {
            if self.hidden.contains(symbol) || !functions.is_empty() && !variables.is_empty() {
                linker.tree.exposed_functions.extend(functions);
                linker.tree.exposed_variables.extend(variables);
            }
            linker.link_functions(functions, unseen.contains(symbol));
            linker.link_variables(variables);
        }
        linker.forget_models(&unseen);
        let called = linker.rewrite();
        let is_missing =
            |&it: &FuncId| linker.tree.functions[it].definition.is_none() && linker.tree.models[it].is_none();
        if linker.programs.is_empty() || elsewhere.opener.is_some() || called.iter().any(is_missing) {
            linker.distrust_weak_definitions();
        }
        if elsewhere.may_interpose {
            linker.distrust_exports();
        }
        elsewhere.names.iter().for_each(|name| linker.note_call_elsewhere(name));
    }
}

impl Linker<'_> {
    fn definition(&self, function: FuncId) -> Option<&Definition> {
        self.tree.functions[function].own_definition(self.source)
    }

    fn is_weak(&self, function: FuncId) -> bool {
        self.tree.functions[function].attributes.iter().any(|it| it == "weak")
    }

    fn is_inline(&self, function: FuncId) -> bool {
        let mut specifiers =
            self.definition(function).into_iter().flat_map(|it| it.span.start..it.name.start);
        specifiers.any(|token| self.source.token(token).trim_matches('_') == "inline")
    }

    /// `is_replaced` says that code out of view may have a definition too.
    fn link_functions(&mut self, all: &[FuncId], is_replaced: bool) {
        let (mut defined, mut declared): (Vec<FuncId>, Vec<FuncId>) =
            all.iter().partition(|&&it| self.definition(it).is_some());
        // With several programs, a definition that one of them has may be missing from another.
        let may_be_missing = |&it: &FuncId| {
            let unit = self.definition(it).map(|found| self.source.unit_of(found.span.start));
            self.is_weak(it)
                || self.tree.models[it].is_some()
                || unit.is_some_and(|unit| self.programs.contains(&unit))
        };
        let is_in_doubt = is_replaced || self.programs.len() > 1 && all.iter().any(may_be_missing);
        if is_in_doubt {
            let is_replaceable = |&it: &FuncId| self.is_weak(it) || is_replaced && self.is_inline(it);
            for function in Vec::from_iter(defined.iter().copied().filter(is_replaceable)) {
                self.make_opaque(function, "a definition that another may replace");
            }
        } else if defined.iter().any(|&it| !self.is_weak(it)) {
            declared.extend(defined.extract_if(.., |&mut it| self.is_weak(it)));
        }
        let kept = match defined[..] {
            [] => {
                declared.retain(|&it| self.tree.functions[it].definition.is_none());
                let is_of_system =
                    |&it: &FuncId| self.source.in_system_header(self.tree.functions[it].declared_at);
                declared.iter().copied().find(is_of_system).or(declared.first().copied())
            }
            [only] => Some(only).filter(|_| !is_in_doubt),
            // Each unit calls its own, if they belong to several programs. Else a call may run any of them.
            _ => {
                let inline = Vec::from_iter(defined.iter().copied().filter(|&it| self.is_inline(it)));
                let has_external = inline.len() < defined.len();
                let gives_way = |it: &FuncId| self.is_weak(*it) || has_external && inline.contains(it);
                for function in Vec::from_iter(defined.iter().copied().filter(gives_way)) {
                    self.make_opaque(function, "a second definition in another file");
                }
                self.tree.exposed_functions.extend(defined.iter().filter(|_| !inline.is_empty()));
                None
            }
        };
        for function in declared.into_iter().filter(|&it| Some(it) != kept) {
            match kept.filter(|&kept| self.functions_agree(function, kept, defined.is_empty())) {
                Some(kept) => {
                    self.tree.functions[function].definition = None;
                    let declarations = std::mem::take(&mut self.tree.functions[function].declarations);
                    self.tree.functions[kept].declarations.extend(declarations);
                    self.tree.merged.insert(function, kept);
                }
                None if defined.is_empty() => {}
                None => {
                    self.tree.models[function] = None;
                    self.make_opaque(function, "a definition of another type in another file");
                    self.tree.exposed_functions.extend(&defined);
                }
            }
        }
    }

    fn functions_agree(&self, a: FuncId, b: FuncId, is_library: bool) -> bool {
        let (first, second) = (&self.tree.functions[a], &self.tree.functions[b]);
        first.name == second.name
            && self.types.compatible(first.ty, second.ty, false)
            && (!is_library || self.tree.models[a] == self.tree.models[b])
    }

    fn link_variables(&mut self, all: &[VarId]) {
        let variables = &self.tree.variables;
        let rank = |&it: &VarId| {
            let it = &variables[it];
            let is_sized = self.types.size_of(it.ty).is_some();
            (
                it.initializer.is_some(),
                it.storage == Storage::Exported,
                is_sized,
                self.source.in_system_header(it.declared_at),
            )
        };
        let Some(kept) = all.iter().copied().max_by_key(rank).filter(|_| all.len() > 1) else { return };
        let defined =
            Vec::from_iter(all.iter().map(|&it| &variables[it]).filter(|it| it.storage == Storage::Exported));
        let is_beside_main =
            |it: &&Variable| self.programs.contains(&self.source.unit_of(it.declared_at.start));
        if defined.len() == all.len() && defined.iter().all(is_beside_main) {
            return;
        }
        let agrees = |&other: &VarId| {
            let (a, b) = (&variables[other], &variables[kept]);
            (&a.name, a.thread_local) == (&b.name, b.thread_local) && self.types.compatible(a.ty, b.ty, false)
        };
        let initialized = defined.iter().filter(|it| it.initializer.is_some()).count();
        let why = if !all.iter().all(agrees) {
            "is declared in two ways that disagree"
        } else if initialized > 1 || initialized == 1 && defined.len() > 1 && self.programs.len() > 1 {
            "has two definitions"
        } else {
            for &other in all.iter().filter(|&&it| it != kept) {
                let declarations = std::mem::take(&mut self.tree.variables[other].declarations);
                self.tree.variables[kept].declarations.extend(declarations);
                let units = std::mem::take(&mut self.tree.variables[other].incomplete_in);
                self.tree.variables[kept].incomplete_in.extend(units);
                self.merged_variables.insert(other, kept);
            }
            return;
        };
        self.tree.shared_storage.get_or_insert((kept, why));
        self.tree.exposed_variables.extend(all);
    }

    /// `__builtin_strlen` may call the program's own `strlen`, and code out of view may have one.
    fn forget_models(&mut self, elsewhere: &BTreeSet<String>) {
        let functions = &self.tree.functions;
        let defined = functions.iter().filter(|&(id, it)| it.exported && self.definition(id).is_some());
        let defined: HashSet<&str> = defined.map(|(_, it)| it.name.as_str()).collect();
        for (id, function) in functions {
            let builtin = function.name.strip_prefix("__builtin_");
            if builtin.is_some_and(|name| defined.contains(name))
                || elsewhere.contains(builtin.unwrap_or(&function.name))
            {
                self.tree.models[id] = None;
            }
        }
    }

    /// Makes the tree use only the ids that are kept. Gives the functions that it names.
    fn rewrite(&mut self) -> BTreeSet<FuncId> {
        let Tree { merged, expressions, functions, exposed_functions, exposed_variables, .. } =
            &mut *self.tree;
        let mut called = BTreeSet::new();
        for expression in expressions.values_mut() {
            match &mut expression.kind {
                ExprKind::Function(function) => {
                    replace(merged, function);
                    called.insert(*function);
                }
                ExprKind::Var(variable) => replace(&self.merged_variables, variable),
                _ => {}
            }
        }
        let opaque = functions.values_mut().filter_map(|it| it.definition.as_mut()?.opaque.as_mut());
        let lists = opaque.map(|it| (&mut it.functions, &mut it.variables));
        for (functions, variables) in lists.chain([(exposed_functions, exposed_variables)]) {
            functions.iter_mut().for_each(|it| replace(merged, it));
            variables.iter_mut().for_each(|it| replace(&self.merged_variables, it));
            *functions = Vec::from_iter(BTreeSet::from_iter(functions.drain(..)));
            *variables = Vec::from_iter(BTreeSet::from_iter(variables.drain(..)));
        }
        called
    }

    /// Code that is not in view may replace them.
    fn distrust_weak_definitions(&mut self) {
        for function in Vec::from_iter(self.tree.functions.keys().filter(|&it| self.is_weak(it))) {
            self.make_opaque(function, "a weak definition");
        }
    }

    /// Makes each use of an exported function, other than by itself, that of an unknown function of the same name.
    fn distrust_exports(&mut self) {
        let (Tree { functions, expressions, .. }, mut unknown) = (&mut *self.tree, HashMap::new());
        for Expr { kind, span, .. } in expressions.values_mut() {
            let ExprKind::Function(id) = kind else { continue };
            let function = &functions[*id];
            let Some(definition) = function.own_definition(self.source) else {
                continue;
            };
            let unit = self.source.unit_of(definition.span.start);
            let options = self.source[unit].command_line();
            let last =
                |family: &str| options.split(' ').rfind(|it| it.starts_with("-f") && it.contains(family));
            let has_own_visibility = function.attributes.iter().any(|it| it == "visibility")
                || self.source.pragmas_of(unit).iter().any(|it| it.text.contains("visibility"));
            let is_bound = last("semantic-interposition") == Some("-fno-semantic-interposition")
                || last("visibility=") == Some("-fvisibility=hidden") && !has_own_visibility;
            if function.exported && !is_bound && !definition.span.contains(*span) {
                let (name, (attributes, declarations, definition)) =
                    (function.name.clone(), Default::default());
                let other = Function { name, attributes, declarations, definition, ..*function };
                *id = *unknown.entry(*id).or_insert_with(|| functions.push(other));
            }
        }
    }

    fn make_opaque(&mut self, function: FuncId, what: &str) {
        let Some(Definition { body, opaque: None, .. }) = self.tree.functions[function].definition else {
            return;
        };
        let mut opaque = Opaque { what: what.into(), variables: Vec::new(), functions: Vec::new() };
        for node in self.tree.descendants(body.into()) {
            let Node::Expr(expression) = node else { continue };
            match self.tree.expressions[expression].kind {
                ExprKind::Function(named) => opaque.functions.push(named),
                ExprKind::Var(named) => {
                    let storage = self.tree.variables[named].storage;
                    let is_local = matches!(storage, Storage::Automatic | Storage::Parameter(_));
                    opaque.variables.extend((!is_local).then_some(named));
                }
                _ => {}
            }
        }
        if let Some(definition) = &mut self.tree.functions[function].definition {
            definition.opaque = Some(opaque);
        }
    }

    /// A library function that bears on the whole program counts as exposed if code out of view calls it.
    fn note_call_elsewhere(&mut self, name: &str) {
        let bears_on_all = |it: &&Model| {
            matches!(it.class, Class::Concurrency | Class::AtExit | Class::FloatEnvironment | Class::Jump)
        };
        let model = crate::library::row(name).map(|row| &row.model).filter(bears_on_all);
        let (Some(model), Some(any)) = (model, self.tree.functions.values().next()) else { return };
        let (name, (attributes, declarations, definition)) = (name.to_owned(), Default::default());
        let function = Function { name, attributes, declarations, definition, exported: true, ..*any };
        let function = self.tree.functions.push(function);
        self.tree.models[function] = Some(model);
        self.tree.exposed_functions.push(function);
    }
}

fn replace<Id: Copy + Eq + std::hash::Hash>(merged: &HashMap<Id, Id>, id: &mut Id) {
    *id = *merged.get(id).unwrap_or(id);
}
