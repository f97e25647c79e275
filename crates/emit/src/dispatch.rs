//! The functions that stand in for a call through a pointer: they test the pointer, and call what was made of its target.

use forkwise_plan::writable::{assignable, parameter_holders};
use forkwise_program::{Edits, ExprId, ExprKind, Span};

use super::copy::Destination;
use super::job::{INDENT, definition};
use super::{Kind, Variant, Writer, Written};

impl Writer<'_> {
    /// The variant of this kind for a call, if that is dispatched.
    pub(super) fn dispatcher(&self, group: usize, kind: Kind, call: ExprId) -> Option<Variant> {
        let function = self.groups[group].dispatch.get(&call)?[0];
        Some(Variant { group, kind, function, pointer: Some(call) })
    }

    /// The names and the declarations of what a variant is given of the user's call: any pointer, and the arguments.
    pub(super) fn given(&mut self, variant: Variant, at: u32) -> Written<(Vec<String>, Vec<String>)> {
        let (program, function) = (self.program, variant.function);
        let (mut names, mut holders) =
            (self.parameter_names(function), parameter_holders(self.program, function, at)?);
        if let Some(&ExprKind::Call { callee, .. }) = variant.pointer.map(|call| &program[call].kind) {
            names.insert(0, self.names.fixed("target"));
            holders.insert(0, assignable(program, program[callee].ty, &names[0], at, program[callee].span)?);
        }
        Ok((names, holders))
    }

    /// Makes a call's pointer the last of the leading arguments of a dispatcher.
    pub(super) fn dispatch_call(&self, edits: &mut Edits, call: ExprId, to: &Destination) {
        let (open, close) = self.program.call_parentheses(call);
        edits
            .insert_before(self.program[call].span.start, format!("{}({}, ", to.name, to.leading.join(", ")));
        edits.replace(Span::of(open), if open + 1 == close { "" } else { ", " });
    }

    /// The body of a dispatcher. Its targets take the same leading arguments as it does.
    pub(super) fn dispatcher_body(&mut self, variant: Variant, call: ExprId) -> Written {
        let (names, _) = self.given(variant, self.at)?;
        let (leading, mut lines) = (self.leading(variant).0, Vec::new());
        for &function in &self.groups[variant.group].dispatch[&call] {
            let to = Destination {
                name: self.name(Variant { function, pointer: None, ..variant }),
                leading: leading.clone(),
            };
            let test = format!("if ({} == {})", names[0], self.program[function].name);
            lines.push(test + &self.return_of(function, &to.call(&names[1..]), INDENT));
        }
        let result = if self.returns_value(variant.function) { "return " } else { "" };
        lines.push(format!("{result}{}({});", names[0], names[1..].join(", ")));
        Ok(definition("", &lines))
    }
}
