//! Keeps the summaries of functions from one run to the next.
//!
//! The summaries of a component of the call graph are filed under a [`Print`] of all that they are computed from: its
//! bodies, what their pointers point to, and the same of all that it calls. So an entry is never stale, and an edit
//! costs the function, its callers, and any function whose pointers now lead elsewhere.

mod print;

use std::collections::BTreeMap;

use cranelift_entity::EntityRef;
use forkwise_program::{ExprId, FuncId, VarId};
use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use crate::shape::expressions;
use crate::{Access, Effects, Event, Flow, Memory, Origin, Place, Root, Targets};
pub use print::Print;
pub(crate) use print::Prints;

/// The summaries of one file.
#[derive(Default, Serialize, Deserialize)]
pub struct Summaries {
    kept: BTreeMap<Print, Vec<Kept>>,
    /// The functions that the last run had to summarize.
    #[serde(skip)]
    pub renewed: Vec<FuncId>,
}

/// A function's summary. Each id in it is a position: of an expression in the body, or of anything else in `names`.
#[derive(Serialize, Deserialize)]
struct Kept {
    names: Vec<Print>,
    flow: Flow,
    effects: Effects,
}

/// Turns the ids of one run into positions, or back.
trait Renaming {
    fn expression(&mut self, id: ExprId) -> Option<ExprId>;
    fn function(&mut self, id: FuncId) -> Option<FuncId>;
    fn variable(&mut self, id: VarId) -> Option<VarId>;
    fn set(&mut self, id: Targets) -> Option<Targets>;

    fn root(&mut self, root: Root) -> Option<Root> {
        Some(match root {
            Root::Variable(variable) => Root::Variable(self.variable(variable)?),
            Root::Fresh(call) => Root::Fresh(self.expression(call)?),
            Root::Parameter(_) | Root::Beyond(_) | Root::Outside => root,
        })
    }

    fn origin(&mut self, Origin { at, via }: Origin) -> Option<Origin> {
        let via = match via {
            Some((callee, index)) => Some((self.function(callee)?, index)),
            None => None,
        };
        Some(Origin { at: self.expression(at)?, via })
    }

    fn summary(&mut self, flow: &Flow, effects: &Effects) -> Option<(Flow, Effects)> {
        let mut renamed = Effects::default();
        for it in &effects.accesses {
            let place = Place { root: self.root(it.place.root)?, path: it.place.path.clone() };
            let (objects, origin) = (self.set(it.objects)?, self.origin(it.origin)?);
            renamed.accesses.push(Access { place, objects, mode: it.mode, origin });
        }
        for it in &effects.events {
            renamed.events.push(Event { kind: it.kind, origin: self.origin(it.origin)? });
        }
        Some((flow.with_roots(|root| self.root(root))?, renamed))
    }
}

struct Packing<'a> {
    prints: &'a Prints,
    positions: HashMap<ExprId, usize>,
    names: Vec<Print>,
    known: HashMap<Print, usize>,
}

impl Packing<'_> {
    fn name<Id: EntityRef>(&mut self, print: Print) -> Option<Id> {
        let position = *self.known.entry(print).or_insert(self.names.len());
        self.names.extend((position == self.names.len()).then_some(print));
        Some(Id::new(position))
    }
}

impl Renaming for Packing<'_> {
    fn expression(&mut self, id: ExprId) -> Option<ExprId> {
        self.positions.get(&id).copied().map(ExprId::new)
    }

    fn function(&mut self, id: FuncId) -> Option<FuncId> {
        self.name(self.prints.functions[id])
    }

    fn variable(&mut self, id: VarId) -> Option<VarId> {
        self.name(self.prints.variables[id])
    }

    fn set(&mut self, id: Targets) -> Option<Targets> {
        self.name(self.prints.sets[id])
    }
}

struct Unpacking<'a> {
    /// The number of each function, variable and set of this run.
    ids: &'a HashMap<Print, usize>,
    expressions: Vec<ExprId>,
    names: &'a [Print],
}

impl Unpacking<'_> {
    fn id<Id: EntityRef>(&self, position: Id) -> Option<Id> {
        self.ids.get(self.names.get(position.index())?).copied().map(Id::new)
    }
}

impl Renaming for Unpacking<'_> {
    fn expression(&mut self, position: ExprId) -> Option<ExprId> {
        self.expressions.get(position.index()).copied()
    }

    fn function(&mut self, position: FuncId) -> Option<FuncId> {
        self.id(position)
    }

    fn variable(&mut self, position: VarId) -> Option<VarId> {
        self.id(position)
    }

    fn set(&mut self, position: Targets) -> Option<Targets> {
        self.id(position)
    }
}

impl Memory<'_> {
    /// Summarizes each component that is not in `summaries`, and leaves there those of this program alone.
    pub(crate) fn recall_summaries(&mut self, summaries: &mut Summaries) {
        let prints = Prints::of(self);
        let functions = prints.functions.iter().map(|(id, &print)| (print, id.index()));
        let variables = prints.variables.iter().map(|(id, &print)| (print, id.index()));
        let sets = prints.sets.iter().map(|(id, &print)| (print, id.index()));
        let ids: HashMap<Print, usize> = functions.chain(variables).chain(sets).collect();
        let mut earlier = std::mem::take(summaries).kept;
        for component in self.calls.components().to_vec() {
            let print = prints.summaries[component[0]];
            let kept = earlier.remove(&print).filter(|kept| self.unpack(&component, kept, &ids).is_some());
            let kept = kept.or_else(|| {
                self.summarize_component(&component);
                summaries.renewed.extend(&component);
                component.iter().map(|&function| self.pack(function, &prints)).collect()
            });
            summaries.kept.extend(kept.map(|kept| (print, kept)));
        }
        self.prints = Some(prints);
    }

    fn body_expressions(&self, function: FuncId) -> impl Iterator<Item = ExprId> + '_ {
        self.program[function].definition.iter().flat_map(|it| expressions(self.program, it.body.into()))
    }

    fn pack(&self, function: FuncId, prints: &Prints) -> Option<Kept> {
        let positions = self.body_expressions(function).zip(0..).collect();
        let mut packing = Packing { prints, positions, names: Vec::new(), known: HashMap::new() };
        let (flow, effects) = packing.summary(self.flow(function), self.summary(function))?;
        Some(Kept { names: packing.names, flow, effects })
    }

    fn unpack(&mut self, component: &[FuncId], kept: &[Kept], ids: &HashMap<Print, usize>) -> Option<()> {
        for (&function, Kept { names, flow, effects }) in component.iter().zip(kept) {
            let expressions = self.body_expressions(function).collect();
            let (flow, effects) = Unpacking { ids, expressions, names }.summary(flow, effects)?;
            self.flows.insert(function, flow);
            self.summaries.insert(function, effects);
        }
        Some(())
    }
}
