//! The functions of isl that the crate calls, other than those that `objects` declares with its methods. The library,
//! which gcc itself depends on, is loaded when it is first needed.

use std::cell::Cell;
use std::ffi::{c_char, c_int, c_long, c_uint, c_ulong, c_void};
use std::sync::LazyLock;

use libloading::Library;

/// Any object of isl. The wrappers keep the kinds apart.
pub type Raw = *mut c_void;

pub const DIM_CONSTANT: c_int = 0;
pub const DIM_PARAMETER: c_int = 1;
pub const DIM_SET: c_int = 3;
pub const DIM_DIVISION: c_int = 4;
pub const DIM_ALL: c_int = 5;
pub const ON_ERROR_CONTINUE: c_int = 1;
pub const ERROR_NONE: c_int = 0;
pub const ERROR_QUOTA: c_int = 6;
pub const SCHEDULE_FEAUTRIER: c_int = 1;

/// The variable that names another file for the library.
const VARIABLE: &str = "FORKWISE_ISL";

type Reallocate = unsafe extern "C" fn(*mut c_void, usize, usize) -> *mut c_void;
type SetMemoryFunctions = unsafe extern "C" fn(*const c_void, Reallocate, *const c_void);

/// In bytes. The numbers of C have 8, and their products and determinants rarely more than 64.
const LONGEST_NUMBER: usize = 256;

thread_local! {
    /// The context of the operation that this thread is in, or null.
    pub static RUNNING: Cell<Raw> = const { Cell::new(std::ptr::null_mut()) };
}

/// GMP's way to make a number longer.
unsafe extern "C" fn lengthen(digits: *mut c_void, _old: usize, new: usize) -> *mut c_void {
    unsafe {
        if new > LONGEST_NUMBER && !RUNNING.get().is_null() {
            isl_ctx_abort(RUNNING.get());
        }
        let longer = realloc(digits, new);
        if longer.is_null() {
            std::process::abort();
        }
        longer
    }
}

/// The library, or why it cannot be used.
static ISL: LazyLock<Result<Library, String>> = LazyLock::new(|| {
    let name = std::env::var_os(VARIABLE).unwrap_or_else(|| "libisl.so.23".into());
    let library = unsafe { Library::new(&name) }.map_err(unusable)?;
    // An isl that is built without GMP has no such hook. Null keeps GMP's own `malloc` and `free`.
    if let Ok(hook) = unsafe { library.get::<SetMemoryFunctions>(b"__gmp_set_memory_functions") } {
        unsafe { hook(std::ptr::null(), lengthen, std::ptr::null()) };
    }
    Ok(library)
});

fn unusable(error: libloading::Error) -> String {
    format!(
        "cannot load isl: {error}; install it (on Debian: apt-get install libisl23), or set {VARIABLE} to its path"
    )
}

/// A function of the library, which must have the type `T`.
pub unsafe fn find<T: Copy>(name: &str) -> Result<T, String> {
    let library = ISL.as_ref().map_err(String::clone)?;
    unsafe { library.get(name.as_bytes()) }.map(|symbol| *symbol).map_err(unusable)
}

/// Declares a function that looks itself up in the library when it is first called.
macro_rules! function {
    ($name:ident($($argument:ident: $ty:ty),*) $(-> $result:ty)?) => {
        #[allow(non_snake_case)]
        pub unsafe fn $name($($argument: $ty),*) $(-> $result)? {
            static FUNCTION: std::sync::OnceLock<unsafe extern "C" fn($($ty),*) $(-> $result)?> = std::sync::OnceLock::new();
            let look_up = || unsafe { find(stringify!($name)) }.unwrap_or_else(|why| panic!("{why}"));
            unsafe { FUNCTION.get_or_init(look_up)($($argument),*) }
        }
    };
}
pub(crate) use function;

macro_rules! functions {
    ($(pub fn $name:ident($($argument:ident: $ty:ty),* $(,)?) $(-> $result:ty)?;)*) => {
        pub const NAMES: &[&str] = &[$(stringify!($name)),*];
        $(function!($name($($argument: $ty),*) $(-> $result)?);)*
    };
}

functions! {
    pub fn isl_ctx_alloc() -> Raw;
    pub fn isl_ctx_free(context: Raw);
    pub fn isl_options_set_on_error(context: Raw, action: c_int) -> c_int;
    pub fn isl_ctx_set_max_operations(context: Raw, most: c_ulong);
    pub fn isl_ctx_reset_operations(context: Raw);
    pub fn isl_ctx_reset_error(context: Raw);
    pub fn isl_ctx_abort(context: Raw);
    pub fn isl_ctx_aborted(context: Raw) -> c_int;
    pub fn isl_ctx_resume(context: Raw);
    pub fn isl_malloc_or_die(context: Raw, size: usize) -> *mut c_void;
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

    pub fn isl_set_project_out(set: Raw, kind: c_int, first: c_uint, count: c_uint) -> Raw;
    pub fn isl_map_transitive_closure(relation: Raw, exact: *mut c_int) -> Raw;
    pub fn isl_map_reset_tuple_id(relation: Raw, kind: c_int) -> Raw;
    pub fn isl_pw_multi_aff_foreach_piece(
        function: Raw,
        visit: unsafe extern "C" fn(Raw, Raw, *mut c_void) -> c_int,
        user: *mut c_void,
    ) -> c_int;
    pub fn isl_multi_aff_to_str(function: Raw) -> *mut c_char;
    pub fn isl_multi_aff_free(function: Raw) -> Raw;

    pub fn isl_set_dim(set: Raw, kind: c_int) -> c_int;
    pub fn isl_map_dim(relation: Raw, kind: c_int) -> c_int;
    pub fn isl_pw_multi_aff_dim(function: Raw, kind: c_int) -> c_int;
    pub fn isl_set_n_basic_set(set: Raw) -> c_int;
    pub fn isl_set_get_dim_name(set: Raw, kind: c_int, position: c_uint) -> *const c_char;
    pub fn isl_set_set_dim_name(set: Raw, kind: c_int, position: c_uint, name: *const c_char) -> Raw;
    pub fn isl_set_affine_hull(set: Raw) -> Raw;
    pub fn isl_set_from_basic_set(set: Raw) -> Raw;
    pub fn isl_set_sample_point(set: Raw) -> Raw;
    pub fn isl_set_dim_max(set: Raw, position: c_int) -> Raw;
    pub fn isl_set_dim_min(set: Raw, position: c_int) -> Raw;
    pub fn isl_pw_aff_domain(function: Raw) -> Raw;
    pub fn isl_pw_aff_copy(function: Raw) -> Raw;

    pub fn isl_union_map_domain(relations: Raw) -> Raw;
    pub fn isl_options_set_schedule_algorithm(context: Raw, algorithm: c_int) -> c_int;
    pub fn isl_schedule_constraints_on_domain(domain: Raw) -> Raw;
    pub fn isl_schedule_constraints_set_validity(constraints: Raw, relations: Raw) -> Raw;
    pub fn isl_schedule_constraints_compute_schedule(constraints: Raw) -> Raw;
    pub fn isl_schedule_get_map(schedule: Raw) -> Raw;
    pub fn isl_schedule_free(schedule: Raw) -> Raw;

    pub fn isl_id_alloc(context: Raw, name: *const c_char, user: *mut c_void) -> Raw;
    pub fn isl_id_list_alloc(context: Raw, size: c_int) -> Raw;
    pub fn isl_id_list_add(list: Raw, id: Raw) -> Raw;
    pub fn isl_options_set_ast_iterator_type(context: Raw, name: *const c_char) -> c_int;
    pub fn isl_ast_build_from_context(set: Raw) -> Raw;
    pub fn isl_ast_build_set_iterators(build: Raw, names: Raw) -> Raw;
    pub fn isl_ast_build_free(build: Raw) -> Raw;
    pub fn isl_ast_build_expr_from_set(build: Raw, set: Raw) -> Raw;
    pub fn isl_ast_build_expr_from_pw_aff(build: Raw, function: Raw) -> Raw;
    pub fn isl_ast_build_node_from_schedule_map(build: Raw, schedule: Raw) -> Raw;
    pub fn isl_ast_expr_to_C_str(expression: Raw) -> *mut c_char;
    pub fn isl_ast_expr_free(expression: Raw) -> Raw;
    pub fn isl_ast_node_to_C_str(node: Raw) -> *mut c_char;
    pub fn isl_ast_node_free(node: Raw) -> Raw;
}

unsafe extern "C" {
    pub fn free(memory: *mut c_void);
    pub fn realloc(memory: *mut c_void, size: usize) -> *mut c_void;
}
