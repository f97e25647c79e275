//! The source of each read: the instance that wrote its value, or the instances that may have.

use std::collections::BTreeMap;

use forkwise_presburger::{Relation, Relations, Result, Set};

use crate::flow::{Flow, Origins};
use crate::nest::{AccessId, ArrayId};
use crate::notation::{CELL, Notation, plain_tuple};
use crate::sets::numbered;
use crate::{Meaning, Poly};

/// Where the values of one read come from.
pub struct Source {
    /// The read.
    pub read: AccessId,
    /// For each write that it may see: the relation from the instances of its statement to those of the write's.
    pub writers: Vec<(AccessId, Relation)>,
    /// The instances that may see no write of the nest: the papers' ⊥.
    pub unwritten: Set,
    /// Whether each instance that runs has exactly the writer that `writers` gives it, or none if it gives none.
    pub exact: bool,
}

impl Source {
    /// All the pairs of a reading and a writing instance.
    pub fn relation(&self, context: &forkwise_presburger::Context) -> Result<Relations> {
        self.writers
            .iter()
            .try_fold(Relations::parse(context, "{ }")?, |all, (_, one)| all.union(&one.widen()?))
    }

    /// The source as a chain of tests, with ⊥ for "no writer". A fuzzy source is a set: its arms are joined by `or`.
    pub fn quast(&self, notation: &Notation) -> Result<String> {
        let arms = self.arms(notation, "⊥")?;
        let case = |(test, writer): &Arm| {
            test.as_ref().map_or(writer.clone(), |test| format!("{writer} where {test}"))
        };
        Ok(match self.exact {
            _ if arms.is_empty() => "⊥".into(),
            true => chain(&arms),
            false => Vec::from_iter(arms.iter().map(case)).join(", or "),
        })
    }

    /// The cases of the source, with some text for ⊥.
    pub(crate) fn arms(&self, notation: &Notation, bottom: &str) -> Result<Vec<Arm>> {
        let instance = notation.instance(self.read)?;
        let condition = |set: &Set| set.intersect(&instance)?.condition();
        let (mut open, mut arms) = (condition(&notation.domain(self.read)?)?, Vec::new());
        for (_, relation) in &self.writers {
            let image = instance.apply(relation)?;
            let pieces = match relation.is_function()? {
                true => pieces(&image)?,
                false => {
                    let domain = image.condition()?;
                    let known = image.union(&image.complement()?)?.provided(&domain)?;
                    vec![(domain, format!("{{ {} }}", image.gist(&known)?.body()?))]
                }
            };
            for (domain, writer) in pieces {
                arms.push((test(&domain, &open)?, writer));
                if self.exact {
                    open = open.subtract(&domain)?.coalesce()?;
                }
            }
        }
        if !self.unwritten.is_empty()? {
            arms.push((test(&condition(&self.unwritten)?, &open)?, bottom.to_owned()));
        }
        Ok(arms)
    }
}

/// A test, unless the case always applies, and a writer.
type Arm = (Option<String>, String);

/// The cases of an exact source, as `if … then … else …`.
pub(crate) fn chain(arms: &[Arm]) -> String {
    match arms {
        [(Some(test), writer), rest @ ..] if !rest.is_empty() => {
            format!("if {test} then {writer} else {}", chain(rest))
        }
        _ => arms.first().map(|it| it.1.clone()).unwrap_or_default(),
    }
}

/// The pieces of a function that is given by its image. Where one formula fits them all, there is one piece.
fn pieces(image: &Set) -> Result<Vec<(Set, String)>> {
    let domain = image.condition()?;
    let formula = image.affine_hull()?.lexmax().and_then(|it| it.pieces()).ok().filter(|it| it.len() == 1);
    let pieces = match formula {
        Some(mut formula) => vec![(domain, formula.remove(0).1)],
        None => image.lexmax()?.pieces()?,
    };
    Ok(pieces.into_iter().map(|(domain, value)| (domain, plain_tuple(&value))).collect())
}

/// The condition that picks a set out of `known`, unless that is all of it.
fn test(set: &Set, known: &Set) -> Result<Option<String>> {
    if known.is_subset(set)? {
        return Ok(None);
    }
    set.gist(known)?.coalesce()?.constraints().map(Some)
}

impl Notation<'_> {
    /// The sources of the chosen reads, in their order. A callee's reads of its own variables are left out, and so is
    /// what a call reads of its own writes. A source that is beyond the budget has all that may write the array.
    pub fn sources(&self, chosen: impl Fn(AccessId) -> bool) -> Result<Vec<Source>> {
        let nest = self.nest;
        let mut flows: BTreeMap<ArrayId, Flow> = BTreeMap::new();
        let mut sources = Vec::new();
        for (read, access) in nest.accesses.iter().filter(|&(id, it)| !it.writes && chosen(id)) {
            if !nest.is_callees(access.array) {
                let flow = flows.entry(access.array).or_insert_with(|| Flow::new(nest, access.array));
                let source = nest.context.fuel().sparingly(|| self.source(flow, read));
                sources.push(source.or_else(|_| self.vague_source(flow, read))?);
            }
        }
        Ok(sources)
    }

    /// The reaching definitions of memory locations (5.1.4 of Cohen's thesis): the source of a read in the function's
    /// own text, with the subscripts of the cell that it turns out to touch as the parameters [`CELL`].
    pub fn source_by_cell(&self, read: AccessId) -> Result<Source> {
        let mut flow = Flow::new(self.nest, self.nest[read].array);
        let wanted = flow.instances(read, &self.coordinates(read, "r"))?;
        let origins = flow.origins(read, wanted, 0)?;
        let shown = |set: &Set| set.renamed(|name| name.strip_prefix('x').map(|at| format!("{CELL}{at}")));
        let writers = origins
            .writes
            .iter()
            .map(|(write, seen)| Ok((*write, self.relation(&shown(seen)?, read, *write)?)));
        let unwritten = self.instances(&shown(&origins.rest)?, read)?;
        Ok(Source { read, writers: writers.collect::<Result<_>>()?, unwritten, exact: false })
    }

    fn source(&self, flow: &mut Flow, read: AccessId) -> Result<Source> {
        let (nest, access) = (self.nest, &self.nest[read]);
        // One instance of a call makes many reads, which the counters of its loops and the cells tell apart.
        let inner = access.loops[nest.own_loops(read).len()..].iter().map(|&it| Poly::from(nest[it].counter));
        let is_region =
            access.subscripts.iter().flat_map(Poly::atoms).any(|atom| nest[atom].meaning == Meaning::Inner);
        let inner = numbered("q", inner.chain(access.subscripts.iter().filter(|_| is_region).cloned()));
        let identity = [self.coordinates(read, "r"), inner].concat();
        let wanted = flow.instances(read, &identity)?;
        let origins = flow.origins(read, wanted, 0)?;
        let exact = self.is_exact(read, &origins, identity.into_iter().map(|it| it.0).collect())?;
        let mut writers: Vec<(AccessId, Relation)> = Vec::new();
        for (write, seen) in &origins.writes {
            let mut relation = self.relation(seen, read, *write)?;
            if nest[*write].statement == access.statement
                && !access.calls.is_empty()
                && !nest[*write].calls.is_empty()
                && nest.own_loops(read) == nest.own_loops(*write)
            {
                relation = relation.subtract(&relation.domain()?.identity()?)?;
            }
            match writers.iter_mut().find(|it| it.0 == *write) {
                Some(known) => known.1 = known.1.union(&relation)?.coalesce()?,
                None if relation.is_empty()? => {}
                None => writers.push((*write, relation)),
            }
        }
        Ok(Source { read, writers, unwritten: self.instances(&origins.rest, read)?, exact })
    }

    /// Whether what the names identify has one writer or none, whatever the hidden parameters.
    fn is_exact(&self, read: AccessId, origins: &Origins, names: Vec<String>) -> Result<bool> {
        let nest = self.nest;

        let shown = crate::sets::names("c", names.len());
        let reader = format!("[{}]", shown.join(", "));
        let mut covered = self.with_tuple(&origins.rest, &reader, &names, &shown)?;
        let mut by_statement: BTreeMap<_, Relation> = BTreeMap::new();
        for (write, seen) in &origins.writes {
            if !nest[*write].certain || nest[*write].array != nest[read].array || !nest[read].certain {
                return Ok(false);
            }
            let writer = self.coordinate_names(*write, "y");
            let theirs = crate::sets::names("d", writer.len());
            let tuple = format!("[{reader} -> [{}]]", theirs.join(", "));
            let (all, shown) = ([&names[..], &writer].concat(), [&shown[..], &theirs].concat());
            let relation = self.with_tuple(seen, &tuple, &all, &shown)?.unwrap()?;
            let key = (nest[*write].statement, writer.len());
            let relation =
                by_statement.get(&key).map_or(Ok(relation.clone()), |known| known.union(&relation))?;
            by_statement.insert(key, relation);
        }
        for relation in by_statement.values() {
            if !relation.is_function()? || !covered.intersect(&relation.domain()?)?.is_empty()? {
                return Ok(false);
            }
            covered = covered.union(&relation.domain()?)?;
        }
        // Which cells a call reads must be known too, or its instance may have fewer writers than it is given.
        Ok(nest[read].calls.is_empty() || origins.writes.is_empty() || self.is_static(read))
    }

    fn vague_source(&self, flow: &Flow, read: AccessId) -> Result<Source> {
        let nest = self.nest;
        let anywhere = |&write: &AccessId| {
            let pairs = format!("{} -> {}", self.tuple(read, ""), self.tuple(write, "'"));
            Ok((write, Relation::of(&nest.context, &[], &pairs, "")?))
        };
        let earlier =
            flow.writes().iter().filter(|&&write| write < read || nest.common_loops(read, write) > 0);
        let unwritten = nest.parse(&[], &self.tuple(read, ""), "")?;
        Ok(Source { read, writers: earlier.map(anywhere).collect::<Result<_>>()?, unwritten, exact: false })
    }
}
