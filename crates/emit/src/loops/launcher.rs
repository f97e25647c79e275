//! The launcher of a loop: its run-time tests, and the room in which each thread keeps its copies.

use forkwise_dataflow::{Own, Traversal, Use};
use forkwise_memory::Operator;
use forkwise_memory::shape::size_text;
use forkwise_program::{TypeId, TypeKind, VarId};

use super::values::Code;
use super::{LoopWriter, Written, indented};
use crate::accumulate::merge;

/// Where the threads' copies of one variable or array lie. Each field is an expression.
pub struct Copy<'a> {
    pub own: &'a Own,
    /// The variable, or the pointer that leads to the array.
    pub variable: VarId,
    /// Its place in a thread's room.
    pub offset: String,
    /// The address of the first byte that is copied, if the launcher can name the original.
    pub original: Option<String>,
    /// How far that byte lies from the one that the subscripts count from.
    pub skipped: String,
    pub size: String,
}

impl<'a> LoopWriter<'a> {
    pub(super) fn launcher_and_part(&self) -> Written<(String, Vec<String>)> {
        let (proof, nest, p, name) = (&self.chosen.proof, self.nest, &self.prefix, &self.name);
        let untestable =
            || self.refuse("what must be tested before it runs in parallel cannot be computed there");
        let lvalue = |variable: VarId| self.variables.get(variable)?.lvalue.clone();
        let mut code = Code::new(nest, p, &lvalue);
        let count =
            nest[proof.root].trips.as_ref().and_then(|trips| code.poly(trips)).ok_or_else(untestable)?;
        let count = code.keep(&count);
        let work =
            super::estimate::work(nest, proof.root, &mut |atom| code.atom(atom)).ok_or_else(untestable)?;
        let is_known = u8::from(!nest.has_unknown_work());
        code.give_up_if(&format!("!{p}loop_pays(&{p}loop, {count}, {work}, {is_known})"));

        let guards = self.tests(&mut code).ok_or_else(untestable)?;
        let copies = self.copies(&mut code).ok_or_else(untestable)?;
        let versions =
            self.versions(&mut code).ok_or_else(|| self.refuse("its accesses cannot be expanded"))?;
        let part = self.part(&mut code, &copies, &versions, &count)?;
        let run = match &proof.order {
            Traversal::Any => format!("{p}loop_run(&{p}loop, 0, {count});"),
            Traversal::Around(pivot) => {
                format!("{p}loop_around(&{p}loop, {});", code.bounds(pivot).ok_or_else(untestable)?[0])
            }
            Traversal::Wavefront(tiles) => format!(
                "{p}loop_by_fronts(&{p}loop, {});",
                code.bounds(&tiles.positions).ok_or_else(untestable)?[1]
            ),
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
        let [before, after] = self.around_versions(&versions);
        lines.extend([before, vec![run], after].concat());
        for copy in &copies {
            if let Use::Reduction(operator) = copy.own.used {
                lines.push(self.merge(copy, operator).ok_or_else(untestable)?);
            }
        }
        lines.extend([format!("{p}loop_close(&{p}loop);"), "return 1;".into()]);
        let launcher = format!(
            "static __attribute__((__noinline__)) int {name}(struct {name} *{p}it)\n{{\n{}}}\n",
            indented(lines)
        );
        Ok((format!("{}{part}\n{launcher}", self.cell_types(&versions)), guards))
    }

    /// Writes the tests that the proof needs, and says in words what they are.
    fn tests(&self, code: &mut Code) -> Option<Vec<String>> {
        let (proof, nest, mut guards) = (&self.chosen.proof, self.nest, Vec::new());
        for forbidden in &proof.forbidden {
            let test = code.test(forbidden)?;
            code.give_up_if(&test);
            guards.extend((test != "0").then(|| format!("not ({})", code.in_words(&test))));
        }
        for &(a, b) in &proof.tested {
            let ([a_start, a_end], [b_start, b_end]) = (code.extent(a)?, code.extent(b)?);
            code.give_up_if(&format!("{a_start} < {b_end} && {b_start} < {a_end}"));
            guards.push(format!("`{}` and `{}` do not overlap", nest[b].name, nest[a].name));
        }
        guards.sort();
        guards.dedup();
        Some(guards)
    }

    fn copies(&self, code: &mut Code) -> Option<Vec<Copy<'a>>> {
        let (proof, nest, p, mut copies) = (&self.chosen.proof, self.nest, &self.prefix, Vec::new());
        for own in proof.own.iter().filter(|own| nest[own.array].born.is_none()) {
            let variable = nest.variable(proof.holder(own.array).unwrap_or(own.array))?;
            let (original, skipped, size) =
                match (nest.variable(own.array), &self.variables.get(variable)?.lvalue) {
                    (None, _) => {
                        let ([start, end], base) = (code.extent(own.array)?, code.address(own.array)?);
                        // The loop may test the pointer, and one to a copy is never null.
                        code.give_up_if(&format!("{base} == 0"));
                        (Some(start.clone()), format!("({start} - {base})"), format!("({end} - {start})"))
                    }
                    (_, Some(lvalue)) if own.imported || own.exported => {
                        let address = code.address(own.array)?;
                        (Some(code.keep(&address)), "0".into(), size_text(self.program, variable, lvalue))
                    }
                    (_, Some(lvalue)) => (None, "0".into(), size_text(self.program, variable, lvalue)),
                    (_, None) if own.imported || own.exported => return None,
                    (_, None) => {
                        (None, "0".into(), self.program.size_of(self.program[variable].ty)?.to_string())
                    }
                };
            let offset = code.keep(&format!("{p}loop_reserve(&{p}loop, {size}, {})", u8::from(own.imported)));
            copies.push(Copy { own, variable, offset, original, skipped, size });
        }
        Some(copies)
    }

    /// Folds the threads' partial results into the original.
    fn merge(&self, copy: &Copy, operator: Operator) -> Option<String> {
        let (program, nest, p) = (self.program, self.nest, &self.prefix);
        let mut targets = nest
            .accesses_to(copy.own.array)
            .filter_map(|it| Some(program[self.writer.memory.reduction(nest[it].at)?.target].ty));
        let ty: TypeId = targets.next()?;
        if !targets.all(|other| program.same_type(ty, other))
            || matches!(program[ty].kind, TypeKind::Record(_))
        {
            return None;
        }
        let cell = program.declare_assignable(ty, "", self.writer.at)?;
        let fold = merge(program, operator, ty, ["into", "from"].map(|it| format!("{p}{it}[{p}cell]")));
        let (original, offset, size) = (copy.original.as_ref()?, &copy.offset, &copy.size);
        Some(format!(
            "{{\n    __typeof__({cell}) *{p}into = (void *)(__UINTPTR_TYPE__){original}, *{p}from;\n    long {p}worker, {p}cell;\n    \
             for ({p}worker = 0; ({p}from = {p}loop_copy(&{p}loop, {p}worker, {offset})); {p}worker++)\n        \
             for ({p}cell = 0; {p}cell < (long)({size} / sizeof *{p}from); {p}cell++)\n            {fold}\n}}"
        ))
    }
}
