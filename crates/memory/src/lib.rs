//! What each piece of a C program may touch. Internal to forkwise: nothing here is a stable interface.
//!
//! Two views of memory work together, and two accesses are apart when either view says so:
//!
//! - [`PointsTo`] is global. It names objects by variable and by allocation site, and resolves function pointers.
//! - A [`Root`] is relative to one invocation: "what parameter 0 points to", "what this call allocated".
//!   Summaries are written in roots, so a helper's effects land on each caller's own arguments.

mod apart;
mod call_graph;
mod contradiction;
mod effect;
mod facts;
mod failure;
mod flow;
mod mapping;
mod order;
mod output;
mod overwrite;
mod path;
mod points_to;
mod ranges;
mod reduction;
mod rows;
mod starts;
mod summary;
mod tree;
mod world;

use std::cell::OnceCell;

pub use call_graph::{CallGraph, closure};
pub use effect::{Access, Effects, Event, EventKind, Mode, Origin};
pub use facts::{Claim, Fact, FactError, FactId, Facts};
pub use flow::{Flow, Place, Root};
use forkwise_ir::Body;
pub use forkwise_program::shape;
use forkwise_program::{FuncId, Program, VarId};
use hashbrown::HashMap;
pub use order::Orders;
pub use output::is_plain_output;
pub use path::Path;
pub use points_to::{Callee, Object, PointsTo, Targets};
pub use ranges::{Inequality, Quantity};
pub use reduction::{Operator, Reduction, is_discarded, same_expression};
pub use tree::{Link, LinkTarget, NoLink};
pub use world::World;

/// The result of the memory analyses for one program.
pub struct Memory<'p> {
    /// The program.
    pub program: &'p Program,
    /// What the user declared.
    pub facts: &'p Facts,
    /// What is known of the code outside the program.
    pub world: World,
    /// The objects that each pointer may point to.
    pub points_to: PointsTo,
    /// Who calls whom.
    pub calls: CallGraph<'p>,
    bodies: HashMap<FuncId, OnceCell<Body>>,
    maps_twice: bool,
    flows: HashMap<FuncId, Flow>,
    reductions: reduction::Reductions,
    summaries: HashMap<FuncId, Effects>,
    apart: apart::Parameters,
    shapes: tree::Shapes,
}

impl<'p> Memory<'p> {
    /// Runs the analyses.
    pub fn analyse(program: &'p Program, facts: &'p Facts) -> Self {
        let world = World::of(program, facts);
        let points_to = PointsTo::solve(program, facts, &world);
        let calls = CallGraph::build(program, &world, &points_to);
        let reductions = reduction::Reductions::find(program, facts, &world);
        let mut memory = Memory {
            program,
            facts,
            world,
            points_to,
            calls,
            reductions,
            bodies: program.functions().map(|(function, _)| (function, OnceCell::new())).collect(),
            maps_twice: false,
            flows: HashMap::new(),
            summaries: HashMap::new(),
            apart: apart::Parameters::default(),
            shapes: tree::Shapes::default(),
        };
        memory.maps_twice = memory.find_second_mapping();
        memory.calls.components().to_vec().iter().for_each(|it| memory.summarize_component(it));
        memory.solve_parameters();
        memory
    }

    /// Why the program is not in the C that the proofs assume.
    pub fn beyond_iso_c(&self) -> Option<String> {
        let leap = self.points_to.leap().map(|at| {
            let distance = self.program.quote(at);
            format!("`{distance}` is the distance between two objects, and may move a pointer from one to the other")
        });
        self.program.beyond_iso_c().or(leap)
    }

    /// The same, unless it is declared to keep to ISO C.
    pub fn doubt(&self) -> Option<String> {
        self.beyond_iso_c().filter(|_| self.facts.find(&Claim::IsoC).is_none())
    }

    /// Whether a variable is a local that can only be reached by its name.
    pub fn is_register(&self, variable: VarId) -> bool {
        shape::is_local(self.program, variable) && !self.world.is_address_taken(variable)
    }

    /// The lowered body of a function.
    pub fn body(&self, function: FuncId) -> &Body {
        self.bodies[&function].get_or_init(|| Body::of(self.program, function))
    }

    /// Where the pointers of a function lead. The function must be one of [`World::analysed`].
    pub fn flow(&self, function: FuncId) -> &Flow {
        &self.flows[&function]
    }

    /// What a call of the function does, as its callers see it. The function must be one of [`World::analysed`].
    pub fn summary(&self, function: FuncId) -> &Effects {
        &self.summaries[&function]
    }
}
