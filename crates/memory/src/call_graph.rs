//! Who calls whom, through function pointers and library callbacks too.

use std::collections::BTreeSet;

use forkwise_budget::{Allowance, Fuel};
use forkwise_program::{ExprId, ExprKind, FuncId, Program};
use hashbrown::HashMap;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::points_to::{Callee, PointsTo};
use crate::shape::callbacks;
use crate::world::World;

/// The calls between analysed functions.
pub struct CallGraph<'p> {
    program: &'p Program,
    /// The strongly connected components, callees first, each in the order of the source.
    components: Vec<Vec<FuncId>>,
    component_of: HashMap<FuncId, usize>,
    /// For each function, its calls and what they may run.
    outgoing: HashMap<FuncId, Vec<(ExprId, FuncId)>>,
    /// For each function, the calls that may run it and the functions that hold them.
    incoming: HashMap<FuncId, Vec<(ExprId, FuncId)>>,
    /// The functions that are recursive or lead to a recursion.
    leading: BTreeSet<FuncId>,
    allowance: Allowance,
}

impl<'p> CallGraph<'p> {
    pub(crate) fn build(program: &'p Program, world: &World, points_to: &PointsTo) -> Self {
        let mut graph: DiGraph<FuncId, ()> = DiGraph::new();
        let nodes: HashMap<FuncId, NodeIndex> =
            world.analysed(program).map(|(function, _)| (function, graph.add_node(function))).collect();
        let mut outgoing: HashMap<FuncId, Vec<(ExprId, FuncId)>> = HashMap::new();
        let mut incoming: HashMap<FuncId, Vec<(ExprId, FuncId)>> = HashMap::new();
        for (caller, call) in world.expressions(program) {
            for callee in bodies_run(program, world, points_to, call) {
                graph.add_edge(nodes[&caller], nodes[&callee], ());
                outgoing.entry(caller).or_default().push((call, callee));
                incoming.entry(callee).or_default().push((call, caller));
            }
        }
        let mut components: Vec<Vec<FuncId>> = petgraph::algo::kosaraju_scc(&graph)
            .into_iter()
            .map(|component| component.into_iter().map(|node| graph[node]).collect())
            .collect();
        for component in &mut components {
            component.sort_by_key(|&function| program[function].definition.as_ref().map(|found| found.span));
        }
        let component_of = components
            .iter()
            .enumerate()
            .flat_map(|(index, component)| component.iter().map(move |&function| (function, index)))
            .collect();
        let mut leading = BTreeSet::new();
        for component in &components {
            let mut callees = component.iter().filter_map(|it| outgoing.get(it)).flatten().map(|it| it.1);
            if component.len() > 1 || callees.any(|it| it == component[0] || leading.contains(&it)) {
                leading.extend(component.iter().copied());
            }
        }
        let lines = world.analysed(program).map(|it| program.lines_in(it.1.span)).sum();
        let allowance = Allowance::new(lines, leading.len());
        CallGraph { program, components, component_of, outgoing, incoming, leading, allowance }
    }

    /// The groups of mutually recursive functions, callees first, each in the order of the source.
    pub fn components(&self) -> &[Vec<FuncId>] {
        &self.components
    }

    /// What a prover may spend on the calls under a function.
    pub fn work(&self, prover: &'static str, function: FuncId) -> Fuel {
        self.allowance.fuel(format!("{prover} on {}", self.program[function].name))
    }

    /// The same for the regions.
    pub fn work_on_regions(&self, function: FuncId) -> Fuel {
        self.allowance.fuel_for_regions(format!("regions on {}", self.program[function].name))
    }

    /// The function and those that are mutually recursive with it.
    pub fn component(&self, function: FuncId) -> &[FuncId] {
        self.component_of.get(&function).map_or(&[], |&index| &self.components[index])
    }

    /// Whether a call of the function may lead to another.
    pub fn is_recursive(&self, function: FuncId) -> bool {
        self.component(function).len() > 1
            || self.calls_in(function).iter().any(|&(_, callee)| callee == function)
    }

    /// Whether the function is recursive, or may lead to one that is.
    pub fn leads_to_recursion(&self, function: FuncId) -> bool {
        self.leading.contains(&function)
    }

    /// The calls in a function's body, each with a function that it may run.
    pub fn calls_in(&self, function: FuncId) -> &[(ExprId, FuncId)] {
        self.outgoing.get(&function).map_or(&[], Vec::as_slice)
    }

    /// The calls that may run a function, each with the function that holds it.
    pub fn calls_of(&self, function: FuncId) -> &[(ExprId, FuncId)] {
        self.incoming.get(&function).map_or(&[], Vec::as_slice)
    }

    /// The calls of a function that are in none of `members`, each with its caller.
    pub fn calls_from_outside(&self, function: FuncId, members: &[FuncId]) -> Vec<(ExprId, FuncId)> {
        self.calls_of(function).iter().copied().filter(|(_, caller)| !members.contains(caller)).collect()
    }

    /// These functions and all that they may lead to.
    pub fn reachable(&self, from: &[FuncId]) -> BTreeSet<FuncId> {
        closure(from.iter().copied(), |function| self.calls_in(function).iter().map(|&(_, callee)| callee))
    }
}

/// About how many lines the functions have.
fn bodies_run(program: &Program, world: &World, points_to: &PointsTo, call: ExprId) -> Vec<FuncId> {
    let ExprKind::Call { callee, .. } = &program[call].kind else { return Vec::new() };
    let mut callees = points_to.callees(program, world, *callee);
    for callee in callees.clone() {
        let Callee::Library(_, model) = callee else { continue };
        for pointer in callbacks(program, call, model) {
            callees.extend(points_to.callees(program, world, pointer));
        }
    }
    callees
        .into_iter()
        .filter_map(|callee| if let Callee::Body(function) = callee { Some(function) } else { None })
        .collect()
}

/// The items of `start`, and all that repeated steps of `next` lead to from them.
pub fn closure<T: Copy + Ord, I: IntoIterator<Item = T>>(
    start: impl IntoIterator<Item = T>,
    next: impl Fn(T) -> I,
) -> BTreeSet<T> {
    let (mut seen, mut pending) = (BTreeSet::new(), Vec::from_iter(start));
    while let Some(item) = pending.pop() {
        if seen.insert(item) {
            pending.extend(next(item));
        }
    }
    seen
}
