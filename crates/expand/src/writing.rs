//! What any pass that adds C to the user's text must watch for.

use forkwise_memory::shape::expressions;
use forkwise_program::{
    ExprKind, FuncId, KEYWORDS, Node, Pragma, Program, SourceFile, identifiers, layout_checks,
};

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

/// Whether a function is `inline` and not `static`, and so may call no static function.
pub fn is_exported_inline(program: &Program, function: FuncId) -> bool {
    let mut specifiers = program[function].definition.iter().flat_map(|it| it.span.start..it.name.start);
    program[function].exported && specifiers.any(|token| program.source().token(token).contains("inline"))
}

/// Whether some code may take the address of a compound literal, whose life would end with a block that we put around it.
pub fn takes_literal_address(program: &Program, node: Node) -> bool {
    let is_load =
        |node: Node| matches!(node, Node::Expr(it) if matches!(program[it].kind, ExprKind::Load(_)));
    expressions(program, node).any(|it| {
        matches!(program[it].kind, ExprKind::Literal(_)) && !program.parent(it.into()).is_some_and(is_load)
    })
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
