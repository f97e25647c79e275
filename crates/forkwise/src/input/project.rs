//! What each file may take for granted of the others.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_memory::interface::{Export, Interface, is_imported};
use forkwise_memory::{Claim, Facts};
use forkwise_program::Program;
use serde::Serialize;

/// What one file is told.
#[derive(Clone, Default, PartialEq, Serialize)]
pub struct Imports {
    functions: BTreeMap<String, Export>,
    surroundings: BTreeSet<String>,
    /// Every file of the program is in sight, and so is every `atexit` in it.
    is_whole: bool,
}

/// A file's interface, or the text of one that cannot be analysed.
pub type Sighted = Result<Interface, String>;

/// The imports of each file.
pub fn imports(files: &[Sighted]) -> Vec<Imports> {
    let read = || files.iter().flatten();
    let mut definitions: BTreeMap<&str, Vec<Option<&Export>>> = BTreeMap::new();
    for (name, export) in read().flat_map(|it| &it.defines) {
        definitions.entry(name).or_default().push(export.as_ref());
    }
    // A name that two files define, or may define, belongs to two programs.
    let export = |name: &String| match definitions.get(&**name)?[..] {
        [only] if !files.iter().any(|it| it.as_ref().is_err_and(|text| text.contains(name))) => {
            Some((name.clone(), only?.clone()))
        }
        _ => None,
    };
    let programs = definitions.get("main").map_or(0, Vec::len);
    let has_hidden_entries = read().any(|it| it.has_hidden_entries);
    let uses_float_environment = read().any(|it| it.uses_float_environment);
    let is_whole = programs == 1
        && !has_hidden_entries
        && files.iter().all(|it| {
            it.as_ref().is_ok_and(|it| it.needs.iter().all(|name| definitions.contains_key(&**name)))
        });
    let surroundings = |main: bool| -> BTreeSet<String> {
        read()
            .filter(|it| main || !it.defines.contains_key("main"))
            .flat_map(|it| it.surroundings.clone())
            .collect()
    };
    let (around_library, around_main) = (surroundings(true), surroundings(false));
    let of = |file: &Interface| {
        let has_main = file.defines.contains_key("main");
        // Summaries of all that `main`'s file calls would close its world, which hidden entries keep open.
        let is_trusted = !(uses_float_environment || has_main && has_hidden_entries);
        Imports {
            functions: file.needs.iter().filter(|_| is_trusted).filter_map(export).collect(),
            surroundings: if has_main { &around_main } else { &around_library } - &file.surroundings,
            is_whole,
        }
    };
    files.iter().map(|file| file.as_ref().map(of).unwrap_or_default()).collect()
}

impl Imports {
    /// Whether both would lead to the same summaries.
    pub fn summarize_alike(&self, other: &Imports) -> bool {
        self.functions == other.functions
    }

    /// Without what only the planner needs. Exports would list that as the file's own.
    pub fn for_summaries(&self) -> Imports {
        Imports { functions: self.functions.clone(), ..Imports::default() }
    }

    pub fn apply(&self, program: &mut Program, facts: &mut Facts) {
        for (name, export) in &self.functions {
            let Some(function) = program.function_named(name).filter(|&it| is_imported(program, it)) else {
                continue;
            };
            match export.model() {
                Some(model) => program.link(function, model),
                None => facts.add_proved(Claim::Pure(function), format!("pure {name}")),
            }
        }
        self.surroundings.iter().for_each(|name| program.called_elsewhere(name));
        if self.is_whole {
            facts.add_proved(Claim::NoAtExit, "no_atexit".into());
        }
    }
}
