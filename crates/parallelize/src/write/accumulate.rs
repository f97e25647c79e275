//! A job's own copies of accumulators: how they start, and how they are merged back.

use forkwise_memory::shape::parameters;
use forkwise_memory::{Operator, Root};
use forkwise_program::{FieldId, Program, Span, TypeId};

use super::job::INDENT;
use super::{Variant, Writer, Written};
use crate::private::{Accumulator, element};

/// The text of an accumulator in a job.
pub struct Slot<'a> {
    accumulator: &'a Accumulator,
    /// The member that points to the job's copy.
    copy: String,
    /// The member that points to the original.
    pub original: String,
    /// The original, as the function that fills the job sees it.
    given: String,
    declared_at: Span,
}

impl Slot<'_> {
    fn part_type(&self, program: &Program, field: Option<FieldId>) -> TypeId {
        field.map_or(self.accumulator.ty, |field| program[field].ty)
    }
}

/// The constant that the operator leaves every value of the type, or of its elements, unchanged by.
fn identity(program: &Program, operator: Operator, ty: TypeId) -> String {
    match (operator, element(program, ty).and_then(|scalar| program.integer(scalar))) {
        (Operator::Maximum, Some(ty)) if ty.signed => format!("(-{} - 1)", ty.max()),
        (Operator::And, Some(ty)) if ty.signed => "-1".to_owned(),
        (Operator::Minimum | Operator::And, Some(ty)) => {
            format!("{}{}", ty.max(), if ty.signed { "" } else { "u" })
        }
        _ => "0".to_owned(),
    }
}

impl<'a> Writer<'a> {
    pub(super) fn slots(&mut self, job: Variant) -> Vec<Slot<'a>> {
        let (program, own) = (self.program, self.names.fixed("own"));
        let accumulators = self.accumulators(job);
        let slot = |accumulator: &'a Accumulator| {
            let (name, copy, given) = match accumulator.root {
                Root::Parameter(position) => {
                    let name = &program[parameters(program, job.function)[position]].name;
                    (name, name.clone(), name.clone())
                }
                Root::Variable(global) => {
                    let name = &program[global].name;
                    (name, format!("{own}.{name}"), format!("{own}->{name}"))
                }
                _ => return None,
            };
            Some(Slot {
                accumulator,
                copy,
                original: self.names.fixed(&format!("shared_{name}")),
                given,
                declared_at: program[job.function].declared_at,
            })
        };
        accumulators.iter().filter_map(slot).collect()
    }

    /// A type, or an expression, for a pointer to the accumulator.
    pub(super) fn pointer_of(&self, job: Variant, slot: &Slot) -> String {
        match slot.accumulator.root {
            Root::Variable(global) => format!("&{}", self.program[global].name),
            Root::Parameter(position) => {
                self.holder(parameters(self.program, job.function)[position], "", self.at).unwrap_or_default()
            }
            _ => String::new(),
        }
    }

    fn part(&self, pointer: &str, field: Option<FieldId>) -> String {
        field.map_or(format!("(*{pointer})"), |field| format!("{pointer}->{}", self.program[field].name))
    }

    /// Points the job at copies of its accumulators. A reduction starts from its identity, and the rest from its value.
    /// If there is no memory for them, the call is made at once, on the originals.
    pub(super) fn make_copies(
        &mut self,
        slots: &[Slot],
        call: &str,
        serial_call: &str,
    ) -> Written<Vec<String>> {
        let (allocate, release) = (self.names.runtime("fw_allocate"), self.names.runtime("fw_release"));
        let mut lines = Vec::new();
        for Slot { copy, original, given, .. } in slots {
            lines.push(format!("{call}->{original} = {given};"));
            lines.push(format!("{call}->{copy} = {given} ? {allocate}(sizeof *{given}) : 0;"));
        }
        let missing: Vec<String> = slots.iter().map(|slot| format!("!{call}->{}", slot.copy)).collect();
        lines.push(format!("if ({}) {{", missing.join(" || ")));
        lines.extend(slots.iter().map(|slot| format!("{INDENT}{release}({call}->{});", slot.copy)));
        lines.extend([format!("{INDENT}{serial_call}"), format!("{INDENT}return 0;"), "}".to_owned()]);
        for slot in slots {
            for (&field, &operator) in &slot.accumulator.parts {
                let to = self.part(&format!("{call}->{}", slot.copy), field);
                let Some(operator) = operator else {
                    lines.push(format!(
                        "__builtin_memcpy((void *)&{to}, &{}, sizeof {to});",
                        self.part(&slot.given, field)
                    ));
                    continue;
                };
                let identity = identity(self.program, operator, slot.part_type(self.program, field));
                if identity != "0" {
                    lines.extend(
                        self.for_each_cell(slot, field, [to], |[cell]| format!("{cell} = {identity};"))?,
                    );
                }
            }
        }
        Ok(lines)
    }

    /// Where the job's copy still holds the identity, the original is not touched.
    pub(super) fn merge_copies(&mut self, slots: &[Slot], call: &str) -> Written<Vec<String>> {
        let mut lines = Vec::new();
        for slot in slots {
            for (&field, operator) in &slot.accumulator.parts {
                let Some(operator) = *operator else { continue };
                let ty = slot.part_type(self.program, field);
                let identity = identity(self.program, operator, ty);
                let signed = element(self.program, ty)
                    .and_then(|scalar| self.program.integer(scalar))
                    .filter(|ty| ty.signed);
                let unsigned = signed.map_or(String::new(), |ty| {
                    format!("({})", if ty.bits < 32 { "unsigned" } else { ty.unsigned_name() })
                });
                let parts =
                    [&slot.original, &slot.copy].map(|member| self.part(&format!("{call}->{member}"), field));
                lines.extend(self.for_each_cell(slot, field, parts, |[into, from]| match operator {
                    Operator::Sum => format!("if ({from} != 0) {into} += {unsigned}{from};"),
                    Operator::Xor => format!("if ({from} != 0) {into} ^= {from};"),
                    Operator::Or => format!("if ({from} != 0) {into} |= {from};"),
                    Operator::And => format!("if ({from} != {identity}) {into} &= {from};"),
                    Operator::Minimum => {
                        format!("if ({from} != {identity} && {from} < {into}) {into} = {from};")
                    }
                    Operator::Maximum => {
                        format!("if ({from} != {identity} && {from} > {into}) {into} = {from};")
                    }
                })?);
            }
            lines.push(format!("{}({call}->{});", self.names.runtime("fw_release"), slot.copy));
        }
        Ok(lines)
    }

    /// A statement on some scalars, or a loop of it over the cells of some arrays.
    fn for_each_cell<const N: usize>(
        &mut self,
        slot: &Slot,
        field: Option<FieldId>,
        parts: [String; N],
        statement: impl Fn([String; N]) -> String,
    ) -> Written<Vec<String>> {
        let ty = slot.part_type(self.program, field);
        let Some(scalar) = element(self.program, ty).filter(|&scalar| scalar != ty) else {
            return Ok(vec![statement(parts)]);
        };
        let pointer =
            self.program.declare(scalar, "*", self.at).ok_or_else(|| self.unspellable(slot.declared_at))?;
        let (index, whole) = (self.names.fixed("cell"), parts[0].clone());
        let cells = parts.map(|array| format!("(({pointer}){array})[{index}]"));
        Ok(vec![
            format!(
                "{{ __SIZE_TYPE__ {index}; for ({index} = 0; {index} < sizeof {whole} / sizeof {}; {index}++)",
                cells[0]
            ),
            format!("{INDENT}{} }}", statement(cells)),
        ])
    }
}
