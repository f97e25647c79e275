//! Lowered code as text, for `analyze --show ir`.

use forkwise_program::{Program, StmtId};

use crate::{Body, Code, Condition, Label, Op, Operation};

struct Printer<'p> {
    program: &'p Program,
    text: String,
    depth: usize,
}

impl Body {
    /// One line for each step.
    pub fn text(&self, program: &Program) -> String {
        let mut printer = Printer { program, text: String::new(), depth: 0 };
        self.code.iter().for_each(|it| printer.step(it));
        printer.text
    }
}

impl Printer<'_> {
    fn line(&mut self, line: &str) {
        self.text += &format!("{}{line}\n", "  ".repeat(self.depth));
    }

    fn under(&mut self, heading: &str, work: impl FnOnce(&mut Self)) {
        self.line(heading);
        self.depth += 1;
        work(self);
        self.depth -= 1;
    }

    fn steps(&mut self, heading: &str, steps: &[Code]) {
        if !steps.is_empty() {
            self.under(heading, |it| steps.iter().for_each(|step| it.step(step)));
        }
    }

    fn step(&mut self, code: &Code) {
        match code {
            Code::Operation(operation) => {
                self.line(&format!("r{} = {}", operation.result, self.operation(operation)))
            }
            Code::Release(first) => self.line(&format!("release r{first}")),
            &Code::Declare(variable) => self.line(&format!("declare {}", self.program[variable].name)),
            Code::Block(_, steps) => steps.iter().for_each(|it| self.step(it)),
            Code::Unsequenced(_, operands) => self.under("in any order", |it| {
                operands.iter().for_each(|(_, steps)| it.steps("operand", steps))
            }),
            Code::If(condition, [then, otherwise], _) => {
                self.under("if", |it| it.condition(condition));
                self.steps("then", then);
                self.steps("else", otherwise);
            }
            Code::Loop(the_loop) => {
                self.under(&format!("loop at {}", self.position(the_loop.statement)), |it| {
                    let (first, last) =
                        the_loop.body.split_at(if the_loop.body_first { the_loop.body.len() } else { 0 });
                    it.steps("do", first);
                    the_loop.condition.iter().for_each(|test| it.under("while", |it| it.condition(test)));
                    it.steps("do", last);
                })
            }
            &Code::Jump(label) => self.line(&format!("jump to {}", self.label(label))),
            &Code::Label(label, _) => self.line(&format!("{}:", self.label(label))),
            &Code::Irregular(at) => self.line(&format!("irregular jump at {}", self.position(at))),
        }
    }

    fn condition(&mut self, condition: &Condition) {
        match condition {
            Condition::Test(operands, comparison) => {
                operands.iter().for_each(|it| self.step(it));
                self.line(&self.operation(comparison));
            }
            Condition::Not(inner) => self.under("not", |it| it.condition(inner)),
            Condition::And(both) => self.under("both", |it| both.iter().for_each(|one| it.condition(one))),
            Condition::Or(both) => self.under("either", |it| both.iter().for_each(|one| it.condition(one))),
        }
    }

    fn operation(&self, operation: &Operation) -> String {
        let program = self.program;
        let name = match operation.op {
            Op::Constant(number) => number.to_string(),
            Op::Variable(variable) => format!("variable {}", program[variable].name),
            Op::Initialize(variable) => format!("initialize {}", program[variable].name),
            Op::Member(field) | Op::Field(field) => format!("member {}", program[field].name),
            Op::Arithmetic(op) | Op::Compare(op) => format!("{op:?}").to_lowercase(),
            Op::Convert => format!(
                "convert to {}",
                program.declare(operation.ty, "", 0).unwrap_or("a local type".into())
            ),
            Op::Offset { backward: true } => "offset backward".into(),
            Op::Other => format!("`{}`", program.quote(operation.at)),
            op => format!("{op:?}")
                .chars()
                .take_while(char::is_ascii_alphabetic)
                .collect::<String>()
                .to_lowercase(),
        };
        operation.operands.iter().fold(name, |text, it| format!("{text} r{}", it.register))
    }

    fn label(&self, label: Label) -> String {
        match label {
            Label::Return => "return".into(),
            Label::Exit => "exit".into(),
            Label::Break(stmt) => format!("after {}", self.position(stmt)),
            Label::Continue(stmt) => format!("next of {}", self.position(stmt)),
            Label::At(stmt) => format!("label {}", self.position(stmt)),
        }
    }

    fn position(&self, stmt: StmtId) -> String {
        let location = self.program.source().location(self.program[stmt].span);
        format!("{}:{}", location.line, location.column)
    }
}
