//! The text for the arrays that a loop expands: each worker writes its own version, and the launcher joins them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use forkwise_dataflow::ArrayId;
use forkwise_plan::writable::assignable;
use forkwise_program::{Edits, Span};

use super::values::Code;
use super::{LoopWriter, Written};

/// Where the versions of one array lie. Each text is an expression.
pub struct Versions {
    array: ArrayId,
    /// The type and the size of a cell.
    ty: String,
    size: u64,
    /// The address of the first cell of the original, and the number of cells.
    original: String,
    count: String,
    /// The places of the cells and of their dates in a worker's room.
    cells: String,
    dates: String,
}

impl LoopWriter<'_> {
    /// Reserves room for them.
    pub(super) fn versions(&self, code: &mut Code) -> Written<Vec<Versions>> {
        let (program, p, mut all) = (self.program, &self.prefix, Vec::new());
        for &(array, ty) in &self.outline.versions {
            let (size, [original, end]) = (program.size_of(ty).unwrap_or(1), code.extents[&array].clone());
            let count = code.keep(&format!("({end} - {original}) / {size}"));
            let [cells, dates] = [size.to_string(), "sizeof(long)".into()]
                .map(|size| code.keep(&format!("{p}loop_reserve(&{p}loop, {count} * {size}, 1)")));
            let ty = assignable(program, ty, "", self.writer.at, self.span())?;
            all.push(Versions { array, ty, size, original, count, cells, dates });
        }
        Ok(all)
    }

    /// The name of the type of an array's cells. The user's own name for it may be hidden inside the loop.
    fn cell_type(&self, array: ArrayId) -> String {
        format!("{}{array}_of_{}", self.prefix, self.name)
    }

    /// The declarations of those names, for file scope.
    pub(super) fn cell_types(&self, all: &[Versions]) -> String {
        all.iter().map(|it| format!("typedef {} {};\n\n", it.ty, self.cell_type(it.array))).collect()
    }

    /// The statements of the launcher before the iterations run, and those after.
    pub(super) fn around_versions(&self, all: &[Versions]) -> [Vec<String>; 2] {
        let p = &self.prefix;
        let clear = |it: &Versions| format!("{p}version_clear(&{p}loop, {}, {});", it.dates, it.count);
        let join = |Versions { cells, dates, original, count, size, .. }: &Versions| {
            format!("{p}version_join(&{p}loop, {cells}, {dates}, {original}, {count}, {size});")
        };
        [all.iter().map(clear).collect(), all.iter().map(join).collect()]
    }

    /// Sends the part's accesses to its versions, and gives their declarations.
    pub(super) fn use_versions(&self, all: &[Versions], edits: &mut Edits) -> Vec<String> {
        let (nest, p, mut declarations) = (self.nest, &self.prefix, Vec::new());
        // An update is a read and then a write at one place.
        let mut places: BTreeMap<(u32, Reverse<u32>), String> = BTreeMap::new();
        for Versions { array, size, original, cells, dates, .. } in all {
            // Seen with another type, a scalar has several cells.
            let is_scalar =
                nest[*array].element.is_none() && nest.variable(*array).is_some_and(|it| self.is_scalar(it));
            let ty = self.cell_type(*array);
            declarations.push(format!(
                "struct {p}version {p}{array} = {{ {p}room + (long){cells}, (long *)({p}room + (long){dates}), (__UINTPTR_TYPE__){} }};",
                if is_scalar { "0" } else { original }
            ));
            for access in nest.accesses_to(*array).map(|it| &nest[it]) {
                let (Span { start, end }, writes) =
                    (self.program[access.reference].span, u8::from(access.writes));
                let call = format!("{p}version_cell({p}{array}, {p}last - {p}left + 1, {writes}, {size}");
                places.insert((start, Reverse(end)), format!("(*({ty} *){call}, &("));
            }
        }
        for ((start, Reverse(end)), opening) in places {
            edits.insert_before(start, opening);
            edits.insert_after(end - 1, ")))");
        }
        declarations
    }
}
