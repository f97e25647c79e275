//! What the planner decided about one function, in a programmer's words.

use std::collections::BTreeSet;

use forkwise_memory::shape::direct_callee;
use forkwise_memory::{Access, Event, EventKind, Memory, Mode, Root};
use forkwise_program::{BinaryOp, ExprId, ExprKind, FuncId, Program, Span, TypeKind};

use crate::describe;
use crate::group::Group;
use crate::obstacle::{Clash, Obstacle};
use crate::order::Order;
use crate::survey::Survey;

/// The decision on one function.
#[derive(Clone, Debug, Default)]
pub struct Verdict {
    /// The function's name.
    pub function: String,
    /// That name in its definition.
    pub span: Span,
    /// Whether it takes part in a parallel recursion.
    pub parallel: bool,
    /// The reason, in one sentence.
    pub reason: String,
    /// The code that the reason speaks of: the calls that overlap, or the accesses in the way.
    pub exhibits: Vec<Exhibit>,
    /// The provers that were needed.
    pub provers: Vec<String>,
    /// What each of them found, or why none of them could help.
    pub notes: Vec<String>,
    /// The C conditions that are tested at run time.
    pub guards: Vec<String>,
    /// The declared facts that the proof trusts.
    pub facts: Vec<String>,
    /// What would clear the obstacle.
    pub remedy: Option<String>,
}

/// A piece of code that a verdict points at.
#[derive(Clone, Debug)]
pub struct Exhibit {
    /// The code.
    pub span: Span,
    /// What to say of it.
    pub label: String,
    /// The calls that lead to it, outermost first.
    pub calls: Vec<Span>,
}

impl Verdict {
    /// A serial verdict on a function, with no reason yet.
    pub fn on(memory: &Memory, function: FuncId) -> Verdict {
        let (name, span) = (&memory.program[function].name, describe::name_span(memory.program, function));
        Verdict { function: name.clone(), span, ..Verdict::default() }
    }

    /// The verdict on a member of a parallel group.
    pub fn parallel(memory: &Memory, group: &Group, function: FuncId) -> Verdict {
        let plan = &group.plans[&function];
        let mut verdict =
            Verdict { parallel: true, provers: vec!["effects".into()], ..Verdict::on(memory, function) };
        if let Some(speculation) = &group.speculation {
            verdict.reason =
                format!("it speculates: later calls start early, on the guess that {}", speculation.guess);
            verdict.provers.push("speculation".into());
            verdict.notes.push(
                "a call that started early counts only if the search makes it with the same inputs".into(),
            );
            verdict.facts = group.facts.iter().map(|&fact| memory.facts[fact].text.clone()).collect();
            return verdict;
        }
        let writes = memory.summary(function).accesses.iter().any(|access| access.mode != Mode::Read);
        verdict.reason = match (plan.overlapping.is_empty(), writes) {
            (true, _) => "it spawns nothing itself, and is part of a recursion that does",
            _ if !plan.branches => {
                "its recursive call is independent of a long statement, and runs beside it"
            }
            (_, false) => "its calls write nothing but their own variables and what they allocate",
            (_, true) if group.inspection.is_some() => {
                "a walk over the structure makes sure that what one of its calls writes, the others do not touch"
            }
            (_, true) if !group.search.claims.is_empty() => {
                "its calls only reuse each other's storage, so each spawned call works on its own copy"
            }
            (_, true) => "what one of its calls writes, the others do not touch",
        }
        .to_owned();
        let mut calls: Vec<Span> = plan.overlapping.iter().map(|&call| memory.program[call].span).collect();
        calls.sort();
        let label = if calls.len() == 1 { "runs beside its other instances" } else { "runs in parallel" };
        verdict.exhibits.extend(calls.into_iter().map(|span| Exhibit {
            span,
            label: label.into(),
            calls: Vec::new(),
        }));
        verdict.tell_reasons(&plan.proof.reasons);
        verdict.tell_order(&group.order);
        if !group.search.claims.is_empty() {
            verdict.provers.push("privatization".into());
            verdict.notes.extend(group.search.describe(memory, function));
        }
        if plan.proof.syncs().next().is_some() {
            verdict.notes.push("some instances of the calls do conflict: the calls pass down a state, and sync first in those".into());
        }
        verdict.guards =
            plan.guards().map(|it| forkwise_symbolic::Notation::plain(memory.program).guard(it)).collect();
        verdict.guards.extend(group.search.start_tests(memory, function));
        verdict
            .guards
            .extend(group.inspection.iter().map(|_| "the calls meet nowhere in the structure".to_owned()));
        verdict.facts = group.facts.iter().map(|&fact| memory.facts[fact].text.clone()).collect();
        verdict
    }

    pub(crate) fn tell_reasons(&mut self, reasons: &BTreeSet<(&str, String)>) {
        for (prover, reason) in reasons {
            if !self.provers.iter().any(|it| it == prover) {
                self.provers.push((*prover).into());
            }
            self.notes.push(reason.clone());
        }
    }

    pub(crate) fn tell_order(&mut self, order: &Order) {
        if !order.output.is_empty() {
            self.notes.push("what it prints comes out in the serial order".into());
        }
        if !order.waiting.is_empty() {
            self.notes.push("a failure waits for all that comes before it in the serial order".into());
        }
    }

    /// `culprit` is the member of the function's group in whose body the obstacle was met.
    pub fn serial(memory: &Memory, function: FuncId, culprit: FuncId, obstacle: &Obstacle) -> Verdict {
        let mut verdict = Verdict::on(memory, function);
        match obstacle {
            Obstacle::Clash(clash) => verdict.tell_clash(memory, culprit, clash),
            Obstacle::Event(event) => {
                let own = memory
                    .summary(function)
                    .events
                    .iter()
                    .find(|own| own.kind == event.kind && function != culprit);
                verdict.tell_event(memory, own.unwrap_or(event));
            }
            Obstacle::Form(span, why, remedy) => {
                (verdict.reason, verdict.remedy) = (why.clone(), remedy.clone());
                verdict.exhibits.push(Exhibit { span: *span, label: String::new(), calls: Vec::new() });
            }
            Obstacle::OneCall => {
                verdict.reason =
                    "each pass through its body makes one recursive call at most, and no long statement can run beside that"
                        .into();
            }
        }
        verdict
    }

    fn tell_clash(&mut self, memory: &Memory, function: FuncId, clash: &Clash) {
        let writer = if clash.first.mode == Mode::Read { &clash.second } else { &clash.first };
        let [data, other] = [&clash.first, &clash.second].map(|it| describe::data(memory, function, it));
        let who =
            |access: &Access, noun: &'static str| if access.origin.via.is_some() { "call" } else { noun };
        let later = if clash.across.is_some() {
            "a later iteration".to_owned()
        } else {
            format!("a later {}", who(&clash.second, "statement"))
        };
        let (first, second) = (describe::verb(clash.first.mode), describe::verb(clash.second.mode));
        let second =
            if clash.certain { second.to_owned() } else { format!("may {}", second.trim_end_matches('s')) };
        let spelling = if data == other { String::new() } else { format!(", as {other}") };
        self.reason = format!(
            "one {} {first} {data}, and {later} {second} the same location{spelling}",
            who(&clash.first, "statement")
        );
        for (access, order) in [(&clash.first, "first"), (&clash.second, "then")] {
            let label = format!("{order}: {} it", describe::verb(access.mode));
            self.exhibits.extend(exhibit(memory, &memory.access_trail(access), label));
        }
        self.notes.extend(clash.doubts.iter().map(|doubt| doubt.why.clone()));
        let fallback = match (writer.place.root, writer.mode) {
            (_, Mode::Reduce(_)) => {
                "an accumulator can be split only if nothing else in the recursion reads or writes it"
            }
            _ if memory.access_trail(writer).pop().is_some_and(|it| is_float_sum(memory.program, it)) => {
                "floating-point sums depend on their order; pass --reassociate if that is acceptable"
            }
            (Root::Variable(_), _) => {
                "give each call its own variable, or return the value instead of storing it"
            }
            _ => "let each call write only memory that the others cannot reach",
        };
        self.remedy =
            Some(clash.doubts.last().and_then(|doubt| doubt.remedy.clone()).unwrap_or(fallback.to_owned()));
    }

    fn tell_event(&mut self, memory: &Memory, event: &Event) {
        let (program, trail) = (memory.program, memory.event_trail(event));
        let Some(&cause) = trail.last() else { return };
        let name = describe::callee(program, cause);
        let opaque =
            direct_callee(program, cause).and_then(|f| program[f].definition.as_ref()?.opaque.as_ref());
        let (reason, remedy) = match event.kind {
            EventKind::Unknown => {
                let gap = opaque.map_or("whose body is not known".to_owned(), |found| {
                    format!("which has {}", found.what)
                });
                (
                    format!("it calls `{name}`, {gap}, so it may do anything"),
                    format!("if it has no side effects, declare `#pragma forkwise pure {name}`"),
                )
            }
            EventKind::Volatile => (
                "it uses a volatile or atomic object, and such accesses keep their order".into(),
                "use a plain variable inside it".into(),
            ),
            EventKind::MappedTwice => (
                "it writes memory that may be mapped twice, so different addresses may be one location"
                    .into(),
                "write to memory from `malloc`, and copy the result to the mapping".into(),
            ),
            EventKind::ThreadLocal => (
                "it uses a thread-local object, of which each thread would see its own".into(),
                "pass the value as an argument".into(),
            ),
            EventKind::UsesErrno => (
                "it uses `errno`, of which each thread has its own".into(),
                "look at `errno` after it, or only on the way to `exit`".into(),
            ),
            EventKind::TooMany => (
                "it touches more kinds of places than the budget of the analysis allows".into(),
                "split the recursion from the code around it".into(),
            ),
            kind if kind.may_be_success() && !Survey::has_one_thread(memory) => (
                format!("it may end the program by `{name}` with status 0, and a fault in later work could then not be held back"),
                "if that is a failure, give it a constant status other than 0".into(),
            ),
            EventKind::Exit(_) => (
                format!("it may call `{name}`, and an `atexit` handler may then touch its data while other calls go on"),
                "use `abort`; or, if no file registers a handler, declare `#pragma forkwise no_atexit`".into(),
            ),
            EventKind::Message => (
                format!("it calls `{name}`, whose effects cannot be put off until their turn"),
                "call `printf` or its kin by name, with a literal format that has no `%n`, and leave the result unused".into(),
            ),
            _ => (
                format!("it calls `{name}`, whose effects must keep their order"),
                format!("call `{name}` before or after it, and keep the values in an array"),
            ),
        };
        (self.reason, self.remedy) = (reason, Some(remedy));
        self.exhibits.extend(exhibit(memory, &trail, "here".into()));
    }
}

fn exhibit(memory: &Memory, trail: &[ExprId], label: String) -> Option<Exhibit> {
    let mut calls: Vec<Span> = trail.iter().map(|&expr| memory.program[expr].span).collect();
    Some(Exhibit { span: calls.pop()?, label, calls })
}

/// Whether an expression adds to a floating-point number in place.
pub(crate) fn is_float_sum(program: &Program, expr: ExprId) -> bool {
    matches!(program[expr].kind, ExprKind::Update { op: BinaryOp::Add | BinaryOp::Subtract, .. })
        && matches!(program[program[expr].ty].kind, TypeKind::Float(..))
}
