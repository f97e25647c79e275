//! Writes types as C declarations.

use crate::Program;
use crate::types::*;

impl Program {
    /// A declaration of `name` (which may be empty, or a declarator such as `*p` or `f(int n)`) that is valid
    /// at file scope just before token `at`. It uses the user's typedef names where they are visible.
    ///
    /// Nothing if the type cannot be written there: it is variably modified, its tag is local, anonymous or
    /// not yet declared, or one of its words is a macro. At the end of a unit, a struct of another has a name
    /// that needs [`Program::imports`].
    pub fn declare(&self, ty: TypeId, name: &str, at: u32) -> Option<String> {
        self.write_declaration(ty, self[ty].qualifiers, name.into(), at)
    }

    /// The same without top-level qualifiers, even those of a typedef, so that the variable can be assigned.
    /// Nothing, too, for a struct that has a `const` member or is not yet complete.
    pub fn declare_assignable(&self, ty: TypeId, name: &str, at: u32) -> Option<String> {
        let unit = self.source.unit_of(at);
        let is_complete = |record: RecordId| match self.lacks_members(record, unit) {
            true => at == self.source.span_of(unit).end && !self.has_record(unit, record),
            false => self.views(record, unit).any(|it| it.contents.is_some_and(|it| it.completed_at < at)),
        };
        let is_assignable = !self.types.has_constant_member(ty)
            && !matches!(self[ty].kind, TypeKind::Record(record) if !is_complete(record));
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
                match self
                    .visible_namesake(name, named, at)
                    .filter(|_| implied.without(qualifiers) == Qualifiers::NONE)
                {
                    Some(name) => {
                        qualifiers = qualifiers.without(implied);
                        break name;
                    }
                    None if self.types.names[name].is_special => return None,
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
                    (ty, qualifiers) = (signature.result, signature.result_qualifiers);
                }
                kind => break self.write_base(kind, at)?,
            }
        };
        Some(format!("{}{base} {declarator}", self.write_qualifiers(qualifiers, at)?).trim_end().into())
    }

    fn write_base(&self, kind: &TypeKind, at: u32) -> Option<String> {
        let words = match *kind {
            TypeKind::Void => "void".into(),
            TypeKind::Record(record) => return self.record_name(record, at),
            TypeKind::Integer(Integer { enumeration: Some(name), .. }) if self.is_of_unit(name, at) => {
                return self.visible_name(name, at);
            }
            TypeKind::Integer(integer @ Integer { rank: Rank::PlainChar, signed, .. })
                if signed == self.source.file_of(at).predefined("__CHAR_UNSIGNED__").is_some() =>
            {
                Integer { rank: Rank::Char, ..integer }.name().into()
            }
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
                    Format::Float128 if self.source.file_of(at).predefined("__clang__").is_some() => {
                        "__float128"
                    }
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
        let restrict =
            if self.source.file_of(at).standard() >= 199_901 { "restrict " } else { "__restrict " };
        let Qualifiers { constant, volatile, atomic, .. } = qualifiers;
        let words = [
            (constant, "const "),
            (volatile, "volatile "),
            (qualifiers.restrict, restrict),
            (atomic, "_Atomic "),
        ];
        self.unless_macro(words.into_iter().filter_map(|(is_set, word)| is_set.then_some(word)).collect(), at)
    }

    pub(crate) fn record_name(&self, record: RecordId, at: u32) -> Option<String> {
        let unit = self.source.unit_of(at);
        match self.has_record(unit, record) {
            true => self.views(record, unit).find_map(|it| self.visible_name(it.written, at)),
            false => {
                let is_usable = self[record].contents.is_none() || self.is_portable(record, unit);
                (at == self.source.span_of(unit).end && is_usable).then(|| self.foreign_record(record))
            }
        }
    }

    fn is_of_unit(&self, name: NameId, at: u32) -> bool {
        self.source.unit_of(self.types.names[name].token) == self.source.unit_of(at)
    }

    fn visible_name(&self, name: NameId, at: u32) -> Option<String> {
        let Name { spelling, token, has_file_scope, .. } = &self.types.names[name];
        let is_visible = *has_file_scope && *token < at && self.is_of_unit(name, at);
        is_visible.then(|| self.unless_macro(spelling.clone(), at))?
    }

    /// A typedef's name, also if it is another unit's and this one has the same.
    fn visible_namesake(&self, name: NameId, ty: TypeId, at: u32) -> Option<String> {
        if self.is_of_unit(name, at) {
            return self.visible_name(name, at);
        }
        let is_same = |other: TypeId| {
            self.same_type(ty, other)
                && (self.size_of(ty), self[ty].qualifiers) == (self.size_of(other), self[other].qualifiers)
        };
        let all = self.types.namesakes.get(&self.types.names[name].spelling)?;
        all.iter().find_map(|&(name, other)| self.visible_name(name, at).filter(|_| is_same(other)))
    }

    fn unless_macro(&self, words: String, at: u32) -> Option<String> {
        let is_free = words.split_whitespace().all(|word| !self.source().is_macro_at(word, at));
        is_free.then_some(words)
    }
}
