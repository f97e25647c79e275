//! Rewrites the loads and stores of expanded arrays, and says what that costs and gains.

use std::collections::BTreeMap;

use cranelift_entity::EntityRef;
use forkwise_dataflow::{AccessId, Nest, Parameter};
use forkwise_memory::shape::{is_global_in, parameters};
use forkwise_presburger::{Relation, Result, Set};
use forkwise_program::{ExprId, ExprKind, Span, StmtKind};

use super::array::{Array, place};
use super::mapping::Mapping;
use super::report::report;
use super::space::{Space, names};
use crate::Draft;

/// The run-time support that the file needs.
#[derive(Default)]
pub struct Support {
    stores: bool,
    phi: bool,
}

impl Support {
    pub fn add_to(self, draft: &mut Draft) {
        let parts =
            [(self.stores, include_str!("../runtime/store.c")), (self.phi, include_str!("../runtime/phi.c"))];
        parts.iter().filter(|it| it.0).for_each(|it| draft.support(it.1));
    }
}

/// The one write of a parameter that the function sets itself.
fn definition(nest: &Nest, parameter: &Parameter) -> Option<AccessId> {
    nest.accesses
        .keys()
        .find(|&it| nest[it].writes && nest.variable(nest[it].array) == Some(parameter.variable))
}

/// Whether a parameter's value can be kept in a variable of ours before any of these accesses runs.
pub fn can_capture(nest: &Nest, parameter: &Parameter, first: AccessId, accesses: &[AccessId]) -> bool {
    let (program, variable) = (nest.memory.program, parameter.variable);
    if parameter.on_entry {
        return parameters(program, nest.function).contains(&variable)
            || is_global_in(program, nest.function, variable);
    }
    definition(nest, parameter).filter(|&it| it < first).map(|it| &nest[it]).is_some_and(|write| {
        let is_assignment =
            matches!(program[write.at].kind, ExprKind::Assign { target, .. } if target == write.reference);
        (is_assignment || program[variable].initializer == Some(write.at))
            && write.calls.is_empty()
            && write.statement != nest[first].statement
            && program.source().token(program[write.at].span.start - 1) != "{"
            && program.source().can_edit(program[write.at].span)
            && accesses.iter().all(|&it| nest[it].guard.starts_with(&write.guard))
    })
}

/// One store of an array.
struct Store {
    number: usize,
    name: String,
    /// The positions of a key that vary.
    subscripts: Vec<usize>,
}

/// The edits of one function. Its texts use `fw_` and `FW_` for our prefix.
pub struct Writer<'n> {
    space: &'n Space<'n>,
    prefix: String,
    declarations: Vec<String>,
    /// For each load, assignment or update: the pointer that it reads through, and the statement that stores `fw_new`.
    edits: BTreeMap<ExprId, (Option<String>, Option<String>)>,
    captured: BTreeMap<String, &'n Parameter>,
    has_phi: bool,
}

impl<'n> Writer<'n> {
    pub fn new(space: &'n Space<'n>, prefix: &str) -> Self {
        let (declarations, edits, captured) = Default::default();
        Writer { space, prefix: prefix.to_owned(), declarations, edits, captured, has_phi: false }
    }

    /// The part of a relation that starts at the running instance of an access, under the names of our variables.
    fn image(&self, relation: &Relation, access: AccessId) -> Result<Set> {
        let counters: Vec<String> =
            self.space.nest[access].loops.iter().map(|it| format!("fw_{it}")).collect();
        let now =
            format!("[{}] -> {{ {} }}", counters.join(", "), self.space.padded(access.index(), &counters));
        let image = Set::parse(&self.space.nest.context, &now)?.apply(relation)?;
        image.renamed(|name| (!counters.iter().any(|it| it == name)).then(|| format!("fw_given_{name}")))
    }

    /// A pointer to the cell of a key, as a chain of tests on the store. `cell` and `home` write its arms.
    fn pointer(
        &self,
        key: &Set,
        stores: &[Store],
        by_address: bool,
        cell: impl Fn(&str, &str) -> String,
        home: &str,
    ) -> Result<String> {
        let (space, mut open, mut text) = (self.space, key.condition()?, String::new());
        for store in stores {
            let part = key.intersect(&space.set(&space.padded(store.number, &names('a', space.depth)))?)?;
            if part.is_empty()? {
                continue;
            }
            let subscript = |&at: &usize| {
                Ok(format!("(long)({})", c_text(&part.project_out(0, at as u32 + 1)?.c_bounds()?[0])))
            };
            let mut subscripts = store.subscripts.iter().map(subscript).collect::<Result<Vec<_>>>()?;
            subscripts.extend(by_address.then(|| "FW_PLACE(fw_home)".to_owned()));
            let arm =
                cell(&store.name, &if subscripts.is_empty() { "0".into() } else { subscripts.join(", ") });
            if open.is_subset(&part.condition()?)? {
                return Ok(text + &arm);
            }
            text +=
                &format!("({}) ? {arm} : ", c_text(&part.condition()?.gist(&open)?.coalesce()?.c_test()?));
            open = open.subtract(&part.condition()?)?;
        }
        Ok(text + home)
    }

    fn store(&self, array: &Array, keys: &Relation, number: usize) -> Result<(Store, Vec<String>)> {
        let space = self.space;
        let used = keys.range()?.intersect(&space.set(&space.padded(number, &names('a', space.depth)))?)?;
        let (mut subscripts, mut lengths) = (Vec::new(), Vec::new());
        for at in 0..space.depth {
            let values = used.project_out(0, at as u32 + 1)?.project_out(1, (space.depth - at - 1) as u32)?;
            let gaps = space.relation("[_a] -> [_b]")?.from(&values)?.to(&values)?.differences()?;
            if !gaps.is_subset(&space.set("[0]")?)? {
                subscripts.push(at);
                let length = gaps.apply(&space.relation("[_a] -> [_a + 1]")?)?.c_bounds();
                lengths.push(length.map_or("as needed".into(), |[_, most]| most));
            }
        }
        Ok((Store { number, name: format!("fw_{}_{number}", array.id), subscripts }, lengths))
    }

    /// Sends an array's accesses to their keys, and reports on the trade.
    pub fn add(&mut self, array: &Array<'n>, mapping: &Mapping) -> Result<String> {
        let Mapping { keys, by_address } = mapping;
        let (space, nest) = (self.space, self.space.nest);
        let found = array.stores(keys)?.into_iter().map(|number| self.store(array, keys, number));
        let (stores, lengths): (Vec<Store>, Vec<Vec<String>>) =
            found.collect::<Result<Vec<_>>>()?.into_iter().unzip();
        let moves_all = keys.from(&array.written)?.to(&array.bottom()?)?.is_empty()?;
        let is_a_copy = moves_all
            && matches!(&stores[..], [only] if only.subscripts.is_empty())
            && (*by_address || array.is_scalar());
        // If each write is the last to its cell, all must reach the user's array anyway.
        let is_all_kept = array.is_live && array.conflicts()?.is_subset(&array.written.identity()?)?;
        if stores.is_empty() || is_a_copy || is_all_kept {
            return Ok("keeps its own storage, since the scheme gives it no more".into());
        }
        let (marks, sought) = (format!("fw_{}_marks", array.id), array.definitions.then(keys)?.coalesce()?);
        let plain = |store: &str, key: &str| format!("FW_CELL({store}, fw_home, {key})");
        let (mut edits, mut phis) = (Vec::new(), 0);
        for &read in &array.reads {
            let key = self.image(&sought, read)?;
            let is_known = sought
                .from(&space.set(&space.padded(read.index(), &space.counters(read, 'a')))?)?
                .is_function()?;
            phis += usize::from(!is_known);
            let pointer = if is_known {
                self.pointer(&key, &stores, *by_address, plain, "fw_home")?
            } else {
                format!("FW_PHI({marks}, fw_home)")
            };
            edits.push((read, pointer));
        }
        let last = if array.is_live { space.notation.last_writes(array.id)? } else { Vec::new() };
        let mut kept = space.instances(&[])?;
        for &write in &array.writes {
            let (key, marked) = (self.image(keys, write)?, |store: &str, key: &str| {
                format!("FW_MARKED({marks}, {store}, fw_home, {key})")
            });
            let pointer = match phis {
                0 => self.pointer(&key, &stores, *by_address, plain, "fw_home")?,
                _ => self.pointer(
                    &key,
                    &stores,
                    *by_address,
                    marked,
                    &format!("(FW_MARK({marks}, fw_home)->store = 0, fw_home)"),
                )?,
            };
            let mut text = format!("*({pointer}) = fw_new;");
            for (_, instances) in last.iter().filter(|it| it.0 == write && pointer != "fw_home") {
                let instances = array.known(&instances.apply(&space.embedding(write)?)?)?;
                let is_last = self.image(&instances.identity()?, write)?;
                kept = kept.union(&instances)?;
                text += &format!(
                    " if ({}) *fw_home = fw_new;",
                    c_text(&is_last.condition()?.gist(&key.condition()?)?.c_test()?)
                );
            }
            edits.push((write, text));
        }
        let report = report(array, mapping, &kept, &lengths, phis)?;

        for (access, text) in edits {
            let (read, written) = self.edits.entry(nest[access].at).or_default();
            *if nest[access].writes { written } else { read } = Some(text);
        }
        let all = stores.iter().map(|it| &it.name).chain((phis > 0).then_some(&marks));
        self.declarations.extend(all.map(|name| format!("FW_STORE({name});")));
        self.captured.extend(array.parameters.iter().map(|&it| (format!("fw_given_{}", it.name), it)));
        self.has_phi |= phis > 0;
        Ok(report)
    }

    pub fn finish(self, draft: &mut Draft, support: &mut Support) {
        let (nest, program) = (self.space.nest, self.space.nest.memory.program);
        let ours = |text: &str| text.replace("fw_", &self.prefix).replace("FW_", &self.prefix.to_uppercase());
        let texts = || self.edits.values().flat_map(|it| it.0.iter().chain(&it.1));
        let is_used = |name: &str| {
            texts().any(|text| text.split(|c: char| c != '_' && !c.is_alphanumeric()).any(|it| it == name))
        };
        let mut opening = ours(&self.declarations.join(" "));
        for (id, it) in nest.loops.iter().filter(|(id, _)| is_used(&format!("fw_{id}"))) {
            let (StmtKind::Loop(text), name) = (&program[it.statement].kind, ours(&format!("fw_{id}")))
            else {
                continue;
            };
            draft.wrap(program[it.statement].span, format!("{{ long {name} = -1; "), " }".into());
            match text.condition.filter(|_| !text.body_first) {
                Some(test) => draft.wrap(program[test].span, format!("({name}++, "), ")".into()),
                None => draft.wrap(program[text.body].span, format!("{{ {name}++; "), " }".into()),
            }
        }
        for (name, parameter) in self.captured.iter().filter(|it| is_used(it.0)) {
            let (name, variable) = (ours(name), &program[parameter.variable].name);
            let write = definition(nest, parameter).filter(|_| !parameter.on_entry);
            opening +=
                &format!(" {} {name} = {};", ours("fw_number"), if write.is_some() { "0" } else { variable });
            if let Some(write) = write {
                let cast = format!("(__typeof__({variable}))");
                draft.wrap(
                    program[nest[write].at].span,
                    format!("({name} = {cast}("),
                    format!("), {cast}{name})"),
                );
            }
        }
        for (&at, (read, written)) in self.edits.iter().filter(|it| *it.1 != (Some("fw_home".into()), None)) {
            let Some(access) =
                nest.accesses.keys().find(|&it| nest[it].at == at && place(nest, it).is_some())
            else {
                continue;
            };
            let (whole, place) = (program[at].span, program[nest[access].reference].span);
            let (start, old) = (
                "({ __auto_type fw_home = &(",
                read.as_ref().map(|it| format!("*({it})")).unwrap_or_default(),
            );
            let Some(store) = written else {
                draft.wrap(place, ours(start), ours(&format!("); {old}; }})")));
                continue;
            };
            let operator = if whole.start < place.start { program.source().token(whole.start) } else { "" };
            if !operator.is_empty() {
                draft.edits.replace(Span::of(whole.start), "");
            }
            let (middle, result) = match read {
                Some(_) => (format!(" = {old}, fw_result = {operator}fw_new"), "fw_result"),
                None => (String::new(), "fw_new"),
            };
            draft.wrap(whole, String::new(), ours(&format!("; {store} {result}; }})")));
            draft.wrap(place, ours(start), ours(&format!("); __typeof__(*fw_home) fw_new{middle}")));
        }
        if !self.edits.is_empty() {
            draft.open(nest.function, &opening);
            (support.stores, support.phi) = (true, support.phi || self.has_phi);
        }
    }
}

/// isl's C, with our names for its helpers.
fn c_text(text: &str) -> String {
    ["min(", "max(", "floord("]
        .iter()
        .fold(text.to_owned(), |text, name| text.replace(name, &format!("fw_{name}")))
}
