//! Writes types as C declarations.

use crate::Program;
use crate::types::*;

impl Program {
    /// A declaration of `name` (which may be empty, or a declarator such as `*p` or `f(int n)`) that is valid
    /// at file scope just before token `at`. It uses the user's typedef names where they are visible.
    ///
    /// Nothing if the type cannot be written there: it is variably modified, its tag is local, anonymous or
    /// not yet declared, or one of its words is a macro.
    pub fn declare(&self, ty: TypeId, name: &str, at: u32) -> Option<String> {
        self.write_declaration(ty, self[ty].qualifiers, name.into(), at)
    }

    /// The same without top-level qualifiers, even those of a typedef, so that the variable can be assigned.
    /// Nothing, too, for a struct that has a `const` member or is not yet complete.
    pub fn declare_assignable(&self, ty: TypeId, name: &str, at: u32) -> Option<String> {
        let is_complete = |record: &Record| record.contents.is_some_and(|it| it.completed_at < at);
        let is_assignable =
            !self.types.has_constant_member(ty) && self.types.record(ty).is_none_or(is_complete);
        self.write_declaration(ty, Qualifiers::NONE, name.into(), at).filter(|_| is_assignable)
    }

    /// Wraps the declarator in the type's derivations, from the outermost in.
    fn write_declaration(
        &self,
        mut ty: TypeId,
        mut qualifiers: Qualifiers,
        mut declarator: String,
        at: u32,
    ) -> Option<String> {
        let base = loop {
            if let Some((name, named)) = self[ty].alias {
                let implied = self[named].qualifiers;
                match self.visible_name(name, at).filter(|_| implied.without(qualifiers) == Qualifiers::NONE)
                {
                    Some(name) => {
                        qualifiers = qualifiers.without(implied);
                        break name;
                    }
                    None => ty = named,
                }
                continue;
            }
            let is_suffix = matches!(self[ty].kind, TypeKind::Array { .. } | TypeKind::Function(_));
            if is_suffix && declarator.starts_with('*') {
                declarator = format!("({declarator})");
            }
            match &self[ty].kind {
                TypeKind::Pointer(pointee) => {
                    declarator = format!("*{}{declarator}", self.write_qualifiers(qualifiers, at)?);
                    (ty, qualifiers) = (*pointee, self[*pointee].qualifiers);
                }
                TypeKind::Array { element, .. } if self[*element].kind == TypeKind::Other(Other::VaList) => {
                    break "__builtin_va_list".into();
                }
                TypeKind::Array { element, length } => {
                    match length {
                        Length::Fixed(length) => declarator += &format!("[{length}]"),
                        Length::Unknown => declarator += "[]",
                        Length::Variable(_) => return None,
                    }
                    ty = *element;
                }
                TypeKind::Function(signature) => {
                    declarator += &format!("({})", self.write_parameters(signature, at)?);
                    (ty, qualifiers) = (signature.result, Qualifiers::NONE);
                }
                kind => break self.write_base(kind, at)?,
            }
        };
        Some(format!("{}{base} {declarator}", self.write_qualifiers(qualifiers, at)?).trim_end().into())
    }

    fn write_base(&self, kind: &TypeKind, at: u32) -> Option<String> {
        let words = match *kind {
            TypeKind::Void => "void".into(),
            TypeKind::Record(record) => return self.visible_name(self[record].written, at),
            TypeKind::Integer(Integer { enumeration: Some(name), .. }) => return self.visible_name(name, at),
            TypeKind::Integer(integer) => integer.name().into(),
            TypeKind::Float(Float { complex, format }) => {
                let real = match format {
                    Format::Float16 => "_Float16",
                    Format::Float => "float",
                    Format::Float32 => "_Float32",
                    Format::Float32x => "_Float32x",
                    Format::Double => "double",
                    Format::Float64 => "_Float64",
                    Format::Float64x => "_Float64x",
                    Format::LongDouble => "long double",
                    Format::Float128 if self.types.target.is_clang => "__float128",
                    Format::Float128 => "_Float128",
                };
                format!("{real}{}", if complex { " _Complex" } else { "" })
            }
            _ => return None,
        };
        self.unless_macro(words, at)
    }

    fn write_parameters(&self, signature: &Signature, at: u32) -> Option<String> {
        if !signature.prototyped {
            return Some(String::new());
        }
        let mut list =
            signature.parameters.iter().map(|&ty| self.declare(ty, "", at)).collect::<Option<Vec<_>>>()?;
        list.extend(signature.variadic.then(|| "...".into()));
        Some(if list.is_empty() { "void".into() } else { list.join(", ") })
    }

    /// Each qualifier with a blank after it.
    fn write_qualifiers(&self, qualifiers: Qualifiers, at: u32) -> Option<String> {
        let restrict = if self.source().standard() >= 199_901 { "restrict " } else { "__restrict " };
        let Qualifiers { constant, volatile, atomic, .. } = qualifiers;
        let words = [
            (constant, "const "),
            (volatile, "volatile "),
            (qualifiers.restrict, restrict),
            (atomic, "_Atomic "),
        ];
        self.unless_macro(words.into_iter().filter_map(|(is_set, word)| is_set.then_some(word)).collect(), at)
    }

    fn visible_name(&self, name: NameId, at: u32) -> Option<String> {
        let Name { spelling, declared_at } = &self.types.names[name];
        declared_at.filter(|&token| token < at).and_then(|_| self.unless_macro(spelling.clone(), at))
    }

    fn unless_macro(&self, words: String, at: u32) -> Option<String> {
        let is_free = words.split_whitespace().all(|word| !self.source().is_macro_at(word, at));
        is_free.then_some(words)
    }
}
