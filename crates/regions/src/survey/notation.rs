//! Facts in isl's notation.

use std::collections::BTreeSet;

use crate::symbol::{Fact, Poly, Symbol};
use crate::text::sum;

/// A name that isl reads as one, as close to the C text as can be.
pub fn identifier(text: &str) -> String {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty());
    forkwise_presburger::identifier(&words.collect::<Vec<_>>().join("_"), str::is_empty)
}

/// C reserves these names, so no variable has one.
pub fn symbol(symbol: Symbol) -> String {
    match symbol {
        Symbol::Input(id) => format!("__i{}", id.0),
        Symbol::Local(number) => format!("__s{number}"),
    }
}

pub fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

/// A conjunction. What is not affine is left out of it, and so are the limits of types.
#[derive(Clone, Default)]
pub struct Conjunction {
    parts: Vec<String>,
    pub symbols: BTreeSet<Symbol>,
}

impl Conjunction {
    pub fn add(&mut self, part: String) {
        self.parts.push(part);
    }

    /// The text of an affine polynomial.
    pub fn term(&mut self, poly: &Poly) -> Option<String> {
        poly.is_linear().then(|| {
            self.symbols.extend(poly.atoms());
            sum(poly, symbol)
        })
    }

    pub fn equate(&mut self, name: &str, poly: &Poly) {
        let term = self.term(poly);
        self.parts.extend(term.map(|term| format!("{name} = {term}")));
    }

    pub fn assume<'a>(&mut self, facts: impl IntoIterator<Item = &'a Fact>) {
        let text = self.conjunction(facts);
        self.parts.push(text);
    }

    fn conjunction<'a>(&mut self, facts: impl IntoIterator<Item = &'a Fact>) -> String {
        let parts = facts.into_iter().filter(|fact| !fact.is_type_limit()).filter_map(|fact| match fact {
            Fact::Holds(poly) => self.term(poly).map(|term| format!("{term} >= 0")),
            Fact::All(parts) => Some(self.conjunction(&**parts)),
            Fact::Any(cases) => {
                let or = |any: String, case| format!("{any} or ({})", self.conjunction([case]));
                Some(format!("({})", cases.iter().fold("0 = 1".to_owned(), or)))
            }
            Fact::Zero(_) => None,
        });
        parts.fold("0 = 0".to_owned(), |all, part| format!("{all} and {part}"))
    }

    /// The text, with all symbols but the free ones quantified.
    pub fn close(&self, free: &BTreeSet<Symbol>) -> String {
        let body = self.parts.iter().fold("0 = 0".to_owned(), |all, part| format!("{all} and {part}"));
        match list(self.symbols.difference(free).copied().map(symbol)) {
            bound if bound.is_empty() => body,
            bound => format!("exists ({bound} : {body})"),
        }
    }
}
