//! Regions as a C programmer reads them: `a[lo .. hi]`, or `a[0 .. n)` with the end left out.

use forkwise_memory::shape::{arguments, assigned_place, direct_callee, innermost_element, parameters};
use forkwise_memory::{Access, Mode};
use forkwise_program::{ExprId, FieldId, FuncId, Program, TypeId, TypeKind};

use crate::Regions;
use crate::footprint::{Bounds, Region, Side};
use crate::summary::Summary;
use crate::symbol::{InputId, Poly, Symbol};
use crate::value::{Inputs, OffsetBase, Source};

/// Names for the inputs of a function.
pub struct Names<'a> {
    program: &'a Program,
    inputs: &'a Inputs,
    parameters: Vec<String>,
}

impl<'a> Names<'a> {
    pub fn of_parameters(program: &'a Program, function: FuncId, inputs: &'a Inputs) -> Self {
        let parameters = parameters(program, function).iter().map(|&p| program[p].name.clone()).collect();
        Names { program, inputs, parameters }
    }

    /// The inputs as the caller writes them.
    fn of_arguments(program: &'a Program, call: ExprId, inputs: &'a Inputs) -> Self {
        let operand = |&argument: &ExprId| {
            let text = program.quote(argument);
            if text.chars().all(|c| c.is_alphanumeric() || "_.".contains(c)) {
                text
            } else {
                format!("({text})")
            }
        };
        Names { program, inputs, parameters: arguments(program, call).iter().map(operand).collect() }
    }

    /// The input as a number.
    pub fn input(&self, id: InputId) -> String {
        match self.inputs[id].after {
            Some((first, _)) => {
                format!("({} - {})", self.base(OffsetBase::Input(id)), self.base(OffsetBase::Input(first)))
            }
            None => self.base(OffsetBase::Input(id)),
        }
    }

    pub fn base(&self, base: OffsetBase) -> String {
        let program = self.program;
        match base {
            OffsetBase::Variable(variable) => program[variable].name.clone(),
            OffsetBase::Fresh(call, _) => program.quote(call),
            OffsetBase::Input(id) => match &self.inputs[id].source {
                &Source::Parameter(position, field) => {
                    let whole = self.parameters.get(position).cloned().unwrap_or_default();
                    field.map_or(whole.clone(), |field| format!("{whole}.{}", program[field].name))
                }
                Source::Rows(cell) => self.base(cell.holder),
                Source::Cell(cell) => self
                    .cell(id)
                    .unwrap_or_else(|| format!("({} at byte {})", self.base(cell.holder), cell.offset)),
            },
        }
    }

    /// An input that lies in memory, if it is a variable or a field.
    fn cell(&self, id: InputId) -> Option<String> {
        let Source::Cell(cell) = &self.inputs[id].source else { return None };
        let fields = fields_of(self.program, self.inputs, id)?;
        let text: String = fields.into_iter().map(|it| format!(".{}", self.program[it].name)).collect();
        let follows = matches!(cell.holder, OffsetBase::Input(_));
        Some(self.base(cell.holder) + &text.replacen('.', "->", follows.into()))
    }

    pub fn poly(&self, poly: &Poly) -> String {
        let name = |symbol| match symbol {
            Symbol::Input(id) => self.input(id),
            Symbol::Local(number) => format!("t{number}"),
        };
        let text = poly.text(" * ", |it| Some(name(it))).unwrap_or_default();
        let alone = poly.as_atom().is_some();
        let bare = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).filter(|_| alone);
        bare.map_or(text.clone(), str::to_owned)
    }

    /// The size of the innermost elements of the array at a base.
    fn element_size(&self, base: OffsetBase) -> Option<i128> {
        let ty = match base {
            OffsetBase::Variable(variable) => self.program[variable].ty,
            OffsetBase::Input(id) => self.program.pointee(self.inputs[id].ty)?,
            OffsetBase::Fresh(..) => return None,
        };
        self.program.size_of(innermost_element(self.program, ty)).filter(|&size| size > 0).map(i128::from)
    }

    pub fn region(&self, summary: &Summary, base: OffsetBase, region: &Region) -> String {
        let (unit, size) = (region.layout.unit, self.element_size(base).unwrap_or(region.layout.unit));
        if unit % size != 0 {
            return format!("parts of {}", self.base(base));
        }
        if let Some(trapezoid) = &region.trapezoid {
            let edge = |side| {
                let (slope, starts) = trapezoid.edge(side)?;
                Some(format!("{} + {} * step", self.poly(summary.best(starts, side)?), self.poly(slope)))
            };
            let [left, right] = [Side::Lower, Side::Upper].map(|side| edge(side).unwrap_or("?".into()));
            let row = format!("{} + step", self.poly(&trapezoid.first));
            let row = trapezoid.period.map_or(row.clone(), |period| format!("({row}) % {period}"));
            return format!("{}[{row}][{left} .. {right}]", self.base(base));
        }
        let range = |range: &Bounds, scale: i128| {
            let lower = summary
                .best(&range.lower, Side::Lower)
                .map_or("?".into(), |bound| self.poly(&bound.scaled(scale)));
            match summary.best(&range.upper, Side::Upper).map(|bound| bound.scaled(scale) + (scale - 1)) {
                Some(bound) if bound.constant < 0 => {
                    format!("[{lower} .. {})", self.poly(&(bound + 1)))
                }
                Some(bound) => format!("[{lower} .. {}]", self.poly(&bound)),
                None => format!("[{lower} .. ?]"),
            }
        };
        let rows = if region.layout.has_rows() { range(&region.rows, 1) } else { String::new() };
        format!("{}{rows}{}", self.base(base), range(&region.columns, unit / size))
    }
}

/// The fields that lead to an input in memory, if it is a variable or a field.
pub fn fields_of(program: &Program, inputs: &Inputs, id: InputId) -> Option<Vec<FieldId>> {
    let Source::Cell(cell) = &inputs[id].source else { return None };
    let from = |whole: TypeId| fields(program, whole, cell.offset, inputs[id].ty);
    match cell.holder {
        OffsetBase::Variable(variable) => from(program[variable].ty),
        OffsetBase::Input(pointer) => from(program.pointee(inputs[pointer].ty)?).filter(|it| !it.is_empty()),
        OffsetBase::Fresh(..) => None,
    }
}

/// The way from a whole to the part of this type at this offset.
fn fields(program: &Program, whole: TypeId, offset: i128, part: TypeId) -> Option<Vec<FieldId>> {
    let TypeKind::Record(record) = program[whole].kind else {
        return (offset == 0 && program.same_type(whole, part)).then(Vec::new);
    };
    let mut named = program[record]
        .fields
        .iter()
        .filter(|&&it| program[it].width.is_none() && !program[it].name.is_empty());
    named.find_map(|&field| {
        let (ty, inner) = (program[field].ty, offset - i128::from(program[field].offset));
        let within = (0..program.size_of(ty)?.into()).contains(&inner);
        within.then(|| Some([vec![field], fields(program, ty, inner, part)?].concat()))?
    })
}

impl Summary {
    /// Its regions and assumptions, for the log.
    pub(crate) fn text(&self, regions: &Regions, function: FuncId) -> String {
        let names = Names::of_parameters(regions.memory.program, function, &self.inputs);
        let touched = self.footprint.iter().map(|(base, writes, region)| {
            format!("{} {}", if writes { "writes" } else { "reads" }, names.region(self, base, region))
        });
        let assumed = self.assumed.iter().map(|it| format!("if {} >= 0", names.poly(it)));
        touched.chain(assumed).collect::<Vec<_>>().join(", ")
    }
}

impl Regions<'_> {
    /// An access in its function's words: the region of a recursive callee, or else the expression.
    pub(crate) fn describe(&self, access: &Access) -> String {
        let (memory, program, at) = (self.memory, self.memory.program, access.origin.at);
        let region = || {
            let (callee, index) =
                access.origin.via.filter(|via| direct_callee(program, at) == Some(via.0))?;
            let summary = memory.calls.is_recursive(callee).then(|| self.summary(callee))??;
            let root = memory.summary(callee).accesses[index].place.root;
            let names = Names::of_arguments(program, at, &summary.inputs);
            let regions = summary.footprint.iter().filter(|(base, writes, _)| {
                let roots = summary.inputs.roots(*base);
                let in_memory =
                    matches!(root, forkwise_memory::Root::Beyond(_) | forkwise_memory::Root::Outside);
                *writes == (access.mode != Mode::Read)
                    && (roots.contains(&root) || roots.is_empty() && in_memory)
            });
            let texts: Vec<String> = regions
                .map(|(base, _, region)| format!("`{}`", names.region(&summary, base, region)))
                .collect();
            (!texts.is_empty()).then(|| texts.join(", "))
        };
        let quote = |expr: ExprId| program.quote(expr);
        region().unwrap_or_else(|| match program.is_call(at) {
            true => format!("what `{}` touches", quote(at)),
            false => format!("`{}`", quote(assigned_place(program, at).unwrap_or(at))),
        })
    }
}
