//! Separation in code that changes links.
//!
//! There a path no longer names one node for good. What a callee touches is widened to all that lies at or below
//! its arguments, which is sound if it moves no node from one argument to another. The paths that the invocation
//! itself follows must all hold at one moment when the links form a forest: its own entry, or that of one of the two
//! calls. No store may come between that moment and the load of a link on those paths, nor graft anything into the
//! subtrees before they are visited. A call that is given a node above a subtree may do that too.

use std::collections::BTreeSet;
use std::rc::Rc;

use forkwise_control::{Letter, Scope, scopes};
use forkwise_induction::{Address, PathBase, PathStep, Reference, Symbol, Value, Walk};
use forkwise_memory::shape::{assigned_place, expressions, is_null, parameters};
use forkwise_memory::{Access, Flow, Root, closure};
use forkwise_program::{ExprId, ExprKind, FuncId};

use crate::Failure;
use crate::meet::{Region, descends};
use crate::separate::{Query, Separator, cached};
use crate::trail::Trail;
use crate::work::spend;

/// The stores and calls of one function that may change a pointer that is followed under it.
pub struct Relinking(Vec<Writer>);

struct Writer {
    at: ExprId,
    /// The stores that it makes or leads to.
    stores: Vec<Reference>,
    /// Where they write, if that is known.
    regions: Option<Vec<Region>>,
    brings: Brings,
}

/// The nodes that a writer may attach.
#[derive(Clone, Copy)]
enum Brings {
    Nothing,
    /// Those of the region that it writes, and new ones.
    OwnNodes,
    AnyNode,
}

/// A time in an invocation: twice the rank of an expression, and the outermost loop around it.
#[derive(Clone, Copy)]
struct Moment(usize, Option<Scope>);

impl Moment {
    const ENTRY: Moment = Moment(0, None);

    fn may_be_between(self, a: Moment, b: Moment) -> bool {
        (a.0.min(b.0)..=a.0.max(b.0)).contains(&self.0) || self.1.is_some() && [a.1, b.1].contains(&self.1)
    }
}

impl Separator<'_> {
    /// What changes links under a call of the function, if anything does.
    pub(crate) fn relinking(&self, function: FuncId) -> Option<Rc<Relinking>> {
        cached(&self.relinkings, function, || {
            let writers = self.writers(function).unwrap_or_else(|_| {
                let calls = self.memory.calls.calls_in(function).iter();
                calls
                    .map(|&(at, _)| Writer { at, stores: Vec::new(), regions: None, brings: Brings::AnyNode })
                    .collect()
            });
            (!writers.is_empty()).then(|| Rc::new(Relinking(writers)))
        })
    }

    fn writers(&self, function: FuncId) -> Result<Vec<Writer>, Failure> {
        let (memory, program) = (self.memory, self.memory.program);
        let body = self.induction.body(function);
        let loads_pointer = |it: &Reference| {
            matches!(program[it.at].kind, ExprKind::Load(place) if !matches!(program[place].kind, ExprKind::Var(_)))
                && program.pointee(program[it.text].ty).is_some()
        };
        let mut loads = self.references(&*self.control(function)?, loads_pointer);
        loads.extend(body.references.iter().filter(|it| it.is_private(memory) && loads_pointer(it)).cloned());
        // Each store of a pointer under the function, and under each of its calls, is held against each load.
        let stores = self.references(&*self.control(function)?, |it| self.may_store_pointer(it)).len();
        let rounds = 1 + memory.calls.calls_in(function).len();
        spend(&self.work(function), 5 * loads.len() + rounds * stores * loads.len() / 2)?;
        let matters = |store: &Reference| {
            self.may_store_pointer(store)
                && loads.iter().flat_map(|load| &load.accesses).any(|load| store.may_touch(memory, load))
        };
        let clears = |store: &Reference| matches!(program[store.at].kind, ExprKind::Assign { value, .. } if is_null(program, value));
        let mut writers = Vec::new();
        for store in body.references.iter().filter(|it| matters(it)) {
            let regions =
                store.targets.iter().map(|address| Region { address: address.clone(), open: false });
            writers.push(Writer {
                at: store.at,
                stores: vec![store.clone()],
                regions: Some(regions.collect()),
                brings: if clears(store) { Brings::Nothing } else { Brings::AnyNode },
            });
        }
        for &(at, callee) in memory.calls.calls_in(function) {
            let stores = self.references(&*self.control(callee)?, matters);
            if !stores.is_empty() {
                let regions =
                    self.widened(function, at, callee, &stores, &mut Walk::new(&self.induction, None)).ok();
                let brings = match regions {
                    None => Brings::AnyNode,
                    Some(_) if stores.iter().all(clears) => Brings::Nothing,
                    Some(_) => Brings::OwnNodes,
                };
                writers.push(Writer { at, stores, regions, brings });
            }
        }
        Ok(writers)
    }

    /// Whether a store may change a pointer: by its type, or since it goes through a pointer that was converted to
    /// its type, as in a swap of two objects word by word.
    pub(crate) fn may_store_pointer(&self, store: &Reference) -> bool {
        let (memory, program) = (self.memory, self.memory.program);
        let is_converted = |pointer: ExprId| {
            self.conversions().iter().any(|&cast| {
                program.same_type(program[cast].ty, program[pointer].ty)
                    && memory
                        .points_to
                        .overlap(memory.points_to.targets(cast), memory.points_to.targets(pointer))
            })
        };
        if store.relinks || !store.writes {
            return store.relinks;
        }
        let is_assignment = assigned_place(program, store.at).is_some();
        let mut followed = expressions(program, store.text.into()).filter_map(|it| {
            if let ExprKind::Deref(pointer) = program[it].kind { Some(pointer) } else { None }
        });
        is_assignment && followed.any(is_converted)
    }

    /// The conversions to a pointer type, but for those of memory that was just allocated.
    pub(crate) fn conversions(&self) -> &[ExprId] {
        let (memory, program) = (self.memory, self.memory.program);
        self.conversions.get_or_init(|| {
            let converts = |function: FuncId, cast: ExprId| {
                let ExprKind::Cast(operand) = program[cast].kind else { return false };
                let is_new = || {
                    let places = memory.value(memory.flow(function), operand);
                    !places.is_empty() && places.iter().all(|it| it.root == Root::Fresh(operand))
                };
                program.pointee(program[cast].ty).is_some()
                    && !program.same_type(program[cast].ty, program[operand].ty)
                    && !is_new()
            };
            let casts = memory.world.expressions(program).filter(|&(function, it)| converts(function, it));
            let mut found: Vec<ExprId> = casts.map(|(_, cast)| cast).collect();
            let initializers =
                program.variables().filter_map(|(_, it)| it.initializer.filter(|_| it.owner.is_none()));
            let all = initializers.flat_map(|it| expressions(program, it.into()));
            found.extend(all.filter(|&it| matches!(program[it].kind, ExprKind::Cast(_))));
            found
        })
    }

    /// Where an access lands, in the symbols of the expression that makes it or leads to it.
    pub(crate) fn regions(
        &self,
        function: FuncId,
        access: &Access,
        walk: &mut Walk,
    ) -> Result<Vec<Region>, Failure> {
        match access.origin.via {
            Some((callee, _)) => self.widened(
                function,
                access.origin.at,
                callee,
                &self.references_for(function, callee, access)?,
                walk,
            ),
            None => Ok(self
                .targets(function, access)?
                .into_iter()
                .map(|address| Region { address, open: false })
                .collect()),
        }
    }

    /// The arguments of a call at or below which some references stay.
    fn widened(
        &self,
        function: FuncId,
        call: ExprId,
        callee: FuncId,
        references: &[Reference],
        walk: &mut Walk,
    ) -> Result<Vec<Region>, Failure> {
        self.traced(function, call, callee, references, walk).or_else(|failure| {
            let (position, links) =
                self.confining_argument(function, (call, callee), references).ok_or(failure)?;
            let &parameter = parameters(self.memory.program, callee).get(position).ok_or(failure)?;
            let start = Address::at(PathBase::Pointer(Symbol::Start(Scope::Function(callee), parameter)));
            walk.links.extend(links);
            let arguments = walk.before(&start, self.call(function, call, callee));
            Ok(arguments.into_iter().map(|address| Region { address, open: true }).collect())
        })
    }

    /// The same, by following each address back to the call.
    fn traced(
        &self,
        function: FuncId,
        call: ExprId,
        callee: FuncId,
        references: &[Reference],
        walk: &mut Walk,
    ) -> Result<Vec<Region>, Failure> {
        let control = self.control(callee)?;
        let trail =
            Trail::through(&control, walk, references, &self.work(function)).ok_or(Failure::Budget)?;
        let mut regions = Vec::new();
        for (position, _) in trail.starts(&control) {
            let is_argument = matches!(position.head.base, PathBase::Pointer(Symbol::Start(..)));
            let transition = self.call(function, call, callee);
            // A pointer that is read through a parameter proves to be a link only in the caller's terms.
            let goes_down = descends(&position.head.steps)
                || walk
                    .before(&position.head, transition)
                    .iter()
                    .all(|it| it.steps.last().and_then(PathStep::link).is_some())
                    && matches!(position.head.steps[..], [PathStep::Follow(_)]);
            match position.head.base {
                PathBase::Frame | PathBase::Allocated => continue,
                _ if is_argument && !position.moved && goes_down => {}
                _ => return Err(walk.stray.map_or(Failure::NotInductive, Failure::NoLink)),
            }
            let open = position.followed || position.head.follows();
            if open && !self.keeps_arguments_apart(callee) {
                return Err(Failure::Relinked(call));
            }
            let arguments = walk.before(&Address::at(position.head.base), transition);
            regions.extend(arguments.into_iter().map(|address| Region { address, open }));
        }
        let relinks = references.iter().any(|it| self.may_store_pointer(it));
        if relinks && !self.keeps_arguments_apart(callee) {
            Err(Failure::Relinked(call))
        } else {
            Ok(regions)
        }
    }

    /// Whether nothing that one argument leads to may come to point to what another does, or a global.
    fn keeps_arguments_apart(&self, function: FuncId) -> bool {
        let flow = self.memory.flow(function);
        let argument = |root| if let Root::Parameter(it) | Root::Beyond(it) = root { Some(it) } else { None };
        let positions = 0..parameters(self.memory.program, function).len();
        positions.flat_map(|it| [Root::Parameter(it), Root::Beyond(it)]).chain([Root::Outside]).all(|root| {
            holders(flow, root).into_iter().filter_map(argument).all(|holder| Some(holder) == argument(root))
        })
    }

    fn moment(&self, function: FuncId, at: ExprId) -> Moment {
        let outermost = scopes(self.memory.program, function, at.into()).into_iter().nth_back(1);
        Moment(2 * self.induction.body(function).ranks.rank(at.into()), outermost)
    }

    /// Looks for a moment at which the paths of both accesses hold. `loads` read the links on those paths.
    pub(crate) fn check_links(
        &self,
        relinking: &Relinking,
        query: Query,
        loads: &BTreeSet<ExprId>,
    ) -> Result<(), Failure> {
        let function = query.function;
        // Each writer is held against each load and each other writer.
        let writers = relinking.0.len();
        spend(&self.work(function), 4 * writers * (writers + loads.len() + 2))?;
        let mut subtrees = Vec::new();
        for access in query.accesses {
            let regions = self.regions(function, access, &mut Walk::new(&self.induction, None))?;
            subtrees.extend(regions.into_iter().filter(|region| region.open));
        }
        let ends = query.accesses.map(|access| self.moment(function, access.origin.at));
        let interfering = |when: Moment| {
            let mut points = ends.to_vec();
            points.extend(loads.iter().map(|&load| self.moment(function, load)));
            let near = |it: &&Writer| {
                points.iter().any(|&point| self.moment(function, it.at).may_be_between(when, point))
            };
            let writers: Vec<&Writer> = relinking.0.iter().filter(near).collect();
            // Where a store lands is known only if its own path holds too.
            let regions = writers.iter().flat_map(|writer| writer.regions.iter().flatten());
            let loads: BTreeSet<ExprId> =
                regions.flat_map(|it| &it.address.loads).chain(loads).copied().collect();
            let interferes = |writer: &&Writer| {
                let now = self.moment(function, writer.at);
                let changes = |&load: &ExprId| {
                    now.may_be_between(when, self.moment(function, load))
                        && self.may_change(function, writer, load, when)
                };
                // What one of the two calls moves into the other's subtree is a conflict of its own.
                let is_third = query.accesses.iter().all(|it| it.origin.at != writer.at);
                let may_graft = |subtree: &Region| match writer.brings {
                    Brings::Nothing => false,
                    Brings::OwnNodes => is_third && writer.straddles(subtree),
                    Brings::AnyNode => writer.may_write(subtree),
                };
                let grafts =
                    ends.iter().any(|&end| now.may_be_between(when, end)) && subtrees.iter().any(may_graft);
                grafts || loads.iter().any(changes)
            };
            relinking.0.iter().find(interferes).map(|writer| writer.at)
        };
        let calls = query.accesses.iter().zip(ends).filter(|(access, _)| {
            access.origin.via.is_some_and(|(callee, _)| self.memory.calls.is_recursive(callee))
        });
        let mut entries = calls.map(|(_, Moment(rank, around))| Moment(rank.saturating_sub(1), around));
        match interfering(Moment::ENTRY) {
            Some(at) if entries.all(|when| interfering(when).is_some()) => Err(Failure::Relinked(at)),
            _ => Ok(()),
        }
    }

    /// Whether a store may change the link that a load reads, between that load and a moment.
    fn may_change(&self, function: FuncId, writer: &Writer, load: ExprId, when: Moment) -> bool {
        let body = self.induction.body(function);
        let Some(link) = body.references.iter().find(|it| it.at == load && it.text != load && it.reads)
        else {
            return true;
        };
        let touches =
            |store: &Reference| link.accesses.iter().any(|access| store.may_touch(self.memory, access));
        if !writer.stores.is_empty() && !writer.stores.iter().any(touches) {
            return false;
        }
        let (read, written) = (self.moment(function, load), self.moment(function, writer.at));
        let follows_its_load =
            when.0 == 0 && read.0 < written.0 && read.1 == Some(link.scope) && read.1 == written.1;
        link.targets.iter().any(|address| {
            let same_slot = |it: &Region| !it.open && it.address == *address;
            let own_slot = follows_its_load
                && writer.regions.as_ref().is_some_and(|regions| regions.iter().all(same_slot))
                && self.is_new_each_iteration(function, address);
            !own_slot && writer.may_write(&Region { address: address.clone(), open: false })
        })
    }

    /// Whether an address is an element of a fixed array, subscripted by a loop's counter.
    fn is_new_each_iteration(&self, function: FuncId, address: &Address) -> bool {
        let Some((PathStep::Index(Some(index)), fixed)) = address.steps.split_last() else { return false };
        let Some((counter @ Symbol::Start(Scope::Loop(stmt), _), _)) = index.single() else { return false };
        let body = self.induction.body(function);
        let next = body.equations.get(&Letter::Next(stmt)).and_then(|it| it.values.get(&counter));

        matches!(next, Some(Value::Integer(next)) if next.single() == Some((counter, 1)) && next.constant() != 0 && next.is_wide())
            && index.is_wide()
            && fixed.iter().all(PathStep::is_constant)
            && !varies(address.base)
    }
}

/// The roots from which pointers may lead to this one.
pub fn holders(flow: &Flow, root: Root) -> BTreeSet<Root> {
    closure(flow.holders(root), |held| flow.holders(held))
}

fn varies(base: PathBase) -> bool {
    matches!(base, PathBase::Pointer(Symbol::Start(scope, _) | Symbol::Opaque(scope, _) | Symbol::Fresh(scope, _))
        if matches!(scope, Scope::Loop(_)))
}

impl Writer {
    /// Whether one of its regions may hold both a part of a subtree and nodes outside it. One that starts no higher does not.
    fn straddles(&self, subtree: &Region) -> bool {
        let depth = |it: &Address| {
            let is_down = |step: &&PathStep| !matches!(step, PathStep::Index(_) | PathStep::Whole);
            let is_element = matches!(it.steps.last(), Some(PathStep::Index(_)));
            (it.steps.iter().filter(is_down).count(), is_element)
        };
        let is_no_higher = |own: &Address| {
            let top = &subtree.address;
            own == top
                || own.base == top.base
                    && descends(&own.steps)
                    && descends(&top.steps)
                    && depth(own) >= depth(top)
        };
        self.regions.iter().flatten().any(|it| it.may_overlap(subtree) && !is_no_higher(&it.address))
    }

    fn may_write(&self, region: &Region) -> bool {
        varies(region.address.base)
            || self.regions.as_ref().is_none_or(|own| own.iter().any(|it| it.may_overlap(region)))
    }
}
