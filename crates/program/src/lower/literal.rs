//! Numbers, characters and strings.

use super::*;
use crate::types::{Format, Rank};

impl Lowerer<'_> {
    pub(super) fn number(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let text = self.word(node.token).to_ascii_lowercase();
        let (radix, digits) = match text.as_bytes() {
            [b'0', b'x', ..] => (16, &text[2..]),
            [b'0', b'b', ..] => (2, &text[2..]),
            [b'0', ..] => (8, text.as_str()),
            _ => (10, text.as_str()),
        };
        let exponent = if radix == 16 { 'p' } else { 'e' };
        let constant = if digits.contains(['.', exponent]) {
            let tail = digits.split_once(exponent).map_or(digits, |(_, tail)| tail);
            let suffix =
                tail.trim_start_matches(|c: char| c.is_ascii_digit() || matches!(c, '.' | '+' | '-'));
            float_type(suffix).map(|float| (ExprKind::Float, TypeKind::Float(float)))
        } else {
            self.integer_constant(digits, radix)
                .map(|(value, it)| (ExprKind::Int(value), TypeKind::Integer(it)))
        };
        let (kind, ty) = require(constant, "a number that forkwise cannot read")?;
        let ty = self.types.plain(ty);
        Ok(self.add(kind, ty, node.span))
    }

    fn integer_constant(&self, text: &str, radix: u32) -> Option<(i128, Integer)> {
        let (digits, suffix) = text.split_at(text.trim_end_matches(['u', 'l']).len());
        let value = u64::from_str_radix(digits, radix).ok()?.into();
        let signs: &[bool] = match (suffix.contains('u'), radix) {
            (true, _) => &[false],
            (false, 10) => &[true],
            (false, _) => &[true, false],
        };
        let ranks = [Rank::Int, Rank::Long, Rank::LongLong].into_iter().skip(suffix.matches('l').count());
        let mut types =
            ranks.flat_map(|rank| signs.iter().map(move |&signed| self.types.target.integer(rank, signed)));
        Some((value, types.find(|integer| integer.holds(value))?))
    }

    /// The type of the elements of a literal with this prefix.
    fn unit_type(&self, prefix: &str) -> Integer {
        let target = &self.types.target;
        match prefix {
            "L" => target.integer_spelled(&target.wide_char_type),
            "u" => target.integer(Rank::Short, false),
            "U" => target.integer(Rank::Int, false),
            _ => target.integer(Rank::PlainChar, true),
        }
    }

    /// The prefix of a literal, and what stands between its quotes.
    fn quoted(&self, token: u32) -> (&str, &str) {
        let text = self.word(token);
        text[..text.len() - 1].split_once(['"', '\'']).unwrap_or_default()
    }

    fn units(&self, token: u32, unit: Integer) -> Lowered<Vec<u32>> {
        let units = decode(&self.file.encode(self.quoted(token).1), unit.bits);
        require(units, "a literal that forkwise cannot read")
    }

    pub(super) fn character(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let prefix = self.quoted(node.token).0;
        let (unit, int) = (self.unit_type(prefix), self.types.target.integer(Rank::Int, true));
        let value = match self.units(node.token, unit)?.as_slice() {
            &[only] => unit.wrap(only.into()),
            several @ [_, ..] if prefix.is_empty() => {
                int.wrap(several.iter().fold(0, |value, &byte| value << 8 | i128::from(byte & 0xff)))
            }
            _ => None,
        };
        let value = require(value, "a character constant that forkwise cannot read")?;
        let ty = self.types.of_integer(if prefix.is_empty() { int } else { unit });
        Ok(self.add(ExprKind::Int(value), ty, node.span))
    }

    /// Adjacent string literals. The bytes of a wide one are its elements, least significant byte first.
    pub(super) fn strings(&mut self, node: &Syntax) -> Lowered<ExprId> {
        let prefix = node.span.tokens().map(|token| self.quoted(token).0).find(|prefix| !prefix.is_empty());
        let unit = self.unit_type(prefix.unwrap_or_default());
        let size = unit.bits as usize / 8;
        let mut bytes = Vec::new();
        for token in node.span.tokens() {
            bytes.extend(
                self.units(token, unit)?.into_iter().flat_map(|it| it.to_le_bytes().into_iter().take(size)),
            );
        }
        let element = self.types.of_integer(unit);
        let ty = self.types.array_of(element, Length::Fixed((bytes.len() / size) as u64 + 1));
        Ok(self.add(ExprKind::String(bytes), ty, node.span))
    }
}

fn float_type(suffix: &str) -> Option<Float> {
    let real = suffix.trim_matches(['i', 'j']);
    let format = match real {
        "" => Format::Double,
        "f" => Format::Float,
        "l" | "w" => Format::LongDouble,
        "f16" => Format::Float16,
        "f32" => Format::Float32,
        "f32x" => Format::Float32x,
        "f64" => Format::Float64,
        "f64x" => Format::Float64x,
        "f128" | "q" => Format::Float128,
        _ => return None,
    };
    Some(Float { complex: real != suffix, format })
}

/// The code units, each of so many bits, that the inside of a literal stands for.
fn decode(mut text: &[u8], bits: u32) -> Option<Vec<u32>> {
    let mut units = Vec::new();
    let encode = |c: char, units: &mut Vec<u32>| match bits {
        8 => units.extend(c.encode_utf8(&mut [0; 4]).bytes().map(u32::from)),
        16 => units.extend(c.encode_utf16(&mut [0; 2]).iter().map(|&unit| u32::from(unit))),
        _ => units.push(c.into()),
    };
    loop {
        let plain = text.split_off(..text.iter().position(|&byte| byte == b'\\').unwrap_or(text.len()))?;
        if bits == 8 {
            units.extend(plain.iter().map(|&byte| u32::from(byte)));
        } else {
            str::from_utf8(plain).ok()?.chars().for_each(|c| encode(c, &mut units));
        }
        let &[_, escape, ..] = text else { return Some(units) };
        text = &text[if matches!(escape, b'0'..=b'7') { 1 } else { 2 }..];
        match escape {
            b'0'..=b'7' => units.push(digits(&mut text, 8, 3)),
            b'x' => units.push(digits(&mut text, 16, usize::MAX)),
            b'u' => encode(char::from_u32(digits(&mut text, 16, 4))?, &mut units),
            b'U' => encode(char::from_u32(digits(&mut text, 16, 8))?, &mut units),
            _ => {
                let named = b"abefnrtvE".iter().position(|&letter| letter == escape);
                units.push(named.map_or(escape, |index| b"\x07\x08\x1b\x0c\n\r\t\x0b\x1b"[index]).into());
            }
        }
    }
}

/// Takes up to `most` digits off the front of the text, and returns their value.
fn digits(text: &mut &[u8], radix: u32, most: usize) -> u32 {
    let digits = text.iter().take(most).map_while(|&byte| char::from(byte).to_digit(radix));
    let (count, value) =
        digits.fold((0, 0u32), |(count, value), digit| (count + 1, value.wrapping_mul(radix) | digit));
    *text = &text[count..];
    value
}
