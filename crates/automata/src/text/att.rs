//! The AT&T text format, as OpenFst, foma and HFST write it.

mod write;

use std::io::BufRead;

use bitvec::prelude::*;
use hashbrown::HashMap;

use crate::{
    Error, Nfa, Pair, Result, Symbol,
    graph::{Edge, NONE},
    letter::is_numeral,
};

const EPSILONS: [&str; 4] = ["@0@", "<eps>", "<epsilon>", "@_EPSILON_SYMBOL_@"];
/// HFST's names for the characters that part columns.
const BLANKS: [(&str, &str); 2] = [("@_SPACE_@", " "), ("@_TAB_@", "\t")];

/// Settles what an AT&T file leaves open.
///
/// `@0@`, `<eps>`, `<epsilon>` and `@_EPSILON_SYMBOL_@` always mean ε. By default so does `0` in a file whose
/// labels are all numbers, and ε is written `0` among numbers and `@0@` otherwise.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AttOptions {
    /// The label of ε, in reading and in writing. If it is not `0`, then `0` is a letter.
    pub epsilon: Option<String>,
    /// Whether a fourth column is a weight. By default it is one if another line has three columns, or if it
    /// holds only numbers and some have a decimal point.
    pub acceptor: bool,
}

fn fault<T>(line: usize, cause: impl Into<String>) -> Result<T> {
    Err(Error::Syntax { line, cause: cause.into() })
}

/// Numbers states densely, so that a large state number costs nothing.
#[derive(Default)]
struct States {
    near: Vec<u32>,
    far: HashMap<u64, u32>,
    finals: BitVec,
}

impl States {
    #[inline]
    fn get(&mut self, name: u64) -> u32 {
        match usize::try_from(name).ok().and_then(|name| self.near.get(name)) {
            Some(&state) if state != NONE => state,
            _ => self.add(name),
        }
    }

    fn add(&mut self, name: u64) -> u32 {
        if name >= self.near.len() as u64 && name < 16 * self.finals.len() as u64 + (1 << 16) {
            let length = (name as usize + 1).next_power_of_two();
            self.near.resize(length, NONE);
            for (name, state) in self.far.extract_if(|&name, _| name < length as u64) {
                self.near[name as usize] = state;
            }
        }
        let near = usize::try_from(name).ok().and_then(|name| self.near.get_mut(name));
        let state = near.unwrap_or_else(|| self.far.entry(name).or_insert(NONE));
        if *state == NONE {
            *state = self.finals.len() as u32;
            self.finals.push(false);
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

/// A state number of up to seven digits, and what follows the one blank after it.
#[inline]
fn short_number(text: &[u8]) -> Option<(u64, &[u8])> {
    let digits = u64::from_le_bytes(*text.first_chunk()?) ^ 0x3030_3030_3030_3030;
    let length =
        ((digits | digits.wrapping_add(0x0606_0606_0606_0606)) & 0xF0F0_F0F0_F0F0_F0F0).trailing_zeros() / 8;
    let (1..8, [b' ' | b'\t', rest @ ..]) = (length, &text[length as usize..]) else { return None };
    // Neighbours are merged into numbers of two digits, then of four, then of eight.
    let twos = ((digits << (64 - 8 * length)).wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (twos.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    Some((fours.wrapping_mul(10_000 << 32 | 1) >> 32, rest))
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

/// The columns after the two states. Between tabs, a lone space is a label: foma writes it so.
fn columns(text: &str) -> Vec<&str> {
    let mut columns: Vec<&str> = text.split('\t').collect();
    if columns.len() < 2 || !columns[..2].contains(&" ") || columns[..2].contains(&"") {
        return text.split_ascii_whitespace().collect();
    }
    columns.retain(|column| !column.is_empty());
    columns
}

fn check_weight(weight: &str, line: usize) -> Result<()> {
    match weight.parse::<f64>() {
        Ok(0.0) => Ok(()),
        Ok(_) => fault(line, format!("the weight {weight} is not supported: machines here are unweighted")),
        Err(_) => fault(line, format!("expected a weight, found {weight:?}")),
    }
}

/// Whether lines with these third and fourth columns are taken for those of an acceptor with weights.
fn end_in_weights<'a>(mut rows: impl Iterator<Item = [&'a str; 2]> + Clone) -> bool {
    rows.clone().all(|[_, last]| last.parse::<f64>().is_ok())
        && rows.any(|[label, last]| last.contains('.') && label != last)
}

/// The wildcards and flag diacritics of foma and HFST, which would change meaning if taken for letters.
fn is_special(label: &str) -> bool {
    let flag =
        matches!(label.as_bytes(), [b'@', b'P' | b'N' | b'R' | b'D' | b'C' | b'U' | b'E', b'.', .., b'@']);
    flag || ["@_IDENTITY_SYMBOL_@", "@_UNKNOWN_SYMBOL_@"].contains(&label)
}

/// Reads the lines. What follows the states of a transition is only numbered here, to be interpreted once.
#[derive(Default)]
struct Reader {
    states: States,
    edges: Vec<(u32, Edge)>,
    labels: HashMap<Box<[u8]>, u32>,
    short: ShortLabels,
    /// The text behind each label, and the line on which it first occurs.
    texts: Vec<(String, usize)>,
}

impl Reader {
    /// Takes the transitions at the start of the text that have short numbers and known labels, as most do.
    /// Gives the number of bytes that they fill.
    fn plain_lines(&mut self, text: &[u8]) -> usize {
        let mut rest = text;
        while let Some((source, after)) = short_number(rest)
            && let Some((target, after)) = short_number(after)
            && let Some((label, after)) = self.short.find(after)
        {
            self.edges.push((self.states.get(source), Edge { label, target: self.states.get(target) }));
            rest = after;
        }
        text.len() - rest.len()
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
                [] => self.states.finals.set(source as usize, true),
                [weight] => {
                    check_weight(weight, line)?;
                    self.states.finals.set(source as usize, true);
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

    fn pairs(&self, options: &AttOptions) -> Result<Vec<Option<Pair<Symbol, Symbol>>>> {
        let rows: Vec<(Vec<&str>, usize)> =
            self.texts.iter().map(|(text, line)| (columns(text), *line)).collect();
        let weights = rows.iter().all(|(row, _)| row.len() == 2)
            && end_in_weights(rows.iter().map(|(row, _)| [row[0], row[1]]));
        let tapes =
            if options.acceptor || weights || rows.iter().any(|(row, _)| row.len() == 1) { 1 } else { 2 };
        let numeric = rows.iter().all(|(row, _)| row.iter().take(tapes).all(|label| is_numeral(label)));
        let epsilon = options.epsilon.as_deref().or(numeric.then_some("0"));

        let pair = |(row, line): &(Vec<&str>, usize)| {
            match row[tapes..] {
                [] => {}
                [weight] if tapes == 2 || weight.parse::<f64>().is_ok() => check_weight(weight, *line)?,
                _ => {
                    let kind = ["an acceptor's lines have 3", "a transducer's lines have 4"][tapes - 1];
                    return fault(
                        *line,
                        format!("found {} columns, but {kind} and perhaps a weight", row.len() + 2),
                    );
                }
            }
            let side = |label: &str| {
                if is_special(label) {
                    return fault(
                        *line,
                        format!("{label} is not supported: write out the letters that it stands for"),
                    );
                }
                let name =
                    BLANKS.iter().fold(label.to_owned(), |name, (code, blank)| name.replace(code, blank));
                Ok((Some(label) != epsilon && !EPSILONS.contains(&label)).then(|| Symbol::new(&name)))
            };
            Ok(Pair::new(side(row[0])?, side(row[tapes - 1])?))
        };
        rows.iter().map(pair).collect()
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

impl Nfa<Pair<Symbol, Symbol>> {
    /// Reads an AT&T file. An acceptor's letter `a` becomes the pair `a|a`.
    ///
    /// Columns are parted by tabs or spaces, the first line names the initial state, and a weight must be zero.
    pub fn read_pair_att(mut input: impl BufRead, options: &AttOptions) -> Result<Self> {
        let (mut reader, mut buffer) = (Reader::default(), Vec::new());
        let mut line = 0;
        loop {
            let before = reader.edges.len();
            let taken = input.fill_buf().map_or(0, |text| reader.plain_lines(text));
            input.consume(taken);
            line += reader.edges.len() - before + 1;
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
        let pairs = reader.pairs(options)?;
        let initial = if reader.states.finals.is_empty() { Vec::new() } else { vec![0] };
        Ok(Self::from_edges(pairs, reader.edges.iter().copied(), initial, reader.states.finals))
    }
}

impl Nfa<Symbol> {
    /// Reads an acceptor from an AT&T file with one column of labels, or two equal ones.
    pub fn read_att(input: impl BufRead, options: &AttOptions) -> Result<Self> {
        let pairs = Nfa::read_pair_att(input, options)?;
        if let Some(pair) = pairs.alphabet.iter().find(|pair| pair.input() != pair.output()) {
            let needs = format!("the same label on both tapes, not {pair}");
            return Err(Error::Unsupported { operation: "reading an automaton", needs });
        }
        Ok(pairs.relabel(|pair| pair.input().cloned()))
    }
}
