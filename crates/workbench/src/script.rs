//! The script language: names, calls and assertions.

use std::io::Write;

use pest::{Parser, error::LineColLocation, iterators::Pair};

use crate::{
    error::{Failure, Result, refuse},
    functions::Session,
    value::Value,
};

const VERSION: &str = "1";
const MAX_NESTING: usize = 100;

#[derive(pest_derive::Parser)]
#[grammar = "script.pest"]
struct Grammar;

pub(crate) struct Interpreter {
    session: Session,
}

fn describe(rule: &Rule) -> String {
    match rule {
        Rule::close => "`,` or `)`".into(),
        Rule::EOI => "the end of the line".into(),
        Rule::script | Rule::version => "a statement".into(),
        Rule::text => "a text in double quotes".into(),
        Rule::not => "`not`".into(),
        other => format!("a {other:?}"),
    }
}

impl Interpreter {
    pub fn new(session: Session) -> Self {
        Self { session }
    }

    /// Runs statements, none of them unless all are well formed. A file must begin with its version.
    pub fn run(&mut self, source: &str, is_file: bool, output: &mut dyn Write) -> Result<()> {
        let parsed = Grammar::parse(Rule::script, source).map_err(|error| {
            let (LineColLocation::Pos((line, column)) | LineColLocation::Span((line, column), _)) =
                error.line_col;
            Failure::Usage(error.renamed_rules(describe).variant.message().into())
                .at(format!("line {line}, column {column}"))
        })?;
        let mut statements =
            parsed.flat_map(Pair::into_inner).filter(|pair| pair.as_rule() != Rule::EOI).peekable();
        match statements
            .next_if(|pair| pair.as_rule() == Rule::version)
            .map(|pair| pair.into_inner().as_str())
        {
            Some(VERSION) => {}
            Some(other) => {
                return refuse(format!(
                    "version {other} is not supported; this program runs version {VERSION}"
                ));
            }
            None if is_file => return refuse(format!("a script starts with `forkwise-script {VERSION}`")),
            None => {}
        }
        for statement in statements {
            let line = statement.line_col().0;
            self.execute(statement, output)
                .map_err(|failure| if is_file { failure.at(format!("line {line}")) } else { failure })?;
        }
        Ok(())
    }

    fn execute(&mut self, statement: Pair<Rule>, output: &mut dyn Write) -> Result<()> {
        let parts: Vec<Pair<Rule>> = statement.clone().into_inner().collect();
        match (statement.as_rule(), parts.as_slice()) {
            (Rule::binding, [name, expression]) => {
                let value = self.evaluate(expression, 0)?;
                self.session.names.insert(name.as_str().to_owned(), value);
                Ok(())
            }
            (Rule::assertion, [_, negation @ .., question]) => match self.evaluate(question, 0)? {
                Value::Answer(answer) if answer.holds == negation.is_empty() => Ok(()),
                Value::Answer(answer) => Err(Failure::Assertion(answer.text)),
                _ => refuse("`assert` needs a question"),
            },
            _ => self.evaluate(&statement, 0)?.print(output),
        }
    }

    fn evaluate(&mut self, expression: &Pair<Rule>, depth: usize) -> Result<Value> {
        let source = expression.as_str();
        match expression.as_rule() {
            _ if depth > MAX_NESTING => refuse(format!("calls are nested more than {MAX_NESTING} deep")),
            Rule::number => {
                source.parse().map(Value::Number).or_else(|_| refuse(format!("{source} is too large")))
            }
            Rule::text => Ok(Value::Text(source[1..source.len() - 1].replace("\\\"", "\""))),
            Rule::name => self
                .session
                .names
                .get(source)
                .cloned()
                .map_or_else(|| refuse(format!("nothing is named `{source}`")), Ok),
            _ => {
                let mut parts = expression.clone().into_inner().filter(|part| part.as_rule() != Rule::close);
                let name = parts.next().map_or("", |name| name.as_str());
                let arguments =
                    parts.map(|argument| self.evaluate(&argument, depth + 1)).collect::<Result<Vec<_>>>()?;
                let result = self.session.call(name, &arguments);
                self.session.print_notes();
                result
            }
        }
    }
}
