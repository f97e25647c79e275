//! The text for deferred statements: a test where they stand, and a copy that runs them in their turn.

use std::collections::BTreeMap;

use forkwise_memory::shape::{body_expressions, is_local};
use forkwise_plan::deferred::{Best, Deferred, Input};
use forkwise_program::{Edits, VarId};

use super::copy::keep_function_name;
use super::job::definition;
use super::{Writer, Written};

impl Writer<'_> {
    fn replay_name(&mut self, deferred: &Deferred) -> String {
        let (function, prefix) = (&self.program[deferred.function].name, self.names.runtime("fw_"));
        self.names.fixed(&format!("{prefix}{function}_replay{}", deferred.span.start))
    }

    /// The address and the size of what is recorded of an input, given the text of its variable.
    pub(super) fn bytes_of(&self, group: usize, input: Input, text: &str) -> Option<[String; 2]> {
        Some(match input {
            Input::Value(_) => [
                format!("__extension__ (__typeof__({text})[1]){{ {text} }}"),
                format!("sizeof(__typeof__({text}))"),
            ],
            Input::Bytes(_) => [format!("&{text}"), format!("sizeof(__typeof__({text}))")],
            Input::Target(_) => [text.into(), format!("sizeof *{text}")],
            Input::Block(_, part) => {
                let [before, size] = self.room_of(group, &part);
                [format!("((const char *){text} - {before})"), size]
            }
            Input::Counter(_) => return None,
        })
    }

    /// Makes some statements record their inputs in a run of one of these groups. In a copy of their function, `globals` says
    /// what stands for the globals.
    pub(super) fn defer(
        &mut self,
        groups: &[usize],
        deferred: &Deferred,
        globals: &BTreeMap<VarId, String>,
        edits: &mut Edits,
        at: u32,
    ) -> Written<()> {
        let (program, replay) = (self.program, self.replay_name(deferred));
        let inputs = Vec::from_iter(deferred.inputs.iter().filter_map(|&input| {
            let text = globals.get(&input.variable()).unwrap_or(&program[input.variable()].name);
            let [address, size] = self.bytes_of(groups[0], input, text)?;
            Some(format!(", (const void *){address}, {size}"))
        }));
        let [defers, defer] = ["fw_defers", "fw_defer"].map(|it| self.names.runtime(it));
        let is_ahead = Vec::from_iter(groups.iter().map(|it| format!("{defers}({})", it + 1))).join(" || ");
        let runs_now = format!("!(({is_ahead}) && {defer}({replay}, {}{}))", inputs.len(), inputs.concat());
        let Some(best) = &deferred.best else {
            edits.surround(deferred.span, format!("{{ if ({runs_now}) {{ "), " } }");
            return Ok(());
        };
        // The turn may have come since the test was made.
        let again = self.source.copy(program[best.test].span, edits, at)?;
        edits.surround(program[best.place].span, self.names.runtime("FW_PEEK("), ")");
        edits.surround(program[best.test].span, "", format!(" && {runs_now} && {again}"));
        self.store_atomically(best, edits);
        Ok(())
    }

    fn store_atomically(&self, best: &Best, edits: &mut Edits) {
        edits.replace(best.operator, ",");
        edits.surround(self.program[best.update].span, self.names.runtime("FW_POKE("), ")");
    }

    /// Edits the user's functions, and writes the copies of the statements. Groups that share a helper share its copy.
    pub(super) fn write_deferred(&mut self) -> Written<()> {
        let (program, mut all) = (self.program, BTreeMap::new());
        for (index, group) in self.groups.iter().enumerate() {
            for deferred in &group.order.deferred {
                all.entry(deferred.span.start).or_insert((deferred, Vec::new())).1.push(index);
            }
        }
        for (deferred, groups) in all.into_values() {
            let Some(around) = &program[deferred.function].definition else { continue };
            self.turn_to(program.unit_of(deferred.function));
            let (mut originals, mut edits) = (Edits::default(), self.shared.clone());
            self.defer(&groups, deferred, &BTreeMap::new(), &mut originals, deferred.span.start)?;
            keep_function_name(program, deferred.function, around.body.into(), &mut edits, &mut originals)?;
            self.originals.append(&originals);

            let record = self.names.runtime("fw_record");
            let header = format!("static void {}(struct {record} *{record})", self.replay_name(deferred));
            let lines = self.replay(groups[0], deferred, edits)?;
            self.text().blocks.push((around.span, format!("{header};\n\n")));
            self.text().functions.push(definition(&header, &lines));
        }
        Ok(())
    }

    /// The body of the function that takes the inputs out of a record, and runs the statements.
    fn replay(&mut self, group: usize, deferred: &Deferred, mut edits: Edits) -> Written<Vec<String>> {
        let program = self.program;
        let [record, contents, rest, next] =
            ["fw_record", "fw_contents", "fw_rest", "fw_input"].map(|it| self.names.runtime(it));
        let mut declarations =
            vec![format!("__attribute__((__unused__)) char *{rest} = {contents}({record});")];
        let mut filling = Vec::new();
        for &input in &deferred.inputs {
            let name = self.name_input(deferred, input.variable(), &mut edits);
            declarations.push(input.declaration(program, &name, self.at)? + ";");
            let Some([_, size]) = self.bytes_of(group, input, &name) else { continue };
            let bytes = format!("{next}(&{rest}, {size})");
            filling.push(match input {
                Input::Target(_) => format!("{name} = (void *){bytes};"),
                Input::Block(_, part) => {
                    format!("{name} = (void *)({bytes} + {});", self.room_of(group, &part)[0])
                }
                _ => format!("__builtin_memcpy((void *)&{name}, {bytes}, {size});"),
            });
        }
        if let Some(best) = &deferred.best {
            self.store_atomically(best, &mut edits);
        }
        let copy = self.source.copy(deferred.span, &edits, self.at)?;
        let block = format!("{{\n{}    }}", self.placed(deferred.span.start, format!("    {copy}\n")));
        Ok([declarations, vec![String::new()], filling, vec![block]].concat())
    }

    /// The name of an input in the copy. A global gets a new one, since compilers warn of a local that hides it.
    fn name_input(&self, deferred: &Deferred, variable: VarId, edits: &mut Edits) -> String {
        let program = self.program;
        if is_local(program, variable) {
            return program[variable].name.clone();
        }
        let name = format!("{}{}", self.names.runtime("fw_recorded_"), program[variable].name);
        for expr in body_expressions(program, deferred.function)
            .filter(|&it| program.as_variable(it) == Some(variable))
        {
            edits.replace(program[expr].span, &name);
        }
        name
    }
}
