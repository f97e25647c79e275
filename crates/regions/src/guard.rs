//! What a proof assumes, as guards to test on entry.

use std::collections::BTreeSet;
use std::rc::Rc;

use forkwise_memory::shape::{global_text, is_global_in, parameters};
use forkwise_program::{FuncId, Program};
use forkwise_symbolic::{Guard, Lvalue, Quantity, Step};

use crate::Regions;
use crate::footprint::{Region, Side};
use crate::summary::Summary;
use crate::symbol::{InputId, Poly, Symbol};
use crate::text::fields_of;
use crate::value::{OffsetBase, Source};

/// A number that a guard computes.
pub type Number = forkwise_symbolic::Poly<Quantity>;

/// A factor of a product must not be greater than this, which leaves room for the size of an element in 128 bits.
const GREATEST_FACTOR: i128 = 1 << 40;

/// Makes the guards of one function.
#[derive(Clone, Copy)]
pub struct Guards<'a> {
    pub regions: &'a Regions<'a>,
    pub program: &'a Program,
    pub function: FuncId,
    pub summary: &'a Summary,
}

impl Guards<'_> {
    /// What every use of the function's summary assumes, unless some of it cannot be tested.
    pub fn assumptions(&self) -> Option<BTreeSet<Guard>> {
        let mut guards: BTreeSet<Guard> =
            self.summary.assumed.iter().map(|poly| self.not_negative(poly)).collect::<Option<_>>()?;
        for (id, input) in self.summary.inputs.iter() {
            if let Some((first, size)) = input.after.filter(|after| after.1 > 1) {
                self.prerequisites([OffsetBase::Input(first)])?;
                let bytes = self.address(OffsetBase::Input(id))? - self.address(OffsetBase::Input(first))?;
                guards.insert(Guard::Zero((bytes - self.number(&Symbol::Input(id).into())? * size).into()));
            }
        }
        Some(guards)
    }

    pub fn not_negative(&self, poly: &Poly) -> Option<Guard> {
        i64::try_from(poly.constant).ok()?;
        Some(Guard::all([self.prerequisites(bases(poly))?, Guard::holds(self.number(poly)?)]))
    }

    /// The value of a polynomial, after the test that the pointer to it is not null. A second pointer on the way may
    /// be stale, and is not followed.
    pub fn value(&self, poly: &Poly) -> Option<(Guard, Number)> {
        self.prerequisites(bases(poly)).filter(|tests| tests.conjuncts().len() < 2).zip(self.number(poly))
    }

    /// The same for the address of a base.
    pub fn start(&self, base: OffsetBase) -> Option<(Guard, Number)> {
        self.prerequisites([base]).filter(|tests| tests.conjuncts().len() < 2).zip(self.address(base))
    }

    /// That what the function reads or writes of one array shares no byte with that of another.
    pub fn apart(&self, a: (OffsetBase, bool), b: (OffsetBase, bool)) -> Option<Guard> {
        let [ours, theirs] = [a, b].map(|key| self.summary.footprint.regions.get(&key));
        let (ours, theirs) = (ours?, theirs?);
        let pairs = ours.iter().flat_map(|x| theirs.iter().map(move |y| [x, y]));
        let tests: Option<Vec<Guard>> =
            pairs.map(|regions| self.regions_apart([a.0, b.0], regions)).collect();
        tests.map(Guard::all)
    }

    /// That two regions lie in different stretches of memory, or in different columns of one matrix.
    fn regions_apart(&self, [a, b]: [OffsetBase; 2], regions: [&Region; 2]) -> Option<Guard> {
        let (x, y) = (self.stretch(regions[0])?, self.stretch(regions[1])?);
        let mut tests = vec![self.prerequisites(x.iter().chain(&y).flat_map(bases).chain([a, b]))?];
        tests.push(self.small_factors(x.iter().chain(&y))?);
        for length in regions.iter().flat_map(|region| region.layout.pitch.atoms()) {
            tests.push(Guard::less(0, self.number(&length.into())?));
        }
        let edge = |base: OffsetBase, offset: &Poly| Some(self.address(base)? + self.number(offset)?);
        let before = Guard::at_most(edge(a, &x[1])?, edge(b, &y[0])?);
        let after = Guard::at_most(edge(b, &y[1])?, edge(a, &x[0])?);
        tests.push(Guard::any([before, after].into_iter().chain(self.side_by_side([a, b], regions))));
        Some(Guard::all(tests))
    }

    /// That the products in some polynomials can be computed.
    fn small_factors<'p>(&self, polys: impl Iterator<Item = &'p Poly>) -> Option<Guard> {
        let mut tests = Vec::new();
        let products = polys.flat_map(Poly::varying).filter(|term| term.0.len() > 1);
        for &factor in products.flat_map(|term| &term.0) {
            let (integer, value) = (
                self.program.integer(self.summary.inputs[factor.input()?].ty)?,
                self.number(&factor.into())?,
            );
            tests.extend((integer.max() > GREATEST_FACTOR).then(|| Guard::at_most(&value, GREATEST_FACTOR)));
            tests
                .extend((integer.min() < -GREATEST_FACTOR).then(|| Guard::at_most(-GREATEST_FACTOR, &value)));
        }
        Some(Guard::all(tests))
    }

    /// That a trapezoid does not leave its rows. Its edges are straight, so its corners tell.
    pub fn within_rows(&self, region: &Region) -> Option<Guard> {
        let (trapezoid, summary, mut margins) = (region.trapezoid.as_ref()?, self.summary, Vec::new());
        let steps = [
            summary.best(&trapezoid.steps.lower, Side::Lower)?,
            summary.best(&trapezoid.steps.upper, Side::Upper)?,
        ];
        for (side, step) in
            [Side::Lower, Side::Upper].into_iter().flat_map(|side| steps.map(|step| (side, step)))
        {
            let (slope, starts) = trapezoid.edge(side)?;
            let corner = slope.times(step)? + summary.best(starts, side)?;
            margins.push(match side {
                Side::Lower => corner,
                Side::Upper => region.layout.pitch.plus(-region.layout.unit, &(corner + 1)).reduced(),
            });
        }
        let mut tests =
            vec![self.prerequisites(margins.iter().flat_map(bases))?, self.small_factors(margins.iter())?];
        for margin in &margins {
            tests.push(self.not_negative(margin)?);
        }
        Some(Guard::all(tests))
    }

    /// That two blocks have one pitch, and that modulo this pitch, which must be positive, their columns are apart.
    /// It reads no input that their stretches and their pitches do not.
    fn side_by_side(&self, bases: [OffsetBase; 2], regions: [&Region; 2]) -> Option<Guard> {
        let block = |index: usize| {
            let (region, pitch) = (regions[index], &regions[index].layout.pitch);
            let [left, right] = self.columns(region).filter(|_| region.layout.has_rows())?;
            let stretch = self.stretch(region)?;
            let mut inputs = left.atoms().chain(right.atoms()).chain(pitch.atoms());
            inputs.all(|input| stretch.iter().flat_map(Poly::atoms).any(|it| it == input)).then_some(())?;
            let start = self.address(bases[index])? + self.number(&left)?;
            Some((start, self.number(&(&right - &left))?, self.number(pitch)?))
        };
        let ((start, width, pitch), (other_start, other_width, other_pitch)) = (block(0)?, block(1)?);
        let gap = Number::from(Quantity::Modulo(Rc::new([other_start - start, pitch.clone()])));
        let mut tests = Vec::from(Guard::equal(&pitch, other_pitch));
        tests.extend([Guard::at_most(width, &gap), Guard::at_most(gap + other_width, pitch)]);
        Some(Guard::all(tests))
    }

    /// The offset in a row of a region's first byte, and of the one after its last.
    fn columns(&self, region: &Region) -> Option<[Poly; 2]> {
        let first = self.summary.best(&region.columns.lower, Side::Lower)?;
        let last = self.summary.best(&region.columns.upper, Side::Upper)?;
        Some([first.scaled(region.layout.unit), last.shifted(1).scaled(region.layout.unit)])
    }

    /// The offset of a region's first byte, and of the one after its last, if the length of a row is positive.
    fn stretch(&self, region: &Region) -> Option<[Poly; 2]> {
        let edge = |across: Poly, rows: &[Poly], side: Side| {
            let down = match region.layout.has_rows() {
                true => self.summary.best(rows, side)?.times(&region.layout.pitch)?,
                false => Poly::default(),
            };
            Some(across + down).filter(Poly::is_small)
        };
        let [left, right] = self.columns(region)?;
        Some([edge(left, &region.rows.lower, Side::Lower)?, edge(right, &region.rows.upper, Side::Upper)?])
    }

    fn address(&self, base: OffsetBase) -> Option<Number> {
        match base {
            OffsetBase::Variable(variable) => Some(Quantity::Start(variable).into()),
            _ => Some(Quantity::Pointer(self.lvalue(base)?).into()),
        }
    }

    fn number(&self, poly: &Poly) -> Option<Number> {
        let lvalue = |id: InputId| self.lvalue(OffsetBase::Input(id));
        poly.substitute(|symbol| {
            let id = symbol.input()?;
            Some(Number::from(match self.summary.inputs[id].after {
                Some((first, size)) => Quantity::Distance(lvalue(id)?, lvalue(first)?, size),
                None => Quantity::Value(lvalue(id)?),
            }))
        })
    }

    /// How a variable or an input is named on entry, if it can be.
    fn lvalue(&self, base: OffsetBase) -> Option<Lvalue> {
        let (program, inputs) = (self.program, &self.summary.inputs);
        let (whole, fields) = match base {
            // A survey's guards go into a traced run, which has no names for the globals of other files.
            OffsetBase::Variable(variable)
                if self.regions.detailed && !is_global_in(program, self.function, variable) =>
            {
                return None;
            }
            OffsetBase::Variable(variable) => {
                return global_text(program, self.function, variable).map(|_| Lvalue::of(variable));
            }
            OffsetBase::Fresh(..) => return None,
            OffsetBase::Input(id) => match &inputs[id].source {
                &Source::Parameter(position, field) => {
                    let parameter = Some(parameters(program, self.function)[position])
                        .filter(|&it| !program[it].name.is_empty());
                    (Lvalue::of(parameter?), Vec::from_iter(field))
                }
                Source::Cell(cell) if matches!(cell.holder, OffsetBase::Variable(_)) => {
                    (self.lvalue(cell.holder)?, fields_of(program, inputs, id)?)
                }
                Source::Cell(cell) => {
                    (self.lvalue(cell.holder)?.then(Step::Index(())), fields_of(program, inputs, id)?)
                }
                Source::Rows(_) => return None,
            },
        };
        Some(fields.into_iter().map(Step::Field).fold(whole, Lvalue::then))
    }

    /// The tests that must come before these inputs are read; none if one has no name on entry or may not be
    /// readable, or the target has no `__int128`.
    fn prerequisites(&self, bases: impl IntoIterator<Item = OffsetBase>) -> Option<Guard> {
        self.program.source()[self.program.unit_of(self.function)].predefined("__SIZEOF_INT128__")?;
        let (inputs, mut conditions, mut tests) = (&self.summary.inputs, Vec::new(), Vec::new());
        for mut base in bases {
            self.lvalue(base)?;
            let position = tests.len();
            while let OffsetBase::Input(id) = base
                && let Source::Cell(cell) = &inputs[id].source
            {
                base = cell.holder;
                if matches!(base, OffsetBase::Input(_)) {
                    tests.insert(position, Quantity::is_set(self.lvalue(base)?));
                }
                // A survey's guards never go into the parallel program.
                if !self.regions.detailed {
                    for condition in self.regions.when_readable(self.summary, id)? {
                        i64::try_from(condition.constant).ok()?;
                        conditions.push(Guard::holds(self.number(&condition)?));
                    }
                }
            }
        }
        // That a read is sure to happen follows only under the summary's assumptions, so those on parameters come first.
        let is_parameter = |symbol: Symbol| {
            symbol.input().is_some_and(|id| matches!(inputs[id].source, Source::Parameter(..)))
        };
        let assumed =
            self.summary.assumed.iter().filter(|it| !conditions.is_empty() && it.atoms().all(is_parameter));
        let assumed = assumed.map(|poly| self.not_negative(poly)).collect::<Option<Vec<_>>>()?;
        Some(Guard::all([assumed, conditions, tests].concat()))
    }
}

fn bases(poly: &Poly) -> impl Iterator<Item = OffsetBase> {
    poly.atoms().filter_map(Symbol::input).map(OffsetBase::Input)
}
