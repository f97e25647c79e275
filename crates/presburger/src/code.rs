//! Sets as C. The text may call `min`, `max` and `floord`, the quotient rounded down.

use crate::ffi::*;
use crate::{Relations, Result, Set, c_string, take_text};

/// Such a text, with a prefix on the names of those three.
pub fn with_prefix(text: &str, prefix: &str) -> String {
    ["min(", "max(", "floord("]
        .iter()
        .fold(text.to_owned(), |text, name| text.replace(name, &format!("{prefix}{name}")))
}

impl Set {
    /// For a set with no tuple: the expression that is true when its parameters are in it.
    pub fn c_test(&self) -> Result<String> {
        let all = self.union(&self.complement()?)?.coalesce()?;
        self.begin()?;
        unsafe { self.expression(all.copy(), |build| isl_ast_build_expr_from_set(build, self.copy())) }
    }

    /// The least and the greatest first coordinate, as expressions that are right whenever it has a tuple.
    /// Fails if there is no bound.
    pub fn c_bounds(&self) -> Result<[String; 2]> {
        let bound = |greatest: bool| unsafe {
            self.begin()?;
            let bound =
                if greatest { isl_set_dim_max(self.copy(), 0) } else { isl_set_dim_min(self.copy(), 0) };
            let known = isl_pw_aff_domain(isl_pw_aff_copy(bound));
            self.expression(known, |build| isl_ast_build_expr_from_pw_aff(build, bound))
        };
        // A function of the parameters exists only where the set is bounded.
        self.lexmin().and(self.lexmax())?;
        Ok([bound(false)?, bound(true)?])
    }

    /// Ends an operation that makes an expression. Takes over `known`.
    unsafe fn expression(&self, known: Raw, make: impl FnOnce(Raw) -> Raw) -> Result<String> {
        unsafe {
            let build = isl_ast_build_from_context(known);
            let expression = make(build);
            let text = take_text(isl_ast_expr_to_C_str(expression));
            isl_ast_expr_free(expression);
            isl_ast_build_free(build);
            self.context.text(text)
        }
    }

    /// Loops that visit each tuple `name[a, b]` once, in lexicographic order, with the statement `name(a, b);`.
    /// `known` is what holds of the parameters, and the counters have the type `ty`.
    pub fn c_loops(&self, known: &Set, ty: &str, counters: &[String]) -> Result<String> {
        self.identity()?.widen()?.c_loops(known, ty, counters)
    }
}

impl Relations {
    /// Like [`Set::c_loops`], for the tuples that have an image, in the order of those.
    pub fn c_loops(&self, known: &Set, ty: &str, counters: &[String]) -> Result<String> {
        let ty = c_string(ty)?;
        let counters = counters.iter().map(|name| c_string(name)).collect::<Result<Vec<_>>>()?;
        self.context.check_same(&known.context)?;
        let context = self.begin()?;
        unsafe {
            isl_options_set_ast_iterator_type(context, ty.as_ptr());
            let names = counters.iter().fold(isl_id_list_alloc(context, 0), |list, name| {
                isl_id_list_add(list, isl_id_alloc(context, name.as_ptr(), std::ptr::null_mut()))
            });
            let build = isl_ast_build_set_iterators(isl_ast_build_from_context(known.copy()), names);
            let node = isl_ast_build_node_from_schedule_map(build, self.copy());
            let text = take_text(isl_ast_node_to_C_str(node));
            isl_ast_node_free(node);
            isl_ast_build_free(build);
            self.context.text(text)
        }
    }
}
