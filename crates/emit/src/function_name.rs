//! What `__func__` says in a copy of a function.

use forkwise_memory::shape::{ancestors, arguments, called_model, expression, expressions};
use forkwise_plan::obstacle::Obstacle;
use forkwise_program::{Class, Edits, ExprId, ExprKind, FuncId, Node, Program, Span};

use super::Written;

/// Makes `__func__` say in a copy of a node what it says in the function, except in an assertion, which stays as it is.
/// Where the program may compare its address, the function itself gets the same literal, through `originals`.
pub fn keep_function_name(
    program: &Program,
    function: FuncId,
    node: Node,
    edits: &mut Edits,
    originals: &mut Edits,
) -> Written<()> {
    let (source, literal) = (program.source(), format!("\"{}\"", program[function].name));
    let names = |node: Node| {
        expressions(program, node).filter(|&it| matches!(program[it].kind, ExprKind::FunctionName))
    };
    let is_used_by = |name: ExprId, class: Class| {
        let mut around = ancestors(program, name.into()).filter_map(expression);
        let call = around.find(|&it| !arguments(program, it).is_empty());
        call.and_then(|it| called_model(program, it)).is_some_and(|it| it.class == class)
    };
    let asserted =
        Vec::from_iter(names(node).filter(|&it| is_used_by(it, Class::Abort)).map(|it| program[it].span));
    let mut is_named = false;
    for span in
        program.span(node).tokens().map(Span::of).filter(|&it| !asserted.iter().any(|span| span.contains(it)))
    {
        match source.token(span.start) {
            "__PRETTY_FUNCTION__" => {
                let why = "compilers differ in what this says, so a copy could not say the same";
                return Err(Obstacle::with_remedy(span, why, "use `__func__`"));
            }
            "__func__" | "__FUNCTION__" => edits.replace(span, &literal),
            _ => continue,
        }
        is_named = true;
    }
    let all = program[function].definition.iter().flat_map(|it| names(it.body.into()));
    for name in all.filter(|&it| {
        is_named && ![Class::Abort, Class::Print, Class::Complain].iter().any(|&class| is_used_by(it, class))
    }) {
        originals.replace(program[name].span, format!("(*(const char (*)[sizeof {literal}]){literal})"));
    }
    Ok(())
}
