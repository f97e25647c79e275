//! The C that records the sizes of objects, for the private copies of a search and of an expansion.

use forkwise_dependence::state::extent::Note;
use forkwise_memory::shape::{arguments, called_model, direct_callee, size_text};
use forkwise_program::{Edits, ExprKind, Program, Returns, VarId};

/// The C that keeps the notes. Its names start with `fw_`.
pub const SUPPORT: &str = include_str!("runtime/extent.c");
/// The C function `fw_bytes_before`.
pub const CLAMP: &str = include_str!("runtime/clamp.c");

/// Adds the edit that makes a note, unless it is of a global. `prefix` stands for `fw_`.
pub fn edit(note: Note, program: &Program, edits: &mut Edits, prefix: &str) {
    match note {
        Note::Global(_) => {}
        Note::Declaration(stmt, local) => {
            edits.insert_after(
                program[stmt].span.end - 1,
                format!(" {}", noting(program, local, &program[local].name, prefix)),
            );
        }
        Note::Allocation(call)
            if called_model(program, call).is_some_and(|it| it.returns == Returns::Stack) =>
        {
            edits.surround(program[call].span, format!("{prefix}noted("), ")");
            arguments(program, call)
                .iter()
                .for_each(|&it| edits.surround(program[it].span, format!("{prefix}to_note("), ")"));
        }
        Note::Allocation(call) => {
            if let (&ExprKind::Call { callee, .. }, Some(function)) =
                (&program[call].kind, direct_callee(program, call))
            {
                edits.replace(program[callee].span, format!("{prefix}{}", program[function].name));
            }
        }
    }
}

/// The statement that notes a variable, which goes by `name` there.
pub fn noting(program: &Program, variable: VarId, name: &str, prefix: &str) -> String {
    let size = size_text(program, variable, name);
    format!("{prefix}note((__SIZE_TYPE__)&{name}, {size});")
}
