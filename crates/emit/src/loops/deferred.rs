//! The text for the deferred statements of a loop. A part that has the turn runs them where they stand, and any other records
//! their inputs for a copy of them. Both work on the variables that the site has handed over.

use forkwise_plan::loops::Passing;
use forkwise_program::{Edits, Span, VarId};

use super::{LoopWriter, Written, indented};

impl LoopWriter<'_> {
    /// Whether the deferred statements write a variable.
    pub(super) fn is_sink(&self, variable: VarId) -> bool {
        self.chosen.proof.deferral.sinks.iter().any(|&it| self.nest.variable(it) == Some(variable))
    }

    /// Makes the statements of a part wait for their turn, and gives the functions that run them then.
    pub(super) fn defer(&self, edits: &mut Edits) -> Written {
        let (program, p, name, at, mut functions) =
            (self.program, &self.prefix, &self.name, self.writer.at, String::new());
        for (span, inputs) in &self.outline.deferred {
            let named = self
                .outline
                .variables
                .iter()
                .filter(|(_, it)| it.mentions.iter().any(|&it| span.contains(Span::of(it))));
            let mut declarations = vec![
                format!("char *{p}rest = {p}contents({p}record);"),
                format!("struct {name} *{p}it = *(void **){p}input(&{p}rest, sizeof {p}it);"),
            ];
            for &declaration in &self.outline.declarations {
                declarations.push(self.source.copy(declaration, &Edits::default(), at)?);
            }
            let (mut loads, mut stores) = (String::new(), String::new());
            for (&id, variable) in named.filter(|it| inputs.iter().all(|input| input.variable() != *it.0)) {
                let (own, spelling) = (&variable.name, &self.spellings[&id]);
                match (variable.passing, &spelling.lvalue) {
                    (Passing::Value, Some(lvalue)) if self.is_sink(id) => {
                        loads += &format!("{} {own} = {lvalue}; ", spelling.ty);
                        stores += &format!(" {p}it->{own} = {own};");
                    }
                    (Passing::Value, _) if !variable.is_filled => {
                        declarations.push(format!("{} {own} = 0;", spelling.ty))
                    }
                    (Passing::Value, Some(lvalue)) => {
                        declarations.push(format!("{} {own} = {lvalue};", spelling.ty))
                    }
                    (Passing::Reference, Some(lvalue)) => {
                        declarations.push(format!("{} *{own} = &{lvalue};", spelling.ty))
                    }
                    _ => {}
                }
            }
            let (mut given, mut filling) = (format!("(const void *)&{p}given, sizeof {p}given"), Vec::new());
            for &input in inputs {
                let own = &program[input.variable()].name;
                let [address, size] = self.writer.bytes_of(0, input, own).unwrap_or_default();
                given += &format!(", (const void *){address}, {size}");
                declarations.push(input.declaration(program, own, at)? + ";");
                filling
                    .push(format!("__builtin_memcpy((void *)&{own}, {p}input(&{p}rest, {size}), {size});"));
            }
            let (replay, text) =
                (format!("{name}_replay{}", span.start), self.source.copy(*span, edits, at)?);
            let copy = self.writer.placed(span.start, format!("    {{ {loads}{{ {text} }}{stores} }}\n"));
            functions += &format!(
                "static void {replay}(struct {p}record *{p}record)\n{{\n{}{copy}}}\n\n",
                indented([declarations, filling].concat())
            );
            let opening = format!(
                "{{ if (!({p}defers(0) && {p}defer({replay}, {}, {given}))) {{ {loads}{{ ",
                inputs.len() + 1
            );
            edits.surround(*span, opening, format!(" }}{stores} }} }}"));
        }
        Ok(functions)
    }
}
