//! The compiler's builtins, and functions that are called without a declaration.

use super::*;
use crate::library::row;
use crate::model::Returns;
use crate::types::{Format, Rank};

impl Lowerer<'_> {
    /// Lowers the call if it is of a builtin that is no ordinary function.
    pub(super) fn special_builtin(&mut self, call: &Syntax) -> Lowered<Option<ExprId>> {
        let Some(name) = self.word(call.children[0].token).strip_prefix("__builtin_") else {
            return Ok(None);
        };
        let (int, size_type) = (self.types.int(), self.types.size_type());
        let unknown = || ExprKind::Other(Vec::new());
        let (kind, ty) = match (name, &call.children[1..]) {
            ("expect" | "expect_with_probability", [value, hints @ ..]) => {
                return self.expect(value, hints).map(Some);
            }
            ("choose_expr", [condition, then, otherwise]) => {
                let chosen = if self.constant(condition)? != 0 { then } else { otherwise };
                return self.operand(chosen).map(Some);
            }
            ("va_start" | "va_end" | "va_copy" | "va_arg", _) => {
                return self.variadic_access(name, call).map(Some);
            }
            ("tgmath", _) => return unsupported("a call through gcc's `<tgmath.h>`"),
            ("types_compatible_p", [a, b]) => {
                let (a, b) = (self.type_argument(a)?, self.type_argument(b)?);
                let (a, b) = (self.types.unqualified(a), self.types.unqualified(b));
                (ExprKind::Int(self.types.compatible(a, b, true).into()), int)
            }
            ("offsetof", [ty, member]) => {
                let ty = self.type_argument(ty)?;
                let place = self.designated_member(ty, member)?;
                let offset = require(self.evaluate_address(place), "an `offsetof` that is not constant")?;
                (ExprKind::Int(offset), size_type)
            }
            // Short of a constant, the answer is the optimizer's.
            ("constant_p", [value]) => {
                let value = self.unevaluated(|this| this.value(value))?;
                (self.folded(value).map_or_else(unknown, |_| ExprKind::Int(1)), int)
            }
            ("object_size" | "dynamic_object_size", _) => (unknown(), size_type),
            ("complex", [real, imaginary]) => {
                let parts = vec![self.value(real)?, self.value(imaginary)?];
                let Some(float) = self.types.float(self.ty(parts[0])) else { return self.mistyped(parts[0]) };
                (ExprKind::Other(parts), self.types.plain(TypeKind::Float(Float { complex: true, ..float })))
            }
            (
                "LINE" | "FILE" | "FUNCTION" | "frame_address" | "return_address" | "apply_args" | "apply"
                | "return",
                _,
            ) => {
                return unsupported(format!("`__builtin_{name}`"));
            }
            _ => return Ok(None),
        };
        Ok(Some(self.add(kind, ty, call.span)))
    }

    fn expect(&mut self, value: &Syntax, hints: &[Syntax]) -> Lowered<ExprId> {
        for hint in hints {
            let hint = self.value(hint)?;
            let reads = self.subexpressions(hint).any(|it| matches!(self.kind(it), ExprKind::Load(_)));
            if reads || self.has_effects(hint) {
                return unsupported("an expected value that is not constant");
            }
        }
        let (value, long) = (self.value(value)?, self.types.of_rank(Rank::Long, true));
        self.convert(value, long)
    }

    fn type_argument(&mut self, node: &Syntax) -> Lowered<TypeId> {
        require((node.rule == Rule::type_name).then_some(()), "a value where a type belongs")?;
        let declared = self.type_name(node)?;
        require(declared.lengths.is_empty().then_some(declared.ty), "a variably modified type here")
    }

    /// The second argument of `offsetof`, as a place in an object at address 0.
    fn designated_member(&mut self, ty: TypeId, node: &Syntax) -> Lowered<ExprId> {
        match (node.rule, node.children.as_slice()) {
            (Rule::name, _) => {
                let pointer = self.types.pointer_to(ty);
                let null = self.add(ExprKind::Int(0), pointer, node.span);
                let whole = self.dereference(null, node.span)?;
                self.member(whole, node.token, node.span)
            }
            (Rule::select, [whole]) => {
                let whole = self.designated_member(ty, whole)?;
                self.member(whole, node.token + 1, node.span)
            }
            (Rule::subscript, [array, index]) => {
                let array = self.designated_member(ty, array)?;
                let (first, index) = (self.load(array)?, self.value(index)?);
                let pointer = self.offset(first, index, false, node.span)?;
                self.dereference(pointer, node.span)
            }
            _ => unsupported(UNKNOWN_SYNTAX),
        }
    }

    /// `va_start` and its kin are calls that get each `va_list` by address.
    fn variadic_access(&mut self, name: &str, call: &Syntax) -> Lowered<ExprId> {
        let (mut arguments, mut result) = (Vec::new(), self.types.plain(TypeKind::Void));
        for (position, node) in call.children[1..].iter().enumerate() {
            if name == "va_arg" && position == 1 {
                result = self.type_argument(node)?;
                continue;
            }
            let operand = self.operand(node)?;
            let is_list = self.types[self.ty(operand)].kind == TypeKind::Other(Other::VaList);
            arguments.push(if is_list {
                self.address(operand, self.span(operand))?
            } else {
                self.load(operand)?
            });
        }
        let function = self.declare_implicitly(call.children[0].token)?;
        let (callee, result) =
            (self.function_address(function, call.children[0].span), self.types.unqualified(result));
        Ok(self.add(ExprKind::Call { callee, arguments }, result, call.span))
    }

    /// Declares a function that is called with no declaration in scope.
    pub(super) fn declare_implicitly(&mut self, name: u32) -> Lowered<FuncId> {
        let word = self.word(name);
        let plain = word.strip_prefix("__builtin_");
        let ty = match plain.and_then(|plain| self.linkage.entities.get(plain)) {
            Some(&Binding::Function(id)) if self.linkage.from_system.contains(&id) => {
                self.tree.functions[id].ty
            }
            _ => {
                let is_builtin = plain.is_some() || is_atomic(word);
                let result = match self.known_result(word) {
                    Some(result) => result,
                    None if is_builtin => self.types.plain(TypeKind::Other(Other::Unknown)),
                    None => self.types.int(),
                };
                self.types.function_returning(result)
            }
        };
        self.function_named(name, ty)
    }

    /// The result type that the compiler knows for a builtin or an undeclared library function.
    fn known_result(&mut self, word: &str) -> Option<TypeId> {
        let row = row(word).filter(|row| row.reserved || word.starts_with("__builtin_"))?;
        let name = word.trim_start_matches("__builtin_");
        let is_family = |base: &str| {
            row.names
                .split_whitespace()
                .any(|it| it.strip_suffix('*').is_some_and(|it| it.trim_start_matches("__builtin_") == base))
        };
        let family =
            [("", Format::Double), ("f", Format::Float), ("l", Format::LongDouble)].into_iter().find_map(
                |(suffix, format)| name.strip_suffix(suffix).filter(|base| is_family(base)).zip(Some(format)),
            );
        let integer = |rank, signed| TypeKind::Integer(self.types.target.integer(rank, signed));
        let kind = match (family.map_or(name, |(base, _)| base), family) {
            _ if row.model.returns != Returns::Value => {
                let is_string = name.starts_with("st") || name.ends_with("index");
                let pointee = if is_string { integer(Rank::PlainChar, true) } else { TypeKind::Void };
                TypeKind::Pointer(self.types.plain(pointee))
            }
            ("strlen" | "strnlen" | "strspn" | "strcspn" | "fwrite", _) => {
                TypeKind::Integer(self.types.target.size_type())
            }
            ("labs" | "lrint" | "lround" | "imaxabs", _) => integer(Rank::Long, true),
            ("llabs" | "llrint" | "llround", _) => integer(Rank::LongLong, true),
            ("bswap16" | "bswap32" | "bswap64", _) => TypeKind::Integer(
                self.types.target.integers(false).find(|it| name.ends_with(&format!("p{}", it.bits)))?,
            ),
            ("add_overflow" | "sub_overflow" | "mul_overflow", _) => integer(Rank::Bool, false),
            (
                "free" | "abort" | "exit" | "_Exit" | "_exit" | "trap" | "unreachable" | "prefetch" | "bzero"
                | "bcopy" | "sincos",
                _,
            ) => TypeKind::Void,
            ("ilogb" | "signbit" | "isnan" | "isinf" | "finite", _) | (_, None) => integer(Rank::Int, true),
            (base, Some((_, format))) => {
                let is_real = matches!(
                    base,
                    "cabs" | "carg" | "creal" | "cimag" | "cbrt" | "ceil" | "copysign" | "cos" | "cosh"
                );
                TypeKind::Float(Float { complex: base.starts_with('c') && !is_real, format })
            }
        };
        Some(self.types.plain(kind))
    }

    /// The result type of an atomic builtin, which depends on its first argument.
    pub(super) fn generic_result(&mut self, callee: ExprId, arguments: &[ExprId]) -> Option<TypeId> {
        let ExprKind::Function(function) = *self.kind(callee) else { return None };
        let name = Some(self.tree.functions[function].name.as_str()).filter(|name| is_atomic(name))?;
        let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
        if has(&["compare_exchange", "bool_compare", "lock_free", "atomic_test_and_set"]) {
            Some(self.types.of_rank(Rank::Bool, false))
        } else if has(&[
            "fetch",
            "load_n",
            "exchange_n",
            "c11_atomic_load",
            "c11_atomic_exchange",
            "val_compare",
            "lock_test",
        ]) {
            let object = self.types.pointee(self.ty(*arguments.first()?))?;
            Some(self.types.unqualified(object))
        } else {
            Some(self.types.plain(TypeKind::Void))
        }
    }
}

fn is_atomic(name: &str) -> bool {
    ["__atomic_", "__sync_", "__c11_atomic_"].iter().any(|prefix| name.starts_with(prefix))
}
