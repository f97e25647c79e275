//! The C that takes the place of one array's loads and stores. `fw_home` is the address that the user's text names.

use forkwise_dataflow::{AccessId, LoopId};
use forkwise_presburger::{Error, Relation, Result, Set};

use super::array::Array;
use super::layout::Store;
use super::mapping::Mapping;
use super::text::{self, from_isl, in_our_names, mentions, theirs};
use crate::Scheme;

/// How the last write to each of the user's cells is remembered. Each write updates this for the next join, so a φ
/// function never searches (5.1.4, 5.4.7), and it has one entry for a cell however far the storage is folded (5.3.8).
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Marks {
    None,
    /// In a pointer, for a scalar.
    Pointer,
    /// In a table, from which the user's array can be restored too.
    Table,
}

pub struct Rewrite<'n> {
    pub array: &'n Array<'n>,
    pub mapping: Mapping,
    pub stores: Vec<Store>,
    /// The variable that is 1 while the array is expanded.
    pub flag: String,
    pub marks: Marks,
    pub phis: usize,
    /// The writes that also go to the user's array.
    kept: Set,
    /// Its dependences after the expansion, if they are within the budget.
    pub ties: Option<Relation>,
    /// For a read, the pointer that it goes through, and for a write the statement that stores `fw_new`.
    pub accesses: Vec<(AccessId, String)>,
    /// The remainders that are computed once for each iteration of a loop, with the names that they get there.
    pub hoisted: Vec<(LoopId, String, String)>,
    /// The statement that allocates the storage.
    pub setup: String,
    pub declarations: String,
}

impl<'n> Rewrite<'n> {
    /// Nothing if the mapping is no more than the user's own.
    pub fn of(array: &'n Array<'n>, mapping: &Mapping, scheme: &Scheme) -> Result<Option<Self>> {
        let (space, keys) = (array.space, &mapping.keys);
        let stores = array.stores(keys)?.into_iter().map(|it| Store::of(array, mapping, it));
        let stores = stores.collect::<Result<Vec<_>>>()?;
        let is_a_copy = matches!(&stores[..], [only] if only.dimensions.iter().all(|it| it.position.is_none()))
            && (mapping.by_address || array.is_scalar())
            && keys.from(&array.written)?.to(&array.bottom()?)?.is_empty()?;
        if stores.is_empty() || is_a_copy {
            return Ok(None);
        }
        let (accesses, hoisted, setup, declarations) = Default::default();
        let mut rewrite = Rewrite {
            mapping: mapping.clone(),
            flag: format!("fw_{}", array.id),
            marks: Marks::None,
            phis: 0,
            kept: space.instances(&[])?,
            ties: None,
            array,
            stores,
            accesses,
            hoisted,
            setup,
            declarations,
        };
        let sought = rewrite.redirect_reads()?;
        let last = rewrite.last_writes()?;
        // A cell that may get several last values gets one, when the function returns.
        let copies_out = *scheme == Scheme::SingleAssignment
            && array.waits_for_return
            && !array.conflicts()?.from(&last)?.to(&last)?.is_subset(&last.identity()?)?;
        rewrite.marks = match (array.is_scalar() && !copies_out, rewrite.phis > 0) {
            (true, true) => Marks::Pointer,
            (false, has_phi) if has_phi || copies_out || rewrite.grows() => Marks::Table,
            _ => Marks::None,
        };
        if !copies_out {
            rewrite.kept = last;
        }
        rewrite.redirect_writes()?;
        rewrite.set_up(copies_out)?;
        rewrite.ties = array.ties(mapping, &sought, &rewrite.kept).ok();
        Ok(Some(rewrite))
    }

    pub fn grows(&self) -> bool {
        self.stores.iter().any(Store::grows)
    }

    /// Whether an access or a hoisted value has a name in it.
    pub fn mentions(&self, name: &str) -> bool {
        let mut texts = self.accesses.iter().map(|it| &it.1).chain(self.hoisted.iter().map(|it| &it.2));
        texts.any(|text| mentions(text, name))
    }

    pub fn marks_name(&self) -> String {
        format!("{}_marks", self.flag)
    }

    /// The instances whose values may be read after the function's own accesses.
    fn last_writes(&self) -> Result<Set> {
        let (array, space) = (self.array, self.array.space);
        let last = if array.is_live { space.notation.last_writes(array.id)? } else { Vec::new() };
        let mut own = last.iter().filter(|it| array.writes.contains(&it.0));
        array.known(&own.try_fold(space.instances(&[])?, |all, (write, it)| {
            all.union(&it.apply(&space.embedding(*write)?)?)
        })?)
    }

    /// A read goes to the one key that its sources have, or that those of its cell have, or else through a φ function.
    /// Gives the keys that the reads may go to.
    fn redirect_reads(&mut self) -> Result<Relation> {
        let (array, space, keys) = (self.array, self.array.space, self.mapping.keys.clone());
        let mut all = space.nothing()?;
        for &read in &array.reads {
            let keys_of = |definitions: Relation| definitions.then(&keys)?.coalesce();
            let is_one = |keys: &Relation| keys.is_function() == Ok(true);
            let possible = keys_of(array.definitions.from(&space.of_accesses(&[read])?)?)?;
            let by_cell = || keys_of(array.definitions_by_cell(read)?).ok().filter(is_one);
            let sought = Some(possible.clone()).filter(is_one).or_else(by_cell);
            all = all.union(sought.as_ref().unwrap_or(&possible))?;
            let pointer = match sought {
                Some(sought) => self.pointer(&space.image(&sought, read)?, read)?,
                None => {
                    self.phis += 1;
                    format!("FW_PHI({})", self.marks_name())
                }
            };
            if pointer != "fw_home" {
                let pointer = self.with_subscripts(pointer);
                self.accesses.push((read, format!("{} ? ({pointer}) : fw_home", self.flag)));
            }
        }
        Ok(all)
    }

    /// An expression that may name the subscripts of the cell at `fw_home`.
    fn with_subscripts(&self, pointer: String) -> String {
        let (sizes, mut declarations) = (self.array.step_sizes().unwrap_or_default(), String::new());
        let offset = format!("(fw_number)(__INTPTR_TYPE__)((fw_address)fw_home - {}_start)", self.flag);
        for (at, size) in
            sizes.iter().enumerate().filter(|it| mentions(&pointer, &format!("fw_cell{}", it.0)))
        {
            let value = match at.checked_sub(1).map(|it| sizes[it]) {
                None if sizes.len() == 1 => format!("{offset} / {size}"),
                None => format!("fw_floord({offset}, {size})"),
                Some(row) => format!("({offset} % {row} + {row}) % {row} / {size}"),
            };
            declarations += &format!("fw_number fw_cell{at} = {value}; ");
        }
        if declarations.is_empty() { pointer } else { format!("({{ {declarations}{pointer}; }})") }
    }

    fn redirect_writes(&mut self) -> Result<()> {
        let (space, flag, marks) = (self.array.space, self.flag.clone(), self.marks_name());
        let moved = self.kept.identity()?.from(&self.mapping.keys.to(&space.stored()?)?.domain()?)?;
        for &write in &self.array.writes {
            let key = space.image(&self.mapping.keys, write)?;
            let (pointer, last) = (self.pointer(&key, write)?, space.image(&moved, write)?);
            let is_last =
                (!last.is_empty()?).then(|| text::test(&last.condition()?, &key.condition()?)).transpose()?;
            let give_up = format!("{flag} = 0, fw_to = fw_home;");
            let mut text = format!("__typeof__(fw_home) fw_to = {flag} ? ({pointer}) : fw_home; ");
            if self.marks == Marks::Table {
                let cell = is_last
                    .as_ref()
                    .map_or("fw_to".into(), |it| format!("fw_to && ({it}) ? fw_home : fw_to"));
                text += &format!(
                    "if ({flag} && !fw_note_write(&{marks}, fw_home, {cell}, sizeof *fw_home)) {give_up} "
                );
            } else if self.grows() {
                text += &format!("if (!fw_to) {give_up} ");
            }
            text.extend((self.marks == Marks::Pointer).then(|| format!("{marks} = fw_to; ")));
            text += "FW_PUT(fw_to, fw_new);";
            text.extend(is_last.map(|it| format!(" if ({flag} && ({it})) *fw_home = fw_new;")));
            self.accesses.push((write, text));
        }
        Ok(())
    }

    /// A pointer to the cell of a key, as a chain of tests on the store.
    fn pointer(&mut self, key: &Set, access: AccessId) -> Result<String> {
        let (mut open, mut text) = (key.condition()?, String::new());
        for index in 0..self.stores.len() {
            let part = key.intersect(&self.stores[index].keys)?;
            if part.is_empty()? {
                continue;
            }
            let mut values = Vec::new();
            for at in 0..self.stores[index].dimensions.len() {
                let dimension = &self.stores[index].dimensions[at];
                let Some(position) = dimension.position else { continue };
                let value = from_isl(&part.project_out(0, position as u32 + 1)?.c_bounds()?[0])?;
                let value = dimension
                    .period
                    .as_ref()
                    .map_or(format!("({value})"), |it| format!("(({value}) % {it})"));
                values.push(if value.contains('%') { self.hoist(value, access) } else { value });
            }
            let (arm, condition) =
                (self.stores[index].cell(&values, !self.array.is_scalar()), part.condition()?);
            if open.is_subset(&condition)? {
                return Ok(text + &arm);
            }
            text += &format!("({}) ? {arm} : ", text::test(&condition, &open)?);
            open = open.subtract(&condition)?;
        }
        Ok(text + "fw_home")
    }

    /// Moves a value out of the loops that it does not depend on. A compiler would not, since a division may trap.
    fn hoist(&mut self, value: String, access: AccessId) -> String {
        let (nest, program) = (self.array.space.nest, self.array.space.nest.memory.program);
        let loops = &nest[access].loops;
        let innermost = loops.iter().rposition(|&it| mentions(&value, &text::counter(it))).unwrap_or(0);
        if innermost + 1 >= loops.len() || value.contains("fw_cell") {
            return value;
        }
        let (id, inner) = (loops[innermost], program[nest[loops[innermost + 1]].statement].span);
        if !program[nest.text(id).body].span.contains(inner) {
            return value;
        }
        let value = format!("{} ? {value} : 0", self.flag);
        if let Some((_, name, _)) = self.hoisted.iter().find(|it| it.0 == id && it.2 == value) {
            return name.clone();
        }
        let name = format!("{}_row{}", self.flag, self.hoisted.len());
        self.hoisted.push((id, name.clone(), value));
        name
    }

    fn set_up(&mut self, copies_out: bool) -> Result<()> {
        let (array, program, flag) = (self.array, self.array.space.nest.memory.program, &self.flag);
        let size = program.size_of(array.ty).ok_or(Error::Quota)?;
        let declared = from_isl(&in_our_names(&array.valid)?.c_test()?)?;
        let mut steps: Vec<String> = Vec::from_iter((declared != "1").then(|| format!("({declared})")));
        steps.extend(self.stores.iter().map(|it| it.allocation(size)));
        let is_used = |name: &String| self.mentions(name) || steps.iter().any(|it| mentions(it, name));
        let used = array.parameters.iter().map(|it| text::given(&it.name)).filter(is_used);
        let tests: String = used.map(|name| format!("{name} != FW_HUGE && ")).collect();
        let needs_start = is_used(&format!("{flag}_start"));
        self.setup = format!("{flag} = {tests}{} != 0; ", steps.join(" && "));
        self.declarations = format!("int {flag} = 0;");
        if let Some(origin) = array.origin.filter(|_| needs_start) {
            self.setup += &format!("{flag}_start = (fw_address){}; ", theirs(&program[origin.variable].name));
            self.declarations += &format!(" fw_address {flag}_start = 0;");
        }
        self.declarations.extend(self.stores.iter().map(|it| format!(" {}", it.declarations())));
        // The marks are declared last, so that they are copied out before the stores are freed.
        self.declarations += &match self.marks {
            Marks::None => String::new(),
            Marks::Pointer => format!(" void *{} = 0;", self.marks_name()),
            Marks::Table => format!(" FW_MARKS({}, {size}, {});", self.marks_name(), u8::from(copies_out)),
        };
        let (phi, marks) = (format!("FW_PHI({})", self.marks_name()), self.marks_name());
        let macro_name = if self.marks == Marks::Table { "FW_PHI_OF_CELL" } else { "FW_PHI" };
        self.accesses.iter_mut().for_each(|it| it.1 = it.1.replace(&phi, &format!("{macro_name}({marks})")));
        Ok(())
    }
}
