//! Names, members, calls, casts and the other expressions that are no arithmetic.

use super::*;
use crate::types::Rank;

impl Lowerer<'_> {
    /// An expression as it is written: a place is not yet read, and an array has not decayed.
    pub(super) fn operand(&mut self, node: &Syntax) -> Lowered<ExprId> {
        match node.rule {
            Rule::name => self.name(node),
            Rule::number => self.number(node),
            Rule::character => self.character(node),
            Rule::strings => self.strings(node),
            Rule::parenthesized => self.operand(&node.children[0]),
            Rule::statement_expression => self.statement_expression(node),
            Rule::literal => self.compound_literal(node),
            Rule::generic => self.generic(node),
            Rule::label_address => self.label_address(node),
            Rule::size_of | Rule::size_of_type => self.size_of(node),
            Rule::cast => self.written_cast(node),
            Rule::call => self.call(node),
            Rule::subscript => self.subscript(node),
            Rule::select => self.select(node),
            Rule::unary => self.unary(node),
            Rule::step => self.step(node),
            Rule::assign => self.assignment(node),
            Rule::conditional => self.conditional(node),
            Rule::and | Rule::or => self.logical(node),
            Rule::comma => self.comma(node),
            _ => self.binary(node),
        }
    }

    fn name(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let (word, span) = (self.word(node.token), node.span);
        match self.scopes.name(word) {
            Some(Binding::Variable(id)) => Ok(self.add(ExprKind::Var(id), self.tree.variables[id].ty, span)),
            Some(Binding::Constant(value, ty)) => Ok(self.add(ExprKind::Int(value), ty, span)),
            Some(Binding::Function(id)) => {
                let address = self.function_address(id, span);
                self.dereference(address, span)
            }
            Some(Binding::Parameter(ty)) => {
                let pointer = self.types.pointer_to(ty);
                let address = self.add(ExprKind::Other(Vec::new()), pointer, span);
                self.dereference(address, span)
            }
            Some(_) => unsupported(format!("`{word}`, whose declaration forkwise cannot read")),
            None => self.predefined_name(word, span),
        }
    }

    fn predefined_name(&mut self, word: &str, span: Span) -> Lowered<ExprId> {
        let is_c23 = self.file.standard() >= 202_311;
        let (kind, ty) = match word {
            "__func__" | "__FUNCTION__" | "__PRETTY_FUNCTION__" => {
                let function = self.current_body()?.function;
                let length = Length::Fixed(self.tree.functions[function].name.len() as u64 + 1);
                let has_signature = word == "__PRETTY_FUNCTION__" && self.types.target.is_clang;
                let char = self.types.of_rank(Rank::PlainChar, true);
                let char = self.types.qualified(char, Qualifiers { constant: true, ..Qualifiers::NONE });
                (
                    ExprKind::FunctionName,
                    self.types.array_of(char, if has_signature { Length::Unknown } else { length }),
                )
            }
            "true" | "false" if is_c23 => {
                (ExprKind::Int((word == "true").into()), self.types.of_rank(Rank::Bool, false))
            }
            "nullptr" if is_c23 => (ExprKind::Int(0), self.void_pointer()),
            _ => return unsupported(format!("the undeclared name `{word}`")),
        };
        Ok(self.add(kind, ty, span))
    }

    pub(super) fn void_pointer(&mut self) -> TypeId {
        let void = self.types.plain(TypeKind::Void);
        self.types.pointer_to(void)
    }

    pub(super) fn function_address(&mut self, function: FuncId, span: Span) -> ExprId {
        let pointer = self.types.pointer_to(self.tree.functions[function].ty);
        self.add(ExprKind::Function(function), pointer, span)
    }

    pub(super) fn dereference(&mut self, pointer: ExprId, span: Span) -> Lowered<ExprId> {
        match self.types.pointee(self.ty(pointer)) {
            Some(ty) => Ok(self.add(ExprKind::Deref(pointer), ty, span)),
            None => self.mistyped(pointer),
        }
    }

    fn label_address(&mut self, node: &Syntax) -> Lowered<ExprId> {
        self.current_body()?.jumps.push(node.token + 1);
        let ty = self.void_pointer();
        Ok(self.add(ExprKind::Other(Vec::new()), ty, node.span))
    }

    fn subscript(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let (base, index) = (self.value(&node.children[0])?, self.value(&node.children[1])?);
        if let Some(element) = self.types.vector_element(self.ty(base)) {
            return Ok(self.add(ExprKind::Other(vec![base, index]), element, node.span));
        }
        let pointer = self.offset(base, index, false, node.span)?;
        self.dereference(pointer, node.span)
    }

    fn select(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let mut whole = self.operand(&node.children[0])?;
        if self.word(node.token) == "->" {
            let pointer = self.load(whole)?;
            whole = self.dereference(pointer, node.span)?;
        }
        self.member(whole, node.token + 1, node.span)
    }

    pub(super) fn member(&mut self, mut whole: ExprId, name: u32, span: Span) -> Lowered<ExprId> {
        let path = self.types.find_member(self.ty(whole), self.word(name));
        for field in require(path, "a member that forkwise does not know")? {
            let ty = self.types.fields[field].ty;
            let ty = if self.tree.is_place(whole) {
                self.types.qualified(ty, self.types[self.ty(whole)].qualifiers)
            } else {
                self.types.unqualified(ty)
            };
            whole = self.add(ExprKind::Member(whole, field), ty, span);
        }
        Ok(whole)
    }

    fn call(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let (callee, arguments) = (&node.children[0], &node.children[1..]);
        if callee.rule == Rule::name
            && let Some(special) = self.special_builtin(node)?
        {
            return Ok(special);
        }
        if callee.rule == Rule::name && self.scopes.name(self.word(callee.token)).is_none() {
            self.declare_implicitly(callee.token)?;
        }
        let callee = self.value(callee)?;
        let signature = self.types.pointee(self.ty(callee)).and_then(|ty| self.types.signature(ty));
        let Some(signature) = signature.cloned() else { return self.mistyped(callee) };
        let (given, wanted) = (arguments.len(), signature.parameters.len());
        if given < wanted || given > wanted && signature.prototyped && !signature.variadic {
            return unsupported("a call with the wrong number of arguments");
        }
        let mut values = Vec::with_capacity(given);
        for (position, argument) in arguments.iter().enumerate() {
            let value = self.value(argument)?;
            values.push(match signature.parameters.get(position).filter(|_| signature.prototyped) {
                Some(&ty) => self.convert(value, ty)?,
                None => self.promote_argument(value)?,
            });
        }
        let result = self.generic_result(callee, &values).unwrap_or(signature.result);
        Ok(self.add(ExprKind::Call { callee, arguments: values }, result, node.span))
    }

    /// A type name in an expression, with its run-time lengths.
    fn type_in_expression(&mut self, node: &Syntax) -> Lowered<(TypeId, Vec<ExprId>)> {
        let declared = self.type_name(node)?;
        let is_pure = !declared.lengths.iter().any(|&length| self.has_effects(length));
        require(
            is_pure.then_some((declared.ty, declared.lengths)),
            "a side effect in the length of an array type",
        )
    }

    fn written_cast(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let (ty, lengths) = self.type_in_expression(&node.children[0])?;
        let mut value = self.value(&node.children[1])?;
        if !lengths.is_empty() {
            // The lengths are read too, so they must be in the tree.
            let void = self.types.plain(TypeKind::Void);
            let lengths = self.add(ExprKind::Other(lengths), void, node.children[0].span);
            value = self.add(ExprKind::Comma(lengths, value), self.ty(value), node.span);
        }
        self.cast(value, ty, node.span)
    }

    fn compound_literal(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let declared = self.type_name(&node.children[0])?;
        if !declared.lengths.is_empty() {
            return unsupported("a compound literal of variably modified type");
        }
        let (value, ty) = self.initializer(declared.ty, &node.children[1])?;
        let storage = if self.body.is_some() { Storage::Automatic } else { Storage::Static };
        let variable = self.new_variable(None, ty, storage, node.span);
        self.tree.variables[variable].initializer = Some(value);
        Ok(self.add(ExprKind::Literal(variable), ty, node.span))
    }

    fn generic(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let control = self.unevaluated(|this| this.value(&node.children[0]))?;
        if matches!(self.types[self.ty(control)].kind, TypeKind::Other(Other::Unknown)) {
            return self.mistyped(control);
        }
        if self.width_of(control).is_some() {
            return unsupported("`_Generic` on a bit-field, where compilers differ");
        }
        let mut chosen = None;
        for association in &node.children[1..] {
            match association.children.as_slice() {
                [ty, value] => {
                    let ty = self.type_name(ty)?.ty;
                    if self.types.compatible(self.ty(control), ty, true) {
                        chosen = Some(value);
                    }
                }
                default => chosen = chosen.or(default.first()),
            }
        }
        self.operand(require(chosen, "a `_Generic` with no match")?)
    }

    /// `sizeof` and `_Alignof`.
    fn size_of(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let (inner, size_type) = (&node.children[0], self.types.size_type());
        let (ty, lengths, operand) = if node.rule == Rule::size_of_type {
            let (ty, lengths) = self.type_in_expression(inner)?;
            (ty, lengths, None)
        } else {
            let operand = self.unevaluated(|this| this.operand(inner))?;
            (self.ty(operand), Vec::new(), Some(operand))
        };
        let arrays = self.types.layers(ty).take_while(|&ty| self.types.element(ty).is_some());
        let is_variable = arrays.filter_map(|ty| self.types.variable_length(ty)).count() > 0;
        let is_size = self.word(node.token) == "sizeof";
        let constant = match self.types[ty].kind {
            _ if is_size && is_variable => {
                let operands = match operand {
                    None => lengths,
                    Some(place) if !self.has_effects(place) => vec![self.address(place, self.span(place))?],
                    Some(_) => {
                        return unsupported("a side effect in `sizeof` of a variable-length array");
                    }
                };
                return Ok(self.add(ExprKind::Other(operands), size_type, node.span));
            }
            TypeKind::Void => Some(1),
            TypeKind::Function(_) if is_size => Some(1),
            _ if is_size => self.types.size_of(ty),
            _ => self.alignment(node, ty, operand),
        };
        let constant = require(constant, "a size or alignment that forkwise cannot compute")?;
        Ok(self.add(ExprKind::Int(constant.into()), size_type, node.span))
    }

    /// The result of `_Alignof` or `__alignof__`, where the type alone settles it.
    fn alignment(&self, node: &Syntax, ty: TypeId, operand: Option<ExprId>) -> Option<u64> {
        let is_plain = match operand.map(|operand| self.kind(operand)) {
            Some(ExprKind::Var(variable)) => !self.has_own_alignment.contains(variable),
            Some(ExprKind::Member(..)) => false,
            _ => true,
        };
        // There `__alignof__` gives the alignment that is preferred, not the one that is needed.
        let may_prefer_more =
            self.types.target.family == crate::target::Family::X86 && self.keyword(node.token) == "alignof";
        self.types.alignment_of(ty).filter(|_| is_plain && !may_prefer_more)
    }
}
