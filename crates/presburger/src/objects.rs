//! Sets, relations and quasts. All are immutable, and cloning one only counts a reference.

use std::ffi::{c_char, c_int, c_void};
use std::fmt;

use crate::ffi::*;
use crate::{Context, Result, c_string, take_text};

macro_rules! object {
    ($(#[$doc:meta])* $name:ident: $read:ident, $print:ident, $copy:ident, $free:ident, $width:expr) => {
        function!($read(context: Raw, text: *const c_char) -> Raw);
        function!($print(object: Raw) -> *mut c_char);
        function!($copy(object: Raw) -> Raw);
        function!($free(object: Raw) -> Raw);

        $(#[$doc])*
        pub struct $name {
            pub(crate) raw: Raw,
            pub(crate) context: Context,
        }

        impl $name {
            pub(crate) const BASICS: &[&str] = &[stringify!($read), stringify!($print), stringify!($copy), stringify!($free)];

            /// Reads isl's notation.
            pub fn parse(context: &Context, text: &str) -> Result<$name> {
                let text = c_string(text)?;
                $name::own(context, unsafe { $read(context.begin(0)?, text.as_ptr()) })
            }

            /// The same in three parts: the parameters, what stands before the colon, and what stands after it.
            pub fn of(context: &Context, parameters: &[String], tuples: &str, condition: &str) -> Result<$name> {
                $name::parse(context, &format!("[{}] -> {{ {tuples} : {condition} }}", parameters.join(", ")))
            }

            /// Writes isl's notation.
            pub fn text(&self) -> Result<String> {
                self.begin()?;
                self.context.text(unsafe { take_text($print(self.raw)) })
            }

            /// Ends an operation whose result this is.
            pub(crate) fn own(context: &Context, raw: Raw) -> Result<$name> {
                let result = $name { raw, context: context.clone() };
                context.end(!raw.is_null()).map(|()| result)
            }

            /// How many variables its constraints have.
            fn width(&self) -> usize {
                let dimensions: unsafe fn(Raw, c_int) -> c_int = $width;
                unsafe { dimensions(self.raw, DIM_ALL) }.max(0) as usize
            }

            /// Starts an operation on it.
            pub(crate) fn begin(&self) -> Result<Raw> {
                self.context.begin(self.width())
            }

            pub(crate) fn copy(&self) -> Raw {
                unsafe { $copy(self.raw) }
            }
        }

        impl Clone for $name {
            fn clone(&self) -> $name {
                $name { raw: self.copy(), context: self.context.clone() }
            }
        }

        impl Drop for $name {
            fn drop(&mut self) {
                unsafe { $free(self.raw) };
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str(&self.text().unwrap_or_else(|error| error.to_string()))
            }
        }
    };
}

/// Methods that hand copies of their operands to one function of isl.
macro_rules! operations {
    ($($(#[$doc:meta])* $method:ident($($other:ident: $operand:ty)?) -> $result:ident = $function:ident;)*) => {
        pub(crate) const OPERATIONS: &[&str] = &[$(stringify!($function)),*];
        $($(#[$doc])* pub fn $method(&self $(, $other: &$operand)?) -> Result<$result> {
            function!($function(this: Raw $(, $other: Raw)?) -> Raw);
            $(self.context.check_same(&$other.context)?;)?
            self.context.begin(self.width()$(.max($other.width()))?)?;
            $result::own(&self.context, unsafe { $function(self.copy() $(, $other.copy())?) })
        })*
    };
}

/// Methods that lend their operands to one predicate of isl.
macro_rules! predicates {
    ($($(#[$doc:meta])* $method:ident($($other:ident)?) = $function:ident;)*) => {
        pub(crate) const PREDICATES: &[&str] = &[$(stringify!($function)),*];
        $($(#[$doc])* pub fn $method(&self $(, $other: &Self)?) -> Result<bool> {
            function!($function(this: Raw $(, $other: Raw)?) -> c_int);
            $(self.context.check_same(&$other.context)?;)?
            self.context.begin(self.width()$(.max($other.width()))?)?;
            self.context.truth(unsafe { $function(self.raw $(, $other.raw)?) })
        })*
    };
}

object! {
    /// A set of integer tuples, which may depend on parameters.
    Set: isl_set_read_from_str, isl_set_to_str, isl_set_copy, isl_set_free, isl_set_dim
}
object! {
    /// A relation between integer tuples.
    Relation: isl_map_read_from_str, isl_map_to_str, isl_map_copy, isl_map_free, isl_map_dim
}
object! {
    /// A partial function that is affine, with integer divisions, on each of several disjoint pieces.
    Quast: isl_pw_multi_aff_read_from_str, isl_pw_multi_aff_to_str, isl_pw_multi_aff_copy, isl_pw_multi_aff_free,
        isl_pw_multi_aff_dim
}
object! {
    /// A union of relations between tuples of different names and lengths.
    Relations: isl_union_map_read_from_str, isl_union_map_to_str, isl_union_map_copy, isl_union_map_free, |_, _| 0
}

impl Relations {
    operations! {
        /// The pairs in either.
        union(other: Relations) -> Relations = isl_union_map_union;
        /// The pairs in both.
        intersect(other: Relations) -> Relations = isl_union_map_intersect;
        /// The pairs that are not in the other.
        subtract(other: Relations) -> Relations = isl_union_map_subtract;
        /// These relations followed by the others.
        then(other: Relations) -> Relations = isl_union_map_apply_range;
        /// The pairs, turned round.
        inverse() -> Relations = isl_union_map_reverse;
        /// The one relation that it holds. Fails if it holds none or several.
        narrow() -> Relation = isl_map_from_union_map;
        /// The pairs, for the parameters that meet a condition.
        provided(condition: Set) -> Relations = isl_union_map_intersect_params;
        /// The pairs of tuples whose image here comes lexicographically before their image in the other.
        before(other: Relations) -> Relations = isl_union_map_lex_lt_union_map;
    }

    predicates! {
        /// Whether there is no pair, whatever the parameters.
        is_empty() = isl_union_map_is_empty;
        /// Whether the other holds all these pairs.
        is_subset(other) = isl_union_map_is_subset;
        /// Whether both hold the same pairs.
        is_equal(other) = isl_union_map_is_equal;
    }

    /// Affine dates for the tuples in the domain of `instances`, by Feautrier's algorithm, such that the first of each
    /// of these pairs comes before the second. Later coordinates tell apart the tuples that earlier ones leave tied.
    pub fn schedule(&self, instances: &Relations) -> Result<Relations> {
        self.context.check_same(&instances.context)?;
        let context = self.begin()?;
        unsafe {
            isl_options_set_schedule_algorithm(context, SCHEDULE_FEAUTRIER);
            let constraints = isl_schedule_constraints_on_domain(isl_union_map_domain(instances.copy()));
            let constraints = isl_schedule_constraints_set_validity(constraints, self.copy());
            let schedule = isl_schedule_constraints_compute_schedule(constraints);
            let dates = isl_schedule_get_map(schedule);
            isl_schedule_free(schedule);
            Relations::own(&self.context, dates)
        }
    }
}

impl Set {
    operations! {
        /// The tuples in either set.
        union(other: Set) -> Set = isl_set_union;
        /// The tuples in both sets.
        intersect(other: Set) -> Set = isl_set_intersect;
        /// The tuples that are not in the other set.
        subtract(other: Set) -> Set = isl_set_subtract;
        /// A simpler set that is the same within `known`.
        gist(known: Set) -> Set = isl_set_gist;
        /// The same set in fewer pieces.
        coalesce() -> Set = isl_set_coalesce;
        /// The tuples that it does not hold.
        complement() -> Set = isl_set_complement;
        /// The tuples, for the parameters that meet a condition.
        provided(condition: Set) -> Set = isl_set_intersect_params;
        /// The condition on the parameters under which it has a tuple.
        condition() -> Set = isl_set_params;
        /// The same set, without the parameters that it does not depend on.
        without_unused_parameters() -> Set = isl_set_drop_unused_params;
        /// The same set, with the equalities that it implies written out.
        with_equalities() -> Set = isl_set_detect_equalities;
        /// The same set, without the constraints that others imply.
        without_redundancies() -> Set = isl_set_remove_redundancies;
        /// A set that contains it, and has neither divisions nor existential variables.
        without_divisions() -> Set = isl_set_remove_divs;
        /// The relation from each of its tuples to itself.
        identity() -> Relation = isl_set_identity;
        /// The relation that a set of pairs `[a -> b]` is.
        unwrap() -> Relation = isl_set_unwrap;
        /// The image under a relation.
        apply(relation: Relation) -> Set = isl_set_apply;
        /// The lexicographically least tuple, as a function of the parameters.
        lexmin() -> Quast = isl_set_lexmin_pw_multi_aff;
        /// The lexicographically greatest tuple, as a function of the parameters.
        lexmax() -> Quast = isl_set_lexmax_pw_multi_aff;
    }

    predicates! {
        /// Whether it has no tuple, whatever the parameters.
        is_empty() = isl_set_is_empty;
        /// Whether the other set holds all its tuples.
        is_subset(other) = isl_set_is_subset;
        /// Whether both hold the same tuples.
        is_equal(other) = isl_set_is_equal;
    }

    /// The tuples that meet all the equalities that its own do.
    pub fn affine_hull(&self) -> Result<Set> {
        self.begin()?;
        Set::own(&self.context, unsafe { isl_set_from_basic_set(isl_set_affine_hull(self.copy())) })
    }

    /// Its text without the parameters and the braces.
    pub fn body(&self) -> Result<String> {
        Ok(body(&self.text()?).to_owned())
    }

    /// The text of its condition, which is all there is to a set with no tuple.
    pub fn constraints(&self) -> Result<String> {
        let body = self.body()?;
        let test = body.split_once(':').map_or("", |(_, test)| test.trim());
        Ok(if test.is_empty() { "true" } else { test }.to_owned())
    }

    /// The set without `count` of its coordinates, from position `first` on.
    pub fn project_out(&self, first: u32, count: u32) -> Result<Set> {
        self.begin()?;
        Set::own(&self.context, unsafe { isl_set_project_out(self.copy(), DIM_SET, first, count) })
    }
}

impl Relation {
    operations! {
        /// The pairs in either relation.
        union(other: Relation) -> Relation = isl_map_union;
        /// The pairs in both relations.
        intersect(other: Relation) -> Relation = isl_map_intersect;
        /// The pairs that are not in the other relation.
        subtract(other: Relation) -> Relation = isl_map_subtract;
        /// This relation followed by the other.
        then(other: Relation) -> Relation = isl_map_apply_range;
        /// The same relation in fewer pieces.
        coalesce() -> Relation = isl_map_coalesce;
        /// The pairs whose first tuple is in the set.
        from(set: Set) -> Relation = isl_map_intersect_domain;
        /// The pairs whose second tuple is in the set.
        to(set: Set) -> Relation = isl_map_intersect_range;
        /// The differences between each image and its tuple.
        differences() -> Set = isl_map_deltas;
        /// The pairs, as a set of tuples `[a -> b]`.
        wrap() -> Set = isl_map_wrap;
        /// The same pairs, as a union that can take in other tuples.
        widen() -> Relations = isl_union_map_from_map;
        /// The pairs, turned round.
        inverse() -> Relation = isl_map_reverse;
        /// The tuples that have an image.
        domain() -> Set = isl_map_domain;
        /// The tuples that are an image.
        range() -> Set = isl_map_range;
        /// The lexicographically least image of each tuple.
        lexmin() -> Quast = isl_map_lexmin_pw_multi_aff;
        /// The lexicographically greatest image of each tuple.
        lexmax() -> Quast = isl_map_lexmax_pw_multi_aff;
    }

    predicates! {
        /// Whether it has no pair, whatever the parameters.
        is_empty() = isl_map_is_empty;
        /// Whether the other relation holds all its pairs.
        is_subset(other) = isl_map_is_subset;
        /// Whether both hold the same pairs.
        is_equal(other) = isl_map_is_equal;
        /// Whether no tuple has two images.
        is_function() = isl_map_is_single_valued;
    }

    /// The same pairs, with no name for the second tuple.
    pub fn to_unnamed(&self) -> Result<Relation> {
        self.begin()?;
        Relation::own(&self.context, unsafe { isl_map_reset_tuple_id(self.copy(), DIM_SET) })
    }

    /// A relation that contains the transitive closure, and whether it is known to be the closure itself.
    pub fn closure_from_above(&self) -> Result<(Relation, bool)> {
        self.begin()?;
        let mut exact = 0;
        let raw = unsafe { isl_map_transitive_closure(self.copy(), &mut exact) };
        Ok((Relation::own(&self.context, raw)?, exact > 0))
    }

    /// A relation that the transitive closure contains: the closure where isl finds it, or else the paths of up to
    /// `longest` steps.
    pub fn closure_from_below(&self, longest: u32) -> Result<Relation> {
        if let Ok((found, true)) = self.closure_from_above() {
            return Ok(found);
        }
        let mut relation = self.clone();
        for _ in 1..longest {
            let longer = relation.then(self)?;
            if longer.is_subset(&relation)? {
                break;
            }
            relation = relation.union(&longer)?.coalesce()?;
        }
        Ok(relation)
    }
}

impl Quast {
    operations! {
        /// The function as a relation.
        graph() -> Relation = isl_map_from_pw_multi_aff;
    }

    /// Its pieces: the domain of each, and the text of its value there, such as `S[(i), (1 + j)]`.
    pub fn pieces(&self) -> Result<Vec<(Set, String)>> {
        unsafe extern "C" fn add(domain: Raw, value: Raw, pieces: *mut c_void) -> c_int {
            unsafe {
                (*pieces.cast::<Vec<(Raw, Option<String>)>>())
                    .push((domain, take_text(isl_multi_aff_to_str(value))));
                isl_multi_aff_free(value);
                0
            }
        }
        self.begin()?;
        let mut found: Vec<(Raw, Option<String>)> = Vec::new();
        let status = unsafe { isl_pw_multi_aff_foreach_piece(self.raw, add, (&raw mut found).cast()) };
        let is_whole =
            status >= 0 && found.iter().all(|(domain, value)| !domain.is_null() && value.is_some());
        let own = |(raw, value): (Raw, Option<String>)| {
            let value = body(&value.unwrap_or_default()).rsplit("-> ").next().unwrap_or_default().to_owned();
            (Set { raw, context: self.context.clone() }, value)
        };
        let pieces = found.into_iter().map(own).collect();
        self.context.end(is_whole).map(|()| pieces)
    }
}

/// What stands between the braces.
fn body(text: &str) -> &str {
    text.split_once('{').map_or(text, |(_, rest)| rest.trim_end_matches('}').trim())
}
