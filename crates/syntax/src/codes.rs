//! The grammar's alphabet: one ASCII character for each token.
//!
//! An offset in the encoded text is thus a token's index, and pest never spends time on spellings or blanks.
//! Brackets and most one-character punctuators stand for themselves. `c.pest` names the same codes.

use crate::SourceFile;
use crate::file::C23;
use crate::lex::Kind;

pub const NAME: u8 = b'i';
pub const TYPEDEF_NAME: u8 = b'T';
pub const STORAGE: u8 = b'S';
pub const QUALIFIER: u8 = b'Q';
pub const ATOMIC: u8 = b'A';
pub const BASIC_TYPE: u8 = b'K';
pub const RECORD: u8 = b'R';
pub const ENUM: u8 = b'E';
pub const TYPEOF: u8 = b'Y';
pub const ALIGNAS: u8 = b'L';
pub const ATTRIBUTE: u8 = b'@';
pub const ASM: u8 = b'M';
pub const EXTENSION: u8 = b'X';
const STATIC_ASSERT: u8 = b'V';
pub const IF: u8 = b'I';
pub const ELSE: u8 = b'N';
pub const SWITCH: u8 = b'W';
pub const WHILE: u8 = b'H';
pub const DO: u8 = b'O';
pub const FOR: u8 = b'F';
pub const GOTO: u8 = b'J';
pub const ARROW: u8 = b'>';
/// The `(` that opens a compound literal.
pub const LITERAL: u8 = b'`';

/// Which words are keywords.
#[derive(Clone, Copy)]
struct Dialect {
    gnu: bool,
    standard: u32,
    clang: bool,
}

/// The code of every token. All identifiers are [`NAME`] so far.
pub fn encode(source: &SourceFile) -> Vec<u8> {
    let dialect = Dialect {
        gnu: source.predefined("__STRICT_ANSI__").is_none(),
        standard: source.standard(),
        clang: source.predefined("__clang__").is_some(),
    };
    let code = |(token, index): (&crate::unit::Token, u32)| match token.kind {
        Kind::Identifier => word(source.token(index), dialect),
        Kind::Number => b'0',
        Kind::Character => b'1',
        Kind::String => b'2',
        _ => punctuator(source.token(index)),
    };
    source.unit.tokens.iter().zip(0..).map(code).collect()
}

fn punctuator(text: &str) -> u8 {
    match text {
        "(" | ")" | "[" | "]" | "{" | "}" | ";" | "," | ":" | "?" | "." | "=" | "*" | "/" | "&" | "+"
        | "-" | "~" | "!" | "^" | "|" => text.as_bytes()[0],
        "%" => b'/',
        "<" | ">" | "<=" | ">=" => b'<',
        "==" | "!=" => b'e',
        "<<" | ">>" => b's',
        "&&" => b'a',
        "||" => b'o',
        "++" | "--" => b'#',
        "->" => ARROW,
        "..." => b'$',
        "+=" | "-=" | "*=" | "/=" | "%=" | "&=" | "|=" | "^=" | "<<=" | ">>=" => b'%',
        _ => b'_',
    }
}

fn word(text: &str, Dialect { gnu, standard, clang }: Dialect) -> u8 {
    let (c99, c23) = (standard >= 199_901, standard >= C23);
    match text {
        "typedef" | "extern" | "static" | "auto" | "register" | "_Thread_local" | "__thread" | "__inline"
        | "__inline__" | "_Noreturn" => STORAGE,
        "inline" if gnu || c99 => STORAGE,
        "thread_local" if c23 => STORAGE,
        "const" | "__const" | "__const__" | "volatile" | "__volatile" | "__volatile__" | "__restrict"
        | "__restrict__" => QUALIFIER,
        "restrict" if c99 => QUALIFIER,
        "_Nullable" | "_Nonnull" | "_Null_unspecified" if clang => QUALIFIER,
        "_Atomic" => ATOMIC,
        "void" | "char" | "short" | "int" | "long" | "float" | "double" | "signed" | "__signed"
        | "__signed__" | "unsigned" | "_Bool" | "_Complex" | "__complex" | "__complex__" | "__int128"
        | "__int128_t" | "__uint128_t" | "__builtin_va_list" | "__auto_type" | "_Float16" | "__float128" => {
            BASIC_TYPE
        }
        "_Float32" | "_Float64" | "_Float128" | "_Float32x" | "_Float64x" if !clang => BASIC_TYPE,
        "bool" if c23 => BASIC_TYPE,
        "struct" | "union" => RECORD,
        "enum" => ENUM,
        "__typeof" | "__typeof__" | "__typeof_unqual__" => TYPEOF,
        "typeof" if gnu || c23 => TYPEOF,
        "typeof_unqual" if c23 => TYPEOF,
        "_Alignas" => ALIGNAS,
        "alignas" if c23 => ALIGNAS,
        "__attribute" | "__attribute__" => ATTRIBUTE,
        "__asm" | "__asm__" => ASM,
        "asm" if gnu => ASM,
        "__extension__" => EXTENSION,
        "_Static_assert" => STATIC_ASSERT,
        "static_assert" if c23 => STATIC_ASSERT,
        "sizeof" | "_Alignof" | "__alignof" | "__alignof__" => b'Z',
        "alignof" if c23 => b'Z',
        "_Generic" => b'G',
        "__real" | "__real__" | "__imag" | "__imag__" => b'P',
        "__label__" => b'l',
        "if" => IF,
        "else" => ELSE,
        "switch" => SWITCH,
        "case" => b'C',
        "default" => b'D',
        "while" => WHILE,
        "do" => DO,
        "for" => FOR,
        "goto" => GOTO,
        "break" => b'b',
        "continue" => b'c',
        "return" => b'r',
        _ => NAME,
    }
}
