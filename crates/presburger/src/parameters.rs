//! Parameters by name. A set with no tuple, such as `[i, n] -> { : i < n }`, is then a formula over named integers.

use std::ffi::CStr;

use crate::ffi::*;
use crate::{Context, Result, Set, c_string};

/// The words that isl reserves, in any case.
const KEYWORDS: [&str; 18] = [
    "exists", "and", "or", "implies", "not", "infty", "infinity", "nan", "min", "max", "rat", "true",
    "false", "ceild", "floord", "mod", "ceil", "floor",
];

/// A name that isl can read, unlike those that are taken.
pub fn identifier(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let mut name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    while KEYWORDS.contains(&name.to_lowercase().as_str()) || is_taken(&name) {
        name.push('_');
    }
    name
}

impl Set {
    /// The condition that each of some parameters lies in its range.
    pub fn of_ranges(
        context: &Context,
        ranges: impl IntoIterator<Item = (String, (i128, i128))>,
    ) -> Result<Set> {
        let bound = |(name, (low, high)): (String, _)| (format!("{low} <= {name} <= {high}"), name);
        let (bounds, names): (Vec<String>, Vec<String>) = ranges.into_iter().map(bound).unzip();
        Set::of(context, &names, "", &bounds.join(" and "))
    }

    /// The names of its parameters.
    pub fn parameters(&self) -> Vec<String> {
        let count = unsafe { isl_set_dim(self.raw, DIM_PARAMETER) }.max(0) as u32;
        let name = |position| unsafe {
            let name = isl_set_get_dim_name(self.raw, DIM_PARAMETER, position);
            if name.is_null() { String::new() } else { CStr::from_ptr(name).to_string_lossy().into_owned() }
        };
        (0..count).map(name).collect()
    }

    /// The number of convex pieces that it is kept in.
    pub fn pieces(&self) -> usize {
        unsafe { isl_set_n_basic_set(self.raw) }.max(0) as usize
    }

    /// The tuples that it holds for some value of the chosen parameters, which go.
    pub fn for_some(&self, chosen: impl Fn(&str) -> bool) -> Result<Set> {
        self.begin()?;
        let mut raw = self.copy();
        for (position, _) in self.parameters().iter().enumerate().rev().filter(|(_, name)| chosen(name)) {
            raw = unsafe { isl_set_project_out(raw, DIM_PARAMETER, position as u32, 1) };
        }
        Set::own(&self.context, raw)
    }

    /// The set with new names for some parameters. No two may end up with one name.
    pub fn renamed(&self, new: impl Fn(&str) -> Option<String>) -> Result<Set> {
        let names = self.parameters().into_iter().enumerate();
        let names =
            names.filter_map(|(position, name)| Some(c_string(&new(&name)?).map(|it| (position, it))));
        let names = names.collect::<Result<Vec<_>>>()?;
        self.begin()?;
        let raw = names.iter().fold(self.copy(), |raw, (position, name)| unsafe {
            isl_set_set_dim_name(raw, DIM_PARAMETER, *position as u32, name.as_ptr())
        });
        Set::own(&self.context, raw)
    }

    /// Values of the parameters for which it has a tuple, if there are any.
    pub fn witness(&self) -> Result<Option<Vec<(String, i128)>>> {
        let names = self.parameters();
        self.begin()?;
        let point = unsafe { isl_set_sample_point(self.copy()) };
        let values = unsafe { self.context.coordinates(point, DIM_PARAMETER, names.len()) }?;
        Ok(values.map(|values| names.into_iter().zip(values).collect()))
    }
}
