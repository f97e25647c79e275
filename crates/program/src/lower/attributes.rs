//! GNU attributes, and what they do to types and layout.

use forkwise_syntax::is_in;

use super::*;
use crate::layout::Packing;
use crate::types::{Format, Type};

#[derive(Clone, Copy)]
pub(super) struct Attribute<'a> {
    /// Without surrounding underscores.
    pub name: &'a str,
    /// What stands between its parentheses.
    pub arguments: Span,
}

/// The attributes that the tree describes, or that change nothing of what the code does. With any other, what bears
/// it is not analysed.
const KNOWN: &str = "access alias align_value aligned alloc_align alloc_size always_inline analyzer_noreturn annotate
    artificial asm assume_aligned availability btf_decl_tag btf_type_tag cdecl cleanup cold common const constructor
    counted_by deprecated designated_init destructor diagnose_if disable_sanitizer_instrumentation enum_extensibility
    error externally_visible fallthrough fastcall fd_arg fd_arg_read fd_arg_write flag_enum flatten
    force_align_arg_pointer format format_arg gcc_struct gnu_inline hot ifunc indirect_return internal_linkage leaf
    malloc may_alias maybe_unused min_vector_width minsize mode ms_abi no_builtin no_icf no_instrument_function
    no_profile_instrument_function no_reorder no_sanitize no_sanitize_address no_sanitize_coverage no_sanitize_memory
    no_sanitize_thread no_sanitize_undefined no_split_stack no_stack_protector nocf_check noclone nocommon nodebug
    nodiscard noescape noinline noipa nonnull nonstring noplt noreturn Noreturn not_tail_called nothrow
    null_terminated_string_arg optnone packed patchable_function_entry preserve_all preserve_most pure register regparm
    reproducible retain returns_nonnull returns_twice section sentinel simd stack_protect stdcall strict_flex_array
    symver sysv_abi target target_clones tls_model transparent_union unavailable uninitialized unsequenced unused used
    vector_size visibility warn_if_not_aligned warn_unused warn_unused_result warning weak weakref zero_call_used_regs";

/// The options of the attribute `optimize` that leave integers and pointers as they are, without `-`, `-f` or `no-`.
const PLAIN_OPTIMIZATIONS: &str = "0 1 2 3 O O0 O1 O2 O3 Ofast Og Os Oz fast-math fp-contract=off inline
    inline-functions omit-frame-pointer optimize-sibling-calls tree-loop-distribute-patterns tree-vectorize
    unroll-all-loops unroll-loops";

pub(super) fn has(attributes: &[Attribute], name: &str) -> bool {
    attributes.iter().any(|attribute| attribute.name == name)
}

impl<'a> Lowerer<'a> {
    /// The attributes among the children of a phrase. `_Alignas` counts as `aligned`.
    pub(super) fn attributes(&self, node: &Syntax) -> Vec<Attribute<'a>> {
        let mut attributes = Vec::new();
        for child in &node.children {
            let Span { start, end } = child.span;
            match child.rule {
                Rule::align_as => {
                    attributes.push(Attribute { name: "aligned", arguments: child.children[0].span })
                }
                Rule::attribute => {
                    let start = start + if self.word(start) == "[" { 2 } else { 3 };
                    self.attribute_list(Span { start, end: end - 2 }, &mut attributes);
                }
                _ => {}
            }
        }
        attributes
    }

    fn attribute_list(&self, list: Span, attributes: &mut Vec<Attribute<'a>>) {
        let mut depth = 0;
        for token in list.tokens() {
            depth += i32::from(self.word(token) == "(") - i32::from(self.word(token) == ")");
            let is_name = depth == 0 && self.source.is_identifier(token) && self.word(token + 1) != ":";
            if is_name {
                let arguments = Span { start: token + 2, end: token + 2 };
                attributes.push(Attribute { name: self.keyword(token), arguments });
            } else if let Some(last) = attributes.last_mut().filter(|_| depth == 0 && self.word(token) == ")")
            {
                last.arguments.end = token;
            }
        }
    }

    fn check_known(&self, &Attribute { name, arguments }: &Attribute) -> Lowered<()> {
        let is_plain = |option: &str| {
            let option = option.trim_start_matches("-f").trim_start_matches('-').trim_start_matches("no-");
            option.is_empty() || is_in(PLAIN_OPTIMIZATIONS, option)
        };
        let is_known = match name {
            "optimize" => {
                arguments.tokens().flat_map(|it| self.word(it).split(['"', ',', ' '])).all(is_plain)
            }
            _ => is_in(KNOWN, name),
        };
        if is_known { Ok(()) } else { unsupported(format!("the attribute `{name}`")) }
    }

    /// The argument of `aligned` or `vector_size`: a power of two, or 0.
    fn size_argument(&mut self, span: Span) -> Lowered<u64> {
        let argument = require(self.parser.argument(span).ok().flatten(), UNKNOWN_SYNTAX)?;
        let size = if argument.rule == Rule::type_name {
            let ty = self.type_name(&argument)?.ty;
            self.types.alignment_of(ty)
        } else {
            self.constant(&argument)?.try_into().ok()
        };
        require(size.filter(|&size| size == 0 || size.is_power_of_two()), "a size that is no power of two")
    }

    pub(super) fn packing(&mut self, attributes: &[Attribute]) -> Lowered<Packing> {
        let mut packing = Packing { packed: has(attributes, "packed"), aligned: None };
        for attribute @ &Attribute { name, arguments } in attributes {
            self.check_known(attribute)?;
            let alignment = match name {
                "aligned" if arguments.start == arguments.end => self.types.target.biggest_alignment.min(16),
                "aligned" => self.size_argument(arguments)?,
                _ => 0,
            };
            packing.aligned = packing.aligned.max((alignment > 0).then_some(alignment));
        }
        Ok(packing)
    }

    /// Applies the attributes that make one type of another.
    pub(super) fn retype(&mut self, mut ty: TypeId, attributes: &[Attribute]) -> Lowered<TypeId> {
        for attribute @ &Attribute { name, arguments } in attributes {
            self.check_known(attribute)?;
            let kind = match name {
                "mode" => self.with_mode(ty, self.keyword(arguments.start)),
                "vector_size" if self.types.is_arithmetic(ty) => {
                    let (element, size) = (self.types.unqualified(ty), self.size_argument(arguments)?);
                    (size > 0).then_some(TypeKind::Other(Other::Vector { element, size }))
                }
                "vector_size" => None,
                _ => continue,
            };
            let kind = require(kind, &format!("this use of the attribute `{name}`"))?;
            let qualifiers = self.types[ty].qualifiers;
            ty = self.types.intern(Type { kind, qualifiers, alias: None, alignment: None });
        }
        Ok(ty)
    }

    fn with_mode(&self, ty: TypeId, mode: &str) -> Option<TypeKind> {
        let float = |format| Some(TypeKind::Float(Float { complex: mode.ends_with('C'), format }));
        let size = match mode {
            "QI" | "byte" => 1,
            "HI" => 2,
            "SI" => 4,
            "DI" => 8,
            "TI" => 16,
            "word" | "pointer" | "unwind_word" => self.types.target.pointer,
            "SF" | "SC" => return float(Format::Float),
            "DF" | "DC" => return float(Format::Double),
            "XF" | "XC" => return float(Format::LongDouble),
            "TF" | "TC" => return float(Format::Float128),
            _ => return None,
        };
        let mut integers = self.types.target.integers(self.types.integer(ty)?.signed);
        integers.find(|integer| u64::from(integer.bits) == 8 * size).map(TypeKind::Integer)
    }
}
