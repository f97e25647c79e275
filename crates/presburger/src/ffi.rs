//! The functions of isl that the crate calls. They link against the library that gcc itself depends on.

use std::ffi::{c_char, c_int, c_long, c_uint, c_ulong, c_void};

/// Any object of isl. The wrappers keep the kinds apart.
pub type Raw = *mut c_void;

pub const DIM_CONSTANT: c_int = 0;
pub const DIM_PARAMETER: c_int = 1;
pub const DIM_SET: c_int = 3;
pub const DIM_DIVISION: c_int = 4;
pub const ON_ERROR_CONTINUE: c_int = 1;
pub const ERROR_QUOTA: c_int = 6;

#[link(name = "libisl.so.23", kind = "dylib", modifiers = "+verbatim")]
unsafe extern "C" {
    pub fn isl_ctx_alloc() -> Raw;
    pub fn isl_ctx_free(context: Raw);
    pub fn isl_options_set_on_error(context: Raw, action: c_int) -> c_int;
    pub fn isl_ctx_set_max_operations(context: Raw, most: c_ulong);
    pub fn isl_ctx_reset_operations(context: Raw);
    pub fn isl_ctx_reset_error(context: Raw);
    pub fn isl_ctx_last_error(context: Raw) -> c_int;
    pub fn isl_ctx_last_error_msg(context: Raw) -> *const c_char;

    pub fn isl_val_read_from_str(context: Raw, text: *const c_char) -> Raw;
    pub fn isl_val_to_str(value: Raw) -> *mut c_char;
    pub fn isl_val_get_d(value: Raw) -> f64;
    pub fn isl_val_get_num_si(value: Raw) -> c_long;
    pub fn isl_val_free(value: Raw) -> Raw;

    pub fn isl_mat_alloc(context: Raw, rows: c_uint, columns: c_uint) -> Raw;
    pub fn isl_mat_set_element_si(matrix: Raw, row: c_int, column: c_int, value: c_int) -> Raw;
    pub fn isl_mat_set_element_val(matrix: Raw, row: c_int, column: c_int, value: Raw) -> Raw;
    pub fn isl_space_set_alloc(context: Raw, parameters: c_uint, dimensions: c_uint) -> Raw;
    pub fn isl_basic_set_from_constraint_matrices(
        space: Raw,
        equalities: Raw,
        inequalities: Raw,
        first: c_int,
        second: c_int,
        third: c_int,
        fourth: c_int,
    ) -> Raw;
    pub fn isl_basic_set_sample_point(set: Raw) -> Raw;
    pub fn isl_point_is_void(point: Raw) -> c_int;
    pub fn isl_point_get_coordinate_val(point: Raw, kind: c_int, position: c_int) -> Raw;
    pub fn isl_point_free(point: Raw) -> Raw;

    pub fn isl_set_read_from_str(context: Raw, text: *const c_char) -> Raw;
    pub fn isl_set_to_str(set: Raw) -> *mut c_char;
    pub fn isl_set_copy(set: Raw) -> Raw;
    pub fn isl_set_free(set: Raw) -> Raw;
    pub fn isl_set_union(a: Raw, b: Raw) -> Raw;
    pub fn isl_set_intersect(a: Raw, b: Raw) -> Raw;
    pub fn isl_set_subtract(a: Raw, b: Raw) -> Raw;
    pub fn isl_set_gist(set: Raw, context: Raw) -> Raw;
    pub fn isl_set_coalesce(set: Raw) -> Raw;
    pub fn isl_set_compute_divs(set: Raw) -> Raw;
    pub fn isl_set_apply(set: Raw, relation: Raw) -> Raw;
    pub fn isl_set_project_out(set: Raw, kind: c_int, first: c_uint, count: c_uint) -> Raw;
    pub fn isl_set_is_empty(set: Raw) -> c_int;
    pub fn isl_set_is_subset(a: Raw, b: Raw) -> c_int;
    pub fn isl_set_is_equal(a: Raw, b: Raw) -> c_int;
    pub fn isl_set_lexmin_pw_multi_aff(set: Raw) -> Raw;
    pub fn isl_set_lexmax_pw_multi_aff(set: Raw) -> Raw;

    pub fn isl_map_read_from_str(context: Raw, text: *const c_char) -> Raw;
    pub fn isl_map_to_str(relation: Raw) -> *mut c_char;
    pub fn isl_map_copy(relation: Raw) -> Raw;
    pub fn isl_map_free(relation: Raw) -> Raw;
    pub fn isl_map_union(a: Raw, b: Raw) -> Raw;
    pub fn isl_map_intersect(a: Raw, b: Raw) -> Raw;
    pub fn isl_map_subtract(a: Raw, b: Raw) -> Raw;
    pub fn isl_map_apply_range(a: Raw, b: Raw) -> Raw;
    pub fn isl_map_coalesce(relation: Raw) -> Raw;
    pub fn isl_map_reverse(relation: Raw) -> Raw;
    pub fn isl_map_domain(relation: Raw) -> Raw;
    pub fn isl_map_range(relation: Raw) -> Raw;
    pub fn isl_map_transitive_closure(relation: Raw, exact: *mut c_int) -> Raw;
    pub fn isl_map_is_empty(relation: Raw) -> c_int;
    pub fn isl_map_is_subset(a: Raw, b: Raw) -> c_int;
    pub fn isl_map_is_equal(a: Raw, b: Raw) -> c_int;
    pub fn isl_map_lexmin_pw_multi_aff(relation: Raw) -> Raw;
    pub fn isl_map_lexmax_pw_multi_aff(relation: Raw) -> Raw;
    pub fn isl_map_from_pw_multi_aff(function: Raw) -> Raw;

    pub fn isl_pw_multi_aff_read_from_str(context: Raw, text: *const c_char) -> Raw;
    pub fn isl_pw_multi_aff_to_str(function: Raw) -> *mut c_char;
    pub fn isl_pw_multi_aff_copy(function: Raw) -> Raw;
    pub fn isl_pw_multi_aff_free(function: Raw) -> Raw;
    pub fn isl_pw_multi_aff_foreach_piece(
        function: Raw,
        visit: unsafe extern "C" fn(Raw, Raw, *mut c_void) -> c_int,
        user: *mut c_void,
    ) -> c_int;
    pub fn isl_multi_aff_to_str(function: Raw) -> *mut c_char;
    pub fn isl_multi_aff_free(function: Raw) -> Raw;
}

unsafe extern "C" {
    pub fn free(memory: *mut c_void);
}
