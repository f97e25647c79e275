//! Matrices whose rows are allocated one by one.
//!
//! If all that the program ever stores in a table of pointers is the result of an allocation, straight from the call,
//! then different cells of the table lead to different rows. `table[i][j]` is then a cell of one array.

use forkwise_memory::{Path, Targets};
use forkwise_program::{ExprId, TypeId};

use super::{ArrayPlace, Builder, Value};
use crate::atom::{Atom, Meaning};
use crate::nest::{ArrayBase, ArrayId, Step};

impl Builder<'_> {
    /// The start of the row that a pointer points to, if it was loaded from such a table.
    pub(super) fn row(&mut self, atom: Atom, pointer: ExprId, ty: TypeId) -> Option<ArrayPlace> {
        let Meaning::Content(table, mut steps, mark) = self.nest[atom].meaning.clone() else { return None };
        let is_steady = self.depth_of_array(table) == 0 && mark.is_none_or(|mark| self.nest[mark].depth == 0);
        let is_element = matches!(steps.last(), Some(Step::Index(..)));
        if !is_steady || !is_element || !self.holds_only_rows(self.nest[table].objects) {
            return None;
        }
        let array = self.array(ArrayBase::Rows(table, mark), Some(ty), |it, array| {
            it.describe(array, pointer);
            array.name = it.nest[table].name.clone();
            array.table_steps = steps.len();
        });
        if self.nest[array].table_steps != steps.len() {
            return None;
        }
        // Two tables in one struct are one array here, which was described by the first.
        let points_to = &self.memory.points_to;
        let (known, now) = (self.nest[array].objects, points_to.targets(pointer));
        if known != now && !points_to.objects(now).all(|it| points_to.objects(known).any(|other| other == it))
        {
            for &(_, view) in &self.arrays[&ArrayBase::Rows(table, mark)] {
                let view = &mut self.nest.arrays[view];
                (view.objects, view.roots) = (points_to.anything(), None);
            }
        }
        let sizes = self.row_sizes.get(&table).cloned().flatten().zip(self.size_of(ty));
        let length = sizes.map(|(row, element)| row.divide(&element)).filter(|(_, rest)| rest.is_zero());
        steps.push(Step::Index((0.into(), length.map(|it| it.0))));
        Some(ArrayPlace { array, steps, ty, exact: true })
    }

    /// Notes the size of a row that is stored in a table. Any other write leaves the sizes of its rows unknown.
    pub(super) fn note_row(&mut self, written: ArrayId, value: Option<&Value>) {
        let size = match value {
            Some(Value::Pointer(row)) if row.is_at_start() => {
                self.nest[row.array].bytes.clone().filter(|it| self.nest.atoms.depth(it) == 0)
            }
            _ => None,
        };
        if size.is_some() && matches!(self.nest[written].base, ArrayBase::Fresh(_)) {
            self.row_sizes.entry(written).or_insert(size.clone());
        }
        for (&table, known) in &mut self.row_sizes {
            if if table == written { *known != size } else { self.nest.may_overlap(table, written) } {
                *known = None;
            }
        }
    }

    fn holds_only_rows(&mut self, tables: Targets) -> bool {
        *self.tables.entry(tables).or_insert_with(|| self.memory.owns_rows(tables, &Path::default()))
    }
}
