//! A call of a recursive function, as a complex statement that may touch any cell of its regions (survey, section 4).
//!
//! The regions are boxes in the callee's inputs. Each becomes one access that is not certain, with an inner atom for
//! each coordinate. They hold under a condition: what the summary assumes, and that a pointer into a row stays there.
//! Where that is false the call touches whole arrays, and a parallel loop tests it instead.

use std::rc::Rc;

use forkwise_memory::shape::arguments;
use forkwise_program::{ExprId, FuncId, TypeKind};
use forkwise_regions::{Block, Bounds, Given, OffsetBase, Reach, Symbol};

use super::{ArrayPlace, Builder, Purpose, Value};
use crate::atom::{ANY, Formula, Meaning, Poly};
use crate::nest::{ArrayBase, Step};

/// One call, with the values of its callee's inputs as far as they are known.
struct Binding {
    call: ExprId,
    callee: FuncId,
    inputs: Vec<Option<Value>>,
}

/// The cells of one region.
#[derive(Clone)]
struct Cells {
    place: ArrayPlace,
    /// The bounds on the inner atoms in its subscripts.
    within: Vec<Formula>,
    /// What must hold for those subscripts to stay in their rows.
    needs: Vec<Formula>,
}

impl Cells {
    fn at(place: ArrayPlace) -> Cells {
        Cells { place, within: Vec::new(), needs: Vec::new() }
    }
}

impl Binding {
    fn poly(&self, poly: &forkwise_symbolic::Poly<Symbol>) -> Option<Poly> {
        let value = |symbol: Symbol| match self.inputs.get(symbol.input()?.0 as usize)? {
            Some(Value::Number(value)) => Some(value.clone()),
            _ => None,
        };
        poly.substitute(value).filter(Poly::is_small)
    }

    /// The bounds on the first and on the last byte of so many units. One that is not known is left out.
    fn bytes(&self, bounds: &Bounds, unit: i128) -> [Vec<Poly>; 2] {
        [(&bounds.lower, 0), (&bounds.upper, unit - 1)]
            .map(|(all, rest)| all.iter().filter_map(|bound| Some(self.poly(bound)? * unit + rest)).collect())
    }
}

impl Builder<'_> {
    /// Records the accesses of a call through its callee's regions. Records nothing if they cannot be placed.
    pub(super) fn touch_regions(&mut self, call: ExprId, callee: FuncId, values: &[Value]) -> Option<()> {
        let memory = self.memory;
        let has_regions = memory.calls.is_recursive(callee)
            && self.takes_as_declared(callee, call)
            && memory.summary(callee).accesses.iter().any(|it| !it.place.path.stays_put());
        let reach = self.extras.regions.as_ref().filter(|_| has_regions)?.reach(callee)?;
        let binding = self.bind(call, callee, &reach, values);
        // The regions count one such pointer from the other, which is right only if both lie in one array.
        let is_unpaired = |(input, value): (&Option<Given>, &Option<Value>)| {
            matches!(input, Some(Given::Distance(..))) && value.is_none()
        };
        if reach.inputs.iter().zip(&binding.inputs).any(is_unpaired) {
            return None;
        }
        let (mut needs, mut touched) = (Vec::new(), Vec::new());
        for assumed in &reach.assumed {
            needs.push(self.nest.atoms.surely_not_negative(&binding.poly(assumed)?));
        }
        for block in &reach.blocks {
            let mut cells = self.cells(&binding, block)?;
            needs.append(&mut cells.needs);
            touched.push((block.writes, cells));
        }
        for &(objects, writes) in &reach.anywhere {
            let array = self.objects(objects);
            touched.push((writes, Cells::at(self.anywhere_in(array, call))));
        }
        // An update, such as `+=`, is only in the written region.
        touched.extend(Vec::from_iter(touched.iter().filter(|it| it.0).map(|it| (false, it.1.clone()))));
        touched.sort_by_key(|it| it.0);
        let mut applies = Formula::all(needs);
        if self.purpose == Purpose::Parallel && self.trusts(call) {
            self.assume(call, std::mem::replace(&mut applies, Formula::from(true)));
        }
        let in_regions = |it: &mut Self| {
            for (writes, Cells { place, within, .. }) in touched {
                let (guard, place) = (it.state.guard.clone(), ArrayPlace { exact: false, ..place });
                Rc::make_mut(&mut it.state.guard).extend_from_slice(Formula::all(within).conjuncts());
                it.record(&place, writes, call, call);
                it.state.guard = guard;
                if writes {
                    it.change(&place, None);
                }
            }
        };
        self.fork(&applies, in_regions, |it| it.summarize(call, Some(callee), values));
        Some(())
    }

    fn bind(&mut self, call: ExprId, callee: FuncId, reach: &Reach, values: &[Value]) -> Binding {
        let (program, given) = (self.program, arguments(self.program, call));
        let mut binding = Binding { call, callee, inputs: Vec::new() };
        for input in &reach.inputs {
            let value = input.as_ref().and_then(|input| match *input {
                Given::Argument(position) => Some(match (values[position].clone(), given[position]) {
                    (value, argument) if program.pointee(program[argument].ty).is_some() => {
                        Value::Pointer(self.pointee(value, argument))
                    }
                    (value, _) => value,
                }),
                Given::Distance(later, first) => {
                    let [a, b] = [later, first].map(|it| (values[it].clone(), given[it]));
                    let is_between_arrays = |it: &Self, distance: &Poly| {
                        distance.atoms().any(|atom| matches!(it.nest[atom].meaning, Meaning::Distance(..)))
                    };
                    let is_alike = program.same_type(program[a.1].ty, program[b.1].ty);
                    self.distance(a, b)
                        .filter(|it| is_alike && !is_between_arrays(self, it))
                        .map(Value::Number)
                }
                Given::Cell(load, offset, start) => {
                    let holder = self.start(&binding, start)?;
                    let cell = self.part_at(holder, offset, load)?;
                    Some(self.peek(&binding, &cell, load))
                }
            });
            binding.inputs.push(value.map(|value| match value {
                Value::Number(poly) => Value::Number(self.unwrap(&poly, call)),
                pointer => pointer,
            }));
        }
        binding
    }

    fn start(&mut self, binding: &Binding, start: OffsetBase) -> Option<ArrayPlace> {
        match start {
            OffsetBase::Input(id) => match binding.inputs.get(id.0 as usize)? {
                Some(Value::Pointer(place)) => Some(place.clone()),
                _ => None,
            },
            OffsetBase::Fresh(..) => None,
            OffsetBase::Variable(variable) => {
                let whole = self.variable(variable);
                Some(self.first_element(&whole).unwrap_or(whole))
            }
        }
    }

    /// The place itself, or the field of it at this offset, if it has the type of the load.
    fn part_at(&self, mut place: ArrayPlace, offset: i128, load: ExprId) -> Option<ArrayPlace> {
        let (program, ty) = (self.program, self.program[load].ty);
        match program[place.ty].kind {
            _ if !place.exact => None,
            TypeKind::Record(record) if !program[record].is_union => {
                let fields = program[record].fields.iter().copied();
                let field = fields.rev().find(|&it| i128::from(program[it].offset) <= offset)?;
                place.steps.push(Step::Field(field));
                let place =
                    ArrayPlace { ty: program[field].ty, exact: program[field].width.is_none(), ..place };
                self.part_at(place, offset - i128::from(program[field].offset), load)
            }
            _ => (offset == 0 && program.same_type(place.ty, ty)).then_some(place),
        }
    }

    /// What a load in the callee finds in a place. The regions account for the read.
    fn peek(&mut self, binding: &Binding, place: &ArrayPlace, load: ExprId) -> Value {
        let outer = self.calls.clone();
        Rc::make_mut(&mut self.calls).push(binding.call);
        self.functions.push(binding.callee);
        let value = self.quietly(|it| it.load(place, load, load));
        self.functions.pop();
        self.calls = outer;
        value
    }

    /// The cells of a region, or else the whole array that it lies in. Nothing if that is not known either.
    fn cells(&mut self, binding: &Binding, block: &Block) -> Option<Cells> {
        let start = self.start(binding, block.start)?;
        let Some((load, (_, rows))) = block.table.zip(block.rows.as_ref()) else {
            let whole = Cells::at(self.anywhere_in(start.array, binding.call));
            return Some(self.cells_from(start, binding, block).unwrap_or(whole));
        };
        let table = self.part_at(start, 0, load)?;
        let size = self.size_of(table.ty)?.as_constant()?;
        let cells = self.spread(Cells::at(table), binding.bytes(rows, size))?;
        let Value::Pointer(place) = self.peek(binding, &cells.place, load) else { return None };
        let is_row = matches!(self.nest[place.array].base, ArrayBase::Rows(..));
        self.spread(is_row.then_some(Cells { place, ..cells })?, binding.bytes(&block.columns, block.unit))
    }

    fn cells_from(&mut self, start: ArrayPlace, binding: &Binding, block: &Block) -> Option<Cells> {
        let mut cells = Cells::at(start);
        if let Some((pitch, rows)) = &block.rows {
            let (pitch, size) = (binding.poly(pitch)?, self.size_of(cells.place.ty)?.as_constant()?);
            if pitch == size.into() {
                cells = self.spread(cells, binding.bytes(rows, size))?;
                cells.place = self.first_element(&cells.place).unwrap_or(cells.place);
            } else {
                let (stride, rest) = pitch.divide(&size.into());
                let row = self.any_between(binding.bytes(rows, 1), 1, &mut cells.within);
                let [Step::Index((index, _))] = &mut cells.place.steps[..] else { return None };
                *index = Some(index.clone() + row * stride).filter(|it| it.is_small() && rest.is_zero())?;
            }
        }
        self.spread(cells, binding.bytes(&block.columns, block.unit))
    }

    /// Moves a place to any element that has a byte within the bounds, which count from the place.
    fn spread(&mut self, mut cells: Cells, bytes: [Vec<Poly>; 2]) -> Option<Cells> {
        let size = self.size_of(cells.place.ty).filter(|_| cells.place.exact)?.as_constant()?;
        // Each row of a table is a whole allocation, unless the place is a part of one of its elements.
        let array = &self.nest[cells.place.array];
        let is_row = matches!(array.base, ArrayBase::Rows(..))
            && array.element.is_some_and(|it| self.program.same_type(it, cells.place.ty));
        let (before, room) = match &cells.place.steps[..] {
            [Step::Index(..)] => (Poly::default(), None),
            [.., Step::Index(..)] if is_row => (Poly::default(), None),
            [.., Step::Index((index, length))] => (index.clone() * size, Some(length.clone()? * size)),
            [_, ..] => (Poly::default(), Some(size.into())),
            [] => return None,
        };
        if let Some(room) = room {
            let after_start = bytes[0].iter().map(|first| &before + first).collect();
            let before_end = bytes[1].iter().map(|last| room.shifted(-1) - &before - last).collect();
            for margins in [after_start, before_end] {
                cells.needs.push(self.any_not_negative(margins)?);
            }
        }
        if let Some(Step::Index((index, _))) = cells.place.steps.last_mut() {
            *index = Some(index.clone() + self.any_between(bytes, size, &mut cells.within))
                .filter(Poly::is_small)?;
        }
        Some(cells)
    }

    /// That one of some polynomials is not negative, if that can be so whatever the data.
    fn any_not_negative(&mut self, polys: Vec<Poly>) -> Option<Formula> {
        let atoms = &mut self.nest.atoms;
        let regular: Vec<Poly> = polys.into_iter().filter(|it| atoms.is_regular(it)).collect();
        Some(Formula::any(regular.iter().map(|it| atoms.surely_not_negative(it)))).filter(|it| !it.is_false())
    }

    /// The number of any element of this size that has a byte within the bounds.
    ///
    /// From `i*n` to `i*n + n - 1` it is `i*n` plus an atom below `n`, since isl does not know what `i*n` is.
    fn any_between(&mut self, [lower, upper]: [Vec<Poly>; 2], size: i128, within: &mut Vec<Formula>) -> Poly {
        let mut single = lower.iter().filter(|&first| upper.contains(&(first.clone() + (size - 1))));
        if let Some((element, _)) =
            single.find_map(|it| Some(it.divide(&size.into())).filter(|it| it.1.is_zero()))
        {
            return element;
        }
        let atoms = &mut self.nest.atoms;
        let rows_before = |bound: &Poly| {
            let elements = bound.divide(&size.into()).0;
            let stride = atoms.stride(&elements)?;
            Some(elements.divide(&stride).0 * stride)
        };
        let passed = lower.iter().chain(&upper).find_map(rows_before).unwrap_or_default();
        let element = passed + atoms.fresh(Meaning::Inner, self.loops.len() + 1, ANY);
        let first = element.clone() * size;
        let above = lower.into_iter().map(|bound| first.clone() + (size - 1) - bound);
        let below = upper.into_iter().map(|bound| bound - first.clone());
        for margin in above.chain(below) {
            within
                .extend(atoms.stride(&margin).is_none().then(|| Formula::at_most(0, atoms.affine(&margin))));
        }
        element
    }
}
