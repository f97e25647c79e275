//! Calls of the library that print.

use forkwise_program::{Class, ExprId, ExprKind, Program, Storage, Use};

use crate::reduction::is_discarded;
use crate::shape::{arguments, called_model, conversions, direct_callee, loaded_variable};

/// Whether a call prints bytes that are known when it is made, and gives the program nothing back. It can then be put off.
pub fn is_plain_output(program: &Program, call: ExprId) -> bool {
    let (Some(model), &ExprKind::Call { callee, .. }) = (called_model(program, call), &program[call].kind)
    else {
        return false;
    };
    let (given, name) = (arguments(program, call), program.quote(callee));
    let is_plain = |(usage, &argument): (&Use, &ExprId)| match usage {
        Use::Format => {
            conversions(program, argument).is_some_and(|it| !it.contains(&b'n') && !it.contains(&b'm'))
        }
        usage => *usage != Use::List,
    };
    // The library has the unlocked functions inline, and any test before them would cost more than they do.
    model.class == Class::Print
        && !name.ends_with("_unlocked")
        && direct_callee(program, call).is_some_and(|it| program[it].name == name && !name.starts_with("__"))
        && (given.len() == model.arguments.len()
            || given.len() > model.arguments.len() && model.rest == Use::Read)
        && model.arguments.iter().zip(given).all(is_plain)
        && is_discarded(program, call)
}

/// Whether a call of the library only tells the user something, as a program does before it gives up.
pub(crate) fn is_message(program: &Program, call: ExprId) -> bool {
    let is_listed = |name: &str| matches!(name, "strerror" | "fclose" | "write" | "dprintf");
    called_model(program, call).is_some_and(|it| matches!(it.class, Class::Print | Class::Complain))
        || direct_callee(program, call).is_some_and(|it| is_listed(&program[it].name))
}

/// Whether a call of the library writes to `stderr`.
pub(crate) fn is_to_stderr(program: &Program, call: ExprId) -> bool {
    let mut given = arguments(program, call).iter().filter_map(|&it| loaded_variable(program, it));
    called_model(program, call).is_some_and(|it| it.class == Class::Complain)
        || given.any(|it| program[it].name == "stderr" && program[it].storage == Storage::Imported)
}
