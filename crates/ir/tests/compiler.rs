//! Lowered code is run on numbers, and must give what the C compiler's program gives.

use std::collections::HashMap;
use std::process::Command;

use fastrand::Rng;
use forkwise_ir::{Body, Domain, Jumps, Loop, Merge, Op, Operation, Registers};
use forkwise_program::{BinaryOp, Program, StmtId, VarId};

/// One run. A register holds a number, or the variable that is a place.
#[derive(Clone, Default)]
struct Run {
    variables: HashMap<VarId, i128>,
    registers: Registers<(i128, Option<VarId>)>,
}

struct Machine<'p> {
    program: &'p Program,
    run: Option<Run>,
    jumps: Jumps<Option<Run>>,
}

impl Domain for Machine<'_> {
    type State = Option<Run>;
    type Value = (i128, Option<VarId>);

    fn is_reachable(&self) -> bool {
        self.run.is_some()
    }

    fn leave(&mut self) -> Option<Run> {
        self.run.take()
    }

    fn join(&mut self, other: Option<Run>, _: Merge) {
        assert!(self.run.is_none() || other.is_none(), "a run took two ways");
        self.run = self.run.take().or(other);
    }

    fn registers(&mut self) -> Option<&mut Registers<Self::Value>> {
        self.run.as_mut().map(|run| &mut run.registers)
    }

    fn transfer(&mut self, operation: &Operation, operands: Vec<Self::Value>) -> Self::Value {
        let run = self.run.as_mut().unwrap();
        let [a, b] = [0, 1].map(|at| operands.get(at).map_or(0, |it| it.0));
        let fold = |op: BinaryOp, a, b, ty| op.fold(a, b, self.program.integer(ty).unwrap()).unwrap();
        let value = match operation.op {
            Op::Constant(number) => number,
            Op::Variable(variable) => return (0, Some(variable)),
            Op::Load { .. } => run.variables[&operands[0].1.unwrap()],
            Op::Store { .. } => *run.variables.entry(operands[1].1.unwrap()).insert_entry(a).get(),
            Op::Initialize(variable) => *run.variables.entry(variable).insert_entry(a).get(),
            Op::Arithmetic(op) => fold(op, a, b, operation.ty),
            Op::Compare(op) => fold(op, a, b, operation.operands[0].ty),
            Op::Convert if self.program.integer(operation.ty).is_some() => {
                fold(BinaryOp::Add, a, 0, operation.ty)
            }
            Op::Copy | Op::Convert | Op::Other => a,
            op => panic!("the generator writes no {op:?}"),
        };
        (value, None)
    }

    fn branch(&mut self, comparison: &Operation, operands: Vec<Self::Value>) -> Option<Run> {
        let holds = self.transfer(comparison, operands).0 != 0;
        if holds { None } else { self.leave() }
    }

    fn run_loop(&mut self, the_loop: &Loop) {
        let mut end = None;
        while self.is_reachable() {
            end = self.iterate(the_loop).flatten();
        }
        self.run = end;
    }

    fn jumps(&mut self) -> &mut Jumps<Option<Run>> {
        &mut self.jumps
    }

    fn irregular(&mut self, _: StmtId) {
        panic!("the generator writes only regular jumps");
    }
}

struct Generator {
    rng: Rng,
    names: u32,
}

impl Generator {
    fn pick<'a>(&mut self, all: &[&'a str]) -> &'a str {
        all[self.rng.usize(..all.len())]
    }

    /// Effects stand only where C sequences them.
    fn expression(&mut self, depth: u32, effects: bool) -> String {
        let variable = self.pick(&["a", "b", "c", "flag"]);
        let mut inner = |effects| self.expression(depth.saturating_sub(1), effects);
        if depth == 0 {
            return if self.rng.bool() {
                format!("(unsigned){variable}")
            } else {
                format!("{}u", self.rng.u8(..5))
            };
        }
        let ([x, y], [p, q, r]) = ([(); 2].map(|()| inner(false)), [(); 3].map(|()| inner(effects)));
        match self.rng.u8(..if effects { 11 } else { 6 }) {
            0 | 1 => format!(
                "(unsigned)({x} {} {y})",
                self.pick(&["+", "-", "*", "&", "^", "<", "==", ">=", "!="])
            ),
            2 => format!("(unsigned){}{p}", self.pick(&["!", "~", "-", "(_Bool)", "(signed char)"])),
            3 => format!("(unsigned)({p} {} {q})", self.pick(&["&&", "||"])),
            4 => format!("({p} ? {q} : {r})"),
            5 => format!("({p} ?: {q})"),
            6 => format!("({p}, {q})"),
            7 => format!("(unsigned)({variable} {} {x})", self.pick(&["=", "+=", "-=", "*=", "|="])),
            8 => format!("(unsigned){variable}{}", self.pick(&["++", "--"])),
            9 => format!("(unsigned){}{variable}", self.pick(&["++", "--"])),
            _ => format!("({{ unsigned t = {p}; {{ {} }} t + {y}; }})", self.statement(depth - 1, &[])),
        }
    }

    fn statement(&mut self, depth: u32, jumps: &[&str]) -> String {
        self.names += 1;
        let (n, test) = (self.names, self.expression(depth.min(2), true));
        let label = format!("goto l{n};");
        let mut inner = |more: &[&str]| self.statement(depth.saturating_sub(1), &[jumps, more].concat());
        if depth == 0 {
            return format!("{{ b = b * 31 + {n}; c += a; }}");
        }
        let [x, y] = [(); 2].map(|()| inner(&[&label]));
        let [p, q, r] = [(); 3].map(|()| inner(&["break;"]));
        let (plain, body) = (inner(&[]), inner(&["break;", "continue;"]));
        let jump = if jumps.is_empty() { ";" } else { self.pick(jumps) };
        match self.rng.u8(..10) {
            0 => format!("{{ {test}; {plain} }}"),
            1 | 2 => format!("{{ if ({test}) {jump} {plain} }}"),
            3 => format!("{{ a = ({{ if ({test}) {jump} b + 1; }}); {plain} }}"),
            4 => format!("{{ if ({test}) {x} else {y} {plain} l{n}: c++; }}"),
            5 => format!("{{ {x} if ({test}) {{ a++; l{n}: {plain} }} }}"),
            6 => format!(
                "switch ({test} % 6) {{ case 4: {p} default: if (a & 1) {{ case 0 ... 1: {q} }} case 2: {r} }}"
            ),
            7 => format!("for (int i{n} = 0; i{n} < 3 && a != 7; i{n}++, a++) {body}"),
            8 => format!("{{ int i{n} = 0; do {body} while (i{n}++ < 2); }}"),
            _ => format!("{{ int i{n} = 3; while (i{n}--) {body} }}"),
        }
    }
}

#[test]
fn lowered_code_does_what_the_compiled_program_does() {
    const FUNCTIONS: u64 = 150;
    let function = |seed| {
        let body = Generator { rng: Rng::with_seed(seed), names: 0 }.statement(3, &["return b ^ a;"]);
        format!(
            "unsigned f{seed}(unsigned a) {{ unsigned b = 1; unsigned char c = 250; _Bool flag = 0; {body} return a + 3 * b + 5 * c + flag; }}\n"
        )
    };
    let functions: String = (0..FUNCTIONS).map(function).collect();
    let calls: String = (0..FUNCTIONS)
        .map(|it| format!("for (unsigned a = 0; a < 8; a++) __builtin_printf(\"%u\\n\", f{it}(a));\n"))
        .collect();
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("all.c"), format!("{functions}int main(void) {{ {calls} }}")).unwrap();
    assert!(Command::new("gcc").args(["-w", "all.c"]).current_dir(&folder).status().unwrap().success());
    let printed =
        String::from_utf8(Command::new(folder.path().join("a.out")).output().unwrap().stdout).unwrap();
    let (program, mut lines) = (Program::from_text(&functions).unwrap(), printed.lines());
    for (seed, a) in (0..FUNCTIONS).flat_map(|seed| (0..8).map(move |a| (seed, a))) {
        let function = program.function_named(&format!("f{seed}")).unwrap();
        let body = Body::of(&program, function);
        assert_eq!(body.verify(), Ok(()));
        let variables = [(program[function].definition.as_ref().unwrap().parameters[0], a)].into();
        let run = Some(Run { variables, ..Run::default() });
        let mut machine = Machine { program: &program, run, jumps: Jumps::default() };
        let results: Vec<_> =
            machine.run_body(&body).into_iter().flatten().map(|mut it| it.registers.pop().0).collect();
        assert_eq!(results, [lines.next().unwrap().parse::<i128>().unwrap()], "f{seed}({a})");
    }
}

#[test]
fn jumps_that_cannot_be_expressed_are_irregular() {
    let is_structured = |body: &str| {
        let program =
            Program::from_text(&format!("int g(int, int); int f(int n) {{ {body} return n; }}")).unwrap();
        Body::of(&program, program.function_named("f").unwrap()).is_structured()
    };
    for (body, wanted) in [
        ("while (n) { if (n--) goto out; } out: ;", true),
        ("again: if (n--) goto again;", false),
        ("goto in; while (n) { in: n--; }", false),
        ("switch (n) { do { case 1: n--; } while (n); }", false),
        ("void *to = &&out; goto *to; out: ;", false),
        ("for (;;) while (({ if (n) break; 1; })) ;", false),
        ("for (;;) switch (({ if (n) break; 1; })) { }", false),
        ("for (; n; ({ for (;;) break; })) n--;", true),
        ("n = ({ if (n) return 1; 2; });", true),
        ("g(({ if (n) return 1; 2; }), g(0, 0));", false),
        ("g(n, ({ n = 1; 2; }));", false),
        ("g(n, ({ int own; own = n; own; }));", true),
        ("int two[] = { n++, n };", false),
        ("n += ({ n = 1; 2; });", false),
        ("int two[2]; g(two[0], ({ two[1] = 1; 2; }));", true),
        ("int two[2]; g(two[n], ({ two[1] = 1; 2; }));", false),
    ] {
        assert_eq!(is_structured(body), wanted, "{body}");
    }
}
