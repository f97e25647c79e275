//! The conversions that C leaves unwritten.

use super::*;
use crate::types::{Format, Rank};

impl Lowerer<'_> {
    /// An expression whose value is wanted.
    pub(super) fn value(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let operand = self.operand(node)?;
        self.load(operand)
    }

    /// An expression that is compared with zero.
    pub(super) fn condition(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let value = self.value(node)?;
        if self.types.is_scalar(self.ty(value)) { Ok(value) } else { self.mistyped(value) }
    }

    /// An expression of integer type, promoted.
    pub(super) fn integer_value(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let value = self.value(node)?;
        self.promote_integer(value)
    }

    pub(super) fn mistyped<T>(&self, value: ExprId) -> Lowered<T> {
        let is_unknown = self.types[self.ty(value)].kind == TypeKind::Other(Other::Unknown);
        let what = if is_unknown {
            "a value whose type forkwise does not know"
        } else {
            "an operand of the wrong type"
        };
        unsupported(what)
    }

    /// Reads a place, or lets an array or function decay to a pointer.
    pub(super) fn load(&mut self, operand: ExprId) -> Lowered<ExprId> {
        let (ty, span) = (self.ty(operand), self.span(operand));
        match self.types[ty].kind {
            TypeKind::Function(_) => self.address(operand, span),
            TypeKind::Array { element, .. } if self.tree.is_place(operand) => {
                let pointer = self.types.pointer_to(element);
                Ok(self.add(ExprKind::Address(operand), pointer, span))
            }
            TypeKind::Array { .. } => unsupported("an array inside a struct that is not stored"),
            _ if self.tree.is_place(operand) => {
                let ty = self.types.unqualified(ty);
                Ok(self.add(ExprKind::Load(operand), ty, span))
            }
            _ => Ok(operand),
        }
    }

    /// `&operand`. Until it is used, a function is held as the `Deref` of its address.
    pub(super) fn address(&mut self, operand: ExprId, span: Span) -> Lowered<ExprId> {
        let ty = self.ty(operand);
        match *self.kind(operand) {
            ExprKind::Deref(pointer) if self.types.signature(ty).is_some() => Ok(pointer),
            _ if self.tree.is_place(operand) && self.width_of(operand).is_none() => {
                let pointer = self.types.pointer_to(ty);
                Ok(self.add(ExprKind::Address(operand), pointer, span))
            }
            _ => unsupported("the address of something that has none"),
        }
    }

    /// The width of the bit-field that an expression designates or yields.
    pub(super) fn width_of(&self, expression: ExprId) -> Option<u32> {
        match *self.kind(expression) {
            ExprKind::Member(_, field) => self.types.fields[field].width,
            ExprKind::Load(inner)
            | ExprKind::Comma(_, inner)
            | ExprKind::Assign { target: inner, .. }
            | ExprKind::Update { target: inner, .. } => self.width_of(inner),
            _ => None,
        }
    }

    /// The type of an expression after the integer promotions.
    pub(super) fn promoted(&mut self, expression: ExprId) -> TypeId {
        let ty = self.types.unqualified(self.ty(expression));
        let Some(integer) = self.types.integer(ty) else { return ty };
        let int = self.types.target.integer(Rank::Int, true);
        let width = self.width_of(expression);
        let bits = width.unwrap_or(integer.bits);
        if bits < int.bits {
            self.types.of_integer(int)
        } else if integer.rank < Rank::Int || width == Some(int.bits) {
            self.types.of_rank(Rank::Int, integer.signed)
        } else if integer.enumeration.is_some() {
            self.types.of_rank(integer.rank, integer.signed)
        } else {
            ty
        }
    }

    pub(super) fn promote_integer(&mut self, value: ExprId) -> Lowered<ExprId> {
        let ty = self.promoted(value);
        if self.types.integer(ty).is_some() { self.convert(value, ty) } else { self.mistyped(value) }
    }

    /// The promotions of an argument that no prototype covers.
    pub(super) fn promote_argument(&mut self, value: ExprId) -> Lowered<ExprId> {
        let is_float =
            self.types.float(self.ty(value)) == Some(Float { complex: false, format: Format::Float });
        let ty = if is_float { self.types.real(Format::Double) } else { self.promoted(value) };
        self.convert(value, ty)
    }

    /// The type that the usual arithmetic conversions give two operands.
    pub(super) fn common_type(&mut self, left: ExprId, right: ExprId) -> Lowered<TypeId> {
        if let Some(&odd) = [left, right].iter().find(|&&it| !self.types.is_arithmetic(self.ty(it))) {
            return self.mistyped(odd);
        }
        let (left, right) = (self.promoted(left), self.promoted(right));
        let kind = match (self.types.integer(left), self.types.integer(right)) {
            (Some(a), Some(b)) => {
                let (low, high) = if a.rank < b.rank { (a, b) } else { (b, a) };
                TypeKind::Integer(Integer {
                    signed: high.signed && (low.signed || low.bits < high.bits),
                    ..high
                })
            }
            _ => {
                let floats = [left, right].into_iter().filter_map(|ty| self.types.float(ty));
                let least = Float { complex: false, format: Format::Float16 };
                let join = |a: Float, b: Float| Float {
                    complex: a.complex || b.complex,
                    format: a.format.max(b.format),
                };
                TypeKind::Float(floats.fold(least, join))
            }
        };
        // An operand's own type keeps the typedef name that the user knows it by.
        let own = [left, right].into_iter().find(|&ty| self.types[ty].kind == kind);
        Ok(own.unwrap_or_else(|| self.types.plain(kind)))
    }

    /// Converts a value as if by assignment.
    pub(super) fn convert(&mut self, value: ExprId, to: TypeId) -> Lowered<ExprId> {
        let is_unknown = self.types[to].kind == TypeKind::Other(Other::Unknown);
        if !is_unknown && self.types.compatible(self.ty(value), to, false) {
            return Ok(value);
        }
        self.cast(value, to, self.span(value))
    }

    pub(super) fn cast(&mut self, value: ExprId, to: TypeId, span: Span) -> Lowered<ExprId> {
        let (from, to) = (self.ty(value), self.types.unqualified(to));
        let types = &self.types;
        if let Some(folded) = self.fold_cast(value, to) {
            return Ok(self.add(ExprKind::Int(folded), to, span));
        }
        if let Some(union) = types.record(to).filter(|it| it.is_union && !types.compatible(from, to, false)) {
            // GNU's cast to a union, and an argument for a transparent one.
            let find = |fits: &dyn Fn(TypeId) -> bool| {
                union.fields.iter().copied().find(|&it| fits(types.fields[it].ty))
            };
            let field = find(&|ty| types.compatible(from, ty, false))
                .or_else(|| find(&|ty| types.pointee(ty).is_some() && types.is_scalar(from)));
            let Some(field) = field else { return self.mistyped(value) };
            let value = self.convert(value, types.fields[field].ty)?;
            return Ok(self.add(
                ExprKind::Aggregate(vec![Element { fields: vec![field], value, is_repeated: false }]),
                to,
                span,
            ));
        }
        let mixes = |a, b| types.pointee(a).is_some() && types.float(b).is_some();
        let reinterprets = |a, b| types.vector_element(a).is_some() && types.size_of(a) == types.size_of(b);
        let is_valid = types.is_void(to)
            || types.is_scalar(from) && types.is_scalar(to) && !mixes(from, to) && !mixes(to, from)
            || types.record(to).is_some() && types.compatible(from, to, false)
            || reinterprets(from, to)
            || reinterprets(to, from);
        if is_valid { Ok(self.add(ExprKind::Cast(value), to, span)) } else { self.mistyped(value) }
    }
}
