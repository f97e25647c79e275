//! The ranges that `assume` declares, such as `0 < W[k] <= K`.

use forkwise_program::{FuncId, Program, TypeKind, VarId};

use crate::shape::{is_global_in, parameters};

/// An integer that a range speaks of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// The value of a parameter or global when the function starts.
    Value(VarId),
    /// Any element that the function reads of this array, or through this pointer.
    Element(VarId),
}

/// That `low + gap <= high`, where a missing side is zero. At most one side is an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Inequality {
    /// The lesser side.
    pub low: Option<Quantity>,
    /// The least difference.
    pub gap: i128,
    /// The greater side.
    pub high: Option<Quantity>,
}

/// Reads chains of comparisons that are joined by `&&`.
pub(crate) fn parse(program: &Program, function: FuncId, text: &str) -> Result<Vec<Inequality>, String> {
    let mut all = Vec::new();
    for chain in text.split("&&") {
        let is_sign = |c: char| "<>=!".contains(c);
        let (mut rest, mut before) = (chain, None);
        if !chain.contains(is_sign) {
            return Err(format!("`{}` compares nothing; a range looks like `0 < W[k] <= K`", chain.trim()));
        }
        loop {
            let (side, more) = rest.split_at(rest.find(is_sign).unwrap_or(rest.len()));
            let right = term(program, function, side.trim())?;
            if let Some((left, sign)) = before {
                all.extend(compare(left, sign, right)?);
            }
            if more.is_empty() {
                break;
            }
            rest = more.trim_start_matches(is_sign);
            before = Some((right, &more[..more.len() - rest.len()]));
        }
    }
    Ok(all)
}

/// A quantity or nothing, plus a constant.
type Term = (Option<Quantity>, i128);

fn compare(left: Term, sign: &str, right: Term) -> Result<Vec<Inequality>, String> {
    let at_most = |(low, a): Term, gap: i128, (high, b): Term| Inequality { low, gap: a + gap - b, high };
    match (left.0, right.0) {
        (None, None) => return Err("it compares two numbers".into()),
        (Some(Quantity::Element(_)), Some(Quantity::Element(_))) => {
            return Err("an element can be compared only with a variable or a number".into());
        }
        _ => {}
    }
    Ok(match sign {
        "<" => vec![at_most(left, 1, right)],
        "<=" => vec![at_most(left, 0, right)],
        ">" => vec![at_most(right, 1, left)],
        ">=" => vec![at_most(right, 0, left)],
        "==" => vec![at_most(left, 0, right), at_most(right, 0, left)],
        _ => return Err(format!("`{sign}` is none of `<`, `<=`, `>`, `>=` and `==`")),
    })
}

fn term(program: &Program, function: FuncId, text: &str) -> Result<Term, String> {
    if text.is_empty() {
        return Err("a comparison lacks a side".into());
    }
    let malformed =
        || format!("`{text}` is not a decimal number, `NAME`, `NAME[k]`, or one of these plus a number");
    let number = |digits: &str| {
        let digits: String = digits.split_whitespace().collect();
        let is_octal =
            digits.trim_start_matches(['+', '-']).strip_prefix('0').is_some_and(|it| !it.is_empty());
        digits.parse::<i64>().ok().filter(|_| !is_octal).map(i128::from).ok_or_else(malformed)
    };
    let is_word = |c: char| c == '_' || c.is_alphanumeric();
    if !text.starts_with(|c: char| is_word(c) && !c.is_ascii_digit()) {
        return Ok((None, number(text)?));
    }
    let (name, mut rest) = text.split_at(text.find(|c| !is_word(c)).unwrap_or(text.len()));
    let variable = lookup(program, function, name)?;
    let (mut ty, mut is_element) = (program[variable].ty, false);
    while let Some((index, more)) = rest.trim_start().strip_prefix('[').and_then(|it| it.split_once(']')) {
        if index.trim().starts_with(|c: char| c.is_ascii_digit()) || !index.trim().chars().all(is_word) {
            return Err(format!(
                "a range holds of all elements, so the subscript in `{text}` must be a name"
            ));
        }
        ty = match program[ty].kind {
            TypeKind::Array { element, .. } => element,
            _ => program
                .pointee(ty)
                .filter(|_| !is_element)
                .ok_or(format!("`{text}` has too many subscripts"))?,
        };
        (rest, is_element) = (more, true);
    }
    let offset = match rest.trim() {
        "" => 0,
        rest if rest.starts_with(['+', '-']) => number(rest)?,
        _ => return Err(malformed()),
    };
    if program.integer(ty).is_none() {
        return Err(format!("`{text}` is not an integer"));
    }
    if !is_element && program[variable].owner.is_some() && !parameters(program, function).contains(&variable)
    {
        return Err(format!("`{name}` has no value yet when `{}` starts", program[function].name));
    }
    Ok((Some(if is_element { Quantity::Element(variable) } else { Quantity::Value(variable) }), offset))
}

fn lookup(program: &Program, function: FuncId, name: &str) -> Result<VarId, String> {
    let is_seen = |id: VarId| match program[id].owner {
        Some(owner) => owner == function,
        None => is_global_in(program, function, id),
    };
    let mut found = program.variables().filter(|&(id, it)| it.name == name && is_seen(id)).map(|it| it.0);
    match (found.next(), found.next(), &program[function].name) {
        (Some(only), None, _) => Ok(only),
        (Some(_), Some(_), function) => Err(format!("two variables are called `{name}` in `{function}`")),
        _ if program.source()[program.unit_of(function)].is_macro(name) => {
            Err(format!("`{name}` is a macro; write its value"))
        }
        (.., function) => Err(format!("there is no variable `{name}` in `{function}`")),
    }
}
