//! GNU attributes, and what they do to types and layout.

use super::*;
use crate::layout::Packing;
use crate::types::{Format, Type};

#[derive(Clone, Copy)]
pub(super) struct Attribute<'a> {
    /// Without surrounding underscores.
    pub name: &'a str,
    /// What stands between its parentheses.
    pub arguments: Span,
}

pub(super) fn has(attributes: &[Attribute], name: &str) -> bool {
    attributes.iter().any(|attribute| attribute.name == name)
}

impl<'a> Lowerer<'a> {
    /// The attributes among the children of a phrase. `_Alignas` counts as `aligned`.
    pub(super) fn attributes(&self, node: &Syntax) -> Vec<Attribute<'a>> {
        let mut attributes = Vec::new();
        for child in &node.children {
            let Span { start, end } = child.span;
            match child.rule {
                Rule::align_as => {
                    attributes.push(Attribute { name: "aligned", arguments: child.children[0].span })
                }
                Rule::attribute => {
                    let start = start + if self.word(start) == "[" { 2 } else { 3 };
                    self.attribute_list(Span { start, end: end - 2 }, &mut attributes);
                }
                _ => {}
            }
        }
        attributes
    }

    fn attribute_list(&self, list: Span, attributes: &mut Vec<Attribute<'a>>) {
        let mut depth = 0;
        for token in list.tokens() {
            depth += i32::from(self.word(token) == "(") - i32::from(self.word(token) == ")");
            let is_name = depth == 0 && self.source.is_identifier(token) && self.word(token + 1) != ":";
            if is_name {
                let arguments = Span { start: token + 2, end: token + 2 };
                attributes.push(Attribute { name: self.keyword(token), arguments });
            } else if let Some(last) = attributes.last_mut().filter(|_| depth == 0 && self.word(token) == ")")
            {
                last.arguments.end = token;
            }
        }
    }

    /// The argument of `aligned` or `vector_size`: a power of two, or 0.
    fn size_argument(&mut self, span: Span) -> Lowered<u64> {
        let argument = require(self.parser.argument(span).ok().flatten(), UNKNOWN_SYNTAX, span)?;
        let size = if argument.rule == Rule::type_name {
            let ty = self.type_name(&argument)?.ty;
            self.types.alignment_of(ty)
        } else {
            self.constant(&argument)?.try_into().ok()
        };
        require(
            size.filter(|&size| size == 0 || size.is_power_of_two()),
            "a size that is no power of two",
            span,
        )
    }

    pub(super) fn packing(&mut self, attributes: &[Attribute]) -> Lowered<Packing> {
        let mut packing = Packing { packed: has(attributes, "packed"), aligned: None };
        for &Attribute { name, arguments } in attributes {
            let alignment = match name {
                "aligned" if arguments.start == arguments.end => self.types.target.biggest_alignment.min(16),
                "aligned" => self.size_argument(arguments)?,
                "ms_struct" => return unsupported("a struct with Microsoft's layout", arguments),
                _ => 0,
            };
            packing.aligned = packing.aligned.max((alignment > 0).then_some(alignment));
        }
        Ok(packing)
    }

    /// Applies the attributes that make one type of another.
    pub(super) fn retype(&mut self, mut ty: TypeId, attributes: &[Attribute]) -> Lowered<TypeId> {
        for &Attribute { name, arguments } in attributes {
            let kind = match name {
                "mode" => self.with_mode(ty, self.keyword(arguments.start)),
                "vector_size" if self.types.is_arithmetic(ty) => {
                    let (element, size) = (self.types.unqualified(ty), self.size_argument(arguments)?);
                    (size > 0).then_some(TypeKind::Other(Other::Vector { element, size }))
                }
                "vector_size" | "ext_vector_type" | "neon_vector_type" | "matrix_type" => None,
                _ => continue,
            };
            let kind = require(kind, &format!("this use of the attribute `{name}`"), arguments)?;
            ty = self.types.intern(Type {
                kind,
                qualifiers: self.types[ty].qualifiers,
                alias: None,
                alignment: None,
            });
        }
        Ok(ty)
    }

    fn with_mode(&self, ty: TypeId, mode: &str) -> Option<TypeKind> {
        let float = |format| Some(TypeKind::Float(Float { complex: mode.ends_with('C'), format }));
        let size = match mode {
            "QI" | "byte" => 1,
            "HI" => 2,
            "SI" => 4,
            "DI" => 8,
            "TI" => 16,
            "word" | "pointer" | "unwind_word" => self.types.target.pointer,
            "SF" | "SC" => return float(Format::Float),
            "DF" | "DC" => return float(Format::Double),
            "XF" | "XC" => return float(Format::LongDouble),
            "TF" | "TC" => return float(Format::Float128),
            _ => return None,
        };
        let mut integers = self.types.target.integers(self.types.integer(ty)?.signed);
        integers.find(|integer| u64::from(integer.bits) == 8 * size).map(TypeKind::Integer)
    }
}
