//! Initializers, with their designators and the braces that may be left out.

use super::*;

/// A subobject being initialized: the element or field at `index` of an aggregate.
#[derive(Clone, Copy, PartialEq)]
struct Cursor {
    aggregate: TypeId,
    index: u64,
}

impl Lowerer<'_> {
    /// The converted initializer, and the type with the length that it may give an array.
    pub(super) fn initializer(&mut self, ty: TypeId, node: &Syntax) -> Lowered<(ExprId, TypeId)> {
        let node = self.without_spare_braces(ty, node);
        if node.rule != Rule::initializer_list {
            let operand = self.operand(node)?;
            let completed = match self.types[self.ty(operand)].kind {
                TypeKind::Array { length: Length::Fixed(length), .. } => self.with_length(ty, length),
                _ => ty,
            };
            return Ok((self.initial_value(operand, completed)?, completed));
        }
        if self.is_aggregate(ty) {
            let mut elements = Vec::new();
            let length = self.braced(ty, node, &[], &mut elements)?;
            let ty = self.with_length(ty, length);
            let unqualified = self.types.unqualified(ty);
            return Ok((self.add(ExprKind::Aggregate(elements), unqualified, node.span), ty));
        }
        let unqualified = self.types.unqualified(ty);
        let value = if self.types.vector_element(ty).is_some() {
            let values = node.children.iter().map(|child| self.value(child)).collect::<Lowered<_>>()?;
            self.add(ExprKind::Other(values), unqualified, node.span)
        } else if node.children.is_empty() {
            let int = self.types.int();
            let zero = self.add(ExprKind::Int(0), int, node.span);
            self.convert(zero, ty)?
        } else {
            return unsupported("an initializer with too many values");
        };
        Ok((value, ty))
    }

    /// Drops the braces around a scalar, or around the string that fills an array.
    fn without_spare_braces<'n>(&self, ty: TypeId, mut node: &'n Syntax) -> &'n Syntax {
        while let (Rule::initializer_list, [only]) = (node.rule, node.children.as_slice()) {
            let mut inner = only;
            while inner.rule == Rule::parenthesized {
                inner = &inner.children[0];
            }
            if !(self.types.is_scalar(ty) || inner.rule == Rule::strings && self.takes_string(ty)) {
                break;
            }
            node = only;
        }
        node
    }

    fn takes_string(&self, ty: TypeId) -> bool {
        self.types.element(ty).is_some_and(|element| self.types.integer(element).is_some())
    }

    fn is_aggregate(&self, ty: TypeId) -> bool {
        matches!(self.types[ty].kind, TypeKind::Array { .. } | TypeKind::Record(_))
    }

    fn with_length(&mut self, ty: TypeId, length: u64) -> TypeId {
        match self.types[ty].kind {
            TypeKind::Array { element, length: Length::Unknown } => {
                self.types.array_of(element, Length::Fixed(length))
            }
            _ => ty,
        }
    }

    /// Whether the expression initializes a whole object of this type, not just its first member.
    fn fills(&self, operand: ExprId, ty: TypeId) -> bool {
        match self.types[ty].kind {
            TypeKind::Array { .. } => {
                self.takes_string(ty) && matches!(self.kind(operand), ExprKind::String(_))
            }
            TypeKind::Record(_) => self.types.compatible(self.ty(operand), ty, false),
            _ => true,
        }
    }

    /// The value that an operand gives an object. An array's is the `Load` of a string or compound literal.
    fn initial_value(&mut self, operand: ExprId, ty: TypeId) -> Lowered<ExprId> {
        if self.types.element(ty).is_none() {
            let value = self.load(operand)?;
            return self.convert(value, ty);
        }
        if !matches!(self.kind(operand), ExprKind::String(_) | ExprKind::Literal(_)) {
            return self.mistyped(operand);
        }
        let ty = self.types.unqualified(ty);
        Ok(self.add(ExprKind::Load(operand), ty, self.span(operand)))
    }

    /// Adds the values in braces for an aggregate that lies at `path`. Returns how many elements they cover.
    fn braced(
        &mut self,
        ty: TypeId,
        list: &Syntax,
        path: &[FieldId],
        elements: &mut Vec<Element>,
    ) -> Lowered<u64> {
        let mut cursors = vec![Cursor { aggregate: ty, index: 0 }];
        let (mut length, mut with_effects) = (0, Vec::<Vec<Cursor>>::new());
        for mut node in &list.children {
            let (first, mut is_repeated) = (elements.len(), false);
            if let (Rule::designated, [designators @ .., value]) = (node.rule, node.children.as_slice()) {
                cursors = self.designate(ty, designators)?;
                is_repeated = designators.iter().any(|it| it.children.len() > 1);
                node = value;
            }
            let mut inner = self.next_subobject(&mut cursors)?;
            if node.rule == Rule::initializer_list {
                let (fields, node) = (self.path_to(path, &cursors), self.without_spare_braces(inner, node));
                if node.rule == Rule::initializer_list && self.is_aggregate(inner) {
                    self.braced(inner, node, &fields, elements)?;
                    elements[first..].iter_mut().for_each(|it| it.is_repeated |= is_repeated);
                } else {
                    elements.push(Element { fields, value: self.initializer(inner, node)?.0, is_repeated });
                }
            } else {
                let operand = self.operand(node)?;
                while !self.fills(operand, inner) {
                    cursors.push(Cursor { aggregate: inner, index: 0 });
                    let first = self.subobject(cursors[cursors.len() - 1]);
                    inner = require(first, "an initializer for an empty object")?.0;
                }
                elements.push(Element {
                    fields: self.path_to(path, &cursors),
                    value: self.initial_value(operand, inner)?,
                    is_repeated,
                });
            }
            // A range stands for any part.
            let place = if is_repeated { Vec::new() } else { cursors.clone() };
            if with_effects.iter().any(|earlier| self.may_override(earlier, &place)) {
                return unsupported("an initializer with side effects that a later one overrides");
            }
            let has_effects = elements[first..].iter().any(|it| self.has_effects(it.value));
            with_effects.extend(has_effects.then_some(place));
            length = length.max(cursors[0].index.saturating_add(1));
            self.advance(&mut cursors);
        }
        Ok(length)
    }

    /// Whether two parts of one object overlap. Compilers do not evaluate the initializer that loses.
    fn may_override(&self, a: &[Cursor], b: &[Cursor]) -> bool {
        let parting = a.iter().zip(b).find(|(a, b)| a != b);
        parting.is_none_or(|(at, _)| self.types.record(at.aggregate).is_some_and(|it| it.is_union))
    }

    /// The type at a cursor, with its field if it has one; nothing past the end.
    fn subobject(&self, Cursor { aggregate, index }: Cursor) -> Option<(TypeId, Option<FieldId>)> {
        match self.types[aggregate].kind {
            TypeKind::Array { length: Length::Fixed(length), .. } if index >= length => None,
            TypeKind::Array { element, .. } => Some((element, None)),
            _ => {
                let field = *self.types.record(aggregate)?.fields.get(usize::try_from(index).ok()?)?;
                Some((self.types.fields[field].ty, Some(field)))
            }
        }
    }

    fn path_to(&self, outer: &[FieldId], cursors: &[Cursor]) -> Vec<FieldId> {
        outer.iter().copied().chain(cursors.iter().filter_map(|&cursor| self.subobject(cursor)?.1)).collect()
    }

    fn advance(&self, cursors: &mut [Cursor]) {
        if let Some(cursor) = cursors.last_mut() {
            let is_union = self.types.record(cursor.aggregate).is_some_and(|record| record.is_union);
            cursor.index = if is_union { u64::MAX } else { cursor.index.saturating_add(1) };
        }
    }

    /// Leaves the aggregates that are full, and returns the type of what comes next.
    fn next_subobject(&self, cursors: &mut Vec<Cursor>) -> Lowered<TypeId> {
        while let Some(&cursor) = cursors.last() {
            if let Some((ty, _)) = self.subobject(cursor) {
                return Ok(ty);
            }
            cursors.pop();
            self.advance(cursors);
        }
        unsupported("an initializer with too many values")
    }

    fn designate(&mut self, mut aggregate: TypeId, designators: &[Syntax]) -> Lowered<Vec<Cursor>> {
        const LOST: &str = "a designator that names nothing";
        let mut cursors = Vec::new();
        for designator in designators {
            let indices = match designator.children.last() {
                // After a range, the next value follows its last element.
                Some(last) => {
                    self.types.element(aggregate).and(self.constant(last)?.try_into().ok()).map(|it| vec![it])
                }
                None => self.types.find_member(aggregate, self.word(designator.token)).map(|path| {
                    let siblings =
                        |field: FieldId| &self.types.records[self.types.fields[field].record].fields;
                    path.iter()
                        .map(|&field| siblings(field).partition_point(|&it| it < field) as u64)
                        .collect()
                }),
            };
            for index in require(indices, LOST)? {
                cursors.push(Cursor { aggregate, index });
                aggregate = require(self.subobject(Cursor { aggregate, index }), LOST)?.0;
            }
        }
        Ok(cursors)
    }
}
