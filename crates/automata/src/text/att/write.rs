//! Writes AT&T text that is read back the same with the default options, and with no guess.

use std::{collections::BTreeSet, fmt::Display, io::Write};

use super::{AttOptions, BLANKS, EPSILONS, MARK, SymbolTable, could_end_in_weights, is_flag};
use crate::{Error, Letter, Nfa, Pair, Result, Symbol, graph::Graph, letter::is_numeral};

impl<L: Letter + Display> Nfa<L> {
    /// Writes an AT&T file of four columns parted by tabs, with the initial state first and numbered 0.
    ///
    /// Where a reader would have to guess, one line settles the matter and changes no word: a loop on ε shows that `0`
    /// is a letter, and the weight `0.0` on the first transition shows that it is ε, or that numbers are outputs.
    ///
    /// ```
    /// # use forkwise_automata::{AttOptions, Nfa};
    /// let mut text = Vec::new();
    /// Nfa::universal([0, 1]).write_att(&mut text, &AttOptions::default())?;
    /// assert_eq!(text, b"0\t0\t@0@\t@0@\n0\t0\t0\t0\n0\t0\t1\t1\n0\n");
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if a letter would be read back as something else, and [`Error::Io`] if writing fails.
    pub fn write_att(&self, output: impl Write, options: &AttOptions) -> Result<()> {
        let names = self.alphabet.iter().map(|letter| [letter; 2].map(|letter| Some(letter.to_string())));
        write(&self.graph, &Spelling::new(names.collect(), &self.graph, options)?, output)
    }
}

impl<A: Letter + Display, B: Letter + Display> Nfa<Pair<A, B>> {
    /// Like [`Nfa::write_att`], with the two sides of each pair in the last two columns.
    ///
    /// # Errors
    ///
    /// Those of [`Nfa::write_att`].
    pub fn write_pair_att(&self, output: impl Write, options: &AttOptions) -> Result<()> {
        write(&self.graph, &self.spelling(options)?, output)
    }

    /// Writes the symbol table with which OpenFst compiles both tapes of [`write_pair_att`](Self::write_pair_att).
    ///
    /// # Errors
    ///
    /// Those of [`Nfa::write_att`].
    pub fn write_symbol_table(&self, mut output: impl Write, options: &AttOptions) -> Result<()> {
        let rows = self.spelling(options)?.rows;
        let epsilon = &rows[0][0];
        let letters: BTreeSet<Symbol> =
            rows.iter().flatten().filter(|name| *name != epsilon).map(|name| Symbol::new(name)).collect();
        let lines: String =
            letters.iter().zip(1..).map(|(name, number)| format!("{name}\t{number}\n")).collect();
        Ok(write!(output, "{epsilon}\t0\n{lines}")?)
    }

    fn spelling(&self, options: &AttOptions) -> Result<Spelling> {
        let names = self.alphabet.iter().map(|p| [p.input().map(A::to_string), p.output().map(B::to_string)]);
        Spelling::new(names.collect(), &self.graph, options)
    }
}

/// How the labels of a machine are written.
struct Spelling {
    /// The two columns of each label, those of ε first.
    rows: Vec<[String; 2]>,
    /// The labels that no transition carries and that the file must name, so that no wildcard stands for them.
    unused: Vec<usize>,
    needs_epsilon_loop: bool,
    needs_mark: bool,
}

impl Spelling {
    /// Fails on a letter that would be read back as something else.
    fn new(mut names: Vec<[Option<String>; 2]>, graph: &Graph, options: &AttOptions) -> Result<Self> {
        names.insert(0, [None, None]);
        let is_wildcard = |name: &String| Symbol::new(name).is_wildcard();
        let is_open = options.wildcards && names.iter().flatten().flatten().any(is_wildcard);
        let mut used = vec![false; names.len()];
        graph.edges.iter().for_each(|edge| used[edge.label as usize] = true);
        let unused: Vec<usize> = (1..names.len()).filter(|&label| is_open && !used[label]).collect();
        unused.iter().for_each(|&label| used[label] = true);

        let written = || names.iter().zip(&used).filter(|(_, used)| **used).map(|(names, _)| names);
        let letters = || written().flatten().flatten();
        let misread = |name: &&String| {
            name.is_empty()
                || EPSILONS.contains(&name.as_str())
                || is_flag(name)
                || !is_open && is_wildcard(name)
                || BLANKS.iter().any(|(code, _)| name.contains(code))
                || name.contains(|c: char| c.is_control() && c != '\t')
        };
        if let Some(name) = letters().find(misread) {
            let needs = format!("another name for the letter {name:?}");
            return Err(Error::Unsupported { operation: "the AT&T format", needs });
        }
        let has_zero = letters().any(|name| name == "0");
        let has_epsilon = written().flatten().any(Option::is_none);
        let wanted =
            options.epsilon.as_deref().or(options.input_symbols.as_ref().and_then(SymbolTable::epsilon));
        let epsilon = match wanted {
            Some(name) if EPSILONS.contains(&name) => name,
            _ if !has_zero && letters().all(|name| is_numeral(name)) => "0",
            _ => EPSILONS[0],
        };
        let ends = written().map(|row| row.each_ref().map(|name| name.as_deref().unwrap_or(epsilon)));
        let needs_epsilon_loop = has_zero && !has_epsilon;
        let needs_mark = !needs_epsilon_loop && (epsilon == "0" && has_epsilon || could_end_in_weights(ends));
        let column = |name: &Option<String>| {
            let name = name.as_deref().unwrap_or(epsilon).to_owned();
            let encode = |name: String, (code, blank): &(&str, &str)| {
                if name.contains(blank) { name.replace(blank, code) } else { name }
            };
            BLANKS.iter().fold(name, encode)
        };
        let rows = names.iter().map(|row| row.each_ref().map(column)).collect();
        Ok(Self { rows, unused, needs_epsilon_loop, needs_mark })
    }
}

/// Adds the mark to the first transition of a text, and says whether there is one.
fn add_mark(text: &mut Vec<u8>) -> bool {
    let Some(tab) = text.iter().position(|&byte| byte == b'\t') else { return false };
    let end = tab + text[tab..].iter().take_while(|&&byte| byte != b'\n').count();
    text.splice(end..end, format!("\t{MARK}").bytes());
    true
}

/// A number's digits, first in the lowest byte, and how many they are.
#[inline]
fn digits(number: u32) -> (u128, usize) {
    const LOW: u32 = 100_000_000;
    const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);
    let short = |number: u32| {
        let values = eight_digits(number);
        let leading_zeros = (values | 1 << 56).trailing_zeros() / 8;
        (u128::from((values | ZEROS) >> (8 * leading_zeros)), 8 - leading_zeros as usize)
    };
    if number < LOW {
        return short(number);
    }
    let (high, length) = short(number / LOW);
    (high | u128::from(eight_digits(number % LOW) | ZEROS) << (8 * length), length + 8)
}

/// The values of the digits of a number below 10⁸, one to a byte, the first in the lowest. The number is cut into
/// halves, quarters and eighths, each by one multiplication that divides all parts at once.
#[inline]
fn eight_digits(number: u32) -> u64 {
    let fours = u64::from(number / 10_000) | u64::from(number % 10_000) << 32;
    let hundreds = (fours * 10_486) >> 20 & 0x0000_007F_0000_007F;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = (twos * 103) >> 10 & 0x000F_000F_000F_000F;
    tens | (twos - 10 * tens) << 8
}

/// Copying a constant number of bytes and dropping some is several times faster than copying just enough.
#[inline]
fn append(text: &mut Vec<u8>, (bytes, length): (u128, usize)) {
    let end = text.len() + length;
    text.extend_from_slice(&bytes.to_le_bytes());
    text.truncate(end);
}

/// The format has one initial state. Several become a new state, with all their transitions.
fn write(graph: &Graph, spelling: &Spelling, mut output: impl Write) -> Result<()> {
    const CHUNK: usize = 1 << 15;
    let starts = graph.initial.as_slice();
    if starts.iter().all(|&state| graph.out(state).is_empty() && !graph.is_final(state)) {
        return Ok(());
    }
    let rename = |state: u32| match *starts {
        [start] if state == start => 0,
        [start] if state > start => state,
        _ => state + 1,
    };
    let labels: Vec<String> =
        spelling.rows.iter().map(|[input, output]| format!("\t{input}\t{output}\n")).collect();
    let pack = |label: &String| label.bytes().rev().fold(0, |bytes, byte| bytes << 8 | u128::from(byte));
    let packed: Vec<(u128, usize)> = labels.iter().map(|label| (pack(label), label.len())).collect();
    let mut text = Vec::with_capacity(2 * CHUNK);
    if spelling.needs_epsilon_loop {
        write!(text, "0\t0{}", labels[0])?;
    }
    let mut needs_mark = spelling.needs_mark;
    let mut flush = |text: &mut Vec<u8>| {
        needs_mark = needs_mark && !add_mark(text);
        output.write_all(text).map(|()| text.clear())
    };
    let mut write_state = |name: u32, members: &[u32]| {
        let source = digits(name);
        let with_tab = (source.0 | u128::from(b'\t') << (8 * source.1), source.1 + 1);
        for &member in members {
            for edge in graph.out(member) {
                append(&mut text, with_tab);
                append(&mut text, digits(rename(edge.target)));
                match packed[edge.label as usize] {
                    short @ (_, ..=16) => append(&mut text, short),
                    _ => text.extend_from_slice(labels[edge.label as usize].as_bytes()),
                }
            }
        }
        if members.iter().any(|&member| graph.is_final(member)) {
            append(&mut text, source);
            text.push(b'\n');
        }
        if text.len() >= CHUNK {
            flush(&mut text)?;
        }
        Ok::<(), Error>(())
    };
    write_state(0, starts)?;
    graph
        .states()
        .filter(|&state| starts != [state])
        .try_for_each(|state| write_state(rename(state), &[state]))?;
    let unreachable = graph.len() + usize::from(starts.len() > 1);
    for &label in &spelling.unused {
        write!(text, "{unreachable}\t{unreachable}{}", labels[label])?;
    }
    Ok(flush(&mut text)?)
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_are_spelled_in_decimal() {
        let powers = (1..10).flat_map(|power| [10u32.pow(power) - 1, 10u32.pow(power)]);
        for number in
            (0..10_000).flat_map(|half| [half * 10_001, half * 429_497]).chain(powers).chain([u32::MAX])
        {
            let mut text = Vec::new();
            super::append(&mut text, super::digits(number));
            assert_eq!(text, number.to_string().as_bytes());
        }
    }
}
