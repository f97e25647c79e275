//! What the launcher of a loop computes and tests, just before the loop starts.
//!
//! It computes with integers of 128 bits. It gives up on a value that is too large to multiply safely, and on one that lies
//! in memory which the loop would not read. The loop then runs as it was written.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_dataflow::{
    Apartness, ArrayBase, ArrayId, Atom, LoopId, Meaning, Nest, Parallel, Poly, atom_named,
};
use forkwise_presburger::Set;
use forkwise_program::{TypeId, VarId};

use super::Variable;

/// One thing that the launcher does. Each comes after those that compute the values which it needs.
pub enum SetupStep {
    /// Computes an atom from its meaning. If it lies in an array, this is its offset in bytes and its type.
    Value(Atom, Option<(Poly, TypeId)>),
    /// The same for an atom that is an address.
    Address(Atom, Option<(Poly, TypeId)>),
    /// Computes the first address that the accesses to an array may touch, and the one after the last. For one that is no
    /// variable, these are the least and the greatest value of each part of its first subscript.
    Extent(ArrayId, Vec<[Affine; 2]>),
    /// Lists the nodes of the loop's chain, whose number is this atom, and gives up if they have no end.
    Walk(Atom),
    /// Gives up if the loop has too little work.
    RequireWork,
    /// Gives up if this holds.
    Exclude(Affine),
    /// Gives up if this is negative.
    RequireNatural(Poly),
    /// Gives up if the address of this array is null.
    RequireAddress(ArrayId),
    /// Gives up unless two arrays are apart.
    RequireApart(ArrayId, ArrayId, Apartness),
}

impl SetupStep {
    /// No value is larger, in either direction.
    pub const LARGEST: i128 = 1 << 40;

    /// Whether an atom must be tested for that.
    pub fn may_be_huge(nest: &Nest, atom: Atom) -> bool {
        nest[atom].range.0 < -Self::LARGEST || nest[atom].range.1 > Self::LARGEST
    }
}

/// What isl has made of a set: an expression of atoms, or loops. It may call `min`, `max` and `floord`.
#[derive(Clone)]
pub struct Affine(pub(super) String);

impl Affine {
    /// Its text, with each atom and each other word as these two have it.
    pub fn text(&self, atom: impl Fn(Atom) -> String, word: impl Fn(&str) -> String) -> String {
        let is_letter = |it: char| it.is_alphanumeric() || it == '_';
        let piece = |piece: &str| {
            let name = piece.trim_end_matches(|it| !is_letter(it));
            atom_named(name).map_or_else(|| word(name), &atom) + &piece[name.len()..]
        };
        self.0.split_inclusive(|it| !is_letter(it)).map(piece).collect()
    }
}

/// The cells of an array that the iterations from `first` up to `last` are the last to write.
pub struct LastWrites {
    /// Loops on the counters `c0`, `c1` and so on, around the statement `cell(a, b);` with the subscripts of each.
    pub loops: Affine,
    /// The offset of a cell is this, and each subscript times its stride. All are in bytes.
    pub origin: Poly,
    /// One for each subscript.
    pub strides: Vec<Poly>,
    /// That of a cell.
    pub size: Poly,
}

/// Gathers the steps. Each method gives nothing if what it is asked for cannot be computed.
pub struct Setup<'s> {
    nest: &'s Nest<'s>,
    variables: &'s BTreeMap<VarId, Variable>,
    known: BTreeSet<Atom>,
    measured: BTreeSet<ArrayId>,
    pub steps: Vec<SetupStep>,
}

impl<'s> Setup<'s> {
    pub fn new(nest: &'s Nest<'s>, variables: &'s BTreeMap<VarId, Variable>) -> Self {
        Setup { nest, variables, known: BTreeSet::new(), measured: BTreeSet::new(), steps: Vec::new() }
    }

    /// Tests that the loop is long and that its proof holds, and says the latter in words.
    pub fn tests(&mut self, proof: &Parallel) -> Option<Vec<String>> {
        let (nest, mut guards) = (self.nest, BTreeSet::new());
        self.poly(nest[proof.root].trips.as_ref()?)?;
        self.estimate(proof.root)?;
        self.steps.push(SetupStep::RequireWork);
        for forbidden in &proof.forbidden {
            let words = self.exclude(forbidden)?.map(|it| it.text(|atom| nest.describe(atom), str::to_owned));
            guards.extend(words.map(|it| format!("not ({it})")));
        }
        for &(a, b, by) in &proof.tested {
            match by {
                Apartness::Extents => self.extent(a).and(self.extent(b))?,
                Apartness::Starts => self.address(a).and(self.address(b))?,
            }
            self.steps.push(SetupStep::RequireApart(a, b, by));
            guards.insert(format!("`{}` and `{}` do not overlap", nest[b].name, nest[a].name));
        }
        guards.extend(nest.chain.as_ref().map(|_| "the list has no cycle".to_owned()));
        Some(Vec::from_iter(guards))
    }

    /// Computes what an estimate of a loop's work is made from.
    fn estimate(&mut self, id: LoopId) -> Option<()> {
        let nest = self.nest;
        let mut inner = nest.loops.iter().filter(|(_, it)| it.parent == Some(id));
        inner.try_for_each(|(inner, _)| self.estimate(inner))?;
        nest[id].trips.iter().filter(|it| nest.can_estimate(it)).try_for_each(|it| self.roughly(it))
    }

    fn roughly(&mut self, poly: &Poly) -> Option<()> {
        poly.atoms().try_for_each(|atom| match &self.nest[atom].meaning {
            Meaning::Counter => Some(()),
            Meaning::Choice(_, then, otherwise) if otherwise.is_zero() => self.roughly(then),
            Meaning::Choice(test, a, b) => {
                test.polys().into_iter().chain([a, b]).try_for_each(|it| self.roughly(it))
            }
            Meaning::Quotient(inner, _) | Meaning::Wrapped(inner, _) | Meaning::Product(inner) => {
                self.roughly(inner)
            }
            _ => self.atom(atom),
        })
    }

    /// Says that the part has a value for a counter.
    pub fn provide(&mut self, counter: Atom) {
        self.known.insert(counter);
    }

    pub fn poly(&mut self, poly: &Poly) -> Option<()> {
        let fits =
            |(monomial, value): (&[Atom], i128)| value.abs() < 1 << [63, 63, 40, 4][monomial.len().min(3)];
        (poly.degree() <= 3 && poly.terms().all(fits)).then_some(())?;
        poly.atoms().try_for_each(|atom| self.atom(atom))
    }

    /// A quotient and a choice need no step: they are computed where they are used.
    fn atom(&mut self, atom: Atom) -> Option<()> {
        let (nest, mut load) = (self.nest, None);
        match &nest[atom].meaning {
            _ if self.known.contains(&atom) => return Some(()),
            Meaning::Quotient(poly, _) => return self.poly(poly),
            Meaning::Choice(test, a, b) => {
                return test.polys().into_iter().chain([a, b]).try_for_each(|it| self.poly(it));
            }
            _ if !nest.is_testable(atom) => return None,
            Meaning::Wrapped(poly, _) | Meaning::Product(poly) => self.poly(poly)?,
            Meaning::Binary(_, _, a, b) => self.poly(a).and(self.poly(b))?,
            &Meaning::Distance(a, b) => {
                self.poly(nest[a].element_size.as_ref().filter(|size| size.degree() == 0)?)?;
                self.address(a).and(self.address(b))?;
            }
            Meaning::Nodes => {
                let chain = nest.chain.as_ref()?;
                [chain.first].into_iter().chain(chain.end).try_for_each(|it| self.address(it))?;
                self.known.insert(atom);
                self.steps.push(SetupStep::Walk(atom));
                return Some(());
            }
            Meaning::Content(..) => load = self.content(atom)?,
            _ => return None,
        }
        self.known.insert(atom);
        self.steps.push(SetupStep::Value(atom, load));
        Some(())
    }

    /// Makes it safe to read what memory holds on entry. Gives the offset and the type, unless that is a whole variable.
    fn content(&mut self, atom: Atom) -> Option<Option<(Poly, TypeId)>> {
        let nest = self.nest;
        let Meaning::Content(array, steps, None) = &nest[atom].meaning else { return None };
        if steps.is_empty() && nest[*array].element.is_none() {
            return self.name(nest.variable(*array)?).map(|()| None);
        }
        let load = nest.entry_load(atom).filter(|it| nest.memory.program.size_of(it.ty).is_some())?;
        self.exclude(&load.unsafe_when)?;
        if load.may_be_null {
            self.not_null(*array)?
        } else {
            self.address(*array)?
        }
        self.poly(&load.offset)?;
        Some(Some((load.offset, load.ty)))
    }

    fn name(&self, variable: VarId) -> Option<()> {
        self.variables.get(&variable)?.is_named.then_some(())
    }

    /// Computes the address that an array's subscripts count from.
    fn address(&mut self, array: ArrayId) -> Option<()> {
        match self.nest[array].base {
            ArrayBase::Variable(variable, _) => self.name(variable),
            ArrayBase::Pointer(atom) if self.known.contains(&atom) => Some(()),
            ArrayBase::Pointer(atom) => {
                let load = self.content(atom)?;
                self.known.insert(atom);
                self.steps.push(SetupStep::Address(atom, load));
                Some(())
            }
            _ => None,
        }
    }

    pub fn not_null(&mut self, array: ArrayId) -> Option<()> {
        self.address(array).map(|()| self.steps.push(SetupStep::RequireAddress(array)))
    }

    /// Computes the atoms that a set depends on, and gives it without the others.
    fn parameters(&mut self, set: &Set) -> Option<Set> {
        let set = set.without_unused_parameters().ok()?;
        set.parameters().iter().filter_map(|name| atom_named(name)).try_for_each(|it| self.atom(it))?;
        Some(set)
    }

    /// Gives up under a condition on the parameters. Gives that, unless none that get this far meet it.
    fn exclude(&mut self, condition: &Set) -> Option<Option<Affine>> {
        // Once a value has passed the test of its size, a condition need not mention greater ones.
        for name in condition.parameters() {
            let atom = atom_named(&name)?;
            if SetupStep::may_be_huge(self.nest, atom) {
                self.atom(atom)?;
            }
        }
        let Some(condition) = self.nest.among_modest(condition, SetupStep::LARGEST).ok()? else {
            return Some(None);
        };
        let test = Some(Affine(self.parameters(&condition)?.c_test().ok()?)).filter(|it| it.0 != "0");
        self.steps.extend(test.clone().map(SetupStep::Exclude));
        Some(test)
    }

    /// The least and the greatest member of a set of numbers, if it has any.
    pub fn bounds(&mut self, set: &Set) -> Option<[Affine; 2]> {
        if set.is_empty().ok()? {
            return Some(["0", "0"].map(|it| Affine(it.into())));
        }
        Some(self.parameters(set)?.c_bounds().ok()?.map(Affine))
    }

    pub fn extent(&mut self, array: ArrayId) -> Option<()> {
        let (nest, mut parts) = (self.nest, Vec::new());
        if !self.measured.insert(array) {
            return Some(());
        }
        self.address(array)?;
        if nest.variable(array).is_none() {
            for stride in &nest[array].strides {
                self.poly(stride)?;
                self.steps.push(SetupStep::RequireNatural(stride.clone()));
            }
            parts = nest
                .first_subscripts(array)
                .ok()??
                .iter()
                .map(|it| self.bounds(it))
                .collect::<Option<_>>()?;
            self.poly(nest[array].element_size.as_ref()?).and(self.poly(&nest[array].origin))?;
        }
        self.steps.push(SetupStep::Extent(array, parts));
        Some(())
    }

    /// `cells` has the subscripts `x0`, `x1` and so on that each iteration is the last to write.
    pub fn last_writes(&mut self, array: ArrayId, cells: &Set, counter: Atom) -> Option<LastWrites> {
        let (nest, counter) = (self.nest, counter.to_string());
        let mut strides = nest.cell_sizes(array)?;
        let origin = nest[array].origin.clone() * nest[array].element_size.clone().unwrap_or_default();
        strides.iter().chain([&origin]).try_for_each(|it| self.poly(it))?;
        let size = strides.pop()?;
        let [subscripts, counters] =
            ["x", "c"].map(|letter| Vec::from_iter((0..strides.len()).map(|it| format!("{letter}{it}"))));
        let names = [&subscripts[..], &[counter.clone(), "first".into(), "last".into()]].concat();
        let part = nest.parse(
            &names,
            &format!("cell[{}]", subscripts.join(", ")),
            &format!("first <= {counter} < last"),
        );
        let part = part.and_then(|it| {
            it.provided(cells)?.for_some(|name| name == counter || name.starts_with('x'))?.coalesce()
        });
        let loops = self.parameters(&part.ok()?)?.c_loops(&nest.parse(&[], "", "").ok()?, "long", &counters);
        Some(LastWrites { loops: Affine(loops.ok()?), origin, strides, size })
    }
}
