//! The types of C.

use cranelift_entity::entity_impl;

use crate::ExprId;

/// A type, with its qualifiers and the typedef name that it was written with.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeId(u32);
entity_impl!(TypeId, "type");

/// A struct or union.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RecordId(u32);
entity_impl!(RecordId, "record");

/// A member of a struct or union.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FieldId(u32);
entity_impl!(FieldId, "field");

/// The name of a typedef, or the tag of a struct, union or enumeration.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct NameId(u32);
entity_impl!(NameId, "name");

#[derive(Debug)]
pub(crate) struct Name {
    /// As it is written in a declaration, such as `size_t` or `struct node`; empty if there is no tag.
    pub spelling: String,
    /// The token that declares it.
    pub token: u32,
    /// Whether there is such a name, and it is declared outside all functions.
    pub has_file_scope: bool,
    /// Whether it is a typedef whose attributes make it more than another name.
    pub is_special: bool,
}

/// A type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    /// What it is.
    pub kind: TypeKind,
    /// Its qualifiers. An array carries those of its elements.
    pub qualifiers: Qualifiers,
    /// The typedef name that it was written with, and the type that was given that name.
    pub(crate) alias: Option<(NameId, TypeId)>,
    /// The alignment that an attribute gave its typedef.
    pub(crate) alignment: Option<u64>,
}

/// The forms of type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TypeKind {
    /// `void`.
    Void,
    /// An integer type, an enumeration or `_Bool`.
    Integer(Integer),
    /// A real or complex floating type.
    Float(Float),
    /// A pointer to this type.
    Pointer(TypeId),
    /// An array.
    Array {
        /// The type of its elements.
        element: TypeId,
        /// Their number.
        length: Length,
    },
    /// A struct or union.
    Record(RecordId),
    /// A function.
    Function(Signature),
    /// A type that the analyses do not look into.
    Other(Other),
}

/// The qualifiers of a type.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Qualifiers {
    /// `const`.
    pub constant: bool,
    /// `volatile`.
    pub volatile: bool,
    /// `restrict`.
    pub restrict: bool,
    /// `_Atomic`.
    pub atomic: bool,
}

impl Qualifiers {
    pub(crate) const NONE: Qualifiers =
        Qualifiers { constant: false, volatile: false, restrict: false, atomic: false };

    fn zip(self, other: Qualifiers, join: fn(bool, bool) -> bool) -> Qualifiers {
        Qualifiers {
            constant: join(self.constant, other.constant),
            volatile: join(self.volatile, other.volatile),
            restrict: join(self.restrict, other.restrict),
            atomic: join(self.atomic, other.atomic),
        }
    }

    pub(crate) fn with(self, other: Qualifiers) -> Qualifiers {
        self.zip(other, |this, other| this || other)
    }

    pub(crate) fn without(self, other: Qualifiers) -> Qualifiers {
        self.zip(other, |this, other| this && !other)
    }

    /// Adds the qualifier that a keyword, less its underscores, stands for. Says whether it is one.
    pub(crate) fn add(&mut self, keyword: &str) -> bool {
        match keyword {
            "const" => self.constant = true,
            "volatile" => self.volatile = true,
            "restrict" => self.restrict = true,
            "Atomic" => self.atomic = true,
            _ => return false,
        }
        true
    }
}

/// The length of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Length {
    /// A constant.
    Fixed(u64),
    /// Computed at run time. In a parameter's type the expression has no parent, and reads only parameters
    /// and constants.
    Variable(ExprId),
    /// Not given.
    Unknown,
}

/// An integer type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Integer {
    /// Its width; 1 for `_Bool`.
    pub bits: u32,
    /// Whether it has negative values.
    pub signed: bool,
    pub(crate) rank: Rank,
    pub(crate) enumeration: Option<NameId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Rank {
    Bool,
    /// `char`, which is neither `signed char` nor `unsigned char`.
    PlainChar,
    Char,
    Short,
    Int,
    Long,
    LongLong,
    Int128,
}

impl Integer {
    /// The least value.
    pub fn min(self) -> i128 {
        if self.signed { -1 << (self.bits - 1) } else { 0 }
    }

    /// The greatest value, or `i128::MAX` if that is less.
    pub fn max(self) -> i128 {
        i128::MAX >> (127 + u32::from(self.signed)).saturating_sub(self.bits)
    }

    /// The name of the unsigned type of the same rank.
    pub fn unsigned_name(self) -> &'static str {
        match self.rank {
            Rank::Bool => "_Bool",
            Rank::PlainChar | Rank::Char => "unsigned char",
            Rank::Short => "unsigned short",
            Rank::Int => "unsigned int",
            Rank::Long => "unsigned long",
            Rank::LongLong => "unsigned long long",
            Rank::Int128 => "unsigned __int128",
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match (self.rank, self.signed) {
            (Rank::PlainChar, _) => "char",
            (Rank::Char, true) => "signed char",
            (_, true) => self.unsigned_name().trim_start_matches("unsigned "),
            (_, false) => self.unsigned_name(),
        }
    }

    pub(crate) fn holds(self, value: i128) -> bool {
        (self.min()..=self.max()).contains(&value)
    }

    /// The value converted to this type, unless that is too large for `i128`.
    pub(crate) fn wrap(self, value: i128) -> Option<i128> {
        let spare = 128 - self.bits;
        match (self.rank, self.signed) {
            (Rank::Bool, _) => Some((value != 0).into()),
            (_, true) => Some(value << spare >> spare),
            (_, false) => ((value as u128) << spare >> spare).try_into().ok(),
        }
    }
}

/// A floating type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Float {
    /// Whether it has an imaginary part.
    pub complex: bool,
    pub(crate) format: Format,
}

/// In the order in which the usual arithmetic conversions prefer them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Format {
    Float16,
    Float,
    Float32,
    Float32x,
    Double,
    Float64,
    Float64x,
    LongDouble,
    Float128,
}

/// The types that the analyses do not look into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Other {
    /// A GNU vector.
    Vector {
        /// The type of its elements.
        element: TypeId,
        /// Its size in bytes.
        size: u64,
    },
    /// The state of a `va_list`. Where the target makes `va_list` an array, this is its element.
    VaList,
    /// The result of a builtin that is not known. Using it makes a function opaque.
    Unknown,
}

/// The type of a function.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    /// What it returns.
    pub result: TypeId,
    /// Those that the result was declared with. They mean nothing, but clang wants them repeated.
    pub result_qualifiers: Qualifiers,
    /// The adjusted types of its parameters, without qualifiers.
    pub parameters: Vec<TypeId>,
    /// Whether it ends in `...`.
    pub variadic: bool,
    /// Whether calls convert their arguments to `parameters`.
    pub prototyped: bool,
}

/// A struct or union.
#[derive(Debug)]
pub struct Record {
    /// Its tag.
    pub tag: Option<String>,
    /// Its tag, or else its first typedef name, or else nothing.
    pub name: String,
    /// Whether it is a union.
    pub is_union: bool,
    /// Its members in order, less the unnamed bit-fields.
    pub fields: Vec<FieldId>,
    pub(crate) written: NameId,
    pub(crate) first_token: u32,
    /// The records of all units that are this type, itself first. None if it is itself one of another's.
    pub(crate) views: Vec<RecordId>,
    /// Nothing while it is incomplete.
    pub(crate) contents: Option<Contents>,
}

/// What follows from the members of a record.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Contents {
    pub size: u64,
    pub alignment: u64,
    pub holds_pointer: bool,
    pub holds_constant: bool,
    /// How deep records nest in it.
    pub depth: usize,
    /// Its closing brace.
    pub completed_at: u32,
}

/// A member of a struct or union.
#[derive(Debug)]
pub struct Field {
    /// Its name; empty for an anonymous struct or union.
    pub name: String,
    /// What it is a member of.
    pub record: RecordId,
    /// Its declared type.
    pub ty: TypeId,
    /// The offset of its first byte.
    pub offset: u64,
    /// Its width, if it is a bit-field.
    pub width: Option<u32>,
    /// Fields of one record share a memory location exactly when this is equal: all of a union's do, and
    /// runs of adjacent bit-fields.
    pub location: u32,
}
