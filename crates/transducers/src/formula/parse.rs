//! Reads the notation of formulas.

use forkwise_automata::{Error, Result};

use super::{Comparison, Node, Term};

const MAX_NESTING: usize = 100;
/// Each spelling of a sign or keyword, and what it stands for. Of two that start alike, the longer comes first.
const SIGNS: [(&str, &str); 31] = [
    ("<->", "<->"),
    ("<=>", "<->"),
    ("↔", "<->"),
    ("->", "->"),
    ("=>", "->"),
    ("→", "->"),
    ("<=", "<="),
    ("≤", "<="),
    (">=", ">="),
    ("≥", ">="),
    ("!=", "!="),
    ("≠", "!="),
    ("&", "and"),
    ("∧", "and"),
    ("|", "or"),
    ("∨", "or"),
    ("~", "not"),
    ("¬", "not"),
    ("∀", "forall"),
    ("∃", "exists"),
    ("<", "<"),
    (">", ">"),
    ("=", "="),
    ("+", "+"),
    ("-", "-"),
    ("*", "*"),
    ("(", "("),
    (")", ")"),
    (",", ","),
    (":", ":"),
    ("!", "not"),
];
const KEYWORDS: [&str; 5] = ["forall", "exists", "not", "and", "or"];
const COMPARISONS: [&str; 6] = ["=", "!=", "<", "<=", ">", ">="];

#[derive(Clone, PartialEq)]
enum Token {
    Sign(&'static str),
    Name(String),
    Number(i64),
    End,
}

/// The tokens, each with its position.
fn tokens(text: &str) -> Result<Vec<(Token, usize)>> {
    let (mut tokens, mut rest, mut position) = (Vec::new(), text, 1);
    while let Some(first) = rest.chars().next() {
        let word = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default();
        let fault = |cause| Error::Expression { position, cause };
        let (token, spelling) = if first.is_whitespace() {
            (None, &rest[..first.len_utf8()])
        } else if first.is_ascii_digit() {
            let number = word
                .parse()
                .map_err(|_| fault("expected a number below 2^63; a multiple is written as 2*x"))?;
            (Some(Token::Number(number)), word)
        } else if !word.is_empty() {
            let keyword = KEYWORDS.into_iter().find(|keyword| *keyword == word);
            (Some(keyword.map_or_else(|| Token::Name(word.into()), Token::Sign)), word)
        } else {
            let sign = SIGNS.into_iter().find(|sign| rest.starts_with(sign.0));
            let (spelling, sign) = sign.ok_or_else(|| fault("this character has no meaning in a formula"))?;
            (Some(Token::Sign(sign)), spelling)
        };
        tokens.extend(token.map(|token| (token, position)));
        (rest, position) = (&rest[spelling.len()..], position + spelling.chars().count());
    }
    tokens.push((Token::End, position));
    Ok(tokens)
}

pub(super) fn parse(text: &str) -> Result<Node> {
    let mut parser = Parser { tokens: tokens(text)?, at: 0 };
    let root = parser.formula(0)?;
    if *parser.peek(0) == Token::End { Ok(root) } else { parser.fault("expected a connective, or the end") }
}

struct Parser {
    /// The last is the end.
    tokens: Vec<(Token, usize)>,
    at: usize,
}

impl Parser {
    fn fault<T>(&self, cause: &'static str) -> Result<T> {
        Err(Error::Expression { position: self.tokens[self.at].1, cause })
    }

    fn peek(&self, ahead: usize) -> &Token {
        self.tokens.get(self.at + ahead).map_or(&Token::End, |token| &token.0)
    }

    fn eat(&mut self, sign: &'static str) -> bool {
        let found = *self.peek(0) == Token::Sign(sign);
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, sign: &'static str, cause: &'static str) -> Result<()> {
        if self.eat(sign) { Ok(()) } else { self.fault(cause) }
    }

    fn name(&mut self) -> Result<String> {
        let Token::Name(name) = self.peek(0).clone() else { return self.fault("expected a variable") };
        self.at += 1;
        Ok(name)
    }

    fn deeper(&self, depth: usize) -> Result<usize> {
        if depth < MAX_NESTING { Ok(depth + 1) } else { self.fault("the formula is nested too deeply") }
    }

    /// One or more things, parted by a sign.
    fn list<T>(&mut self, sign: &'static str, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(sign) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn formula(&mut self, depth: usize) -> Result<Node> {
        let first = self.implication(depth)?;
        Ok(if self.eat("<->") { Node::Iff(Box::new([first, self.implication(depth)?])) } else { first })
    }

    fn implication(&mut self, depth: usize) -> Result<Node> {
        let joined = |mut parts: Vec<Node>, connective: fn(Vec<Node>) -> Node| match parts.len() {
            1 => parts.remove(0),
            _ => connective(parts),
        };
        let conjunction =
            |parser: &mut Self| Ok(joined(parser.list("and", |parser| parser.unary(depth))?, Node::And));
        let mut parts = self.list("->", |parser| Ok(joined(parser.list("or", conjunction)?, Node::Or)))?;
        // `a -> b -> c` is `a -> (b -> c)`, which is `not a or not b or c`.
        let conclusion = parts.pop();
        Ok(joined(parts.into_iter().map(Node::negated).chain(conclusion).collect(), Node::Or))
    }

    fn unary(&mut self, depth: usize) -> Result<Node> {
        let depth = self.deeper(depth)?;
        if self.eat("not") {
            return Ok(self.unary(depth)?.negated());
        }
        let is_universal = self.eat("forall");
        if is_universal || self.eat("exists") {
            let variables = self.list(",", Self::name)?;
            self.expect(":", "expected `,` or `:` after a quantified variable")?;
            let body = self.formula(depth)?;
            return Ok(match is_universal {
                true => Node::Exists(variables, Box::new(body.negated())).negated(),
                false => Node::Exists(variables, Box::new(body)),
            });
        }
        if !self.opens_term() && self.eat("(") {
            let inner = self.formula(depth)?;
            return self.expect(")", "expected a connective or `)`").map(|()| inner);
        }
        if matches!(self.peek(0), Token::Name(_)) && *self.peek(1) == Token::Sign("(") {
            let name = self.name()?;
            self.at += 1;
            let terms = self.list(",", |parser| parser.term(depth))?;
            return self.expect(")", "expected `,` or `)`").map(|()| Node::Relation(name, terms));
        }
        self.comparison(depth)
    }

    /// Whether a `(` is next whose `)` is followed by arithmetic or a comparison.
    fn opens_term(&self) -> bool {
        let mut open = 0;
        let inside = self.tokens[self.at..].iter().take_while(|(token, _)| {
            open += i64::from(*token == Token::Sign("(")) - i64::from(*token == Token::Sign(")"));
            open > 0
        });
        matches!(self.peek(inside.count() + 1), Token::Sign(sign) if COMPARISONS.contains(sign) || "+-*".contains(sign))
    }

    fn comparison(&mut self, depth: usize) -> Result<Node> {
        let left = self.term(depth)?;
        let Some(sign) = COMPARISONS.into_iter().find(|sign| self.eat(sign)) else {
            return self.fault("expected a comparison, such as `=` or `<`");
        };
        let right = self.term(depth)?;
        let (lesser, greater) = if matches!(sign, ">=" | "<") { (right, left) } else { (left, right) };
        let comparison = if matches!(sign, "=" | "!=") { Comparison::IsZero } else { Comparison::AtMostZero };
        let node = Node::Compare(self.plus(lesser, -1, &greater)?, comparison);
        Ok(if matches!(sign, "!=" | "<" | ">") { node.negated() } else { node })
    }

    fn plus(&self, term: Term, multiple: i64, other: &Term) -> Result<Term> {
        term.plus(multiple, other).map_or_else(|| self.fault("a number of this term exceeds 2^63"), Ok)
    }

    fn term(&mut self, depth: usize) -> Result<Term> {
        let mut sum = self.product(depth)?;
        while let Some((_, multiple)) = [("+", 1), ("-", -1)].into_iter().find(|(sign, _)| self.eat(sign)) {
            let next = self.product(depth)?;
            sum = self.plus(sum, multiple, &next)?;
        }
        Ok(sum)
    }

    fn product(&mut self, depth: usize) -> Result<Term> {
        let mut product = self.factor(depth)?;
        while self.eat("*") {
            let (start, next) = (self.at, self.factor(depth)?);
            let (constant, other) =
                if next.factors.is_empty() { (&next, &product) } else { (&product, &next) };
            if !constant.factors.is_empty() {
                self.at = start;
                return self
                    .fault("two variables cannot be multiplied, since the question would be undecidable");
            }
            product = self.plus(Term::default(), constant.constant, other)?;
        }
        Ok(product)
    }

    fn factor(&mut self, depth: usize) -> Result<Term> {
        match *self.peek(0) {
            Token::Number(constant) => {
                self.at += 1;
                Ok(Term { constant, ..Term::default() })
            }
            Token::Name(_) => self.name().map(Term::variable),
            _ => {
                self.expect("(", "expected a variable, a number or `(`")?;
                let inner = self.term(self.deeper(depth)?)?;
                self.expect(")", "expected `)`").map(|()| inner)
            }
        }
    }
}
