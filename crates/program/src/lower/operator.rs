//! Arithmetic, logic and assignment.

use super::constant::fold_unary;
use super::*;

fn binary_op(token: &str) -> Option<BinaryOp> {
    Some(match token {
        "+" | "+=" | "++" => BinaryOp::Add,
        "-" | "-=" | "--" => BinaryOp::Subtract,
        "*" | "*=" => BinaryOp::Multiply,
        "/" | "/=" => BinaryOp::Divide,
        "%" | "%=" => BinaryOp::Remainder,
        "<<" | "<<=" => BinaryOp::ShiftLeft,
        ">>" | ">>=" => BinaryOp::ShiftRight,
        "&" | "&=" => BinaryOp::BitAnd,
        "|" | "|=" => BinaryOp::BitOr,
        "^" | "^=" => BinaryOp::BitXor,
        "<" => BinaryOp::Less,
        "<=" => BinaryOp::LessEqual,
        ">" => BinaryOp::Greater,
        ">=" => BinaryOp::GreaterEqual,
        "==" => BinaryOp::Equal,
        "!=" => BinaryOp::NotEqual,
        _ => return None,
    })
}

impl Lowerer<'_> {
    fn is_pointer(&self, value: ExprId) -> bool {
        self.types.pointee(self.ty(value)).is_some()
    }

    fn is_vector(&self, value: ExprId) -> bool {
        self.types.vector_element(self.ty(value)).is_some()
    }

    /// Adds the constant if there is one, or else the operation.
    fn add_folded(&mut self, folded: Option<i128>, kind: ExprKind, ty: TypeId, span: Span) -> ExprId {
        self.add(folded.map_or(kind, ExprKind::Int), ty, span)
    }

    pub(super) fn unary(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let (inner, span) = (&node.children[0], node.span);
        match self.keyword(node.token) {
            "extension" => self.operand(inner),
            "++" | "--" => self.step(node),
            "&" => self.operand(inner).and_then(|place| self.address(place, span)),
            "*" => self.value(inner).and_then(|pointer| self.dereference(pointer, span)),
            "!" => {
                let (value, int) = (self.condition(inner)?, self.types.int());
                let folded = self.folded(value).map(|value| (value == 0).into());
                Ok(self.add_folded(folded, ExprKind::Unary(UnaryOp::Not, value), int, span))
            }
            "real" | "imag" => {
                let value = self.value(inner)?;
                let Some(float) = self.types.float(self.ty(value)) else { return self.mistyped(value) };
                let ty = self.types.real(float.format);
                Ok(self.add(ExprKind::Other(vec![value]), ty, span))
            }
            sign => self.value(inner).and_then(|value| self.signed(sign, value, span)),
        }
    }

    /// `+`, `-` or `~` on a value.
    fn signed(&mut self, sign: &str, value: ExprId, span: Span) -> Lowered<ExprId> {
        let ty = self.promoted(value);
        if self.is_vector(value) {
            return Ok(self.add(ExprKind::Other(vec![value]), ty, span));
        }
        if !self.types.is_arithmetic(ty) {
            return self.mistyped(value);
        }
        if sign == "+" {
            return self.cast(value, ty, span);
        }
        let op = if sign == "-" { UnaryOp::Negate } else { UnaryOp::Complement };
        let value = self.convert(value, ty)?;
        let folded =
            self.folded(value).zip(self.types.integer(ty)).and_then(|(it, ty)| fold_unary(op, it, ty));
        Ok(self.add_folded(folded, ExprKind::Unary(op, value), ty, span))
    }

    pub(super) fn binary(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let (Some(op), [left, right]) = (binary_op(self.word(node.token)), node.children.as_slice()) else {
            return unsupported("a type where a value belongs");
        };
        let (left, right) = (self.value(left)?, self.value(right)?);
        self.combine(op, left, right, node.span)
    }

    fn combine(&mut self, op: BinaryOp, left: ExprId, right: ExprId, span: Span) -> Lowered<ExprId> {
        match (op, self.is_pointer(left), self.is_pointer(right)) {
            (_, false, false) => {}
            (BinaryOp::Subtract, true, true) => {
                let target = &self.types.target;
                let ty = self.types.of_integer(target.integer_spelled(&target.difference_type));
                return Ok(self.add(ExprKind::Difference(left, right), ty, span));
            }
            (BinaryOp::Add, ..) | (BinaryOp::Subtract, true, _) => {
                return self.offset(left, right, op != BinaryOp::Add, span);
            }
            (_, is_left, _) if op.is_comparison() => {
                let (pointer, int) = (self.ty(if is_left { left } else { right }), self.types.int());
                let kind = ExprKind::Binary(op, self.convert(left, pointer)?, self.convert(right, pointer)?);
                return Ok(self.add(kind, int, span));
            }
            _ => return unsupported("an operator that takes no pointer"),
        }
        if let Some(vector) = [left, right].into_iter().find(|&it| self.is_vector(it)) {
            if op.is_comparison() {
                return unsupported("a comparison of vectors");
            }
            return Ok(self.add(ExprKind::Other(vec![left, right]), self.ty(vector), span));
        }
        let (computed_in, right) = self.converted_right(op, left, right)?;
        let left = self.convert(left, computed_in)?;
        let ty = if op.is_comparison() { self.types.int() } else { computed_in };
        let folded = || op.fold(self.folded(left)?, self.folded(right)?, self.types.integer(computed_in)?);
        Ok(self.add_folded(folded(), ExprKind::Binary(op, left, right), ty, span))
    }

    /// The type in which an arithmetic operator works, and its right operand, converted.
    fn converted_right(&mut self, op: BinaryOp, left: ExprId, right: ExprId) -> Lowered<(TypeId, ExprId)> {
        let is_shift = matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight);
        let ty = if is_shift { self.promoted(left) } else { self.common_type(left, right)? };
        let takes_floats = op.is_comparison()
            || matches!(op, BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply | BinaryOp::Divide);
        if !takes_floats && self.types.integer(ty).is_none() {
            return self.mistyped(left);
        }
        Ok((ty, if is_shift { self.promote_integer(right)? } else { self.convert(right, ty)? }))
    }

    /// A pointer plus or minus an integer, in either order.
    pub(super) fn offset(
        &mut self,
        left: ExprId,
        right: ExprId,
        backward: bool,
        span: Span,
    ) -> Lowered<ExprId> {
        let (pointer, index) = if self.is_pointer(right) { (right, left) } else { (left, right) };
        if !self.is_pointer(pointer) {
            return self.mistyped(pointer);
        }
        let index = self.promote_integer(index)?;
        Ok(self.add(ExprKind::Offset { pointer, index, backward }, self.ty(pointer), span))
    }

    pub(super) fn logical(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let (left, right) = (self.condition(&node.children[0])?, self.condition(&node.children[1])?);
        let is_and = node.rule == Rule::and;
        let truths = self.folded(left).zip(self.folded(right)).map(|(left, right)| (left != 0, right != 0));
        let folded = truths.map(|(left, right)| if is_and { left && right } else { left || right }.into());
        let kind = if is_and { ExprKind::And(left, right) } else { ExprKind::Or(left, right) };
        let int = self.types.int();
        Ok(self.add_folded(folded, kind, int, node.span))
    }

    pub(super) fn comma(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let (first, second) = (self.value(&node.children[0])?, self.value(&node.children[1])?);
        Ok(self.add(ExprKind::Comma(first, second), self.ty(second), node.span))
    }

    pub(super) fn conditional(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let condition = self.condition(&node.children[0])?;
        let then = if node.children.len() == 3 { Some(self.value(&node.children[1])?) } else { None };
        let otherwise = self.value(&node.children[node.children.len() - 1])?;
        let ty = self.branch_type(then.unwrap_or(condition), otherwise)?;
        let then = then.map(|then| self.convert(then, ty)).transpose()?;
        let otherwise = self.convert(otherwise, ty)?;
        let folded = match [condition, then.unwrap_or(condition), otherwise].map(|it| self.folded(it)) {
            [Some(0), Some(_), Some(value)] | [Some(_), Some(value), Some(_)] => {
                self.types.integer(ty).and_then(|integer| integer.wrap(value))
            }
            _ => None,
        };
        Ok(self.add_folded(folded, ExprKind::Conditional { condition, then, otherwise }, ty, node.span))
    }

    /// The type of a conditional with these branches.
    fn branch_type(&mut self, a: ExprId, b: ExprId) -> Lowered<TypeId> {
        let (first, second) = (self.ty(a), self.ty(b));
        let types = &self.types;
        let is_null = |value, pointee| self.folded(value) == Some(0) && types.is_void(pointee);
        Ok(match (types.pointee(first), types.pointee(second)) {
            _ if types.is_void(first) => first,
            _ if types.is_void(second) => second,
            (None, None) if types.is_arithmetic(first) => self.common_type(a, b)?,
            (_, None) => first,
            (None, _) => second,
            (_, Some(pointee)) if is_null(b, pointee) => first,
            (Some(pointee), _) if is_null(a, pointee) => second,
            (Some(p), Some(q)) => {
                let qualifiers = types[p].qualifiers.with(types[q].qualifiers);
                let (p, q) = (self.types.requalified(p, qualifiers), self.types.requalified(q, qualifiers));
                let pointee = match self.types.compatible(p, q, true) {
                    true if self.types.says_less(p, q) => q,
                    true => p,
                    false => self.types.plain(TypeKind::Void),
                };
                let pointee = self.types.qualified(pointee, qualifiers);
                self.types.pointer_to(pointee)
            }
        })
    }

    fn target(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let target = self.operand(node)?;
        let is_object =
            !matches!(self.types[self.ty(target)].kind, TypeKind::Array { .. } | TypeKind::Function(_));
        let is_valid = is_object && self.tree.is_place(target);
        require(is_valid.then_some(target), "an assignment to something that is no whole object")
    }

    pub(super) fn assignment(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let (target, value) = (self.target(&node.children[0])?, self.value(&node.children[1])?);
        if self.word(node.token) != "=" {
            return self.update(node, target, value);
        }
        let ty = self.types.unqualified(self.ty(target));
        let value = self.convert(value, ty)?;
        Ok(self.add(ExprKind::Assign { target, value }, ty, node.span))
    }

    /// `++` and `--`, before or after.
    pub(super) fn step(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let (target, int) = (self.target(&node.children[0])?, self.types.int());
        let one = self.add(ExprKind::Int(1), int, Span::of(node.token));
        self.update(node, target, one)
    }

    fn update(&mut self, node: &Syntax, target: ExprId, value: ExprId) -> Lowered<ExprId> {
        let op = require(binary_op(self.word(node.token)), UNKNOWN_SYNTAX)?;
        let ty = self.types.unqualified(self.ty(target));
        let (computed_in, value) =
            if self.is_pointer(target) && matches!(op, BinaryOp::Add | BinaryOp::Subtract) {
                (ty, self.promote_integer(value)?)
            } else if self.is_vector(target) {
                (ty, value)
            } else {
                self.converted_right(op, target, value)?
            };
        let postfix = node.rule == Rule::step;
        Ok(self.add(ExprKind::Update { op, target, value, computed_in, postfix }, ty, node.span))
    }
}
