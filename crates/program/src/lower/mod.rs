//! Turns syntax into the typed tree, one top-level item at a time.

mod attributes;
mod builtins;
mod constant;
mod conversion;
mod declaration;
mod declarator;
mod expression;
mod function;
mod initializer;
mod linkage;
mod literal;
mod needed;
mod operator;
mod scope;
mod specifiers;
mod statement;
mod tagged;

use forkwise_syntax::{Error, Item, Parser, Rule, Source, Span, Syntax};

use crate::layout::alignment_caps;
use crate::link::Symbols;
use crate::program::Tree;
use crate::type_table::Types;
use crate::*;
use function::Body;
use linkage::Linkage;
use scope::{Binding, Scopes};

/// A construct that the tree cannot describe, or that is not valid C, as a noun phrase.
type Unsupported = String;

type Lowered<T> = Result<T, Unsupported>;

fn unsupported<T>(what: impl Into<String>) -> Lowered<T> {
    Err(what.into())
}

/// The value, or else the complaint.
fn require<T>(value: Option<T>, what: &str) -> Lowered<T> {
    value.map_or_else(|| unsupported(what), Ok)
}

const UNKNOWN_SYNTAX: &str = "an extension of C that forkwise does not read";

struct Lowerer<'a> {
    source: &'a Source,
    file: &'a SourceFile,
    parser: &'a Parser<'a>,
    types: &'a mut Types,
    tree: &'a mut Tree,
    scopes: Scopes<'a>,
    linkage: Linkage<'a>,
    /// The function being defined.
    body: Option<Body<'a>>,
    alignment_caps: Vec<(u32, Option<u64>)>,
    /// The variables whose alignment may not be that of their types.
    has_own_alignment: hashbrown::HashSet<VarId>,
}

/// Adds a unit to the types and the tree, and its external names to the symbols.
pub(crate) fn lower<'a>(
    source: &'a Source,
    unit: UnitId,
    parser: &'a Parser<'a>,
    types: &'a mut Types,
    tree: &'a mut Tree,
    symbols: &mut Symbols,
) -> Result<(), Error> {
    let mut lowerer = Lowerer {
        source,
        file: &source[unit],
        parser,
        types,
        tree,
        scopes: Scopes::default(),
        linkage: Linkage::default(),
        body: None,
        alignment_caps: alignment_caps(source.pragmas_of(unit)),
        has_own_alignment: Default::default(),
    };
    for item in needed::needed(source, parser.items()) {
        lowerer.item(item)?;
    }
    lowerer.finish(source.pragmas_of(unit), symbols);
    Ok(())
}

impl<'a> Lowerer<'a> {
    fn item(&mut self, item: &Item) -> Result<(), Error> {
        let head = self.parser.head(item)?;
        if let Some(body) = item.body {
            self.define_function(item, head.as_ref(), self.parser.body(body)?.as_ref());
            return Ok(());
        }
        let is_read = match head {
            Some(node) if node.rule == Rule::file_declaration => self.declaration(&node).is_ok(),
            Some(node) => node.rule == Rule::assertion,
            None => false,
        };
        if !is_read {
            self.scopes.close_all();
            self.linkage.exposing.push(item.span);
            for &name in &item.names {
                if self.scopes.name(self.word(name)).is_none() {
                    self.scopes.bind(self.word(name), Binding::Unreadable);
                }
            }
        }
        Ok(())
    }

    fn word(&self, token: u32) -> &'a str {
        self.source.token(token)
    }

    /// A keyword or attribute without the underscores of its alternative spellings.
    fn keyword(&self, token: u32) -> &'a str {
        self.word(token).trim_matches('_')
    }

    fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> Lowered<T>) -> Lowered<T> {
        self.scopes.open();
        let result = inside(self);
        self.scopes.close();
        result
    }

    fn add(&mut self, kind: ExprKind, ty: TypeId, span: Span) -> ExprId {
        self.tree.expressions.push(Expr { kind, ty, span })
    }

    fn kind(&self, expression: ExprId) -> &ExprKind {
        &self.tree.expressions[expression].kind
    }

    fn ty(&self, expression: ExprId) -> TypeId {
        self.tree.expressions[expression].ty
    }

    fn span(&self, expression: ExprId) -> Span {
        self.tree.expressions[expression].span
    }

    /// The expressions in an expression, itself included.
    fn subexpressions(&self, expression: ExprId) -> impl Iterator<Item = ExprId> {
        self.tree.descendants(expression.into()).filter_map(crate::shape::expression)
    }

    fn has_effects(&self, expression: ExprId) -> bool {
        self.subexpressions(expression).any(|inner| match *self.kind(inner) {
            ExprKind::Assign { .. }
            | ExprKind::Update { .. }
            | ExprKind::Call { .. }
            | ExprKind::Statements(_) => true,
            ExprKind::Load(place) => self.types[self.ty(place)].qualifiers.volatile,
            _ => false,
        })
    }
}

/// The children of a phrase that match a rule.
fn children_of(node: &Syntax, rule: Rule) -> impl Iterator<Item = &Syntax> {
    node.children.iter().filter(move |child| child.rule == rule)
}
