//! Reading machine files.

use std::collections::HashMap;

use forkwise_automata::{
    Approximation, Budget, Builder, CounterAction, CounterOp, Counters, Error, Grammar, Machine, Nfa, Pair,
    Precision, Result, Stack, StackAction, StateId, Step, Store, Symbol, Token,
};

use super::{AnyMachine, MAGIC, MachineFile, VERSION};
use crate::{Granularity, NestedTransducer, OpenTransducer, StoreTransducer, Transducer, rational::declare};

type Line = (usize, Vec<Token>);

fn fault<T>(line: usize, cause: impl Into<String>) -> Result<T> {
    Err(Error::Syntax { line, cause: cause.into() })
}

fn names(line: usize, tokens: &[Token]) -> Result<Vec<Symbol>> {
    let name = |token: &Token| {
        token.name().map_or_else(|| fault(line, format!("expected a name, found {:?}", token.text())), Ok)
    };
    tokens.iter().map(name).collect()
}

/// How a class writes its store.
trait Notation: Store + Default {
    const KEYWORD: &str;
    fn content(line: usize, tokens: &[Token]) -> Result<Self>;
    fn action(line: usize, tokens: &[Token]) -> Result<Option<Self::Action>>;
}

impl Notation for Counters {
    const KEYWORD: &str = "counters";

    fn content(line: usize, tokens: &[Token]) -> Result<Self> {
        let value = |token: &Token| {
            token
                .text()
                .parse()
                .or_else(|_| fault(line, format!("expected a 64-bit integer, found {:?}", token.text())))
        };
        if tokens.len() > 256 {
            return fault(line, "a machine has at most 256 counters");
        }
        Ok(Self::new(tokens.iter().map(value).collect::<Result<Vec<i64>>>()?))
    }

    fn action(line: usize, tokens: &[Token]) -> Result<Option<CounterAction>> {
        let mut operations: Vec<CounterOp> = Vec::new();
        for text in tokens.iter().map(Token::text) {
            let Some(operation) = CounterOp::from_text(text) else {
                return fault(
                    line,
                    format!("expected a counter operation such as c0=0, c0>0 or c1-2, found {text:?}"),
                );
            };
            let changes = |earlier: &CounterOp| {
                matches!(earlier, CounterOp::Add(..)) && earlier.counter() == operation.counter()
            };
            if matches!(operation, CounterOp::Test(..)) && operations.iter().any(changes) {
                return fault(
                    line,
                    format!("{text} follows an addition, but a transition tests before it adds"),
                );
            }
            operations.push(operation);
        }
        Ok(CounterAction::new(operations))
    }
}

impl Notation for Stack {
    const KEYWORD: &str = "stack";

    fn content(line: usize, tokens: &[Token]) -> Result<Self> {
        names(line, tokens).map(Self::new)
    }

    fn action(line: usize, tokens: &[Token]) -> Result<Option<StackAction>> {
        let (pop, rest) = match tokens {
            [verb, symbol, rest @ ..] if verb.is("pop") => {
                (names(line, std::slice::from_ref(symbol))?.pop(), rest)
            }
            _ => (None, tokens),
        };
        match rest {
            [] => Ok(Some(StackAction::new(pop, []))),
            [verb, word @ ..]
                if verb.is("push") && !word.iter().any(|token| token.is("pop") || token.is("push")) =>
            {
                Ok(Some(StackAction::new(pop, names(line, word)?)))
            }
            _ => fault(line, "expected `pop SYMBOL`, `push SYMBOLS`, or both in that order"),
        }
    }
}

/// The lines after the header.
struct Body<'a> {
    lines: &'a [Line],
    class: &'a str,
    /// Filled in reading.
    state_names: Vec<Symbol>,
}

impl Body<'_> {
    /// Reads a machine with one tape, whose letters become inputs, or two.
    fn machine<S: Notation>(
        &mut self,
        two_tapes: bool,
        has_store: bool,
    ) -> Result<Machine<Pair<Symbol, Symbol>, S>> {
        let (mut builder, mut states) = (Builder::new(), HashMap::<Symbol, StateId>::new());
        let (mut store, mut inputs, mut outputs, mut starts) = (None, Vec::new(), Vec::new(), false);
        for &(line, ref tokens) in self.lines {
            let mut state = |builder: &mut Builder<_>, name: &Symbol| {
                *states.entry(name.clone()).or_insert_with(|| {
                    self.state_names.push(name.clone());
                    builder.add_state()
                })
            };
            match tokens.as_slice() {
                [source, arrow, rest @ ..] if arrow.is("->") => {
                    let (label, action) =
                        rest.split_at(rest.iter().position(|token| token.is(";")).unwrap_or(rest.len()));
                    let letter = |token: &Token| {
                        if token.is_epsilon() {
                            Ok(None)
                        } else {
                            Ok::<_, Error>(names(line, std::slice::from_ref(token))?.pop())
                        }
                    };
                    let (target, pair) = match label {
                        [target, read] if !two_tapes => (target, Pair::new(letter(read)?, None)),
                        [target, read, bar, written] if two_tapes && bar.is("|") => {
                            (target, Pair::new(letter(read)?, letter(written)?))
                        }
                        _ => {
                            let label = if two_tapes { "INPUT | OUTPUT" } else { "LETTER" };
                            return fault(
                                line,
                                format!("expected `STATE -> STATE {label}`, with `_` for no letter"),
                            );
                        }
                    };
                    let action = match action {
                        [] => None,
                        [_, action @ ..] if has_store => S::action(line, action)?,
                        _ => {
                            return fault(line, format!("class {} has no counters and no stack", self.class));
                        }
                    };
                    let ends = names(line, &[source.clone(), target.clone()])?;
                    let (source, target) = (state(&mut builder, &ends[0]), state(&mut builder, &ends[1]));
                    builder.add_transition(source, Step::new(pair, action), target);
                }
                [keyword, rest @ ..] if keyword.is("initial") || keyword.is("final") => {
                    starts |= keyword.is("initial");
                    for name in names(line, rest)? {
                        let state = state(&mut builder, &name);
                        if keyword.is("initial") {
                            builder.set_initial(state)
                        } else {
                            builder.set_final(state)
                        }
                    }
                }
                [keyword, rest @ ..] if keyword.is(if two_tapes { "inputs" } else { "letters" }) => {
                    inputs.extend(names(line, rest)?)
                }
                [keyword, rest @ ..] if two_tapes && keyword.is("outputs") => {
                    outputs.extend(names(line, rest)?)
                }
                [keyword, rest @ ..] if has_store && keyword.is(S::KEYWORD) => {
                    if store.replace(S::content(line, rest)?).is_some() {
                        return fault(line, format!("`{}` is given twice", S::KEYWORD));
                    }
                }
                _ => {
                    let found = tokens[0].text();
                    return fault(
                        line,
                        format!(
                            "{found:?} starts neither a transition nor a declaration of class {}",
                            self.class
                        ),
                    );
                }
            }
        }
        if !starts {
            return fault(self.lines.last().map_or(2, |line| line.0), "the machine has no `initial` line");
        }
        Ok(Machine::new(builder.build(), store.unwrap_or_default()).with_letters(declare(inputs, outputs)))
    }

    fn finite(&mut self, two_tapes: bool) -> Result<Nfa<Pair<Symbol, Symbol>>> {
        Ok(self
            .machine::<Counters>(two_tapes, false)?
            .control()
            .clone()
            .relabel(|step| step.letter().cloned()))
    }

    fn transducer(&mut self) -> Result<Transducer<Symbol, Symbol>> {
        self.finite(true).map(Transducer::new)
    }

    fn language<S: Notation>(&mut self) -> Result<Machine<Symbol, S>> {
        Ok(self.machine(false, true)?.relabel(|pair| pair.input().cloned()))
    }
}

impl AnyMachine {
    /// The machine of [`MachineFile::from_text`].
    ///
    /// # Errors
    ///
    /// Those of [`MachineFile::from_text`].
    pub fn from_text(text: &str, budget: Budget) -> Result<Approximation<Self>> {
        Ok(MachineFile::from_text(text, budget)?.machine)
    }
}

impl MachineFile {
    /// Reads a machine file. The budget serves to check that the machine is of the class that it claims.
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`] if a line is malformed or the machine is not of its class, and [`Error::Budget`] if checking
    /// that outgrows the budget.
    pub fn from_text(text: &str, budget: Budget) -> Result<Self> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let mut lines = Vec::<Line>::new();
        for (content, line) in text.lines().zip(1..) {
            if content.trim_end().contains('\r') {
                return fault(line, "lines must end with LF or CRLF, not CR alone");
            }
            lines.extend(Some((line, Token::split(content, line)?)).filter(|(_, tokens)| !tokens.is_empty()));
        }
        let setting = |index: usize, keyword: &str| match lines.get(index) {
            Some((line, tokens)) if tokens.len() == 2 && tokens[0].is(keyword) => {
                Ok((*line, tokens[1].text()))
            }
            other => Err(other.or(lines.last()).map_or(1, |line| line.0)),
        };
        match setting(0, MAGIC) {
            Ok((_, VERSION)) => {}
            Ok((line, version)) => {
                return fault(
                    line,
                    format!("version {version} is not supported; this program reads version {VERSION}"),
                );
            }
            Err(line) => return fault(line, format!("a machine file starts with `{MAGIC} {VERSION}`")),
        }
        let (class_line, class) = setting(1, "class").or_else(|line| fault(line, "expected `class NAME`"))?;
        let (precision, header) = match setting(2, "precision") {
            Ok((_, "over")) => (Precision::Over, 3),
            Ok((line, _)) => return fault(line, "expected `precision over`"),
            Err(_) => (Precision::Exact, 2),
        };
        let (mut body, mut doubt) = (Body { lines: &lines[header..], class, state_names: Vec::new() }, None);
        let misfit = || Error::Syntax {
            line: class_line,
            cause: format!("the machine is not shown to be {class}; use class transducer"),
        };
        let or_misfit = |error| if matches!(error, Error::Unsupported { .. }) { misfit() } else { error };
        let value = match class {
            "automaton" => AnyMachine::Automaton(body.finite(false)?.relabel(|pair| pair.input().cloned())),
            "counter-automaton" => AnyMachine::CounterAutomaton(body.language()?),
            "pushdown-automaton" => AnyMachine::PushdownAutomaton(body.language()?),
            "grammar" => {
                let rules = text
                    .lines()
                    .enumerate()
                    .map(|(index, line)| if index < lines[header - 1].0 { "" } else { line });
                let grammar;
                (grammar, doubt) = Grammar::from_text_with_doubt(&rules.collect::<Vec<_>>().join("\n"))?;
                AnyMachine::Grammar(grammar)
            }
            "transducer" => AnyMachine::Transducer(body.transducer()?),
            "subsequential" => {
                AnyMachine::Subsequential(body.transducer()?.to_subsequential(budget)?.ok_or_else(misfit)?)
            }
            "recognizable" => {
                let products =
                    body.transducer()?.approximate_recognizable(Granularity::Components, budget)?;
                AnyMachine::Recognizable(
                    Some(products).filter(Approximation::is_exact).ok_or_else(misfit)?.value,
                )
            }
            "left-synchronous" => {
                AnyMachine::LeftSynchronous(body.transducer()?.resynchronize(budget).map_err(or_misfit)?)
            }
            "right-synchronous" => AnyMachine::RightSynchronous(
                body.transducer()?.resynchronize_right(budget).map_err(or_misfit)?,
            ),
            "nested-transducer" => AnyMachine::Nested(NestedTransducer::from_symbols(body.transducer()?)?),
            "inverse-nested-transducer" => AnyMachine::InverseNested(
                NestedTransducer::from_symbols(body.transducer()?.inverse())?.inverse(),
            ),
            "counter-transducer" => {
                AnyMachine::CounterTransducer(StoreTransducer::new(body.machine(true, true)?))
            }
            "pushdown-transducer" => {
                AnyMachine::PushdownTransducer(StoreTransducer::new(body.machine(true, true)?))
            }
            "open-automaton" => {
                let any =
                    |letter: &Symbol| if letter.is_wildcard() { Symbol::identity() } else { letter.clone() };
                let language = body.finite(false)?.relabel(|pair| pair.input().map(any));
                AnyMachine::Open(OpenTransducer::new(&Transducer::identity(&language))?)
            }
            "open-transducer" => AnyMachine::Open(OpenTransducer::new(&body.transducer()?)?),
            _ => return fault(class_line, format!("there is no class {class:?}")),
        };
        if ["subsequential", "recognizable", "synchronous", "nested-transducer"]
            .iter()
            .any(|end| class.ends_with(end))
        {
            body.state_names.clear();
        }
        Ok(Self { machine: Approximation { value, precision }, state_names: body.state_names, doubt })
    }
}
