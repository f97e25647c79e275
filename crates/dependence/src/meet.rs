//! Whether two sets of addresses from one base overlap.

use forkwise_automata::{Budget, Emptiness, Letter, Nfa, Pair, Result, StateId};
use forkwise_induction::{Address, Base, Edge, Hop, Move, Step};
use forkwise_parikh::relation_emptiness;
use forkwise_transducers::{Generator, NestedTransducer, Transducer};

/// A regular set of addresses.
#[derive(Clone)]
pub struct Tails {
    pub words: Nfa<Move>,
    /// Whether all that lies below them, through links too, is included.
    pub open: bool,
}

/// The number of axes that some moves use; at least one.
pub fn dimension<'a>(moves: impl IntoIterator<Item = &'a Move>) -> usize {
    let axes = moves.into_iter().map(|it| match it {
        Move::By(vector) => vector.len(),
        Move::Any(Some(axis)) => axis + 1,
        Move::Any(None) | Move::Edge(_) => 1,
    });
    axes.max().unwrap_or(1)
}

/// The generators of the moves by any amount: one step each way along each axis.
fn unit_vectors<E>(axis: Option<usize>, dimension: usize) -> impl Iterator<Item = Generator<E>> {
    let axes = (0..dimension).filter(move |&it| axis.is_none_or(|axis| axis == it));
    axes.flat_map(|axis| [1, -1].map(|step| Generator::Vector([vec![0; axis], vec![step]].concat())))
}

impl Tails {
    /// Whether an address of one set is, or is a part of, an address of the other.
    ///
    /// The sets are first compared with their subscripts left out, which settles most questions on trees. If that
    /// finds a common word, they are composed through counters.
    pub fn meet(&self, other: &Tails, budget: Budget) -> Result<bool> {
        let holds = |outer: &Tails, inner: &Tails| {
            let labels = inner.words.clone().relabel(|it| Some((None::<()>, Some(it.clone()))));
            share(
                &outer.words,
                &enclosing(&labels, outer.open, budget)?.relabel(|(_, it)| it.clone()),
                budget,
            )
        };
        Ok(holds(self, other)? || holds(other, self)?)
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

fn share(a: &Nfa<Move>, b: &Nfa<Move>, budget: Budget) -> Result<bool> {
    let edges = |words: &Nfa<Move>| {
        words.clone().relabel(|it| if let Move::Edge(edge) = it { Some(*edge) } else { None })
    };
    if edges(a).intersect(&edges(b), budget)?.is_empty().holds() {
        return Ok(false);
    }
    let letters = || a.alphabet().iter().chain(b.alphabet());
    if letters().all(|it| matches!(it, Move::Edge(_))) {
        return Ok(true);
    }
    let dimension = dimension(letters());
    let (a, b) = (nested(a, dimension, budget)?, nested(b, dimension, budget)?);
    Ok(relation_emptiness(&a.compose(&b.inverse(), budget)?, budget)? != Emptiness::Empty)
}

fn nested(words: &Nfa<Move>, dimension: usize, budget: Budget) -> Result<NestedTransducer<(), Edge>> {
    let words = words.minimize(budget)?.into_nfa();
    let labels = words.relabel(|it| Some((None, Some(it.clone()))));
    NestedTransducer::new(spell(&labels, dimension, budget)?)
}

/// Spells moves in generators. A move by any amount becomes a loop.
pub fn spell<A: Letter>(
    labels: &Moves<A>,
    dimension: usize,
    budget: Budget,
) -> Result<Transducer<A, Generator<Edge>>> {
    type State = (StateId, Option<Option<usize>>);
    let starts = labels.initial_states().map(|state| (state, None));
    let automaton = Nfa::explore("spelling addresses", starts, budget, |&(state, looping): &State, next| {
        if let Some(axis) = looping {
            unit_vectors(axis, dimension)
                .for_each(|step| next.push(Pair::new(None, Some(step)), (state, looping)));
        }
        for (label, target) in labels.transitions(state) {
            let (input, output) = label.cloned().unwrap_or((None, None));
            let (output, looping) = match output {
                Some(Move::Edge(edge)) => (Some(Generator::Edge(edge)), None),
                Some(Move::By(vector)) => (Some(Generator::Vector(vector)), None),
                Some(Move::Any(axis)) => (None, Some(axis)),
                None => (None, None),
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
pub fn is_at_object(steps: &[Step]) -> bool {
    let last = steps.iter().rfind(|step| !matches!(step, Step::Index(_)));
    !matches!(last, Some(Step::Field(_) | Step::Union(_) | Step::Follow(Hop::Children(_))))
}

/// Whether the steps go only into members and through links.
pub fn descends(steps: &[Step]) -> bool {
    steps.iter().enumerate().all(|(position, step)| match step {
        Step::Follow(Hop::Other(_)) => false,
        Step::Index(_) => !is_at_object(&steps[..position]),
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
        if a.base != b.base || a.base == Base::Anywhere || !descends(&a.steps) || !descends(&b.steps) {
            return true;
        }
        let follows = |steps: &[Step]| steps.iter().any(|step| matches!(step, Step::Follow(_)));
        let (mut a, mut b) = (&a.steps[..], &b.steps[..]);
        loop {
            let (first, second) = (take_index(&mut a), take_index(&mut b));
            if first != second && first.into_iter().chain(second).all(Step::is_constant) {
                return false;
            }
            match (a, b) {
                ([] | [Step::Whole], rest) => return self.open || !follows(rest),
                (rest, [] | [Step::Whole]) => return other.open || !follows(rest),
                ([Step::Field(x), ..], [Step::Field(y), ..]) if x != y => return false,
                ([Step::Follow(_), ..], [Step::Follow(_), ..]) => {}
                ([x, ..], [y, ..]) if x != y => return true,
                _ => {}
            }
            (a, b) = (&a[1..], &b[1..]);
        }
    }
}

fn take_index<'a>(steps: &mut &'a [Step]) -> Option<&'a Step> {
    let (first, rest) = steps.split_first().filter(|(first, _)| matches!(first, Step::Index(_)))?;
    *steps = rest;
    Some(first)
}
