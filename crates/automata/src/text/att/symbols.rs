//! OpenFst's symbol tables.

use std::collections::{BTreeMap, BTreeSet};

use super::{EPSILONS, fault};
use crate::{Result, Symbol};

/// Names for the numbers that OpenFst uses as labels. Number 0 is ε.
///
/// ```
/// # use forkwise_automata::{AttOptions, Nfa, Symbol, SymbolTable};
/// let mut options = AttOptions::default();
/// options.input_symbols = Some(SymbolTable::from_text("<eps> 0\ncat 1\n")?);
/// assert!(Nfa::read_att("0 1 1\n1\n".as_bytes(), &options)?.accepts(&[Symbol::new("cat")]));
/// # Ok::<(), forkwise_automata::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SymbolTable {
    by_number: BTreeMap<u64, String>,
    names: BTreeSet<String>,
}

impl SymbolTable {
    /// Reads lines of a name and a number, parted by tabs or spaces.
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`](crate::Error::Syntax) if a line is malformed, or repeats a name or a number.
    pub fn from_text(text: &str) -> Result<Self> {
        let mut table = Self { by_number: BTreeMap::new(), names: BTreeSet::new() };
        for (content, line) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
            let (name, number) = match content.split_ascii_whitespace().collect::<Vec<_>>()[..] {
                [] => continue,
                [name, number] => (name, number),
                _ if content.contains('\r') => {
                    return fault(line, "lines must end with LF or CRLF, not CR alone");
                }
                _ => return fault(line, "expected a name and a number"),
            };
            let Ok(number) = number.parse() else {
                return fault(line, format!("expected a number after the name, found {number:?}"));
            };
            if !table.names.insert(name.into()) {
                return fault(line, format!("the name {name} is given twice"));
            }
            if table.by_number.insert(number, name.into()).is_some() {
                return fault(line, format!("the number {number} is given twice"));
            }
        }
        Ok(table)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.names.contains(name)
    }

    pub(super) fn name(&self, number: u64) -> Option<&str> {
        self.by_number.get(&number).map(String::as_str)
    }

    pub(super) fn epsilon(&self) -> Option<&str> {
        self.name(0)
    }

    /// The names that are plain letters.
    pub(super) fn letters(&self) -> impl Iterator<Item = Symbol> {
        let names = self.by_number.range(1..).map(|(_, name)| name.as_str());
        let is_code = |name: &str| name.len() > 2 && name.starts_with('@') && name.ends_with('@');
        names.filter(move |name| !EPSILONS.contains(name) && !is_code(name)).map(Symbol::new)
    }
}
