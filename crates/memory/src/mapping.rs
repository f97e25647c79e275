//! Memory that may have two addresses, because the program maps one file or segment twice.
//!
//! Every proof and every test at run time takes different addresses for different memory. So a write to such memory
//! is an event of its own kind, which keeps its place in the order.

use forkwise_program::{Class, ExprId, ExprKind, FuncId, Node, Program, StmtKind};

use crate::Memory;
use crate::points_to::{Callee, Object, Targets};
use crate::shape::{ancestors, arguments, constant, direct_callee, statement};

/// The bit of `MAP_SHARED`, on Linux and the BSDs.
const SHARED: i128 = 1;
/// How many callers up to look for `main`.
const DEEPEST: u32 = 8;

/// What a call maps.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mapped {
    /// Memory that has no other address.
    New,
    /// A file, which sees none of the writes, though they may see those of another mapping.
    Private,
    /// A file or a segment, which sees the writes.
    Shared,
    /// What is mapped already.
    Again,
}

fn mapped_by(program: &Program, call: ExprId) -> Mapped {
    let constant = |value| constant(program, value);
    match *arguments(program, call) {
        [_, _, _, _, file, _] if constant(file) == Some(-1) => Mapped::New,
        [_, _, _, flags, _, _] if constant(flags).is_some_and(|flags| flags & SHARED == 0) => Mapped::Private,
        // `mremap` moves a mapping, unless the old size is zero.
        [_, old_size, _, _] | [_, old_size, _, _, _] if constant(old_size) != Some(0) => Mapped::New,
        [_, _, _, _] | [_, _, _, _, _] => Mapped::Again,
        _ => Mapped::Shared,
    }
}

impl Memory<'_> {
    /// Whether two mappings may show the same memory, and writes through one be seen through the other.
    pub(crate) fn find_second_mapping(&self) -> bool {
        let program = self.program;
        let mappers: Vec<FuncId> = self.world.library(Class::Map).collect();
        if mappers.is_empty() {
            return false;
        }
        let (mut count, mut is_shared) = (0, false);
        for (function, expr) in self.world.expressions(program) {
            let ExprKind::Call { callee, .. } = program[expr].kind else { continue };
            let maps = |callee: &Callee| matches!(callee, Callee::Library(it, _) if mappers.contains(it));
            match self.callees(callee).iter().any(maps).then(|| mapped_by(program, expr)) {
                None | Some(Mapped::New) => {}
                Some(Mapped::Again) => return true,
                Some(mapped) => {
                    let times = self.times(function, expr, DEEPEST);
                    count += times;
                    is_shared |= times > 0 && mapped == Mapped::Shared;
                }
            }
        }
        is_shared && count > 1 || mappers.iter().any(|&it| self.points_to.has_escaped(Object::Function(it)))
    }

    /// How often a run of the program may make a call that stands in this function. Two stands for any more.
    fn times(&self, function: FuncId, call: ExprId, depth: u32) -> u32 {
        let program = self.program;
        let kind = |node: Node| statement(node).map(|stmt| &program[stmt].kind);
        let is_earlier_label = |node: Node| {
            matches!(kind(node), Some(StmtKind::Labelled { .. }))
                && program.span(node).start <= program[call].span.start
        };
        let around = || ancestors(program, call.into());
        let repeats = around().any(|node| matches!(kind(node), Some(StmtKind::Loop(_))))
            || around().last().is_some_and(|body| program.descendants(body).any(is_earlier_label));
        let entries = match *self.calls.calls_of(function) {
            [] if program[function].name == "main" => 1,
            _ if self.points_to.has_escaped(Object::Function(function)) => 2,
            [] => 0,
            [(outer, caller)] if direct_callee(program, outer) == Some(function) && depth > 0 => {
                self.times(caller, outer, depth - 1)
            }
            _ => 2,
        };
        if repeats && entries > 0 { 2 } else { entries }
    }

    /// Whether one of the objects may have a second address. A mapping may also replace a block that it is given.
    pub(crate) fn may_be_mapped_twice(&self, targets: Targets) -> bool {
        let may_be_mapped = |object| {
            matches!(object, Object::External | Object::Heap(_)) && self.points_to.has_escaped(object)
        };
        self.maps_twice && self.points_to.objects(targets).any(may_be_mapped)
    }
}
