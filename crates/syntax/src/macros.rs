//! What each macro means at each line of the main file.

use hashbrown::{HashMap, HashSet};

/// A line, as the line markers tell it. Lines are ordered as the preprocessor meets them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FileLine {
    /// An index into the unit's files.
    pub file: u32,
    pub line: u32,
}

/// The line at which text that follows the main file stands.
pub(crate) const END: u32 = u32::MAX;

/// Who defines a macro.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Author {
    Compiler,
    System,
    /// The command line, or a file that it includes.
    Options,
    User,
}

/// The history of every macro, as the preprocessor reported it.
#[derive(Debug, Default)]
pub(crate) struct Macros {
    histories: HashMap<Box<str>, Vec<Event>>,
    /// Macros that `#pragma pop_macro` restores, which no preprocessor reports.
    unreliable: HashSet<Box<str>>,
    /// Macros that the output undefines after the main file.
    ended: HashSet<Box<str>>,
}

#[derive(Debug)]
pub(crate) struct Event {
    /// It holds after this line of the main file.
    pub line: u32,
    place: FileLine,
    pub author: Author,
    /// What follows the name in `#define`; nothing for `#undef`.
    pub definition: Option<Box<str>>,
}

impl Macros {
    /// Notes a `#define` or `#undef`, given what follows that word.
    pub fn record(&mut self, text: &str, defines: bool, line: u32, place: FileLine, author: Author) {
        let (name, rest) = text.split_at(text.find([' ', '(']).unwrap_or(text.len()));
        let name = crate::lex::spelling(crate::lex::Kind::Identifier, name);
        let event = Event { line, place, author, definition: defines.then(|| rest.into()) };
        self.histories.entry_ref(&*name).or_default().push(event);
    }

    /// Notes that a macro is gone in the text that follows the main file. No condition of the user's sees that.
    pub fn end(&mut self, name: &str) {
        self.ended.insert(name.into());
    }

    pub fn history(&self, name: &str) -> &[Event] {
        self.histories.get(name).map_or(&[], Vec::as_slice)
    }

    /// What last happened to a macro before a place.
    pub fn before(&self, name: &str, place: FileLine) -> Option<&Event> {
        self.history(name).iter().rfind(|event| event.place < place)
    }

    pub fn changes_after(&self, name: &str, place: FileLine) -> bool {
        self.history(name).last().is_some_and(|event| event.place >= place)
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
        let event = self.history(name).iter().rfind(|event| event.line < line.max(1))?;
        event.definition.as_deref().filter(|_| line != END || !self.ended.contains(name))
    }

    pub fn ever_defined(&self, name: &str) -> bool {
        self.history(name).iter().any(|event| event.definition.is_some())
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
