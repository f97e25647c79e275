//! What `__func__` says in a copy of a function.

use forkwise_memory::shape::{ancestors, arguments, called_model, expression, expressions};
use forkwise_program::{Class, ExprId, ExprKind, FuncId, Node, Program, Span};

use crate::obstacle::Obstacle;
use crate::writable::check_edit;

/// The tokens that must become a literal for `__func__` to say in a copy of a node what it says in the function, and for a
/// failed assertion to name the function. Then the uses in the function itself that need that literal too, as its address may be compared.
pub fn function_names(program: &Program, function: FuncId, node: Node) -> Result<[Vec<Span>; 2], Obstacle> {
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
    let mut in_copy = Vec::new();
    for span in
        program.span(node).tokens().map(Span::of).filter(|&it| !asserted.iter().any(|span| span.contains(it)))
    {
        match program.source().token(span.start) {
            "__PRETTY_FUNCTION__" => {
                let why = "compilers differ in what this says, so a copy could not say the same";
                return Err(Obstacle::with_remedy(span, why, "use `__func__`"));
            }
            "__func__" | "__FUNCTION__" => in_copy.push(span),
            _ => {}
        }
    }
    let is_printed =
        |it| [Class::Abort, Class::Print, Class::Complain].iter().any(|&class| is_used_by(it, class));
    let all = program[function].definition.iter().flat_map(|it| names(it.body.into()));
    let in_original =
        Vec::from_iter(all.filter(|&it| !in_copy.is_empty() && !is_printed(it)).map(|it| program[it].span));
    in_original
        .iter()
        .try_for_each(|&it| check_edit(program, it, "a copy would have to share this string"))?;
    in_copy.extend(asserted.into_iter().map(|it| Span::of(it.end - 1)));
    Ok([in_copy, in_original])
}
