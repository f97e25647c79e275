//! The specifiers that open a declaration.

use super::attributes::Attribute;
use super::*;
use crate::target::Family;
use crate::types::Format;

pub(super) struct Specifiers<'a> {
    /// Nothing for `__auto_type`.
    pub ty: Option<TypeId>,
    pub class: StorageClass,
    pub thread_local: bool,
    /// `_Noreturn` and `register` count among them.
    pub attributes: Vec<Attribute<'a>>,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum StorageClass {
    None,
    Typedef,
    Extern,
    Static,
}

impl<'a> Lowerer<'a> {
    pub(super) fn specifiers(&mut self, node: &Syntax) -> Lowered<Specifiers<'a>> {
        let (mut class, mut thread_local, mut attributes) =
            (StorageClass::None, false, self.attributes(node));
        let (mut qualifiers, mut words, mut named) = (Qualifiers::NONE, Vec::new(), Vec::new());
        let mark =
            |name| Attribute { name, arguments: Span { start: node.span.start, end: node.span.start } };
        for child in &node.children {
            match child.rule {
                Rule::keyword => match self.keyword(child.token) {
                    "typedef" => class = StorageClass::Typedef,
                    "extern" => class = StorageClass::Extern,
                    "static" => class = StorageClass::Static,
                    "thread" | "Thread_local" | "thread_local" => thread_local = true,
                    "register" => attributes.push(mark("register")),
                    "Noreturn" => attributes.push(mark("noreturn")),
                    // In C23, `auto` without a type infers one.
                    "auto" if node.children.len() == 1 && self.file.standard() >= 202_311 => {
                        words.push("auto_type")
                    }
                    "auto" | "inline" | "Nullable" | "Nonnull" | "Null_unspecified" => {}
                    word if qualifiers.add(word) => {}
                    word => words.push(word),
                },
                Rule::typedef_name => match self.scopes.name(self.word(child.token)) {
                    Some(Binding::Typedef(ty)) => named.push(ty),
                    _ => return unsupported("a type whose definition forkwise cannot read"),
                },
                Rule::record => {
                    let stands_alone = node.children.len() == 1 && self.word(child.span.end) == ";";
                    named.push(self.record(child, stands_alone)?);
                }
                Rule::enumeration => named.push(self.enumeration(child)?),
                Rule::type_of => named.push(self.type_of(child)?),
                Rule::atomic => {
                    qualifiers.atomic = true;
                    named.push(self.type_of(child)?);
                }
                _ => {}
            }
        }
        let ty = match (named.as_slice(), words.as_slice()) {
            ([], ["auto_type"]) => None,
            ([], words) => Some(self.basic_type(words)?),
            (&[ty], []) => Some(ty),
            _ => return unsupported("a declaration with two types"),
        };
        if ty.is_none() && (qualifiers.volatile || qualifiers.atomic) {
            return unsupported("a volatile or atomic variable of inferred type");
        }
        let ty = ty.map(|ty| self.types.qualified(ty, qualifiers));
        let ty = ty.map(|ty| self.retype(ty, &attributes)).transpose()?;
        Ok(Specifiers { ty, class, thread_local, attributes, span: node.span })
    }

    fn basic_type(&mut self, words: &[&str]) -> Lowered<TypeId> {
        let has = |word| words.contains(&word);
        let complex = has("Complex") || has("complex");
        let format = words.iter().find_map(|&word| match word {
            "double" if has("long") => Some(Format::LongDouble),
            "double" => Some(Format::Double),
            "float" => Some(Format::Float),
            "Float16" => Some(Format::Float16),
            "Float32" => Some(Format::Float32),
            "Float32x" => Some(Format::Float32x),
            "Float64" => Some(Format::Float64),
            "Float64x" => Some(Format::Float64x),
            "Float128" | "float128" => Some(Format::Float128),
            _ => None,
        });
        let kind = match format.or((complex && words.len() == 1).then_some(Format::Double)) {
            Some(format) => TypeKind::Float(Float { complex, format }),
            None if complex => return unsupported("a complex integer"),
            None if has("void") => TypeKind::Void,
            None if has("builtin_va_list") && self.types.target.family == Family::X86_64 => TypeKind::Array {
                element: self.types.plain(TypeKind::Other(Other::VaList)),
                length: Length::Fixed(1),
            },
            None if has("builtin_va_list") => TypeKind::Other(Other::VaList),
            None => TypeKind::Integer(self.types.target.integer_named(words)),
        };
        Ok(self.types.plain(kind))
    }

    /// The type in `typeof(...)` or `_Atomic(...)`.
    fn type_of(&mut self, node: &Syntax) -> Lowered<TypeId> {
        let operand = &node.children[0];
        let (ty, is_evaluated) = if operand.rule == Rule::type_name {
            let declared = self.type_name(operand)?;
            (declared.ty, !declared.lengths.is_empty())
        } else {
            let operand = self.unevaluated(|this| this.operand(operand))?;
            let ty = self.ty(operand);
            let is_variably_modified =
                self.types.layers(ty).any(|it| self.types.variable_length(it).is_some());
            (ty, is_variably_modified && !matches!(self.kind(operand), ExprKind::Var(_)))
        };
        if is_evaluated {
            return unsupported("`typeof` of a variable-length array");
        }
        if self.types[ty].kind == TypeKind::Other(Other::Unknown) {
            return unsupported("`typeof` of an unknown builtin");
        }
        Ok(if self.keyword(node.token) == "typeof_unqual" { self.types.unqualified(ty) } else { ty })
    }
}
