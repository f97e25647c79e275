//! Whether a function is sub-sequential (Theorem 3.11), and why not.
//!
//! It is when the outputs of two runs on the same input stay within a bounded distance. Wherever two runs can reach a
//! cycle that writes, neither may have contradicted the other, and they must write equally much on every cycle (Béal
//! and Carton). Each way to fail gives a few candidates for a [`Drift`], one of which is sure to be one.

use std::collections::{HashSet, VecDeque};

use forkwise_automata::{Budget, Letter, Nfa, Result, StateId};

use crate::{
    Transducer,
    functional::{Delay, Parent, Twin},
    rates::Components,
};

/// Two runs on one input whose outputs part further with each turn of a cycle, so that no finite memory holds what one
/// has written beyond the other. Either run can still accept.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Drift<A, B> {
    /// The input before the cycle.
    pub prefix: Vec<A>,
    /// The input of the cycle.
    pub cycle: Vec<A>,
    /// What each run writes before the cycle.
    pub prefix_outputs: [Vec<B>; 2],
    /// What each run writes in one turn.
    pub cycle_outputs: [Vec<B>; 2],
}

type Path<A, B> = Vec<Twin<A, B>>;

impl<A: Letter, B: Letter> Drift<A, B> {
    /// The drift of these steps, if a turn of the cycle changes the delay.
    fn of(prefix: &[Twin<A, B>], cycle: &[Twin<A, B>]) -> Option<Self> {
        let read = |steps: &[Twin<A, B>]| steps.iter().filter_map(|step| step.0.clone()).collect();
        let written = |steps: &[Twin<A, B>]| -> [Vec<B>; 2] {
            [0, 1].map(|run| steps.iter().filter_map(|step| step.1[run].clone()).collect())
        };
        let delay = |steps: &[Twin<A, B>]| {
            let [first, second] = written(steps);
            let common = first.iter().zip(&second).take_while(|(a, b)| a == b).count();
            [first, second].map(|mut word| word.split_off(common))
        };
        (delay(prefix) != delay(&[prefix, cycle].concat())).then(|| Self {
            prefix: read(prefix),
            cycle: read(cycle),
            prefix_outputs: written(prefix),
            cycle_outputs: written(cycle),
        })
    }
}

fn lead<A, B>(step: &Twin<A, B>) -> i128 {
    i128::from(step.1[0].is_some()) - i128::from(step.1[1].is_some())
}

fn writes<A, B>(step: &Twin<A, B>) -> bool {
    step.1.iter().any(Option::is_some)
}

/// Shortest paths from some roots.
struct Tree<'a, A, B> {
    /// The states that are reached, nearest first.
    order: Vec<StateId>,
    parents: Vec<Parent<'a, A, B>>,
    /// How much more the first run writes than the second on the way to each state.
    leads: Vec<Option<i128>>,
}

impl<'a, A: Letter, B: Letter> Tree<'a, A, B> {
    fn new(square: &'a Nfa<Twin<A, B>>, roots: impl IntoIterator<Item = StateId>) -> Self {
        let mut order = Vec::from_iter(roots);
        let (mut parents, mut leads) = (vec![None; square.state_count()], vec![None; square.state_count()]);
        order.iter().for_each(|root| leads[root.index()] = Some(0));
        for place in 0.. {
            let Some(&state) = order.get(place) else { break };
            for (step, target) in square.transitions(state) {
                if leads[target.index()].is_none() {
                    leads[target.index()] = leads[state.index()].map(|so_far| so_far + step.map_or(0, lead));
                    parents[target.index()] = Some((state, step));
                    order.push(target);
                }
            }
        }
        Self { order, parents, leads }
    }

    /// The steps from a state back to its root.
    fn back_from(&self, state: StateId) -> Path<A, B> {
        let links = std::iter::successors(self.parents[state.index()], |link| self.parents[link.0.index()]);
        links.filter_map(|(_, step)| step.cloned()).collect()
    }

    fn to(&self, state: StateId) -> Path<A, B> {
        self.back_from(state).into_iter().rev().collect()
    }
}

struct Square<A, B> {
    automaton: Nfa<Twin<A, B>>,
    components: Components,
}

impl<A: Letter, B: Letter> Square<A, B> {
    /// A cycle on which the runs write unequal amounts. If none were among those that two trees and one transition
    /// make, the lead would be a potential.
    fn unbalanced_cycle(&self, root: StateId) -> Option<Drift<A, B>> {
        let backwards = self.automaton.reverse();
        let (out, back) = (Tree::new(&self.automaton, [root]), Tree::new(&backwards, [root]));
        let (source, step, target) = self.transitions(&out).find(|&(source, step, target)| {
            let ends = out.leads[source.index()].zip(back.leads[target.index()]);
            ends.is_some_and(|(before, after)| before + step.map_or(0, lead) + after != 0)
        })?;
        let cycle = [out.to(source), Vec::from_iter(step.cloned()), back.back_from(target)].concat();
        Drift::of(&Tree::new(&self.automaton, self.automaton.initial_states()).to(root), &cycle)
    }

    /// Continues paths to `state` as far as a cycle that writes. Such a cycle keeps no delay that is a contradiction,
    /// and no two of which neither is a prefix of the other.
    fn writing_cycle(&self, state: StateId, paths: &[Path<A, B>]) -> Option<Drift<A, B>> {
        let onwards = Tree::new(&self.automaton, [state]);
        let (source, step, target) = self.transitions(&onwards).find(|&(source, step, target)| {
            step.is_some_and(writes) && self.components.of(source) == self.components.of(target)
        })?;
        let cycle = [Vec::from_iter(step.cloned()), Tree::new(&self.automaton, [target]).to(source)].concat();
        paths.iter().find_map(|path| Drift::of(&[path.clone(), onwards.to(source)].concat(), &cycle))
    }

    fn transitions(
        &self,
        tree: &Tree<A, B>,
    ) -> impl Iterator<Item = (StateId, Option<&Twin<A, B>>, StateId)> {
        let leaving =
            |&state| self.automaton.transitions(state).map(move |(step, target)| (state, step, target));
        tree.order.iter().flat_map(leaving)
    }
}

impl<A: Letter, B: Letter> Transducer<A, B> {
    /// Why this function is not sub-sequential, if it is not. Polynomial time.
    pub(crate) fn drift(&self, budget: Budget) -> Result<Option<Drift<A, B>>> {
        const FOUND: &str = "one of the candidates drifts";
        let automaton = self.square(budget)?;
        let square = Square { components: Components::new(&automaton), automaton };
        let Square { automaton, components } = &square;
        if let Some(&(number, _)) =
            components.cycle_weights(automaton, lead).iter().find(|cycle| cycle.1 != 0)
        {
            return Ok(Some(square.unbalanced_cycle(components.members[number][0]).expect(FOUND)));
        }
        let endless =
            components.reach(automaton, components.have(automaton, |_, step| writes(step)), |_| false);

        // How the search came to each state and delay: from which earlier arrival, and by which step.
        let mut arrivals: Vec<(usize, Option<&Twin<A, B>>)> = Vec::new();
        let path = |arrivals: &[(usize, Option<&Twin<A, B>>)], last: usize| {
            let links = std::iter::successors(arrivals.get(last), |link| arrivals.get(link.0));
            links.filter_map(|link| link.1.cloned()).collect::<Path<A, B>>().into_iter().rev().collect()
        };
        // The delays of a state on one side are prefixes of what the other run will write, so of each other.
        let mut longest = vec![
            [(VecDeque::<B>::new(), usize::MAX), (VecDeque::new(), usize::MAX)];
            automaton.state_count()
        ];
        let mut queue: VecDeque<_> =
            automaton.initial_states().map(|state| (state, Delay::none(), usize::MAX)).collect();
        let (mut seen, mut stored) = (HashSet::new(), 0);
        while let Some((state, delay, arrival)) = queue.pop_front() {
            for (step, target) in
                automaton.transitions(state).filter(|&(_, target)| endless[components.of(target)])
            {
                let next = delay.after(step);
                if next.as_ref().is_some_and(|next| !seen.insert((target, next.clone()))) {
                    continue;
                }
                let this = arrivals.len();
                arrivals.push((arrival, step));
                let Some(next) = next else {
                    return Ok(Some(square.writing_cycle(target, &[path(&arrivals, this)]).expect(FOUND)));
                };
                for ((known, other), new) in longest[target.index()].iter_mut().zip(&next.0) {
                    if known.iter().zip(new).any(|(a, b)| a != b) {
                        let paths = [this, *other].map(|last| path(&arrivals, last));
                        return Ok(Some(square.writing_cycle(target, &paths).expect(FOUND)));
                    }
                    if new.len() > known.len() {
                        (*known, *other) = (new.clone(), this);
                    }
                }
                stored += 24 + next.len() * size_of::<B>();
                budget.admit("the sub-sequentiality test", seen.len(), stored)?;
                queue.push_back((target, next, this));
            }
        }
        Ok(None)
    }
}
