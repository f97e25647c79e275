//! What must hold for a copy at the end of the file to mean what the user's text means where it stands.

use std::collections::BTreeMap;

use forkwise_memory::shape::{ancestors, arguments, direct_callee, expression, expressions};
use forkwise_program::{Class, Edits, ExprId, ExprKind, FuncId, Node, Pragma, Program, Span, UnitId};

use super::Written;
use forkwise_plan::obstacle::Obstacle;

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
    /// Looks through all files.
    pub fn of(program: &Program) -> Copying {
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

    pub(crate) fn has_packing(&self, unit: UnitId) -> bool {
        self.0[&unit].has_packing
    }

    /// Makes sure that the function, or a part of it, may be copied.
    pub(crate) fn check(&self, program: &Program, function: FuncId) -> Written<()> {
        let (source, Some(definition)) = (program.source(), &program[function].definition) else {
            return Ok(());
        };
        let file = &self.0[&program.unit_of(function)];
        let refuse = |span: Span, why: String| Err(Obstacle::form(span, why));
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
    let class_of = |call: ExprId| Some(program.model(direct_callee(program, call)?)?.class);
    let names = |node: Node| {
        expressions(program, node).filter(|&it| matches!(program[it].kind, ExprKind::FunctionName))
    };
    let is_used_by = |name: ExprId, class: Class| {
        let mut around = ancestors(program, name.into()).filter_map(expression);
        let call = around.find(|&it| !arguments(program, it).is_empty());
        call.and_then(class_of) == Some(class)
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
