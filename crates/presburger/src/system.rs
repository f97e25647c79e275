//! Systems of inequalities given as numbers, which spares the cost of parsing.

use std::ffi::c_int;

use crate::ffi::*;
use crate::{Context, Error, Result, c_string, take_text};

impl Context {
    /// An integer solution of a system, if it has one. The rows lie one after another: `c, a1, ..., an` stands for
    /// `c + a1 x1 + ... + an xn >= 0`. Coordinates beyond the range of `i128` are clamped to it.
    pub fn solve(&self, unknowns: usize, rows: &[i128]) -> Result<Option<Vec<i128>>> {
        let width = unknowns + 1;
        if !rows.len().is_multiple_of(width) || c_int::try_from(rows.len().max(width)).is_err() {
            return Err(Error::Invalid("the rows do not form a matrix".into()));
        }
        let context = self.begin(unknowns)?;
        unsafe {
            let mut matrix = isl_mat_alloc(context, (rows.len() / width) as u32, width as u32);
            for (index, &entry) in rows.iter().enumerate() {
                let (row, column) = ((index / width) as c_int, (index % width) as c_int);
                matrix = match c_int::try_from(entry) {
                    Ok(small) => isl_mat_set_element_si(matrix, row, column, small),
                    Err(_) => {
                        let digits = c_string(&entry.to_string()).expect("digits hold no zero byte");
                        let value = isl_val_read_from_str(context, digits.as_ptr());
                        isl_mat_set_element_val(matrix, row, column, value)
                    }
                };
            }
            let point = isl_basic_set_sample_point(isl_basic_set_from_constraint_matrices(
                isl_space_set_alloc(context, 0, unknowns as u32),
                isl_mat_alloc(context, 0, width as u32),
                matrix,
                DIM_CONSTANT,
                DIM_SET,
                DIM_PARAMETER,
                DIM_DIVISION,
            ));
            self.coordinates(point, DIM_SET, unknowns)
        }
    }

    /// Ends an operation whose result is a point, which it takes over. A void point has no coordinates.
    pub(crate) unsafe fn coordinates(
        &self,
        point: Raw,
        kind: c_int,
        count: usize,
    ) -> Result<Option<Vec<i128>>> {
        unsafe {
            let is_void = isl_point_is_void(point);
            let values: Option<Vec<i128>> =
                (is_void == 0).then(|| (0..count).map(|at| coordinate(point, kind, at)).collect()).flatten();
            isl_point_free(point);
            self.end(is_void > 0 || values.is_some()).map(|()| values)
        }
    }
}

unsafe fn coordinate(point: Raw, kind: c_int, position: usize) -> Option<i128> {
    unsafe {
        let value = isl_point_get_coordinate_val(point, kind, position as c_int);
        if value.is_null() {
            return None;
        }
        let roughly = isl_val_get_d(value);
        let number = if roughly.abs() < f64::from(i32::MAX) {
            Some(isl_val_get_num_si(value).into())
        } else {
            take_text(isl_val_to_str(value)).map(|digits| digits.parse().unwrap_or(roughly as i128))
        };
        isl_val_free(value);
        number
    }
}
