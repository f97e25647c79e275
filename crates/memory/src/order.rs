//! Whether the order of an expression's operands can matter.
//!
//! Two plain accesses in different operands must not conflict, or the program has no defined behaviour. A call may
//! conflict with anything, and then runs before or after it as the compiler likes, even between two parts of another operand.

use forkwise_program::{ExprId, ExprKind, FuncId};

use crate::shape::{expression, expressions};
use crate::{Access, Memory, Mode, Root};

/// An expression with more accesses than this is not looked into.
const MOST_ACCESSES: usize = 200;

/// How many orders of some operands may differ in their outcome.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Orders {
    /// All are alike.
    One,
    /// Each is like that from the left or like that from the right.
    Two,
    /// There may be more.
    Many,
}

impl Memory<'_> {
    /// The orders of the operands of an expression in a function, going by those calls that count.
    pub fn orders(&self, function: FuncId, at: ExprId, counts: impl Fn(ExprId) -> bool) -> Orders {
        let program = self.program;
        let operands: Vec<ExprId> = program.children(at.into()).filter_map(expression).collect();
        let mut parts = operands.iter().flat_map(|&it| expressions(program, it.into()));
        if !parts.any(|it| program.is_call(it) && counts(it)) {
            return Orders::One;
        }
        let mut all: Vec<(usize, Access)> = Vec::new();
        for (position, &operand) in operands.iter().enumerate() {
            // `x += f()` may load `x` before the call.
            let load = (position == 0 && matches!(program[at].kind, ExprKind::Update { .. })).then_some(at);
            for expr in expressions(program, operand.into())
                .chain(load)
                .filter(|&it| !program.is_call(it) || counts(it))
            {
                let effects = self.effects(function, expr.into());
                if !effects.is_complete() || all.len() > MOST_ACCESSES {
                    return Orders::Many;
                }
                let is_shared = |it: &Access| match it.place.root {
                    Root::Variable(variable) => !self.is_register(variable),
                    root => root != Root::Fresh(expr),
                };
                all.extend(effects.accesses.into_iter().filter(is_shared).map(|it| (position, it)));
            }
        }
        let conflict = |a: &Access, b: &Access| {
            (a.mode != Mode::Read || b.mode != Mode::Read)
                && (program.is_call(a.origin.at) || program.is_call(b.origin.at))
                && self.may_meet(a, b)
        };
        let involved = all.iter().filter(|a| all.iter().any(|b| a.0 != b.0 && conflict(&a.1, &b.1)));
        match involved.map(|it| it.1.origin.at).collect::<std::collections::BTreeSet<_>>().len() {
            0 => Orders::One,
            1 | 2 => Orders::Two,
            _ => Orders::Many,
        }
    }
}
