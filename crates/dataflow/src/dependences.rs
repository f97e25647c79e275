//! The dependence graph by depth, direct dependences, and what follows from their distances.

use forkwise_control::Kind;
use forkwise_presburger::{Relation, Result, Set};

use crate::nest::{AccessId, LoopId};
use crate::sets::names;
use crate::{Meaning, Notation};

/// The least and the greatest value of a distance, where there is one.
pub type Interval = (Option<i128>, Option<i128>);

/// The dependence of one access on another at one depth.
pub struct Dependence {
    /// Its kind.
    pub kind: Kind,
    /// The access that runs first.
    pub source: AccessId,
    /// The one that runs later.
    pub sink: AccessId,
    /// The number of outer loops in whose same iteration both run.
    pub depth: usize,
    /// The pairs of instances that may touch one cell.
    pub relation: Relation,
    /// Those that do not follow from the others by transitivity. If it is not exact, all of them.
    pub direct: Relation,
    /// Whether every pair does touch one cell.
    pub exact: bool,
    /// For each loop around both: by how much the counter differs in the direct pairs, in the loop's direction.
    pub distances: Vec<Interval>,
}

impl Dependence {
    /// The dependence vector, if all direct pairs have the same distance.
    pub fn vector(&self) -> Option<Vec<i128>> {
        self.distances.iter().map(|&(low, high)| low.filter(|_| low == high)).collect()
    }
}

/// The only number in the text of a function with no argument.
fn number(pieces: Result<Vec<(Set, String)>>) -> Option<i128> {
    pieces.ok()?.first()?.1.trim_matches(['[', '(', ')', ']']).parse().ok()
}

impl Notation<'_> {
    /// The dependences between the chosen accesses under one outermost loop. Loop counters have none.
    pub fn dependences(&self, outer: LoopId, chosen: impl Fn(AccessId) -> bool) -> Result<Vec<Dependence>> {
        let nest = self.nest;
        let is_counter = |it: AccessId| {
            nest.variable(nest[it].array)
                .is_some_and(|variable| nest.loops.values().any(|it| it.variable == Some(variable)))
        };
        let is_inside =
            |it: AccessId| nest[it].loops.first() == Some(&outer) && !nest.is_callees(nest[it].array);
        let all: Vec<AccessId> =
            nest.accesses.keys().filter(|&it| is_inside(it) && !is_counter(it) && chosen(it)).collect();
        let mut found = Vec::new();
        for (&a, &b) in all.iter().flat_map(|a| all.iter().map(move |b| (a, b))) {
            if (nest[a].writes || nest[b].writes) && nest.may_overlap(nest[a].array, nest[b].array) {
                let common = nest.common_loops(a, b).min(nest.own_loops(a).len());
                let in_one_iteration = a < b && nest[a].statement != nest[b].statement;
                for depth in 0..common + usize::from(in_one_iteration) {
                    found.extend(self.dependence(a, b, depth, common)?);
                }
            }
        }
        Ok(found)
    }

    fn dependence(
        &self,
        source: AccessId,
        sink: AccessId,
        depth: usize,
        common: usize,
    ) -> Result<Option<Dependence>> {
        let (nest, is_direct) = (self.nest, self.nest[source].array == self.nest[sink].array);
        let side = |access: AccessId, prefix: &str| {
            let touched = nest.touches(access, &self.coordinates(access, prefix))?;
            touched.for_some(|name| !is_direct && name.starts_with('x'))
        };
        let mut pairs = side(source, "r")?.intersect(&nest.second(&side(sink, "y")?, depth)?)?;
        if depth < common {
            pairs = pairs.intersect(&nest.earlier(nest[nest[source].loops[depth]].counter, 1)?)?;
        }
        if pairs.is_empty()? {
            return Ok(None);
        }
        let relation = self.relation(&pairs, source, sink)?;
        let kind = match (nest[source].writes, nest[sink].writes) {
            (true, true) => Kind::Output,
            (true, false) => Kind::Flow,
            (false, _) => Kind::Anti,
        };
        let exact = is_direct && self.is_static(source) && self.is_static(sink);
        let nearest = |relation: Relation, access: AccessId, latest: bool| {
            let turn = self.in_running_order(access, nest.own_loops(access).len(), true)?;
            let turned = relation.then(&turn)?;
            if latest { turned.lexmax() } else { turned.lexmin() }?.graph()?.then(&turn)
        };
        let direct = match kind {
            _ if !exact => relation.clone(),
            Kind::Flow => nearest(relation.inverse()?, source, true)?.inverse()?,
            _ => nearest(relation.clone(), sink, false)?,
        };
        let [from, to] = [source, sink].map(|access| self.in_running_order(access, common, false));
        let differences = from?.inverse()?.then(&direct)?.then(&to?)?.differences()?.for_some(|_| true)?;
        let interval = |position: u32| {
            let one = differences
                .project_out(position + 1, common as u32 - position - 1)?
                .project_out(0, position)?;
            Ok((
                number(one.lexmin().and_then(|it| it.pieces())),
                number(one.lexmax().and_then(|it| it.pieces())),
            ))
        };
        let distances = (0..common as u32).map(interval).collect::<Result<_>>()?;
        Ok(Some(Dependence {
            kind,
            source,
            sink,
            depth,
            relation,
            direct: direct.coalesce()?,
            exact,
            distances,
        }))
    }

    /// Whether the parameters settle which instances of an access run, and what they touch.
    pub fn is_static(&self, access: AccessId) -> bool {
        self.nest[access].certain && self.is_settled(self.nest[access].atoms())
    }

    /// Whether the parameters and the counters settle the values of some atoms.
    pub(crate) fn is_settled(&self, atoms: impl IntoIterator<Item = crate::Atom>) -> bool {
        let counts = |atom| matches!(self.nest.atoms[atom].meaning, Meaning::Counter | Meaning::Inner);
        self.nest.atoms.free(atoms).all(|atom| self.is_parameter(atom) || counts(atom))
    }

    /// Whether a loop's coordinate goes down.
    pub(crate) fn runs_down(&self, id: LoopId) -> bool {
        self.nest[id].coordinate.coefficient(self.nest[id].counter).as_constant().is_some_and(|step| step < 0)
    }

    /// From the instances of an access's statement to their first coordinates, turned so that they grow with time.
    pub(crate) fn in_running_order(&self, access: AccessId, count: usize, named: bool) -> Result<Relation> {
        let (loops, name) = (self.nest.own_loops(access), self.tuple_name(self.nest[access].statement));
        let counters = self.counters(loops, "");
        let turned: Vec<String> = counters
            .iter()
            .zip(loops)
            .map(|(counter, &it)| format!("{}{counter}", if self.runs_down(it) { "-" } else { "" }))
            .collect();
        let image = format!("{}[{}]", if named { name.as_str() } else { "" }, turned[..count].join(", "));
        Relation::of(&self.nest.context, &[], &format!("{} -> {image}", self.tuple(access, "")), "")
    }

    /// Vectors whose combinations with weights that are not negative hold all the distances in the `depth` outermost
    /// loops. None is such a combination of the others. Where all dependences have vectors, this is their cone.
    pub fn cone(&self, dependences: &[Dependence], depth: usize) -> Result<Vec<Vec<i128>>> {
        let mut rays: Vec<Vec<i128>> = Vec::new();
        for distances in dependences.iter().filter_map(|it| it.distances.get(..depth)) {
            let mut corners = vec![Vec::new()];
            for (position, &(low, high)) in distances.iter().enumerate() {
                let ends =
                    if low.or(high).is_none() { vec![0] } else { low.into_iter().chain(high).collect() };
                corners = corners
                    .iter()
                    .flat_map(|corner| ends.iter().map(move |&end| [&corner[..], &[end]].concat()))
                    .collect();
                let unit = |sign: i128| (0..depth).map(|it| if it == position { sign } else { 0 }).collect();
                rays.extend(
                    [(low, -1), (high, 1)].into_iter().filter(|end| end.0.is_none()).map(|end| unit(end.1)),
                );
            }
            rays.append(&mut corners);
        }
        rays.sort_by_key(|ray| (ray.iter().map(|it| it.abs()).sum::<i128>(), ray.clone()));
        rays.dedup();
        for position in (0..rays.len()).rev() {
            let ray = rays.remove(position);
            let (weights, mut sums) = (names("a", rays.len() + 1), vec!["a0 > 0".to_owned()]);
            sums.extend(weights.iter().map(|it| format!("{it} >= 0")));
            for axis in 0..depth {
                let terms =
                    rays.iter().zip(&weights[1..]).map(|(other, it)| format!(" {:+}*{it}", other[axis]));
                sums.push(format!("{}*a0 = 0{}", ray[axis], String::from_iter(terms)));
            }
            if self.nest.parse(&weights, "", &sums.join(" and "))?.is_empty()? {
                rays.insert(position, ray);
            }
        }
        Ok(rays)
    }

    /// The counted loop that is all the body of a counted loop.
    pub fn only_inner(&self, outer: LoopId) -> Option<LoopId> {
        let nest = self.nest;
        let (inner, found) =
            nest.loops.iter().find(|(_, it)| it.parent == Some(outer) && it.own && it.trips.is_some())?;
        let is_header = |statement| statement == found.statement || statement == nest[outer].statement;
        let mut body = nest.accesses.values().filter(|it| it.loops.contains(&outer));
        (nest[outer].trips.is_some() && body.all(|it| it.loops.contains(&inner) || is_header(it.statement)))
            .then_some(inner)
    }

    /// A dependence that forbids the interchange of a loop with its [only inner](Self::only_inner) one: it is carried by
    /// the outer loop, and goes backward in the inner.
    pub fn forbids_interchange<'d>(
        &self,
        outer: LoopId,
        dependences: &'d [Dependence],
    ) -> Option<&'d Dependence> {
        let (nest, depth) = (self.nest, self.nest[self.nest[outer].counter].depth - 1);
        let goes_back = |it: &Dependence| {
            let [from, to] =
                [it.source, it.sink].map(|access| self.in_running_order(access, depth + 2, false));
            let differences = from?.inverse()?.then(&it.relation)?.then(&to?)?.differences()?;
            let tuple = format!("[{}]", names("d", depth + 2).join(", "));
            let backward = nest.parse(&[], &tuple, &format!("d{} < 0", depth + 1))?;
            differences.intersect(&backward)?.is_empty().map(|none| !none)
        };
        // A dependence on one of the headers cannot be judged by distances.
        let mut carried = dependences.iter().filter(|it| {
            it.depth == depth
                && nest[it.source].loops.contains(&outer)
                && nest[it.sink].loops.contains(&outer)
        });
        carried.find(|it| it.distances.len() < depth + 2 || goes_back(it).unwrap_or(true))
    }
}
