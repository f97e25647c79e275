//! Whether two sets of addresses from one base overlap.

use forkwise_automata::{Budget, Emptiness, Letter, Nfa, Pair, Result, StateId};
use forkwise_budget::Fuel;
use forkwise_induction::{Address, Edge, Hop, Move, PathBase, PathStep};
use forkwise_parikh::relation_emptiness;
use forkwise_transducers::{Generator, NestedTransducer, Transducer};

use crate::Failure;
use crate::work::{bounded, cost, counted};

/// A regular set of addresses.
#[derive(Clone)]
pub struct Tails {
    pub words: Nfa<Move>,
    /// Whether all that lies below them, through links too, is included.
    pub open: bool,
}

impl Tails {
    /// The same addresses, from a pointer that leads to their base by some constant steps.
    pub fn after(&self, steps: &[PathStep]) -> Tails {
        let moves = steps.iter().map(|step| match step {
            &PathStep::Field(field) => Move::Edge(Edge::Field(field)),
            &PathStep::Union(record) => Move::Edge(Edge::Union(record)),
            PathStep::Follow(_) => Move::Edge(Edge::Follow),
            PathStep::Index(count) => {
                count.as_ref().and_then(|it| it.as_constant()).map_or(Move::Any, Move::By)
            }
            PathStep::Whole => Move::Whole,
        });
        Tails { words: Nfa::word(moves).concat(&self.words), open: self.open }
    }

    /// Whether an address of one set is, or is a part of, an address of the other.
    ///
    /// The sets are first compared with their subscripts left out, which settles most questions on trees. If that
    /// finds a common word, they are composed through counters.
    pub fn meet(&self, other: &Tails, work: &Fuel) -> std::result::Result<bool, Failure> {
        let labels = |tails: &Tails| {
            let labels = tails.words.clone().relabel(|it| Some((None::<()>, Some(it.clone()))));
            counted(work, |budget| cut_at_wholes(labels, budget))
        };
        let (ours, theirs) = (labels(self)?, labels(other)?);
        let holds = |outer: &Moves<()>, open: bool, inner: &Moves<()>| {
            let around = counted(work, |budget| enclosing(inner, open, budget))?;
            let [outer, around] = [outer.clone(), around].map(|it| it.relabel(|(_, it)| it.clone()));
            share(&outer, &around, work)
        };
        Ok(holds(&ours, self.open, &theirs)? || holds(&theirs, other.open, &ours)?)
    }
}

/// A relation from words to addresses, one letter and one move at a time.
pub type Moves<A> = Nfa<(Option<A>, Option<Move>)>;

/// Adds to each address those of the structs that hold it; with `through_links`, those of the nodes above it too.
pub fn enclosing<A: Letter>(moves: &Moves<A>, through_links: bool, budget: Budget) -> Result<Moves<A>> {
    let starts = moves.initial_states().map(|state| (state, false));
    Nfa::explore("enclosing addresses", starts, budget, |&(state, cut), next| {
        for (label, target) in moves.transitions(state) {
            if !cut {
                next.push(label.cloned(), (target, false));
            }
            let (input, output) = label.cloned().unwrap_or((None, None));
            let may_drop = match output {
                Some(Move::Edge(Edge::Field(_) | Edge::Union(_))) => true,
                Some(Move::Edge(_)) => through_links,
                _ => cut,
            };
            if may_drop {
                next.push(Some((input, None)), (target, true));
            }
        }
        Ok(moves.is_final(state))
    })
}

fn share(a: &Nfa<Move>, b: &Nfa<Move>, work: &Fuel) -> std::result::Result<bool, Failure> {
    let edges = |words: &Nfa<Move>| {
        words.clone().relabel(|it| if let Move::Edge(edge) = it { Some(*edge) } else { None })
    };
    if counted(work, |budget| edges(a).intersect(&edges(b), budget))?.is_empty().holds() {
        return Ok(false);
    }
    let letters = || a.alphabet().iter().chain(b.alphabet());
    if letters().all(|it| matches!(it, Move::Edge(_))) {
        return Ok(true);
    }
    let compose = |budget| nested(a, budget)?.compose(&nested(b, budget)?.inverse(), budget);
    let relation = bounded(work, compose, |it| 4 * cost(it.machine().control()))?;
    // The search for an accepting path pairs the states.
    let states = relation.machine().control().state_count();
    let found = bounded(work, |budget| relation_emptiness(&relation, budget), |_| 10 * states * states)?;
    Ok(found != Emptiness::Empty)
}

fn nested(words: &Nfa<Move>, budget: Budget) -> Result<NestedTransducer<(), Edge>> {
    let words = words.minimize(budget)?.into_nfa();
    let labels = words.relabel(|it| Some((None, Some(it.clone()))));
    NestedTransducer::new(spell(&labels, budget)?)
}

/// Ends each address where it widens to a whole object.
pub fn cut_at_wholes<A: Letter>(moves: Moves<A>, budget: Budget) -> Result<Moves<A>> {
    if !moves.alphabet().iter().any(|(_, step)| *step == Some(Move::Whole)) {
        return Ok(moves);
    }
    let starts = moves.initial_states().map(|state| (state, false));
    Nfa::explore("whole objects", starts, budget, |&(state, is_cut): &(StateId, bool), next| {
        for (label, target) in moves.transitions(state) {
            let (input, step) = label.cloned().unwrap_or((None, None));
            let (step, is_cut) = match step {
                _ if is_cut => (None, true),
                Some(Move::Whole) => (Some(Move::Any), true),
                step => (step, false),
            };
            next.push((input.is_some() || step.is_some()).then_some((input, step)), (target, is_cut));
        }
        Ok(moves.is_final(state))
    })
}

/// Spells moves in generators. A move by any amount becomes a loop.
pub fn spell<A: Letter>(labels: &Moves<A>, budget: Budget) -> Result<Transducer<A, Generator<Edge>>> {
    type State = (StateId, bool);
    let starts = labels.initial_states().map(|state| (state, false));
    let automaton = Nfa::explore("spelling addresses", starts, budget, |&(state, looping): &State, next| {
        if looping {
            for step in [1, -1] {
                next.push(Pair::new(None, Some(Generator::Vector(vec![step]))), (state, looping));
            }
        }
        for (label, target) in labels.transitions(state) {
            let (input, output) = label.cloned().unwrap_or((None, None));
            let (output, looping) = match output {
                Some(Move::Edge(edge)) => (Some(Generator::Edge(edge)), false),
                Some(Move::By(count)) => (Some(Generator::Vector(vec![count])), false),
                Some(Move::Any | Move::Whole) => (None, true),
                None => (None, false),
            };
            next.push(Pair::new(input, output), (target, looping));
        }
        Ok(labels.is_final(state))
    })?;
    Ok(Transducer::new(automaton))
}

/// What a pointer may touch that walks on from one of these members: all of the structs around them.
pub fn whole_structs(members: &Nfa<Move>) -> Result<Nfa<Move>> {
    let moves = members.clone().relabel(|it| Some((None::<()>, Some(it.clone()))));
    Ok(enclosing(&moves, false, Budget::default())?.relabel(|(_, it)| it.clone()))
}

/// Whether an address names a whole object, or an element of an array of such, and not a member.
pub fn is_at_object(steps: &[PathStep]) -> bool {
    let last = steps.iter().rfind(|step| !matches!(step, PathStep::Index(_)));
    !matches!(
        last,
        Some(PathStep::Field(_) | PathStep::Union(_) | PathStep::Follow(Hop::Block(_) | Hop::Children(_)))
    )
}

/// Whether the steps go only into members and through links.
pub fn descends(steps: &[PathStep]) -> bool {
    steps.iter().enumerate().all(|(position, step)| match step {
        PathStep::Follow(Hop::Other(_)) => false,
        PathStep::Index(_) => !is_at_object(&steps[..position]),
        _ => true,
    })
}

/// One address, and perhaps all that lies below it.
#[derive(Clone)]
pub struct Region {
    pub address: Address,
    pub open: bool,
}

impl Region {
    /// Whether two regions may overlap, with their pointers' symbols at the same values and their subscripts' at any.
    pub fn may_overlap(&self, other: &Region) -> bool {
        let (a, b) = (&self.address, &other.address);
        if a.base != b.base || a.base == PathBase::Anywhere || !descends(&a.steps) || !descends(&b.steps) {
            return true;
        }
        let follows = |steps: &[PathStep]| steps.iter().any(|step| matches!(step, PathStep::Follow(_)));
        let (a, b) = (widened(&a.steps), widened(&b.steps));
        let (mut a, mut b) = (&a[..], &b[..]);
        loop {
            let (first, second) = (take_index(&mut a), take_index(&mut b));
            let is_whole = [a, b].contains(&&[PathStep::Whole][..]);
            if !is_whole && first != second && first.into_iter().chain(second).all(PathStep::is_constant) {
                return false;
            }
            match (a, b) {
                ([] | [PathStep::Whole], rest) => return self.open || !follows(rest),
                (rest, [] | [PathStep::Whole]) => return other.open || !follows(rest),
                ([PathStep::Field(x), ..], [PathStep::Field(y), ..]) if x != y => return false,
                ([PathStep::Follow(_), ..], [PathStep::Follow(_), ..]) => {}
                ([x, ..], [y, ..]) if x != y => return true,
                _ => {}
            }
            (a, b) = (&a[1..], &b[1..]);
        }
    }
}

/// The steps, less those into the members of an object that is taken as a whole.
fn widened(steps: &[PathStep]) -> Vec<PathStep> {
    if steps.last() != Some(&PathStep::Whole) {
        return steps.to_vec();
    }
    let start = steps.iter().rposition(|step| matches!(step, PathStep::Follow(_))).map_or(0, |at| at + 1);
    [&steps[..start], &[PathStep::Whole]].concat()
}

fn take_index<'a>(steps: &mut &'a [PathStep]) -> Option<&'a PathStep> {
    let (first, rest) = steps.split_first().filter(|(first, _)| matches!(first, PathStep::Index(_)))?;
    *steps = rest;
    Some(first)
}
