//! The part of a loop whose instances run in another order: isl's loops, around copies of the leaves.

use forkwise_dataflow::{LoopId, Web};
use forkwise_plan::loops::Reordered;
use forkwise_program::{Edits, VarId};

use super::values::{Code, split_arguments};
use super::{LoopWriter, Written};

/// Where the launcher has put what the new loops need. Each is an expression.
pub struct Layout {
    /// The test that the new order can be used, and pays.
    pub is_fit: String,
    /// For each loop that a web or a band counts along: the least value of its counter, and how many it has.
    spans: Vec<(LoopId, [String; 2])>,
    /// The place of each web in a thread's room.
    webs: Vec<String>,
    /// In a band: the least position, and how many more there are.
    pub positions: Option<[String; 2]>,
}

impl LoopWriter<'_> {
    pub(super) fn lay_out(&self, plan: &Reordered, code: &mut Code) -> Layout {
        let (p, upper, order) = (&self.prefix, self.prefix.to_uppercase(), &plan.order);
        let mut tests = Vec::from_iter(
            plan.parameters.iter().map(|&it| format!("{p}is_modest({})", code.poly(&it.into()))),
        );
        let mut span = |[least, most]: &[forkwise_plan::loops::Affine; 2], more: u8| {
            let least = code.keep(&code.affine(least));
            let count = code.keep(&format!("{p}max(({}) - {least} + {more}, 0)", code.affine(most)));
            [least, count]
        };
        let positions = plan.positions.as_ref().map(|it| span(it, 0));
        let spans = Vec::from_iter(plan.spans.iter().map(|(id, bounds)| (*id, span(bounds, 1))));
        let count = |id: &LoopId| spans.iter().find(|it| it.0 == *id).map_or("1", |it| &it.1[1]);
        tests.extend(spans.iter().map(|it| format!("{p}is_modest({})", it.1[1])));
        tests.extend(
            order
                .innermost
                .iter()
                .map(|it| format!("({upper}STRESS || {} >= {upper}FEWEST_LANES)", count(it))),
        );
        let bytes = |web: &Web| {
            let size = self.program.size_of(self.program[web.variable].ty).unwrap_or(0);
            web.loops[1..]
                .iter()
                .fold((i128::from(size) * order.rows).to_string(), |all, it| format!("{all} * {}", count(it)))
        };
        tests.extend(order.webs.iter().map(|it| format!("{} <= {upper}LARGEST_WEB", bytes(it))));
        let is_fit = code.keep(&tests.join(" && "));
        let webs = order
            .webs
            .iter()
            .map(|it| code.keep(&format!("{p}loop_reserve(&{p}loop, {is_fit} ? {} : 0, 0)", bytes(it))));
        Layout { webs: webs.collect(), is_fit, spans, positions }
    }

    /// The declarations and the loops that run the iterations from `fw_first` up to `fw_last`.
    pub(super) fn reordered_loops(
        &self,
        plan: &Reordered,
        layout: &Layout,
        code: &Code,
        edits: &Edits,
    ) -> Written {
        let (p, order) = (&self.prefix, &plan.order);
        let mut lines = Vec::from_iter(
            plan.parameters.iter().map(|&it| format!("const int {p}{it} = (int){};", code.poly(&it.into()))),
        );
        for (id, [least, count]) in &layout.spans {
            lines.push(format!("const long {p}least_{id} = (long){least}, {p}count_{id} = (long){count};"));
        }
        for (number, (web, offset)) in order.webs.iter().zip(&layout.webs).enumerate() {
            lines.push(format!(
                "__typeof__({}) *const {p}web{number} = (void *)({p}room + (long){offset});",
                plan.types[&web.variable]
            ));
        }
        if let Some([least, _]) = &layout.positions {
            lines.push(format!(
                "const int {p}new_from = (int)({least} + {p}from), {p}new_to = (int)({least} + {p}to);"
            ));
        }
        lines.push(format!(
            "int {p}new_first, {p}new_last{};",
            String::from_iter((0..order.width).map(|it| format!(", {p}c{it}")))
        ));
        lines.push(format!(
            "for ({p}new_first = (int){p}first; {p}new_first < {p}last; {p}new_first = {p}new_last) {{"
        ));
        lines.push(format!("    {p}new_last = {p}int_min({p}new_first + {}, (int){p}last);", order.rows));
        let word = |word: &str| match word {
            "min" | "max" | "floord" => format!("{p}int_{word}"),
            "first" | "last" | "from" | "to" => format!("{p}new_{word}"),
            _ if word.strip_prefix('c').is_some_and(|it| it.parse::<u8>().is_ok()) => format!("{p}{word}"),
            _ => word.into(),
        };
        let text = plan.loops.text(|atom| format!("{p}{atom}"), word).replace("for (int ", "for (");
        let all = Vec::from_iter(text.lines());
        let leaf_of = |line: &str| {
            let (number, arguments) =
                line.trim_start().strip_prefix('S')?.strip_suffix(");")?.split_once('(')?;
            Some((number.parse::<usize>().ok()?, arguments.to_owned()))
        };
        for (at, line) in all.iter().enumerate() {
            let vector = all.get(at + 1).and_then(|it| order.vectors[leaf_of(it)?.0]);
            if vector.is_some_and(|it| {
                line.trim_start().starts_with(&format!("for ({p}c{it} =")) && !line.ends_with('{')
            }) {
                lines.push(format!("    {}VECTOR", p.to_uppercase()));
            }
            lines.push(match leaf_of(line) {
                Some((leaf, arguments)) => self.instance(plan, leaf, &split_arguments(&arguments), edits)?,
                None => format!("    {line}"),
            });
        }
        lines.push("}".into());
        Ok(lines.iter().map(|it| format!("        {it}\n")).collect())
    }

    /// A leaf in a block of its own, given its row and the values of its counters.
    fn instance(&self, plan: &Reordered, number: usize, values: &[&str], edits: &Edits) -> Written {
        let (p, program, leaf) = (&self.prefix, self.program, &plan.order.leaves[number]);
        let declare = |it: VarId, value: &str| {
            format!("__typeof__({0}) {1} = (__typeof__({0}))({value}); ", plan.types[&it], program[it].name)
        };
        let counters = leaf
            .loops
            .iter()
            .zip(&values[1..])
            .filter_map(|(&id, value)| Some(declare(self.nest[id].variable?, value)));
        let (mut before, mut after) = (String::from_iter(counters), String::new());
        let mut undeclared = leaf.scalars.clone();
        for (index, web) in plan.order.webs.iter().enumerate() {
            let Some(position) = web.leaves.iter().position(|it| it.0 == number) else { continue };
            let inner = web.loops.iter().zip(&values[1..]).skip(1);
            let at = inner.fold(format!("(long)({})", values[0]), |at, (id, value)| {
                format!("({at} * {p}count_{id} + ({value}) - {p}least_{id})")
            });
            let cell = format!("{p}web{index}[{at}]");
            if position > 0 && undeclared.remove(&web.variable) {
                before += &declare(web.variable, &cell);
            }
            if web.leaves[position].1 {
                after += &format!(" {cell} = {};", program[web.variable].name);
            }
        }
        before.extend(undeclared.into_iter().map(|it| declare(it, "0")));
        let text =
            self.writer.placed(leaf.span.start, self.source.copy(leaf.span, edits, self.writer.at)? + "\n");
        Ok(format!("    {{ {before}\n{text}           {after} }}"))
    }
}
