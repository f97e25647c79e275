//! The names, formulas and types in the C that forkwise adds, be it to parallelize, to expand or to trace.

use forkwise_dependence::state::Level;
use forkwise_memory::shape::is_local;
use forkwise_program::{FuncId, KEYWORDS, Program, SourceFile, VarId, identifiers, layout_checks};
use forkwise_symbolic::{Notation, Quantity};

/// Writes guards and their numbers with these names. Whatever is more than a bound on one value is computed in `__int128`.
pub fn notation<'a>(program: &'a Program, name: impl Fn(VarId) -> String + 'a) -> Notation<'a> {
    Notation::new(program, name, ["(__int128)", "(__int128)(__UINTPTR_TYPE__)"])
}

/// How many of an array's first elements a call of the function inherits, if its level says. `global` spells a global.
pub fn prefix_length(
    program: &Program,
    level: &Level,
    function: FuncId,
    global: &dyn Fn(VarId) -> Option<String>,
) -> Option<String> {
    let first = level.first(function).filter(|_| level.is_prefix())?;
    let widened = if first.as_atom().is_some() { "" } else { "(long long)" };
    first.text(" * ", |quantity| {
        let Quantity::Value(value) = quantity else { return None };
        let is_parameter = is_local(program, value.base);
        let name = if is_parameter { program[value.base].name.clone() } else { global(value.base)? };
        Some(format!("{widened}{name}"))
    })
}

/// The name of a type, in a form that a `*` or a variable can follow.
pub fn specifier(name: String) -> String {
    if name.contains(['(', '[']) { format!("__typeof__({name})") } else { name }
}

/// What can stand for `fw_`, so that no added name is one of the user's. The files of a larger program share symbols,
/// so theirs is not that of another program either.
pub fn free_prefix(program: &Program) -> String {
    let source = program.source();
    let stem = if source.files().len() > 1 { format!("fw{}", program.fingerprint()) } else { "fw".into() };
    let mut prefixes =
        std::iter::once(format!("{stem}_")).chain((1..).map(|number| format!("{stem}{number}_")));
    prefixes.find(|it| !source.uses_prefix(it) && !source.uses_prefix(&it.to_uppercase())).unwrap_or_default()
}

/// Text of ours with that prefix for `fw_` and `FW_`. It must hold none of the user's text.
pub fn with_prefix(text: &str, prefix: &str) -> String {
    text.replace("fw_", prefix).replace("FW_", &prefix.to_uppercase())
}

/// Run-time support as it stands in the output: after the checks of the sizes of types, and with the prefix on every
/// name, so that no macro of the command line meets one. A parameter `depth` becomes `fw_depth_`.
pub fn support_text(file: &SourceFile, support: &str, prefix: &str) -> String {
    let support = layout_checks(file) + support;
    let (mut text, mut done) = (String::new(), 0);
    for range in identifiers(&support) {
        let line = support[..range.start].rsplit('\n').next().unwrap_or_default();
        let word = &support[range.clone()];
        let is_directive = line.starts_with('#') && !line.starts_with("#define ");
        if !is_directive
            && !KEYWORDS.contains(&word)
            && !["_", "fw_", "FW_", "FORKWISE_", "cilk_"].iter().any(|it| word.starts_with(it))
        {
            text += &format!("{}fw_{word}_", &support[done..range.start]);
            done = range.end;
        }
    }
    with_prefix(&(text + &support[done..]), prefix)
}

/// The text, changed only so that it cannot end or nest a comment, splice a line or form a trigraph.
pub fn as_comment(text: &str) -> String {
    let line = text
        .replace(|c: char| c.is_control(), " ")
        .replace("*/", "* /")
        .replace("/*", "/ *")
        .replace("??", "? ?");
    if line.ends_with('\\') { line + "." } else { line }
}
