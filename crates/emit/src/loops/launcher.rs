//! The launcher of a loop: its run-time tests, and the room in which each thread keeps its copies.

use forkwise_dataflow::{Own, Traversal, Use};
use forkwise_memory::shape::size_text;
use forkwise_plan::loops::ThreadCopy;
use forkwise_plan::writable::assignable;
use forkwise_program::TypeId;

use super::values::Code;
use super::{LoopWriter, Written, indented};
use crate::accumulate::{identity, merge};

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
        let is_band = matches!(self.chosen.proof.order, Traversal::Band);
        let reordered = self.outline.reordered.as_ref().map(|it| (it, self.lay_out(it, &mut code)));
        let mut part = if is_band { String::new() } else { self.part(&code, &copies, &versions, None)? };
        let (mut chosen_part, mut bound) =
            (format!("{name}_part"), self.outline.bound.as_ref().map(|it| code.affine(it)));
        if let Some((plan, layout)) = &reordered {
            part += &self.part(&code, &copies, &versions, Some((plan, layout)))?;
            let (is_fit, tiled) =
                (&layout.is_fit, format!("({}HAS_WIDE ? {name}_wide : {name}_narrow)", p.to_uppercase()));
            chosen_part = if is_band { tiled } else { format!("{is_fit} ? {tiled} : {chosen_part}") };
            bound = layout.positions.as_ref().map(|it| it[1].clone());
            code.lines.push(format!("{p}loop_tile(&{p}loop, {is_fit} ? {} : 1);", plan.order.rows));
            if is_band {
                code.give_up_if(&format!("!{is_fit}"));
            }
        }
        let run = match (&self.chosen.proof.order, bound) {
            (Traversal::Around(_), Some(pivot)) => format!("{p}loop_around(&{p}loop, {pivot});"),
            (_, Some(last)) => format!("{p}loop_by_fronts(&{p}loop, {last});"),
            (_, None) => format!("{p}loop_run(&{p}loop, 0, {});", code.count),
        };
        code.give_up_if(&format!("!{p}loop_open(&{p}loop, {chosen_part}, {p}it, {p}v)"));
        let mut lines =
            vec![format!("struct {p}loop {p}loop;"), format!("{p}wide {p}v[{}];", code.slots), String::new()];
        if code.nodes.is_some() {
            lines.insert(
                0,
                format!("struct {p}chain {p}chain __attribute__((__cleanup__({p}chain_free))) = {{ 0, 0 }};"),
            );
        }
        lines.append(&mut code.lines);
        let mut merges = Vec::new();
        for copy @ Copy { offset, size, own, .. } in &copies {
            let fill = |original: &str| format!("{p}loop_fill(&{p}loop, {offset}, {original}, {size});");
            match (&own.used, copy.plan.cell, &copy.original) {
                (&Use::Reduction(operator), Some(ty), Some(original)) => {
                    let [into, from] = ["into", "from"].map(|it| format!("{p}{it}[{p}cell]"));
                    lines.push(match identity(self.program, operator, ty) {
                        zero if zero == "0" => fill(&zero),
                        start => self.for_each_cell(
                            copy,
                            ty,
                            original,
                            &format!("{from} = {start}, (void){p}into;"),
                        )?,
                    });
                    merges.push(self.for_each_cell(
                        copy,
                        ty,
                        original,
                        &merge(self.program, operator, ty, [into, from]),
                    )?);
                }
                (.., Some(original)) if own.imported => lines.push(fill(original)),
                _ => {}
            }
        }
        lines.extend(self.chosen.keeps_order().then(|| format!("{p}loop_keep_order(&{p}loop);")));
        let [before, after] = self.around_versions(&versions);
        lines.extend([before, vec![run], after, merges].concat());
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

    /// Runs a statement on each cell of each thread's copy, `fw_from[fw_cell]`. The original is `fw_into`.
    fn for_each_cell(&self, copy: &Copy, ty: TypeId, original: &str, statement: &str) -> Written {
        let (p, Copy { offset, size, .. }) = (&self.prefix, copy);
        let cell = assignable(self.program, ty, "", self.writer.at, self.span())?;
        Ok(format!(
            "{{\n    __typeof__({cell}) *{p}into = (void *)(__UINTPTR_TYPE__){original}, *{p}from;\n    long {p}worker, {p}cell;\n    \
             for ({p}worker = 0; ({p}from = {p}loop_copy(&{p}loop, {p}worker, {offset})); {p}worker++)\n        \
             for ({p}cell = 0; {p}cell < (long)({size} / sizeof *{p}from); {p}cell++)\n            {statement}\n}}"
        ))
    }
}
