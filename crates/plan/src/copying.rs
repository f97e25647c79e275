//! What must hold for a copy at the end of the file to mean what the user's text means where it stands.

use std::collections::BTreeMap;

use forkwise_memory::shape::{declaration_of, declarators, expressions, is_local, statements};
use forkwise_memory::{Memory, Root};
use forkwise_program::{FuncId, Model, Pragma, Program, Span, StmtId, StmtKind, Storage, UnitId, VarId};

use crate::obstacle::{Obstacle, refuse};

/// The attributes that say nothing of what a function computes, or of which definition is used.
const HARMLESS_ATTRIBUTES: &str = "access aligned alloc_align alloc_size always_inline artificial asm cold const \
    deprecated error flatten format format_arg gnu_inline hot leaf malloc maybe_unused no_icf no_instrument_function \
    noclone nodebug nodiscard noinline noipa nonnull noreturn Noreturn nothrow pure returns_nonnull sentinel unused \
    used visibility warn_unused_result warning";

/// The pragmas that leave the meaning of all later functions alone, by their first word after any `GCC` or `clang`.
const PASSING_PRAGMAS: &str = "acc comment diagnostic endregion endscop forkwise ivdep loop mark message novector \
    nounroll omp once pack poison pop_macro push_macro region scop simd system_header unroll vector visibility warning weak";

/// What the rest of its file does to a copy.
pub struct Copying(BTreeMap<UnitId, Surroundings>);

struct Surroundings {
    /// Where each tag is first named outside all functions.
    tags: BTreeMap<String, u32>,
    /// The last pragma that may change how functions are compiled.
    lasting: Option<Pragma>,
    has_packing: bool,
}

fn subject(pragma: &Pragma) -> &str {
    let mut words = pragma.text.split([' ', '(']).filter(|word| !matches!(*word, "" | "GCC" | "clang"));
    words.next().unwrap_or("once")
}

fn is_tag(program: &Program, token: u32) -> bool {
    token > 0 && matches!(program.source().token(token - 1), "struct" | "union" | "enum")
}

impl Copying {
    pub(crate) fn of(program: &Program) -> Copying {
        let source = program.source();
        let bodies = program.functions().filter_map(|(_, it)| it.definition.as_ref());
        let bodies = BTreeMap::from_iter(bodies.map(|it| (it.name.start, it.span.end)));
        let is_outside = |token: u32| bodies.range(..=token).next_back().is_none_or(|(_, &end)| end <= token);
        let of_unit = |unit: UnitId| {
            let tags =
                source.span_of(unit).tokens().rev().filter(|&it| is_tag(program, it) && is_outside(it));
            // A system header takes back its own pragmas.
            let mut pragmas = source.pragmas_of(unit).iter().filter(|it| !it.is_of_system);
            Surroundings {
                tags: tags.fold(BTreeMap::new(), |mut tags, token| {
                    tags.insert(source.token(token).to_owned(), token);
                    tags
                }),
                has_packing: pragmas.clone().any(|it| subject(it) == "pack"),
                lasting: pragmas
                    .rfind(|it| !PASSING_PRAGMAS.split_whitespace().any(|word| word == subject(it)))
                    .cloned(),
            }
        };
        Copying(source.units().map(|unit| (unit, of_unit(unit))).collect())
    }

    /// Whether a file uses `#pragma pack`.
    pub fn has_packing(&self, unit: UnitId) -> bool {
        self.0[&unit].has_packing
    }

    /// Makes sure that the function, or a part of it, may be copied.
    pub fn check(&self, program: &Program, function: FuncId) -> Result<(), Obstacle> {
        let (source, Some(definition)) = (program.source(), &program[function].definition) else {
            return Ok(());
        };
        let file = &self.0[&program.unit_of(function)];
        let is_harmless = |name: &&String| HARMLESS_ATTRIBUTES.split_whitespace().any(|it| it == *name);
        if let Some(name) = program[function].attributes.iter().find(|name| !is_harmless(name)) {
            return refuse(
                definition.name,
                format!("a copy of this function would lose its `{name}` attribute"),
            );
        }
        if let Some(pragma) = file.lasting.as_ref().filter(|it| it.before > definition.span.start) {
            let why = format!("a copy of this function would come after `#pragma {}`", pragma.text);
            return Err(Obstacle::with_remedy(definition.name, why, "move that pragma above the function"));
        }
        for token in definition.span.tokens().filter(|&it| is_tag(program, it)) {
            let (word, span) = (source.token(token), Span::of(token));
            let defines = source.token(token - 1) != "enum"
                && (word == "{" || word.starts_with("__attribute") || source.token(token + 1) == "{");
            if defines && file.has_packing {
                let why = "a copy of this type would not be under the same `#pragma pack`";
                return Err(Obstacle::with_remedy(span, why, "move the type to file scope"));
            }
            if file.tags.get(word).is_some_and(|&first| first >= definition.span.end) {
                return refuse(
                    span,
                    format!("in a copy of this function, `{word}` would be the later type of that tag"),
                );
            }
        }
        Ok(())
    }
}

/// Whether the declaration of a static local would mean the same just before its function. All copies of that can then share it.
///
/// Its name becomes a symbol there, which would take over the calls that the compiler adds, and those of the run-time support to `symbols`.
pub fn is_movable(program: &Program, local: VarId, symbols: &[&str]) -> bool {
    let function = program[local].owner.and_then(|it| program[it].definition.as_ref());
    let (source, Some((function, stmt))) = (program.source(), function.zip(declaration_of(program, local)))
    else {
        return false;
    };
    let (span, unit) = (program[stmt].span, source.unit_of(program[local].declared_at.start));
    let declared = Vec::from_iter(declarators(program, stmt).iter().map(|it| it.variable));
    let others = function.parameters.iter().chain(&function.locals).filter(|it| !declared.contains(it));
    let is_function = |word: &str| program.functions().any(|it| it.1.name == word);
    // Before the function, no label is in view, nor the function itself.
    let is_inner = |word: &str| {
        matches!(word, "__func__" | "&&")
            || word.ends_with("FUNCTION__")
            || is_function(word)
            || others.clone().any(|&it| program[it].name == word)
    };
    let bodies = Vec::from_iter(
        program.functions().filter_map(|(_, it)| it.definition.as_ref()).map(|it| (it.name.end, it.span.end)),
    );
    let is_free = |&variable: &VarId| {
        let name = &program[variable].name;
        let mut uses = source
            .span_of(unit)
            .tokens()
            .filter(|&it| source.token(it) == name && !source.is_member_or_tag(it));
        uses.all(|token| bodies.iter().any(|&(start, end)| (start..end).contains(&token)))
            && !symbols.contains(&name.as_str())
            && !Model::names().contains(&name.as_str())
            && program.variables().all(|(id, it)| id == variable || it.name != *name || is_local(program, id))
    };
    let declares_more = |it: StmtId| matches!(program[it].kind, StmtKind::Declare { specifiers, .. } if crate::writable::defines_more_than_variables(program, it, specifiers));
    source.can_edit(span)
        && source.can_edit(Span::of(function.span.start))
        && source.check_copy(span, function.span.start).is_ok()
        && !source.defines_type(function.span)
        && !statements(program, function.body.into()).any(declares_more)
        && !span.tokens().any(|it| is_inner(source.token(it)))
        && declared.iter().all(|it| program[*it].attributes.is_empty() && is_free(it))
}

/// Makes sure that a copy of a function may have static locals of its own: none changes, and the program cannot tell one
/// from the original's by its address. Those that are redirected to other storage do not count.
pub fn check_statics(
    memory: &Memory,
    function: FuncId,
    may_change: impl Fn(VarId) -> bool,
    is_redirected: impl Fn(VarId) -> bool,
) -> Result<(), Obstacle> {
    let (program, points_to) = (memory.program, &memory.points_to);
    let locals = program[function].definition.iter().flat_map(|it| it.locals.iter().copied());
    let statics = locals.filter(|&it| program[it].storage == Storage::Static);
    let address_matters = |local: VarId| {
        let values = statics.clone().filter_map(|it| program[it].initializer);
        let mut parts = values.flat_map(|value| expressions(program, value.into()));
        parts.any(|it| points_to.overlap(points_to.targets(it), points_to.variable(local)))
            || memory.facts.is_pure(function)
            || !memory.flow(function).accepts_copy(Root::Variable(local))
    };
    let why = "a copy of this function could not share this static variable";
    let shared = statics.clone().find(|&it| !is_redirected(it) && (may_change(it) || address_matters(it)));
    shared.map_or(Ok(()), |it| {
        Err(Obstacle::with_remedy(program[it].declared_at, why, "move it to file scope"))
    })
}
