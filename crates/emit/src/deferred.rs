//! The text for deferred statements: a test where they stand, and a copy that runs them in their turn.

use forkwise_plan::deferred::{Deferred, Input, Record};
use forkwise_program::{Edits, Span, VarId};

use super::copy::keep_function_name;
use super::job::definition;
use super::{Writer, Written};

impl Writer<'_> {
    fn replay_name(&mut self, deferred: &Deferred) -> String {
        let (function, prefix) = (&self.program[deferred.function].name, self.names.runtime("fw_"));
        self.names.fixed(&format!("{prefix}{function}_replay{}", deferred.span.start))
    }

    /// The address of an input and its size, given the text of its variable.
    fn bytes_of(&self, group: usize, input: Input, text: &str) -> [String; 2] {
        match input {
            Input::Value(it) if self.memory.is_register(it) => {
                [format!("__extension__ (__typeof__({text})[1]){{ {text} }}"), format!("sizeof({text})")]
            }
            Input::Value(_) => [format!("&{text}"), format!("sizeof({text})")],
            Input::Target(_) => [text.into(), format!("sizeof *{text}")],
            Input::Block(_, part) => {
                let [before, size] = self.room_of(group, &part);
                [format!("(const char *){text} - {before}"), size]
            }
        }
    }

    /// Makes some statements of a function, or of a copy of it in which `global` spells the globals, record their inputs.
    pub(super) fn defer(
        &mut self,
        group: usize,
        deferred: &Deferred,
        global: &dyn Fn(VarId) -> Option<String>,
        edits: &mut Edits,
        at: u32,
    ) -> Written<()> {
        let program = self.program;
        let mut given = vec![self.replay_name(deferred)];
        for &input in &deferred.inputs {
            let text = global(input.variable()).unwrap_or(program[input.variable()].name.clone());
            let [address, size] = self.bytes_of(group, input, &text);
            given.push(format!("(const void *){address}, {size}"));
        }
        let (defers, defer) = (self.names.runtime("fw_defers"), self.names.runtime("fw_defer"));
        let runs_now = format!("!({defers}({}) && {defer}({}, (void *)0))", group + 1, given.join(", "));
        let Some(record) = &deferred.record else {
            edits.surround(deferred.span, format!("{{ if ({runs_now}) {{ "), " } }");
            return Ok(());
        };
        // The turn may have come since the test was made.
        let again = self.source.copy(program[record.test].span, edits, at)?;
        edits.surround(program[record.best].span, self.names.runtime("FW_PEEK("), ")");
        edits.surround(program[record.test].span, "", format!(" && {runs_now} && {again}"));
        self.poke(record, edits);
        Ok(())
    }

    fn poke(&self, record: &Record, edits: &mut Edits) {
        let [target, value] = record.store.map(|it| self.program[it].span);
        let operator =
            (target.end..value.start).find(|&it| self.source.token(it) == "=").unwrap_or(target.end);
        edits.surround(target.to(value), self.names.runtime("FW_POKE("), ")");
        edits.replace(Span::of(operator), ",");
    }

    /// Edits the user's functions, and writes the copies of the statements.
    pub(super) fn write_deferred(&mut self) -> Written<()> {
        let program = self.program;
        for (group, deferred) in
            (0..).zip(self.groups).flat_map(|(index, it)| it.order.deferred.iter().map(move |it| (index, it)))
        {
            self.turn_to(program.unit_of(deferred.function));
            let (mut originals, mut edits) = (Edits::default(), self.shared.clone());
            self.defer(group, deferred, &|_| None, &mut originals, deferred.span.start)?;
            deferred.record.iter().for_each(|it| self.poke(it, &mut edits));
            let Some(around) = &program[deferred.function].definition else { continue };
            keep_function_name(program, deferred.function, around.body.into(), &mut edits, &mut originals)?;
            self.originals.append(&originals);

            let [record, rest, next] = ["fw_record", "fw_rest", "fw_input"].map(|it| self.names.runtime(it));
            let header = format!("static void {}(struct {record} *{record})", self.replay_name(deferred));
            let mut lines = vec![format!("char *{rest} = {}({record});", self.names.runtime("fw_contents"))];
            for &input in &deferred.inputs {
                let (declared, name) =
                    (input.declaration(program, self.at)?, &program[input.variable()].name);
                let (own, bytes) = (
                    format!("{rest}_{name}"),
                    format!("{next}(&{rest}, {})", self.bytes_of(group, input, name)[1]),
                );
                lines.push(match input {
                    Input::Value(_) => {
                        let size = format!("sizeof({name})");
                        format!("{declared}; void *{own} = __builtin_memcpy((void *)&{name}, {next}(&{rest}, {size}), {size});")
                    }
                    Input::Target(_) => format!("{declared} = (void *){bytes};"),
                    Input::Block(_, part) => format!("{declared} = (void *)({bytes} + {});", self.room_of(group, &part)[0]),
                });
            }
            let copy = self.source.copy(deferred.span, &edits, self.at)?;
            lines.push(format!("{{\n{}    }}", self.placed(deferred.span.start, format!("    {copy}\n"))));
            self.text().blocks.push((around.span, format!("{header};\n\n")));
            self.text().functions.push(definition(&header, &lines));
        }
        Ok(())
    }
}
