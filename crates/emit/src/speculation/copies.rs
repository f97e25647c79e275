//! The copies of the user's functions for a search that speculates.
//!
//! A copy for guesses reaches the globals that change through `own`, and has the plan's checks. In a lead, each call of a
//! member goes to the run-time support, which may have a guess for it.

use std::collections::BTreeMap;

use forkwise_memory::Root;
use forkwise_memory::shape::{body_expressions, constant, direct_callee, loaded_variable};
use forkwise_plan::speculation::{Checks, Piece, Poll, Store};
use forkwise_program::{Edits, ExprId, ExprKind, FuncId, Span, StmtId, VarId};

use crate::copy::{Destination, keep_function_name};
use crate::{Writer, Written};

/// The functions that the guesses of one search or loop run.
pub(super) struct Copies<'a> {
    pub pieces: &'a BTreeMap<FuncId, Vec<Piece>>,
    pub checks: &'a BTreeMap<FuncId, Checks>,
    /// The type that `own` points to.
    pub own: String,
    /// The name of each kind of copy of each function.
    pub names: BTreeMap<(FuncId, &'static str), String>,
}

impl Writer<'_> {
    pub(super) fn write_guess_copies(&mut self, plan: &Copies) -> Written<()> {
        plan.checks.keys().try_for_each(|&it| self.write_copies_of(plan, it))
    }

    fn write_copies_of(&mut self, plan: &Copies, function: FuncId) -> Written<()> {
        let program = self.program;
        let Some(definition) = &program[function].definition else { return Ok(()) };
        let [own, leader] = ["own", "leader"].map(|it| self.names.fixed(it));
        let all = [("guess", true, false), ("guessing_lead", true, true), ("lead", false, true)];
        for (suffix, guesses, leads) in
            all.into_iter().filter(|it| !it.2 || plan.pieces.contains_key(&function))
        {
            let mut edits = self.shared.clone();
            let (checks, code) =
                (&plan.checks[&function], Vec::from_iter(body_expressions(program, function)));
            self.send_calls(plan, &code, [guesses, leads], &mut edits);
            self.note_locals(checks, definition.body, &mut edits);
            if guesses {
                self.confine(plan, checks, &code, &mut edits);
            }
            keep_function_name(program, function, definition.body.into(), &mut edits, &mut self.originals)?;
            let leading = [
                (guesses, format!("{} *{own}", plan.own)),
                (leads, format!("{} *{leader}", self.names.runtime("struct fw_lead"))),
            ];
            let (name, leading) =
                (&plan.names[&(function, suffix)], leading.into_iter().filter(|it| it.0).map(|it| it.1));
            let class = self.names.runtime(if guesses { "static __inline__ FW_GUESSING" } else { "static" });
            let header = format!("{class} {}", self.copy_header(function, name, leading.collect(), self.at)?);
            let body = program[definition.body].span;
            let copy = self.placed(body.start, self.source.copy(body, &edits, self.at)? + "\n");
            self.text().prototypes.push(format!("{header};\n"));
            self.text().functions.push(format!("{header}\n{copy}"));
        }
        Ok(())
    }

    /// Sends the calls of some code to the copies for guesses, and in a lead those of members to the run-time support.
    pub(super) fn send_calls(
        &mut self,
        plan: &Copies,
        code: &[ExprId],
        [guesses, leads]: [bool; 2],
        edits: &mut Edits,
    ) {
        for &call in code {
            let Some(callee) = direct_callee(self.program, call).filter(|it| plan.checks.contains_key(it))
            else {
                continue;
            };
            let (suffix, leading) = match leads && plan.pieces.contains_key(&callee) {
                true => ("call", "leader"),
                false if guesses => ("guess", "own"),
                false => continue,
            };
            let to = Destination {
                name: plan.names[&(callee, suffix)].clone(),
                leading: vec![self.names.fixed(leading)],
            };
            self.redirect(edits, call, &to);
        }
    }

    pub(super) fn note_locals(&self, checks: &Checks, body: StmtId, edits: &mut Edits) {
        let program = self.program;
        for &(local, declaration) in &checks.locals {
            let [note, entry] = ["FW_LOCAL", &format!("fw_{local}")].map(|it| self.names.runtime(it));
            let after = declaration.map_or(program[body].span.start, |it| program[it].span.end - 1);
            edits.insert_after(after, format!(" {note}({entry}, {})", program[local].name));
        }
    }

    /// Makes some code work on a guess's copies, and adds its checks.
    pub(super) fn confine(&mut self, plan: &Copies, checks: &Checks, code: &[ExprId], edits: &mut Edits) {
        let (program, own) = (self.program, self.names.fixed("own"));
        let Checks { loads, stores, lengths, replaced, effects, counts, polls, .. } = checks;
        counts
            .iter()
            .for_each(|&(place, count)| edits.replace(program[place].span, format!("{own}[{count}]")));
        let pieces =
            |it: VarId| plan.pieces.values().flatten().filter(move |piece| piece.root == Root::Variable(it));
        let text = |it: VarId| match pieces(it).next() {
            Some(_) => format!("({own}->{})", program[it].name),
            None => program[it].name.clone(),
        };
        for &expr in code {
            if let Some(global) = program.as_variable(expr).filter(|&it| pieces(it).next().is_some()) {
                edits.replace(program[expr].span, text(global));
            }
        }
        let mut surrounds = Vec::new();
        for (place, store) in stores {
            let span = program[*place].span;
            surrounds.push(match *store {
                Store::Anywhere => (span, self.names.runtime("FW_STORE("), ")"),
                Store::Inside(it) => {
                    let marks = if pieces(it).any(|it| it.kind.is_marked()) {
                        self.names.runtime("FW_MARKS")
                    } else {
                        "0".into()
                    };
                    (span, format!("{}({}, {marks}, ", self.names.runtime("FW_STORE_IN"), text(it)), ")")
                }
                Store::After(value) => {
                    edits.replace(Span::of(span.end), "),");
                    (span.to(program[value].span), self.names.runtime("FW_ASSIGN(("), ")")
                }
            });
        }
        let mut around =
            |span: Span, opening: &str, closing| surrounds.push((span, self.names.runtime(opening), closing));
        loads
            .iter()
            .filter(|it| !replaced.contains(it))
            .for_each(|&it| around(program[it].span, "FW_LOAD(", ")"));
        effects.iter().for_each(|&it| around(program[it].span, "(fw_abandon(), ", ")"));
        lengths.iter().for_each(|&(it, most)| around(program[it].span, &format!("FW_LENGTH({most}, "), ")"));
        for &(stmt, poll) in polls {
            let value = |it: ExprId| match loaded_variable(program, it) {
                Some(variable) => program[variable].name.clone(),
                None => constant(program, it).unwrap_or(0).to_string(),
            };
            let (name, arguments) = match poll {
                Poll::Always => ("FW_POLL", String::new()),
                Poll::At(counter) => ("FW_POLL_AT", program[counter].name.clone()),
                Poll::For(from, to) => ("FW_POLL_FOR", format!("{}, {}", value(from), value(to))),
            };
            surrounds.push((
                program[stmt].span,
                format!("{{ {}({arguments}); ", self.names.runtime(name)),
                " }",
            ));
        }
        // Of two edits that end together, the inner one is made first.
        surrounds.sort_by_key(|it| it.0.tokens().len());
        surrounds.into_iter().for_each(|(span, opening, closing)| edits.surround(span, opening, closing));
        for &call in replaced {
            if let (&ExprKind::Call { callee, .. }, Some(function)) =
                (&program[call].kind, direct_callee(program, call))
            {
                let name = program[function].name.trim_start_matches("__builtin_");
                edits.replace(
                    program[callee].span,
                    self.names.runtime(if loads.contains(&call) { "fw_traced_" } else { "fw_guess_" }) + name,
                );
            }
        }
    }
}
