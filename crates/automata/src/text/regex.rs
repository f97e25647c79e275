//! Reading regular expressions, by Thompson's construction.

use crate::{Builder, Error, Nfa, Pair, Result, StateId, Symbol};

/// The characters that need a backslash to be letters. Some have no meaning, but do in other dialects.
pub(super) const RESERVED: &str = "()[]{}<>|*+?:.\\ε∅";
const MAX_NESTING: usize = 500;

impl Nfa<Symbol> {
    /// The automaton of a regular expression, of linear size.
    ///
    /// | notation | meaning |
    /// | --- | --- |
    /// | `a`, `<left>`, `\*` | a letter of one character, of a longer name, of a reserved character |
    /// | `()` or `ε`, `[]` or `∅` | the empty word, the empty language |
    /// | `xy`, `x\|y`, `(x)` | product, union, grouping |
    /// | `x*`, `x+`, `x?` | any number, at least one, at most one |
    ///
    /// Blanks are ignored.
    pub fn from_regex(text: &str) -> Result<Self> {
        Ok(parse(text, false)?.relabel(|pair| pair.input().cloned()))
    }
}

impl Nfa<Pair<Symbol, Symbol>> {
    /// Like [`Nfa::from_regex`], on two tapes: `a:b` is a pair, either side may be `()`, and `a` is `a:a`.
    pub fn from_pair_regex(text: &str) -> Result<Self> {
        parse(text, true)
    }
}

fn parse(text: &str, pairs: bool) -> Result<Nfa<Pair<Symbol, Symbol>>> {
    let mut parser = Parser { chars: text.chars().collect(), at: 0, pairs, builder: Builder::new() };
    let start = parser.builder.add_state();
    let end = parser.union(start, 0)?;
    if parser.peek().is_some() {
        return Err(parser.fault("this `)` closes nothing"));
    }
    parser.builder.set_initial(start);
    parser.builder.set_final(end);
    Ok(parser.builder.build().trim())
}

/// Each rule adds paths from a given state, never adds a transition into it, and returns where they end.
struct Parser {
    chars: Vec<char>,
    at: usize,
    pairs: bool,
    builder: Builder<Pair<Symbol, Symbol>>,
}

impl Parser {
    fn fault(&self, cause: &'static str) -> Error {
        Error::Expression { position: self.at + 1, cause }
    }

    fn peek(&mut self) -> Option<char> {
        self.at += self.chars[self.at..].iter().take_while(|c| c.is_whitespace()).count();
        self.chars.get(self.at).copied()
    }

    fn eat(&mut self, text: &str) -> bool {
        self.peek();
        let found = text.chars().enumerate().all(|(offset, c)| self.chars.get(self.at + offset) == Some(&c));
        self.at += if found { text.chars().count() } else { 0 };
        found
    }

    fn after(&mut self, source: StateId, label: Option<Pair<Symbol, Symbol>>) -> StateId {
        let target = self.builder.add_state();
        self.builder.add_transition(source, label, target);
        target
    }

    fn union(&mut self, start: StateId, depth: usize) -> Result<StateId> {
        if depth > MAX_NESTING {
            return Err(self.fault("parentheses are nested too deeply"));
        }
        let end = self.builder.add_state();
        loop {
            let mut state = start;
            while !matches!(self.peek(), None | Some('|' | ')')) {
                state = self.repetition(state, depth)?;
            }
            self.builder.add_transition(state, None, end);
            if !self.eat("|") {
                return Ok(end);
            }
        }
    }

    fn repetition(&mut self, start: StateId, depth: usize) -> Result<StateId> {
        let entry = self.after(start, None);
        let exit = self.atom(entry, depth)?;
        let (mut repeats, mut optional) = (false, false);
        while let Some(operator @ ('*' | '+' | '?')) = self.peek() {
            self.at += 1;
            repeats |= operator != '?';
            optional |= operator != '+';
        }
        if repeats {
            self.builder.add_transition(exit, None, entry);
        }
        let end = if repeats || optional { self.after(exit, None) } else { exit };
        if optional {
            self.builder.add_transition(start, None, end);
        }
        Ok(end)
    }

    fn atom(&mut self, start: StateId, depth: usize) -> Result<StateId> {
        if self.eat("[]") || self.eat("∅") {
            return Ok(self.builder.add_state());
        }
        if self.chars.get(self.at + 1) != Some(&')') && self.eat("(") {
            let end = self.union(start, depth + 1)?;
            return if self.eat(")") { Ok(end) } else { Err(self.fault("a `)` is missing")) };
        }
        let input = self.side()?;
        let output = if self.pairs && self.eat(":") { self.side()? } else { input.clone() };
        Ok(self.after(start, Pair::new(input, output)))
    }

    /// A letter, or the empty word.
    fn side(&mut self) -> Result<Option<Symbol>> {
        if self.eat("()") || self.eat("ε") {
            return Ok(None);
        }
        let mut name = String::new();
        if self.eat("<") {
            while self.chars.get(self.at) != Some(&'>') {
                name.push(self.character("a `>` is missing")?);
            }
            self.at += 1;
        } else if self.peek().is_some_and(|c| c != '\\' && RESERVED.contains(c)) {
            return Err(self.fault("expected a letter; this character is one only after a backslash"));
        } else {
            name.push(self.character("a letter is missing")?);
        }
        Ok(Some(Symbol::new(&name)))
    }

    fn character(&mut self, if_missing: &'static str) -> Result<char> {
        self.at += usize::from(self.chars.get(self.at) == Some(&'\\'));
        let c = *self.chars.get(self.at).ok_or_else(|| self.fault(if_missing))?;
        self.at += 1;
        Ok(c)
    }
}
