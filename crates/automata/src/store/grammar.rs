//! Context-free grammars.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use super::{PushdownAutomaton, Stack, StackAction, Step, grammar_names::Names};
use crate::{Builder, Error, Letter, Result, Symbol, Token, graph::Numbering};

/// One item of a production's body.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Item<L> {
    /// A terminal letter.
    Letter(L),
    /// A variable. One without productions generates nothing.
    Variable(Symbol),
}

/// A context-free grammar. Questions about its language are put to its push-down automaton.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grammar<L> {
    axiom: Symbol,
    productions: Vec<(Symbol, Vec<Item<L>>)>,
}

impl<L: Letter> Grammar<L> {
    /// The grammar of these productions, each a variable and a body.
    pub fn new(axiom: Symbol, productions: impl IntoIterator<Item = (Symbol, Vec<Item<L>>)>) -> Self {
        let mut distinct = Numbering::default();
        for production in productions {
            distinct.number(production);
        }
        Self { axiom, productions: distinct.keys }
    }

    /// The variable that generates the language.
    pub fn axiom(&self) -> &Symbol {
        &self.axiom
    }

    /// The productions, each a variable and a body.
    pub fn productions(&self) -> impl Iterator<Item = (&Symbol, &[Item<L>])> {
        self.productions.iter().map(|(head, body)| (head, body.as_slice()))
    }

    /// A push-down automaton of the language, whose stack holds what remains of a leftmost derivation.
    pub fn to_pushdown(&self) -> PushdownAutomaton<L> {
        let mut items = Numbering::default();
        let mut symbol = |item: &Item<L>| Symbol::new(&format!("X{}", items.number(item.clone())));
        let mut builder = Builder::new();
        let state = builder.add_state();
        builder.set_initial(state);
        builder.set_final(state);
        let stack = Stack::new([symbol(&Item::Variable(self.axiom.clone()))]);
        for (head, body) in &self.productions {
            let expand = StackAction::new(
                Some(symbol(&Item::Variable(head.clone()))),
                body.iter().rev().map(&mut symbol),
            );
            builder.add_transition(state, Step::new(None, Some(expand)), state);
            for item in body {
                if let Item::Letter(letter) = item {
                    let read = StackAction::new(Some(symbol(item)), []);
                    builder.add_transition(state, Step::new(Some(letter.clone()), Some(read)), state);
                }
            }
        }
        PushdownAutomaton::new(builder.build(), stack).by_empty_stack()
    }
}

impl Grammar<Symbol> {
    /// Reads rules such as `E -> a E E | b`, one to a line or parted by `;`, in the notation of [`Token`].
    ///
    /// The first head is the axiom. A bare name that heads a rule is a variable, any other name is a letter,
    /// and `_` is the empty word.
    ///
    /// ```
    /// # use forkwise_automata::Grammar;
    /// assert_eq!(Grammar::from_text("S -> a S b | _")?.productions().count(), 2);
    /// assert!(Grammar::from_text("S -> aSb | _").is_err());
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`] if a rule is malformed, or if a bare letter looks like something else: symbols with no blanks
    /// between them, a variable with no rule, or the empty word. In double quotes it is a letter.
    pub fn from_text(text: &str) -> Result<Self> {
        let (grammar, doubt) = Self::from_text_with_doubt(text)?;
        doubt.map_or(Ok(grammar), Err)
    }

    /// Like [`from_text`](Self::from_text), but a letter that looks like something else is taken for a letter, and the
    /// error about it comes beside the grammar.
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`] if a rule is malformed.
    pub fn from_text_with_doubt(text: &str) -> Result<(Self, Option<Error>)> {
        let mut bare_words = Vec::new();
        let mut rules = Vec::new();
        for (content, line) in text.lines().zip(1..) {
            for rule in
                Token::split(content, line)?.split(|token| token.is(";")).filter(|rule| !rule.is_empty())
            {
                let name = rule[0].name().filter(|_| rule.len() > 2 && rule[1].is("->"));
                let (Some(head), false) = (name, rule.iter().skip(2).any(|token| token.is("->"))) else {
                    let cause =
                        "expected a rule such as `E -> a E E | b`, with `_` for the empty word".into();
                    return Err(Error::Syntax { line, cause });
                };
                bare_words.extend(
                    rule.iter()
                        .filter(|token| token.is(token.text()))
                        .filter_map(Token::name)
                        .map(|word| (word, line)),
                );
                rules
                    .extend(rule[2..].split(|token| token.is("|")).map(|body| (head.clone(), body.to_vec())));
            }
        }
        let Some((axiom, _)) = rules.first() else {
            return Err(Error::Syntax { line: 1, cause: "the grammar has no rule".into() });
        };
        let heads: BTreeSet<&Symbol> = rules.iter().map(|(head, _)| head).collect();
        let item = |token: &Token| {
            let name = token.name()?;
            Some(if heads.contains(&name) && token.is(name.as_str()) {
                Item::Variable(name)
            } else {
                Item::Letter(name)
            })
        };
        let productions =
            rules.iter().map(|(head, body)| (head.clone(), body.iter().filter_map(item).collect()));
        let grammar = Self::new(axiom.clone(), productions);
        let names = Names {
            variables: heads.iter().map(ToString::to_string).collect(),
            letters: grammar.letter_names(),
        };
        let doubt =
            bare_words.into_iter().filter(|(word, _)| !heads.contains(word)).find_map(|(word, line)| {
                let cause =
                    format!("{word} {}, or write \"{word}\" for one letter", names.doubt(word.as_str())?);
                Some(Error::Syntax { line, cause })
            });
        Ok((grammar, doubt))
    }
}

impl<L: Letter + fmt::Display> Grammar<L> {
    fn letter_names(&self) -> BTreeSet<String> {
        let items = self.productions.iter().flat_map(|(_, body)| body);
        items
            .filter_map(|item| if let Item::Letter(letter) = item { Some(letter.to_string()) } else { None })
            .collect()
    }
}

/// Writes what [`Grammar::from_text`] reads. Variables are renamed if a name would need quotes.
impl<L: Letter + fmt::Display> fmt::Display for Grammar<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut variables = Numbering::default();
        variables.number(&self.axiom);
        let mut bodies = vec![Vec::new()];
        for (head, body) in &self.productions {
            let head = variables.number(head) as usize;
            for item in body {
                if let Item::Variable(variable) = item {
                    variables.number(variable);
                }
            }
            bodies.resize(variables.keys.len(), Vec::new());
            bodies[head].push(body);
        }
        let plain = variables.keys.iter().all(|name| Token::spell(name.as_str()) == name.as_str());
        let name =
            |(number, name): (usize, &&Symbol)| if plain { name.to_string() } else { format!("V{number}") };
        let names: Vec<String> = variables.keys.iter().enumerate().map(name).collect();
        let numbers: BTreeMap<&Symbol, usize> = variables.keys.iter().copied().zip(0..).collect();
        let taken = Names { variables: names.iter().cloned().collect(), letters: self.letter_names() };
        let needs_quotes: BTreeSet<&String> = taken
            .letters
            .iter()
            .filter(|name| taken.variables.contains(*name) || taken.doubt(name).is_some())
            .collect();
        for (head, bodies) in names.iter().zip(bodies) {
            let mut spell = |item: &Item<L>| match item {
                Item::Variable(variable) => names[numbers[variable]].clone(),
                Item::Letter(letter) if needs_quotes.contains(&letter.to_string()) => {
                    Token::quote(&letter.to_string())
                }
                Item::Letter(letter) => Token::spell(&letter.to_string()),
            };
            let mut alternatives: Vec<String> = Vec::new();
            for body in bodies {
                let items: Vec<String> = body.iter().map(&mut spell).collect();
                alternatives.push(if items.is_empty() { "_".into() } else { items.join(" ") });
            }
            // A variable that generates nothing still has to head a rule, or it would be read as a letter.
            writeln!(
                f,
                "{head} -> {}",
                if alternatives.is_empty() { head.clone() } else { alternatives.join(" | ") }
            )?;
        }
        Ok(())
    }
}
