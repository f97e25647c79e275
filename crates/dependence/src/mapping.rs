//! Storage mappings under one call, and their composition into conflicts.

use std::collections::BTreeSet;

use forkwise_automata::{Approximation, Budget, Nfa, Pair, Precision};
use forkwise_budget::Fuel;
use forkwise_control::{Letter, Transition};
use forkwise_induction::{
    Address, Descents, Edge, Move, PathBase, Position, Radix, Reference, Symbol, Value, Walk,
};
use forkwise_memory::shape::{is_local, is_scalar_type};
use forkwise_program::ExprId;
use forkwise_transducers::{NestedTransducer, Transducer};

use crate::instances::Relation;
use crate::meet::{Moves, cut_at_wholes, descends, enclosing, is_at_object, spell};
use crate::pairs::arguments_have_effects;
use crate::parting::{Parting, Spelled};
use crate::results::{empty, shrink, unite};
use crate::trail::Trail;
use crate::work::Failure;
use crate::{Instances, MOST_STATES, notation};

/// The instances of a reference whose addresses start with one head.
#[derive(Clone)]
pub struct Part {
    pub position: Position,
    pub moves: Moves<Letter>,
}

/// The storage mapping of a reference.
pub struct Mapping {
    pub parts: Vec<Part>,
    pub exact: bool,
    /// Whether it touches something that has members.
    is_aggregate: bool,
    descents: Descents,
}

/// A relation between the instances of two references.
pub struct Meeting {
    /// It relates the words that one of these pairs of mappings leads to one address.
    pub mappings: Vec<[Spelled; 2]>,
    pub exact: bool,
    pub assumes: BTreeSet<String>,
}

impl Meeting {
    /// All its pairs.
    pub fn relation(&self, budget: Budget) -> forkwise_automata::Result<Relation> {
        self.mappings.iter().try_fold(empty(), |all, pair| Ok(unite(&all, &compose(pair, budget)?)))
    }

    /// Those whose words first differ at letters that pass a test.
    pub fn parting_at(
        &self,
        parts_at: &dyn Fn(Letter, Letter) -> bool,
        budget: Budget,
    ) -> forkwise_automata::Result<Approximation<Relation>> {
        let (mut all, mut is_exact) = (empty(), true);
        for pair in &self.mappings {
            let part = Parting { shares: &|_| true, parts_at }.relation(pair, budget).or_else(|_| {
                let part = shrink(&compose(pair, budget)?)
                    .intersect_lexicographic(|&a, &b| parts_at(a, b), budget)?;
                is_exact &= part.is_exact();
                Ok::<_, forkwise_automata::Error>(part.value)
            });
            all = unite(&all, &part?);
        }
        Ok(Approximation { value: all, precision: Precision::exact_if(is_exact) })
    }
}

fn compose([first, second]: &[Spelled; 2], budget: Budget) -> forkwise_automata::Result<Relation> {
    NestedTransducer::new(first.clone())?.compose(&NestedTransducer::new(second.clone())?.inverse(), budget)
}

impl Part {
    fn after(self, (position, moves): (Position, Vec<Move>)) -> Part {
        Part {
            position,
            moves: Nfa::word(moves.into_iter().rev().map(|it| (None, Some(it)))).concat(&self.moves),
        }
    }

    fn words(&self) -> Nfa<Letter> {
        self.moves.clone().relabel(|(letter, _)| *letter)
    }

    fn outputs(&self) -> impl Iterator<Item = &Move> {
        self.moves.alphabet().iter().filter_map(|(_, output)| output.as_ref())
    }

    fn follows(&self) -> bool {
        self.position.followed || self.position.head.follows()
    }
}

impl Instances<'_> {
    /// The one call from outside the recursion, if there is no other and its arguments are plain.
    pub(crate) fn only_entry(&self) -> Option<Transition> {
        let (memory, root) = (self.separator.memory, self.control.root);
        let program = memory.program;
        let [(call, caller)] = memory.calls.calls_from_outside(root, &self.control.functions)[..] else {
            return None;
        };
        let entry = self.separator.call(caller, call, root);
        let body = self.separator.induction.body(caller);
        // A link that is read for the call itself still leads there when the call starts.
        let is_current = |address: &Address| {
            let is_in_call = |&load: &ExprId| program[call].span.contains(program[load].span);
            descends(&address.steps)
                && address.loads.iter().all(is_in_call)
                && !arguments_have_effects(program, call)
        };
        let is_plain = |value: &Value| !matches!(value, Value::Pointer(all) if all.iter().any(|it| it.follows() && !is_current(it)));
        (!self.separator.is_open(root) && body.equations.get(&entry.letter)?.values.values().all(is_plain))
            .then_some(entry)
    }

    /// A head as text. What the caller computed goes by the name of the parameter that receives it.
    pub(crate) fn head(&self, part: &Part) -> String {
        let mut head = part.position.head.clone();
        if let (Some(entry), PathBase::Pointer(Symbol::Opaque(..) | Symbol::Fresh(..))) =
            (self.entry, head.base)
        {
            let is_it = |value: &Value| *value == Value::Pointer(vec![Address::at(head.base)]);
            let body = self.separator.induction.body(entry.function);
            let parameter = body.equations[&entry.letter].values.iter().find(|(_, value)| is_it(value));
            head.base = parameter.map_or(head.base, |(&symbol, _)| PathBase::Pointer(symbol));
        }
        notation::address(self.separator.memory.program, &head)
    }

    pub(crate) fn mapping(&self, reference: &Reference, radix: Option<Radix>) -> Result<Mapping, Failure> {
        let (program, budget) = (self.separator.memory.program, Budget::new(MOST_STATES));
        let mut walk = Walk::new(&self.separator.induction, radix);
        let work = Fuel::new(
            format!("a storage mapping in {}", program[reference.function].name),
            forkwise_budget::MAPPING,
        );
        let trail = Trail::through(&self.control, &mut walk, [reference], &work).ok_or(Failure::Budget)?;
        let (mut parts, mut is_widened) = (Vec::<Part>::new(), false);
        for (position, state) in trail.starts(&self.control) {
            let moves = trail.paths(state, budget)?.morphism(|(letter, moves)| {
                let mut labels: Vec<_> = moves.iter().map(|it| (None, Some(it.clone()))).collect();
                labels.resize(labels.len().max(1), (None, None));
                labels[0].0 = *letter;
                labels
            });
            let mut part = Part { position: position.clone(), moves };
            let is_own = matches!(position.head.base, PathBase::Variable(it) if is_local(program, it))
                || position.head.base == PathBase::Frame;
            if let Some(entry) = self.entry.filter(|_| radix.is_none() && !is_own) {
                let mut outer = Walk::new(&self.separator.induction, None);
                if let [step] = &outer.back(position, entry)[..]
                    && outer.exact
                {
                    part = part.after(step.clone());
                }
            }
            is_widened |= part.outputs().any(|it| *it == Move::Whole);
            part.moves = cut_at_wholes(part.moves, budget)?;
            // Where links change, a path does not name one node.
            if part.follows() && self.relinks {
                part = Part {
                    position: Position::lost(),
                    moves: part.words().relabel(|&it| Some((Some(it), None))),
                };
            }
            walk.exact &= part.position.head.base != PathBase::Anywhere
                && !part.outputs().any(|it| matches!(it, Move::Edge(Edge::Union(_))));
            // Whether the tail starts with a move no longer tells two parts apart.
            let key = |it: &Part| Position { moved: false, ..it.position.clone() };
            match parts.iter_mut().find(|it| key(it) == key(&part) && !part.follows()) {
                Some(like) => {
                    like.position.moved |= part.position.moved;
                    like.moves = like.moves.union(&part.moves);
                }
                None => parts.push(part),
            }
        }
        let is_aggregate = is_widened
            || !is_scalar_type(program, program[reference.text].ty)
            || program.is_call(reference.at);
        Ok(Mapping { parts, exact: walk.exact, is_aggregate, descents: walk.descents })
    }

    /// The pairs of instances that have an address in common.
    pub(crate) fn meet(
        &self,
        first: &Mapping,
        second: &Mapping,
        radix: Option<Radix>,
    ) -> Result<Meeting, Failure> {
        let budget = self.budget();
        let mut meeting =
            Meeting { mappings: Vec::new(), exact: first.exact && second.exact, assumes: BTreeSet::new() };
        for (a, b) in first.parts.iter().flat_map(|a| second.parts.iter().map(move |b| (a, b))) {
            if self.are_different_objects(a, b) {
                continue;
            }
            let Some([a, b]) = self.align([a.clone(), b.clone()], radix, &mut meeting.exact) else {
                let anywhere =
                    |part: &Part| Transducer::new(part.words().relabel(|&it| Pair::new(Some(it), None)));
                meeting.mappings.push([a, b].map(anywhere));
                meeting.exact = false;
                continue;
            };
            if let Some(radix) = radix {
                let descents = [&first.descents, &second.descents];
                let guards = self.separator.guards(self.control.root, radix, &a.position.head, descents)?;
                let notation = forkwise_symbolic::Notation::plain(self.separator.memory.program);
                meeting.assumes.extend(guards.iter().map(|it| notation.guard(it)));
            }
            let nested = |part: &Part, enclosed: bool| {
                let moves =
                    if enclosed { enclosing(&part.moves, false, budget)? } else { part.moves.clone() };
                let spelled = spell(&moves, budget)?;
                Ok::<_, Failure>(Transducer::new(spelled.automaton().minimize(budget)?.into_nfa()))
            };
            meeting.mappings.push([nested(&a, false)?, nested(&b, first.is_aggregate)?]);
            if second.is_aggregate {
                meeting.mappings.push([nested(&a, true)?, nested(&b, false)?]);
            }
        }
        Ok(meeting)
    }

    fn are_different_objects(&self, a: &Part, b: &Part) -> bool {
        let is_object = |part: &Part| {
            matches!(
                part.position.head.base,
                PathBase::Variable(_) | PathBase::Frame | PathBase::Pointer(Symbol::Fresh(..))
            ) && !part.follows()
        };
        is_object(a) && is_object(b) && a.position.head.base != b.position.head.base
    }

    /// Gives two parts one head, if giving up subscripts does that.
    fn align(&self, mut parts: [Part; 2], radix: Option<Radix>, exact: &mut bool) -> Option<[Part; 2]> {
        let mut walk = Walk::new(&self.separator.induction, None);
        while parts[0].position.head != parts[1].position.head {
            let longer = &mut parts
                [usize::from(parts[0].position.head.steps.len() < parts[1].position.head.steps.len())];
            *longer = longer.clone().after(walk.widen(&longer.position).filter(|_| radix.is_none())?);
            *exact = false;
        }
        let [a, b] = parts.each_ref().map(|part| &part.position);
        let shifted = (a.moved || b.moved) && is_at_object(&a.head.steps) && (a.followed || b.followed);
        (!shifted && !matches!(a.head.base, PathBase::Anywhere | PathBase::Allocated)).then_some(parts)
    }
}
