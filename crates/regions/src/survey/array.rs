//! From offsets in bytes to the subscripts of a C array.

use forkwise_memory::shape::{is_local, loaded_variable};
use forkwise_program::{ExprId, Length, Storage, TypeKind};

use super::later::may_be_read_later;
use super::{Constraints, Survey, identifier};
use crate::symbol::{Poly, Symbol};
use crate::value::{OffsetBase, Source, Value};

/// An array, as its declaration shapes it.
pub struct Array {
    pub base: OffsetBase,
    pub name: String,
    /// Whether it ends with the invocation.
    pub is_local: bool,
    /// Whether what the invocation leaves in it may be read.
    pub is_live: bool,
    /// The size of an element.
    pub size: i128,
    /// The bytes between two rows, if only the run tells them. The first subscripts then number the rows.
    pitch: Option<Poly>,
    /// The declared lengths of those, but for the outermost.
    outer: Vec<i128>,
    /// The declared lengths of the other dimensions, but for their outermost.
    lengths: Vec<i128>,
}

impl Survey<'_> {
    /// The array at a base, unless it is a scalar variable or belongs to a helper.
    pub(super) fn array(&self, base: OffsetBase) -> Option<Array> {
        let (program, summary) = (self.program, &self.summary);
        let (name, mut element) = match base {
            OffsetBase::Input(id) => (self.names().base(base), program.pointee(summary.inputs[id].ty)?),
            OffsetBase::Variable(variable) => match program[variable].ty {
                _ if is_local(program, variable) && program[variable].owner != Some(self.function) => {
                    return None;
                }
                ty => match program[ty].kind {
                    TypeKind::Array { element, .. } => (self.names().base(base), element),
                    TypeKind::Record(_) => (self.names().base(base), ty),
                    _ => return None,
                },
            },
            OffsetBase::Fresh(..) => {
                let mut values = summary.trace.marks.iter().flat_map(|mark| &mark.after.values);
                let (&holder, _) =
                    values.find(|(_, value)| matches!(value, Value::Pointer(it, _) if *it == base))?;
                (program[holder].name.clone(), program.pointee(program[holder].ty)?)
            }
        };
        let (mut lengths, mut outer, mut variable) = (Vec::new(), Vec::new(), Vec::new());
        while let TypeKind::Array { element: inner, length } = program[element].kind {
            match length {
                Length::Fixed(length) => lengths.push(length.into()),
                _ => {
                    outer = std::mem::take(&mut lengths);
                    variable.push(length);
                }
            }
            element = inner;
        }
        let size = program.size_of(element).map_or(1, |size| size.max(1).into());
        let declared = match variable[..] {
            [Length::Variable(length)] => {
                self.parameter(length).map(|it| it.scaled(size * lengths.iter().product::<i128>()))
            }
            _ => None,
        };
        outer.retain(|_| declared.is_some());
        let regions = summary.footprint.iter().filter(|it| it.0 == base);
        let pitch = declared
            .or(regions.map(|(.., it)| &it.layout.pitch).find(|it| it.as_constant().is_none()).cloned());
        let is_local = matches!(base, OffsetBase::Variable(variable) if is_local(program, variable));
        let is_live = !is_local
            && !matches!(base, OffsetBase::Variable(it) if !may_be_read_later(self.regions.memory, self.function, it));
        Some(Array { base, name, is_local, is_live, size, pitch, outer, lengths })
    }

    /// The input that an expression is, if it names a parameter.
    fn parameter(&self, expr: ExprId) -> Option<Poly> {
        let Storage::Parameter(position) = self.program[loaded_variable(self.program, expr)?].storage else {
            return None;
        };
        let mut inputs = self.summary.inputs.iter();
        let (id, _) =
            inputs.find(|(_, it)| matches!(it.source, Source::Parameter(at, None) if at == position))?;
        Some(Symbol::Input(id).into())
    }
}

impl Array {
    pub fn subscripts(&self) -> Vec<String> {
        (0..usize::from(self.pitch.is_some()) + self.outer.len() + 1 + self.lengths.len())
            .map(|k| format!("__e{k}"))
            .collect()
    }

    /// The bytes from one element to the next along each subscript.
    pub fn strides(&self) -> Vec<Poly> {
        let inner =
            |k: usize| self.lengths[k..].iter().fold(self.size, |bytes, &it| bytes.saturating_mul(it));
        let rows = self
            .pitch
            .iter()
            .flat_map(|pitch| (0..=self.outer.len()).map(|k| pitch.scaled(self.outer[k..].iter().product())));
        rows.chain((0..=self.lengths.len()).map(|k| inner(k).into())).collect()
    }

    /// The tuple that the user sees. isl names its coordinates.
    pub fn tuple(&self) -> String {
        format!("{}[{}]", identifier(&self.name), self.subscripts().join(", "))
    }

    /// Says that the subscripts are those of an element that shares a byte with an access. Returns whether that is
    /// all there is to say, and whether the access covers each such element.
    pub fn locate(
        &self,
        offset: &Poly,
        width: i128,
        knows: impl Fn(&Poly) -> bool,
        formula: &mut Constraints,
    ) -> (bool, bool) {
        let (mut subscripts, mut offset) = (self.subscripts(), offset.clone());
        let mut affine = true;
        let within_row = |formula: &mut Constraints, subscript: &String, length: i128| {
            formula.compare(subscript, ">=", &0.into());
            formula.compare(subscript, "<", &length.into());
        };
        if let Some(pitch) = &self.pitch {
            let (row, rest) = offset.split(pitch);
            affine = row.is_linear();
            let mut number = subscripts.remove(0);
            for length in &self.outer {
                let next = subscripts.remove(0);
                within_row(formula, &next, *length);
                number = format!("{length} * ({number}) + {next}");
            }
            if affine {
                formula.compare(number, "=", &row);
            }
            offset = rest;
        }
        // An outer subscript stands on its own if the rest of the offset is known to stay within one row.
        let mut lengths = &self.lengths[..];
        while !lengths.is_empty() {
            let pitch = lengths.iter().fold(self.size, |bytes, &length| bytes.saturating_mul(length));
            let (row, rest) = offset.split(&pitch.into());
            if !row.is_linear() || !knows(&rest) || !knows(&(-&rest + (pitch - width))) {
                break;
            }
            formula.compare(subscripts.remove(0), "=", &row);
            (offset, lengths) = (rest, &lengths[1..]);
        }
        let (mut stride, mut start) = (self.size, "0".to_owned());
        for (k, subscript) in subscripts.iter().enumerate().rev() {
            start += &format!(" + {stride} * {subscript}");
            if let Some(length) = k.checked_sub(1).map(|k| lengths[k]) {
                within_row(formula, subscript, length);
                stride = stride.saturating_mul(length);
            }
        }
        if !offset.is_linear() {
            return (false, false);
        }
        formula.compare(&start, "<", &offset.shifted(width));
        formula.compare(&start, ">", &offset.shifted(-self.size));
        (affine, width % self.size == 0 && offset.content() % self.size == 0)
    }
}
