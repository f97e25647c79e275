//! Declarators, which derive a name's type from the specifiers.

use super::attributes::Attribute;
use super::specifiers::Specifiers;
use super::*;
use crate::type_table::TYPE_LIMIT;

/// What specifiers and one declarator declare.
pub(super) struct Declared<'a> {
    pub name: Option<u32>,
    pub ty: TypeId,
    pub attributes: Vec<Attribute<'a>>,
    /// The lengths that are computed at run time, outermost first.
    pub lengths: Vec<ExprId>,
    /// The qualifiers inside the outermost `[]`, which a parameter's pointer gets.
    bracket_qualifiers: Qualifiers,
}

/// A declarator and those nested in it, outermost first.
fn levels(declarator: &Syntax) -> impl Iterator<Item = &Syntax> {
    std::iter::successors(Some(declarator), |level| level.child(Rule::declarator))
}

/// The pointers, arrays and parameter lists of a declarator, in the order in which they apply.
pub(super) fn derivations(declarator: &Syntax) -> impl Iterator<Item = &Syntax> {
    levels(declarator).flat_map(|level| {
        let suffixes =
            level.children.iter().rev().filter(|it| matches!(it.rule, Rule::array | Rule::parameters));
        children_of(level, Rule::pointer).chain(suffixes)
    })
}

impl<'a> Lowerer<'a> {
    /// Reads the declarator among the children of `node`, with the attributes beside it.
    pub(super) fn declared(&mut self, specifiers: &Specifiers<'a>, node: &Syntax) -> Lowered<Declared<'a>> {
        let declarator = require(node.child(Rule::declarator), UNKNOWN_SYNTAX)?;
        let mut attributes = self.attributes(node);
        attributes
            .extend(levels(declarator).chain(derivations(declarator)).flat_map(|it| self.attributes(it)));
        let base = require(specifiers.ty, "this use of `__auto_type`")?;
        let mut ty = self.retype(base, &attributes)?;
        attributes.extend(&specifiers.attributes);

        let (mut lengths, mut bracket_qualifiers) = (Vec::new(), Qualifiers::NONE);
        for derivation in derivations(declarator) {
            let mut qualifiers = Qualifiers::NONE;
            for qualifier in children_of(derivation, Rule::qualifier) {
                qualifiers.add(self.keyword(qualifier.token));
            }
            ty = match derivation.rule {
                Rule::pointer => {
                    let pointer = self.types.pointer_to(ty);
                    self.types.qualified(pointer, qualifiers)
                }
                Rule::array => {
                    let length = self.length(derivation)?;
                    if let Length::Variable(length) = length {
                        lengths.insert(0, length);
                    }
                    bracket_qualifiers = qualifiers;
                    self.types.array_of(ty, length)
                }
                _ => self.scoped(|this| this.function_type(ty, derivation))?,
            };
            if self.types.parts(ty) > TYPE_LIMIT {
                return unsupported(format!("a type of more than {TYPE_LIMIT} parts"));
            }
        }
        let name = levels(declarator).find_map(|level| level.child(Rule::name)).map(|name| name.token);
        Ok(Declared { name, ty, attributes, lengths, bracket_qualifiers })
    }

    pub(super) fn type_name(&mut self, node: &Syntax) -> Lowered<Declared<'a>> {
        let specifiers = self.specifiers(&node.children[0])?;
        self.declared(&specifiers, node)
    }

    fn length(&mut self, array: &Syntax) -> Lowered<Length> {
        let Some(node) =
            array.children.last().filter(|it| !matches!(it.rule, Rule::qualifier | Rule::attribute))
        else {
            return Ok(Length::Unknown);
        };
        if node.rule == Rule::unspecified {
            let int = self.types.int();
            return Ok(Length::Variable(self.add(ExprKind::Other(Vec::new()), int, node.span)));
        }
        let length = self.integer_value(node)?;
        match self.evaluate(length) {
            Some(length) => require(length.try_into().ok(), "an array of negative length").map(Length::Fixed),
            None if self.scopes.at_file_scope() => unsupported("an array length that is not constant"),
            None => Ok(Length::Variable(length)),
        }
    }

    fn function_type(&mut self, result: TypeId, list: &Syntax) -> Lowered<TypeId> {
        let mut parameters = Vec::new();
        for node in children_of(list, Rule::parameter) {
            let declared = self.type_name(node)?;
            let ty = self.adjusted(&declared);
            if let Some(name) = declared.name {
                self.scopes.bind(self.word(name), Binding::Parameter(ty));
            }
            if !self.types.is_void(ty) {
                parameters.push(self.types.unqualified(ty));
            }
        }
        let variadic = list.child(Rule::ellipsis).is_some();
        let prototyped = variadic || list.child(Rule::parameter).is_some();
        let (result_qualifiers, result) = (self.types[result].qualifiers, self.types.unqualified(result));
        Ok(self.types.plain(TypeKind::Function(Signature {
            result,
            result_qualifiers,
            parameters,
            variadic,
            prototyped,
        })))
    }

    /// The type of a parameter that is declared so.
    pub(super) fn adjusted(&mut self, declared: &Declared) -> TypeId {
        match self.types[declared.ty].kind {
            TypeKind::Array { element, .. } => {
                let pointer = self.types.pointer_to(element);
                self.types.qualified(pointer, declared.bracket_qualifiers)
            }
            TypeKind::Function(_) => self.types.pointer_to(declared.ty),
            _ => declared.ty,
        }
    }
}
