//! What the new text of one unit needs of another's.
//!
//! A copy of a function stands in that function's unit, and so does its start function. Jobs and wrappers hold none of the
//! user's text, so each unit that needs one writes its own.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::shape::parameters;
use forkwise_plan::writable::global_name;
use forkwise_program::{Additions, Edits, FuncId, OWN_LINES, Span, TypeId, UnitId, VarId};

use super::sharing::Role;
use super::{Output, Writer, Written};

/// The new text of one unit, while it is gathered.
#[derive(Default)]
pub struct NewText {
    /// What goes before some of the user's functions.
    pub blocks: Vec<(Span, String)>,
    /// How many places start a recursion.
    pub sites: usize,
    /// The groups whose globals it uses.
    pub groups: BTreeSet<usize>,
    /// New names for the types whose own names some local hides.
    pub typedefs: Vec<String>,
    pub prototypes: Vec<String>,
    pub functions: Vec<String>,
    /// The types whose values it follows.
    pub entered: Vec<TypeId>,
}

impl Writer<'_> {
    /// Goes on at the end of a unit.
    pub(super) fn turn_to(&mut self, unit: UnitId) {
        (self.unit, self.at) = (unit, self.source.span_of(unit).end);
    }

    pub(super) fn text(&mut self) -> &mut NewText {
        self.texts.entry(self.unit).or_default()
    }

    /// A name that belongs to a group. Two files may each have a recursion of one name.
    pub(super) fn group_name(&mut self, group: usize, suffix: &str) -> String {
        let name = |group: usize| &self.program[self.groups[group].functions[0]].name;
        let number = if (0..group).any(|other| name(other) == name(group)) {
            group.to_string()
        } else {
            String::new()
        };
        self.names.fixed(&format!("{}_{suffix}{number}", name(group)))
    }

    /// The member that leads to a global in the struct of a group. Two files may each have a global of one name.
    pub(super) fn member(&self, global: VarId) -> String {
        let it = &self.program[global];
        match self.program.is_declared(&it.declarations, self.at) {
            true => it.name.clone(),
            false => format!("{}{global}_{}", self.names.runtime("fw_"), it.name),
        }
    }

    /// The global itself.
    pub(super) fn global(&self, global: VarId) -> Written {
        global_name(self.program, global, self.unit)
    }

    /// Lets this unit know the structs that a function's parameters and a group's globals lead to.
    pub(super) fn enter_types(&mut self, group: usize, function: FuncId) {
        let program = self.program;
        let variables = parameters(program, function).iter().chain(&self.groups[group].globals);
        self.text().entered.extend(variables.map(|&it| program[it].ty));
    }

    /// A directive that gives the next line the place of a token, if the output keeps the user's lines.
    pub(super) fn line_of(&self, token: u32) -> String {
        if self.settings.keeps_lines { self.source.line_of(token) } else { String::new() }
    }

    /// A copy of the user's text that starts at a token, with the directives that lead a debugger there and back.
    pub(super) fn placed(&self, token: u32, copy: String) -> String {
        if self.settings.keeps_lines { format!("{}{copy}{OWN_LINES}\n", self.line_of(token)) } else { copy }
    }

    /// All that goes at the end of the current unit, and the static variables of other units that it names.
    fn ending(&mut self) -> (String, Vec<VarId>) {
        let mut parts = Vec::new();
        for group in self.text().groups.clone() {
            parts.extend(self.globals_struct(group));
        }
        parts.push(self.names.runtime(include_str!("runtime/quiet.c")));
        let (unit, text) = (self.unit, &self.texts[&self.unit]);
        parts.push(text.typedefs.iter().chain(&text.prototypes).map(String::as_str).collect());
        parts.extend(text.functions.iter().cloned());
        parts.push("#pragma GCC diagnostic pop\n".to_owned());
        let body = parts.join("\n");
        let imports = self.program.imports(unit, &body, &text.entered);
        let heading = "/* Added by forkwise: the parallel versions of the functions above. */\n\n";
        let packing = if self.survey.copying.has_packing(unit) { "#pragma pack()\n\n" } else { "" };
        ([heading, packing, &imports.declarations, &body].concat(), imports.statics)
    }

    /// Puts each file together.
    pub(super) fn assemble(&mut self, edits: &Edits) -> Written<Output> {
        let (program, source) = (self.program, self.source);
        let (mut endings, mut aliased) = (BTreeMap::<UnitId, String>::new(), BTreeSet::new());
        for unit in Vec::from_iter(self.texts.keys().copied()) {
            self.turn_to(unit);
            let (text, statics) = self.ending();
            endings.insert(unit, text);
            aliased.extend(statics);
        }
        for variable in aliased {
            let unit = source.unit_of(program[variable].declared_at.start);
            *endings.entry(unit).or_default() += &program.alias(variable);
        }
        edits.places().for_each(|token| _ = endings.entry(source.unit_of(token)).or_default());

        // One file can hold the support for all only if they are always linked together.
        let (is_one_program, is_alone) = (program.main_count() == 1, endings.len() == 1);
        let mut output = Output::new();
        for (unit, functions) in endings {
            self.turn_to(unit);
            let role = match is_alone {
                true => Role::Alone,
                false if is_one_program && !output.is_empty() => Role::Borrower,
                false => Role::Owner,
            };
            let (heading, support) = (self.heading(), self.support(role)?);
            let (declarations, keeps_lines) =
                (std::mem::take(&mut self.text().blocks), self.settings.keeps_lines);
            let additions = Additions { heading, support, declarations, functions, keeps_lines };
            output.insert(unit, source.assemble(unit, edits, additions)?);
        }
        Ok(output)
    }
}
