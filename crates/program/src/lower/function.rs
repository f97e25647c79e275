//! Function definitions.

use hashbrown::HashSet;

use super::declaration::add_names;
use super::declarator::{Declared, derivations};
use super::*;

/// What is gathered while a function's body is read.
pub(super) struct Body<'a> {
    pub function: FuncId,
    parameters: Vec<VarId>,
    pub locals: Vec<VarId>,
    pub labels: HashSet<&'a str>,
    /// The tokens that name a label to go to.
    pub jumps: Vec<u32>,
    /// The types of the enclosing `switch` statements.
    pub switches: Vec<Integer>,
    /// How many loops enclose the point being read.
    pub loops: usize,
}

impl<'a> Lowerer<'a> {
    /// Defines a function, which is opaque if its head or body is missing or cannot be lowered.
    pub(super) fn define_function(&mut self, item: &Item, head: Option<&Syntax>, block: Option<&Syntax>) {
        let braces = item.body.unwrap_or(item.span);
        let head = require(head, UNKNOWN_SYNTAX);
        let declared = head.and_then(|head| Ok((head, self.declare_from_head(head)?)));
        let (function, name) = match &declared {
            Ok((_, declared)) => *declared,
            Err(_) => {
                // Its attributes are lost with its type, and its callers must not count on either.
                self.scopes.close_all();
                self.linkage.exposing.push(item.span);
                let unknown = self.types.plain(TypeKind::Other(Other::Unknown));
                let ty = self.types.function_returning(unknown);
                let Some(&name) = item.names.last() else { return };
                let Ok(function) = self.function_named(name, ty) else { return };
                (function, name)
            }
        };
        let (parameters, locals, labels, jumps, switches) = Default::default();
        self.body = Some(Body { function, parameters, locals, labels, jumps, switches, loops: 0 });
        let mut old_style = false;
        let lowered = declared.and_then(|(head, _)| {
            self.scoped(|this| {
                old_style = this.parameters(head)?;
                let block = this.statement(require(block, UNKNOWN_SYNTAX)?)?;
                this.check_jumps().map(|()| block)
            })
        });
        self.scopes.close_all();
        let Some(Body { parameters, locals, .. }) = self.body.take() else { return };
        let (body, opaque) = match lowered {
            Ok(body) => (body, None),
            Err(what) => {
                let empty =
                    self.tree.statements.push(Stmt { kind: StmtKind::Block(Vec::new()), span: braces });
                (empty, Some(Opaque { what, variables: Vec::new(), functions: Vec::new() }))
            }
        };
        let definition =
            Definition { span: item.span, name: Span::of(name), parameters, locals, body, old_style, opaque };
        self.tree.functions[function].definition = Some(definition);
    }

    fn declare_from_head(&mut self, head: &Syntax) -> Lowered<(FuncId, u32)> {
        let specifiers = self.specifiers(&head.children[0])?;
        let declared = self.declared(&specifiers, head)?;
        let name = declared.name.filter(|_| self.types.signature(declared.ty).is_some());
        let name = require(name, "a body that follows no function")?;
        Ok((self.declare_function(name, &declared, specifiers.class)?, name))
    }

    /// Declares the parameters, and says whether they are in the old style.
    fn parameters(&mut self, head: &Syntax) -> Lowered<bool> {
        let list = require(derivations(&head.children[1]).last(), UNKNOWN_SYNTAX)?;
        let names: Vec<u32> = children_of(list, Rule::name).map(|name| name.token).collect();
        let (mut parameters, mut lengths) = (Vec::new(), Vec::new());
        for node in children_of(list, Rule::parameter) {
            let declared = self.type_name(node)?;
            if !self.types.is_void(declared.ty) {
                parameters.push(self.parameter(&declared, parameters.len(), node.span));
                lengths.extend(declared.lengths);
            }
        }

        let mut old_style = vec![None; names.len()];
        for declaration in children_of(head, Rule::declaration) {
            let specifiers = self.specifiers(&declaration.children[0])?;
            for node in &declaration.children[1..] {
                let declared = self.declared(&specifiers, node)?;
                let position =
                    names.iter().position(|&it| declared.name.map(|it| self.word(it)) == Some(self.word(it)));
                let position = require(position, "a declaration of no parameter")?;
                old_style[position] = Some(self.parameter(&declared, position, node.span));
                lengths.extend(declared.lengths);
            }
        }
        for (position, (&name, declared)) in names.iter().zip(old_style).enumerate() {
            let (int, storage) = (self.types.int(), Storage::Parameter(position));
            parameters
                .push(declared.unwrap_or_else(|| self.new_variable(Some(name), int, storage, list.span)));
        }

        let types: Vec<TypeId> =
            parameters.iter().map(|&parameter| self.tree.variables[parameter].ty).collect();
        let body = self.current_body()?;
        body.parameters = parameters;
        let function = body.function;
        self.list_old_style_parameters(function, &types);
        self.check_parameter_lengths(&lengths, &types).map(|()| !names.is_empty())
    }

    fn parameter(&mut self, declared: &Declared, position: usize, span: Span) -> VarId {
        let ty = self.adjusted(declared);
        let id = self.new_variable(declared.name, ty, Storage::Parameter(position), span);
        add_names(&mut self.tree.variables[id].attributes, &declared.attributes);
        id
    }

    /// Without a prototype, the function's type lists the parameters of its definition.
    fn list_old_style_parameters(&mut self, function: FuncId, types: &[TypeId]) {
        let signature = self.types.signature(self.tree.functions[function].ty);
        if let Some(signature) = signature.filter(|signature| !signature.prototyped).cloned() {
            let parameters = types.iter().map(|&ty| self.types.unqualified(ty)).collect();
            self.tree.functions[function].ty =
                self.types.plain(TypeKind::Function(Signature { parameters, ..signature }));
        }
    }

    /// The lengths in parameters' types are in no statement, so they must do nothing that another can notice.
    fn check_parameter_lengths(&self, lengths: &[ExprId], types: &[TypeId]) -> Lowered<()> {
        if lengths.iter().any(|&length| self.has_effects(length)) {
            return unsupported("a side effect in the length of a parameter's array");
        }
        let is_private = |place| match *self.kind(place) {
            ExprKind::Var(id) => {
                let variable = &self.tree.variables[id];
                matches!(variable.storage, Storage::Parameter(_))
                    || self.types[variable.ty].qualifiers.constant
            }
            _ => false,
        };
        let kept = types
            .iter()
            .flat_map(|&ty| self.types.layers(ty))
            .filter_map(|ty| self.types.variable_length(ty));
        let mut parts = kept.flat_map(|length| self.subexpressions(length));
        let is_shared =
            parts.any(|part| matches!(*self.kind(part), ExprKind::Load(place) if !is_private(place)));
        require((!is_shared).then_some(()), "a read of shared memory in the length of a parameter's array")
    }

    fn check_jumps(&self) -> Lowered<()> {
        let is_whole = |body: &Body| body.jumps.iter().all(|&jump| body.labels.contains(self.word(jump)));
        require(self.body.iter().all(is_whole).then_some(()), "a jump to a label that does not exist")
    }

    /// The function being defined, which a statement needs.
    pub(super) fn current_body(&mut self) -> Lowered<&mut Body<'a>> {
        require(self.body.as_mut(), "a statement outside any function")
    }

    /// Lowers something only for its type. The variables that it declares are no locals of the function.
    pub(super) fn unevaluated<T>(&mut self, lower: impl FnOnce(&mut Self) -> Lowered<T>) -> Lowered<T> {
        let count = self.body.as_ref().map_or(0, |body| body.locals.len());
        let result = lower(self);
        self.body.iter_mut().for_each(|body| body.locals.truncate(count));
        result
    }
}
