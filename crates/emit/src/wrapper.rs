//! The one way from the new functions into a serial recursion, where that keeps it as fast as the original.

use forkwise_plan::writable::with_result;
use forkwise_program::FuncId;

use super::job::definition;
use super::{Target, Variant, Writer, Written};

impl Writer<'_> {
    fn is_plain(&self, group: usize) -> bool {
        self.groups[group].search.claims.is_empty()
    }

    /// Whether serial copies find their accumulators through a thread-local pointer, which saves each call an argument.
    /// A search touches its globals too often for that, and under Cilk a call may return on another thread.
    /// The pointer belongs to one file.
    pub(super) fn keeps_own_in_thread(&self, group: usize) -> bool {
        let it = &self.groups[group];
        self.settings.target == Target::OpenMp
            && self.is_plain(group)
            && !it.globals.is_empty()
            && it.is_in_one_unit
    }

    /// The name of that pointer.
    pub(super) fn thread_own(&mut self, group: usize) -> String {
        self.group_name(group, "own")
    }

    /// Whether the serial version of a function is given the group's globals as an argument.
    pub(super) fn takes_own(&self, group: usize, function: FuncId) -> bool {
        self.uses_globals(group, function) && !self.keeps_own_in_thread(group)
    }

    /// A wrapper sets the thread's pointer. Or it leaves a search with a single caller: gcc splits a function that has several.
    pub(super) fn needs_wrapper(&self, group: usize, function: FuncId) -> bool {
        match self.uses_globals(group, function) {
            true => self.keeps_own_in_thread(group),
            false => !self.is_plain(group) && self.groups[group].functions.contains(&function),
        }
    }

    pub(super) fn wrapper(&mut self, Variant { group, function, .. }: Variant) -> Written {
        let call =
            format!("{}({})", self.serial_name(group, function), self.parameter_names(function).join(", "));
        let returns = self.returns_value(function);
        if !self.uses_globals(group, function) {
            return Ok(definition("", &[format!("{}{call};", if returns { "return " } else { "" })]));
        }
        let [own, outer, result] = ["own", "outer", "result"].map(|name| self.names.fixed(name));
        let (ty, current) = (self.globals_type(group), self.thread_own(group));
        let call = match returns {
            true => {
                format!(
                    "{} = ({current} = {own}, {call});",
                    with_result(self.program, function, &result, self.at)?
                )
            }
            false => format!("{current} = {own}, {call};"),
        };
        let mut lines = vec![
            format!("const {ty} *{outer} = {current};"),
            call,
            String::new(),
            format!("{current} = {outer};"),
        ];
        lines.extend(returns.then(|| format!("return {result};")));
        Ok(definition("", &lines))
    }
}
