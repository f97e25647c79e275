//! Makes one program of several units, as the linker does.
//!
//! Each unit is lowered by itself into shared arenas, and so has its own id for every struct, function and variable
//! that it declares. [`records`] then picks one id for the structs that C takes for one type, [`symbols`] one for each
//! external name, and the tree is rewritten to use only those.
//!
//! The risk is one thing with two ids, which the analyses would take for two things that cannot overlap. Data passes
//! from unit to unit only by way of an external name, so it is enough to be careful there: a name is merged only if all
//! its types agree, structs included. If they do not, a function becomes unknown code that may call the definition, and
//! a variable puts the program [beyond ISO C](Program::beyond_iso_c).

mod records;
mod symbols;

use std::collections::BTreeSet;

use forkwise_syntax::{Error, Source, SourceFile, UnitId, identifiers};

use crate::program::Tree;
use crate::target::Target;
use crate::type_table::Types;
use crate::{Program, lower};
pub(crate) use symbols::Symbols;

/// The parts of a program that are not in view.
#[derive(Clone, Debug, Default)]
pub struct Elsewhere {
    /// The first of them, as a clause: "`a.o` was not compiled by forkwise".
    pub opener: Option<String>,
    /// The names that they may use.
    pub names: BTreeSet<String>,
    /// Those that they may define.
    pub definitions: BTreeSet<String>,
    /// Whether they may replace the functions that the program exports, as the host of a shared library can.
    pub may_interpose: bool,
}

impl Elsewhere {
    /// Adds a C file that is not analysed.
    pub fn add_file(&mut self, path: &std::path::Path, text: &str) {
        let words = BTreeSet::from_iter(identifiers(text).map(|range| text[range].to_owned()));
        self.definitions.extend(words.iter().cloned());
        self.names.extend(words);
        self.opener.get_or_insert(format!("{} is not analysed", path.display()));
    }
}

impl Program {
    /// The program that some files make, if any can be read, and the errors of those that cannot.
    pub fn link(mut files: Vec<SourceFile>, mut elsewhere: Elsewhere) -> (Option<Program>, Vec<Error>) {
        let mut errors = Vec::new();
        while let Some(source) = Source::new(files) {
            let failures = match build(&source, &elsewhere) {
                Ok((types, tree)) => return (Some(Program { source, types, tree, elsewhere }), errors),
                Err(failures) => failures,
            };
            files = Vec::new();
            for (unit, file) in source.into_files() {
                match failures.iter().any(|it| it.0 == unit) {
                    true => elsewhere.add_file(file.path(), file.text()),
                    false => files.push(file),
                }
            }
            errors.extend(failures.into_iter().map(|it| it.1));
        }
        (None, errors)
    }
}

fn build(source: &Source, elsewhere: &Elsewhere) -> Result<(Types, Tree), Vec<(UnitId, Error)>> {
    let (mut types, mut tree) = (Types::new(Target::new(&source.files()[0])), Tree::default());
    let (mut symbols, mut failures, mut checked) = (Symbols::default(), Vec::new(), BTreeSet::new());
    for unit in source.units() {
        let (file, pointer) = (&source[unit], types.target.pointer);
        let target = Target::new(file);
        let outcome = if target.pointer != pointer {
            Err(Error::in_file(file.path(), "its pointers have another size than those of the first file"))
        } else {
            types.target = target;
            source
                .parse(unit, |parser| lower::lower(source, unit, parser, &mut types, &mut tree, &mut symbols))
        };
        // The options decide the layout, so one good file speaks for all that share them.
        let outcome = outcome.and_then(|()| match checked.contains(&file.command_line()) {
            true => Ok(()),
            false => crate::layout_checks::check(file).map(|()| _ = checked.insert(file.command_line())),
        });
        failures.extend(outcome.err().map(|error| (unit, error)));
    }
    if !failures.is_empty() {
        return Err(failures);
    }
    if source.files().len() > 1 {
        for variable in tree.variables.values_mut().filter(|it| types.size_of(it.ty).is_none()) {
            variable.incomplete_in.push(source.unit_of(variable.declared_at.start));
        }
        records::merge(&mut types, &mut tree);
    }
    symbols.resolve(source, &types, &mut tree, elsewhere);
    match tree.link_parents().map_err(|node| tree.span(node).start) {
        Ok(()) => Ok((types, tree)),
        Err(token) => Err(vec![(source.unit_of(token), source.too_deep(token))]),
    }
}
