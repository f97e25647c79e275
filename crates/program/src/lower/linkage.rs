//! Names with linkage, and what can only be said of them once the whole unit is read.

use forkwise_syntax::Span;
use hashbrown::{HashMap, HashSet};

use super::{Binding, Lowerer};
use crate::*;

#[derive(Default)]
pub(super) struct Linkage<'a> {
    /// The functions and the variables with linkage.
    pub entities: HashMap<&'a str, Binding>,
    /// The functions that a system header declares.
    pub from_system: HashSet<FuncId>,
    /// Each `asm` label, with what bears it and whether the user wrote it.
    pub labels: Vec<(String, Binding, bool)>,
    exposed: Vec<Binding>,
    exposing: Vec<Span>,
}

impl Linkage<'_> {
    pub fn expose(&mut self, entity: Binding) {
        self.exposed.push(entity);
    }

    /// Exposes all that these tokens name, even inside strings.
    pub fn expose_all_in(&mut self, span: Span) {
        self.exposing.push(span);
    }
}

impl Lowerer<'_> {
    pub(super) fn link(&mut self) {
        let (mut exposed, mut renamed) = (std::mem::take(&mut self.linkage.exposed), self.sharing_a_symbol());
        exposed.extend(self.linkage.exposing.iter().flat_map(|&span| self.named_in(span, true)));
        for pragma in self.source.pragmas() {
            if pragma.text.starts_with("weak ") || pragma.text.starts_with("redefine_extname ") {
                let named = words(&pragma.text).skip(1).filter_map(|word| self.entity(word));
                let has_two_names = words(&pragma.text).count() > 2;
                if has_two_names { renamed.extend(named) } else { exposed.extend(named) }
            }
        }
        let is_alias =
            |it: &Variable| it.attributes.iter().any(|name| matches!(&**name, "alias" | "weakref"));
        let aliases = self.tree.variables.iter().filter(|it| is_alias(it.1)).map(|it| it.0);
        self.tree.renamed_variable = aliases.chain(split(renamed.clone()).1).next();
        exposed.extend(renamed);
        (self.tree.exposed_functions, self.tree.exposed_variables) = split(exposed);

        for id in self.tree.functions.keys() {
            self.tree.models[id] = self.model(id);
            self.list_names_of_opaque(id);
        }
    }

    /// What has the symbol of something else, through an `asm` label.
    fn sharing_a_symbol(&self) -> Vec<Binding> {
        let mut sharing = Vec::new();
        let mut bearers: HashMap<&str, Binding> = HashMap::new();
        for (label, entity, _) in &self.linkage.labels {
            let others = [self.entity(label), bearers.insert(label, *entity)];
            sharing.extend(
                others
                    .into_iter()
                    .flatten()
                    .filter(|other| other != entity)
                    .flat_map(|other| [other, *entity]),
            );
        }
        sharing
    }

    fn entity(&self, name: &str) -> Option<Binding> {
        self.linkage.entities.get(name).copied()
    }

    fn named_in(&self, span: Span, in_strings_too: bool) -> Vec<Binding> {
        let mut named = Vec::new();
        for token in span.tokens().filter(|&token| in_strings_too || self.source.is_identifier(token)) {
            let text = self.word(token).replace("\\n", " ").replace("\\t", " ");
            for word in words(&text) {
                named.extend(self.entity(word));
                let labelled =
                    self.linkage.labels.iter().filter(|(label, ..)| in_strings_too && label == word);
                named.extend(labelled.map(|&(_, entity, _)| entity));
            }
        }
        named
    }

    fn list_names_of_opaque(&mut self, id: FuncId) {
        let Some(definition) = self.tree.functions[id].definition.as_ref().filter(|it| it.opaque.is_some())
        else {
            return;
        };
        let may_name_in_strings =
            definition.span.tokens().any(|it| matches!(self.keyword(it), "asm" | "alias"));
        let mut named = self.named_in(definition.span, may_name_in_strings);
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
        let row = crate::model::row(&function.name)?;
        let is_from_system = self.linkage.from_system.contains(&id);
        let is_users = match &function.definition {
            Some(definition) => !self.source.in_system_header(definition.span),
            None => !function.exported,
        };
        let is_renamed = function.attributes.iter().any(|it| matches!(&**it, "alias" | "ifunc" | "weakref"))
            || self
                .linkage
                .labels
                .iter()
                .any(|&(_, entity, by_user)| by_user && entity == Binding::Function(id));
        let signature = self.types.signature(function.ty)?;
        let fits = !signature.prototyped || signature.parameters.len() == row.model.arguments.len();
        let is_library = is_from_system || row.reserved || function.name.starts_with("__builtin_");
        (is_library && fits && !is_users && !is_renamed).then_some(&row.model)
    }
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
