//! Whether two accesses of one invocation can touch the same byte.

use std::collections::BTreeSet;

use forkwise_memory::shape::parameters;
use forkwise_memory::{Access, FactId, Mode, Root};
use forkwise_program::{FuncId, Node, StmtId};
use forkwise_symbolic::{Guard, Model, Outcome};

use crate::Regions;
use crate::bounds::SLACK;
use crate::footprint::Region;
use crate::guard::Guards;
use crate::layout::{Layout, is_fixed};
use crate::run::{Target, Touch};
use crate::summary::Summary;
use crate::symbol::{Fact, Poly, Symbol, is_in_inputs};
use crate::text::Names;
use crate::value::{OffsetBase, Source};

/// A question about more pairs of touches than this is not answered.
const MOST_PAIRS: usize = 400;

/// What the regions say of two accesses.
pub enum Verdict {
    /// They never meet.
    Apart(Separation),
    /// Their regions overlap, as this sentence shows by an example.
    Overlap(String),
    /// Nothing is known.
    Unknown,
}

/// Why two accesses never meet.
#[derive(Default)]
pub struct Separation {
    /// A sentence with the two regions.
    pub reason: String,
    /// What must hold on entry to the function.
    pub guards: BTreeSet<Guard>,
    /// The declared facts used.
    pub facts: BTreeSet<FactId>,
}

impl Regions<'_> {
    /// Holds one access of an invocation against another: one in the same iteration of every loop around both or,
    /// with `across`, one in any later iteration of that loop.
    pub fn compare(
        &self,
        function: FuncId,
        first: &Access,
        second: &Access,
        across: Option<StmtId>,
    ) -> Verdict {
        self.charged_to(function, || self.verdict(function, first, second, across))
    }

    fn verdict(&self, function: FuncId, first: &Access, second: &Access, across: Option<StmtId>) -> Verdict {
        let program = self.memory.program;
        let is_scalar = |access: &Access| {
            matches!(access.place.root, Root::Variable(variable)
                if program.integer(program[variable].ty).is_some() || program.pointee(program[variable].ty).is_some())
        };
        // A pointer that starts at an argument and then moves has an access for each case.
        let moves = |access: &Access| {
            let mut all = self.memory.summary(function).accesses.iter().chain([access]);
            all.any(|it| it.place.root == access.place.root && !it.place.path.stays_put())
        };
        if is_scalar(first) || is_scalar(second) || !moves(first) && !moves(second) {
            return Verdict::Unknown;
        }
        let Some(summary) = self.summary(function) else { return Verdict::Unknown };
        let verdict = self.verdict_by(&summary, function, [first, second], across);
        let is_own_call =
            |access: &Access| summary.trace.calls.iter().any(|it| it.site.at == access.origin.at);
        if matches!(verdict, Verdict::Apart(_)) || !is_own_call(first) || !is_own_call(second) {
            return verdict;
        }
        // The first summary with more assumptions that sets two calls apart takes over.
        for bolder in self.bolder(function, &summary) {
            if let proof @ Verdict::Apart(_) = self.verdict_by(&bolder, function, [first, second], across) {
                self.summaries.borrow_mut().insert(function, Some(bolder));
                return proof;
            }
        }
        verdict
    }

    fn verdict_by(
        &self,
        summary: &Summary,
        function: FuncId,
        [first, second]: [&Access; 2],
        across: Option<StmtId>,
    ) -> Verdict {
        let program = self.memory.program;
        if !self.solver.spend(50 + summary.trace.touches.len() / 2) {
            return Verdict::Unknown;
        }
        let guards = Guards { regions: self, program, function, summary };
        let Some(assumed) = guards.assumptions() else { return Verdict::Unknown };
        let separation = Separation { guards: assumed, ..Separation::default() };
        let mut pair = Pair { regions: self, function, summary, guards, across, separation };
        let (firsts, seconds) = (pair.touches(first), pair.touches(second));
        if !(1..=MOST_PAIRS).contains(&(firsts.len() * seconds.len())) {
            return Verdict::Unknown;
        }
        let [a, b] = [first, second].map(|access| self.describe(access));
        for (x, y) in firsts.iter().flat_map(|x| seconds.iter().map(move |y| (x, y))) {
            match pair.separate(x, y) {
                Ok(()) => {}
                Err(Some(example)) => return Verdict::Overlap(format!("{a} and {b} may overlap: {example}")),
                Err(None) => return Verdict::Unknown,
            }
        }
        let later = if across.is_some() { " of a later iteration" } else { "" };
        Verdict::Apart(Separation { reason: format!("{a} and {b}{later} are disjoint"), ..pair.separation })
    }
}

/// A proof under way.
struct Pair<'a> {
    regions: &'a Regions<'a>,
    function: FuncId,
    summary: &'a Summary,
    guards: Guards<'a>,
    across: Option<StmtId>,
    separation: Separation,
}

/// A failure to separate two touches, perhaps with an example of an overlap.
type Attempt = Result<(), Option<String>>;

impl<'a> Pair<'a> {
    /// The touches that an access may stand for.
    fn touches(&self, access: &Access) -> Vec<&'a Touch> {
        let memory = self.regions.memory;
        let beside = memory.effects(self.function, access.origin.at.into()).accesses;
        // The effects take each number that is added to an address for one too.
        let is_number = match access.place.root {
            Root::Parameter(at) => memory
                .program
                .integer(memory.program[parameters(memory.program, self.function)[at]].ty)
                .is_some(),
            root => root == Root::Outside,
        };
        let is_disguised = is_number && self.summary.trace.moves_integers;
        // Where the effects have lost track of a pointer, they name what lies behind it by some other root.
        let is_meant = |touch: &&Touch| {
            let alike = || beside.iter().filter(|it| it.mode != Mode::Read || !touch.writes);
            let is_named = |&root: &Root| memory.is_own(root) || alike().any(|it| it.place.root == root);
            let mode = matches!(
                (access.mode, touch.writes),
                (Mode::Reduce(_), _) | (Mode::Read, false) | (Mode::Write, true)
            );
            touch.site.at == access.origin.at
                && mode
                && match touch.target {
                    Target::Anywhere(objects) => memory.points_to.overlap(objects, access.objects),
                    Target::Bytes { base, .. } => match self.summary.inputs.roots(base)[..] {
                        _ if is_disguised => true,
                        ref roots if roots.iter().any(is_named) => roots.contains(&access.place.root),
                        _ => memory.points_to.overlap(self.targets(base), access.objects),
                    },
                }
        };
        self.summary.trace.touches.iter().filter(is_meant).collect()
    }

    /// The objects in which a base may lie.
    fn targets(&self, base: OffsetBase) -> forkwise_memory::Targets {
        let points_to = &self.regions.memory.points_to;
        match base {
            OffsetBase::Variable(variable) => points_to.variable(variable),
            OffsetBase::Input(id) => match &self.summary.inputs[id].source {
                Source::Cell(cell) | Source::Rows(cell) => cell.targets,
                Source::Parameter(..) => points_to.anything(),
            },
            OffsetBase::Fresh(..) => points_to.anything(),
        }
    }

    fn separate(&mut self, a: &Touch, b: &Touch) -> Attempt {
        let (
            Target::Bytes { base: x, offset: from, width: v },
            Target::Bytes { base: y, offset: to, width: w },
        ) = (&a.target, &b.target)
        else {
            return Err(None);
        };
        if x != y {
            return self.separate_bases((*x, a.writes), (*y, b.writes)).ok_or(None);
        }
        if !self.regions.solver.spend(4 * (a.site.facts.len() + b.site.facts.len())) {
            return Err(None);
        }
        let count = self.summary.trace.symbols;
        let (first, second) =
            (self.unshared(a, b, count).ok_or(None)?, self.unshared(b, a, 2 * count).ok_or(None)?);
        let mut facts: Vec<Fact> = a.site.facts.iter().map(|fact| fact.renamed(&first)).collect();
        let others = b.site.facts.iter().map(|fact| fact.renamed(&second));
        facts.extend(others.filter(|fact| !facts.contains(fact)).collect::<Vec<_>>());
        let rounds = self.summary.trace.rounds.iter();
        let progress =
            rounds.filter(|round| Some(round.key.0) == self.across && a.site.loops.contains(&round.key));
        let progress = progress.flat_map(|round| &round.progress);
        facts.extend(progress.map(|poly| Fact::less(poly.renamed(&first), poly.renamed(&second))));

        let (from, to) = (from.renamed(&first), to.renamed(&second));
        let (distance, widths) = (&to - &from, [*v, *w]);
        let solver = &self.regions.solver;
        let [ours, theirs] = [a, b].map(|it| self.summary.footprint.only(*x, it.writes));
        if let Some(regions) = ours.zip(theirs).filter(|it| it.0.trapezoid.is_some()) {
            return self.separate_trapezoids(regions.into(), &facts, [&from, &to], widths).ok_or(None);
        }
        let is_shared = |symbol| !matches!(symbol, Symbol::Local(number) if number >= count);
        let layout = Layout::of(&[&from, &to], *v.min(w), is_shared);
        if distance.is_linear() && !layout.has_rows() {
            return match solver.check(&facts, &meeting(&distance, widths)) {
                Outcome::Impossible => Ok(()),
                _ if self.separate_ends(*x, &facts, &meeting(&distance, widths)) => Ok(()),
                Outcome::Possible(model) => Err(self.example(*x, &from, layout.unit, &model)),
                Outcome::Undecided => Err(None),
            };
        }
        let constant = layout.pitch.as_constant().is_some();
        let direct = || solver.excludes(&facts, &meeting(&distance, widths));
        if constant && direct()
            || self.separate_rows(&facts, &distance, widths, &layout)
            || !constant && direct()
        {
            return Ok(());
        }
        Err(None)
    }

    /// Renames the symbols of `touch` that may have other values when `other` happens: those born in a loop of
    /// which the two do not share an iteration.
    fn unshared(
        &self,
        touch: &Touch,
        other: &Touch,
        shift: u32,
    ) -> Option<impl Fn(Symbol) -> Symbol + use<>> {
        let program = self.regions.memory.program;
        let body = program[self.function].definition.as_ref()?.span;
        if self.across.is_some_and(|stmt| !touch.site.loops.iter().any(|around| around.0 == stmt)) {
            return None;
        }
        let is_shared = |around: &&(StmtId, u32)| {
            other.site.loops.contains(around)
                && Some(around.0) != self.across
                && body.contains(program.span(Node::Stmt(around.0)))
        };
        let first =
            touch.site.loops.iter().find(|around| !is_shared(around)).map_or(u32::MAX, |around| around.1);
        Some(move |symbol| match symbol {
            Symbol::Local(number) if number >= first => Symbol::Local(number + shift),
            _ => symbol,
        })
    }

    /// Two touches are apart if they do not meet within a row, and their columns differ by less than a row's length.
    /// A lower bound on that length becomes a guard.
    fn separate_rows(&mut self, facts: &[Fact], distance: &Poly, widths: [i128; 2], layout: &Layout) -> bool {
        let solver = &self.regions.solver;
        let (rows, columns) = distance.split(&layout.pitch);
        let same_row = [Fact::equal(&rows, 0), meeting(&columns, widths)].concat();
        if !layout.has_rows() || !solver.excludes(facts, &same_row) {
            return false;
        }
        let reaches = |sign: i128, width: i128| {
            vec![
                Fact::holds(rows.scaled(sign) + -1),
                Fact::less(&(&layout.pitch + &columns.scaled(sign)), width),
            ]
        };
        let backward = vec![Fact::holds(-&layout.pitch + -1)];
        let spills =
            [Fact::either(backward, vec![Fact::either(reaches(1, widths[0]), reaches(-1, widths[1]))])];
        if solver.excludes(facts, &spills) {
            return true;
        }
        let in_play = in_play(facts, &columns);
        let single = || {
            in_play.iter().filter(|&&it| layout.pitch.atoms().all(|own| own != it)).map(|&it| Poly::from(it))
        };
        let pairs = single()
            .flat_map(|a| single().filter_map(move |b| (a < b).then(|| [&b - &a, &a + &b])))
            .flatten();
        let needs = std::iter::once(Poly::default())
            .chain(single())
            .chain(pairs)
            .flat_map(|need| [need.clone(), need + 1]);
        let conditions = needs.map(|need| (&layout.pitch - &need.scaled(layout.unit)).reduced());
        let Some(weakest) = self.weakest(facts, &spills, conditions.collect()) else { return false };
        self.is_of_table(layout) || self.guard(&weakest)
    }

    /// Each touch lies in one of the function's own trapezoids, by its row and its column. If those stay within their rows,
    /// which becomes a guard, two touches can meet only in one row.
    fn separate_trapezoids(
        &mut self,
        regions: [&Region; 2],
        facts: &[Fact],
        offsets: [&Poly; 2],
        widths: [i128; 2],
    ) -> Option<()> {
        let layout = &regions[0].layout;
        let [(row, column), (other_row, other_column)] = offsets.map(|it| it.split(&layout.pitch));
        let same_row = [Fact::equal(row, other_row), meeting(&(other_column - column), widths)].concat();
        (regions[1].layout == *layout && self.regions.solver.excludes(facts, &same_row)).then_some(())?;
        if !self.is_of_table(layout) {
            self.separation
                .guards
                .extend([self.guards.within_rows(regions[0])?, self.guards.within_rows(regions[1])?]);
        }
        Some(())
    }

    /// Whether its rows are those of a table of pointers, which may be as long as a proof wants.
    fn is_of_table(&self, layout: &Layout) -> bool {
        let input = layout.pitch.reduced().as_atom().and_then(|it| it.input());
        input.is_some_and(|id| self.summary.inputs.table(OffsetBase::Input(id)).is_some())
    }

    /// Where an array is touched from both ends, as in `w[k]` and `w[n - k]`: that they do not cross becomes a guard.
    fn separate_ends(&mut self, base: OffsetBase, facts: &[Fact], meeting: &[Fact]) -> bool {
        let (footprint, calls) = (&self.summary.footprint, &self.summary.trace.calls);
        let mut conditions = Vec::new();
        for (.., region) in footprint.iter().filter(|it| it.0 == base) {
            for bound in &region.columns.lower {
                let (ends, indices): (Vec<_>, Vec<_>) =
                    bound.varying().iter().partition(|it| is_fixed(calls, it.0[0]));
                if let ([(end, 1)], [(index, -1)]) = (&ends[..], &indices[..]) {
                    let room = Poly::from(end[0]) - Poly::from(index[0]).scaled(2);
                    conditions.extend((-SLACK..=SLACK).rev().map(|slack| room.shifted(slack)));
                }
            }
        }
        self.weakest(facts, meeting, conditions).is_some_and(|it| self.guard(&it))
    }

    /// The first of some conditions on the inputs that rules out a meeting and may hold, or a weaker one like it.
    fn weakest(&self, facts: &[Fact], meeting: &[Fact], mut conditions: Vec<Poly>) -> Option<Poly> {
        let solver = &self.regions.solver;
        conditions.retain(|it| is_in_inputs(it) && it.as_constant().is_none());
        let under = |condition: &Poly| [facts, &[Fact::holds(condition.clone())]].concat();
        let suffices = |condition: &Poly| {
            solver.excludes(&under(condition), meeting)
                && !solver.excludes(facts, &[Fact::holds(condition.clone())])
        };
        let first = conditions.iter().position(suffices)?;
        // Where the code has found one side to be the longest, a bound on that side suffices, but asks too much.
        let rivals = conditions[first + 1..]
            .iter()
            .filter(|it| it.varying().len() == conditions[first].varying().len());
        let weakest = rivals.fold(&conditions[first], |best, other| {
            if solver.entails(&under(best), other) && suffices(other) { other } else { best }
        });
        Some(weakest.clone())
    }

    /// Has the output test that something is not negative. Returns whether it can.
    fn guard(&mut self, condition: &Poly) -> bool {
        self.guards.not_negative(condition).map(|guard| self.separation.guards.insert(guard)).is_some()
    }

    fn separate_bases(&mut self, a: (OffsetBase, bool), b: (OffsetBase, bool)) -> Option<()> {
        let (memory, inputs) = (self.regions.memory, &self.summary.inputs);
        let is_own = |base| inputs.roots(base).iter().any(|&root| memory.is_own(root));
        if is_own(a.0) || is_own(b.0) || !memory.points_to.overlap(self.targets(a.0), self.targets(b.0)) {
            return Some(());
        }
        if let (Some(x), Some(y)) = (inputs.table(a.0), inputs.table(b.0)) {
            // Different slots lead to different rows. `restrict` says nothing of tables that are only read.
            self.separation.guards.insert(self.guards.apart((x.min(y), false), (x.max(y), false))?);
            return Some(());
        }
        let proved = match (&inputs.roots(a.0)[..], &inputs.roots(b.0)[..]) {
            (&[x], &[y]) => memory.roots_apart(self.function, x, y),
            _ => None,
        };
        match proved {
            Some(facts) => self.separation.facts.extend(facts),
            None => _ = self.separation.guards.insert(self.guards.apart(a.min(b), a.max(b))?),
        }
        Some(())
    }

    /// The inputs and the element of a solution, if the function's regions of that array are bounded.
    fn example(&self, base: OffsetBase, offset: &Poly, unit: i128, model: &Model<Symbol>) -> Option<String> {
        let names = Names::of_parameters(self.regions.memory.program, self.function, &self.summary.inputs);
        let mut regions = self.summary.footprint.iter().filter(|it| it.0 == base);
        if self.summary.inputs.table(base).is_some()
            || regions.any(|(.., region)| region.columns.open_sides() > 0)
        {
            return None;
        }
        let element = offset.value(|monomial| model.get(monomial).copied().or(Some(0)))?.div_euclid(unit);
        let values = model.iter().filter_map(|(monomial, value)| match monomial[..] {
            [Symbol::Input(id)] => Some(format!("{} = {value}", names.input(id))),
            _ => None,
        });
        let values = values.collect::<Vec<_>>().join(", ");
        let when = if values.is_empty() { values } else { format!(" when {values}") };
        Some(format!("both regions hold `{}[{element}]`{when}", names.base(base)))
    }
}

/// The inputs that the facts tie to a polynomial.
fn in_play(facts: &[Fact], poly: &Poly) -> Vec<Symbol> {
    let mut symbols = poly.atoms().collect();
    forkwise_symbolic::connected(facts.iter(), &mut symbols);
    symbols.into_iter().filter(|it| it.input().is_some()).collect()
}

/// That an access of the second width, this many bytes after one of the first, shares a byte with it.
fn meeting(distance: &Poly, widths: [i128; 2]) -> [Fact; 2] {
    [Fact::less(distance, widths[0]), Fact::less(&-distance, widths[1])]
}
