//! The launcher of a loop: its run-time tests, and the room in which each thread keeps its copies.

use forkwise_dataflow::{Own, Traversal, Use};
use forkwise_memory::Operator;
use forkwise_memory::shape::size_text;
use forkwise_plan::loops::ThreadCopy;
use forkwise_plan::writable::assignable;
use forkwise_program::TypeId;

use super::values::Code;
use super::{LoopWriter, Written, indented};
use crate::accumulate::merge;

/// Where the threads' copies of one variable or array lie. Each field is an expression.
pub struct Copy<'a> {
    pub own: &'a Own,
    pub plan: &'a ThreadCopy,
    /// Its place in a thread's room.
    pub offset: String,
    /// The address of the first byte that is copied, if the launcher can name the original.
    pub original: Option<String>,
    /// How far that byte lies from the one that the subscripts count from.
    pub skipped: String,
    pub size: String,
}

impl<'a> LoopWriter<'a> {
    pub(super) fn launcher_and_part(&self) -> Written {
        let (p, name, mut code) = (&self.prefix, &self.name, Code::of(self));
        let copies = Vec::from_iter(self.outline.copies.iter().map(|it| self.copy(it, &mut code)));
        let versions = self.versions(&mut code)?;
        let part = self.part(&code, &copies, &versions)?;
        let run = match (&self.chosen.proof.order, self.outline.bound.as_ref().map(|it| code.affine(it))) {
            (Traversal::Around(_), Some(pivot)) => format!("{p}loop_around(&{p}loop, {pivot});"),
            (_, Some(last)) => format!("{p}loop_by_fronts(&{p}loop, {last});"),
            (_, None) => format!("{p}loop_run(&{p}loop, 0, {});", code.count),
        };
        code.give_up_if(&format!("!{p}loop_open(&{p}loop, {name}_part, {p}it, {p}v)"));
        let mut lines =
            vec![format!("struct {p}loop {p}loop;"), format!("{p}wide {p}v[{}];", code.slots), String::new()];
        lines.append(&mut code.lines);
        for copy in &copies {
            let (offset, size) = (&copy.offset, &copy.size);
            match (&copy.own.used, &copy.original) {
                (Use::Reduction(Operator::Sum | Operator::Xor), _) => {
                    lines.push(format!("{p}loop_fill(&{p}loop, {offset}, 0, {size});"))
                }
                (_, Some(original)) if copy.own.imported => {
                    lines.push(format!("{p}loop_fill(&{p}loop, {offset}, {original}, {size});"))
                }
                _ => {}
            }
        }
        lines.extend((!self.chosen.order.is_empty()).then(|| format!("{p}loop_keep_order(&{p}loop);")));
        let [before, after] = self.around_versions(&versions);
        lines.extend([before, vec![run], after].concat());
        for copy in &copies {
            if let (&Use::Reduction(operator), Some(ty), Some(original)) =
                (&copy.own.used, copy.plan.cell, &copy.original)
            {
                lines.push(self.merge(copy, operator, ty, original)?);
            }
        }
        lines.extend([format!("{p}loop_close(&{p}loop);"), "return 1;".into()]);
        let launcher = format!(
            "static __attribute__((__noinline__)) int {name}(struct {name} *{p}it)\n{{\n{}}}\n",
            indented(lines)
        );
        Ok(format!("{}{part}\n{launcher}", self.cell_types(&versions)))
    }

    /// Reserves room for a copy.
    fn copy(&self, plan: &'a ThreadCopy, code: &mut Code) -> Copy<'a> {
        let (program, p, own) = (self.program, &self.prefix, &self.chosen.proof.own[plan.own]);
        let (original, skipped, size) =
            match (self.nest.variable(own.array), &self.spellings[&plan.variable].lvalue) {
                (None, _) => {
                    let ([start, end], base) = (&code.extents[&own.array], code.address(own.array));
                    (Some(start.clone()), format!("({start} - {base})"), format!("({end} - {start})"))
                }
                (Some(variable), Some(lvalue)) => {
                    let original =
                        (own.imported || own.exported).then(|| code.keep(&code.address(own.array)));
                    (original, "0".into(), size_text(program, variable, lvalue))
                }
                (Some(variable), None) => {
                    (None, "0".into(), program.size_of(program[variable].ty).unwrap_or(0).to_string())
                }
            };
        let offset = code.keep(&format!("{p}loop_reserve(&{p}loop, {size}, {})", u8::from(own.imported)));
        Copy { own, plan, offset, original, skipped, size }
    }

    /// Folds the threads' partial results into the original.
    fn merge(
        &self,
        Copy { offset, size, .. }: &Copy,
        operator: Operator,
        ty: TypeId,
        original: &str,
    ) -> Written {
        let (program, p) = (self.program, &self.prefix);
        let cell = assignable(program, ty, "", self.writer.at, self.span())?;
        let fold = merge(program, operator, ty, ["into", "from"].map(|it| format!("{p}{it}[{p}cell]")));
        Ok(format!(
            "{{\n    __typeof__({cell}) *{p}into = (void *)(__UINTPTR_TYPE__){original}, *{p}from;\n    long {p}worker, {p}cell;\n    \
             for ({p}worker = 0; ({p}from = {p}loop_copy(&{p}loop, {p}worker, {offset})); {p}worker++)\n        \
             for ({p}cell = 0; {p}cell < (long)({size} / sizeof *{p}from); {p}cell++)\n            {fold}\n}}"
        ))
    }
}
