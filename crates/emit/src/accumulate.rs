//! A job's own copies of accumulators: how they start, and how they are merged back.

use forkwise_memory::shape::parameters;
use forkwise_memory::{Operator, Root};
use forkwise_plan::private::{Accumulator, Use, element, root_of};
use forkwise_plan::search::is_on_stack;
use forkwise_plan::writable::{holder, unspellable};
use forkwise_program::{FieldId, Program, Span, TypeId};

use super::job::INDENT;
use super::{Variant, Writer, Written};

/// The text of an accumulator in a job.
pub struct Slot<'a> {
    accumulator: &'a Accumulator,
    /// The member that points to the job's copy.
    copy: String,
    /// The member that points to the original.
    pub original: String,
    /// The original, as the function that fills the job sees it.
    given: String,
}

impl Slot<'_> {
    fn part_type(&self, program: &Program, field: Option<FieldId>) -> TypeId {
        field.map_or(self.accumulator.ty, |field| program[field].ty)
    }
}

/// The constant that the operator leaves every value of the type, or of its elements, unchanged by.
pub fn identity(program: &Program, operator: Operator, ty: TypeId) -> String {
    match (operator, element(program, ty).and_then(|scalar| program.integer(scalar))) {
        (Operator::Maximum, Some(ty)) if ty.signed => format!("(-{} - 1)", ty.max()),
        (Operator::And, Some(ty)) if ty.signed => "-1".to_owned(),
        (Operator::Minimum | Operator::And, Some(ty)) => {
            format!("{}{}", ty.max(), if ty.signed { "" } else { "u" })
        }
        _ => "0".to_owned(),
    }
}

/// The statement that folds one cell into another. Where the first still holds the identity, the other is not touched.
pub fn merge(program: &Program, operator: Operator, ty: TypeId, [into, from]: [String; 2]) -> String {
    let identity = identity(program, operator, ty);
    let signed = element(program, ty).and_then(|scalar| program.integer(scalar)).filter(|ty| ty.signed);
    let unsigned = signed.map_or(String::new(), |ty| {
        format!("({})", if ty.bits < 32 { "unsigned" } else { ty.unsigned_name() })
    });
    match operator {
        Operator::Sum => format!("if ({from} != 0) {into} += {unsigned}{from};"),
        Operator::Xor => format!("if ({from} != 0) {into} ^= {from};"),
        Operator::Or => format!("if ({from} != 0) {into} |= {from};"),
        Operator::And => format!("if ({from} != {identity}) {into} &= {from};"),
        Operator::Minimum => format!("if ({from} != {identity} && {from} < {into}) {into} = {from};"),
        Operator::Maximum => format!("if ({from} != {identity} && {from} > {into}) {into} = {from};"),
    }
}

impl<'a> Writer<'a> {
    pub(super) fn slots(&mut self, job: Variant) -> Vec<Slot<'a>> {
        let (program, own) = (self.program, self.names.fixed("own"));
        let accumulators = self.accumulators(job);
        let claims = self.claims(job);
        let on_stack = |root: Root| {
            claims.iter().any(|it| {
                is_on_stack(program, it) && root_of(self.memory, job.function, it.0.holder) == Some(root)
            })
        };
        let on_heap: Vec<_> = accumulators.iter().filter(|it| !on_stack(it.root)).collect();
        let slot = |accumulator: &'a Accumulator| {
            let (name, copy, given) = match accumulator.root {
                Root::Parameter(position) => {
                    let name = &program[parameters(program, job.function)[position]].name;
                    (name.clone(), name.clone(), name.clone())
                }
                Root::Variable(global) => {
                    let name = self.member(global);
                    (name.clone(), format!("{own}.{name}"), format!("{own}->{name}"))
                }
                _ => return None,
            };
            Some(Slot { accumulator, copy, original: self.names.fixed(&format!("shared_{name}")), given })
        };
        on_heap.into_iter().filter_map(slot).collect()
    }

    /// A type, or an expression, for a pointer to the accumulator.
    pub(super) fn pointer_of(&mut self, job: Variant, slot: &Slot) -> String {
        match slot.accumulator.root {
            Root::Variable(global) => {
                format!("(({} *)0)->{}", self.globals_type(job.group), self.member(global))
            }
            Root::Parameter(position) => {
                holder(self.program, parameters(self.program, job.function)[position], "", self.at)
                    .unwrap_or_default()
            }
            _ => String::new(),
        }
    }

    fn part(&self, pointer: &str, field: Option<FieldId>) -> String {
        field.map_or(format!("(*{pointer})"), |field| format!("{pointer}->{}", self.program[field].name))
    }

    /// Points the job at copies of its accumulators and blocks. A reduction starts from its identity, and the rest from
    /// what the call may read. If there is no memory for them, the call is made at once, on the originals.
    pub(super) fn make_copies(
        &mut self,
        job: Variant,
        slots: &[Slot],
        call: &str,
        serial_call: Vec<String>,
    ) -> Written<Vec<String>> {
        let (allocate, release) = (self.names.runtime("fw_allocate"), self.names.runtime("fw_release"));
        let (mut lines, mut made) = (Vec::new(), Vec::new());
        for Slot { copy, original, given, accumulator, .. } in slots {
            let zeroed = u8::from(accumulator.parts.values().any(|it| matches!(it, Use::Reduce(_))));
            lines.push(format!("{call}->{original} = {given};"));
            lines.push(format!(
                "{call}->{copy} = {given} ? {allocate}(sizeof *{given}, __alignof__(*{given}), {zeroed}) : 0;"
            ));
            made.push(format!("{call}->{copy}"));
        }
        made.extend(self.allocate_blocks(job, call, &mut lines));
        let missing: Vec<String> = made.iter().map(|copy| format!("!{copy}")).collect();
        lines.push(format!("if ({}) {{", missing.join(" || ")));
        let failure = made.iter().map(|copy| format!("{release}({copy});")).chain(serial_call);
        lines.extend(failure.chain(["return 0;".to_owned()]).map(|line| format!("{INDENT}{line}")));
        lines.push("}".to_owned());
        for slot in slots {
            for (&field, usage) in &slot.accumulator.parts {
                let to = self.part(&format!("{call}->{}", slot.copy), field);
                let size = match usage {
                    Use::Read => Some(format!("sizeof {to}")),
                    Use::Private(claim) => {
                        self.bytes_needed(job, claim, [&to, "0", &format!("sizeof {to}")], true)
                    }
                    &Use::Reduce(operator) => {
                        let identity = identity(self.program, operator, slot.part_type(self.program, field));
                        if identity != "0" {
                            lines.extend(
                                self.on_part(slot, field, call, |[_, cell]| format!("{cell} = {identity};"))?,
                            );
                        }
                        continue;
                    }
                };
                let from = self.part(&slot.given, field);
                lines.extend(size.map(|size| format!("__builtin_memcpy((void *)&{to}, &{from}, {size});")));
            }
        }
        lines.extend(self.fill_blocks(job, call)?);
        Ok(lines)
    }

    pub(super) fn merge_copies(&mut self, slots: &[Slot], call: &str) -> Written<Vec<String>> {
        let mut lines = Vec::new();
        for slot in slots {
            for (&field, usage) in &slot.accumulator.parts {
                let &Use::Reduce(operator) = usage else { continue };
                let (program, ty) = (self.program, slot.part_type(self.program, field));
                lines.extend(self.on_part(slot, field, call, |cells| merge(program, operator, ty, cells))?);
            }
            lines.push(format!("{}({call}->{});", self.names.runtime("fw_release"), slot.copy));
        }
        Ok(lines)
    }

    /// A statement on the original and the copy of a scalar part, or a loop of it over the cells of an array.
    fn on_part(
        &mut self,
        slot: &Slot,
        field: Option<FieldId>,
        call: &str,
        statement: impl Fn([String; 2]) -> String,
    ) -> Written<Vec<String>> {
        let (ty, parts) = (slot.part_type(self.program, field), [&slot.original, &slot.copy]);
        let parts = parts.map(|member| self.part(&format!("{call}->{member}"), field));
        if element(self.program, ty) == Some(ty) {
            return Ok(vec![statement(parts)]);
        }
        let size = format!("sizeof {}", parts[0]);
        self.on_cells(ty, parts.map(|it| format!("(char *){it}")), ["0", &size], statement)
    }

    /// A loop over the numbers in two stretches of so many bytes, of which one number starts at the offset `anchor`.
    pub(super) fn on_cells(
        &mut self,
        ty: TypeId,
        starts: [String; 2],
        [anchor, size]: [&str; 2],
        statement: impl Fn([String; 2]) -> String,
    ) -> Written<Vec<String>> {
        let (pointer, index) = (self.cell_pointer(ty, "")?, self.names.fixed("cell"));
        let cells = starts.map(|start| format!("(*({pointer})({start} + {index}))"));
        let step = format!("sizeof {}", cells[0]);
        let header =
            format!("for ({index} = {anchor} % {step}; {index} + {step} <= {size}; {index} += {step})");
        Ok(vec![format!("{{ __SIZE_TYPE__ {index}; {header}"), format!("{INDENT}{} }}", statement(cells))])
    }

    /// A declaration of a pointer to the numbers that a type is made of.
    pub(super) fn cell_pointer(&self, ty: TypeId, name: &str) -> Written {
        let declared =
            element(self.program, ty).and_then(|it| self.program.declare(it, &format!("*{name}"), self.at));
        declared.ok_or_else(|| unspellable(Span::of(self.at - 1)))
    }
}
