//! What any pass that adds C to the user's text must watch for.

use forkwise_program::{FuncId, KEYWORDS, Pragma, Program, Source, identifiers};

/// What can stand for `fw_`, so that no added name is one of the user's.
pub fn free_prefix(source: &Source) -> String {
    let mut prefixes = std::iter::once("fw_".to_owned()).chain((1..).map(|number| format!("fw{number}_")));
    prefixes.find(|it| !source.uses_prefix(it) && !source.uses_prefix(&it.to_uppercase())).unwrap_or_default()
}

/// Text of ours with that prefix for `fw_` and `FW_`. It must hold none of the user's text.
pub fn with_prefix(text: &str, prefix: &str) -> String {
    text.replace("fw_", prefix).replace("FW_", &prefix.to_uppercase())
}

/// Run-time support as it stands in the output: after the checks of the sizes of types, and with the prefix on every
/// name, so that no macro of the command line meets one. A parameter `depth` becomes `fw_depth_`.
pub fn support_text(program: &Program, support: &str, prefix: &str) -> String {
    let support = program.layout_checks() + support;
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

/// Whether a function is `inline` and not `static`, and so may call no static function.
pub fn is_exported_inline(program: &Program, function: FuncId) -> bool {
    let mut specifiers = program[function].definition.iter().flat_map(|it| it.span.start..it.name.start);
    program[function].exported && specifiers.any(|token| program.source().token(token).contains("inline"))
}

/// Whether nothing may come between a pragma and the loop after it.
pub fn binds_next_statement(pragma: &Pragma) -> bool {
    !pragma.text.starts_with("forkwise") && !matches!(pragma.text.as_str(), "scop" | "endscop")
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
