//! What the added code needs of the user's files: tokens that can be edited, and names and types that can be spelt.
//!
//! `forkwise-emit` relies on these checks.

use std::collections::BTreeSet;

use forkwise_memory::shape::{arguments, parameters, result_type};
use forkwise_program::{
    ExprId, FuncId, KEYWORDS, Program, Span, StmtId, StmtKind, Storage, TypeId, TypeKind, UnitId, VarId,
};

use crate::function_name::function_names;
use crate::obstacle::{Obstacle, refuse};
use crate::order::Order;
use crate::survey::Survey;

/// The words that the added code has in any output, and that are not its own to choose.
const ADDED_WORDS: &str = "char const double else extern for if int long return sizeof static struct typedef unsigned void \
    __alignof__ __attribute__ __builtin_expect __builtin_memcpy __inline__ __thread __typeof__";

type Spelt<T = String> = Result<T, Obstacle>;
pub(crate) type Checked = Result<(), Obstacle>;

/// The identifiers, keywords and numbers in some C.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The obstacle of a type that has no name where it is needed.
pub fn unspellable(span: Span) -> Obstacle {
    let why = "this type has no name that can be used outside the function";
    Obstacle::with_remedy(span, why, "give it a typedef at file scope")
}

fn checked(program: &Program, declaration: Option<String>, at: u32, origin: Span) -> Spelt {
    let declaration = declaration.ok_or_else(|| unspellable(origin))?;
    program.source().check_poison(origin, &declaration, at)?;
    Ok(declaration)
}

/// A declaration of something of a type, before a token. `origin` is blamed if there is none.
pub fn declaration(program: &Program, ty: TypeId, name: &str, at: u32, origin: Span) -> Spelt {
    checked(program, program.declare(ty, name, at), at, origin)
}

/// The same of something that can be assigned a value of the type.
pub fn assignable(program: &Program, ty: TypeId, name: &str, at: u32, origin: Span) -> Spelt {
    checked(program, program.declare_assignable(ty, name, at), at, origin)
}

/// The same for a variable's value. A pointer to a variable-length array is held as `void *`.
pub fn holder(program: &Program, variable: VarId, name: &str, at: u32) -> Spelt {
    let ty = program[variable].ty;
    assignable(program, ty, name, at, program[variable].declared_at).or_else(|obstacle| {
        let array = program.pointee(ty).filter(|&pointee| program.is_array(pointee)).ok_or(obstacle)?;
        Ok(format!("{}void *{name}", if program[array].qualifiers.constant { "const " } else { "" }))
    })
}

/// The same for a function's result, which may be `void`.
pub fn with_result(program: &Program, function: FuncId, declarator: &str, at: u32) -> Spelt {
    match result_type(program, function).filter(|&ty| program[ty].kind != TypeKind::Void) {
        Some(ty) => assignable(program, ty, declarator, at, program[function].declared_at),
        None => Ok(format!("void {declarator}")),
    }
}

/// The same for each of a function's parameters, in a function that calls it.
pub fn parameter_holders(program: &Program, function: FuncId, at: u32) -> Spelt<Vec<String>> {
    let declare = |&parameter: &VarId| {
        let variable = &program[parameter];
        if variable.name.is_empty() || variable.name == program[function].name {
            return refuse(variable.declared_at, "this parameter needs a name of its own");
        }
        holder(program, parameter, &variable.name, at)
    };
    parameters(program, function).iter().map(declare).collect()
}

/// The name of a global at the end of a unit.
pub fn global_name(program: &Program, global: VarId, unit: UnitId) -> Spelt {
    program.name_in(global, unit).ok_or_else(|| {
        let (it, file) = (&program[global], program.source()[unit].path().display());
        let why = format!("the new code in {file} could not name `{}`", it.name);
        Obstacle::with_remedy(it.declared_at, why, "declare it in a header that this file includes")
    })
}

/// Makes sure that a function with the parameters and the result of this one can be declared before a token, and call it.
pub(crate) fn check_signature(program: &Program, function: FuncId, at: u32) -> Checked {
    parameter_holders(program, function, at).and(with_result(program, function, "", at)).map(drop)
}

/// The same at the end of a unit, which need not be the function's own.
pub(crate) fn check_reach(program: &Program, function: FuncId, unit: UnitId) -> Checked {
    let (source, callee) = (program.source(), &program[function]);
    let (path, end) = (source[unit].path().display(), source.span_of(unit).end);
    if program.unit_of(function) != unit {
        if !program.is_declared(&callee.declarations, end) || source.is_macro_at(&callee.name, end) {
            let why = format!("the new code in {path} could not name `{}`", callee.name);
            let remedy = "declare it there, outside all functions";
            return Err(Obstacle::with_remedy(callee.declared_at, why, remedy));
        }
        let mut declared = parameters(program, function).iter().map(|&it| &program[it]);
        if let Some(it) =
            declared.find(|it| source[unit].is_macro(&it.name) || program.is_typedef_in(unit, &it.name))
        {
            let why = format!("`{}` is a macro or a type in {path}", it.name);
            return Err(Obstacle::with_remedy(it.declared_at, why, "rename the parameter"));
        }
    }
    check_signature(program, function, end)
}

/// Makes sure that the text of a function can stand at the end of its unit, under another name.
pub(crate) fn check_copy(program: &Program, survey: &Survey, function: FuncId) -> Checked {
    let (Some(definition), end) = (&program[function].definition, program.end_of_unit(function)) else {
        return Ok(());
    };
    survey.copying.check(program, function)?;
    function_names(program, function, definition.body.into())?;
    program.source().check_copy(Span { start: definition.name.end, ..definition.span }, end)?;
    if definition.old_style {
        parameter_holders(program, function, end)?;
    }
    with_result(program, function, "", end).map(drop)
}

/// Makes sure that a call can go to a function that is made from its callee.
pub(crate) fn check_arguments(program: &Program, call: ExprId, callee: FuncId) -> Checked {
    match !is_variadic(program, callee) && parameters(program, callee).len() == arguments(program, call).len()
    {
        true => Ok(()),
        false => refuse(program[call].span, "this call does not match its function's parameters"),
    }
}

pub(crate) fn is_variadic(program: &Program, function: FuncId) -> bool {
    matches!(&program[program[function].ty].kind, TypeKind::Function(it) if it.variadic)
}

/// Makes sure that an expression can be changed in place. `need` says why it must be.
pub(crate) fn check_edit(program: &Program, span: Span, need: &str) -> Checked {
    if program.source().can_edit(span) {
        return Ok(());
    }
    let why = format!("{need}, and its text cannot be changed");
    Err(Obstacle::with_remedy(span, why, "move the function out of the header or the macro"))
}

/// An edit stays on its line, so no macro can be set aside for the keywords in its text.
pub(crate) fn check_keywords(program: &Program, text: &str, token: u32) -> Checked {
    let captured = words(text).find(|it| KEYWORDS.contains(it) && program.source().is_macro_at(it, token));
    captured.map_or(Ok(()), |word| {
        refuse(Span::of(token), format!("the text cannot be rewritten here: `{word}` is a macro here"))
    })
}

/// Makes sure that some calls can be kept in their order, and that their units and the others can be changed.
pub(crate) fn check_units(
    program: &Program,
    symbols: &[&str],
    order: &Order,
    others: impl IntoIterator<Item = UnitId>,
) -> Checked {
    let mut units = BTreeSet::from_iter(others);
    for span in order.output.iter().chain(&order.waiting).map(|&call| program[call].span) {
        check_edit(program, span, "this call would have to be kept in its order")?;
        units.insert(program.source().unit_of(span.start));
    }
    for unit in units {
        program.source().check_assembly(unit)?;
        check_symbols(program, unit, symbols)?;
        let end = program.source().span_of(unit).end;
        program.source().check_poison(Span::of(end - 1), ADDED_WORDS, end)?;
    }
    Ok(())
}

/// The run-time support calls the C library by these symbols, which a definition of the program would take over.
pub fn check_symbols(program: &Program, unit: UnitId, symbols: &[&str]) -> Checked {
    let source = program.source();
    if let Some(name) = symbols.iter().find(|it| program.elsewhere().definitions.contains(**it)) {
        let why = format!(
            "the run-time support needs the C library's `{name}`, and code that is not analysed may have its own"
        );
        return refuse(Span::of(source.span_of(unit).end - 1), why);
    }
    let is_here = |at: Span| source.unit_of(at.start) == unit;
    let functions = program
        .functions()
        .filter(|(_, it)| it.exported || is_here(it.declared_at))
        .filter_map(|(_, it)| Some((it.name.as_str(), it.own_definition(source)?.name)));
    let variables = program
        .variables()
        .filter(|(_, it)| it.owner.is_none() && (it.storage == Storage::Exported || is_here(it.declared_at)))
        .filter(|(_, it)| !source.in_c_library(it.declared_at))
        .map(|(_, it)| (it.name.as_str(), it.declared_at));
    let is_needed = |name: &str| symbols.contains(&name) || matches!(name, "memcpy" | "memset");
    functions.chain(variables).find(|it| is_needed(it.0)).map_or(Ok(()), |(name, at)| {
        let why = format!("the run-time support needs the C library's `{name}`, and the program has its own");
        Err(Obstacle::with_remedy(at, why, "rename it"))
    })
}

/// Whether a declaration introduces a type, a tag, an enumerator, a function or an `extern` name.
pub(crate) fn defines_more_than_variables(program: &Program, stmt: StmtId, specifiers: Span) -> bool {
    let StmtKind::Declare { declarators, .. } = &program[stmt].kind else { return false };
    let covered: u32 = declarators.iter().map(|found| found.span.end - found.span.start + 1).sum();
    declarators.is_empty()
        || specifiers.end + covered != program[stmt].span.end
        || (specifiers.start..specifiers.end).any(|token| matches!(program.source().token(token), "{" | "<%"))
}
