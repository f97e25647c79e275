//! Makes and compares types. Each distinct type is stored once.

use std::ops::Index;

use cranelift_entity::PrimaryMap;
use hashbrown::HashMap;

use crate::target::Target;
use crate::types::*;

/// How many parts a type may have, counting through typedef names but not into records. This bounds every
/// recursion over types.
pub(crate) const TYPE_LIMIT: u32 = 1_000;

#[derive(Debug)]
pub(crate) struct Types {
    pub target: Target,
    /// Each type with the number of its parts.
    types: PrimaryMap<TypeId, (Type, u32)>,
    ids: HashMap<Type, TypeId>,
    pub records: PrimaryMap<RecordId, Record>,
    pub fields: PrimaryMap<FieldId, Field>,
    pub names: PrimaryMap<NameId, Name>,
    /// The typedefs of all units, by spelling.
    pub namesakes: HashMap<String, Vec<(NameId, TypeId)>>,
}

impl Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, ty: TypeId) -> &Type {
        &self.types[ty].0
    }
}

impl Types {
    pub fn new(target: Target) -> Types {
        let (types, ids, records, fields, names, namesakes) = Default::default();
        Types { target, types, ids, records, fields, names, namesakes }
    }

    pub fn intern(&mut self, ty: Type) -> TypeId {
        if let Some(&id) = self.ids.get(&ty) {
            return id;
        }
        let inner = match &ty.kind {
            TypeKind::Pointer(inner) | TypeKind::Array { element: inner, .. } => self.parts(*inner),
            TypeKind::Function(signature) => {
                let parameters = signature.parameters.iter().map(|&ty| self.parts(ty));
                parameters.fold(self.parts(signature.result), u32::saturating_add)
            }
            _ => 0,
        };
        let id = self.types.push((ty.clone(), inner.saturating_add(1)));
        self.ids.insert(ty, id);
        id
    }

    /// Changes the records in all types. No type can be made after that.
    pub fn replace_records(&mut self, new: impl Fn(RecordId) -> RecordId) {
        self.ids.clear();
        for (ty, _) in self.types.values_mut() {
            if let TypeKind::Record(record) = &mut ty.kind {
                *record = new(*record);
            }
        }
    }

    pub fn parts(&self, ty: TypeId) -> u32 {
        self.types[ty].1
    }

    pub fn plain(&mut self, kind: TypeKind) -> TypeId {
        let qualifiers = match kind {
            TypeKind::Array { element, .. } => self[element].qualifiers,
            _ => Qualifiers::NONE,
        };
        self.intern(Type { kind, qualifiers, alias: None, alignment: None })
    }

    pub fn of_integer(&mut self, integer: Integer) -> TypeId {
        self.plain(TypeKind::Integer(integer))
    }

    pub fn of_rank(&mut self, rank: Rank, signed: bool) -> TypeId {
        self.of_integer(self.target.integer(rank, signed))
    }

    pub fn int(&mut self) -> TypeId {
        self.of_rank(Rank::Int, true)
    }

    pub fn size_type(&mut self) -> TypeId {
        self.of_integer(self.target.size_type())
    }

    pub fn real(&mut self, format: Format) -> TypeId {
        self.plain(TypeKind::Float(Float { complex: false, format }))
    }

    pub fn pointer_to(&mut self, ty: TypeId) -> TypeId {
        self.plain(TypeKind::Pointer(ty))
    }

    pub fn array_of(&mut self, element: TypeId, length: Length) -> TypeId {
        self.plain(TypeKind::Array { element, length })
    }

    /// The type of a function without a prototype.
    pub fn function_returning(&mut self, result: TypeId) -> TypeId {
        self.plain(TypeKind::Function(Signature {
            result,
            result_qualifiers: Qualifiers::NONE,
            parameters: Vec::new(),
            variadic: false,
            prototyped: false,
        }))
    }

    /// The type with exactly these qualifiers.
    pub fn requalified(&mut self, ty: TypeId, qualifiers: Qualifiers) -> TypeId {
        if self[ty].qualifiers == qualifiers {
            return ty;
        }
        let mut changed = Type { qualifiers, ..self[ty].clone() };
        if let TypeKind::Array { element, .. } = &mut changed.kind {
            *element = self.requalified(*element, qualifiers);
        }
        self.intern(changed)
    }

    pub fn qualified(&mut self, ty: TypeId, more: Qualifiers) -> TypeId {
        self.requalified(ty, self[ty].qualifiers.with(more))
    }

    pub fn unqualified(&mut self, ty: TypeId) -> TypeId {
        self.requalified(ty, Qualifiers::NONE)
    }

    pub fn pointee(&self, ty: TypeId) -> Option<TypeId> {
        if let TypeKind::Pointer(pointee) = self[ty].kind { Some(pointee) } else { None }
    }

    pub fn element(&self, ty: TypeId) -> Option<TypeId> {
        if let TypeKind::Array { element, .. } = self[ty].kind { Some(element) } else { None }
    }

    pub fn integer(&self, ty: TypeId) -> Option<Integer> {
        if let TypeKind::Integer(integer) = self[ty].kind { Some(integer) } else { None }
    }

    pub fn float(&self, ty: TypeId) -> Option<Float> {
        if let TypeKind::Float(float) = self[ty].kind { Some(float) } else { None }
    }

    pub fn record(&self, ty: TypeId) -> Option<&Record> {
        if let TypeKind::Record(record) = self[ty].kind { Some(&self.records[record]) } else { None }
    }

    pub fn signature(&self, ty: TypeId) -> Option<&Signature> {
        if let TypeKind::Function(signature) = &self[ty].kind { Some(signature) } else { None }
    }

    pub fn vector_element(&self, ty: TypeId) -> Option<TypeId> {
        if let TypeKind::Other(Other::Vector { element, .. }) = self[ty].kind { Some(element) } else { None }
    }

    pub fn is_void(&self, ty: TypeId) -> bool {
        self[ty].kind == TypeKind::Void
    }

    pub fn is_arithmetic(&self, ty: TypeId) -> bool {
        matches!(self[ty].kind, TypeKind::Integer(_) | TypeKind::Float(_))
    }

    pub fn is_scalar(&self, ty: TypeId) -> bool {
        self.is_arithmetic(ty) || self.pointee(ty).is_some()
    }

    /// The type, and then what it points to or is an array of, and so on.
    pub fn layers(&self, ty: TypeId) -> impl Iterator<Item = TypeId> {
        std::iter::successors(Some(ty), |&ty| self.pointee(ty).or(self.element(ty)))
    }

    /// The type of the innermost elements of an array; any other type itself.
    pub fn innermost(&self, ty: TypeId) -> TypeId {
        self.layers(ty).find(|&ty| self.element(ty).is_none()).unwrap_or(ty)
    }

    pub fn variable_length(&self, ty: TypeId) -> Option<crate::ExprId> {
        if let TypeKind::Array { length: Length::Variable(length), .. } = self[ty].kind {
            Some(length)
        } else {
            None
        }
    }

    pub fn holds_pointer(&self, ty: TypeId) -> bool {
        match self[self.innermost(ty)].kind {
            TypeKind::Pointer(_) | TypeKind::Other(Other::VaList | Other::Unknown) => true,
            TypeKind::Record(record) => self.records[record].contents.is_none_or(|it| it.holds_pointer),
            _ => false,
        }
    }

    pub fn has_constant_member(&self, ty: TypeId) -> bool {
        self.record(self.innermost(ty)).and_then(|record| record.contents).is_some_and(|it| it.holds_constant)
    }

    /// Whether the types are compatible in C's sense, or would be with no qualifiers and no enumerations.
    pub fn compatible(&self, a: TypeId, b: TypeId, qualifiers_matter: bool) -> bool {
        let same = |a, b| self.compatible(a, b, qualifiers_matter);
        if a == b {
            return true;
        }
        if qualifiers_matter && self[a].qualifiers != self[b].qualifiers {
            return false;
        }
        match (&self[a].kind, &self[b].kind) {
            (TypeKind::Integer(a), TypeKind::Integer(b)) => {
                (a.rank, a.signed) == (b.rank, b.signed)
                    && a.enumeration.zip(b.enumeration).is_none_or(|(a, b)| a == b || !qualifiers_matter)
            }
            (TypeKind::Pointer(a), TypeKind::Pointer(b)) => same(*a, *b),
            (TypeKind::Array { element: a, length: m }, TypeKind::Array { element: b, length: n }) => {
                same(*a, *b) && !matches!((m, n), (Length::Fixed(m), Length::Fixed(n)) if m != n)
            }
            (TypeKind::Function(a), TypeKind::Function(b)) => {
                let same_parameters = || {
                    (a.variadic, a.parameters.len()) == (b.variadic, b.parameters.len())
                        && a.parameters.iter().zip(&b.parameters).all(|(a, b)| same(*a, *b))
                };
                same(a.result, b.result) && (!a.prototyped || !b.prototyped || same_parameters())
            }
            (
                TypeKind::Other(Other::Vector { element: a, size: m }),
                TypeKind::Other(Other::Vector { element: b, size: n }),
            ) => m == n && same(*a, *b),
            (a, b) => a == b,
        }
    }

    /// Whether a later declaration's type says less than an earlier one's.
    pub fn says_less(&self, later: TypeId, earlier: TypeId) -> bool {
        let is_vague = |ty: TypeId| match &self[ty].kind {
            TypeKind::Array { length, .. } => *length == Length::Unknown,
            TypeKind::Function(signature) => !signature.prototyped,
            _ => false,
        };
        self.layers(later)
            .zip(self.layers(earlier))
            .any(|(later, earlier)| is_vague(later) && !is_vague(earlier))
    }

    /// The fields on the way to a member, through anonymous structs and unions.
    pub fn find_member(&self, ty: TypeId, name: &str) -> Option<Vec<FieldId>> {
        self.record(ty)?.fields.iter().find_map(|&id| match &self.fields[id] {
            field if field.name == name => Some(vec![id]),
            field if field.name.is_empty() => Some([vec![id], self.find_member(field.ty, name)?].concat()),
            _ => None,
        })
    }
}
