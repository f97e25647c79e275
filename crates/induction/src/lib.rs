//! Induction variables and storage mappings. Internal to forkwise: nothing here is a stable interface.
//!
//! Each function is evaluated once, symbolically, into a [`Body`]: the address of every reference, and the
//! recurrence equations that say how a call or a loop changes each variable (4.2.2 of Cohen's thesis). A [`Walk`] solves
//! the equations for one reference, from the access back to the root, which gives its storage mapping (4.2.3, 4.2.4).

mod address;
mod arithmetic;
mod body;
mod evaluate;
mod expression;
mod known;
mod linear;
mod rounds;
mod walk;

use std::cell::RefCell;
use std::rc::Rc;

pub use address::{Address, Hop, PathBase, PathStep};
pub use body::{Body, Equations, Reference, Value};
use forkwise_memory::shape::is_volatile;
use forkwise_memory::{Memory, Mode, Root};
use forkwise_program::{FuncId, VarId};
use hashbrown::HashMap;
pub use known::{Bound, Known, Signs};
pub use linear::{Linear, Symbol};
pub use walk::{Descents, Edge, Move, Position, Radix, Walk};

/// The bodies of a program's functions, each evaluated when it is first asked for.
pub struct Induction<'m> {
    /// What the evaluation rests on.
    pub memory: &'m Memory<'m>,
    bodies: RefCell<HashMap<FuncId, Rc<Body>>>,
}

impl<'m> Induction<'m> {
    /// Does no work yet.
    pub fn new(memory: &'m Memory<'m>) -> Self {
        Induction { memory, bodies: RefCell::default() }
    }

    /// The body of an analysed function.
    pub fn body(&self, function: FuncId) -> Rc<Body> {
        if let Some(body) = self.bodies.borrow().get(&function) {
            return body.clone();
        }
        let body = Rc::new(evaluate::function(self, function));
        self.bodies.borrow_mut().insert(function, body.clone());
        body
    }

    /// Whether a global keeps its value throughout a call of the function.
    pub fn is_constant_in(&self, function: FuncId, global: VarId) -> bool {
        let (summary, points_to) = (self.memory.summary(function), &self.memory.points_to);
        summary.is_complete()
            && !is_volatile(self.memory.program, self.memory.program[global].ty)
            && summary.accesses.iter().filter(|access| access.mode != Mode::Read).all(|access| {
                access.place.root != Root::Variable(global)
                    && !points_to.overlap(access.objects, points_to.variable(global))
            })
    }
}
