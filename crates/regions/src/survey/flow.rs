//! READ, WRITE, IN and OUT regions.
//!
//! Each touch is a set of tuples: the symbols that are fixed while the scope runs, the element, and the date. A date
//! alternates positions in the text with iteration numbers, so that dates compare as words do. IN is then the reads
//! that no earlier write covers, and only an exact write may be subtracted. OUT is the writes that the rest of the
//! function imports, or leaves to the caller.

use std::collections::BTreeSet;

use forkwise_memory::shape::ancestors;
use forkwise_presburger::{Error, Relation, Result, Set};
use forkwise_symbolic::connected;

use super::array::Array;
use super::{Bindings, Constraints, Kind, Scope, ScopeRegion, Survey, affine};
use crate::run::{LoopKey, Mark, Site, Target, Touch, Trace};
use crate::symbol::{Fact, Poly, Symbol};
use crate::value::{OffsetBase, Value};

impl Survey<'_> {
    /// The regions of a scope that are not empty.
    pub fn regions(&self, scope: &Scope) -> Vec<ScopeRegion> {
        let (program, mark, trace) = (self.program, self.mark(scope), &self.summary.trace);
        let within = |touch: &&Touch| {
            let mut around = ancestors(program, touch.site.at.into());
            around.any(|node| node == mark.stmt.into())
        };
        let inside: Vec<&Touch> = trace.touches.iter().filter(within).collect();
        let variables = &self.visible(mark.stmt) & &self.mentioned(mark.stmt);
        let bindings = self.bindings(mark, &variables);
        let is_named = |poly: &Poly| poly.atoms().all(|symbol| self.is_named(symbol));
        let is_told = |value: &Value| match value {
            Value::Exact(poly) => poly.is_linear(),
            Value::Record(fields) => fields.values().all(|field| field.poly().is_some_and(is_named)),
            other => other.poly().is_none_or(is_named),
        };
        let is_blind = |touch: &Touch| matches!(touch.target, Target::Anywhere(_));
        let clear = variables.iter().filter_map(|it| mark.before.values.get(it)).all(is_told)
            && !trace.touches.iter().any(is_blind);

        let mut regions = Vec::new();
        let bases: BTreeSet<OffsetBase> = inside.iter().filter_map(|touch| base_of(touch)).collect();
        for array in bases.into_iter().filter_map(|base| self.array(base)) {
            let inside: Vec<&Touch> =
                inside.iter().copied().filter(|it| base_of(it) == Some(array.base)).collect();
            let flow = Flow::new(self, mark, &array, &bindings, &inside, clear);
            for kind in [Kind::Read, Kind::Write, Kind::In, Kind::Out] {
                let writes = matches!(kind, Kind::Write | Kind::Out);
                if !inside.iter().any(|touch| touch.writes == writes) {
                    continue;
                }
                let found = flow.region(kind).or_else(|_| flow.show(&flow.touched(writes)?.0, false));
                let (set, exact) = match found {
                    Ok(Some(found)) => found,
                    Ok(None) => continue,
                    Err(error) => (self.print(Err(error), &bindings, &array.tuple()), false),
                };
                let whole =
                    program.parent(mark.stmt.into()).is_none() && matches!(kind, Kind::Read | Kind::Write);
                let region = self.summary.footprint.only(array.base, writes).filter(|_| whole);
                let bounds = region.map(|region| self.names().region(&self.summary, array.base, region));
                let (is_own, placement) =
                    (array.is_local || matches!(array.base, OffsetBase::Fresh(..)), self.placement(&array));
                regions.push(ScopeRegion {
                    array: array.name.clone(),
                    kind,
                    exact,
                    set,
                    bounds,
                    is_own,
                    placement,
                });
            }
        }
        for (kind, writes) in [(Kind::Read, false), (Kind::Write, true), (Kind::In, false), (Kind::Out, true)]
        {
            if inside.iter().any(|touch| is_blind(touch) && touch.writes == writes) {
                regions.push(ScopeRegion {
                    array: "*".into(),
                    kind,
                    exact: false,
                    set: "{ [i] }".into(),
                    bounds: None,
                    is_own: false,
                    placement: None,
                });
            }
        }
        regions
    }
}

fn base_of(touch: &Touch) -> Option<OffsetBase> {
    if let Target::Bytes { base, .. } = touch.target { Some(base) } else { None }
}

/// Dated touches.
struct Instances {
    all: Set,
    /// Those that are sure to happen.
    sure: Set,
    /// Those that are sure to happen to a whole element.
    covering: Set,
}

/// The flow of values through one array, seen from one scope.
struct Flow<'a> {
    survey: &'a Survey<'a>,
    trace: &'a Trace,
    mark: &'a Mark,
    array: &'a Array,
    bindings: &'a Bindings,
    inside: &'a [&'a Touch],
    /// Whether the parameters tell all that the scope's variables hold, and every pointer is followed.
    clear: bool,
    /// The symbols that are fixed while the scope runs.
    fixed: BTreeSet<Symbol>,
    /// The length of a date.
    length: usize,
}

impl<'a> Flow<'a> {
    fn new(
        survey: &'a Survey<'a>,
        mark: &'a Mark,
        array: &'a Array,
        bindings: &'a Bindings,
        inside: &'a [&'a Touch],
        clear: bool,
    ) -> Self {
        let trace = &survey.summary.trace;
        let mut fixed: BTreeSet<Symbol> = bindings.iter().flat_map(|binding| binding.1.atoms()).collect();
        let rounds = mark.loops.iter().filter_map(|&key| trace.round(key)?.progress.first());
        fixed.extend(rounds.flat_map(Poly::atoms));
        for touch in inside {
            if let Target::Bytes { offset, .. } = &touch.target {
                fixed.extend(offset.atoms());
            }
            connected(touch.site.facts.iter(), &mut fixed);
        }
        fixed.retain(|&symbol| symbol < Symbol::Local(mark.symbols));
        let deepest = trace.touches.iter().map(|touch| touch.site.loops.len()).max().unwrap_or(0);
        Flow { survey, trace, mark, array, bindings, inside, clear, fixed, length: 2 * deepest + 1 }
    }

    fn region(&self, kind: Kind) -> Result<Option<(String, bool)>> {
        let (set, exact) = match kind {
            Kind::Read => self.touched(false)?,
            Kind::Write => self.touched(true)?,
            Kind::In => {
                let [reads, writes] =
                    [false, true].map(|writes| self.instances(self.inside, writes, self.mark));
                let (reads, writes) = (reads?, writes?);
                let imported = self.undated(&reads.all.subtract(&self.after(&writes.covering)?)?)?;
                let surely = self.undated(&reads.sure.subtract(&self.from(&writes.all)?)?)?;
                let exact = imported.is_subset(&surely)?;
                (imported, exact)
            }
            Kind::Out => self.exported()?,
        };
        match self.bounds(matches!(kind, Kind::Write | Kind::Out))? {
            Some(bounds) if !exact => self.show(&set.intersect(&bounds)?, false),
            _ => self.show(&set, exact && self.clear),
        }
    }

    /// The elements that are read, or written. They are exact if the sure touches reach them all, or if they and the
    /// recursive calls fill the function's bounds, as every call then does by induction.
    fn touched(&self, writes: bool) -> Result<(Set, bool)> {
        let instances = self.instances(self.inside, writes, self.mark)?;
        let all = self.undated(&instances.all)?;
        let exact =
            all.is_subset(&self.undated(&instances.sure)?)? || self.fills_bounds(writes).unwrap_or(false);
        Ok((all, exact))
    }

    /// The elements within the function's bounds, if the scope is a recursive function that has some for the array.
    fn bounds(&self, writes: bool) -> Result<Option<Set>> {
        let (base, is_body) =
            (self.array.base, self.trace.marks.last().is_some_and(|it| std::ptr::eq(it, self.mark)));
        let region = self.survey.summary.footprint.only(base, writes).filter(|_| is_body);
        let Some((region, call)) = region.zip(self.trace.calls.first()) else { return Ok(None) };
        let mut site = Site { facts: self.mark.before.facts.clone(), loops: Vec::new(), ..call.site.clone() };
        let mut spare = Trace { symbols: self.trace.symbols, ..Trace::default() };
        let target = region.element(base, &Poly::default(), |poly| Some(poly.clone()), &mut site, &mut spare);
        self.undated(&self.instance(&Touch { site, target, writes, summarized: true }, self.mark)?.0)
            .map(Some)
    }

    fn fills_bounds(&self, writes: bool) -> Result<bool> {
        let base = self.array.base;
        let stays = self.trace.calls.iter().all(|call| {
            let mut bases = self.survey.summary.footprint.regions.keys().map(|key| key.0);
            bases.all(|from| call.locate(from).is_some_and(|(to, _)| (to == base) == (from == base)))
        });
        let Some(bounds) = self.bounds(writes)?.filter(|_| stays) else { return Ok(false) };
        let mut filled = self.empty()?;
        for touch in self.inside.iter().filter(|touch| touch.writes == writes) {
            let (set, sure, _) = self.instance(touch, self.mark)?;
            filled = if sure { filled.union(&set)? } else { filled };
        }
        bounds.is_subset(&self.undated(&filled)?)
    }

    fn exported(&self) -> Result<(Set, bool)> {
        let (written, exact) = self.touched(true)?;
        let ordered = self
            .mark
            .loops
            .iter()
            .all(|&key| self.trace.round(key).is_some_and(|it| !it.progress.is_empty()));
        let Some(body) = self.trace.marks.last().filter(|_| ordered && self.clear) else {
            return Ok((written, false));
        };
        let mut end = Constraints::default();
        self.date(&self.mark.loops, self.mark.end, -1, &mut end);
        let rest = self.after(&self.set(&end, &self.fixed)?)?;
        let touches: Vec<&Touch> =
            self.trace.touches.iter().filter(|it| base_of(it) == Some(self.array.base)).collect();
        let (reads, writes) = (self.instances(&touches, false, body)?, self.instances(&touches, true, body)?);
        let covering = writes.covering.intersect(&rest)?;
        let used = self
            .undated(&reads.all.intersect(&rest)?.subtract(&self.after(&covering)?)?)?
            .intersect(&written)?;
        let left = written.subtract(&self.undated(&covering)?)?;
        let live = if self.array.is_live { used.union(&left)? } else { used };
        let surely = reads.sure.intersect(&rest)?.subtract(&self.from(&writes.all.intersect(&rest)?)?)?;
        let exact = exact && live.is_subset(&self.undated(&surely)?)?;
        Ok((live, exact))
    }

    /// The reads or the writes among these touches, during one run of a scope.
    fn instances(&self, touches: &[&Touch], writes: bool, scope: &Mark) -> Result<Instances> {
        let mut found = Instances { all: self.empty()?, sure: self.empty()?, covering: self.empty()? };
        for touch in touches.iter().filter(|touch| touch.writes == writes) {
            let (set, sure, whole) = self.instance(touch, scope)?;
            found.all = found.all.union(&set)?;
            if sure && !touch.summarized {
                found.sure = found.sure.union(&set)?;
                found.covering = if whole { found.covering.union(&set)? } else { found.covering };
            }
        }
        Ok(found)
    }

    /// The instances of a touch, whether all of them happen, and whether each covers its element.
    fn instance(&self, touch: &Touch, scope: &Mark) -> Result<(Set, bool, bool)> {
        let (site, mut formula) = (&touch.site, Constraints::default());
        let Target::Bytes { offset, width, .. } = &touch.target else {
            return Ok((self.empty()?, false, false));
        };
        let (is_affine, whole) = self.array.locate(
            offset,
            *width,
            |goal| self.survey.solver.entails(&site.facts, goal),
            &mut formula,
        );
        self.date(&site.loops, site.time, 0, &mut formula);
        let tests = site.path.get(scope.before.path.len()..).unwrap_or(&[None]);
        let mut symbols = &formula.atoms | &tests.iter().flatten().flat_map(Poly::atoms).collect();
        connected(site.facts.iter(), &mut symbols).into_iter().for_each(|it| formula.assume(&affine(it)));

        let is_given = |symbol: &Symbol| *symbol < Symbol::Local(scope.symbols);
        let given: BTreeSet<Symbol> = self.fixed.iter().copied().filter(is_given).collect();
        let rounds = site.loops.iter().skip(scope.loops.len()).map(|&key| self.trace.round(key));
        let counters: Option<Vec<&[Symbol]>> =
            rounds.map(|round| Some(&round?.counters[..]).filter(|it| !it.is_empty())).collect();
        let is_plain = |poly: &Poly| {
            poly.is_linear() && !Fact::Holds(Poly::from(poly.constant.abs()).into()).is_type_limit()
        };
        let sure = counters.is_some_and(|counters| {
            let mut pending: Vec<Symbol> =
                offset.atoms().chain(tests.iter().flatten().flat_map(Poly::atoms)).collect();
            let mut known: BTreeSet<Symbol> =
                counters.concat().into_iter().chain(given.iter().copied()).collect();
            known.extend(
                self.survey
                    .summary
                    .footprint
                    .iter()
                    .map(|it| it.2)
                    .flat_map(|it| it.layout.pitch.atoms())
                    .filter(|it| !symbols.contains(it)),
            );
            while let Some(symbol) = pending.pop() {
                match self.trace.definitions.get(&symbol) {
                    _ if !known.insert(symbol) => {}
                    Some(operands) if operands.iter().all(is_plain) => {
                        pending.extend(operands.iter().flat_map(Poly::atoms))
                    }
                    _ => return false,
                }
            }
            is_affine && tests.iter().all(|test| test.as_ref().is_some_and(is_plain))
        });
        Ok((self.set(&formula, &given)?, sure, whole))
    }

    /// A loop that has no measure of progress counts as being in its first iteration.
    fn date(&self, loops: &[LoopKey], time: usize, padding: i128, formula: &mut Constraints) {
        let rounds = loops.iter().filter_map(|&key| self.trace.round(key));
        let outer = rounds.flat_map(|round| {
            [Poly::from(round.start as i128), round.progress.first().cloned().unwrap_or_default()]
        });
        let date = outer.chain([Poly::from(time as i128)]).chain(std::iter::repeat(padding.into()));
        self.dates("d").iter().zip(date).for_each(|(name, value)| formula.compare(name, "=", &value));
    }

    fn dates(&self, letter: &str) -> Vec<String> {
        (0..self.length).map(|k| format!("__{letter}{k}")).collect()
    }

    /// The coordinates before the date. The fixed symbols have names of their own, as a formula may quantify them.
    fn prefix(&self) -> String {
        Vec::from_iter(self.fixed.iter().map(|it| format!("{it}f")).chain(self.array.subscripts())).join(", ")
    }

    /// The dated elements that satisfy a formula, in which the given symbols are the fixed ones.
    fn set(&self, formula: &Constraints, given: &BTreeSet<Symbol>) -> Result<Set> {
        let mut formula = formula.clone();
        given.iter().for_each(|&it| formula.compare(format!("{it}f"), "=", &it.into()));
        let (tuple, condition) = (self.tuple("d"), formula.for_some(&formula.atoms));
        let left =
            self.survey.budget.take().checked_sub(tuple.len() + condition.len()).ok_or(Error::Quota)?;
        self.survey.budget.set(left);
        Set::of(&self.survey.context, &[], &tuple, &condition)
    }

    fn tuple(&self, date: &str) -> String {
        format!("[{}, {}]", self.prefix(), self.dates(date).join(", "))
    }

    fn empty(&self) -> Result<Set> {
        Set::of(&self.survey.context, &[], &self.tuple("d"), "false")
    }

    /// The same elements at all later dates.
    fn after(&self, set: &Set) -> Result<Set> {
        let pairs = format!("{} -> {}", self.tuple("d"), self.tuple("n"));
        let later = format!("{} << {}", self.dates("d").join(", "), self.dates("n").join(", "));
        set.apply(&Relation::of(&self.survey.context, &[], &pairs, &later)?)?.coalesce()
    }

    /// The same elements at the same and at all later dates.
    fn from(&self, set: &Set) -> Result<Set> {
        self.after(set)?.union(set)
    }

    fn undated(&self, set: &Set) -> Result<Set> {
        let first = self.fixed.len() + self.array.subscripts().len();
        let mut known = Constraints::default();
        for fact in connected(self.mark.before.facts.iter(), &mut self.fixed.clone()) {
            known.assume(&affine(fact));
        }
        set.intersect(&self.set(&known, &self.fixed)?)?
            .project_out(first as u32, self.length as u32)?
            .coalesce()
    }

    /// Puts the C variables in the place of the fixed symbols. Nothing if the set is empty.
    fn show(&self, set: &Set, exact: bool) -> Result<Option<(String, bool)>> {
        let (survey, mut formula) = (self.survey, Constraints::default());
        self.fixed.iter().for_each(|&it| formula.compare(format!("{it}f"), "=", &it.into()));
        let tuples = format!("[{}] -> {}", self.prefix(), self.array.tuple());
        let naming =
            survey.bind(formula, self.mark.before.facts.iter(), self.bindings, &tuples, Relation::of);
        let set = set.apply(&naming?)?;
        if set.is_empty()? {
            return Ok(None);
        }
        let text =
            set.gist(&survey.known(self.mark, self.bindings, &self.array.tuple())?)?.coalesce()?.text()?;
        Ok(Some((text, exact)))
    }
}
