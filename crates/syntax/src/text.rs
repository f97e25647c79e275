//! The characters of one file: its encoding, its lines and its line splices.

use std::borrow::Cow;
use std::ops::Range;

use crate::{Excerpt, Location};

pub(crate) const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// How bytes stand for characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Utf8,
    /// Each byte is one character, which carries any encoding through unharmed.
    Bytes,
}

impl Encoding {
    /// Bytes that are not UTF-8, in a unit whose main file is, can only matter inside the literals of a
    /// header. They become octal escapes, which mean the same there.
    pub fn decode(self, bytes: Vec<u8>) -> String {
        if self == Encoding::Bytes {
            return bytes.into_iter().map(char::from).collect();
        }
        String::from_utf8(bytes).unwrap_or_else(|error| {
            let mut text = String::new();
            for chunk in error.as_bytes().utf8_chunks() {
                text.push_str(chunk.valid());
                text.extend(chunk.invalid().iter().map(|byte| format!("\\{byte:03o}")));
            }
            text
        })
    }

    pub fn encode(self, text: &str) -> Vec<u8> {
        if self == Encoding::Utf8 {
            return text.into();
        }
        let mut bytes = Vec::with_capacity(text.len());
        for c in text.chars() {
            match u8::try_from(c) {
                Ok(byte) => bytes.push(byte),
                Err(_) => bytes.extend(c.encode_utf8(&mut [0; 4]).bytes()),
            }
        }
        bytes
    }
}

/// A decoded file with an index of its lines.
#[derive(Debug)]
pub(crate) struct Text {
    pub string: String,
    pub encoding: Encoding,
    /// The first line starts after the byte-order mark.
    line_starts: Vec<usize>,
}

impl Text {
    pub fn new(bytes: Vec<u8>) -> Text {
        let encoding = if str::from_utf8(&bytes).is_ok() { Encoding::Utf8 } else { Encoding::Bytes };
        let mark = if bytes.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK } else { &[] };
        let start = encoding.decode(mark.into()).len();
        let string = encoding.decode(bytes);
        let line_starts = std::iter::once(start).chain(line_breaks(&string)).collect();
        Text { string, encoding, line_starts }
    }

    /// The offset after the byte-order mark.
    pub fn start(&self) -> usize {
        self.line_starts[0]
    }

    pub fn line_of(&self, offset: usize) -> u32 {
        self.line_starts.partition_point(|&start| start <= offset).max(1) as u32
    }

    /// A line without its line break; empty past the end of the file.
    pub fn line(&self, line: u32) -> Range<usize> {
        let start_of = |index: usize| self.line_starts.get(index).copied().unwrap_or(self.string.len());
        let index = line.saturating_sub(1) as usize;
        let start = start_of(index);
        start..start + self.string[start..start_of(index + 1)].trim_end_matches(['\r', '\n']).len()
    }

    /// The start of the line of `offset`, if only blanks lie between and no splice joins it to the last.
    pub fn opens_line(&self, offset: usize) -> Option<usize> {
        let line = self.line_of(offset);
        let start = self.line(line).start;
        let spliced = line > 1 && self.string[self.line(line - 1)].trim_end().ends_with('\\');
        (!spliced && self.string[start..offset].trim().is_empty()).then_some(start)
    }

    pub fn location(&self, path: &str, offset: usize) -> Location {
        let line = self.line_of(offset);
        let column = self.string[self.line(line).start..offset].chars().count() as u32 + 1;
        Location { path: path.into(), line, column }
    }

    pub fn excerpt(&self, path: &str, marked: Range<usize>) -> Excerpt {
        let location = self.location(path, marked.start);
        let start = self.line(location.line).start;
        let end = self.line(self.line_of(marked.end)).end.max(marked.end);
        Excerpt {
            location,
            lines: self.string[start..end].into(),
            marked: marked.start - start..marked.end - start,
        }
    }
}

/// The offset after each LF, CRLF or lone CR.
pub(crate) fn line_breaks(text: &str) -> impl Iterator<Item = usize> {
    let bytes = text.as_bytes();
    (1..=bytes.len())
        .filter(|&end| bytes[end - 1] == b'\n' || bytes[end - 1] == b'\r' && bytes.get(end) != Some(&b'\n'))
}

/// Text after the first two phases of translation: trigraphs replaced and spliced lines joined.
pub(crate) struct Joined<'a> {
    pub text: Cow<'a, str>,
    /// From each of these offsets of `text` on, so many bytes of the original are missing.
    shifts: Vec<(usize, usize)>,
}

impl<'a> Joined<'a> {
    pub fn new(original: &'a str, trigraphs: bool) -> Joined<'a> {
        let (mut text, mut shifts, mut done) = (String::new(), Vec::new(), 0);
        for (at, byte) in original.bytes().enumerate() {
            let (c, mut end) = match byte {
                b'\\' => ('\\', at + 1),
                b'?' if trigraphs => match trigraph(&original.as_bytes()[at..]) {
                    Some(c) => (c, at + 3),
                    None => continue,
                },
                _ => continue,
            };
            let rest = original[end..].trim_start_matches([' ', '\t']);
            let line_break = ["\r\n", "\n", "\r"].into_iter().find(|it| c == '\\' && rest.starts_with(it));
            if line_break.is_none() && byte == b'\\' {
                continue;
            }
            text.push_str(&original[done..at]);
            match line_break {
                Some(line_break) => end = original.len() - rest.len() + line_break.len(),
                None => text.push(c),
            }
            done = end;
            shifts.push((text.len(), done - text.len()));
        }
        let text = if done == 0 { original.into() } else { (text + &original[done..]).into() };
        Joined { text, shifts }
    }

    /// Where a range of the joined text lies in the original.
    pub fn original(&self, range: Range<usize>) -> Range<usize> {
        let shifted = |offset: usize, byte: usize| {
            let passed = self.shifts.partition_point(|&(from, _)| from <= byte);
            offset + passed.checked_sub(1).map_or(0, |last| self.shifts[last].1)
        };
        let start = shifted(range.start, range.start);
        let last = range.end - 1;
        // A trigraph that ends the range belongs to it; a splice after it does not.
        let is_trigraph = self.shifts.binary_search(&(range.end, shifted(0, last) + 2)).is_ok()
            && b"#[\\]^{|}~".contains(&self.text.as_bytes()[last]);
        start..shifted(range.end, last) + if is_trigraph { 2 } else { 0 }
    }
}

fn trigraph(bytes: &[u8]) -> Option<char> {
    let [b'?', b'?', last, ..] = bytes else { return None };
    b"=(/)'<!>-".iter().position(|it| it == last).map(|index| char::from(b"#[\\]^{|}~"[index]))
}
