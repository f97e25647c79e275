//! How the variables that a loop names reach its part.

use std::collections::BTreeMap;

use forkwise_memory::Memory;
use forkwise_memory::shape::{ancestors, body_expressions, innermost_element, parameters, statement};
use forkwise_program::{FuncId, Program, Source, Span, StmtId, StmtKind, Storage, TypeKind, VarId};

use super::scopes::{names_in, unusable};
use crate::obstacle::{Obstacle, refuse};
use crate::writable::{assignable, declaration, unspellable};

/// How the site hands over a variable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Passing {
    /// As a member of the struct, and back again if the loop leaves a value in it.
    Value,
    /// By its address.
    Reference,
    /// Not at all: it has file scope.
    Global,
    /// Not at all: it is a static variable of a callee, or one that this file cannot name.
    Hidden,
}

/// A variable from outside a loop that the loop uses.
pub struct Variable {
    /// Its name in the loop's file.
    pub name: String,
    /// How it is handed over.
    pub passing: Passing,
    /// Whether its name means it at the site.
    pub is_visible: bool,
    /// Whether the loop leaves a value in it that may be read.
    pub is_exported: bool,
    /// Whether the launcher and the part can reach it.
    pub is_named: bool,
    /// Whether the site stores it in the struct. If not, the loop needs no value that it has before.
    pub is_filled: bool,
    /// Its declaration in the struct, if it is handed over.
    pub member: Option<String>,
    /// Whether it is, or points to, a variable-length array. That goes as the address of its first scalar, and its lengths.
    pub has_lengths: bool,
    /// The tokens of the loop that name it.
    pub mentions: Vec<u32>,
}

/// What a plan does with a variable, as far as that bears on how it is handed over.
#[derive(Clone, Copy, Default)]
pub(crate) struct Role {
    /// The loop reads or writes it.
    pub is_touched: bool,
    /// Only its value is needed, for the length of an array.
    pub is_length: bool,
    /// Each thread has a copy.
    pub is_own: bool,
    /// That copy starts with its value.
    pub is_imported: bool,
    /// The loop leaves a value in it that may be read.
    pub is_exported: bool,
}

/// Some text of a loop that is to be copied to the end of its file.
pub(crate) struct Scope<'a> {
    pub(super) memory: &'a Memory<'a>,
    pub(super) program: &'a Program,
    pub(super) source: &'a Source,
    pub(super) function: FuncId,
    /// The statement at whose start the variables are handed over.
    pub(super) statement: StmtId,
    pub(super) span: Span,
}

/// The variables from outside some text that it uses, and the declarations of types and constants that its copy repeats.
pub(crate) type Captures = (BTreeMap<VarId, Variable>, Vec<Span>);

impl<'a> Scope<'a> {
    pub fn new(memory: &'a Memory<'a>, function: FuncId, statement: StmtId, span: Span) -> Scope<'a> {
        let program = memory.program;
        Scope { memory, program, source: program.source(), function, statement, span }
    }

    /// The declarations whose scope the loop is in, innermost first.
    fn declarations_around(&self) -> Vec<StmtId> {
        let program = self.program;
        let siblings = ancestors(program, self.statement.into())
            .flat_map(|around| program.children(around).collect::<Vec<_>>().into_iter().rev());
        let before = siblings.filter_map(statement).filter(|&it| program[it].span.end <= self.span.start);
        let unlabelled = |mut stmt: StmtId| {
            while let StmtKind::Labelled { body, .. } = program[stmt].kind {
                stmt = body;
            }
            stmt
        };
        before.map(unlabelled).filter(|&it| matches!(program[it].kind, StmtKind::Declare { .. })).collect()
    }

    /// Those that it names, and those that have a role.
    pub fn captures(&self, roles: &BTreeMap<VarId, Role>) -> Result<Captures, Obstacle> {
        let (program, around) = (self.program, self.declarations_around());
        let declared = around.iter().flat_map(|&stmt| match &program[stmt].kind {
            StmtKind::Declare { declarators, .. } => declarators.iter().rev().map(|it| it.variable).collect(),
            _ => Vec::new(),
        });
        let locals: Vec<VarId> = declared.chain(parameters(program, self.function).iter().copied()).collect();
        let unit = self.source.span_of(program.unit_of(self.function));
        let globals = program.variables().filter(|(_, it)| {
            it.declarations.iter().any(|at| (unit.start..self.span.start).contains(&at.token))
        });
        let visible: Vec<VarId> = locals.iter().copied().chain(globals.map(|it| it.0)).collect();
        let lookup = |name: &str| visible.iter().copied().find(|&it| program[it].name == name);

        let mut mentions = self.mentions(self.span, &lookup)?;
        let roles =
            roles.iter().filter(|&(&it, role)| !role.is_length || lookup(&program[it].name) == Some(it));
        let roles = BTreeMap::from_iter(roles.map(|(&it, &role)| (it, role)));
        roles.keys().for_each(|&variable| _ = mentions.entry(variable).or_default());

        self.check_constant_uses(&mentions)?;
        let (mut variables, mut declarations) = (BTreeMap::new(), Vec::new());
        for (variable, mentions) in mentions {
            let is_visible = lookup(&program[variable].name) == Some(variable);
            let found =
                self.variable(variable, is_visible, roles.get(&variable).copied().unwrap_or_default())?;
            variables.insert(variable, Variable { mentions, ..found });
        }
        let words = names_in(self.source, self.span);
        let mut is_needed = false;
        for &stmt in &around {
            let StmtKind::Declare { declarators, specifiers } = &program[stmt].kind else { continue };
            let span = if declarators.is_empty() { program[stmt].span } else { *specifiers };
            let defines =
                declarators.is_empty() || span.tokens().any(|token| self.source.token(token) == "{");
            // A later declaration may need an earlier one.
            is_needed |= defines && !names_in(self.source, span).is_disjoint(&words);
            if defines && is_needed {
                let uses_locals = self.mentions(span, &lookup)?.keys().any(|it| locals.contains(it));
                if uses_locals || !declarators.is_empty() {
                    return Err(unusable(span));
                }
                declarations.insert(0, span);
            }
        }
        self.check_local_types(&around, &declarations, &words)?;
        Ok((variables, declarations))
    }

    /// The tokens of a span that name variables from outside the loop. Those under `sizeof` are not in the tree.
    fn mentions(
        &self,
        span: Span,
        lookup: &dyn Fn(&str) -> Option<VarId>,
    ) -> Result<BTreeMap<VarId, Vec<u32>>, Obstacle> {
        let (program, source) = (self.program, self.source);
        let inner = program.variables().map(|it| it.1);
        let inner = Vec::from_iter(inner.filter(|it| it.owner.is_some() && span.contains(it.declared_at)));
        let inside = body_expressions(program, self.function).filter(|&it| span.contains(program[it].span));
        let named = inside.filter_map(|it| Some((program[it].span.start, program.as_variable(it)?)));
        let (named, mut mentions) = (BTreeMap::from_iter(named), BTreeMap::<VarId, Vec<u32>>::new());
        for token in span.tokens().filter(|&token| source.is_identifier(token)) {
            let word = source.token(token);
            let is_other = source.is_member_or_tag(token)
                || source.token(token - 1) == "goto"
                || source.token(token + 1) == ":"
                    && matches!(source.token(token - 1), ";" | "{" | "}" | ")" | ":" | "else")
                || inner.iter().any(|it| it.declared_at.start == token);
            let variable = match (named.get(&token), lookup(word)) {
                (Some(&variable), _) => variable,
                (None, Some(_)) if !is_other && inner.iter().any(|it| it.name == word) => {
                    let why = format!("two variables are called `{word}` here");
                    return Err(Obstacle::with_remedy(Span::of(token), why, "rename one"));
                }
                (None, Some(_))
                    if !is_other
                        && span == self.span
                        && self.has_other_names(Span { end: token, ..span }) =>
                {
                    let why = format!("`{word}` may not mean the variable here");
                    return Err(Obstacle::with_remedy(Span::of(token), why, "rename the variable"));
                }
                (None, Some(variable)) if !is_other => variable,
                _ => continue,
            };
            if program[variable].owner.is_none() || !span.contains(program[variable].declared_at) {
                mentions.entry(variable).or_default().push(token);
            }
        }
        let is_own_static = |it: &&&forkwise_program::Variable| {
            it.storage == Storage::Static && !program[it.ty].qualifiers.constant
        };
        let why = "a copy of the loop could not share this static variable";
        match inner.iter().find(is_own_static).filter(|_| span == self.span) {
            Some(found) => Err(Obstacle::with_remedy(found.declared_at, why, "declare it before the loop")),
            None => Ok(mentions),
        }
    }

    /// Whether some tokens start a construct in which a bare word may name a member, a type or a constant.
    fn has_other_names(&self, span: Span) -> bool {
        let is_special =
            |it: u32| matches!(self.source.token(it), "typedef" | "offsetof" | "__builtin_offsetof");
        self.source.defines_type(span) || span.tokens().any(is_special)
    }

    fn variable(&self, id: VarId, is_visible: bool, role: Role) -> Result<Variable, Obstacle> {
        let (program, declared) = (self.program, &self.program[id]);
        let is_scalar = !matches!(
            program[declared.ty].kind,
            TypeKind::Array { .. } | TypeKind::Record(_) | TypeKind::Other(_)
        );
        let global = program.name_in(id, program.unit_of(self.function));
        let passing = match declared.owner {
            None if global.is_some() || is_visible => Passing::Global,
            None => Passing::Hidden,
            Some(_) if !is_visible => Passing::Hidden,
            Some(_) if is_scalar && self.memory.is_register(id) => Passing::Value,
            Some(_) => Passing::Reference,
        };
        let name = global.clone().unwrap_or(declared.name.clone());
        let is_register =
            passing == Passing::Reference && declared.attributes.iter().any(|it| it == "register");
        let is_spelled = passing != Passing::Global || role.is_own;
        if is_spelled && self.source.is_macro(&name, program.end_of_unit(self.function))
            || is_register
            || passing == Passing::Global && global.is_none() && role.is_own
            || declared.attributes.iter().any(|it| it == "asm") && passing != Passing::Global
        {
            return refuse(declared.declared_at, "this variable cannot be handed to a copy of the loop");
        }
        let (by_value, is_passed) =
            (passing == Passing::Value, matches!(passing, Passing::Value | Passing::Reference));
        let mut variable = Variable {
            is_exported: role.is_exported,
            is_named: is_passed || global.is_some(),
            is_filled: !by_value || role.is_touched && (!role.is_own || role.is_imported),
            member: None,
            has_lengths: false,
            mentions: Vec::new(),
            name,
            passing,
            is_visible,
        };
        if !is_passed {
            return Ok(variable);
        }
        let at = program[self.function].definition.as_ref().map_or(0, |it| it.span.start);
        let pointer_to =
            |ty| declaration(program, ty, &format!("(*{})", variable.name), at, declared.declared_at);
        let plain = match by_value {
            true => assignable(program, declared.ty, &variable.name, at, declared.declared_at),
            false => pointer_to(declared.ty),
        };
        let array = program.pointee(declared.ty).filter(|_| by_value).unwrap_or(declared.ty);
        let is_copied_whole = by_value && role.is_own && (role.is_imported || role.is_exported);
        variable.has_lengths = plain.is_err();
        variable.member = Some(match plain {
            Ok(member) => member,
            Err(_) if program.is_array(array) && !is_copied_whole => {
                pointer_to(innermost_element(program, array))?
            }
            Err(_) => return Err(unspellable(declared.declared_at)),
        });
        Ok(variable)
    }
}
