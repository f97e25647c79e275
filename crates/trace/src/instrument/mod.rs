//! Writes the preprocessed program again, so that it sends an event for each access, call and iteration.
//!
//! Nobody reads this text, so it is made from tokens, and uses GNU C freely: statement expressions, `__auto_type` and
//! `cleanup` variables, which notice every way out of a function or a call.

mod expression;

use std::collections::BTreeMap;

use cranelift_entity::EntityRef;
use forkwise_control::{scopes, statement_of};
use forkwise_memory::Memory;
use forkwise_memory::shape::{is_local, parameters};
use forkwise_program::{Declarator, ExprId, FuncId, Loop, Node, Program, Span, StmtId, StmtKind, VarId};

use crate::event::{Happening, prelude, send};
use crate::site::{Action, Moment, Probes, Site, SiteId, Sites};

/// New text for some tokens.
type Patch = (Span, String);

struct Instrumenter<'a> {
    memory: &'a Memory<'a>,
    program: &'a Program,
    probes: &'a Probes,
    function: FuncId,
    sites: &'a mut Sites,
}

/// The instrumented text of each file, and the sites.
pub fn files(memory: &Memory, probes: &Probes) -> (Vec<String>, Sites) {
    let (program, mut sites) = (memory.program, Sites::new());
    let own = memory.world.analysed(program).filter(|(_, it)| !program.source().in_system_header(it.span));
    let bodies = own.map(|(function, definition)| {
        let mut instrumenter = Instrumenter { memory, program, probes, function, sites: &mut sites };
        (program[definition.body].span, instrumenter.body(definition.body))
    });
    let (source, mut patches) = (program.source(), BTreeMap::<_, Vec<Patch>>::new());
    bodies.for_each(|body| patches.entry(source.unit_of(body.0.start)).or_default().push(body));
    let text =
        |unit| prelude() + &patched(program, source.span_of(unit), patches.remove(&unit).unwrap_or_default());
    (source.units().map(text).collect(), sites)
}

/// The tokens of a span, with those patches that lie in it.
fn patched(program: &Program, span: Span, mut patches: Vec<Patch>) -> String {
    let source = program.source();
    let copy = |text: &mut String, start: u32, end: u32| {
        let pragmas = source.pragmas();
        let mut pragmas = pragmas[pragmas.partition_point(|it| it.before < start)..].iter().peekable();
        for token in start..end {
            while let Some(pragma) = pragmas.next_if(|it| it.before == token) {
                text.extend(pragma.text.starts_with("pack").then(|| format!("\n#pragma {}\n", pragma.text)));
            }
            *text += match source.token(token) {
                // Every variable must have an address.
                "register" => "__attribute__((unused))",
                other => other,
            };
            text.push(if source.token(token) == ";" { '\n' } else { ' ' });
        }
    };
    patches.sort_by_key(|patch| patch.0);
    let (mut text, mut done) = (String::new(), span.start);
    for (part, new) in patches {
        if done <= part.start && part.end <= span.end {
            copy(&mut text, done, part.start);
            text += &new;
            text.push(' ');
            done = part.end;
        }
    }
    copy(&mut text, done, span.end);
    text
}

fn insertion(before: u32, text: String) -> Patch {
    (Span { start: before, end: before }, text)
}

impl Instrumenter<'_> {
    fn site(&mut self, at: Node, place: Option<ExprId>, action: Action) -> SiteId {
        let (program, function) = (self.program, self.function);
        let variable = place.and_then(|place| program.as_variable(place));
        let (scope, statement) = (scopes(program, function, at)[0], statement_of(program, at));
        self.sites.push(Site { function, scope, at, statement, place, variable, action })
    }

    /// The new text of a node, if it changes.
    fn node(&mut self, node: Node) -> Option<String> {
        match node {
            Node::Expr(expr) => self.expression(expr),
            Node::Stmt(stmt) => {
                let text = self.statement(stmt);
                match self.values(Moment::Before(stmt)) {
                    values if values.is_empty() => text,
                    values => Some(format!("{{ {values} 0; {} }}", self.or_plain(node, text))),
                }
            }
        }
    }

    fn text(&mut self, node: impl Into<Node> + Copy) -> String {
        let text = self.node(node.into());
        self.or_plain(node.into(), text)
    }

    fn or_plain(&self, node: Node, text: Option<String>) -> String {
        text.unwrap_or_else(|| patched(self.program, self.program.span(node), Vec::new()))
    }

    fn patches(&mut self, nodes: impl IntoIterator<Item = Node>) -> Vec<Patch> {
        nodes.into_iter().filter_map(|node| Some((self.program.span(node), self.node(node)?))).collect()
    }

    /// A node with its children instrumented, and with more patches.
    fn around(&mut self, node: Node, mut more: Vec<Patch>) -> Option<String> {
        more.extend(self.patches(self.program.children(node)));
        (!more.is_empty()).then(|| patched(self.program, self.program.span(node), more))
    }

    /// Expressions, each followed by a comma, that send the probes of a moment.
    fn values(&self, moment: Moment) -> String {
        let value = |(probe, text): &(crate::site::ProbeId, String)| {
            send(Happening::Value, probe.index(), text, &format!("({text}) < 0")) + ", "
        };
        self.probes.at.get(&moment).into_iter().flatten().map(value).collect()
    }

    fn body(&mut self, body: StmtId) -> String {
        let enter = send(Happening::Enter, self.function.index(), "0", "0");
        let mut text = format!(
            "{{ void *forkwise_frame __attribute__((cleanup(forkwise_leave))) = ({}{enter});\n",
            self.values(Moment::Entry(self.function))
        );
        for &parameter in parameters(self.program, self.function) {
            let name = &self.program[parameter].name;
            if !name.is_empty() {
                text += &(self.birth(parameter, body.into(), name) + ";\n");
            }
        }
        text + &self.text(body) + "}\n"
    }

    /// Tells that a variable, written as `object`, has started its life and got its initial value.
    fn birth(&mut self, variable: VarId, declaration: Node, object: &str) -> String {
        let site = match self.program[variable].initializer {
            Some(value) => self.site(value.into(), None, Action::Write),
            None => self.site(declaration, None, Action::Pass),
        };
        self.sites[site].variable = Some(variable);
        send(Happening::Declare, site.index(), &format!("&{object}"), &format!("sizeof({object})"))
    }

    fn statement(&mut self, stmt: StmtId) -> Option<String> {
        match &self.program[stmt].kind {
            StmtKind::Declare { specifiers, declarators } => self.declaration(stmt, *specifiers, declarators),
            StmtKind::Loop(the_loop) => Some(self.iterations(stmt, the_loop)),
            _ => self.around(stmt.into(), Vec::new()),
        }
    }

    /// After each declarator comes one more, whose initializer sends the event.
    fn declaration(&mut self, stmt: StmtId, specifiers: Span, declarators: &[Declarator]) -> Option<String> {
        let (program, mut patches) = (self.program, Vec::new());
        for it in declarators.iter().filter(|it| is_local(program, it.variable)) {
            let name = &program[it.variable].name;
            let birth = self.birth(it.variable, stmt.into(), name);
            patches.push(insertion(it.span.end, format!(", *forkwise_{} = {birth}", it.variable)));
            // `__auto_type` takes only one declarator.
            let inferred = specifiers.tokens().find(|&token| program.source().token(token) == "__auto_type");
            if let Some((token, value)) = inferred.zip(program[it.variable].initializer) {
                let value = patched(program, program[value].span, Vec::new());
                patches.push((Span::of(token), format!("__typeof__(({{ {value}; }}))")));
            }
        }
        self.around(stmt.into(), patches)
    }

    /// An iteration starts with the test, or with the body if that comes first.
    fn iterations(&mut self, stmt: StmtId, the_loop: &Loop) -> String {
        let (program, site) = (self.program, self.site(stmt.into(), None, Action::Pass));
        let counter = self.probes.counters.get(&stmt).map_or("0", String::as_str);
        let iterate = send(Happening::Iterate, site.index(), counter, "0");
        let (first, open, close): (Node, _, _) = match the_loop.condition.filter(|_| !the_loop.body_first) {
            Some(test) => (test.into(), format!("({iterate},"), ')'),
            None => (the_loop.body.into(), format!("{{ {iterate};"), '}'),
        };
        let mut patches = self.patches(program.children(stmt.into()).filter(|&child| child != first));
        patches.push((program.span(first), format!("{open} {} {close}", self.text(first))));
        patched(program, program[stmt].span, patches)
    }
}
