//! Reads the notation of regular expressions.

use std::collections::BTreeSet;

use super::{Class, Dialect, Node, Regex};
use crate::{Error, Result, Symbol};

/// The characters that need a backslash to be letters.
pub const RESERVED: &str = "()[]{}<>|*+?:.\\ε∅";
const MAX_NESTING: usize = 200;
/// The most letters that the ranges of one expression may list.
const MAX_RANGES: usize = 1 << 21;

pub(super) fn parse(text: &str, dialect: Dialect) -> Result<Regex> {
    let mut parser = Parser { chars: text.chars().collect(), dialect, ..Parser::default() };
    let root = parser.union(0)?;
    if parser.peek().is_some() {
        return parser.fault("this `)` closes nothing");
    }
    Ok(Regex { root, letters: parser.letters, wildcard: parser.wildcard })
}

#[derive(Default)]
struct Parser {
    chars: Vec<char>,
    at: usize,
    dialect: Dialect,
    pairs_read: usize,
    letters_in_ranges: usize,
    letters: BTreeSet<Symbol>,
    wildcard: Option<usize>,
}

fn letter(character: char) -> Symbol {
    Symbol::new(character.encode_utf8(&mut [0; 4]))
}

/// How deeply repetitions are stacked on one another, as in `a{2}*{3}`.
fn stacked(node: &Node) -> usize {
    if let Node::Repeat { body, .. } = node { 1 + stacked(body) } else { 0 }
}

impl Parser {
    fn fault<T>(&self, cause: &'static str) -> Result<T> {
        Err(Error::Expression { position: self.at + 1, cause })
    }

    fn peek(&mut self) -> Option<char> {
        self.at += self.chars[self.at..].iter().take_while(|c| c.is_whitespace()).count();
        self.chars.get(self.at).copied()
    }

    /// Passes over blanks, and then over the text if it is there.
    fn eat(&mut self, text: &str) -> bool {
        self.peek();
        self.eat_here(text)
    }

    fn eat_here(&mut self, text: &str) -> bool {
        let found = text.chars().enumerate().all(|(offset, c)| self.chars.get(self.at + offset) == Some(&c));
        self.at += if found { text.chars().count() } else { 0 };
        found
    }

    fn union(&mut self, depth: usize) -> Result<Node> {
        if depth > MAX_NESTING {
            return self.fault("parentheses are nested too deeply");
        }
        let mut products = Vec::new();
        loop {
            let mut factors = Vec::new();
            while !matches!(self.peek(), None | Some('|' | ')')) {
                factors.push(self.repetition(depth)?);
            }
            products.push(factors);
            if !self.eat("|") {
                return Ok(Node::Union(products));
            }
        }
    }

    fn repetition(&mut self, depth: usize) -> Result<Node> {
        let mut node = self.pair(depth)?;
        loop {
            let (mut repeats, mut optional) = (false, false);
            while let Some(operator @ ('*' | '+' | '?')) = self.peek() {
                self.at += 1;
                repeats |= operator != '?';
                optional |= operator != '+';
            }
            let (least, most) = if repeats || optional {
                (usize::from(!optional), (!repeats).then_some(1))
            } else if self.eat("{") {
                self.bounds()?
            } else if self.dialect == Dialect::Relation && self.peek() == Some(':') {
                return self.fault("a side of a pair is a letter, a class, or an expression in parentheses");
            } else {
                return Ok(node);
            };
            if stacked(&node) >= 3 {
                return self.fault("too many repetitions follow each other; use parentheses");
            }
            node = Node::Repeat { body: Box::new(node), least, most };
        }
    }

    /// What follows a `{`.
    fn bounds(&mut self) -> Result<(usize, Option<usize>)> {
        let least = self.count()?;
        let most = if self.eat(",") { self.count()? } else { least };
        if least.or(most).is_none() || self.peek() != Some('}') {
            return self.fault("expected a count such as {2}, {2,5}, {2,} or {,5}");
        }
        if most.is_some_and(|most| Some(most) < least) {
            return self.fault("the second count is less than the first");
        }
        self.at += 1;
        Ok((least.unwrap_or(0), most))
    }

    fn count(&mut self) -> Result<Option<usize>> {
        self.peek();
        let digits: String = self.chars[self.at..].iter().take_while(|c| c.is_ascii_digit()).collect();
        if digits.is_empty() {
            return Ok(None);
        }
        let count = digits.parse().or_else(|_| self.fault("the count is too large"))?;
        self.at += digits.len();
        Ok(Some(count))
    }

    fn pair(&mut self, depth: usize) -> Result<Node> {
        let before = self.pairs_read;
        let input = self.atom(depth)?;
        if !(self.dialect == Dialect::Relation && self.eat(":")) {
            return Ok(input);
        }
        let (colon, output) = (self.at, self.atom(depth)?);
        if self.pairs_read > before {
            return Err(Error::Expression {
                position: colon,
                cause: "a side of this pair holds another pair",
            });
        }
        self.pairs_read += 1;
        Ok(Node::Pair(Box::new([input, output])))
    }

    fn atom(&mut self, depth: usize) -> Result<Node> {
        let class = if self.eat("()") || self.eat("ε") {
            Class::EmptyWord
        } else if self.eat("(") {
            let node = self.union(depth + 1)?;
            return if self.eat(")") { Ok(node) } else { self.fault("a `)` is missing") };
        } else if self.eat("∅") {
            Class::Listed(BTreeSet::new())
        } else if self.dialect == Dialect::Context && self.eat(".#.") {
            return Ok(Node::Class(Class::Listed([Symbol::boundary()].into())));
        } else if self.eat(".#.") {
            let cause =
                r"`.#.` is the edge of a word, in the context of a rule; the three letters are `.\#.`";
            return Err(Error::Expression { position: self.at - 2, cause });
        } else if self.eat(".") {
            self.wildcard.get_or_insert(self.at);
            Class::AllBut(BTreeSet::new())
        } else if self.eat("[^") {
            self.wildcard.get_or_insert(self.at - 1);
            Class::AllBut(self.class()?)
        } else if self.eat("[") {
            Class::Listed(self.class()?)
        } else if self.eat("<") {
            Class::Listed([self.name()?].into())
        } else if self.peek().is_some_and(|c| c != '\\' && RESERVED.contains(c)) {
            return self.fault("expected a letter; this character is one only after a backslash");
        } else if let Some(letters) = self.shorthand() {
            Class::Listed(letters)
        } else {
            Class::Listed([letter(self.character("a letter is missing")?)].into())
        };
        if let Class::Listed(letters) | Class::AllBut(letters) = &class {
            self.letters.extend(letters.iter().cloned());
        }
        Ok(Node::Class(class))
    }

    /// What follows a `[` or a `[^`.
    fn class(&mut self) -> Result<BTreeSet<Symbol>> {
        let mut letters = BTreeSet::new();
        while !self.eat_here("]") {
            if let Some(more) = self.shorthand() {
                letters.extend(more);
            } else if self.eat_here("<") {
                let (start, name) = (self.at, self.name()?);
                if name.as_str().chars().count() < 2 {
                    let cause = "in a class, `<` starts a name of several characters; the letter is `\\<`";
                    return Err(Error::Expression { position: start, cause });
                }
                letters.insert(name);
            } else {
                let first = self.member()?;
                let is_range = self.chars.get(self.at + 1) != Some(&']') && self.eat_here("-");
                let last = if is_range { self.member()? } else { first };
                self.letters_in_ranges += (first..last).count();
                if last < first || self.letters_in_ranges > MAX_RANGES {
                    let cause =
                        if last < first { "this range runs backwards" } else { "the ranges are too large" };
                    return Err(Error::Expression { position: self.at, cause });
                }
                letters.extend((first..=last).map(letter));
            }
        }
        Ok(letters)
    }

    fn member(&mut self) -> Result<char> {
        match self.chars.get(self.at) {
            Some(&c) if c.is_whitespace() || "[<ε∅".contains(c) => {
                self.fault("in a class, this character needs a backslash before it")
            }
            _ => self.character("a `]` is missing"),
        }
    }

    /// `\d`, `\w` or `\s`.
    fn shorthand(&mut self) -> Option<BTreeSet<Symbol>> {
        let belongs: fn(&char) -> bool = match self.chars.get(self.at..self.at + 2)? {
            ['\\', 'd'] => char::is_ascii_digit,
            ['\\', 'w'] => |c| c.is_ascii_alphanumeric() || *c == '_',
            ['\\', 's'] => char::is_ascii_whitespace,
            _ => return None,
        };
        self.at += 2;
        Some(('\0'..='\x7f').filter(belongs).map(letter).collect())
    }

    /// What follows a `<`.
    fn name(&mut self) -> Result<Symbol> {
        let mut name = String::new();
        while !self.eat_here(">") {
            name.push(self.character("a `>` is missing")?);
        }
        let symbol = Symbol::new(&name);
        if symbol.is_wildcard() {
            return Err(Error::Expression {
                position: self.at,
                cause: "this name is reserved; any letter is `.`",
            });
        }
        Ok(symbol)
    }

    fn character(&mut self, if_missing: &'static str) -> Result<char> {
        let is_escaped = self.eat_here("\\");
        let character = match self.chars.get(self.at) {
            None => return self.fault(if_missing),
            Some('n') if is_escaped => '\n',
            Some('r') if is_escaped => '\r',
            Some('t') if is_escaped => '\t',
            Some(c) if is_escaped && c.is_ascii_alphanumeric() => {
                return self
                    .fault(r"this escape is not known here; those of letters are \d, \w, \s, \n, \r and \t");
            }
            Some(&c) => c,
        };
        self.at += 1;
        Ok(character)
    }
}
