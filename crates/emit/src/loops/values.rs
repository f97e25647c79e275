//! C code that computes a loop's parameters, tests and extents just before it starts.
//!
//! The values go into an array `fw_v` of 128-bit integers. A test that fails ends the code with `return 0;`.

use std::collections::BTreeMap;

use forkwise_dataflow::{Apartness, ArrayBase, ArrayId, Atom, Meaning, Nest, Poly};
use forkwise_memory::shape::size_text;
use forkwise_plan::loops::{Affine, LastWrites, SetupStep};
use forkwise_program::{BinaryOp, TypeId, VarId};

use super::LoopWriter;

const LARGEST: i128 = SetupStep::LARGEST;

/// Gathers the statements that compute values. The plan has a step for each value that is asked for.
pub struct Code<'c> {
    writer: &'c LoopWriter<'c>,
    nest: &'c Nest<'c>,
    /// What stands for `fw_`.
    prefix: &'c str,
    known: BTreeMap<Atom, String>,
    /// The first address that the accesses to each array may touch, and the one after the last.
    pub extents: BTreeMap<ArrayId, [String; 2]>,
    /// The number of iterations.
    pub count: String,
    /// The address of the list of the nodes of its chain, if it follows one.
    pub nodes: Option<String>,
    /// The statements so far.
    pub lines: Vec<String>,
    /// How many elements of `fw_v` they use.
    pub slots: usize,
}

impl<'c> Code<'c> {
    /// The code for the steps of a loop's plan.
    pub fn of(writer: &'c LoopWriter<'c>) -> Self {
        let (nest, prefix, (extents, count, nodes, lines, slots)) =
            (writer.nest, &*writer.prefix, Default::default());
        let known = BTreeMap::from([(
            nest[writer.chosen.proof.root].counter,
            format!("({prefix}last - {prefix}left)"),
        )]);
        let mut code = Code { writer, nest, prefix, known, extents, count, nodes, lines, slots };
        writer.outline.setup.iter().for_each(|step| code.step(step));
        code
    }

    fn step(&mut self, step: &SetupStep) {
        let (nest, p, root) = (self.nest, self.prefix, self.writer.chosen.proof.root);
        let failure = match step {
            SetupStep::Value(atom, load) => {
                let value = self.value(*atom, load);
                let slot = self.keep(&value);
                self.known.insert(*atom, slot.clone());
                if !SetupStep::may_be_huge(nest, *atom) {
                    return;
                }
                format!("{p}is_huge({slot})")
            }
            SetupStep::Address(atom, load) => {
                let cast =
                    if load.is_none() { format!("({p}wide)(__UINTPTR_TYPE__)") } else { String::new() };
                let value = cast + &self.value(*atom, load);
                let slot = self.keep(&value);
                self.known.insert(*atom, slot);
                return;
            }
            SetupStep::Extent(array, parts) => {
                let slots = self.extent(*array, parts).map(|end| self.keep(&end));
                self.extents.insert(*array, slots);
                return;
            }
            SetupStep::Walk(atom) => return self.walk(*atom),
            SetupStep::RequireWork => {
                self.count = self.keep(&self.trips(root));
                let work =
                    super::estimate::work(nest, root, &mut |atom| Some(self.atom(atom))).unwrap_or_default();
                format!(
                    "!{p}loop_pays(&{p}loop, {}, {work}, {})",
                    self.count,
                    u8::from(!nest.has_unknown_work())
                )
            }
            SetupStep::Exclude(condition) => self.affine(condition),
            SetupStep::RequireNatural(poly) => format!("{} < 0", self.poly(poly)),
            SetupStep::RequireAddress(array) => format!("{} == 0", self.address(*array)),
            SetupStep::RequireApart(a, b, Apartness::Starts) => {
                format!("{} == {}", self.address(*a), self.address(*b))
            }
            SetupStep::RequireApart(a, b, Apartness::Extents) => {
                let ([a_start, a_end], [b_start, b_end]) = (&self.extents[a], &self.extents[b]);
                format!("{a_start} < {b_end} && {b_start} < {a_end}")
            }
        };
        self.give_up_if(&failure);
    }

    fn walk(&mut self, count: Atom) {
        let (nest, p) = (self.nest, self.prefix);
        let chain = nest.chain.as_ref().expect("only a chain is walked");
        let (first, end) = (self.address(chain.first), chain.end.map_or("0".into(), |it| self.address(it)));
        self.give_up_if(&format!("!{p}chain_walk(&{p}chain, {first}, {end}, {})", chain.offset));
        let slot = self.keep(&format!("{p}chain.{p}length"));
        self.known.insert(count, slot);
        self.nodes = Some(self.keep(&format!("({p}wide)(__UINTPTR_TYPE__){p}chain.{p}nodes")));
    }

    /// Stores the value of an expression, and gives its place.
    pub fn keep(&mut self, value: &str) -> String {
        let slot = format!("{}v[{}]", self.prefix, self.slots);
        self.slots += 1;
        self.lines.push(format!("{slot} = {value};"));
        slot
    }

    /// Makes the code give up if the condition holds.
    pub fn give_up_if(&mut self, condition: &str) {
        let line = format!("if ({condition})\n    return 0;");
        if !self.lines.contains(&line) {
            self.lines.push(line);
        }
    }

    pub fn trips(&self, id: forkwise_dataflow::LoopId) -> String {
        self.poly(self.nest[id].trips.as_ref().expect("a parallel loop is counted"))
    }

    pub fn poly(&self, poly: &Poly) -> String {
        let text = poly.text("*", |atom| Some(self.atom(atom))).unwrap_or_default();
        let is_bare = poly.as_atom().is_some() || poly.as_constant().is_some_and(|it| it >= 0);
        if is_bare { text } else { format!("({text})") }
    }

    pub fn affine(&self, affine: &Affine) -> String {
        let is_ours = |word: &str| {
            matches!(word, "min" | "max" | "floord" | "first" | "last")
                || word.strip_prefix('c').is_some_and(|it| it.parse::<u8>().is_ok())
        };
        affine.text(
            |atom| self.atom(atom),
            |word| format!("{}{word}", if is_ours(word) { self.prefix } else { "" }),
        )
    }

    fn atom(&self, atom: Atom) -> String {
        let p = self.prefix;
        match &self.nest[atom].meaning {
            Meaning::Quotient(poly, divisor) => format!("{p}floord({}, {divisor})", self.poly(poly)),
            Meaning::Choice(test, a, b) => {
                let test = test.text(&mut |atom| Some(self.atom(atom))).unwrap_or_default();
                format!("({test} ? ({p}wide){} : {})", self.poly(a), self.poly(b))
            }
            _ => self.known[&atom].clone(),
        }
    }

    /// The expression that computes an atom.
    fn value(&mut self, atom: Atom, load: &Option<(Poly, TypeId)>) -> String {
        let (nest, program, p) = (self.nest, self.nest.memory.program, self.prefix);
        match (&nest[atom].meaning, load) {
            (Meaning::Wrapped(poly, ty), _) => {
                format!("(__{}INT{}_TYPE__){}", if ty.signed { "" } else { "U" }, ty.bits, self.poly(poly))
            }
            (Meaning::Product(poly), _) => self.poly(poly),
            (Meaning::Binary(op, _, a, b), _) => {
                let (a, b) = (self.poly(a), self.poly(b));
                let (bad, operator) = match op {
                    BinaryOp::Divide => (format!("{b} == 0"), "/"),
                    BinaryOp::Remainder => (format!("{b} == 0"), "%"),
                    BinaryOp::ShiftLeft => {
                        (format!("{a} < 0 || {a} > {LARGEST} || {b} < 0 || {b} > 63"), "<<")
                    }
                    _ => (format!("{b} < 0 || {b} > 63"), ">>"),
                };
                self.give_up_if(&bad);
                let slot = self.keep(&format!("({p}wide){a} {operator} {b}"));
                self.give_up_if(&format!("{slot} > {}", nest[atom].range.1.min(LARGEST)));
                slot
            }
            (&Meaning::Distance(a, b), _) => {
                format!("({} - {}) / {}", self.address(a), self.address(b), self.element_size(a))
            }
            (&Meaning::Content(array, ..), Some((offset, ty))) => {
                let (size, signed) =
                    (program.size_of(*ty).unwrap_or(0), program.integer(*ty).is_some_and(|it| it.signed));
                format!(
                    "{p}fetch({} + {}, {size}, {})",
                    self.address(array),
                    self.poly(offset),
                    u8::from(signed)
                )
            }
            (&Meaning::Content(array, ..), None) => self.lvalue(nest.variable(array)),
            _ => unreachable!("the plan computes no other atom"),
        }
    }

    fn lvalue(&self, variable: Option<VarId>) -> String {
        variable.and_then(|it| self.writer.spellings[&it].lvalue.clone()).expect("the launcher can name it")
    }

    fn element_size(&self, array: ArrayId) -> String {
        self.poly(self.nest[array].element_size.as_ref().expect("an array that is measured has elements"))
    }

    /// The address that an array's subscripts count from.
    pub fn address(&self, array: ArrayId) -> String {
        match self.nest[array].base {
            ArrayBase::Pointer(atom) => self.atom(atom),
            _ => {
                format!("({}wide)(__UINTPTR_TYPE__)&{}", self.prefix, self.lvalue(self.nest.variable(array)))
            }
        }
    }

    fn extent(&self, array: ArrayId, parts: &[[Affine; 2]]) -> [String; 2] {
        let (nest, start) = (self.nest, self.address(array));
        if let Some(variable) = nest.variable(array) {
            let size = size_text(nest.memory.program, variable, &self.lvalue(Some(variable)));
            return [start.clone(), format!("{start} + {size}")];
        }
        let [low, high] = [0, 1].map(|end| {
            let first = format!("({}wide)({})", self.prefix, self.affine(&parts[0][end]));
            parts[1..].iter().zip(&nest[array].strides).fold(first, |sum, (part, stride)| {
                format!("({sum} * {} + ({}))", self.poly(stride), self.affine(&part[end]))
            })
        });
        let size = self.element_size(array);
        let start = format!("{start} + {} * {size}", self.poly(&nest[array].origin));
        [format!("{start} + {low} * {size}"), format!("{start} + ({high} + 1) * {size}")]
    }

    /// Loops over some cells. `statement` makes their body from the offset of a cell and its size, in bytes.
    pub fn for_each_cell(&self, cells: &LastWrites, statement: impl Fn(&str, &str) -> String) -> String {
        let rewrite = |line: &str| match line.split_once("cell(") {
            Some((indent, arguments)) => {
                let terms =
                    split_arguments(arguments.trim_end_matches(';').strip_suffix(')').unwrap_or(arguments));
                let terms = terms
                    .iter()
                    .zip(&cells.strides)
                    .map(|(term, size)| format!(" + ({term}) * {}", self.poly(size)));
                let offset = self.poly(&cells.origin) + &String::from_iter(terms);
                format!("{indent}{}", statement(&offset, &self.poly(&cells.size)))
            }
            // C89 has no declaration in a `for`.
            None => line.replace("for (long ", "for ("),
        };
        let lines = Vec::from_iter(self.affine(&cells.loops).lines().map(rewrite));
        let counters = (0..cells.strides.len()).map(|it| format!(" long {}c{it};", self.prefix));
        format!("{{{}\n{}\n}}", String::from_iter(counters), lines.join("\n"))
    }
}

pub fn split_arguments(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let is_separator = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    text.split(is_separator).map(str::trim).filter(|it| !it.is_empty()).collect()
}
