//! What a loop takes from its function that its part, which stands at file scope, could not have in the same way.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_dataflow::LoopId;
use forkwise_memory::shape::statements;
use forkwise_program::{KEYWORDS, Source, Span, StmtId, StmtKind, Storage, TypeKind, VarId};

use super::{Outliner, Passing, Scope, ThreadCopy};
use crate::obstacle::Obstacle;
use crate::writable::Checked;

pub fn unusable(span: Span) -> Obstacle {
    Obstacle::with_remedy(span, "a copy of the loop could not use this declaration", "move it to file scope")
}

pub(super) fn names_in(source: &Source, span: Span) -> BTreeSet<&str> {
    let words = span.tokens().filter(|&it| source.is_identifier(it)).map(|it| source.token(it));
    words.filter(|word| !KEYWORDS.contains(word)).collect()
}

impl Scope<'_> {
    /// The part repeats some of the declarations `around` the loop, all in one scope. No other type that the function
    /// defines before the loop, in an expression or a parameter list, may bear on those or on the loop's `words`.
    pub(super) fn check_local_types(
        &self,
        around: &[StmtId],
        repeated: &[Span],
        words: &BTreeSet<&str>,
    ) -> Checked {
        let (program, source) = (self.program, self.source);
        let scope = |span: Span| {
            let stmt = around.iter().find(|&&it| program[it].span.contains(span));
            stmt.and_then(|&it| program.parent(it.into()))
        };
        for (index, &inner) in repeated.iter().enumerate() {
            let hides = |&outer: &Span| {
                scope(outer) != scope(inner)
                    && !names_in(self.source, outer).is_disjoint(&names_in(self.source, inner))
            };
            if repeated[..index].iter().any(hides) {
                return Err(unusable(inner));
            }
        }
        let mut needed = words.clone();
        needed.extend(repeated.iter().flat_map(|&span| names_in(self.source, span)));
        let start = program[self.function].definition.as_ref().map_or(0, |it| it.name.end);
        for keyword in
            (start..self.span.start).filter(|&it| matches!(source.token(it), "struct" | "union" | "enum"))
        {
            let Some(open) = (keyword + 1..keyword + 3).find(|&it| source.token(it) == "{") else { continue };
            let close = (open..self.span.start).find(|&it| source.token(it) == "}").unwrap_or(open);
            let span =
                Span { start: keyword, end: if source.token(keyword) == "enum" { close } else { open } };
            if !repeated.iter().any(|it| it.contains(span))
                && !names_in(self.source, span).is_disjoint(&needed)
            {
                return Err(unusable(span));
            }
        }
        Ok(())
    }

    /// In the part a variable of the function is no constant, has no constant address, and has lost its qualifiers.
    pub(super) fn check_constant_uses(&self, mentions: &BTreeMap<VarId, Vec<u32>>) -> Checked {
        let (program, source) = (self.program, self.source);
        let mut constant = Vec::new();
        for stmt in statements(program, self.statement.into()) {
            match &program[stmt].kind {
                StmtKind::Declare { declarators, .. } => {
                    constant.extend(declarators.iter().filter_map(|it| {
                        let variable = &program[it.variable];
                        let value = program[variable.initializer?].span;
                        match (variable.storage, &program[variable.ty].kind) {
                            (Storage::Static, _) => Some(it.span),
                            (_, TypeKind::Array { .. }) => Some(Span { end: value.start, ..it.span }),
                            _ => None,
                        }
                    }))
                }
                &StmtKind::Labelled { body, .. } => {
                    constant.push(Span { end: program[body].span.start, ..program[stmt].span })
                }
                _ => {}
            }
        }
        let inspects_types = self.span.tokens().any(|it| match source.token(it) {
            "enum" => source.token(it + 1) == "{",
            word => matches!(word, "_Generic" | "__builtin_types_compatible_p" | "_Static_assert"),
        });
        for (&id, tokens) in mentions.iter().filter(|(id, _)| program[**id].owner.is_some()) {
            let is_qualified = program[program[id].ty].qualifiers != Default::default();
            let is_misused = |&&token: &&u32| {
                inspects_types && is_qualified || constant.iter().any(|it| it.contains(Span::of(token)))
            };
            if let Some(&token) = tokens.iter().find(is_misused) {
                let why = format!("in a copy of the loop, `{}` would be no constant", program[id].name);
                return Err(Obstacle::with_remedy(Span::of(token), why, "move it to file scope"));
            }
        }
        Ok(())
    }
}

impl Outliner<'_> {
    /// Makes sure that nothing in the part hides a variable from the text that is added around a loop's body.
    pub(super) fn check_name(&self, variable: VarId, id: LoopId) -> Checked {
        let (program, wanted) = (self.program, &self.program[variable]);
        let body = program.as_loop(self.nest[id].statement).map_or(0, |it| program[it.body].span.start);
        let before = self.span().start..body;
        let first =
            if before.contains(&wanted.declared_at.start) { wanted.declared_at.end } else { before.start };
        let mut declared =
            program.variables().filter(|(_, it)| (first..before.end).contains(&it.declared_at.start));
        match declared.any(|(other, it)| other != variable && it.name == wanted.name) {
            true => Err(self.namesakes(&wanted.name)),
            false => Ok(()),
        }
    }

    /// The part declares the variables that it is handed or has copies of, in the scope of the declarations that it repeats.
    pub(super) fn check_declarations(&self, copies: &[ThreadCopy]) -> Checked {
        let mut names = BTreeSet::new();
        for (&id, variable) in &self.outline.variables {
            let (name, copy) = (&variable.name, copies.iter().find(|it| it.variable == id));
            match (variable.passing, copy.map(|it| self.chosen.proof.own[it.own].array)) {
                (Passing::Hidden, Some(array)) if self.nest.variable(array).is_none() => {
                    return Err(
                        self.refuse(format!("no private copy can stand in for what `{name}` points to"))
                    );
                }
                (Passing::Hidden, _) | (Passing::Global, None) => continue,
                _ if !names.insert(name) => return Err(self.namesakes(name)),
                _ => {}
            }
            let mut declared = self.outline.declarations.iter().flat_map(|span| span.tokens());
            if let Some(token) = declared.find(|&token| self.source.token(token) == name) {
                return Err(unusable(Span::of(token)));
            }
        }
        Ok(())
    }

    fn namesakes(&self, name: &str) -> Obstacle {
        self.refuse(format!("it uses two variables that are called `{name}`"))
    }
}
