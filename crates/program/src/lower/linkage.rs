//! Names with linkage, and what can only be said of them once the whole unit is read.

use forkwise_syntax::Span;
use hashbrown::{HashMap, HashSet};

use super::{Binding, Lowerer};
use crate::link::Symbols;
use crate::*;

#[derive(Default)]
pub(super) struct Linkage<'a> {
    /// The functions and the variables with linkage.
    pub entities: HashMap<&'a str, Binding>,
    /// The functions that a system header declares.
    pub from_system: HashSet<FuncId>,
    /// Each `asm` label, with what bears it and whether the user wrote it.
    pub labels: Vec<(String, Binding, bool)>,
    pub exposed: Vec<Binding>,
    /// All that these tokens name is exposed, even inside strings.
    pub exposing: Vec<Span>,
}

impl Lowerer<'_> {
    pub(super) fn finish(&mut self, pragmas: &[Pragma], symbols: &mut Symbols) {
        let (mut exposed, mut renamed) = (std::mem::take(&mut self.linkage.exposed), self.sharing_a_symbol());
        exposed.extend(self.linkage.exposing.iter().flat_map(|&span| self.named_in(span, true)));
        self.linkage.exposing.iter().for_each(|&span| symbols.hidden.extend(self.words_in(span, true)));
        let assembly = self.linkage.exposing.iter().filter(|it| self.keyword(it.start) == "asm");
        symbols.aliases.extend(assembly.flat_map(|&span| self.words_in(span, true)));
        for pragma in pragmas {
            if pragma.text.starts_with("weak ") || pragma.text.starts_with("redefine_extname ") {
                let named = Vec::from_iter(words(&pragma.text).skip(1).filter_map(|word| self.entity(word)));
                if words(&pragma.text).count() > 2 {
                    symbols.hidden.extend(words(&pragma.text).map(String::from));
                    symbols.aliases.extend(words(&pragma.text).skip(1).map(String::from));
                    renamed.extend(named);
                } else {
                    for function in split(named.clone()).0 {
                        self.tree.functions[function].attributes.push("weak".into());
                    }
                    exposed.extend(named);
                }
            }
        }
        let (functions, variables) = split(self.linkage.entities.values().copied().collect());
        let aliases = variables.iter().copied().filter(|&it| is_alias(&self.tree.variables[it].attributes));
        renamed.extend(aliases.map(Binding::Variable));
        let how = "shares its storage with a variable of another name";
        self.tree.shared_storage =
            self.tree.shared_storage.or(split(renamed.clone()).1.first().map(|&it| (it, how)));

        for &id in &functions {
            self.tree.models[id] = self.model(id);
            self.list_names_of_opaque(id, symbols);
        }
        for id in functions.into_iter().filter(|&it| self.tree.functions[it].exported) {
            let function = &self.tree.functions[id];
            if is_alias(&function.attributes) {
                symbols.aliases.insert(function.name.clone());
                continue;
            }
            let is_defined = function.own_definition(self.source).is_some();
            let is_reserved = function.name.starts_with("__")
                || self.linkage.from_system.contains(&id)
                || crate::library::row(&function.name).is_some_and(|row| row.reserved);
            // The C library may call the program's own `malloc`, and the compiler its `memcpy`.
            exposed.extend((is_defined && is_reserved).then_some(Binding::Function(id)));
            let symbol = self.symbol(Binding::Function(id), &function.name);
            if renamed.contains(&Binding::Function(id)) {
                symbols.aliases.extend(is_defined.then_some(symbol));
            } else {
                symbols.entities.entry(symbol).or_default().0.push(id);
            }
        }
        let variables = variables.into_iter().map(|it| (it, &self.tree.variables[it]));
        for (id, variable) in variables.filter(|it| it.1.storage != Storage::Static) {
            let is_reserved = is_library_variable(&variable.name)
                || variable.declarations.iter().any(|it| self.source.in_system_header(Span::of(it.token)));
            exposed.extend(
                (variable.storage == Storage::Exported && is_reserved).then_some(Binding::Variable(id)),
            );
            let symbol = self.symbol(Binding::Variable(id), &variable.name);
            symbols.entities.entry(symbol).or_default().1.push(id);
        }
        let (functions, variables) = split([exposed, renamed].concat());
        self.tree.exposed_functions.extend(functions);
        self.tree.exposed_variables.extend(variables);
    }

    /// What the linker calls something.
    fn symbol(&self, entity: Binding, name: &str) -> String {
        self.linkage.labels.iter().find(|it| it.1 == entity).map_or(name, |it| &it.0).into()
    }

    /// What has the symbol of something else, through an `asm` label.
    fn sharing_a_symbol(&self) -> Vec<Binding> {
        let mut sharing = Vec::new();
        let mut bearers: HashMap<&str, Binding> = HashMap::new();
        for (label, entity, _) in &self.linkage.labels {
            let others = self.entity(label).into_iter().chain(bearers.insert(label, *entity));
            sharing.extend(others.filter(|other| other != entity).flat_map(|other| [other, *entity]));
        }
        sharing
    }

    fn entity(&self, name: &str) -> Option<Binding> {
        self.linkage.entities.get(name).copied()
    }

    fn words_in(&self, span: Span, in_strings_too: bool) -> Vec<String> {
        let tokens = span.tokens().filter(|&token| in_strings_too || self.source.is_identifier(token));
        let texts = tokens.map(|token| self.word(token).replace("\\n", " ").replace("\\t", " "));
        texts.flat_map(|text| Vec::from_iter(words(&text).map(String::from))).collect()
    }

    fn named_in(&self, span: Span, in_strings_too: bool) -> Vec<Binding> {
        let mut named = Vec::new();
        for word in self.words_in(span, in_strings_too) {
            named.extend(self.entity(&word));
            let labelled = self.linkage.labels.iter().filter(|(label, ..)| in_strings_too && *label == word);
            named.extend(labelled.map(|&(_, entity, _)| entity));
        }
        named
    }

    fn list_names_of_opaque(&mut self, id: FuncId, symbols: &mut Symbols) {
        let Some(definition) = self.tree.functions[id].definition.as_ref().filter(|it| it.opaque.is_some())
        else {
            return;
        };
        let may_name_in_strings =
            definition.span.tokens().any(|it| matches!(self.keyword(it), "asm" | "alias"));
        let mut named = self.named_in(definition.span, may_name_in_strings);
        // It may declare for itself what another unit defines.
        let words = self.words_in(definition.span, may_name_in_strings).into_iter();
        let declares = may_name_in_strings || !self.source.in_system_header(definition.span);
        symbols.hidden.extend(words.filter(|word| declares && self.entity(word).is_none()));
        let statics =
            definition.locals.iter().filter(|&&local| self.tree.variables[local].storage == Storage::Static);
        named.extend(statics.map(|&local| Binding::Variable(local)));
        // Its own name in its declarator is no use of it.
        if let Some(own) = named.iter().position(|&entity| entity == Binding::Function(id)) {
            named.swap_remove(own);
        }
        if let Some(opaque) = self.tree.functions[id].definition.as_mut().and_then(|it| it.opaque.as_mut()) {
            (opaque.functions, opaque.variables) = split(named);
        }
    }

    fn model(&self, id: FuncId) -> Option<&'static Model> {
        let function = &self.tree.functions[id];
        let row = crate::library::row(&function.name)?;
        let is_from_system = self.linkage.from_system.contains(&id);
        let is_users = match &function.definition {
            Some(_) => function.own_definition(self.source).is_some(),
            None => !function.exported,
        };
        let mut labels = self.linkage.labels.iter();
        let has_label = labels.any(|&(_, entity, by_user)| by_user && entity == Binding::Function(id));
        let is_renamed = has_label || is_alias(&function.attributes);
        let signature = self.types.signature(function.ty)?;
        let fits = !signature.prototyped || signature.parameters.len() == row.model.arguments.len();
        let is_library = is_from_system || row.reserved || function.name.starts_with("__builtin_");
        (is_library && fits && !is_users && !is_renamed).then_some(&row.model)
    }
}

fn is_alias(attributes: &[String]) -> bool {
    attributes.iter().any(|it| matches!(&**it, "alias" | "weakref" | "ifunc"))
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|c: char| !c.is_alphanumeric() && !matches!(c, '_' | '$'));
    // In assembly, `$` also marks an address.
    words.flat_map(|word| std::iter::once(word).chain(word.strip_prefix('$'))).filter(|word| !word.is_empty())
}

/// The functions and the variables, each sorted and listed once.
fn split(entities: Vec<Binding>) -> (Vec<FuncId>, Vec<VarId>) {
    let (mut functions, mut variables) =
        (std::collections::BTreeSet::new(), std::collections::BTreeSet::new());
    for entity in entities {
        match entity {
            Binding::Function(function) => functions.insert(function),
            Binding::Variable(variable) => variables.insert(variable),
            _ => false,
        };
    }
    (functions.into_iter().collect(), variables.into_iter().collect())
}
