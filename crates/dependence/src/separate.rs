//! Proves two accesses of one invocation apart.

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use forkwise_automata::Nfa;
use forkwise_budget::Fuel;
use forkwise_control::{Control, Letter, Scope, Transition, scopes};
use forkwise_induction::{
    Address, Descents, Induction, Move, PathBase, PathStep, Position, Radix, Reference, Walk,
};
use forkwise_memory::{Access, Memory, Mode, Path, Root, Targets};
use forkwise_program::{ExprId, FieldId, FuncId, StmtId};
use hashbrown::HashMap;

use crate::MOST_FUNCTIONS;
use crate::meet::{Tails, descends, is_at_object};
use crate::pairs::{Pairing, Relation};
use crate::relink::Relinking;
use crate::trail::{ACCESS, Trail};
use crate::work::{Failure, counted, spend};

/// Can two accesses of one invocation touch the same location?
#[derive(Clone, Copy)]
pub struct Query<'a> {
    /// The function.
    pub function: FuncId,
    /// The accesses, which its body or its callees make.
    pub accesses: [&'a Access; 2],
    /// The loop of which the second is in a later iteration; they are in the same iteration of all others around both.
    pub across: Option<StmtId>,
}

/// Why they cannot.
#[derive(Clone, Debug, Default)]
pub struct Separation {
    /// The fields that must form a tree.
    pub links: BTreeSet<FieldId>,
    /// Whether subscripts are read as paths in a tree.
    pub in_array: bool,
    /// C expressions in the parameters, which must hold on entry.
    pub guards: BTreeSet<forkwise_symbolic::Guard>,
    /// For some of the function's [pairs](Pairing) of pointers, the states in which the accesses may meet.
    pub unless: BTreeMap<usize, BTreeSet<usize>>,
}

/// The addresses of one access, from the start of one run of a scope.
pub(crate) struct Footprint {
    pub parts: Vec<(Position, Tails)>,
    /// The loads of the invocation itself that the addresses rest on.
    pub loads: BTreeSet<ExprId>,
    pub links: BTreeSet<FieldId>,
    pub stray: Option<FieldId>,
    pub descents: Descents,
}

/// How addresses are to be found.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct View {
    /// The scope from whose start they are counted.
    anchor: Scope,
    /// Whether at least one iteration of that loop comes before the access.
    later: bool,
    radix: Option<Radix>,
}

type AccessKey = (ExprId, Option<FuncId>, Mode, Targets, Path);
type Cache<K, V> = RefCell<HashMap<K, V>>;

pub(crate) fn cached<K: std::hash::Hash + Eq, V: Clone>(
    cache: &Cache<K, V>,
    key: K,
    make: impl FnOnce() -> V,
) -> V {
    if let Some(known) = cache.borrow().get(&key) {
        return known.clone();
    }
    let value = make();
    cache.borrow_mut().insert(key, value.clone());
    value
}

/// Answers queries. It does no work until it is asked, and remembers what it finds.
pub struct Separator<'m> {
    pub(crate) memory: &'m Memory<'m>,
    pub(crate) induction: Induction<'m>,
    controls: Cache<FuncId, Option<Rc<Control>>>,
    footprints: Cache<(AccessKey, View), Result<Rc<Footprint>, Failure>>,
    pub(crate) budgets: Cache<FuncId, Fuel>,
    pub(crate) relinkings: Cache<FuncId, Option<Rc<Relinking>>>,
    pub(crate) pairings: Cache<(FuncId, usize), Rc<Pairing>>,
    pub(crate) radices: Cache<FuncId, Vec<Radix>>,
    pub(crate) conversions: OnceCell<Vec<ExprId>>,
}

impl<'m> Separator<'m> {
    /// A separator for one program.
    pub fn new(memory: &'m Memory<'m>) -> Self {
        let (controls, footprints, budgets, relinkings, pairings, radices, conversions) = Default::default();
        let induction = Induction::new(memory);
        Separator {
            memory,
            induction,
            controls,
            footprints,
            budgets,
            relinkings,
            pairings,
            radices,
            conversions,
        }
    }

    pub(crate) fn work(&self, function: FuncId) -> Fuel {
        cached(&self.budgets, function, || self.memory.calls.work("transducers", function))
    }

    /// Whether code that is not in view may call a function.
    pub(crate) fn is_open(&self, function: FuncId) -> bool {
        let memory = self.memory;
        memory.program[function].exported && !memory.world.is_closed()
            || memory.points_to.has_escaped(forkwise_memory::Object::Function(function))
    }

    pub(crate) fn control(&self, root: FuncId) -> Result<Rc<Control>, Failure> {
        cached(&self.controls, root, || Control::of(self.memory, root, MOST_FUNCTIONS).map(Rc::new))
            .ok_or(Failure::Budget)
    }

    /// Counts both addresses from the innermost scope that the accesses share, then from each scope around it, and
    /// last as paths in a tree that is laid out in an array.
    pub fn separate(&self, query: Query) -> Result<Separation, Failure> {
        let (program, function) = (self.memory.program, query.function);
        let is_scalar = |access: &&Access| {
            matches!(access.place.root, Root::Variable(variable) if !self.memory.world.is_address_taken(variable))
                && access.place.path.fields().is_empty()
        };
        if query.accesses.iter().any(is_scalar) || !self.memory.summary(function).is_complete() {
            return Err(Failure::NotInductive);
        }
        spend(&self.work(function), 50)?;
        self.control(function)?;
        let [first, second] = query.accesses.map(|access| scopes(program, function, access.origin.at.into()));
        let mut anchors: Vec<Scope> = first.into_iter().filter(|scope| second.contains(scope)).collect();
        if let Some(stmt) = query.across {
            let inner = anchors.iter().position(|&scope| scope == Scope::Loop(stmt));
            anchors.drain(..inner.unwrap_or(anchors.len() - 1));
        }
        let counters = anchors.iter().map(|&anchor| (anchor, None));
        let mut ends = vec![anchors[0], Scope::Function(function)];
        ends.dedup();
        let radices = self.radices(function);
        let trees = radices.iter().flat_map(|&radix| ends.iter().map(move |&anchor| (anchor, Some(radix))));
        let mut failure = Failure::NotInductive;
        for (anchor, radix) in counters.chain(trees) {
            match self.attempt(query, anchor, radix) {
                Ok(separation) => return Ok(separation),
                Err(found) if failure == Failure::NotInductive || found == Failure::Wraps => failure = found,
                Err(_) => {}
            }
        }
        Err(failure)
    }

    fn attempt(&self, query: Query, anchor: Scope, radix: Option<Radix>) -> Result<Separation, Failure> {
        let footprint = |access: &Access, later: bool| {
            let view = View { anchor, later, radix };
            let callee = access.origin.via.map(|(callee, _)| callee);
            let key = (access.origin.at, callee, access.mode, access.objects, access.place.path.clone());
            cached(&self.footprints, (key, view), || {
                self.footprint(query.function, access, view).map(Rc::new)
            })
        };
        let first = footprint(query.accesses[0], false)?;
        let second = footprint(query.accesses[1], query.across.map(Scope::Loop) == Some(anchor))?;
        let mut separation = Separation {
            links: &first.links | &second.links,
            in_array: radix.is_some(),
            ..Separation::default()
        };
        let blame = |failure| match first.stray.or(second.stray) {
            Some(field) if failure == Failure::NotInductive => Failure::NoLink(field),
            _ => failure,
        };
        let mut roots = BTreeSet::new();
        for a in &first.parts {
            for b in second.parts.iter().filter(|b| !a.0.excludes(&b.0)) {
                self.compare(query.function, [a.clone(), b.clone()], radix, &mut separation)
                    .map_err(blame)?;
                roots.extend(radix.map(|radix| (radix, &a.0.head)));
            }
        }
        for (radix, head) in roots {
            let descents = [&first.descents, &second.descents];
            separation.guards.extend(self.guards(query.function, radix, head, descents)?);
        }
        // A helper may be called while the links are being changed.
        let holds = |&link: &FieldId| self.memory.link_in(link, Some(query.function)).is_ok();
        if !self.memory.calls.leads_to_recursion(query.function)
            && (self.relinking(query.function).is_some() || !separation.links.iter().all(holds))
        {
            return Err(Failure::NotInductive);
        }
        if let Some(relinking) = self.relinking(query.function) {
            self.check_links(&relinking, query, &(&first.loads | &second.loads))?;
        }
        let possible = |nth: usize| self.pairing(query.function, nth).states(query.function).count();
        if separation.unless.iter().any(|(&nth, unless)| possible(nth) == unless.len()) {
            return Err(Failure::Overlap);
        }
        separation.unless.retain(|_, unless| !unless.is_empty());
        Ok(separation)
    }

    /// Compares two sets of addresses. Equal heads cancel; of unequal ones, subscripts are given up first.
    fn compare(
        &self,
        function: FuncId,
        mut parts: [(Position, Tails); 2],
        radix: Option<Radix>,
        separation: &mut Separation,
    ) -> Result<(), Failure> {
        let work = self.work(function);
        spend(&work, 20 + parts.iter().map(|(_, tails)| tails.words.state_count()).sum::<usize>())?;
        let mut walk = Walk::new(&self.induction, None);
        let same_base = parts[0].0.head.base == parts[1].0.head.base;
        while parts[0].0.head.steps != parts[1].0.head.steps && radix.is_none() {
            let (position, tails) =
                &mut parts[usize::from(parts[0].0.head.steps.len() < parts[1].0.head.steps.len())];
            let (wider, moves) = walk.widen(position).ok_or(Failure::NotInductive)?;
            tails.words = Nfa::word(moves.into_iter().rev()).concat(&tails.words);
            *position = wider;
        }
        separation.links.extend(&walk.links);
        let [(a, first), (b, second)] = &parts;
        // In a pool of nodes, the neighbour of a node may be any node below it.
        let shifted = (a.moved || b.moved) && is_at_object(&a.head.steps);
        let unknown =
            [a, b].iter().any(|it| matches!(it.head.base, PathBase::Anywhere | PathBase::Allocated));
        if unknown
            || a.head.steps != b.head.steps
            || shifted && [a, b].iter().any(|it| it.followed && !it.in_table)
        {
            return Err(Failure::NotInductive);
        }
        if same_base {
            let is_exact = walk.exact && !first.open && !second.open;
            let vague =
                |tails: &Tails| tails.words.alphabet().iter().any(|it| matches!(it, Move::Any | Move::Whole));
            return match first.meet(second, &work)? {
                true if is_exact && !vague(first) && !vague(second) => Err(Failure::Overlap),
                true => Err(Failure::NotInductive),
                false => Ok(()),
            };
        }
        let (nth, places) = self.pair_of(function, a.head.base, b.head.base).ok_or(Failure::NotInductive)?;
        if self.relinking(function).is_some() || shifted || radix.is_some() || !descends(&a.head.steps) {
            return Err(Failure::NotInductive);
        }
        let pairing = self.pairing(function, nth);
        separation.links.extend(&pairing.links);
        let unless = separation.unless.entry(nth).or_default();
        for (state, relation) in pairing.states(function) {
            let meets = match relation {
                Relation::Apart => false,
                Relation::Same => first.meet(second, &work)?,
                Relation::Lead(leads) if a.head.steps.is_empty() => {
                    first.after(&leads[places[0]]).meet(&second.after(&leads[places[1]]), &work)?
                }
                _ => true,
            };
            unless.extend(meets.then_some(state));
        }
        Ok(())
    }

    /// The references under a function that satisfy a test, less those to a callee's own memory.
    pub(crate) fn references(
        &self,
        control: &Control,
        wanted: impl Fn(&Reference) -> bool,
    ) -> Vec<Reference> {
        let own = |&function: &FuncId| {
            let body = self.induction.body(function);
            Vec::from_iter(
                body.references.iter().filter(|it| !it.is_private(self.memory) && wanted(it)).cloned(),
            )
        };
        control.functions.iter().flat_map(own).collect()
    }

    /// The references under a callee that an entry of its summary may stand for.
    pub(crate) fn references_for(
        &self,
        caller: FuncId,
        callee: FuncId,
        access: &Access,
    ) -> Result<Vec<Reference>, Failure> {
        let control = self.control(callee)?;
        spend(
            &self.work(caller),
            control.functions.iter().map(|&it| self.induction.body(it).references.len() * 5).sum(),
        )?;
        let found =
            self.references(&control, |it| it.has_mode(access.mode) && it.may_touch(self.memory, access));
        if found.is_empty() { Err(Failure::NotInductive) } else { Ok(found) }
    }

    /// The addresses that an expression of the function touches by itself.
    pub(crate) fn targets(&self, function: FuncId, access: &Access) -> Result<Vec<Address>, Failure> {
        let body = self.induction.body(function);
        let is_it = |own: &Access| own.mode == access.mode && own.place == access.place;
        let mut found = body
            .references
            .iter()
            .filter(|it| it.at == access.origin.at && it.accesses.iter().any(is_it))
            .peekable();
        found.peek().ok_or(Failure::NotInductive)?;
        Ok(found.flat_map(|reference| reference.targets.clone()).collect())
    }

    pub(crate) fn call(&self, function: FuncId, call: ExprId, callee: FuncId) -> Transition {
        let from = scopes(self.memory.program, function, call.into())[0];
        Transition { function, from, letter: Letter::Call(call, callee), to: Scope::Function(callee) }
    }

    /// Walks from the access back to the call that leads to it, and from there through the invocation's own loops.
    fn footprint(&self, function: FuncId, access: &Access, view: View) -> Result<Footprint, Failure> {
        let work = self.work(function);
        let scope = scopes(self.memory.program, function, access.origin.at.into())[0];
        let mut walk = Walk::new(&self.induction, view.radix);
        let mut loads = BTreeSet::new();
        // Each seed is a position in `scope`, with what is known of the tail.
        let mut seeds: Vec<(Position, Tails)> = Vec::new();
        let word = |moves: Vec<Move>| Nfa::word(moves.into_iter().rev());
        match access.origin.via {
            Some((callee, _)) if self.relinking(function).is_none() => {
                let (control, references) =
                    (self.control(callee)?, self.references_for(function, callee, access)?);
                let trail = Trail::through(&control, &mut walk, &references, &work).ok_or(Failure::Budget)?;
                for (position, state) in trail.starts(&control) {
                    let below = counted(&work, |budget| trail.tails(state, budget))?;
                    for (position, moves) in
                        walk.back(position, self.call(function, access.origin.at, callee))
                    {
                        seeds.push((position, Tails { words: word(moves).concat(&below), open: false }));
                    }
                }
                seeds.retain(|(position, _)| {
                    !matches!(position.head.base, PathBase::Frame | PathBase::Allocated)
                });
            }
            _ => {
                let body = self.induction.body(function);
                let own = body.references.iter().find(|it| it.at == access.origin.at);
                let known = own.map(|it| it.known.clone()).unwrap_or_default();
                for region in self.regions(function, access, &mut walk)? {
                    loads.extend(&region.address.loads);
                    for (mut position, moves) in walk.start(function, &region.address, &known) {
                        position.followed |= region.open;
                        seeds.push((position, Tails { words: word(moves), open: region.open }));
                    }
                }
            }
        }

        let control = self.control(function)?;
        let mut parts: Vec<(Position, Tails)> = Vec::new();
        for (position, below) in seeds {
            let mut trail = Trail::new();
            trail.add((scope, position, false), None, Vec::new(), ACCESS);
            let expand =
                |trail: &mut Trail<_>, (scope, position, stepped): &(Scope, Position, bool), state| {
                    for &transition in control.incoming(*scope) {
                        let wanted = match transition.letter {
                            Letter::Next(_) => *scope != view.anchor || view.later,
                            Letter::Enter(_) => *scope != view.anchor,
                            Letter::Call(..) | Letter::Access(_) => false,
                        };
                        if wanted {
                            loads.extend(
                                walk.before(&position.head, transition).into_iter().flat_map(|it| it.loads),
                            );
                            for (earlier, moves) in walk.back(position, transition) {
                                trail.add(
                                    (transition.from, earlier, *stepped || *scope == view.anchor),
                                    None,
                                    moves,
                                    state,
                                );
                            }
                        }
                    }
                };
            trail.close(&work, expand).ok_or(Failure::Budget)?;
            for ((scope, position, stepped), state) in trail.states() {
                if (*scope, *stepped) == (view.anchor, view.later) {
                    let words =
                        counted(&work, |budget| Ok(trail.tails(state, budget)?.concat(&below.words)))?;
                    match parts
                        .iter_mut()
                        .find(|(known, tails)| known == position && tails.open == below.open)
                    {
                        Some((_, tails)) => tails.words = tails.words.union(&words),
                        None => parts.push((position.clone(), Tails { words, open: below.open })),
                    }
                }
            }
        }
        for (position, tails) in &mut parts {
            tails.words = counted(&work, |budget| Ok(tails.words.minimize(budget)?.into_nfa()))?;
            walk.links.extend(position.head.steps.iter().filter_map(PathStep::link));
        }
        for (_, tails) in parts.iter_mut().filter(|_| access.place.path.is_astray()) {
            tails.words = crate::meet::whole_structs(&tails.words)?;
        }
        let Walk { links, stray, descents, .. } = walk;
        Ok(Footprint { parts, loads, links, stray, descents })
    }
}
