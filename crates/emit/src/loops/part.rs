//! The part of a loop: a copy that runs the iterations from `fw_first` up to `fw_last`, and of those, in a wavefront,
//! the positions from `fw_from` up to `fw_to`.

use forkwise_dataflow::{LoopId, Traversal, Use, Wavefront};
use forkwise_plan::loops::{Passing, Reordered};
use forkwise_program::{Edits, ExprId, Loop, Span, TypeKind, VarId};

use super::launcher::Copy;
use super::reordered::Layout;
use super::values::Code;
use super::variables::Spelling;
use super::versions::Versions;
use super::{LoopWriter, Written, indented};

impl LoopWriter<'_> {
    pub(super) fn text_of(&self, id: LoopId) -> &Loop {
        self.program.as_loop(self.nest[id].statement).expect("a loop's statement is a loop")
    }

    pub(super) fn is_scalar(&self, variable: VarId) -> bool {
        matches!(
            self.program[self.program[variable].ty].kind,
            TypeKind::Integer(_) | TypeKind::Float(_) | TypeKind::Pointer(_)
        )
    }

    fn name_of(&self, variable: VarId) -> &str {
        self.outline.variables.get(&variable).map_or(&self.program[variable].name, |it| &it.name)
    }

    pub(super) fn part(
        &self,
        code: &Code,
        copies: &[Copy],
        versions: &[Versions],
        reordered: Option<(&Reordered, &Layout)>,
    ) -> Written {
        let (proof, p, name, count) = (&self.chosen.proof, &self.prefix, &self.name, &code.count);
        let mut edits = self.edits.clone();
        let mut lines =
            vec![format!("struct {name} *{p}it = {p}given;"), format!("long {p}left = {p}last - {p}first;")];
        // A thread that waits inside one part may run another meanwhile.
        let pointers = Vec::from_iter(self.outline.redirected.iter().map(|&it| self.pointer_name(it)));
        lines.extend(pointers.iter().map(|it| format!("void *{it}_before = {it};")));
        for &span in &self.outline.declarations {
            lines.push(self.source.copy(span, &Edits::default(), self.writer.at)?);
        }
        lines.extend(self.use_versions(versions, &mut edits));
        lines.extend(self.declare_variables(copies, &mut edits));
        let replays = self.defer(&mut edits)?;
        if let Traversal::Wavefront(tiles) = &proof.order {
            self.cut_inner_loop(tiles, code, &mut edits)?;
        }
        let mut results = Vec::from_iter(copies.iter().filter_map(|copy| self.result(code, copy)));
        results.extend(pointers.iter().map(|it| format!("{it} = {it}_before;")));
        if let Some((plan, layout)) = reordered {
            let (upper, loops) = (p.to_uppercase(), self.reordered_loops(plan, layout, code, &edits)?);
            return Ok(format!(
                "static __inline__ __attribute__((__always_inline__)) void {name}_tiles({upper}PART)\n{{\n{}    {{\n{loops}{}    }}\n}}\n\
                 {upper}IN_TWO_WIDTHS({name}_tiles, {name}_narrow, {name}_wide)\n",
                indented(lines),
                indented([indented(results)]),
            ));
        }
        let text = self.text_of(proof.root);
        let (opening, test) =
            self.header(proof.root, code, &edits, &format!("{p}first"), &format!("{p}left"))?;
        let body = self.source.copy(self.program[text.body].span, &edits, self.writer.at)?;
        let body = self.writer.placed(self.program[text.body].span.start, format!("        {body} }}\n"));
        let last_test = if test.is_empty() { test } else { format!("if ({p}last == {count})\n    {test}") };
        Ok(format!(
            "{replays}static void {name}_part({}PART)\n{{\n{}\n    {{\n{}{body}{}    }}\n}}\n",
            p.to_uppercase(),
            indented(lines),
            indented([indented([opening])]),
            indented([indented([last_test].into_iter().chain(results))]),
        ))
    }

    /// Declares in the part the variables that the loop names, and makes it reach arrays through pointers.
    fn declare_variables(&self, copies: &[Copy], edits: &mut Edits) -> Vec<String> {
        let (p, redirected) = (&self.prefix, &self.outline.redirected);
        let (mut declarations, mut statements) = (Vec::new(), Vec::new());
        for (&id, variable) in &self.outline.variables {
            let (name, Spelling { ty, lvalue, .. }) = (&variable.name, &self.spellings[&id]);
            let copy = copies.iter().find(|copy| copy.plan.variable == id);
            let room = copy.map(|copy| format!("({p}room + (long){})", copy.offset));
            // `address` is that of what the name stands for in the part.
            let (declaration, address) = match (copy.zip(room), variable.passing, lvalue) {
                (Some((_, room)), Passing::Hidden, _) => (None, room),
                (Some((copy, room)), ..) if self.nest.variable(copy.own.array).is_none() => (
                    Some(format!(
                        "{ty} {name} = (void *)((__UINTPTR_TYPE__){room} - (__UINTPTR_TYPE__){});",
                        copy.skipped
                    )),
                    format!("&{name}"),
                ),
                (Some((copy, room)), ..) if self.is_scalar(id) => {
                    let value = if copy.own.imported { format!("*({ty} *){room}") } else { "0".into() };
                    (Some(format!("{ty} {name} = {value};")), format!("&{name}"))
                }
                (Some((_, room)), ..) => (Some(format!("{ty} *{name} = (void *){room};")), name.clone()),
                (None, Passing::Value, _) if self.is_sink(id) => continue,
                (None, Passing::Value, _) if !variable.is_filled => {
                    (Some(format!("{ty} {name} = 0;")), format!("&{name}"))
                }
                (None, Passing::Value, Some(lvalue)) => {
                    let is_restricted = self.program[self.program[id].ty].qualifiers.restrict;
                    let restrict = if is_restricted { " __restrict__" } else { "" };
                    (Some(format!("{ty}{restrict} {name} = {lvalue};")), format!("&{name}"))
                }
                (None, Passing::Reference, Some(lvalue)) => {
                    (Some(format!("{ty} *{name} = &{lvalue};")), name.clone())
                }
                _ => continue,
            };
            if address == *name {
                variable.mentions.iter().for_each(|&it| edits.replace(Span::of(it), format!("(*{name})")));
            }
            declarations.extend(declaration);
            statements.extend(
                redirected.contains(&id).then(|| format!("{} = (void *){address};", self.pointer_name(id))),
            );
        }
        declarations.append(&mut statements);
        declarations
    }

    /// The text that starts a loop after `skipped` iterations and runs it while `left` counts down, up to the brace
    /// before its body; and the statement that runs its test, if that has effects.
    fn header(
        &self,
        id: LoopId,
        code: &Code,
        edits: &Edits,
        skipped: &str,
        left: &str,
    ) -> Written<(String, String)> {
        let (program, nest, text) = (self.program, self.nest, self.text_of(id));
        let copy = |span: Span| self.source.copy(span, edits, self.writer.at);
        let mut lines: Vec<String> =
            text.start.map(|start| copy(program[start].span)).transpose()?.into_iter().collect();
        for (variable, step) in nest.moving_variables(id) {
            let (name, p, step) = (self.name_of(variable), &self.prefix, code.poly(step));
            lines.push(match program.pointee(program[variable].ty) {
                Some(_) => format!("if ({skipped}) {name} += (long)(({p}wide){skipped} * {step});"),
                None => format!("{name} = (__typeof__({name}))({name} + ({p}wide){skipped} * {step});"),
            });
        }
        if let Some((cursor, nodes)) =
            nest.chain.as_ref().and_then(|it| nest.variable(it.cursor)).zip(code.nodes.as_ref())
        {
            let name = self.name_of(cursor);
            lines.push(format!(
                "{name} = (__typeof__({name}))((void **)(__UINTPTR_TYPE__){nodes})[{skipped}];"
            ));
        }
        let clause = |expr: Option<ExprId>| expr.map(|it| copy(program[it].span)).transpose();
        let test = clause(text.condition.filter(|_| self.chosen.proof.test_has_effects(id)))?;
        let test = test.map_or(String::new(), |test| format!("(void)({test});"));
        let step = clause(text.step)?.map_or(String::new(), |step| format!(", {step}"));
        lines.push(format!("for (; {left} > 0; {left}--{step}) {{ {test}"));
        Ok((lines.join("\n"), test))
    }

    /// Restricts the inner loop of a wavefront to the positions of one tile.
    fn cut_inner_loop(&self, tiles: &Wavefront, code: &Code, edits: &mut Edits) -> Written<()> {
        let (program, p, inner) = (self.program, &self.prefix, &self.nest[tiles.inner]);
        let trips = code.trips(tiles.inner);
        let shift = format!("{} * ({p}last - {p}left)", tiles.skew);
        for span in tiles.once.iter().map(|&stmt| program[stmt].span) {
            let text = self.source.copy(span, edits, self.writer.at)?;
            edits.replace(span, format!("if ({p}from <= {shift} && {shift} < {p}to) {{ {text} }}"));
        }
        let (opening, _) =
            self.header(tiles.inner, code, edits, &format!("{p}skip"), &format!("{p}cells"))?;
        let body = self.source.copy(program[self.text_of(tiles.inner).body].span, edits, self.writer.at)?;
        let bounds = format!(
            "long {p}skip = {p}max(0, {p}from - {shift}), {p}cells = {p}min({trips}, {p}to - {shift}) - {p}skip;"
        );
        let lines = [bounds, format!("if ({p}cells <= 0) {p}skip = 0;\n{{"), opening];
        let text = indented([indented([indented(lines)])]);
        edits.replace(program[inner.statement].span, format!("{{\n{text}                {body} }} }} }}"));
        Ok(())
    }

    /// What the part does with its copy of something when it ends.
    fn result(&self, code: &Code, copy: &Copy) -> Option<String> {
        let (p, name, count) = (&self.prefix, self.name_of(copy.plan.variable), &code.count);
        let is_local = self.nest.variable(copy.own.array).is_some() && self.is_scalar(copy.plan.variable);
        let room = format!("{p}room + (long){}", copy.offset);
        let original = format!("(__UINTPTR_TYPE__){}", copy.original.as_ref().filter(|_| copy.own.exported)?);
        let store = |address: &str| format!("*(__typeof__({name}) *)({address}) = {name};");
        let copy_out = |offset: &str, size: &str| {
            let at = format!("(long)({offset} - {})", copy.skipped);
            match is_local {
                true => store(&original),
                false => format!("__builtin_memcpy((char *){original} + {at}, {room} + {at}, {size});"),
            }
        };
        match (&copy.own.used, &self.chosen.proof.order) {
            (Use::Induction(_), Traversal::Wavefront(_)) => {
                Some(format!("if ({p}last == {count} && {p}from == 0)\n    {}", store(&original)))
            }
            (Use::Induction(_), _) => Some(format!("if ({p}last == {count})\n    {}", store(&original))),
            (Use::Reduction(_), _) => is_local.then(|| store(&room)),
            (Use::Scratch(_), _) => copy.plan.last_writes.as_ref().map(|it| code.for_each_cell(it, copy_out)),
        }
    }
}
