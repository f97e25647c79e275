//! From sets over atoms to sets and relations in the user's words.

use std::collections::BTreeMap;

use forkwise_control::{Control, Names};
use forkwise_presburger::{Relation, Result, Set, identifier};
use forkwise_program::{StmtId, VarId};

use crate::atom::{Atom, Meaning};
use crate::nest::{Access, AccessId, ArrayId, LoopId, Nest};
use crate::sets::{atom_named, names, numbered};

/// With a position after it, the parameter for a subscript in [`Notation::source_by_cell`].
pub const CELL: &str = "_Cell";

/// `S[i - 1, j]` for isl's `S[(-1 + i), (j)]`.
pub(crate) fn plain_tuple(text: &str) -> String {
    let Some((name, values)) = text.strip_suffix(']').and_then(|text| text.split_once('[')) else {
        return text.into();
    };
    let plain = |value: &str| {
        let value = value.strip_prefix('(').and_then(|it| it.strip_suffix(')')).unwrap_or(value);
        match value.split_once(" + ").map(|(first, rest)| (first.parse::<i128>(), rest)) {
            Some((Ok(constant @ ..0), rest)) => format!("{rest} - {}", -constant),
            Some((Ok(constant), rest)) => format!("{rest} + {constant}"),
            _ => value.to_owned(),
        }
    };
    format!("{name}[{}]", values.split(", ").map(plain).collect::<Vec<_>>().join(", "))
}

/// A structure parameter: an integer that stays the same throughout a call of the function.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// Its name in sets and relations.
    pub name: String,
    /// The variable that holds it.
    pub variable: VarId,
    /// Whether it is the variable's value when the function starts. If not, the function gives the variable one
    /// value, outside any loop, and this is that value.
    pub on_entry: bool,
}

/// The names of a nest's statements and parameters.
pub struct Notation<'n> {
    pub(crate) nest: &'n Nest<'n>,
    names: Option<Names<'n>>,
    pub(crate) parameters: BTreeMap<Atom, Parameter>,
}

impl<'n> Notation<'n> {
    /// Names everything in a nest.
    pub fn of(nest: &'n Nest<'n>) -> Self {
        let program = nest.memory.program;
        let accessed = nest.accesses.values().flat_map(Access::atoms);
        let coordinates = nest.loops.values().flat_map(|it| it.coordinate.atoms());
        let declared = nest.declared.values().flatten().flat_map(crate::Formula::atoms);
        let mut parameters: BTreeMap<Atom, Parameter> = BTreeMap::new();
        for atom in nest.atoms.free(accessed.chain(coordinates).chain(declared)) {
            let facts = &nest[atom];
            let Some(variable) = facts.variable.filter(|_| facts.depth == 0) else { continue };
            let on_entry = matches!(&facts.meaning, Meaning::Content(array, steps, None) if steps.is_empty() && nest.variable(*array) == Some(variable));
            let is_set_once = nest.definition(variable).is_some_and(|it| nest[it].loops.is_empty());
            let is_new = !parameters.values().any(|it| it.variable == variable);
            if is_new && (on_entry || is_set_once) && program.integer(program[variable].ty).is_some() {
                let name =
                    identifier(&program[variable].name, |name| parameters.values().any(|it| it.name == name));
                parameters.insert(atom, Parameter { name, variable, on_entry });
            }
        }
        let names =
            Control::of(nest.memory, nest.function, usize::MAX).map(|control| Names::of(program, &control));
        Notation { nest, names, parameters }
    }

    /// The structure parameters. A set or relation has those that it depends on.
    pub fn parameters(&self) -> impl Iterator<Item = &Parameter> {
        self.parameters.values()
    }

    /// The name of a statement: its label, or else `S` and its line.
    pub fn statement(&self, statement: StmtId) -> &str {
        self.names.as_ref().map_or("S", |names| names.statement(statement.into()))
    }

    /// The name of a statement's tuples. It is that of the statement, unless isl reserves that.
    pub fn tuple_name(&self, statement: StmtId) -> String {
        identifier(self.statement(statement), |_| false)
    }

    /// The text of the reference that an access makes.
    pub fn reference(&self, access: AccessId) -> String {
        let program = self.nest.memory.program;
        program.quote(self.nest[access].reference)
    }

    /// The names of the coordinates in these loops, each with a suffix.
    pub fn counters(&self, loops: &[LoopId], suffix: &str) -> Vec<String> {
        let mut names: Vec<String> = Vec::new();
        for (depth, &it) in loops.iter().enumerate() {
            let wanted = self.nest[it]
                .variable
                .map_or(format!("w{depth}"), |it| self.nest.memory.program[it].name.clone());
            let is_taken =
                |name: &str| names.iter().any(|it| it == name) || self.parameters().any(|it| it.name == name);
            names.push(identifier(&wanted, is_taken));
        }
        names.into_iter().map(|name| name + suffix).collect()
    }

    /// The coordinates of an access's statement, as values of names with this prefix.
    pub(crate) fn coordinates(&self, access: AccessId, prefix: &str) -> Vec<(String, crate::Poly)> {
        numbered(prefix, self.nest.own_loops(access).iter().map(|&it| self.nest[it].coordinate.clone()))
    }

    pub(crate) fn is_parameter(&self, atom: Atom) -> bool {
        self.parameters.contains_key(&atom)
    }

    /// Moves some names of a set into a tuple, and eliminates all others but the parameters. In `tuple` they are the `shown`.
    pub(crate) fn with_tuple(
        &self,
        set: &Set,
        tuple: &str,
        names: &[String],
        shown: &[String],
    ) -> Result<Set> {
        let nest = self.nest;
        let is_kept = |name: &str| names.iter().any(|it| it == name) || name.starts_with(CELL);
        let is_parameter = |name: &str| {
            name.starts_with('v') && atom_named(name).is_some_and(|atom| self.is_parameter(atom))
        };
        let is_hidden = |name: &str| !is_kept(name) && !is_parameter(name);
        let set = nest.tidy(nest.with_ranges(set, false, is_hidden)?.for_some(is_hidden)?)?;
        // The names that are shown may be anything, so ours make way.
        let ours = self::names("_Moved", names.len());
        let equations: Vec<String> =
            shown.iter().zip(&ours).map(|(shown, ours)| format!("{shown} = {ours}")).collect();
        let moved = set
            .renamed(|name| names.iter().position(|it| it == name).map(|position| ours[position].clone()))?;
        let whole = nest.parse(&ours, tuple, &equations.join(" and "))?.provided(&moved)?;
        let whole = whole.for_some(|name| name.starts_with("_Moved"))?.with_equalities()?.coalesce()?;
        whole
            .without_unused_parameters()?
            .renamed(|name| Some(self.parameters.get(&atom_named(name)?)?.name.clone()))
    }

    /// The tuple of an access's statement, with a suffix on each coordinate.
    pub(crate) fn tuple(&self, access: AccessId, suffix: &str) -> String {
        let counters = self.counters(self.nest.own_loops(access), suffix);
        format!("{}[{}]", self.tuple_name(self.nest[access].statement), counters.join(", "))
    }

    /// The names that [`Self::coordinates`] gives.
    pub(crate) fn coordinate_names(&self, access: AccessId, prefix: &str) -> Vec<String> {
        names(prefix, self.nest.own_loops(access).len())
    }

    /// The parameters for which a set is not empty.
    pub(crate) fn condition(&self, set: &Set) -> Result<Set> {
        self.with_tuple(set, "[]", &[], &[])?.condition()
    }

    /// The relation between two accesses' statements that a set over `r` and `y` stands for.
    pub(crate) fn relation(&self, set: &Set, from: AccessId, to: AccessId) -> Result<Relation> {
        let names = [self.coordinate_names(from, "r"), self.coordinate_names(to, "y")].concat();
        let shown =
            [self.counters(self.nest.own_loops(from), ""), self.counters(self.nest.own_loops(to), "'")]
                .concat();
        let tuple = format!("[{} -> {}]", self.tuple(from, ""), self.tuple(to, "'"));
        self.with_tuple(set, &tuple, &names, &shown)?.unwrap()
    }

    /// The instances of an access's statement that a set over `r` stands for.
    pub(crate) fn instances(&self, set: &Set, access: AccessId) -> Result<Set> {
        let shown = self.counters(self.nest.own_loops(access), "");
        self.with_tuple(set, &self.tuple(access, ""), &self.coordinate_names(access, "r"), &shown)
    }

    /// The parameters for which a subscript of an array may leave its row or wrap. Nothing that is found out about the
    /// array holds for them.
    pub fn out_of_rows(&self, array: ArrayId) -> Result<Set> {
        let Some(failing) = self.nest.out_of_rows.get(&array) else { return self.nest.nothing() };
        self.condition(failing)
    }

    /// One instance of an access's statement, whose coordinates are parameters.
    pub(crate) fn instance(&self, access: AccessId) -> Result<Set> {
        self.nest.parse(&self.counters(self.nest.own_loops(access), ""), &self.tuple(access, ""), "")
    }

    /// The iteration domain of an access: the instances of its statement in which it may run.
    pub fn domain(&self, access: AccessId) -> Result<Set> {
        let facts = self.nest[access].loops.iter().map(|&it| &self.nest[it].facts);
        self.instances(
            &self.nest.set(self.nest[access].guard.iter().chain(facts), &self.coordinates(access, "r"))?,
            access,
        )
    }

    /// From the instances of an access's statement to the same, with other coordinates for its loops.
    pub fn recoordinated(
        &self,
        access: AccessId,
        coordinate: impl Fn(LoopId) -> crate::Poly,
    ) -> Result<Relation> {
        let others = numbered("y", self.nest.own_loops(access).iter().map(|&it| coordinate(it)));
        let values = [self.coordinates(access, "r"), others].concat();
        self.relation(&self.nest.set(self.nest[access].guard.iter(), &values)?, access, access)
    }

    /// The cells that each instance of an access's statement may touch, as a relation to tuples named after the array.
    pub fn cells(&self, access: AccessId) -> Result<Relation> {
        let (nest, coordinates) = (self.nest, self.coordinates(access, "r"));
        let cell = names("x", nest[access].subscripts.len());
        let primed: Vec<String> = cell.iter().map(|name| format!("{name}'")).collect();
        let names = [self.coordinate_names(access, "r"), cell].concat();
        let shown = [self.counters(nest.own_loops(access), ""), primed.clone()].concat();
        let array = identifier(&nest[nest[access].array].name, |name| name.is_empty());
        let tuple = format!("[{} -> {array}[{}]]", self.tuple(access, ""), primed.join(", "));
        self.with_tuple(&nest.touches(access, &coordinates)?, &tuple, &names, &shown)?.unwrap()
    }
}
