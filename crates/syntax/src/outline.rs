//! A quick pass before the grammar, which settles what a context-free grammar cannot.
//!
//! It follows declarations and scopes just far enough to tell typedef names from other identifiers, and on the
//! way cuts the unit into top-level items and notes what each declares. It accepts anything whose brackets
//! match: finding errors is the grammar's job.

use hashbrown::HashSet;

use crate::codes::*;
use crate::{Error, SourceFile, Span};

/// How deep statements, expressions and declarators may nest. Each `else if`, each label on one statement and
/// each operator of a chain is a level.
pub const NESTING_LIMIT: usize = 20_000;

pub(crate) fn too_deep(source: &SourceFile, token: u32) -> Error {
    source.error(Span::of(token), &format!("this nests more than {NESTING_LIMIT} levels deep"))
}

/// How many tokens the parameter declarations of an old-style definition may have.
const OLD_STYLE_LIMIT: usize = 4096;

/// A top-level declaration, function definition or `asm`.
#[derive(Clone, Debug)]
pub struct Item {
    /// All its tokens.
    pub span: Span,
    /// The body, if it defines a function.
    pub body: Option<Span>,
    /// The tokens of the ordinary identifiers that it declares.
    pub names: Vec<u32>,
    /// The tokens of the tags that it defines or declares alone.
    pub tags: Vec<u32>,
}

/// Marks the typedef names and compound literals in `codes`, and returns the items.
pub(crate) fn outline(source: &SourceFile, codes: &mut [u8]) -> Result<Vec<Item>, Error> {
    let mut outliner = Outliner {
        source,
        closers: match_brackets(source, codes)?,
        codes,
        typedefs: HashSet::new(),
        flipped: Vec::new(),
        scopes: 0,
        names: Vec::new(),
        tags: Vec::new(),
    };
    let (mut items, mut start, end) = (Vec::new(), 0, outliner.codes.len());
    while start < end {
        let (next, body) = outliner.declaration(start, end, Context::Block);
        let span = |start: usize| Span { start: start as u32, end: next.min(end) as u32 };
        let (names, tags) = (std::mem::take(&mut outliner.names), std::mem::take(&mut outliner.tags));
        items.push(Item { span: span(start), body: body.map(span), names, tags });
        start = next;
    }
    Ok(items)
}

/// For each opening bracket, the index of the one that closes it.
fn match_brackets(source: &SourceFile, codes: &[u8]) -> Result<Vec<u32>, Error> {
    let mut closers = vec![0; codes.len()];
    let mut open: Vec<u32> = Vec::new();
    let complain = |at: u32, what| source.error(Span::of(at), &format!("this `{}` {what}", source.token(at)));
    for (&code, at) in codes.iter().zip(0..) {
        match (open.last().map(|&opener| (opener, codes[opener as usize])), code) {
            (_, b'(' | b'[' | b'{') if open.len() == NESTING_LIMIT => return Err(too_deep(source, at)),
            (_, b'(' | b'[' | b'{') => open.push(at),
            (Some((opener, b'(')), b')') | (Some((opener, b'[')), b']') | (Some((opener, b'{')), b'}') => {
                closers[opener as usize] = at;
                open.pop();
            }
            (Some((opener, b'(' | b'[')), b')' | b']' | b'}') => {
                return Err(complain(opener, "is never closed"));
            }
            (_, b')' | b']' | b'}') => return Err(complain(at, "closes nothing")),
            _ => {}
        }
    }
    open.pop().map_or(Ok(closers), |opener| Err(complain(opener, "is never closed")))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    /// File or block scope, where a declaration runs to its `;`.
    Block,
    /// The members of a struct or union, whose names hide nothing.
    Members,
    /// Parameters and type names, which have one declarator each.
    Single,
}

struct Outliner<'a> {
    source: &'a SourceFile,
    codes: &'a mut [u8],
    closers: Vec<u32>,
    /// The identifiers that now name types.
    typedefs: HashSet<&'a str>,
    /// The identifiers that a declaration has put into or taken out of `typedefs`, latest last.
    flipped: Vec<&'a str>,
    /// How many scopes are open inside the file's.
    scopes: usize,
    names: Vec<u32>,
    tags: Vec<u32>,
}

impl<'a> Outliner<'a> {
    fn code(&self, at: usize) -> u8 {
        self.codes.get(at).copied().unwrap_or(0)
    }

    fn word(&self, at: usize) -> &'a str {
        self.source.token(at as u32)
    }

    /// The index after this token, or after the brackets that it opens.
    fn skip(&self, at: usize) -> usize {
        self.closers.get(at).map_or(at, |&closer| at.max(closer as usize)) + 1
    }

    /// The first of these codes from `at` on, outside brackets.
    fn find(&self, mut at: usize, end: usize, wanted: &[u8]) -> usize {
        while at < end && !wanted.contains(&self.code(at)) {
            at = self.skip(at);
        }
        at
    }

    fn starts_type(&self, at: usize) -> bool {
        match self.code(at) {
            NAME => self.typedefs.contains(self.word(at)),
            code => matches!(
                code,
                TYPEDEF_NAME | STORAGE | QUALIFIER | ATOMIC | BASIC_TYPE | RECORD | ENUM | TYPEOF | ALIGNAS
            ),
        }
    }

    fn flip(&mut self, name: &'a str) {
        if !self.typedefs.remove(name) {
            self.typedefs.insert(name);
        }
    }

    fn declare(&mut self, at: usize, is_typedef: bool) {
        let name = self.word(at);
        if self.scopes == 0 {
            self.names.push(at as u32);
        }
        if self.typedefs.contains(name) != is_typedef {
            self.flip(name);
            self.flipped.push(name);
        }
    }

    fn scope(&mut self, inside: impl FnOnce(&mut Self) -> usize) -> usize {
        let outer = self.flipped.len();
        self.scopes += 1;
        let next = inside(self);
        self.scopes -= 1;
        self.flipped.split_off(outer).into_iter().for_each(|name| self.flip(name));
        next
    }

    fn walk(&mut self, mut at: usize, end: usize, context: Context) -> usize {
        while at < end {
            at = self.step(at, end, context);
        }
        end
    }

    /// Walks the inside of the brackets that open here, if any do.
    fn group(&mut self, at: usize, context: Context) -> usize {
        if !matches!(self.code(at), b'(' | b'[' | b'{' | LITERAL) {
            return at;
        }
        self.walk(at + 1, self.skip(at) - 1, context) + 1
    }

    fn step(&mut self, at: usize, end: usize, context: Context) -> usize {
        let next = self.code(at + 1);
        match self.code(at) {
            b'{' => self.scope(|this| this.group(at, Context::Block)),
            b'(' if self.starts_type(at + 1) && self.code(self.skip(at)) == b'{' => {
                self.codes[at] = LITERAL;
                self.group(at, Context::Single)
            }
            b'(' | b'[' => self.group(at, Context::Single),
            b'.' | ARROW | GOTO if next == NAME => at + 2,
            ASM => {
                (at + 1..end).find(|&at| !matches!(self.code(at), QUALIFIER | STORAGE | GOTO)).unwrap_or(end)
            }
            FOR if next == b'(' => self.scope(|this| {
                let outer = this.flipped.len();
                let body = this.group(at + 1, Context::Block);
                let hides = this.flipped.len() > outer && this.scopes < NESTING_LIMIT;
                if hides { this.walk(body, this.statement_end(body, end), Context::Block) } else { body }
            }),
            NAME if next == b':' && context == Context::Block => at + 1,
            NAME if next == b'(' && self.word(at) == "__builtin_offsetof" => {
                let close = self.skip(at + 1) - 1;
                let comma = self.walk(at + 2, self.find(at + 2, close, b","), Context::Single);
                self.walk(comma + 2, close, Context::Single) + 1
            }
            _ if self.starts_type(at) => self.declaration(at, end, context).0,
            _ => at + 1,
        }
    }

    fn statement_end(&self, mut at: usize, end: usize) -> usize {
        let mut open = Vec::new();
        while at < end {
            match self.code(at) {
                code @ (IF | DO) => {
                    open.push(code);
                    at = if code == IF { self.skip(at + 1) } else { at + 1 };
                }
                FOR | WHILE | SWITCH => at = self.skip(at + 1),
                NAME if self.code(at + 1) == b':' => at += 2,
                code => {
                    at = self.skip(if code == b'{' { at } else { self.find(at, end, b";") });
                    loop {
                        match open.pop() {
                            None => return at.min(end),
                            Some(DO) => at = self.find(at, end, b";") + 1,
                            Some(_) if self.code(at) == ELSE => break at += 1,
                            Some(_) => {}
                        }
                    }
                }
            }
        }
        end
    }

    /// Returns the index after the declaration, and the start of its body if it defines a function.
    fn declaration(&mut self, at: usize, end: usize, context: Context) -> (usize, Option<usize>) {
        let (mut at, is_typedef) = self.specifiers(at);
        loop {
            let (next, name, parameters) = self.declarator(at, context);
            at = next;
            if let Some(name) = name.filter(|_| context != Context::Members) {
                self.declare(name, is_typedef);
            }
            if context == Context::Single {
                return (at, None);
            }
            if let Some((parameters, body)) = parameters.and_then(|it| Some((it, self.body(it, at, end)?))) {
                let next = self.scope(|this| {
                    this.group(parameters, Context::Single);
                    this.walk(at, body, Context::Single);
                    this.group(body, Context::Block)
                });
                return (next, Some(body));
            }
            let stop = self.find(at, end, b",;");
            at = self.walk(at, stop, Context::Single) + 1;
            if stop >= end || self.code(stop) == b';' {
                return (at, None);
            }
        }
    }

    /// The `{` of the body that follows a function's declarator, perhaps after old-style declarations.
    fn body(&self, parameters: usize, mut at: usize, end: usize) -> Option<usize> {
        if self.code(parameters + 1) == NAME && self.starts_type(at) {
            let end = end.min(at + OLD_STYLE_LIMIT);
            while at < end && self.code(at) != b'{' {
                at = self.find(at, end, b";") + 1;
            }
        }
        (at < end && self.code(at) == b'{').then_some(at)
    }

    fn attributes(&mut self, mut at: usize) -> usize {
        loop {
            at = match (self.code(at), self.code(at + 1)) {
                (ATTRIBUTE, _) => self.group(at + 1, Context::Members),
                (b'[', b'[') => self.skip(at),
                _ => return at,
            }
        }
    }

    /// Returns the index after the specifiers, and whether `typedef` is among them.
    fn specifiers(&mut self, mut at: usize) -> (usize, bool) {
        let (mut has_type, mut is_typedef) = (false, false);
        loop {
            at = self.attributes(at);
            let code = self.code(at);
            let takes_type = code == TYPEOF || code == ATOMIC && self.code(at + 1) == b'(';
            is_typedef |= code == STORAGE && self.word(at) == "typedef";
            at = match code {
                _ if takes_type || code == ALIGNAS => self.group(at + 1, Context::Single),
                STORAGE | QUALIFIER | ATOMIC | EXTENSION | BASIC_TYPE | TYPEDEF_NAME => at + 1,
                RECORD | ENUM => self.tagged_type(at),
                NAME if !has_type && self.starts_type(at) => {
                    self.codes[at] = TYPEDEF_NAME;
                    at + 1
                }
                _ => return (at, is_typedef),
            };
            has_type |= takes_type || matches!(code, BASIC_TYPE | RECORD | ENUM | NAME | TYPEDEF_NAME);
        }
    }

    fn tagged_type(&mut self, keyword: usize) -> usize {
        let mut at = self.attributes(keyword + 1);
        if self.code(at) == NAME {
            if self.scopes == 0 && matches!(self.code(at + 1), b'{' | b';') {
                self.tags.push(at as u32);
            }
            at += 1;
        }
        if self.code(at) != b'{' {
            return at;
        }
        if self.code(keyword) == RECORD {
            return self.group(at, Context::Members);
        }
        let close = self.skip(at) - 1;
        while at < close {
            let name = at + 1;
            at = self.walk(name + 1, self.find(name, close, b","), Context::Single);
            if self.code(name) == NAME {
                self.declare(name, false);
            }
        }
        close + 1
    }

    /// Returns the index after the declarator, its name, and the `(` of the parameters nearest to the name.
    fn declarator(&mut self, mut at: usize, context: Context) -> (usize, Option<usize>, Option<usize>) {
        let mut depth = 0;
        loop {
            at = self.attributes(at);
            match self.code(at) {
                b'*' | QUALIFIER | ATOMIC => {}
                b'(' if context != Context::Single || !self.opens_parameters(at) => depth += 1,
                _ => break,
            }
            at += 1;
        }
        let name = (self.code(at) == NAME).then_some(at);
        at += usize::from(name.is_some());
        let mut parameters = None;
        loop {
            at = self.attributes(at);
            at = match self.code(at) {
                b'(' => {
                    parameters = parameters.or(Some(at));
                    self.scope(|this| this.group(at, Context::Single))
                }
                b'[' => self.group(at, Context::Single),
                b')' if depth > 0 => {
                    depth -= 1;
                    at + 1
                }
                _ => return (at, name, parameters),
            };
        }
    }

    fn opens_parameters(&self, open: usize) -> bool {
        let mut at = open + 1;
        while self.code(at) == ATTRIBUTE {
            at = self.skip(at + 1);
        }
        self.code(at) == b')' || self.starts_type(at)
    }
}
