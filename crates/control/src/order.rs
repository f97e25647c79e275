//! The textual order of a function's parts, whose lexicographic extension is the order of execution.

use forkwise_memory::shape::{has_goto, outwards, statement};
use forkwise_program::{ExprKind, Node, Program, StmtId, StmtKind};
use hashbrown::HashMap;

use crate::{Letter, statement_of};

/// The nodes of one function, numbered from 1 in the order in which they finish.
pub struct Ranks(HashMap<Node, usize>);

impl Ranks {
    /// Numbers the nodes of a body.
    pub fn of(program: &Program, body: StmtId) -> Ranks {
        let (mut backwards, mut pending) = (Vec::new(), vec![Node::Stmt(body)]);
        while let Some(node) = pending.pop() {
            backwards.push(node);
            let mut children: Vec<Node> = program.children(node).collect();
            if let Some(StmtKind::Loop(the_loop)) = statement(node).map(|stmt| &program[stmt].kind)
                && the_loop.body_first
            {
                children.reverse();
            }
            pending.extend(children);
        }
        Ranks(backwards.into_iter().rev().zip(1..).collect())
    }

    /// The number of a node; 0 for one outside the body.
    pub fn rank(&self, node: Node) -> usize {
        self.0.get(&node).copied().unwrap_or(0)
    }
}

/// How two letters that are read in one state are ordered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sequence {
    /// What starts with the first runs before what starts with the second.
    Before,
    /// The compiler chooses.
    Unspecified,
    /// It runs after it, or they are one instance, or only one of them runs.
    NotBefore,
}

/// The textual order of two letters of one function, whose nodes have these ranks.
pub fn sequence(program: &Program, ranks: &Ranks, first: Letter, second: Letter) -> Sequence {
    let (a, b) = (first.node(), second.node());
    let key = |letter: Letter| match letter {
        Letter::Next(_) => (usize::MAX, true),
        _ => (ranks.rank(letter.node()), matches!(letter, Letter::Access(_))),
    };
    let textual = if key(first) < key(second) { Sequence::Before } else { Sequence::NotBefore };
    match (first, second) {
        (Letter::Next(_), _) | (_, Letter::Next(_)) => return textual,
        (Letter::Access(_), Letter::Access(_)) if statement_of(program, a) == statement_of(program, b) => {
            // The test and the step of a loop lie on either side of its body.
            let part = |node| outwards(program, node).take_while(|it| statement(*it).is_none()).last();
            return if part(a) == part(b) { Sequence::NotBefore } else { textual };
        }
        _ => {}
    }
    let [above_a, above_b] = [a, b].map(|node| Vec::from_iter(outwards(program, node)));
    match above_a.iter().find(|node| above_b.contains(node)).filter(|&&node| node != a && node != b) {
        Some(&Node::Expr(expr)) => match program[expr].kind {
            ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Comma(..) | ExprKind::Conditional { .. } => {
                textual
            }
            _ => Sequence::Unspecified,
        },
        Some(&Node::Stmt(stmt)) => match program[stmt].kind {
            StmtKind::If { then, otherwise: Some(otherwise), .. }
                if above_a.contains(&then.into())
                    && above_b.contains(&otherwise.into())
                    && !has_goto(program, then.into()) =>
            {
                Sequence::NotBefore
            }
            _ => textual,
        },
        None => textual,
    }
}

/// How two accesses to one location are related.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    /// A write, and then a read.
    Flow,
    /// A read, and then a write.
    Anti,
    /// A write, and then a write.
    Output,
    /// Any two, in any order.
    Conflict,
}

impl Kind {
    /// Its name.
    pub fn name(self) -> &'static str {
        match self {
            Kind::Flow => "flow",
            Kind::Anti => "anti",
            Kind::Output => "output",
            Kind::Conflict => "conflict",
        }
    }
}
