//! For each byte of the program's data: the instance that last wrote it, and some that have read it since.
//!
//! Nothing is kept of data that has died, so the size follows the data and not the length of the run.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use forkwise_dependence::Kind;
use hashbrown::HashMap;

use crate::site::{Action, SiteId};
use crate::stack::Activation;

/// One access.
#[derive(Clone)]
pub struct Instance {
    pub site: SiteId,
    pub within: Rc<Activation>,
    pub time: u64,
}

/// Some bytes of an aligned word that share their history.
#[derive(Clone, Default)]
struct Cell {
    bytes: u8,
    writer: Option<Instance>,
    /// For each site, its first and its last read since the write.
    readers: Vec<Instance>,
}

#[derive(Default)]
pub struct Shadow {
    words: HashMap<u64, Vec<Cell>>,
    /// The blocks and addressed variables, by their first bytes, each with its end and the time of its birth.
    births: BTreeMap<u64, (u64, u64)>,
}

/// The aligned words of a range, each with a mask of the range's bytes in it.
fn words(range: Range<u64>) -> impl Iterator<Item = (u64, u8)> {
    let all = if range.is_empty() { 0..0 } else { range.start / 8..range.end.div_ceil(8) };
    all.map(move |word| (word, mask(word, &range)))
}

fn mask(word: u64, range: &Range<u64>) -> u8 {
    let below = |end: u64| ((1u16 << end.saturating_sub(8 * word).min(8)) - 1) as u8;
    below(range.end) & !below(range.start)
}

impl Shadow {
    /// Records an access. `meet` gets each earlier instance that it depends on, and the bytes that they share; for a
    /// read of bytes that nothing has written, it gets a flow from no instance.
    pub fn touch(
        &mut self,
        now: &Instance,
        action: Action,
        range: Range<u64>,
        mut meet: impl FnMut(Kind, Option<&Instance>, Range<u64>),
    ) {
        for (word, mask) in words(range) {
            let cells = self.words.entry(word).or_default();
            align(cells, mask);
            for cell in cells.iter_mut().filter(|cell| cell.bytes & mask != 0) {
                let shared = 8 * word + u64::from(cell.bytes.trailing_zeros())
                    ..8 * word + 8 - u64::from(cell.bytes.leading_zeros());
                if action.reads() {
                    meet(Kind::Flow, cell.writer.as_ref(), shared.clone());
                }
                if action.writes() {
                    cell.readers.drain(..).for_each(|reader| meet(Kind::Anti, Some(&reader), shared.clone()));
                    if let Some(writer) = cell.writer.replace(now.clone()) {
                        meet(Kind::Output, Some(&writer), shared);
                    }
                } else {
                    match cell.readers.iter_mut().filter(|reader| reader.site == now.site).nth(1) {
                        Some(last) => *last = now.clone(),
                        None => cell.readers.push(now.clone()),
                    }
                }
            }
        }
    }

    /// Forgets the history of some bytes. `last` gets each instance that is dropped, and whether it wrote.
    pub fn forget(&mut self, range: Range<u64>, mut last: impl FnMut(&Instance, bool)) {
        let mut clear = |cells: &mut Vec<Cell>, mask: u8| {
            cells.retain_mut(|cell| {
                if cell.bytes & mask != 0 {
                    cell.readers.iter().for_each(|reader| last(reader, false));
                    cell.writer.iter().for_each(|writer| last(writer, true));
                }
                cell.bytes &= !mask;
                cell.bytes != 0
            });
            !cells.is_empty()
        };
        if (range.end - range.start) / 8 > self.words.capacity() as u64 {
            return self.words.retain(|&word, cells| clear(cells, mask(word, &range)));
        }
        // A small variable's words are soon used again, so their storage is kept.
        let is_small = range.end - range.start <= 8;
        for (word, mask) in words(range) {
            if self.words.get_mut(&word).is_some_and(|cells| !clear(cells, mask)) && !is_small {
                self.words.remove(&word);
            }
        }
    }

    /// Notes that an object starts its life, or with no time that it ends it.
    pub fn set_birth(&mut self, range: Range<u64>, time: Option<u64>) {
        while let Some((&start, _)) =
            self.births.range(..range.end).next_back().filter(|it| it.1.0 > range.start)
        {
            self.births.remove(&start);
        }
        self.births.extend(time.filter(|_| !range.is_empty()).map(|time| (range.start, (range.end, time))));
    }

    /// Whether an address lies in an object that is no older than a time.
    pub fn is_born_since(&self, address: u64, time: u64) -> bool {
        let object = self.births.range(..=address).next_back();
        object.is_some_and(|(_, &(end, birth))| address < end && birth >= time)
    }
}

/// Splits and adds cells until the mask is a union of some.
fn align(cells: &mut Vec<Cell>, mask: u8) {
    let mut missing = mask;
    for index in 0..cells.len() {
        let bytes = cells[index].bytes;
        missing &= !bytes;
        if bytes & mask != 0 && bytes & !mask != 0 {
            cells[index].bytes &= mask;
            cells.push(Cell { bytes: bytes & !mask, ..cells[index].clone() });
        }
    }
    if missing != 0 {
        cells.reserve_exact(1);
        cells.push(Cell { bytes: missing, ..Cell::default() });
    }
}
