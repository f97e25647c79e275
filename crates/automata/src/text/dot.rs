//! Pictures, in Graphviz's DOT language.

use std::{collections::BTreeMap, fmt::Display};

use graphviz_rust::{
    dot_structures::{Attribute, Edge, EdgeTy, Graph, Id, Node, NodeId, Stmt, Vertex},
    printer::{DotPrinter, PrinterContext},
};

use crate::{Nfa, StateId, letter::or_epsilon};

impl<L: Display> Nfa<L> {
    /// A picture in the DOT language, under a caption that may be empty. Parallel transitions share an arrow.
    pub fn to_dot(&self, caption: &str) -> String {
        self.to_named_dot(caption, |_| None)
    }

    /// Like [`to_dot`](Self::to_dot), with a name in place of the number of each state that has one.
    ///
    /// ```
    /// let picture = forkwise_automata::Nfa::universal(['a']).to_named_dot("", |_| Some("idle".into()));
    /// assert!(picture.contains("label=\"idle\""));
    /// ```
    pub fn to_named_dot(&self, caption: &str, name: impl Fn(StateId) -> Option<String>) -> String {
        let mut stmts = vec![Stmt::Attribute(plain("rankdir", "LR"))];
        stmts.extend((!caption.is_empty()).then(|| Stmt::Attribute(label(&[caption.to_owned()]))));
        for state in self.states() {
            let shape = if self.is_final(state) { "doublecircle" } else { "circle" };
            let attributes =
                [plain("shape", shape)].into_iter().chain(name(state).map(|name| label(&[name])));
            stmts.push(Stmt::Node(Node::new(node(state.index()), attributes.collect())));
        }
        for state in self.initial_states() {
            let start = node(format!("start{}", state.index()));
            stmts.push(Stmt::Node(Node::new(start.clone(), vec![plain("shape", "point")])));
            stmts.push(arrow(start, node(state.index()), Vec::new()));
        }
        for state in self.states() {
            let mut parallel = BTreeMap::<_, Vec<String>>::new();
            self.transitions(state)
                .for_each(|(letter, to)| parallel.entry(to).or_default().push(or_epsilon(letter)));
            for (target, letters) in parallel {
                stmts.push(arrow(node(state.index()), node(target.index()), vec![label(&letters)]));
            }
        }
        let graph = Graph::DiGraph { id: Id::Plain("machine".into()), strict: false, stmts };
        graph.print(&mut PrinterContext::default()) + "\n"
    }
}

fn node(name: impl Display) -> NodeId {
    NodeId(Id::Plain(name.to_string()), None)
}

fn arrow(source: NodeId, target: NodeId, attributes: Vec<Attribute>) -> Stmt {
    Stmt::Edge(Edge { ty: EdgeTy::Pair(Vertex::N(source), Vertex::N(target)), attributes })
}

fn plain(key: &str, value: &str) -> Attribute {
    Attribute(Id::Plain(key.into()), Id::Plain(value.into()))
}

/// A label of one text to a line. Graphviz gives a meaning to backslashes and to HTML entities, and copies
/// control characters into SVG where XML forbids them.
fn label(lines: &[String]) -> Attribute {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        '&' => "&amp;".to_owned(),
        _ if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') => {
            c.escape_default().to_string().replace('\\', "\\\\")
        }
        _ => c.to_string(),
    };
    let lines: Vec<String> = lines.iter().map(|line| line.chars().map(escape).collect()).collect();
    Attribute(Id::Plain("label".into()), Id::Escaped(format!("\"{}\"", lines.join("\\n"))))
}
