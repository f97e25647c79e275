//! The text for a loop whose threads look ahead. Its body opens with a *site*, which now and then skips some iterations. A *launcher*
//! finds how many, and a *part* is the copy of the loop that a guess runs.

use std::collections::BTreeMap;

use forkwise_memory::shape::expressions;
use forkwise_plan::loops::Passing;
use forkwise_plan::speculation::Ahead;
use forkwise_program::{Edits, ExprId, Span, StmtKind};

use super::copies::Copies;
use crate::copy::keep_function_name;
use crate::job::definition;
use crate::{Writer, Written};

impl Writer<'_> {
    pub(crate) fn write_looks_ahead(&mut self, edits: &mut Edits) -> Written<()> {
        self.ahead.iter().try_for_each(|it| self.write_look_ahead(it, edits))
    }

    fn write_look_ahead(&mut self, plan: &Ahead, edits: &mut Edits) -> Written<()> {
        let (program, source, p) = (self.program, self.source, self.names.runtime("fw_"));
        let (Some(text), Some(around)) =
            (program.as_loop(plan.statement), &program[plan.function].definition)
        else {
            return Ok(());
        };
        let whole = program[plan.statement].span;
        let name = self.names.unique(&format!(
            "{p}{}_loop{}",
            program[plan.function].name,
            source.location(whole).line
        ));
        self.turn_to(program.unit_of(plan.function));
        let names = plan
            .helpers
            .keys()
            .map(|&it| ((it, "guess"), self.names.unique(&format!("{name}_{}", program[it].name))));
        let copies = Copies {
            pieces: &BTreeMap::new(),
            checks: &plan.helpers,
            own: "unsigned long".into(),
            names: names.collect(),
        };
        self.write_guess_copies(&copies)?;

        let spellings = BTreeMap::from_iter(plan.variables.iter().map(|(&id, it)| (id, self.spell(id, it))));
        let record = self.handover(&name, plan.function, spellings.values());
        let header = format!(
            "static __attribute__((__noinline__)) long {name}(struct {name} *{p}it, struct {p}pace *{p}pace)"
        );
        self.text().blocks.push((around.span, format!("{record}\n{header};\n\n")));

        let add = |target: &str, amount: &str| {
            format!("{target} = (__typeof__({target}))((unsigned long){target} + {amount});")
        };
        let lvalue = |it| spellings[it].lvalue.as_deref().unwrap_or_default();
        let steps = |step: i64, count: &str| format!("(unsigned long){count} * (unsigned long){step}");
        let mut lines = vec![
            format!("unsigned long {p}counts[{}MOST_COUNTS];", p.to_uppercase()),
            format!("long {p}skipped = {p}look_ahead({p}pace, {name}_part, {p}it, {p}counts);"),
        ];
        lines.extend(
            plan.counters.iter().map(|(it, &step)| add(lvalue(it), &steps(step, &format!("{p}skipped")))),
        );
        lines.extend(
            plan.counts.iter().enumerate().map(|(at, it)| add(lvalue(it), &format!("{p}counts[{at}]"))),
        );
        lines.push(format!("return {p}pace->{};", self.names.runtime("fw_stretch_")));
        let launcher = definition(&header, &lines);

        let (mut changes, own) = (self.shared.clone(), self.names.fixed("own"));
        let mut lines = vec![format!("struct {name} *{p}it = {p}given;")];
        for &span in &plan.declarations {
            lines.push(source.copy(span, &Edits::default(), self.at)?);
        }
        for (id, variable) in &plan.variables {
            let (name, ty, value) = (&variable.name, &spellings[id].ty, lvalue(id));
            match variable.passing {
                Passing::Value => lines.push(format!(
                    "{ty} {name} __attribute__((__unused__)) = {};",
                    if variable.is_filled { value } else { "0" }
                )),
                Passing::Reference => {
                    lines.push(format!("{ty} *{name} = &{value};"));
                    variable
                        .mentions
                        .iter()
                        .for_each(|&it| changes.replace(Span::of(it), format!("(*{name})")));
                }
                _ => {}
            }
        }
        lines.extend(
            plan.counters
                .iter()
                .map(|(&it, &step)| add(&program[it].name, &steps(step, &format!("{p}first")))),
        );
        let parts = text.condition.into_iter().chain(text.step).map(Into::into).chain([text.body.into()]);
        let code = Vec::from_iter(parts.flat_map(|it| expressions(program, it)));
        self.send_calls(&copies, &code, [true, false], &mut changes);
        self.note_locals(&plan.checks, text.body, &mut changes);
        for &exit in &plan.exits {
            let span = program[exit].span;
            match program[exit].kind {
                StmtKind::Return(Some(_)) => {
                    changes.replace(Span::of(span.start), format!("(void)({p}abandon(),"));
                    changes.replace(Span::of(span.end - 1), ");");
                }
                _ => changes.replace(span, format!("{p}abandon();")),
            }
        }
        self.confine(&copies, &plan.checks, &code, &mut changes);
        keep_function_name(program, plan.function, plan.statement.into(), &mut changes, &mut self.originals)?;
        let copy =
            |it: Option<ExprId>| it.map(|it| source.copy(program[it].span, &changes, self.at)).transpose();
        let step = copy(text.step)?.map_or(String::new(), |it| format!(", {it}"));
        let test =
            copy(text.condition)?.map_or(String::new(), |it| format!(", ({it}) ? (void)0 : {p}abandon()"));
        let body = program[text.body].span;
        let copied = self.placed(body.start, format!("{} }}\n", source.copy(body, &changes, self.at)?));
        lines.push(format!(
            "for (; {p}left > 0; {p}left--{step}{test}) {{ {}POLL();\n{copied}",
            p.to_uppercase()
        ));
        let class = self.names.runtime("static FW_GUESSING void");
        let part = definition(
            &format!(
                "{class} {name}_part(void *{p}given, unsigned long *{own}, long {p}first, long {p}left)"
            ),
            &lines,
        );
        self.text().functions.extend([part, launcher]);

        let fills = spellings
            .values()
            .flat_map(|it| &it.fills)
            .map(|(member, value)| format!(" {p}it.{member} = {value};"));
        let changed = plan.variables.values().filter(|it| it.passing == Passing::Value && it.is_exported);
        let results = changed.map(|it| format!(" {0} = {p}it.{0};", it.name));
        let (fills, results) = (String::from_iter(fills), String::from_iter(results));
        let site = format!(
            "{{ if (__builtin_expect(--{name}_left < 0, 0)) {{ struct {name} {p}it;{fills} {name}_left = {name}(&{p}it, &{name}_pace);{results} }} "
        );
        edits.surround(body, site, " }");
        let upper = p.to_uppercase();
        edits.surround(
            whole,
            format!("{{ struct {p}pace {name}_pace; long {name}_left = {upper}SET_OUT({name}_pace); "),
            " }",
        );
        Ok(())
    }
}
