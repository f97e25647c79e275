//! Parses one top-level item at a time into a tree of the grammar's rules.

use std::cell::OnceCell;

use pest::Parser as _;
use pest::error::{ErrorVariant, InputLocation};
use pest::iterators::Pair;
use pest::pratt_parser::{Assoc, Op, PrattParser};

use crate::outline::{NESTING_LIMIT, outline, too_deep};
use crate::{Error, Item, Source, SourceFile, Span, UnitId, codes};

/// Enough for [`NESTING_LIMIT`] levels of any recursion in the front end. Only what is used gets memory.
const STACK_SIZE: usize = 256 << 20;

mod grammar {
    #![allow(missing_docs, reason = "the rules are explained in the grammar")]

    #[derive(pest_derive::Parser)]
    #[grammar = "c.pest"]
    pub struct Grammar;
}
pub use grammar::Rule;

/// A phrase of the grammar. An operator is a phrase with its operands, and what it encloses, as children.
#[derive(Debug)]
pub struct Syntax {
    /// The rule of `c.pest` that it matches.
    pub rule: Rule,
    /// Its tokens.
    pub span: Span,
    /// Its operator, or else its first token.
    pub token: u32,
    /// The phrases directly inside it, in the order of the text.
    pub children: Vec<Syntax>,
    height: u32,
}

impl Syntax {
    /// The first child that matches this rule.
    pub fn child(&self, rule: Rule) -> Option<&Syntax> {
        self.children.iter().find(|child| child.rule == rule)
    }
}

/// The syntax of a [`SourceFile`], on demand.
pub struct Parser<'a> {
    source: &'a SourceFile,
    /// The number that the program gives the file's first token.
    base: u32,
    codes: String,
    items: Vec<Item>,
    precedence: PrattParser<Rule>,
    compiler_accepts: OnceCell<bool>,
}

impl Source {
    /// The error for nesting past [`NESTING_LIMIT`] at this token.
    pub fn too_deep(&self, token: u32) -> Error {
        let (file, token) = self.find(token);
        too_deep(file, token)
    }

    /// Hands `work` a parser of one unit, on a thread whose stack suffices for recursion over any [`Syntax`].
    pub fn parse<T: Send>(
        &self,
        unit: UnitId,
        work: impl FnOnce(&Parser) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let (file, base) = (&self[unit], self.span_of(unit).start);
        std::thread::scope(|scope| {
            let thread = std::thread::Builder::new()
                .stack_size(STACK_SIZE)
                .spawn_scoped(scope, || work(&Parser::new(file, base)?))
                .map_err(|error| Error::in_file(file.path(), format!("cannot start a thread: {error}")))?;
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}

impl<'a> Parser<'a> {
    fn new(source: &'a SourceFile, base: u32) -> Result<Parser<'a>, Error> {
        let mut codes = codes::encode(source);
        let mut items = outline(source, &mut codes)?;
        for item in &mut items {
            item.span = item.span.placed_at(base);
            item.body = item.body.map(|body| body.placed_at(base));
            item.names.iter_mut().chain(&mut item.tags).for_each(|token| *token += base);
        }
        let left = |rule| Op::infix(rule, Assoc::Left);
        let precedence = PrattParser::new()
            .op(left(Rule::comma))
            .op(Op::infix(Rule::assign, Assoc::Right))
            .op(Op::infix(Rule::conditional, Assoc::Right));
        let precedence = [Rule::or, Rule::and, Rule::bit_or, Rule::bit_xor, Rule::bit_and]
            .into_iter()
            .chain([Rule::equality, Rule::relation, Rule::shift, Rule::sum, Rule::product])
            .fold(precedence, |table, rule| table.op(left(rule)))
            .op(Op::prefix(Rule::unary) | Op::prefix(Rule::cast) | Op::prefix(Rule::size_of))
            .op(Op::postfix(Rule::call)
                | Op::postfix(Rule::subscript)
                | Op::postfix(Rule::select)
                | Op::postfix(Rule::step));
        let codes = codes.into_iter().map(char::from).collect();
        Ok(Parser { source, base, codes, items, precedence, compiler_accepts: OnceCell::new() })
    }

    /// The top-level items, in order.
    pub fn items(&self) -> &[Item] {
        &self.items
    }

    /// An item without its body: a `function_head`, `file_declaration`, `assertion` or `asm`.
    ///
    /// Like the other ways to parse, it gives nothing for an extension that the compiler accepts and the
    /// grammar does not know, and an error for what both reject.
    pub fn head(&self, item: &Item) -> Result<Option<Syntax>, Error> {
        match item.body {
            Some(body) => self.parse(Rule::whole_head, Span { start: item.span.start, end: body.start }),
            None => self.parse(Rule::whole_declaration, item.span),
        }
    }

    /// The body of a function, as a `block`.
    pub fn body(&self, body: Span) -> Result<Option<Syntax>, Error> {
        self.parse(Rule::whole_body, body)
    }

    /// The argument of an attribute: an expression or a `type_name`.
    pub fn argument(&self, span: Span) -> Result<Option<Syntax>, Error> {
        self.parse(Rule::whole_argument, span)
    }

    fn too_deep(&self, token: u32) -> Error {
        too_deep(self.source, token - self.base)
    }

    fn parse(&self, rule: Rule, span: Span) -> Result<Option<Syntax>, Error> {
        let own = span.counted_from(self.base);
        let error = match grammar::Grammar::parse(rule, &self.codes[own.start as usize..own.end as usize]) {
            Ok(mut pairs) => return pairs.next().map(|pair| self.build(pair, span.start, 0)).transpose(),
            Err(error) => error,
        };
        let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
        let at = span.start + offset as u32;
        let accepts = || self.source.preprocessor.accepts(self.source.path());
        match error.variant {
            // pest makes an error of its own only when the stack runs low.
            ErrorVariant::CustomError { .. } => Err(self.too_deep(at)),
            _ if *self.compiler_accepts.get_or_init(accepts) => Ok(None),
            ErrorVariant::ParsingError { positives, .. } => {
                Err(self.syntax_error(at - self.base, &positives))
            }
        }
    }

    fn syntax_error(&self, at: u32, expected: &[Rule]) -> Error {
        let source = self.source;
        let found = match source.token(at) {
            "" => "the end of the file".into(),
            token => format!("`{}`", token.chars().take(40).collect::<String>()),
        };
        let last = at.saturating_sub(1);
        let follows_lone_name = self.codes.as_bytes()[last as usize] == codes::NAME
            && (last == 0
                || matches!(source.token(last - 1), ";" | "{" | "}" | "static" | "const" | "extern"));
        let (token, cause) = if at > 0 && follows_lone_name && source.is_identifier(at) {
            (last, format!("`{}` is not the name of a type", source.token(last)))
        } else if expected.contains(&Rule::missing_semicolon) {
            (last, format!("expected `;` before {found}"))
        } else if expected.contains(&Rule::missing_close) {
            (at, format!("expected `)` before {found}"))
        } else {
            (at, format!("did not expect {found} here"))
        };
        source.error(Span::of(token), &format!("syntax error: {cause}"))
    }

    fn build(&self, pair: Pair<Rule>, base: u32, depth: usize) -> Result<Syntax, Error> {
        let (rule, range) = (pair.as_rule(), pair.as_span());
        let span = Span { start: base + range.start() as u32, end: base + range.end() as u32 };
        let inner = pair.into_inner();
        if depth > 2 * NESTING_LIMIT {
            return Err(self.too_deep(span.start));
        }
        if !matches!(rule, Rule::expression | Rule::value) {
            let children = inner.map(|pair| self.build(pair, base, depth + 1)).collect::<Result<_, _>>()?;
            return self.measured(Syntax { rule, span, token: span.start, children, height: 0 });
        }
        // The operators of a chain may all nest, and the precedence parser would recurse as deep.
        if depth + inner.len() > 4 * NESTING_LIMIT {
            return Err(self.too_deep(span.start));
        }
        let build = |pair| self.build(pair, base, depth + 1);
        let apply = |left: Option<Syntax>, operator, right: Option<Syntax>| {
            let mut node: Syntax = build(operator)?;
            node.span = left.as_ref().unwrap_or(&node).span.to(right.as_ref().unwrap_or(&node).span);
            node.children = left.into_iter().chain(node.children).chain(right).collect();
            self.measured(node)
        };
        self.precedence
            .map_primary(build)
            .map_prefix(|operator, right| apply(None, operator, Some(right?)))
            .map_postfix(|left, operator| apply(Some(left?), operator, None))
            .map_infix(|left, operator, right| apply(Some(left?), operator, Some(right?)))
            .parse(inner)
    }

    fn measured(&self, mut node: Syntax) -> Result<Syntax, Error> {
        node.height = 1 + node.children.iter().map(|child| child.height).max().unwrap_or(0);
        if node.height as usize > NESTING_LIMIT { Err(self.too_deep(node.token)) } else { Ok(node) }
    }
}
