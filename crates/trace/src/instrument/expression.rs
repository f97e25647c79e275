//! Loads, stores and calls. Each event is sent when the operands have been evaluated.

use cranelift_entity::EntityRef;
use forkwise_memory::shape::{arguments, direct_callee, expressions, without_casts};
use forkwise_program::{Class, ExprId, ExprKind, Model, Returns, Span, TypeKind, Use};

use super::{Instrumenter, patched};
use crate::event::{Happening, send};
use crate::site::Action;

/// A place that is evaluated once, and then named as often as needed.
struct Held {
    /// The declaration of a pointer.
    setup: String,
    /// The place, by way of that pointer.
    place: String,
    /// The event of its access.
    event: String,
    is_bit_field: bool,
}

impl Instrumenter<'_> {
    pub(super) fn expression(&mut self, expr: ExprId) -> Option<String> {
        let program = self.program;
        match program[expr].kind {
            ExprKind::Load(place) => {
                let Held { setup, place, event, is_bit_field } = self.hold(expr, place, Action::Read);
                Some(format!("({{ {setup} {event}; {}{place}; }})", if is_bit_field { "+" } else { "" }))
            }
            ExprKind::Assign { target, value } => Some(self.store(expr, target, value, Action::Write)),
            ExprKind::Update { target, value, .. } => Some(self.store(expr, target, value, Action::Update)),
            ExprKind::Call { .. } => self.call(expr),
            ExprKind::Literal(variable) => {
                let literal = self.around(expr.into(), Vec::new());
                let (literal, name) = (self.or_plain(expr.into(), literal), format!("forkwise_{expr}"));
                let birth = self.birth(variable, expr.into(), &format!("*{name}"));
                Some(format!("(*({{ __auto_type {name} = &{literal}; {birth}; {name}; }}))"))
            }
            _ => self.around(expr.into(), Vec::new()),
        }
    }

    fn hold(&mut self, at: ExprId, place: ExprId, action: Action) -> Held {
        let (program, name) = (self.program, format!("forkwise_{at}"));
        let site = self.site(at.into(), Some(place), action).index();
        if let ExprKind::Member(_, field) = program[place].kind
            && program[field].width.is_some()
        {
            // A bit-field has no address. Its location goes by the first byte of the first field in it.
            let (span, field) = (program[place].span, &program[field]);
            let holder = expressions(program, place.into()).find(|&it| program[it].span.end <= span.end - 2);
            let patches = self.patches(holder.map(Into::into));
            let whole = patched(program, Span { end: span.end - 2, ..span }, patches);
            let address = if program.source().token(span.end - 2) == "." { "&" } else { "" };
            let beside = program[field.record].fields.iter().map(|&it| &program[it]);
            let offset = beside.filter(|it| it.location == field.location).map(|it| it.offset).min();
            let first = format!("(const char *){name} + {}", offset.unwrap_or(0));
            return Held {
                setup: format!("__auto_type {name} = {address}({whole});"),
                place: format!("{name}->{}", field.name),
                event: send(Happening::Access, site, &first, "1"),
                is_bit_field: true,
            };
        }
        let mut event = send(Happening::Access, site, &name, &format!("sizeof *{name}"));
        if crate::checks::declared_link(self.memory, place).is_some() {
            event += &format!("; {}", send(Happening::Value, u32::MAX as usize, &format!("*{name}"), "0"));
        }
        let setup = format!("__auto_type {name} = &({});", self.text(place));
        Held { setup, place: format!("(*{name})"), event, is_bit_field: false }
    }

    fn store(&mut self, expr: ExprId, target: ExprId, value: ExprId, action: Action) -> String {
        let Held { setup, place, event, is_bit_field } = self.hold(expr, target, action);
        let mut patches = self.patches([value.into()]);
        patches.push((self.program[target].span, place));
        let store = patched(self.program, self.program[expr].span, patches);
        let (name, promote) = (format!("forkwise_value_{expr}"), if is_bit_field { "+" } else { "" });
        format!("({{ {setup} __auto_type {name} = {promote}({store}); {event}; {name}; }})")
    }

    fn call(&mut self, call: ExprId) -> Option<String> {
        let program = self.program;
        let callee = direct_callee(program, call);
        let text = match callee.and_then(|it| program.model(it)) {
            Some(model) => self.library(call, model),
            // These take types and lists, which must stay as they are written.
            None if callee.is_some_and(|it| program[it].name.starts_with("__builtin_va_")) => None,
            None => self.around(call.into(), Vec::new()),
        };
        if !self.memory.calls.calls_in(self.function).iter().any(|it| it.0 == call) {
            return text;
        }
        let open = send(Happening::Open, self.site(call.into(), None, Action::Pass).index(), "0", "0");
        let text = self.or_plain(call.into(), text);
        Some(format!(
            "({{ void *forkwise_call __attribute__((cleanup(forkwise_close))) = {open}; {text}; }})"
        ))
    }

    /// A call of the library: what it frees and allocates, its ordered effect, and its accesses of known extent.
    fn library(&mut self, call: ExprId, model: &Model) -> Option<String> {
        let (program, given) = (self.program, arguments(self.program, call));
        let (mut before, mut after, mut patches) = (String::new(), String::new(), Vec::new());
        let mut operands = Vec::new();
        for (position, &argument) in given.iter().enumerate() {
            let text = self.text(argument);
            let is_needed = !model.extent.is_empty() || model.arguments.get(position) == Some(&Use::Free);
            let is_needed = is_needed || model.returns == Returns::Stack;
            let operand = if is_needed && !matches!(program[argument].kind, ExprKind::Int(_)) {
                before += &format!("__auto_type forkwise_operand_{argument} = ({text}); ");
                format!("forkwise_operand_{argument}")
            } else {
                text
            };
            patches.push((program[argument].span, operand.clone()));
            operands.push(format!("({operand})"));
        }
        let factors: Option<Vec<&str>> = model.extent.iter().map(|&at| Some(&**operands.get(at)?)).collect();
        let extent = factors.filter(|it| !it.is_empty()).map(|it| format!("1ull * {}", it.join(" * ")));
        for ((usage, &argument), operand) in model.arguments.iter().zip(given).zip(&operands) {
            let mut site =
                |action| self.site(call.into(), Some(without_casts(program, argument)), action).index();
            let mut access = |action, extent| send(Happening::Access, site(action), operand, extent) + "; ";
            match (usage, &extent) {
                (Use::Read, Some(extent)) => after.insert_str(0, &access(Action::Read, extent)),
                (Use::Write, Some(extent)) => after += &access(Action::Write, extent),
                (Use::ReadWrite, Some(extent)) => after += &access(Action::Update, extent),
                (Use::Free, _) => {
                    let size = format!("forkwise_size({operand})");
                    before += &(send(Happening::Release, site(Action::Free), operand, &size) + "; ");
                }
                _ => {}
            }
        }
        let result = format!("forkwise_value_{call}");
        let size = match model.returns {
            Returns::Fresh | Returns::Reallocated => Some(format!("forkwise_size({result})")),
            Returns::Stack => operands.first().cloned(),
            _ => None,
        };
        after.extend(size.map(|size| send(Happening::Allocate, 0, &result, &size) + "; "));
        if matches!(model.class, Class::Print | Class::Complain | Class::Ordered | Class::Map) {
            let site = self.site(call.into(), None, Action::Effect);
            after += &(send(Happening::Access, site.index(), "0", "1") + "; ");
        }
        let text = patched(program, program[call].span, patches);
        Some(match program[program[call].ty].kind {
            _ if before.is_empty() && after.is_empty() => text,
            TypeKind::Void => format!("({{ {before}{text}; {after}(void)0; }})"),
            _ => format!("({{ {before}__auto_type {result} = {text}; {after}{result}; }})"),
        })
    }
}
