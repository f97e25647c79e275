//! Writes AT&T text.

use std::{fmt::Display, io::Write};

use super::{AttOptions, BLANKS, EPSILONS, end_in_weights, is_special};
use crate::{Error, Letter, Nfa, Pair, Result, graph::Graph, letter::is_numeral};

impl<L: Letter + Display> Nfa<L> {
    /// Writes an AT&T file of four columns parted by tabs, with the initial state first and numbered 0.
    pub fn write_att(&self, output: impl Write, options: &AttOptions) -> Result<()> {
        let names = self.alphabet.iter().map(|letter| [letter; 2].map(|letter| Some(letter.to_string())));
        write(&self.graph, &label_columns(names.collect(), &self.graph, options)?, output)
    }
}

impl<A: Letter + Display, B: Letter + Display> Nfa<Pair<A, B>> {
    /// Like [`Nfa::write_att`], with the two sides of each pair in the last two columns.
    pub fn write_pair_att(&self, output: impl Write, options: &AttOptions) -> Result<()> {
        let names = self.alphabet.iter().map(|p| [p.input().map(A::to_string), p.output().map(B::to_string)]);
        write(&self.graph, &label_columns(names.collect(), &self.graph, options)?, output)
    }
}

/// The end of the line for each label in use. Fails on a letter that would be read back as something else.
fn label_columns(
    mut names: Vec<[Option<String>; 2]>,
    graph: &Graph,
    options: &AttOptions,
) -> Result<Vec<String>> {
    names.insert(0, [None, None]);
    let mut used = vec![false; names.len()];
    graph.edges.iter().for_each(|edge| used[edge.label as usize] = true);
    let rows = || names.iter().zip(&used).filter(|(_, used)| **used).map(|(names, _)| names);
    let letters = || rows().flatten().flatten();
    let epsilon = options.epsilon.as_deref().unwrap_or(if letters().all(|name| is_numeral(name)) {
        "0"
    } else {
        "@0@"
    });
    let misread = |name: &&String| {
        [epsilon, ""].contains(&name.as_str())
            || EPSILONS.contains(&name.as_str())
            || is_special(name)
            || BLANKS.iter().any(|(code, _)| name.contains(code))
            || name.contains(|c: char| c.is_control() && c != '\t')
    };
    if let Some(name) = letters().find(misread) {
        let other = if name == epsilon { "another label for ε, or " } else { "" };
        return Err(Error::Unsupported {
            operation: "the AT&T format",
            needs: format!("{other}another name for the letter {name:?}"),
        });
    }
    if end_in_weights(rows().map(|row| row.each_ref().map(|name| name.as_deref().unwrap_or(epsilon)))) {
        return Err(Error::Unsupported {
            operation: "the AT&T format",
            needs: "other names for the output letters, which would be read as weights".into(),
        });
    }
    let column = |name: &Option<String>| {
        let name = name.as_deref().unwrap_or(epsilon).to_owned();
        BLANKS.iter().fold(name, |name, (code, blank)| name.replace(blank, code))
    };
    Ok(names.iter().map(|[input, output]| format!("\t{}\t{}\n", column(input), column(output))).collect())
}

/// A number's digits, first in the lowest byte, and how many they are.
#[inline]
fn digits(mut number: u32) -> (u128, usize) {
    let (mut bytes, mut length) = (0, 0);
    loop {
        (bytes, length) = (bytes << 8 | u128::from(b'0' + (number % 10) as u8), length + 1);
        number /= 10;
        if number == 0 {
            return (bytes, length);
        }
    }
}

/// Copying a constant number of bytes and dropping some is several times faster than copying just enough.
#[inline]
fn append(text: &mut Vec<u8>, (bytes, length): (u128, usize)) {
    let end = text.len() + length;
    text.extend_from_slice(&bytes.to_le_bytes());
    text.truncate(end);
}

/// The format has one initial state. Several become a new state, with all their transitions.
fn write(graph: &Graph, labels: &[String], mut output: impl Write) -> Result<()> {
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
    let pack = |label: &String| label.bytes().rev().fold(0, |bytes, byte| bytes << 8 | u128::from(byte));
    let packed: Vec<(u128, usize)> = labels.iter().map(|label| (pack(label), label.len())).collect();
    let mut text = Vec::with_capacity(2 * CHUNK);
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
            output.write_all(&text)?;
            text.clear();
        }
        Ok::<(), Error>(())
    };
    write_state(0, starts)?;
    graph
        .states()
        .filter(|&state| starts != [state])
        .try_for_each(|state| write_state(rename(state), &[state]))?;
    Ok(output.write_all(&text)?)
}
