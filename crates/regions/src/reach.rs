//! What a call of a function may touch, for an analysis that has values of its own for the arguments.

use forkwise_memory::Targets;
use forkwise_program::{ExprId, FuncId};

use crate::Regions;
use crate::footprint::{Bounds, Region};
use crate::summary::Summary;
use crate::symbol::{Poly, Symbol};
use crate::value::{Input, OffsetBase, Source};

/// All that a call touches outside its own variables and allocations.
pub struct Reach {
    /// Where each input comes from. One that has no such account is `None`.
    pub inputs: Vec<Option<Given>>,
    /// The rest holds only if none of these is negative.
    pub assumed: Vec<Poly>,
    /// The regions.
    pub blocks: Vec<Block>,
    /// The objects that it touches at unknown places, and whether it writes there.
    pub anywhere: Vec<(Targets, bool)>,
}

/// A value that a function receives.
pub enum Given {
    /// The argument at this position.
    Argument(usize),
    /// How many elements the first of these two arguments lies after the second. The regions hold only if they point
    /// into one array.
    Distance(usize, usize),
    /// What this load reads, so many bytes after an earlier input or a variable. The call does not change it.
    Cell(ExprId, i128, OffsetBase),
}

/// A box of bytes: a row starts `pitch` bytes after the one before, and a column is `unit` bytes wide.
pub struct Block {
    /// Where row 0 and column 0 lie.
    pub start: OffsetBase,
    /// Whether it may be written, or is only read. What is written may be read too.
    pub writes: bool,
    /// The pitch and the rows, unless it has one dimension.
    pub rows: Option<(Poly, Bounds)>,
    /// If the rows are the cells of a table of pointers, from which the columns count: a load of such a cell.
    pub table: Option<ExprId>,
    /// The width of a column.
    pub unit: i128,
    /// The columns.
    pub columns: Bounds,
}

impl Regions<'_> {
    /// The regions of a whole call of a function, if it can be followed.
    pub fn reach(&self, function: FuncId) -> Option<Reach> {
        let summary = self.summary(function)?;
        let blocks = summary.footprint.iter();
        Some(Reach {
            inputs: summary.inputs.iter().map(|(_, input)| given(&summary, input)).collect(),
            assumed: summary.assumed.iter().cloned().collect(),
            blocks: blocks
                .map(|(base, writes, region)| self.block(&summary, base, writes, region))
                .collect::<Option<_>>()?,
            anywhere: summary.footprint.anywhere.clone(),
        })
    }

    fn block(&self, summary: &Summary, base: OffsetBase, writes: bool, region: &Region) -> Option<Block> {
        let (program, layout) = (self.memory.program, &region.layout);
        let rows = Some((layout.pitch.clone(), region.rows.clone())).filter(|_| layout.has_rows());
        let columns = region.columns.clone();
        let block = Block { start: base, writes, rows, table: None, unit: layout.unit, columns };
        let OffsetBase::Input(id) = base else { return Some(block) };
        let Input { source: Source::Rows(cell), ty, .. } = &summary.inputs[id] else { return Some(block) };
        // The layout's rows are the table's only if its pitch is that of the table, and not some other stride.
        let size = i128::from(program.size_of(program.pointee(*ty)?)?);
        let (rows, columns) = match layout.pitch == Poly::from(Symbol::Input(id)).scaled(size) {
            true => (region.rows.clone(), block.columns),
            false => Default::default(),
        };
        let rows = Some((i128::from(program.size_of(*ty)?).into(), rows));
        Some(Block { start: cell.holder, rows, table: Some(cell.load), columns, ..block })
    }
}

fn given(summary: &Summary, input: &Input) -> Option<Given> {
    let position = |source: &Source| match *source {
        Source::Parameter(position, None) => Some(position),
        _ => None,
    };
    Some(match (&input.source, input.after) {
        (Source::Cell(cell), _) => Given::Cell(cell.load, cell.offset, cell.holder),
        (source, None) => Given::Argument(position(source)?),
        (source, Some((first, _))) => {
            Given::Distance(position(source)?, position(&summary.inputs[first].source)?)
        }
    })
}
