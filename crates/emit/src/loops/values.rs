//! C code that computes a loop's parameters, tests and extents just before it starts.
//!
//! The values go into an array `fw_v` of 128-bit integers. One that is too large to multiply safely, or that lies in
//! memory which the loop would not read, ends the code with `return 0;`. Nothing is written if something has no text.

use std::collections::BTreeMap;

use forkwise_dataflow::{ArrayBase, ArrayId, Atom, EntryLoad, Meaning, Nest, Poly, atom_named};
use forkwise_memory::shape::size_text;
use forkwise_presburger::{Result, Set};
use forkwise_program::{BinaryOp, VarId};

/// No value is larger, in either direction.
const LARGEST: i128 = 1 << 40;

/// Gathers the statements that compute values.
pub struct Code<'c> {
    nest: &'c Nest<'c>,
    /// What stands for `fw_`.
    prefix: &'c str,
    /// The lvalue that a variable is.
    variable: &'c dyn Fn(VarId) -> Option<String>,
    known: BTreeMap<Atom, String>,
    extents: BTreeMap<ArrayId, [String; 2]>,
    /// The statements so far.
    pub lines: Vec<String>,
    /// How many elements of `fw_v` they use.
    pub slots: usize,
}

impl<'c> Code<'c> {
    /// No code yet.
    pub fn new(nest: &'c Nest<'c>, prefix: &'c str, variable: &'c dyn Fn(VarId) -> Option<String>) -> Self {
        Code {
            nest,
            prefix,
            variable,
            known: BTreeMap::new(),
            extents: BTreeMap::new(),
            lines: Vec::new(),
            slots: 0,
        }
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
        if condition != "0" && !self.lines.contains(&line) {
            self.lines.push(line);
        }
    }

    /// An expression of this code, with the names of variables for the values that came from them.
    pub fn in_words(&self, text: &str) -> String {
        let named = self
            .known
            .iter()
            .fold(text.to_owned(), |text, (&atom, slot)| text.replace(slot, &self.nest.describe(atom)));
        named.replace(&format!("({}wide)", self.prefix), "").replace(self.prefix, "")
    }

    /// Says what stands for a counter.
    pub fn define(&mut self, counter: Atom, text: String) {
        self.known.insert(counter, text);
    }

    /// The expression for a polynomial.
    pub fn poly(&mut self, poly: &Poly) -> Option<String> {
        let fits =
            |(monomial, value): (&[Atom], i128)| value.abs() < 1 << [63, 63, 40, 4][monomial.len().min(3)];
        let text = poly
            .text("*", |atom| self.atom(atom))
            .filter(|_| poly.degree() <= 3 && poly.terms().all(fits))?;
        Some(if poly.as_atom().is_some() || poly.as_constant().is_some_and(|it| it >= 0) {
            text
        } else {
            format!("({text})")
        })
    }

    /// The expression for an atom.
    pub fn atom(&mut self, atom: Atom) -> Option<String> {
        if let Some(known) = self.known.get(&atom) {
            return Some(known.clone());
        }
        let (nest, prefix) = (self.nest, self.prefix);
        let value = match &nest[atom].meaning {
            Meaning::Quotient(poly, divisor) => {
                return Some(format!("{prefix}floord({}, {divisor})", self.poly(poly)?));
            }
            Meaning::Choice(test, a, b) => {
                let test = test
                    .polys()
                    .iter()
                    .all(|poly| self.poly(poly).is_some())
                    .then(|| test.text(&mut |atom| self.atom(atom)))??;
                return Some(format!("({test} ? ({prefix}wide){} : {})", self.poly(a)?, self.poly(b)?));
            }
            _ if !nest.is_testable(atom) => return None,
            Meaning::Wrapped(poly, ty) => {
                format!("(__{}INT{}_TYPE__){}", if ty.signed { "" } else { "U" }, ty.bits, self.poly(poly)?)
            }
            Meaning::Product(poly) => self.poly(poly)?,
            Meaning::Binary(op, _, a, b) => {
                let (a, b) = (self.poly(a)?, self.poly(b)?);
                let (bad, operator) = match op {
                    BinaryOp::Divide => (format!("{b} == 0"), "/"),
                    BinaryOp::Remainder => (format!("{b} == 0"), "%"),
                    BinaryOp::ShiftLeft => {
                        (format!("{a} < 0 || {a} > {LARGEST} || {b} < 0 || {b} > 63"), "<<")
                    }
                    _ => (format!("{b} < 0 || {b} > 63"), ">>"),
                };
                self.give_up_if(&bad);
                let slot = self.keep(&format!("({prefix}wide){a} {operator} {b}"));
                self.give_up_if(&format!("{slot} > {}", nest[atom].range.1.min(LARGEST)));
                slot
            }
            &Meaning::Distance(a, b) => {
                let size = self.poly(nest[a].element_size.as_ref().filter(|size| size.degree() == 0)?)?;
                format!("({} - {}) / {size}", self.address(a)?, self.address(b)?)
            }
            Meaning::Content(..) => self.content(atom, false)?,
            _ => return None,
        };
        let slot = self.keep(&value);
        if nest[atom].range.0 < -LARGEST || nest[atom].range.1 > LARGEST {
            self.give_up_if(&format!("{prefix}is_huge({slot})"));
        }
        self.known.insert(atom, slot.clone());
        Some(slot)
    }

    /// The value of an integer or an address that memory holds on entry.
    fn content(&mut self, atom: Atom, is_address: bool) -> Option<String> {
        let (nest, program, prefix) = (self.nest, self.nest.memory.program, self.prefix);
        let Meaning::Content(array, steps, None) = &nest[atom].meaning else { return None };
        if steps.is_empty() && nest[*array].element.is_none() {
            let cast = if is_address { format!("({prefix}wide)(__UINTPTR_TYPE__)") } else { String::new() };
            return Some(cast + &(self.variable)(nest.variable(*array)?)?);
        }
        let load = nest.entry_load(atom)?;
        let unreached = self.test(&load.unsafe_when)?;
        self.give_up_if(&unreached);
        if load.may_be_null {
            let address = self.address(*array)?;
            self.give_up_if(&format!("{address} == 0"));
        }
        let EntryLoad { offset, ty, .. } = load;
        let signed = u8::from(program.integer(ty).is_some_and(|it| it.signed));
        Some(format!(
            "{prefix}fetch({} + {}, {}, {signed})",
            self.address(*array)?,
            self.poly(&offset)?,
            program.size_of(ty)?
        ))
    }

    /// The address that an array's subscripts count from.
    pub fn address(&mut self, array: ArrayId) -> Option<String> {
        match self.nest[array].base {
            ArrayBase::Variable(variable, _) => {
                Some(format!("({}wide)(__UINTPTR_TYPE__)&{}", self.prefix, (self.variable)(variable)?))
            }
            ArrayBase::Pointer(atom) => {
                if !self.known.contains_key(&atom) {
                    let value = self.content(atom, true)?;
                    let slot = self.keep(&value);
                    self.known.insert(atom, slot);
                }
                self.known.get(&atom).cloned()
            }
            _ => None,
        }
    }

    /// A set with the text of each atom as its name.
    fn named(&mut self, set: &Set) -> Option<Set> {
        let set = set.without_unused_parameters().ok()?;
        let atoms = set.parameters().into_iter().filter_map(|name| atom_named(&name));
        let names: BTreeMap<Atom, String> =
            atoms.map(|atom| Some((atom, self.atom(atom)?))).collect::<Option<_>>()?;
        set.renamed(|name| names.get(&atom_named(name)?).cloned()).ok()
    }

    fn with_prefix(&self, text: Result<String>) -> Option<String> {
        Some(forkwise_presburger::with_prefix(&text.ok()?, self.prefix))
    }

    /// The test of a condition on the parameters. It is `0` if none that get this far meet it.
    pub fn test(&mut self, condition: &Set) -> Option<String> {
        let (nest, names) = (self.nest, condition.parameters());
        // Once a value has passed the test of its size, a condition need not mention greater ones.
        for name in &names {
            let range = nest[atom_named(name)?].range;
            if range.0 < -LARGEST || range.1 > LARGEST {
                self.atom(atom_named(name)?)?;
            }
        }
        let Some(condition) = nest.among_modest(condition, LARGEST).ok()? else { return Some("0".into()) };
        let named = self.named(&condition)?;
        self.with_prefix(named.c_test())
    }

    /// The least and the greatest member of a set of numbers, if it has any.
    pub fn bounds(&mut self, set: &Set) -> Option<[String; 2]> {
        if set.is_empty().ok()? {
            return Some(["0".into(), "0".into()]);
        }
        let [low, high] = self.named(set)?.c_bounds().ok()?;
        Some([format!("({})", self.with_prefix(Ok(low))?), format!("({})", self.with_prefix(Ok(high))?)])
    }

    /// The first address that the accesses to an array may touch, and the one after the last.
    pub fn extent(&mut self, array: ArrayId) -> Option<[String; 2]> {
        if let Some(known) = self.extents.get(&array) {
            return Some(known.clone());
        }
        let (nest, start) = (self.nest, self.address(array)?);
        let ends = if let Some(variable) = nest.variable(array) {
            [
                start.clone(),
                format!(
                    "{start} + {}",
                    size_text(nest.memory.program, variable, &(self.variable)(variable)?)
                ),
            ]
        } else {
            let mut ends = [String::new(), String::new()];
            for (position, part) in nest.first_subscripts(array).ok()??.iter().enumerate() {
                let stride = position.checked_sub(1).map(|before| self.poly(&nest[array].strides[before]));
                if let Some(stride) = &stride {
                    self.give_up_if(&format!("{} < 0", stride.as_ref()?));
                }
                for (end, bound) in ends.iter_mut().zip(self.bounds(part)?) {
                    *end = match &stride {
                        Some(stride) => format!("({end} * {} + {bound})", stride.as_ref()?),
                        None => format!("({}wide){bound}", self.prefix),
                    };
                }
            }
            let size = self.poly(nest[array].element_size.as_ref()?)?;
            let start = format!("{start} + {} * {size}", self.poly(&nest[array].origin)?);
            [format!("{start} + {} * {size}", ends[0]), format!("{start} + ({} + 1) * {size}", ends[1])]
        };
        let slots = ends.map(|end| self.keep(&end));
        self.extents.insert(array, slots.clone());
        Some(slots)
    }

    /// Loops over the cells that the iterations from `fw_first` up to `fw_last` are the last to write. `statement`
    /// makes their body from the offset of a cell and its size, in bytes.
    pub fn for_last_writes(
        &mut self,
        array: ArrayId,
        cells: &Set,
        counter: Atom,
        statement: impl Fn(&str, &str) -> String,
    ) -> Option<String> {
        let (nest, prefix, counter) = (self.nest, self.prefix, counter.to_string());
        let mut sizes: Vec<String> =
            nest.cell_sizes(array)?.iter().map(|size| self.poly(size)).collect::<Option<_>>()?;
        let size = sizes.pop()?;
        let origin =
            self.poly(&(nest[array].origin.clone() * nest[array].element_size.clone().unwrap_or_default()))?;
        let subscripts: Vec<String> = (0..sizes.len()).map(|position| format!("x{position}")).collect();
        let names =
            [&subscripts[..], &[counter.clone(), format!("{prefix}first"), format!("{prefix}last")]].concat();
        let part = nest.parse(
            &names,
            &format!("cell[{}]", subscripts.join(", ")),
            &format!("{prefix}first <= {counter} < {prefix}last"),
        );
        let part = part
            .and_then(|part| {
                part.provided(cells)?.for_some(|name| name == counter || name.starts_with('x'))?.coalesce()
            })
            .ok()?;
        let counters: Vec<String> = subscripts.iter().map(|name| format!("{prefix}{name}")).collect();
        let loops = self.named(&part)?.c_loops(&nest.parse(&[], "", "").ok()?, "long", &counters);
        let rewrite = |line: &str| match line.split_once("cell(") {
            Some((indent, arguments)) => {
                let terms =
                    split_arguments(arguments.trim_end_matches(';').strip_suffix(')').unwrap_or(arguments));
                let terms: String =
                    terms.iter().zip(&sizes).map(|(term, size)| format!(" + ({term}) * {size}")).collect();
                format!("{indent}{}", statement(&format!("{origin}{terms}"), &size))
            }
            // C89 has no declaration in a `for`.
            None => line.replace("for (long ", "for ("),
        };
        let lines: Vec<String> = self.with_prefix(loops)?.lines().map(rewrite).collect();
        let declarations: String = counters.iter().map(|name| format!(" long {name};")).collect();
        Some(format!("{{{declarations}\n{}\n}}", lines.join("\n")))
    }
}

fn split_arguments(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let is_separator = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    text.split(is_separator).map(str::trim).filter(|it| !it.is_empty()).collect()
}
