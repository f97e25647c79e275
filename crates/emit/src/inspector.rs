//! The text of an inspector, and of the trial that decides whether to run it.

use forkwise_memory::shape::{assigned_place, expressions, parameters};
use forkwise_plan::inspection::{Inspection, Line, passed};
use forkwise_plan::writable::assignable;
use forkwise_program::{Edits, ExprId, FuncId, Span, VarId};

use super::copy::Destination;
use super::job::{INDENT, definition};
use super::{Kind, Variant, Writer, Written};

fn braced(opening: String, lines: Vec<String>, closing: &str) -> Vec<String> {
    let inner = lines.into_iter().map(|line| format!("{INDENT}{line}"));
    [opening].into_iter().chain(inner).chain([closing.to_owned()]).collect()
}

impl<'a> Writer<'a> {
    /// The inspection of a variant's group, if its function is a member.
    pub(super) fn inspection(&self, variant: Variant) -> Option<&'a Inspection> {
        let group = &self.groups[variant.group];
        group
            .inspection
            .as_ref()
            .filter(|_| group.functions.contains(&variant.function) && variant.pointer.is_none())
    }

    /// Where a call of a member goes during the trial.
    pub(super) fn trial_destination(&mut self, variant: Variant, depth: &str, own: &str) -> Destination {
        let own = self.uses_globals(variant.group, variant.function).then(|| own.to_owned());
        let name = self.name(Variant { kind: Kind::Trial, ..variant });
        Destination { name, leading: [depth.to_owned()].into_iter().chain(own).collect() }
    }

    /// Where a call in a trial goes.
    pub(super) fn trial_call(&mut self, callee: Variant) -> Destination {
        let [depth, own] = ["depth", "own"].map(|it| self.names.fixed(it));
        match self.inspection(callee) {
            Some(_) => self.trial_destination(callee, &depth, &own),
            None => self.destination(callee, None, &own),
        }
    }

    /// What comes before the user's body in a trial: the ways on to the parallel and the serial version.
    pub(super) fn trial_opening(&mut self, variant: Variant) -> String {
        let (program, function) = (self.program, variant.function);
        let Some(inspection) = self.inspection(variant) else { return String::new() };
        let (depth, own, names) =
            (self.names.fixed("depth"), self.names.fixed("own"), self.parameter_names(function));
        let kept = parameters(program, function).iter().filter(|it| inspection.variables.contains(it));
        let kept = Vec::from_iter(kept.map(|&it| program[it].name.as_str())).join(", ");
        let inspector = self.name(Variant { kind: Kind::Inspector, ..variant });
        let [is_light, may_inspect, inspected] =
            ["fw_is_light", "fw_may_inspect", "fw_inspected"].map(|it| self.names.runtime(it));
        let [parallel, serial] =
            [Some(&*depth), None].map(|it| self.destination(variant, it, &own).call(&names));
        let passes =
            format!("{may_inspect}({}) && {inspected}({inspector}({kept}))", inspection.grain(program));
        let [parallel, serial] = [parallel, serial].map(|call| self.return_of(function, &call, INDENT));
        format!("{INDENT}if ({passes}){parallel}\n{INDENT}if ({is_light}()){serial}\n")
    }

    pub(super) fn inspector_header(&mut self, variant: Variant, at: u32) -> Written {
        let (program, variables) =
            (self.program, self.groups[variant.group].inspection.iter().flat_map(|it| &it.variables));
        let kept = parameters(program, variant.function)
            .iter()
            .filter(|&it| variables.clone().any(|other| other == it));
        let declare =
            |&it: &VarId| assignable(program, program[it].ty, &program[it].name, at, program[it].declared_at);
        let mut list = Vec::from_iter(
            self.inspection(variant).is_none().then(|| format!("int {}", self.names.fixed("claims"))),
        );
        list.extend(kept.map(declare).collect::<Written<Vec<_>>>()?);
        Ok(format!(
            "int {}({})",
            self.name(variant),
            if list.is_empty() { "void".into() } else { list.join(", ") }
        ))
    }

    pub(super) fn inspector_body(&mut self, variant: Variant) -> Written {
        let Some(inspection) = &self.groups[variant.group].inspection else { return Ok(String::new()) };
        let (outer, is_member) = (self.names.fixed("outer"), self.inspection(variant).is_some());
        let mut lines = vec![format!("unsigned {outer};"), String::new()];
        lines.extend((!is_member).then(|| format!("(void){};", self.names.fixed("claims"))));
        lines.push(format!(
            "if (!{}(&{outer}, {})) return 0;",
            self.names.runtime("fw_go_down"),
            u8::from(is_member)
        ));
        let mut writer = InspectorWriter { writer: self, variant, inspection };
        lines.extend(writer.lines(&inspection.bodies[&variant.function])?);
        lines.extend(writer.lines(&[Line::Return])?);
        Ok(definition("", &lines))
    }
}

struct InspectorWriter<'w, 'a> {
    writer: &'w mut Writer<'a>,
    variant: Variant,
    inspection: &'a Inspection,
}

impl InspectorWriter<'_, '_> {
    fn text(&self, span: Span) -> Written {
        Ok(self.writer.source.copy(span, &Edits::default(), self.writer.at)?)
    }

    /// The text of an expression, which marks the loads in it that are only presumed to meet no store.
    fn value(&self, expr: ExprId) -> Written {
        let (program, mut edits) = (self.writer.program, Edits::default());
        let loads = expressions(program, expr.into()).filter(|it| self.inspection.presumed.contains(it));
        for place in loads.filter_map(|it| program.accessed_place(it)) {
            edits.surround(program[place].span, self.writer.names.runtime("FW_UNWRITTEN("), ")");
        }
        let span = program[expr].span;
        let text = self.writer.source.copy(span, &edits, self.writer.at)?;
        Ok(text)
    }

    /// The claims of an access or of a call of a helper: in a member its own, and in a helper those of its call.
    fn claims(&mut self, at: ExprId) -> String {
        if self.writer.inspection(self.variant).is_none() {
            return self.writer.names.fixed("claims");
        }
        let own = self.inspection.claims.iter().filter(|it| it.0 == at);
        own.map(|it| it.1 as u8).sum::<u8>().to_string()
    }

    fn lines(&mut self, lines: &[Line]) -> Written<Vec<String>> {
        let mut text = Vec::new();
        for (position, line) in lines.iter().enumerate() {
            // A declaration opens a block of its own, as C89 asks.
            if let (Line::Declare(_), 1..) = (line, position) {
                text.extend(braced("{".into(), self.lines(&lines[position..])?, "}"));
                break;
            }
            text.extend(self.line(line)?);
        }
        Ok(text)
    }

    fn line(&mut self, line: &Line) -> Written<Vec<String>> {
        let (program, at) = (self.writer.program, self.writer.at);
        let statement = match line {
            &Line::Mark(access) => self.mark(access)?,
            &Line::Evaluate(expr) => format!("{};", self.value(expr)?),
            &Line::Declare(it) => {
                let declare =
                    |name: &str| assignable(program, program[it].ty, name, at, program[it].declared_at);
                self.writer.declare_inside(self.variant.function, &program[it].name, declare)? + ";"
            }
            &Line::Initialize(it) => {
                let value = program[it].initializer.map(|it| self.value(it)).transpose()?;
                format!("{} = ({});", program[it].name, value.unwrap_or_default())
            }
            &Line::Call(call, callee) => self.call(call, callee)?,
            Line::Block(inner) => return Ok(braced("{".into(), self.lines(inner)?, "}")),
            Line::If(condition, [then, otherwise]) => {
                let mut text = braced(format!("if ({}) {{", self.value(*condition)?), self.lines(then)?, "}");
                if !otherwise.is_empty() {
                    text.pop();
                    text.extend(braced("} else {".into(), self.lines(otherwise)?, "}"));
                }
                return Ok(text);
            }
            Line::Loop(stmt, steps, body) => {
                let (the_loop, body) = (program.as_loop(*stmt), self.lines(body)?);
                let test = the_loop
                    .and_then(|it| it.condition)
                    .map(|it| self.value(it))
                    .transpose()?
                    .unwrap_or_default();
                let steps = steps.iter().map(|&it| self.value(it)).collect::<Written<Vec<_>>>()?.join(", ");
                return Ok(match the_loop.is_some_and(|it| it.body_first) {
                    true => braced("do {".into(), body, &format!("}} while ({test});")),
                    false => braced(format!("for (; {test}; {steps}) {{"), body, "}"),
                });
            }
            Line::Once(test, body) => {
                let test = test
                    .map(|it| self.value(it))
                    .transpose()?
                    .map_or(String::new(), |it| format!("if ({it}) "));
                return Ok(braced(test + "do {", self.lines(body)?, "} while (0);"));
            }
            Line::Switch(value, body) => {
                return Ok(braced(format!("switch ({}) {{", self.value(*value)?), self.lines(body)?, "}"));
            }
            &Line::Case(label) => format!("{} ;", self.text(label)?),
            Line::Break => "break;".into(),
            Line::Continue => "continue;".into(),
            Line::Return => format!(
                "return {}({});",
                self.writer.names.runtime("fw_go_up"),
                self.writer.names.fixed("outer")
            ),
            Line::Stop => "return 0;".into(),
        };
        Ok(vec![statement])
    }

    fn mark(&mut self, access: ExprId) -> Written {
        let (program, claims) = (self.writer.program, self.claims(access));
        let place = program.accessed_place(access).unwrap_or(access);
        let writes = if assigned_place(program, access).is_some() { " | FW_WRITES" } else { "" };
        let [mark, writes] = ["fw_mark", writes].map(|it| self.writer.names.runtime(it));
        let size = program.size_of(program[place].ty).unwrap_or(0);
        Ok(format!(
            "if (!{mark}((unsigned long)&({}), {size}, {claims}{writes})) return 0;",
            self.value(place)?
        ))
    }

    fn call(&mut self, call: ExprId, callee: FuncId) -> Written {
        let variant = Variant { function: callee, ..self.variant };
        let mut arguments =
            Vec::from_iter(self.writer.inspection(variant).is_none().then(|| self.claims(call)));
        for argument in passed(self.writer.program, call, callee, &self.inspection.variables) {
            arguments.push(format!("({})", self.value(argument)?));
        }
        Ok(format!("if (!{}({})) return 0;", self.writer.name(variant), arguments.join(", ")))
    }
}
