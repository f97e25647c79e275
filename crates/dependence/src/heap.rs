//! Trees that are laid out in an array, level by level.
//!
//! The offsets of the children differ modulo their number, so the last step of a path can be read off its index. Two
//! paths from one element therefore meet only if one leads back to it, and none does once indices grow. Paths of
//! [one length](crate::level) need not grow.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_control::{Letter, Scope};
use forkwise_induction::{Address, Body, Bound, Descents, Equations, Linear, PathStep, Radix, Symbol, Value};
use forkwise_memory::shape::{
    ancestors, expression, global_text, has_goto, jumps_out, label_of, statement, statements,
};
use forkwise_program::{ExprId, ExprKind, FuncId, Node, StmtId, StmtKind, VarId};
use forkwise_symbolic::{Guard, Lvalue, Quantity};

use crate::Failure;
use crate::separate::{Separator, cached};

/// Rows of this many different widths are tried as the nodes.
const MOST_WIDTHS: usize = 4;

impl Separator<'_> {
    /// The layouts that the calls of a recursion suggest.
    pub(crate) fn radices(&self, function: FuncId) -> Vec<Radix> {
        cached(&self.radices, function, || self.find_radices(function))
    }

    fn find_radices(&self, function: FuncId) -> Vec<Radix> {
        let bodies = self.memory.calls.reachable(&[function]).into_iter().map(|it| self.induction.body(it));
        let mut widths = BTreeSet::from([1]);
        for body in bodies {
            widths.extend(body.references.iter().flat_map(|it| &it.targets).filter_map(Address::row_width));
        }
        let shapes = radices(&self.induction, self.memory.calls.component(function));
        let widths = widths.into_iter().filter(|&width| width > 0).take(MOST_WIDTHS);
        widths.flat_map(|width| shapes.iter().map(move |&radix| Radix { width, ..radix })).collect()
    }

    /// The tests on entry under which indices grow and do not wrap.
    pub(crate) fn guards(
        &self,
        function: FuncId,
        radix: Radix,
        head: &Address,
        descents: [&Descents; 2],
    ) -> Result<Vec<Guard>, Failure> {
        let Some(PathStep::Index(Some(root))) = head.steps.last() else { return Err(Failure::NotInductive) };
        let Some((symbol @ Symbol::Start(Scope::Function(_), index), _)) =
            root.single().filter(|it| it.1 == radix.width)
        else {
            return Err(Failure::NotInductive);
        };
        if let Some(guards) = self.on_one_level(function, radix, descents) {
            return Ok(guards);
        }
        let least = i128::from(radix.least_root());
        let Some(bits) = descents.iter().filter_map(|it| it.wraps_at).min() else {
            return Ok(self.within(index, least, i128::MAX));
        };

        // Each descent must be a call of the function itself, made only for indices below a fixed bound.
        let body = self.induction.body(function);
        let is_own_call = |letter: &Letter| matches!(*letter, Letter::Call(_, callee) if callee == function);
        let mut descents = descents.iter().flat_map(|it| it.letters());
        if bits < 32
            || self.memory.calls.component(function).len() > 1
            || !descents.all(|it| is_own_call(&it))
        {
            return Err(Failure::Wraps);
        }
        let limit = (1 << (bits.min(64) - 1)) / i128::from(radix.base).pow(4) - 64;
        let calls: Vec<&Equations> =
            body.equations.iter().filter(|it| is_own_call(it.0)).map(|it| it.1).collect();
        // An index that is used lies within an object, and so far below the point at which 64 bits wrap. The first
        // one is tested, since it may stand for a negative number.
        let is_used = |letter: &Letter| {
            bits >= 64 && radix.base <= 3 && self.is_used_around(&body, letter.node(), symbol)
        };
        let all_used = body.equations.keys().filter(|it| is_own_call(it)).all(is_used);
        let mut guards = self.within(index, least, limit);
        for call in &calls {
            let mut from_index = passed(&body, call).filter_map(|(parameter, form)| {
                Some((parameter, form.single().filter(|it| it.0 == symbol)?.1))
            });
            if from_index.any(|(parameter, times)| parameter != symbol || times > radix.base) {
                return Err(Failure::Wraps);
            }
            let limited = |bound: &Bound| {
                let on_index = body.unrolled(&bound.low, &call.known).into_iter().all(|low| {
                    low.is_some_and(|low| {
                        low.single()
                            .is_some_and(|(it, times)| it == symbol && (1..=radix.base).contains(&times))
                            && (0..=64).contains(&low.constant())
                            && low.wraps_at.is_none_or(|own| own >= bits)
                    })
                });
                (on_index && bound.high.wraps_at.is_none_or(|own| own >= bits)).then_some(())?;
                self.at_most(function, &bound.high, limit, &calls)
            };
            if !all_used {
                guards.extend(call.known.bounds.iter().find_map(limited).ok_or(Failure::Wraps)?);
            }
        }
        Ok(guards)
    }

    /// Whether an invocation that makes this call is sure to touch the element that a symbol subscripts.
    fn is_used_around(&self, body: &Body, call: Node, index: Symbol) -> bool {
        let program = self.memory.program;
        let holds = |stmt: StmtId, node: Node| ancestors(program, node).any(|it| it == stmt.into());
        let is_straight = |&stmt: &StmtId| {
            let is_case = |it: StmtId| {
                matches!(program[it].kind, StmtKind::Labelled { .. }) && label_of(program, it).is_none()
            };
            jumps_out(program, stmt.into()).next().is_none() && !statements(program, stmt.into()).any(is_case)
        };
        let is_sure = |at: ExprId| {
            let is_choice = |it: ExprId| {
                matches!(
                    program[it].kind,
                    ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Conditional { .. } | ExprKind::Other(_)
                )
            };
            let stmt = ancestors(program, at.into()).find_map(statement)?;
            let StmtKind::Block(block) = &program[program.parent(stmt.into()).and_then(statement)?].kind
            else {
                return None;
            };
            let (used, called) =
                (block.iter().position(|&it| it == stmt)?, block.iter().position(|&it| holds(it, call))?);
            let between = &block[used.min(called)..=used.max(called)];
            let is_plain = matches!(program[stmt].kind, StmtKind::Expr(_) | StmtKind::Declare { .. });
            let is_optional = ancestors(program, at.into()).map_while(expression).any(is_choice);
            Some(is_plain && !is_optional && between.iter().all(is_straight))
        };
        if ancestors(program, call).last().is_some_and(|body| has_goto(program, body)) {
            return false;
        }
        body.references.iter().any(|it| {
            matches!(&it.targets[..], [only] if only.subscripts().any(|form| form.single().is_some_and(|it| it.0 == index && it.1 > 0) && form.constant() == 0 && form.is_wide()))
                && !program.is_call(it.at)
                && is_sure(it.at) == Some(true)
        })
    }

    /// The tests on entry under which a form stays at most `limit` throughout the recursion.
    fn at_most(
        &self,
        function: FuncId,
        form: &Linear,
        limit: i128,
        calls: &[&Equations],
    ) -> Option<Vec<Guard>> {
        let program = self.memory.program;
        if let Some(constant) = form.as_constant() {
            return (i128::from(constant) <= limit).then(Vec::new);
        }
        let (symbol, _) = form.single().filter(|it| it.1 == 1 && form.constant() == 0)?;
        let passed_on =
            |call: &&Equations| call.values.get(&symbol) == Some(&Value::Integer(Linear::symbol(symbol)));
        match symbol {
            Symbol::Start(Scope::Function(_), size) if calls.iter().all(passed_on) => {
                Some(self.within(size, 0, limit))
            }
            Symbol::Global(size) => global_text(program, function, size).map(|_| self.within(size, 0, limit)),
            _ => None,
        }
    }

    /// The tests that keep a variable in a range, less those that its type makes idle.
    fn within(&self, variable: VarId, least: i128, most: i128) -> Vec<Guard> {
        let (declared, value) = (&self.memory.program[variable], || Quantity::Value(Lvalue::of(variable)));
        let ty = self.memory.program.integer(declared.ty);
        let low = ty.is_none_or(|ty| ty.min() < least).then(|| Guard::at_most(least, value()));
        let high = ty.is_none_or(|ty| ty.max() > most).then(|| Guard::at_most(value(), most));
        low.into_iter().chain(high).collect()
    }
}

/// The integers that a call passes, in each round of the short loops around it.
fn passed<'a>(body: &'a Body, call: &'a Equations) -> impl Iterator<Item = (Symbol, Linear)> + 'a {
    let forms =
        call.values.iter().filter_map(|(&parameter, value)| Some((parameter, value.clone().integer()?)));
    forms.flat_map(|(parameter, form)| {
        body.unrolled(&form, &call.known).into_iter().flatten().map(move |form| (parameter, form))
    })
}

/// For each parameter that some calls multiply by a small constant: that constant, and the least one added.
fn radices(induction: &forkwise_induction::Induction, functions: &[FuncId]) -> Vec<Radix> {
    let mut firsts: BTreeMap<(Symbol, i32), i32> = BTreeMap::new();
    for &function in functions {
        let body = induction.body(function);
        let calls = body.equations.iter().filter(|(letter, _)| matches!(letter, Letter::Call(..)));
        for (parameter, form) in calls.flat_map(|(_, equations)| passed(&body, equations)) {
            if let Some((_, base @ 2..=16)) = form.single()
                && (-16..=16).contains(&form.constant())
            {
                let first = firsts.entry((parameter, base)).or_insert(form.constant());
                *first = form.constant().min(*first);
            }
        }
    }
    let mut radices: Vec<Radix> =
        firsts.into_iter().map(|((_, base), first)| Radix { base, first, width: 1 }).collect();
    radices.sort();
    radices.dedup();
    radices
}
