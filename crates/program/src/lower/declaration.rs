//! Declarations of typedef names, functions and variables.

use super::attributes::{Attribute, has};
use super::declarator::Declared;
use super::specifiers::{Specifiers, StorageClass};
use super::*;
use crate::types::Name;

impl<'a> Lowerer<'a> {
    pub(super) fn declaration(&mut self, node: &Syntax) -> Lowered<StmtKind> {
        if node.child(Rule::block).is_some() {
            return unsupported("a nested function");
        }
        if node.children.len() == 1 && node.children[0].children.iter().all(|it| it.rule == Rule::attribute) {
            return Ok(StmtKind::Empty);
        }
        let mut specifiers = self.specifiers(&node.children[0])?;
        let mut declarators = Vec::new();
        for declarator in &node.children[1..] {
            declarators.extend(self.init_declarator(&mut specifiers, declarator)?);
        }
        Ok(StmtKind::Declare { specifiers: specifiers.span, declarators })
    }

    fn init_declarator(
        &mut self,
        specifiers: &mut Specifiers<'a>,
        node: &Syntax,
    ) -> Lowered<Option<Declarator>> {
        let initializer = node
            .children
            .last()
            .filter(|it| !matches!(it.rule, Rule::declarator | Rule::asm | Rule::attribute));
        let mut inferred = None;
        if let (None, Some(initializer)) = (specifiers.ty, initializer) {
            let value = self.value(initializer)?;
            (inferred, specifiers.ty) = (Some(value), Some(self.ty(value)));
        }
        let mut declared = self.declared(specifiers, node)?;
        let name = require(declared.name, "a declaration without a name")?;
        if specifiers.class == StorageClass::Typedef {
            return self.typedef(name, &declared).map(|()| None);
        }
        let label = node.child(Rule::asm);
        let is_function = self.types.signature(declared.ty).is_some();
        let is_local =
            !is_function && !self.scopes.at_file_scope() && specifiers.class != StorageClass::Extern;
        if !is_local && !declared.lengths.is_empty() {
            return unsupported("an external name of variably modified type");
        }
        let entity = if is_function {
            Binding::Function(self.declare_function(name, &declared, specifiers.class)?)
        } else {
            declared.attributes.extend(label.map(|label| Attribute { name: "asm", arguments: label.span }));
            let is_initialized = initializer.is_some();
            Binding::Variable(self.declare_variable(name, &declared, specifiers, is_local, is_initialized)?)
        };
        if let Some(label) = label {
            let strings =
                label.span.tokens().map(|token| self.word(token)).filter(|word| word.starts_with('"'));
            let text = strings.map(|string| string.trim_matches('"')).collect();
            self.linkage.labels.push((text, entity, !self.source.in_system_header(node.span)));
        }
        let Binding::Variable(variable) = entity else { return Ok(None) };
        if has(&declared.attributes, "cleanup") {
            return unsupported("a variable with the attribute `cleanup`");
        }
        if let Some(initializer) = initializer {
            let ty = self.tree.variables[variable].ty;
            let (value, ty) = match inferred {
                Some(value) => (self.convert(value, ty)?, ty),
                None => self.initializer(ty, initializer)?,
            };
            let variable = &mut self.tree.variables[variable];
            (variable.initializer, variable.ty, variable.declared_at) = (Some(value), ty, Span::of(name));
        }
        Ok(is_local.then_some(Declarator { variable, lengths: declared.lengths, span: node.span }))
    }

    fn typedef(&mut self, name: u32, declared: &Declared) -> Lowered<()> {
        if !declared.lengths.is_empty() {
            return unsupported("a typedef of a variable-length array");
        }
        let word = self.word(name);
        if self.scopes.at_file_scope() && matches!(self.scopes.name(word), Some(Binding::Typedef(_))) {
            return Ok(());
        }
        if let TypeKind::Record(record) = self.types[declared.ty].kind
            && self.types.records[record].name.is_empty()
        {
            self.types.records[record].name = word.into();
        }
        let has_file_scope = self.scopes.at_file_scope();
        let is_special = has(&declared.attributes, "aligned") || has(&declared.attributes, "may_alias");
        let alias =
            self.types.names.push(Name { spelling: word.into(), token: name, has_file_scope, is_special });
        self.types.namesakes.entry_ref(word).or_default().push((alias, declared.ty));
        let mut ty = self.types[declared.ty].clone();
        ty.alias = Some((alias, declared.ty));
        ty.alignment = self.packing(&declared.attributes)?.aligned.or(ty.alignment);
        let ty = self.types.intern(ty);
        self.scopes.bind(word, Binding::Typedef(ty));
        Ok(())
    }

    /// The function of this name, made if it is new.
    pub(super) fn function_named(&mut self, name: u32, ty: TypeId) -> Lowered<FuncId> {
        let word = self.word(name);
        let entity = *self.linkage.entities.entry(word).or_insert_with(|| {
            Binding::Function(self.tree.functions.push(Function {
                name: word.into(),
                ty,
                exported: true,
                noreturn: false,
                attributes: Vec::new(),
                declared_at: Span::of(name),
                declarations: Vec::new(),
                definition: None,
            }))
        });
        self.scopes.bind(word, entity);
        match entity {
            Binding::Function(id) => {
                let has_file_scope = self.scopes.at_file_scope();
                self.tree.functions[id].declarations.push(Declaration { token: name, has_file_scope });
                Ok(id)
            }
            _ => unsupported("a name that is both a variable and a function"),
        }
    }

    pub(super) fn declare_function(
        &mut self,
        name: u32,
        declared: &Declared,
        class: StorageClass,
    ) -> Lowered<FuncId> {
        let id = self.function_named(name, declared.ty)?;
        if self.source.in_system_header(Span::of(name)) {
            self.linkage.from_system.insert(id);
        }
        self.note_exposure(Binding::Function(id), &declared.attributes);
        let function = &mut self.tree.functions[id];
        if function.definition.is_none() && !self.types.says_less(declared.ty, function.ty) {
            function.ty = declared.ty;
        }
        function.exported &= class != StorageClass::Static;
        function.noreturn |= has(&declared.attributes, "noreturn") || has(&declared.attributes, "Noreturn");
        add_names(&mut function.attributes, &declared.attributes);
        Ok(id)
    }

    /// Makes a variable, and lists it among the locals of the function being defined unless it is a parameter.
    pub(super) fn new_variable(
        &mut self,
        name: Option<u32>,
        ty: TypeId,
        storage: Storage,
        span: Span,
    ) -> VarId {
        let body = self.body.as_mut().filter(|_| storage != Storage::Imported);
        let id = self.tree.variables.push(Variable {
            name: name.map_or("", |name| self.source.token(name)).into(),
            ty,
            storage,
            thread_local: false,
            owner: body.as_ref().map(|body| body.function),
            initializer: None,
            attributes: Vec::new(),
            declared_at: name.map_or(span, Span::of),
            declarations: Vec::new(),
            incomplete_in: Vec::new(),
        });
        if let Some(body) = body.filter(|_| !matches!(storage, Storage::Parameter(_))) {
            body.locals.push(id);
        }
        if let Some(name) = name {
            self.scopes.bind(self.word(name), Binding::Variable(id));
        }
        id
    }

    fn declare_variable(
        &mut self,
        name: u32,
        declared: &Declared,
        specifiers: &Specifiers,
        is_local: bool,
        is_initialized: bool,
    ) -> Lowered<VarId> {
        let (word, span) = (self.word(name), Span::of(name));
        let storage = match specifiers.class {
            StorageClass::Static => Storage::Static,
            _ if is_local => Storage::Automatic,
            StorageClass::Extern if !is_initialized => Storage::Imported,
            _ => Storage::Exported,
        };
        let id = match self.linkage.entities.get(word).filter(|_| !is_local) {
            None => self.new_variable(Some(name), declared.ty, storage, span),
            Some(&Binding::Variable(id)) => id,
            Some(_) => return unsupported("a name that is both a variable and a function"),
        };
        if !is_local {
            self.linkage.entities.insert(word, Binding::Variable(id));
            self.scopes.bind(word, Binding::Variable(id));
            let has_file_scope = self.scopes.at_file_scope();
            self.tree.variables[id].declarations.push(Declaration { token: name, has_file_scope });
        }
        if storage != Storage::Automatic {
            self.note_exposure(Binding::Variable(id), &declared.attributes);
        }
        if has(&declared.attributes, "aligned") {
            self.has_own_alignment.insert(id);
        }
        let variable = &mut self.tree.variables[id];
        if !self.types.says_less(declared.ty, variable.ty) {
            variable.ty = declared.ty;
        }
        if variable.storage == Storage::Imported && storage != Storage::Imported {
            (variable.storage, variable.declared_at) = (storage, span);
        }
        // A global variable that lives in a register is each thread's own.
        variable.thread_local |=
            specifiers.thread_local || !is_local && has(&declared.attributes, "register");
        add_names(&mut variable.attributes, &declared.attributes);
        let cleanups = declared.attributes.iter().filter(|attribute| attribute.name == "cleanup");
        self.linkage.exposing.extend(cleanups.map(|attribute| attribute.arguments));
        Ok(id)
    }

    fn note_exposure(&mut self, entity: Binding, attributes: &[Attribute]) {
        for attribute in attributes {
            match attribute.name {
                "alias" | "ifunc" | "weakref" => self.linkage.exposing.push(attribute.arguments),
                "constructor" | "destructor" | "used" | "retain" | "section" | "weak" | "symver" => {}
                _ => continue,
            }
            self.linkage.exposed.push(entity);
        }
    }
}

pub(super) fn add_names(names: &mut Vec<String>, attributes: &[Attribute]) {
    for attribute in attributes {
        if !names.iter().any(|name| name == attribute.name) {
            names.push(attribute.name.into());
        }
    }
}
