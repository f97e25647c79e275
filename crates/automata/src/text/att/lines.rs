//! Reads the lines of an AT&T file. What follows the states of a transition is only numbered here, so that each
//! distinct text is interpreted once.

use std::io::BufRead;

use hashbrown::HashMap;

use super::{check_weight, fault};
use crate::{
    Result,
    graph::{Edge, NONE},
};

pub(super) struct Lines {
    pub edges: Vec<(u32, Edge)>,
    /// The text behind each label, and the line on which it first occurs.
    pub texts: Vec<(String, usize)>,
    pub finals: Vec<bool>,
    pub state_numbers: Vec<u64>,
    pub has_final_weight: bool,
}

/// Numbers states densely, so that a large state number costs nothing.
#[derive(Default)]
struct States {
    near: Vec<u32>,
    far: HashMap<u64, u32>,
    finals: Vec<bool>,
    names: Vec<u64>,
}

impl States {
    #[inline]
    fn get(&mut self, name: u64) -> u32 {
        match usize::try_from(name).ok().and_then(|name| self.near.get(name)) {
            Some(&state) if state != NONE => state,
            _ => self.add(name),
        }
    }

    #[cold]
    fn widen(&mut self, length: usize) {
        self.near.resize(length, NONE);
        for (name, state) in self.far.extract_if(|&name, _| name < length as u64) {
            self.near[name as usize] = state;
        }
    }

    fn add(&mut self, name: u64) -> u32 {
        if name >= self.near.len() as u64 && name < 16 * self.finals.len() as u64 + (1 << 16) {
            self.widen((name as usize + 1).next_power_of_two());
        }
        let near = usize::try_from(name).ok().and_then(|name| self.near.get_mut(name));
        let state = near.unwrap_or_else(|| self.far.entry(name).or_insert(NONE));
        if *state == NONE {
            *state = self.finals.len() as u32;
            self.finals.push(false);
            self.names.push(name);
        }
        *state
    }
}

/// A leading number, and what follows the blank after it.
#[inline]
fn number(text: &[u8]) -> Option<(u64, &[u8])> {
    let text = text.trim_ascii_start();
    let (mut value, mut digits) = (0u64, 0);
    while let Some(digit @ b'0'..=b'9') = text.get(digits) {
        value = value.checked_mul(10)?.checked_add(u64::from(digit - b'0'))?;
        digits += 1;
    }
    match &text[digits..] {
        _ if digits == 0 => None,
        [] => Some((value, &[])),
        [b' ' | b'\t', rest @ ..] => Some((value, rest)),
        _ => None,
    }
}

/// A state number of up to seven digits, the blank or the line break after it, and what follows that.
#[inline]
fn short_number(text: &[u8]) -> Option<(u64, u8, &[u8])> {
    let digits = u64::from_le_bytes(*text.first_chunk()?) ^ 0x3030_3030_3030_3030;
    let length =
        ((digits | digits.wrapping_add(0x0606_0606_0606_0606)) & 0xF0F0_F0F0_F0F0_F0F0).trailing_zeros() / 8;
    let (1..8, [end @ (b' ' | b'\t' | b'\n'), rest @ ..]) = (length, &text[length as usize..]) else {
        return None;
    };
    // Neighbours are merged into numbers of two digits, then of four, then of eight.
    let twos = ((digits << (64 - 8 * length)).wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (twos.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    Some((fours.wrapping_mul(10_000 << 32 | 1) >> 32, *end, rest))
}

/// The labels of recent lines, by the at most eight bytes from the labels to the line break.
struct ShortLabels([(u64, u32); 1024]);

impl Default for ShortLabels {
    fn default() -> Self {
        Self([(0, 0); 1024])
    }
}

impl ShortLabels {
    fn slot(key: u64) -> usize {
        (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 54) as usize
    }

    fn remember(&mut self, text: &[u8], label: u32) {
        if text.len() < 8 {
            let key = text.iter().rev().fold(u64::from(b'\n'), |key, &byte| key << 8 | u64::from(byte));
            self.0[Self::slot(key)] = (key, label);
        }
    }

    /// The label that the text starts with, and the next line.
    #[inline]
    fn find<'a>(&self, text: &'a [u8]) -> Option<(u32, &'a [u8])> {
        let bytes = u64::from_le_bytes(*text.first_chunk()?);
        let breaks = bytes ^ 0x0A0A_0A0A_0A0A_0A0A;
        let ends = breaks.wrapping_sub(0x0101_0101_0101_0101) & !breaks & 0x8080_8080_8080_8080;
        let key = bytes & (ends ^ ends.checked_sub(1)?);
        let (known, label) = self.0[Self::slot(key)];
        (known == key).then(|| (label, &text[ends.trailing_zeros() as usize / 8 + 1..]))
    }
}

#[derive(Default)]
struct Reader {
    states: States,
    edges: Vec<(u32, Edge)>,
    labels: HashMap<Box<[u8]>, u32>,
    short: ShortLabels,
    texts: Vec<(String, usize)>,
    has_final_weight: bool,
}

impl Reader {
    /// Takes the lines at the start of the text that have short numbers and known labels, as most do.
    /// Gives the number of those lines, and of the bytes that they fill.
    fn plain_lines(&mut self, text: &[u8]) -> (usize, usize) {
        let (mut rest, mut lines) = (text, 0);
        while let Some((source, end, after)) = short_number(rest) {
            if end == b'\n' {
                let state = self.states.get(source);
                self.states.finals[state as usize] = true;
                rest = after;
            } else if let Some((target, b' ' | b'\t', after)) = short_number(after)
                && let Some((label, after)) = self.short.find(after)
            {
                self.edges.push((self.states.get(source), Edge { label, target: self.states.get(target) }));
                rest = after;
            } else {
                break;
            }
            lines += 1;
        }
        (lines, text.len() - rest.len())
    }

    fn line(&mut self, text: &[u8], line: usize) -> Result<()> {
        let Some((source, rest)) = number(text) else {
            return match text.trim_ascii() {
                [] => Ok(()),
                b"--" => fault(line, "the file holds more than one machine"),
                [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] => fault(line, "the text is UTF-16; save it as UTF-8"),
                [0xD6, 0xFD, 0xB2, 0x7E, ..] => {
                    fault(line, "this is a binary OpenFst file; convert it with fstprint")
                }
                other => fault(line, format!("expected a state number, found {:?}", first_word(other))),
            };
        };
        let source = self.states.get(source);
        match number(rest) {
            Some((target, labels)) if !labels.trim_ascii().is_empty() || labels.starts_with(b" \t ") => {
                let edge = Edge { label: self.label(labels, line)?, target: self.states.get(target) };
                self.short.remember(labels, edge.label);
                self.edges.push((source, edge));
            }
            _ => match String::from_utf8_lossy(rest).split_ascii_whitespace().collect::<Vec<_>>()[..] {
                // OpenFst mentions a state that is neither final nor left by giving it this weight.
                ["Infinity"] => {}
                [] => self.states.finals[source as usize] = true,
                [weight] => {
                    check_weight(weight, line)?;
                    self.has_final_weight = true;
                    self.states.finals[source as usize] = true;
                }
                _ => return fault(line, format!("expected a state number, found {:?}", first_word(rest))),
            },
        }
        Ok(())
    }

    #[inline]
    fn label(&mut self, text: &[u8], line: usize) -> Result<u32> {
        if let Some(&label) = self.labels.get(text) {
            return Ok(label);
        }
        match std::str::from_utf8(text) {
            Ok(text) if text.contains('\r') => {
                return fault(line, "lines must end with LF or CRLF, not CR alone");
            }
            Ok(text) if text.contains(|c: char| c.is_control() && c != '\t') => {
                return fault(
                    line,
                    format!("a label holds a control character: {:?}", first_word(text.as_bytes())),
                );
            }
            Ok(text) => self.texts.push((text.to_owned(), line)),
            Err(_) => return fault(line, "a label is not UTF-8"),
        }
        self.labels.insert(text.into(), self.texts.len() as u32);
        Ok(self.texts.len() as u32)
    }
}

fn first_word(text: &[u8]) -> String {
    String::from_utf8_lossy(text)
        .trim_start()
        .chars()
        .take_while(|&c| c != ' ' && c != '\t')
        .take(30)
        .collect()
}

pub(super) fn read(mut input: impl BufRead) -> Result<Lines> {
    let (mut reader, mut buffer) = (Reader::default(), Vec::new());
    let mut line = 0;
    loop {
        let (lines, bytes) = input.fill_buf().map_or((0, 0), |text| reader.plain_lines(text));
        input.consume(bytes);
        line += lines + 1;
        buffer.clear();
        if input.read_until(b'\n', &mut buffer)? == 0 {
            break;
        }
        let mut text = buffer.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&buffer);
        while let [rest @ .., b'\n' | b'\r'] = text {
            text = rest;
        }
        reader.line(text, line)?;
    }
    let Reader { states, edges, texts, has_final_weight, .. } = reader;
    Ok(Lines { edges, texts, finals: states.finals, state_numbers: states.names, has_final_weight })
}
