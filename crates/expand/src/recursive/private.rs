//! Privatization: each recursive call works on its own copy of the storage that it could drop (5.5.4).
//!
//! Pointers keep their values. An access that may touch a private part asks where the current call's copy of that
//! address is, so helpers and structs that hold other data need no care.

use std::collections::BTreeSet;

use forkwise_dependence::state::extent::{Note, notes};
use forkwise_dependence::state::{Claim, Holder, LARGEST, Level, Part, Purpose, Start, State};
use forkwise_emit::{c, extent};
use forkwise_memory::Memory;
use forkwise_memory::shape::{arguments, innermost_element, is_global_in, parameters, written_fields};
use forkwise_program::{ExprId, FuncId, Span};
use forkwise_symbolic::Guard;

use super::{recursions, references};
use crate::Draft;

/// Gives the calls of each recursion their copies.
pub fn private(memory: &Memory, only: Option<FuncId>, draft: &mut Draft) {
    let (mut taken, mut notes, mut searches) = (Vec::<Part>::new(), BTreeSet::new(), 0);
    let mut most_parts = 1;
    for members in recursions(memory, only, draft) {
        let mut state = State::private(memory, members, &[], Purpose::Expansion);
        state.claims.retain(|(_, claim)| !matches!(claim, Claim::Reduced(_)));
        for (part, read) in &state.read_later {
            let line = memory.program.line(*read);
            let name = part.name(memory, members[0]);
            draft.remark(
                members[0],
                format!("`{name}` is left alone: line {line} may read what the search leaves there"),
            );
        }
        let search = Search {
            memory,
            members,
            claims: &state.claims,
            guards: state.guards(),
            fw: draft.prefix.clone(),
            number: searches,
        };
        match search.plan(&taken) {
            Ok(plan) => {
                plan.openings.iter().for_each(|(function, text)| draft.open(*function, text));
                plan.wraps.into_iter().for_each(|(span, before, after)| draft.wrap(span, before, after));
                notes.extend(plan.notes);
                taken.extend(state.claims.iter().map(|it| it.0));
                (searches, most_parts) = (searches + 1, most_parts.max(state.claims.len()));
                for (part, _) in &state.claims {
                    let name = part.name(memory, members[0]);
                    draft.remark(members[0], format!("each recursive call has its own `{name}`"));
                }
            }
            Err(why) => draft.remark(members[0], format!("left alone: {why}")),
        }
    }
    notes.iter().for_each(|&note| extent::edit(note, memory.program, &mut draft.edits, &draft.prefix));
    if searches > 0 {
        draft.support(&format!(
            "enum {{ FW_SEARCHES = {searches}, FW_PARTS = {most_parts}, FW_LARGEST = {LARGEST} }};\n"
        ));
        draft.support(&[extent::CLAMP, extent::SUPPORT, include_str!("../runtime/private.c")].concat());
    }
}

struct Search<'a> {
    memory: &'a Memory<'a>,
    members: &'a [FuncId],
    claims: &'a [(Part, Claim)],
    guards: &'a [(FuncId, Guard)],
    fw: String,
    number: usize,
}

/// The edits for one recursion.
#[derive(Default)]
struct Plan {
    openings: Vec<(FuncId, String)>,
    wraps: Vec<(Span, String, String)>,
    notes: Vec<Note>,
}

impl Search<'_> {
    fn plan(&self, taken: &[Part]) -> Result<Plan, String> {
        let (memory, mut plan) = (self.memory, Plan::default());
        let is_private =
            |objects| self.claims.iter().any(|(part, _)| memory.points_to.overlap(objects, part.objects));
        if self.claims.is_empty() {
            return Err(
                "nothing that it writes is proved to be scratch, produced by ancestors, or restored".into()
            );
        }
        if taken.iter().any(|part| is_private(part.objects)) {
            return Err("its storage is private to another recursion".into());
        }
        for (part, _) in self.claims.iter().filter(|(part, _)| part.is_block) {
            let notes = notes(memory, part.objects);
            plan.notes
                .extend(notes.map_err(|why| format!("for `{}`, {why}", part.name(memory, self.members[0])))?);
        }
        let unwritable = || "some text that touches its storage cannot be changed".to_owned();
        for &member in self.members {
            plan.openings.push((member, self.opening(member, &plan.notes).ok_or_else(unwritable)?));
        }
        for (at, accesses) in references(memory, self.members) {
            if accesses.iter().any(|it| self.claims.iter().any(|(part, _)| part.may_meet(memory, it))) {
                let pointers = arguments(memory.program, at)
                    .iter()
                    .filter(|&&it| is_private(memory.points_to.targets(it)));
                let places = match memory.program.accessed_place(at) {
                    Some(place) => vec![(place, true)],
                    None => pointers.map(|&it| (it, false)).collect(),
                };
                for (expr, is_place) in places {
                    plan.wraps.push(self.translation(expr, is_place).ok_or_else(unwritable)?);
                }
            }
        }
        Ok(plan)
    }

    /// Sends a place, or a pointer for the library, to the current copy.
    fn translation(&self, expr: ExprId, is_place: bool) -> Option<(Span, String, String)> {
        let (program, Search { fw, number, .. }) = (self.memory.program, self);
        let (span, ty) = (program[expr].span, program[expr].ty);
        let is_bits = is_place && written_fields(program, expr).iter().any(|&it| program[it].width.is_some());
        let cast = if is_place {
            c::specifier(program.declare(ty, "", span.start)?) + " *"
        } else {
            program.declare_assignable(ty, "", span.start)?
        };
        let (star, address) = if is_place { ("*", "&") } else { ("", "") };
        (program.source().can_edit(span) && !is_bits).then(|| {
            (span, format!("({star}({cast}){fw}own(&{fw}searches[{number}], {address}("), ")))".to_owned())
        })
    }

    /// The declaration that opens a member. The outermost call says where the parts are, and each other one copies them.
    fn opening(&self, member: FuncId, notes: &[Note]) -> Option<String> {
        let (memory, program, Search { fw, number, .. }) = (self.memory, self.memory.program, self);
        let at = program[member].definition.as_ref()?.span.start;
        let is_visible = |global| is_global_in(program, member, global);
        let search = format!("&{fw}searches[{number}]");
        let notation = c::notation(program, |it| program[it].name.clone());
        let mut tests: Vec<String> =
            self.guards.iter().filter(|it| it.0 == member).map(|it| notation.guard(&it.1)).collect();
        // A global that the function cannot name goes without a note, and so without copies.
        for global in notes.iter().filter_map(|note| note.global()).filter(|&it| is_visible(it)) {
            let noting = extent::noting(program, global, &program[global].name, fw);
            tests.push(format!("({}, 1)", noting.trim_end_matches(';')));
        }
        let mut needs = Vec::new();
        for (index, (part, claim)) in self.claims.iter().enumerate() {
            let name = part.name(memory, member);
            let name = if name.starts_with('*') { format!("({name})") } else { name };
            match part.holder {
                Holder::Global(global) => is_visible(global).then_some(())?,
                Holder::Parameter(_) => tests.push(
                    program[parameters(program, member)[part.holder.position(memory, member)?]].name.clone(),
                ),
            }
            tests.push(match part.is_block {
                true => format!("{fw}adopt_block({search}, {index}, (__SIZE_TYPE__){name})"),
                false => format!("{fw}adopt({search}, {index}, (__SIZE_TYPE__)&{name}, 0, sizeof {name})"),
            });
            let before = |level: &Level| {
                let first = c::prefix_length(program, level, member, &|_| None)?;
                Some(format!("{fw}prefix({search}, {index}, {first}, sizeof {name}[0])"))
            };
            let allowed = match claim {
                Claim::Restored(Start::Flags) => Some((None, [0, 1])),
                Claim::Restored(Start::Blank(level, blank)) => Some((before(level), [*blank; 2])),
                _ => None,
            };
            if let Some((from, [a, b])) = allowed {
                let (cell, from) = (
                    program.declare_assignable(innermost_element(program, part.ty), "", at)?,
                    from.unwrap_or("0".into()),
                );
                let [a, b] =
                    [a, b].map(|it| if it > i64::MAX.into() { format!("{it}u") } else { it.to_string() });
                tests.push(format!(
                    "{fw}holds_only({search}, {index}, {from}, ({cell}[]){{ {a}, {b} }}, sizeof({cell}))"
                ));
            }
            needs.push(match claim {
                Claim::Scratch => "0".to_owned(),
                Claim::Levelled(level) => before(level).unwrap_or(format!("{}LARGEST", fw.to_uppercase())),
                _ => format!("{}LARGEST", fw.to_uppercase()),
            });
        }
        Some(format!(
            "struct {fw}call {fw}call __attribute__((__cleanup__({fw}drop), __unused__)) = {fw}is_under_way({search})\n        \
             ? {fw}copy({search}, (__SIZE_TYPE__[{}PARTS]){{ {} }})\n        : {fw}begin({search}, {});",
            fw.to_uppercase(),
            needs.join(", "),
            tests.join(" && "),
        ))
    }
}
