//! What the compiler's predefined macros say of the machine.

use forkwise_syntax::SourceFile;

use crate::types::{Format, Integer, Rank};

#[derive(Debug)]
pub(crate) struct Target {
    char_is_signed: bool,
    short: u64,
    int: u64,
    long: u64,
    long_long: u64,
    long_double: u64,
    pub pointer: u64,
    pub biggest_alignment: u64,
    pub family: Family,
    pub is_clang: bool,
    size_type: String,
    pub difference_type: String,
    pub wide_char_type: String,
}

/// The conventions that the sizes do not settle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    X86_64,
    /// No standard type is aligned to more than 4 bytes.
    X86,
    /// Unnamed bit-fields count towards the alignment of their struct.
    Arm,
    Other,
}

impl Target {
    pub fn new(source: &SourceFile) -> Target {
        let is_defined = |name| source.predefined(name).is_some();
        let number = |name, usual| source.predefined(name).and_then(|it| it.parse().ok()).unwrap_or(usual);
        let words = |name| source.predefined(name).unwrap_or("int").to_string();
        let families = [
            ("__x86_64__", Family::X86_64),
            ("__i386__", Family::X86),
            ("__aarch64__", Family::Arm),
            ("__arm__", Family::Arm),
        ];
        Target {
            char_is_signed: !is_defined("__CHAR_UNSIGNED__"),
            short: number("__SIZEOF_SHORT__", 2),
            int: number("__SIZEOF_INT__", 4),
            long: number("__SIZEOF_LONG__", 8),
            long_long: number("__SIZEOF_LONG_LONG__", 8),
            long_double: number("__SIZEOF_LONG_DOUBLE__", 16),
            pointer: number("__SIZEOF_POINTER__", 8),
            biggest_alignment: number("__BIGGEST_ALIGNMENT__", 16),
            family: families.into_iter().find(|(name, _)| is_defined(name)).map_or(Family::Other, |it| it.1),
            is_clang: is_defined("__clang__"),
            size_type: words("__SIZE_TYPE__"),
            difference_type: words("__PTRDIFF_TYPE__"),
            wide_char_type: words("__WCHAR_TYPE__"),
        }
    }

    /// The integer type of a rank. `signed` does not matter for `_Bool` and plain `char`.
    pub fn integer(&self, rank: Rank, signed: bool) -> Integer {
        let (bits, signed) = match rank {
            Rank::Bool => (1, false),
            Rank::PlainChar => (8, self.char_is_signed),
            Rank::Char => (8, signed),
            Rank::Short => (8 * self.short, signed),
            Rank::Int => (8 * self.int, signed),
            Rank::Long => (8 * self.long, signed),
            Rank::LongLong => (8 * self.long_long, signed),
            Rank::Int128 => (128, signed),
        };
        Integer { bits: bits as u32, signed, rank, enumeration: None }
    }

    /// The integer type that some keywords, without their underscores, specify.
    pub fn integer_named(&self, words: &[&str]) -> Integer {
        let has = |word| words.contains(&word);
        let rank = match words.iter().filter(|word| **word == "long").count() {
            _ if has("Bool") || has("bool") => Rank::Bool,
            _ if has("char") && (has("signed") || has("unsigned")) => Rank::Char,
            _ if has("char") => Rank::PlainChar,
            _ if has("short") => Rank::Short,
            _ if has("int128") || has("int128_t") || has("uint128_t") => Rank::Int128,
            0 => Rank::Int,
            1 => Rank::Long,
            _ => Rank::LongLong,
        };
        self.integer(rank, !has("unsigned") && !has("uint128_t"))
    }

    /// The integer types from `char` up.
    pub fn integers(&self, signed: bool) -> impl Iterator<Item = Integer> {
        [Rank::Char, Rank::Short, Rank::Int, Rank::Long, Rank::LongLong, Rank::Int128]
            .into_iter()
            .map(move |rank| self.integer(rank, signed))
    }

    pub fn integer_spelled(&self, words: &str) -> Integer {
        self.integer_named(&words.split(' ').collect::<Vec<_>>())
    }

    pub fn size_type(&self) -> Integer {
        self.integer_spelled(&self.size_type)
    }

    pub fn float_size(&self, format: Format) -> u64 {
        match format {
            Format::Float16 => 2,
            Format::Float | Format::Float32 => 4,
            Format::Double | Format::Float32x | Format::Float64 => 8,
            Format::LongDouble | Format::Float64x => self.long_double,
            Format::Float128 => 16,
        }
    }

    pub fn scalar_alignment(&self, size: u64) -> u64 {
        if self.family == Family::X86 && size < 16 { size.min(4) } else { size.min(self.biggest_alignment) }
    }

    pub fn va_list_size(&self) -> u64 {
        match (self.family, self.pointer) {
            (Family::X86_64, pointer) => 8 + 2 * pointer,
            (Family::Arm, 8) => 32,
            (_, pointer) => pointer,
        }
    }
}
