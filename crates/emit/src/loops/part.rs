//! The part of a loop: a copy that runs the iterations from `fw_first` up to `fw_last`, and of those, in a wavefront,
//! the positions from `fw_from` up to `fw_to`.

use forkwise_dataflow::{LoopId, Traversal, Use, Wavefront};
use forkwise_plan::obstacle::Obstacle;
use forkwise_program::{Edits, ExprId, Loop, Span, TypeKind, VarId};

use super::launcher::Copy;
use super::scopes::unusable;
use super::values::Code;
use super::variables::Passing;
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

    /// Makes sure that nothing in the part hides a variable from the text that is added around a loop's body.
    fn check_name(&self, variable: VarId, id: LoopId) -> Written<()> {
        let (program, wanted) = (self.program, &self.program[variable]);
        let before = self.span().start..program[self.text_of(id).body].span.start;
        let first =
            if before.contains(&wanted.declared_at.start) { wanted.declared_at.end } else { before.start };
        let mut declared =
            program.variables().filter(|(_, it)| (first..before.end).contains(&it.declared_at.start));
        match declared.any(|(other, it)| other != variable && it.name == wanted.name) {
            true => Err(self.namesakes(&wanted.name)),
            false => Ok(()),
        }
    }

    fn name_of(&self, variable: VarId) -> &str {
        self.variables.get(variable).map_or(&self.program[variable].name, |it| &it.name)
    }

    fn namesakes(&self, name: &str) -> Obstacle {
        self.refuse(format!("it uses two variables that are called `{name}`"))
    }

    pub(super) fn part(
        &self,
        code: &mut Code,
        copies: &[Copy],
        versions: &[Versions],
        count: &str,
    ) -> Written {
        let (proof, p, name) = (&self.chosen.proof, &self.prefix, &self.name);
        let mut edits = self.edits.clone();
        let mut lines =
            vec![format!("struct {name} *{p}it = {p}given;"), format!("long {p}left = {p}last - {p}first;")];
        // A thread that waits inside one part may run another meanwhile.
        let pointers = Vec::from_iter(self.redirected().into_iter().map(|it| self.pointer_name(it)));
        lines.extend(pointers.iter().map(|it| format!("void *{it}_before = {it};")));
        for &span in &self.variables.declarations {
            lines.push(self.source.copy(span, &Edits::default(), self.writer.at)?);
        }
        lines.extend(self.use_versions(versions, &mut edits));
        lines.extend(self.declare_variables(copies, &mut edits)?);
        let uncomputable = || self.refuse("the values of its variables in each iteration cannot be computed");
        if let Traversal::Wavefront(tiles) = &proof.order {
            code.define(self.nest[proof.root].counter, format!("({p}last - {p}left)"));
            self.cut_inner_loop(tiles, code, &mut edits)?;
        }
        copies.iter().try_for_each(|copy| self.check_name(copy.variable, proof.root))?;
        let text = self.text_of(proof.root);
        let (opening, test) =
            self.header(proof.root, code, &edits, &format!("{p}first"), &format!("{p}left"))?;
        let body = self.source.copy(self.program[text.body].span, &edits, self.writer.at)?;
        let body = self.writer.placed(self.program[text.body].span.start, format!("        {body} }}\n"));
        let mut results = Vec::new();
        for copy in copies {
            results.extend(self.result(code, copy, count).ok_or_else(uncomputable)?);
        }
        results.extend(pointers.iter().map(|it| format!("{it} = {it}_before;")));
        let last_test = if test.is_empty() { test } else { format!("if ({p}last == {count})\n    {test}") };
        Ok(format!(
            "static void {name}_part({}PART)\n{{\n{}\n    {{\n{}{body}{}    }}\n}}\n",
            p.to_uppercase(),
            indented(lines),
            indented([indented([opening])]),
            indented([indented([last_test].into_iter().chain(results))]),
        ))
    }

    /// Declares in the part the variables that the loop names, and makes it reach arrays through pointers.
    fn declare_variables(&self, copies: &[Copy], edits: &mut Edits) -> Written<Vec<String>> {
        let (p, redirected) = (&self.prefix, self.redirected());
        let (mut declarations, mut statements, mut names) = (Vec::new(), Vec::new(), Vec::new());
        for (&id, variable) in &self.variables.all {
            let (name, ty, copy) =
                (&variable.name, &variable.ty, copies.iter().find(|copy| copy.variable == id));
            let room = copy.map(|copy| format!("({p}room + (long){})", copy.offset));
            // `address` is that of what the name stands for in the part.
            let (declaration, address) = match (copy.zip(room), variable.passing, &variable.lvalue) {
                (Some((copy, room)), Passing::Hidden, _) => {
                    if self.nest.variable(copy.own.array).is_none() {
                        return Err(
                            self.refuse(format!("no private copy can stand in for what `{name}` points to"))
                        );
                    }
                    (None, room)
                }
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
                (None, Passing::Value, _) if !variable.fills.iter().any(|fill| fill.0 == *name) => {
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
            if declaration.is_some() {
                if names.contains(&name) {
                    return Err(self.namesakes(name));
                }
                let mut declared = self.variables.declarations.iter().flat_map(|span| span.tokens());
                if let Some(token) = declared.find(|&token| self.source.token(token) == name) {
                    return Err(unusable(Span::of(token)));
                }
                names.push(name);
            }
            declarations.extend(declaration);
            statements.extend(
                redirected.contains(&id).then(|| format!("{} = (void *){address};", self.pointer_name(id))),
            );
        }
        declarations.append(&mut statements);
        Ok(declarations)
    }

    /// The text that starts a loop after `skipped` iterations and runs it while `left` counts down, up to the brace
    /// before its body; and the statement that runs its test, if that has effects.
    fn header(
        &self,
        id: LoopId,
        code: &mut Code,
        edits: &Edits,
        skipped: &str,
        left: &str,
    ) -> Written<(String, String)> {
        let (program, nest, text) = (self.program, self.nest, self.text_of(id));
        let copy = |span: Span| self.source.copy(span, edits, self.writer.at);
        let mut lines: Vec<String> =
            text.start.map(|start| copy(program[start].span)).transpose()?.into_iter().collect();
        for (array, step) in &nest[id].inductions {
            let Some(variable) = nest.variable(*array).filter(|_| step.as_constant() != Some(0)) else {
                continue;
            };
            self.check_name(variable, id)?;
            let is_hidden = self.variables.get(variable).is_some_and(|it| it.passing == Passing::Hidden);
            let step = code
                .poly(step)
                .filter(|_| !is_hidden)
                .ok_or_else(|| self.refuse("the steps of its variables cannot be computed"))?;
            let (name, p) = (self.name_of(variable), &self.prefix);
            lines.push(match program.pointee(program[variable].ty) {
                Some(_) => format!("if ({skipped}) {name} += (long)(({p}wide){skipped} * {step});"),
                None => format!("{name} = (__typeof__({name}))({name} + ({p}wide){skipped} * {step});"),
            });
        }
        let clause = |expr: Option<ExprId>| expr.map(|it| copy(program[it].span)).transpose();
        let test = clause(text.condition.filter(|_| self.chosen.proof.test_has_effects(id)))?;
        let test = test.map_or(String::new(), |test| format!("(void)({test});"));
        let step = clause(text.step)?.map_or(String::new(), |step| format!(", {step}"));
        lines.push(format!("for (; {left} > 0; {left}--{step}) {{ {test}"));
        Ok((lines.join("\n"), test))
    }

    /// Restricts the inner loop of a wavefront to the positions of one tile.
    fn cut_inner_loop(&self, tiles: &Wavefront, code: &mut Code, edits: &mut Edits) -> Written<()> {
        let (program, p, inner) = (self.program, &self.prefix, &self.nest[tiles.inner]);
        let trips = inner.trips.as_ref().and_then(|trips| code.poly(trips));
        let trips = trips.ok_or_else(|| self.refuse("its tiles cannot be computed"))?;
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
    fn result(&self, code: &mut Code, copy: &Copy, count: &str) -> Option<Option<String>> {
        let (p, name) = (&self.prefix, self.name_of(copy.variable));
        let is_local = self.nest.variable(copy.own.array).is_some() && self.is_scalar(copy.variable);
        let room = format!("{p}room + (long){}", copy.offset);
        let Some(original) = copy.original.as_ref().filter(|_| copy.own.exported) else { return Some(None) };
        let store = |address: &str| format!("*(__typeof__({name}) *)({address}) = {name};");
        Some(match &copy.own.used {
            Use::Induction(_) => {
                let is_last_tile = if matches!(self.chosen.proof.order, Traversal::Wavefront(_)) { format!(" && {p}from == 0") } else { String::new() };
                Some(format!("if ({p}last == {count}{is_last_tile})\n    {}", store(&format!("(__UINTPTR_TYPE__){original}"))))
            }
            Use::Reduction(_) => is_local.then(|| store(&room)),
            Use::Scratch(cells) => Some(code.for_last_writes(copy.own.array, cells.as_ref()?, self.nest[self.chosen.proof.root].counter, |offset, size| {
                let at = format!("(long)({offset} - {})", copy.skipped);
                match is_local {
                    true => store(&format!("(__UINTPTR_TYPE__){original}")),
                    false => format!("__builtin_memcpy((char *)(__UINTPTR_TYPE__){original} + {at}, {room} + {at}, {size});"),
                }
            })?),
        })
    }
}
