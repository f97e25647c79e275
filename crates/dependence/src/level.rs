//! Subscripts that spell a path, and are used at one depth only.
//!
//! With `f(2 * code, left - 1)` and `f(2 * code + 1, left - 1)`, a code may start from 0 and then stands for many paths.
//! But two numerals of one length are equal only if their digits are. So it is enough that each recursive call appends one
//! digit, nothing else appends any, and all the accesses are made at one depth.
//!
//! They are if some *height* falls by one at each call, and no sign that it has at an access is one that it has at a call.
//! All invocations at one depth have the same height, so an access lies at the first depth at which no call is made. If the
//! code may wrap, that depth must also be small enough for the numerals to fit, which is tested on entry.

use std::cmp::Ordering;
use std::rc::Rc;

use forkwise_control::{Letter, Scope};
use forkwise_induction::{Descents, Equations, Known, Linear, Radix, Signs, Symbol};
use forkwise_memory::shape::global_text;
use forkwise_program::FuncId;
use forkwise_symbolic::{Guard, Lvalue, Quantity};

use crate::separate::Separator;

/// Subscripts that differ in their lowest so many bits name different bytes, whatever the size of an element.
const SAFE_BITS: u32 = 40;

impl Separator<'_> {
    /// The tests on entry under which all these accesses lie on one level of the tree, and their subscripts differ as
    /// their paths do.
    pub(crate) fn on_one_level(
        &self,
        function: FuncId,
        radix: Radix,
        descents: [&Descents; 2],
    ) -> Option<Vec<Guard>> {
        let (graph, body) = (&self.memory.calls, self.induction.body(function));
        let is_own_call = |letter| matches!(letter, Some(Letter::Call(_, callee)) if callee == function);
        let mut steps = descents.iter().flat_map(|it| &it.levels);
        if graph.component(function).len() > 1
            || !steps.all(|&(letter, levels)| levels == usize::from(is_own_call(letter)))
        {
            return None;
        }
        let calls_to = |is_wanted: &dyn Fn(FuncId) -> bool| -> Option<Vec<&Equations>> {
            let calls = graph.calls_in(function).iter().filter(|it| is_wanted(it.1));
            calls.map(|&(call, callee)| body.equations.get(&Letter::Call(call, callee))).collect()
        };
        let calls = calls_to(&|callee| callee == function)?;
        // An access of a helper is made where the function calls that.
        let mut at_accesses: Vec<Rc<Known>> = Vec::new();
        for (holder, known) in descents.iter().flat_map(|it| &it.accesses) {
            if *holder == function {
                at_accesses.push(known.clone());
                continue;
            }
            let helpers = calls_to(&|it| it != function && graph.reachable(&[it]).contains(holder))?;
            at_accesses.extend(helpers.iter().map(|it| it.known.clone()));
        }
        let wraps_at = descents.iter().filter_map(|it| it.wraps_at).min();
        calls.first()?.known.compared().filter(|it| self.is_height(function, it, &calls)).find_map(|height| {
            let going_on: Signs = calls.iter().flat_map(|it| it.known.signs(&height)).collect();
            if at_accesses.iter().any(|it| !it.signs(&height).is_disjoint(&going_on)) {
                return None;
            }
            let Some(bits) = wraps_at else { return Some(Vec::new()) };
            let ends_near_zero = !going_on.is_superset(&[Ordering::Less, Ordering::Equal].into());
            let most =
                ((1u64 << bits.min(SAFE_BITS)) / radix.width as u64).checked_ilog(radix.base as u64)?;
            let most = i128::from(most) - i128::from(going_on.contains(&Ordering::Equal));
            let height = height.poly().substitute(|symbol| {
                let variable = match symbol {
                    Symbol::Start(_, parameter) => parameter,
                    Symbol::Global(it) => global_text(self.memory.program, function, it).map(|_| it)?,
                    _ => return None,
                };
                Some(Quantity::Value(Lvalue::of(variable)).into())
            })?;
            ends_near_zero.then(|| vec![Guard::at_most(0, &height), Guard::at_most(height, most)])
        })
    }

    /// Whether all the calls make a form one less, by a step of the same parameter. That may wrap as its own type does.
    fn is_height(&self, function: FuncId, form: &Linear, calls: &[&Equations]) -> bool {
        let program = self.memory.program;
        let fall = |symbol: Symbol, times: i128| match symbol {
            Symbol::Global(_) => Some(0),
            Symbol::Start(scope, parameter) if scope == Scope::Function(function) => {
                let bits = program.integer(program[parameter].ty)?.bits;
                let mut steps = calls.iter().map(|call| {
                    let next = call.values.get(&symbol)?.clone().integer()?;
                    (next.single() == Some((symbol, 1)) && next.wraps_at.is_none_or(|it| it >= bits))
                        .then(|| next.constant())
                });
                let step = steps.next()??;
                steps.all(|it| it == Some(step)).then(|| -times * i128::from(step))
            }
            _ => None,
        };
        let falls = form.poly().varying().iter().map(|(symbol, times)| fall(symbol[0], *times));
        falls.filter(|&it| it != Some(0)).eq([Some(1)])
    }
}
