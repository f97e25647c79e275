//! The names of statements, and the spelling of letters.

use forkwise_memory::shape::{body_nodes, label_of, outwards, statement};
use forkwise_program::{Node, Program, StmtId, StmtKind};
use hashbrown::{HashMap, HashSet};

use crate::{Control, Letter};

/// The statement that a node belongs to. The clauses of a `for` belong to the loop.
pub fn statement_of(program: &Program, node: Node) -> Option<StmtId> {
    let stmt = outwards(program, node).find_map(statement)?;
    let starts = |&outer: &StmtId| program.as_loop(outer).is_some_and(|it| it.start == Some(stmt));
    program.parent(stmt.into()).and_then(statement).filter(starts).or(Some(stmt))
}

/// Names for the statements and letters of one control automaton.
pub struct Names<'p> {
    program: &'p Program,
    statements: HashMap<StmtId, String>,
    /// The same, with primes where two functions share a label.
    distinct: HashMap<StmtId, String>,
    calls: HashMap<Letter, String>,
}

impl<'p> Names<'p> {
    /// A label names its statement. The others are `S` and their line, with a letter if that is taken.
    pub fn of(program: &'p Program, control: &Control) -> Self {
        let nodes = control.functions.iter().flat_map(|&function| body_nodes(program, function));
        let mut all: Vec<StmtId> = nodes.filter_map(statement).collect();
        all.sort_by_key(|&stmt| program[stmt].span.start);
        let mut names =
            Names { program, statements: HashMap::new(), distinct: HashMap::new(), calls: HashMap::new() };
        let mut taken = HashSet::new();
        for stmt in all {
            let is_frame = matches!(program[stmt].kind, StmtKind::Block(_) | StmtKind::Labelled { .. });
            if is_frame || statement_of(program, stmt.into()) != Some(stmt) {
                continue;
            }
            let name = program.parent(stmt.into()).and_then(statement).and_then(|it| label_of(program, it));
            let name = name.map(String::from).unwrap_or_else(|| {
                let line = program.line(stmt);
                let suffixes = std::iter::once(String::new())
                    .chain(('b'..='z').map(String::from))
                    .chain((1..).map(|n| format!("_{n}")));
                let mut candidates = suffixes.map(|suffix| format!("S{line}{suffix}"));
                candidates
                    .find(|name| !taken.contains(name) && !program.source().uses_name(name))
                    .unwrap_or_default()
            });
            names.distinct.insert(stmt, primed(name.clone(), &mut taken));
            names.statements.insert(stmt, name);
        }
        for transition in control.transitions.iter().filter(|it| matches!(it.letter, Letter::Call(..))) {
            let name = format!("{}()", names.find(&names.distinct, transition.letter.node()));
            names.calls.insert(transition.letter, primed(name, &mut taken));
        }
        names
    }

    fn find<'a>(&self, table: &'a HashMap<StmtId, String>, node: Node) -> &'a str {
        statement_of(self.program, node).and_then(|stmt| table.get(&stmt)).map_or("?", String::as_str)
    }

    /// The name of the statement that a node belongs to.
    pub fn statement(&self, node: Node) -> &str {
        self.find(&self.statements, node)
    }

    /// For a statement `s`: `s()` is its call, `s.0` enters its loop, `s.+` goes round it, and `s` is an access.
    pub fn letter(&self, letter: Letter) -> String {
        let name = self.find(&self.distinct, letter.node());
        match letter {
            Letter::Call(..) => self.calls.get(&letter).cloned().unwrap_or_else(|| format!("{name}()")),
            Letter::Enter(_) => format!("{name}.0"),
            Letter::Next(_) => format!("{name}.+"),
            Letter::Access(_) => name.to_owned(),
        }
    }

    /// A control word as a call stack, outermost frame first.
    pub fn stack(&self, word: &[Letter]) -> Vec<String> {
        // The letters that go round a loop follow the one that enters it (2.3.4 of Cohen's thesis).
        let frame = |letters: &[Letter]| {
            let what = match letters[0] {
                Letter::Enter(_) | Letter::Next(_) => format!("iteration {}", letters.len() - 1),
                Letter::Call(expr, _) | Letter::Access(expr) => self.program.quote(expr),
            };
            let node = letters[0].node();
            format!("{} (line {}): {what}", self.statement(node), self.program.line(node))
        };
        word.chunk_by(|_, next| matches!(next, Letter::Next(_))).map(frame).collect()
    }
}

fn primed(mut name: String, taken: &mut HashSet<String>) -> String {
    while !taken.insert(name.clone()) {
        name.push('\'');
    }
    name
}
