//! What each macro means at each line of the main file.

use hashbrown::{HashMap, HashSet};

/// The history of every macro, as the preprocessor reported it.
#[derive(Debug, Default)]
pub(crate) struct Macros {
    histories: HashMap<Box<str>, Vec<Event>>,
    /// Macros that `#pragma pop_macro` restores, which no preprocessor reports.
    unreliable: HashSet<Box<str>>,
}

#[derive(Debug)]
struct Event {
    /// It holds after this line of the main file.
    line: u32,
    /// What follows the name in `#define`; nothing for `#undef`.
    definition: Option<Box<str>>,
}

impl Macros {
    /// Notes a `#define` or `#undef`, given what follows that word.
    pub fn record(&mut self, text: &str, defines: bool, line: u32) {
        let (name, rest) = text.split_at(text.find([' ', '(']).unwrap_or(text.len()));
        let name = crate::lex::spelling(crate::lex::Kind::Identifier, name);
        let event = Event { line, definition: defines.then(|| rest.into()) };
        self.histories.entry_ref(&*name).or_default().push(event);
    }

    /// Stops trusting the history of each macro that `text` may restore.
    pub fn distrust_restored(&mut self, text: &str) {
        for rest in text.split("pop_macro").skip(1) {
            self.unreliable.extend(rest.split(['"', '\\']).skip(1).find(|it| !it.is_empty()).map(Box::from));
        }
    }

    pub fn is_unreliable(&self, name: &str) -> bool {
        !self.unreliable.is_empty() && self.unreliable.contains(name)
    }

    /// The parameter list, if any, and the replacement of a macro that is defined at this line.
    pub fn definition(&self, name: &str, line: u32) -> Option<&str> {
        self.histories.get(name)?.iter().rfind(|event| event.line < line.max(1))?.definition.as_deref()
    }

    pub fn ever_defined(&self, name: &str) -> bool {
        self.histories.get(name).is_some_and(|events| events.iter().any(|event| event.definition.is_some()))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.histories.keys().map(|name| &**name)
    }

    /// Whether the word, written at this line, could turn into something else.
    pub fn captures(&self, word: &str, line: u32, before_parenthesis: bool) -> bool {
        self.is_unreliable(word)
            || self.definition(word, line).is_some_and(|definition| {
                if definition.starts_with('(') { before_parenthesis } else { definition.trim() != word }
            })
    }
}
