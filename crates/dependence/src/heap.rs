//! Trees that are laid out in an array, level by level.
//!
//! The offsets of the children differ modulo their number, so the last step of a path can be read off its index. Two
//! paths from one element therefore meet only if one leads back to it, and none does once indices grow.

use std::collections::BTreeMap;

use forkwise_control::{Letter, Scope};
use forkwise_induction::{Address, Bound, Descents, Equations, Linear, Radix, Step, Symbol, Value};
use forkwise_memory::shape::parameters;
use forkwise_program::{FuncId, VarId};

use crate::separate::{Failure, Separator};

impl Separator<'_> {
    /// The layouts that the calls of a recursion suggest.
    pub(crate) fn radices(&self, function: FuncId) -> Vec<Radix> {
        radices(&self.induction, self.memory.calls.component(function))
    }

    /// The tests on entry under which indices grow and do not wrap.
    pub(crate) fn guards(
        &self,
        function: FuncId,
        radix: Radix,
        head: &Address,
        descents: [&Descents; 2],
    ) -> Result<Vec<String>, Failure> {
        let Some(Step::Index(axes)) = head.steps.last() else { return Err(Failure::NotInductive) };
        let root = axes.first().and_then(|axis| axis.as_ref()?.single());
        let Some((symbol @ Symbol::Start(Scope::Function(_), index), 1)) = root else {
            return Err(Failure::NotInductive);
        };
        let least = i128::from(radix.least_root());
        let Some(bits) = descents.iter().filter_map(|it| it.wraps_at).min() else {
            return Ok(self.within(index, least, i128::MAX));
        };

        // Each descent must be a call of the function itself, made only for indices below a fixed bound.
        let body = self.induction.body(function);
        let is_own_call = |letter: &Letter| matches!(*letter, Letter::Call(_, callee) if callee == function);
        let mut descents = descents.iter().flat_map(|it| &it.letters);
        if bits < 32 || self.memory.calls.component(function).len() > 1 || !descents.all(is_own_call) {
            return Err(Failure::Wraps);
        }
        let limit = (1 << (bits.min(64) - 1)) / i128::from(radix.base).pow(4) - 64;
        let calls: Vec<&Equations> =
            body.equations.iter().filter(|it| is_own_call(it.0)).map(|it| it.1).collect();
        let mut guards = self.within(index, least, limit);
        for call in &calls {
            let mut from_index = call.values.iter().filter_map(|(parameter, value)| {
                Some((*parameter, value.clone().integer()?.single().filter(|it| it.0 == symbol)?.1))
            });
            if from_index.any(|(parameter, times)| parameter != symbol || times > radix.base) {
                return Err(Failure::Wraps);
            }
            let limited = |bound: &Bound| {
                let on_index = bound
                    .low
                    .single()
                    .is_some_and(|(it, times)| it == symbol && (1..=radix.base).contains(&times));
                let is_wide =
                    [&bound.low, &bound.high].iter().all(|it| it.wraps_at.is_none_or(|own| own >= bits));
                (on_index && is_wide && (0..=64).contains(&bound.low.constant)).then_some(())?;
                self.at_most(function, &bound.high, limit, &calls)
            };
            guards.extend(call.bounds.iter().find_map(limited).ok_or(Failure::Wraps)?);
        }
        Ok(guards)
    }

    /// The tests on entry under which a form stays at most `limit` throughout the recursion.
    fn at_most(
        &self,
        function: FuncId,
        form: &Linear,
        limit: i128,
        calls: &[&Equations],
    ) -> Option<Vec<String>> {
        let program = self.memory.program;
        if let Some(constant) = form.as_constant() {
            return (i128::from(constant) <= limit).then(Vec::new);
        }
        let (symbol, _) = form.single().filter(|it| it.1 == 1 && form.constant == 0)?;
        let passed_on =
            |call: &&Equations| call.values.get(&symbol) == Some(&Value::Integer(Linear::symbol(symbol)));
        let hides = |global: VarId| {
            parameters(program, function).iter().any(|&it| program[it].name == program[global].name)
        };
        match symbol {
            Symbol::Start(Scope::Function(_), size) if calls.iter().all(passed_on) => {
                Some(self.within(size, 0, limit))
            }
            Symbol::Global(size) if program[size].owner.is_none() && !hides(size) => {
                let declared_before = program[size].declared_at.start < program[function].declared_at.start;
                declared_before.then(|| self.within(size, 0, limit))
            }
            _ => None,
        }
    }

    /// The tests that keep a variable in a range, less those that its type makes idle.
    fn within(&self, variable: VarId, least: i128, most: i128) -> Vec<String> {
        let declared = &self.memory.program[variable];
        let ty = self.memory.program.integer(declared.ty);
        let low = ty.is_none_or(|ty| ty.min() < least).then(|| format!("{} >= {least}", declared.name));
        let high = ty.is_none_or(|ty| ty.max() > most).then(|| format!("{} <= {most}", declared.name));
        low.into_iter().chain(high).collect()
    }
}

/// For each parameter that some calls multiply by a small constant: that constant, and the least one added.
fn radices(induction: &forkwise_induction::Induction, functions: &[FuncId]) -> Vec<Radix> {
    let mut firsts: BTreeMap<(Symbol, i32), i32> = BTreeMap::new();
    for &function in functions {
        let body = induction.body(function);
        let calls = body.equations.iter().filter(|(letter, _)| matches!(letter, Letter::Call(..)));
        for (&parameter, value) in calls.flat_map(|(_, equations)| &equations.values) {
            if let Value::Integer(form) = value
                && let Some((_, base @ 2..=16)) = form.single()
                && (-16..=16).contains(&form.constant)
            {
                let first = firsts.entry((parameter, base)).or_insert(form.constant);
                *first = form.constant.min(*first);
            }
        }
    }
    let mut radices: Vec<Radix> =
        firsts.into_iter().map(|((_, base), first)| Radix { base, first }).collect();
    radices.sort();
    radices.dedup();
    radices
}
